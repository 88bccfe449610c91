"""Polynomials in 1/z, at a cost that follows their terms and not their length.

An echo of 3,000 samples has two terms, and NumPy and SciPy would work through all 3,001.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

LONG_DELAY = 32
_DELAYS_PER_TERM = 8
_POINTS_PER_ROOT = 16
_NEWTON_STEPS = 40


def is_sparse(taps: Sequence[float] | Floats) -> bool:
    return len(taps) > LONG_DELAY and _DELAYS_PER_TERM * int(np.count_nonzero(taps)) <= len(taps)


def value(taps: Floats, exponents: Complexes) -> Complexes:
    """The polynomial where 1/z is e to each of the `exponents`."""
    if not is_sparse(taps):
        return np.asarray(np.polyval(taps[::-1], np.exp(exponents)), dtype=np.complex128)
    terms = (taps[delay] * np.exp(delay * exponents) for delay in np.flatnonzero(taps))
    return np.asarray(sum(terms, np.zeros_like(exponents)))


def convolved(signal: Floats, taps: Floats) -> Floats:
    """Through sparse taps, and as long as the signal."""
    result = np.zeros(len(signal))
    for delay in np.flatnonzero(taps[: len(signal)]):
        result[delay:] += taps[delay] * signal[: len(signal) - delay]
    return result


def filtered(b: Floats, a: Floats, signal: Floats) -> Floats:
    """As `scipy.signal.lfilter`, for a[0] = 1."""
    from scipy.signal import lfilter

    if is_sparse(b):
        signal, b = convolved(signal, b), np.ones(1)
    far = [delay for delay in np.flatnonzero(a).tolist() if delay >= LONG_DELAY]
    if not (far and is_sparse(a)):
        return np.asarray(lfilter(b, a, signal), dtype=np.float64)
    # Within a block as long as the shortest long delay, the long ones reach only earlier blocks.
    near, lead = np.trim_zeros(a[:LONG_DELAY], "b"), far[-1]
    result = np.concatenate([np.zeros(lead), lfilter(b, [1.0], signal)])
    state = np.zeros(len(near) - 1)
    for start in range(lead, len(result), far[0]):
        block = result[start : start + far[0]]
        for delay in far:
            block -= a[delay] * result[start - delay : start - delay + len(block)]
        if len(near) > 1:
            block[:], state = lfilter([1.0], near, block, zi=state)
    return result[lead:]


def outer_roots(taps: Floats) -> Complexes:
    """A sparse polynomial's roots near the unit circle, by Newton's method from each dip on it."""
    size = 1 << (_POINTS_PER_ROOT * len(taps)).bit_length()
    sizes = np.pad(np.abs(np.fft.rfft(taps, size)), 1, mode="reflect")
    dips = np.flatnonzero((sizes[1:-1] <= sizes[:-2]) & (sizes[1:-1] < sizes[2:]))
    exponents = np.asarray(-2j * np.pi / size * dips, dtype=np.complex128)
    slopes, steps = taps * np.arange(len(taps)), np.ones_like(exponents)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            if not (moving := np.abs(steps) > 1e-14).any():
                break
            step = value(taps, exponents[moving]) / value(slopes, exponents[moving])
            steps[moving] = step / np.maximum(1, np.abs(step) * len(taps))
            exponents[moving] -= steps[moving]
        found = np.exp(-exponents[np.abs(steps) < 1e-12])
    found = found.real + 1j * np.where(np.abs(found.imag) > 1e-12, np.abs(found.imag), 0)
    found = found[np.argsort(np.angle(found))]
    found = found[np.abs(np.diff(found, prepend=np.inf)) > 1e-10]
    return np.concatenate([found, found[found.imag > 0].conj()])
