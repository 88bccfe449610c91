"""Takes out poles on the unit circle that zeros cancel, as in a running sum or a CIC filter.

What is left is the filter that was meant. The compiler finds the running sum in its taps again.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from codegen.analysis.factoring import collapse, order
from codegen.analysis.marginal import Polynomial, is_marginal, is_stable, product, split
from codegen.designs import Bank, Chain, FilterDesign, Rational, System, in_turn, leaves
from codegen.polynomials import filtered

_MOST_COLLAPSED_POLES = 256
_MOST_JOINED_STAGES = 24
_LONGEST_JOINED = 1 << 15


def cancelled(system: System) -> System:
    """The same object if nothing cancels."""
    if not is_marginal(system):
        return system
    result = system
    if isinstance(system, Bank):
        result = Bank(tuple((weight, cancelled(part)) for weight, part in system.branches))
    elif isinstance(system, Rational | Chain):
        result = _cancelled_in_series(in_turn(system))
    if is_marginal(result) and order(result) <= _MOST_COLLAPSED_POLES:
        whole = _cancelled_in_series([collapse(result)])
        result = whole if all(is_stable(leaf.a) for leaf in leaves(whole)) else result
    if order(result) == order(system):
        return system
    return result if order(result) else collapse(result)


def _cancelled_in_series(stages: Sequence[System]) -> System:
    parts = [s if isinstance(s, Rational) else cancelled(s) for s in stages]
    parts = [part if order(part) else collapse(part) for part in parts]
    for index in range(len(parts)):
        if not (isinstance(own := parts[index], Rational) and (found := split(own.a))):
            continue
        nearest = sorted(range(len(parts)), key=lambda other: abs(other - index))
        kept = [factor for factor in found.factors if not _divide_one(parts, nearest, factor)]
        if len(kept) < len(found.factors) and isinstance(own := parts[index], Rational):
            parts[index] = Rational(own.b, tuple(product([*kept, found.rest]).tolist()))
    return parts[0] if len(parts) == 1 else Chain(tuple(parts))


def _divide_one(parts: list[System], places: list[int], factor: Polynomial) -> bool:
    for place in places:
        if isinstance(part := parts[place], Rational) and (b := _quotient(part.b, factor)):
            parts[place] = Rational(b, part.a)
            return True
    return False


def _quotient(b: Polynomial, factor: Polynomial) -> Polynomial | None:
    taps = np.trim_zeros(np.array(b), "b")
    if len(taps) < len(factor):
        return None
    # Whole numbers divide exactly. Those of a comb may have been printed to six digits.
    unit = taps[np.flatnonzero(taps)[0]]
    whole = np.round(taps / unit)
    is_comb = 2 * np.count_nonzero(taps) <= len(taps)
    is_whole = np.allclose(taps / unit, whole, 1e-5 if is_comb else 1e-13, 0)
    quotient = filtered(np.ones(1), np.array(factor), whole if is_whole else taps / unit)
    kept, remainder = np.split(quotient, [len(taps) - len(factor) + 1])
    if np.abs(remainder).max() > 1e-12 * np.abs(kept).max():
        return None
    return tuple((kept * unit).tolist())


def with_cancelling_stages_joined(filters: Sequence[FilterDesign]) -> list[FilterDesign]:
    """Join integrators with the combs that cancel them from the far side of a change of rate."""
    if len(filters) < 2 or not any(is_marginal(cancelled(stage.system)) for stage in filters):
        return list(filters)
    parts = [
        (number, replace(stage, system=part))
        for number, stage in enumerate(filters)
        for part in ([stage.system] if stage.rate_change else in_turn(stage.system))
    ]
    for length in range(2, min(len(parts), _MOST_JOINED_STAGES) + 1)[::-1]:
        for start in range(len(parts) - length + 1):
            if joined := _as_cic([stage for _, stage in parts[start : start + length]]):
                before, after = _regrouped(parts[:start]), _regrouped(parts[start + length :])
                return with_cancelling_stages_joined([*before, joined, *after])
    return list(filters)


def _as_cic(stages: Sequence[FilterDesign]) -> FilterDesign | None:
    """The stages as one, if their poles cancel, and neither end could be left out."""

    def is_sound(part: Sequence[FilterDesign]) -> bool:
        return bool((joined := _joined(part)) and not is_marginal(cancelled(joined.system)))

    ends = [stages[0].system, stages[-1].system]
    if not any(stage.rate_change for stage in stages) or not is_sound(stages):
        return None
    for end, rest in zip(ends, (stages[1:], stages[:-1]), strict=True):
        if not is_marginal(cancelled(end)) and is_sound(rest):
            return None
    return _joined(stages)


def _joined(stages: Sequence[FilterDesign]) -> FilterDesign | None:
    """By the noble identities. None where they do not hold."""
    whole = stages[0]
    for stage in stages[1:]:
        length = _length(whole.system) * stage.up + _length(stage.system) * whole.down
        if min(whole.down, stage.up) > 1 or length > _LONGEST_JOINED:
            return None
        system = Chain((_stretched(whole.system, stage.up), _stretched(stage.system, whole.down)))
        whole = FilterDesign(system, whole.fs, whole.up * stage.up, whole.down * stage.down)
    return replace(whole, name=whole.rate_change)


def _length(system: System) -> int:
    return sum(len(part.b + part.a) - 2 for part in leaves(system))


def _stretched(system: System, factor: int) -> System:
    """With each delay made `factor` times as long."""
    if factor == 1:
        return system
    if isinstance(system, Chain):
        return Chain(tuple(_stretched(stage, factor) for stage in system.stages))
    whole = collapse(system)
    b, a = (np.kron(taps, np.eye(1, factor)[0])[: 1 - factor] for taps in (whole.b, whole.a))
    return Rational(tuple(b.tolist()), tuple(a.tolist()))


def _regrouped(parts: Sequence[tuple[int, FilterDesign]]) -> list[FilterDesign]:
    runs = ([stage for _, stage in run] for _, run in groupby(parts, lambda part: part[0]))
    return [
        replace(run[0], system=Chain(tuple(s.system for s in run))) if len(run) > 1 else run[0]
        for run in runs
    ]
