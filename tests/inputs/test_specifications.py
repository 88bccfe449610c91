import numpy as np
import pytest
from scipy import signal

from codegen.designs import FftDesign
from dsp25.designs import load_design, make_design
from simulator.errors import Dsp25Error
from tests.inputs.responses import RADIANS, assert_response, gain_db, of_ba, of_sos, said


def design(fs=8000, **keys):
    return make_design(keys, fs=fs)


def polynomials(loaded):
    system = loaded.design.system
    b, a = [1], [1]
    for stage in getattr(system, "stages", [system]):
        b, a = np.convolve(b, stage.b), np.convolve(a, stage.a)
    return b, a


def test_worked_butterworth_band_pass():
    b, a = polynomials(design(type="bandpass", method="butterworth", order=4, cutoff=[1000, 1400]))
    assert b == pytest.approx(0.0201 * np.array([1, 0, -2, 0, 1]), abs=1e-4)
    assert a == pytest.approx([1, -2.1192, 2.6952, -1.6923, 0.6414], abs=1e-4)


def test_worked_pole_zero_notch():
    b, a = polynomials(design(600, type="notch", frequency=60, bandwidth=4))
    assert b == pytest.approx([0.9803, -1.5862, 0.9803], abs=2e-4)
    assert a == pytest.approx([1, -1.5842, 0.9586], abs=1e-4)


def test_worked_chebyshev_band_pass():
    keys = {"type": "bandpass", "method": "chebyshev1", "order": 4, "cutoff": [0.25, 40]}
    b, a = polynomials(design(600, ripple_db=0.5, **keys))
    assert b == pytest.approx(0.0466 * np.array([1, 0, -2, 0, 1]), abs=1e-4)
    assert a == pytest.approx([1, -3.3606, 4.2817, -2.4812, 0.5601], abs=1e-4)


def test_four_digits_of_that_filter_are_too_coarse():
    b = 0.0466 * np.array([1, 0, -2, 0, 1])
    with pytest.raises(Dsp25Error, match=r"unstable.*more digits"):
        make_design(b=b, a=[1, -3.3606, 4.2817, -2.4812, 0.5601])
    assert "4 decimals" in make_design(b=b, a=[1, -3.3606, 4.2818, -2.4812, 0.5601]).warnings[0]


def test_worked_hamming_low_pass():
    taps = design(type="lowpass", window="hamming", taps=25, cutoff=2000).design.system.b
    rounded = np.rint(np.array(taps) * 128) / 128
    assert rounded[12] == 0.5
    assert list(rounded[13::2]) == [0.3125, -0.09375, 0.0390625, -0.015625, 0.0078125, 0]
    assert np.abs(of_ba(rounded) - of_ba(taps)).max() < 25 / 256


def test_a_transition_band_that_peaks_is_reported():
    edges = [0, 0.29, 0.301, 0.36, 0.402, 0.5]
    loaded = design(1, type="multiband", taps=200, edges=edges, gains=[0, 1, 0])
    assert "transition band from 0.36 to 0.402 Hz peaks at +62.9 dB" in loaded.warnings[0]


def test_equiripple_that_cannot_converge_says_what_to_change():
    keys = {"type": "multiband", "edges": [0, 0.155, 0.2, 0.5], "gains": [1, 0]}
    with pytest.raises(Dsp25Error, match=r"does not converge.*fewer taps \(about (\d+)\)") as error:
        design(1, taps=542, **keys)
    advised = int(str(error.value).split("about ")[1].split(")")[0])
    assert gain_db(design(1, taps=advised, **keys), np.linspace(0.2, 0.5, 999)).max() < -90


