"""CSV and text tables, with or without headings, and GNU Radio's labelled rows."""

import re

import numpy as np

from dsp25.designs import systems
from dsp25.designs.formats import UNNAMED, Array, Found, blocks, counts, truncated
from dsp25.designs.formats.biquads import read_biquad_list
from dsp25.designs.formats.choosing import lattice_refusal
from dsp25.designs.formats.layouts import SECTION_TERMS, sections_from_terms
from dsp25.designs.formats.names import complex_part, is_descriptive, is_other_data, role_of
from dsp25.designs.formats.remarks import take_stated_gain
from dsp25.designs.notices import shown
from dsp25.designs.table import as_complex, squashed
from dsp25.signals import delimited
from dsp25.signals.source import not_finite
from simulator.errors import Dsp25Error

_SNIFFED_LINES = 400
_LONGEST_TITLE = 40
_LATTICE_HEADING = re.compile(
    r"\W*(\w+ )?(reflection|lattice|ladder|parcor)( ?co\w+| k)?\W*(k\W*)?", re.I
)
_TERM = re.compile(r"([abh])[ _\[(]?(\d{1,5})[\])]?", re.I)
_LABEL_AND_VALUE = re.compile(
    r"([A-Za-z].{0,80}?(?:[:=]|\.word\s))\s*(-?[\d.]+(?:e[-+]?\d+)?)", re.I
)

_Row = tuple[int, list[str]]


class _Reader:
    def __init__(self, dialect: delimited.Dialect) -> None:
        self.dialect = dialect

    def number(self, cell: str) -> complex | None:
        value = self.dialect.number(cell)
        if value is not None or not re.search(r"\d\.?\*?[ij]\)?$|^np\.", cell):
            return value
        try:
            return as_complex(re.sub(r"^np\.\w+", "", cell).replace(",", "."))
        except ValueError:
            return None

    def row(self, line: int, cells: list[str]) -> Array:
        values = [self.number(cell) for cell in cells]
        for cell, value in zip(cells, values, strict=True):
            if value is None:
                cause = f"{shown(cell)} is not a number" if cell else "a cell is empty"
                raise Dsp25Error(f"line {line}: {cause}. Correct it, or remove the line.")
            if not np.isfinite(value):
                raise Dsp25Error(
                    f"line {line}: a coefficient is {not_finite(value)} ({cell[:50]}). "
                    "The design that made it has failed; design it again."
                )
        return np.array(values)

    def cells(self, line: str) -> list[str]:
        """A label may share its cell with the first value, as in "taps: 3, 5, 3"."""
        cells = self.dialect.cells(line)
        joined = self.is_labelled(cells) and _LABEL_AND_VALUE.fullmatch(cells[0])
        return [*joined.groups(), *cells[1:]] if joined else cells

    def is_labelled(self, cells: list[str]) -> bool:
        numeric = [self.number(cell) is not None for cell in cells[:2]]
        return numeric == [False, True] and bool(cells[0])

    def is_data(self, cells: list[str]) -> bool:
        numeric = [self.number(cell) is not None for cell in cells if cell]
        if numeric[:1] == [False] and delimited.is_remark([next(filter(None, cells))]):
            is_section = len(numeric) > 5 and all(numeric[1:])
            return is_section or not delimited.is_remark(cells)
        if not any(numeric) and len(numeric) > 1:
            return False
        return bool(numeric) and 2 * sum(numeric) >= len(numeric) - 1  # a damaged number counts

    def body(self, rows: list[_Row]) -> list[_Row]:
        """The rows from the first of numbers to the last."""
        data = [index for index, (_, cells) in enumerate(rows) if self.is_data(cells)]
        if not data:
            raise Dsp25Error(
                "no coefficients were found: the file is empty, or not a known kind of design. "
                "Values with a label each are settings, not taps. "
                'The simplest kind is JSON, as in {"fs": 8000, "b": [0.5, 0.25]}.'
            )
        width = len(rows[data[-1]][1])
        first = next((n for n in data if not self._is_title(rows[n][1], width)), data[0])
        return [row for row in rows[first : data[-1] + 1] if row[1]]

    def _is_title(self, cells: list[str], width: int) -> bool:
        """Such as "11 taps", or a dash for no unit."""
        has_words = any(cell.isalpha() and self.number(cell) is None for cell in cells)
        return cells == ["-"] or (
            has_words and self.number(cells[0]) is not None and len(cells) != width
        )


