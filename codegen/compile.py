"""The compiler's front door: choose each block's arithmetic, then link the blocks."""

from __future__ import annotations

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from codegen.analysis.bounds.proof import PATIENT, QUICK, Bounds, prove_system
from codegen.compiled import Block, Compiled, FrameCost
from codegen.designs import (
    ConvolutionDesign,
    Design,
    FilterDesign,
    Output,
    Rational,
    SystemDesign,
    TransformDesign,
)
from codegen.filters import reasons
from codegen.filters.choice import Choice
from codegen.filters.compiler import compile_filter, restore_filter
from codegen.filters.guarantee import Guarantee
from codegen.headers import header
from codegen.ir.system import FixedSystem, Path
from codegen.notices import Notice, RefusalError, error
from codegen.options import NO_OPTIONS, Options
from codegen.systems.block import SystemBlock
from codegen.systems.choice import SystemChoice
from codegen.systems.compiler import compile_system, restore_system
from codegen.targets.c25.frames.fitting import too_long_looped, too_long_straight
from codegen.targets.c25.link import Linked, link, profile
from codegen.targets.c25.memory import no_data_memory
from codegen.targets.c25.text import render
from codegen.targets.profile import Profile
from codegen.transforms import wording
from codegen.transforms.block import TransformBlock, compile_transform
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error
from simulator.memory import B0_AS_PROGRAM


@error
def no_program_memory(words: int) -> str:
    return (
        f"The code needs {words} words of program memory, and the chip has room for "
        f"{B0_AS_PROGRAM}. Shorten the filter, or use --precision single."
    )


@error
def too_big(cause: Notice, largest: str) -> str:
    return f"{cause} The largest block is {largest}."


@error
def too_big_for_c(cause: Notice) -> str:
    return f"The C is a copy of a C25 program, and this one does not fit that chip. {cause}"


_TOO_BIG = (no_program_memory, no_data_memory, too_long_looped, too_long_straight)


def compile_design(
    design: Design,
    options: Options = NO_OPTIONS,
    board: Board = DEFAULT_BOARD,
    *,
    saved: Choice | SystemChoice | None = None,
    command: str = "dsp25",
) -> Compiled:
    """A `saved` choice is used, without a search, unless the options ask for something else."""
    chip = profile(board)
    is_overlap_save = isinstance(design, FilterDesign) and options.structure == "overlap-save"
    if not isinstance(design, SystemDesign) and (
        is_overlap_save or isinstance(design, TransformDesign)
    ):
        return _transform(compile_transform(design, options, chip), options, board, command)
    if saved is not None and (block := _restored(design, saved, options, chip)):
        restored = _linked(block.design, block, options, board, command)
        if _meets_goals(restored):
            return restored
    if isinstance(design, SystemDesign):
        system = compile_system(design, options, chip, lambda b: _link(b, options, board)[1].cycles)
        compiled = _linked(system.design, system, options, board, command)
    else:
        assert isinstance(design, FilterDesign)
        compiled = _searched(design, options, board, command)
    unused = [] if saved is None else [reasons.saved_realisation_unused()]
    return replace(compiled, notices=(*compiled.notices, *unused))


def _restored(
    design: Design, saved: Choice | SystemChoice, options: Options, chip: Profile
) -> Block | None:
    if isinstance(design, FilterDesign) and isinstance(saved, Choice):
        return restore_filter(design, saved, chip) if saved.agrees_with(options) else None
    if isinstance(design, SystemDesign) and not isinstance(saved, Choice):
        return restore_system(design, saved, options, chip)
    raise Dsp25Error("The saved realisation is not for this kind of design. Save it again.")


def as_program(compiled: Compiled) -> Compiled:
    """The same arithmetic as a program that polls ports 0 and 1."""
    return compiled if compiled.options.emit == "program" else relinked(compiled, emit=None)


def relinked(compiled: Compiled, **changes: object) -> Compiled:
    """The same arithmetic, laid out with other options."""
    options = compiled.options.changed(**changes)
    return _linked(compiled.design, compiled.block, options, compiled.board, compiled.command)


def _meets_goals(compiled: Compiled) -> bool:
    options = compiled.options
    floor = math.inf if options.min_snr == "max" else options.min_snr
    is_quiet = floor is None or compiled.noise.snr_db >= floor
    is_proved = Guarantee.asked(options).is_kept(compiled.bounds)
    return (
        is_quiet and is_proved and compiled.cycles_per_sample <= (options.cycle_budget or math.inf)
    )


