"""An FFT's code: read a frame, transform it, write it."""

from collections.abc import Collection, Sequence

from codegen.ir.frames import Fft, words_per_bin
from codegen.targets.c25.frames.finishing import finish
from codegen.targets.c25.frames.fitting import Writer, copies
from codegen.targets.c25.frames.parts import FrameCode, FrameWriter
from codegen.targets.c25.frames.passes import Passes, Routine
from codegen.targets.c25.ops import Address, Cell

_MOST_COPIES = 256


def fft_writer(ends: FrameWriter, plan: Fft, *, bit_reversed: bool) -> tuple[Passes, Writer]:
    # Code with a prefix may be moved by the assembler, which would not keep the frame aligned.
    bit_reversed &= not ends.prefix
    passes = Passes(ends, plan, aligned=bit_reversed)

    def write(straight: Collection[Routine], unroll: bool) -> FrameCode:
        code = ends.fresh()
        setup = code.begin_reading("Read a frame.")
        _transfer(code, passes, plan.input_order, True, bit_reversed, unroll)
        read = code.next_part()
        passes.write(code, straight, copies(unroll))
        runs, pool = passes.runs(sorted(plan.output_order)), passes.space.pool
        finish(code, plan.output, runs, pool, most_copies=copies(unroll), floating=plan.floating)
        work = code.next_part(code.sink)
        code.section("write", "Write the frame.")
        _transfer(code, passes, plan.output_order, False, bit_reversed, unroll)
        if plan.writes_exponent:
            if plan.output == "power":
                code.emit("LAC", "exponent", 1)
                code.emit("SACL", "exponent")
            code.give_word("exponent")
        written = code.cut()
        passes.write_subroutines(code, straight)
        return FrameCode(setup, read, work, written, code.cut() + code.tables, code.words)

    return passes, write


def _transfer(
    code: FrameWriter,
    passes: Passes,
    points: Sequence[int],
    inward: bool,
    bit_reversed: bool,
    unroll: bool,
) -> None:
    """Take or give `points`, in that order."""
    move = code.take if inward else code.give
    is_whole = inward or words_per_bin(passes.plan.output) == 2
    modes = ("*+", "*") if is_whole else ("*",)
    points, extra = points[: passes.plan.points], points[passes.plan.points :]
    if list(points) == sorted(points):
        if is_whole:
            (code.take_run if inward else code.give_run)(passes.cell(0), 2 * len(points))
        else:
            code.point(0, 2)
            code.give_run(passes.cell(0), len(points), "*0+")
    elif bit_reversed and _is_bit_reversal(points):
        code.point(0, len(points))
        for part in range(len(modes)):
            code.point(1 + 2 * part, code.cell("points", part))
        for _ in code.unrolled(len(points), _MOST_COPIES if unroll else 4):
            for part in range(len(modes)):
                move(1 + 2 * part, "*BR0+")
    elif unroll:
        for before, point in zip((None, *points), points, strict=False):
            if before is None or abs(distance := 2 * (point - before) - is_whole) > 0xFF:
                code.point(1, passes.cell(point))
            else:
                code.advance(1, distance)
            for mode in modes:
                move(1, mode)
    else:
        _by_table(code, [*map(passes.cell, points)], modes, inward)
    for name in ("last_re", "last_im")[: len(modes) * len(extra)]:
        (code.take_word if inward else code.give_word)(name)


def _by_table(code: FrameWriter, cells: Sequence[Cell], modes: Sequence[str], inward: bool) -> None:
    is_buffered = code.source if inward else code.sink  # which takes the accumulator
    code.emit("LALK", code.table([*map(Address, cells)]))
    code.targets[1] = cells[0]
    with code.loop(len(cells), 1):
        code.emit("TBLR", "pointer")
        code.emit("ADDK", 1)
        code.emit("LAR", "AR1", "pointer")
        if is_buffered:
            code.emit("SACL", "pointer")
        for mode in modes:
            (code.take if inward else code.give)(1, mode)
        if is_buffered:
            code.emit("LAC", "pointer")


def _is_bit_reversal(points: Sequence[int]) -> bool:
    bits = len(points).bit_length() - 1
    return list(points) == [int(f"{index:0{bits}b}"[::-1], 2) for index in range(1 << bits)]
