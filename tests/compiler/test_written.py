"""A user's own equations and lattices: read, kept as written, and run against SciPy."""

import json

import numpy as np
import pytest
from scipy import signal

import dsp25
from codegen.designs import leaves
from dsp25.designs.documents import design_table, json_text
from simulator.errors import Dsp25Error
from tests.compiler.designs import S2, compiled, noise, run, snr_db

WORDS = noise(3000)
X = WORDS / 32768
REFLECTION, POLYNOMIAL = [0.5, 0.4, 0.2], [1, 0.78, 0.54, 0.2]
LADDER = [0.1, 0.2, 0.3, 0.25]
# Each weight times its order's polynomial, reversed: 1; 1, 0.5; 1, 0.7, 0.4; and the whole.
NUMERATOR = [0.1 + 0.1 + 0.12 + 0.05, 0.2 + 0.21 + 0.135, 0.3 + 0.195, 0.25]
DIRECT_II = "w[n] = x[n] + 1.4*w[n-1] - 0.48*w[n-2]\ny[n] = w[n] - 0.4*w[n-1]"
BRANCHES = "a[n] = x[n] + 0.6*a[n-1]\nb[n] = x[n] + 0.8*b[n-1]\ny[n] = -a[n] + 2*b[n]"
TRANSPOSED = """
    s1[n] = 0.2*x[n] + 0.9*y[n] + s2[n-1]
    s2[n] = 0.1*x[n] - 0.4*y[n]
    y[n] = 0.1*x[n] + s1[n-1]
"""
AWKWARD_NAMES = """
    loop[n] = x[n] + loop[n-1]/2; LOOP[n] = loop[n]/2; int[n] = LOOP[n-1]; AR1[n] = int[n]
    b[n] = AR1[n]; y_lo[n] = b[n]; k_1[n] = y_lo[n]; x1[n] = k_1[n]; y[n] = x1[n] + y[n-1]/4
"""
CASES = {
    "direct form II": ({"equations": DIRECT_II, "gain": 0.25}, [0.25, -0.1], [1, -1.4, 0.48]),
    "branches": ({"equations": BRANCHES, "gain": 0.25}, [0.25, -0.1], [1, -1.4, 0.48]),
    "transposed": ({"equations": TRANSPOSED}, [0.1, 0.2, 0.1], [1, -0.9, 0.4]),
    "names": ({"equations": AWKWARD_NAMES}, [0, 0.5], [1, -0.75, 0.125]),
    "FIR lattice": ({"reflection": REFLECTION}, POLYNOMIAL, [1]),
    "all-pole lattice": ({"reflection": REFLECTION, "ladder": [1]}, [1], POLYNOMIAL),
    "lattice-ladder": ({"reflection": REFLECTION, "ladder": LADDER}, NUMERATOR, POLYNOMIAL),
    "in a chain": (
        {
            "chain": [
                {"equations": TRANSPOSED},
                {"b": [1], "a": [1, -0.5]},
                {"equations": "y[n] = (x[n] + x[n-1])/4"},
                {"reflection": [0.5]},
            ]
        },
        np.convolve([0.1, 0.2, 0.1], np.convolve([0.25, 0.25], [1, 0.5])),
        np.convolve([1, -0.9, 0.4], [1, -0.5]),
    ),
}


def design_of(table):
    return dsp25.make_design(table, fs=8000).design


@pytest.mark.parametrize("name", CASES)
def test_the_program_matches_scipy(name):
    table, b, a = CASES[name]
    design, expected = design_of(table), signal.lfilter(b, a, X)
    assert design.reference(X) == pytest.approx(expected, abs=1e-12)
    made = compiled(design)
    measured = snr_db(expected, run(made, WORDS).output / 32768)
    assert made.choice.structure == ("lattice" if "reflection" in table else "as-written")
    assert measured > 60
    assert measured == pytest.approx(made.predict_noise(WORDS).snr_db, abs=1)
    assert made.quantised.filter(X) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_it_is_saved_exactly(name):
    design = design_of(CASES[name][0])
    assert design_of(json.loads(json_text(design_table(design)))) == design


