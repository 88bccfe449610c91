"""Where a program needs its variables to be: what its lost linker command file once said."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from assembler.diagnostics import Problem
from assembler.expressions import Value
from assembler.flow import MEMORY_INDEX
from assembler.layout import Layout
from assembler.placement import DataRanges
from assembler.saved_routines import saved_routines
from assembler.sections import EXTERNAL_DATA, RAM_BLOCKS
from assembler.syntax import Statement
from simulator.image import Cpu
from simulator.memory import B0, B2, PAGE_WORDS, SPACE

_ADDRESS_OPERANDS = {**MEMORY_INDEX, "LDPK": 0, "LACK": 0, "LARK": 1}
_PAGES = SPACE // PAGE_WORDS


@dataclass
class _Uses:
    """What the operands show. The sets hold the names of sections."""

    tables: set[str] = field(default_factory=set)  # read by MAC or MACD as program memory
    short: set[str] = field(default_factory=set)  # addresses that are loaded as 8-bit constants
    statuses: set[str] = field(default_factory=set)  # written by SST, which ignores DP
    selected: set[str] = field(default_factory=set)  # named by LDPK, so DP follows them
    pages: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    numbered: set[int] = field(default_factory=set)  # words of B2 that are used by number
    reached: set[int] = field(default_factory=set)  # and those from B0 up
    leaves_page_zero: bool = False


def data_ranges(layout: Layout, cpu: Cpu, *, maps_b0: bool) -> DataRanges:
    if not any(block.floats and block.space == "data" for block in layout.blocks):
        return DataRanges([], {})
    uses, external, b0 = _uses(layout), EXTERNAL_DATA[cpu], RAM_BLOCKS[cpu]["b0"]
    edges = [B2.start - 1, *sorted(uses.numbered), B2.stop]
    page_zero = [range(low + 1, high) for low, high in pairwise(edges)]
    needed = {
        section: [range(min(pages) * PAGE_WORDS, SPACE)]
        for section, pages in uses.pages.items()
        if len(pages) == 1 and section not in uses.selected
    }
    needed = dict.fromkeys(uses.short | uses.statuses, page_zero) | needed
    needed |= {section: [range(b0.start, external)] for section in uses.tables}
    # On chip, and first in the blocks that are least likely to be remapped.
    starts = {block.start for block in RAM_BLOCKS[cpu].values()} - {B2.start}
    if maps_b0:
        starts.remove(b0.start)
    usual = [range(start, external) for start in sorted(starts, reverse=True)]
    if uses.short or not uses.leaves_page_zero:
        usual = page_zero + usual
    numbered = [range(word, word + 1) for word in uses.numbered | uses.reached]
    numbered += [extent for routine in saved_routines(layout) for extent in routine.extents]
    return DataRanges([*usual, range(external, SPACE)], needed, numbered)


def _uses(layout: Layout) -> _Uses:
    uses = _Uses()
    page = None  # as the nearest LDPK above has it, if that is a fixed number
    for statement, value in _address_operands(layout):
        name = statement.name
        section = value.section if value and value.meaning == "data" else None
        if name in ("MAC", "MACD"):
            table = _value(layout, statement, 0)
            if table and table.section and table.meaning == "data":
                uses.tables.add(table.section)
        if name in ("LDP", "LDPK"):
            page = _fixed_page(value) if name == "LDPK" else None
            uses.leaves_page_zero |= page != 0
            if name == "LDPK" and value and value.section:
                uses.selected.add(value.section)
        elif name in ("LACK", "LARK"):
            uses.short.update([section] if section else [])
        elif section and name in ("SST", "SST1"):
            uses.statuses.add(section)
        elif section and page and page * PAGE_WORDS >= B0.start:
            uses.pages[section].add(page)
        elif value and not value.section and value.number in B2:
            uses.numbered.add(int(value.number))
        if value and not value.section and name in MEMORY_INDEX:
            word = int(value.number)
            word += page * PAGE_WORDS if page and word < PAGE_WORDS else 0
            uses.reached.update([word] if word >= B0.start else [])
    return uses


def _address_operands(layout: Layout) -> Iterator[tuple[Statement, Value | None]]:
    for statement in layout.statements:
        if (index := _ADDRESS_OPERANDS.get(statement.name)) is not None:
            yield statement, _value(layout, statement, index)


def _value(layout: Layout, statement: Statement, index: int) -> Value | None:
    """None for an indirect mode, or for a fault, which is reported later."""
    if index >= len(statement.operands) or statement.operands[index].text.startswith("*"):
        return None
    span = statement.operands[index]
    try:
        return layout.symbols.value(span._replace(text=span.text.removeprefix("#")), statement)
    except Problem:
        return None


def _fixed_page(value: Value | None) -> int | None:
    if value is None or value.section or not 0 <= value.number < SPACE:
        return None
    is_address = value.is_address or value.number >= _PAGES
    return int(value.number) // (PAGE_WORDS if is_address else 1)
