import math

import numpy as np
import pytest
from scipy import signal

from dsp25.measure.accuracy import best_alignment, measure_accuracy, nearest_words

NOISE = np.random.default_rng(1).uniform(-0.25, 0.25, 20_000)


def test_rounding_uniform_noise_gives_six_decibels_a_bit():
    accuracy = measure_accuracy(nearest_words(NOISE), NOISE)
    assert accuracy.snr_db == pytest.approx(20 * math.log10(2**14), abs=0.1)
    assert accuracy.limit_snr_db == accuracy.snr_db
    assert accuracy.shortfall_db == 0


def test_truncation_has_half_a_step_of_bias_and_four_times_the_power():
    accuracy = measure_accuracy(np.floor(NOISE * 32768).astype(np.int16), NOISE)
    assert accuracy.bias_steps == pytest.approx(-0.5, abs=0.01)
    assert accuracy.shortfall_db == pytest.approx(10 * math.log10(4), abs=0.1)


def test_the_limit_clips_as_an_output_must():
    accuracy = measure_accuracy(np.array([32767, -32768], np.int16), np.array([2.0, -2.0]))
    assert accuracy.clipped == 2
    assert accuracy.limit_snr_db == pytest.approx(6.02, abs=0.01)


def test_silence_has_no_snr_and_an_exact_output_an_infinite_one():
    assert math.isnan(measure_accuracy(np.zeros(4, np.int16), np.zeros(4)).snr_db)
    assert measure_accuracy(np.array([16384], np.int16), np.array([0.5])).snr_db == math.inf


@pytest.mark.parametrize(("delay", "gain"), [(0, 0.5), (1, 1.0), (7, -2.0), (-3, 1.0)])
def test_delay_and_gain_are_found_in_a_narrow_band_signal(delay, gain):
    reference = signal.lfilter(*signal.butter(2, 0.02), NOISE)
    found = best_alignment(nearest_words(gain * np.roll(reference, delay)), reference)
    assert found.delay == delay
    assert found.gain == pytest.approx(gain, rel=1e-3)
