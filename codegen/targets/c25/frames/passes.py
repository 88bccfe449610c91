"""Runs a plan's stages in on-chip RAM, a block at a time when the frame is larger than that."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from codegen.ir.frames import Fft, Stage
from codegen.targets.c25.code import Code
from codegen.targets.c25.frames import finishing, floating
from codegen.targets.c25.frames.schedule import schedule
from codegen.targets.c25.frames.scratch import take_buffer, take_scratch
from codegen.targets.c25.frames.sweeps import (
    LAST_BIN,
    Placed,
    Workspace,
    write_looped,
    write_straight,
)
from codegen.targets.c25.ops import Cell

_SMALLEST_BLOCK = 64  # points; with less room on chip, copying costs more than it saves


@dataclass(frozen=True, eq=False)
class Routine:
    """One stage's work on one block. Blocks with the same work share a routine."""

    name: str
    stage: Stage
    butterflies: tuple[Placed, ...]

    @property
    def instructions(self) -> int:
        """For the arithmetic alone."""
        return sum(len(schedule(kernel.shape).steps) for kernel, _ in self.butterflies)


@dataclass(frozen=True)
class _Block:
    points: Sequence[int]
    routines: Sequence[Routine]


def _pool_words(stage: Stage) -> int:
    kernels = {kernel for kernel, _ in stage.butterflies}
    temporaries = max(schedule(kernel.shape).temporaries for kernel in kernels)
    return temporaries + max(len(kernel.constants) for kernel in kernels)


def _runs_of(numbers: Sequence[int]) -> Iterator[tuple[int, int]]:
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = list(pairs)
        yield run[0][1], len(run)


