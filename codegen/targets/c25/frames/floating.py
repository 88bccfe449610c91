"""Block floating point: before each stage, the whole frame is shifted left as far as it goes.

Every stage then halves once more than its radix needs, which no input can overflow. Nothing here
branches on the data, so every frame takes the same time.
"""

from codegen.targets.c25.code import Code
from codegen.targets.c25.ops import Cell

WORDS = ("peak", "shift", "exponent")


def begin(code: Code, exponent: int) -> None:
    code.emit("LALK", exponent, comment="what the stages will divide by")
    code.emit("SACL", "exponent")
    _clear_peak(code)


def _clear_peak(code: Code) -> None:
    code.emit("LACK", 1, comment="so that silence has a shift too")
    code.emit("SACL", "peak")


def scan(code: Code, address: Cell, count: int, copies: int) -> None:
    code.section("scan", "The top set bit of x XOR 2x is the top bit of x that is not a sign bit.")
    code.point(1, address)
    for _ in code.unrolled(count, copies):
        code.through(1, "LAC", "*", 1)
        code.through(1, "XOR", "*+")
        code.emit("OR", "peak")
        code.emit("SACL", "peak")


def choose_shift(code: Code) -> None:
    code.section("measure", "Count the sign bits that every word can spare.")
    code.point(1, -15)
    code.emit("ZALS", "peak")
    code.repeat(30, 1, "NORM", "*+")
    code.emit("SAR", "AR1", "shift")
    code.emit("LAC", "exponent")
    code.emit("SUB", "shift")
    code.emit("SACL", "exponent")
    _clear_peak(code)


def shift_left(code: Code, address: Cell, count: int, copies: int) -> None:
    code.section("normalise", "Shift them out.")
    code.emit("LT", "shift")
    code.point(1, address)
    for _ in code.unrolled(count, copies):
        code.through(1, "LACT", "*")
        code.through(1, "SACL", "*+")


def to_fixed(code: Code, address: Cell, count: int, copies: int) -> None:
    """Multiply words by 2**exponent: a rounded shift right, then a saturating shift left."""
    _hold_shift(code, 15)
    code.point(1, address)
    for _ in code.unrolled(count, copies):
        code.emit("LAC", "one", 15)
        code.through(1, "ADDT", "*")
        code.through(1, "ADDT", "*")
        code.through(1, "SACH", "*+")
    _hold_shift(code, 0)
    code.point(1, address)
    for _ in code.unrolled(count, copies):
        code.through(1, "LACT", "*")
        code.emit("ADDH", "half", comment="push against the top of the accumulator")
        code.emit("ADD", "one", 15)
        code.emit("SUBH", "half")
        code.emit("SUBH", "one")
        code.emit("SUBH", "half", comment="and against the bottom")
        code.emit("ADD", "one", 15)
        code.through(1, "SACL", "*+")


def _hold_shift(code: Code, bias: int) -> None:
    code.comment(f"T = exponent + {bias}, kept from 0 to 15: (|x| - |x - 15| + 15) / 2.")
    code.emit("LAC", "exponent")
    code.emit("ADLK", bias - 15)
    code.emit("ABS")
    code.emit("SACL", "shift")
    code.emit("LAC", "exponent")
    code.emit("ADDK", bias)
    code.emit("ABS")
    code.emit("SUB", "shift")
    code.emit("ADDK", 15)
    code.emit("SFR")
    code.emit("SACL", "shift")
    code.emit("LT", "shift")
