"""Reports on chains, channels and several outputs, set against SciPy."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import dsp25
from codegen.designs import FilterDesign, Output, Rational
from dsp25.measure.accuracy import nearest_words
from dsp25.measure.chains import measure_tones, worst_chain_input
from dsp25.signals import default_noise
from tests.reports.conftest import finding, topics

LOW, HIGH = (signal.butter(2, 0.2, kind, output="sos") for kind in ("lowpass", "highpass"))
FIRST, SECOND = signal.firwin(15, 0.3), signal.firwin(21, 0.4)
CROSSOVER = {
    "fs": 8000,
    "channels": 2,
    "output": [{"name": "woofer", "sos": LOW}, {"name": "tweeter", "sos": HIGH}],
}
CHAIN = {"fs": 12_000, "chain": [{"b": FIRST, "down": 3}, {"b": SECOND, "down": 2}]}
WORDS = default_noise(3600)


def snr_db(exact, output):
    return 10 * np.log10(np.sum(np.abs(exact) ** 2) / np.sum(np.abs(output - exact) ** 2))


def through_chain(x):
    return signal.lfilter(SECOND, 1, signal.lfilter(FIRST, 1, x)[::3])[::2]


def test_a_stereo_wav_goes_through_a_crossover_in_report_and_in_run(cli, design_file):
    stereo = np.column_stack([WORDS, WORDS[::-1] // 64])
    soundfile.write("in.wav", stereo, 8000)
    name = design_file(CROSSOVER)
    reported = json.loads(cli("report", name, "-i", "in.wav", "--json").stdout)
    cli("gen", name, "-o", "x.asm")
    ran = json.loads(cli("run", "x.asm", "-i", "in.wav", "-o", "out.wav", "--json").stdout)
    written, rate = soundfile.read("out.wav", dtype="int16")
    exact = np.column_stack([signal.sosfilt(s, x) for x in stereo.T for s in (LOW, HIGH)])

    assert (rate, written.shape) == (8000, exact.shape)
    assert reported["snr_db"] == pytest.approx(snr_db(exact, written))
    each = [snr_db(*pair) for pair in zip(exact.T, written.T, strict=True)]
    assert [lane["snr_db"] for lane in reported["lanes"]] == pytest.approx(each)
    assert reported["load_percent"] == pytest.approx(2 * ran["cycles_per_sample"] / 12.5)

    # The loud channel hides the quiet one in the figure for all, but not from a requirement.
    gated = dsp25.report(CROSSOVER, stereo, require_snr=min(each) + 1)
    assert gated.snr_db > min(each) + 1
    assert "channel 2" in finding(gated, "min-snr").text
    assert pickle.loads(pickle.dumps(gated)).verdict == gated.verdict


def test_the_advice_for_a_poor_output_is_about_that_output():
    design, tone = CROSSOVER | {"channels": 1}, 0.5 * np.sin(0.005 * np.arange(2000))
    found = finding(dsp25.report(design, tone, data_bits=12), "snr")
    best = dsp25.report(design, tone, min_snr="max").to_json()["lanes"][1]
    assert "tweeter" in found.text
    assert f"gives {best['snr_db']:.1f} dB" in found.advice


def test_a_chain_too_slow_names_its_costliest_block():
    result = dsp25.report(CHAIN | {"fs": 2e6}, WORDS)
    assert result.snr_db == pytest.approx(snr_db(through_chain(WORDS), result.output))
    assert "costs most is stage 1" in finding(result, "real-time").advice
    costs = dsp25.budget(CHAIN | {"fs": 2e6})
    assert not costs.fits
    assert max(costs.cycles_by_block, key=costs.cycles_by_block.get) == "stage 1"


def test_an_output_that_lags_is_measured_whole():
    result = dsp25.report(CHAIN | {"fs": 300_000}, WORDS)
    assert result.to_json()["lag_samples"] > 0
    assert result.passed
    assert result.output == pytest.approx(through_chain(WORDS), abs=3)


def test_a_limit_is_checked_on_the_whole_chain_with_its_aliases():
    # Tones near 4 kHz get through the first stage's skirt, and fold into the second's pass band.
    limit = {"name": "stop", "band": [1500, 6000], "max_db": -90}
    result = dsp25.report(CHAIN | {"limit": [limit]}, WORDS)
    hertz = np.linspace(1500, 6000, 4000)
    gains = signal.freqz(FIRST, 1, hertz, fs=12_000)[1] * signal.freqz(SECOND, 1, hertz, fs=4000)[1]
    (band,) = result.to_json()["specification"]
    assert band["highest_db"] == pytest.approx(20 * np.log10(np.abs(gains).max()), abs=0.2)
    assert "specification" in topics(result, "problem")


def test_tones_and_the_worst_input_follow_a_chain():
    first = FilterDesign(Rational(tuple(FIRST)), down=3)
    chain = Output((first, replace(first, system=Rational(tuple(SECOND)), down=2)))
    at, gains = measure_tones(lambda x: nearest_words(through_chain(x / 32768)), chain, 90, 1, 0)
    wanted = signal.freqz(FIRST, 1, at, fs=1)[1] * signal.freqz(SECOND, 1, 3 * at, fs=1)[1]
    assert gains == pytest.approx(np.abs(wanted), abs=1e-4)

    l1 = np.abs(np.convolve(FIRST, signal.upfirdn([1], SECOND, 3))).sum()
    assert through_chain(worst_chain_input(chain.filters, 100, 0.5))[-1] == pytest.approx(
        16384 * l1
    )


def test_a_last_transform_is_measured_against_numpy():
    design = {"fs": 12_000, "chain": [*CHAIN["chain"], {"fft": 16, "real": True}]}
    result = dsp25.report(design, WORDS)
    exact = np.fft.rfft(through_chain(WORDS)[:592].reshape(-1, 16)).ravel() / 16
    assert result.snr_db == pytest.approx(snr_db(exact, result.output.astype(float).view(complex)))
    assert result.snr_db == pytest.approx(result.predicted_snr_db, abs=1)
    assert "48 words" in finding(result, "input").text
    assert "Spectrum and error" in result.to_text(detail=True)


def test_an_overflow_in_a_system_names_its_channel():
    loud = {"channels": 2, "sos": [[2, 0, 0, 1, -0.5, 0], [0.1, 0, 0, 1, -0.25, 0]]}
    stereo = np.column_stack([np.zeros(300), np.full(300, 0.3)])
    result = dsp25.report(loud, stereo, scaling="none", keep_order=True, structure="df1")
    first = np.argmax(signal.lfilter([2], [1, -0.5], stereo[:, 1]) >= 1)
    (site,) = result.to_json()["overflow_sites"]
    assert (site["node"], site["first_sample"]) == ("c2_y1", 2 * first + 1)


def test_a_comparison_of_a_system_can_be_reproduced():
    (row,) = dsp25.compare(CROSSOVER, WORDS, structure="df2", precision="single").candidates
    again = dsp25.report(CROSSOVER, WORDS, structure="df2", precision="single")
    assert (row.snr_db, row.load_percent) == (again.snr_db, again.load_percent)
    assert dsp25.budget(CROSSOVER, structure="df2", precision="single").cost.load_percent == (
        row.load_percent
    )
    text = again.to_text(detail=True)
    assert all(f"Impulse response: {name}" in text for name in ("woofer", "tweeter"))


def test_a_users_stereo_program_is_measured_against_its_design():
    design = {"fs": 8000, "channels": 2, "b": [0.5, 0.25]}
    own = dsp25.report_program(dsp25.generate(design), WORDS, design=design)
    usual = dsp25.report(design, WORDS)
    assert (own.snr_db, own.load_percent) == pytest.approx((usual.snr_db, usual.load_percent))


def test_one_output_that_rounds_to_nothing_is_not_hidden_by_the_other():
    report = dsp25.report({"output": [{"b": [0.5, 0.25]}, {"b": [1e-5, 1e-5]}]})
    [faint] = [finding for finding in report.findings if finding.topic == "faint"]
    assert (report.grade, "output 2" in faint.text) == ("cautions", True)
