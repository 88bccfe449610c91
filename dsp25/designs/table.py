"""One table of a specification: typed access to its keys, with messages that name them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from dsp25.designs.notices import Notices, named, shown
from dsp25.designs.systems import numbers
from simulator.errors import Dsp25Error, did_you_mean


class BadKeyError(Dsp25Error):
    """An error that can be traced to the line that sets `key`, or better, that has `quoted`."""

    def __init__(self, message: str, key: str = "", quoted: str = "") -> None:
        super().__init__(message)
        self.key, self.quoted = key, quoted


def squashed(word: str) -> str:
    """A name without its case and punctuation, so that Low-Pass is lowpass."""
    return "".join(filter(str.isalnum, word.casefold()))


def as_complex(item: Any) -> complex:
    if isinstance(item, str):
        return complex(re.sub(r"\*?[ij]\b", "j", "".join(item.casefold().split())))
    if isinstance(item, list | tuple):
        real, imaginary = item
        return complex(real, imaginary)
    return complex(item)


def folded_keys(mapping: Mapping[object, object] | Mapping[str, object]) -> dict[str, object]:
    folded: dict[str, object] = {}
    for key, value in mapping.items():
        name = str(key).strip().casefold().replace("-", "_").replace(" ", "_")
        if name in folded:
            raise Dsp25Error(f"the key {shown(name)} is given twice. Keep one.")
        if value is not None:
            folded[name] = value
    return folded


class Table:
    """Remembers which keys were read, so that one with no effect can be refused."""

    def __init__(self, mapping: object, rate: float | None = None) -> None:
        if not isinstance(mapping, Mapping):
            raise Dsp25Error(f"expected a table of keys and values, not {shown(mapping)}.")
        self.values = folded_keys(mapping)
        self.known_rate = rate
        self.notices = Notices()
        self.assumed: set[str] = set()  # keys that the user did not write
        self._read: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    @property
    def rate(self) -> float:
        if self.known_rate is None:
            raise Dsp25Error(
                "frequencies need a sample rate. Give --fs, or in a file the key 'fs'."
            )
        return self.known_rate

    def assume(self, values: Mapping[str, object]) -> None:
        self.values |= values
        self.assumed |= values.keys()

    def refuse_unknown(self, known: Collection[str]) -> None:
        for key in self.values:
            if key not in known:
                hint = did_you_mean(key, known) or f"The keys are {', '.join(sorted(known))}."
                raise BadKeyError(f"unknown key {shown(key)}. {hint}", key)

    def refuse_unread(self, what: str) -> None:
        for key in self.values:
            if key not in self._read:
                raise BadKeyError(f"{named(key)} has no effect on {what}. Remove it.", key)

    def take(self, key: str, default: object = None) -> object:
        """The value of a key, which must be there unless it has a default."""
        self._read.add(key)
        if key not in self.values and default is None:
            raise Dsp25Error(f"{named(key)} is missing. Add it.")
        return self.values.get(key, default)

    def number(
        self, key: str, default: float | None = None, *, above: float = -1e30, most: float = 1e30
    ) -> float:
        value = self.take(key, default)
        if isinstance(value, str):
            with suppress(ValueError):
                value = float(value)
        if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
            raise self.wrong(key, "a number, with no unit")
        if not above < value <= most:
            limits = [f"above {above:g}"] * (above > -1e30) + [f"at most {most:g}"] * (most < 1e30)
            raise self.wrong(key, f"a finite number {' and '.join(limits)}".strip())
        return float(value)

    def whole(self, key: str, default: int | None = None, *, least: int = 1, most: int) -> int:
        value = self.number(key, default)
        if not (value.is_integer() and least <= value <= most):
            raise self.wrong(key, f"a whole number from {least} to the limit of {most}")
        return int(value)

    def numbers(self, key: str, count: int | None = None) -> list[float]:
        try:
            array = np.atleast_1d(numbers(self.take(key), key))
        except Dsp25Error as error:
            raise BadKeyError(str(error), key) from None
        if array.ndim > 1 or not array.size or count not in (None, array.size):
            counted = "one number" if count == 1 else f"a list of {count or 'some'} numbers"
            raise self.wrong(key, counted)
        return list(array.tolist())

    def roots(self, key: str) -> list[complex]:
        """Complex numbers, each a number, a [real, imaginary] pair or text like "0.5+0.2j"."""
        value = self.take(key, [])
        try:
            items = value if isinstance(value, list | tuple | np.ndarray) else [value]
            return [as_complex(item) for item in items]
        except (ValueError, TypeError, OverflowError):
            raise self.wrong(key, "a list of numbers or [real, imaginary] pairs") from None

    def hertz(self, key: str, count: int | None = 1, *, ends: bool = False) -> list[float]:
        """Rising frequencies between 0 and half the rate, which `ends` allows too."""
        values = self.numbers(key, count)
        nyquist = self.rate / 2
        if not all(0 <= f <= nyquist if ends else 0 < f < nyquist for f in values):
            span = "from 0 to" if ends else "above 0 and below"
            raise self.wrong(key, f"in hertz, {span} {nyquist:g} (half the sample rate)")
        if values != sorted(values) or (not ends and len(set(values)) < len(values)):
            raise self.wrong(key, "in rising order")
        return values

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.take(key, default)
        if not isinstance(value, int | float | np.generic) or value not in (True, False):
            raise self.wrong(key, "true or false, without quotes")
        return bool(value)

    def text(self, key: str, default: str | None = None) -> str:
        value = self.take(key, default)
        if not isinstance(value, str):
            raise self.wrong(key, "text in quotes")
        return value

    def choice(
        self,
        key: str,
        choices: Iterable[str],
        default: str | None = None,
        aliases: Mapping[str, str] | None = None,
    ) -> str:
        names = list(choices)
        word = self.text(key, default)
        wanted = squashed((aliases or {}).get(squashed(word), word))
        for name in names:
            if squashed(name) == wanted:
                return name
        raise BadKeyError(
            f"{named(key)} cannot be {shown(word)} here. {did_you_mean(word, names)} "
            f"The choices are {', '.join(names)}.".replace(".  ", ". "),
            key,
        )

    def tables(self, key: str) -> list[object]:
        value = self.take(key)
        if isinstance(value, Mapping):
            return [value]
        if not isinstance(value, list | tuple) or not value:
            raise self.wrong(key, f"one or more tables, each headed [[{key}]]")
        return list(value)

    def wrong(self, key: str, expected: str) -> BadKeyError:
        value = self.values.get(key)
        found = "NaN" if isinstance(value, float) and math.isnan(value) else shown(value)
        return BadKeyError(f"{named(key)} must be {expected}, not {found}.", key)
