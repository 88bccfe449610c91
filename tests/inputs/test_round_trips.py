"""A known filter is written in each layout and read back."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from dsp25.designs import load_design
from tests.inputs.responses import assert_response, of_ba, of_sos

SEEDED = settings(max_examples=12, derandomize=True, deadline=None, database=None)


def listed(values, between=", ", form=""):
    return between.join(format(value, form) for value in np.ravel(values).tolist())


def rows(table, before="", between=", ", after="\n"):
    return "".join(before + listed(row, between) + after for row in table)


def five(sos, sign=1):
    return sos[:, [0, 1, 2, 4, 5]] * [1, 1, 1, sign, sign]


def terms(row):
    return dict(zip(("b0", "b1", "b2", "a1", "a2"), row.tolist(), strict=True))


def statements(sos):
    steps = "".join(
        f"w = x - ({a1}) * s[{n}][0] - ({a2}) * s[{n}][1];\n"
        f"x = ({b0}) * w + ({b1}) * s[{n}][0] + ({b2}) * s[{n}][1];\n"
        f"s[{n}][1] = s[{n}][0]; s[{n}][0] = w;\n"
        for n, (b0, b1, b2, a1, a2) in enumerate(five(sos).tolist())
    )
    return f"float s[4][2];\nfloat step(float x) {{ float w;\n{steps}return x; }}"


def camilladsp(sos):
    filters = "".join(
        f"  s{n}:\n    type: Biquad\n    parameters: {json.dumps({'type': 'Free'} | terms(row))}\n"
        for n, row in enumerate(five(sos))
    )
    names = [f"s{n}" for n in range(len(sos))]
    return f"filters:\n{filters}pipeline:\n- type: Filter\n  channel: 0\n  names: {names}"


SECTION_LAYOUTS = {
    "CSV": rows,
    "headed CSV": lambda sos: "b0;b1;b2;a0;a1;a2\n" + rows(sos, between=";").replace(".", ","),
    "MATLAB": lambda sos: f"sos = [{rows(sos, between=' ', after=';')}];",
    "fcf": lambda sos: f"SOS Matrix:\n{rows(sos, between=' ')}Scale Values:\n" + "1\n" * len(sos),
    "C table": lambda sos: f"const double sos[][6] = {{{rows(sos, '{', after='},')}}};",
    "C array for each": lambda sos: "".join(
        f"float section{n}[] = {{{listed(row)}}};\n" for n, row in enumerate(sos)
    ),
    "C structs": lambda sos: (
        "struct s { float a[3], b[3]; } f[] = {"
        + "".join(f"{{.b = {{{listed(row[:3])}}}, .a = {{{listed(row[3:])}}}}}," for row in sos)
        + "};"
    ),
    "C statements": statements,
    "CMSIS": lambda sos: (
        f"float32_t c[] = {{{listed(five(sos, -1))}}};\n"
        f"arm_biquad_cascade_df2T_instance_f32 s = {{{len(sos)}, state, c}};"
    ),
    "CMSIS with macros": lambda sos: (
        "#define Q(x) ((q31_t)((x) / 4 * 2147483648.0))\n"
        f"q31_t c[] = {{Q({listed(five(sos, -1), '), Q(')})}};\n"
        f"void f() {{ arm_biquad_cascade_df1_init_q31(&s, {len(sos)}, c, state, 2); }}"
    ),
    "miniDSP": lambda sos: "".join(
        f"biquad{n},\n" + "".join(f"{key}={value},\n" for key, value in terms(row).items())
        for n, row in enumerate(five(sos, -1), 1)
    ),
    "Equalizer APO": lambda sos: rows(sos, "Filter: ON IIR Order 2 Coefficients ", " "),
    "CamillaDSP": camilladsp,
    "JSON objects": lambda sos: json.dumps({"biquads": [terms(row) for row in five(sos)]}),
    "pyfda": lambda sos: json.dumps([{"ba": [], "sos": sos.tolist(), "ft": "IIR"}] * 2),
}
WORD_LAYOUTS = {
    "column": lambda words: listed(words, "\n"),
    "hexadecimal": lambda words: "@0\n" + listed(words & 0xFFFF, "\n", "04x"),
    "binary": lambda words: listed(words & 0xFFFF, "\n", "016b"),
    "coe": lambda words: f"radix=16;\ncoefdata={listed(words & 0xFFFF, ',', '04X')};",
    "C words": lambda words: f"static const int16_t taps[{len(words)}] = {{{listed(words)}}};",
    "C fragment": lambda words: f"(short){listed(words & 0xFFFF, ', (short)', '#06x')},",
    "C macros": lambda words: f"q15_t h[] = {{Q15({listed(words / 32768, '), Q15(')})}};",
    "CMSIS": lambda words: (
        f"q15_t c[] = {{{listed(words[::-1])}}};\n"
        f"void f() {{ arm_fir_init_q15(&s, sizeof c / sizeof c[0], c, state, 32); }}"
    ),
    "fcf": lambda words: "Numerator:\n" + listed(words / 32768, "\n"),
    "YAML": lambda words: "taps:\n  - " + listed(words / 32768, "\n  - "),
}


@st.composite
def sections(draw):
    order, edge = draw(st.integers(2, 7)), draw(st.floats(0.1, 0.8))
    side = draw(st.sampled_from(["lowpass", "highpass"]))
    family = draw(st.sampled_from(["butter", "cheby1", "cheby2", "ellip"]))
    return signal.iirfilter(order, edge, 1, 40, side, ftype=family, output="sos")


@st.composite
def q15_taps(draw):
    """With a tilt, so that their order matters."""
    taps = signal.firwin(draw(st.integers(5, 40)), draw(st.floats(0.1, 0.7)))
    return np.rint(taps * np.linspace(draw(st.floats(0.5, 1)), 1, len(taps)) * 32768).astype(int)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "filter.txt"


@pytest.mark.parametrize("layout", SECTION_LAYOUTS)
@SEEDED
@given(sos=sections())
def test_sections(layout, path, sos):
    path.write_text(SECTION_LAYOUTS[layout](sos))
    assert_response(load_design(path), of_sos(sos), 1e-3 if "macros" in layout else 1e-7)


@pytest.mark.parametrize("layout", WORD_LAYOUTS)
@SEEDED
@given(words=q15_taps())
def test_taps(layout, path, words):
    path.write_text(WORD_LAYOUTS[layout](words))
    assert_response(load_design(path), of_ba(words / 32768))
