"""Rows of numbers as people and spreadsheets write them. Signals and coefficients share this."""

import csv
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from simulator.errors import Dsp25Error

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
# What follows the # of a spreadsheet's error, such as #N/A, #NV, #DIV/0! or #¡VALOR!.
_CELL_ERROR = r"(?:N/?[ADV]\b|[A-Z/0\u00a1-\u042f]+[!?])"
_NOT_A_NUMBER = re.compile(
    rf"(#{_CELL_ERROR}|err:\d{{3}}|n/?a|null|-?1\.#[a-z]+0*|-?nan\(\w+\)?)$", re.I
)
_COMMENT = re.compile(rf'\s*"?(#(?!{_CELL_ERROR})|%|//|/\*)')
_TRAILING_COMMENT = re.compile(r"(?<=[\d,;])\s+(#\s|%|//|/\*).*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(([.,' ])\d{3})(\2\d{3})*(?!\2)([.,]\d*)?$")
_PER_SECOND = (
    r"(?:(?P<X_prefix>kilo|mega|giga|[kmg]) ?)?"
    r"(?:hz|hertz|sps|(?:sa?|samp(?:le)?s?|smpl?s?|pts) ?(?:/|per) ?"
    r"(?P<X_per>s(?:ec(?:ond)?)?|min(?:ute)?))"
)
_RATE = re.compile(
    r"(?<![a-z])(?:f_?s(?:amp(?:le)?)?|s_?rate|(?:sampl(?:e|ing)|acquisition|scan)[ _-]?"
    r"(?:rate|freq(?:uency)?)|sampled at|samples per second|abtast(?:rate|frequenz))"
    rf"(?:[ _]?(?:in )?[(\[]?{_PER_SECOND.replace('X_', 'key_')}[)\]]?)?(?![a-z])"
    r'(?P<between>(?:[\s:=,;"]|is\b|of\b|ch\d:){1,40})\+?'
    r"(?P<digits>(?>[1-9]\d{0,2}(?P<mark>[ ,.'_])\d{3}(?:(?P=mark)\d{3})*(?!\d)(?:[.,]\d+)?"
    r"|\d+(?:[.,]\d+)?))(?P<exponent>e[-+]?\d{1,3})?+"
    rf'(?:[ \t,;"(\[]{{0,3}}{_PER_SECOND.replace("X_", "")}(?![a-z])'
    r"|(?P<bare>(?-i:[kKMG])(?![a-z\d])| (?-i:[kKMG])(?![a-z]| ?=)"
    r"| ?(?-i:[kKMG])(?=(?:sa?|samples?)(?![a-z/])))"
    r"| ?(?P<period>[mun\u00b5\u03bc]?)s(?:ec)?(?![a-z/])"
    r"|(?![km]\d| ?[*/^] ?[\d(]| ?[x\u00d7] ?10(?!\d)"
    r"| ?(?:m?v|db|bits?|thousand|million|kilo\w*|mega\w*|k[sch]\w*)\b))",
    re.I,
)
_PREFIXES = {"k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}
SUBMULTIPLES = {"": 1.0, "m": 1e-3, "u": 1e-6, "\u03bc": 1e-6, "n": 1e-9, "p": 1e-12}
AUDIO_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 192000)
_SNIFFED_CHARACTERS = 2000
_MOST_RATES = 16


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None is any run of blanks
    thousands: str = ""  # set when the file shows that a lone 1,234 or 1.234 is a whole number

    def cells(self, line: str) -> list[str]:
        """The line's cells, without empty ones at the end."""
        line = _TRAILING_COMMENT.sub("", line)
        if self.delimiter is None:
            parts = line.split()
        elif '"' in line:
            try:
                parts = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                parts = line.split(self.delimiter)
        else:
            parts = line.split(self.delimiter)
        cells = [part.strip().strip("\"'").strip() for part in parts]
        while cells and not cells[-1].strip("[]{},;"):
            cells.pop()
        return cells[1:] if cells[:1] in (["["], ["{"], ["[["]) else cells

    def number(self, cell: str) -> float | None:
        """The cell's value, or None if it is not a number. A spreadsheet's error is NaN."""
        if not self.thousands and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if _NOT_A_NUMBER.match(cell):
            return math.nan
        text = cell.strip("[]{} ").removeprefix('="').removesuffix(";")
        grouped = _GROUPED.match(text)
        if grouped and (grouped[2] in f"' {self.thousands}" or grouped[4]):
            text = text.replace(grouped[2], "")
        elif text.endswith(",") or "_" in text:
            return None
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return _other_notation(text)


