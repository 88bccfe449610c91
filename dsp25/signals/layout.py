"""Finds the shape of a table of samples from its first lines: where it starts, and its columns."""

import re
from collections import Counter
from dataclasses import dataclass

from dsp25.signals import delimited, timing
from simulator.errors import Dsp25Error

_OPENING = 8192
_LONGEST_CELL = 40
UNIT = re.compile(
    r"(?<![a-z])((?:milli|micro)?(?:volts?|amps?)|[mu\u00b5\u03bc]v|ma|k?pa|pascals?)(?![a-z])"
    r"|(?:[(\[_]|\bin )(v|a|g|db|m/s\S*?)(?:[)\]]|$)",
    re.I,
)

# A number with stray marks beside it, as when a serial port is opened in the middle of a line.
_STRAY = r"[^\w\s()\[\]#]|[_\u00bc-\u00ff]"
_DAMAGED = re.compile(
    rf"({_STRAY}){{0,8}}\d+([.,]\d+)?(e[-+]?\d+)?({_STRAY}){{0,8}}"
    r"|(?!v)[a-z]?-?\d*[.,]\d{2,}(e[-+]?\d+)?|-?\d+[.,]\d*[a-z]\d+|-?[oOlI][.,]\d+",
    re.I,
)
# Numbers and marks alone, as when a row has the wrong separator. Dates and times are titles.
_GARBLED_ROW = re.compile(
    r"(?=.*\d\.+\d)(?!.*\d([-/.:])\d\d?\1\d)[-+.\d][-+.\deE]*([ ,;|\t]+[-+.\deE]+)+"
)
_METER_FAULT = re.compile(r"ERR|ERROR|OL|OVL|OVF|OVERLOAD|OVERFLOW|None")


@dataclass(frozen=True)
class Layout:
    """The shape of the table, found from the first lines."""

    dialect: delimited.Dialect
    preamble: list[str]
    kinds: str  # a letter for each column: number, clock time, text or empty
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    headings: list[str]  # as written, which may be more than there are columns

    def heading(self, column: int) -> str:
        return self.names[column] + (f" ({self.units[column]})" if self.units[column] else "")


def _opening(line: str) -> str:
    """Enough whole cells to show the layout of a line that may hold the entire signal."""
    if len(line) < _OPENING:
        return line
    # A comma comes last, because it may be a decimal one.
    ends = (line.rfind(mark, _OPENING - _LONGEST_CELL, _OPENING) for mark in ";\t ,")
    return line[: next((end for end in ends if end > 0), _OPENING)]


