"""CSV and text signals.

Whether the numbers are words or fractions depends on all of them, so the file is parsed once into
a scratch file of floats, and blocks are read from that.
"""

import itertools
import math
import re
import warnings as python_warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from dsp25.signals import code_composer, delimited, settings, timing
from dsp25.signals.channels import Wanted
from dsp25.signals.layout import UNIT, Layout, cell_kind, find_layout
from dsp25.signals.lines import Line, is_quoted_gap, no_value, not_a_number, numbered_lines
from dsp25.signals.source import BLOCK_FRAMES, Source, Values, not_finite
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

_HEAD_LINES = 400
_CHUNK_LINES = 8192
_MOST_CHANNELS = 16
_NOTES = re.compile(r"note|comment|remark|label|mark|event|flag|status|unnamed", re.I)


def text_source(path: Path, wanted: Wanted, spool: IO[bytes]) -> Source:
    lines = numbered_lines(path)
    head = list(itertools.islice(lines, _HEAD_LINES))
    if dump := code_composer.memory_dump(head, lines):
        wanted.select([""], [0], [])
        return dump
    beside = settings.beside_the_table([line for _, line in head])
    head = list(beside.removed_from(head))
    filled = [(number, line) for number, line in head if not is_quoted_gap(line)]
    if not filled:
        return Source(lambda: iter(()), 0, FULL_SCALE)
    layout = find_layout([line for _, line in filled], commas_separate=wanted.needs_columns)
    last_title = filled[len(layout.preamble) - 1][0] if layout.preamble else 0
    body = itertools.chain(
        (line for line in head if line[0] > last_title), beside.removed_from(lines, len(head))
    )
    remarks = settings.as_remarks(beside, layout.preamble, layout.dialect)
    source = Source(lambda: _spooled(spool), 0, FULL_SCALE)
    source.rate = settings.stated_rate(remarks, source.warnings)
    if _is_one_long_list(layout, filled):
        wanted.select([""], [0], [])
        written = [cell for row in layout.rows for cell in row]
        blocks = _all_cells(body, layout.dialect)
    else:
        written, blocks = _columns(body, layout, wanted, source, filled[len(layout.preamble)][0])

    source.peak, is_whole = 0.0, True
    for block in blocks:
        source.peak = max(source.peak, float(np.abs(block).max(initial=0)))
        is_whole = is_whole and bool((block == np.rint(block)).all())
        source.length += len(block)
        spool.write(np.ascontiguousarray(block, np.float64).data)
    source.has_bit_patterns = any(re.search("(?i)^0x|h$", cell) for cell in written)
    # 1.0 is full scale, but 1000.0 is a word that was saved as a float, unless it is in volts.
    is_small = source.peak <= 1 or (source.unit or "").casefold() in ("v", "volt", "volts")
    if not is_whole or (is_small and any(re.search("[.,]", cell) for cell in written)):
        source.full_scale = 1.0
    settings.apply(remarks, source)
    if wanted.text is None and layout.kinds.replace("e", "") == "n":
        _check_for_lone_times(layout, filled[len(layout.preamble)], source)
    return source


def _is_one_long_list(layout: Layout, head: list[Line]) -> bool:
    """Samples along one line, or wrapped: inside one bracket, or on lines that end in commas."""
    if len(layout.kinds) > 1 and any(layout.names):
        return False
    if _is_headed_as_time(layout):
        return False
    first, last = (head[n][1].strip() for n in (len(layout.preamble), -1))
    is_bracketed = re.match(r"[\[{][^\[\]{}]*$", first) and last[0] not in "[{"
    wraps = all(line.rstrip().endswith(",") for _, line in head[len(layout.preamble) : -1])
    is_wrapped = wraps and len(layout.rows[0]) > 3
    if set(layout.kinds) == {"n"} and (len(layout.rows) == 1 or is_bracketed or is_wrapped):
        return True
    if len(layout.rows) == 1 and re.fullmatch("n+e[ne]*n", layout.kinds):
        raise no_value(head[len(layout.preamble)][0], layout.kinds.index("e"))
    if layout.kinds.count("n") > max(_MOST_CHANNELS, len(layout.rows)):
        raise Dsp25Error(
            "it has long lines of numbers, with labels or on several rows. Save the samples down "
            "a column, with one column for each channel."
        )
    return False


def _is_headed_as_time(layout: Layout) -> bool:
    """Whether a lone column is the first of several that the heading names, and is their time."""
    is_lone = len(layout.kinds) == 1 < len(layout.headings)
    return is_lone and timing.names_time_or_index(layout.headings[0])


def _all_cells(body: Iterator[Line], dialect: delimited.Dialect) -> Iterator[Values]:
    for number, line in body:
        if not delimited.is_comment(line):
            cells = dialect.cells(line)
            yield np.array([_finite(dialect.number(cell), cell, number) for cell in cells])


