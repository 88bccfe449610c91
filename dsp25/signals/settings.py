"""The settings that an instrument writes above or beside its table of samples."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from dsp25.signals import delimited
from dsp25.signals.lines import Line
from dsp25.signals.source import Source

_INTERVAL_NAME = (
    r"(?:sampl(?:e|ing)|time|horizontal|x)[ _-]?(?:interval|period|step|incr(?:ement)?|spacing)"
    r"|sampl(?:e|ing)[ _-]?time|[xt][ _]?inc|delta[ _]?[tx]|hresolution"
    r"|(?P<vague>increment|interval|dt|ts)"
)
_SECONDS = r"(?:milli|micro|nano|[munp\u00b5\u03bc])?(?:s|secs?|seconds?)"
_INTERVAL = re.compile(
    rf'(?:^|(?<=[,;\t]))[\s#%/*"]{{0,9}}(?:{_INTERVAL_NAME})'
    rf"(?:[ _]?(?:in )?[(\[]?(?P<key_unit>{_SECONDS})[)\]]?)?"
    r'(?P<between>(?:[ \t:=,;"]|ch\d:){1,40})\+?'
    r"(?P<digits>(?>\d+(?:(?:\.|(?<!,\d),)\d+)?|\.\d+))(?P<exponent>e[-+]?\d{1,3})?+"
    rf'(?:[ \t,;"(\[]{{0,3}}(?P<unit>{_SECONDS})(?![a-z/])|(?= ch\d)|(?! ?[a-z]|[-:/.]\d))',
    re.I | re.M,
)
_SETTING = re.compile(
    rf"(?:{_INTERVAL_NAME}|record length|sampl(?:e|ing)[ _]?(?:rate|frequency)|fs|start|t0"
    r"|(?:vertical|horizontal) (?:scale|units?|offset)|trigger point|probe atten\w*"
    r"|model number|memory (?:length|depth))"
    r"\s*(?:[(\[].{1,9}[)\]])?:?",
    re.I,
)
_VERTICAL_UNIT = re.compile(
    r'^"?(?:vertical|y) ?units?[\s:,;"]+(?:ch\d:)?(m?[va])(?:olts?)?\b', re.I | re.M
)
_RECORD_LENGTH = re.compile(
    r'^"?record length[\s:,;"]+(?:analog:)?(\d+(?:\.\d+e\+?\d\d?)?)', re.I | re.M
)
_LONGEST_ROW = 4096
# What comes before a rate that is not called the sample rate: its place or its unit shows it.
_LOOSE_RATE = re.compile(
    r'^[\s#%/;*"]{0,9}(?:rate|sr)'
    r'(?=[ "]{0,9}[:=,;\t][\s"]{0,9}[\d. ,\']{1,20}(?:[km]?hz|k)?[\s",;]*$)'
    r'|\b(?:odr|data rate|sampling|sample clock)(?=[\s:=,;"]{1,9}\d[\d., ]{0,20}[km]?hz)'
    r"|\bsampl(?:e|ing)[ _]?(?:rate|frequency)[ :=]{1,9}(?:- |~ ?|\u2248 ?)(?=\d)"
    r"|(?:^|(?<=[:=#@(\t])|(?<=\D[ ,;])) {0,9}"
    r"(?=\d[\d.,' ]{0,20}[kmg]?(?:sa?/s|sps|samples/s)(?:ec)?\b)",
    re.I | re.M,
)
_NAMED_RATE = re.compile(r"\b(?:sampl(?:e|ing)[ _]?(?:rate|frequency)) ?[:=] ?[1-9].{0,30}", re.I)


@dataclass
class Beside:
    """Settings that share their lines with the table."""

    delimiter: str = ","
    columns: set[int] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    first_row: int = 0

    def removed_from(self, lines: Iterable[Line], first_row: int = 0) -> Iterator[Line]:
        """The lines with those columns emptied, so that the others keep their numbers."""
        if not self.columns:
            yield from lines
            return
        for row, (number, line) in enumerate(lines, first_row):
            if row >= self.first_row and not delimited.is_comment(line):
                cells = _split(line, self.delimiter)
                kept = ["" if n in self.columns else cell for n, cell in enumerate(cells)]
                line = _joined(kept, self.delimiter) if '"' in line else self.delimiter.join(kept)
            if line.strip(f"{self.delimiter} "):
                yield number, line


def beside_the_table(lines: Sequence[str]) -> Beside:
    for delimiter in ";\t,":
        dialect = delimited.Dialect(delimiter)
        rows = [
            [] if delimited.is_comment(line) or len(line) > _LONGEST_ROW else dialect.cells(line)
            for line in lines
        ]
        beside = Beside(delimiter, first_row=len(rows))
        for top, row in enumerate(rows):
            for column, cell in enumerate(row if len(row) > 1 else ()):
                if column not in beside.columns and _SETTING.fullmatch(
                    re.split("[=:]", cell)[0].strip()
                ):
                    _take(beside, rows, top, column, dialect)
        if beside.columns:
            return beside
    return Beside()


def as_remarks(beside: Beside, preamble: Sequence[str], dialect: delimited.Dialect) -> str:
    """All the settings, with each value after its name even if it was written below it."""
    rows = [dialect.cells(delimited.uncommented(line)) for line in preamble]
    stacked = [
        f"{name}: {value}"
        for names, values in itertools.pairwise(rows)
        if len(names) > 1 and all(dialect.number(name) is None for name in names)
        for name, value in zip(names, values, strict=False)
        if _SETTING.fullmatch(name) and value[:1].isdigit()
    ]
    return "\n".join([*beside.remarks, *stacked, *preamble])


def stated_rate(remarks: str, warnings: list[str]) -> float | None:
    for text in (remarks, _LOOSE_RATE.sub(" fs = ", remarks)):
        if rate := delimited.stated_rate(text, warnings, lowest=0):
            return rate
    if unread := _NAMED_RATE.search(remarks):
        warnings.append(f"'{unread[0]}' gives no rate. Write a number and a unit, as in 48 kHz.")
    return None


def apply(remarks: str, source: Source) -> None:
    """Fill in what the table itself did not give, and check it against the settings."""
    stepped = _rate_from_interval(remarks, [] if source.rate else source.warnings)
    if source.rate is None or (stepped and math.isclose(stepped, source.rate, rel_tol=1e-7)):
        source.rate = stepped
    elif stepped and not math.isclose(stepped, source.rate, rel_tol=0.02):
        source.warnings.append(
            f"its rate is taken as {source.rate:g} Hz, but the interval that it states gives "
            f"{stepped:g} Hz. Correct one of them."
        )
    if source.full_scale == 1 and (unit := _VERTICAL_UNIT.search(remarks)):
        source.unit = source.unit or unit[1]
    length = _RECORD_LENGTH.search(remarks)
    if length and (found := source.length // source.channels) < float(length[1]):
        source.warnings.append(
            f"its record length is {float(length[1]):.10g} but it has {found} samples, so it may "
            "be truncated."
        )


def _take(
    beside: Beside, rows: list[list[str]], top: int, column: int, dialect: delimited.Dialect
) -> None:
    """Add the columns of the setting that is named at `top`, unless they hold the table too."""

    def cell(row: list[str], offset: int = 0) -> str:
        return row[column + offset] if column + offset < len(row) else ""

    def is_number(text: str) -> bool:
        return dialect.number(text) is not None

    name, below = cell(rows[top]), rows[top + 1 :]
    if re.search(r"=|: ?\S", name):  # tInc = 1e-6
        if column and below and not any(is_number(cell(row)) for row in below):
            while top and cell(rows[top - 1]) and is_number(rows[top - 1][0]):
                top -= 1
            beside.columns.add(column)
            beside.remarks += filter(None, map(cell, rows[top:]))
            beside.first_row = min(beside.first_row, top)
        return
    under = below[1:] if below and not cell(below[0]) else below  # past a row of units
    if under and is_number(cell(under[0])):
        if column and under[1:] and not any(map(cell, under[1:])):
            beside.columns.add(column)
            beside.remarks.append(f"{name}: {cell(under[0])}")
            beside.first_row = min(beside.first_row, top)
        return
    # Names down one column, their values in the next, and perhaps units in a third.
    has_units = not any(is_number(cell(row, 2)) for row in rows[top:])
    taken = range(column, column + 2 + has_units)
    shares_line = any(text for n, text in enumerate(rows[top]) if n not in taken)
    is_list = all(
        not is_number(cell(row)) if cell(row) else not is_number(cell(row, 1)) for row in rows[top:]
    )
    has_table = any(
        is_number(text) for row in below for n, text in enumerate(row) if n not in taken
    )
    if shares_line and is_list and has_table and re.search(r"\d", cell(rows[top], 1)):
        while top and any(text for n, text in enumerate(rows[top - 1]) if n not in taken):
            top -= 1
        beside.columns.update(taken)
        beside.first_row = min(beside.first_row, top)
        beside.remarks += [
            f"{cell(row)}: {cell(row, 1)} {cell(row, 2) * has_units}".strip()
            for row in rows[top:]
            if cell(row)
        ]


def _rate_from_interval(remarks: str, warnings: list[str]) -> float | None:
    found = _INTERVAL.search(remarks)
    if not found:
        return None
    unit = (found["unit"] or found["key_unit"] or "").casefold()
    value = float(found["digits"].replace(",", ".") + (found["exponent"] or ""))
    if not unit and value >= 1 and not found["exponent"]:
        if not found["vague"]:
            warnings.append(
                f"its sample interval of {value:g} has no unit, so it gives no rate. "
                "Write s, ms or us after it."
            )
        return None
    prefix = "u" if unit.startswith("micro") else unit[:1].strip("s")
    seconds = value * delimited.SUBMULTIPLES[prefix]
    if not 1e-15 < seconds < 1e9:
        return None
    # A printed interval is rounded: 2.083333e-05 means 48000 Hz.
    digits = re.sub(r"\D", "", found["digits"]).lstrip("0")[:15]
    doubt = max(0.5 / int(digits), 1e-7) if len(digits.rstrip("0")) > 2 else 0
    near = [*delimited.AUDIO_RATES, float(f"{1 / seconds:.{min(max(len(digits) - 2, 1), 6)}g}")]
    exact = float(f"{1 / seconds:.12g}")
    return float(next((rate for rate in near if abs(rate * seconds - 1) <= doubt), exact))


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(delimiter)


def _joined(cells: list[str], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="").writerow(cells)
    return text.getvalue()
