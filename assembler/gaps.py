"""Finds room for a block among what is already placed."""

from collections.abc import Iterable, Sequence

from assembler.sections import Block, Space
from simulator.memory import PAGE_WORDS

Note = tuple[Block, str]  # a warning about a placement


class Misplaced(Exception):
    """A section that cannot go where it must."""

    def __init__(self, block: Block, message: str) -> None:
        super().__init__(message)
        self.block = block


def occupied(blocks: Iterable[Block], space: Space) -> list[range]:
    """Where the blocks are stored, and where they are to be copied to."""
    extents = []
    for block in blocks:
        if block.space == space and not block.holds_ports:
            extents.append(block.extent)
        if block.runs_at is not None and block.run_space == space:
            extents.append(range(block.runs_at, block.runs_at + block.size))
    return extents


def fit(block: Block, areas: Iterable[range], taken: Sequence[range]) -> bool:
    """Put the block in the first area that has room, or failing that, past the last."""
    for area in areas:
        block.load_address = first_gap(block, area.start, taken, whole_page=True)
        if block.extent.stop <= area.stop:
            return True
    return False


def first_gap(block: Block, start: int, taken: Iterable[range], *, whole_page: bool) -> int:
    def suitable(address: int) -> int:
        address = aligned(address, block.alignment)
        return on_page(block, address) if whole_page else address

    address = suitable(start)
    for extent in sorted(filter(None, taken), key=lambda extent: extent.start):
        if extent.start < address + block.size and address < extent.stop:
            address = suitable(extent.stop)
    return address


def paged_words(block: Block) -> int:
    return block.size if not block.needs or block.needs.paged is None else block.needs.paged


def on_page(block: Block, address: int) -> int:
    """A block that could lie on one data page does, and others start a page."""
    straddles = address % PAGE_WORDS + paged_words(block) > PAGE_WORDS
    return aligned(address, PAGE_WORDS) if straddles else address


def aligned(address: int, alignment: int) -> int:
    return address + -address % alignment
