"""Each coder's output is what a decoder in NumPy makes of its code alone."""

import numpy as np
import pytest
from scipy import fft, signal

from tests.programs.harness import image_of, noise, run, sine, snr_db, words
from tests.programs.test_multirate import HIGH, LOW, split

WAVELET_DELAY = 42
LEVEL_OF = np.array([3, 3, 2, 2, 1, 1, 1, 1])  # each of wavelet.asm's eight words
_N = np.arange(64)
MDCT = np.sin((_N + 0.5) * np.pi / 64) * np.cos(np.outer(_N[:32] + 0.5, _N + 16.5) * np.pi / 32)


def vowel(count):
    """Noise through a resonance at 500 Hz, of peak 1/4: most of its power is low, as in speech."""
    x = signal.lfilter([1], [1, -1.75, 0.9], noise(count))
    return words(0.25 * x / abs(x).max())


def heavisine(count):
    """Donoho and Johnstone's sine with two jumps."""
    t = np.arange(count) / count
    return words(0.08 * (4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)))


def late_snr_db(output, x, delay):
    return snr_db(output[delay:], x[: len(output) - delay])


def merge(low, high):
    bands = ((LOW, low), (HIGH, high))
    return 2 * sum(signal.upfirdn(taps[::-1], band, 2)[: 2 * len(band)] for taps, band in bands)


def analysed(x):
    smooth, details = x, []
    for _ in range(3):
        smooth, detail = split(smooth)
        details.insert(0, detail.reshape(len(x) // 8, -1))
    return np.column_stack([smooth, *details])


def synthesised(blocks):
    smooth = blocks[:, 0]
    for columns, wait in ((slice(1, 2), 0), (slice(2, 4), 6), (slice(4, 8), 18)):
        smooth = merge(smooth, np.r_[np.zeros(wait), blocks[:, columns].ravel()][: len(smooth)])
    return smooth


def unpacked(code, bands, group, bits):
    """The frames that allocate.inc's code stands for, and the bits that each band was given."""
    stream, frames, shares = iter(code), [], []
    for first in stream:
        scales = 1 + np.array([first, *(next(stream) for _ in range(bands - 1))])
        shifts = scales.copy()
        for _ in range(bits * bands):
            shifts[shifts.argmax()] -= shifts.max() > 0
        frame = np.zeros((bands, group))
        for band in np.flatnonzero(scales - shifts):
            codes = np.array([next(stream) for _ in range(group)])
            assert set((codes >> scales[band] - shifts[band] - 1).tolist()) <= {0, -1}
            frame[band] = (codes << shifts[band]) + (1 << shifts[band]) // 2
        frames.append(frame)
        shares.append(scales - shifts)
    return np.array(frames), np.array(shares)


def mdct_of(x):
    return np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(32), x], 64)[::32] @ MDCT.T / 32


def overlap_added(frames):
    halves = 2 * frames.reshape(-1, 32) @ MDCT
    return (halves[:, :32] + np.r_[np.zeros((1, 32)), halves[:-1, 32:]]).ravel()


def test_idct_gives_back_the_input_of_dct8():
    x = noise(800)
    assert snr_db(run("idct8.asm", run("dct8.asm", x).output).output, x) > 72
    loud = words(np.sign(fft.idct(np.eye(8), norm="ortho"))).ravel()
    assert abs(run("idct8.asm", run("dct8.asm", loud).output).output - loud).max() <= 8


def test_idct_matches_scipy_and_clips():
    coefficients = noise(400, peak=0.5).reshape(-1, 8)
    expected = (fft.idct(coefficients, norm="ortho") * 8**0.5).clip(-32768, 32767)
    assert abs(run("idct8.asm", coefficients.ravel()).output - expected.ravel()).max() < 3


def test_dct_of_the_worked_case():
    """Four samples and their mirror image have the 4-point DCT in the even coefficients."""
    x = 1000 * np.array([10, 8, 10, 12, 12, 10, 8, 10])
    coefficients = run("dct8.asm", x).output
    assert coefficients[::2] / 500 == pytest.approx([20, -1.8478, 2, 0.7654], abs=0.002)
    assert abs(run("idct8.asm", coefficients).output - x).max() <= 2


def test_the_inverse_wavelet_gives_back_the_input():
    x = noise(800)
    coefficients = run("wavelet.asm", x).output
    y = run("wavelet_inverse.asm", coefficients).output
    assert late_snr_db(y, x, WAVELET_DELAY) > 70
    assert abs(y - synthesised(coefficients.reshape(-1, 8))).max() < 3


