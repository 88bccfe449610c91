"""Goertzel's recursion for a few bins: s = x + 2 cos(w) s1 - s2, then X = exp(jw) s1 - s2.

The input is scaled for each bin so that no input can overflow its state. A double-precision value
is high * 65536 + low, with both words signed, so that each can go straight to the multiplier.
"""

import math
from dataclasses import dataclass

import numpy as np

from codegen.designs import Floats, GoertzelDesign
from codegen.targets.c25.code import Code
from codegen.transforms.fft import square
from codegen.transforms.noise import CONSTANTS
from codegen.transforms.program import Program
from codegen.transforms.scratch import INPUT_PORT, OUTPUT_PORT, start_from_reset
from simulator.errors import Dsp25Error

_PAGE = 6
_SHARED = ("one", "half", "pointer", "x", "low", "part", "re", "im")
_STATE = ("s1", "s2", "s1_low", "s2_low")  # DMOV moves s1 to s2
_CONSTANTS = ("c", "c_low")


@dataclass(frozen=True)
class _Bin:
    """2 cos(w) is held as minus its size, which reaches -2. The input goes in `shift` bits up.

    A real bin, 0 or N/2, needs no second pole: s = x + cos(w) s1.
    """

    number: int
    radians: float
    high: int
    low: int
    shift: int
    is_real: bool

    @property
    def subtracts(self) -> bool:
        return math.cos(self.radians) > 0

    @property
    def coefficient(self) -> float:
        return (self.high + self.low / 2**16) / 2**14 * (-1 if self.subtracts else 1)

    def word(self, name: str) -> str:
        return f"bin{self.number}_{name}"


def _impulse_response(coefficient: float, length: int) -> Floats:
    states = [0.0, 1.0]
    for _ in range(length - 1):
        states.append(coefficient * states[-1] - states[-2])
    return np.array(states[1:])


def _bins(design: GoertzelDesign) -> list[_Bin]:
    bins = []
    is_double = design.precision == "double"
    for number in design.bins:
        radians = 2 * math.pi * number / design.length
        stored = -abs(math.cos(radians)) * 2**15
        high = math.floor(stored + 0.5)
        low = min(round((stored - high) * 2**16), 0x7FFF) * is_double
        response = _impulse_response((high + low / 2**16) / 2**14, design.length)
        is_real = 2 * number % design.length == 0
        growth = 1.01 * max(0 if is_real else np.abs(response).sum(), design.length)
        # In units of a full-scale input at shift 0, a single-precision rounding adds up to 1.
        room = 2**16 / growth - (not is_double)
        if room < 1 and not is_double:
            raise Dsp25Error(
                f"bin {number} of {design.length} grows {growth:,.0f} times, which leaves nothing "
                "of a 16-bit state. Use double precision."
            )
        bins.append(_Bin(number, radians, high, low, math.floor(math.log2(room)), is_real))
    return bins


def strained_bins(design: GoertzelDesign) -> list[int]:
    """Bins whose states move so slowly that their rounding errors are not white."""
    return [b.number for b in _bins(design) if b.shift <= -4]


def goertzel_program(design: GoertzelDesign) -> Program:
    bins = _bins(design)
    is_double = design.precision == "double"
    state = _STATE if is_double else _STATE[:2]
    names = [*_SHARED, *(b.word(name) for b in bins for name in state)]
    names += [b.word(name) for b in bins for name in _CONSTANTS[: 1 + is_double]]
    address = {name: 128 * _PAGE + offset for offset, name in enumerate(names)}
    code = Code("frame")
    for name in names:
        code.define(name, address[name])
    start_from_reset(code, _PAGE)
    for b in bins:
        code.emit("LALK", b.high, comment=f"2 cos(w) = {b.coefficient:.4f}")
        code.emit("SACL", b.word("c"))
        if is_double:
            code.emit("LALK", b.low)
            code.emit("SACL", b.word("c_low"))
    code.heading("Clear the states.")
    code.label("frame")
    code.emit("ZAC")
    code.point(1, address[bins[0].word("s1")])
    code.repeat(len(state) * len(bins), 1, "SACL", "*+")
    _read_frame(code, design, bins)
    for b in bins:
        _finish(code, design, b)
        if design.power:
            square(code, address["re"], 1, 1)
        code.emit("OUT", "re", OUTPUT_PORT)
        code.emit("OUT", "im", OUTPUT_PORT)
    code.emit("B", "frame")
    return Program(
        text=code.text(),
        structure="goertzel",
        style="looped",
        frame_samples=design.length,
        words_in=design.length,
        words_out=2 * len(bins),
        on_chip_words=len(names),
        external_words=0,
    )


def _read_frame(code: Code, design: GoertzelDesign, bins: list[_Bin]) -> None:
    is_double = design.precision == "double"
    code.emit("SPM", int(not is_double))
    if not design.window.is_flat:
        code.emit("LALK", code.table(_window_words(design).astype(int).tolist()))
        code.emit("SACL", "pointer")
    with code.loop(design.length, 7):
        code.emit("IN", "x", INPUT_PORT)
        if not design.window.is_flat:
            code.emit("LAC", "pointer", comment="the window")
            code.emit("TBLR", "part")
            code.emit("ADDK", 1)
            code.emit("SACL", "pointer")
            code.emit("LT", "part")
            code.emit("MPY", "x")
            code.emit("LAC", "half")
            code.emit_times(1 + is_double, "APAC")
            code.emit("SACH", "x")
        for b in bins:
            code.comment(f"bin {b.number}")
            _step(code, b, is_double)


