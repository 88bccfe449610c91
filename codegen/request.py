"""What a user may ask of the filter compiler."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from simulator.board import Board
from simulator.errors import Dsp25Error, did_you_mean

if TYPE_CHECKING:
    from codegen.filters.choice import Choice

STRUCTURES = {
    "direct": "one section in direct form I; for an FIR filter, a tapped delay line",
    "transposed": "one section in transposed direct form II",
    "folded": "linear-phase FIR filter that adds mirrored samples before it multiplies",
    "cascade": "cascade of second-order sections, each in direct form I or coupled form",
    "lattice": "lattice; with poles, a lattice-ladder",
    "frequency-sampling": "FIR filter as a comb and a bank of resonators",
    "polyphase": "FIR decimator, interpolator or resampler that computes only what it keeps",
    "df1": "cascade of direct form I sections",
    "df2": "cascade of direct form II sections",
    "df1t": "cascade of transposed direct form I sections",
    "df2t": "cascade of transposed direct form II sections",
    "direct-df2": "one section in direct form II",
    "direct-df1t": "one section in transposed direct form I",
    "parallel": "sum of second-order sections, from partial fractions",
    "coupled": "cascade of coupled-form sections",
    "allpass": "allpass sections, in one chain or as the sum of two",
}
PRECISIONS = ("single", "double")
SCALINGS = ("l1", "l2", "linf", "none")
ROUNDINGS = ("round", "truncate")
OVERFLOWS = ("saturate", "saturate-each", "wrap")
OUTPUTS = ("program", "routine", "interrupt")
WORD_BITS = 16


@dataclass(frozen=True, kw_only=True)
class Request:
    """Constraints on the generated code. The search settles whatever is left as None."""

    structure: str | None = None
    precision: str | None = None
    min_snr: float | Literal["max"] | None = None
    cycle_budget: int | None = None
    scaling: str = "l1"
    input_peak: float = 1.0
    power_of_two: bool = False  # scale nodes by powers of two only
    keep_order: bool = False  # keep the design's own pairing and order of sections
    rounding: str | None = None
    round_products: bool = False  # quantise every product, not only each sum
    overflow: str | None = None
    error_feedback: bool | None = None
    coefficient_bits: int = WORD_BITS
    data_bits: int = WORD_BITS
    choice: Choice | None = None  # a saved realisation, which settles everything above
    output: str = "program"
    name: str = "filter"  # the routine's label, and the prefix of its symbols
    data_address: int = 0x200
    board: Board = field(default_factory=Board)
    command: str = ""  # shown in the header of the source

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("--structure", self.structure, STRUCTURES),
            ("--precision", self.precision, PRECISIONS),
            ("--rounding", self.rounding, ROUNDINGS),
            ("--overflow", self.overflow, OVERFLOWS),
        ):
            if value is not None:
                check_name(flag, value, choices)
        check_name("--scaling", self.scaling, SCALINGS)
        check_name("--emit", self.output, OUTPUTS)
        check_range("--coefficient-bits", self.coefficient_bits, 2, WORD_BITS)
        check_range("--data-bits", self.data_bits, 2, WORD_BITS)
        check_range("--data-address", self.data_address, 0x200, 0xFFFF)
        check_peak(self.input_peak)
        if self.cycle_budget is not None:
            check_range("--cycle-budget", self.cycle_budget, 1, 10**9)
        if self.min_snr not in (None, "max") and not _is_finite(self.min_snr):
            raise Dsp25Error(f"--min-snr is {self.min_snr!r}. Give a number of decibels, or max.")
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,23}", self.name):
            raise Dsp25Error(
                f"--name {self.name!r} cannot be a label. "
                "Use a letter, then up to 23 letters, digits or underscores."
            )
        self._check_combinations()

    def _check_combinations(self) -> None:
        if self.precision == "double" and (self.short_words or self.round_products):
            raise Dsp25Error(
                "--precision double keeps more than 16 bits, so it cannot go with "
                "--coefficient-bits, --data-bits or --round-products. Leave one out."
            )
        if self.error_feedback and (self.data_bits < WORD_BITS or self.round_products):
            raise Dsp25Error(
                "--error-feedback needs 16-bit data and one rounding for each sum. "
                "Leave out --data-bits and --round-products."
            )

    @property
    def short_words(self) -> bool:
        return min(self.coefficient_bits, self.data_bits) < WORD_BITS


def check_name(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        hint = did_you_mean(str(value), choices) or f"Use one of: {', '.join(choices)}."
        raise Dsp25Error(f"{what} cannot be {value!r}. {hint}")


def check_range(what: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise Dsp25Error(f"{what} is {value!r}. Give a whole number from {low} to {high}.")


def check_peak(peak: object) -> None:
    if not isinstance(peak, int | float) or not 2**-15 <= peak <= 1:
        raise Dsp25Error(
            f"--input-peak is {peak!r}. Give a fraction of full scale, from 0.0001 to 1."
        )


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
