"""One period of a system's filters as a list of steps, in the order that the chip takes them.

The schedule is worked out here, once, so the code has no counters and no tests.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator
from itertools import count, cycle
from typing import NamedTuple

from codegen.ir.system import FixedSystem
from codegen.notices import RefusalError, error
from codegen.targets.c25.graphs.lines import place_lines
from codegen.targets.c25.graphs.selection import GraphCode, Turn, Work
from codegen.targets.c25.graphs.sums import Table
from codegen.targets.c25.memory import Need
from codegen.targets.c25.ops import Cell, Op, copied, with_merged_loads, words_in

SAMPLE = Cell("new_word")
_HELD = "held_words"
_MOST_STEPS = 60_000
_CALL_WORDS = 2


@error
def period_too_long(period: int) -> str:
    return (
        f"The rate changes only repeat after {period:,} input samples, and code for so many does "
        "not fit in program memory. Use smaller factors, or factors that cancel."
    )


class Take(NamedTuple):
    """The next input word goes to this cell."""

    cell: Cell


class Give(NamedTuple):
    """This cell holds the next word out of the filters. The accumulator is free."""

    cell: Cell
    lane: int


Step = Take | Give | Work


class Flat(NamedTuple):
    """Fresh instructions, which have yet to get their addresses and modes."""

    words: list[list[Op]]  # for each input word of the period
    subroutines: list[list[Op]]
    preset: list[Op]  # runs once, when the data has been cleared


class Stream:
    def __init__(self, system: FixedSystem, room: int, prefix: str, *, in_system: bool) -> None:
        """The delay lines may take `room` words of on-chip RAM."""
        self.system, self._prefix = system, prefix
        self._lanes = [
            [
                GraphCode(graph, tag, in_system=in_system)
                for graph, tag in zip(lane.path.graphs, lane.tags, strict=False)
            ]
            for lane in system.lanes
        ]
        self._codes = {code.tag: code for lane in self._lanes for code in lane}
        place_lines([line for code in self._codes.values() for line in code.lines.values()], room)
        self.tables: list[Table] = []
        self.needs = {SAMPLE.area: Need(1, "the new input word")}
        for code in self._codes.values():
            self.tables += code.write(prefix, self.tables)
            self.needs |= code.needs
            self.needs[_parked(code.tag).area] = Need(2, "a sum that waits for the next input")
        self._turns = {tag: cycle(code.turns) for tag, code in self._codes.items()}
        self._waiting: list[deque[Cell]] = [deque() for _ in self._lanes]
        self._next_lane = 0
        self.steps: list[Step] = []
        for index in range(system.period * system.channels):
            self._take(index % system.channels)

    @property
    def most_outputs(self) -> int:
        """For any one input word."""
        counts = [0]
        for step in self.steps:
            counts += [0] * isinstance(step, Take)
            counts[-1] += isinstance(step, Give)
        return max(counts)

    def _take(self, channel: int) -> None:
        paths = len(self.system.paths)
        lanes = range(channel * paths, (channel + 1) * paths)
        turns = {n: next(self._turns[self._lanes[n][0].tag]) for n in lanes if self._lanes[n]}
        first, *others = [SAMPLE] * (len(turns) < paths) + [turn.input for turn in turns.values()]
        self.steps.append(Take(first))
        if others:
            self._copy(first, *others, note="every output takes the same input")
        for lane in lanes:
            if lane in turns:
                self._run(lane, 0, turns[lane])
            else:
                self._offer(lane, SAMPLE)

    def _run(self, lane: int, stage: int, turn: Turn) -> None:
        if len(self.steps) > _MOST_STEPS:
            raise RefusalError(period_too_long(self.system.period))
        for step in turn.steps:
            if isinstance(step, Work):
                self.steps.append(step)
            elif stage + 1 == len(self._lanes[lane]):
                self._offer(lane, step)
            else:
                code = self._lanes[lane][stage + 1]
                after = next(self._turns[code.tag])
                self._copy(step, after.input, note="on to the next stage")
                if code.graph.wide_input:
                    self._copy(Cell(f"{step.area}_lo"), Cell(f"{after.input.area}_lo"))
                self._run(lane, stage + 1, after)

    def _offer(self, lane: int, cell: Cell) -> None:
        if lane != self._next_lane:
            taken = {held.offset for queue in self._waiting for held in queue}
            held = Cell(_HELD, next(offset for offset in count() if offset not in taken))
            size = max(held.offset + 1, self.needs.get(_HELD, Need(0, "")).size)
            self.needs[_HELD] = Need(size, "outputs that wait for their turn")
            self._copy(cell, held, note="it is not this output's turn yet")
            cell = held
        self._waiting[lane].append(cell)
        while queue := self._waiting[self._next_lane]:
            self.steps.append(Give(queue.popleft(), self._next_lane))
            self._next_lane = (self._next_lane + 1) % len(self._lanes)

    def _copy(self, source: Cell, *targets: Cell, note: str = "") -> None:
        stores = (Op("SACL", (target,)) for target in targets)
        self.steps.append(Work([Op("LAC", (source,), note), *stores]))

    def flattened(
        self,
        take: Callable[[Cell], list[Op]],
        give: Callable[[Give], list[Op]],
        *,
        take_keeps_sum: bool,
        most_words: int,
    ) -> Flat:
        """Work that recurs becomes a subroutine, until the code has no more than `most_words`."""
        steps, preset = self._with_parking(take_keeps_sum)
        subroutines = {}
        for number, work in enumerate(_worth_calling(steps, most_words), 1):
            ops = [*with_merged_loads(copied(work.ops)), Op("RET", taken=True, block=work.tag)]
            ops.insert(0, Op(label=f"{self._prefix}{work.tag}part{number}", heading=ops[0].heading))
            ops[1].heading = ""
            subroutines[work] = ops
        words: list[list[Op]] = []
        uses: Counter[Work] = Counter()
        for step in steps:
            if isinstance(step, Take):
                words.append(take(step.cell))
            elif isinstance(step, Give):
                words[-1] += give(step)
            elif step in subroutines:
                words[-1].append(call(subroutines[step], step.tag))
            else:
                words[-1] += copied(step.ops, uses[step])
                uses[step] += 1
        return Flat([*map(with_merged_loads, words)], [*subroutines.values()], preset)

    def _with_parking(self, take_keeps_sum: bool) -> tuple[list[Step], list[Op]]:
        """A decimator's sum stays in the accumulator, unless other work comes between its parts."""
        users = [
            (index, step.tag if isinstance(step, Work) else None)
            for index, step in enumerate(self.steps)
            if isinstance(step, Work) or (isinstance(step, Take) and not take_keeps_sum)
        ]
        steps: list[list[Step]] = [[step] for step in self.steps]
        presets: dict[str, list[Op]] = {}
        for (before, before_tag), (index, tag) in zip(users[-1:] + users, users, strict=False):
            last, step = self.steps[before], self.steps[index]
            suspends = isinstance(last, Work) and last.suspends
            resumes = isinstance(step, Work) and step.resumes
            is_kept = suspends and resumes and before_tag == tag
            if suspends and before_tag is not None and not is_kept:
                steps[before].append(Work(_parking(before_tag), before_tag))
            if resumes and tag is not None:
                parking = [] if is_kept else _parking(tag)
                presets.setdefault(tag, [self._codes[tag].first_sum(), *parking])
                if not is_kept:
                    steps[index].insert(0, Work(_resuming(tag), tag))
        # The one that stays in the accumulator comes last.
        preset = [op for ops in sorted(presets.values(), key=len, reverse=True) for op in ops]
        return [step for group in steps for step in group], preset


