"""Builds an instruction list that loops through auxiliary registers, and keeps ARP right."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from codegen.targets.c25.ops import MOST_PASSES, Op, Operand, hexadecimal, table
from codegen.targets.c25.text import SHIFTED, render

INNER_COUNTER = 7
OUTER_COUNTER = 6


class Code:
    """Labels that it makes up start with `name`, or with that of the latest section."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.words = 0
        self.ops: list[Op] = []
        self.tables: list[Op] = []
        self._labels: Counter[str] = Counter()
        self._arp: int | None = None
        self._can_set_arp: Op | None = None

    def text(self) -> str:
        return render([], self.ops + self.tables).source

    def emit(self, mnemonic: str, *operands: Operand, comment: str = "", passes: int = 1) -> None:
        self.ops.append(Op(mnemonic, operands, comment, passes=passes))
        self.words += self.ops[-1].words

    def emit_times(self, count: int, mnemonic: str, *operands: Operand) -> None:
        for _ in range(count):
            self.emit(mnemonic, *operands)

    def comment(self, text: str = "") -> None:
        self.ops.append(Op(comment=text))

    def heading(self, text: str) -> None:
        self.ops.append(Op(heading=text))

    def section(self, name: str, text: str) -> None:
        """A heading and a label that nothing jumps to, so that a profile can name the part."""
        self.name = self._unique(name)
        self.ops.append(Op(label=self.name, heading=text))

    def define(self, symbol: str, value: int, comment: str = "") -> None:
        self.ops.append(Op(".set", (hexadecimal(value),), comment, label=symbol))

    def directive(self, name: str, operands: str) -> None:
        self.ops.append(Op(name, (operands,)))

    def label(self, name: str) -> None:
        self.ops.append(Op(label=name))
        self._arp = self._can_set_arp = None

    def call(self, name: str, comment: str = "") -> None:
        self.emit("CALL", name, comment=comment)
        self._arp = self._can_set_arp = None

    def include(self, other: "Code") -> None:
        self.ops += other.ops
        self.tables += other.tables
        self.words += other.words
        self._arp, self._can_set_arp = other._arp, None

    def table(self, words: Sequence[int]) -> str:
        """Put words in program memory after the code, and return their label."""
        label = self._unique(f"{self.name}_table")
        self.tables += table(label, words)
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
        if op := self._can_set_arp:
            # A shift of 0 must be written before a next ARP.
            unshifted = op.name in SHIFTED and len(op.operands) == 1
            op.operands += (*[0] * unshifted, f"AR{register}")
        else:
            self.emit("LARP", f"AR{register}")
        self._arp, self._can_set_arp = register, None

    def through(self, register: int, mnemonic: str, *operands: Operand, comment: str = "") -> None:
        """An instruction with an indirect operand."""
        self.select(register)
        self.emit(mnemonic, *operands, comment=comment)
        self._can_set_arp = self.ops[-1]

    def repeat(self, count: int, register: int, mnemonic: str, *operands: Operand) -> None:
        """An indirect instruction, `count` times over."""
        for done in range(0, count, MOST_PASSES):
            self.select(register)
            self.emit(mnemonic, *operands, passes=min(count - done, MOST_PASSES))
            self._can_set_arp = None

    def copy(self, source: int, count: int, mode: str = "*+") -> None:
        """Copy data words to where AR1 points."""
        for done in range(0, count, MOST_PASSES):
            passes = min(count - done, MOST_PASSES)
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
