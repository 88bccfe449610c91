"""Sums of signals with exact weights, and the filter that one step of such sums describes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from codegen.designs import leaves
from dsp25.designs import systems
from dsp25.designs.formats import Array
from simulator.errors import Dsp25Error

_MOST_FEEDBACK_STATES = 96


class Sum:
    """Named signals times weights, plus a constant. What is not linear is a TypeError."""

    def __init__(self, weights: Mapping[str, Fraction], constant: Fraction = Fraction(0)) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight}
        self.constant = constant

    @staticmethod
    def of(name: str) -> Sum:
        return Sum({name: Fraction(1)})

    def __add__(self, other: Any) -> Sum:
        if not isinstance(other, Sum):
            return Sum(self.weights, self.constant + Fraction(other))
        total = Sum({}, self.constant + other.constant)
        total.weights = dict(self.weights)
        for name, weight in other.weights.items():
            total.weights[name] = total.weights.get(name, 0) + weight
        return total

    def __mul__(self, other: Any) -> Sum:
        factor = Fraction(other)
        weights = {name: weight * factor for name, weight in self.weights.items()}
        if any(weight.denominator.bit_length() > 1 << 13 for weight in weights.values()):
            raise OverflowError
        return Sum(weights, self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Sum:
        return self * -1

    def __sub__(self, other: Any) -> Sum:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Sum:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> Sum:
        return self * (1 / Fraction(other))

    def __lshift__(self, bits: int) -> Sum:
        return self * (1 << bits)

    def __rshift__(self, bits: int) -> Sum:
        return self / (1 << bits)

    def __bool__(self) -> bool:
        raise TypeError

    def __eq__(self, other: object) -> bool:
        raise TypeError

    __hash__ = None  # type: ignore[assignment]


def stages_of(output: Sum, updates: Mapping[str, Sum], source: str) -> list[tuple[Array, Array]]:
    """b and a from `source` to `output`, where `updates` gives each state's next value."""
    feeds: dict[str, list[tuple[str, Fraction]]] = defaultdict(list)
    for state, update in updates.items():
        for name, weight in update.weights.items():
            feeds[name].append((state, weight))
    response: list[Fraction] = []
    values = {source: Fraction(1)}
    while values and len(response) <= len(updates):
        if len(updates) > _MOST_FEEDBACK_STATES and len(values) > _MOST_FEEDBACK_STATES // 8:
            break
        response.append(sum((output.weights.get(x, 0) * y for x, y in values.items()), Fraction()))
        following: dict[str, Fraction] = defaultdict(Fraction)
        for name, value in values.items():
            for state, weight in feeds[name]:
                following[state] += weight * value
        values = {name: value for name, value in following.items() if value}
    if not values:
        return [(np.array(response, dtype=float), np.ones(1))]
    if len(updates) > _MOST_FEEDBACK_STATES:
        raise Dsp25Error(f"it keeps more than the limit of {_MOST_FEEDBACK_STATES} past values")
    return _recursive(response, updates)


def _recursive(response: list[Fraction], updates: Mapping[str, Sum]) -> list[tuple[Array, Array]]:
    import flint

    def exact(value: Fraction) -> Any:
        return flint.fmpq(value.numerator, value.denominator)

    def floats(polynomial: Any) -> Array:
        return np.array([int(term.p) / int(term.q) for term in polynomial.coeffs()] or [0.0])

    matrix = [
        [exact(x.weights.get(name, Fraction())) for name in updates] for x in updates.values()
    ]
    a = flint.fmpq_poly(flint.fmpq_mat(matrix).charpoly().coeffs()[::-1])
    b = flint.fmpq_poly((a * flint.fmpq_poly(list(map(exact, response)))).coeffs()[: len(response)])
    common = a.gcd(b)
    b, a = b // common, a // common
    b, a = b / a[0], a / a[0]
    pole_factors = a.factor()[1]
    if a.degree() <= 2 or sum(power for _, power in pole_factors) == 1:
        return [(floats(b), floats(a))]

    # Exact factors give back the sections of a cascade, which one long polynomial would blur.
    def roots(factors: Any) -> list[complex]:
        monic = [(floats(x / x[0]), power) for x, power in factors if x[0]]
        return [root for terms, power in monic for root in list(np.roots(terms)) * power]

    numerator = floats(b)
    delay = int(np.flatnonzero(numerator)[0])
    system = systems.from_zpk(roots(b.factor()[1]), roots(pole_factors), numerator[delay])
    stages = [(np.array(part.b), np.array(part.a)) for part in leaves(system)]
    return [*stages, (np.eye(delay + 1)[delay], np.ones(1))]
