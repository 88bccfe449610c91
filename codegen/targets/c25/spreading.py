"""Spreads a slow stage's work over the fast samples, by reading inputs in the midst of it.

The work keeps its order. An input is read early whenever the time since the last would otherwise
pass the limit, so the work falls behind the inputs and then catches up. Each output waits in a cell
and leaves a fixed number of inputs late, so the outputs are as regular as they were.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from codegen.targets.c25.memory import Need
from codegen.targets.c25.ops import Address, Cell, Indirect, Op, can_be_cut, copied, piece_of

_EARLY, _LATE = "early_words", "late_words"
_PERIODS = 3  # in which the schedule must come round
_SHORTEST_PIECE = 4  # passes of a repeat
_FETCH = Op("BLKD", (Address(Cell(_EARLY)), Cell(_EARLY)))


class Spread(NamedTuple):
    opening: list[Op]  # runs once, until the schedule starts to repeat
    loop: list[Op]
    lag: int
    needs: dict[str, Need]


class _Event(NamedTuple):
    kind: Literal["work", "read", "read early", "fetch", "hold", "write"]
    number: int  # of the group of instructions, the input or the output, counted from the start
    passes: range = range(0)  # when it is a piece of a repeat


def spread(words: list[list[Op]], cost: Callable[[Op], int], limit: int) -> Spread | None:
    """`words` has the code for each input of a period, from its IN. None if it cannot be done."""
    period = _Period(words, cost)
    loosest = _Schedule(period, limit, len(words) - 1)
    if not loosest.is_feasible:
        return None
    for lag in range(loosest.most_ahead, len(words)):
        if (schedule := _Schedule(period, limit, lag)).is_feasible:
            return schedule.code()
    return None


class _Period:
    def __init__(self, words: list[list[Op]], cost: Callable[[Op], int]) -> None:
        self.cost = cost
        self.groups = [group for ops in words for group in _unbroken(ops)]
        self.costs = [sum(map(cost, group)) for group in self.groups]
        self.areas = [set(_areas(ops)) for ops in words]
        self.reads = [ops[0] for ops in words]
        self.writes = [op for ops in words for op in ops if op.name == "OUT"]
        self.write_cycles = [sum(cost(op) for op in ops if op.name == "OUT") for ops in words]

    def cell(self, word: int) -> Cell:
        cell = self.reads[word % len(self.reads)].operands[0]
        assert isinstance(cell, Cell)
        return cell


def _areas(ops: Sequence[Op]) -> Iterator[str]:
    for op in ops:
        yield from _areas(op.calls)
        for operand in op.operands:
            if isinstance(operand, Cell | Address | Indirect):
                yield operand.area if isinstance(operand, Cell) else operand.cell.area


def _unbroken(ops: list[Op]) -> Iterator[list[Op]]:
    """Single instructions, but a branch stays with all that it can skip or repeat."""
    labels = {op.label: index for index, op in enumerate(ops) if op.label}
    joined: set[int] = set()
    for index, op in enumerate(ops):
        if op.operands and isinstance(op.operands[0], str) and op.operands[0] in labels:
            first, last = sorted((index, labels[op.operands[0]]))
            joined.update(range(first + 1, last + 1))
    starts = [index for index in range(len(ops)) if index not in joined]
    for start, end in zip(starts, [*starts[1:], len(ops)], strict=True):
        yield ops[start:end]


class _TooSlowError(Exception):
    """The work would fall further behind than the lag allows."""


class _Schedule:
    def __init__(self, period: _Period, limit: int, lag: int) -> None:
        self._period, self._limit, self._lag = period, limit, lag
        self._events: list[_Event] = []
        self._word = -1  # the input that is being worked on
        self._elapsed = self._outputs = self._most_held = self.most_ahead = 0
        self._due: dict[int, list[int]] = defaultdict(list)
        self._fetches: set[int] = set()
        # For each input so far, its event, and how far the work of its period had come.
        self._marks: list[tuple[int, tuple[int, int, int]]] = []
        try:
            for number in range(_PERIODS * len(period.groups)):
                self._add(number)
        except _TooSlowError:
            self._marks = []
        self._start = next(filter(self._repeats_from, range(len(self._marks))), None)
        self.is_feasible = self._start is not None and self._most_held <= len(period.writes)

    def _add(self, number: int) -> None:
        period = self._period
        first, *others = period.groups[number % len(period.groups)]
        if first.name == "IN":
            self._word += 1
            if len(self._marks) == self._word:
                self._read(number)
            elif self._word in self._fetches:
                self._put(_Event("fetch", self._word), period.cost(_FETCH), number)
        elif first.name == "OUT":
            self._put(_Event("hold", self._outputs), 2, number)
            self._due[self._word].append(self._outputs)
            self._outputs += 1
            self._most_held = max(self._most_held, sum(map(len, self._due.values())))
        elif can_be_cut(first) and not others:
            self._put_in_pieces(first, number)
        else:
            self._put(_Event("work", number), period.costs[number % len(period.costs)], number)

    @property
    def _room(self) -> int:
        writing = self._period.write_cycles
        return (
            self._limit - self._elapsed - writing[(len(self._marks) - 1 - self._lag) % len(writing)]
        )

    def _put(self, event: _Event, cycles: int, number: int) -> None:
        while cycles > self._room:
            self._read(number)
        self._events.append(event)
        self._elapsed += cycles

    def _put_in_pieces(self, op: Op, number: int) -> None:
        done = 0
        while left := op.passes - done:
            sizes = range(min(left, self._room), min(left, _SHORTEST_PIECE) - 1, -1)
            costs = ((size, self._period.cost(replace(op, passes=size))) for size in sizes)
            size, cycles = next((pair for pair in costs if pair[1] <= self._room), (0, 0))
            if size:
                self._put(_Event("work", number, range(done, done + size)), cycles, number)
                done += size
            else:
                self._read(number, done)

    def _read(self, number: int, passes_done: int = 0) -> None:
        period, word = self._period, len(self._marks)
        ahead = word - self._word
        if ahead > self._lag:
            raise _TooSlowError
        self.most_ahead = max(self.most_ahead, ahead)
        self._events += [_Event("write", n) for n in self._due.pop(word - 1 - self._lag, ())]
        self._marks.append((len(self._events), (number % len(period.groups), passes_done, ahead)))
        in_use = (period.areas[other % len(period.areas)] for other in range(self._word, word))
        if any(period.cell(word).area in areas for areas in in_use):
            self._fetches.add(word)
        self._events.append(_Event("read early" if word in self._fetches else "read", word))
        self._elapsed = period.cost(period.reads[0])

    def _repeats_from(self, word: int) -> bool:
        """Whether a period from this input ends as it began, and has all its outputs."""
        period, marks = self._period, self._marks
        length = len(period.reads)
        if word + length >= len(marks) or marks[word][1] != marks[word + length][1]:
            return False
        waiting = range(word - marks[word][1][2], word)
        if any((n in self._fetches) != (n + length in self._fetches) for n in waiting):
            return False
        return not any(period.write_cycles[before] for before in range(word - self._lag, 0))

    def code(self) -> Spread:
        assert self._start is not None
        period = self._period
        early = _least_divisor(len(period.reads), self._lag + 1)
        late = _least_divisor(len(period.writes), self._most_held)
        start, end = (self._marks[self._start + n][0] for n in (0, len(period.reads)))
        opening, loop = (
            [op for event in events for op in self._ops(event, early, late)]
            for events in (self._events[:start], self._events[start:end])
        )
        needs = {
            _EARLY: Need(early, "inputs that were read before their turn"),
            _LATE: Need(late, "outputs that wait for their time"),
        }
        return Spread(opening, loop, self._lag, needs)

    def _ops(self, event: _Event, early: int, late: int) -> list[Op]:
        period, (kind, number, passes) = self._period, event
        if kind == "work":
            round_number, index = divmod(number, len(period.groups))
            group = copied(period.groups[index], -round_number)
            return [piece_of(group[0], passes)] if passes else group
        if kind in ("hold", "write"):
            (write,) = copied([period.writes[number % len(period.writes)]])
            cell, port = write.operands
            waiting = Cell(_LATE, number % late)
            if kind == "write":
                return [replace(write, operands=(waiting, port))]
            return [Op("LAC", (cell,), "keep the result until its time"), Op("SACL", (waiting,))]
        (read,) = copied([period.reads[number % len(period.reads)]])
        cell, port = read.operands
        waiting = Cell(_EARLY, number % early)
        if kind == "fetch":
            return [Op("BLKD", (Address(waiting), cell), "the input that was read early")]
        return [replace(read, operands=(waiting, port)) if kind == "read early" else read]


def _least_divisor(number: int, at_least: int) -> int:
    return next(n for n in range(max(at_least, 1), number + 1) if number % n == 0)
