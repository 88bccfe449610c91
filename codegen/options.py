"""The one table of options. The flags, the API's keywords and their checks all derive from it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, Self, TypeVar, cast, overload

from simulator.errors import Dsp25Error, did_you_mean
from simulator.memory import B0, SPACE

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
    "parallel": "sum of first-order and second-order sections, from partial fractions",
    "coupled": "cascade of coupled-form sections",
    "allpass": "allpass sections, in one chain or as the sum of two",
    "sparse": "the design's own combs and echoes, with their delays in circular buffers",
    "running-sum": "moving average or CIC filter, as combs and integrators in exact arithmetic",
    "integrating": "integrators and oscillators, each a state that is held at the rail",
    "as-written": "the design's own equations or lattice, sum for sum",
}
FFT_STRUCTURES = ("radix-4", "radix-2-dit", "radix-2-dif", "mixed-radix", "prime-factor")
TRANSFORM_STRUCTURES = (*FFT_STRUCTURES, "overlap-save")
PRECISIONS = ("single", "double")
SCALINGS = ("l1", "l2", "linf", "none")
ROUNDINGS = ("round", "truncate")
OVERFLOWS = ("saturate", "saturate-each", "wrap")
OUTPUTS = ("program", "routine", "interrupt")
TARGETS = ("c25", "c")
WORD_BITS = 16

T = TypeVar("T")


@dataclass(frozen=True)
class Names:
    choices: Collection[str]

    def checked(self, what: str, value: object) -> str:
        folded = value.casefold() if isinstance(value, str) else value
        check_name(what, folded, self.choices)
        return str(folded)


@dataclass(frozen=True)
class Whole:
    low: int
    high: int
    is_address: bool = False

    def checked(self, what: str, value: object) -> int:
        if type(value) is not int or not self.low <= value <= self.high:
            raise Dsp25Error(
                f"{what} is {value!r}. Give a whole number from {self.low} to {self.high}."
            )
        return value


@dataclass(frozen=True)
class Number:
    remedy: str
    low: float = -math.inf
    high: float = math.inf
    word: str | None = None  # accepted in place of a number

    def checked(self, what: str, value: object) -> float | str:
        if isinstance(value, str) and value.casefold() == self.word:
            return value.casefold()
        is_real = isinstance(value, int | float) and not isinstance(value, bool)
        number = float(cast(float, value)) if is_real else math.nan
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise Dsp25Error(f"{what} is {value!r}. {self.remedy}")
        return number


@dataclass(frozen=True)
class Switch:
    negatable: bool = False  # otherwise, off is the same as not given

    def checked(self, what: str, value: object) -> bool | None:
        if not isinstance(value, int) or value not in (0, 1):
            raise Dsp25Error(f"{what} is {value!r}. Give True or False.")
        return bool(value) if value or self.negatable else None


class Label:
    def checked(self, what: str, value: object) -> str:
        if not (isinstance(value, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,23}", value)):
            raise Dsp25Error(
                f"{what} {value!r} cannot be a label. "
                "Use a letter, then up to 23 letters, digits or underscores."
            )
        return value


@dataclass
class Option(Generic[T]):
    """One row of the table. Read from an `Options`, it gives the value or else the default.

    A "goal" is what the search aims at, and "arithmetic" narrows its choices. A "layout" says how
    the code is written out, and never changes an output word.
    """

    role: Literal["goal", "arithmetic", "layout"]
    values: Names | Whole | Number | Switch | Label
    default: T
    help: str
    metavar: str | None = None
    adds_noise: Callable[[Any], bool] | None = None  # whether a value may be why a goal is missed
    for_transforms: bool = False
    key: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.key = name

    @overload
    def __get__(self, options: None, owner: type) -> Self: ...
    @overload
    def __get__(self, options: Options, owner: type) -> T: ...
    def __get__(self, options: Options | None, owner: type) -> Self | T:
        return self if options is None else options.given.get(self.key, self.default)

    @property
    def flag(self) -> str:
        return flag_of(self.key)


class Options:
    """What was asked of the compiler. `given` has only that; None means "not given"."""

    structure = Option[str | None](
        "arithmetic",
        Names((*STRUCTURES, *TRANSFORM_STRUCTURES)),
        None,
        f"{', '.join(STRUCTURES)}; for transforms, {', '.join(TRANSFORM_STRUCTURES)}.  "
        "[default: searched]",
        "S",
        adds_noise=bool,
        for_transforms=True,
    )
    precision = Option[str | None](
        "arithmetic",
        Names(PRECISIONS),
        None,
        "16-bit or 32-bit coefficients and state.  [default: searched for each section]",
        adds_noise=lambda precision: precision == "single",
        for_transforms=True,
    )
    min_snr = Option[float | Literal["max"] | None](
        "goal",
        Number("Give a number of decibels, or max.", word="max"),
        None,
        "The fewest cycles that reach this SNR on white noise, or the best there is.  "
        "[default: 60, or 3 under the 16-bit limit]",
        "DB|max",
        for_transforms=True,
    )
    cycle_budget = Option[int | None](
        "goal",
        Whole(1, 10**9),
        None,
        "The best SNR within N cycles a sample.",
        "N",
        for_transforms=True,
    )
    max_error = Option[float | None](
        "goal",
        Number("Give a number of steps of 2^-15 above 0, such as 1.", 1e-9),
        None,
        "The fewest cycles that are proved never to err by more, for any input.",
        "STEPS",
    )
    no_dead_band = Option(
        "goal",
        Switch(),
        False,
        "Prove that silence gives 0, and that a constant input settles within a step.",
    )
    scaling = Option(
        "arithmetic",
        Names(SCALINGS),
        "l1",
        "The norm that nodes are scaled by; only l1 rules out overflow.  [default: l1]",
    )
    input_peak = Option(
        "arithmetic",
        Number("Give a fraction of full scale, from 0.0001 to 1.", 2**-15, 1),
        1.0,
        "The largest input to scale for, as a fraction of full scale.  [default: 1]",
        "X",
    )
    power_of_two = Option("arithmetic", Switch(), False, "Scale nodes by powers of two only.")
    keep_order = Option(
        "arithmetic", Switch(), False, "Keep the design's pairing and order of sections."
    )
    rounding = Option[str | None](
        "arithmetic",
        Names(ROUNDINGS),
        None,
        "How sums are shortened.  [default: searched]",
        adds_noise=lambda rounding: rounding == "truncate",
    )
    round_products = Option(
        "arithmetic", Switch(), False, "Shorten every product, not only each sum.", adds_noise=bool
    )
    overflow = Option[str | None](
        "arithmetic", Names(OVERFLOWS), None, "What a sum past full scale does."
    )
    error_feedback = Option[bool | None](
        "arithmetic",
        Switch(negatable=True),
        None,
        "Feed rounding errors back.  [default: searched]",
    )
    coefficient_bits = Option(
        "arithmetic",
        Whole(2, WORD_BITS),
        WORD_BITS,
        "Shorter coefficient words.",
        "N",
        adds_noise=lambda bits: bits < WORD_BITS,
    )
    data_bits = Option(
        "arithmetic",
        Whole(2, WORD_BITS),
        WORD_BITS,
        "Shorter data words.",
        "N",
        adds_noise=lambda bits: bits < WORD_BITS,
    )
    target = Option(
        "layout",
        Names(TARGETS),
        "c25",
        "TMS320C25 assembly, or portable C that gives the same words.  [default: c25]",
        for_transforms=True,
    )
    emit = Option(
        "layout",
        Names(OUTPUTS),
        "program",
        "A whole program, a routine to call, or a program driven by INT0.  [default: program]",
        for_transforms=True,
    )
    name = Option(
        "layout",
        Label(),
        "filter",
        "The routine's label, and the prefix of its symbols or of the names in C.",
        "LABEL",
        for_transforms=True,
    )
    data_address = Option[int | None](
        "layout",
        Whole(B0.start, SPACE - 1, is_address=True),
        None,
        "Where the data starts.  [default: 200h; the assembler moves a routine's if that is taken]",
        "ADDRESS",
        for_transforms=True,
    )

    def __init__(self, **keywords: object) -> None:
        for key in sorted(keywords.keys() - TABLE.keys()):
            raise TypeError(f"There is no option '{key}'. {did_you_mean(key, TABLE)}".rstrip())
        checked = {
            key: option.values.checked(option.flag, plain(keywords[key]))
            for key, option in TABLE.items()
            if keywords.get(key) is not None
        }
        self.given: dict[str, Any] = {k: v for k, v in checked.items() if v is not None}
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Options) and self.given == other.given

    def __hash__(self) -> int:
        return hash(tuple(self.given.items()))

    def __repr__(self) -> str:
        return f"Options({' '.join(self.flags)})"

    def changed(self, **keywords: object) -> Options:
        """A copy with other values. None takes an option away."""
        return Options(**self.given | keywords)

    def with_role(self, *roles: str) -> Options:
        return Options(**{k: v for k, v in self.given.items() if TABLE[k].role in roles})

    @property
    def flags(self) -> list[str]:
        return as_flags(self.given)

    @property
    def wants_proof(self) -> bool:
        return self.max_error is not None or self.no_dead_band

    @property
    def short_words(self) -> bool:
        return min(self.coefficient_bits, self.data_bits) < WORD_BITS

    @property
    def noisy_flags(self) -> tuple[str, ...]:
        """The flags without which the code might be quieter."""
        tests = ((TABLE[key], value) for key, value in self.given.items())
        return tuple(row.flag for row, value in tests if row.adds_noise and row.adds_noise(value))


TABLE: dict[str, Option[Any]] = {
    key: row for key, row in vars(Options).items() if isinstance(row, Option)
}
NO_OPTIONS = Options()


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own."""
    return value.item() if getattr(value, "shape", None) == () else value


def as_flags(values: Mapping[str, Any]) -> list[str]:
    """The words that give these values on a command line."""
    words = []
    for key, value in values.items():
        if value is False and key in TABLE:
            words.append(flag_of(f"no_{key}"))
        elif value is True:
            words.append(flag_of(key))
        elif value is not None and value is not False:
            words += flag_of(key), f"{value:.10g}" if isinstance(value, float) else str(value)
    return words


def check_name(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        hint = did_you_mean(str(value), choices) or f"Use one of: {', '.join(choices)}."
        raise Dsp25Error(f"{what} cannot be {value!r}. {hint}")
