"""The FFT program: read a frame, transform it, write it."""

from collections.abc import Collection, Sequence
from functools import partial

from codegen.designs import ON_CHIP_POINTS, FftDesign
from codegen.targets.c25.code import Code
from codegen.transforms.passes import Passes, Routine, runs_of
from codegen.transforms.plan import Plan
from codegen.transforms.program import Program, copies, fitted
from codegen.transforms.scratch import INPUT_PORT, OUTPUT_PORT, start_from_reset


def fft_program(design: FftDesign, plan: Plan) -> Program:
    passes = Passes(plan)
    text, style = fitted(design, passes, partial(_write, design, passes))
    return Program(
        text=text,
        structure=plan.structure,
        style=style,
        frame_samples=design.length,
        words_in=2 * plan.points,
        words_out=2 * len(plan.output_order) + plan.floating,
        on_chip_words=passes.on_chip_words,
        external_words=passes.external_words,
    )


def _write(design: FftDesign, passes: Passes, straight: Collection[Routine], unroll: bool) -> Code:
    plan = passes.plan
    inputs, outputs = ([*map(passes.address, o)] for o in (plan.input_order, plan.output_order))
    code = Code("frame")
    start_from_reset(code)
    code.heading("Read a frame.")
    code.label("frame")
    _transfer(code, "IN", inputs, design.bit_reversed, unroll)
    passes.write(code, straight, copies(unroll))
    if design.power:
        code.section("square", "Square the bins.")
        for address, count in runs_of(sorted(outputs), 2):
            square(code, address, count, copies(unroll))
    code.section("write", "Write the frame.")
    _transfer(code, "OUT", outputs, design.bit_reversed, unroll)
    if plan.floating:
        if design.power:
            code.emit("LAC", "exponent", 1)
            code.emit("SACL", "exponent")
        code.emit("OUT", "exponent", OUTPUT_PORT)
    code.emit("B", "frame")
    return passes.completed(code, straight)


def square(code: Code, address: int, points: int, most_copies: int) -> None:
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
    code: Code, mnemonic: str, addresses: Sequence[int], bit_reversed: bool, unroll: bool
) -> None:
    """Move the points at `addresses`, in that order, through a port."""
    port = INPUT_PORT if mnemonic == "IN" else OUTPUT_PORT
    runs = list(runs_of(addresses, 2))
    if len(runs) <= 2:
        for address, count in runs:
            code.point(1, address)
            code.repeat(2 * count, 1, mnemonic, "*+", port)
    elif bit_reversed and _is_bit_reversal(addresses):
        code.point(0, len(addresses))
        code.point(1, addresses[0])
        code.point(2, addresses[0] + 1)
        for _ in code.unrolled(len(addresses), ON_CHIP_POINTS if unroll else 4):
            code.through(1, mnemonic, "*BR0+", port)
            code.through(2, mnemonic, "*BR0+", port)
    elif unroll:
        for before, address in zip((None, *addresses), addresses, strict=False):
            if before is None or abs(address - before - 1) > 0xFF:
                code.point(1, address)
            else:
                code.advance(1, address - before - 1)
            code.through(1, mnemonic, "*+", port)
            code.through(1, mnemonic, "*", port)
    else:
        code.emit("LALK", code.table(addresses))
        with code.loop(len(addresses), 1):
            code.emit("TBLR", "pointer")
            code.emit("ADDK", 1)
            code.emit("LAR", "AR1", "pointer")
            code.through(1, mnemonic, "*+", port)
            code.through(1, mnemonic, "*", port)


def _is_bit_reversal(addresses: Sequence[int]) -> bool:
    bits = len(addresses).bit_length() - 1
    mirrored = (int(f"{index:0{bits}b}"[::-1], 2) for index in range(1 << bits))
    return list(addresses) == [addresses[0] + 2 * point for point in mirrored]
