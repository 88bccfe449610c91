"""Runs of addresses, and what the source says of where they may go."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from assembler.expressions import literal
from simulator.errors import Dsp25Error
from simulator.image import Cpu
from simulator.memory import B0, B0_AS_PROGRAM, B1, B2, SPACE, memory_maps
from simulator.peripherals import INTERRUPTS
from simulator.semantics import TRAP_VECTOR

Space = Literal["program", "data"]


def _c26_blocks() -> dict[str, range]:
    size = len(_c26_window(1))
    starts = range(B0.start, B0.start + 3 * size, size)
    blocks = zip(("b0", "b1", "b3"), starts, strict=True)
    return {name: range(start, start + size) for name, start in blocks} | {"b2": B2}


def _c26_window(conf: int) -> range:
    memory_map = memory_maps("c26", False)[conf]
    return range(memory_map.window_start, memory_map.window_end)


RAM_BLOCKS: dict[Cpu, dict[str, range]] = {
    "c25": {"b0": B0, "b1": B1, "b2": B2},
    "c26": _c26_blocks(),
}
EXTERNAL_DATA = {
    cpu: max(block.stop for block in blocks.values()) for cpu, blocks in RAM_BLOCKS.items()
}
DSK_PROGRAM_RAM = range(_c26_window(3).start, B0_AS_PROGRAM)  # on chip only in a C26
_KIT_VECTOR_WORDS = 16
_SPACES: dict[str, Space] = {"program": "program", "data": "data"}
_ALIASES = {"TINT": "tim timer", "RINT": "rx rcv receive", "XINT": "tx xmt xmit transmit"}
_VECTOR_OF = {"trap": TRAP_VECTOR} | {
    alias: interrupt.vector
    for name, interrupt in INTERRUPTS.items()
    for alias in (name.lower(), *_ALIASES.get(name, "").split())
}
_ONE_VECTOR = re.compile(
    rf"[\W_]*(v(?:ec|ect|ector)?_?)?({'|'.join(_VECTOR_OF)})(?:_?(?:int|irq))?(_?v(?:ec|ect|ector)s?)?"
)
_VECTORS = re.compile(
    r"[\W_]*(?:(?:(?:int\w*|i|irq|reset|rst)_?)?vec(?:t|tor)?s?(?:_?(?:tab|tbl|table))?|reset|ivt)",
    re.IGNORECASE,
)
# These could name a table of numbers too, such as "test_vectors".
_VECTORS_IF_CODE = re.compile(
    r".*vectors.*|.*_vec(?:t|tor)?s?(?:_?(?:tab|tbl|table))?|[\W_]*vec(?:t|tor)?s?_?[0-9]+",
    re.IGNORECASE,
)


def kit_start(addresses: Collection[int]) -> int:
    """Where a program with no entry point starts: at 0, unless it lies in the starter kit's RAM."""
    lowest = min(addresses, default=0)
    if lowest not in DSK_PROGRAM_RAM:
        return 0
    past_vectors = (each for each in addresses if each >= DSK_PROGRAM_RAM.start + _KIT_VECTOR_WORDS)
    return lowest if lowest == DSK_PROGRAM_RAM.start else min(past_vectors, default=lowest)


def loosely(section: str) -> str:
    """An option may name a section without its dot, and in either case."""
    return section.lstrip(".").casefold()


def chosen_place(name: str, given: int | str) -> tuple[Space | None, int | None]:
    """Read what an option gives for a section: an address, `data`, or `data:address`."""
    kind, _, text = str(given).lower().rpartition(":")
    if not kind and text in _SPACES:
        return _SPACES[text], None
    address = literal(text.strip())
    if address is None or not 0 <= address < SPACE or (kind and kind not in _SPACES):
        raise Dsp25Error(
            f"Section '{name}' cannot go at {given}. Use 0 to 0FFFFh, with 'data:' before it "
            "for data memory."
        )
    return _SPACES.get(kind), address


@dataclass(frozen=True)
class Needs:
    """What `.place` asks for a data section."""

    fixed: int | None = None
    preferred: int | None = None
    on_chip: bool = False
    paged: int | None = None  # how many of its first words must share a page


@dataclass(eq=False)
class Block:
    """One module's part of a section, or what follows one origin directive."""

    section: str
    space: Space
    module: int
    origin: int | None = None  # where the source says that it runs
    runs_at: int | None = None  # where that is not where it is stored
    load_address: int = 0
    counter: int = 0
    size: int = 0
    alignment: int = 1
    has_code: bool = False
    has_words: bool = False
    is_dummy: bool = False  # DORG: labels only
    is_absolute_section: bool = False
    is_copied: bool = False  # .asect with .label: stored in one place, run in another
    is_relocatable: bool = False  # the source says so, with PSEG or RORG
    precedes_origin: bool = False
    only_branches: bool = True  # of its instructions
    is_paged: bool = False  # it has variables that must stay on one page
    holds_ports: bool = False  # its addresses are in I/O space
    starts_program: bool = False  # for want of a reset vector
    needs: Needs | None = None
    slot: tuple[int, int] | None = None  # its rule in a linker command file, and its place there
    run_space: Space | None = None  # where a linker command file has it copied to

    @property
    def run_address(self) -> int:
        if self.runs_at is not None:
            return self.runs_at
        return self.load_address if self.origin is None else self.origin

    @property
    def floats(self) -> bool:
        return self.origin is None or self.is_copied

    @property
    def holds_vectors(self) -> bool:
        is_named_so = self.has_code and _VECTORS_IF_CODE.fullmatch(self.section)
        return self.is_vector_table or bool(is_named_so or self.vector)

    @property
    def vector(self) -> int:
        """The address of the one interrupt that the section is named after, or else 0."""
        match = _ONE_VECTOR.fullmatch(self.section.casefold())
        if not (match and self.has_code):
            return 0
        is_one_branch = self.only_branches and self.size <= 2
        return _VECTOR_OF[match[2]] if match[1] or match[3] or is_one_branch else 0

    @property
    def namesake_vector(self) -> int:
        """The same, even if the section may be that interrupt's handler and not its vector."""
        match = _ONE_VECTOR.fullmatch(self.section.casefold())
        return _VECTOR_OF[match[2]] if match else 0

    @property
    def is_vector_table(self) -> bool:
        return bool(_VECTORS.fullmatch(self.section))

    @property
    def extent(self) -> range:
        return range(self.load_address, self.load_address + self.size)
