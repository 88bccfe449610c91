"""Code Composer Studio's .dat: a line of header, then a value from memory on each line.

The header is 1651, the format, the address, the page and the length, all in hexadecimal. Formats 1
to 4 are hexadecimal, integer, long and float. Format 9 adds a code whose meaning depends on the
chip, so there the values show their own notation.
"""

import itertools
import math
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from dsp25.signals import delimited
from dsp25.signals.lines import Line, not_a_number
from dsp25.signals.source import Source, Values, cut_short
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

_FIELD = r"[\s,;]+(?:0x)?([\da-f]{1,16})"
_HEADER = re.compile(rf"1651[\s,;]+([1-49]){_FIELD * 3}(?:{_FIELD})?", re.I)
_HEXADECIMAL = re.compile(r"(?:0x)?([\da-f]{1,9})h?", re.I)
_MOST_TITLES = 8
_PADDING = ' \t,;"'


def memory_dump(head: Sequence[Line], rest: Iterator[Line]) -> Source | None:
    """The file's samples, or None if it is not such a file."""
    for top, (_, line) in enumerate(head[:_MOST_TITLES]):
        if header := _HEADER.fullmatch(line.strip(_PADDING)):
            first = [cell for _, cell in _cells(iter(head[top + 1 :]))]
            if first and len(re.split(r"[\s,;]+", first[0])) > 2:
                return None  # a table whose first value happens to be 1651
            return _read(header, first, _cells(itertools.chain(head[top + 1 :], rest)))
        if not delimited.is_comment(line) and not delimited.is_remark(line.split()[:1]):
            break
    return None


def _cells(lines: Iterator[Line]) -> Iterator[Line]:
    return ((n, line.strip(_PADDING)) for n, line in lines if not delimited.is_comment(line))


def _read(header: re.Match[str], first: list[str], cells: Iterator[Line]) -> Source:
    is_hexadecimal = _is_hexadecimal(header, first)
    parse = _hexadecimal if is_hexadecimal else delimited.Dialect(None).number
    parsed = array("d")
    for number, cell in cells:
        value = parse(cell)
        if value is None or not math.isfinite(value):
            raise not_a_number(cell, number)
        parsed.append(value)
    values: Values = np.array(parsed)
    warnings: list[str] = []
    is_wide = header[1] in "349" or any(len(cell) >= 8 for cell in first)
    _check_length(header[4], len(values), is_wide, warnings)
    if is_hexadecimal:
        span = 1 << (16 if values.max(initial=0) < 1 << 16 else 32)
        values = np.where(values < span // 2, values, values - span)
    peak = float(np.abs(values).max(initial=0))
    if is_hexadecimal and peak > FULL_SCALE:
        warnings.append(
            "each 32-bit word is read as one sample. If it holds two, save the memory again as "
            "16-bit integers."
        )
    is_float = header[1] == "4" or any("." in cell for cell in first)
    is_fraction = (is_float and peak <= 1) or bool((values != np.rint(values)).any())
    return Source(
        lambda: iter([values]),
        len(values),
        1.0 if is_fraction else FULL_SCALE,
        warnings=warnings,
        peak=peak,
        has_bit_patterns=is_hexadecimal,
    )


def _is_hexadecimal(header: re.Match[str], first: list[str]) -> bool:
    if header[1] != "9" or not first:
        return header[1] == "1"
    if not all(map(_HEXADECIMAL.fullmatch, first)) and any(re.search(r"[-.]", c) for c in first):
        return False
    widths = {len(cell.casefold().removeprefix("0x")) for cell in first}
    is_marked = any(re.search(r"[a-fx]|^0\d", cell, re.I) for cell in first)
    code = int(header[5] or "0", 16)
    if not is_marked and code > 1 and (code == 2 or len(widths) > 1 or widths.isdisjoint({4, 8})):
        return False
    if widths <= {2, 16, 32} or (not is_marked and code > 1):
        raise Dsp25Error(
            "a Code Composer file whose values could be bytes, or decimal, hexadecimal or binary "
            "words. Save it again as 16-Bit Signed Int, or 16-Bit Hex - C Style."
        )
    return True


def _hexadecimal(cell: str) -> float | None:
    found = _HEXADECIMAL.fullmatch(cell)
    return int(found[1], 16) if found and int(found[1], 16) < 1 << 32 else None


def _check_length(written: str, found: int, is_wide: bool, warnings: list[str]) -> None:
    promised = int(written, 16)
    # Scripts write 0, or the length in decimal. It may count the chip's words rather than values.
    ratios = (1, 2, 4) if is_wide else (1,)
    agrees = any(found * ratio == promised or promised * ratio == found for ratio in ratios)
    if agrees or not promised or written == str(found):
        return
    if found < promised:
        raise cut_short(promised, found, "values")
    warnings.append(f"its header gives {promised} values, and all {found} in the file are read.")
