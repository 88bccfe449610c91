"""Where sections go when the source gives no origin: a linker's job."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from assembler.diagnostics import hexadecimal
from assembler.sections import EXTERNAL_DATA, RAM_BLOCKS, Block, Needs
from simulator.errors import Dsp25Error, did_you_mean
from simulator.image import Cpu
from simulator.memory import B0, B2, PAGE_WORDS, SPACE

_VECTOR_WORDS = 0x20
_RAM_BLOCK_NAME = re.compile(r"[\W_]*(?:block|blk|ram)?_?(b[0-3])(?:_?(?:ram|blk|block))?")


class Misplaced(Exception):
    """A section that cannot go where it must."""

    def __init__(self, block: Block, message: str) -> None:
        super().__init__(message)
        self.block = block


class DataRanges(NamedTuple):
    """Where variables may go, best first: any section, and those that the program ties down."""

    usual: Sequence[range]
    needed: Mapping[str, Sequence[range]]
    numbered: Sequence[range] = ()  # what the program uses with no section


def place(
    blocks: Sequence[Block], chosen: Mapping[str, int], cpu: Cpu, data_ranges: DataRanges
) -> None:
    """Give each block its load address. `chosen` has the user's addresses, by section name."""
    waiting, placed = [], []
    for block in blocks:
        if block.needs and block.needs.fixed is not None:
            block.load_address = block.needs.fixed
        elif block.floats:
            waiting.append(block)
            continue
        else:
            block.load_address = block.origin or 0
        placed.append(block)
    for name, address in chosen.items():
        for block in _named(name, waiting):
            block.load_address = _aligned(address, block.alignment)
            address = block.extent.stop
            waiting.remove(block)
            placed.append(block)
    _place_program(
        [block for block in waiting if block.space == "program"],
        [block for block in placed if block.space == "program" and block.has_words],
    )
    _place_data(
        [block for block in waiting if block.space == "data"],
        [block.extent for block in placed if block.space == "data"],
        cpu,
        data_ranges,
    )
    for block in placed:
        if block.needs:
            _check_needs(block, block.needs, cpu)


def _named(name: str, blocks: Sequence[Block]) -> list[Block]:
    def loosely(section: str) -> str:
        return section.lstrip(".").casefold()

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


def _place_program(waiting: list[Block], fixed: list[Block]) -> None:
    first_seen: dict[str, int] = {}
    for block in waiting:
        first_seen.setdefault(block.section, len(first_seen))
    with_code = {block.section for block in waiting if block.has_code}

    def rank(block: Block) -> tuple[bool, bool, bool, int]:
        name = block.section
        return name != ".text", block.is_copied, name not in with_code, first_seen[name]

    vectors = [block for block in waiting if block.holds_vectors]
    vectors.sort(key=lambda block: not block.is_vector_table)
    address = 0
    for block in vectors:  # they are of no use elsewhere, so a clash must show as an overlap
        block.load_address, address = address, address + block.size
    at_reset = [block for block in fixed if block.load_address <= _VECTOR_WORDS]
    first_free = max([address, *(block.extent.stop for block in at_reset if block.holds_vectors)])
    if any(block.load_address == 0 for block in fixed):
        # Stay out of the gaps in a vector table.
        address = max(block.extent.stop for block in at_reset)
    for block in sorted((block for block in waiting if block not in vectors), key=rank):
        is_first = block.module == 0 and block.section == ".text"
        if is_first and block.precedes_origin and not block.is_relocatable:
            block.load_address = first_free  # source starts here, even if an origin then clashes
        else:
            taken = (other.extent for other in fixed)
            block.load_address = _first_gap(block, address, taken, whole_page=False)
        address = max(address, block.extent.stop)


def _place_data(waiting: list[Block], taken: list[range], cpu: Cpu, ranges: DataRanges) -> None:
    def preferred(block: Block) -> Sequence[range]:
        match = _RAM_BLOCK_NAME.fullmatch(block.section.casefold())
        if match and match[1] in RAM_BLOCKS[cpu]:
            return [RAM_BLOCKS[cpu][match[1]]]
        return ranges.needed.get(block.section, [])

    def put(block: Block) -> None:
        _fit(block, [*preferred(block), *ranges.usual], taken)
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
            if not _fit(block, areas, used):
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
    elif needs.fixed is None and _on_page(block, start) != start:
        words = _paged_words(block)
        need = "start a page" if words >= PAGE_WORDS else f"have {words} words on one page"
    else:
        return
    raise Misplaced(
        block,
        f"'{block.section}' cannot go at {hexadecimal(start)}, because it must {need}. "
        "Choose another address.",
    )


def _fit(block: Block, areas: Iterable[range], taken: Sequence[range]) -> bool:
    """Put the block in the first area that has room, or failing that, past the last."""
    for area in areas:
        block.load_address = _first_gap(block, area.start, taken, whole_page=True)
        if block.extent.stop <= area.stop:
            return True
    return False


def _first_gap(block: Block, start: int, taken: Iterable[range], *, whole_page: bool) -> int:
    def suitable(address: int) -> int:
        address = _aligned(address, block.alignment)
        return _on_page(block, address) if whole_page else address

    address = suitable(start)
    for extent in sorted(filter(None, taken), key=lambda extent: extent.start):
        if extent.start < address + block.size and address < extent.stop:
            address = suitable(extent.stop)
    return address


def _paged_words(block: Block) -> int:
    return block.size if not block.needs or block.needs.paged is None else block.needs.paged


def _on_page(block: Block, address: int) -> int:
    """A block that could lie on one data page does, and others start a page."""
    straddles = address % PAGE_WORDS + _paged_words(block) > PAGE_WORDS
    return _aligned(address, PAGE_WORDS) if straddles else address


def _aligned(address: int, alignment: int) -> int:
    return address + -address % alignment