def _columns(
    body: Iterator[Line], layout: Layout, wanted: Wanted, source: Source, first_line: int
) -> tuple[list[str], Iterator[Values]]:
    """Return the first samples as they are written, and all the samples in blocks."""
    candidates, time_column, per_second = _roles(layout, wanted.count)
    if wanted.text in (None, "mix", "all"):
        _check_for_empty_columns(layout, candidates, first_line, source.warnings)
    pick = wanted.select(layout.names, candidates, source.warnings)
    columns, source.channels = pick.columns, pick.width
    timed = [n for n, name in enumerate(layout.names) if re.search(r"time(?![a-z])", name, re.I)]
    if columns[0] in (time_column, *timed):
        source.warnings.append(f"column {columns[0] + 1} is read as samples, but looks like time.")
    elif timed and time_column is None and len(layout.rows) > 1:
        source.warnings.append(f"column {timed[0] + 1} has no rising times, so it gives no rate.")
    if unit := UNIT.search(layout.heading(columns[0])):
        source.unit = unit[1] or unit[2]
    needed = [*columns, *([] if time_column is None else [time_column])]
    clock = timing.Clock(per_second)

    def blocks() -> Iterator[Values]:
        for frames in _frames(body, layout, needed, source.warnings):
            if time_column is not None:
                clock.add(frames[:, time_column])
            yield pick(frames)
        if time_column is not None:
            _take_rate(clock, source)

    return [row[n] for row in layout.rows for n in columns if n < len(row)], blocks()


def _check_for_empty_columns(
    layout: Layout, candidates: list[int], first_line: int, warnings: list[str]
) -> None:
    """Times must not become the samples because the column of values is empty."""
    names = layout.headings if len(layout.headings) > len(layout.kinds) else layout.names
    kinds = layout.kinds.ljust(len(names), "e")
    unread = [n for n, name in enumerate(names) if name and kinds[n] in "et"]
    unread = [n for n in unread if not _NOTES.search(names[n])]
    first, values = candidates[0], _first_values(layout, candidates[0])
    role = timing.column_role(names[first], values, is_first=True)
    if timing.names_time_or_index(names[first]):
        is_time = len(values) == 1 or role != "samples"
    else:
        is_time = role == "time" and len(values) > 2 and kinds[first + 1 : first + 2] == "e"
    if (
        is_time
        and len(candidates) == 1
        and (later := [n for n in unread if n > first or kinds[n] == "e"])
    ):
        cell = "".join(layout.rows[0][later[0] : later[0] + 1])
        if cell:
            raise Dsp25Error(
                f"line {first_line}: {cell[:50]!r} is not a number, and only the times are. "
                "Write the samples as plain numbers, with any unit in the heading."
            )
        raise Dsp25Error(
            f"line {first_line} has no value in column {later[0] + 1} ({names[later[0]][:40]}): "
            "the column is empty, and there are only times. Export the file again with its values."
        )
    for column in unread:
        if (
            column < first
            and kinds[column] == "e"
            and not timing.names_time_or_index(names[column])
        ):
            warnings.append(
                f"column {column + 1} ({names[column][:40]}) is empty from line {first_line}, so "
                f"column {first + 1} is read. --channel chooses a column."
            )


def _check_for_lone_times(layout: Layout, first: Line, source: Source) -> None:
    """With no heading to show it, an even rise before an empty cell may be times or a ramp."""
    column, (number, line) = layout.kinds.index("n"), first
    values = _first_values(layout, column)
    if len(values) < 3 or timing.column_role(layout.names[column], values, is_first=True) != "time":
        return
    if not re.search(r'[,;\t] *(" *")? *$', line):
        return
    step = (values[-1] - values[0]) / (len(values) - 1)
    doubt = (
        f"line {number} has no value in column {column + 2}, and column {column + 1} rises evenly, "
        "as times do. Export the file again with its values; if it is a ramp, add "
        f"--channel {column + 1}."
    )
    if line.rstrip().endswith('"') or math.isclose(step * (source.rate or 0), 1, rel_tol=0.02):
        raise Dsp25Error(doubt)
    source.warnings.append(doubt)


def _first_values(layout: Layout, column: int) -> list[float]:
    cells = [row[column] for row in layout.rows if len(row) == len(layout.kinds)]
    return [value for cell in cells if (value := layout.dialect.number(cell)) is not None]


def _take_rate(clock: timing.Clock, source: Source) -> None:
    """A rate that the file states in words comes first."""
    if source.rate is None:
        source.rate = clock.rate(source.warnings)
        return
    doubts: list[str] = []
    timed = clock.rate(doubts)
    if timed and not doubts and not math.isclose(timed, source.rate, rel_tol=0.02):
        source.warnings.append(
            f"it states a rate of {source.rate:g} Hz, which is used, but its time column gives "
            f"{timed:g} Hz. Correct one of them."
        )


