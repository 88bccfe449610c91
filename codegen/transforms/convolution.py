"""The overlap-save program.

The taps are real, so one complex FFT filters two blocks at once: the first as the real parts and
the second as the imaginary parts.
"""

from collections.abc import Collection
from functools import partial

import numpy as np

from codegen.designs import ConvolutionDesign, Floats
from codegen.targets.c25.code import Code
from codegen.transforms import floating, noise
from codegen.transforms.passes import EXTERNAL, Passes, Routine
from codegen.transforms.plan import Plan
from codegen.transforms.program import Program, copies, fitted
from codegen.transforms.scratch import INPUT_PORT, OUTPUT_PORT, start_from_reset


def convolution_program(design: ConvolutionDesign, plan: Plan) -> Program:
    passes = Passes(plan)
    text, style = fitted(design, passes, partial(_write, design, passes))
    frame = 2 * design.hop
    return Program(
        text=text,
        structure=plan.structure,
        style=style,
        frame_samples=frame,
        words_in=frame,
        words_out=frame,
        on_chip_words=passes.on_chip_words,
        external_words=passes.external_words + design.length + design.hop,
    )


def predict(design: ConvolutionDesign, plan: Plan, frames: Floats) -> dict[str, Floats]:
    """Each source's noise for each frame, as `noise.predict` gives it."""
    signal = np.concatenate([np.zeros(len(design.taps) - 1), frames.ravel()])
    blocks = np.lib.stride_tricks.sliding_window_view(signal, design.length)[:: design.hop]
    packed = np.stack([blocks[0::2], blocks[1::2]], axis=-1).reshape(len(frames), -1)
    return noise.predict(plan, packed) | {"output": np.ones(len(frames))}


def _write(
    design: ConvolutionDesign, passes: Passes, straight: Collection[Routine], unroll: bool
) -> Code:
    saved, hop = len(design.taps) - 1, design.hop
    signal = passes.home + 2 * design.length if passes.staged else EXTERNAL
    valid = passes.address(saved)
    code = Code("frame")
    start_from_reset(code)
    code.emit("ZAC", comment="silence came before the first frame")
    code.point(1, signal)
    code.repeat(saved, 1, "SACL", "*+")
    code.heading("Read two blocks, after the samples that were saved.")
    code.label("frame")
    code.point(1, signal + saved)
    code.repeat(2 * hop, 1, "IN", "*+", INPUT_PORT)
    code.section("pack", "One block is the real parts, and the next is the imaginary parts.")
    code.point(0, 2)
    for part in (0, 1):
        code.point(1, passes.home + part)
        code.copy(signal + part * hop, design.length, "*0+")
    code.heading("Save the overlap.")
    code.point(1, signal)
    code.copy(signal + 2 * hop, saved)
    passes.write(code, straight, copies(unroll))
    code.section(
        "rescale", "Undo the block exponent, in the points that circular convolution left right."
    )
    floating.to_fixed(code, valid, 2 * hop, copies(unroll))
    code.section("write", "Write both blocks.")
    code.point(0, 2)
    for part in (0, 1):
        code.point(1, valid + part)
        code.repeat(hop, 1, "OUT", "*0+", OUTPUT_PORT)
    code.emit("B", "frame")
    return passes.completed(code, straight)
