"""Turns a scaled flow graph into integers: binary points, coefficients and overflow protection."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from codegen.analysis.running import running_sum
from codegen.analysis.spectra import Spectra
from codegen.designs import Floats
from codegen.filters.arrangements import UnsuitedError, has_short_rings
from codegen.filters.choice import Choice, Section
from codegen.filters.lossless import Input, lossless
from codegen.filters.running import RunningSumWriter
from codegen.filters.tuning import MOST_JOINT_TERMS, feedback_gains, round_jointly
from codegen.ir.fixed import (
    ACCUMULATOR_LIMIT,
    RIGHT_SHIFT,
    Adder,
    FixedGraph,
    FixedNode,
    Product,
    Word,
)
from codegen.ir.graph import INPUT, Node, Term
from codegen.options import WORD_BITS
from codegen.targets.profile import Profile
from simulator.qformat import FULL_SCALE

_LARGEST = FULL_SCALE - 1


def quantise(
    spectra: Spectra,
    scales: Mapping[str, float],
    bounds: Mapping[str, float],
    choice: Choice,
    chip: Profile,
) -> FixedGraph:
    """`bounds` is the most that each node can reach, in the design's units; it may be infinite."""
    return _Quantiser(spectra, scales, bounds, choice, chip).run()


@dataclass(frozen=True)
class _Reach:
    """How far the accumulator can go: at the end of the sum, and on the way there."""

    low: float
    high: float
    partial: float
    total: float  # of every term's size

    @property
    def size(self) -> float:
        return max(-self.low, self.high + 1)