def find_layout(whole_lines: list[str], *, commas_separate: bool) -> Layout:
    lines = [_opening(line) for line in whole_lines]
    dialect = delimited.sniff(
        lines,
        commas_separate=commas_separate,
        remedy="Put a heading above each column, or write decimal points.",
    )
    rows = [[] if delimited.is_comment(line) else dialect.cells(line) for line in lines]
    shapes = ["".join(cell_kind(cell, dialect) for cell in row) for row in rows]
    numeric = [shape for shape in shapes if "n" in shape]
    if not numeric:
        raise Dsp25Error(
            f"no numbers were found; the first line is {lines[0][:50]!r}. A text signal has one "
            "sample on each line; bare samples need --input-format, or the extension .raw."
        )
    # The later half, so that a long preamble of settings is not taken for the table.
    counts = Counter(shape.replace("e", "n") for shape in numeric[len(numeric) // 2 - 1 :])
    usual = max(counts, key=lambda shape: (counts[shape], shape.count("n")))
    # A column with some numbers in it is one of numbers, and its other cells are errors.
    alike = [shape for shape in numeric[len(numeric) // 2 :] if len(shape) == len(usual)]
    kinds = "".join("n" if any(s[n] == "n" for s in alike) else k for n, k in enumerate(usual))
    heading = "t" * max(len(kinds), 2)
    # Yokogawa names its settings in a first column that the samples leave empty.
    is_indented = all(shape[0] == "e" for shape in numeric[-3:])
    starts = (
        n
        for n, shape in enumerate(shapes)
        if not (is_indented and shape[:1] == "t")
        and _is_data(shape, kinds, rows[n], is_headed=_is_under_heading(shapes, n, heading))
    )
    first = next(starts, shapes.index(numeric[0]))
    # An instrument lists its settings as rows of name and value, and then heads the table.
    whole = shapes.index(kinds) if kinds in shapes else 0
    if whole > first and shapes[whole - 1] == heading and len(kinds) > 1:
        first = whole if all(delimited.is_remark([cell]) for cell in rows[whole - 1]) else first
    while first and _is_damaged(rows[:first], shapes[:first], kinds, dialect):
        first -= 1
    used = [shape for shape in shapes[first:] if len(shape) == len(kinds)]
    kinds = "".join("e" if {s[n] for s in used} == {"e"} else k for n, k in enumerate(kinds))
    is_unheaded = is_indented and _ends_in_a_setting(rows[:first], shapes[:first])
    names, units = _headings([] if is_unheaded else lines[:first], dialect, len(kinds))
    data = [row for row, shape in zip(rows[first:], shapes[first:], strict=True) if "n" in shape]
    above = next((row for row in rows[:first][::-1] if row), [])
    if len(above) == 1:  # rows of one value do not show the delimiter
        above = [cell.strip(' "') for cell in re.split("[,;\t]", above[0])]
    if is_unheaded or any(re.match(r"[-+.]?\d", cell) for cell in above):  # a setting
        above = []
    return Layout(dialect, lines[:first], kinds, names, units, data, above)


def cell_kind(cell: str, dialect: delimited.Dialect) -> str:
    if not cell:
        return "e"
    if dialect.number(cell) is not None:
        return "n"
    return "t" if timing.clock_seconds(cell) is None else "c"


def _ends_in_a_setting(rows: list[list[str]], shapes: list[str]) -> bool:
    if sum(shape.startswith("tn") for shape in shapes) < 2:
        return False
    return set(shapes[-1]) != {"t"} or not timing.names_time_or_index(rows[-1][0])


def _is_under_heading(shapes: list[str], row: int, heading: str) -> bool:
    """The heading may go on to name a column of notes, which this row fills."""
    return row > 0 and shapes[row - 1] in (heading, "t" * max(len(shapes[row]), len(heading)))


def _is_data(shape: str, kinds: str, cells: list[str], *, is_headed: bool) -> bool:
    """Whether the table starts here. A damaged first row counts, so that it is reported."""
    if shape.replace("e", "n") == kinds:
        # pandas heads unnamed columns 0, 1, ... and leaves the corner empty.
        return "n" in shape and cells != ["", *map(str, range(len(cells) - 1))]
    if kinds == "n" and len(cells) == 1:
        return not delimited.is_remark(cells) and cells != ["-"]
    has_fraction = any(re.search(r"\.\d", cell) for cell in cells[: len(kinds)])
    if shape.startswith(f"{kinds}t") and (is_headed or (has_fraction and len(kinds) > 1)):
        return True  # with a note after it
    if shape[:1] == kinds[:1] and shape[:1] in ("n", "c"):
        is_title = not is_headed and any(cell.isalpha() for cell in cells) and "t" in shape
        return not is_title and "t" not in shape[len(kinds) :]
    return len(shape) == len(kinds) and all(kind == "n" for kind in shape[1:]) and is_headed


def _is_damaged(
    rows: list[list[str]], shapes: list[str], kinds: str, dialect: delimited.Dialect
) -> bool:
    """Whether the last of the rows above the table is a spoilt row of it, and not a title."""
    row, shape = rows[-1], shapes[-1]
    numeric = [n for n, kind in enumerate(kinds[: len(row)]) if kind in "nc"]
    if len(row) > len(kinds) or not numeric:
        return False
    if len(kinds) > 1 and "t" in shape and _GARBLED_ROW.fullmatch(" ".join(row)[:200]):
        return True
    if kinds == "n" and shapes[-2:] == ["t", "t"] and _METER_FAULT.fullmatch(row[0]):
        return rows[-2][0].isalpha()
    spoilt = [n for n in numeric if shape[n] == "t"]
    if spoilt and all(_DAMAGED.fullmatch(row[n][:_LONGEST_CELL]) for n in spoilt):
        return True
    # Where each cell holds a fraction and one is little else, the row is not words.
    filled = [n for n in numeric if row[n]]
    if spoilt and len(filled) > 1 and all(re.search(r"\d\.\d", row[n]) for n in filled):
        return any(shape[n] == "n" or _DAMAGED.fullmatch(row[n][:_LONGEST_CELL]) for n in filled)
    if len(row) < len(kinds) or not spoilt or len(spoilt) == len(numeric):
        return False
    if shapes[-2:-1] == ["t" * len(kinds)]:  # under a heading; but settings come in runs of pairs
        is_pair = len(kinds) == 2 and shape == "tn" and row[0][:1].isalpha()
        return not is_pair and not _is_numbered_heading(row)
    is_fraction = shape[0] == "n" and re.fullmatch(r"-?\d+[.,]\d\d+|0([.,]0)?", row[0])
    return bool(is_fraction and dialect.delimiter) and not _is_numbered_heading(row)


def _is_numbered_heading(row: list[str]) -> bool:
    """As in Keysight's x-axis,1,2."""
    are_channels = all(re.fullmatch(r"\D+|\d", cell) for cell in row[1:])
    return are_channels and bool(re.match(r"x-axis|time", row[0], re.I))


def _headings(
    preamble: list[str], dialect: delimited.Dialect, width: int
) -> tuple[list[str], list[str]]:
    """The columns' names, and the units in the row below them if there is one."""
    rows = [dialect.cells(delimited.uncommented(line)) for line in preamble[-2:]]
    blank = [""] * width
    if len(rows) == 2 and len(rows[1]) <= len(rows[0]) == width > 1 and any(map(_is_unit, rows[1])):
        names, units = rows[0], (rows[1] + blank)[:width]
    elif rows and len(rows[-1]) > width > 1 and timing.names_time_or_index(rows[-1][0]):
        names, units = rows[-1][:width], blank  # the last columns are empty, as notes often are
    else:
        names, units = rows[-1] if rows and len(rows[-1]) == width else blank, blank
    if width == 1 and re.search(r"[:=][\s,]*\d", names[0]) and not UNIT.search(names[0]):
        names = blank  # a setting
    if names[0].casefold() == "x-axis":
        names = [f"CH{name}" if name.isdecimal() else name for name in names]
    return names, units


def _is_unit(cell: str) -> bool:
    if re.search(r"\w{3}[ _]?[(\[]", cell):  # a name with its unit
        return False
    is_time = re.fullmatch(r"\W?\w{1,3}\W?", cell) and timing.units_per_second(cell)
    return bool(is_time or UNIT.search(f"({cell})"))
