"""Design methods beyond the classical ones, each against SciPy or a formula."""

import numpy as np
import pytest
from scipy import linalg, optimize, signal

from dsp25 import make_design
from simulator.errors import Dsp25Error

RADIANS = np.linspace(0.01, 3.1, 200)
DECAY = 0.8 ** np.arange(60) * np.cos(0.9 * np.arange(60)) + 0.3 * 0.5 ** np.arange(60)
NARROW = {"type": "lowpass", "passband": 1800, "stopband": 2000, "attenuation_db": 50}


def loaded(**keys):
    return make_design(keys, fs=8000)


def system(**keys):
    return loaded(**keys).design.system


def gain(designed, hertz):
    return np.abs(designed.response(2 * np.pi * np.atleast_1d(hertz) / 8000))


def assert_same(designed, b, a):
    expected = signal.freqz(np.ravel(b), a, RADIANS)[1]
    assert designed.response(RADIANS) == pytest.approx(expected, rel=1e-7, abs=1e-10)


def test_shanks_has_pronys_poles_and_the_best_zeros_for_them():
    keys = {"impulse_response": DECAY, "zeros": 1, "poles": 2}
    prony, shanks = system(type="prony", **keys), system(type="shanks", **keys)
    impulse = signal.unit_impulse(60)
    best = optimize.least_squares(lambda b: signal.lfilter(b, prony.a, impulse) - DECAY, prony.b)
    assert shanks.a == prony.a
    assert shanks.b == pytest.approx(best.x, abs=1e-6)
    assert shanks.b != pytest.approx(prony.b, abs=1e-3)


@pytest.mark.parametrize("delay", [0, 3, 9])
def test_the_inverse_solves_the_least_squares_problem(delay):
    response = [0.4, 1, -0.3]
    expected = np.linalg.lstsq(linalg.convolution_matrix(response, 8), np.eye(10)[delay])[0]
    keys = {"impulse_response": response, "taps": 8, "delay": delay}
    assert system(type="least-squares-inverse", **keys).b == pytest.approx(expected)


def test_the_all_pole_fit_finds_an_all_pole_filter():
    response = signal.lfilter([2], [1, -0.9, 0.4], signal.unit_impulse(100))
    found = system(type="least-squares-inverse", impulse_response=response, poles=2)
    assert_same(found, [2], [1, -0.9, 0.4])


@pytest.mark.parametrize(
    ("transform", "method"), [("step-invariance", "zoh"), ("backward-difference", "backward_diff")]
)
@pytest.mark.parametrize(("order", "kind"), [(1, "lowpass"), (4, "lowpass"), (3, "highpass")])
def test_analog_transforms_match_scipy(transform, method, order, kind):
    analog = signal.butter(order, 2 * np.pi * 500 / 8000, kind, analog=True)
    designed = system(type=kind, order=order, cutoff=500, transform=transform)
    assert_same(designed, *signal.cont2discrete(analog, 1, method)[:2])


def test_an_analog_controller_keeps_its_integrator():
    pid = {"type": "analog", "numerator": [1e-5, 0.1, 16], "denominator": [1, 0]}
    kd, kp, ki = 1e-5 * 8000, 0.1, 16 / 8000
    expected = [kp + ki + kd, -kp - 2 * kd, kd], [1, -1]
    assert_same(system(transform="backward-difference", **pid), *expected)
    lagged = [0.1, 16], [1e-3, 1, 0]
    designed = system(type="analog", numerator=lagged[0], denominator=lagged[1])
    assert_same(designed, *signal.bilinear(*lagged, 8000))


def test_windowed_bands_are_a_sum_of_scipys_filters():
    keys = {"edges": [0, 900, 1100, 2000, 2000, 4000], "gains": [1, 0.25, 0.5], "taps": 41}
    low, middle = (signal.firwin(41, edge, scale=False, fs=8000) for edge in (1000, 2000))
    expected = 0.75 * low - 0.25 * middle + 0.5 * signal.unit_impulse(41, "mid")
    assert system(type="multiband", method="window", **keys).b == pytest.approx(expected)


def test_a_windowed_band_can_slope():
    keys = {"edges": [0, 1000, 1000, 4000], "gains": [1, 1, 1, 0.2], "taps": 31}
    expected = signal.firwin2(31, [0, 1000, 4000], [1, 1, 0.2], nfreqs=8193, fs=8000)
    assert system(type="multiband", window="hamming", **keys).b == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("taps", [24, 41])