class _Quantiser:
    def __init__(
        self,
        spectra: Spectra,
        scales: Mapping[str, float],
        bounds: Mapping[str, float],
        choice: Choice,
        chip: Profile,
    ) -> None:
        self.spectra, self.graph = spectra, spectra.graph
        self.scales, self.bounds, self.choice, self.chip = scales, bounds, choice, chip
        self.dropped_bits = WORD_BITS - choice.data_bits
        self.done: dict[str, FixedNode] = {}
        self.rows: dict[str, list[FixedNode]] = {}  # helpers, where a node has several
        # An output that only copies a state at the same scale needs no word of its own.
        self.copied = self._copied_node()
        same_scale = self.copied is not None and scales[self.copied] == 1
        self.output = self.copied if self.copied and same_scale else self.graph.output
        self.sizes = {INPUT: float(FULL_SCALE)} | {
            name: min(FULL_SCALE, FULL_SCALE * bound / scales[name] + 1)
            for name, bound in bounds.items()
        }

    def _copied_node(self) -> str | None:
        terms = self.graph[self.graph.output].terms
        if len(terms) == 1 and terms[0][1:] == (0, 1.0) and terms[0].source != INPUT:
            return terms[0].source
        return None

    def run(self) -> FixedGraph:
        for node in self.graph.nodes:
            if node.name != self.graph.output or node.name == self.output:
                row = self._exact(node) or [self._carried(node) or self._summed(node)]
                self.rows[node.name], self.done[node.name] = row[:-1], row[-1]
        nodes = self.done.values()
        doubled = {p.word.node for node in nodes for p in node.fine if p.word.low}
        if self.choice.wide_output:
            output = self.done[self.output]
            if output.low == "residue" or not output.half or self.dropped_bits:
                raise UnsuitedError("its output cannot keep a low word")
            doubled.add(self.output)
        split = [part for node in nodes for part in self._with_helper(node)]
        doubled |= {w.node for n in split if n.part_of or n.marginal for w, _ in n.reads if w.low}
        doubled -= {n.name for n in split if n.low}
        finished = [replace(n, low="fraction") if n.name in doubled else n for n in split]
        short_rings = has_short_rings(self.choice.structure)
        return FixedGraph(tuple(finished), self.output, self.graph.up, self.graph.down, short_rings)

    def _exact(self, node: Node) -> list[FixedNode]:
        """A marginal node or a running sum, after its helpers. For any other, nothing."""
        section, choice, scale = self._section(node), self.choice, self.scales[node.name]
        found = None
        if section.form == "running" and len(node.taps) == 1:
            found = running_sum(tuple(next(iter(node.taps.values())).tolist()))
        if not (node.marginal or section.form == "running"):
            return []
        if choice.round_products or choice.coefficient_bits < WORD_BITS:
            raise UnsuitedError("its sums must be exact, with whole products and coefficients")
        start, wraps = self._start(node, WORD_BITS), choice.overflow == "wrap"
        split = partial(self._split, shift=0)
        if found:
            source = node.terms[0].source
            phases = self.graph.up if source == INPUT else 1
            down = self.graph.down if node.name == self.output else 1
            writer = RunningSumWriter(start, found, phases, self.chip.lowest_stored_point, split)
            return writer.nodes(source, self.scales[source] / scale, down, wraps=wraps)
        if not node.marginal:
            return []
        loop = next({n.name for n in group} for group in self.graph.groups if node in group)
        inputs = []
        for source, taps in node.taps.items():
            ratio = self.scales[source] / scale
            has_low = source in loop or self._reads_low(node, source)
            inputs += [
                Input(Word(source, delay), taps.item(delay) * ratio, ratio, source in loop, has_low)
                for delay in np.flatnonzero(taps).tolist()
            ]
        start = replace(start, clamp=not wraps)
        return lossless(start, inputs, split, double=section.double_coefficients)

    def _section(self, node: Node) -> Section:
        return self.choice.sections[node.section]

    def _half(self, node: Node, point: int) -> int:
        section = self._section(node)
        is_output = node.name == self.output and not (section.double_state and self.copied)
        rounding = self.choice.output_rounding if is_output else section.rounding
        return (1 << point + self.dropped_bits) >> 1 if rounding == "round" else 0

    def _start(self, node: Node, point: int) -> FixedNode:
        half = self._half(node, point)
        return FixedNode(
            name=node.name,
            section=node.section,
            role=node.role,
            scale=self.scales[node.name],
            point=point,
            gains=node.terms,
            half=half,
            offset=half,
            dropped_bits=self.dropped_bits,
        )

    def _carried(self, node: Node) -> FixedNode | None:
        """The output, taken from the accumulator that has just given a state."""
        source = next(reversed(self.done.values()), None)
        if node.name != self.graph.output or source is None or source.name != self.copied:
            return None
        gain_bits = math.log2(source.scale)
        point = source.point - round(gain_bits)
        if (
            self.dropped_bits
            or source.point < self.chip.lowest_stored_point
            or not gain_bits.is_integer()
        ):
            return None
        if not 2 <= point <= WORD_BITS:
            return None
        wraps = self.choice.overflow == "wrap"
        return replace(
            self._start(node, point),
            low_gains=node.terms,
            carries=source.name,
            adder="wrap" if wraps else "saturate" if source.adder == "saturate" else "safe",
            clamp=not wraps
            and gain_bits > 0
            and float(self.bounds[node.name]) > _LARGEST / FULL_SCALE,
        )

    def _summed(self, node: Node) -> FixedNode:
        section = self._section(node)
        ratios = np.array([self.scales[term.source] for term in node.terms])
        ratios /= self.scales[node.name]
        gains = ratios * [term.gain for term in node.terms]
        plain = self._fit(node, gains, ratios, 0)
        if plain is None:
            raise UnsuitedError(
                f"the gain into its {node.role} is too high for a 32-bit accumulator"
            )
        if self.choice.overflow == "saturate-each" and plain.clamp:
            return self._saturating_each(node, gains, ratios) or plain
        if section.shift_products and not section.double_coefficients:
            shifted = self._fit(node, gains, ratios, -RIGHT_SHIFT)
            if shifted and shifted.coefficient_point > plain.coefficient_point:
                return shifted
        return plain

    def _finest_point(self, gains: Floats, bits: int) -> int:
        """The most fraction bits with which every gain fits in a word of `bits`."""
        largest = float(np.abs(gains).max(initial=2.0**-40))
        # A short sum adds 8000h times a word by a shift, so a gain of exactly 1 costs no bit.
        limit = (1 << bits - 1) - (bits < WORD_BITS or len(gains) >= self.chip.shortest_run)
        return math.floor(math.log2((limit + 0.499) / largest))

    def _fit(self, node: Node, gains: Floats, ratios: Floats, shift: int) -> FixedNode | None:
        """The node at the finest binary point that leaves the accumulator enough guard bits."""
        finest = self._finest_point(gains, WORD_BITS) + self._section(node).extra_bits
        lowest = self.chip.lowest_stored_point if shift else 0
        for point in range(min(finest + shift, WORD_BITS), lowest - 1, -1):
            fixed = self._protected(node, self._integers(node, gains, ratios, point, shift))
            if fixed:
                return fixed
        return None

    def _saturating_each(self, node: Node, gains: Floats, ratios: Floats) -> FixedNode | None:
        """The textbook way: no guard bits, and every addition saturates at full scale."""
        if np.abs(gains).max() >= _LARGEST / FULL_SCALE or self.graph.up * self.graph.down > 1:
            return None
        shift = int(self._finest_point(gains, WORD_BITS) < WORD_BITS)
        return replace(self._integers(node, gains, ratios, WORD_BITS, shift), adder="saturate")

    def _rounded(self, node: Node, exact: Floats, units: Floats) -> Floats:
        joint = len(exact) <= MOST_JOINT_TERMS and self.choice.coefficient_bits == WORD_BITS
        if joint and not node.reads_only_input:
            return round_jointly(node, exact, units, self.spectra)
        return np.round(exact)

    def _integers(
        self, node: Node, gains: Floats, ratios: Floats, point: int, shift: int
    ) -> FixedNode:
        section = self._section(node)
        fixed = replace(self._start(node, point), product_shift=shift)
        words = [Word(source, delay) for source, delay, _ in node.terms]
        bits = point - shift
        if self.choice.coefficient_bits < WORD_BITS:
            bits = min(bits, self._finest_point(gains, self.choice.coefficient_bits))
        if section.double_coefficients and not shift:
            values = np.round(gains * 2.0**bits)
            fixed = self._with_fine_sum(fixed, node, gains * 2.0**bits, ratios)
        else:
            units = 2.0**-bits / ratios
            values = self._rounded(node, gains * 2.0**bits, units)
            fixed = replace(fixed, gains=_terms(words, values * units), coefficient_point=bits)
            values *= 2.0 ** (point - shift - bits)
        addends, products = self._split(_products(words, values), shift)
        fixed = replace(fixed, addends=addends, products=products)
        if shift < 0 and fixed.half and not self.dropped_bits:
            # Each shifted product loses half a bit on average. Silence must still give zero.
            step = 1 << point - 8
            bias = round(len(products) / (2 * self.graph.up * step)) * step
            fixed = replace(fixed, offset=fixed.half + min(bias, fixed.half - step))
        return self._with_feedback(fixed, node) if section.feedback else fixed

    def _with_fine_sum(
        self, fixed: FixedNode, node: Node, exact: Floats, ratios: Floats
    ) -> FixedNode:
        """Add what the 16-bit coefficients leave out, and the products of low words."""
        words = [Word(source, delay) for source, delay, _ in node.terms]
        doubled = np.array([self._reads_low(node, word.node) for word in words], dtype=np.bool_)
        coarse = np.round(exact)
        shift = _fine_shift(np.concatenate([exact - coarse, exact[doubled] / 2**WORD_BITS]))
        section = self._section(node)
        # The fine sum of a very long filter has more bits that matter than one word holds.
        wide = shift > max(RIGHT_SHIFT, fixed.point - RIGHT_SHIFT) and not section.triple
        if section.wide_fine:
            wide, shift = True, max(shift, RIGHT_SHIFT + 1)
        fixed = replace(fixed, fine_shift=shift, wide_fine=wide)
        factor = 1 / fixed.fine_unit
        units = 2.0**-fixed.point / factor / ratios
        whole = self._rounded(node, exact * factor, units)
        low_values = np.round(whole / 2**WORD_BITS) * doubled
        low_words = [word._replace(low=True) for word in words]
        return replace(
            fixed,
            gains=_terms(words, whole * units),
            low_gains=_terms(words, low_values * 2**WORD_BITS * units),
            coefficient_point=fixed.point + round(math.log2(factor)),
            fine=self._in_order(_products(low_words, low_values))
            + self._in_order(_products(words, whole - coarse * factor)),
        )

    def _has_helper(self, fixed: FixedNode) -> bool:
        section = self.choice.sections[fixed.section]
        if not (section.triple and fixed.fine) or fixed.wide_fine or self.rows[fixed.name]:
            return False
        # The coupled form's output only mixes its states, so nothing amplifies its errors.
        return section.form != "coupled" or fixed.name in self.graph[fixed.name].taps

    def _with_helper(self, fixed: FixedNode) -> tuple[FixedNode, ...]:
        """For triple precision, move the fine sum to a node that has a fine sum of its own."""
        if not self._has_helper(fixed):
            return (*self.rows[fixed.name], fixed)
        node, factor = self.graph[fixed.name], 1 / fixed.fine_unit
        units = np.array([fixed.scale / self.scales[term.source] for term in node.terms])
        units /= 2**fixed.point
        whole = {
            Word(s, d): gain / unit for (s, d, gain), unit in zip(node.terms, units, strict=True)
        }
        coarse: Counter[Word] = Counter()
        for word, value in fixed.addends + fixed.products:
            coarse[word] += value
        small = {word: (value - coarse[word]) * factor for word, value in whole.items()}
        for word, value in whole.items():
            if not self._reads_low(node, word.node):
                continue
            small[word._replace(low=True)] = value * factor / 2**WORD_BITS
            source = self.done.get(word.node)
            if source and source.section == fixed.section and self._has_helper(source):
                third = Word(_helper_name(source), word.delay, True)
                small[third] = value * factor * source.fine_unit / 2**source.point
        exact = np.array(list(small.values()))
        values = np.round(exact)
        shift = _fine_shift(exact - values)
        finest = np.round((exact - values) * 2.0 ** (WORD_BITS - shift))
        addends, products = self._split(_products(small, values), 0)
        helper = FixedNode(
            name=_helper_name(fixed),
            section=fixed.section,
            role=f"small products of the {fixed.role}",
            scale=fixed.scale * 2.0 ** (fixed.fine_shift - fixed.point),
            point=WORD_BITS,
            gains=(),
            coefficient_point=2 * WORD_BITS - shift,
            half=FULL_SCALE,
            offset=FULL_SCALE,
            fine=self._in_order(_products(small, finest)),
            fine_shift=shift,
            addends=addends,
            products=products,
            part_of=fixed.name,
        )
        kept = dict(zip(small, (values + finest * helper.fine_unit) / factor, strict=True))
        lows = [kept.get(word._replace(low=True), 0) * 2**WORD_BITS for word in whole]
        return helper, replace(
            fixed,
            gains=_terms(whole, units * [coarse[word] + kept[word] for word in whole]),
            low_gains=_terms(whole, units * lows),
            coefficient_point=fixed.coefficient_point + WORD_BITS - shift,
            fine=(),
            fine_shift=0,
            addends=(Product(Word(helper.name, 0), 1 << fixed.fine_shift), *fixed.addends),
        )

    def _reads_low(self, node: Node, source: str) -> bool:
        if source == INPUT:
            return self.choice.wide_input
        if not self._section(node).double_state:
            return False
        return self._section(self.graph[source]).double_state

    def _with_feedback(self, fixed: FixedNode, node: Node) -> FixedNode:
        if self.dropped_bits or not self.chip.lowest_stored_point <= fixed.point < WORD_BITS:
            return fixed
        gains = feedback_gains(
            node.name,
            self._section(node).feedback,
            self.spectra,
            truncates=not fixed.half,
            carried=node.name == self.copied != self.output,
        )
        words = [Word(node.name, delay, True) for delay in range(1, len(gains) + 1)]
        fed_back = self._in_order(_products(words, np.array(gains, dtype=float)))
        if not fed_back:
            return fixed
        return replace(
            fixed,
            addends=fed_back + fixed.addends,
            low_gains=_terms(words, np.array(gains, dtype=float)),
            low="residue",
        )

    def _reach(self, node: Node, fixed: FixedNode) -> _Reach:
        weighted = [(p.word, p.value * fixed.fine_unit) for p in fixed.fine]
        weighted += [(p.word, float(p.value)) for p in fixed.addends]
        weighted += [(p.word, p.value * 2.0**fixed.product_shift) for p in fixed.products]
        values = np.array([value for _, value in weighted])
        sizes = np.array([FULL_SCALE if w.low else self.sizes[w.node] for w, _ in weighted])
        ends = np.array([-sizes * values, np.minimum(sizes, _LARGEST) * values])
        # Between the inputs of an interpolator come zeros, so only one phase of taps adds up.
        phases = self.graph.up if node.reads_only_input else 1
        phase = np.array([word.delay % phases for word, _ in weighted], dtype=np.intp)
        slack = (1 << fixed.fine_shift) * bool(fixed.fine)
        slack += len(fixed.products) * (fixed.product_shift < 0)
        low = np.bincount(phase, ends.min(axis=0), phases).min() - slack
        high = np.bincount(phase, ends.max(axis=0), phases).max() + slack
        total = max(-low, high) + fixed.offset
        if node.reads_only_input:
            return _Reach(low + fixed.offset, high + fixed.offset, total, total)
        bound = self.bounds[node.name] / fixed.scale * 2.0 ** (fixed.point + WORD_BITS - 1)
        before = np.cumsum(np.abs(ends).max(axis=0)) + fixed.offset + slack
        partial = np.minimum(before, bound + total - before + 2 * fixed.offset + 2 * slack)
        low, high = max(low, -bound) + fixed.offset, min(high, bound) + fixed.offset
        return _Reach(low, high, partial.max(initial=0), total)

    def _protected(self, node: Node, fixed: FixedNode) -> FixedNode | None:
        """The node with what it needs never to wrap, or None if it needs another guard bit."""
        if self.choice.overflow == "wrap":
            return replace(fixed, adder="wrap")
        reach = self._reach(node, fixed)
        limit = FULL_SCALE << fixed.point
        adder: Adder
        if reach.size <= ACCUMULATOR_LIMIT:
            # In two's complement, a partial sum may wrap so long as the whole sum fits.
            adder = "safe" if reach.partial < ACCUMULATOR_LIMIT else "wrap"
        elif limit < ACCUMULATOR_LIMIT and reach.total < 2 * ACCUMULATOR_LIMIT - limit:
            # Once a partial sum saturates, the terms left cannot bring it back within the limit.
            adder = "saturate"
        else:
            return None
        return replace(fixed, adder=adder, clamp=bool(reach.size > limit))

    def _in_order(self, products: list[Product]) -> tuple[Product, ...]:
        """Oldest first, so that each word can move as it is read; long lines stay together."""
        counts = Counter(product.word.node for product in products)
        lengths = {product.word.node: product.word.delay for product in sorted(products)}

        def place(product: Product) -> tuple[str, int]:
            source = product.word.node
            is_long = max(counts[source], lengths[source]) >= self.chip.shortest_run
            return source if is_long else "", -product.word.delay

        return tuple(sorted(products, key=place))

    def _split(
        self, wanted: list[Product], shift: int
    ) -> tuple[tuple[Product, ...], tuple[Product, ...]]:
        """Addends and products. Powers of two need no multiplier, and a word holds only 16 bits."""
        counts = Counter(product.word.node for product in wanted)
        largest_addend = int(FULL_SCALE * 2.0**-shift)
        addends, products = [], []
        for word, value in wanted:
            while value:
                piece = min(1 << abs(value).bit_length() - 1, largest_addend)
                is_shift = piece == abs(value) and piece * 2.0**shift >= 1
                if abs(value) <= _LARGEST and not (
                    is_shift and counts[word.node] < self.chip.shortest_run
                ):
                    products.append(Product(word, value))
                    break
                piece = piece if value > 0 else -piece
                addends.append(Product(word, int(piece * 2.0**shift)))
                value -= piece
        return self._in_order(addends), self._in_order(products)


def _helper_name(node: FixedNode) -> str:
    return f"{node.name}_small"


def _fine_shift(rests: Floats) -> int:
    """Each fine coefficient must fit in a word, and their sum in the accumulator."""
    sizes = np.abs(rests)
    room = max(sizes.sum(), 2 * sizes.max(initial=0), 0.5)
    return max(0, math.ceil(math.log2(room * (1.001 + len(rests) / 2**WORD_BITS))))


def _terms(words: Iterable[Word], gains: Floats) -> tuple[Term, ...]:
    pairs = zip(words, gains.tolist(), strict=True)
    return tuple(Term(word.node, word.delay, gain) for word, gain in pairs if gain)


def _products(words: Iterable[Word], values: Floats) -> list[Product]:
    pairs = zip(words, values.tolist(), strict=True)
    return [Product(word, int(value)) for word, value in pairs if value]
