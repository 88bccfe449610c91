"""Coefficients named one by one, b0=... a1=..., as miniDSP and REW write them."""

import re
from dataclasses import dataclass, field

import numpy as np

from dsp25.designs.formats import Found, line_of, truncated
from dsp25.designs.formats.blocks import are_alike
from dsp25.designs.formats.remarks import take_stated_gain
from dsp25.designs.notices import shown
from dsp25.designs.systems import MOST_COEFFICIENTS, MOST_STAGES
from simulator.errors import Dsp25Error

_ITEM = re.compile(
    r"\b(?P<heading>biquad ?\d+)"
    r"|\b(?P<letter>[abh])(?:[\[(](?=\d+[\])]))?(?P<index>\d{1,5})[\])]?"
    r"(?:[ \t]*[=:][ \t]*|[ \t]+(?=-?\d*\.\d\S*[ \t]*$))"
    r"(?P<value>[-+]?\d+,\d+(?:e[-+]?\d+)?(?=[,;\s]|$)|[^\s,;\"]*)",
    re.I | re.M,
)
_COMMENT = re.compile(r"(//|%|#(?!define)).*")


@dataclass
class _Section:
    line: int
    heading: str
    terms: dict[tuple[str, int], float] = field(default_factory=dict)


def is_biquad_list(text: str) -> bool:
    items = _ITEM.finditer(_COMMENT.sub("", text))
    labels = {(item["letter"] or "").casefold() + (item["index"] or "") for item in items}
    return bool(labels & {"b0", "h0"}) or {"a0", "b1"} <= labels


def read_biquad_list(text: str) -> Found:
    code = _COMMENT.sub("", text)
    items = list(_ITEM.finditer(code))
    # Anything before the first heading or the first b0 is in a title.
    opening = next((n for n, item in enumerate(items) if item["heading"]), 0)
    if any(item["index"] == "0" for item in items[:opening]):
        opening = 0
    sections: list[_Section] = []
    for item in items[opening:]:
        key = (item["letter"] or "").casefold().replace("h", "b"), int(item["index"] or 0)
        if item["heading"] or not sections or key in sections[-1].terms:
            if len(sections) > MOST_STAGES:
                raise Dsp25Error(f"it has more than the limit of {MOST_STAGES} sections.")
            sections.append(_Section(line_of(code, item.start()), item["heading"] or ""))
        if not item["heading"]:
            sections[-1].terms[key] = _value(item, code)
    if not sections or not sections[-1].terms:
        raise truncated("the last biquad has no coefficients")
    groups = _separate_filters([x for x in sections if x.terms], text.split("\n"))
    is_minidsp = any(section.heading for section in sections)
    filters = {
        name: _filter([x.terms for x in group], is_minidsp) for name, group in groups.items()
    }
    if len(filters) > 1:
        return Found("list of named coefficients", filters=filters)
    return take_stated_gain(filters.popitem()[1], text)


def _separate_filters(sections: list[_Section], lines: list[str]) -> dict[str, list[_Section]]:
    """Sections are in series unless their numbering starts again, or each has its own title."""
    titles = []
    for section in sections:
        above = [x for x in lines[max(0, section.line - 4) : section.line - 1] if x.strip()][-1:]
        is_title = above and not _ITEM.search(above[0])
        titles.append(re.sub(r"\W+", "_", above[0][:40]).strip("_") if is_title else "")
    are_titled = all(titles) and not sections[0].heading and not are_alike(titles)
    groups: dict[str, list[_Section]] = {}
    for section, title in zip(sections, titles, strict=True):
        if are_titled or not groups or section.heading == sections[0].heading != "":
            name = title if title and title not in groups else f"filter{len(groups) + 1}"
        groups.setdefault(name, []).append(section)
    return groups


def _filter(sections: list[dict[tuple[str, int], float]], is_minidsp: bool) -> Found:
    found = Found("miniDSP/REW biquads" if is_minidsp else "list of named coefficients")
    if all(("b", 0) not in section and ("a", 0) in section for section in sections):
        found.format += " (a is the numerator, as there is no b0)"
        swap = {"a": "b", "b": "a"}
        sections = [{(swap[x], n): value for (x, n), value in s.items()} for s in sections]
    if is_minidsp:
        found.signs, found.fraction_bits = "reversed", 0
    is_biquad = max(index for _, index in sections[0]) == 2 and ("a", 1) in sections[0]
    if is_minidsp or is_biquad or len(sections) > 1:
        found.arrays["sos"] = _rows(sections)
        return found
    for letter in sorted({letter for letter, _ in sections[0]}, reverse=True):
        terms = ({("a", 0): 1.0} if letter == "a" else {}) | sections[0]
        count = 1 + max(index for x, index in terms if x == letter)
        found.arrays[letter] = np.array(_terms(terms, letter, min(count, MOST_COEFFICIENTS + 1), 1))
    return found


def _value(item: re.Match[str], code: str) -> float:
    try:
        return float(re.sub(r"(?<=[\d.])[fF]$", "", item["value"]).replace(",", "."))
    except ValueError:
        line = line_of(code, item.start())
        if not code[item.end() :].strip():
            raise truncated(f"line {line} stops before its value ends") from None
        raise Dsp25Error(f"line {line}: {shown(item['value'])} is not a number.") from None


def _rows(sections: list[dict[tuple[str, int], float]]) -> np.ndarray:
    has_a0 = any(("a", 0) in section for section in sections)
    rows = []
    for number, section in enumerate(sections, 1):
        if max(index for _, index in section) > 2:
            raise Dsp25Error(f"biquad {number} has a term past b2 or a2. Split it into sections.")
        terms = {("a", 0): 1.0} | section
        rows.append(_terms(terms, "b", 3, number) + _terms(terms, "a", 3, number)[not has_a0 :])
    return np.array(rows)


def _terms(
    terms: dict[tuple[str, int], float], letter: str, count: int, number: int
) -> list[float]:
    for index in range(count):
        if (letter, index) not in terms:
            raise truncated(f"section {number} has no {letter}{index}")
    return [terms[letter, index] for index in range(count)]
