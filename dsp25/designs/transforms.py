"""Reads a transform design from a JSON or TOML table."""

import math
from collections.abc import Mapping

from codegen.designs import (
    MAX_LENGTH,
    PRIMES,
    PROGRAM_WORDS,
    ConvolutionDesign,
    FftDesign,
    GoertzelDesign,
    TransformDesign,
    Window,
    prime_powers,
)
from codegen.ir.frames import POLAR_OUTPUTS
from codegen.options import FFT_STRUCTURES
from codegen.transforms.convolution import best_length, lengths_for
from dsp25.designs.table import BadKeyError, Table, folded_keys
from simulator.errors import Dsp25Error

MIN_LENGTH = 4
MOST_OVERLAP = 64  # frames that one sample can be in
MAX_GOERTZEL_BINS = 20  # six words each, in one data page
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
    "db": "decibels",
    "decibel": "decibels",
    "angle": "phase",
}
_OUTPUTS = ("complex", "power", *POLAR_OUTPUTS)
_STYLES = ("auto", "looped", "straight")
_COMMON_KEYS = ("fs", "name", "description")
_CODE_KEYS = ("code", "max_program_words")
_SPECTRUM_KEYS = ("window", "beta", "symmetric", "hop", "overlap", "output")
_KEYS = {
    "fft": (
        *("inverse", "real", "scaling", "guard", "structure", "bit_reversed"),
        *(*_SPECTRUM_KEYS, *_CODE_KEYS),
    ),
    "goertzel": ("length", "precision", *_SPECTRUM_KEYS),
    "overlap_save": ("b", *_CODE_KEYS),
}
_SHORTHANDS = {"ifft": ["inverse"], "rfft": ["real"], "irfft": ["inverse", "real"]}
TRANSFORM_KEYS = (*_KEYS, *_SHORTHANDS)


def parse_transform(mapping: Mapping[str, object], *, name: str = "transform") -> TransformDesign:
    """Read a table that has one of `TRANSFORM_KEYS`. Messages do not name the file."""
    mapping = folded_keys(mapping)
    kinds = [key for key in TRANSFORM_KEYS if key in mapping]
    if len(kinds) != 1:
        raise Dsp25Error(f"a transform has exactly one of the keys {', '.join(TRANSFORM_KEYS)}.")
    kind = kinds[0]
    for flag in _SHORTHANDS.get(kind, []):
        if mapping.setdefault(flag, True) is not True:
            raise BadKeyError(f"'{kind}' already sets '{flag}'. Remove '{flag}'.", flag)
    if kind in _SHORTHANDS:
        mapping["fft"], kind = mapping.pop(kind), "fft"
    table = Table(mapping)
    table.refuse_unknown((kind, *_KEYS[kind], *_COMMON_KEYS))
    table.known_rate = table.number("fs", above=0) if "fs" in table else None
    read = {"fft": _fft, "goertzel": _goertzel, "overlap_save": _convolution}[kind]
    return read(table, table.known_rate, str(mapping.get("name", name)))


def transform_table(design: TransformDesign) -> dict[str, object]:
    """What `parse_transform` reads back as the same design."""
    values = vars(design) | vars(design.window) | {"name": design.name}
    values["window"] = design.window.name
    if isinstance(design, GoertzelDesign):
        spacing = (design.fs or 1) / design.length
        kind = "goertzel"
        values[kind] = [min(k * spacing, (design.fs or 1) / 2) for k in design.bins]
    elif isinstance(design, ConvolutionDesign):
        kind = "overlap_save"
        values |= {kind: design.length, "b": list(design.taps)}
    else:
        kind = "fft"
        values[kind] = design.length
    keys = (*_COMMON_KEYS, kind, *_KEYS[kind])
    return {key: values[key] for key in keys if values.get(key) is not None}


def _is_supported(length: int, real: bool) -> bool:
    return math.prod(prime_powers(length).values()) == length and not (real and length % 2)


def _choice(table: Table, key: str, *choices: str) -> str:
    """The first choice is the default."""
    return table.choice(key, choices, choices[0], _ALIASES)


def _window(table: Table) -> Window:
    no_window = str(table.values.get("window")).casefold() == "none"
    name = _WINDOWS[0] if no_window else _choice(table, "window", *_WINDOWS)
    symmetric = table.flag("symmetric")
    if name != "kaiser":
        if "beta" in table:
            raise BadKeyError("'beta' is only for window = \"kaiser\". Remove it.", "beta")
        return Window(name, None, symmetric)
    if not 0 <= table.number("beta") <= 50:
        raise table.wrong("beta", "a number from 0 to 50")
    return Window(name, table.number("beta"), symmetric)


