"""The linker: lays blocks out as a polled program, a routine or an interrupt handler."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

from codegen.designs import TransformDesign
from codegen.ir.fixed import FixedGraph
from codegen.ir.frames import Frames
from codegen.notices import RefusalError, error
from codegen.options import NO_OPTIONS, Options
from codegen.targets.c25.costs import Memory, Timer
from codegen.targets.c25.frames.schedule import kernel_cost
from codegen.targets.c25.frames.selection import frame_code
from codegen.targets.c25.graphs.passes import is_polyphase
from codegen.targets.c25.graphs.selection import GraphCode
from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import (
    LOWEST_STORED_POINT,
    SHORTEST_RUN,
    Op,
    final_modes,
    hexadecimal,
    repeated,
    setter,
    table,
    with_modes,
    words_in,
)
from codegen.targets.c25.wrappers import TAKEN_NAMES, interrupt_handler, rate_changer
from codegen.targets.profile import Price, Profile
from simulator.board import Board
from simulator.memory import B0, B0_AS_PROGRAM, B1

CODE_START = 0x20  # after the vectors
_INT0_VECTOR = 2


@error
def rate_needs_program(emit: str) -> str:
    return (
        f"A filter that changes the sample rate cannot be emitted as a {emit}, "
        "which gives one output for each input. Use --emit program."
    )


@error
def name_taken(name: str) -> str:
    return f"--name {name} is already a symbol in the code. Use another."


@dataclass(frozen=True)
class Linked:
    """`cycles` is the most from one input to the next; for a routine, from CALL to return.

    For a transform, it is the cycles of a frame, and `style` says how far they are unrolled.
    """

    ops: list[Op]
    usage: tuple[str, ...]  # for the header
    cycles: float
    memory: Memory
    cycles_by_node: dict[str | None, int] = field(default_factory=dict)
    style: str = ""


def profile(board: Board, layout: Options = NO_OPTIONS) -> Profile:
    return Profile(LOWEST_STORED_POINT, SHORTEST_RUN, partial(_price, board, layout), kernel_cost)


def _price(board: Board, layout: Options, graph: FixedGraph) -> Price:
    linked = link_graph(graph, layout, board)
    return Price(int(linked.cycles), linked.cycles_by_node)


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


def link_graph(graph: FixedGraph, options: Options, board: Board) -> Linked:
    changes_rate = graph.up * graph.down > 1
    if changes_rate and options.emit != "program":
        raise RefusalError(rate_needs_program(options.emit))
    if options.emit != "program" or (changes_rate and not is_polyphase(graph)):
        return _called(graph, options, board)
    start = options.data_address or B0.start
    linked = _polled(graph, options, Timer(board, Allocator(start)))
    slow_tables = board.program_wait and not board.rom and board.cpu != "c26"
    if slow_tables and start == B0.start:
        in_b0 = _polled(graph, options, Timer(board, Allocator(B1.start), tables_in_b0=True))
        if in_b0 and linked and in_b0.cycles < linked.cycles:
            return in_b0
    assert linked
    return linked


def link_frames(frames: Frames, design: TransformDesign, options: Options, board: Board) -> Linked:
    timer, again = Timer(board, Allocator()), Op("B", ("frame",), taken=True)
    code = frame_code(frames, design, timer.memory, other_words=CODE_START + again.words)
    setup = [Op(label="start"), *code.setup]
    loop = [Op(label="frame"), *code.read, *code.work, *code.write, again, *code.rest]
    ops, memory = laid_out(setup + loop, timer.memory, options)
    memory = replace(memory, program_words=words_in(ops))  # the unused vectors are not counted
    cycles = timer.total(loop, CODE_START + words_in(setup))
    return Linked(ops, ("Runs from reset.",), cycles, memory, style=code.style)


def _polled(graph: FixedGraph, options: Options, timer: Timer) -> Linked | None:
    """None if the tables are to go in B0, and there are none or too many."""
    code = GraphCode(graph, timer.memory)
    modes = final_modes(code.body)  # a loop starts in the modes that it ends in
    body = with_modes(code.body, modes)
    setup, tables = _clearing("start", code), _tables(code)
    size = words_in(tables)
    if timer.tables_in_b0:
        if not 0 < size <= len(B0):
            return None
        setup.append(Op("LRLK", ("AR1", B0.start), "copy the coefficients into B0"))
        setup += repeated(size, "BLKP", "coefficients")
        setup.append(Op("CNFP", (), "as program memory, B0 has no wait states"))
        tables = _tables_for_b0(code)
    setup.append(Op("SSXM", (), "words are signed"))
    setup += [setter(mode, value) for mode, value in sorted(modes.items())]
    whole = [*setup, *code.preset, *_apart(body), *tables, *code.images]
    ops, memory = laid_out(whole, timer.memory, options)
    if timer.tables_in_b0:
        memory = replace(memory, on_chip_words=memory.on_chip_words + size)
    usage = ("Runs from reset: Q15 samples in at port 0, out at port 1.",)
    return Linked(ops, usage, timer.between_inputs(body), memory, _by_node(body, timer))


def _called(graph: FixedGraph, options: Options, board: Board) -> Linked:
    name = options.name
    if name.lower() in TAKEN_NAMES:
        raise RefusalError(name_taken(name))
    timer = Timer(board, Allocator(options.data_address or B0.start))
    code = GraphCode(graph, timer.memory, name)
    body = with_modes(code.body, {})  # a routine can assume nothing
    usage: tuple[str, ...]
    if options.emit == "routine":
        driver = []
        usage = (
            f"CALL {name}_init once. Then CALL {name} with a Q15 sample in ACC's low half;",
            "the result comes back there, sign-extended. B0 must be data memory (CNFD).",
            "Changes ACC, P, T, AR0, AR1, ARP, ARB, DP, PM, OVM, OV, C and SXM.",
        )
    elif options.emit == "interrupt":
        driver = [Op(), *interrupt_handler(name, timer.memory)]
        usage = ("Runs from reset. Each INT0 takes a Q15 sample from port 0 to port 1.",)
    else:
        driver = [Op(), *rate_changer(name, graph.up, graph.down, timer.memory)]
        usage = ("Runs from reset: Q15 samples in at port 0, out at port 1.",)
    setup = [*_clearing(f"{name}_init", code), Op("RET")]
    whole = [*driver, *setup, *_apart(body), *_tables(code), *code.images]
    cycles = graph.up * sum(map(timer.cycles, body))
    cycles += sum(map(timer.cycles, driver or [Op("CALL", taken=True)]))
    ops, memory = laid_out(whole, timer.memory, options)
    return Linked(ops, usage, cycles, memory, _by_node(body, timer))


def _clearing(label: str, code: GraphCode) -> list[Op]:
    heading = "Clear the state and load the constants"
    return [Op("LARP", ("AR1",), label=label, heading=heading), *code.clearing]


def _apart(body: list[Op]) -> list[Op]:
    return body if body[0].heading else [Op(), *body]


def _tables(code: GraphCode) -> list[Op]:
    return [op for one in code.tables for op in table(one.name, one.values, one.meaning)]


def _tables_for_b0(code: GraphCode) -> list[Op]:
    ops = [Op(label="coefficients", heading="These are copied into B0")]
    for one in code.tables:
        address = hexadecimal(B0_AS_PROGRAM + words_in(ops))
        ops += Op(".set", (address,), label=one.name, heading=one.meaning), *table("", one.values)
    return ops


def _by_node(body: list[Op], timer: Timer) -> dict[str | None, int]:
    totals: Counter[str | None] = Counter()
    for op in body:
        totals[op.node] += timer.cycles(op)
    return dict(totals)
