"""Asks for the filters' data in order of first use, so that the data page seldom changes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby

from codegen.targets.c25.graphs.lines import LONG_LINE
from codegen.targets.c25.memory import Allocator, Area, Need
from codegen.targets.c25.ops import (
    Address,
    Cell,
    Constant,
    Indirect,
    Op,
    Operand,
    repeated,
)
from codegen.targets.c25.text import spelt
from simulator.memory import PAGE_WORDS


class Layout:
    """Places everything that `ops` names, and rewrites them to name the allocator's cells."""

    def __init__(
        self, needs: Mapping[str, Need], ops: list[Op], memory: Allocator, prefix: str
    ) -> None:
        self._areas: dict[str, Area] = {}
        self._needs, self._memory, self._prefix = needs, memory, prefix
        self._promised = sum(need.size for need in needs.values() if need.on_chip)
        self._copies: dict[tuple[int | Cell, int], Cell] = {}
        self._page = self._last_page = memory.free("chip").start // PAGE_WORDS
        # Long areas go last, where they push nothing else on to another page.
        self._long: dict[str, None] = {}
        for op in ops:
            op.operands = tuple(map(self._resolve, op.operands))
        for name in self._long:
            self._allocate(name)
        for op in ops:
            for operand in op.operands:
                if isinstance(operand, Cell):
                    op.needs["DP"] = memory.page(operand)

    def clearing(self) -> tuple[list[Op], list[Op]]:
        """Code that assumes nothing of what RAM holds, and the words that it copies there."""
        ops, images, count = [], [], 0
        areas = sorted(self._areas.values(), key=lambda area: area.address)
        for (is_long, _), group in groupby(areas, lambda a: (a.size > LONG_LINE, a.on_chip)):
            region = list(group)
            ops.append(Op("LRLK", ("AR1", Address(Cell(region[0].name)))))
            size = sum(area.size for area in region)
            if is_long:
                ops += [Op("ZAC"), *repeated(size, "SACL")]
                continue
            count += 1
            label = f"{self._prefix}image{count}"
            ops += repeated(size, "BLKP", label)
            rows = [Op(".word", (_word(area.value),) * area.size, area.name) for area in region]
            rows[0].label = label
            rows[0].heading = f"What data memory holds at the start, from {region[0].name}"
            images += rows
        return ops, images

    def _named(self, cell: Cell) -> Cell:
        return Cell(self._prefix + cell.area, cell.offset)

    def _resolve(self, operand: Operand) -> Operand:
        if isinstance(operand, Constant):
            return self._constant(operand)
        if isinstance(operand, Address | Indirect) and operand.cell.area in self._needs:
            self._mention(operand.cell.area)
            return operand._replace(cell=self._named(operand.cell))
        if isinstance(operand, Cell):
            self._mention(operand.area)
            if operand.area in self._areas:
                self._page = self._memory.page(self._named(operand))
            return self._named(operand)
        return operand

    def _mention(self, name: str) -> None:
        if name not in self._areas:
            if self._needs[name].size > LONG_LINE:
                self._long[name] = None
            else:
                self._allocate(name)

    def _allocate(self, name: str) -> None:
        size, meaning, on_chip, value = self._needs[name]
        self._promised -= size * on_chip
        self._place(name, size, meaning, value)

    def _place(self, name: str, size: int, meaning: str, value: int | Cell = 0) -> None:
        fits = size + self._promised <= len(self._memory.free("chip"))
        area = self._areas[name] = self._memory.take(
            self._prefix + name, size, "chip" if fits else "external", meaning=meaning, value=value
        )
        self._last_page = area.address // PAGE_WORDS

    def _constant(self, constant: Constant) -> Cell:
        value, meaning = constant.value, constant.meaning or f"constant {constant.value}"
        if isinstance(value, Cell):
            self._mention(value.area)
            value = self._named(value)
            meaning = f"address of {spelt(value)}"
        cell = self._copies.get((value, self._page)) or self._copies.get((value, self._last_page))
        if cell is None:
            stem = "to" if isinstance(value, Cell) else "one" if value == 1 else "k"
            name = f"{stem}_{sum(name.startswith(f'{stem}_') for name in self._areas) + 1}"
            self._place(name, 1, meaning, value)
            cell = self._copies[value, self._last_page] = self._named(Cell(name))
        self._page = self._memory.page(cell)
        return cell


def _word(value: int | Cell) -> Operand:
    return Address(value) if isinstance(value, Cell) else value
