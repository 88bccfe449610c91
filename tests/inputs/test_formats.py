"""The same two filters in the layouts that design tools write."""

import io
import json
import pickle
import struct

import numpy as np
import pytest
import soundfile
from scipy import io as matlab
from scipy import signal

from dsp25.designs import load_design
from simulator.errors import Dsp25Error
from tests.inputs.responses import DATA, assert_response, of_ba, of_sos, said

EXPECTED = json.loads((DATA / "expected.json").read_text())
SOS = np.array(EXPECTED["sections.fcf"]["sos"])
TAPS = np.array(EXPECTED["taps.fcf"]["b"])
WORDS = np.rint(TAPS * 32768).astype(int)
B, A = signal.sos2tf(SOS)
Z, P, K = np.array([-1.0] * 4), np.roots(A), SOS[0, 0]
FIVE = SOS[:, [0, 1, 2, 4, 5]]
ADDED = FIVE * [1, 1, 1, -1, -1]


def row(values, between=" ", form=".17g"):
    return between.join(format(value, form) for value in values)


def rows(table, between=" ", after="\n", form=".17g"):
    return after.join(row(values, between, form) for values in table)


def meaning(name):
    entry = EXPECTED[name]
    return of_sos(entry["sos"]) if "sos" in entry else of_ba(entry["b"])


@pytest.mark.parametrize("name", EXPECTED)
def test_samples_are_told_by_content(name, write):
    loaded = load_design(write((DATA / name).read_bytes(), "renamed.dat"), fs=8000)
    assert_response(loaded, meaning(name))
    assert loaded.notes[0].startswith("read as")
    assert not loaded.warnings


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page and CR LF": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "empty rows": lambda text: ("\n\n" + text.replace("\n", "\n\n")).encode(),
    "title like a filter line": lambda text: ("Filter 1: on the bench\n" + text).encode(),
    "title like a key": lambda text: ("Type = lowpass\n" + text).encode(),
    "title like a formula": lambda text: ("=SUM(A1:A2)\n" + text).encode(),
    "title": lambda text: ("Café filter 2, revision 3\n" + text).encode("cp1252"),
    "typographic minus": lambda text: text.replace("-0", "\u22120").encode(),
}


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("name", EXPECTED)
def test_the_way_a_file_is_saved_changes_nothing(name, change, write):
    text = (DATA / name).read_text(encoding="utf-16" if "utf16" in name else "cp1252")
    assert_response(load_design(write(RESAVED[change](text))), meaning(name))


TITLES = [
    "11 taps",
    "8kHz",
    "2024-01-05",
    "N = 11, fs = 8000",
    "4th order, 8000 Hz",
    "Filter 1",
    "b",
]


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("between", [" ", ",", ";"])
def test_a_title_with_numbers_in_it_is_not_data(title, between, write):
    assert_response(load_design(write(f"{title}\n{rows(SOS, between)}")), of_sos(SOS))
    assert_response(load_design(write(f"{title}\n{row(TAPS, chr(10))}")), of_ba(TAPS))


def ieee(values):
    return "  ".join(struct.pack(">d", value).hex() for value in values)


