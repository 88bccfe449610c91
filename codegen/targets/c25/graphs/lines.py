"""Delay lines: how each node's past words are kept.

A line is a row of cells, newest first, and every word moves up one cell a pass. LTD, DMOV and MACD
do that for nothing, but only in on-chip RAM. What does not fit there, and a long line that is
seldom read, goes in a ring, where nothing moves. The ring holds two copies end to end, so any
stretch of it can be read without wrapping. Where only one old word is read, as in an echo, a short
ring does: in each pass its oldest word goes to a cell of its own, and the newest takes that place.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from codegen.ir.fixed import Word
from codegen.targets.c25.graphs.passes import Pass
from codegen.targets.c25.memory import Need
from codegen.targets.c25.ops import SHORTEST_RUN, Cell

LONG_LINE = 32
_CYCLES_PER_RING_READ = 6
_WORDS_FOR_CONSTANTS = 8
_CYCLES_PER_SHORT_RING = 16


@dataclass
class Line:
    name: str
    depth: int = 0  # the longest delay that is read
    reads: int = 0
    # Written only once its past has been read, so that the new word can go straight to delay 1.
    early: bool = True
    on_chip: bool = False
    ring_from: int | None = None  # the first delay that is in the ring
    first: int = 0  # the delay in its first cell
    far: Line | None = None  # the cell that a short ring feeds, from the last word of this line

    @property
    def short_ring_size(self) -> int:
        return self.far.first - max(self.depth, 1) if self.far else 0

    @property
    def ring_size(self) -> int:
        return 0 if self.ring_from is None else self.depth - self.ring_from + 1

    @property
    def moves(self) -> int:
        """How many cells move up in each pass."""
        if self.ring_from is not None:
            return self.ring_from
        return max(self.depth - self.early, 0)

    @property
    def size(self) -> int:
        # MACD moves the oldest word too, so it needs somewhere to put it.
        spare = self.ring_from is None and self.depth >= SHORTEST_RUN - 1
        return self.moves + 1 + spare

    def in_ring(self, delay: int) -> bool:
        return self.ring_from is not None and delay >= self.ring_from

    def needs(self, role: str) -> dict[str, Need]:
        """The areas of data memory that hold it."""
        kept = f": delay line of {self.size} words, newest first" * (self.size > 1)
        areas = {self.name: Need(self.size, role + kept, self.on_chip)}
        if size := self.ring_size:
            oldest = f"the oldest {size} words of {self.name}, twice over"
            areas[f"{self.name}_ring"] = Need(2 * size, oldest)
            areas[f"{self.name}_at"] = Need(1, "where the ring starts")
        if self.far:
            areas[f"{self.name}_ring"] = Need(
                self.short_ring_size, f"circular buffer of {self.name}"
            )
            areas[f"{self.name}_at"] = Need(1, "where its oldest word is")
            areas[self.far.name] = Need(1, f"{self.name}, {self.far.first} samples ago")
        return areas

    def cell(self, delay: int) -> Cell:
        if self.ring_from is not None and delay >= self.ring_from:
            return Cell(f"{self.name}_ring", delay - self.ring_from)
        return Cell(self.name, max(delay - self.first - self.early, 0))


def line_name(word: Word) -> str:
    return f"{word.node}_lo" if word.low else word.node


def line_of(lines: dict[str, Line], word: Word) -> Line:
    line = lines[line_name(word)]
    return line.far if line.far and line.far.first == word.delay else line


def find_lines(passes: list[Pass], *, short_rings: bool = False) -> dict[str, Line]:
    """The lines that the passes use. They have no places yet."""
    lines: dict[str, Line] = {}
    delays: dict[str, set[int]] = defaultdict(set)
    for current in passes:
        lines.setdefault(current.input, Line(current.input)).early = False
        written = set(current.aged)
        reads: Counter[str] = Counter()
        for node in (part.node for part in current.parts):
            for word, _ in node.reads:
                line = lines.setdefault(line_name(word), Line(line_name(word)))
                reads[line.name] += 1
                delays[line.name].add(word.delay)
                line.depth = max(line.depth, word.delay)
                line.reads = max(line.reads, reads[line.name])
                line.early &= not (word.delay and word.node in written)
            written.add(node.name)
            for name in (node.name, f"{node.name}_lo")[: 1 + bool(node.low)]:
                lines.setdefault(name, Line(name))
    for name, read in delays.items() if short_rings else ():
        line = lines[name]
        near = max(read - {line.depth}, default=0)
        if near < SHORTEST_RUN and line.depth > near + _CYCLES_PER_SHORT_RING:
            line.far = Line(f"{name}_ago{line.depth}", early=False, first=line.depth)
            # The word for the ring must outlast the moves of the others.
            line.depth, line.early = near + bool(near), False
    return lines


def place_lines(lines: Iterable[Line], room: int) -> None:
    """Share out `room` words of on-chip RAM, to the shortest lines first."""
    room -= _WORDS_FOR_CONSTANTS
    for line in sorted(lines, key=lambda line: line.depth):
        if line.depth:
            _place(line, room)
            room -= line.size * line.on_chip


def _place(line: Line, room: int) -> None:
    sparse = line.depth > LONG_LINE + _CYCLES_PER_RING_READ * line.reads
    if sparse or (line.size > room and line.depth > SHORTEST_RUN):
        line.early = False
        line.ring_from = 1 if sparse else min(max(1, room - 1), line.depth)
    line.on_chip = line.size <= room
