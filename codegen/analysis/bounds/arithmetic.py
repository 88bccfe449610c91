"""A fixed-point graph as a linear graph of words, plus errors whose ranges are known.

Everything here is read from the integers, never from the gains that they were meant to be. So long
as nothing overflows, a node's word is its exact sum of products, plus what the accumulator lost on
the way (the summing error), plus what storing it lost (the storing error). A low word is minus the
storing error, so whatever reads it takes that error back.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import accumulate

import numpy as np

from codegen.analysis.bounds import reasons
from codegen.analysis.bounds.reasons import UnprovedError
from codegen.analysis.bounds.responses import Response, Span, total
from codegen.designs import Floats
from codegen.ir.fixed import ACCUMULATOR_LIMIT, RIGHT_SHIFT, FixedGraph, FixedNode, Product, Word
from codegen.ir.graph import INPUT, Graph, Node, Term, is_loop
from codegen.options import WORD_BITS
from simulator.qformat import FULL_SCALE

UNROUNDED = "unrounded output"  # the name of a node: the output's word and low word together
_WORD = 1 << WORD_BITS
_ANY_WORD = -FULL_SCALE, FULL_SCALE - 1
_RUNNING_TAPS_ERROR = 2.0**-16  # steps: eight float64 roundings of taps whose sum is under 2**19
Range = tuple[int, int]


class Arithmetic:
    """With `passes_low`, the next graph reads the output's low word."""

    def __init__(self, fixed: FixedGraph, *, passes_low: bool = False) -> None:
        self.fixed = fixed
        if fixed.linear.unbounded:
            raise UnprovedError(reasons.poles_on_the_circle())
        # A running sum's helpers are exact, so its taps stand for them.
        running = {node.name for node in fixed.nodes if node.running_error is not None}
        self.nodes = [node for node in fixed.nodes if node.part_of not in running]
        gains: dict[str, dict[Word, list[float]]] = {}
        for node in self.nodes:
            gains[node.name] = defaultdict(list)
            for word, gain in self._gains(node):
                gains[node.name][word].append(gain)
        if passes_low:
            self._check_low(fixed[fixed.output], "fraction")
            gains[UNROUNDED] = {Word(fixed.output, 0, low): [1.0] for low in (False, True)}
        nodes = []
        # For each word, the gains with which sums take back its storing error.
        self.taken_back: dict[str, dict[str, list[Term]]] = defaultdict(lambda: defaultdict(list))
        for name, parts in gains.items():
            terms: list[Term] = []
            for (source, delay, low), pieces in parts.items():
                term = Term(source, delay, math.fsum(pieces))
                (self.taken_back[source][name] if low else terms).append(term)
            # A gain of nothing keeps the sum after every node whose low word it reads.
            terms += [
                Term(w.node, w.delay, 0.0) for w in parts if w._replace(low=False) not in parts
            ]
            nodes.append(Node(name, tuple(terms)))
        self.graph = Graph(tuple(nodes), UNROUNDED if passes_low else fixed.output)

    def _gains(self, node: FixedNode) -> Iterable[tuple[Word, float]]:
        """In last bits of the node. On a low word, it is the gain on minus the storing error."""
        if node.carries:
            gain = 2.0 ** (self.fixed[node.carries].point - node.point)
            yield from ((Word(node.carries, 0, low), gain) for low in (False, True))
            return
        if node.running_error is not None:
            for source, delay, gain in node.gains:
                scale = 1.0 if source == INPUT else self.fixed[source].scale
                yield Word(source, delay), gain * (scale / node.scale)
            return
        for products, unit in (
            (node.fine, node.fine_unit),
            (node.addends, 1.0),
            (node.products, 2.0**node.product_shift),
        ):
            for word, value in products:
                yield word, value * unit * self._counts_per_bit(word) / 2**node.point

    def _counts_per_bit(self, word: Word) -> int:
        if not word.low:
            return 1
        if word.node == INPUT:
            return _WORD
        source = self.fixed[word.node]
        self._check_low(source, source.low)
        return _WORD if source.low == "fraction" else 1 << source.point

    def _check_low(self, node: FixedNode, kind: str | None) -> None:
        """A low word must hold all of the storing error, without wrapping."""
        is_centred = node.half == (1 << node.point) >> 1
        fits = is_centred or (kind == "residue" and node.point < WORD_BITS and not node.half)
        if not kind or node.low != kind or not fits or node.dropped_bits:
            raise UnprovedError(reasons.arithmetic_not_covered(f"the low word of {node.name}"))

    def storing_drives(self, name: str) -> dict[str, Floats]:
        """What a storing error of one last bit adds to the word, and to the sums."""
        drives = {name: np.ones((1, 1))}
        for reader, terms in self.taken_back[name].items():
            row = np.zeros((1, 1 + max(term.delay for term in terms)))
            row[0, 0] = reader == name
            for _, delay, gain in terms:
                row[0, delay] -= gain
            drives[reader] = row
        return drives

    def _grain(self, product: Product) -> int:
        """A power of two that always divides the product."""
        word, value = product
        bits = 0
        if word.node != INPUT:
            source = self.fixed[word.node]
            if not word.low:
                bits = source.dropped_bits
            elif source.low == "fraction":
                bits = WORD_BITS - source.point
        return _lowest_bit(value) << bits

    def _sum_grain(self, node: FixedNode) -> int:
        """A power of two that always divides the accumulator, less the half that rounds it."""
        if node.running_error is not None:
            return 1
        grains = [_lowest_bit(node.offset - node.half)]
        if node.carries:
            return min(*grains, self._sum_grain(self.fixed[node.carries]))
        grains += map(self._grain, node.addends)
        grains += (int(self._grain(p) * 2.0**node.product_shift) for p in node.products)
        least = 1 if node.wide_fine else 1 << node.fine_shift
        grains += (max(least, int(self._grain(p) * node.fine_unit)) for p in node.fine)
        return max(1, min(grains))

    def storing_error(self, node: FixedNode) -> Span:
        lost = _flooring(self._sum_grain(node), 1 << node.point + node.dropped_bits, node.half)
        return _times(lost, 2.0**-node.point)

    def summing_error(self, node: FixedNode) -> Span:
        if node.running_error is not None:
            return Span().widened(node.running_error / 2**node.point + _RUNNING_TAPS_ERROR)
        errors = []
        if node.product_shift < 0:
            errors.append(self._shifting_error(node.products, -node.product_shift))
        if node.wide_fine:
            unit = 2.0 ** (node.fine_shift - WORD_BITS)
            errors += _times(self._shifting_error(node.fine, RIGHT_SHIFT), unit), Span(unit - 1, 0)
        elif node.fine:
            lost = _flooring(min(map(self._grain, node.fine)), _WORD, FULL_SCALE)
            errors.append(_times(lost, node.fine_unit))
        low, high = (end + node.offset - node.half for end in total(errors))
        return _times(Span(min(low, 0), max(high, 0)), 2.0**-node.point)

    def _shifting_error(self, products: Iterable[Product], bits: int) -> Span:
        losses = [(p.word, _flooring(self._grain(p), 1 << bits, 0).low) for p in products]
        return Span(-self._most((word, -loss) for word, loss in losses) / 2**bits, 0)

    def _most(self, sizes: Iterable[tuple[Word, float]]) -> float:
        """Their sum. Of an interpolator's input, only one phase at a time is not zero."""
        always, phases = 0.0, [0.0] * self.fixed.up
        for word, size in sizes:
            if word.node == INPUT:
                phases[word.delay % self.fixed.up] += size
            else:
                always += size
        return always + max(phases)

    def silent_nodes(self, *, input_falls_silent: bool) -> set[str]:
        """Those that are exactly zero, low word and all, soon after the input is."""
        silent = {INPUT} if input_falls_silent else set()
        for group in self.graph.groups:
            name = group[0].name
            if is_loop(group) or not group[0].taps.keys() <= silent:
                continue
            if name == UNROUNDED or self._rests_at_zero(self.fixed[name]):
                silent.add(name)
        return silent

    def _rests_at_zero(self, node: FixedNode) -> bool:
        if node.name in self._lows_read:
            return node.offset == node.half
        return 0 <= node.offset < 1 << node.point + node.dropped_bits

    @cached_property
    def _lows_read(self) -> set[str]:
        return {name for name, readers in self.taken_back.items() if readers}

    def word_range(self, node: FixedNode, words: Mapping[str, Range]) -> Span | None:
        """The node's range from those of the words that it reads, if it reads no low word."""
        if any(node.name in readers for readers in self.taken_back.values()):
            return None
        spans = [self.summing_error(node), self.storing_error(node)]
        for source, taps in self.graph[node.name].taps.items():
            low, high = words.get(source, _ANY_WORD)
            response = Response(taps[np.newaxis], self.fixed.up if source == INPUT else 1)
            spans.append(response.reach(Span(min(low, 0), max(high, 0))))
        return total(spans)

    def may_clip(self, node: FixedNode) -> bool:
        """Whether passing full scale does nothing but clip the node's word."""
        return node.clamp and node.name not in self._lows_read

    def accumulator_is_exact(
        self, node: FixedNode, words: Mapping[str, Range], sums: Range
    ) -> bool:
        """Whether the limits of the accumulator change no stored word.

        `words` has the range of each stored word, and `sums` that of this one before any clamp.
        """
        shift = node.point
        low, high = sums[0] << shift, (sums[1] + (1 << node.dropped_bits) << shift) - 1
        if node.carries:
            source = self.fixed[node.carries]
            ends = words[source.name]
            held = ends[0] << source.point, (ends[1] + 1 << source.point) - 1
            steps = [(Word(source.name, 0), (held[0] - source.half, held[1] - source.half))]
        else:
            steps = [(p.word, _product(p, words, 0)) for p in node.addends]
            steps += [(p.word, _product(p, words, node.product_shift)) for p in node.products]
        start = [node.offset, node.offset]
        if node.fine:
            small = self._fine_range(node, words)
            if small is None:
                return False
            start = [node.offset + end for end in small]
        lowest = min(start[0], 0) - self._most((word, max(-ends[0], 0)) for word, ends in steps)
        highest = max(start[1], 0) + self._most((word, max(ends[1], 0)) for word, ends in steps)
        if _fits(lowest, highest):
            return True  # in whatever order the terms come
        # A decimator may add its input's terms a phase at a time.
        in_order = self.fixed.down == 1 or any(word.node != INPUT for word, _ in steps)
        partials_fit = in_order and _partials_fit(start, steps, (low, high))
        if _fits(low, high) and (node.adder == "wrap" or partials_fit):
            return True
        # Once a partial sum saturates, the terms that are left cannot bring it back in range.
        sizes = max(map(abs, start)) + self._most((w, max(map(abs, ends))) for w, ends in steps)
        room = 2 * ACCUMULATOR_LIMIT - (FULL_SCALE << shift)
        return node.adder == "saturate" and node.clamp and sizes < room

    def _fine_range(self, node: FixedNode, words: Mapping[str, Range]) -> Range | None:
        """What the fine sum adds to the accumulator, or None if it can overflow by itself."""
        shift = -RIGHT_SHIFT * node.wide_fine
        ends = [(p.word, _product(p, words, shift)) for p in node.fine]
        half = FULL_SCALE * (not node.wide_fine)
        low = -int(self._most((word, max(-low, 0)) for word, (low, _) in ends))
        high = half + int(self._most((word, max(high, 0)) for word, (_, high) in ends))
        if not _fits(low, high):
            return None
        return low >> WORD_BITS << node.fine_shift, (high >> WORD_BITS) + 1 << node.fine_shift