IIR_TEXTS = {
    "fcf direct form": f"Numerator:\n{row(B, chr(10))}\nDenominator:\n{row(A, chr(10))}\n",
    "fcf in hexadecimal": "% Coefficient Format: Hexadecimal\nSOS matrix:\n"
    f"{ieee(SOS[0])}\n{ieee(SOS[1])}\nScale Values:\n{ieee([1])}\n{ieee([1])}\n",
    "fcf section by section": "".join(
        f"------\nSection #{n}\n------\nNumerator:\n{row(s[:3] / s[0])}\n"
        f"Denominator:\n{row(s[3:])}\nGain:\n{s[0]}\n"
        for n, s in enumerate(SOS, 1)
    )
    + "------\nOutput Gain:\n1\n",
    "MATLAB sections and gain": f"SOS = [1 2 1 {row(SOS[0, 3:])}; {row(SOS[1])}];\nG = [{K}; 1];",
    "MATLAB on one line": f"num=[{row(B)}]; den=[{row(A, ',')}]; % low-pass",
    "MATLAB with a factor": f"g = {K};\nb = g*[1 4 6 4 1];\na = [{row(A, '; ')}]';\nplot(b)",
    "MATLAB script": f"b = [{row(B)}];\na = [{row(A)}];\n[H, w] = freqz(b, a);\n"
    "sos = tf2sos(b, a);\nfor k = 1:10\n  y(k) = 0;\nend",
    "MATLAB conv": f"b = conv([1 2 1], [1 2 1]) * {K};\n"
    f"a = conv([{row(SOS[0, 3:])}], [{row(SOS[1, 3:])}]);",
    "MATLAB roots": f"z = [-1 -1 -1 -1];\nk = {K};\n"
    f"p = [{'; '.join(f'{p.real} + {p.imag}i' for p in P)}];",
    "command window": ">> b\n\nb =\n\n   1.0e-02 *\n\n"
    f"  Columns 1 through 3\n\n {row(100 * B[:3])}\n\n"
    f"  Columns 4 through 5\n\n {row(100 * B[3:])}\n\n>> a\n\na =\n\n {row(A)}\n\n>> ",
    "Octave text": f"# Created by Octave\n# name: b\n# type: matrix\n# rows: 1\n {row(B)}\n\n\n"
    f"# name: a\n# type: matrix\n# rows: 1\n {row(A)}\n",
    "Python": f"import numpy as np\nsos = np.array({SOS.tolist()}, dtype=np.float64)\n",
    "NumPy repr": np.array_repr(SOS, precision=15),
    "NumPy print": np.array2string(SOS, precision=15),
    "NumPy print of b and a": f"b = {np.array2string(B, precision=15)}\n"
    f"a = {np.array2string(A, precision=15)}",
    "NumPy print with no names": f"{B.tolist()}\n{A.tolist()}",
    "NumPy tuple": f"({np.array_repr(B, precision=15)}, {np.array_repr(A, precision=15)})",
    "a list for each section": "\n".join(map(str, SOS.tolist())),
    "decimal commas in brackets": f"b = [{row(B)}]\na = [{row(A, '; ')}]".replace(".", ","),
    "a column for each section": ",Stage 1,Stage 2\n"
    + "".join(f"{'ba'[n // 3]}{n % 3},{row(terms, ',')}\n" for n, terms in enumerate(SOS.T)),
    "gain below sections": f"b0,b1,b2,a0,a1,a2\n1,2,1,{rows([SOS[0, 3:], SOS[1]], ',')}\nGain,{K}",
    "gain above sections": f"# k = {K}\n1 2 1 {rows([SOS[0, 3:], SOS[1]])}",
    "NumPy 2 scalars": f"b = {list(B)}\na = {list(A)}",
    "JSON list": json.dumps(SOS.tolist()),
    "JSON with other names": json.dumps(
        {"Sample_Rate": 8000, "Num": B.tolist(), "Den": A.tolist()}
    ),
    "JSON roots": json.dumps({"z": Z.tolist(), "p": [[p.real, p.imag] for p in P], "k": K}),
    "pyfda JSON": json.dumps(
        {"ba": [B.tolist(), A.tolist()], "sos": SOS.tolist(), "ft": "IIR", "f_S": 8.0}
    ),
    "C b and a": f"double B[5] = {{{row(B, ', ')}}};\ndouble A[5] = {{{row(A, ', ')}}};\n"
    "static double state[4] = {0};\ndouble f(double x) { return x; }",
    "C without a0": f"float iir_b[] = {{{row(B, ', ')}}}, iir_a[] = {{{row(A[1:], ', ')}}};",
    "C sections": f"const float sosCoeffs[2][6] = {{ {{{rows(SOS, ',', '},{')}}} }};",
    "C++ vector": f"std::vector<double> num {{{row(B, ',')}}};\n"
    f"std::array<double, 5> den = {{{{{row(A, ',')}}}}};",
    "CMSIS": "arm_biquad_casd_df1_inst_f32 S;\n"
    f"float32_t coeffs[10] = {{{row(ADDED.ravel(), ',')}}};",
    "CSV sections": rows(SOS, ","),
    "CSV with a0 left out": rows(FIVE, ","),
    "CSV with added feedback": rows(ADDED, "\t"),
    "CSV with columns in another order": "Section,a1,a2,b0,b1,b2\n"
    + rows(np.column_stack([[1, 2], FIVE[:, [3, 4, 0, 1, 2]]]), ","),
    "CSV with named sections": "".join(f"Stage {n},{row(s, ',')}\n" for n, s in enumerate(SOS)),
    "CSV from pandas": ",0,1,2,3,4,5\n" + rows(np.column_stack([[0, 1], SOS]), ","),
    "CSV rows b and a": rows([B, A], ","),
    "CSV columns b and a": rows(np.transpose([B, A]), ";").replace(".", ","),
    "CSV headed a and b": "a,b\n" + rows(np.transpose([A, B]), ","),
    "CSV labelled rows": f"b,{row(B, ',')}\na,{row(A, ',')}",
    "CSV quoted decimal commas": '"'
    + rows(SOS, '";"', '"\n"').replace(".", ",").replace(";", ",")
    + '"',
    "lists under names": f"Numerator\n{row(B, chr(10))}\n\nDenominator\n{row(A, chr(10))}",
    "lists after colons": f"b: {row(B, ', ')}\na: {row(A, ', ')}",
    "pyfda roots": "z,p,k\n" + "".join(f"-1,{p},{K * (n == 0)}\n" for n, p in enumerate(P)),
    "pyfda roots, no heading": "".join(f"-1,{p},{K * (n == 0)}\n" for n, p in enumerate(P)),
    "GNU Radio IIR": f"restype,iir\nfilttype,butter\ngpass,1.0\nb,{row(B, ',')}\na,{row(A, ',')}",
    "GNU Radio window": f"b = {row(B, ',')}\na = {row(A, ',')}",
    "named terms": "".join(
        f"{x}{n} = {v}\n" for x, t in (("b", B), ("a", A)) for n, v in enumerate(t)
    ),
    "a as the numerator": "".join(
        f"a0 = {s[0]}\na1 = {s[1]}\na2 = {s[2]}\nb1 = {s[3]}\nb2 = {s[4]}\n" for s in FIVE
    ),
    "miniDSP with decimal commas": (DATA / "minidsp.txt").read_text().replace(".", ","),
    "miniDSP on one line": (DATA / "minidsp.txt").read_text().replace("\n", ""),
    "Equalizer APO IIR": f"Filter: ON IIR Order 4 Coefficients {row(B)} {row(A)}",
}


