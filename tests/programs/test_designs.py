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


def state_variable(x):
    f, q = 2 * np.sin(np.pi / 20), np.sqrt(2)
    return signal.lfilter([0, f * f], [1, f * f + f * q - 2, 1 - f * q], x)


REFERENCES = {
    "speech-bandpass": lambda x: signal.lfilter(*signal.butter(2, [0.25, 0.35], "bandpass"), x),
    "pre-emphasis": lambda x: signal.lfilter([1, -0.9], 1, x),
    "fir-lowpass": lambda x: signal.lfilter(signal.firwin(31, 0.25, scale=False), 1, x),
    "crossover-low": crossover("lowpass"),
    "crossover-high": crossover("highpass"),
    "equaliser": equaliser,
    "ecg": ecg,
    "lattice": lambda x: signal.lfilter([1], [1, 0.78, 0.54, 0.2], x),
    "state-variable": state_variable,
    "echo": lambda x: signal.lfilter([0.5], [1, *[0] * 2999, -0.5], x),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_generated_code_matches_scipy(name):
    x = noise(8000)
    assert snr_db(filtered(name, x), REFERENCES[name](x)) > 57


def test_the_exact_kinds_are_within_a_rounding_of_scipy():
    x = noise(3000, peak=0.003).astype(float)
    moving = np.polynomial.polynomial.polypow(np.ones(10) / 10, 3)
    expected = {
        "pid": 0.8 * x + 0.02 * np.cumsum(x) + signal.lfilter([1, -1], [1, -0.5], x),
        "resonance": signal.lfilter([0, 0.5**0.5], [1, -(2**0.5), 1], x),
        "cic": signal.lfilter(moving, 1, x)[::10],
        "average": signal.lfilter(np.ones(1500) / 1500, 1, x),
    }
    for name, exact in expected.items():
        assert abs(filtered(name, x) - exact).max() < 0.55, name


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


def test_stereo_crossover_keeps_its_channels_apart():
    x, tuned = noise(4000), 2 * 44100 * np.tan(np.pi * 1000 / 44100)
    halves = [signal.bilinear(b, np.poly([-tuned] * 2), 44100) for b in ([tuned**2], [-1, 0, 0])]
    expected = [signal.lfilter(*half, x[side::2]) for side in (0, 1) for half in halves]
    for lane, wanted in zip(
        transformed("stereo-crossover", x).reshape(-1, 4).T, expected, strict=True
    ):
        assert snr_db(lane, wanted) > 57


def test_hilbert_pair_gives_a_tones_envelope():
    pairs = transformed("hilbert-pair", words(0.5 * sine(700, 200))).reshape(-1, 2)[30:]
    assert np.hypot(*pairs.T.astype(float)) == pytest.approx(16384, rel=0.01)


@pytest.mark.parametrize(
    ("name", "fs", "alias", "down_db"),
    [("decimator-240k", 240000, 17500, 46), ("cd-to-telephone", 44100, 4530, 60)],
)
def test_a_split_decimator_keeps_speech_and_stops_an_alias(name, fs, alias, down_db):
    phase = 2 * np.pi * np.arange(fs // 20) / fs
    y = transformed(name, words(0.8 * np.r_[np.sin(3000 * phase), np.sin(alias * phase)]))
    speech, stopped = (np.std(y[at : at + 160]) / 32768 / 0.8 * np.sqrt(2) for at in (200, 600))
    assert speech == pytest.approx(1, abs=0.05)
    assert 20 * np.log10(stopped) < -down_db


def test_vibration_analyser_matches_scipy():
    x = noise(2100)
    taps = load_design(DESIGNS / "vibration.toml").design.outputs[0].filters[1].system.b
    slow = signal.upfirdn(taps, signal.lfilter(*signal.butter(2, 20, "high", fs=8000), x), 1, 8)
    expected = np.fft.rfft(slow[:256].reshape(2, 128) * signal.get_window("hann", 128)) / 128
    assert abs(transformed("vibration", x) - expected.view(float).ravel()).max() < 3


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
