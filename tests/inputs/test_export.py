"""Exported coefficients and saved realisations, through the command line."""

import json
import re

import numpy as np
import pytest
from scipy import signal

from dsp25.designs import load_design
from tests.inputs.responses import DATA, RADIANS, assert_response, of_ba, of_sos

SOS = signal.ellip(4, 1, 40, 0.25, output="sos")
TAPS = [0.5, 0.25, -0.125, 0.1]


@pytest.fixture
def gen(cli, tmp_path):
    def generate(design, *options):
        (tmp_path / "my filter.json").write_text(json.dumps({"fs": 8000, **design}))
        result = cli("gen", "my filter.json", "-o", "out.asm", *options)
        assert result.exit_code == 0, result.output
        return tmp_path

    return generate


def words_of(cli, tmp_path, source):
    assert cli("asm", source, "-o", "words.bin").exit_code == 0
    return (tmp_path / "words.bin").read_bytes()


@pytest.mark.parametrize("name", ["q.json", "q.h", "q.coe"])
def test_exported_taps_are_the_rounded_words_and_read_back(name, gen):
    folder = gen({"b": TAPS}, "--coefficient-bits", "8", "--export", name)
    assert re.search(r"64,.*32,.*-16,.*13", (folder / name).read_text(), re.S)
    loaded = load_design(folder / name)
    assert loaded.design.system.b == (0.5, 0.25, -0.125, 13 / 128)
    assert (loaded.design.fs, loaded.warnings) == (8000, ())


@pytest.mark.parametrize("structure", ["df1", "df2"])
def test_exported_sections_are_the_quantised_filter(structure, gen):
    options = ["--structure", structure, "--precision", "single"]
    folder = gen({"sos": SOS.tolist()}, *options, "--export", "q.json", "--export", "q.h")
    from_json = load_design(folder / "q.json")
    assert_response(from_json, of_sos(SOS), 2e-3)
    quantised = from_json.design.system.response(RADIANS)
    assert np.abs(quantised - of_sos(SOS)).max() > 1e-6
    assert_response(load_design(folder / "q.h"), quantised, 1e-12)


@pytest.mark.parametrize("structure", ["lattice", "coupled", "parallel", "df2t"])
def test_exported_terms_of_other_structures_make_up_the_filter(structure, gen):
    folder = gen({"sos": SOS.tolist()}, "--structure", structure, "--export", "q.h")
    text = (folder / "q.h").read_text()
    terms = re.findall(r'\{"(\w+)", "(\w+)", (\d+), (-?\d+), (-?\d+)\}', text)
    output, gain = re.search(r"the output is (\w+) times (\S+)\.", text).groups()
    nodes = ["x", *dict.fromkeys(term[0] for term in terms)]
    equations = np.tile(np.eye(len(nodes), dtype=complex), (len(RADIANS), 1, 1))
    for node, source, delay, bits, word in terms:
        term = int(word) / 2 ** int(bits) * np.exp(-1j * RADIANS * int(delay))
        equations[:, nodes.index(node), nodes.index(source)] -= term
    response = float(gain) * np.linalg.inv(equations)[:, nodes.index(output), 0]
    assert response == pytest.approx(of_sos(SOS), abs=5e-3)


@pytest.mark.parametrize("name", ["q.h", "q.coe"])
def test_an_exported_resampler_keeps_its_ratio(name, gen):
    design = load_design(gen({"b": [0.5, 1, 0.5], "up": 2}, "--export", name) / name).design
    assert (design.system.b, design.up, design.down) == ((0.5, 1, 0.5), 2, 1)


def test_a_coe_file_cannot_hold_feedback(cli, tmp_path):
    result = cli("gen", DATA / "sections.fcf", "-o", "out.asm", "--export", "q.coe")
    assert result.exit_code == 1
    assert "FIR taps" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ({"b": TAPS}, ["--coefficient-bits", "8"]),
        ({"sos": SOS.tolist()}, ["--min-snr", "max"]),
        ({"sos": SOS.tolist()}, ["--structure", "lattice", "--emit", "routine", "--name", "low"]),
        ({"up": 2, "down": 3, "b": signal.firwin(12, 0.3).tolist()}, []),
        (
            {
                "bank": [
                    {"weight": 0.3, "type": "resonator", "frequency": 500, "q": 2},
                    {"chain": [{"b": [0.2, 0.1]}, {"type": "lowpass", "order": 3, "cutoff": 900}]},
                ]
            },
            [],
        ),
    ],
)
def test_a_saved_realisation_gives_the_same_words(design, options, gen, cli):
    folder = gen(design, *options, "--save", "saved.json")
    again = cli("gen", "saved.json", "-o", "again.asm")
    assert again.exit_code == 0
    assert "differ" not in again.stderr
    assert words_of(cli, folder, "again.asm") == words_of(cli, folder, "out.asm")


def test_a_version_1_realisation_still_gives_its_words(cli):
    result = cli("gen", DATA / "realisation-version-1.json", "-o", "out.asm")
    assert (result.exit_code, result.stderr) == (0, "")
    assert_response(load_design(DATA / "realisation-version-1.json"), of_sos(SOS))


def test_an_edited_or_newer_realisation_is_reported(gen, cli):
    path = gen({"b": TAPS}, "--save", "saved.json") / "saved.json"
    saved = json.loads(path.read_text())
    path.write_text(json.dumps(saved | {"design": {"b": TAPS[::-1]}}))
    assert_response(load_design(path), of_ba(TAPS[::-1]))
    assert "differ from those that were saved" in cli("gen", path, "-o", "again.asm").stderr
    path.write_text(json.dumps(saved | {"version": 3}))
    newer = cli("gen", path, "-o", "again.asm")
    assert newer.exit_code == 1
    assert "version 3" in newer.stderr