def test_a_band_narrower_than_the_grid_says_what_to_change():
    keys = {"type": "multiband", "taps": 41, "edges": [0, 0.1, 0.2, 0.2005, 0.3, 0.5]}
    with pytest.raises(Dsp25Error, match=r"narrower than the design grid.*'grid_density'"):
        design(1, gains=[0, 1, 0], **keys)
    finer = design(1, gains=[0, 1, 0], grid_density=128, **keys)
    assert gain_db(finer, 0.2) == pytest.approx(0, abs=0.1)


EDGES = {
    "lowpass": (1000, 1400, [(0, 1000)], [(1400, 4000)]),
    "highpass": (1400, 1000, [(1400, 4000)], [(0, 1000)]),
    "bandpass": ([1000, 1500], [700, 2500], [(1000, 1500)], [(0, 700), (2500, 4000)]),
    "bandstop": ([700, 2200], [1000, 1500], [(0, 700), (2200, 4000)], [(1000, 1500)]),
}
FAMILIES = {
    "butterworth": ("butter", signal.buttord),
    "chebyshev1": ("cheby1", signal.cheb1ord),
    "chebyshev2": ("cheby2", signal.cheb2ord),
    "elliptic": ("ellip", signal.ellipord),
}


def to_specification(kind, method, **more):
    passband, stopband, _, _ = EDGES[kind]
    limits = {"passband": passband, "stopband": stopband, "ripple_db": 1, "attenuation_db": 45}
    return design(type=kind, method=method, **limits, **more)


@pytest.mark.parametrize("kind", EDGES)
@pytest.mark.parametrize("method", [*FAMILIES, "window", "kaiser", "equiripple", "least-squares"])
def test_the_least_order_meets_the_specification(kind, method):
    loaded = to_specification(kind, method)
    passband, stopband, passes, stops = EDGES[kind]
    assert np.ptp(gain_db(loaded, *(np.linspace(*band, 2000) for band in passes))) <= 1.002
    assert gain_db(loaded, *(np.linspace(*band, 2000) for band in stops)).max() <= -44.99
    assert not loaded.warnings
    spans = {(band.low_hz, band.high_hz) for band in loaded.design.specification}
    assert spans == {*passes, *stops}
    b, a = polynomials(loaded)
    if method in FAMILIES:
        order = FAMILIES[method][1](passband, stopband, 1, 45, fs=8000)[0]
        assert len(a) - 1 == order * np.size(passband)
    elif np.size(passband) == 1:
        assert "misses" in to_specification(kind, method, taps=len(b) - 2).warnings[0]


@pytest.mark.parametrize("kind", EDGES)
@pytest.mark.parametrize("method", FAMILIES)
def test_a_given_order_is_scipys_filter(kind, method):
    cutoff = EDGES[kind][0]
    limits = {"ripple_db": 0.5} if method in ("chebyshev1", "elliptic") else {}
    limits |= {"attenuation_db": 50} if method in ("chebyshev2", "elliptic") else {}
    loaded = design(type=kind, method=method, order=6, cutoff=cutoff, **limits)
    order, family = 6 // np.size(cutoff), FAMILIES[method][0]
    sos = signal.iirfilter(order, cutoff, 0.5, 50, kind, ftype=family, output="sos", fs=8000)
    assert_response(loaded, of_sos(sos))
    assert not loaded.warnings


@pytest.mark.parametrize("kind", EDGES)
def test_butterworth_of_given_order_has_its_ripple_at_the_passband_edge(kind):
    loaded = design(type=kind, order=4, passband=EDGES[kind][0], ripple_db=0.5)
    assert gain_db(loaded, EDGES[kind][0]) == pytest.approx(-0.5)


@pytest.mark.parametrize(("order", "cutoff"), [(1, 500), (2, 500), (3, 500), (6, 500), (8, 40)])
def test_impulse_invariance_samples_the_analog_response(order, cutoff):
    loaded = design(type="lowpass", order=order, cutoff=cutoff, transform="impulse-invariance")
    analog = signal.butter(order, 2 * np.pi * cutoff / 8000, analog=True, output="zpk")
    expected = signal.impulse(analog, T=np.arange(400.0))[1]
    found = loaded.design.system.filter(signal.unit_impulse(400))
    assert found == pytest.approx(expected, abs=1e-6 * expected.max())


