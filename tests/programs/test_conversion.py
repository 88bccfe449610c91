import numpy as np
import pytest
from scipy import integrate, signal

from tests.programs.harness import image_of, noise, run, sine, snr_db, words

INTERPOLATOR = 4 * signal.firwin(64, 0.25, window=("kaiser", 6))
BAND = signal.firwin(95, [8500, 11500], pass_zero=False, window=("kaiser", 5), fs=32000)


def power_below(error, share):
    """Of the band from 0 to that share of half the rate."""
    spectrum = signal.periodogram(error, window="hann", detrend=False)[1] / len(error)
    return spectrum[: round(share * len(spectrum))].sum()


def bits_gained(x, order):
    """Over rounding to 8 bits at the input's rate."""
    output = run(image_of("oversample.asm", ORDER=order), x).output
    assert not (output & 0xFF).any()
    error = output - signal.upfirdn(INTERPOLATOR, x, 4)[: len(output)]
    return np.log2(256**2 / 12 / power_below(error, 1 / 4)) / 2


def first_order_bits(x):
    total, v, bits = 0.0, 1, []
    for u in np.repeat(x / 65536, 32):
        total += u - v
        v = 1 if total >= 0 else -1
        bits.append(v)
    return np.array(bits)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_noise_shaping_gains_the_bits_that_theory_gives(order):
    share = integrate.quad(lambda f: (2 * np.sin(np.pi * f / 2)) ** (2 * order), 0, 1 / 4)[0]
    assert bits_gained(noise(2000), order) == pytest.approx(-np.log2(share) / 2, abs=0.08)


def test_oversampling_clips_and_recovers():
    x = np.r_[[32767] * 40, [-32768] * 40, noise(60)]
    result = run("oversample.asm", x)
    exact = signal.upfirdn(INTERPOLATOR, x, 4)[: 4 * len(x)].clip(-32768, 32767)
    assert abs(result.ports[2] - exact)[-100:].max() < 3
    assert abs(result.output - result.ports[2]).max() <= 512


def test_the_first_order_modulator_equals_the_float_loop_and_keeps_the_mean():
    x = noise(60, peak=1)
    bits = run("sigma_delta_first.asm", x).output
    assert np.array_equal(bits, 16384 * first_order_bits(x))
    assert abs(bits.reshape(-1, 32).mean(axis=1) - x / 4).max() <= 2048


def test_undersampling_moves_the_band_down_and_stops_the_rest():
    x = noise(2000)
    assert snr_db(run("undersample.asm", x).output, signal.lfilter(BAND, 1, x)[::4]) > 65
    x = words(0.25 * (sine(9300, 3400, fs=32000) + sine(2000, 3400, fs=32000)))
    levels = abs(np.fft.rfft(run("undersample.asm", x).output[-800:])) / 400 / 8192
    assert levels[130] == pytest.approx(1, abs=0.01)
    assert np.delete(levels, 130).max() < 0.003