class Passes:
    """Takes the memory that it needs. The frame is in the area `points`."""

    def __init__(self, code: Code, plan: Fft, *, aligned: bool = False) -> None:
        """An `aligned` frame can be reached by bit-reversed addressing."""
        self.plan, self._code = plan, code
        kernels = {kernel for stage in plan.stages for kernel, _ in stage.butterflies}
        extra_bin = ("last_re", "last_im") * (
            plan.points in (*plan.input_order, *plan.output_order)
        )
        pool = take_scratch(
            code,
            (*floating.WORDS * plan.floating, *extra_bin),
            max(finishing.WORDS, *map(_pool_words, plan.stages)),
            max(schedule(kernel.shape).temporaries for kernel in kernels),
        )
        room, size = len(code.memory.free("chip")) // 2, 2 * plan.points
        align = size if aligned and size.bit_count() == 1 else 1
        self.staged = _SMALLEST_BLOCK <= room < plan.points
        self._most = room if self.staged else plan.points
        self.space = Workspace("block" if self.staged else "points", pool)
        if plan.points <= room:
            code.memory.take(code.prefix + "points", size, "chip", meaning="the frame", align=align)
        else:
            take_buffer(code, "points", size, "the frame", align)
        self._routines: dict[tuple[Placed, ...], Routine] = {}
        self._bodies: dict[tuple[Routine, bool], Code] = {}
        self._passes = [
            [self._block(points, stages) for points in self._partition(stages)]
            for stages in self._together()
        ]
        self.calls = [r for blocks in self._passes for block in blocks for r in block.routines]
        if self.staged:
            size = 2 * max(len(block.points) for blocks in self._passes for block in blocks)
            code.memory.take(code.prefix + "block", size, "chip", meaning="the points in work")

    def cell(self, point: int) -> Cell:
        if point == self.plan.points:
            return self._code.cell("last_re")
        return self._code.cell("points", 2 * point)

    def runs(self, points: Sequence[int]) -> list[tuple[Cell, int]]:
        """Where each run of neighbouring points starts, and its length."""
        inside = [point for point in points if point < self.plan.points]
        runs = [*_runs_of(inside), *[(self.plan.points, 1)] * (len(points) - len(inside))]
        return [(self.cell(first), count) for first, count in runs]

    def body(self, routine: Routine, straight: bool) -> Code:
        if (routine, straight) not in self._bodies:
            code = self._bodies[routine, straight] = self._code.another(routine.name)
            bits = routine.stage.fraction_bits
            if any(kernel.constants for kernel, _ in routine.butterflies):
                code.emit("SPM", 16 - bits, comment=f"constants have {bits} fraction bits")
            write = write_straight if straight else write_looped
            write(code, self.space, routine.butterflies, bits)
        return self._bodies[routine, straight]

    def write(self, code: Code, straight: Collection[Routine], copies: int) -> None:
        """Transform the frame. `copies` is how far to unroll the loops over single words."""
        is_floating, work = self.plan.floating, code.cell(self.space.area)
        if is_floating:
            code.heading("Find the size of the input.")
            floating.begin(code, sum(stage.exponent for stage in self.plan.stages))
            for first, count in self.runs(sorted(self.plan.input_order)):
                floating.scan(code, first, 2 * count, copies)
        for blocks in self._passes:
            if is_floating:
                floating.choose_shift(code)
                if blocks is self._passes[0] and self.plan.points in self.plan.input_order:
                    floating.shift_left(code, code.cell("last_re"), 2, copies)
            for block in blocks:
                words = 2 * len(block.points)
                self._fetch(code, block)
                if is_floating:
                    floating.shift_left(code, work, words, copies)
                for routine in block.routines:
                    if self.staged:
                        code.jump("CALL", code.prefix + routine.name, comment=routine.stage.name)
                    else:
                        code.section(routine.name, f"{routine.stage.name.capitalize()}.")
                        code.include(self.body(routine, routine in straight))
                if is_floating and blocks is not self._passes[-1]:
                    floating.scan(code, work, words, copies)
                self._put_back(code, block)

    def write_subroutines(self, code: Code, straight: Collection[Routine]) -> None:
        for routine in self._routines.values() if self.staged else ():
            first, calls = len(code.ops), self.calls.count(routine)
            code.heading(f"{routine.stage.name.capitalize()}, on the block that is on chip.")
            code.label(routine.name)
            code.include(self.body(routine, routine in straight))
            code.jump("RET")
            code.ops[first:] = [
                replace(op, times=op.times * calls, exits=op.exits * calls)
                for op in code.ops[first:]
            ]

    def _together(self) -> list[list[Stage]]:
        """The stages that one visit to a block can finish."""
        passes: list[list[Stage]] = []
        for stage in self.plan.stages:
            joined = [*passes[-1], stage] if passes else []
            if joined and not self.plan.floating and _reach(joined) <= self._most:
                passes[-1] = joined
            else:
                passes.append([stage])
        return passes

    def _partition(self, stages: Sequence[Stage]) -> list[Sequence[int]]:
        points, reach = self.plan.points, _reach(stages)
        if reach <= self._most:
            size = max(n for n in range(reach, self._most + 1, reach) if points % n == 0)
            return [range(start, start + size) for start in range(0, points, size)]
        blocks: list[list[int]] = [[]]
        for legs in sorted(butterfly.points for butterfly in stages[0].butterflies):
            in_frame = [point for point in legs if point < points]
            if len(blocks[-1]) + len(in_frame) > self._most:
                blocks.append([])
            blocks[-1] += in_frame
        return [sorted(block) for block in blocks]

    def _block(self, points: Sequence[int], stages: Sequence[Stage]) -> _Block:
        addresses = {point: 2 * index for index, point in enumerate(points)}
        routines = []
        for stage in stages:
            butterflies = tuple(
                Placed(kernel, tuple(addresses.get(point, LAST_BIN) for point in legs))
                for kernel, legs in stage.butterflies
                if legs[0] in addresses
            )
            others = sum(known.stage is stage for known in self._routines.values())
            routine = Routine(
                stage.label + f"_block{others + 1}" * bool(others), stage, butterflies
            )
            routines.append(self._routines.setdefault(butterflies, routine))
        return _Block(points, routines)

    def _fetch(self, code: Code, block: _Block) -> None:
        if self.staged:
            code.section(
                "fetch", f"Bring {len(block.points)} points on chip, from point {block.points[0]}."
            )
            code.point(1, code.cell("block"))
            for first, count in self.runs(block.points):
                code.copy(first, 2 * count)

    def _put_back(self, code: Code, block: _Block) -> None:
        if not self.staged:
            return
        code.section("put_back", "Copy them back.")
        done = 0
        for first, count in self.runs(block.points):
            code.point(1, first)
            code.copy(code.cell("block", done), 2 * count)
            done += 2 * count


def _reach(stages: Sequence[Stage]) -> int:
    return max(stage.reach for stage in stages)
