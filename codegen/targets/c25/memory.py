"""The allocator of data memory, and the directives that give its areas their addresses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from codegen.notices import RefusalError, error
from codegen.targets.c25.ops import Address, Cell, Op, hexadecimal
from simulator.memory import B0, B1, B2, PAGE_WORDS, SPACE

# "page0" is B2, which needs no LDPK after reset's; "chip" is B0 and B1.
Region = Literal["page0", "chip", "external"]


@error
def no_data_memory(area: str, size: int, region: Region) -> str:
    if region == "external":
        return (
            "The data does not fit in the chip's 64K words. Shorten the filter (the limit is "
            "about 32,000 taps) or lower --data-address."
        )
    return (
        f"The {size:,} words of {area} must lie in on-chip RAM, and what is left of it is too "
        "small. Use a shorter transform or fewer channels."
    )


class Need(NamedTuple):
    """An area that has no address yet. Room is kept for one that must be `on_chip`."""

    size: int
    meaning: str
    on_chip: bool = False
    value: int | Cell = 0


@dataclass(frozen=True)
class Area:
    name: str
    address: int
    size: int
    meaning: str = ""
    value: int | Cell = 0  # what each word holds at the start

    @property
    def on_chip(self) -> bool:
        return self.address < B1.stop


class Allocator:
    """Hands out each region from the bottom up, starting no lower than `start` outside B2."""

    def __init__(self, start: int = B0.start, *, page0: bool = True) -> None:
        self.areas: dict[str, Area] = {}
        self._free: dict[Region, range] = {
            "page0": B2 if page0 else range(0),
            "chip": range(start, B1.stop),
            "external": range(max(start, B1.stop), SPACE),
        }

    def free(self, region: Region) -> range:
        return self._free[region]

    def take(
        self,
        name: str,
        size: int,
        region: Region,
        *,
        meaning: str = "",
        value: int | Cell = 0,
        align: int = 1,
        lowest: int = 0,
        one_page: bool = False,
        from_top: bool = False,
    ) -> Area:
        free = self._free[region]
        address = max(free.start, lowest)
        address += -address % align
        if one_page and address % PAGE_WORDS + size > PAGE_WORDS:
            address += -address % PAGE_WORDS
        if address + size > free.stop:
            raise RefusalError(no_data_memory(name, size, region))
        if from_top:
            address = free.stop - size
            self._free[region] = range(free.start, address)
        else:
            self._free[region] = range(address + size, free.stop)
        area = self.areas[name] = Area(name, address, size, meaning, value)
        return area

    def address(self, cell: Cell) -> int:
        return self.areas[cell.area].address + cell.offset

    def page(self, cell: Cell) -> int:
        return self.address(cell) // PAGE_WORDS

    def words(self, *, on_chip: bool) -> int:
        return sum(area.size for area in self.areas.values() if area.on_chip == on_chip)

    def in_order(self) -> list[Area]:
        return sorted(self.areas.values(), key=lambda area: area.address)

    def as_symbols(self) -> list[Op]:
        """Fixed addresses, for a whole program."""
        return [
            Op(".set", (hexadecimal(area.address),), area.meaning, label=area.name)
            for area in self.in_order()
        ]

    def as_sections(self, name: str, code: Sequence[Op], *, fixed: bool) -> list[Op]:
        """Sections for the assembler to place. Each LDPK in `code` is made to follow its data."""
        direct = {cell for op in code for cell in op.operands if isinstance(cell, Cell)}
        by_page = {self.page(cell): cell for cell in sorted(direct, key=self.address)[::-1]}
        for op in code:
            if op.name == "LDPK" and isinstance(page := op.operands[0], int) and page in by_page:
                op.operands, op.comment = (Address(by_page[page]),), "its data page"
        directives = []
        for on_chip, section in ((True, f'"{name}_data"'), (False, f'"{name}_external"')):
            areas = [area for area in self.in_order() if area.on_chip == on_chip]
            if not areas:
                continue
            for before, area in zip([areas[0], *areas], areas, strict=False):
                gap = max(area.address - before.address - before.size, 0) % PAGE_WORDS
                padding = Op(".usect", (section, gap), label=f"{area.name}_gap")
                directives += [padding] * bool(gap)
                directives.append(Op(".usect", (section, area.size), area.meaning, label=area.name))
            first = areas[0].address
            needs = [f"{'at' if fixed else 'prefer'}={hexadecimal(first)}", *["onchip"] * on_chip]
            own = (cell for cell in direct if self.areas[cell.area].on_chip == on_chip)
            paged = max(map(self.address, own), default=first - 1) + 1 - first
            needs += [f"paged={paged}"] * (not fixed and paged <= PAGE_WORDS)
            directives.append(Op(".place", (section, *needs)))
        return directives
