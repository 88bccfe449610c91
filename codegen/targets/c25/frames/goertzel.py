"""Goertzel's recursions, with every state and constant on one data page."""

from codegen.ir.frames import Bin, Goertzel, Scale, words_per_bin
from codegen.targets.c25.code import Code
from codegen.targets.c25.frames.finishing import finish
from codegen.targets.c25.frames.parts import FrameCode, FrameWriter
from codegen.targets.c25.frames.scratch import take_page

_SPARE = ("x", "low", "part", "pointer")  # free once a bin is known
_STATE = ("s1", "s2", "s1_low", "s2_low")  # DMOV moves s1 to s2
_CONSTANTS = ("c", "c_low")


def _word(b: Bin, name: str) -> str:
    return f"bin{b.number}_{name}"


def goertzel_code(ends: FrameWriter, plan: Goertzel) -> FrameCode:
    bins, is_double = plan.bins, plan.is_double
    state = _STATE if is_double else _STATE[:2]
    names = ["x", "low", "part", "re", "im", *(_word(b, name) for b in bins for name in state)]
    names += [_word(b, name) for b in bins for name in _CONSTANTS[: 1 + is_double]]
    take_page(ends, names, "chip")  # DMOV works nowhere else
    code = ends.fresh()
    for b in bins:
        code.emit("LALK", b.high, comment=f"2 cos(w) = {b.coefficient:.4f}")
        code.emit("SACL", _word(b, "c"))
        if is_double:
            code.emit("LALK", b.low)
            code.emit("SACL", _word(b, "c_low"))
    setup = code.begin_reading("Clear the states, and run each sample through them.")
    code.emit("ZAC")
    code.point(1, code.cell(_word(bins[0], "s1")))
    code.repeat(len(state) * len(bins), 1, "SACL", "*+")
    _read_frame(code, plan)
    read = code.next_part(code.sink)
    for b in bins:
        _scale(code, plan, b)
        finish(code, plan.output, [(code.cell("re"), 1)], [*_SPARE, _word(b, "s1")])
        for name in ("re", "im")[: words_per_bin(plan.output)]:
            code.give_word(name)
    return FrameCode(setup, read, [], code.cut(), code.tables, code.words)


def _read_frame(code: FrameWriter, plan: Goertzel) -> None:
    is_double = plan.is_double
    code.emit("SPM", int(not is_double))
    if plan.window:
        code.emit("LALK", code.table(plan.window))
        code.emit("SACL", "pointer")
    with code.loop(plan.length, 7):
        code.take_word("x")
        if plan.window:
            code.emit("LAC", "pointer", comment="the window")
            code.emit("TBLR", "part")
            code.emit("ADDK", 1)
            code.emit("SACL", "pointer")
            code.emit("LT", "part")
            code.emit("MPY", "x")
            code.emit("LAC", "half")
            code.emit_times(1 + is_double, "APAC")
            code.emit("SACH", "x")
        for b in plan.bins:
            code.comment(f"bin {b.number}")
            _step(code, b, is_double)


def _step(code: Code, b: Bin, is_double: bool) -> None:
    _multiply(code, b, is_double)
    code.emit("LAC", "x", b.shift % 16)
    if b.shift < 0:
        code.emit("ADD", "one", 15)
        code.emit("SACH", "low")
        code.emit("LAC", "low")
    _add_feedback(code, b, is_double, 2)
    code.emit("DMOV", _word(b, "s1"))
    if is_double:
        code.emit("DMOV", _word(b, "s1_low"))
        code.emit("SACL", _word(b, "s1_low"))
    code.emit("ADD", "one", 15)
    code.emit("SACH", _word(b, "s1"))


def _multiply(code: Code, b: Bin, is_double: bool) -> None:
    """Leave the high words' product in P, and the two cross products in `part`."""
    if b.is_real:
        return
    if not is_double:
        code.emit("LT", _word(b, "s1"))
        code.emit("MPY", _word(b, "c"))
        return
    code.emit("LT", _word(b, "s1_low"))
    code.emit("MPY", _word(b, "c"))
    code.emit("LTP", _word(b, "s1"))
    code.emit("MPY", _word(b, "c_low"))
    code.emit("MPYA", _word(b, "c"))
    code.emit("ADD", "half")
    code.emit("SACH", "part")


def _add_feedback(code: Code, b: Bin, is_double: bool, cosines: int) -> None:
    """Add `cosines` times cos(w) s1, less s2. For a real bin, add cos(w) s1."""
    if b.is_real:
        code.emit("SUBH" if b.number else "ADDH", _word(b, "s1"))
        if is_double:
            code.emit("SUB" if b.number else "ADD", _word(b, "s1_low"))
        return
    code.emit("SUBH", _word(b, "s2"))
    if is_double:
        code.emit("SUB", _word(b, "s2_low"))
        code.emit("SUB" if b.sign < 0 else "ADD", "part", cosines)
    code.emit_times(cosines * (1 + is_double), "SPAC" if b.sign < 0 else "APAC")


def _scale(code: Code, plan: Goertzel, b: Bin) -> None:
    is_double = plan.is_double
    code.section(_word(b, "out"), f"Bin {b.number}: (cos(w) s1 - s2) / N, then sin(w) s1 / N.")
    code.emit("SPM", int(not is_double))
    _multiply(code, b, is_double)
    code.emit("ZAC")
    _add_feedback(code, b, is_double, 1)
    code.emit("SPM", 0)
    _store_scaled(code, b.scales[0], "re")
    code.emit("ZALH", _word(b, "s1"))
    if is_double:
        code.emit("ADD", _word(b, "s1_low"))
    _store_scaled(code, b.scales[1], "im")


def _store_scaled(code: Code, scale: Scale, target: str) -> None:
    """Store the high word of the accumulator times `scale`, rounded and saturated."""
    shift, times, mantissa = scale
    code.emit_times(shift, "SFL")
    code.emit("SACL", "low")
    code.emit("ADD", "one", 15)
    code.emit("SACH", target)
    code.emit("LALK", mantissa)
    code.emit("SACL", "part")
    code.emit("LT", "part")
    code.emit("MPY", "low")
    code.emit("SPH", "low")
    code.emit("MPY", target)
    code.emit("LAC", "half")
    code.emit_times(times, "ADD", "low")
    code.emit_times(times, "APAC")
    code.emit("SACH", target)
