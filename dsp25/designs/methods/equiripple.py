"""The Remez exchange, with its ways of failing turned into advice."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import signal

from codegen.designs import Floats, Rational
from dsp25.designs.bands import gains_db
from dsp25.designs.notices import Notices, named
from simulator.errors import Dsp25Error

GRID_DENSITY = 16

_ITERATIONS = 100
_OVERSHOOT_DB = 1.0


def equiripple(
    taps: int,
    edges: Sequence[float],
    gains: Sequence[float],
    weights: Sequence[float],
    rate: float,
    *,
    kind: Literal["bandpass", "differentiator", "hilbert"] = "bandpass",
    density: int = GRID_DENSITY,
) -> Floats:
    step = rate / (density * (taps + 1))
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        if high - low < step:
            raise Dsp25Error(
                f"the band from {low:g} to {high:g} Hz is narrower than the design grid, whose "
                f"step is {step:.3g} Hz. Widen the band, or raise {named('taps')} or "
                "'grid_density'."
            )
    covered = sum(edges[1::2]) - sum(edges[::2])
    if covered < step * (taps / 2 + 2):
        raise Dsp25Error(
            f"the bands cover too few points of the design grid for {taps} taps. "
            "Widen them, or raise 'grid_density'."
        )
    try:
        found = signal.remez(
            taps,
            edges,
            gains,
            weight=weights,
            type=kind,
            maxiter=_ITERATIONS,
            grid_density=density,
            fs=rate,
        )
    except ValueError:
        found = np.array([np.nan])
    if not np.isfinite(found).all() or (
        kind == "bandpass" and _is_uneven(found, edges, gains, weights, rate)
    ):
        widest = max((y - x for x, y in zip(edges[1::2], edges[2::2], strict=False)), default=0)
        enough = estimated_taps(1e-3, 1e-7, widest / rate) if widest else taps
        raise Dsp25Error(
            f"the equiripple design does not converge with {taps} taps: the ripple would be too "
            f"small to compute. Use fewer taps{f' (about {enough})' if enough < taps else ''}, "
            'narrow the transition bands, or use method = "least-squares".'
        )
    return np.asarray(found, dtype=np.float64)


def estimated_taps(passband_error: float, stopband_error: float, transition: float) -> int:
    """Kaiser's estimate; `transition` is in cycles per sample."""
    return max(
        3, round((-10 * np.log10(passband_error * stopband_error) - 13) / (14.6 * transition))
    )


def transition_peak(
    taps: Floats, edges: Sequence[float], rate: float
) -> tuple[float, float, float] | None:
    """The edges and gain in dB of a gap between bands that rises above them all, if one does."""
    system = Rational(tuple(taps))
    spans = list(pairwise([0.0, *edges, rate / 2]))
    peaks = [float(gains_db(system, rate, *span).max()) for span in spans]
    peak, (low, high) = max(zip(peaks[::2], spans[::2], strict=True))
    return (low, high, peak) if peak > max(peaks[1::2]) + _OVERSHOOT_DB else None


def warn_of_transition_peak(
    taps: Floats, edges: Sequence[float], rate: float, notices: Notices
) -> None:
    if found := transition_peak(taps, edges, rate):
        notices.warnings.append(
            "the transition band from {:g} to {:g} Hz peaks at {:+.1f} dB. Make the transition "
            "bands about equally wide, or use fewer taps.".format(*found)
        )


def _is_uneven(
    taps: Floats,
    edges: Sequence[float],
    gains: Sequence[float],
    weights: Sequence[float],
    rate: float,
) -> bool:
    """SciPy can stop without an error on a result whose ripples are far from equal."""
    system = Rational(tuple(taps))
    errors = [
        weight * np.abs(10 ** (gains_db(system, rate, low, high) / 20) - abs(gain))
        for low, high, gain, weight in zip(edges[::2], edges[1::2], gains, weights, strict=True)
    ]
    joined = np.concatenate(errors)
    worst = joined.max() / max(weights)
    return bool(worst > 1e-6 and joined.max() > 30 * np.percentile(joined, 90))
