"""gen and report as a user runs them."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from codegen.options import TABLE
from dsp25.commands import gen
from tests.reports.conftest import SHORT_NOISE, SMOOTHER, SPEECH_BAND

FIXED_KEYS = {
    *("snr_db", "limit_snr_db", "predicted_snr_db", "cycles_per_sample", "max_sample_rate_hz"),
    *("load_percent", "overflows"),
}


def snr_db(reference, output):
    return 10 * np.log10(np.sum(reference**2) / np.sum((output - reference) ** 2))


@pytest.mark.parametrize("design", [{"fs": 8000, "b": signal.firwin(63, 0.3)}, SPEECH_BAND])
def test_gen_then_run_then_scipy_gives_the_reports_figures(cli, design_file, design):
    envelope = np.sin(np.linspace(0, 9, 4000)) ** 2
    words = (np.random.default_rng(3).laplace(0, 1500, 4000) * envelope).astype(np.int16)
    soundfile.write("in.wav", words, 8000)
    name = design_file(design)

    reported = json.loads(cli("report", name, "--input", "in.wav", "--json").stdout)
    assert cli("gen", name, "-o", "filter.asm").exit_code == 0
    ran = json.loads(cli("run", "filter.asm", "-i", "in.wav", "-o", "out.wav", "--json").stdout)

    x = words / 32768
    exact = (
        signal.sosfilt(design["sos"], x) if "sos" in design else signal.lfilter(design["b"], 1, x)
    )
    assert reported["snr_db"] == pytest.approx(snr_db(exact, soundfile.read("out.wav")[0]))
    assert reported["limit_snr_db"] == pytest.approx(snr_db(exact, np.rint(exact * 32768) / 32768))
    cycles = ran["cycles_per_sample"]
    assert reported["cycles_per_sample"] == cycles
    assert reported["max_sample_rate_hz"] == pytest.approx(1e7 / cycles)
    assert reported["load_percent"] == pytest.approx(100 * cycles / 1250)
    assert reported["overflows"] == 0


def test_the_default_report_is_short_and_opens_with_the_verdict(cli, design_file):
    lines = cli("report", design_file(SMOOTHER)).stdout.splitlines()
    assert lines[0].startswith("Works: SNR ")
    assert len(lines) < 20
    for label in ("SNR", "Cycles per sample", "Load", "Highest sample rate", "Memory", "Overflows"):
        assert any(line.startswith(label) for line in lines)


@pytest.mark.parametrize(
    ("design", "source"),
    [(SMOOTHER, "silence"), ({"b": [1]}, "impulse:samples=1"), ({"fft": 8}, "noise:samples=64")],
)
def test_json_is_strict_and_has_the_fixed_keys_whatever_the_input(cli, design_file, design, source):
    result = cli("report", design_file(design), "--input", source, "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout, parse_constant=pytest.fail).keys() >= FIXED_KEYS


def test_the_input_gives_the_rate_that_the_design_lacks(cli, design_file):
    name = design_file({"b": [0.5, 0.5]})
    soundfile.write("in.wav", np.arange(500, dtype=np.int16), 10_000)
    assert json.loads(cli("report", name, "-i", "step", "--json").stdout)["load_percent"] is None
    reported = json.loads(cli("report", name, "-i", "in.wav", "--json").stdout)
    assert reported["load_percent"] == pytest.approx(reported["cycles_per_sample"] / 10)


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        (["--min-snr", "60"], 0),
        (["--min-snr", "max"], 0),
        (["--min-snr", "200"], 1),
        (["--min-snr", "60", "-i", "noise:peak=0.001"], 1),
        (["--require-snr", "100"], 1),
        (["--min-snr", "60", "--require-snr", "20", "-i", "noise:peak=0.001"], 0),
        (["--min-snr", "10", "-i", "silence"], 1),
        (["--cycle-ns", "20000"], 1),
        (["--cycle-budget", "2"], 1),
        (["--min-snr", "nan"], 2),
        (["--structure", "latice"], 2),
        (["--delay", "1"], 2),
    ],
)
def test_exit_status(cli, design_file, flags, status):
    assert cli("report", design_file(SMOOTHER), "-i", SHORT_NOISE, *flags).exit_code == status


def test_a_blown_budget_still_gives_the_whole_report(cli, design_file):
    result = cli("report", design_file(SMOOTHER | {"fs": 2e6}), "-i", SHORT_NOISE, "--json")
    reported = json.loads(result.stdout)
    assert (result.exit_code, reported["passed"]) == (1, False)
    assert reported["spare_cycles"] == 5 - reported["cycles_per_sample"]
    assert "allows 5" in result.stderr


def test_overload_fails_a_build_only_when_strict(cli, design_file):
    arguments = ("report", design_file({"b": [0.9] * 4}), "-i", "step:peak=-1,samples=300")
    assert cli(*arguments).stdout.startswith("Has problems")
    assert (cli(*arguments).exit_code, cli(*arguments, "--strict").exit_code) == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gen", "absent.json", "-o", "kept"], "no such file"),
        (["gen", "design.json", "-o", "kept", "--min-snr", "200"], "dB"),
        (["gen", "design.json", "-o", "kept", "--export", "taps.doc"], ".coe"),
        (["gen", "design.json", "-o", "design.json"], "also an input"),
        (["gen", "design.json", "-o", "image.bin"], "dsp25 asm"),
        (["gen", "fft.json", "-o", "kept", "--data-bits", "8"], "for filters"),
        (["gen", "fft.json", "-o", "kept", "--export", "saved.json"], "Only a lone filter"),
        (["gen", "fft.json", "-o", "kept", "--min-snr", "120"], "cannot reach"),
        (["report", "design.json", "--html", "kept", "-i", "absent.wav"], "no such file"),
        (["report", "design.json", "--html", "kept", "--worst-case", "x.doc"], "x.doc"),
        (["compare", "design.json", "--csv", "kept", "--plot", "plot.gif"], ".png"),
    ],
)
def test_a_refusal_names_its_cause_and_loses_nothing(cli, design_file, arguments, cause):
    design_file(SMOOTHER)
    design_file({"fft": 8}, "fft.json")
    Path("kept").write_text("as it was")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*arguments)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_saved_realisation_gives_the_same_words(cli, design_file):
    options = ("--structure", "df2", "--rounding", "truncate", "--no-error-feedback")
    cli("gen", design_file(SPEECH_BAND), "-o", "a.asm", "--save", "saved.json", *options)
    again = cli("gen", "saved.json", "-o", "b.asm")
    cli("asm", "a.asm", "-o", "a.bin")
    cli("asm", "b.asm", "-o", "b.bin")
    assert again.stderr == ""
    assert Path("a.bin").read_bytes() == Path("b.bin").read_bytes()
    assert "not used" in cli("gen", "saved.json", "-o", "c.asm", "--precision", "double").stderr


def test_exported_coefficients_are_the_quantised_filter(cli, design_file):
    cli("gen", design_file(SMOOTHER), "-o", "a.asm", "--export", "taps.json", "--export", "taps.h")
    assert json.loads(Path("taps.json").read_text())["design"]["b"] == SMOOTHER["b"]
    assert "int16_t" in Path("taps.h").read_text()


def test_the_header_holds_a_command_that_makes_the_same_source(cli, design_file):
    flags = ("--fs", "9000", "--rom", "--scaling", "l2", "--keep-order", "--min-snr", "50")
    cli("gen", design_file(SPEECH_BAND), "-o", "a.asm", *flags)
    source = Path("a.asm").read_text()
    words = source.partition("Made by: dsp25 ")[2].partition("\n")[0].split()
    assert cli(*words, "-o", "-").stdout == source


def test_every_option_of_the_compiler_is_a_flag():
    assert TABLE.keys() <= {option.name for option in gen.command.params}


def test_a_program_given_as_the_design_is_pointed_to_its_flag(cli):
    cli("examples", "--copy", ".", "fir.asm")
    assert "dsp25 report DESIGN --program fir.asm" in cli("report", "fir.asm").stderr


@pytest.mark.parametrize("arguments", [("report", "ecg.toml"), ("run", "fir.asm")])
def test_the_advice_for_an_example_that_was_not_copied_comes_true(cli, arguments):
    advice = cli(*arguments).stderr.partition("Copy it first: dsp25 ")[2].split()
    assert advice[:2] == ["examples", "--copy"]
    cli(*advice)
    assert cli(*arguments, "-i", "noise:samples=300").exit_code == 0
    assert "example" not in cli(arguments[0], "mine.toml").stderr
