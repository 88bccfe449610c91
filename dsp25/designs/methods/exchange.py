"""The Remez exchange for any wanted gain. SciPy's takes only a constant for each band."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from codegen.designs import Floats
from dsp25.designs.methods.equiripple import GRID_DENSITY
from dsp25.designs.methods.fir import from_frequency_samples
from simulator.errors import Dsp25Error

MOST_TAPS = 1024

_ITERATIONS = 60
_EVEN_ENOUGH = 1.0001
_NEGLIGIBLE = 1e-9  # an error, against the largest weighted gain

Curve = Callable[[Floats], Floats]  # of hertz


def minimax(taps: int, edges: Sequence[float], gain: Curve, weight: Curve, rate: float) -> Floats:
    """The symmetric taps with the least peak of weight * error over the bands."""
    if taps > MOST_TAPS:
        raise Dsp25Error(f"with a gain that slopes, the limit is {MOST_TAPS} taps. Use fewer.")
    terms = (taps + 1) // 2
    lows, highs = np.array(edges[::2]), np.array(edges[1::2])
    counts = np.ceil(GRID_DENSITY * terms * (highs - lows) / (highs - lows).sum()).astype(int) + 1
    hertz = np.concatenate(list(map(np.linspace, lows, highs, counts)))

    def factor(at: Floats) -> Floats:
        """An even number of taps is a polynomial in the cosine, times this."""
        return np.cos(np.pi * at / rate * (1 - taps % 2))

    hertz = hertz[factor(hertz) > 1e-6]
    cosines = np.cos(2 * np.pi * hertz / rate)
    wanted, weights = gain(hertz) / factor(hertz), weight(hertz) * factor(hertz)
    floor = _NEGLIGIBLE * np.abs(wanted * weights).max()
    # The least-squares error changes sign often enough, and near the right places, to start from.
    basis = chebyshev.chebvander(cosines, terms - 1)
    series = np.linalg.lstsq(basis * weights[:, None], wanted * weights)[0]
    level = 0.0
    for _ in range(_ITERATIONS):
        error = weights * (wanted - basis @ series)
        if np.abs(error).max() <= max(_EVEN_ENOUGH * level, floor):
            at = np.arange(terms) * rate / taps
            gains = chebyshev.chebval(np.cos(2 * np.pi * at / rate), series) * factor(at)
            return from_frequency_samples(gains, taps)
        peaks = _alternating_peaks(error, terms + 1)
        if len(peaks) <= terms:
            break
        signs = (-1.0) ** np.arange(terms + 1) / weights[peaks]
        solved = np.linalg.solve(np.column_stack([basis[peaks], signs]), wanted[peaks])
        series, level = solved[:-1], abs(solved[-1])
    raise Dsp25Error(
        f"the equiripple design does not converge with {taps} taps. Use fewer, or narrow the gaps "
        "between the bands."
    )


def _alternating_peaks(error: Floats, count: int) -> NDArray[np.intp]:
    """The peak of each run of one sign, with the smallest dropped in a way that keeps them so."""
    sizes = np.abs(error)
    runs = np.split(np.arange(len(error)), np.flatnonzero(np.diff(error > 0)) + 1)
    peaks = [run[sizes[run].argmax()] for run in runs]
    while len(peaks) > count:
        least = int(sizes[peaks].argmin())
        if len(peaks) == count + 1 or least in (0, len(peaks) - 1):
            del peaks[0 if sizes[peaks[0]] < sizes[peaks[-1]] else -1]
        else:
            first = least - (sizes[peaks[least - 1]] < sizes[peaks[least + 1]])
            del peaks[first : first + 2]
    return np.array(peaks)
