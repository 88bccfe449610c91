"""Tells poles inside the unit circle from those on it and outside it, and splits the first two."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal, localcontext
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from codegen.analysis.factoring import roots
from codegen.designs import Floats, System, leaves
from codegen.polynomials import is_sparse

# A pole nearer than this to the circle takes over 10^9 samples to decay, and counts as on it.
NEAR = 1e-9
INTEGRATOR = (1.0, -1.0)
_MOST_SPLIT_ORDER = 64
_FLOAT_ERROR = 1e-14

Polynomial = tuple[float, ...]


class Split(NamedTuple):
    """A denominator as factors with every root on the circle, and a stable rest."""

    factors: tuple[Polynomial, ...]
    rest: Polynomial


@lru_cache(maxsize=512)
def is_stable(a: Polynomial) -> bool:
    """The Schur-Cohn test. A narrow filter's float roots are far off, so it gets 100 digits."""
    if is_sparse(a):
        terms = np.array(a) / (1 - NEAR) ** np.arange(len(a))
        while np.abs(terms[1:]).sum() >= abs(terms[0]):
            if not abs(reflection := terms[-1] / terms[0]) < 1:
                return False
            terms = np.trim_zeros(terms[:-1] - reflection * terms[:0:-1], "b")
        return True
    with localcontext(prec=100):
        radius = 1 - Decimal(str(NEAR))
        exact = [Decimal(value) / radius**power for power, value in enumerate(a)]
        while len(exact) > 1:
            if abs(ratio := exact[-1] / exact[0]) >= 1:
                return False
            exact = [x - ratio * y for x, y in zip(exact[:-1], exact[:0:-1], strict=True)]
    return True


@lru_cache(maxsize=512)
def split(a: Polynomial) -> Split | None:
    """None if a pole is outside the circle, or if float64 cannot tell."""
    if is_stable(a):
        return Split((), a)
    if len(a) > 3 and not any(a[1:-1]) and abs(abs(a[-1]) - 1) <= NEAR * len(a):
        return Split(((*a[:-1], float(round(a[-1]))),), (1.0,))
    if len(a) > _MOST_SPLIT_ORDER + 1:
        return None
    factors: list[Polynomial] = []
    rest = np.array(a)
    for root in (1.0, -1.0):
        while len(rest) > 1 and _has_root(rest, root):
            factors.append((1.0, -root))
            rest = np.polydiv(rest, factors[-1])[0]
        # The rounded denominator of a narrow filter vanishes there too, but has more roots near.
        if (1.0, -root) in factors and abs(np.polyval(rest, root)) < NEAR * np.abs(rest).sum():
            return None
    if len(rest) == 3 and abs(rest[2] - 1) <= 2 * NEAR and abs(rest[1]) < 2:
        return Split((*factors, (1.0, float(rest[1]), 1.0)), (1.0,))
    for pole in roots(tuple(rest.tolist())):
        if pole.imag > 0 and abs(abs(pole) - 1) <= NEAR:
            factors.append((1.0, float(-2 * pole.real / abs(pole)), 1.0))
            rest = np.polydiv(rest, factors[-1])[0]
    stable = tuple(np.trim_zeros(rest, "b").tolist())
    return Split(tuple(factors), stable) if factors and is_stable(stable) else None


def _has_root(polynomial: Floats, root: float) -> bool:
    slope = abs(np.polyval(np.polyder(polynomial), root))
    allowed = max(NEAR * slope, _FLOAT_ERROR * np.abs(polynomial).sum())
    return bool(abs(np.polyval(polynomial, root)) <= allowed)


def marginal_factors(system: System) -> Counter[Polynomial]:
    """Those of every section, and how often each occurs."""
    splits = (split(leaf.a) for leaf in leaves(system))
    return Counter(factor for found in splits if found for factor in found.factors)


def is_marginal(system: System) -> bool:
    """Whether it has a pole on the unit circle."""
    return bool(marginal_factors(system))


def angle(factor: Polynomial) -> float:
    """The lowest frequency, in radians a sample, at which a marginal factor has a root."""
    if len(factor) == 3:
        return float(2 * np.arcsin(np.sqrt(2 + factor[1]) / 2))
    return 0.0 if factor[-1] < 0 else np.pi / (len(factor) - 1)


def product(polynomials: list[Polynomial]) -> Floats:
    return np.asarray(reduce(np.convolve, map(np.array, polynomials), np.ones(1)))
