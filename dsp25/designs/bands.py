"""Measures a system against the bands of a specification."""

from collections.abc import Iterable, Sequence

import numpy as np

from codegen.designs import Band, Floats, Rational, System, leaves

TOLERANCE_DB = 1e-3  # a classical design touches its limits
# A stage's lower limit is dropped where the other stages of its chain cut deeper than this.
MASKED_DB = -12.0

_LEAST_POINTS = 2048
_POINTS_PER_TAP = 32
_FLOOR = 1e-20


def gains_db(system: System, rate: float, low_hz: float, high_hz: float) -> Floats:
    """The gain from `low_hz` to `high_hz`, on a grid fine enough to find each ripple's peak."""
    low, high = 2 * np.pi * low_hz / rate, 2 * np.pi * high_hz / rate
    if isinstance(system, Rational) and len(system.a) == 1:
        size = 1 << (_POINTS_PER_TAP * len(system.b) + _LEAST_POINTS).bit_length()
        spectrum = np.fft.rfft(system.b, size)
        radians = 2 * np.pi * np.arange(len(spectrum)) / size
        edges = np.exp(-1j * np.outer([low, high], np.arange(len(system.b)))) @ system.b
        response = np.concatenate(
            [edges[:1], spectrum[(radians > low) & (radians < high)], edges[1:]]
        )
    else:
        longest = max(len(part.b) for part in leaves(system))
        # Points crowd towards the edges, as an IIR filter's ripples do.
        spacing = np.linspace(np.pi, 0, _LEAST_POINTS + 4 * min(longest, 2048))
        response = system.response(low + (high - low) * (1 + np.cos(spacing)) / 2)
    return np.asarray(20 * np.log10(np.maximum(np.abs(response), _FLOOR)))


def gain_range_db(system: System, rate: float, band: Band) -> tuple[float, float]:
    gains = gains_db(system, rate, band.low_hz, band.high_hz)
    return float(gains.min()), float(gains.max())


def excess_db(system: System, rate: float, band: Band) -> float:
    return band.excess_db(*gain_range_db(system, rate, band))


def meets(system: System, rate: float, bands: Iterable[Band]) -> bool:
    return all(excess_db(system, rate, band) <= 0 for band in bands)


def shifted(bands: Sequence[Band], low_db: float, high_db: float) -> tuple[Band, ...]:
    return tuple(band.shifted(low_db, high_db) for band in bands)
