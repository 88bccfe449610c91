"""Runs a plan's stages in on-chip RAM, a block at a time when the frame is larger than that."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from codegen.designs import ON_CHIP_POINTS
from codegen.targets.c25.code import Code
from codegen.transforms import floating
from codegen.transforms.plan import Plan, Stage
from codegen.transforms.schedule import schedule
from codegen.transforms.scratch import Scratch
from codegen.transforms.sweeps import Placed, write_looped, write_straight
from simulator.memory import B2

ON_CHIP = 0x200  # B0 and B1
EXTERNAL = 0x800  # past the C26's RAM too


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


def runs_of(numbers: Sequence[int], step: int = 1) -> Iterator[tuple[int, int]]:
    """The first number and the length of each run that rises by `step`."""
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - step * pair[0]):
        run = list(pairs)
        yield run[0][1], len(run)


class Passes:
    """The frame is at `home`, which is aligned for bit-reversed addressing."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.staged = plan.points > ON_CHIP_POINTS
        self.home = (
            max(EXTERNAL, 1 << (2 * plan.points - 1).bit_length()) if self.staged else ON_CHIP
        )
        extra_bin = ("last_re", "last_im") * (len(plan.output_order) > plan.points)
        self.scratch = Scratch((*floating.WORDS * plan.floating, *extra_bin))
        self._routines: dict[tuple[Placed, ...], Routine] = {}
        self._bodies: dict[tuple[Routine, bool], Code] = {}
        self._passes = [
            [self._block(points, stages) for points in self._partition(stages)]
            for stages in self._together()
        ]
        self.calls = [r for blocks in self._passes for block in blocks for r in block.routines]

    @property
    def on_chip_words(self) -> int:
        return len(B2) + 2 * min(self.plan.points, ON_CHIP_POINTS)

    @property
    def external_words(self) -> int:
        return 2 * self.plan.points * self.staged

    def address(self, point: int) -> int:
        if point == self.plan.points:
            return self.scratch.addresses["last_re"]
        return self.home + 2 * point

    def body(self, routine: Routine, straight: bool) -> Code:
        if (routine, straight) not in self._bodies:
            code = self._bodies[routine, straight] = Code(routine.name)
            bits = routine.stage.fraction_bits
            if any(kernel.constants for kernel, _ in routine.butterflies):
                code.emit("SPM", 16 - bits, comment=f"constants have {bits} fraction bits")
            write = write_straight if straight else write_looped
            write(code, self.scratch, routine.butterflies, bits)
        return self._bodies[routine, straight]

    def write(self, code: Code, straight: Collection[Routine], copies: int) -> None:
        """Transform the frame. `copies` is how far to unroll the loops over single words."""
        is_floating = self.plan.floating
        if is_floating:
            code.heading("Find the size of the input.")
            floating.begin(code, sum(stage.exponent for stage in self.plan.stages))
            floating.scan(code, self.home, 2 * self.plan.points, copies)
        for blocks in self._passes:
            if is_floating:
                floating.choose_shift(code)
            for block in blocks:
                words = 2 * len(block.points)
                self._fetch(code, block)
                if is_floating:
                    floating.shift_left(code, ON_CHIP, words, copies)
                for routine in block.routines:
                    if self.staged:
                        code.call(routine.name, routine.stage.name)
                    else:
                        code.section(routine.name, f"{routine.stage.name.capitalize()}.")
                        code.include(self.body(routine, routine in straight))
                if is_floating and blocks is not self._passes[-1]:
                    floating.scan(code, ON_CHIP, words, copies)
                self._put_back(code, block)

    def completed(self, code: Code, straight: Collection[Routine]) -> Code:
        """The main program, between its symbols and its subroutines."""
        for routine in self._routines.values() if self.staged else ():
            code.heading(f"{routine.stage.name.capitalize()}, on the block in B0 and B1.")
            code.label(routine.name)
            code.include(self.body(routine, routine in straight))
            code.emit("RET")
        whole = Code("")
        self.scratch.define(whole)
        whole.include(code)
        return whole

    def _together(self) -> list[list[Stage]]:
        """The stages that one visit to a block can finish."""
        passes: list[list[Stage]] = []
        for stage in self.plan.stages:
            joined = [*passes[-1], stage] if passes else []
            if joined and not self.plan.floating and _reach(joined) <= ON_CHIP_POINTS:
                passes[-1] = joined
            else:
                passes.append([stage])
        return passes

    def _partition(self, stages: Sequence[Stage]) -> list[Sequence[int]]:
        points, reach = self.plan.points, _reach(stages)
        if reach <= ON_CHIP_POINTS:
            size = max(n for n in range(reach, ON_CHIP_POINTS + 1, reach) if points % n == 0)
            return [range(start, start + size) for start in range(0, points, size)]
        blocks: list[list[int]] = [[]]
        for legs in sorted(butterfly.points for butterfly in stages[0].butterflies):
            in_frame = [point for point in legs if point < points]
            if len(blocks[-1]) + len(in_frame) > ON_CHIP_POINTS:
                blocks.append([])
            blocks[-1] += in_frame
        return [sorted(block) for block in blocks]

    def _block(self, points: Sequence[int], stages: Sequence[Stage]) -> _Block:
        addresses = {point: ON_CHIP + 2 * index for index, point in enumerate(points)}
        routines = []
        for stage in stages:
            butterflies = tuple(
                Placed(kernel, tuple(addresses.get(point) or self.address(point) for point in legs))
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
            code.point(1, ON_CHIP)
            for first, count in runs_of(block.points):
                code.copy(self.address(first), 2 * count)

    def _put_back(self, code: Code, block: _Block) -> None:
        if not self.staged:
            return
        code.section("put_back", "Copy them back.")
        source = ON_CHIP
        for first, count in runs_of(block.points):
            code.point(1, self.address(first))
            code.copy(source, 2 * count)
            source += 2 * count


def _reach(stages: Sequence[Stage]) -> int:
    return max(stage.reach for stage in stages)
