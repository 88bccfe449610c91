"""Other tools' coefficient files.

A reader only finds named arrays, and what the file says about them (`Found`). `meaning.py` then
decides what filter they are, in the same way for every format.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from simulator.errors import Dsp25Error

Array = NDArray[Any]
Signs = Literal["scipy", "reversed"]
Layout = Literal["taps", "ba", "sos"]

UNNAMED = ""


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

    @property
    def is_for_coefficients(self) -> bool:
        """Whether it has an answer that only a file of coefficients can use."""
        return self != Reading(self.fs, up=self.up, down=self.down)

    @property
    def ratios(self) -> dict[str, int]:
        return {key: ratio for key, ratio in (("up", self.up), ("down", self.down)) if ratio}


@dataclass
class Found:
    """The arrays in a file, by the names that it gives them."""

    format: str
    arrays: dict[str, Array] = field(default_factory=dict)
    stages: list[tuple[Array, Array]] = field(default_factory=list)  # b and a, where it is certain
    fs: float | None = None
    up: int = 1
    down: int = 1
    signs: Signs | None = None  # the format's rule, where it has one
    fraction_bits: int | None = None  # where the file states the binary point
    word_bits: int | None = None  # where it states only the width of its integers
    layout: Layout | None = None  # what a lone array probably is
    # Arrays that could not be read, or look wrong. They matter only if they are the ones chosen.
    errors: dict[str, Dsp25Error] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Numbers that may belong to the filter and have no place in it. Only --variable passes them.
    unplaced: list[str] = field(default_factory=list)


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def counts(column: Array) -> bool:
    """Whether this is an index: 0, 1, 2... or 1, 2, 3..."""
    return bool(column[0] in (0, 1) and (column[1:] - column[:-1] == 1).all())


def signed(word: int, bits: int) -> int:
    """Two's complement."""
    return word - (1 << bits) if 1 << (bits - 1) <= word < 1 << bits else word


def truncated(cause: str) -> Dsp25Error:
    return Dsp25Error(f"truncated: {cause}. Copy or export the file again.")
