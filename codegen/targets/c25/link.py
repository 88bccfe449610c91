"""The linker: lays a system out as a polled program, a routine or an interrupt handler."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

from codegen.designs import TransformDesign
from codegen.ir.fixed import FixedGraph
from codegen.ir.frames import Frames
from codegen.ir.system import FixedSystem, Path
from codegen.notices import RefusalError, error
from codegen.options import NO_OPTIONS, Options
from codegen.targets.c25 import wrappers
from codegen.targets.c25.costs import Memory, Timer
from codegen.targets.c25.forms import Builder, Form
from codegen.targets.c25.frames.schedule import kernel_cost
from codegen.targets.c25.frames.selection import frame_code
from codegen.targets.c25.graphs.passes import is_polyphase
from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import (
    CODE_START,
    LOWEST_STORED_POINT,
    MOST_PASSES,
    SHORTEST_RUN,
    Op,
    hexadecimal,
    words_in,
)
from codegen.targets.c25.spreading import spread
from codegen.targets.c25.stream import Stream
from codegen.targets.profile import Price, Profile
from simulator.board import Board
from simulator.memory import B0, B0_AS_PROGRAM, B1

CHANNELS_IN, CHANNELS_OUT = "DSP25_CHANNELS_IN", "DSP25_CHANNELS_OUT"
_INT0_VECTOR = 2
_USUAL_WORDS = 3000  # of inline code; past this, calls are better if there is time for them
_MOST_WORDS = 40_000
_TRIES_AT_SPREADING = 8
_SPREAD_LOAD, _OVER_THE_MEAN = 0.75, 1.3
_POLLED = "Runs from reset: Q15 samples in at port 0, out at port 1."


@error
def name_taken(name: str) -> str:
    return f"--name {name} is already a symbol in the code. Use another."


@dataclass(frozen=True)
class Linked:
    """`cycles` is the most from one input word to the next; for a routine, from CALL to return.

    Where work is done a frame at a time, or from a queue, it is the mean.
    """

    ops: list[Op]
    usage: tuple[str, ...]  # for the header
    cycles: float
    memory: Memory
    cycles_by_node: dict[str | None, int] = field(default_factory=dict)
    cycles_by_block: dict[str, float] = field(default_factory=dict)  # the mean, by tag
    frame_cycles: int = 0
    style: str = ""  # how far a transform is unrolled
    lag: int = 0


@lru_cache(maxsize=8)
def profile(board: Board, layout: Options = NO_OPTIONS) -> Profile:
    costs = partial(_price, board, layout), partial(_mean_cycles, board), kernel_cost
    return Profile(LOWEST_STORED_POINT, SHORTEST_RUN, *costs)


def _price(board: Board, layout: Options, graph: FixedGraph) -> Price:
    linked = link(FixedSystem((Path((graph,)),)), (), layout, board)
    by_node = linked.cycles_by_node
    if graph.up * graph.down > 1:  # they were counted over a cycle of passes
        share = linked.cycles / sum(by_node.values())
        by_node = {node: round(cycles * share) for node, cycles in by_node.items()}
    return Price(math.ceil(linked.cycles), by_node)


def _mean_cycles(board: Board, graph: FixedGraph) -> float:
    linked = link(FixedSystem((Path((graph,)),)), (), NO_OPTIONS, board, is_system=True)
    return sum(linked.cycles_by_block.values())


def link(
    system: FixedSystem,
    transforms: Sequence[TransformDesign],
    options: Options,
    board: Board,
    available: float | None = None,
    *,
    is_system: bool = False,
) -> Linked:
    """`transforms` has a design for each path's frames, and `available` the cycles for a word.

    Only a design that `is_system` may be given a lag.
    """
    (graphs, frames), *others = system.paths
    if options.emit == "program" and not others and system.channels == 1:
        if frames and not graphs:
            return _lone_transform(frames, transforms[0], options, board)
        if not frames and len(graphs) == 1 and _needs_zeros(graphs[0]) and not is_system:
            return _lone_rate_changer(graphs[0], options, board)
    linker = _Linker(system, transforms, options, board, available, is_system)
    linked = linker.linked(_USUAL_WORDS)
    if available and linked.cycles > available and linker.has_calls:
        inline = linker.linked(_MOST_WORDS)
        if inline.cycles <= available and inline.memory.program_words <= B0_AS_PROGRAM:
            return inline
    return linked


def laid_out(code: list[Op], memory: Allocator, options: Options) -> tuple[list[Op], Memory]:
    """Code after its data's addresses and the vectors, which name `start` and `on_sample`."""
    ops = [Op(heading="Data memory")]
    words = words_in(code)
    if options.emit == "routine":
        ops += memory.as_sections(options.name, code, fixed=options.data_address is not None)
    else:
        ops += [*memory.as_symbols(), Op(), Op(".org", (0,)), Op("B", ("start",), "reset")]
        if options.emit == "interrupt":
            ops += Op(".org", (_INT0_VECTOR,)), Op("B", ("on_sample",), "INT0")
        ops.append(Op(".org", (hexadecimal(CODE_START),)))
        words += CODE_START
    return ops + code, Memory(words, memory.words(on_chip=True), memory.words(on_chip=False))


