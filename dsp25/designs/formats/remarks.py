"""What a file states about its numbers in so many words: rates, binary point, order of terms.

Only a labelled value counts. The mere mention of a tool or a structure decides nothing.
"""

import re

import numpy as np

from dsp25.designs.formats import UNNAMED, Found
from dsp25.designs.formats.names import role_of
from dsp25.signals.delimited import Dialect, stated_rate, uncommented

_STATED_POINTS = (
    r"numerator\s*:\s*[su]\d+,(\d\d?)\b",
    r"frac(?:tion(?:al)?)?[ _]?(?:bits|length)[ \t:=]+(\d\d?)\b",
    r"\b(\d\d?) frac(?:tion(?:al)?)? bits",
)
_STATED_GAIN = re.compile(
    r'(?:(?:overall|total|input|output) )?(?:gain|scale|g|k)[\s:=,;"]+(-?[\d.,]*\d(?:e[-+]?\d+)?)'
    r'[\s,;"]*',
    re.I,
)
_Q_FORMAT = r"(?<![a-z\d.])q(?:\d\d?\.)?([5-9]|[1-6]\d)(?![\d.]\d|\d|_t\b|\()"
_LEGEND = re.compile(
    r"(?<![\w-])(?:-?[ab][012](?:[ \t]*[,;][ \t]*|[ \t]+)){3,5}-?[ab][012]\b", re.I
)


def with_remarks(found: Found, text: str, comments: str | None = None) -> Found:
    """`comments` is the part of `text` that is not code, where the two can be told apart."""
    comments = text if comments is None else comments
    if (found.up, found.down) == (1, 1):
        found.up, found.down = _factor("interpolation", text), _factor("decimation", text)
    found.fs = found.fs or stated_rate(text)
    for pattern in _STATED_POINTS:
        if found.fraction_bits is None:
            found.fraction_bits = _only_number(pattern, text)
    found.hinted_bits = _only_number(_Q_FORMAT, comments)
    legends = {tuple(re.findall(r"-?\w\d", x.casefold())) for x in _LEGEND.findall(comments)}
    if len(legends) == 1:
        legend = legends.pop()
        found.legend = legend if len({term[-2:] for term in legend}) == len(legend) else ()
    return found


def take_stated_gain(found: Found, text: str) -> Found:
    """A line such as "Gain = 0.25" beside sections. If every b0 is 1, they do not hold it yet."""
    sections = found.arrays.get("sos", found.arrays.get(UNNAMED, np.zeros(0)))
    if sections.shape[1:] not in ((5,), (6,)) or "gain" in map(role_of, found.arrays):
        return found
    for number, line in enumerate(text.split("\n"), 1):
        stated = _STATED_GAIN.fullmatch(uncommented(line).strip(' \t,;"'))
        gain = Dialect(None).number(stated[1]) if stated else None
        if gain is None or gain == 1:
            continue
        if (sections[:, 0] == 1).all() and 0 < abs(gain) < 1 and "gain" not in found.arrays:
            found.arrays["gain"] = np.array([gain])
            found.format += f" with a gain of {gain:.10g} from line {number}"
        else:
            found.warnings.append(
                f"line {number} may give a gain, but it is not applied. If the sections do not "
                "hold it, multiply the first numerator by it."
            )
    return found


def _only_number(pattern: str, text: str) -> int | None:
    stated = {int(bits) for bits in re.findall(pattern, text, re.I)}
    return stated.pop() if len(stated) == 1 else None


def _factor(kind: str, text: str) -> int:
    """A factor that is the whole of its statement, and not a word in a sentence."""
    stated = re.search(
        rf"{kind}[ _]factor[ \t:=]+([1-9]\d{{0,8}})u?[ \t]*(?:$|[;,/*])", text, re.I | re.M
    )
    return int(stated[1]) if stated else 1
