"""Chooses the order in which a kernel's sums are added up, which decides what can saturate.

A sum starts afresh, or from what the last one left in the accumulator when that takes fewer
additions. Products are ordered so that the multiplier seldom changes the factor that it holds.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

from codegen.ir.frames import HALF_STEP, Butterfly, Fft, Kernel, Shape, Sum, Term


class _Route(NamedTuple):
    """One way to make a sum."""

    start: int
    head: list[Term | int]
    products: list[Term]
    tail: list[Term | int]

    @property
    def cost(self) -> int:
        clears = not (self.start or self.head or self.products)
        additions = len(self.head) + len(self.tail) + (self.start < 0 or clears)
        return additions + sum(1 + abs(term.weight) for term in self.products)


def ordered(fft: Fft, cost: Callable[[Shape], int]) -> Fft:
    @cache
    def kernel(exact: Kernel) -> Kernel:
        return Kernel(_ordered(exact.shape, cost), exact.constants)

    stages = [
        replace(stage, butterflies=[Butterfly(kernel(k), legs) for k, legs in stage.butterflies])
        for stage in fft.stages
    ]
    return replace(fft, stages=stages)


@cache
def _ordered(shape: Shape, cost: Callable[[Shape], int]) -> Shape:
    """The cheapest of a few attempts, which differ in what they read after it is overwritten."""
    legs = shape.legs
    holds = [*product((False, True), repeat=legs)] if legs <= 5 else [[False] * legs, [True] * legs]
    attempts = (
        Shape(shape.legs, tuple(_sums(shape, routes, hold_leg)))
        for routes in (_routes(shape, prefer_fresh=True), _routes(shape, prefer_fresh=False))
        for hold_leg in holds
    )
    return min(attempts, key=cost)


def _routes(shape: Shape, *, prefer_fresh: bool) -> list[_Route]:
    routes = []
    for before, total in zip((None, *shape.sums), shape.sums, strict=False):
        options = [_afresh(total)]
        if before and not before.doubled and not total.doubled:
            options += _continued(before, total, 1), _continued(before, total, -1)
        routes.append(min(options if prefer_fresh else options[::-1], key=lambda way: way.cost))
    return routes


def _powers(weight: int) -> Iterator[int]:
    """The signed powers of two that add up to `weight`."""
    while weight:
        shift = min((weight & -weight).bit_length() - 1, 16)
        sign = (1 if weight > 0 else -1) if shift == 16 else 2 - (weight >> shift & 3)
        yield sign << shift
        weight -= sign << shift


def _offset(amount: int) -> list[Term | int]:
    unit = 1 if amount % HALF_STEP else HALF_STEP
    return [unit * power for power in _powers(amount // unit)]


def _shifts(terms: Sequence[Term]) -> list[Term | int]:
    return [
        t._replace(weight=power) for t in terms if t.slot is None for power in _powers(t.weight)
    ]


def _afresh(total: Sum) -> _Route:
    steps = _offset(total.offset) + _shifts(total.terms)
    added = [
        i for i, step in enumerate(steps) if (step if isinstance(step, int) else step.weight) > 0
    ]
    head = [steps.pop(added[0])] if added else []
    return _Route(0, head, [term for term in total.terms if term.slot is not None], steps)


def _continued(before: Sum, total: Sum, sign: int) -> _Route:
    old = {(term.value, term.slot): sign * term.weight for term in before.terms}
    new = {(term.value, term.slot): term.weight for term in total.terms}
    # Terms leave before others arrive, so that no partial sum is larger than a whole one.
    keys = sorted(old | new, key=lambda key: abs(new.get(key, 0)) - abs(old.get(key, 0)))
    changes = [Term(*key, weight) for key in keys if (weight := new.get(key, 0) - old.get(key, 0))]
    offset = total.offset - sign * before.offset
    head = _offset(min(offset, 0)) + _shifts([t for t in changes if (t.value, t.slot) not in new])
    tail = _shifts([t for t in changes if (t.value, t.slot) in new]) + _offset(max(offset, 0))
    return _Route(sign, head, [t for t in changes if t.slot is not None], tail)


def _sums(shape: Shape, routes: Sequence[_Route], hold_leg: Sequence[bool]) -> Iterator[Sum]:
    held = None
    for total, route in zip(shape.sums, routes, strict=True):
        waiting = [((False, term.value), (True, term.slot), term) for term in route.products]
        products = []
        while waiting:
            if not any(held in factors for factors in waiting):
                value, slot, term = waiting[0]
                prefer_value = term.value // 2 < len(hold_leg) and hold_leg[term.value // 2]
                uses = Counter(factor for factors in waiting for factor in factors[:2])
                held = max((value, slot) if prefer_value else (slot, value), key=uses.__getitem__)
            value, slot, term = next(factors for factors in waiting if held in factors)
            waiting.remove((value, slot, term))
            products.append(term._replace(slot_first=held == slot))
        yield total._replace(start=route.start, steps=(*route.head, *products, *route.tail))