def test_analog_filters_by_each_transform():
    keys = {"type": "analog", "numerator": [2000, 0], "denominator": [1, 2000, 4e7]}
    assert_response(design(**keys), of_ba(*signal.bilinear([2000, 0], [1, 2000, 4e7], 8000)))
    centre = np.sqrt(4e7) / (2 * np.pi)
    assert gain_db(design(prewarp=centre, **keys), centre) == pytest.approx(0, abs=1e-9)
    matched = design(transform="matched-z", **keys)
    poles = np.exp(np.roots([1, 2000, 4e7]) / 8000)
    assert polynomials(matched)[1] == pytest.approx(np.poly(poles))
    assert gain_db(matched, centre) == pytest.approx(0, abs=0.01)
    by_roots = design(type="analog", poles=[-1000], gain=1000)
    assert_response(by_roots, of_ba(*signal.bilinear([1000], [1, 1000], 8000)))


@pytest.mark.parametrize("kind", ["prony", "pade"])
def test_fits_recover_a_rational_function(kind):
    b, a = signal.butter(3, 0.3)
    response = signal.lfilter(b, a, signal.unit_impulse(40))
    assert_response(design(type=kind, impulse_response=response, zeros=3, poles=3), of_ba(b, a))


def test_pade_matches_the_first_samples_and_reports_the_rest():
    response = [1, 0.5, 0.4, 0.1, 0.3, 0.2]
    loaded = design(type="pade", impulse_response=response, zeros=1, poles=1)
    assert loaded.design.system.filter(signal.unit_impulse(3)) == pytest.approx(response[:3])
    assert "the fit's error is" in said(loaded)


def test_placed_poles_and_zeros():
    # A 1000 Hz resonator, 200 Hz wide: r = 1 - pi * 200 / 8000.
    b, a = polynomials(design(type="resonator", method="pole-zero", frequency=1000, bandwidth=200))
    assert [*b, *a] == pytest.approx([0.0755, 0, -0.0755, 1, -1.3031, 0.8491], abs=1e-4)
    b, a = polynomials(design(type="lowpass", method="pole-zero", cutoff=100))
    assert [*b, *a] == pytest.approx([0.03927, 0.03927, 1, -0.92146], abs=1e-5)
    b, a = polynomials(design(type="highpass", method="pole-zero", cutoff=3800))
    assert [*b, *a] == pytest.approx([0.07854, -0.07854, 1, 0.84292], abs=1e-5)


def test_bilinear_notch_and_resonator_are_scipys():
    keys = {"method": "bilinear", "frequency": 1000, "q": 5}
    assert_response(design(type="notch", **keys), of_ba(*signal.iirnotch(1000, 5, fs=8000)))
    assert_response(design(type="resonator", **keys), of_ba(*signal.iirpeak(1000, 5, fs=8000)))


@pytest.mark.parametrize(
    ("keys", "decibels"),
    [
        ({"type": "peaking", "frequency": 500, "q": 2, "gain_db": 6}, [0, 6, 0]),
        ({"type": "lowshelf", "frequency": 500, "gain_db": 6}, [6, 3, 0]),
        ({"type": "High-Shelf", "frequency": 500, "gain_db": -6}, [0, -3, -6]),
        ({"type": "allpass", "frequency": 500, "gain": 0.1}, [-20, -20, -20]),
    ],
)
def test_equaliser_sections(keys, decibels):
    assert gain_db(design(**keys), 0, 500, 4000) == pytest.approx(decibels, abs=1e-9)


def test_a_low_pass_biquad_with_a_q():
    loaded = design(10_000, type="lowpass", cutoff=100, q=1)
    assert loaded.design.system.a[1] == pytest.approx(-1.935, abs=1e-3)
    assert gain_db(loaded, 0, 100) == pytest.approx([0, 0], abs=1e-9)


