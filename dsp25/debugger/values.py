"""What the debugger's commands name: registers and memory, numbers and Q formats."""

import re
from dataclasses import dataclass
from fractions import Fraction

from dsp25.places import Places, Region, whole_number
from dsp25.running.dump import word_text
from simulator.errors import Dsp25Error
from simulator.machine import REGISTER_NAMES, Machine
from simulator.memory import REGISTERS
from simulator.qformat import quantize, signed
from simulator.registers import WIDTHS

_COUNTERS = ("sample", "cycles")
_MOST_FRACTION_BITS = 32


@dataclass(frozen=True)
class Variable:
    """A register, a status field, a counter or one word of memory."""

    name: str
    bits: int
    word: Region | None = None

    @property
    def is_counter(self) -> bool:
        return self.word is None and self.name in _COUNTERS

    def get(self, machine: Machine) -> int:
        if self.word:
            return self.word.read(machine)[0]
        if self.is_counter:  # the sample being worked on, from 0
            return machine.cycles if self.name == "cycles" else machine.samples_in - 1
        return machine[self.name]

    def number(self, raw: int) -> int:
        """The value as comparisons see it: pointers and small fields have no sign."""
        has_sign = self.word is not None or self.name in ("ACC", "P", "T")
        return signed(raw, self.bits) if has_sign else raw

    def set(self, machine: Machine, raw: int) -> None:
        if self.is_counter:
            raise Dsp25Error(
                f"'{self.name}' is a count and cannot be set. Step or go back instead."
            )
        if self.word is None:
            machine[self.name] = raw
        elif self.word.space == "data":
            machine.write_data(self.word.start, raw)
        else:
            machine.write_program(self.word.start, raw)

    def text(self, raw: int, fraction_bits: int | None = None) -> str:
        return word_text(raw, self.bits, fraction_bits) if self.bits in (16, 32) else str(raw)

    def parse(self, text: str, places: Places, fraction_bits: int | None = None) -> int:
        """Read an integer, a symbol's value, or a number with a point in this word's Q format."""
        value = whole_number(text) if fraction_bits is None else None
        if value is None and re.fullmatch(
            r"[-+]?(\d{1,20}\.?\d{0,40}|\.\d{1,40})(e[-+]?\d\d?)?", text
        ):
            point = self.bits - 1 if fraction_bits is None else fraction_bits
            limit = Fraction(2) ** (self.bits - 1 - point)
            if self.bits not in (16, 32):
                raise Dsp25Error(f"{self.name} holds a whole number, not {text}.")
            if not -limit <= Fraction(text) <= limit:
                raise Dsp25Error(
                    f"{text} is outside Q{point}, which covers {-limit} to {limit}. "
                    "Name a format with fewer fraction bits after it, such as q12."
                )
            value = quantize(Fraction(text), point, bits=self.bits)
        if value is None:
            value = places.region(text, 1).start
        lowest = -(1 << self.bits - 1) if self.bits >= 16 else 0
        if not lowest <= value < 1 << self.bits:
            raise Dsp25Error(f"{self.name} holds {lowest} to {(1 << self.bits) - 1}, not {text}.")
        return value % (1 << self.bits)


def find_register(name: str, places: Places) -> Variable | None:
    """A symbol wins over a register of the same name, which `$` before it then reaches."""
    bare = name.removeprefix("$")
    if places.has_symbol(name):
        return None
    if bare.casefold() in _COUNTERS:
        return Variable(bare.casefold(), 63)
    if bare.upper() not in REGISTER_NAMES:
        return None
    widths = WIDTHS | {"ifr": 6, "bio": 1}
    return Variable(bare.upper(), widths.get(bare.lower(), 16))


def find_region(name: str, count: int | None, machine: Machine, places: Places) -> Region:
    """As `Places.region`, with `*` for where the current AR points and `*AR3` for another."""
    if match := re.fullmatch(r"\*(?:ar([0-7]))?", name, re.IGNORECASE):
        return places.region(machine[f"AR{match[1] or machine['ARP']}"], count)
    is_mapped = name.startswith("$") and name[1:].upper() in REGISTERS
    return places.region(REGISTERS[name[1:].upper()] if is_mapped else name, count)


def find_variable(name: str, machine: Machine, places: Places) -> Variable:
    return find_register(name, places) or Variable(name, 16, find_region(name, 1, machine, places))


def find_compared(name: str, machine: Machine, places: Places) -> Variable:
    """In a condition a label yields to a register: `sample == 9` never asks about an opcode."""
    symbol = places.image.symbols.get(name)
    register = symbol and symbol.space == "program" and find_register(f"${name}", places)
    return register or find_variable(name, machine, places)


def take_format(words: list[str]) -> int | None:
    """Remove a trailing `q12` from a command's words, and return its fraction bits."""
    match = re.fullmatch(r"q(\d{1,9})", words[-1], re.IGNORECASE) if len(words) > 1 else None
    if not match:
        return None
    if int(match[1]) > _MOST_FRACTION_BITS:
        raise Dsp25Error(f"There is no format {words[-1]}. Choose q0 to q{_MOST_FRACTION_BITS}.")
    words.pop()
    return int(match[1])


def count_in(text: str) -> int:
    count = whole_number(text)
    if count is None or count < 1:
        raise Dsp25Error(f"'{text}' is not a count. Give a whole number from 1.")
    return count
