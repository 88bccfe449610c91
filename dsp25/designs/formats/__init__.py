"""Other tools' coefficient files.

A reader only finds named arrays, and what the file says about them (`Found`). Then, in the same
way for every format, `choosing.py` picks the filter or asks, `layouts.py` tells what a table holds,
`meaning.py` builds the system, and `advice.py` tries other readings if that one is not sane.
"""

from __future__ import annotations

import shlex
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from simulator.errors import Dsp25Error

Array = NDArray[Any]
Signs = Literal["scipy", "reversed"]
Layout = Literal["taps", "ba", "sos"]

UNNAMED = ""
_MOST_ITEMS = 2048
_USUAL_RATE = 48000.0


@dataclass(frozen=True)
class Reading:
    """The user's answers to what a file cannot say."""

    fs: float | None = None
    read_as: Layout | None = None
    variable: str | None = None
    fraction_bits: int | None = None
    feedback_signs: Signs | None = None
    up: int | None = None
    down: int | None = None
    macros: dict[str, str] = field(default_factory=dict)  # for C source, as a compiler's -D

    @property
    def is_for_coefficients(self) -> bool:
        """Whether it has an answer that only a file of coefficients can use."""
        return self != Reading(self.fs, up=self.up, down=self.down)

    @property
    def ratios(self) -> dict[str, int]:
        return {key: ratio for key, ratio in (("up", self.up), ("down", self.down)) if ratio}


@dataclass
class Found:
    """The arrays in a file, by the names that it gives them, and what it says of them."""

    format: str
    arrays: dict[str, Array] = field(default_factory=dict)
    stages: list[tuple[Array, Array]] = field(default_factory=list)  # b and a, where it is certain
    fs: float | None = None
    is_rate_assumed: bool = False
    up: int = 1
    down: int = 1
    signs: Signs | None = None  # the format's rule, where it has one
    likely_signs: Signs | None = None  # for when the values cannot tell
    layout: Layout | None = None  # what a lone array probably is
    legend: tuple[str, ...] = ()  # a remark that heads sections, such as b0, b1, b2, -a1, -a2
    is_source: bool = False  # firmware leaves out a0, and keeps sections in flat lists
    is_settings: bool = False  # a file of keys, whose lists may be anything
    divisor: float = 1.0  # what the code divides its output by

    # The binary point, from the firmest evidence to the weakest.
    points: dict[str, int] = field(default_factory=dict)  # for each array, from code
    fraction_bits: int | None = None  # stated for the file
    hinted_bits: int | None = None  # a Q format in a remark, which may be about something else
    widths: dict[str, int] = field(default_factory=dict)  # the width of each array's integers

    # Whole filters that the file keeps apart: slots, channels, structs, functions.
    filters: dict[str, Found] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()  # other names of this one
    claimed: set[str] = field(default_factory=set)  # arrays that belong to one of the filters
    offered: list[str] = field(default_factory=list)  # the format's own candidates
    are_distinct: bool = False  # candidates need a choice even if their responses agree

    # What could not be read, or looks wrong. It matters only if it is chosen.
    refusal: Dsp25Error | None = None
    errors: dict[str, Dsp25Error] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    unfollowed: dict[str, str] = field(default_factory=dict)  # tables, and the code that uses each
    # Numbers that may belong to the filter and have no place in it. Only --variable passes them.
    unplaced: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def at_rate(format_name: str, fs: float | None) -> tuple[Found, float]:
    """An empty `Found` for filters that are given in hertz, and the rate to design them at."""
    found = Found(format_name, fs=fs or _USUAL_RATE, signs="scipy", fraction_bits=0)
    if fs is None:
        found.is_rate_assumed = True
        found.warnings.append(
            f"these filters are given in hertz with no sample rate, so {_USUAL_RATE:g} Hz is "
            "assumed. Set it with --fs."
        )
    return found, fs or _USUAL_RATE


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def counts(column: Array) -> bool:
    """Whether this is an index: 0, 1, 2... or 1, 2, 3..."""
    return bool(column[0] in (0, 1) and (column[1:] - column[:-1] == 1).all())


def signed(word: int, bits: int) -> int:
    """Two's complement."""
    return word - (1 << bits) if 1 << (bits - 1) <= word < 1 << bits else word


def truncated(cause: str) -> Dsp25Error:
    return TruncatedError(f"truncated: {cause}. Copy or export the file again.")


class TruncatedError(Dsp25Error):
    """The file stops short, so none of it can be trusted."""


def check_count(count: int, what: str) -> None:
    if count > _MOST_ITEMS:
        raise Dsp25Error(
            f"it has more than the limit of {_MOST_ITEMS} {what}. "
            "Copy the filter to a file of its own."
        )


def listed(names: list[str]) -> str:
    shown = ", ".join(name or "one unnamed table" for name in names[:12])
    return shown + ", ..." * (len(names) > 12)


def option_for(variable: str) -> str:
    """The option that chooses `variable`, as it is typed in a shell."""
    return f"--variable {shlex.quote(variable)}"
