"""Each example design, compiled and run, against the same filter built directly with SciPy."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

from assembler.assemble import assemble_text
from dsp25 import generate
from dsp25.designs import load_design
from tests.compiler.designs import compiled as compile_filter
from tests.programs.harness import FOLDER, noise, run, sine, snr_db, words

DESIGNS = FOLDER / "designs"
EQUALISER = {100: 1, 200: 0.5, 400: -0.25, 1000: -0.4, 2500: 0.25, 6000: 0.5, 15000: 0.75}


@cache
def compiled(name):
    return compile_filter(load_design(DESIGNS / f"{name}.toml").design)


def filtered(name, x):
    return run(assemble_text(compiled(name).source), x).output


def crossover(kind):
    return lambda x: signal.sosfilt([*signal.butter(2, 1000, kind, fs=44100, output="sos")] * 2, x)


def equaliser(x):
    bands = {centre: signal.iirpeak(centre, 2, fs=44100) for centre in EQUALISER}
    return x + sum(EQUALISER[hertz] * signal.lfilter(*band, x) for hertz, band in bands.items())


def ecg(x):
    radius = 1 - np.pi * 4 / 600
    for hertz in (60, 120, 180):
        zeros = np.exp(2j * np.pi * hertz / 600 * np.array([1, -1]))
        b, a = np.poly(zeros), np.poly(radius * zeros)
        x = signal.lfilter(b * a.sum() / b.sum(), a, x)
    return signal.sosfilt(signal.cheby1(2, 0.5, [0.25, 40], "bandpass", fs=600, output="sos"), x)


REFERENCES = {
    "speech-bandpass": lambda x: signal.lfilter(*signal.butter(2, [0.25, 0.35], "bandpass"), x),
    "pre-emphasis": lambda x: signal.lfilter([1, -0.9], 1, x),
    "fir-lowpass": lambda x: signal.lfilter(signal.firwin(31, 0.25, scale=False), 1, x),
    "crossover-low": crossover("lowpass"),
    "crossover-high": crossover("highpass"),
    "equaliser": equaliser,
    "ecg": ecg,
}


@pytest.mark.parametrize("name", REFERENCES)
def test_generated_code_matches_scipy(name):
    x = noise(8000)
    assert snr_db(filtered(name, x), REFERENCES[name](x)) > 57


def test_crossover_halves_sum_flat_and_share_one_chip():
    x = noise(8192)
    total = filtered("crossover-low", x) + filtered("crossover-high", x)
    power_in, power_out = (signal.welch(wave, nperseg=1024)[1] for wave in (x, total))
    assert abs(10 * np.log10(power_out / power_in)[1:-1]).max() < 0.5
    assert sum(compiled(f"crossover-{half}").cycles_per_sample for half in ("low", "high")) < 226


def test_interpolator_keeps_a_tone_and_removes_its_images():
    output = filtered("interpolator", words(0.5 * sine(3000, 1000)))
    spectrum = abs(np.fft.rfft(output[-3200:])) / 1600 / 16384  # bins of 10 Hz
    assert len(output) == 4000
    assert 20 * np.log10(spectrum[300]) == pytest.approx(0, abs=0.2)
    assert 20 * np.log10(spectrum[[500, 1100, 1300]].max()) < -58


def transformed(name, x):
    source = generate(DESIGNS / f"{name}.toml").source
    return run(assemble_text(source), x).output


def test_fft_matches_numpy():
    x = noise(512)
    expected = np.fft.fft(x.astype(float).view(complex)) / 256
    assert snr_db(transformed("fft-256", x), expected.view(float)) > 55


def test_spectrum_analyser_matches_numpy():
    x = words(0.5 * sine(1010, 512) + 0.005 * sine(3000, 512))
    power = transformed("spectrum", x).astype(">i2").view(">i4")
    expected = abs(np.fft.rfft(x * signal.get_window("hann", 512))) / 512
    assert abs(np.sqrt(power) - expected).max() < 3


def test_spectrogram_matches_scipy_on_a_faint_signal():
    x = words(0.001 * sine(1010, 256) + 0.0003 * sine(3000, 256))
    levels = transformed("spectrogram", x).reshape(4, 65)[1:] / 128
    exact = abs(signal.stft(x / 32768, nperseg=128, boundary=None)[2].T) / 2
    assert abs(10 ** (levels / 20) - exact).max() < exact.max() / 1000


def test_synthesis_matches_numpy():
    x = noise(156)
    assert snr_db(transformed("synthesis", x), np.fft.irfft(x.astype(float).view(complex))) > 58


@cache
def heart_rate_counter():
    design = load_design(DESIGNS / "ecg.toml").design
    routine = compile_filter(design, emit="routine", name="ecg").source
    source = (FOLDER / "heart_rate.asm").read_text()
    return assemble_text(source.replace('        .include "ecg_filter.asm"', routine))


def heartbeats(times, height):
    """Gaussian P, QRS and T waves at these times in seconds, with hum, drift and noise."""
    t = np.arange(int(600 * (times[-1] + 0.5))) / 600
    waves = ((-0.16, 0.025, 0.12), (0, 0.01, 1), (0.03, 0.01, -0.25), (0.22, 0.04, 0.3))
    beats = sum(
        size * np.exp(-0.5 * ((t - time - offset) / width) ** 2)
        for time in times
        for offset, width, size in waves
    )
    hum = sum(0.1 / k * np.sin(2 * np.pi * 60 * k * t) for k in (1, 2, 3))
    return words(height * beats + hum + 0.05 * np.sin(t)) + noise(len(t), peak=0.002)


@pytest.mark.parametrize(("rate", "height"), [(40, 0.02), (40, 0.5), (72, -0.1), (180, 0.02)])
def test_heart_rate_is_counted(rate, height):
    times = np.arange(0.9, 12, 60 / rate)
    rates = run(heart_rate_counter(), heartbeats(times, height)).output
    assert abs(len(rates) - (np.sum(times > 1.5) - 1)) <= 1
    assert abs(rates[1:] - rate).max() <= 1 + rate // 60


def test_heart_rate_follows_each_interval_and_reports_a_stop():
    times = np.cumsum([1, 1, 0.5, 0.75, 1.2, 4, 1])
    rates = run(heart_rate_counter(), heartbeats(times, 0.2)).output
    assert rates.tolist() == pytest.approx([120, 80, 50, 0, 60], abs=1)


def test_heart_rate_of_the_shipped_source_is_72():
    assert run(heart_rate_counter(), run("ecg_source.asm").output).output.tolist() == [72] * 9
