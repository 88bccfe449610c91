"""What each form of output stands for, in units in which its error is a noise.

A level in decibels stands for a magnitude. An angle stands for the exact bin turned to that angle,
so that its error counts by the size of the bin, and pi is next to -pi.
"""

import math

import numpy as np

from codegen.designs import Floats
from codegen.ir.frames import STEPS_PER_DECIBEL
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

# One step of the word, as a fraction of the bin's size.
_RELATIVE_STEPS = {"phase": math.pi / FULL_SCALE, "decibels": math.log(10) / 20 / STEPS_PER_DECIBEL}


def exact_values(output: str, bins: Floats) -> Floats:
    """`bins` has real and imaginary parts in turn."""
    if output in ("complex", "phase"):
        return bins
    return np.asarray(np.abs(bins.view(np.complex128)) ** (1 + (output == "power")))


def values_of(output: str, words: Floats, exact: Floats | None) -> Floats:
    """Before any exponent is applied. Only the phase needs the `exact` values."""
    if output == "power":
        return np.asarray(words[:, 0::2] * 65536 + words[:, 1::2] % 65536) / FULL_SCALE**2
    if output == "decibels":
        return np.asarray(10 ** (words / STEPS_PER_DECIBEL / 20))
    if output == "phase":
        assert exact is not None
        sizes = np.hypot(*exact.reshape(-1, 2)[: words.size].T).reshape(words.shape)
        return np.asarray(sizes * np.exp(1j * np.pi * words / FULL_SCALE)).view(np.float64)
    return words / FULL_SCALE


def best_values(output: str, bins: Floats) -> Floats:
    """The nearest that 16-bit words with no exponent can come."""
    exact = exact_values(output, bins)
    if output == "phase":
        words = np.angle(bins.view(np.complex128)) / np.pi * FULL_SCALE
    elif output == "decibels":
        words = 20 * STEPS_PER_DECIBEL * np.log10(np.maximum(exact, 1e-20))
    elif output == "power":
        return exact_values(output, best_values("complex", bins))
    else:
        words = np.clip(exact * FULL_SCALE, -FULL_SCALE, FULL_SCALE - 1)
    return values_of(output, np.rint(words), exact)


def noise_gain(output: str, exact: Floats, variance: Floats) -> Floats | float:
    """From the noise in each word of a bin to that in a value."""
    if output == "power":
        # For Gaussian errors a and b, this gives the mean square of |X + a + jb|^2 - |X|^2.
        return 4 * exact + 8 * variance
    return seen_share(output, exact)


def seen_share(output: str, exact: Floats) -> float:
    """Of the noise in the exact values' units."""
    if output != "phase":
        return 1.0
    # An angle leaves out the error along its bin, which in a real bin is all of it.
    is_complex = np.any(exact[:, 1::2], axis=0).mean()
    return float(is_complex / (1 + is_complex))


def own_noise(output: str, exact: Floats) -> float:
    """Of rounding an angle or a level."""
    step = _RELATIVE_STEPS.get(output, 0) * FULL_SCALE
    return float(np.mean(exact**2)) * step**2 * ROUNDING_POWER


def bin_powers(output: str, values: Floats) -> Floats:
    if output in ("complex", "phase"):
        return np.asarray(values[:, 0::2] ** 2 + values[:, 1::2] ** 2)
    return np.asarray(np.abs(values) ** (1 + (output != "power")))
