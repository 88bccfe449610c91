"""A growing piece of assembly text that knows its size and keeps ARP right."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from simulator.instructions import INSTRUCTIONS

MOST_REPEATS = 256
INNER_COUNTER = 7
OUTER_COUNTER = 6


def hexadecimal(value: int) -> str:
    return f"0{value & 0xFFFF:X}h"


@dataclass(slots=True)
class _Line:
    mnemonic: str = ""
    operands: str = ""
    comment: str = ""
    label: str = ""
    unshifted: bool = False  # a shift of 0 must be written before a next ARP

    def __str__(self) -> str:
        text = f"{self.label:7} {self.mnemonic:5} {self.operands}".rstrip()
        if self.comment:
            return f"{text:31} ; {self.comment}" if text else f"; {self.comment}"
        return text


class Code:
    """Labels that it makes up start with `name`, or with that of the latest section."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.words = 0
        self._lines: list[_Line] = []
        self._tables: list[_Line] = []
        self._labels: Counter[str] = Counter()
        self._arp: int | None = None
        self._can_set_arp: _Line | None = None

    def text(self) -> str:
        return "".join(f"{line}\n" for line in self._lines + self._tables)

    def emit(self, mnemonic: str, *operands: object, comment: str = "") -> None:
        self._lines.append(_Line(mnemonic, ",".join(map(str, operands)), comment))
        self.words += INSTRUCTIONS[mnemonic].words

    def emit_times(self, count: int, mnemonic: str, *operands: object) -> None:
        for _ in range(count):
            self.emit(mnemonic, *operands)

    def comment(self, text: str = "") -> None:
        self._lines.append(_Line(comment=text))

    def heading(self, text: str) -> None:
        self.comment()
        self.comment(text)

    def section(self, name: str, text: str) -> None:
        """A heading and a label that nothing jumps to, so that a profile can name the part."""
        self.heading(text)
        self.name = self._unique(name)
        self._lines.append(_Line(label=self.name))

    def define(self, symbol: str, value: int, comment: str = "") -> None:
        self._lines.append(_Line(".set", hexadecimal(value), comment, symbol))

    def directive(self, name: str, operands: str) -> None:
        self._lines.append(_Line(name, operands))

    def label(self, name: str) -> None:
        self._lines.append(_Line(label=name))
        self._arp = self._can_set_arp = None

    def call(self, name: str, comment: str = "") -> None:
        self.emit("CALL", name, comment=comment)
        self._arp = self._can_set_arp = None

    def include(self, other: "Code") -> None:
        self._lines += other._lines
        self._tables += other._tables
        self.words += other.words
        self._arp, self._can_set_arp = other._arp, None

    def table(self, words: Sequence[int]) -> str:
        """Put words in program memory after the code, and return their label."""
        label = self._unique(f"{self.name}_table")
        for start in range(0, len(words), 8):
            row = ",".join(map(str, words[start : start + 8]))
            self._tables.append(_Line(".word", row, label="" if start else label))
        self.words += len(words)
        return label

    def point(self, register: int, value: int) -> None:
        if 0 <= value <= 0xFF:
            self.emit("LARK", f"AR{register}", value)
        else:
            self.emit("LRLK", f"AR{register}", hexadecimal(value))

    def advance(self, register: int, distance: int) -> None:
        while distance:
            self.select(register)
            step = max(-0xFF, min(distance, 0xFF))
            self.emit("ADRK" if step > 0 else "SBRK", abs(step))
            self._can_set_arp = None
            distance -= step

    def select(self, register: int) -> None:
        """Make ARP `register`, for nothing if the last indirect instruction can do it."""
        if self._arp == register:
            return
        if line := self._can_set_arp:
            line.operands += f"{',0' * line.unshifted},AR{register}"
        else:
            self.emit("LARP", f"AR{register}")
        self._arp, self._can_set_arp = register, None

    def through(self, register: int, mnemonic: str, *operands: object, comment: str = "") -> None:
        """An instruction with an indirect operand."""
        self.select(register)
        self.emit(mnemonic, *operands, comment=comment)
        self._can_set_arp = self._lines[-1]
        takes_shift = mnemonic in ("LAC", "ADD", "SUB", "SACH", "SACL")
        self._can_set_arp.unshifted = takes_shift and len(operands) == 1

    def repeat(self, count: int, register: int, mnemonic: str, *operands: object) -> None:
        """An indirect instruction, `count` times over."""
        for done in range(0, count, MOST_REPEATS):
            passes = min(count - done, MOST_REPEATS)
            self.select(register)
            if passes > 1:
                self.emit("RPTK", passes - 1)
            self.emit(mnemonic, *operands)
            self._can_set_arp = None

    def copy(self, source: int, count: int, mode: str = "*+") -> None:
        """Copy data words to where AR1 points."""
        for done in range(0, count, MOST_REPEATS):
            passes = min(count - done, MOST_REPEATS)
            self.repeat(passes, 1, "BLKD", hexadecimal(source + done), mode)

    @contextmanager
    def loop(self, count: int, first: int, counter: int = INNER_COUNTER) -> Iterator[None]:
        """Run the body `count` times. It starts with ARP at `first`."""
        if count == 1:
            yield
            return
        self.point(counter, count - 1)
        self.select(first)
        label = self._unique(f"{self.name}_loop")
        self.label(label)
        self._arp = first
        yield
        self.select(counter)
        self.emit("BANZ", label, "*-", f"AR{first}")
        self._arp, self._can_set_arp = first, None

    def unrolled(self, count: int, most: int, first: int = 1) -> Iterator[int]:
        """Iterate over up to `most` copies of a body, in a loop that runs it `count` times."""
        copies = max(n for n in range(1, most + 1) if count % n == 0)
        with self.loop(count // copies, first):
            yield from range(copies)

    def _unique(self, label: str) -> str:
        self._labels[label] += 1
        return label if self._labels[label] == 1 else f"{label}_{self._labels[label]}"