def without_delay(loaded, radians):
    system = loaded.design.system
    return system.response(radians) * np.exp(0.5j * radians * (len(system.b) - 1))


@pytest.mark.parametrize("taps", [40, 41])
@pytest.mark.parametrize("method", ["window", "equiripple"])
def test_differentiator_and_hilbert(method, taps):
    radians = np.linspace(0.2, 0.7, 50) * np.pi
    slope = without_delay(design(type="differentiator", method=method, taps=taps), radians)
    assert slope == pytest.approx(1j * radians, rel=0.01)
    shift = without_delay(design(type="hilbert", method=method, taps=taps), radians)
    assert shift == pytest.approx(-1j, abs=0.01)


def test_frequency_sampling_passes_through_its_samples():
    gains = [1, 1, 0.5, 0.1, 0, 0]
    for taps in (11, 12):
        loaded = design(type="frequency-sampling", gains=gains, taps=taps)
        radians = 2 * np.pi * np.arange(6) / taps
        assert without_delay(loaded, radians) == pytest.approx(gains, abs=1e-12)
    by_cutoff = design(type="highpass", method="frequency-sampling", taps=9, cutoff=2000)
    radians = 2 * np.pi * np.arange(5) / 9
    assert without_delay(by_cutoff, radians) == pytest.approx([0, 0, 0, 1, 1], abs=1e-12)
    shape = {"frequencies": [0, 1000, 4000], "gains": [1, 2, 0]}
    expected = signal.firwin2(31, *shape.values(), fs=8000)
    assert_response(design(type="frequency-sampling", taps=31, **shape), of_ba(expected))


def test_moving_average_and_least_squares():
    assert design(None, type="moving average", taps=4).design.system.b == (0.25,) * 4
    edges, gains = [0, 1000, 1500, 4000], [1, 2, 0, 0]
    loaded = design(type="multiband", method="least-squares", taps=21, edges=edges, gains=gains)
    assert_response(loaded, of_ba(signal.firls(21, edges, gains, fs=8000)))


CHAIN = """
fs = 600
[[chain]]
type = "notch"
method = "bilinear"
frequency = 60
q = 15
[[chain]]
[[chain.bank]]
b = [1]
[[chain.bank]]
weight = -0.5
type = "lowpass"
order = 2
cutoff = 40
[[limit]]
name = "hum"
band = [59.9, 60.1]
max_db = -20
"""


def test_chains_banks_and_limits(write):
    loaded = load_design(write(CHAIN))
    bank = 1 - 0.5 * of_ba(*signal.butter(2, 40, fs=600))
    assert_response(loaded, of_ba(*signal.iirnotch(60, 15, fs=600)) * bank)
    assert [(band.name, band.max_db) for band in loaded.design.specification] == [("hum", -20)]
    assert not loaded.warnings
    assert "misses its hum" in load_design(write(CHAIN.replace("-20", "-60"))).warnings[0]


def test_a_stage_keeps_its_limits_inside_a_chain():
    low = {"type": "lowpass", "passband": 1000, "stopband": 2000, "ripple_db": 1}
    loaded = design(chain=[low | {"attenuation_db": 40}, {"b": [0.1]}])
    passband, stopband = loaded.design.specification
    assert (passband.min_db, stopband.max_db) == pytest.approx((-21, -60))


def test_a_resampler_keeps_the_level_and_removes_images():
    resampler = design(up=3, down=2).design
    output = resampler.reference(np.sin(2 * np.pi * 1000 / 8000 * np.arange(1000)))[-1200:]
    spectrum = np.abs(np.fft.rfft(output)) / 600
    assert spectrum[100] == pytest.approx(1, abs=0.01)
    assert np.delete(spectrum, 100).max() < 1e-3


