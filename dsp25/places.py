"""Addresses by name and names by address, from what an image knows of its source."""

import re
from bisect import bisect_right
from functools import cached_property
from pathlib import PurePath
from typing import Literal, NamedTuple

from assembler.disassemble import instruction_text
from assembler.textfile import one_line
from simulator.errors import Dsp25Error, did_you_mean
from simulator.image import Image, Symbol
from simulator.machine import Machine
from simulator.memory import REGISTERS, SPACE

Space = Literal["data", "program"]

_NUMBERS = (
    (r"([0-9]{1,12})", 10),
    (r"([0-9][0-9a-f]{0,12})h", 16),
    (r"(?:0x|>)([0-9a-f]{1,12})", 16),
    (r"([01]{1,32})b", 2),
)


class Region(NamedTuple):
    space: Space
    start: int
    size: int

    @property
    def addresses(self) -> range:
        return range(self.start, self.start + self.size)

    def read(self, machine: Machine) -> list[int]:
        read = machine.read_data if self.space == "data" else machine.read_program
        return [read(address) for address in self.addresses]


def whole_number(text: str) -> int | None:
    """Read 255, 0FFh, 0xFF, >FF or 101b, with an optional sign."""
    sign = -1 if text.startswith("-") else 1
    for pattern, base in _NUMBERS:
        if match := re.fullmatch(f"[-+]?{pattern}", text, re.IGNORECASE):
            return sign * int(match[1], base)
    return None


class Places:
    def __init__(self, image: Image) -> None:
        self.image = image

    def region(
        self, where: str | int, count: int | None = None, *, space: Space = "data"
    ) -> Region:
        """Find a symbol, a number or `symbol+offset`, in `space` unless the symbol has its own.

        `program:` or `data:` before it chooses the space. A bare symbol covers all of its words.
        """
        text = str(where).strip()
        prefix, _, rest = text.partition(":")
        chosen = next((s for s in ("data", "program") if rest and s == prefix.casefold()), None)
        symbol = self._evaluate(rest if chosen else text)
        in_program = (
            chosen or (space if symbol.space == "constant" else symbol.space)
        ) == "program"
        size = max(symbol.size, 1) if count is None else count
        if not 0 <= symbol.value < SPACE:
            raise Dsp25Error(f"'{text}' is {symbol.value}. Addresses run from 0 to 0FFFFh.")
        if not 1 <= size <= SPACE - symbol.value:
            raise Dsp25Error(
                f"There are not {size} words at '{text}'. Ask for 1 to {SPACE - symbol.value}."
            )
        return Region("program" if in_program else "data", symbol.value, size)

    def code_address(self, where: str) -> int:
        """Find a label or an address, or the first instruction from `:LINE` or `FILE:LINE` on."""
        return self.code_addresses(where)[0]

    def code_addresses(self, where: str) -> list[int]:
        """As `code_address`, with every expansion of a line that is in a macro or a loop."""
        file, colon, number = where.rpartition(":")
        if not colon or file.casefold() in ("data", "program"):
            region = self.region(where, 1, space="program")
            if region.space == "data":
                raise Dsp25Error(f"'{where}' is in data memory. Name a label, or watch it instead.")
            return [region.start]
        lines = self.image.lines
        if not lines:
            raise Dsp25Error("This image has no source lines. Give an address, or load the source.")
        wanted = whole_number(number)
        file = file or lines.get(self.image.entry, next(iter(lines.values()))).file
        later = [
            (line.number, address)
            for address, line in lines.items()
            if file in (line.file, PurePath(line.file).name)
            and wanted is not None
            and line.number >= wanted
        ]
        if not later:
            raise Dsp25Error(f"{file} has no instruction at or after line {number}.")
        nearest = min(later)[0]
        return sorted(address for found, address in later if found == nearest)

    def has_symbol(self, name: str) -> bool:
        return name in self.image.symbols

    def line(self, address: int) -> str:
        """`file:line`, or the address where there is no source."""
        line = self.image.lines.get(address)
        return f"{line.file}:{line.number}" if line else f"address {address:04X}h"

    def short_line(self, address: int) -> str:
        line = self.image.lines.get(address)
        return f"{PurePath(line.file).name}:{line.number}" if line else ""

    def text(self, machine: Machine, address: int, *, comment: bool = False) -> str:
        """The instruction's source, or its disassembly if there is none or it has been changed."""
        words = [machine.read_program((address + offset) % SPACE) for offset in (0, 1)]
        line = self.image.lines.get(address)
        if line and self.image.program.get(address) == words[0]:
            return one_line(line.text if comment else line.text.partition(";")[0])
        return one_line(instruction_text(words[0], words[1], machine.cpu)[0])

    def label(self, address: int) -> str | None:
        """The last label at or before a program address."""
        index = bisect_right(self._labels, address, key=lambda label: label[0])
        return self._labels[index - 1][1] if index else None

    def name(self, space: Space, address: int) -> str:
        """`x` or `x+3` for a word that a symbol covers, otherwise the empty string."""
        return self._names.get((space, address), "")

    @cached_property
    def _labels(self) -> list[tuple[int, str]]:
        symbols = self.image.symbols.items()
        labels = [(symbol.value, name) for name, symbol in symbols if symbol.space == "program"]
        return sorted(labels, key=lambda label: label[0])

    @cached_property
    def _names(self) -> dict[tuple[str, int], str]:
        names: dict[tuple[str, int], str] = {("data", at): name for name, at in REGISTERS.items()}
        # A constant may be an address or a count. Small ones are too often counts to be names.
        symbols = [item for item in self.image.symbols.items() if item[1].space != "constant"]
        constants = [
            (name, Symbol(symbol.value, "data"))
            for name, symbol in self.image.symbols.items()
            if symbol.space == "constant" and symbol.value >= 0x60
        ]
        for name, (start, space, size) in [*symbols, *constants]:
            for offset in range(max(min(size, SPACE), 1)):
                names.setdefault((space, start + offset), f"{name}+{offset}" if offset else name)
        return names

    def _evaluate(self, text: str) -> Symbol:
        if symbol := self._term(text):
            return symbol
        match = re.fullmatch(r"(.+?)\s*([-+])\s*([^-+\s]+)", text)
        name, offset = (match[1], whole_number(match[2] + match[3])) if match else (text, None)
        if offset is not None and (symbol := self._term(name)):
            return Symbol(symbol.value + offset, symbol.space)
        name = text if offset is None else name
        hint = did_you_mean(name, self.image.symbols) or (
            "Give a symbol, or an address such as 300h."
            if self.image.symbols
            else "This image has no symbols, so give an address such as 300h."
        )
        raise Dsp25Error(f"There is no symbol '{name}'. {hint}")

    def _term(self, text: str) -> Symbol | None:
        symbols = self.image.symbols
        if text in symbols:
            return symbols[text]
        if (number := whole_number(text)) is not None:
            return Symbol(number, "constant")
        alike = [symbol for name, symbol in symbols.items() if name.casefold() == text.casefold()]
        if len(alike) == 1:
            return alike[0]
        return Symbol(REGISTERS[text.upper()], "data") if text.upper() in REGISTERS else None