def _searched(design: FilterDesign, options: Options, board: Board, command: str) -> Compiled:
    chip = profile(board)
    block = compile_filter(design, options, chip)
    compiled = _linked(design, block, options, board, command)
    if compiled.cycles_per_sample > (options.cycle_budget or math.inf):
        # A budget is for the code as it was asked for, so that is what must be priced.
        block = compile_filter(design, options, profile(board, options))
        return _linked(design, block, options, board, command)
    is_late = compiled.cycles_per_sample > _cycles_available(board, design.fs)
    if is_late and block.reasons[-1].kind is reasons.exact_cic:
        with suppress(RefusalError):
            return _as_taps_if_that_fits(design, compiled)
    return compiled


def _as_taps_if_that_fits(design: FilterDesign, exact: Compiled) -> Compiled:
    options, board = exact.options, exact.board
    block = compile_filter(design, options.changed(structure="polyphase"), profile(board))
    why = reasons.exact_cic_too_slow(exact.cycles_per_sample)
    block = replace(block, reasons=(*block.reasons[:-1], why))
    taps = _linked(design, block, options, board, exact.command)
    return taps if taps.cycles_per_sample <= _cycles_available(board, design.fs) else exact


def _cycles_available(board: Board, fs: float | None, words: float = 1) -> float:
    """For each word, where a sample has so many."""
    return round(board.cycles_per_second / (fs * words), 9) if fs else math.inf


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
    fixed, linked = _link(block, options, board)
    cycles, frame, parts = linked.cycles, None, {}
    if linked.frame_cycles:
        frame = FrameCost(linked.frame_cycles, linked.style)
    if isinstance(block, TransformBlock):
        cycles *= block.frames.words_in / block.design.frame_samples
        if options.emit == "program":
            cycles = linked.frame_cycles / block.design.frame_samples
    elif isinstance(block, SystemBlock):
        by_tag = linked.cycles_by_block
        parts = {p.place: sum(by_tag.get(tag, 0.0) for tag in p.tags) for p in block.parts}
    bounds = _bounds(block, fixed, options)
    return Compiled(
        design=design,
        options=options,
        board=board,
        command=command,
        block=block,
        fixed=replace(fixed, lag=linked.lag),
        listing=render(header(block, linked, bounds, command), linked.ops),
        cycles_per_sample=cycles if isinstance(cycles, int) else round(cycles, 9),
        memory=linked.memory,
        noise=block.predict_noise(),
        bounds=bounds,
        notices=tuple(block.notices),
        frame=frame,
        cycles_by_part=parts,
    )


def _bounds(block: Block, fixed: FixedSystem, options: Options) -> Bounds:
    if isinstance(block, TransformBlock):
        return prove_system(fixed, SystemDesign((Output((), block.design),)))
    if isinstance(block, SystemBlock):
        design, firsts = block.design, [own for route in block.routes for own in route.filters[:1]]
    else:
        design, firsts = SystemDesign((Output((block.design,)),)), [block]
    peak = min((first.choice.input_peak for first in firsts), default=1.0)
    # Triple precision was chosen for its bound, even if this is a saved copy.
    is_wanted = options.wants_proof or any(g.helpers for p in fixed.paths for g in p.graphs)
    return prove_system(fixed, design, peak, PATIENT if is_wanted else QUICK)


def _link(block: Block, options: Options, board: Board) -> tuple[FixedSystem, Linked]:
    transforms, words = [], 1.0
    if isinstance(block, SystemBlock):
        fixed, words = block.fixed, block.design.channels
        transforms = [route.transform.design for route in block.routes if route.transform]
    elif isinstance(block, TransformBlock):
        fixed, transforms = FixedSystem((Path((), block.frames),)), [block.design]
        words = block.frames.words_in / block.design.frame_samples
    else:
        fixed = FixedSystem((Path((block.fixed,)),))
    fs, is_system = block.design.fs, isinstance(block, SystemBlock)
    limits = [_cycles_available(board, fs, words)] if fs else []
    limits += [options.cycle_budget] if options.cycle_budget and is_system else []
    try:
        linked = link(
            fixed, transforms, options, board, min(limits, default=None), is_system=is_system
        )
        if linked.memory.program_words > B0_AS_PROGRAM:
            raise RefusalError(no_program_memory(linked.memory.program_words))
    except RefusalError as refusal:
        notice = refusal.notice
        if notice.kind not in _TOO_BIG:
            raise
        if isinstance(block, SystemBlock):
            notice = too_big(notice, block.largest.place)
        raise RefusalError(too_big_for_c(notice) if options.target == "c" else notice) from None
    return fixed, linked