@pytest.mark.parametrize("layout", IIR_TEXTS)
def test_layouts_of_an_iir_filter(layout, write):
    assert_response(load_design(write(IIR_TEXTS[layout])), of_sos(SOS))


FIR_TEXTS = {
    "one line": row(TAPS, ", "),
    "wrapped": f"{row(TAPS[:4], ',')},\n{row(TAPS[4:8], ',')},\n{row(TAPS[8:], ',')}",
    "index and taps": "n,h[n]\n" + rows(enumerate(TAPS), ","),
    "index and taps, no heading": rows(enumerate(TAPS)),
    "index and any heading": "Tap,Value\n" + rows(enumerate(TAPS), ","),
    "decimal commas": "Koeffizienten\n" + row(TAPS, "\n").replace(".", ","),
    "in the second column": "".join(f",{tap}\n" for tap in TAPS),
    "REW text": "* Impulse Response data saved by REW\n" + row(TAPS, "\n"),
    "braces": f"{{{row(TAPS, ', ')}}}",
    "tuple": f"taps = {tuple(TAPS.tolist())}",
    "NumPy print": str(TAPS),
    "h[n] =": "".join(f"h[{n}] = {tap};\n" for n, tap in enumerate(TAPS)),
    "b with a = 1": f"b = [{row(TAPS)}];\na = 1;",
    "pyfda columns": "b,a\n" + rows(zip(TAPS, np.eye(11)[0], strict=True), ","),
    "whole numbers": row(WORDS, "\n"),
    "hexadecimal words": "\n".join(f"0x{word & 0xFFFF:04X}" for word in WORDS),
    "Microsemi": "coefficient_set_1\n" + row(WORDS, "\n"),
    "VHDL": "-- pyfda\nconstant n: integer := 10;\n"
    f"constant coeff : coeff_type := (\n{row(WORDS, ',')});",
    "C words": f"const int BL = 11;\nconst int16_T B[11] = {{ {row(WORDS, ', ')} }};",
    "C words with MATLAB's format": "/* Numerator : s16,16 -> [-0.5 0.5) */\n"
    f"const int16_T B[11] = {{ {row(2 * WORDS, ', ')} }};",
    "C words in Q12": f"// Q3.12\nshort h[] = {{ {row(WORDS // 8, ', ')} }};",
    "C hexadecimal": f"const q15_t fir[] PROGMEM = {{ {row(WORDS & 0xFFFF, ', ', '#06x')} }};",
    "C program": f"float lp[] = {{ {row(TAPS, 'f, ')} }};\nfloat x[3] = {{0, 0, 0}};\n"
    "void f() { int a = 0; for (int k = 0; k < 11; k++) {} }",
    "C 32-bit words": f"int32_t fir[] = {{ {row(WORDS << 16, 'L, ')} }};",
    "C casts": f"Int16 lp[] = {{ {', '.join(f'(Int16)({tap}*32767.0)' for tap in TAPS)} }};",
    "C macros": f"int16_t lp[] = {{ {', '.join(f'Q15({tap})' for tap in TAPS)} }};",
    "coe decimal": f"radix=10; coefdata={row(WORDS, ' ')};",
    "coe real": f"radix = 10; real\ncoefdata =\n; the taps\n{row(TAPS, ',')}\n;\n",
    "coe binary": f"radix=2;\ncoefdata={row(WORDS & 0xFFFF, ',', '016b')};",
    "coe of 18 bits": f"radix=16;\ncoefdata={row(4 * WORDS & 0x3FFFF, ',', '05x')};",
    "coe for a memory": "memory_initialization_radix=16;\n"
    f"memory_initialization_vector=\n{row(WORDS & 0xFFFF, ',', 'x')};",
    "fcf fixed point": "% Coefficient Format: Hexadecimal\n% Numerator : s16,16 -> [-0.5 0.5)\n"
    f"Numerator:\n{row(2 * WORDS & 0xFFFF, chr(10), '04x')}",
}


