"""Where sections go when the source gives no origin: a linker's job."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from assembler.diagnostics import hexadecimal
from assembler.gaps import Misplaced, Note, aligned, fit, occupied, on_page, paged_words
from assembler.layout import Layout
from assembler.linking import link
from assembler.sections import EXTERNAL_DATA, RAM_BLOCKS, Block, Needs, loosely
from assembler.vectors import place_program
from simulator.errors import Dsp25Error, did_you_mean
from simulator.image import Cpu
from simulator.memory import B0, B2, PAGE_WORDS, SPACE

_RAM_BLOCK_NAME = re.compile(r"[\W_]*(?:block|blk|ram)?_?(b[0-3])(?:_?(?:ram|blk|block))?")


class DataRanges(NamedTuple):
    """Where variables may go, best first: any section, and those that the program ties down."""

    usual: Sequence[range]
    needed: Mapping[str, Sequence[range]]
    numbered: Sequence[range] = ()  # what the program uses with no section


def place(layout: Layout, cpu: Cpu, data_ranges: DataRanges) -> list[Note]:
    """Give each block its load address."""
    waiting, placed = [], []
    for block in layout.blocks:
        if block.needs and block.needs.fixed is not None:
            block.load_address = block.needs.fixed
        elif block.floats:
            waiting.append(block)
            continue
        else:
            block.load_address = block.origin or 0
        placed.append(block)
    for name, (_, address) in layout.chosen.items():
        for block in _named(name, waiting):
            if address is not None:
                block.load_address = aligned(address, block.alignment)
                address = block.extent.stop
                waiting.remove(block)
                placed.append(block)
    script = layout.options.link
    notes = link(script, waiting, placed) if script else []
    notes += place_program(
        [block for block in waiting if block.space == "program"],
        [block for block in placed if block.space == "program" and block.has_words],
        has_entry=bool(layout.entries or (script and script.entry)),
    )
    in_data = [block for block in waiting if block.space == "data"]
    _place_data(in_data, occupied(placed, "data"), cpu, data_ranges)
    for block in placed:
        if block.needs:
            _check_needs(block, block.needs, cpu)
    return notes


def _named(name: str, blocks: Sequence[Block]) -> list[Block]:
    found = [block for block in blocks if block.section == name] or [
        block for block in blocks if loosely(block.section) == loosely(name)
    ]
    if not any(block.size for block in found):
        names = sorted({block.section for block in blocks if block.size})
        remedy = (
            did_you_mean(name, names) or f"Sections that can move: {', '.join(names) or 'none'}."
        )
        raise Dsp25Error(f"There is no section '{name}' that is free to be placed. {remedy}")
    return found


def _place_data(waiting: list[Block], taken: list[range], cpu: Cpu, ranges: DataRanges) -> None:
    def preferred(block: Block) -> Sequence[range]:
        match = _RAM_BLOCK_NAME.fullmatch(block.section.casefold())
        if match and match[1] in RAM_BLOCKS[cpu]:
            return [RAM_BLOCKS[cpu][match[1]]]
        return ranges.needed.get(block.section, [])

    def put(block: Block) -> None:
        fit(block, [*preferred(block), *ranges.usual], taken)
        taken.append(block.extent)

    plain = [block for block in waiting if not block.needs]
    plain.sort(key=lambda block: block.section != ".bss")
    for block in filter(preferred, plain):
        put(block)
    _place_with_needs([block for block in waiting if block.needs], taken, cpu, ranges)
    for block in plain:
        if not preferred(block):
            put(block)


def _on_chip(cpu: Cpu) -> list[range]:
    return [range(B0.start, EXTERNAL_DATA[cpu]), B2]


def _place_with_needs(
    blocks: list[Block], taken: list[range], cpu: Cpu, ranges: DataRanges
) -> None:
    """In the order of the source, or if that leaves one out, the largest first."""

    def first_left_out(order: list[Block], used: list[range]) -> Block | None:
        for block in sorted(order, key=lambda block: not (block.needs and block.needs.on_chip)):
            assert block.needs
            areas = _on_chip(cpu) if block.needs.on_chip else [range(B0.start, SPACE)]
            if (start := block.needs.preferred) is not None:
                areas = [range(start, area.stop) for area in areas if start in area] + areas
            if not fit(block, areas, used):
                return block
            used.append(block.extent)
        return None

    for order in (blocks, sorted(blocks, key=lambda block: -block.size)):
        left_out = first_left_out(order, [*taken, *ranges.numbered])
        if left_out is None:
            taken += [block.extent for block in blocks]
            return
    assert left_out
    raise Misplaced(left_out, _no_room(left_out, blocks, [*taken, *ranges.numbered], cpu))


def _no_room(block: Block, rivals: list[Block], taken: list[range], cpu: Cpu) -> str:
    if not (block.needs and block.needs.on_chip):
        return f"Data memory has no room for the {block.size} words of '{block.section}'."
    areas, used = _on_chip(cpu), {address for extent in taken for address in extent}
    free = sum(address not in used for area in areas for address in area)
    wanted = ", ".join(
        f"'{each.section}' {each.size}" for each in rivals if each.needs and each.needs.on_chip
    )
    return (
        f"On-chip RAM has no room for the {block.size} words of '{block.section}' in one piece. "
        f"It has {free} words for these sections, which must be on chip: {wanted}. "
        "Make one of them smaller, or move other data out of on-chip RAM."
    )


def _check_needs(block: Block, needs: Needs, cpu: Cpu) -> None:
    """For a section whose address was given."""
    start, stop = block.extent.start, block.extent.stop
    if needs.on_chip and not any(start in area and stop <= area.stop for area in _on_chip(cpu)):
        need = "lie in on-chip RAM"
    elif start % block.alignment:
        need = f"start at a multiple of {block.alignment}"
    elif needs.fixed is None and on_page(block, start) != start:
        words = paged_words(block)
        need = "start a page" if words >= PAGE_WORDS else f"have {words} words on one page"
    else:
        return
    raise Misplaced(
        block,
        f"'{block.section}' cannot go at {hexadecimal(start)}, because it must {need}. "
        "Choose another address.",
    )
