"""Frame operations as instructions, for the linker."""

from codegen.designs import TransformDesign
from codegen.ir.frames import Frames, Goertzel, OverlapSave
from codegen.targets.c25.frames.convolution import convolution_writer
from codegen.targets.c25.frames.fft import fft_writer
from codegen.targets.c25.frames.fitting import fitted
from codegen.targets.c25.frames.goertzel import goertzel_code
from codegen.targets.c25.frames.parts import FrameCode, FrameWriter
from codegen.targets.c25.frames.scratch import take_buffer
from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import MOST_PASSES, Cell


def frame_code(
    frames: Frames,
    design: TransformDesign,
    memory: Allocator,
    *,
    prefix: str = "",
    source: Cell | None = None,
    sink: Cell | None = None,
    longest_repeat: int = MOST_PASSES,
    other_words: int = 0,
) -> FrameCode:
    """The design only says how to spend what `other_words` leave of program memory.

    Call this after other blocks have their data: it takes what is left of B2, and of the chip's
    RAM if that helps. With a `source`, enter `read` with AR2 at the frame's words, there or in
    memory as fast; likewise for `write` and a `sink`. With none, they use ports 0 and 1.
    An interrupt waits for `longest_repeat` passes of a block move, or for a butterfly's constants.
    The code changes every register, and calls one level deep.
    """
    ends = FrameWriter("frame", memory, prefix, longest_repeat)
    ends.source, ends.sink = source, sink
    if not isinstance(frames, OverlapSave) and frames.kept:
        ends.kept = frames.kept
        take_buffer(ends, "history", frames.kept + frames.words_in, "the latest samples")
    if isinstance(frames, Goertzel):
        return goertzel_code(ends, frames)
    if isinstance(frames, OverlapSave):
        return fitted(design, other_words, *convolution_writer(ends, frames))
    return fitted(design, other_words, *fft_writer(ends, frames, bit_reversed=design.bit_reversed))
