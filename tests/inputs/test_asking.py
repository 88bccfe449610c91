"""A file is read as it was meant, or the message asks; and its advice, when followed, is right."""

import json
import re
import shlex

import numpy as np
import pytest

from dsp25.designs import load_design
from simulator.errors import Dsp25Error
from tests.inputs.responses import DATA, assert_response, gain_db, of_ba, of_sos, said

FIELD = DATA / "field"
EXPECTED = json.loads((FIELD / "expected.json").read_text())
B, A = [0.0675, 0.135, 0.0675], [1, -1.143, 0.4128]


def keywords(options):
    words = shlex.split(options)
    return {
        key[2:].replace("-", "_"): int(value) if key == "--fraction-bits" else value
        for key, value in zip(words[::2], words[1::2], strict=True)
    }


def complaint(path):
    try:
        return " ".join(load_design(path).warnings)
    except Dsp25Error as error:
        return str(error)


@pytest.mark.parametrize("name", [x for x in EXPECTED if EXPECTED[x].keys() & {"b", "sos"}])
def test_samples_read_as_they_were_meant(name):
    entry = EXPECTED[name]
    loaded = load_design(FIELD / name, **keywords(entry.get("options", "")))
    meant = of_sos(entry["sos"]) if "sos" in entry else of_ba(entry["b"], entry["a"])
    assert_response(loaded, meant, 1e-4 if name in ("cmsis_macro.c", "yaml_pipeline.yml") else 1e-8)
    assert loaded.design.fs == entry.get("fs")
    assert not loaded.warnings


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("apo_30k.txt", "30000 Hz.*half the sample rate"),
        ("apo_channel.txt", "L, R.*--variable L"),
        ("apo_device.txt", "Headphones, Speakers.*--variable"),
        ("cmsis_fir_beside_biquad.c", "offset_iir, smooth_fir.*--variable"),
        ("complex_pairs.h", "complex"),
        ("labelled_values.txt", "settings"),
        ("two.fcf", "filter1, filter2.*--variable"),
        ("two_columns.txt", "column1 to column2.*--variable"),
    ],
)
def test_ambiguous_samples_are_asked_about(name, cause):
    with pytest.raises(Dsp25Error, match=cause):
        load_design(FIELD / name)


def test_the_answer_chooses_one_filter():
    assert gain_db(load_design(FIELD / "apo_channel.txt", variable="L"), 1e3) == pytest.approx(12)
    speakers = load_design(FIELD / "apo_device.txt", variable="speakers")
    assert gain_db(speakers, 1e3) == pytest.approx(6)
    assert load_design(FIELD / "two.fcf", variable="2").design.system.b == (0.25, -0.5, 0.25)
    for number, taps in enumerate(EXPECTED["two_columns.txt"]["columns"], 1):
        loaded = load_design(FIELD / "two_columns.txt", variable=f"column{number}")
        assert loaded.design.system.b == tuple(taps)


ADVISED = {
    "b and a swapped": f"a = {B}\nb = {A}",
    "feedback added": f"b = {B}\na = [1, 1.143, -0.4128]\n",
    "words in Q20": "long sos[1][5] = {{70779, 141558, 70779, -1198522, 432852}};",
    "words in Q13": "short sos[1][5] = {{553, 1106, 553, -9363, 3382}};",
    "a stray row": f"b = {B}\na = {A}\n0.3 0.4",
    "a second design": f"b = [0.5, 0.5]\na = [1, 0.1]\nb = {B}\na = {A}",
    "a column of unknown use": "b0,b1,b2,a1,a2,mode\n0.0675,0.135,0.0675,-1.143,0.4128,3",
    "an unknown key": json.dumps({"ba": [B, A], "mode": 2}),
}


@pytest.mark.parametrize("case", ADVISED)
def test_advice_gives_the_right_filter(case, write):
    path = write(ADVISED[case])
    advice = re.search(r"(--[a-z-]+ [\w,]+ ?)+", complaint(path).rpartition("With ")[2])
    assert_response(load_design(path, **keywords(advice[0])), of_ba(B, A), 2e-3)


def test_an_unstable_reading_names_the_binary_point_that_is_sane(write):
    path = write("q15_t biquad[6] = {1638, 0, 1638, 0, 29491, 0};")
    with pytest.raises(Dsp25Error, match=r"unstable.*assumed, 14.*With --fraction-bits 15 it"):
        load_design(path)
    assert_response(load_design(path, fraction_bits=15), of_ba([0.05, 0.05], [1, -0.9]), 1e-3)


def test_an_absurd_gain_says_what_was_assumed():
    warning = load_design(FIELD / "scaled_floats.h").warnings[0]
    assert re.search(r"\+90.3 dB.*no binary point.*--fraction-bits 15", warning)