def test_arrays_have_scipys_meanings():
    sos = signal.ellip(5, 1, 50, 0.2, output="sos")
    b, a = signal.sos2tf(sos)
    zpk = signal.ellip(5, 1, 50, 0.2, output="zpk")
    for arrays in ({"sos": sos}, {"b": 2 * b, "a": 2 * a}, {"zpk": zpk}):
        assert_response(make_design(**arrays), of_sos(sos))
    assert make_design(b=np.array([1, -1])).design.system.response(RADIANS)[-1] == pytest.approx(2)


def test_transforms_are_passed_on(write):
    loaded = load_design(write('{"FFT": 256}'), fs=8000)
    assert loaded.design == FftDesign(length=256, fs=8000, name="input")


LOW = 'fs = 8000\ntype = "lowpass"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOW + "order = 2\ncutof = 100", "line 4: unknown key 'cutof'. Did you mean 'cutoff'"),
        (LOW + "ripple = 1", "Did you mean 'ripple_db'"),
        (LOW + 'method = "eliptic"', "line 3: .*Did you mean 'elliptic'"),
        (LOW + "order = 2\ncutoff = 5000", "line 4: .*above 0 and below 4000"),
        (LOW + "order = 2\ncutoff = nan", "NaN"),
        (LOW + "order = 2\ncutoff = 1 kHz", "not valid TOML.*line 4"),
        (LOW + "order = 2.5\ncutoff = 100", "whole number"),
        (LOW + "order = 1000\ncutoff = 100", "limit of 64"),
        (LOW + "taps = 1000000000\ncutoff = 100", "limit of 32768"),
        (LOW + "order = 2\ncutoff = 100\nbandwidth = 5", "'bandwidth' has no effect"),
        (LOW + "passband = 100", "'stopband', 'ripple_db', 'attenuation_db' missing"),
        (LOW + "passband = 200\nstopband = 100", "'stopband' above 'passband'"),
        (LOW + "passband = 100\nstopband = 100.1\nripple_db = 1\nattenuation_db = 90", "limit"),
        (
            LOW + 'method = "kaiser"\npassband = 100\nstopband = 100.1\nripple_db = 1\n'
            "attenuation_db = 90",
            "limit of 8192 taps",
        ),
        ('type = "lowpass"\norder = 2\ncutoff = 100', "--fs"),
        ('fs = 8000\ntype = "bandpass"\norder = 3\ncutoff = [1, 2]', "order = 6"),
        ('fs = 8000\ntype = "highpass"\ntaps = 10\ncutoff = 100', "taps = 11"),
        ('fs = 8000\ntype = "highpass"\norder = 2\ncutoff = 9\ntransform = "impulse"', "alias"),
        ('fs = 8000\ntype = "analog"\nnumerator = [1]\ndenominator = [1, -5]', "unstable"),
        (CHAIN.replace("q = 15", "qq = 15"), "line 7: chain 1: unknown key 'qq'"),
        (CHAIN.replace("weight", "wieght"), "chain 2: bank 2: .*Did you mean 'weight'"),
        ("[[chain]]\nb = [1]\n" * 300, "limit of 256"),
        ("".join(f"[[{'.'.join(['chain'] * n)}]]\n" for n in range(1, 12)), "nested 8 deep"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_specification_is_refused_with_the_cause(text, message, write):
    with pytest.raises(Dsp25Error, match=message):
        load_design(write(text, "design.toml"))


def test_a_name_cannot_start_a_line_or_steer_a_terminal():
    name = "Café\nWorks:\x1b[2K\u2028ok"
    limit = {"name": name, "band": [0, 100], "max_db": 0}
    design = make_design({"name": name, "fs": 8000, "b": [0.5], "limit": [limit]}).design
    assert design.name == design.specification[0].name == "Café Works: [2K ok"
    assert make_design({"name": name, "fft": 8}).design.name == design.name
