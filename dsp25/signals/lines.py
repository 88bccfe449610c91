"""The lines of a text signal, however it was encoded."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from assembler.textfile import wide_encoding
from dsp25.signals import delimited
from simulator.errors import Dsp25Error

LONGEST_LINE = 1 << 24

Line = tuple[int, str]

_QUOTED_GAP = re.compile(r"""\s*(?:(?:" *"|' *')[,;\s]*)+""")


def is_quoted_gap(line: str) -> bool:
    """How pandas and the csv module write a missing value in a file of one column."""
    return bool(_QUOTED_GAP.fullmatch(line))


def numbered_lines(path: Path) -> Iterator[Line]:
    """The numbered lines that are not blank."""
    with path.open("rb") as file:
        start = file.read(1 << 16)
        encoding = wide_encoding(start)
        if encoding is None:
            if b"\0" in start.rstrip(b"\0"):
                raise Dsp25Error(
                    "not a known signal format. Use WAV, FLAC, .npy or CSV (export a workbook as "
                    "CSV); bare samples need --input-format, or the extension .raw."
                )
            encoding = "cp1252" if "\ufffd" in start.decode(errors="replace")[:-1] else "utf-8"
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
                if len(line) == LONGEST_LINE:
                    raise Dsp25Error(
                        f"line {number} is past the limit of {LONGEST_LINE} characters. "
                        "Write one sample on each line."
                    )
                if line[-2:-1].isdigit() and line[-1] == "\n" and line.isascii():  # most lines
                    yield number, line[:-1]
                    continue
                line = delimited.plain(line).rstrip("\n\0")
                if not delimited.is_blank(line) or is_quoted_gap(line):
                    yield number, line


def not_a_number(cell: str, number: int) -> Dsp25Error:
    return Dsp25Error(
        f"line {number}: {cell[:50]!r} is not a number. Correct it, or start the line with # to "
        "make it a comment."
    )


def no_value(number: int, column: int) -> Dsp25Error:
    return Dsp25Error(
        f"line {number} has no value in column {column + 1}. The file is truncated or a "
        "sample is missing; complete or remove the line."
    )
