"""The compiler's front door: choose each block's arithmetic, then link the blocks."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from codegen.compiled import Block, Compiled, FrameCost
from codegen.designs import ConvolutionDesign, Design, FilterDesign, Rational, SystemDesign
from codegen.filters import reasons
from codegen.filters.block import FilterBlock
from codegen.filters.choice import Choice
from codegen.filters.compiler import compile_filter, restore_filter
from codegen.ir.system import FixedSystem, Path
from codegen.notices import RefusalError, error
from codegen.options import NO_OPTIONS, Options
from codegen.targets.c25.link import Linked, link_frames, link_graph, profile
from codegen.targets.c25.text import render, wrapped
from codegen.transforms import wording
from codegen.transforms.block import TransformBlock, compile_transform
from simulator.board import DEFAULT_BOARD, Board
from simulator.memory import B0_AS_PROGRAM


@error
def no_program_memory(words: int) -> str:
    return (
        f"The code needs {words} words of program memory, and the chip has room for "
        f"{B0_AS_PROGRAM}. Shorten the filter, or use --precision single."
    )


def compile_design(
    design: Design,
    options: Options = NO_OPTIONS,
    board: Board = DEFAULT_BOARD,
    *,
    saved: Choice | None = None,
    command: str = "dsp25",
) -> Compiled:
    """A `saved` choice is used, without a search, unless the options ask for something else."""
    assert not isinstance(design, SystemDesign)
    if not isinstance(design, FilterDesign) or options.structure == "overlap-save":
        return _transform(
            compile_transform(design, options, profile(board)), options, board, command
        )
    if saved and saved.agrees_with(options):
        block = restore_filter(design, saved, profile(board))
        restored = _linked(design, block, options, board, command)
        if _meets_goals(restored):
            return restored
    compiled = _searched(design, options, board, command)
    unused = [reasons.saved_realisation_unused()] if saved else []
    return replace(compiled, notices=(*compiled.notices, *unused))


def as_program(compiled: Compiled) -> Compiled:
    """The same arithmetic as a program that polls ports 0 and 1."""
    if compiled.options.emit == "program":
        return compiled
    options = compiled.options.changed(emit=None)
    return _linked(compiled.design, compiled.block, options, compiled.board, compiled.command)


def _meets_goals(compiled: Compiled) -> bool:
    options = compiled.options
    floor = math.inf if options.min_snr == "max" else options.min_snr
    is_quiet = floor is None or compiled.noise.snr_db >= floor
    return is_quiet and compiled.cycles_per_sample <= (options.cycle_budget or math.inf)


def _searched(design: FilterDesign, options: Options, board: Board, command: str) -> Compiled:
    chip = profile(board)
    block = compile_filter(design, options, chip)
    compiled = _linked(design, block, options, board, command)
    if compiled.cycles_per_sample > (options.cycle_budget or math.inf):
        # A budget is for the code as it was asked for, so that is what must be priced.
        block = compile_filter(design, options, profile(board, options))
        return _linked(design, block, options, board, command)
    return compiled


def _transform(block: TransformBlock, options: Options, board: Board, command: str) -> Compiled:
    design = block.design
    compiled = _linked(design, block, options, board, command)
    frame, cycles = compiled.frame, compiled.cycles_per_sample
    if options.cycle_budget and cycles > options.cycle_budget:
        title = wording.title(design)
        raise RefusalError(wording.transform_too_slow(title, options.cycle_budget, cycles))
    if not (frame and isinstance(design, ConvolutionDesign)):
        return compiled
    taps, direct = len(design.taps), _direct_cycles(len(design.taps), board)
    even = _break_even(design, frame.cycles, board)
    slower = [wording.direct_form_is_faster(taps, direct)] * (direct <= cycles)
    return replace(
        compiled,
        frame=replace(frame, direct_cycles_per_sample=direct, break_even_taps=even),
        notices=(*compiled.notices, *slower),
    )


@cache
def _direct_cycles(taps: int, board: Board) -> float:
    """For the single-precision direct form, with no tap that it can skip."""
    dense = np.random.default_rng(0).uniform(0.5, 0.9, taps) / taps
    design = FilterDesign(Rational(tuple(dense.tolist())))
    options = Options(structure="direct", precision="single")
    return compile_design(design, options, board).cycles_per_sample


def _break_even(design: ConvolutionDesign, cycles_per_frame: int, board: Board) -> int | None:
    """Takes a frame to cost the same whatever the number of taps, as the FFTs are most of it."""
    length = design.length

    def wins(taps: int) -> bool:
        return cycles_per_frame / (2 * (length - taps + 1)) < _direct_cycles(taps, board)

    winner = next(filter(wins, (len(design.taps), length // 2, 3 * length // 4)), None)
    return bisect_left(range(winner), True, lo=1, key=wins) if winner else None


def _linked(design: Design, block: Block, options: Options, board: Board, command: str) -> Compiled:
    if isinstance(block, TransformBlock):
        path = Path((), block.frames)
        linked = link_frames(block.frames, block.design, options, board)
        frame, samples = FrameCost(int(linked.cycles), linked.style), block.design.frame_samples
        cycles, header = linked.cycles / samples, _transform_header(block, linked, command)
    else:
        path = Path((block.fixed,))
        linked = link_graph(block.fixed, options, board)
        frame, cycles, header = None, linked.cycles, _header(block, linked, command)
    if linked.memory.program_words > B0_AS_PROGRAM:
        raise RefusalError(no_program_memory(linked.memory.program_words))
    return Compiled(
        design=design,
        options=options,
        board=board,
        command=command,
        block=block,
        fixed=FixedSystem((path,)),
        listing=render(header, linked.ops),
        cycles_per_sample=cycles,
        memory=linked.memory,
        noise=block.predict_noise(),
        notices=tuple(block.notices),
        frame=frame,
    )


def _transform_header(block: TransformBlock, linked: Linked, command: str) -> list[str]:
    design, method = block.design, wording.method(block.structure, linked.style)
    return [
        *wrapped(f"{design.name}: {wording.title(design)} ({method}), for the TMS320C25"),
        f"Made by: {command}",
        "",
        *linked.usage,
        *wrapped(
            f"A frame in: {wording.reads(design)}.", f"A frame out: {wording.writes(design)}."
        ),
        f"{linked.cycles:,} cycles a frame.",
        *wrapped(*(f"Warning: {notice}" for notice in block.notices)),
    ]


def _header(block: FilterBlock, linked: Linked, command: str) -> list[str]:
    design, memory, noise = block.design, linked.memory, block.realisation.noise
    rate = f" at {design.fs:g} Hz" if design.fs else ""
    if design.up * design.down > 1:
        rate += f", resampled by {design.up}/{design.down}"
    multiplies = sum(len(node.products) + len(node.fine) for node in block.fixed.nodes)
    return [
        f"{design.name}{rate}, for the TMS320C25",
        f"Made by: {command}",
        "",
        *linked.usage,
        *wrapped(*block.reasons),
        f"{linked.cycles} cycles a sample; {multiplies} multiplies an output.",
        f"Words: {memory.program_words} of program, {memory.on_chip_words} of on-chip data, "
        f"{memory.external_words} of external data.",
        f"Predicted SNR {noise.snr_db:.1f} dB for white noise at 1/4 of full scale; "
        f"the 16-bit limit is {noise.limit_snr_db:.1f} dB.",
        *wrapped(*(f"Warning: {notice}" for notice in block.notices)),
    ]
