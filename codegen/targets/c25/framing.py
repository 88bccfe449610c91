"""Transforms behind a stream: its words are collected, and each full frame is worked on."""

from __future__ import annotations

from collections.abc import Sequence

from codegen.designs import TransformDesign
from codegen.ir.system import FixedSystem
from codegen.targets.c25.code import Code
from codegen.targets.c25.frames.parts import BUFFER
from codegen.targets.c25.frames.selection import frame_code
from codegen.targets.c25.memory import Allocator, Need
from codegen.targets.c25.ops import OUTPUT_PORT, Address, Cell, Indirect, Op
from codegen.targets.c25.stream import Give, call

COUNT = Cell("words_written")
_SPARE_WORDS = 64  # of program, for each lane's share of the code that joins the parts


class Framing:
    """Lay out `collectors` and `full` with the filters' code, then `finish`.

    The frames go to port 1, or if `buffered` to the area `out`, with their length in `COUNT`.
    """

    def __init__(
        self, system: FixedSystem, memory: Allocator, prefix: str, *, buffered: bool
    ) -> None:
        self._lanes, self._memory, self._prefix = system.lanes, memory, prefix
        lanes = len(self._lanes)
        frames = system.paths[0].frames
        assert frames is not None
        self.words_in, self.words_out = frames.words_in, frames.words_out
        self.source = self._buffer("in", lanes * self.words_in, "the frames that are filling")
        self.out = self._sink = None
        if buffered:
            self.out = self._sink = self._buffer("out", lanes * self.words_out, "the output")
        if lanes > 1:
            self._sink = self._buffer("done", lanes * self.words_out, "a frame for each lane")
        self.needs = {COUNT.area: Need(1, "how many words this call gives")}
        self.full = [Op(label=f"{prefix}frame_full", heading="Start the next frame")]
        self.collectors = [self._collector(lane) for lane in range(lanes)]
        if buffered:
            self.full += Op("LALK", (lanes * self.words_out,)), Op("SACL", (COUNT,))
        self.setup: list[Op] = []
        self.work: list[Op] = []  # follows `full`
        self.rest: list[Op] = []
        self.style = ""

    def _buffer(self, name: str, size: int, meaning: str) -> Cell:
        return Cell(self._memory.take(self._prefix + name, size, "external", meaning=meaning).name)

    def _collector(self, lane: int) -> list[Op]:
        first, at = Cell(self.source.area, lane * self.words_in), Cell(f"frame_at{lane + 1}")
        self.needs[at.area] = Need(1, "where the frame's next word goes", value=first)
        self.full += Op("LRLK", ("AR1", Address(first))), Op("SAR", ("AR1", at))
        ops = [
            Op(label=f"{self._prefix}collect{lane + 1}", heading="Add a word to the frame"),
            Op("LAR", ("AR1", at)),
            Op("SACL", (Indirect("*+", first),)),
            Op("SAR", ("AR1", at)),
        ]
        if lane == len(self._lanes) - 1:
            end = Address(Cell(first.area, first.offset + self.words_in))
            ops += Op("ZALS", (at,)), Op("XORK", (end,)), Op("BZ", (self.full[0].label,))
        return [*ops, Op("RET", taken=True)]

    def give(self, step: Give) -> list[Op]:
        return [Op("LAC", (step.cell,)), call(self.collectors[step.lane])]

    def finish(self, designs: Sequence[TransformDesign], longest_repeat: int, words: int) -> None:
        """Take the memory that is left, when the rest of the program has this many `words`."""
        self.work = [Op(label=f"{self._prefix}frame")]
        words += _SPARE_WORDS * len(self._lanes)
        for number, lane in enumerate(self._lanes):
            design, tag = designs[number % len(designs)], lane.tags[-1]
            assert lane.path.frames is not None
            share = (design.max_program_words - words) // (len(self._lanes) - number)
            code = frame_code(
                lane.path.frames,
                design,
                self._memory,
                prefix=self._prefix + (tag or "t_"),
                source=self.source,
                sink=self._sink,
                longest_repeat=longest_repeat,
                other_words=design.max_program_words - share,
            )
            ops = [_point(self.source, number * self.words_in), *code.read, *code.work]
            ops += [_point(self._sink, number * self.words_out)] if self._sink else []
            for op in (*ops, *code.write, *code.rest):
                op.block = tag
            self.setup += code.setup
            self.work += *ops, *code.write
            self.rest += code.rest
            self.style, words = code.style, words + code.words
        if self._sink and len(self._lanes) > 1:
            self.work += self._interleaving(self._sink)
        self.work += Op("SSXM"), Op("LARP", ("AR1",)), Op("RET", taken=True)

    def _interleaving(self, done: Cell) -> list[Op]:
        code, lanes = Code("interleave", self._memory, self._prefix), len(self._lanes)
        code.heading("A word from each frame in turn")
        code.point(0, self.words_out)
        code.point(1, done)
        if self.out:
            code.point(BUFFER, self.out)
        with code.loop(self.words_out, 1):
            for _ in range(lanes):
                if self.out:
                    code.through(1, "LAC", "*0+")
                    code.through(BUFFER, "SACL", "*+")
                else:
                    code.through(1, "OUT", "*0+", OUTPUT_PORT)
            for _ in range(lanes):
                code.through(1, "MAR", "*0-")
            code.through(1, "MAR", "*+")
        return code.ops

    @property
    def each_frame(self) -> list[Op]:
        return [*self.full, *self.work, *self.rest]

    @property
    def code(self) -> list[Op]:
        return [*(op for collector in self.collectors for op in collector), *self.each_frame]


def _point(buffer: Cell, offset: int) -> Op:
    return Op("LRLK", (f"AR{BUFFER}", Address(Cell(buffer.area, offset))))
