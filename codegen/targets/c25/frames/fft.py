"""An FFT's code: read a frame, transform it, write it."""

from collections.abc import Collection, Sequence

from codegen.ir.frames import Fft
from codegen.targets.c25.code import Code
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
        setup = code.next_part(code.source, runs_on=False)
        code.section("read", "Read a frame.")
        _transfer(code, passes, plan.input_order, True, bit_reversed, unroll)
        read = code.next_part()
        passes.write(code, straight, copies(unroll))
        if plan.output == "power":
            code.section("square", "Square the bins.")
            for first, count in passes.runs(sorted(plan.output_order)):
                square(code, first, count, copies(unroll))
        work = code.next_part(code.sink)
        code.section("write", "Write the frame.")
        _transfer(code, passes, plan.output_order, False, bit_reversed, unroll)
        if plan.floating:
            if plan.output == "power":
                code.emit("LAC", "exponent", 1)
                code.emit("SACL", "exponent")
            code.give_word("exponent")
        written = code.cut()
        passes.write_subroutines(code, straight)
        return FrameCode(setup, read, work, written, code.cut() + code.tables, code.words)

    return passes, write


def square(code: Code, address: Cell, points: int, most_copies: int) -> None:
    """Replace each point by its power: 32 bits with 30 of fraction, high word first."""
    code.emit("SPM", 0)
    code.point(1, address)
    for _ in code.unrolled(points, most_copies):
        code.through(1, "LT", "*")
        code.through(1, "MPY", "*+")
        code.emit("ZAC")
        code.through(1, "SQRA", "*-")
        code.emit("APAC")
        code.through(1, "SACH", "*+")
        code.through(1, "SACL", "*+")


def _transfer(
    code: FrameWriter,
    passes: Passes,
    points: Sequence[int],
    inward: bool,
    bit_reversed: bool,
    unroll: bool,
) -> None:
    """Take or give `points`, in that order."""
    move, runs = code.take if inward else code.give, passes.runs(points)
    if len(runs) <= 2:
        for first, count in runs:
            (code.take_run if inward else code.give_run)(first, 2 * count)
    elif bit_reversed and _is_bit_reversal(points):
        code.point(0, len(points))
        code.point(1, code.cell("points"))
        code.point(3, code.cell("points", 1))
        for _ in code.unrolled(len(points), _MOST_COPIES if unroll else 4):
            move(1, "*BR0+")
            move(3, "*BR0+")
    elif unroll:
        for before, point in zip((None, *points), points, strict=False):
            if before is None or abs(2 * (point - before) - 1) > 0xFF:
                code.point(1, passes.cell(point))
            else:
                code.advance(1, 2 * (point - before) - 1)
            move(1, "*+")
            move(1, "*")
    else:
        is_buffered = code.source if inward else code.sink  # which takes the accumulator
        code.emit("LALK", code.table([Address(passes.cell(point)) for point in points]))
        code.targets[1] = passes.cell(0)
        with code.loop(len(points), 1):
            code.emit("TBLR", "pointer")
            code.emit("ADDK", 1)
            code.emit("LAR", "AR1", "pointer")
            if is_buffered:
                code.emit("SACL", "pointer")
            move(1, "*+")
            move(1, "*")
            if is_buffered:
                code.emit("LAC", "pointer")


def _is_bit_reversal(points: Sequence[int]) -> bool:
    bits = len(points).bit_length() - 1
    return list(points) == [int(f"{index:0{bits}b}"[::-1], 2) for index in range(1 << bits)]
