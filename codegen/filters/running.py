"""An FIR sum as combs and integrators, in whole numbers of as many words as their growth needs.

A number is a row of helper nodes, lowest first. Each keeps some bits as its residue, and its word
is the carry into the next; the last one's word holds the top 16 bits. An integrator may wrap there,
because the combs after it take the same multiple of the modulus back out. So every step is exact,
and only the product with the filter's gain is rounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from codegen.analysis.running import RunningSum, without_comb
from codegen.filters.arrangements import UnsuitedError
from codegen.filters.lossless import Splitter
from codegen.ir.fixed import ACCUMULATOR_LIMIT, FixedNode, Product, Word
from codegen.ir.graph import Term
from codegen.options import WORD_BITS
from simulator.qformat import FULL_SCALE

_WIDEST_PART = 14  # with its word, two of these still add up in the accumulator
_FINE_SHIFT = 1
_FINE = 1 << WORD_BITS - _FINE_SHIFT

Number = list[Word]  # its parts, each worth 2**width times the one before


class RunningSumWriter:
    def __init__(
        self, start: FixedNode, found: RunningSum, phases: int, lowest_point: int, split: Splitter
    ) -> None:
        """Of the source's words, only one in `phases` is not zero."""
        self._start, self._found, self._phases, self._split = start, found, phases, split
        self._nodes: list[FixedNode] = []
        self._taps = _integrated(found.terms, found.integrators)
        self._range = self._reach(self._taps)
        above = max(_bits(self._range) - WORD_BITS, 1)
        self._parts = math.ceil(above / _WIDEST_PART)
        self._width = max(lowest_point, math.ceil(above / self._parts))
        # The input is moved up until the result fills its top word.
        self._shift = self._parts * self._width - above

    def nodes(self, source: str, ratio: float, down: int, *, wraps: bool) -> list[FixedNode]:
        """The helpers, then the node. Combs come last if they can then run at the low rate."""
        terms, combs = _combs_apart(self._found.terms, down)
        room = 1 << self._width - 1 if self._parts > 1 else FULL_SCALE
        if sum(map(abs, terms.values())) << self._shift > room:
            raise UnsuitedError("the weights of its combs are too large")
        entering = [[Product(Word(source, d), value << self._shift) for d, value in terms.items()]]
        parts = 1
        for stage in range(1, self._found.integrators + 1):
            response = _integrated(terms, stage)
            bits = math.inf if response[-1] else _bits(self._reach(response)) + self._shift
            while parts < self._parts and WORD_BITS + parts * self._width < bits:
                parts += 1
            name = f"{self._start.name}_i{stage}"
            terms_in = _joined(entering, _read(self._number(name, parts), 1, 1))
            entering = _read(
                number := self._add(name, f"integrator {stage}", terms_in, parts), 0, 1
            )
        if combs:
            number = self._kept(number)
        for stage, delay in enumerate(combs, 1):
            difference = _joined(_read(number, 0, 1), _read(number, delay, -1))
            number = self._add(f"{self._start.name}_c{stage}", f"comb {stage}", difference, parts)
        return [*self._nodes, self._scaled(number, source, ratio, wraps=wraps)]

    def _reach(self, taps: list[int]) -> tuple[int, int]:
        """The least and the most that these taps can give."""
        rows = [taps[phase :: self._phases] for phase in range(self._phases)]
        sums = [(sum(t for t in row if t > 0), -sum(t for t in row if t < 0)) for row in rows]
        return (
            -max(FULL_SCALE * (plus + minus) - minus for plus, minus in sums),
            max(FULL_SCALE * (plus + minus) - plus for plus, minus in sums),
        )

    def _number(self, name: str, parts: int) -> Number:
        lows = [Word(f"{name}_{part}", 0, True) for part in range(parts - 1)]
        return [*lows, Word(name, 0, True), Word(name, 0)]

    def _add(self, name: str, role: str, terms: list[list[Product]], parts: int) -> Number:
        """`terms` has the products for each part of the new number."""
        number, width = self._number(name, parts), self._width
        terms[parts - 1] += [Product(word, value << width) for word, value in terms[parts]]
        for part, own in enumerate(number[:-1]):
            carry = [Product(Word(number[part - 1].node, 0), 1)] if part else []
            top = f"bits {part * width} " + (
                "up" if part == parts - 1 else f"to {(part + 1) * width - 1}"
            )
            self._helper(own.node, f"{role}, {top}", terms[part] + carry, low=True)
        return number

    def _kept(self, number: Number) -> Number:
        """A copy, which needs making only at the samples that are kept."""
        copies = [Word(f"{self._start.name}_k{part}", 0) for part in range(len(number))]
        for copy, word in zip(copies, number, strict=True):
            moved = [Product(word, 1 << self._width)]
            self._helper(copy.node, "a word of the last integrator", moved, low=False)
        return copies

    def _helper(self, name: str, role: str, terms: list[Product], *, low: bool) -> None:
        addends, products = self._split(terms)
        self._nodes.append(
            FixedNode(
                name=name,
                section=self._start.section,
                role=role,
                scale=1.0,
                point=self._width,
                gains=(),
                coefficient_point=self._width,
                addends=addends,
                products=products,
                low="residue" if low else None,
                part_of=self._start.name,
            )
        )

    def _scaled(self, number: Number, source: str, ratio: float, *, wraps: bool) -> FixedNode:
        """The number times the gain, with a coefficient of two words."""
        start, gain = self._start, self._found.gain * ratio
        top = gain * 2.0 ** (self._parts * self._width - self._shift)
        size = max(
            abs(top), abs(gain) * max(map(abs, self._range)) * FULL_SCALE / ACCUMULATOR_LIMIT
        )
        point = min(WORD_BITS - 1, math.floor(math.log2(FULL_SCALE / size / 1.001)))
        if point < 0:
            raise UnsuitedError(
                f"the gain into its {start.role} is too high for a 32-bit accumulator"
            )
        whole = round(top * 2**point * _FINE)
        coarse, fine, error = [], [], 2.0 ** (_FINE_SHIFT - 1)
        for place, word in enumerate(reversed(number)):
            exact = whole / 2 ** (place * self._width)
            large = round(exact / _FINE) if abs(exact) > _FINE - 1 else 0
            small = round(exact) - large * _FINE
            coarse += [Product(word, large)] * bool(large)
            fine += [Product(word, small)] * bool(small)
            error += abs(round(exact) - exact) / _FINE * 2**self._width
        addends, products = self._split(coarse)
        unit = whole / _FINE * 2.0 ** (self._shift - self._parts * self._width)
        half = (1 << point + start.dropped_bits) >> 1 if start.half else 0
        low, high = sorted(end * unit + half for end in self._range)
        limit = FULL_SCALE << point
        return replace(
            start,
            point=point,
            half=half,
            offset=half,
            gains=tuple(
                Term(source, delay, tap * unit / 2**point / ratio)
                for delay, tap in enumerate(self._taps)
                if tap
            ),
            coefficient_point=point
            + WORD_BITS
            - _FINE_SHIFT
            + self._parts * self._width
            - self._shift,
            fine=tuple(fine),
            fine_shift=_FINE_SHIFT * bool(fine),
            addends=addends,
            products=products,
            clamp=not wraps and (low - error < -limit or high + error >= limit),
            running_error=error,
        )


def _bits(ends: tuple[int, int]) -> int:
    return max(-ends[0] - 1, ends[1]).bit_length() + 1


def _integrated(terms: dict[int, int], times: int) -> list[int]:
    """Their response, which ends in a zero unless it goes on for ever."""
    values = np.zeros(max(terms) + 1, dtype=object)
    values[list(terms)] = list(terms.values())
    for _ in range(times):
        if (values := np.cumsum(values))[-1]:
            break
    return list(values)


def _combs_apart(terms: dict[int, int], down: int) -> tuple[dict[int, int], list[int]]:
    """The terms that must come before the integrators, and the delays of the other combs."""
    combs = []
    for delay in sorted(delay - min(terms) for delay in terms)[1:] if down > 1 else ():
        while not delay % down and (rest := without_comb(terms, delay)):
            terms = rest
            combs.append(delay)
    return terms, combs


def _read(number: Number, delay: int, sign: int) -> list[list[Product]]:
    return [[Product(word._replace(delay=delay), sign)] for word in number]


def _joined(first: list[list[Product]], second: Iterable[list[Product]]) -> list[list[Product]]:
    """The second has at least as many parts."""
    return [(first[part] if part < len(first) else []) + own for part, own in enumerate(second)]
