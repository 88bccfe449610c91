"""What the report finds in generated filters, set against theory and SciPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from dsp25.generation import generate
from dsp25.measure import headroom
from dsp25.reports.reporting import report
from simulator.errors import Dsp25Error
from tests.reports.conftest import SHORT_NOISE, SMOOTHER, SPEECH_BAND, finding, topics

# The first section peaks at 4, and the second brings the gain back under 1.
LOUD_INSIDE = {"sos": [[2, 0, 0, 1, -0.5, 0], [0.1, 0, 0, 1, -0.25, 0]]}
UNSCALED = {"scaling": "none", "keep_order": True, "structure": "df1", "precision": "single"}


@pytest.mark.parametrize(
    "design",
    [
        {"sos": signal.ellip(6, 0.5, 60, 0.3, output="sos")},
        {"sos": signal.cheby1(2, 0.5, [0.5, 40], "band", fs=500, output="sos")},
        {"sos": signal.butter(4, 150, fs=48000, output="sos")},
        {"b": signal.firwin(101, 0.2)},
        {"fs": 8000, "up": 3, "down": 2},
    ],
)
def test_predicted_and_measured_snr_agree_on_the_default_signal(design):
    result = report(design)
    assert result.snr_db == pytest.approx(result.predicted_snr_db, abs=1)
    assert {found.topic for found in result.findings if found.severity != "note"} <= {"dead-band"}


def test_an_impulse_gives_the_taps_and_says_that_the_model_does_not_apply():
    result = report(SMOOTHER, [0.5] + [0] * 299)
    assert result.output[:4].tolist() == [8192, 4096, -2048, 0]
    assert result.snr_db == np.inf
    assert "does not apply" in finding(result, "prediction").text


def test_the_advice_for_a_poor_snr_comes_true():
    design = {"b": [0.0032, 0, -0.0032], "a": [1, -1.9934, 0.9936]}
    poor = report(design, SHORT_NOISE, structure="df1", precision="single")
    best = report(design, SHORT_NOISE, min_snr="max")
    assert poor.grade == "problems"
    assert f"gives {best.snr_db:.1f} dB" in finding(poor, "snr").advice


def test_the_advice_for_a_blown_budget_comes_true():
    design = SPEECH_BAND | {"fs": 200_000}
    slow = report(design, SHORT_NOISE, precision="double")
    assert "--cycle-budget 50, with no other option, fits" in finding(slow, "real-time").advice
    assert report(design, SHORT_NOISE, cycle_budget=50).passed


def test_an_overflow_has_its_node_its_line_and_its_first_sample():
    words = np.concatenate([np.zeros(100), np.full(300, 0.3)])
    first = np.argmax(signal.lfilter([2], [1, -0.5], words) >= 1)
    result = report(LOUD_INSIDE, words, **UNSCALED)
    (site,) = result.to_json()["overflow_sites"]
    assert (site["first_sample"], site["count"]) == (first, 400 - first)
    inner, *_ = result.to_json()["nodes"]
    assert (inner["name"], inner["bound"]) == (site["node"], pytest.approx(4, rel=1e-3))
    assert f"node {site['node']} (line {site['line']})" in result.verdict
    generated = generate(LOUD_INSIDE, **UNSCALED)
    assert generated.image.lines[site["address"]].number == site["line"]
    assert report(LOUD_INSIDE, words).overflows == 0


@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
def test_an_overflow_is_found_beyond_the_stretch_that_the_model_watches(monkeypatch, overflow):
    monkeypatch.setattr(headroom, "MODEL_SAMPLES", 200)
    words = np.concatenate([np.zeros(1000), np.full(20, 0.6), np.zeros(500)])
    result = report(LOUD_INSIDE, words, overflow=overflow, **UNSCALED)
    assert result.to_json()["overflow_sites"][0]["first_sample"] == 1000


def test_the_worst_case_input_reaches_the_l1_bound(cli, design_file):
    name = design_file(SPEECH_BAND)
    result = cli("report", name, "-i", SHORT_NOISE, "--worst-case", "worst.raw", "--json")
    reported = json.loads(result.stdout)
    l1 = np.abs(signal.sosfilt(SPEECH_BAND["sos"], signal.unit_impulse(2000))).sum()
    worst = np.frombuffer(Path("worst.raw").read_bytes(), "<i2") / 32768
    assert np.abs(signal.sosfilt(SPEECH_BAND["sos"], worst)).max() == pytest.approx(l1, rel=1e-3)
    assert reported["safe_input_peak"] == pytest.approx(1 / l1, rel=1e-3)
    for case in reported["worst_cases"]:
        assert case["peak"] == pytest.approx(case["bound"], rel=1e-2)


def test_clipping_says_how_far_to_lower_the_input():
    result = report({"b": [0.9] * 4}, np.full(300, -1.0))
    assert result.overflows == 299
    assert "3.6 times full scale" in result.verdict
    assert "11.2 dB" in finding(result, "clipping").advice


@pytest.mark.parametrize(("pole", "period"), [(0.96, 1), (-0.96, 2)])
def test_a_first_order_limit_cycle_fills_its_dead_band(pole, period):
    options = UNSCALED | {"rounding": "round", "error_feedback": False}
    result = report({"b": [0.03], "a": [1, -pole]}, SHORT_NOISE, **options)
    largest = result.to_json()["limit_cycles"][0]
    assert (largest["kind"], largest["period"]) == ("zero-input", period)
    assert largest["amplitude_steps"] == int(0.5 / (1 - abs(pole)))


@pytest.mark.parametrize("overflow", ["wrap", "saturate"])
def test_wrapping_sustains_an_overflow_oscillation_and_saturation_does_not(overflow):
    # A second-order section that wraps can oscillate when |a1| + |a2| > 1.
    design = {"b": [0.1], "a": [1, -1.8, 0.9]}
    result = report(design, SHORT_NOISE, overflow=overflow, **UNSCALED)
    assert ("overflow-oscillation" in topics(result, "problem")) == (overflow == "wrap")


def test_the_specification_is_checked_on_the_quantised_coefficients():
    taps = signal.firwin(41, 1000, fs=8000)
    design = {
        "fs": 8000,
        "b": taps,
        "limit": [{"name": "stop", "band": [1500, 4000], "max_db": -50}],
    }
    assert report(design, SHORT_NOISE).to_json()["specification"][0]["passed"]

    generated = generate(design, structure="direct", coefficient_bits=6)
    coarse = report(design, [-1.0] + [0] * 299, structure="direct", coefficient_bits=6)
    _, response = signal.freqz(coarse.output / -32768, worN=np.linspace(1500, 4000, 4000), fs=8000)
    (band,) = coarse.to_json()["specification"]
    assert band["highest_db"] == pytest.approx(20 * np.log10(np.abs(response).max()), abs=0.1)
    assert (band["passed"], coarse.cycles_per_sample) == (False, generated.cycles_per_sample)
    assert finding(coarse, "specification").advice == "Use longer words."


def test_the_stability_margin_is_the_nearest_poles():
    fields = report(SPEECH_BAND, SHORT_NOISE).to_json()
    radius = np.abs(signal.sos2zpk(SPEECH_BAND["sos"])[1]).max()
    assert fields["stability_margin"] == pytest.approx(1 - radius, abs=1e-4)
    assert 0 < fields["largest_pole_move"] < 1e-3


@pytest.mark.parametrize(
    ("samples", "topic"),
    [("silence", "silence"), ([1000, 2000], "short-input"), ("noise:peak=0.0005", "faint")],
)
def test_an_input_that_cannot_show_much_gets_a_caution(samples, topic):
    assert topic in topics(report(SMOOTHER, samples), "caution")


def test_numpy_scalars_serve_as_options():
    plain = generate(SMOOTHER, fs=9000, coefficient_bits=8)
    assert generate(SMOOTHER, fs=np.int64(9000), coefficient_bits=np.int64(8)).image == plain.image


def test_exports_from_python_load_as_designs(tmp_path):
    generated = generate(SPEECH_BAND, precision="double")
    generated.save_realisation(tmp_path / "saved.json")
    generated.export_coefficients(tmp_path / "taps.json")
    assert generate(tmp_path / "saved.json").image == generated.image
    assert report(tmp_path / "taps.json", SHORT_NOISE).passed


@pytest.mark.parametrize("emit", ["routine", "interrupt"])
def test_every_form_of_output_is_measured_with_its_own_cycles(emit):
    result = report(SMOOTHER, SHORT_NOISE, emit=emit)
    assert result.cycles_per_sample == generate(SMOOTHER, emit=emit).cycles_per_sample
    assert result.snr_db > result.limit_snr_db - 7


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: report(SMOOTHER, []), Dsp25Error, "from 1 to"),
        (lambda: report(SMOOTHER, [0.1, np.nan]), Dsp25Error, "NaN"),
        (lambda: report([0.5, 0.5]), Dsp25Error, "cannot be a list"),
        (lambda: generate(SMOOTHER, fs=-1), Dsp25Error, "above 0"),
        (lambda: generate(SMOOTHER, presicion="double"), TypeError, "'precision'"),
    ],
)
def test_the_functions_name_what_is_wrong(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


LAST_GAIN = {
    "sections": '{"sos": [[1, 0, 0, 1, -0.3, 0], [1, 0, 0, 1, -0.37, 0], [0.44, 0, 0, 1, 0, 0]]}',
    "scale values": "SOS Matrix:\n1 0 0 1 -0.3 0\n1 0 0 1 -0.37 0\nScale Values:\n1\n1\n0.44\n",
}


@pytest.mark.parametrize("layout", LAST_GAIN)
def test_a_files_last_gain_stays_last_so_an_unscaled_overflow_is_named(layout, tmp_path):
    path, step = tmp_path / "design", np.full(300, 32000)
    path.write_text(LAST_GAIN[layout])
    assert report(path, step).overflows == 0
    unscaled = report(path, step, scaling="none", structure="df1")
    fields = unscaled.to_json()
    assert fields["nodes"][0]["bound"] == pytest.approx(1 / (1 - 0.3), rel=1e-3)
    assert fields["overflow_sites"][0]["node"] == "y1"
    # The compiler's forecast of this overflow is not repeated beside the measurement.
    assert "compiler" not in {finding.topic for finding in unscaled.findings}


def test_a_poor_snr_is_said_once():
    findings = report({"sos": signal.butter(4, 0.1, output="sos")}, data_bits=8).findings
    assert [finding.topic for finding in findings if "SNR" in finding.text] == ["snr"]


def test_a_node_that_is_safe_at_the_stated_input_peak_gets_no_caution():
    design = {"b": [2], "a": [1, -0.5]}
    assert report(design, SHORT_NOISE, input_peak=0.25).grade == "works"
    assert generate(design, input_peak=0.25).warnings == ()
    assert "2 times" in generate(design, input_peak=0.5, **UNSCALED, overflow="wrap").warnings[0]
