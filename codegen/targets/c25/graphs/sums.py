"""Chooses the instructions for one pass: its sums, its stores and the moves of its delay lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from codegen.ir.fixed import FixedGraph, FixedNode, Product, Word
from codegen.targets.c25.graphs.lines import Line, line_name, line_of
from codegen.targets.c25.graphs.passes import Part, Pass
from codegen.targets.c25.memory import Need
from codegen.targets.c25.ops import (
    LOWEST_STORED_POINT,
    MOST_PASSES,
    SHORTEST_RUN,
    Address,
    Cell,
    Constant,
    Indirect,
    Op,
    Operand,
)
from simulator.qformat import FULL_SCALE

_SHORT_CONSTANTS = range(-4096, 4096)  # what MPYK holds
_PRODUCT_MODES = {0: 0, 1: 1, -6: 3}
_ADDER_MODES = {"safe": {}, "wrap": {"OVM": 0}, "saturate": {"OVM": 1}}
_WIDEST_RING_GAP = 3
_LONGEST_DMOV_CHAIN = 8


@dataclass(frozen=True)
class Table:
    """Coefficients in program memory, in the order that a repeated MAC takes them."""

    name: str
    meaning: str
    values: tuple[int, ...]


class SumWriter:
    def __init__(
        self, graph: FixedGraph, lines: dict[str, Line], prefix: str, shared: Sequence[Table] = ()
    ) -> None:
        """The code may use the `shared` tables, which are other filters'."""
        self.ops: list[Op] = []
        self.tables: list[Table] = []
        self.scratch: dict[str, Need] = {}  # what it needs beside the lines
        self._with_residue = {node.name for node in graph.nodes if node.low == "residue"}
        self._shared = {table.values: table for table in shared}
        self._graph, self._lines, self._prefix = graph, lines, prefix
        self._node: FixedNode | None = None
        self._heading = ""
        self._opening = False
        self._needs: dict[str, int] = {}
        self._loaded = False  # the accumulator holds part of this sum
        self._pending = False  # P holds a product that is still to be added
        self._unread: Counter[Cell] = Counter()
        self._next_move: dict[str, int] = {}
        self._rings = 0

    def add(self, name: str, *operands: Operand, note: str = "", passes: int = 1) -> Op:
        """Append an instruction, with the modes that it needs as part of the present sum."""
        takes_product = name in ("APAC", "SPAC", "PAC", "LTA", "LTD", "LTP", "MAC", "MACD")
        adds = name in ("ADD", "SUB") or (takes_product and name not in ("PAC", "LTP"))
        needs = {
            mode: value
            for mode, value in self._needs.items()
            if (takes_product if mode == "PM" else adds)
        }
        node = self._node.name if self._node else None
        op = Op(name, operands, note, node, needs, passes, heading=self._heading)
        op.opens_sum, self._opening, self._heading = self._opening, False, ""
        self.ops.append(op)
        return op

    def write_pass(self, current: Pass) -> Iterator[Cell]:
        """Write a pass whose input is already stored, pausing whenever an output is ready."""
        nodes = [part.node for part in current.parts]
        self._unread = Counter(self._cell(word) for node in nodes for word, _ in node.reads)
        names = set(current.aged) | {node.name for node in nodes}
        self._next_move = {
            name: line.moves - 1
            for name, line in self._lines.items()
            if name in names or name.removesuffix("_lo") in names
        }
        for part in current.parts:
            self._write_part(part)
            if part.ends and part.node.name == self._graph.output:
                yield Cell(part.node.name)
        # A line costs what it does because of the sum that reads furthest back in it.
        reads = sorted((word.delay, at, word) for at, n in enumerate(nodes) for word, _ in n.reads)
        readers = {line_name(word): nodes[at] for _, at, word in reads}
        for name in self._next_move:
            self._node = readers.get(name) if self._graph.short_rings else None
            self._move_down_to(self._lines[name], 0)
            if self._lines[name].ring_size:
                self._push_ring(self._lines[name])
            elif far := self._lines[name].far:
                self._turn_short_ring(self._lines[name], far)
        self._node = None

    def _cell(self, word: Word) -> Cell:
        return line_of(self._lines, word).cell(word.delay)

    def _write_part(self, part: Part) -> None:
        node = self._node = part.node
        self._heading, self._opening = _heading(node), True
        self._loaded, self._pending = not part.begins, False
        if node.fine:
            self._fine_sum(node)
        self._needs = {"PM": _PRODUCT_MODES[node.product_shift], **_ADDER_MODES[node.adder]}
        if node.carries:
            self._resume(node, self._graph[node.carries])
        elif part.begins:
            self._add_number(node.offset, "half of the last bit, to round")
        for word, value in node.addends:
            self._addend(word, value)
        self._products(node.products, is_fine=False)
        if part.ends:
            self._store(node)

    def _fine_sum(self, node: FixedNode) -> None:
        self._needs = {"PM": 3 if node.wide_fine else 0}
        if not node.wide_fine:
            self._add_number(FULL_SCALE, "first the small products, rounded")
        self._products(node.fine, is_fine=True)
        if node.wide_fine:
            self.add("SFR", note="line them up with the large ones", passes=16 - node.fine_shift)
            return
        scratch = Cell(f"{node.name}_fine")
        self.scratch[scratch.area] = Need(1, "sum of the small products")
        self.add("SACH", scratch, note="their sum")
        self.add("LAC", scratch, node.fine_shift, note="lined up with the large products")

    def _resume(self, node: FixedNode, source: FixedNode) -> None:
        self._loaded = True
        if source.low == "residue":
            self.add("ADD", Cell(source.name), source.point, note="the whole sum again")
        held = 0 if source.low else source.half
        self._add_number(node.offset - held, "round at the output's last bit")

    def _add_number(self, number: int, note: str) -> None:
        if number:
            shift = min((number & -number).bit_length() - 1, 15)
            size = abs(number) >> shift
            name = "LAC" if not self._loaded else "ADD" if number > 0 else "SUB"
            self.add(name, Constant(size), shift, note=note)
            self._loaded = True

    def _addend(self, word: Word, value: int) -> None:
        if value < 0 and not self._loaded:
            self.add("ZAC")
            self._loaded = True
        name = "LAC" if not self._loaded else "ADD" if value > 0 else "SUB"
        operand = self._operand(word)
        self.add(name, operand, abs(value).bit_length() - 1, note=self._term(word, value))
        self._loaded = True
        self._unread[self._cell(word)] -= 1

    def _term(self, word: Word, value: float) -> str:
        """A product as a person would write it, in the node's own scale."""
        assert self._node is not None
        if word.low and word.node in self._with_residue:
            return f"{value:+g} * the error of {_spoken(word._replace(low=False))}"
        return f"{value / 2**self._node.point:+.6g} * {_spoken(word)}"

    def _products(self, products: Sequence[Product], *, is_fine: bool) -> None:
        meaning = "low parts of the coefficients" if is_fine else "coefficients"
        for line, stretch in self._stretches(products):
            top, bottom = stretch[0].word.delay, stretch[-1].word.delay
            dense = len(stretch) >= SHORTEST_RUN and top - bottom < 2 * len(stretch)
            long = len(stretch) >= SHORTEST_RUN or top >= 2 * SHORTEST_RUN
            if long and self._moves_with_run(line, stretch):
                self._run(line, stretch, meaning, moving=True)
            elif dense:
                self._run(line, stretch, meaning, moving=False)
            else:
                for product in stretch:
                    self._product(line, product, is_fine=is_fine)
        if self._pending:
            self.add(
                "APAC" if self._loaded else "PAC", note="add the last product"
            ).closes_sum = True
        elif not self._loaded:
            self.add("ZAC")
        self._loaded, self._pending = True, False

    def _stretches(self, products: Sequence[Product]) -> Iterator[tuple[Line, list[Product]]]:
        """Neighbouring products that one pointer can walk through."""
        for _, group in groupby(products, lambda product: self._cell(product.word).area):
            first, *rest = group
            stretch = [first]
            line = line_of(self._lines, stretch[0].word)
            for product in rest:
                gap = stretch[-1].word.delay - product.word.delay - 1
                if line.in_ring(product.word.delay) and gap > _WIDEST_RING_GAP:
                    yield line, stretch
                    stretch = []
                stretch.append(product)
            yield line, stretch

    def _moves_with_run(self, line: Line, stretch: list[Product]) -> bool:
        """Whether this is the last use of the line, so that MACD may move it."""
        if (
            not line.on_chip
            or line.in_ring(stretch[0].word.delay)
            or line.name not in self._next_move
        ):
            return False
        if self._next_move[line.name] < line.moves - 1 or (
            line.early and not stretch[-1].word.delay
        ):
            return False
        own = Counter(self._cell(word) for word, _ in stretch)
        cells = (Cell(line.name, offset) for offset in range(1, line.size))
        return all(self._unread[cell] == own[cell] for cell in cells)

    def _run(self, line: Line, stretch: list[Product], meaning: str, *, moving: bool) -> None:
        assert self._node is not None
        top, bottom = stretch[0].word.delay, stretch[-1].word.delay
        if moving:
            self._move_down_to(line, line.cell(top).offset + 1)
            # A pass with a zero coefficient moves a word as cheaply as DMOV does.
            bottom = 1 if line.early or not self._is_written(line) else 0
            self._next_move[line.name] = line.cell(bottom).offset - 1
        values = {word.delay: value for word, value in stretch}
        ends = [_spoken(stretch[0].word._replace(delay=delay)) for delay in (top, bottom)]
        table = Table(
            f"{self._prefix}taps{len(self.tables) + 1}",
            f"{self._node.name}: {meaning}, for {ends[0]} down to {ends[1]}",
            tuple(values.get(delay, 0) for delay in range(top, bottom - 1, -1)),
        )
        if table.values in self._shared:
            table = self._shared[table.values]
        else:
            self.tables.append(table)
        self._unread.subtract(self._cell(word) for word, _ in stretch)
        self._point_at(line, stretch[0].word)
        if not self._loaded:
            self.add("ZAC")
        if not self._pending:
            self.add("MPYK", 0, note="no product to add yet")
        for start in range(0, len(table.values), MOST_PASSES):
            self.add(
                "MACD" if moving else "MAC",
                table.name + (f"+{start}" if start else ""),
                Indirect("*-", line.cell(top)),
                note="multiply, add" + (", and age each sample" if moving else ""),
                passes=min(MOST_PASSES, len(table.values) - start),
            )
        self._loaded = self._pending = True

    def _is_written(self, line: Line) -> bool:
        """Whether the line's newest cell has been given this pass's word."""
        assert self._node is not None
        names = [node.name for node in self._graph.nodes]
        return line.name.removesuffix("_lo") not in names[names.index(self._node.name) :]

    def _point_at(self, line: Line, word: Word) -> None:
        cell = line.cell(word.delay)
        if line.in_ring(word.delay):
            self.add("LAR", "AR1", Cell(f"{line.name}_at"), note="where the ring starts now")
            self.add("LRLK", "AR0", Address(cell))
            self.add("MAR", "*0+", note=f"point at {_spoken(word)}")
        else:
            self.add("LAR", "AR1", Constant(cell), note=f"point at {_spoken(word)}")

    def _operand(self, word: Word) -> Cell | Indirect:
        line = line_of(self._lines, word)
        if not line.in_ring(word.delay):
            return line.cell(word.delay)
        self._point_at(line, word)
        return Indirect("*", line.cell(word.delay))

    def _product(self, line: Line, product: Product, *, is_fine: bool) -> None:
        assert self._node is not None
        word, value = product
        cell = line.cell(word.delay)
        self._unread[cell] -= 1
        operand = self._operand(word)
        note = f"T = {_spoken(word)}"
        if not self._pending:
            self.add("LT", operand, note=note)
        elif not self._loaded:
            self.add("LTP", operand, note=f"{note}; the sum starts with the first product")
            self._loaded = True
        elif self._moves_with_read(line, word):
            self._move_down_to(line, cell.offset + 1)
            self._next_move[line.name] -= 1
            self.add("LTD", operand, note=f"{note}, and age it")
        else:
            self.add("LTA", operand, note=note)
        unit = self._node.fine_unit if is_fine else 2.0**self._node.product_shift
        term = self._term(word, value * unit * (2**16 if word.low else 1))
        if value in _SHORT_CONSTANTS:
            self.add("MPYK", value, note=term)
        else:
            self.add("MPY", Constant(value, f"{self._node.name}: {term}"), note=term)
        self._pending = True

    def _moves_with_read(self, line: Line, word: Word) -> bool:
        offset, next_move = line.cell(word.delay).offset, self._next_move.get(line.name, -1)
        if not line.on_chip or line.in_ring(word.delay) or offset > next_move:
            return False
        if next_move - offset >= _LONGEST_DMOV_CHAIN:
            return False
        return not any(self._unread[Cell(line.name, at)] for at in range(offset + 1, next_move + 2))

    def _move_down_to(self, line: Line, lowest: int) -> None:
        """Make the moves that no read has made, from the oldest down to cell `lowest`."""
        offsets = range(self._next_move[line.name], lowest - 1, -1)
        self._next_move[line.name] -= len(offsets)
        note = f"age {line.name}"
        if line.on_chip and len(offsets) > _LONGEST_DMOV_CHAIN:
            oldest = Cell(line.name, offsets[0])
            self.add("LAR", "AR1", Constant(oldest))
            for start in range(0, len(offsets), MOST_PASSES):
                passes = min(MOST_PASSES, len(offsets) - start)
                self.add("DMOV", Indirect("*-", oldest), note=note, passes=passes)
            return
        for cell in (Cell(line.name, offset) for offset in offsets):
            if line.on_chip:
                self.add("DMOV", cell, note=note)
            else:
                self.add("BLKD", Address(cell), Cell(line.name, cell.offset + 1), note=note)

    def _step_ring(self, line: Line, size: int) -> None:
        self._rings += 1
        label, at = f"{self._prefix}ring{self._rings}", Cell(f"{line.name}_at")
        self._heading = f"Put the word that leaves {line.name} into its ring"
        self.add("LAR", "AR1", at)
        self.add("BANZ", label, "*-", note="start one word lower")
        self.add("LRLK", "AR1", size - 1, note="or, from the bottom, at the top")
        self.add("SAR", "AR1", at).label = label

    def _push_ring(self, line: Line) -> None:
        ring = Cell(f"{line.name}_ring")
        self._step_ring(line, line.ring_size)
        for step, note in ((Address(ring), "first copy"), (line.ring_size, "second copy")):
            self.add("LRLK", "AR0", step)
            self.add("MAR", "*0+")
            self.add("BLKD", Address(Cell(line.name, line.moves)), Indirect("*", ring), note=note)

    def _turn_short_ring(self, line: Line, far: Line) -> None:
        """The words pass through AR0, since the accumulator may hold a decimator's sum."""
        ring = Cell(f"{line.name}_ring")
        self._step_ring(line, line.short_ring_size)
        self.add("LRLK", "AR0", Address(ring))
        self.add("MAR", "*0+")
        self.add("LAR", "AR0", Indirect("*", ring), note="the oldest word")
        self.add("SAR", "AR0", Cell(far.name), note=f"is {line.name}[-{far.first}] next time")
        self.add("LAR", "AR0", Cell(line.name, line.moves))
        self.add("SAR", "AR0", Indirect("*", ring), note="and the newest takes its place")

    def _clamp(self, node: FixedNode) -> None:
        """SACH does not saturate, so press the sum against each end of the accumulator in turn."""
        self._needs = {"PM": 0, "OVM": 1}
        self.add("LT", Constant(-FULL_SCALE), note="T = 8000h")
        room = Constant(-(1 << node.point), "the accumulator's room above full scale, over 8000h")
        self.add("MPYU", room, note="P = the accumulator's room above full scale")
        self.add("APAC", note="saturates if the sum is too high")
        self.add("SPAC")
        self.add("SPAC", note="saturates if the sum is too low")
        self.add("APAC", note="the sum, clipped to full scale")

    def _store(self, node: FixedNode) -> None:
        if node.clamp:
            self._clamp(node)
        word, low = Cell(node.name), Cell(f"{node.name}_lo")
        for cell in (word, low):
            if cell.area in self._lines and self._lines[cell.area].early:
                self._move_down_to(self._lines[cell.area], 0)
        lift = max(LOWEST_STORED_POINT - node.point, 0)
        if lift:
            self.add("SFL", note="SACH cannot shift so far", passes=lift)
        self.add("SACH", word, 16 - node.point - lift, note=f"store {node.name}")
        self._needs = {"OVM": 0} if node.adder == "wrap" and not node.clamp else {}
        if node.low:
            self._add_number(-node.half << lift, "take the rounding back out")
        if node.low == "fraction":
            self.add("SACL", low, 16 - node.point - lift, note="its low word, signed")
        elif node.low == "residue":
            self.add("SUB", word, node.point, note="what the word left out")
            self.add("SACL", low, note="is fed back into later sums")
        if node.dropped_bits:
            self.add("LAC", word)
            self.add("AND", Constant(-1 << node.dropped_bits), note="keep the shorter word")
            self.add("SACL", word)


def _spoken(word: Word) -> str:
    return ("low " if word.low else "") + word.node + (f"[-{word.delay}]" if word.delay else "")


def _heading(node: FixedNode) -> str:
    if node.carries:
        return f"{node.name}: {node.role}, from the same sum at the design's own gain"
    scale = "" if node.scale == 1 else f", full scale {node.scale:.4g}"
    return f"{node.name}: {node.role}{scale}, coefficients in Q{node.coefficient_point}"