def _lowest_bit(value: int) -> int:
    return value & -value or 2 * ACCUMULATOR_LIMIT


def _flooring(grain: int, quantum: int, half: int) -> Span:
    """The error when a multiple of `grain`, with `half` added, is floored to one of `quantum`."""
    if grain >= quantum:
        return Span()
    added = half // grain * grain
    return Span(added + grain - quantum, added)


def _times(span: Span, power_of_two: float) -> Span:
    return Span(span.low * power_of_two, span.high * power_of_two)


def _product(product: Product, words: Mapping[str, Range], shift: int) -> Range:
    word, value = product
    ends = _ANY_WORD if word.low else words.get(word.node, _ANY_WORD)
    low, high = sorted(end * value << max(shift, 0) >> max(-shift, 0) for end in ends)
    return low, high


def _fits(low: float, high: float) -> bool:
    return low >= -ACCUMULATOR_LIMIT and high < ACCUMULATOR_LIMIT


def _partials_fit(start: list[int], steps: list[tuple[Word, Range]], whole: Range) -> bool:
    """A partial sum is what has been added so far, and also the whole less what is to come."""
    lows = list(accumulate((ends[0] for _, ends in steps), initial=start[0]))
    highs = list(accumulate((ends[1] for _, ends in steps), initial=start[1]))
    return all(
        _fits(max(low, whole[0] - highs[-1] + high), min(high, whole[1] - lows[-1] + low))
        for low, high in zip(lows, highs, strict=True)
    )
