"""The compiler's front door: choose each block's arithmetic, then link the blocks."""

from __future__ import annotations

import math
from dataclasses import replace

from codegen.compiled import Block, Compiled
from codegen.designs import FilterDesign
from codegen.filters import reasons
from codegen.filters.choice import Choice
from codegen.filters.compiler import compile_filter, restore_filter
from codegen.notices import RefusalError, error
from codegen.options import NO_OPTIONS, Options
from codegen.targets.c25.link import Linked, link_graph, profile
from codegen.targets.c25.text import render, wrapped
from simulator.board import DEFAULT_BOARD, Board
from simulator.memory import B0_AS_PROGRAM


@error
def no_program_memory(words: int) -> str:
    return (
        f"The code needs {words} words of program memory, and the chip has room for "
        f"{B0_AS_PROGRAM}. Shorten the filter, or use --precision single."
    )


def compile_design(
    design: FilterDesign,
    options: Options = NO_OPTIONS,
    board: Board = DEFAULT_BOARD,
    *,
    saved: Choice | None = None,
    command: str = "dsp25",
) -> Compiled:
    """A `saved` choice is used, without a search, unless the options ask for something else."""
    if saved and saved.agrees_with(options):
        block = restore_filter(design, saved, profile(board))
        restored = _linked(design, (block,), options, board, command)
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
    return _linked(compiled.design, compiled.blocks, options, compiled.board, compiled.command)


def _meets_goals(compiled: Compiled) -> bool:
    options = compiled.options
    floor = math.inf if options.min_snr == "max" else options.min_snr
    is_quiet = floor is None or compiled.noise.snr_db >= floor
    return is_quiet and compiled.cycles_per_sample <= (options.cycle_budget or math.inf)


def _searched(design: FilterDesign, options: Options, board: Board, command: str) -> Compiled:
    chip = profile(board)
    block = compile_filter(design, options, chip)
    compiled = _linked(design, (block,), options, board, command)
    if compiled.cycles_per_sample > (options.cycle_budget or math.inf):
        # A budget is for the code as it was asked for, so that is what must be priced.
        block = compile_filter(design, options, profile(board, options))
        return _linked(design, (block,), options, board, command)
    return compiled


def _linked(
    design: FilterDesign, blocks: tuple[Block, ...], options: Options, board: Board, command: str
) -> Compiled:
    (block,) = blocks
    linked = link_graph(block.fixed, options, board)
    if linked.memory.program_words > B0_AS_PROGRAM:
        raise RefusalError(no_program_memory(linked.memory.program_words))
    return Compiled(
        design=design,
        options=options,
        board=board,
        command=command,
        blocks=blocks,
        listing=render(_header(block, linked, command), linked.ops),
        cycles_per_sample=linked.cycles,
        memory=linked.memory,
        noise=block.predict_noise(),
        notices=block.notices,
    )


def _header(block: Block, linked: Linked, command: str) -> list[str]:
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