class _Linker:
    def __init__(
        self,
        system: FixedSystem,
        transforms: Sequence[TransformDesign],
        options: Options,
        board: Board,
        available: float | None,
        is_system: bool,
    ) -> None:
        self._system, self._transforms, self._options = system, transforms, options
        self._board, self._available, self._is_system = board, available, is_system
        self._start = options.data_address or B0.start
        self.has_calls = False

    def linked(self, most_words: int) -> Linked:
        emit = self._options.emit
        if emit == "program":
            return self._polled(most_words)
        is_direct = self._system.is_one_for_one and not self._transforms
        return (
            self._called(most_words) if emit == "routine" or is_direct else self._queued(most_words)
        )

    def _begin(self, timer: Timer, most_words: int, name: str = "") -> Builder:
        room, prefix = len(timer.memory.free("chip")), f"{name}_" * bool(name)
        stream = Stream(self._system, room, prefix, in_system=self._is_system)
        return Builder(stream, self._transforms, timer, most_words, name)

    def _polled(self, most_words: int) -> Linked:
        board = self._board
        linked = self._looped(most_words, in_b0=False)
        assert linked
        slow_tables = board.program_wait and not board.rom and board.cpu != "c26"
        if slow_tables and self._start == B0.start and not self._transforms:
            in_b0 = self._looped(most_words, in_b0=True)
            if in_b0 and in_b0.cycles < linked.cycles:
                return in_b0
        return linked

    def _looped(self, most_words: int, *, in_b0: bool) -> Linked | None:
        def begin() -> tuple[Timer, Builder]:
            timer = Timer(self._board, Allocator(B1.start if in_b0 else self._start), in_b0)
            return timer, self._begin(timer, most_words)

        first, builder = begin()
        if not (form := builder.polled(builder.for_ports())):
            return None
        linked, limit = self._finished(form, first, _POLLED), int(self._available or 0)
        if not self._is_system or self._transforms or not form.mean < limit < form.most:
            return linked
        # The cycle tables are not verified, so leave a margin where that costs little lag.
        roomy = int(max(_SPREAD_LOAD * limit, _OVER_THE_MEAN * form.mean))
        for aim in sorted({min(roomy, limit - 1), limit - 1}):
            for _ in range(_TRIES_AT_SPREADING):
                timer, builder = begin()
                flat = builder.for_ports()
                if not (plan := spread(flat.words, first.cycles, aim)):
                    break
                even = builder.polled(flat, plan)
                assert even
                if even.most <= limit:
                    return replace(self._finished(even, timer, _POLLED), lag=plan.lag)
                # The schedule cannot foresee changes of mode, so aim lower.
                aim -= math.ceil((even.most - limit) / 2)
        return linked

    def _called(self, most_words: int) -> Linked:
        name, is_routine = self._options.name, self._options.emit == "routine"
        if name.lower() in wrappers.TAKEN_NAMES:
            raise RefusalError(name_taken(name))
        timer = Timer(self._board, Allocator(self._start, page0=not is_routine))
        form = self._begin(timer, most_words, name).routine()
        driver = [] if is_routine else [Op(), *wrappers.interrupt_handler(name, timer.memory)]
        extra = sum(map(timer.cycles, driver or [Op("CALL", taken=True)]))
        form.code[:0], form.most, form.mean = driver, form.most + extra, form.mean + extra
        form.by_block[""] += extra
        if not is_routine:
            usage = "Runs from reset. Each INT0 takes a Q15 sample from port 0 to port 1."
            return self._finished(form, timer, usage)
        is_lone_transform = len(self._system.lanes) == 1 and not self._system.paths[0].graphs
        lines = wrappers.routine_usage(name, form.most_outputs, bool(form.style), is_lone_transform)
        return self._finished(form, timer, *lines)

    def _queued(self, most_words: int) -> Linked:
        timer = Timer(self._board, Allocator(self._start))
        longest = wrappers.longest_repeat(self._available, self._board)
        form = self._begin(timer, most_words).queued(min(longest, MOST_PASSES))
        return self._finished(
            form,
            timer,
            "Runs from reset. Each INT0 puts a Q15 sample from port 0 in a queue. The main loop",
            "works through the queue, and writes each result to port 1 as soon as it is ready.",
        )

    def _finished(self, form: Form, timer: Timer, *usage: str) -> Linked:
        self.has_calls |= any(op.name == "CALL" and op.block for op in form.code)
        ops, memory = laid_out(form.code, timer.memory, self._options)
        if timer.tables_in_b0:
            memory = replace(memory, on_chip_words=memory.on_chip_words + form.table_words)
        if (lanes := len(self._system.lanes)) > 1 and self._options.emit != "routine":
            ops[:0] = (
                Op(heading="Interleaved on the ports"),
                Op(".set", (self._system.channels,), label=CHANNELS_IN),
                Op(".set", (lanes,), label=CHANNELS_OUT),
            )
        cycles = form.mean if self._transforms else form.most
        return Linked(
            ops, usage, cycles, memory, form.by_node, form.by_block, form.frame_cycles, form.style
        )