def read_columns(text: str) -> Found:
    lines = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if not delimited.is_blank(line)
    ]
    dialect = delimited.sniff(
        [line for _, line in lines[:_SNIFFED_LINES]],
        remedy="Put a heading above each column, or write decimal points.",
    )
    reader = _Reader(dialect)
    rows = [(n, reader.cells(line)) for n, line in lines if not delimited.is_comment(line)]
    labelled = {cells[0]: (n, cells[1:]) for n, cells in rows if reader.is_labelled(cells)}
    if any(squashed(cells[0]) == "restype" for _, cells in rows if cells):
        return _gnu_radio(
            reader, {squashed(cells[0]): (n, cells[1:]) for n, cells in rows if cells}
        )
    named = [row for name, row in labelled.items() if role_of(name) in ("b", "taps", "poles")]
    bare = [n for n, cells in rows if reader.is_data(cells) and not reader.is_labelled(cells)]
    # "Taps;11" above a table is a remark on it.
    if not named or (bare and all(len(cells) == 1 and n < bare[-1] for n, cells in named)):
        return take_stated_gain(_table(reader, lines, rows), text)
    if len(labelled) < sum(reader.is_labelled(cells) for _, cells in rows):
        raise Dsp25Error("two rows have the same label. Keep one filter in the file.")
    if bare and bare[-1] > named[0][0]:
        raise Dsp25Error(f"line {bare[-1]} has values but no label. Keep each list on one row.")
    arrays = {name: reader.row(*row) for name, row in labelled.items()}
    return _by_term(arrays) or Found("labelled rows", arrays)


def _by_term(arrays: dict[str, Array]) -> Found | None:
    """A row for each of b0, b1 and so on, and a column for each section."""
    terms = {
        term[1] + term[2]: row for name, row in arrays.items() if (term := _TERM.fullmatch(name))
    }
    if len(terms) < 3 or len({len(row) for row in terms.values()}) > 1:
        return None
    sections = systems.numbers(list(terms.values()), "the table").T
    found = read_biquad_list(
        "\n".join(
            f"{name}={x}" for column in sections for name, x in zip(terms, column, strict=True)
        )
    )
    found.arrays |= {name: row for name, row in arrays.items() if not _TERM.fullmatch(name)}
    return found


def _table(reader: _Reader, lines: list[tuple[int, str]], rows: list[_Row]) -> Found:
    # pandas heads unnamed columns 0, 1, ... and leaves the corner empty.
    if rows and rows[0][1] == ["", *map(str, range(max(1, len(rows[0][1]) - 1)))]:
        rows = [(n, cells[1:]) for n, cells in rows[1:]]
    body = reader.body(rows)
    above = [(n, line) for n, line in lines if n < body[0][0]]
    skipped = int(all(reader.is_labelled(cells) for _, cells in body))  # each section has a name
    if skipped and all(len(cells) == 2 for _, cells in body):
        blocks.refuse_settings([cells[0] for _, cells in body])
    body = [(n, cells[skipped:]) for n, cells in body]
    width = max(len(cells) for _, cells in body)
    for number, line in reversed(above[-2:]):  # a row of units may come between
        headings = reader.dialect.cells(delimited.uncommented(line))[skipped:]
        known = [name for name in headings if role_of(name) not in ("", "fs") or _is_term(name)]
        known += filter(complex_part, headings)
        if known and (len(headings) == width > 1 or len(known) == len(headings) > width):
            return _by_heading(reader, headings, body)
        if len(above) > 1 and len(headings) == width > 1 and any(map(reader.number, headings)):
            reader.row(number, headings)  # not units but a damaged first row, which this reports
    if arrays := _headed_blocks(reader, rows):
        return Found("CSV or text table", arrays)
    wraps = all(line.rstrip().endswith(",") for _, line in lines[len(above) : -1])
    found = _unnamed(reader, body, wraps=wraps)
    _refuse_stray_numbers(lines, rows, body)
    runs = [(name, _one_array(reader, run)) for name, run in _between_comments(lines, body)]
    if above and _LATTICE_HEADING.fullmatch(above[-1][1]):
        found.errors[UNNAMED] = lattice_refusal([f"line {above[-1][0]}"])
    if len(runs) == 1 and width == 1:
        runs = blocks.between_gaps([number for number, _ in body], runs[0][1]) or runs
    return blocks.without_count(blocks.under_headings(runs, found), body[0][0])


