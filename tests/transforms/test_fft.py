import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import get_window

from tests.transforms.support import (
    as_words,
    bins,
    complex_noise,
    db_over_one_rounding,
    generated,
    image,
    noise,
    run,
    worst,
)

ALGORITHMS = [
    *({"fft": n} for n in (4, 5, 6, 8, 9, 12, 15, 16, 24, 32, 60, 64)),
    *({"fft": n, "structure": "mixed-radix"} for n in (12, 30)),
    *({"fft": n, "structure": s} for n in (4, 32) for s in ("radix-2-dit", "radix-2-dif")),
]
each_algorithm = pytest.mark.parametrize("table", ALGORITHMS, ids=str)


@each_algorithm
def test_an_impulse_gives_a_flat_spectrum_that_a_shift_turns(table):
    length = table["fft"]
    shifts = np.arange(min(length, 8))[:, None]
    impulses = 30000j * (np.arange(length) == shifts)
    turned = 30000j / length * np.exp(-2j * np.pi * shifts * np.arange(length) / length)
    assert worst(bins(impulses, **table) - turned) < 1.6


@each_algorithm
def test_linearity(table):
    x, y = (complex_noise(table["fft"], 6000, seed) for seed in (1, 2))
    first, second, both = bins(np.array([x, y, 2 * x - 1j * y]), **table)
    assert worst(2 * first - 1j * second - both) < 4


@each_algorithm
def test_round_trip_with_an_unscaled_inverse(table):
    length = table["fft"]
    x = complex_noise((4, length))
    back = bins(bins(x, **table), **table, inverse=True, scaling="none")
    # Each of N bins brings its noise, of up to three roundings.
    assert db_over_one_rounding(back - x) < 10 * np.log10(3 * length) + 1


@each_algorithm
def test_looped_code_writes_the_same_words(table):
    x = complex_noise((2, table["fft"]))
    looped = bins(x, **table, code="looped", bit_reversed=False)
    assert np.array_equal(looped, bins(x, **table))
    assert "BR0" not in generated(**table, code="looped", bit_reversed=False).source


@each_algorithm
def test_silence_and_full_scale_real_patterns(table):
    n = np.arange(table["fft"])
    x = np.array([0 * n, 0 * n + 32767, 0 * n - 32768, np.where(n % 2, -32768, 32767)], complex)
    written, overflows = run(x, **table)
    assert not written[0].any()
    assert worst(written - np.fft.fft(x, norm="forward").view(float)) < 2.6
    # A fifth, rounded to 15 bits, is a little over.
    assert overflows == 0 or table == {"fft": 30, "structure": "mixed-radix"}


@pytest.mark.parametrize(
    ("length", "frames", "cycles"),
    [(8, 300, 300), (32, 60, 3000), (60, 30, 4000), (256, 8, 16000), (1024, 2, 160000)],
)
def test_speed_and_noise_targets(length, frames, cycles):
    x = complex_noise((frames, length))
    error = bins(x, fft=length) - np.fft.fft(x, norm="forward")
    assert db_over_one_rounding(error) < 3
    assert generated(fft=length).frame.cycles <= cycles


@pytest.mark.parametrize(
    "table",
    [
        {"fft": 4096},
        {"fft": 360},
        {"fft": 512, "structure": "radix-2-dif"},
        {"fft": 512, "scaling": "block"},
    ],
    ids=str,
)
def test_frames_larger_than_the_chip(table):
    x = complex_noise((1, table["fft"]))
    error = bins(x, **table, code="looped") - np.fft.fft(x, norm="forward")
    assert db_over_one_rounding(error) < 5
    assert worst(error) < 2.5


def test_the_inverse_is_numpys():
    x = complex_noise((3, 24))
    assert worst(bins(x, fft=24, inverse=True) - np.fft.ifft(x)) < 1.6


@pytest.mark.parametrize("structure", ["radix-4", "radix-2-dit", "radix-2-dif"])
def test_trivial_twiddles_take_no_multiply(structure):
    def multiplies(length):
        source = generated(fft=length, structure=structure).source
        return len(re.findall(r"^\s+MPY", source, re.MULTILINE))

    assert multiplies(4) == 0
    # Of the eight-point FFT's twiddles, two are not powers of j.
    assert 0 < multiplies(8) <= 2 * 8


def test_bit_reversed_addressing_is_the_default():
    assert "*BR0+" in generated(fft=32).source


def test_less_program_memory_gives_slower_code_with_the_same_output():
    sizes = [generated(fft=64, max_program_words=limit) for limit in (1150, 2000, 4000)]
    assert [made.frame.style for made in sizes] == ["looped", "mixed", "straight"]
    assert all(max(image(made).program) < made.design.max_program_words for made in sizes)
    assert sizes[0].frame.cycles > sizes[1].frame.cycles > sizes[2].frame.cycles
    x = complex_noise(64)
    assert np.array_equal(bins(x, fft=64, max_program_words=2000), bins(x, fft=64))


@pytest.mark.parametrize("length", [4, 6, 8, 20, 64, 512, 600])
def test_real_input(length):
    square = np.where(np.arange(length) % 4 < 2, 32767, -32768)
    x = np.array([noise(length), noise(length, 32768), square])
    spectra = bins(x, fft=length, real=True, code="looped")
    assert worst(spectra - np.fft.rfft(x, norm="forward")) < 2


