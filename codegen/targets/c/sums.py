"""A node as C statements.

A sum is signed where no words at all can make it overflow, and otherwise unsigned, which wraps as
the accumulator does. The scaling is not relied on, since it holds only within --input-peak.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from codegen.ir.fixed import ACCUMULATOR_LIMIT, RIGHT_SHIFT, FixedGraph, FixedNode, Product
from codegen.targets.c.lines import WORD, Line
from codegen.targets.c.terms import (
    Loop,
    Shared,
    Signal,
    Step,
    Tap,
    fitting,
    in_any_order,
    in_order,
    reach,
)
from codegen.targets.c.text import braced, indented, listed, literal, table
from simulator.qformat import FULL_SCALE

Mode = Literal["signed", "wrapping", "saturating"]
_KINDS = {"signed": "int32_t", "wrapping": "uint32_t"}


class Sum(NamedTuple):
    steps: list[Step]
    mode: Mode


@dataclass(frozen=True)
class Plan:
    """`rest` follows `main`. Each is added with saturation: as a whole, unless it saturates."""

    node: FixedNode
    fine: Sum | None
    main: Sum
    rest: tuple[Sum, ...]
    size: int  # no finished sum is larger

    @property
    def steps(self) -> Iterator[Step]:
        for each in filter(None, (self.fine, self.main, *self.rest)):
            yield from each.steps

    @property
    def clamps(self) -> bool:
        limit = FULL_SCALE << self.node.point
        return self.node.clamp and limit <= self.size and limit < ACCUMULATOR_LIMIT


def plan(node: FixedNode, tap_of: Callable[[Product], Tap], phases: int) -> Plan:
    left, right = max(node.product_shift, 0), max(-node.product_shift, 0)
    taps = [tap_of(product) for product in node.addends]
    taps += [tap_of(p)._replace(value=p.value << left, shift=right) for p in node.products]
    fine, start = None, max(abs(node.offset), abs(node.offset - node.half))
    if node.fine:
        small = [tap_of(p)._replace(shift=RIGHT_SHIFT * node.wide_fine) for p in node.fine]
        fine = _free(small, FULL_SCALE, phases)
        start += (reach(small) >> 16) + 2 << node.fine_shift
    size = start + reach(taps)
    if node.carries:
        return Plan(node, None, Sum([], "wrapping"), (), ACCUMULATOR_LIMIT)
    if node.adder != "saturate" or size < ACCUMULATOR_LIMIT:
        return Plan(node, fine, _free(taps, start, phases), (), size)
    taps = [half for tap in taps for half in _within_32_bits(tap)]
    count = fitting(taps, start)
    main, taps, rest = _free(taps[:count], start, phases), taps[count:], []
    if not node.clamp or size >= 2 * ACCUMULATOR_LIMIT - (FULL_SCALE << node.point):
        return Plan(node, fine, main, (Sum(in_order(taps, phases), "saturating"),), size)
    # What is left after a saturation cannot bring the sum back within the clamp, so it makes no
    # difference where the saturations are.
    while count := fitting(taps):
        rest.append(_free(taps[:count], 0, phases))
        taps = taps[count:]
    return Plan(node, fine, main, tuple(rest), size)


def _free(taps: Sequence[Tap], start: int, phases: int) -> Sum:
    fits = start + reach(taps) < ACCUMULATOR_LIMIT
    return Sum(in_any_order(taps, phases), "signed" if fits else "wrapping")


def _within_32_bits(tap: Tap) -> list[Tap]:
    if tap.size < ACCUMULATOR_LIMIT:
        return [tap]
    half = tap.value // 2
    return [tap._replace(value=half), tap._replace(value=tap.value - half)]


class SumWriter:
    """Writes the nodes of one graph, and collects the constants that they need."""

    def __init__(
        self, graph: FixedGraph, prefix: str, lines: Mapping[Signal, Line], stems: Mapping[str, str]
    ) -> None:
        self._graph, self._prefix, self._lines, self._stems = graph, prefix, lines, stems
        self._tables: list[str] = []
        self._factors: dict[int, int] = {}  # each one's place in the table
        self._owed: dict[str, int] = {}  # what a node's variable lacks of its accumulator
        self._stem = ""

    @property
    def tables(self) -> list[str]:
        if not self._factors:
            return self._tables
        rows = [f"{value:6}, /* k[{at}] */" for value, at in self._factors.items()]
        opening = f"static const {self._factor_kind} {self._prefix}_factors[{len(rows)}] = {{"
        return [*self._tables, "\n".join([opening, *indented(rows), "};"])]

    @property
    def declarations(self) -> list[str]:
        kind = self._factor_kind
        return [
            "/* A compiler that sees the factors makes shifts and additions of them: slower. */",
            f"const {kind} *volatile unseen = {self._prefix}_factors;",
            f"const {kind} *const k = unseen;",
        ] * bool(self._factors)

    @property
    def _factor_kind(self) -> str:
        return WORD if all(abs(value) < FULL_SCALE for value in self._factors) else "int32_t"

    def statements(self, planned: Plan) -> list[str]:
        node = planned.node
        self._stem = self._stems[node.name]
        total = f"{self._stem}_sum"
        # A low word is of the sum before rounding, so that constant is then best added last.
        rounds_last = node.low and not (planned.clamps or planned.rest or node.carries)
        self._owed[node.name] = node.half if rounds_last else 0
        lines = self._carried(node, total) if node.carries else self._summed(planned, total)
        if planned.clamps:
            limit = FULL_SCALE << node.point
            lines.append(f"{total} = clamp({total}, {literal(-limit)}, {limit - 1});")
        return lines + self._stores(node, total)

    def _carried(self, node: FixedNode, total: str) -> list[str]:
        assert node.carries
        source, owed = f"{self._stems[node.carries]}_sum", self._owed[node.carries]
        half = self._graph[node.carries].half
        if node.adder == "saturate":
            source = _wrapping_sum(source, owed)
            if node.offset != half:
                source = f"add_saturated({source}, {node.offset - half})"
            return [f"int32_t {total} = {source};"]
        return [f"int32_t {total} = {_wrapping_sum(source, owed + node.offset - half)};"]

    def _summed(self, planned: Plan, total: str) -> list[str]:
        node, fine, main = planned.node, planned.fine, planned.main
        name = total if main.mode == "signed" else f"{self._stem}_wrapping"
        start, lines = node.offset - self._owed[node.name], []
        first = _constant(start, main.mode)
        if fine:
            small = f"{self._stem}_fine"
            rounding = _constant(0 if node.wide_fine else FULL_SCALE, fine.mode)
            lines += [f"{_KINDS[fine.mode]} {small} = {rounding};", *self._steps(fine, small)]
            part = _fine_part(node, small, fine.mode, main.mode)
            first = f"{first} + {part}" if start else part
        lines += [f"{_KINDS[main.mode]} {name} = {first};", *self._steps(main, name)]
        if name != total:
            lines.append(f"int32_t {total} = (int32_t){name};")
        for each in planned.rest:
            if each.mode == "saturating":
                lines += self._steps(each, total)
            else:
                added = f"{total} = add_saturated({total}, part);"
                lines += braced("", ["int32_t part = 0;", *self._steps(each, "part"), added])
        return lines

    def _stores(self, node: FixedNode, total: str) -> list[str]:
        word, low = (self._lines.get(Signal(node.name, is_low)) for is_low in (False, True))
        owed = self._owed[node.name]
        value = _wrapping_sum(total, owed)
        value = f"(int16_t)({value} >> {node.point})" if node.point else f"(int16_t){value}"
        if node.dropped_bits:
            value = f"(int16_t)({value} & {-1 << node.dropped_bits})"
        lines = word.define(value) if word else []
        if low:
            rest = f"(uint32_t){total}"
            if node.half != owed:
                rest = f"({rest} - {node.half}u)"
            if node.low == "residue":
                rest = f"({rest} - ((uint32_t){word.word() if word else value} << {node.point}))"
            elif node.point < 16:
                rest = f"({rest} << {16 - node.point})"
            lines += low.define(f"(int16_t){rest}")
        return lines

    def _steps(self, each: Sum, name: str) -> list[str]:
        lines = []
        for step in each.steps:
            if isinstance(step, Loop):
                lines += self._loop(step, name, each.mode)
            elif (phase := step.taps[0].phase) is None:
                lines.append(self._shared(step, name, each.mode))
            else:
                lines += braced(f"if (phase == {phase})", [self._shared(step, name, each.mode)])
        return lines

    def _shared(self, step: Shared, name: str, mode: Mode) -> str:
        first, *others = step.taps
        words = self._lines[first.signal].word(first.age)
        for tap in others:
            sign = "+" if tap.value * first.value > 0 else "-"
            words += f" {sign} {self._lines[tap.signal].word(tap.age)}"
        words = f"(int32_t){words}" if others else words
        is_subtracted = first.value < 0 and not first.shift and mode != "saturating"
        value = -first.value if is_subtracted else first.value
        factor = str(value)
        if abs(value).bit_count() > 1:
            factor = f"k[{self._factors.setdefault(value, len(self._factors))}]"
        return _added(name, mode, factor, words, first.shift, "-" if is_subtracted else "+")

    def _loop(self, loop: Loop, name: str, mode: Mode) -> list[str]:
        line, rows = self._lines[loop.signal], loop.rows
        taps = f"{self._prefix}_{self._stem}_taps{len(self._tables) + 1}"
        fits = all(-FULL_SCALE <= value < FULL_SCALE for row in rows for value in row)
        kind, length = "int16_t" if fits else "int32_t", len(rows[0])
        if len(rows) == 1:
            self._tables.append(table(kind, taps, rows[0]))
        else:
            body = [text for row in rows for text in _row(row)]
            opening = f"static const {kind} {taps}[{len(rows)}][{length}] = {{"
            self._tables.append("\n".join([opening, *indented(body), "};"]))
            taps += "[phase]"
        at = "j" if loop.stride == 1 else f"{loop.stride} * j"
        words = f"past[{at}]"
        if loop.mirror:
            sign = "+" if loop.mirror > 0 else "-"
            words = f"(int32_t){words} {sign} past[{loop.last - loop.first} - {at}]"
        added = _added(name, mode, "taps[j]", words, loop.shift)
        return braced(
            "",
            [
                f"const {kind} *const taps = {taps};",
                f"const int16_t *const past = &{line.in_ring(loop.first, loop.last)};",
                *braced(f"for (size_t j = {length}; j-- > 0;)", [added]),
            ],
        )


def _row(values: Sequence[int]) -> list[str]:
    lines = listed(values, depth=2)
    return [f"{{{lines[0]}}},"] if len(lines) == 1 else ["{", *indented(lines), "},"]


def _constant(value: int, mode: Mode) -> str:
    return str(value) if mode == "signed" else f"{value % (1 << 32)}u"


def _added(name: str, mode: Mode, factor: str, words: str, shift: int, sign: str = "+") -> str:
    product = f"MUL({factor}, {words})"
    if shift:
        product = f"{product} >> {shift}"
    if mode == "saturating":
        return f"{name} = add_saturated({name}, {product});"
    if mode == "wrapping":
        product = f"(uint32_t)({product})" if shift else f"WRAPPING_{product}"
    return f"{name} {sign}= {product};"


def _wrapping_sum(value: str, constant: int) -> str:
    sign = "-" if constant < 0 else "+"
    return f"(int32_t)((uint32_t){value} {sign} {abs(constant)}u)" if constant else value


def _fine_part(node: FixedNode, name: str, mode: Mode, into: Mode) -> str:
    value = name if mode == "signed" else f"(int32_t){name}"
    value += f" >> {16 - node.fine_shift * node.wide_fine}"
    factor = 1 if node.wide_fine else 1 << node.fine_shift
    if into == "wrapping":
        return f"(uint32_t)({value})" + f" * {factor}u" * (factor > 1)
    return f"({value}) * {factor}" if factor > 1 else f"({value})"