def _refuse_stray_numbers(lines: list[tuple[int, str]], rows: list[_Row], body: list[_Row]) -> None:
    """A number or two in a page of other text, or values that each have a note of their own."""
    count, other_lines = sum(len(cells) for _, cells in body), len(rows) - len(body)
    is_amid_text = rows[0][0] < body[0][0] and body[-1][0] < rows[-1][0]
    if other_lines > max(count, _LONGEST_TITLE * (not is_amid_text)) or (
        count == 1 and other_lines
    ):
        raise Dsp25Error(
            f"no coefficients were found: line {body[0][0]} has numbers, but the file is not "
            "plainly a list or a table of them. Copy the coefficients to a file of their own."
        )
    text = dict(lines)
    notes = [re.split(r"\s(?:#|%|//|/\*)", text[n], maxsplit=1)[1:] for n, _ in body]
    if count == len(body) and any(role_of(note[0]) == "fs" for note in notes if note):
        blocks.refuse_settings(
            [note[0].strip() for note in notes if note] + ["..."] * (not all(notes))
        )


def _between_comments(
    lines: list[tuple[int, str]], body: list[_Row]
) -> list[tuple[str, list[_Row]]]:
    """The runs of rows that comments part, each with the last comment above it."""
    cells = dict(body)
    runs: list[tuple[str, list[_Row]]] = []
    heading: str | None = ""
    for number, line in lines:
        if number in cells:
            if heading is not None:
                runs.append((heading, []))
            runs[-1][1].append((number, cells[number]))
            heading = None
        elif delimited.is_comment(line) and re.search(r"[a-z]", line, re.I):
            heading = line.strip(' \t#%/*:=-,;"')
    return runs


def _gnu_radio(reader: _Reader, rows: dict[str, _Row]) -> Found:
    found = Found("GNU Radio filter file", signs="scipy", fraction_bits=0)
    names = ("b", "a") if "iir" in "".join(rows["restype"][1]).casefold() else ("taps",)
    for name in names:
        if name not in rows:
            raise truncated(f"there is no '{name}' row")
        found.arrays[name] = reader.row(*rows[name])
    if "fs" in rows:
        found.arrays["fs"] = reader.row(*rows["fs"])
    if "ntaps" in rows and "taps" in names:
        promised, count = reader.row(*rows["ntaps"]).sum().real, len(found.arrays["taps"])
        if count < promised:
            raise truncated(f"'ntaps' promises {promised:g} taps and there are {count}")
    return found


def _is_term(heading: str) -> bool:
    return squashed(heading) in SECTION_TERMS


def _only_labels_a_section(heading: str) -> bool:
    is_label = re.match(r"(sec|stage|biquad|filter|band|no\b|nr|q\b|#|$)", heading, re.I)
    return bool(is_label) or is_descriptive(heading) or is_other_data(heading)