@pytest.mark.parametrize(
    ("keys", "scipy_name"),
    [
        ({"window": "Hanning"}, "hann"),
        ({"window": "flat-top", "code": "looped"}, "flattop"),
        ({"window": "kaiser", "beta": 7}, ("kaiser", 7)),
    ],
)
def test_windows(keys, scipy_name):
    x, window = complex_noise((2, 16), 20000), get_window(scipy_name, 16)
    assert worst(bins(x, fft=16, **keys) - np.fft.fft(x * window) / 16) < 2
    assert worst(bins(x.real, fft=16, real=True, **keys) - np.fft.rfft(x.real * window) / 16) < 2


@pytest.mark.parametrize("table", [{"fft": 12}, {"fft": 16, "real": True}], ids=str)
def test_power_is_the_exact_square_of_the_bins(table):
    x = noise((2, 16), 30000) if "real" in table else complex_noise((2, 12), 20000)
    spectra, (written, _) = bins(x, **table), run(x, **table, output="power")
    powers = written[:, 0::2] * 65536 + written[:, 1::2] % 65536
    assert np.array_equal(powers, spectra.real**2 + spectra.imag**2)


def overloads(length):
    """Square waves whose bin is 4/pi of full scale, and corners of the input's range."""
    turns = np.exp(2j * np.pi * (np.outer([1, 3], np.arange(length)) / length + 0.001))
    corners = complex_noise((4, length)) + 0.5 + 0.5j
    x = np.concatenate([turns, -1j * turns, corners])
    return as_words(32768 * (np.sign(x.real) + 1j * np.sign(x.imag))).astype(float).view(complex)


@pytest.mark.parametrize("table", [t for t in ALGORITHMS if t["fft"] > 4], ids=str)
def test_overload_is_flagged_and_never_wraps(table):
    for x in overloads(table["fft"]):
        written, overflows = run(x, **table)
        exact = np.fft.fft(x, norm="forward").view(float)
        assert worst(written - exact) < (32768 * 0.45 if overflows else 2.6)
    assert run(overloads(table["fft"])[0], **table)[1] > 0


@pytest.mark.parametrize("table", ALGORITHMS[1::2], ids=str)
def test_with_a_guard_only_the_overloaded_bin_clips(table):
    x = overloads(table["fft"])
    written, overflows = run(x, **table, guard=True)
    exact = np.fft.fft(x, norm="forward").view(float)
    assert worst(written - np.clip(exact, -32768, 32767)) < 3.5
    assert overflows > 0


@pytest.mark.parametrize("table", ALGORITHMS[1::2], ids=str)
def test_block_floating_point_holds_any_input(table):
    x = np.concatenate([overloads(table["fft"]), np.zeros((1, table["fft"]))])
    assert worst(bins(x, **table, scaling="block") - np.fft.fft(x, norm="forward")) < 8


def test_block_floating_point_gains_20_db_on_quiet_input():
    x = complex_noise((4, 64), 1000)
    fixed, block = (
        db_over_one_rounding(bins(x, fft=64, scaling=scaling) - np.fft.fft(x, norm="forward"))
        for scaling in ("halve", "block")
    )
    assert fixed - block > 20


def test_block_floating_point_keeps_a_quiet_signal_through_a_round_trip():
    x = complex_noise(64, 40)
    written, _ = run(x, fft=64, scaling="block")
    back = bins(written[:, :-1], fft=64, scaling="block", inverse=True) * 2 ** written[0, -1] * 64
    assert np.array_equal(np.rint(back[0]), x)


def test_without_scaling_the_output_is_the_plain_sum_and_overflow_is_flagged():
    x = complex_noise((2, 16), 1000)
    assert worst(bins(x, fft=16, scaling="none") - np.fft.fft(x)) < 2.5
    written, overflows = run(np.full(16, 4000 + 0j), fft=16, scaling="none")
    assert (written[0, 0], overflows > 0) == (32767, True)


@settings(max_examples=25)
@given(
    length=st.sampled_from([4, 6, 8, 10, 12, 16, 18, 20, 30, 32, 40, 50]),
    mode=st.sampled_from([{}, {"real": True}, {"inverse": True}, {"structure": "mixed-radix"}]),
    scaling=st.sampled_from([{}, {"guard": True}, {"scaling": "block"}, {"scaling": "none"}]),
    window=st.sampled_from(["rectangular", "hamming"]),
    code=st.sampled_from(["looped", "straight"]),
)
def test_options_combine(length, mode, scaling, window, code):
    is_unscaled = scaling == {"scaling": "none"}
    x = complex_noise((2, length), 400 if is_unscaled else 16000)
    x = x.real if "real" in mode else x
    transform = np.fft.rfft if "real" in mode else np.fft.fft
    if "inverse" in mode:
        exact = np.fft.ifft(x * get_window(window, length))
    else:
        exact = transform(x * get_window(window, length), norm="forward")
    found = bins(x, fft=length, window=window, code=code, **mode, **scaling)
    assert worst(found / (length if is_unscaled else 1) - exact) < 2.5
