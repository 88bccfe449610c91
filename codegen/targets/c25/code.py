"""Builds an instruction list that loops through auxiliary registers, and keeps ARP right."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import (
    MOST_PASSES,
    Address,
    Cell,
    Indirect,
    Op,
    Operand,
    hexadecimal,
    table,
)
from codegen.targets.c25.text import SHIFTED
from simulator.memory import B2

INNER_COUNTER = 7
OUTER_COUNTER = 6


class Code:
    """Labels that it makes up start with `name`, or with that of the latest section.

    Labels and areas are named without `prefix`. An area's name as an operand is its first word.
    """

    def __init__(
        self, name: str, memory: Allocator, prefix: str = "", longest_repeat: int = MOST_PASSES
    ) -> None:
        self.name, self.memory, self.prefix = name, memory, prefix
        self.longest_repeat = longest_repeat
        self.words = 0
        self.ops: list[Op] = []
        self.tables: list[Op] = []
        self.targets: dict[int, Cell] = {}  # the area that each register points into
        self._labels: Counter[str] = Counter()
        self._times = 1
        self._arp: int | None = None
        self._can_set_arp: Op | None = None

    def another(self, name: str) -> "Code":
        return Code(name, self.memory, self.prefix, self.longest_repeat)

    def cut(self, *, runs_on: bool = False) -> list[Op]:
        """Hand over the instructions so far. Unless it `runs_on`, other code may come next."""
        ops, self.ops = self.ops, []
        if not runs_on:
            self._arp = self._can_set_arp = None
        return ops

    def cell(self, area: str, offset: int = 0) -> Cell:
        return Cell(self.prefix + area, offset)

    def emit(self, mnemonic: str, *operands: Operand, comment: str = "", passes: int = 1) -> None:
        areas = self.memory.areas
        named = (
            self.cell(o) if isinstance(o, str) and self.prefix + o in areas else o for o in operands
        )
        self.ops.append(Op(mnemonic, tuple(named), comment, passes=passes, times=self._times))
        self.words += self.ops[-1].words

    def jump(self, mnemonic: str, *operands: Operand, comment: str = "") -> None:
        self.emit(mnemonic, *operands, comment=comment)
        self.ops[-1].taken = True
        self._arp = self._can_set_arp = None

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
        self.ops.append(Op(label=self.prefix + self.name, heading=text))

    def label(self, name: str) -> None:
        self.ops.append(Op(label=self.prefix + name))
        self._arp = self._can_set_arp = None

    def include(self, other: "Code") -> None:
        self.ops += other.ops
        self.tables += other.tables
        self.words += other.words
        self._arp, self._can_set_arp = other._arp, None

    def table(self, words: Sequence[Operand]) -> str:
        """Put words in program memory after the code, and return their label."""
        label = self.prefix + self._unique(f"{self.name}_table")
        self.tables += table(label, words)
        self.words += len(words)
        return label

    def point(self, register: int, value: int | Cell) -> None:
        self.targets.pop(register, None)
        if isinstance(value, Cell):
            self.targets[register] = Cell(value.area)
            is_short = self.memory.areas[value.area].address in B2
            self.emit("LARK" if is_short else "LRLK", f"AR{register}", Address(value))
        elif 0 <= value <= 0xFF:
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

    def through(
        self, register: int, mnemonic: str, *operands: Operand, comment: str = "", passes: int = 1
    ) -> None:
        """An instruction with an indirect operand."""
        self.select(register)
        if target := self.targets.get(register):
            operands = tuple(
                Indirect(o, target) if isinstance(o, str) and o[0] == "*" else o for o in operands
            )
        self.emit(mnemonic, *operands, comment=comment, passes=passes)
        self._can_set_arp = self.ops[-1] if passes == 1 else None

    def repeat(self, count: int, register: int, mnemonic: str, *operands: Operand) -> None:
        """An indirect instruction, `count` times over. A `Cell` is where a block move starts."""
        for done in range(0, count, self.longest_repeat):
            moved = (
                Address(Cell(o.area, o.offset + done)) if isinstance(o, Cell) else o
                for o in operands
            )
            self.through(register, mnemonic, *moved, passes=min(count - done, self.longest_repeat))

    def copy(self, source: Cell, count: int, mode: str = "*+", register: int = 1) -> None:
        self.repeat(count, register, "BLKD", source, mode)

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
        self._times *= count
        yield
        self.select(counter)
        self.jump("BANZ", self.prefix + label, "*-", f"AR{first}")
        self._times //= count
        self.ops[-1].exits, self._arp = self._times, first

    def unrolled(self, count: int, most: int, first: int = 1) -> Iterator[int]:
        """Iterate over up to `most` copies of a body, in a loop that runs it `count` times."""
        copies = max(n for n in range(1, most + 1) if count % n == 0)
        with self.loop(count // copies, first):
            yield from range(copies)

    def _unique(self, label: str) -> str:
        self._labels[label] += 1
        return label if self._labels[label] == 1 else f"{label}_{self._labels[label]}"