@pytest.mark.parametrize("layout", FIR_TEXTS)
def test_layouts_of_an_fir_filter(layout, write):
    system = load_design(write(FIR_TEXTS[layout])).design.system
    assert system.a == (1,)
    assert system.b == pytest.approx(TAPS, abs=2**-12 if "Q12" in layout else 2**-14)


def test_fixed_point_sections_take_their_binary_point_from_a0(write):
    text = """#define MWSPT_NSEC 3
    const int NL[MWSPT_NSEC] = { 1,3,1 };
    const int16_T NUM[MWSPT_NSEC][3] = {{537, 0, 0}, {8192, 16384, 8192}, {8192, 0, 0}};
    const int DL[MWSPT_NSEC] = { 1,3,1 };
    const int16_T DEN[MWSPT_NSEC][3] = {{8192, 0, 0}, {8192, -11434, 5388}, {8192, 0, 0}};"""
    assert_response(load_design(write(text)), of_ba([537, 1074, 537], [8192, -11434, 5388]))


def test_cmsis_q15_sections(write):
    text = "q15_t biquad[6] = {1074, 0, 2148, 1074, 22868, -10776};"
    loaded = load_design(write(text))
    assert_response(loaded, of_ba([1074, 2148, 1074], [16384, -22868, 10776]))
    assert "--fraction-bits" in loaded.warnings[0]


