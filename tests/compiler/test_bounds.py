"""The proved bounds: against worked figures, and against inputs that are made to break them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy import signal

from codegen.analysis.bounds import proof, reasons
from codegen.analysis.bounds.arithmetic import Arithmetic
from codegen.analysis.bounds.reference import reference
from codegen.analysis.bounds.responses import Span
from codegen.compile import compile_design
from codegen.designs import FftDesign, Output, SystemDesign, Window, leaves
from codegen.filters.arrangements import arrange, forms
from codegen.filters.choice import Choice, Section
from codegen.options import Options
from simulator.errors import Dsp25Error
from tests.compiler.adversary import errors, provoked
from tests.compiler.designs import RECURSIVE, TAPPED, ba, compiled, run, sos

DOUBLE = {"double_coefficients": True, "double_state": True}
ARITHMETICS = [
    {},
    {"rounding": "truncate"},
    {"feedback": 1, "rounding": "truncate"},
    {"feedback": 2, "extra_bits": 1},
    {"shift_products": True, "extra_bits": 4},
    {"double_coefficients": True, "feedback": 1},
    {"double_coefficients": True, "wide_fine": True},
    DOUBLE,
    DOUBLE | {"triple": True},
]
SETTINGS = [
    {},
    {"input_peak": 0.3},
    {"power_of_two": True},
    {"output_rounding": "truncate"},
    {"scaling": "l2", "input_peak": 0.1},
    {"overflow": "wrap", "input_peak": 0.2},
    {"overflow": "saturate-each"},
    {"data_bits": 12, "coefficient_bits": 12},
    {"round_products": True},
]
IIR_STRUCTURES = ["df1", "df2", "df1t", "df2t", "coupled", "parallel", "direct", "lattice"]
FIR_STRUCTURES = ["direct", "transposed", "folded"]
SETTLED = 160  # samples, for every design that is drawn


def realised(design, structure, arithmetics, **chosen):
    """With no search. The sections take the `arithmetics` in turn."""
    parts = leaves(arrange(design, structure, keep_order=False))
    sections = tuple(
        Section(form=forms(structure, part)[0], **arithmetics[index % len(arithmetics)])
        for index, part in enumerate(parts)
    )
    return compile_design(design, saved=Choice(structure=structure, sections=sections, **chosen))


def check(made, length=SETTLED, seed=0):
    bounds = made.bounds
    error, resting = provoked(made, length, bounds.input_peak, seed)
    assert error <= bounds.error_steps + 1e-6, "the error passed its bound"
    assert resting <= bounds.silence_steps, "the silent output passed its bound"
    return error


def drawn(seed):
    random = np.random.default_rng(seed)
    up, down = random.permutation([1, *random.choice([1, 1, 1, 2, 3], 1)]).tolist()
    gain, cutoff = random.choice([0.3, 1, 1, 2.5]), random.uniform(0.15, 0.6)
    kind = random.choice(["lowpass", "highpass"])
    if random.random() < 0.3:
        design = ba(gain * signal.firwin(23, cutoff, pass_zero=kind), up=up, down=down)
        structure = "polyphase" if up * down > 1 else random.choice(FIR_STRUCTURES)
    else:
        rows = signal.cheby1(random.integers(1, 5), 0.2, cutoff, kind, output="sos")
        rows[0, :3] *= gain
        design, structure = sos(rows, up=up, down=down), random.choice(IIR_STRUCTURES)
    chosen = random.choice(SETTINGS) if random.random() < 0.6 else {}
    is_plain = chosen.keys() & {"data_bits", "round_products"}
    arithmetics = random.choice(ARITHMETICS[:2] if is_plain else ARITHMETICS, random.integers(1, 3))
    return design, str(structure), arithmetics, chosen


CASES = st.integers(0, 10**6).map(drawn)


def attack(case):
    design, structure, arithmetics, chosen = case
    try:
        made = realised(design, structure, arithmetics, **chosen)
    except Dsp25Error:
        assume(False)
    assume(made.bounds.error_steps is not None)
    check(made)


@settings(max_examples=20)
@given(CASES)
def test_no_input_takes_the_output_past_its_bounds(case):
    attack(case)


@pytest.fixture
def fresh_proofs():
    proof.prove.cache_clear()
    yield
    proof.prove.cache_clear()


TERMS = {
    "coefficients": (proof, "coefficient_error", lambda *_: Span()),
    "storing": (Arithmetic, "storing_error", lambda *_: Span()),
    "feedback": (proof.Responses, "errors", lambda *_, **__: Span(-0.5, 0.5)),
}


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.usefixtures("fresh_proofs")
def test_the_same_attack_breaks_a_bound_that_leaves_a_term_out(term, monkeypatch):
    monkeypatch.setattr(*TERMS[term])
    search = settings(max_examples=20, phases=[Phase.generate], report_multiple_bugs=False)
    with pytest.raises(AssertionError, match="passed its bound"):
        search(given(CASES)(lambda case: attack(case)))()


@pytest.mark.usefixtures("fresh_proofs")
def test_a_narrow_filter_breaks_a_bound_without_what_the_accumulator_drops(monkeypatch):
    narrow = ba([2**-13], [1, -2 + 2**-6, 1 - 2**-6 + 2**-12])  # no coefficient is rounded
    check(realised(narrow, "df1", [DOUBLE]), 1500)
    proof.prove.cache_clear()
    monkeypatch.setattr(Arithmetic, "summing_error", lambda *_: Span())
    with pytest.raises(AssertionError, match="passed its bound"):
        check(realised(narrow, "df1", [DOUBLE]), 1500)


@pytest.mark.usefixtures("fresh_proofs")
def test_an_unscaled_filter_breaks_a_bound_without_the_overflow_check(monkeypatch):
    monkeypatch.setattr(proof, "_whole", lambda _: (0, 0))
    with pytest.raises(AssertionError, match="passed its bound"):
        check(realised(ba([0.1], [1, -0.9]), "df2", [{}], scaling="none"))


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("fir-256", {}, 28.9),
        ("fir-256", {"min_snr": "max"}, 2.3),
        ("hum", {}, 55.8),
    ],
)
def test_bounds_cover_the_known_errors_and_are_near_them(name, options, least):
    made = compiled((TAPPED | RECURSIVE)[name], **options).made
    assert made.bounds.error_steps >= least
    assert made.bounds.error_steps <= (4 if name in TAPPED else 30) * check(made, 600)


def test_a_tapped_line_has_the_textbook_bound():
    taps = signal.firwin(15, 0.3) / 2
    made = compiled(ba(taps), structure="direct", precision="single", min_snr=10)
    words = {c.delay: c.quantised for c in made.coefficients}
    expected = 0.5 + 32768 * sum(abs(words.get(n, 0) - tap) for n, tap in enumerate(taps))
    assert expected * 0.9999 <= made.bounds.error_steps <= expected * 1.01
    assert made.bounds.silence_steps == 0


@pytest.mark.parametrize("pole", [0.3, 0.85, -0.96])
def test_a_first_order_filter_has_jacksons_dead_band(pole):
    made = realised(ba([2**-6], [1, -pole]), "df1", [{}], scaling="none")
    assert made.bounds.silence_steps == math.floor(0.5 / (1 - abs(pole)))


def test_an_ill_conditioned_design_has_an_exact_reference():
    b, a = signal.butter(8, 0.02)
    found = reference((ba(b, a),), proof.PATIENT)
    scale, exact = 2**300, []
    tops, bottoms = ([int(Fraction(c) * scale) for c in side] for side in (b, a))
    for n in range(found.response.rows.shape[1] + 1000):
        past = sum(c * y for c, y in zip(bottoms[1:], exact[:-9:-1], strict=False))
        exact.append((tops[n] if n < 9 else 0) - past // scale)
    exact = np.array([value / scale for value in exact])
    error = np.abs(np.pad(found.response.rows[0], (0, 1000)) - exact).sum()
    plain = np.abs(signal.lfilter(b, a, np.eye(1, len(exact))[0]) - exact).sum()
    assert error <= found.doubt < 0.01 / 32768 < plain


@pytest.mark.parametrize("options", [{"scaling": "none"}, {"overflow": "wrap"}])
def test_what_can_overflow_has_no_bound_and_says_why(options):
    made = realised(sos(signal.butter(4, 0.2, "highpass", output="sos")), "df2", [{}], **options)
    assert (made.bounds.error_steps, made.bounds.silence_steps) == (None, None)
    assert made.bounds.reason.kind is reasons.overflow_not_excluded
    assert "No error bound is proved. Node" in made.source


def test_a_tapped_line_that_wraps_still_falls_silent():
    made = compiled(ba([0.9] * 4), overflow="wrap").made
    assert (made.bounds.error_steps, made.bounds.silence_steps) == (None, 0)
    assert np.abs(errors(made, np.full(8, -32768, dtype=np.int16))).max() > 1000


@pytest.mark.parametrize("options", [{}, {"max_error": 1}])
def test_a_chain_of_rate_changes_is_proved_end_to_end(options):
    stages = (
        ba(*signal.butter(1, 0.1, "highpass")),
        ba(signal.firwin(15, 0.2), down=4),
        ba(2 * signal.firwin(9, 0.4), up=2),
    )
    made = compile_design(SystemDesign((Output(stages),)), Options(**options))
    assert made.bounds.error_steps <= min(options.get("max_error", math.inf), 30 * check(made))


@pytest.mark.parametrize("options", [{}, {"max_error": 1}])
def test_a_running_sum_at_the_end_of_a_chain_is_proved(options):
    stages = ba([0.1], [1, -0.9], down=2), ba([1 / 200] * 200)
    made = compile_design(SystemDesign((Output(stages),)), Options(**options))
    assert check(made) <= made.bounds.error_steps <= options.get("max_error", 20)


def test_a_cic_decimator_errs_only_by_its_last_rounding():
    taps = np.ones(1)
    for _ in range(3):
        taps = np.convolve(taps, np.ones(20) / 20)
    made = compiled(ba(taps, down=20), structure="running-sum").made
    assert 0.49 < check(made) <= made.bounds.error_steps < 0.51


@pytest.mark.parametrize(
    "keys",
    [{"guard": True}, {"guard": True, "inverse": True}, {"real": True, "window": Window("hann")}],
)
def test_an_fft_that_cannot_saturate_has_a_bound(keys):
    design = FftDesign(length=32, **keys)
    made, words = compile_design(design), design.words_in
    signs = np.sign(design.linear_reference(np.eye(words))).T
    noise = np.random.default_rng(0).integers(-32768, 32768, (40, words))
    frames = np.clip(np.vstack([32768 * signs, -32768 * signs, noise]), -32768, 32767)
    exact = np.clip(design.linear_reference(frames), -32768, 32767).ravel()
    error = np.abs(run(made, frames.ravel().astype(np.int16)).output - exact).max()
    assert error <= made.bounds.error_steps <= 10 * error


def test_an_fft_that_can_saturate_has_none():
    bounds = compile_design(FftDesign(length=64)).bounds
    assert (bounds.error_steps, bounds.silence_steps) == (None, 0)
    assert bounds.reason.kind is reasons.transform_may_saturate


def test_a_filters_bound_passes_through_the_fft_after_it():
    output = Output((ba([0.1], [1, -0.7]),), FftDesign(length=16, real=True))
    made = compile_design(SystemDesign((output,)))
    words = np.repeat([3, 32767, -32768, 0], 64).astype(np.int16)
    error = np.abs(run(made, words).output - 32768 * made.system.reference(words / 32768)).max()
    assert error <= made.bounds.error_steps <= 20 * error
