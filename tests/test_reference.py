import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from codegen.designs import FilterDesign, Rational

sizes = st.integers(1, 9)


@given(up=sizes, down=sizes, taps=sizes, length=sizes)
def test_a_resampler_is_zero_stuffing_then_convolution_then_dropping(up, down, taps, length):
    b, signal = np.arange(1.0, taps + 1), np.cos(np.arange(length))
    stuffed = np.kron(signal, np.eye(up)[0])
    expected = np.convolve(stuffed, b)[: len(stuffed) : down]
    found = FilterDesign(Rational(tuple(b)), up=up, down=down).reference(signal)
    np.testing.assert_allclose(found, expected, atol=1e-12)
