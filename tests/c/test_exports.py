"""Exported headers: what they say of plain Q15 code, and their tables in CMSIS-DSP itself."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dsp25
from dsp25.signals import default_noise
from tests.compiler.designs import snr_db

NOISE = default_noise()
SOS = signal.ellip(5, 1, 50, 0.3, output="sos")
TAPS = [0.5, 0.25, -0.125, 0.1, -0.03]
NARROW = {"fs": 48000, "type": "lowpass", "order": 2, "cutoff": 100}
KINDS = {"q15": (np.int16, 1, 50), "q31": (np.int32, 65536, 100), "f32": (np.float32, 1, 100)}


@pytest.fixture
def cmsis():
    return pytest.importorskip("cmsisdsp")


@pytest.fixture
def export(tmp_path):
    def written(design, form=None):
        warnings = dsp25.generate(design).export_coefficients(tmp_path / "f.h", format=form)
        return (tmp_path / "f.h").read_text(), warnings

    return written


def table_of(text, kind):
    values = re.search(r"= \{(.*?),\s*\}", text, re.S)[1].replace("f", "").split(",")
    macros = {key: int(value) for key, value in re.findall(r"#define \w+?_([A-Z]+) (\d+)\n", text)}
    return np.array(values, float).astype(KINDS[kind][0]), macros


def through(function, instance, kind, words):
    dtype, scale, _ = KINDS[kind]
    return function(instance, (words.astype(float) * scale).astype(dtype)).astype(float) / scale


@pytest.mark.parametrize("kind", KINDS)
def test_biquads_run_in_cmsis_with_the_stated_snr(cmsis, export, kind):
    text, _ = export({"sos": SOS}, f"cmsis-{kind}")
    table, macros = table_of(text, kind)
    instance = getattr(cmsis, f"arm_biquad_casd_df1_inst_{kind}")()
    shift = [macros["SHIFT"]] if kind != "f32" else []
    state = np.zeros(4 * macros["STAGES"], table.dtype)
    getattr(cmsis, f"arm_biquad_cascade_df1_init_{kind}")(
        instance, macros["STAGES"], table, state, *shift
    )
    output = through(getattr(cmsis, f"arm_biquad_cascade_df1_{kind}"), instance, kind, NOISE)
    exact = signal.sosfilt(SOS, NOISE.astype(float))
    assert snr_db(exact, output) > KINDS[kind][2]
    if kind != "f32":
        stated = float(re.search(r"SNR of (\S+) dB on", text)[1])
        assert snr_db(exact, np.round(output)) == pytest.approx(stated, abs=0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rates", [{}, {"down": 3}, {"up": 3}], ids=str)
def test_taps_run_in_cmsis(cmsis, export, kind, rates):
    text, _ = export({"b": TAPS, **rates}, f"cmsis-{kind}")
    table, macros = table_of(text, kind)
    name = re.search(r"arm_fir\w*?(?=_init)", text)[0]
    instance, words = getattr(cmsis, f"{name}_instance_{kind}")(), NOISE[:600]
    sizes = {"down": [len(table), 3], "up": [3, len(table)], None: [len(table)]}
    phases = rates.get("up", 1)
    state = np.zeros(
        len(table) // phases + len(words) - (kind != "q15" or bool(rates)), table.dtype
    )
    getattr(cmsis, f"{name}_init_{kind}")(instance, *sizes[next(iter(rates), None)], table, state)
    output = through(getattr(cmsis, f"{name}_{kind}"), instance, kind, words)
    exact = signal.upfirdn(TAPS, words.astype(float), **rates)[: len(output)]
    assert macros["TAPS"] == len(table)
    assert len(output) >= 200
    assert snr_db(exact, output) > KINDS[kind][2]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("design", [{"sos": SOS}, {"b": TAPS}, {"b": TAPS, "up": 3}])
def test_a_cmsis_header_reads_back(export, tmp_path, kind, design):
    export(design, f"cmsis-{kind}")
    loaded, x = dsp25.load_design(tmp_path / "f.h"), NOISE[:300].astype(float)
    assert loaded.warnings == ()
    assert abs(dsp25.make_design(design).design.reference(x) - loaded.design.reference(x)).max() < 9


@pytest.mark.parametrize(
    ("design", "cause"),
    [({"b": [1.5, 0.2]}, "above 1"), ({"b": TAPS, "up": 2, "down": 3}, "both up and down")],
)
def test_what_cmsis_cannot_take_is_refused(export, design, cause):
    with pytest.raises(dsp25.Dsp25Error, match=cause):
        export(design, "cmsis-q15")


@pytest.mark.parametrize("form", [None, "cmsis-q15"])
def test_a_header_says_when_plain_q15_is_not_enough(export, form):
    text, [warning] = export(NARROW, form)
    assert "--target c" in warning
    assert "--target c" in " ".join(text.replace("*", " ").split())


def test_a_header_that_plain_q15_serves_has_no_warning(export):
    assert (
        export({"b": TAPS})[1]
        == export({"sos": signal.butter(2, [0.25, 0.35], "bandpass", output="sos")})[1]
        == ()
    )


def test_the_command_prints_the_warning(cli):
    cli("design", "--fs=48000", "--type=lowpass", "--order=2", "--cutoff=100", "-o", "low.toml")
    result = cli("gen", "low.toml", "-o", "low.asm", "--export", "low.h")
    assert "low.h: these coefficients need more than plain Q15" in result.stderr


def test_the_command_writes_a_cmsis_header_only_to_a_header(cli):
    Path("taps.json").write_text(json.dumps({"b": TAPS}))
    command = "gen", "taps.json", "-o", "taps.asm", "--export-format", "cmsis-q15"
    assert cli(*command, "--export", "taps.h").exit_code == 0
    table, _ = table_of(Path("taps.h").read_text(), "q15")
    assert table.tolist() == [0, -983, 3277, -4096, 8192, 16384]
    assert cli(*command, "--export", "taps.coe").exit_code == 2