def _roles(layout: Layout, needed: int) -> tuple[list[int], int | None, float | None]:
    """The columns of samples, the time column, and its units per second if they are given."""
    numeric = [n for n, kind in enumerate(layout.kinds) if kind == "n"]
    time_column = layout.kinds.index("c") if "c" in layout.kinds else None
    per_second: float | None = 1.0
    candidates = list(numeric)
    for column in numeric:
        values = _first_values(layout, column)
        is_first = column == numeric[0]
        role = timing.column_role(layout.heading(column), values, is_first=is_first)
        is_named = timing.names_time_or_index(layout.heading(column))
        if role != "samples" and len(candidates) > (1 if is_named else needed):
            candidates.remove(column)
            if role == "time" and time_column is None:
                time_column, per_second = column, timing.units_per_second(layout.heading(column))
    return candidates, time_column, per_second


def _frames(
    body: Iterator[Line], layout: Layout, needed: Sequence[int], warnings: list[str]
) -> Iterator[Values]:
    footer: Line | None = None
    gap = 0  # a row of quoted empty cells, which is harmless only after the last sample
    has_begun = False
    is_plain = all(layout.kinds[column] == "n" for column in needed)
    while chunk := list(itertools.islice(body, _CHUNK_LINES)):
        if (
            not (footer or gap)
            and is_plain
            and (frames := _parse_quickly(chunk, layout)) is not None
        ):
            has_begun = True
            yield frames
            continue
        rows = []
        for number, line in chunk:
            cells = [] if delimited.is_comment(line) else layout.dialect.cells(line)
            if not cells:
                is_gap = is_quoted_gap(line) and not footer
                if is_gap and len(layout.kinds) == 1:
                    raise no_value(number, 0)
                if is_gap and has_begun:
                    gap = gap or number
                continue
            if _is_words(cells, layout):
                footer = footer or (number, line)
            elif footer:
                raise not_a_number(footer[1].strip(), footer[0])
            elif gap:
                raise no_value(gap, needed[0])
            else:
                rows.append(_parse_row(cells, layout, needed, number))
                has_begun = True
        if rows:
            yield np.array(rows)
    if footer:
        warnings.append(f"line {footer[0]} and those after it are text, and were left out.")


def _parse_quickly(chunk: list[Line], layout: Layout) -> Values | None:
    """NumPy's parser, for lines that hold nothing unusual."""
    if layout.dialect.thousands or not set(layout.kinds) <= {"n", "e"}:
        return None
    delimiter, width = layout.dialect.delimiter, len(layout.kinds)
    lines = [line if delimiter == "," else line.replace(",", ".") for _, line in chunk]
    used = None
    if delimiter and ("e" in layout.kinds or lines[0].rstrip(" ").endswith(delimiter)):
        used = [n for n, kind in enumerate(layout.kinds) if kind == "n"]
        if any(line.rstrip(f"{delimiter} ").count(delimiter) != width - 1 for line in lines):
            return None
    try:
        with python_warnings.catch_warnings(action="ignore"):
            frames = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2, usecols=used)
    except ValueError:
        return None
    if used:
        frames, values = np.zeros((len(frames), width)), frames
        frames[:, used] = values
    return frames if frames.shape[1] == width and np.isfinite(frames).all() else None


def _is_words(cells: list[str], layout: Layout) -> bool:
    column = min(layout.kinds.replace("c", "n").index("n"), len(cells) - 1)
    return cell_kind(cells[column], layout.dialect) == "t" and delimited.is_remark([cells[column]])


def _parse_row(cells: list[str], layout: Layout, needed: Sequence[int], number: int) -> list[float]:
    width = len(layout.kinds)
    if any(layout.dialect.number(cell) is not None for cell in cells[width:]):
        raise Dsp25Error(
            f"line {number} has {len(cells)} values where the table has {width}. Correct the line."
        )
    row = [0.0] * width
    for column in needed:
        if column >= len(cells) or not cells[column]:
            raise no_value(number, column)
        parse = timing.clock_seconds if layout.kinds[column] == "c" else layout.dialect.number
        row[column] = _finite(parse(cells[column]), cells[column], number)
    return row


def _finite(value: float | None, cell: str, number: int) -> float:
    if value is None:
        raise not_a_number(cell, number)
    if not math.isfinite(value):
        raise Dsp25Error(
            f"line {number}: the sample is {not_finite(value)} ({cell[:50]}). "
            "Replace it with a number, or remove the line."
        )
    return value


def _spooled(spool: IO[bytes]) -> Iterator[Values]:
    spool.seek(0)
    while content := spool.read(8 * BLOCK_FRAMES):
        yield np.frombuffer(content, np.float64)
