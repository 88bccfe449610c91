"""Textbook figures for roundoff noise and scaling, by prediction and on the simulator."""

import numpy as np
import pytest
from scipy import signal

from codegen.designs import Chain, FilterDesign
from codegen.filters.scaling import power_of_two_above
from tests.compiler.designs import S2, ba, compiled, error_power, noise, section

PLAIN = {"scaling": "none", "precision": "single", "error_feedback": False, "rounding": "round"}
WORDS = noise(30_000, 1 / 16)


def textbook(design, structure="df1", **options):
    return compiled(design, structure=structure, min_snr=-100, **PLAIN, **options)


def roundoff(filter_):
    sources = filter_.predict_noise().sources
    return sum(source.power for source in sources if source.kind != "coefficients") / S2


def one_pole_pair(first, second):
    return FilterDesign(Chain((section([1], [1, -first]), section([1], [1, -second]))))


@pytest.mark.parametrize(("poles", "figure"), [((1 / 2, 1 / 4), 2.8952), ((1 / 4, 1 / 2), 3.1619)])
def test_two_one_pole_sections(poles, figure):
    exact = textbook(one_pole_pair(*poles))
    assert sum(exact.noise_gains().values()) == pytest.approx(figure, abs=1e-4)
    # A product by 1/2 or 1/4 drops only a bit or two, and the prediction knows it.
    assert error_power(exact, WORDS) == pytest.approx(roundoff(exact), rel=0.06)
    # Poles a little to one side drop enough bits for the textbook's model.
    near = textbook(one_pole_pair(*(pole + 0.00123 for pole in poles)))
    assert roundoff(near) == pytest.approx(figure, rel=0.01)
    assert error_power(near, WORDS) == pytest.approx(figure, rel=0.04)


def test_two_one_pole_sections_with_8_bit_words():
    filter_ = textbook(one_pole_pair(0.5 + 0.00623, 0.25 + 0.00623), data_bits=8)
    assert roundoff(filter_) * S2 == pytest.approx(1.47e-5, rel=0.03)
    assert error_power(filter_, noise(30_000, 0.4)) * S2 == pytest.approx(1.47e-5, rel=0.1)


@pytest.mark.parametrize(
    ("b", "a", "structure", "figure"),
    [
        ([1, -0.4], np.poly([0.6, 0.8]), "df2", 5.981),
        ([1], [1, -1.2728, 0.81], "df1", 5.752),
        (signal.firwin(31, 0.3), [1], "direct", 1.0),
    ],
)
def test_one_rounding_for_each_sum(b, a, structure, figure):
    filter_ = textbook(ba(b, a), structure)
    assert roundoff(filter_) == pytest.approx(figure, rel=0.002)
    assert error_power(filter_, WORDS) == pytest.approx(figure, rel=0.05)


def test_two_real_poles_as_first_order_branches():
    """2/(1 - 0.8/z) and -1/(1 - 0.6/z), each rounded once. Their sum is exact."""
    filter_ = textbook(ba([1, -0.4], np.poly([0.6, 0.8])), "parallel")
    assert error_power(filter_, WORDS) == pytest.approx(4.34, rel=0.05)
    assert roundoff(filter_) == pytest.approx(4.34, rel=0.002)


def test_rounding_every_product_of_a_biquad_is_five_times_as_noisy():
    design = ba([0.3137, 0.4521, 0.1879], [1, -0.7313, 0.4171])
    once, each = textbook(design), textbook(design, round_products=True)
    assert roundoff(each) / roundoff(once) == pytest.approx(5, rel=0.01)
    assert error_power(each, WORDS) / error_power(once, WORDS) == pytest.approx(5, rel=0.05)


def coefficient_scale(filter_, node):
    """The power of two that the node's coefficients must be divided by to fit in Q15."""
    largest = max(abs(c.ideal) for c in filter_.coefficients if c.node == node)
    return power_of_two_above(largest * 32768 / 32767)


def test_scaling_of_an_fir_filter():
    filter_ = textbook(ba([0.9, 3, 0.9]), "direct", input_peak=0.25)
    bound = filter_.nodes[-1].bound / 4
    assert bound == pytest.approx(1.2, abs=1e-3)
    assert power_of_two_above(bound) == 2
    assert 2 ** (15 - filter_.nodes[-1].fraction_bits) == 4
    assert filter_.run_model(filter_.worst_case_input(peak=0.25)).peaks[
        filter_.output_node
    ] == pytest.approx(1.2, abs=1e-3)


def test_scaling_of_a_first_order_section():
    filter_ = textbook(ba([2], [1, -0.5]), input_peak=0.25)
    assert filter_.nodes[-1].bound / 4 == pytest.approx(1.0, abs=1e-4)
    assert coefficient_scale(filter_, filter_.output_node) == 4


def test_scaling_of_direct_form_2():
    design = ba([0.75, 1.49, 0.75], [1, 1.52, 0.64])
    state = compiled(design, structure="df2", power_of_two=True, precision="single").nodes[0]
    assert state.bound * state.scale == pytest.approx(10.41, abs=0.01)
    assert state.scale == 16
    assert 2 ** (15 - state.fraction_bits) == 2
    # Unscaled, the numerator's sum of full-scale states reaches 2.99, so it needs room for 4.
    numerator = textbook(ba(design.system.b), "direct").nodes[-1]
    assert power_of_two_above(numerator.bound) == 4


def test_taps_rounded_to_7_fraction_bits():
    taps = signal.firwin(25, 2000, fs=8000, scale=False)
    quantised = compiled(ba(taps), coefficient_bits=8).quantised
    b = np.pad(quantised.b, (0, 25 - len(quantised.b)))
    assert [b[12], *b[13::2]] == pytest.approx(
        [0.5, 0.3125, -0.09375, 0.0390625, -0.015625, 0.0078125, 0], abs=1e-12
    )
    assert np.abs(np.fft.rfft(b - taps, 1024)).max() < 25 / 256