def call(subroutine: list[Op], block: str = "") -> Op:
    return Op("CALL", (subroutine[0].label,), taken=True, calls=subroutine, block=block)


def _parked(tag: str, offset: int = 0) -> Cell:
    return Cell(f"{tag}sum_so_far", offset)


def _parking(tag: str) -> list[Op]:
    return [
        Op("SACH", (_parked(tag),), "keep the sum so far", block=tag),
        Op("SACL", (_parked(tag, 1),), block=tag),
    ]


def _resuming(tag: str) -> list[Op]:
    return [
        Op("ZALH", (_parked(tag),), "the sum so far", block=tag),
        Op("OR", (_parked(tag, 1),), block=tag),
    ]


def _worth_calling(steps: list[Step], most_words: int) -> Iterator[Work]:
    uses = Counter(step for step in steps if isinstance(step, Work))
    sizes = {work: words_in(work.ops) for work in uses}
    savings = {work: (n - 1) * sizes[work] - n * _CALL_WORDS - 1 for work, n in uses.items()}
    total = sum(n * sizes[work] for work, n in uses.items())
    for work in sorted(uses, key=lambda work: -savings[work]):
        # A call costs about as many cycles as eight words of work.
        if total > most_words and savings[work] > 0 and sizes[work] > 4 * _CALL_WORDS:
            total -= savings[work]
            yield work
