"""Turns bins into the form that was asked for, in place and with no branch."""

from collections.abc import Sequence

from codegen.ir.frames import DECIBEL_CURVE, MAGNITUDE_CURVE, MOST_OCTAVES, OCTAVE, PHASE_CURVE
from codegen.targets.c25.code import Code
from codegen.targets.c25.ops import Cell

WORDS = 5  # of scratch


def finish(
    code: Code,
    output: str,
    runs: Sequence[tuple[Cell, int]],
    scratch: Sequence[str],
    *,
    most_copies: int = 1,
    floating: bool = False,
) -> None:
    """For each run of points. A result of one word takes the place of the real part."""
    if output == "complex":
        return
    code.section(output, f"From each bin to its {output}.")
    code.emit("SPM", 0)
    for first, count in runs:
        code.point(1, first)
        for _ in code.unrolled(count, most_copies if output == "power" else 1):
            if output == "power":
                _square(code)
            elif output == "decibels":
                _decibels(code, *scratch[:3], floating=floating)
            else:
                _polar(code, output, *scratch[:WORDS])


def _square(code: Code) -> None:
    """32 bits with 30 of fraction, high word first."""
    code.through(1, "LT", "*")
    code.through(1, "MPY", "*+")
    code.emit("ZAC")
    code.through(1, "SQRA", "*-")
    code.emit("APAC")
    code.through(1, "SACH", "*+")
    code.through(1, "SACL", "*+")


def _curve(code: Code, coefficients: Sequence[int], w: str, y: str) -> None:
    code.emit("LT", w, comment="a polynomial, by Horner's rule")
    code.emit("MPYK", coefficients[0])
    for index, coefficient in enumerate(coefficients[1:]):
        if index:
            code.emit("MPY", y)
        code.emit("LALK", coefficient, 15)
        code.emit("APAC")
        code.emit("SACH", y, 1)


def _polar(code: Code, output: str, large: str, small: str, swapped: str, t: str, w: str) -> None:
    for word, mode in ((large, "*+"), (small, "*-")):
        code.through(1, "ZALH", mode)
        code.emit("ABS")
        code.emit("SACH", word)
    code.emit("LAC", large, comment="exchange the two sizes if the second is larger")
    code.emit("SUB", small)
    code.emit("SACH", swapped)
    code.emit("AND", swapped)
    code.emit("SACL", t)
    code.emit("ADD", small)
    code.emit("SACL", small)
    code.emit("LAC", large)
    code.emit("SUB", t)
    code.emit("SACL", large)
    if output == "phase":
        code.emit("SUBK", 1, comment="at least 1, so that 0 has an angle of 0")
        code.emit("SACH", t)
        code.emit("SUB", t)
        code.emit("ADDK", 1)
        code.emit("SACL", large)
    code.emit("SFR", comment="t = small / large, rounded")
    code.emit("ADD", small, 15)
    code.emit("SUBC", large, passes=16)
    code.emit("SACL", t)
    code.emit("LAC", "one", 14, comment="w = -t^2")
    code.emit("LT", t)
    code.emit("MPY", t)
    code.emit("SPAC")
    code.emit("SACH", w, 1)
    _curve(code, MAGNITUDE_CURVE if output == "magnitude" else PHASE_CURVE, w, small)
    code.emit("LT", small)
    if output == "magnitude":
        code.emit("MPY", large)
        code.emit("ZALR", large)
        code.emit("APAC")
    else:
        code.emit("MPYU", t)
        _unfold(code, swapped, w)
    code.through(1, "SACH" if output == "magnitude" else "SACL", "*+")
    code.through(1, "MAR", "*+")


def _unfold(code: Code, mask: str, angle: str) -> None:
    """From the first octant's angle in P. With a mask of 0 or -1, (x XOR mask) - mask is +-x."""
    code.emit("LAC", "one", 15)
    code.emit("APAC")
    code.emit("SACH", angle)
    code.emit("LAC", angle)
    for mirror, mode in ((13, "*+"), (14, "*-")):
        code.emit("SUB", "one", mirror, comment=f"mirror in pi/{2 ** (15 - mirror)} if need be")
        code.emit("XOR", mask)
        code.emit("SUB", mask)
        code.emit("ADD", "one", mirror)
        code.emit("SACL", angle)
        code.through(1, "LAC", mode)
        code.emit("SACH", mask)
        code.emit("LAC", angle)
    code.emit("XOR", mask)
    code.emit("SUB", mask)


def _decibels(code: Code, octaves: str, w: str, y: str, *, floating: bool) -> None:
    code.emit("ZAC")
    code.emit("SACL", w)
    code.emit("MPYK", 0)
    code.through(1, "SQRS", "*+")
    code.through(1, "SQRS", "*-")
    code.emit("SPAC")
    code.emit("SUBK", 1, comment="borrows only from 0")
    code.emit("SUBB", w, comment="so a bin of 0 counts as one step")
    code.emit("CMPL")
    code.point(3, 0)
    code.through(3, "NORM", "*+", passes=30)
    code.emit("SAR", "AR3", octaves)
    code.emit("SACH", w, 1)
    code.emit("LAC", octaves)
    if floating:
        code.emit("SUB", "exponent", 1)
        code.emit("SUBK", MOST_OCTAVES + 1)
        code.emit("SACH", y)
        code.emit("AND", y, comment="keeps the excess only if it is negative")
        code.emit("ADDK", MOST_OCTAVES)
    else:
        code.emit("SUBK", 1)
    code.emit("SACL", octaves)
    _curve(code, DECIBEL_CURVE, w, y)
    code.emit("LALK", OCTAVE)
    code.emit("SACL", w)
    code.emit("LT", w)
    code.emit("MPY", octaves)
    code.emit("LAC", y, 4)
    code.emit("ADD", "one", 9)
    code.emit("SPM", 2)
    code.emit("SPAC")
    code.emit("SPM", 0)
    code.through(1, "SACH", "*+", 6)
    code.through(1, "MAR", "*+")
