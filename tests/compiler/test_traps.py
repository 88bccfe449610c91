"""What people trip on, and what an overload does."""

import numpy as np
import pytest
from scipy import signal

from codegen.designs import Chain, FilterDesign
from simulator.errors import Dsp25Error
from tests.compiler.designs import (
    RECURSIVE,
    TAPPED,
    ba,
    compiled,
    measured,
    noise,
    run,
    section,
    sos,
)


def test_an_impulse_gives_the_taps_in_order_and_at_once():
    output = run(compiled(ba([0.5, 0.25, -0.125])), [16384, 0, 0, 0]).output
    assert output.tolist() == [8192, 4096, -2048, 0]


@pytest.mark.parametrize("length", [1, 2, 3, 5, 6, 255, 256, 257, 503, 504, 1000])
def test_fir_lengths(length):
    taps = np.random.default_rng(length).integers(-3000, 3000, length) // (1 + length // 20)
    words = noise(2 * length + 20, 1)
    exact = np.convolve(words.astype(np.int64), taps)[: len(words)]
    output = run(compiled(ba(taps / 32768), precision="single"), words).output
    assert output.tolist() == np.clip((exact + 16384) >> 15, -32768, 32767).tolist()


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ([1], [1]),
        ([-1], [1]),
        ([3.3], [1]),
        ([1000.5], [1]),
        ([0], [1]),
        ([0, 0, 0, 1], [1]),
        ([0, 0, 0, 0.2, 0.1], [1, -0.7]),
        ([0, 0, 0.01, 0.02], np.poly([0.5, 0.5, 0.5, 0.5])),
        ([0.3], [1, *[0] * 49, -0.7]),
    ],
    ids=range(9),
)
def test_gains_delays_and_leading_zeros(b, a):
    words = np.append(noise(150, 1), [-32768, 32767]).astype(np.int16)
    expected = np.clip(signal.lfilter(b, a, words.astype(float)), -32768, 32767)
    assert np.abs(run(compiled(ba(b, a), min_snr="max"), words).output - expected).max() < 1


def test_a_numerator_below_one_bit_still_works():
    snr, limit = measured(compiled(ba(*signal.butter(2, 50, fs=48000))), noise())
    assert snr > limit - 3


def test_gain_is_spread_over_the_sections():
    filter_ = compiled(sos(signal.butter(8, 0.05, output="sos")), structure="df1")
    assert all(0.4 < node.bound <= 1 for node in filter_.nodes[:-1])


def test_poles_near_one_stay_put_and_silence_returns():
    w = 2 * np.pi * 100 / 10_000
    b = np.array([1, 2, 1]) * (1 - np.cos(w)) / 2
    a = np.array([1 + np.sin(w) / 2, -2 * np.cos(w), 1 - np.sin(w) / 2])
    filter_ = compiled(ba(b / a[0], a / a[0]))
    assert np.sort_complex(filter_.poles()) == pytest.approx(np.sort_complex(np.roots(a)), abs=1e-4)
    assert run(filter_, [16000] * 1000).output[-1] == pytest.approx(16000, abs=2)
    tone = np.append(20_000 * np.sin(w * np.arange(500)), np.zeros(1500))
    assert np.abs(run(filter_, tone).output[-200:]).max() <= 1


def test_an_inner_peak_is_scaled_away_or_named():
    peaking = [section([1], [1, -0.3]), section([1], [1, -0.37])]
    design = FilterDesign(Chain((*peaking, section([0.44]))))
    words = np.full(100, 32000, dtype=np.int16)
    assert compiled(design).run_model(words).overflows == {}
    unscaled = compiled(design, scaling="none", structure="df1")
    assert unscaled.run_model(words).overflows["y1"] == (99, 1)
    assert "section 1 output" in unscaled.warnings[-1]