def saved(save, *arguments, **arrays):
    file = io.BytesIO()
    save(file, *arguments, **arrays)
    return file.getvalue()


BINARIES = {
    "npy sections": saved(np.save, SOS),
    "npy b and a": saved(np.save, [B, A]),
    "npy of text, from pyfda": saved(np.save, np.transpose([B, A]).astype(str)),
    "npz": saved(np.savez_compressed, b=B, a=A, fs=8000),
    "npz without names": saved(np.savez, B, A),
    "npz roots": saved(np.savez, z=Z, p=P, k=K),
    "npz pyfda roots": saved(np.savez, zpk=[Z, P, [K, 0, 0, 0]]),
    "npz pyfda filter": saved(np.savez, ba=[B, A], sos=[], f_S=8, ft="IIR", fxq={"a": 1}),
    "mat": saved(matlab.savemat, {"Num": B, "Den": A, "note": "text", "x": np.zeros(50_000)}),
    "mat sections": saved(
        matlab.savemat, {"SOS": SOS * [2, 2, 2, 1, 1, 1], "G": [[0.5], [0.5], [1]]}
    ),
    "mat structure": saved(matlab.savemat, {"f": {"b": B, "a": A}}, do_compression=True),
    "mat pyfda": saved(matlab.savemat, {"ba": [B, A]}),
    "mat version 4": saved(matlab.savemat, {"b": B, "a": A}, format="4"),
}


@pytest.mark.parametrize("layout", BINARIES)
def test_saved_arrays(layout, write):
    name = "filter.mat" if layout.endswith("4") else "filter"
    assert_response(load_design(write(BINARIES[layout], name)), of_sos(SOS))


def test_an_impulse_response_in_a_sound_file(write):
    loaded = load_design(write(saved(soundfile.write, TAPS, 48000, "DOUBLE", format="WAV")))
    assert (loaded.design.system.b, loaded.design.fs) == (tuple(TAPS), 48000)


@pytest.mark.parametrize(
    ("content", "rate"),
    [
        ("% Sample Rate : 44.1 kHz\nNumerator:\n0.5\n0.25", 44100),
        ("% Sample Rate : N/A (normalized frequency)\nNumerator:\n0.5\n0.25", None),
        ("/* sampling frequency: 2000 Hz */ double h[] = {0.5, 0.25};", 2000),
        ("#define SAMPLE_RATE 16000\nfloat h[] = {0.5, 0.25};", 16000),
        ("Fs = 48e3;\nb = [0.5 0.25];", 48000),
        (saved(np.savez, ba=[B, A], f_S=48.0, freq_specs_unit="kHz"), 48000),
        (saved(np.savez, ba=[B, A], f_S=1.0, freq_specs_unit="f_S"), None),
    ],
    ids=range(7),
)
def test_the_sample_rate_is_read_where_a_file_states_it(content, rate, write):
    assert load_design(write(content)).design.fs == rate


def test_another_rate_is_reported():
    loaded = load_design(DATA / "gnuradio.csv", fs=16000)
    assert loaded.design.fs == 16000
    assert "designed for 8000 Hz" in loaded.warnings[0]


def test_a_decimator_keeps_its_factor(write):
    design = load_design(write("% Decimation Factor : 4\nNumerator:\n0.5\n0.25")).design
    assert (design.up, design.down) == (1, 4)


def test_open_signs_name_the_option_that_settles_them(write):
    path = write("0.2, 0.4, 0.2, -0.4, 0.2\n0.3, 0.6, 0.3, -0.1, 0.5")
    assert "--feedback-signs" in load_design(path).warnings[0]
    settled = load_design(path, feedback_signs="reversed")
    assert_response(settled, of_sos([[0.2, 0.4, 0.2, 1, 0.4, -0.2], [0.3, 0.6, 0.3, 1, 0.1, -0.5]]))
    assert not settled.warnings


