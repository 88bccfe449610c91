import io

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy import fft, ndimage

from dsp25.signals import load_signal
from tests.programs.harness import image_of, noise, run

YIQ = np.array([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])
# Each diagonal in turn, downwards if it is odd.
ZIGZAG = sorted(range(64), key=lambda i: (d := i // 8 + i % 8, i if d % 2 else -i))
BINOMIAL = {3: np.array([1, 2, 1]) / 4, 5: np.array([1, 4, 6, 4, 1]) / 16}
SLOPE = {3: np.array([-1, 0, 1]), 5: np.array([-1, -2, 0, 2, 1]) / 3}
LAPLACIAN = {
    3: np.array([[0, 1, 0], [1, -4, 1], [0, 1, 0]]) / 2,
    5: np.array(
        [[0, 0, 1, 0, 0], [0, 1, 2, 1, 0], [1, 2, -16, 2, 1], [0, 1, 2, 1, 0], [0, 0, 1, 0, 0]]
    )
    / 8,
}


def as_words(levels):
    height, width = levels.shape[:2]
    return np.r_[width, height, levels.size // (width * height), np.rint(128 * levels.ravel())]


def as_levels(words):
    width, height, colours = words[:3]
    return words[3:].reshape((height, width) if colours == 1 else (height, width, 3)) / 128


def house(settings="", channels=1):
    """The built-in picture in whole levels, as a file would give it."""
    return np.rint(as_levels(load_signal(f"picture:{settings}", channels=channels).words))


def speckled(*shape):
    """Random levels, with many at each end of the range."""
    return np.random.default_rng(1).integers(-60, 316, shape).clip(0, 255).astype(float)


def processed(name, levels, second=None, **defines):
    port2 = () if second is None else as_words(second)
    result = run(image_of(name, **defines), as_words(levels), port2=port2)
    assert result.machine.overflows == 0
    return result


def psnr_db(actual, reference):
    assert actual.shape == reference.shape
    error = np.mean((actual - reference) ** 2)
    return 10 * np.log10(255**2 / error) if error > 1e-20 else np.inf


def weighed(levels, kernel):
    return ndimage.correlate(levels, kernel, mode="nearest")


def sobel(levels, size):
    kernel = np.outer(BINOMIAL[size], SLOPE[size])
    return np.minimum(abs(weighed(levels, kernel)) + abs(weighed(levels, kernel.T)), 255)


WINDOWS = {
    "mean": lambda x, size: ndimage.uniform_filter(x, size, mode="nearest"),
    "gaussian": lambda x, size: weighed(x, np.outer(BINOMIAL[size], BINOMIAL[size])),
    "sobel": sobel,
    "laplacian": lambda x, size: (128 + weighed(x, LAPLACIAN[size])).clip(0, 255),
    "median": lambda x, size: ndimage.median_filter(x, size, mode="nearest"),
}


def equalised(levels):
    below = np.cumsum(np.bincount(levels.astype(int).ravel()))
    return np.floor(255 * below / levels.size + 0.5)[levels.astype(int)]


def shown_yiq(rgb):
    return rgb @ YIQ.T * [1, 0.8, 0.8] + [0, 128, 128]


def padded(levels, side):
    return np.pad(levels, [(0, -length % side) for length in levels.shape], "edge")


def blocks_of(levels):
    return sliding_window_view(padded(levels, 8), (8, 8))[::8, ::8]


def dct_coefficients(levels):
    return fft.dctn(blocks_of(levels) - 128, axes=(2, 3), norm="ortho").reshape(-1, 64)[:, ZIGZAG]


def dct_decoded(words):
    width, height = words[:2]
    coefficients = (words[67:].reshape(-1, 64) * words[3:67])[:, np.argsort(ZIGZAG)]
    blocks = fft.idctn(coefficients.reshape(-1, (width + 7) // 8, 8, 8), axes=(2, 3), norm="ortho")
    return (128 + np.block([list(row) for row in blocks])[:height, :width]).clip(0, 255)


def haar_bands(levels):
    def split(x):
        return (x[0::2] + x[1::2]).T / 2, (x[0::2] - x[1::2]).T / 2

    smooth, *details = (band for half in split(padded(levels, 2)) for band in split(half))
    return np.hstack([smooth, *(128 + band for band in details)])


@pytest.mark.parametrize("shape", [(7, 10), (1, 1)], ids=str)
@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize(
    ("name", "least_db"),
    [("mean", 75), ("gaussian", 100), ("sobel", 70), ("laplacian", np.inf), ("median", np.inf)],
)
def test_windows_match_scipy_up_to_the_edges(name, least_db, size, shape):
    x = speckled(*shape)
    y = as_levels(processed(f"picture_{name}.asm", x, SIZE=size).output)
    assert psnr_db(y, WINDOWS[name](x, size)) >= least_db


def test_the_widest_picture_fits_and_a_second_may_follow():
    first, second = speckled(9, 4096), speckled(3, 2)
    output = run("picture_dct.asm", np.r_[as_words(first), as_words(second)]).output
    wide, small = output[:-131], output[-131:]
    assert psnr_db(as_levels(run("picture_idct.asm", wide).output), dct_decoded(wide)) > 75
    for words, levels in ((wide, first), (small, second)):
        assert abs(words[67:].reshape(-1, 64) - dct_coefficients(levels) / words[3:67]).max() < 0.52


@pytest.mark.parametrize("size", [(0, 2, 1), (2, 0, 1), (4097, 1, 1), (2, 2, 3), (-5, 2, 1)])
def test_a_program_writes_nothing_for_what_is_not_a_grey_picture(size):
    assert len(run("picture_mean.asm", np.r_[size, noise(50)]).output) == 0


def test_a_second_picture_must_have_the_same_size():
    assert len(processed("picture_equalise.asm", speckled(2, 3), speckled(3, 2)).output) == 0


def test_equalisation_is_exact_with_counts_past_16_bits():
    x = house("width=320,height=240,contrast=0.2")
    x[:210] = 120
    assert np.array_equal(as_levels(processed("picture_equalise.asm", x, x).output), equalised(x))


def test_equalisation_of_the_worked_3_bit_case():
    levels = np.repeat(np.arange(8), [2, 7, 5, 3, 1, 1, 1, 0]).reshape(4, 5)
    every = np.arange(20).reshape(4, 5) % 8
    result = processed("picture_equalise.asm", every * 255 / 7, levels * 255 / 7, BITS=3)
    mapped = as_levels(result.output).ravel()[:8] * 7 / 255
    assert mapped == pytest.approx([1, 3, 5, 6, 6, 7, 7, 7], abs=0.001)


def test_yiq_of_the_worked_colour():
    result = processed("rgb_to_yiq.asm", np.array([[[200, 10, 100]]]), PLAIN=1)
    assert result.output.tolist() == [1, 1, 3, 77, 84, 68]


def test_yiq_and_back():
    rgb = speckled(9, 12, 3)
    rgb[0, :8] = 255 * np.array(list(np.ndindex(2, 2, 2)))
    yiq = as_levels(processed("rgb_to_yiq.asm", rgb).output)
    assert psnr_db(yiq, shown_yiq(rgb)) > 90
    assert 0 <= yiq.min() <= yiq.max() <= 255
    assert psnr_db(as_levels(processed("yiq_to_rgb.asm", yiq).output), rgb) > 80
    rounded = np.rint(as_levels(processed("yiq_to_rgb.asm", np.rint(yiq)).output))
    assert abs(rounded - rgb).max() <= 2


@pytest.mark.parametrize("quality", [1, 20, 50, 100])
def test_dct_coder_has_libjpegs_steps_and_scipys_coefficients(quality):
    x = speckled(11, 21)
    x[:8, :8], x[:8, 8:16] = 0, 255 * (np.indices((8, 8)).sum(axis=0) % 2)
    jpeg = io.BytesIO()
    Image.new("L", (8, 8)).save(jpeg, "JPEG", quality=quality)
    steps = np.array(Image.open(jpeg).quantization[0])[ZIGZAG]

    words = processed("picture_dct.asm", x, QUALITY=quality).output
    assert words[:67].tolist() == [21, 11, 64, *steps]
    error = words[67:].reshape(-1, 64) * steps - dct_coefficients(x)
    assert (abs(error) < steps / 2 + 0.1).all()
    decoded = run("picture_idct.asm", words)
    assert psnr_db(as_levels(decoded.output), dct_decoded(words)) > 75
    assert decoded.machine.overflows == 0


@pytest.mark.parametrize("shape", [(6, 8), (7, 9), (1, 1)], ids=str)
def test_haar_bands_are_exact(shape):
    x = speckled(*shape)
    assert np.array_equal(as_levels(processed("picture_wavelet.asm", x).output), haar_bands(x))


def test_haar_of_the_worked_case():
    """Two 1-D levels of four samples are one 2-D level of them as a square, but for a rotation."""
    [bands] = as_levels(processed("picture_wavelet.asm", 9 + np.array([[2, 1], [-0.5, 0]])).output)
    smooth, upright, level, corner = 2 * (bands - [9, 128, 128, 128])
    found = [smooth, level, (upright + corner) / 2**0.5, (upright - corner) / 2**0.5]
    assert found == pytest.approx([1.25, 1.75, 0.7071, -0.3536], abs=1e-4)


@pytest.mark.parametrize("reach", [4, 7])
def test_motion_search_finds_the_least_sum_of_every_block(reach):
    earlier = speckled(19, 22)
    later = np.roll(earlier, (-reach, 3), (0, 1))
    later[:8, 16:] = 255 - later[:8, 16:]
    result = processed("picture_motion.asm", later, earlier, RANGE=reach)
    right, down, sums = np.moveaxis(result.ports[3].reshape(3, 3, 3), 2, 0)
    assert (right[0, 1], down[0, 1], sums[0, 1]) == (3, -reach, 0)

    places = sliding_window_view(np.pad(padded(earlier, 8), reach, "edge"), (8, 8))
    best = np.zeros((3, 3, 8, 8))
    for at in np.ndindex(3, 3):
        near = places[8 * at[0] :, 8 * at[1] :][: 2 * reach + 1, : 2 * reach + 1]
        costs = abs(near - blocks_of(later)[at]).sum(axis=(2, 3))
        chosen = reach - down[at], reach - right[at]
        assert sums[at] == costs[chosen] == costs.min()
        best[at] = near[chosen]
    assert np.array_equal(as_levels(result.output), np.block([list(b) for b in best])[:19, :22])


def test_a_flat_picture_has_no_motion():
    flat = np.full((8, 8), 90.0)
    assert processed("picture_motion.asm", flat, flat).ports[3].tolist() == [0, 0, 0]