@pytest.mark.parametrize(
    ("text", "b", "a"),
    [
        ("i[n] = i[n-1] + 0.002*x[n]; y[n] = 0.1*x[n] + i[n]", [0.102, -0.1], [1, -1]),
        ("v[n] = y[n-1000]; y[n] = x[n] + 0.5*v[n]", [1], np.r_[1, np.zeros(999), -0.5]),
    ],
    ids=["controller", "echo"],
)
def test_an_integrator_and_a_long_delay_are_kept_as_written(text, b, a):
    made = compiled(design_of({"equations": text}))
    assert made.choice.structure == "as-written"
    assert snr_db(signal.lfilter(b, a, X), run(made, WORDS).output / 32768) > 60


def test_each_line_is_one_stored_sum():
    graph = compiled(design_of({"equations": TRANSPOSED})).graph
    assert [node.name for node in graph.nodes] == ["y", "y_out", "s1", "s2"]
    assert graph["s1"].terms == (("x", 0, 0.2), ("y", 0, 0.9), ("s2", 1, 1.0))


def test_a_textbook_structure_has_the_textbooks_noise():
    made = compiled(design_of({"equations": DIRECT_II}), scaling="none", precision="single")
    assert sum(made.noise_gains().values()) == pytest.approx(5.981, abs=2e-3)
    branches = compiled(design_of({"equations": BRANCHES}), scaling="none", precision="single")
    rounding = [s.power for s in branches.predict_noise().sources if s.kind == "rounding"]
    assert sum(rounding) / S2 == pytest.approx(1 / 0.64 + 4 / 0.36, rel=0.1)


@pytest.mark.parametrize("structure", ["cascade", "lattice", "parallel"])
def test_another_structure_makes_the_same_response(structure):
    table, b, a = CASES["in a chain"]
    made = compiled(design_of(table), structure=structure)
    assert snr_db(signal.lfilter(b, a, X), run(made, WORDS).output / 32768) > 60


def test_a_narrow_cascade_keeps_its_sections():
    sections = signal.butter(10, 0.002, output="sos")
    names = ["x", "a", "b", "c", "d", "y"]
    lines = [
        f"{y}[n] = {b0}*{x}[n] + {b1}*{x}[n-1] + {b2}*{x}[n-2] - {a1}*{y}[n-1] - {a2}*{y}[n-2]"
        for x, y, (b0, b1, b2, _, a1, a2) in zip(names, names[1:], sections, strict=False)
    ]
    design = design_of({"equations": lines})
    assert len(leaves(design.system)) == 5
    assert design.reference(X) == pytest.approx(signal.sosfilt(sections, X), abs=1e-10)


def random_graph(seed):
    """Lines in a shuffled order, and their output worked out sample by sample."""
    rng = np.random.default_rng(seed)
    names = ["x", *rng.permutation(list("iknpst"))[: rng.integers(1, 7)], "y"]
    sums = {}
    for place, name in enumerate(names[1:], 1):
        now = (names[rng.integers(max(0, place - 3), place)], 0, 1.0)
        others = [(rng.choice([name, *names]), rng.integers(1, 4)) for _ in range(rng.integers(3))]
        sums[name] = [now, *((*other, rng.uniform(-0.2, 0.2)) for other in others)]
    signals = {name: np.zeros(403) for name in names} | {"x": np.pad(X[:400], (3, 0))}
    for n in range(3, 403):
        for name, terms in sums.items():
            signals[name][n] = sum(gain * signals[s][n - delay] for s, delay, gain in terms)
    lines = [
        f"{name}[n] = " + " + ".join(f"{gain}*{s}[n-{delay}]" for s, delay, gain in terms)
        for name, terms in sums.items()
    ]
    return rng.permutation(lines).tolist(), signals["y"][3:]


@pytest.mark.parametrize("seed", range(12))
def test_any_flow_graph_does_what_its_lines_say(seed):
    lines, expected = random_graph(seed)
    design = design_of({"equations": lines})
    assert design.reference(X[:400]) == pytest.approx(expected, abs=1e-9)
    assert snr_db(expected, run(compiled(design), WORDS[:400]).output / 32768) > 58