def test_wavelet_compression_keeps_the_large_details():
    x = heavisine(1024)
    result = run("wavelet_compress.asm", x)
    stream = iter(result.ports[2])
    blocks = np.array([[next(stream) if mask >> k & 1 else 0 for k in range(8)] for mask in stream])
    exact = analysed(x)
    exact[:, 1:] *= (abs(exact) * 2 ** (LEVEL_OF / 2) > 256)[:, 1:]
    assert abs(blocks - exact).max() < 3
    assert abs(result.output - synthesised(blocks)).max() < 3
    assert np.count_nonzero(blocks) < len(x) / 6
    assert late_snr_db(result.output, x, WAVELET_DELAY) > 45


def noisy_heavisine(count, deviation):
    clean = heavisine(count)
    return clean, np.rint(clean + np.random.default_rng(1).normal(0, deviation, count))


def soft_thresholded(x, deviation):
    blocks = analysed(x)
    limits = np.r_[0, 3 * 0.6745 * deviation * 2 ** (-LEVEL_OF[1:] / 2)]
    return synthesised(blocks - blocks.clip(-limits, limits))


@pytest.mark.parametrize("deviation", [100, 1500])
def test_denoising_finds_the_noise_level_that_float_is_told(deviation):
    clean, x = noisy_heavisine(2400, deviation)
    chip, ideal = (
        late_snr_db(y[1000:], clean[1000:], WAVELET_DELAY)
        for y in (run("wavelet_denoise.asm", x).output, soft_thresholded(x, deviation))
    )
    assert chip == pytest.approx(ideal, abs=0.3)
    assert chip > snr_db(x[1000:], clean[1000:]) + 6


def test_delta_modulation_follows_a_slow_sine_and_not_a_fast_one():
    slow, fast = (words(0.25 * sine(hertz, 400, fs=64000)) for hertz in (500, 2000))
    for x, follows in ((slow, True), (fast, False)):
        result = run("delta_modulate.asm", x)
        bits, stairs = result.ports[2], result.output
        assert np.array_equal(stairs, 512 * np.cumsum(2 * bits - 1))
        assert np.array_equal(bits, x >= np.r_[0, stairs[:-1]])
        assert (abs(stairs - x).max() <= 1024) == follows


def test_dpcm_takes_the_nearest_level_and_its_codes_decode():
    x = np.r_[vowel(600), [32767] * 40, [-32768] * 60]
    result = run("dpcm.asm", x)
    levels = np.outer([1, -1], np.floor(1024 * np.array([0.233, 0.833, 1.673, 3.087]))).ravel()
    guesses = np.floor(0.875 * np.r_[0, result.output[:-1]] + 0.5)
    chosen = levels[result.ports[2]]
    assert np.array_equal(result.output, (guesses + chosen).clip(-32768, 32767))
    assert np.array_equal(abs(x - guesses - chosen), abs((x - guesses)[:, None] - levels).min(1))
    assert snr_db(result.output[:600], x[:600]) > 20


def test_the_subband_coder_gives_the_louder_band_more_bits():
    low = vowel(640)
    x = np.r_[low, low * (-1) ** np.arange(640)]
    result = run("subband_coder.asm", x)
    frames, shares = unpacked(result.ports[2], 2, 16, 4)
    assert abs(result.output - merge(frames[:, 0].ravel(), frames[:, 1].ravel())).max() < 2
    assert (shares.sum(axis=1) == 8).all()
    assert (shares[:20, 0] > 4).all()
    assert (shares[21:, 1] > 4).all()
    assert late_snr_db(result.output, x, 6) > 26


def test_the_subband_coder_with_all_bits_is_the_qmf_bank():
    x = np.r_[noise(128, peak=0.75), np.zeros(64)]
    coded = run(image_of("subband_coder.asm", BITS=16), x)
    assert np.array_equal(coded.output, run("qmf.asm", x).output)


def test_the_mdct_matches_its_formula_and_its_aliases_cancel():
    x = np.r_[noise(192), noise(64, peak=1), [32767] * 96, [-32768] * 96]
    result = run(image_of("mdct_coder.asm", BITS=16), x)
    frames, _ = unpacked(result.ports[2], 8, 4, 16)
    assert abs(frames.reshape(-1, 32) - mdct_of(x)).max() < 3
    assert late_snr_db(result.output[:192], x, 32) > 60
    assert abs(result.output[32:] - x[:-32]).max() < 40


def test_the_mdct_coders_code_decodes():
    x = vowel(320)
    result = run("mdct_coder.asm", x)
    frames, shares = unpacked(result.ports[2], 8, 4, 3)
    assert (shares.sum(axis=1) == 24).all()
    assert abs(result.output - overlap_added(frames)).max() < 12
    assert late_snr_db(result.output, x, 32) > 27