def test_overload_clips_or_wraps_as_asked():
    design, words = ba([0.9] * 4), [-32768] * 6
    assert run(compiled(design), words).output[1:].tolist() == [-32768] * 5
    wrapping = compiled(design, overflow="wrap")
    tap = wrapping.coefficients[0].quantised
    exact = np.round(-32768 * tap * np.array([1, 2, 3, 4, 4, 4])).astype(np.int64)
    assert run(wrapping, words).output.tolist() == exact.astype(np.int16).tolist()
    assert "wraps" in wrapping.warnings[0]


@pytest.mark.parametrize("name", ["speech", "elliptic", "hum", "fir-63"])
def test_the_worst_case_clips_only_the_output(name):
    filter_ = compiled((RECURSIVE | TAPPED)[name])
    bursts = [filter_.worst_case_input(node.name) for node in filter_.nodes]
    words = np.concatenate([*bursts, noise(300)])
    expected = filter_.design.reference(words.astype(float))
    assert np.abs(expected).max() > 40_000
    output = run(filter_, words).output
    assert np.abs(output - np.clip(expected, -32768, 32767)).max() < 150
    model = filter_.run_model(words)
    assert list(model.overflows) == [filter_.output_node]
    for node in filter_.nodes:
        assert model.peaks[node.name] == pytest.approx(node.bound, rel=0.02)


@pytest.mark.parametrize("options", [{"scaling": "l2"}, {"scaling": "linf"}, {"input_peak": 0.25}])
def test_with_less_headroom_states_saturate_and_recover(options):
    filter_ = compiled(RECURSIVE["speech"], structure="df1", **options)
    words = np.concatenate([filter_.worst_case_input(), noise(600, 0.1)])
    overflowing = filter_.run_model(words).overflows
    assert overflowing
    assert all(node.saturates for node in filter_.nodes if node.name in overflowing)
    error = run(filter_, words).output - filter_.design.reference(words.astype(float))
    assert np.abs(error[-300:]).max() < 20


def test_the_search_avoids_a_high_order_section_that_could_overflow():
    design = sos(signal.ellip(5, 0.5, 50, 0.3, output="sos"))
    filter_ = compiled(design, scaling="linf", input_peak=0.1)
    words = np.concatenate([noise(300, 1), np.zeros(700, dtype=np.int16)])
    assert np.abs(run(filter_, words).output[-100:]).max() < 10


def test_a_high_gain_is_clean_at_a_level_that_does_not_clip():
    snr, _ = measured(compiled(ba([1], [1, -1.9, 0.95])), noise(peak=1 / 128))
    assert snr > 55


@pytest.mark.filterwarnings("error")
def test_end_taps_that_are_only_rounding_error_give_no_zeros():
    assert len(compiled(ba(signal.firwin(41, 0.25))).ideal_zeros()) == 38


def test_a_narrow_filter_as_b_and_a_is_factored_faithfully():
    snr, limit = measured(
        compiled(ba(*signal.cheby1(10, 1, 0.08)), precision="double"), noise(4000)
    )
    assert snr > limit - 1


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (RECURSIVE["ecg"], {"structure": "df1", "coefficient_bits": 8}, "make it unstable"),
        (RECURSIVE["subwoofer"], {"structure": "direct", "precision": "single"}, "unstable"),
        (RECURSIVE["speech"], {"structure": "folded"}, "for FIR filters"),
        (ba([0.5, 0.3, 0.1]), {"structure": "folded"}, "linear phase"),
        (ba([1], [1, -1, 0.25]), {"structure": "parallel"}, "distinct poles"),
        (ba([1], [1, -1.0001]), {}, "design is unstable"),
        (ba([np.nan]), {}, "finite"),
        (ba([1e6]), {}, "too high"),
        (ba(np.ones(40_000)), {}, "limit is 32000"),
        (ba([1]), {"structure": "latice"}, "Did you mean 'lattice'"),
        (ba([1]), {"precision": "double", "data_bits": 8}, "cannot go with"),
        (ba([1]), {"name": "two words"}, "cannot be a label"),
        (ba([1]), {"name": "start", "emit": "interrupt"}, "already a symbol"),
    ],
)
def test_refusals(design, options, message):
    with pytest.raises(Dsp25Error, match=message):
        compiled(design, **options)