def _window_words(design: GoertzelDesign) -> Floats:
    return np.minimum(np.rint(design.window.weights(design.length) * 32768), 32767)


def _step(code: Code, b: _Bin, is_double: bool) -> None:
    _multiply(code, b, is_double)
    code.emit("LAC", "x", b.shift % 16)
    if b.shift < 0:
        code.emit("ADD", "one", 15)
        code.emit("SACH", "low")
        code.emit("LAC", "low")
    _add_feedback(code, b, is_double, 2)
    code.emit("DMOV", b.word("s1"))
    if is_double:
        code.emit("DMOV", b.word("s1_low"))
        code.emit("SACL", b.word("s1_low"))
    code.emit("ADD", "one", 15)
    code.emit("SACH", b.word("s1"))


def _multiply(code: Code, b: _Bin, is_double: bool) -> None:
    """Leave the high words' product in P, and the two cross products in `part`."""
    if b.is_real:
        return
    if not is_double:
        code.emit("LT", b.word("s1"))
        code.emit("MPY", b.word("c"))
        return
    code.emit("LT", b.word("s1_low"))
    code.emit("MPY", b.word("c"))
    code.emit("LTP", b.word("s1"))
    code.emit("MPY", b.word("c_low"))
    code.emit("MPYA", b.word("c"))
    code.emit("ADD", "half")
    code.emit("SACH", "part")


def _add_feedback(code: Code, b: _Bin, is_double: bool, cosines: int) -> None:
    """Add `cosines` times cos(w) s1, less s2. For a real bin, add cos(w) s1."""
    if b.is_real:
        code.emit("SUBH" if b.number else "ADDH", b.word("s1"))
        if is_double:
            code.emit("SUB" if b.number else "ADD", b.word("s1_low"))
        return
    code.emit("SUBH", b.word("s2"))
    if is_double:
        code.emit("SUB", b.word("s2_low"))
        code.emit("SUB" if b.subtracts else "ADD", "part", cosines)
    code.emit_times(cosines * (1 + is_double), "SPAC" if b.subtracts else "APAC")


def _finish(code: Code, design: GoertzelDesign, b: _Bin) -> None:
    is_double = design.precision == "double"
    factor = 2.0 ** (16 - b.shift) / design.length
    code.section(b.word("out"), f"Bin {b.number}: (cos(w) s1 - s2) / N, then sin(w) s1 / N.")
    code.emit("SPM", int(not is_double))
    _multiply(code, b, is_double)
    code.emit("ZAC")
    _add_feedback(code, b, is_double, 1)
    code.emit("SPM", 0)
    _store_scaled(code, factor, "re")
    code.emit("ZALH", b.word("s1"))
    if is_double:
        code.emit("ADD", b.word("s1_low"))
    _store_scaled(code, factor * math.sin(b.radians), "im")


def _factored(factor: float) -> tuple[int, int, int]:
    """`factor` as 2**shift * times * mantissa / 65536. The shift leaves a spare bit."""
    shift = max(0, math.floor(math.log2(factor)) - 1) if factor > 1 else 0
    times = int(factor / 2**shift / 0.4999) + 1
    return shift, times, round(factor / 2**shift / times * 2**16)


def _store_scaled(code: Code, factor: float, target: str) -> None:
    """Store the high word of the accumulator times `factor`, rounded and saturated."""
    shift, times, mantissa = _factored(factor)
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


def predict(design: GoertzelDesign, frames: Floats) -> dict[str, Floats]:
    """Each source's noise for each frame, as `noise.predict` gives it."""
    bins, length = _bins(design), design.length
    weights = design.window.weights(length)
    rounded_weights = weights if design.window.is_flat else _window_words(design) / 32768
    state_step = 4 if design.precision == "double" else 2**16
    errors, at_input = [], np.zeros(3)
    for b in bins:
        actual = ideal = np.exp(-1j * b.radians * np.arange(length))
        if not b.is_real:
            to_s1 = _impulse_response(b.coefficient, length)[::-1]
            actual = complex(b.coefficient / 2, math.sin(b.radians)) * to_s1 - np.append(
                to_s1[1:], 0
            )
        errors.append(frames @ (actual * rounded_weights - ideal * weights) / length)
        is_exact = b.is_real and design.precision == "double"
        steps = not design.window.is_flat, (b.shift < 0) / 2.0**b.shift, state_step / 2.0**b.shift
        at_input += np.square(steps) * (1, 1, not is_exact)
    # White noise at the input is spread over N bins of two words.
    spread = at_input / (2 * length * len(bins))
    powers = dict(zip(("window", "input scaling", "recursion"), spread, strict=True))
    powers["output"] = 1 - np.mean([b.is_real for b in bins]) / 2
    noise = {source: np.full(len(frames), power) for source, power in powers.items() if power}
    return noise | {CONSTANTS: 6 * np.mean(np.abs(errors) ** 2, axis=0)}
