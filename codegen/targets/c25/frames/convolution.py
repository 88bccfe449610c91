"""The code for overlap-save.

The taps are real, so one complex FFT filters two blocks at once: the first as the real parts and
the second as the imaginary parts.
"""

from collections.abc import Collection

from codegen.ir.frames import OverlapSave
from codegen.targets.c25.frames import floating
from codegen.targets.c25.frames.fitting import Writer, copies
from codegen.targets.c25.frames.parts import FrameCode, FrameWriter
from codegen.targets.c25.frames.passes import Passes, Routine
from codegen.targets.c25.frames.scratch import take_buffer


def convolution_writer(ends: FrameWriter, plan: OverlapSave) -> tuple[Passes, Writer]:
    saved, hop, length = plan.saved, plan.words_in // 2, plan.fft.points
    passes = Passes(ends, plan.fft)
    take_buffer(ends, "signal", saved + 2 * hop, "the overlap, then two blocks")

    def write(straight: Collection[Routine], unroll: bool) -> FrameCode:
        code = ends.fresh()
        code.emit("ZAC", comment="silence came before the first frame")
        code.point(1, code.cell("signal"))
        code.repeat(saved, 1, "SACL", "*+")
        setup = code.begin_reading("Read two blocks, after the samples that were saved.")
        code.take_run(code.cell("signal", saved), 2 * hop)
        read = code.next_part()
        code.section("pack", "One block is the real parts, and the next is the imaginary parts.")
        code.point(0, 2)
        for part in (0, 1):
            code.point(1, code.cell("points", part))
            code.copy(code.cell("signal", part * hop), length, "*0+")
        code.heading("Save the overlap.")
        code.point(1, code.cell("signal"))
        code.copy(code.cell("signal", 2 * hop), saved)
        passes.write(code, straight, copies(unroll))
        code.section("rescale", "Undo the exponent, where circular convolution is right.")
        floating.to_fixed(code, passes.cell(saved), 2 * hop, copies(unroll))
        work = code.next_part(code.sink)
        code.section("write", "Write both blocks.")
        code.point(0, 2)
        for part in (0, 1):
            code.give_run(code.cell("points", 2 * saved + part), hop, "*0+")
        written = code.cut()
        passes.write_subroutines(code, straight)
        return FrameCode(setup, read, work, written, code.cut() + code.tables, code.words)

    return passes, write
