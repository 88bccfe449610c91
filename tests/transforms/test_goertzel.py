import numpy as np
import pytest
from scipy.signal import get_window

from simulator.errors import Dsp25Error
from tests.transforms.support import bins, generated, noise, run, worst

DTMF = {"goertzel": [852, 1209], "length": 205, "fs": 8000}


def test_the_textbook_bins_and_coefficients():
    made = generated(**DTMF)
    assert made.design.bins == (22, 31)
    assert "2 cos(w) = 1.5623" in made.source
    assert "2 cos(w) = 1.1631" in made.source


@pytest.mark.parametrize(("precision", "steps"), [("double", 0.8), ("single", 20)])
def test_bins_are_numpys(precision, steps):
    x = noise((4, 205), 32768)
    exact = np.fft.rfft(x, norm="forward")[:, [22, 31]]
    assert worst(bins(x, **DTMF, precision=precision) - exact) < steps


@pytest.mark.parametrize(
    ("length", "numbers"),
    [(4, [0, 1, 2]), (15, [7, 0, 5]), (64, [1, 16, 31, 32]), (1024, [1, 511])],
)
def test_the_input_that_grows_a_state_most_does_not_overflow_it(length, numbers):
    angles = 2 * np.pi * np.outer(numbers, np.arange(length)) / length
    x = 32760 * np.sign(np.concatenate([np.sin(angles), np.cos(angles)]))
    found = bins(x, goertzel=numbers, length=length, fs=length)
    assert worst(found - np.fft.rfft(x, norm="forward")[:, numbers]) < 2


def test_windowed_power():
    x = 20000 * np.cos(2 * np.pi * 852 / 8000 * np.arange(205))
    written, _ = run(x, **DTMF, window="hamming", output="power")
    magnitudes = np.sqrt(written[0, 0::2] * 65536 + written[0, 1::2] % 65536)
    exact = np.fft.rfft(x * get_window("hamming", 205), norm="forward")[[22, 31]]
    assert magnitudes == pytest.approx(np.abs(exact), abs=1)


def test_a_state_that_cannot_hold_its_bin_is_refused_or_warned_of():
    lowest = {"goertzel": 1, "length": 4096, "fs": 4096}
    with pytest.raises(Dsp25Error, match="Use double precision"):
        generated(**lowest, precision="single")
    assert "Bin 1 is too near an end" in str(generated(**lowest).notices[0])
