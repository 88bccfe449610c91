"""Xilinx coefficient files."""

import re

import numpy as np

from dsp25.designs.formats import Found, line_of, signed, truncated
from dsp25.designs.formats.memory import hexadecimal_width
from dsp25.designs.notices import shown
from simulator.errors import Dsp25Error

_DATA = re.compile(r"(?:^|;)[ \t]*(?:coefdata|memory_initialization_vector)\s*=", re.I | re.M)
_RADIX = re.compile(r"(?:^|;)[ \t]*(?:memory_initialization_)?radix\s*=\s*(\w*)", re.I | re.M)
_WIDTH = re.compile(r"coefficient_width\s*=\s*(\d\d?)\b", re.I)
_COMMENT_LINE = re.compile(r"^[ \t]*;.*", re.M)


def is_coe(text: str) -> bool:
    return bool(_DATA.search(text) or _RADIX.search(text))


def read_coe(text: str) -> Found:
    # A comment line becomes a bare ';', because that may be what closes the data.
    code = _COMMENT_LINE.sub(";", text)
    data = _DATA.search(code)
    if not data:
        raise truncated("there is no 'CoefData ='")
    body = re.sub(r"(^|,)(\s*?)(\n;(?=\n\s*[-\w;]))+", r"\1\2\n", code[data.end() :])
    body, closed, _ = body.partition(";")
    if not closed:
        raise truncated("the coefficients do not end with ';'")
    stated = _RADIX.search(code)
    if stated and stated[1] not in ("2", "10", "16"):
        raise Dsp25Error(f"line {line_of(code, stated.end())}: the radix must be 2, 10 or 16.")
    radix = int(stated[1]) if stated else 10

    cells = list(re.finditer(r"[^\s,]+", body))
    values = []
    for cell in cells:
        try:
            values.append(float(cell[0]) if radix == 10 else float(int(cell[0], radix)))
        except (ValueError, OverflowError):
            line = line_of(code, data.end()) + body.count("\n", 0, cell.start())
            raise Dsp25Error(
                f"line {line}: {shown(cell[0])} is not a number in radix {radix}. "
                "Correct it, or the 'Radix' line."
            ) from None
    width = _WIDTH.search(code)
    bits = int(width[1]) if width and int(width[1]) else None
    if radix != 10 and values:
        digits = max(len(cell[0].casefold().removeprefix("0x")) for cell in cells)
        bits = bits or (digits if radix == 2 else hexadecimal_width([*map(int, values)], digits))
        values = [signed(int(value), bits) for value in values]
    if bits and any(abs(value) >= 2**bits for value in values):
        raise Dsp25Error(f"a coefficient does not fit in {bits} bits. Correct 'Coefficient_width'.")
    widths = {"taps": bits} if bits else {}
    return Found("Xilinx .coe", {"taps": np.array(values, dtype=float)}, widths=widths)
