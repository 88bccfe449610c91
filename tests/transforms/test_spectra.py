"""Overlapping frames, polar outputs, the real inverse and larger primes, against NumPy."""

import numpy as np
import pytest
from scipy import signal

from dsp25 import report
from tests.transforms.support import bins, complex_noise, noise, run, worst


@pytest.mark.parametrize(
    "table",
    [
        {"fft": 7},
        {"fft": 11, "guard": True},
        {"fft": 49, "code": "looped"},
        {"fft": 77, "code": "looped"},
        {"fft": 44, "structure": "mixed-radix", "code": "looped"},
        {"fft": 308, "code": "looped"},
    ],
    ids=str,
)
def test_lengths_with_7_or_11(table):
    x = complex_noise((2, table["fft"]), 23000)
    assert worst(bins(x, **table) - np.fft.fft(x, norm="forward")) < 2.5


@pytest.mark.parametrize("length", [4, 6, 16, 28, 60, 600])
def test_the_real_inverse_is_numpys(length):
    spectra = complex_noise((3, length // 2 + 1), 23000)
    found, overflows = run(spectra, irfft=length, code="looped")
    assert worst(found - np.fft.irfft(spectra)) < 2.5
    assert overflows == 0


def test_a_guarded_real_inverse_only_clips():
    turns = np.exp(-2j * np.pi * np.outer(np.arange(16), np.arange(9)) / 16 + 0.01j)
    spectra = 32767 * (np.sign(turns.real) + 1j * np.sign(turns.imag))
    found, _ = run(spectra, irfft=16, guard=True)
    assert worst(found - np.minimum(np.fft.irfft(spectra), 32767)) < 4


def test_a_faint_signal_comes_back_through_block_floating_point():
    x = noise((4, 64), 20)
    there, _ = run(x, rfft=64, scaling="block")
    back, _ = run(there[:, :-1], irfft=64, scaling="block")
    assert worst(64 * back[:, :-1] * 2 ** (there[:, -1:] + back[:, -1:]) - x) < 0.05


@pytest.mark.parametrize("hop", [1, 12, 16])
def test_overlapping_frames_are_scipys_stft(hop):
    x = noise((12, hop), 30000)
    padded = np.pad(x.ravel(), (32 - hop, 0))
    exact = (
        signal.stft(padded, window="hann", nperseg=32, noverlap=32 - hop, boundary=None)[2].T / 2
    )
    assert worst(bins(x, rfft=32, hop=hop, window="hann") - exact) < 2.5
    found = bins(x, goertzel=[3, 9], length=32, fs=32, hop=hop, window="hann")
    assert worst(found - exact[:, [3, 9]]) < 1


def test_a_symmetric_window_is_numpys():
    x = noise((2, 16), 30000)
    exact = np.fft.rfft(x * np.hamming(16), norm="forward")
    assert worst(bins(x, rfft=16, window="hamming", symmetric=True) - exact) < 2


def polar(points, output):
    """A constant frame puts its value, exactly, in bin 0."""
    frames = np.repeat(points[:, None], 4, axis=1)
    return run(frames, fft=4, scaling="halve", output=output)[0][:, 0]


def test_polar_outputs_hold_from_one_step_to_full_scale():
    rng = np.random.default_rng(2)
    spread = 2 ** rng.uniform(0, 14.99, 300) * np.exp(2j * np.pi * rng.random(300))
    points = np.round([*spread, 1, 1j, -1, -1j, 32767, -32768j + 1j, 100 + 100j, -7 - 7j])
    assert worst(polar(points, "magnitude") - abs(points)) < 1.5
    turned = np.exp(1j * np.pi * polar(points, "phase") / 32768)
    assert worst(np.angle(turned / points)) * 32768 / np.pi < 1.2
    assert worst(polar(points, "decibels") / 128 - 20 * np.log10(abs(points) / 32768)) < 0.006


def test_silence_has_no_size_no_angle_and_the_lowest_level():
    found = [run(np.zeros(64), rfft=64, output=name) for name in ("magnitude", "phase", "decibels")]
    (size, _), (angle, _), (level, _) = found
    assert not size[:, :-1].any()
    assert not angle.any()
    assert np.all(level < -250 * 128)
    assert [overflows for _, overflows in found] == [0, 0, 0]


def test_bins_far_under_one_step_keep_their_level():
    x = noise((3, 64), 3)
    exact = abs(np.fft.rfft(x * signal.get_window("hann", 64), norm="forward"))
    sizes, _ = run(x, rfft=64, window="hann", output="magnitude")
    levels, _ = run(x, rfft=64, window="hann", output="decibels")
    assert exact.max() < 0.5
    assert sizes[:, :-1] * 2 ** sizes[:, -1:] == pytest.approx(exact, abs=5e-4)
    assert 32768 * 10 ** (levels / 128 / 20) == pytest.approx(exact, abs=5e-4)


@pytest.mark.parametrize(
    "table",
    [
        {"fft": 14},
        {"rfft": 44},
        {"irfft": 32},
        {"irfft": 12, "scaling": "block"},
        {"rfft": 32, "hop": 24, "window": "hann"},
        {"rfft": 32, "output": "magnitude"},
        {"rfft": 32, "output": "phase"},
        {"fft": 16, "output": "decibels"},
        {"chain": [{"b": [0.3, 0.5, 0.2]}, {"rfft": 32, "hop": 16, "output": "phase"}]},
        {"goertzel": [1, 3], "length": 16, "fs": 16, "output": "magnitude", "hop": 8},
    ],
    ids=str,
)
def test_predicted_noise_is_within_a_decibel(table):
    found = report(table, noise(2000).astype(np.int16), engine="interpreter")
    assert found.snr_db == pytest.approx(found.predicted_snr_db, abs=1)
