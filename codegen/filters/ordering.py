"""Pairs poles with zeros, and orders the sections of a cascade, for the least roundoff noise."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from codegen.analysis.factoring import system_poles
from codegen.analysis.spectra import Grid
from codegen.designs import Chain, Rational

_MOST_TRIALS = 2500
Plan = tuple[list[int], list[int]]  # which numerator and which denominator goes in each place


def quietest(sections: list[Rational]) -> list[Rational]:
    """Improve on the given cascade by swapping sections, and numerators between sections."""
    if len(sections) < 2 or not all(any(section.b) for section in sections):
        return sections
    model = _NoiseModel(sections)
    places = list(range(len(sections)))
    # Neighbours in frequency multiply each other's peaks, so also start from them far apart.
    by_angle = sorted(places, key=lambda index: _angle(sections[index]))
    spread = [by_angle[i] for i in sorted(places, key=lambda i: f"{i:016b}"[::-1])]
    best = min((places, places), (spread, spread), key=model.noise)
    least, trials, improved = model.noise(best), 0, True
    while improved and trials < _MOST_TRIALS:
        improved = False
        for pair in sorted(combinations(places, 2), key=lambda pair: pair[1] - pair[0]):
            for plan in _swaps(sections, best, *pair) if trials < _MOST_TRIALS else ():
                trials += 1
                if (noise := model.noise(plan)) < 0.99 * least:
                    best, least, improved = plan, noise, True
    return [Rational(sections[b].b, sections[a].a) for b, a in zip(*best, strict=True)]


def _angle(section: Rational) -> float:
    polynomial = section.a if len(section.a) > 1 else section.b[-3:]
    return float(np.abs(np.angle(np.roots(polynomial))).max(initial=0.0))


def _swaps(sections: list[Rational], plan: Plan, first: int, second: int) -> list[Plan]:
    numerators, denominators = (list(side) for side in plan)
    for side in (numerators, denominators):
        side[first], side[second] = side[second], side[first]
    whole = (numerators, denominators)
    if all(len(sections[denominators[place]].a) == 3 for place in (first, second)):
        return [whole, (numerators, plan[1]), (plan[0], denominators)]
    return [whole]


class _NoiseModel:
    """Each section rounds once, at a level set by the peak gain from the input to its output."""

    def __init__(self, sections: list[Rational]) -> None:
        span = sum(len(section.b) for section in sections)
        grid = Grid(span, system_poles(Chain(tuple(sections))))
        self._weights = grid.weights
        self._tops = np.abs([grid.polynomial(np.array(s.b) / np.abs(s.b).max()) for s in sections])
        self._tops **= 2
        self._bottoms = np.abs([grid.polynomial(np.array(s.a)) for s in sections]) ** -2

    def noise(self, plan: Plan) -> float:
        bottoms = self._bottoms[plan[1]]
        gains = self._tops[plan[0]] * bottoms
        peaks = np.cumprod(gains, axis=0).max(axis=1)
        bottoms[:-1] *= np.cumprod(gains[:0:-1], axis=0)[::-1]
        return float(peaks @ (bottoms @ self._weights))