def _needs_zeros(graph: FixedGraph) -> bool:
    """Whether all of it runs at the high rate. A CIC filter's combs do not."""
    is_plain = all(node.running_error is None for node in graph.nodes)
    return graph.up * graph.down > 1 and is_plain and not is_polyphase(graph)


def _lone_rate_changer(graph: FixedGraph, options: Options, board: Board) -> Linked:
    """With nothing else to schedule, two counters are shorter than a period of steps."""
    name, timer = options.name, Timer(board, Allocator(options.data_address or B0.start))
    if name.lower() in wrappers.TAKEN_NAMES:
        raise RefusalError(name_taken(name))
    system = FixedSystem((Path((replace(graph, up=1, down=1),)),))
    stream = Stream(system, len(timer.memory.free("chip")), f"{name}_", in_system=False)
    form = Builder(stream, (), timer, _MOST_WORDS, name).routine()
    driver = [Op(), *wrappers.rate_changer(name, graph.up, graph.down, timer.memory)]
    cycles = graph.up * form.most + sum(map(timer.cycles, driver))
    ops, memory = laid_out(driver + form.code, timer.memory, options)
    return Linked(ops, (_POLLED,), cycles, memory, form.by_node, {"": graph.up * form.mean})


def _lone_transform(
    frames: Frames, design: TransformDesign, options: Options, board: Board
) -> Linked:
    """It reads and writes the ports itself, and so needs no buffers."""
    timer = Timer(board, Allocator(options.data_address or B0.start))
    again = Op("B", ("frame",), taken=True)
    code = frame_code(frames, design, timer.memory, other_words=CODE_START + again.words)
    setup = [Op(label="start"), *code.setup]
    loop = [Op(label="frame"), *code.read, *code.work, *code.write, again, *code.rest]
    ops, memory = laid_out(setup + loop, timer.memory, options)
    memory = replace(memory, program_words=words_in(ops))  # the unused vectors are not counted
    cycles = timer.total(loop, CODE_START + words_in(setup))
    mean = cycles / frames.words_in
    return Linked(ops, ("Runs from reset.",), mean, memory, {}, {"": mean}, cycles, code.style)
