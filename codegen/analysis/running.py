"""Recognises FIR taps that a few combs and integrators give: moving averages and CIC filters."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

MOST_INTEGRATORS = 8
_MOST_TERMS = 64
_TAPS_PER_TERM = 1.5
_LARGEST_TAP = 2.0**50  # over the smallest; past this, float64 loses the last unit
_LARGEST_TERM = 1 << 14


class RunningSum(NamedTuple):
    """gain * sum(weight / z**delay) / (1 - 1/z)**integrators; `terms` has weights by delay."""

    gain: float
    terms: dict[int, int]
    integrators: int


@lru_cache(maxsize=64)
def running_sum(taps: tuple[float, ...]) -> RunningSum | None:
    """The way with the fewest integrators, if it has far fewer terms than there are taps."""
    kept = np.flatnonzero(taps)
    if len(kept) < 4:
        return None
    smallest = np.array(taps)[kept][np.abs(taps)[kept].argmin()]
    ratios = np.array(taps) / smallest
    whole = np.round(ratios)
    if np.abs(whole).max() > _LARGEST_TAP or not np.allclose(ratios, whole, 1e-12, 0):
        return None
    found = []
    weights = whole.astype(np.int64)
    for count in range(1, MOST_INTEGRATORS + 1):
        weights = np.diff(weights, prepend=0, append=0)
        delays = np.flatnonzero(weights)
        few = len(delays) <= min(_MOST_TERMS, len(kept) / _TAPS_PER_TERM)
        if few and np.abs(weights).sum() <= _LARGEST_TERM:
            terms = dict(zip(delays.tolist(), weights[delays].tolist(), strict=True))
            found.append(RunningSum(float(smallest), terms, count))
    return min(found, key=lambda way: len(way.terms) + way.integrators, default=None)


def without_comb(terms: dict[int, int], delay: int) -> dict[int, int] | None:
    """The terms divided by 1 - 1/z**delay, if that leaves no remainder and no more terms."""
    rest = dict(terms)
    quotient: dict[int, int] = {}
    while rest and len(quotient) < len(terms):
        first = min(rest)
        quotient[first] = rest.pop(first)
        if total := rest.pop(first + delay, 0) + quotient[first]:
            rest[first + delay] = total
    return None if rest else quotient
