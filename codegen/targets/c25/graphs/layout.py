"""Gives data its addresses, in order of first use, so that the data page seldom changes."""

from __future__ import annotations

from dataclasses import dataclass, replace

from codegen.targets.c25.graphs.lines import LONG_LINE, Line
from codegen.targets.c25.ops import Address, Cell, Constant, Indirect, Op, Operand
from simulator.errors import Dsp25Error

ON_CHIP_END = 0x400
PAGE_BITS = 7
_DATA_END = 0x10000


@dataclass(frozen=True)
class Block:
    name: str
    address: int
    size: int
    meaning: str
    value: int | Cell = 0  # what it holds at the start

    @property
    def on_chip(self) -> bool:
        return self.address < ON_CHIP_END


class Layout:
    """Places everything that `ops` names, and rewrites them to name only cells."""

    def __init__(self, lines: dict[str, Line], ops: list[Op], start: int) -> None:
        self.blocks: dict[str, Block] = {}
        self._lines = lines
        self._next = {True: start, False: max(start, ON_CHIP_END)}  # on chip, and external
        self._promised = sum(line.size for line in lines.values() if line.on_chip)
        self._copies: dict[tuple[int | Cell, int], Cell] = {}
        self._page = self._last_page = start >> PAGE_BITS
        # Long blocks go last, where they push nothing else on to another page.
        self._long: dict[str, None] = {}
        for op in ops:
            op.operands = tuple(map(self._resolve, op.operands))
        for name in self._long:
            self._allocate(name)
        for op in ops:
            for operand in op.operands:
                if isinstance(operand, Cell):
                    op.needs["DP"] = self.address(operand) >> PAGE_BITS

    def address(self, cell: Cell) -> int:
        return self.blocks[cell.block].address + cell.offset

    def _resolve(self, operand: Operand) -> Operand:
        if isinstance(operand, Constant):
            return self._constant(operand)
        if isinstance(operand, Address | Indirect):
            self._mention(operand.cell.block)
        elif isinstance(operand, Cell):
            self._mention(operand.block)
            if operand.block in self.blocks:
                self._page = self.address(operand) >> PAGE_BITS
        return operand

    def _mention(self, name: str) -> None:
        if name not in self.blocks:
            if self._describe(name)[0] > LONG_LINE:
                self._long[name] = None
            else:
                self._allocate(name)

    def _describe(self, name: str) -> tuple[int, str]:
        if line := self._lines.get(name):
            if line.size == 1:
                return 1, "word"
            return line.size, f"delay line of {line.size} words, newest first"
        stem, _, kind = name.rpartition("_")
        if kind == "ring":
            size = self._lines[stem].ring_size
            return 2 * size, f"the oldest {size} words of {stem}, twice over"
        return 1, "where the ring starts" if kind == "at" else "sum of the small products"

    def _allocate(self, name: str) -> None:
        size, meaning = self._describe(name)
        if name in self._lines and self._lines[name].on_chip:
            self._promised -= size
        self._place(Block(name, 0, size, meaning))

    def _place(self, block: Block) -> None:
        on_chip = self._next[True] + block.size + self._promised <= ON_CHIP_END
        address = self._next[on_chip]
        if address + block.size > _DATA_END:
            raise Dsp25Error(
                "The filter's data does not fit in the chip's 64K words. Shorten the filter "
                "(the limit is about 32,000 taps) or lower --data-address."
            )
        self._next[on_chip] += block.size
        self._last_page = address >> PAGE_BITS
        self.blocks[block.name] = replace(block, address=address)

    def _constant(self, constant: Constant) -> Cell:
        value = constant.value
        if isinstance(value, Cell):
            self._mention(value.block)
        cell = self._copies.get((value, self._page)) or self._copies.get((value, self._last_page))
        if cell is None:
            stem = "to" if isinstance(value, Cell) else "one" if value == 1 else "k"
            count = sum(name.startswith(f"{stem}_") for name in self.blocks)
            cell = Cell(f"{stem}_{count + 1}")
            self._place(Block(cell.block, 0, 1, constant.meaning or "constant", value))
            self._copies[value, self._last_page] = cell
        self._page = self.address(cell) >> PAGE_BITS
        return cell
