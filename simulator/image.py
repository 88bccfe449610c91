"""What the assembler produces and the machine loads."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from simulator.errors import Dsp25Error

Cpu = Literal["c25", "c26"]
STARTER_KIT = "dsk"


class SourceLine(NamedTuple):
    file: str
    number: int
    text: str


class Symbol(NamedTuple):
    value: int
    space: Literal["program", "data", "constant"]
    size: int = 1  # words reserved under this name


@dataclass
class Image:
    """Memory contents as address-to-word maps of unsigned words, with what is known of the source.

    Two images are equal when they load the same words and start at the same address.
    """

    program: dict[int, int]
    data: dict[int, int] = field(default_factory=dict)
    entry: int = 0
    cpu: Cpu = field(default="c25", compare=False)
    symbols: dict[str, Symbol] = field(default_factory=dict, compare=False, repr=False)
    # Keyed by the address of each instruction's first word.
    lines: dict[int, SourceLine] = field(default_factory=dict, compare=False, repr=False)
    warnings: list[str] = field(default_factory=list, compare=False, repr=False)
    board: str | None = field(default=None, compare=False, repr=False)  # that it was written for
    is_raw: bool = field(default=False, compare=False, repr=False)  # nothing said where it loads
    # Those of `warnings` that do not hold where one RAM serves both spaces, with their addresses.
    split_memory_warnings: dict[str, int] = field(default_factory=dict, compare=False, repr=False)
    # The data address that an instruction's direct operand named, where the source gave its page.
    direct_operands: dict[int, int] = field(default_factory=dict, compare=False, repr=False)
    # The line of each program word that a data directive gave.
    table_lines: dict[int, SourceLine] = field(default_factory=dict, compare=False, repr=False)

    def __repr__(self) -> str:
        return f"<Image: {len(self.program):,} program words, {len(self.data):,} of data>"

    def moved_to(self, origin: int) -> "Image":
        """A raw image, loaded and started at `origin`."""
        if not 0 <= origin <= 0x10000 - max(1, len(self.program)):
            raise Dsp25Error(
                f"An image of {len(self.program)} words does not fit at {origin:04X}h. "
                "Choose an origin that keeps it within 0 to 0FFFFh."
            )
        program = {origin + address: word for address, word in self.program.items()}
        return replace(self, program=program, entry=origin, is_raw=False)