def test_sloped_equiripple_is_the_minimax_solution(taps):
    edges, gains = [0, 1000, 1400, 2400, 2800, 4000], [0.5, 1, 0.75, 0.3, 0, 0]
    found = system(type="multiband", taps=taps, edges=edges, gains=gains, weights=[1, 1, 5])
    hertz = np.concatenate([np.linspace(*edges[at : at + 2], 300) for at in (0, 2, 4)])
    weights, wanted = np.repeat([1, 1, 5], 300), np.interp(hertz, edges, gains)
    basis = np.cos(2 * np.pi * np.outer(hertz / 8000, np.arange(taps) - (taps - 1) / 2))
    basis, ones = weights[:, None] * basis, np.ones((900, 1))
    best = optimize.linprog(
        np.eye(1, taps // 2 + 2, taps // 2 + 1)[0],
        np.block([[basis[:, : taps // 2 + 1], -ones], [-basis[:, : taps // 2 + 1], -ones]]),
        np.concatenate([weights * wanted, -weights * wanted]),
        bounds=(None, None),
    )
    assert np.abs(basis @ found.b - weights * wanted).max() == pytest.approx(best.fun, rel=0.02)


def test_level_slopes_give_scipys_remez():
    keys = {"edges": [0, 1000, 1100, 4000], "gains": [1, 1, 0, 0], "taps": 201}
    expected = signal.remez(201, keys["edges"], [1, 0], fs=8000)
    assert system(type="multiband", **keys).b == pytest.approx(expected, abs=2e-5)


def test_the_hold_equaliser_undoes_the_droop():
    hertz = np.linspace(0, 3000, 100)
    short = system(type="hold-equaliser", taps=11, passband=3000)
    assert gain(short, hertz) * np.sinc(hertz / 8000) == pytest.approx(1, abs=1e-3)
    stopping = system(type="hold-equaliser", taps=50, passband=3000, stopband=3500)
    assert gain(stopping, hertz) * np.sinc(hertz / 8000) == pytest.approx(1, abs=3e-3)
    assert gain(stopping, np.linspace(3500, 4000)).max() < 4e-3


def test_a_band_by_centre_and_width():
    keys = {"frequency": 1000, "bandwidth": 400}
    assert_same(system(type="bandpass", **keys), *signal.iirpeak(1000, 2.5, fs=8000))
    assert_same(system(type="bandstop", frequency=60, q=10), *signal.iirnotch(60, 10, fs=8000))
    assert gain(system(type="bandstop", order=4, **keys), 1000) < 1e-9
    expected = signal.firwin(41, [800, 1200], pass_zero=False, scale=False, fs=8000)
    assert system(type="bandpass", taps=41, **keys).b == pytest.approx(expected)
    with pytest.raises(Dsp25Error, match="reaches past"):
        system(type="bandpass", taps=41, frequency=100, bandwidth=400)


def test_the_shortest_window_design_is_the_shortest():
    def meets(taps):
        b = signal.firwin(taps, 1900, scale=False, fs=8000)
        hertz, response = signal.freqz(b, worN=8000, fs=8000)
        level = 20 * np.log10(np.abs(response))
        return np.abs(level[hertz <= 1800]).max() <= 0.011 and level[hertz >= 2000].max() <= -50

    found = loaded(method="window", ripple_db=0.02, **NARROW)
    assert len(found.design.system.b) == next(filter(meets, range(100, 500)))
    assert "0.001 dB counts as met" in found.notes[0]
    assert any("peak to peak: 0.01 dB each way" in note for note in found.notes)


def test_kaiser_needs_only_an_attenuation():
    designed = system(method="kaiser", **NARROW)
    assert len(designed.b) == pytest.approx(signal.kaiserord(50, 200 / 4000)[0], rel=0.05)
    assert gain(designed, np.linspace(0, 1800, 999)) == pytest.approx(1, abs=10**-2.5)
    assert gain(designed, np.linspace(2000, 4000, 999)).max() < 10**-2.5


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize("cutoff", [1000, 2000, 2600])
def test_a_placed_pole_is_exact_where_the_rule_fails(kind, cutoff):
    found = loaded(type=kind, method="pole-zero", cutoff=cutoff)
    assert gain(found.design.system, cutoff) == pytest.approx(0.5**0.5)
    assert "rule fails" in found.warnings[0]


def test_the_output_says_which_triangle_is_meant():
    assert "bartlett" in loaded(type="lowpass", taps=9, cutoff=900, window="triangular").notes[0]
