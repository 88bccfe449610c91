"""Sets a design's integrators and resonators apart, so that each is a state that can be held.

A PID controller becomes its integrator beside a stable rest. A kick that clips the output then
leaves the integral as it was, which the one difference equation would not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polycompanion

from codegen.analysis.factoring import rational
from codegen.analysis.marginal import (
    INTEGRATOR,
    Polynomial,
    Split,
    is_marginal,
    marginal_factors,
    product,
    split,
)
from codegen.designs import Bank, Chain, Floats, Rational, System, in_turn

_MOST_JOINED_ORDER = 4  # of the stable stages that one polynomial holds well
_MOST_JOINED_TAPS = 16


def with_states_apart(system: System) -> System:
    """The same system, in which a section with a pole on the unit circle has no other poles."""
    if not is_marginal(system):
        return system
    if isinstance(system, Bank):
        return Bank(tuple((weight, with_states_apart(part)) for weight, part in system.branches))
    stages = in_turn(system)
    sections = [stage for stage in stages if isinstance(stage, Rational)]
    banks = [with_states_apart(stage) for stage in stages if not isinstance(stage, Rational)]
    stable = [section for section in sections if not is_marginal(section)]
    if len(stable) == len(sections):
        return Chain((*banks, *stable))
    poles, taps = (sum(len(getattr(s, side)) - 1 for s in stable) for side in "ab")
    if poles <= _MOST_JOINED_ORDER and taps <= _MOST_JOINED_TAPS:
        return Chain((_apart(sections), *banks))
    return Chain((_apart([s for s in sections if is_marginal(s)]), *banks, *stable))


def _split(section: Rational) -> Split:
    return split(section.a) or Split((), section.a)


def _apart(sections: Sequence[Rational]) -> System:
    counts = marginal_factors(Chain(tuple(sections)))
    loops = {factor: product([factor] * count) for factor, count in counts.items()}
    rest = [Rational(section.b, _split(section).rest) for section in sections]
    b, a = product([part.b for part in rest]), product([part.a for part in rest])
    first = next(iter(loops))
    is_long = any(len(factor) > 3 for factor in loops)
    if len(loops) == len(a) == 1:
        b = np.trim_zeros(b, "b")
        has_no_kick = b.min() * b.max() >= 0 if first == INTEGRATOR else len(b) < len(loops[first])
        if has_no_kick or is_long:
            return rational(b, loops[first])
    if not is_long:
        branches = {factor: _fraction(rest, loops, factor) for factor in loops}
        impulse = np.eye(1, max(len(b) - sum(len(m) - 1 for m in loops.values()), len(a)))[0]
        whole = Chain(tuple(sections)).filter(impulse)
        left = np.convolve(whole - sum(part.filter(impulse) for part in branches.values()), a)
        left = np.where(np.abs(left) > 1e-12 * np.abs(whole).max(), left, 0.0)[: len(impulse)]
        # A rest that opposes the integrator would hold the output short of its rail.
        if INTEGRATOR not in branches or left.sum() * sum(branches[INTEGRATOR].b) >= 0:
            parts = [rational(left, a)] * bool(left.any()) + list(branches.values())
            return Bank(tuple((1.0, part) for part in parts)) if len(parts) > 1 else parts[0]
    return Chain((*(rational(np.ones(1), loop) for loop in loops.values()), *rest))


def _fraction(
    rest: list[Rational], loops: dict[Polynomial, Floats], factor: Polynomial
) -> Rational:
    """The partial fraction over one loop's denominator, with a delay of one sample.

    Its numerator is the rest of the system, modulo that denominator. The companion matrix stands
    for 1/z in that arithmetic, and keeps it exact for repeated poles.
    """
    delay = polycompanion(loops[factor])

    def at(taps: Polynomial | Floats) -> Floats:
        total = np.zeros_like(delay, dtype=np.float64)
        for tap in taps[::-1]:
            total = total @ delay + tap * np.eye(len(delay))
        return total

    numerator = np.linalg.solve(delay, np.eye(len(delay))[0])
    for section in rest:
        numerator = np.linalg.solve(at(section.a), at(section.b) @ numerator)
    for other in (loop for key, loop in loops.items() if key != factor):
        numerator = np.linalg.solve(at(other), numerator)
    numerator[np.abs(numerator) < 1e-13 * np.abs(numerator).max()] = 0.0
    return rational(np.append(0.0, numerator), loops[factor])