def test_an_unlikely_binary_point_names_the_option_that_settles_it(write):
    path = write(f"radix=10;\ncoefdata={row(WORDS // 8, ',')};")
    assert "--fraction-bits" in load_design(path).warnings[0]
    assert load_design(path, fraction_bits=12).design.system.b == tuple(WORDS // 8 / 4096)


def test_small_whole_numbers_mean_what_they_say(write):
    loaded = load_design(write("b = [1 2 1];"))
    assert loaded.design.system.b == (1, 2, 1)
    assert "--fraction-bits" in said(loaded)


@pytest.mark.parametrize(
    "text",
    [
        "Sample rate;8000\nTaps;3\n0,5\n0,25\n-0,125",
        "h0,0.5\nh1,0.25\nh2,-0.125",
        "h(0) = 0.5\nh(1) = 0.25\nh(2) = -0.125",
        "Taps: 16384, 8192, -4096",
        "#define COEFFS \\\n {0.5, 0.25, -0.125}",
    ],
)
def test_labels_neither_add_a_tap_nor_lose_one(text, write):
    assert load_design(write(text)).design.system.b == (0.5, 0.25, -0.125)


def test_the_word_after_a_directive_is_a_tap(write):
    assert_response(load_design(write(f"h .word {row(WORDS, ', ')}")), of_ba(WORDS / 32768))


def test_what_may_be_part_of_the_filter_is_not_passed_over_in_silence(write):
    assert "may give a gain" in said(load_design(write(f"Gain: 0.5\n{rows(SOS)}")))
    assert "denominator" in said(load_design(write("0.1\n0.1\n\n1\n-0.8")))


def test_json_with_two_forms_is_read_by_its_sections(write):
    both = {"b": B.round(2).tolist(), "a": A.round(2).tolist(), "sos": SOS.tolist()}
    assert_response(load_design(write(json.dumps(both))), of_sos(SOS))


def test_an_array_of_structs_is_not_taken_for_truncated(write):
    assert not load_design(write(f"biquad s[2] = {{ {{{rows(SOS, ',', '},{')}}} }};")).warnings


def test_several_arrays_need_a_choice(write):
    path = write("float low[] = {0.5, 0.5};\nfloat high[] = {0.5, -0.5};")
    with pytest.raises(Dsp25Error, match=r"low, high.*--variable"):
        load_design(path)
    assert load_design(path, variable="HIGH").design.system.b == (0.5, -0.5)
    with pytest.raises(Dsp25Error, match="Did you mean 'high'"):
        load_design(path, variable="hihg")


def test_a_table_with_two_stable_readings_needs_a_choice(write):
    table = [[0.1, 0.2, 0.3, 0.2, 0.15], [1, 0.3, 0.2, 0.1, 0.05]]
    path = write(rows(table))
    with pytest.raises(Dsp25Error, match="--read-as"):
        load_design(path)
    assert_response(load_design(path, read_as="ba"), of_ba(*table))
    assert_response(load_design(path, read_as="sos"), of_sos(np.insert(table, 3, 1, axis=1)))


def test_a_running_sum_is_read_as_its_taps(write):
    loaded = load_design(write("b = [1 0 0 0 -1]/4; a = [1 -1];"))
    assert loaded.design.system.b == (0.25,) * 4


def cut(name, mark):
    content = (DATA / name).read_bytes()
    return content[: content.rindex(mark)]


REFUSALS = {
    "": "empty",
    "\n \n": "empty",
    "{}": "empty",
    '{"b": []}': "empty",
    '{"b": [0, 0]}': "all zeros",
    '{"sos": []}': "empty",
    "b = [];": "empty",
    "just some words": "no coefficients",
    '{"b": [0.5, NaN]}': "value 2 of 'b' is NaN",
    '{"b": [0.5, 1e999]}': "infinite",
    '{"b": [0.5, null]}': "only numbers",
    '{"b": [0.5, "x"]}': "only numbers",
    '{"b": [1], "a": [0, 1]}': "a0 is zero",
    '{"b": [1], "b": [2]}': "twice",
    '{"sos": [[1, 2, 1, 1, 0.5]]}': "six numbers",
    '{"fs": -8000, "b": [1]}': "above 0",
    '{"fs": 8000, "sso": [[1, 0, 0, 1, 0, 0]]}': "Did you mean 'sos'",
    '{"fs": 8000, "b": [1], "aa": [1, 0.5]}': "Did you mean 'a'",
    '{"fs": 8000, "b": [0.5, 0.': "truncated",
    '{"b": [1], "a": [1, -2.5, 1.2]}': "unstable",
    '{"b": [1], "a": [1, -1.000001]}': "unstable",
    '{"zeros": [], "poles": [[0.5, 0.5]]}': "no conjugate",
    '{"b":' + "[" * 5000 + "]" * 5000 + "}": "limit",
    "0.5\nNaN\n0.25": "line 2.*NaN",
    "0.5\n#NUM!\n0.25": "line 2.*NaN",
    "0,5\n#NV\n0,25": "line 2.*NaN",
    "0.5\n0.25\nErr:502": "line 3.*NaN",
    "b,0.1,0.2\n0.3,0.4": "line 2 has values but no label",
    "[0.1 0.2]\n[0.3 0.4 0.5]": "different lengths",
    "type = lowpass\ncutoff = [\n1000,\n1400,\n]": "not valid TOML",
    "0.5\n0.2x\n0.25": "line 2.*not a number",
    "0.5\nword\n0.25": "line 2.*not a number",
    "0.5\n0.25\n1e": "line 3.*not a number",
    "12,5\n7,25": "decimal comma",
    "b = [0.5 NaN];": "NaN",
    "b = [0.5 0.25\n": "truncated",
    "b = [0.1, 0.2, ..., 0.2, 0.1]": "truncated",
    "[b, a] = butter(2, 0.1);": "not run",
    "b = fir1(10, 0.2);\nx = [1, 2]": "not run",
    "b = [1 2 1];\nb(2) = 3;": "line 2.*changed",
    "b = [0.1 0.2 0.1]; a = [1 1.5 -0.7];": "--feedback-signs reversed",
    "restype,fir\nntaps,3\ntaps,0.5,0.25": "truncated",
    "restype,fir\ntaps,(0.5+0.1j),(0.25-0.2j)": "complex",
    "% Filter Length : 3\nNumerator:\n0.5\n0.25": "truncated",
    "% Filter Structure : Lattice Allpass\n% Coefficient Format: Decimal": "Convert",
    "radix=16;\ncoefdata=12,\nxyz;": "line 3",
    rows(SOS, ",")[:-25]: "truncated",
    "0.001\n" * 32769: "limit of 32768",
    " " * (1 << 21) + "1": "limit of 2 MiB",
    cut("fdacoefs.h", b"const int DL"): "truncated",
    cut("fdacoefs.h", b"}"): "truncated",
    cut("taps.h", b"4.8"): "truncated",
    cut("taps.coe", b"009e"): "truncated",
    cut("minidsp.txt", b"a2"): "truncated",
    cut("minidsp.txt", b"b0"): "truncated",
    cut("sections.fcf", b"Scale"): "truncated",
    cut("sections.fcf", b"0.833"): "truncated",
    cut("pasted.m", b"]"): "truncated",
    cut("sections-excel.csv", b";0,83"): "truncated",
    BINARIES["npy sections"][:-8]: "truncated",
    BINARIES["npz"][:-30]: "truncated",
    BINARIES["mat sections"][:-12]: "truncated",
    b"MATLAB 7.3 MAT-file": "-v7",
    saved(np.save, np.array([{"b": 1}])): "pickled",
    pickle.dumps({"b": [1]}): "pickle",
    bytes(range(256)): "not a known kind",
}


@pytest.mark.parametrize(("content", "cause"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_bad_files_are_refused_with_the_cause(content, cause, write):
    with pytest.raises(Dsp25Error, match=f"input.txt: .*{cause}"):
        load_design(write(content))