def _by_heading(reader: _Reader, headings: list[str], body: list[_Row]) -> Found:
    def column(index: int, *, whole: bool) -> Array:
        cells = [(n, row[index] if index < len(row) else "") for n, row in body]
        while not whole and cells and not cells[-1][1]:
            cells.pop()  # b and a may differ in length
        if whole and not cells[-1][1]:
            raise truncated(f"line {cells[-1][0]} has no value for {headings[index]}")
        return np.array([reader.row(n, [cell])[0] for n, cell in cells])

    terms = {squashed(name): index for index, name in enumerate(headings) if _is_term(name)}
    found = Found("CSV or text table")
    arrays = found.arrays
    for index, name in enumerate(headings):
        cells = [row[index] for _, row in body if index < len(row)]
        is_numeric = all(reader.number(cell) is not None for cell in cells if cell) and any(cells)
        if not _is_term(name) and (role_of(name) or (name and is_numeric and not terms)):
            values = column(index, whole=False)
            if len(values) < 3 or not counts(values):
                arrays[name] = values
        elif is_numeric and not (_is_term(name) or _only_labels_a_section(name)):
            values = column(index, whole=False)
            if values.any() and (len(values) < 2 or not counts(values)):
                found.unplaced.append(f"the column {shown(name)}")
    if terms:
        sections = sections_from_terms({name: column(n, whole=True) for name, n in terms.items()})
        if sections is None:
            missing = next(x for x in SECTION_TERMS[::-1] if x not in terms and x != "a0")
            raise Dsp25Error(f"the table of sections has no column {missing}. Add it.")
        arrays["sos"] = sections
    return found


def _headed_blocks(reader: _Reader, rows: list[_Row]) -> dict[str, Array]:
    """Lists one after another, each under a name such as "b" or "Denominator"."""
    lists: dict[str, list[_Row]] = {}
    name = ""
    for number, cells in rows:
        if reader.is_data(cells):
            lists.setdefault(name, []).append((number, cells))
        elif cells:
            name = " ".join(cells)
            if name in lists and role_of(name):
                name += f"@{number}"  # a second filter
    if len(lists) < 2 or not all(map(role_of, lists)):
        return {}
    return {name: _one_array(reader, body) for name, body in lists.items()}


def _one_array(reader: _Reader, body: list[_Row]) -> Array:
    arrays = _unnamed(reader, body, wraps=False).arrays
    return arrays[UNNAMED] if UNNAMED in arrays else np.concatenate(list(arrays.values()))


def _unnamed(reader: _Reader, body: list[_Row], *, wraps: bool) -> Found:
    found = Found("CSV or text table")
    margin = min(next(n for n, cell in enumerate([*cells, "."]) if cell) for _, cells in body)
    rows = [reader.row(number, cells[margin:]) for number, cells in body]
    widths = [len(row) for row in rows]
    if len(set(widths)) == 1:
        found.arrays[UNNAMED] = np.array(rows)
        found.layout = "taps" if wraps and widths[0] not in (5, 6) and len(rows) > 2 else None
        gaps = np.flatnonzero(np.diff([number for number, _ in body]) > 1) + 1
        if widths[0] == 1 and len(gaps) == 1 and gaps[0] < len(rows) - 1 and rows[gaps[0]] == 1:
            found.warnings.append(
                f"line {body[gaps[0]][0]} is 1 and follows a gap, as a denominator would, but all "
                "the values are read as one list. If there are two, head them 'b' and 'a'."
            )
    elif len(rows) == 2 and rows[1][0] == 1 and not (widths[0] == 6 and rows[0][3] == 1):
        found.arrays = {"b": rows[0], "a": rows[1]}
    elif widths[0] == 2 and rows[0][1] == 1 and widths == sorted(widths, reverse=True):
        found.arrays = {
            name: np.array([r[n] for r in rows if n < len(r)]) for n, name in enumerate("ba")
        }
    else:
        odd = next(index for index, width in enumerate(widths) if width != widths[0])
        found.arrays[UNNAMED] = flat = np.concatenate(rows)
        is_symmetric = np.allclose(np.abs(flat), np.abs(flat[::-1]))
        if not (is_symmetric or (wraps and widths[0] not in (5, 6))):
            found.errors[UNNAMED] = Dsp25Error(
                f"line {body[odd][0]} has {widths[odd]} values, not {widths[0]}, so the file may "
                "be truncated. If it is one list of FIR taps, add --read-as taps."
            )
    return found