def plain(text: str) -> str:
    """Replace the minus signs, quotes and spaces that word processors and web pages use."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_LOOKALIKES)


def is_blank(line: str) -> bool:
    """An empty row, a rule, a row of dashes for units, or a Markdown fence."""
    text = line.strip(' \t,;"[]{}')
    return not text or text.startswith("```") or (len(text) > 1 and not text.strip("-=|,; \t"))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def uncommented(line: str) -> str:
    return line.strip().lstrip("#%/") if is_comment(line) else line


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a line that is not data reads as words, rather than as a damaged number."""
    text = " ".join(cells).strip()
    is_date = re.match(r"\d{1,4}([-./])\d\d?\1\d{2,4}$", text)
    is_damaged = re.match(r"[-+]?[.,]?\d[\d.,eE+-]*\S?\d*$|[a-z]+ -?\d*\.\d{3,}$|-$", text)
    return bool(is_date or not is_damaged)


def stated_rate(text: str, warnings: list[str] | None = None, *, lowest: float = 2) -> float | None:
    """The sample rate in a remark such as "Fs = 44.1k" or "Sample rate: 48 000 Sa/s".

    By default 1 and 2 are left out: design tools write those when frequencies are normalised.
    """
    doubts = [] if warnings is None else warnings
    rates = [
        _hertz(found, doubts)
        for found in itertools.islice(_RATE.finditer(plain(text)), _MOST_RATES)
        if not _heads_a_column(found)
    ]
    if not rates or not lowest < rates[0] < 1e12:
        return None
    if others := [rate for rate in rates if not math.isclose(rate, rates[0], rel_tol=1e-3)]:
        doubts.append(
            f"it states rates of {rates[0]:g} Hz, which is used, and {others[0]:g} Hz. "
            "Remove the one that is not the samples' rate."
        )
    return rates[0]


def _heads_a_column(found: re.Match[str]) -> bool:
    """The line below "channels,rate" does not start with the rate."""
    before = found.string[max(found.start() - 3, 0) : found.start()].rstrip(' "')
    is_below = "\n" in found["between"] and not re.search("[:=]", found["between"])
    return is_below and before.endswith((",", ";", "\t"))


def _hertz(found: re.Match[str], doubts: list[str]) -> float:
    prefix = (found["prefix"] or found["bare"] or found["key_prefix"] or "").strip()
    digits, mark = found["digits"], found["mark"]
    is_scaled = prefix or found["exponent"] or found["period"] is not None
    first, _, second = digits.partition(",")
    if found["between"].endswith(",") and (len(first) > 3 or first == second):
        digits = first  # the next cell is the next channel's
    elif mark:
        is_lone = mark in ",." and len(re.findall(r"\D", digits)) == 1
        if not is_lone or (mark == "," and not is_scaled):
            digits = digits.replace(mark, "")
        elif not is_scaled and int(digits.replace(mark, "")) in AUDIO_RATES:
            digits = digits.replace(mark, "")
            doubts.append(
                f"the rate {found['digits']} is read as {digits} Hz. If its point is a decimal "
                "one, write it with fewer places."
            )
    number = Decimal(digits.replace(",", ".") + (found["exponent"] or ""))
    if found["period"] is not None:  # loggers say "Sample rate: 10 ms"
        seconds = float(number) * SUBMULTIPLES[found["period"].casefold()]
        return float(f"{1 / seconds:.12g}") if seconds else 0.0
    is_milli = prefix == "m" and "mHz" in found[0]
    scale = "1e-3" if is_milli else _PREFIXES.get(prefix.casefold(), 1)
    per = (found["per"] or found["key_per"] or "").casefold()
    return float(number * Decimal(scale)) / (60 if per.startswith("min") else 1)


