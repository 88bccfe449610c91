"""Arranges a sum's products for a plain 32-bit multiplier: in loops, and with shared factors."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from codegen.ir.fixed import ACCUMULATOR_LIMIT
from simulator.qformat import FULL_SCALE

_SHORTEST_LOOP = 16
_LONGEST_GAP = 8  # of zero taps that a loop steps through
_MOST_ZEROS = 4  # a loop's table may be this many times longer than its count of taps


class Signal(NamedTuple):
    node: str
    low: bool = False


class Tap(NamedTuple):
    """(value * word) >> shift. An interpolator's input is zero but in one `phase`."""

    signal: Signal
    age: int  # in the samples that are stored of the signal
    phase: int | None
    value: int
    shift: int = 0

    @property
    def size(self) -> int:
        return -(-abs(self.value) * FULL_SCALE >> self.shift)


class Shared(NamedTuple):
    """Taps whose values differ only in sign, so that one multiplication serves them all."""

    taps: tuple[Tap, ...]


class Loop(NamedTuple):
    """rows[phase][k] multiplies the word of age `first` + k * `stride`.

    With a `mirror` of 1 or -1, it multiplies that plus or minus the word as far from `last`.
    """

    signal: Signal
    first: int
    last: int
    stride: int
    rows: list[list[int]]
    shift: int
    mirror: int = 0


Step = Shared | Loop


def reach(taps: Iterable[Tap]) -> int:
    """No part of the sum is larger than this, whatever the words are."""
    sizes: Counter[int | None] = Counter()
    for tap in taps:
        sizes[tap.phase] += tap.size
    return sizes.pop(None, 0) + max(sizes.values(), default=0)


def fitting(taps: Sequence[Tap], start: int = 0) -> int:
    """How many of the taps can be added to a number of size `start` with no overflow."""
    always, worst = start, 0
    phases: Counter[int] = Counter()
    for count, tap in enumerate(taps):
        if tap.phase is None:
            always += tap.size
        else:
            phases[tap.phase] += tap.size
            worst = max(worst, phases[tap.phase])
        if always + worst >= ACCUMULATOR_LIMIT:
            return count
    return len(taps)


def in_any_order(taps: Iterable[Tap], phases: int) -> list[Step]:
    """For a sum that wraps or cannot overflow."""
    lines: defaultdict[tuple[Signal, int], list[Tap]] = defaultdict(list)
    for tap in _merged(taps):
        lines[tap.signal, tap.shift].append(tap)
    steps: list[Step] = []
    alike: defaultdict[object, list[Tap]] = defaultdict(list)
    for line in lines.values():
        loops, rest = _loops(sorted(line, key=lambda tap: tap.age), phases)
        steps += loops
        for tap in rest:
            alike[object() if tap.shift else (abs(tap.value), tap.phase)].append(tap)
    return steps + [Shared(tuple(group)) for group in alike.values()]


def in_order(taps: Iterable[Tap], phases: int) -> list[Step]:
    """For a sum that saturates at every addition. A loop takes its oldest word first."""
    steps: list[Step] = []
    for _, group in groupby(taps, key=lambda tap: (tap.signal, tap.shift)):
        line = list(group)
        ages = [(tap.age, tap.phase or 0) for tap in line]
        is_oldest_first = all(older > newer for older, newer in pairwise(ages))
        if is_oldest_first and (loop := _loop(line[::-1], 1, phases)):
            steps.append(loop)
        else:
            steps += [Shared((tap,)) for tap in line]
    return steps


def _merged(taps: Iterable[Tap]) -> Iterator[Tap]:
    """The C25 needs several pieces for a coefficient of more than 16 bits. Here one will do."""
    whole: Counter[Tap] = Counter()
    for tap in taps:
        if tap.shift:
            yield tap
        else:
            whole[tap._replace(value=0)] += tap.value
    yield from (tap._replace(value=value) for tap, value in whole.items() if value)


def _loops(line: list[Tap], phases: int) -> tuple[list[Loop], list[Tap]]:
    """The loops in taps that are sorted by age, and the taps that are left over."""
    if len(line) < _SHORTEST_LOOP:
        return [], line
    # A half-band filter has a stride of 2, and one tap that is out of step.
    gaps = Counter(b.age - a.age for a, b in pairwise(line))
    stride = max(gaps.most_common(1)[0][0], 1)
    offset, count = Counter(tap.age % stride for tap in line).most_common(1)[0]
    if len(line) - count >= _SHORTEST_LOOP // 2:
        stride, offset = 1, 0
    rest, loops = [], []
    clusters: list[list[Tap]] = []
    seen = set()
    for tap in line:
        if tap.age % stride != offset or (tap.age, tap.phase) in seen:
            rest.append(tap)
        elif clusters and tap.age - clusters[-1][-1].age <= _LONGEST_GAP * stride:
            clusters[-1].append(tap)
        else:
            clusters.append([tap])
        seen.add((tap.age, tap.phase))
    for cluster in clusters:
        if loop := _loop(cluster, stride, phases):
            loop, middle = _folded(loop)
            loops.append(loop)
            rest += middle
        else:
            rest += cluster
    return loops, rest


def _loop(taps: list[Tap], stride: int, phases: int) -> Loop | None:
    first, last = taps[0], taps[-1]
    length, height = (last.age - first.age) // stride + 1, 1 if first.phase is None else phases
    if len(taps) < _SHORTEST_LOOP or length * height > _MOST_ZEROS * len(taps):
        return None
    rows = [[0] * length for _ in range(height)]
    for tap in taps:
        rows[tap.phase or 0][(tap.age - first.age) // stride] = tap.value
    return Loop(first.signal, first.age, last.age, stride, rows, first.shift)


def _folded(loop: Loop) -> tuple[Loop, list[Tap]]:
    """A linear-phase filter with half the multiplications, and its middle tap."""
    row, *others = loop.rows
    half, is_odd = divmod(len(row), 2)
    for mirror in () if others or loop.shift else (1, -1):
        if row[:half] == [mirror * value for value in row[: -half - 1 : -1]]:
            middle = Tap(loop.signal, (loop.first + loop.last) // 2, None, row[half])
            folded = loop._replace(rows=[row[:half]], mirror=mirror)
            return folded, [middle] * bool(is_odd and middle.value)
    return loop, []