@pytest.mark.parametrize(
    ("text", "b", "a"),
    [
        (
            "y[n] = x[n]/3 + 2*0.9*cos(pi/4)*y[n-1] - 0.9^2*y[n-2]",
            [1 / 3],
            [1, -0.9 * 2**0.5, 0.81],
        ),
        ("y[n] = -0.5*(a[n] + x[n-1])\na[n] = x[n-2]", [0, -0.5, -0.5], [1]),
        ("2y(k) \u2212 y(k\u22121) = 1/2 x(k);  % as in a book", [0.25], [1, -0.5]),
        ("s[n+1] = r s[n] + x[n]\ny[n] = s[n]\nr = exp(-800/fs)", [0, 1], [1, -np.exp(-0.1)]),
        ("D = 2\r\ny[n] = x[n]  # now\r\n  - 1e-1*x[n - D] +\n x[n-2*D]", [1, 0, -0.1, 0, 1], [1]),
        ("e[n] = x[n] - y[n-1]\ny[n] = y[n-1] + 2**-2*e[n]", [0.25], [1, -0.75]),
    ],
)
def test_equations_as_people_write_them(text, b, a):
    assert design_of({"equations": text}).reference(X) == pytest.approx(signal.lfilter(b, a, X))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "w[n] = x[n] + y[n]\ny[n] = w[n]/2",
            r"line 1, column 15.*loop: w\[n\] needs y\[n\] needs",
        ),
        ("y[n] = x[n] + 0.5*y[n]", "line 1, column 19.*delay-free loop"),
        ("w1[n] = x[n]\n\ny[n] = w2[n]", "line 3, column 8.*'w2' is not defined"),
        ("y[n] = g*x[n]", "column 8.*'g' is not defined"),
        ("y[n] = x[n]*x[n-1]", "column 13.*not linear"),
        ("y[n] = abs(x[n])", "column 12.*not linear"),
        ("y[n] = sign(x[n])", "column 8.*not linear"),
        ("y[n] = 1/x[n]", "column 10.*not linear"),
        ("y[n] = x[n]^2", "column 8.*not linear"),
        ("y[n] = x[n] + 1", "constant is added"),
        ("y[n] = x[n+1]", "column 8.*future"),
        ("y[n] = x[2*n]", "index of x"),
        ("y[n] = x[n-D]", "'D' is not defined"),
        ("y[n] = x[n-40000]", "limit of 30000"),
        ("y[n] = x[n]/(1-1)", "finite"),
        ("y[n] = 1/2pi*x[n]", "operator is missing"),
        ("y[n] = 0,5*x[n]", "column 9.*',' cannot stand here"),
        ("y[n] = (x[n]", "not closed"),
        ("y = x", r"write x\[n\]"),
        ("y[n] = x[n]\ny[n] = x[n-1]", "line 2.*line 1 has set y"),
        ("x[n] = y[n-1]\ny[n] = x[n]", "x is the input"),
        ("w[n] = x[n]", "sets the output"),
        ("y[n] = y[n-1]/2", "nothing reaches it"),
        ("y[n] = x[n] + 2*y[n-1]", "unstable"),
        ("y[n] = __import__('os')", "cannot stand here"),
        ("y[n] = " + "(" * 99 + "x[n]" + ")" * 99, "limit of 30"),
        ("y[n] = " + "-" * 5000 + "x[n]", "too deeply"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(Dsp25Error, match=message):
        design_of({"equations": text})


def test_a_mistake_in_a_file_has_the_files_own_line(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('fs = 8000\n[[chain]]\nequations = """\nw[n] = x[n]\ny[n] = q[n]\n"""\n')
    with pytest.raises(Dsp25Error, match=r"mine\.toml: line 5: chain 1: .* line 2, column 8"):
        dsp25.load_design(path)


def test_a_line_that_does_not_reach_the_output_is_a_warning():
    assert "spare" in dsp25.make_design({"equations": "spare[n] = x[n]; y[n] = x[n-1]"}).warnings[0]


def test_a_branch_with_a_gain_of_zero_is_left_out_with_a_warning():
    loaded = dsp25.make_design(
        {"equations": "d[n] = 0.5*d[n-1] + 0*x[n]\ny[n] = 0.25*x[n-1] + d[n]"}
    )
    assert loaded.design.reference(np.array([1.0, 0, 0])).tolist() == [0, 0.25, 0]
    assert "nothing reaches it from x: d" in loaded.warnings[0]


def test_a_lattice_with_poles_must_be_stable():
    assert design_of({"reflection": [1.0, 2.0]}).system.b == (1, 3, 2)
    with pytest.raises(Dsp25Error, match="between -1 and 1"):
        design_of({"reflection": [1.0, 0.5], "ladder": [1]})


def test_equal_equations_each_keep_their_own_text(tmp_path):
    for remark in ("first", "second"):
        made = dsp25.generate({"equations": f"y[n] = 0.5*x[n] + 0.5*y[n-1]  # {remark}"})
        made.save_realisation(tmp_path / "saved.json")
        assert remark in (tmp_path / "saved.json").read_text()