def sniff(lines: Sequence[str], *, commas_separate: bool = False, remedy: str) -> Dialect:
    """Find the dialect that leaves the least of `lines` unread as numbers."""
    sample = [line[:_SNIFFED_CHARACTERS].strip() for line in lines if not is_comment(line)]
    dialects = [Dialect(mark) for mark in (";", "\t", ",", "|", None)]
    unread = {line: [_unread(dialect, line) for dialect in dialects] for line in sample if line}
    numeric = [line for line, counts in unread.items() if min(counts) <= len(line) / 4]
    totals = [sum(unread[line][n] for line in numeric or unread) for n in range(len(dialects))]
    tied = [
        dialect for dialect, total in zip(dialects, totals, strict=True) if total == min(totals)
    ]
    body = [line for line in sample if line in numeric and line.strip(",;\t ")]
    best = next((d for d in tied if any((d.delimiter or " ") in line for line in body)), tied[0])
    if best.delimiter == "," and len(tied) > 1 and body and not commas_separate:
        headings = [line for line in sample[: sample.index(body[0])] if line]
        if _are_decimal_commas(body, headings[-1] if headings else "", remedy):
            best = Dialect(";")
    cells = [cell for line in body for cell in best.cells(line)]
    return replace(best, thousands=_thousands_mark(cells, best.delimiter))


def _unread(dialect: Dialect, line: str) -> int:
    cells = dialect.cells(line)
    return sum(len(cell.replace(" ", "")) for cell in cells if dialect.number(cell) is None)


def _are_decimal_commas(lines: Sequence[str], heading: str, remedy: str) -> bool:
    """Whether lines such as 0,25 are one column of fractions or two of whole numbers."""
    if any('"' in line or "." in line or line.endswith(",") for line in lines):
        return False
    pairs = [line.split(",") for line in lines]
    if any(len(pair) > 2 for pair in pairs):
        return False
    if any(
        len(pair) == 1 or pair[0] == "-0" or re.match(r"0\d|\d+[eE]", pair[1]) for pair in pairs
    ):
        return True
    wholes = [pair[0] for pair in pairs]
    if len(lines) > 2 and wholes in ([str(n + k) for n in range(len(lines))] for k in (0, 1)):
        return False
    if set(wholes) <= {"0", "1", "-1"} and (heading.count(",") != 1 or ", " in heading):
        return True
    if heading:
        return "," not in heading
    raise Dsp25Error(
        f"'{lines[0]}' could be one number with a decimal comma, or two columns. {remedy}"
    )


def _thousands_mark(cells: Sequence[str], delimiter: str | None) -> str:
    """1,234 is a whole number among cells like 567 and -12,000, where none is like 0,5."""
    has_hundreds = any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in cells)
    for mark in ",." if has_hundreds else "," * (delimiter == ","):
        marked = [cell for cell in cells if mark in cell]
        if marked and all(re.fullmatch(rf"-?[1-9]\d?[{mark}]\d{{3}}", cell) for cell in marked):
            return mark
    return ""


def _other_notation(text: str) -> float | None:
    """Accountants' negatives, 16-bit words in hexadecimal, Fortran's 1.5D-03 and C's 0.25f."""
    if negative := re.fullmatch(r"\((\d+([.,]\d+)?)\)|(\d+([.,]\d+)?)-", text):
        return -float((negative[1] or negative[3]).replace(",", "."))
    if word := re.fullmatch(r"0x([\da-f]{1,4})|0?([\da-f]{4})h", text, re.I):
        return float((int(word[1] or word[2], 16) ^ 0x8000) - 0x8000)
    if re.fullmatch(r"[-+]?(\d+\.\d*|\.\d+)([dDeE][-+]?\d+)?[fF]?", text):
        return float(text.casefold().removesuffix("f").replace("d", "e"))
    return None
