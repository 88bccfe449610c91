"""Reads a transform design from a JSON or TOML table."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from codegen.designs import (
    FFT_STRUCTURES,
    ON_CHIP_POINTS,
    PROGRAM_WORDS,
    ConvolutionDesign,
    FftDesign,
    GoertzelDesign,
    TransformDesign,
    Window,
    prime_powers,
)
from simulator.errors import Dsp25Error, did_you_mean

MIN_LENGTH = 4
MAX_LENGTH = 4096
MAX_GOERTZEL_BINS = 20  # six words each, in one data page
MAX_TAPS = MAX_LENGTH - 256
_WINDOWS = (
    *("rectangular", "hann", "hamming", "blackman", "blackman-harris", "bartlett", "flat-top"),
    "kaiser",
)
_ALIASES = {
    "radix2": "radix-2-dit",
    "dit": "radix-2-dit",
    "dif": "radix-2-dif",
    "pfa": "prime-factor",
    "hanning": "hann",
    "straightline": "straight",
    "blockfloatingpoint": "block",
    "bfp": "block",
}
_COMMON_KEYS = ("fs", "name", "description")
_CODE_KEYS = ("code", "max_program_words")
_KEYS = {
    "fft": (
        *("inverse", "real", "window", "beta", "output", "scaling", "guard", "structure"),
        *("bit_reversed", *_CODE_KEYS),
    ),
    "goertzel": ("length", "window", "beta", "output", "precision"),
    "overlap_save": ("b", *_CODE_KEYS),
}
_SHORTHANDS = {"ifft": "inverse", "rfft": "real"}
TRANSFORM_KEYS = (*_KEYS, *_SHORTHANDS)


def parse_transform(mapping: Mapping[str, object], *, name: str = "transform") -> TransformDesign:
    """Read a table that has one of `TRANSFORM_KEYS`. Messages do not name the file."""
    kinds = [key for key in TRANSFORM_KEYS if key in mapping]
    if len(kinds) != 1:
        raise Dsp25Error(f"a transform has exactly one of the keys {', '.join(TRANSFORM_KEYS)}.")
    kind = kinds[0]
    if flag := _SHORTHANDS.get(kind):
        rest = {key: value for key, value in mapping.items() if key != kind}
        if rest.setdefault(flag, True) is not True:
            raise Dsp25Error(f"'{kind}' already sets '{flag}'. Remove '{flag}'.")
        return parse_transform({"fft": mapping[kind], **rest}, name=name)
    known = (kind, *_KEYS[kind], *_COMMON_KEYS)
    for key in mapping:
        if key not in known:
            hint = did_you_mean(str(key), known) or f"Its keys are {', '.join(known)}."
            raise Dsp25Error(f"a design with '{kind}' has no key {reprlib.repr(key)}. {hint}")
    table = _Table(mapping)
    fs = table.number("fs") if "fs" in mapping else None
    if fs is not None and fs <= 0:
        raise table.wrong("fs", "a sample rate above zero, in hertz")
    read = {"fft": _fft, "goertzel": _goertzel, "overlap_save": _convolution}[kind]
    return read(table, fs, str(mapping.get("name", name)))


def chosen(what: str, word: object, choices: Sequence[str]) -> str:
    """The choice that `word` means, whatever its case and punctuation."""
    wanted = _squashed(_ALIASES.get(_squashed(str(word)), str(word)))
    for choice in choices:
        if _squashed(choice) == wanted:
            return choice
    hint = did_you_mean(str(word)[:40], choices)
    listing = f"{hint} The choices are {', '.join(choices)}.".lstrip()
    raise Dsp25Error(f"{what} cannot be {reprlib.repr(word)} for this transform. {listing}")


def _is_supported(length: int, real: bool) -> bool:
    return math.prod(prime_powers(length).values()) == length and not (real and length % 2)


def _squashed(word: str) -> str:
    return "".join(filter(str.isalnum, word.casefold()))


class _Table:
    def __init__(self, values: Mapping[str, object]) -> None:
        self.values = values

    def wrong(self, key: str, expected: str) -> Dsp25Error:
        if key not in self.values:
            return Dsp25Error(f"the key '{key}' is missing. Add it, as {expected}.")
        return Dsp25Error(f"'{key}' must be {expected}, not {reprlib.repr(self.values[key])}.")

    def number(self, key: str) -> float:
        return self._finite(self.values.get(key), key, "a finite number, without quotes")

    def numbers(self, key: str) -> tuple[float, ...]:
        value = self.values.get(key)
        items = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
        expected = "a list of one or more finite numbers"
        if not items:
            raise self.wrong(key, expected)
        return tuple(self._finite(item, key, expected) for item in items)

    def _finite(self, value: Any, key: str, expected: str) -> float:
        is_number = isinstance(value, int | float | np.integer | np.floating)
        if isinstance(value, bool) or not (is_number and abs(value) < 1e30):
            raise self.wrong(key, expected)
        return float(value)

    def whole(self, key: str, least: int, most: int, default: int | None = None) -> int:
        expected = f"a whole number from {least} to {most}"
        value = self._finite(self.values.get(key, default), key, expected)
        if not (value.is_integer() and least <= value <= most):
            raise self.wrong(key, expected)
        return int(value)

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.values.get(key, default)
        if value not in (True, False):
            raise self.wrong(key, "true or false, without quotes")
        return bool(value)

    def choice(self, key: str, *choices: str) -> str:
        """The first choice is the default."""
        return chosen(f"'{key}'", self.values.get(key, choices[0]), choices)

    def window(self) -> Window:
        no_window = str(self.values.get("window")).casefold() == "none"
        name = _WINDOWS[0] if no_window else self.choice("window", *_WINDOWS)
        if name != "kaiser":
            if "beta" in self.values:
                raise Dsp25Error("'beta' is only for window = \"kaiser\". Remove it.")
            return Window(name)
        if not 0 <= self.number("beta") <= 50:
            raise self.wrong("beta", "a number from 0 to 50")
        return Window(name, self.number("beta"))

    def power(self) -> bool:
        return self.choice("output", "complex", "power") == "power"

    def code(self) -> str:
        return self.choice("code", "auto", "looped", "straight")

    def max_program_words(self) -> int:
        return min(self.whole("max_program_words", 1, 0x10000, PROGRAM_WORDS), PROGRAM_WORDS)


def _fft(table: _Table, fs: float | None, name: str) -> FftDesign:
    real = table.flag("real")
    design = FftDesign(
        length=_fft_length(table, real),
        fs=fs,
        name=name,
        inverse=table.flag("inverse"),
        real=real,
        window=table.window(),
        power=table.power(),
        scaling=table.choice("scaling", "halve", "none", "block"),
        guard=table.flag("guard"),
        structure=table.choice("structure", "auto", *FFT_STRUCTURES),
        bit_reversed=table.flag("bit_reversed", True),
        code=table.code(),
        max_program_words=table.max_program_words(),
    )
    if design.inverse and design.real:
        raise Dsp25Error("an inverse FFT reads a complex spectrum. Remove 'real' or 'inverse'.")
    if design.guard and design.scaling != "halve":
        raise Dsp25Error("'guard' is only for scaling = \"halve\". Remove one of the two keys.")
    return design


def _fft_length(table: _Table, real: bool) -> int:
    length = table.number("fft")
    supported = [n for n in range(MIN_LENGTH, MAX_LENGTH + 1) if _is_supported(n, real)]
    if length in supported:
        return int(length)
    nearest = [n for n in supported if n < length][-1:] + [n for n in supported if n > length][:1]
    raise Dsp25Error(
        f"{'a real' if real else 'an'} FFT of {length:.12g} points is not supported: the length "
        f"must be {'even, ' if real else ''}from {MIN_LENGTH} to {MAX_LENGTH}, with no prime "
        f"factor above 5. Use {' or '.join(map(str, nearest))}."
    )


def _goertzel(table: _Table, fs: float | None, name: str) -> GoertzelDesign:
    frequencies = table.numbers("goertzel")
    length = table.whole("length", MIN_LENGTH, MAX_LENGTH)
    if fs is None:
        raise Dsp25Error("'goertzel' lists frequencies in hertz. Add the key 'fs', or give --fs.")
    if len(frequencies) > MAX_GOERTZEL_BINS:
        raise Dsp25Error(
            f"'goertzel' lists {len(frequencies)} frequencies, and the limit is "
            f"{MAX_GOERTZEL_BINS}. Use a real FFT, which is faster for so many."
        )
    hertz_of_bin: dict[int, float] = {}
    for hertz in frequencies:
        if not 0 <= hertz <= fs / 2:
            raise table.wrong("goertzel", f"in hertz, from 0 to {fs / 2:g} (half the sample rate)")
        nearest = min(round(hertz * length / fs), length // 2)
        if nearest in hertz_of_bin:
            raise Dsp25Error(
                f"{hertz_of_bin[nearest]:g} Hz and {hertz:g} Hz both fall in bin {nearest}, as "
                f"bins are {fs / length:g} Hz apart. Raise 'length' or remove one."
            )
        hertz_of_bin[nearest] = hertz
    return GoertzelDesign(
        length=length,
        fs=fs,
        name=name,
        bins=tuple(hertz_of_bin),
        window=table.window(),
        power=table.power(),
        precision=table.choice("precision", "double", "single"),
    )


def _convolution(table: _Table, fs: float | None, name: str) -> ConvolutionDesign:
    taps = table.numbers("b")
    if len(taps) > MAX_TAPS:
        raise Dsp25Error(
            f"overlap-save takes up to {MAX_TAPS} taps, and this filter has {len(taps)}. "
            "Shorten it, or use the direct form."
        )
    if max(map(abs, taps)) < 1e-30:
        raise Dsp25Error("every tap in 'b' is zero, so the output is silence. Check the taps.")
    lengths = [1 << bits for bits in range(4, 13) if 1 << bits >= len(taps)]
    length = table.values["overlap_save"]
    if length is True:
        # Of lengths that are about as fast, the shortest has the least latency and noise.
        work = {n: _work_per_sample(n, len(taps)) for n in lengths}
        length = next(n for n in lengths if work[n] <= 1.05 * min(work.values()))
    elif not isinstance(length, int | float) or length not in lengths:
        listed = ", ".join(map(str, lengths))
        raise table.wrong("overlap_save", f"true, or an FFT length that holds the taps ({listed})")
    return ConvolutionDesign(
        length=int(length),
        fs=fs,
        name=name,
        taps=taps,
        code=table.code(),
        max_program_words=table.max_program_words(),
    )


def _work_per_sample(length: int, taps: int) -> float:
    """Passes over the frame, for each new sample: two FFTs, the product and the copying."""
    stages = math.ceil(math.log(length, 4) - 1e-9)
    off_chip = 1.4 if length > ON_CHIP_POINTS else 1  # blocks are copied, and loops stay rolled
    return off_chip * (2 * stages + 1) * length / (length - taps + 1)