def _hop(table: Table, length: int) -> int | None:
    """None if the frames do not overlap."""
    least = math.ceil(length / MOST_OVERLAP)
    if "overlap" not in table:
        hop = table.whole("hop", length, least=least, most=length)
    elif "hop" in table:
        raise BadKeyError("'hop' and 'overlap' say the same thing. Remove one.", "overlap")
    else:
        overlap = table.number("overlap")
        samples = round(overlap * length * (0 < overlap < 1), 9) or overlap
        if samples % 1 or not 0 <= samples <= length - least:
            most = length - least
            raise table.wrong(
                "overlap", f"0 to {most} samples, or a fraction of {length} that is whole samples"
            )
        hop = length - int(samples)
    return hop if hop < length else None


def _program_words(table: Table) -> int:
    return min(table.whole("max_program_words", PROGRAM_WORDS, most=0x10000), PROGRAM_WORDS)


def _fft(table: Table, fs: float | None, name: str) -> FftDesign:
    real, output = table.flag("real"), _choice(table, "output", *_OUTPUTS)
    length = _fft_length(table, real)
    # With an exponent, a quiet frame's bins keep their bits.
    usual = "block" if output in POLAR_OUTPUTS and not table.flag("guard") else "halve"
    design = FftDesign(
        length=length,
        hop=_hop(table, length),
        fs=fs,
        name=name,
        inverse=table.flag("inverse"),
        real=real,
        window=_window(table),
        output=output,
        scaling=table.choice("scaling", ("halve", "none", "block"), usual, _ALIASES),
        guard=table.flag("guard"),
        structure=_choice(table, "structure", "auto", *FFT_STRUCTURES),
        bit_reversed=table.flag("bit_reversed", True),
        code=_choice(table, "code", *_STYLES),
        max_program_words=_program_words(table),
    )
    if design.inverse and design.hop:
        raise Dsp25Error(
            "an inverse FFT reads whole spectra, which cannot overlap. Remove 'hop' or 'overlap'."
        )
    if design.is_real_inverse and not (output == "complex" and design.window.is_flat):
        raise Dsp25Error("a real inverse FFT writes plain samples. Remove 'window' and 'output'.")
    if design.guard and design.scaling != "halve":
        raise Dsp25Error("'guard' is only for scaling = \"halve\". Remove one of the two keys.")
    return design


def _fft_length(table: Table, real: bool) -> int:
    length = table.number("fft")
    supported = [n for n in range(MIN_LENGTH, MAX_LENGTH + 1) if _is_supported(n, real)]
    if length in supported:
        return int(length)
    nearest = [n for n in supported if n < length][-1:] + [n for n in supported if n > length][:1]
    raise Dsp25Error(
        f"{'a real' if real else 'an'} FFT of {length:.12g} points is not supported: the length "
        f"must be {'even, ' if real else ''}from {MIN_LENGTH} to {MAX_LENGTH}, with no prime "
        f"factor above {PRIMES[-1]}. Use {' or '.join(map(str, nearest))}."
    )


def _goertzel(table: Table, fs: float | None, name: str) -> GoertzelDesign:
    frequencies = table.numbers("goertzel")
    length = table.whole("length", least=MIN_LENGTH, most=MAX_LENGTH)
    fs = table.rate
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
        hop=_hop(table, length),
        window=_window(table),
        output=_choice(table, "output", *_OUTPUTS),
        precision=_choice(table, "precision", "double", "single"),
    )


def _convolution(table: Table, fs: float | None, name: str) -> ConvolutionDesign:
    taps = tuple(table.numbers("b"))
    lengths, length = lengths_for(taps), table.values["overlap_save"]
    if length is True:
        length = best_length(taps)
    elif not isinstance(length, int | float) or length not in lengths:
        listed = ", ".join(map(str, lengths))
        raise table.wrong("overlap_save", f"true, or an FFT length that holds the taps ({listed})")
    return ConvolutionDesign(
        length=int(length),
        fs=fs,
        name=name,
        taps=taps,
        code=_choice(table, "code", *_STYLES),
        max_program_words=_program_words(table),
    )