QUESTIONS = {
    "# low\n0.25\n0.5\n0.25\n# high\n-0.25\n0.5\n-0.25": "low, high",
    "0.25\n0.5\n0.25\n\n-0.1\n0.5\n-0.1": "part1, part2",
    "48000\n0.25\n0.5\n0.25": "line 1.*sample rate",
    "48000 // sample rate\n0.25 // gain\n-0.5 // feedback": "settings",
    "Depth,0.25\nFeedback,-0.5\nMix,0.3": "settings",
    "Build started\ntext data bss\n12345 120 2048\nLinking\nDone": "not plainly a list",
    "audio:\n  rate: 48000\n  channels: [0, 1]": "not named like a filter",
    "channels: [0, 1]\ngains: [0.5, 0.25]": "not named like a filter",
    "freq,gain_db\n100,0.1\n200,-0.5\n400,-3": "not named like a filter",
    "mixer:\n  levels: [0.5, 0.25, 0.3]": "not named like a filter",
    "name: desk\nlevels: [0.5, 0.25, 0.3]": "not named like a filter",
    "name: desk\na: [1, -0.5, 0.2]\nlevels: [0.5, 0.25, 0.3]": "not the rest of the filter",
    "rate: 48000\nroute: [0, 1]": "not named like a filter",
    '[{"name": "lp", "b": [0.5, 0.5]}, {"name": "hp", "b": [0.5, -0.5]}]': "lp, hp",
    "L\nbiquad1,\nb0=1,b1=0,b2=0,a1=.5,a2=0\nR\nbiquad1,\nb0=1,b1=0,b2=0,a1=.2,a2=0": "L, R",
    "k = [0.5 -0.3];\nv = [0.1 0.2 0.3];": "lattice",
    "Reflection coefficients\n0.5\n-0.3": "lattice",
    "float k[] = {0.5, -0.3}, v[] = {0.1, 0.2, 0.3};": "lattice",
    "Low\n0.5 0.2 0.1\n1 0.3\nb\n0.5 0.1\n": "line 4",
    "real,imag\n0.1,0.05\n0.2,-0.25": "complex",
    "float complex h[] = {0.1 + 0.2 * I, 0.3};": "complex",
    "% Coefficient Format: Decimal\n% Discrete-Time FIR Filter (complex)\nNumerator:\n1": "complex",
    "float fir[2][4] = {{0.01, 0.3, 0.15, 0.04}, {0.04, 0.15, 0.3, 0.01}};": "fir.phases",
    "const float sine_lut[] = {0.1, 0.5, 0.9, 1.0};": "not named like a filter",
    'short lp[] = {100, 2000,\n#include "more.h"\n100};': "include",
    ":0A00000010003000F8003000100078\n:00000001FF": "Intel HEX",
    "@0\n1000\nF800\n@10\n1000": "gap",
    "1000\nF800\n30G0\nF800\n1000": "line 3",
    "filters:\n  k0: &k0 [1]\n"
    + "".join(f"  k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 9}1]\n" for n in range(9)): "limit",
    "int h[] = " + "{" * 100 + "}" * 100 + ";": "limit",
}


@pytest.mark.parametrize(("content", "cause"), QUESTIONS.items(), ids=range(len(QUESTIONS)))
def test_what_is_not_plainly_one_filter_is_refused(content, cause, write):
    with pytest.raises(Dsp25Error, match=cause):
        load_design(write(content))


@pytest.mark.parametrize("word", ["CMSIS biquad", "arm_fir_init_f32", "tmwtypes", "lattice", "Q7"])
def test_a_word_in_a_comment_changes_nothing(word, write):
    sections = f"/* not for {word} */ float sos[1][6] = {{{{{', '.join(map(str, B + A))}}}}};"
    assert_response(load_design(write(sections)), of_ba(B, A))
    taps = load_design(write(f"// not for {word}\nshort h[] = {{16384, 12288, 4096}};"))
    assert taps.design.system.b == (0.5, 0.375, 0.125)


def test_a_cell_array_does_not_make_a_script_c(write):
    assert load_design(write("b = [0.75 0.25];\nlabels = {1, 2};")).design.system.b == (0.75, 0.25)


def test_a_count_above_the_taps_is_not_a_tap(write):
    loaded = load_design(write("3\n0.25\n0.5\n0.125"))
    assert loaded.design.system.b == (0.25, 0.5, 0.125)
    assert "number of values" in said(loaded)


def test_filters_are_joined_in_series_by_name(write):
    path = write("low = [0.5 0.5];\nhigh = [0.5 -0.5];")
    assert_response(load_design(path, variable="low+high"), of_ba([0.25, 0, -0.25]))


def test_the_phases_of_a_table_are_interleaved(write):
    path = write("float fir[2][3] = {{0.1, 0.3, 0.2}, {0.2, 0.3, 0.1}};")
    taps = load_design(path, variable="fir.phases").design.system.b
    assert np.array_equal(taps, [0.1, 0.2, 0.3, 0.3, 0.2, 0.1])


def test_each_of_pyfdas_slots_can_be_chosen(write):
    slots = [{"ba": [taps, [1, 0]], "f_S": 1.0, "ft": "FIR"} for taps in ([0.5, 0.5], [0.5, -0.5])]
    path = write(json.dumps(slots))
    assert "slot1" in said(load_design(path))
    assert load_design(path, variable="slot1").design.system.b == (0.5, -0.5)


def test_a_table_named_like_a_gain_is_not_its_own_gain(write):
    source = f"float k[] = {{{', '.join(map(str, B + A))}}};"
    assert_response(load_design(write(source), read_as="sos"), of_ba(B, A))


def test_hexadecimal_words_whose_only_letter_is_e_are_not_decimals(write):
    taps = load_design(write("0100\n1E00\n3E00\n1E00\n0100")).design.system.b
    assert taps == tuple(np.array([1, 30, 62, 30, 1]) / 128)


def test_short_exponents_stay_decimal(write):
    assert load_design(write("1e0\n0e0\n2e0")).design.system.b == (1, 0, 2)


def test_an_assumed_rate_is_not_said_to_come_from_the_file():
    assert "from the file" not in said(load_design(FIELD / "apo_exp.txt"))
