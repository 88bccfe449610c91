"""Turns the samples of a signal of any format into Q15 words."""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp25.signals import binary
from dsp25.signals.opening import STANDARD_INPUT, Reading, open_source
from dsp25.signals.source import Source, Values, Words, not_finite
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

MOST_SAMPLES_IN_MEMORY = 1 << 27

# Overshoot clips; data that goes past this multiple of full scale is in some other unit.
_OTHER_UNITS = 2.0
_RATE_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Signal:
    """Q15 samples, their rate in hertz if the source gives one, and what to tell the user."""

    words: Words
    rate: float | None = None
    warnings: tuple[str, ...] = ()
    channels: int = 1  # interleaved in `words`; the rate is that of each

    def __repr__(self) -> str:
        rate = f" at {self.rate:g} Hz" if self.rate else ""
        channels = f" in {self.channels} channels" * (self.channels > 1)
        return f"<Signal: {len(self.words):,} words{channels}{rate}>"


class SignalStream:
    """Iterate for blocks of Q15 words. `warnings` covers the blocks read so far."""

    def __init__(
        self, name: str, source: Source, fs: float | None, full_scale: float | str | None
    ) -> None:
        self.rate = source.rate
        self.length = source.length
        self.channels = source.channels
        self._name = name
        self._source = source
        self._notices = list(source.warnings)
        self._full_scale = _choose_full_scale(source, full_scale, self._notices)
        self._read = self._clipped = self._first_clipped = self._flat = 0
        self._peak = 0.0
        if not source.length:
            self._notices.append("there are no samples.")
        if fs and self.rate and not math.isclose(fs, self.rate, rel_tol=_RATE_TOLERANCE):
            self._notices.append(
                f"its sample rate is {self.rate:g} Hz but the design's is {fs:g} Hz. It is not "
                f"resampled, so the filter's frequencies are {self.rate / fs:.4g} times those "
                "designed. Resample it, or design for its rate."
            )

    def __iter__(self) -> Iterator[Words]:
        self._read = self._clipped = self._flat = 0
        with _naming(self._name):
            for block in self._source.blocks():
                if len(block):
                    words = self._quantise(block)
                    self._read += len(words)
                    yield words

    @property
    def warnings(self) -> list[str]:
        notices = list(self._notices)
        if self._clipped:
            notices.append(
                f"{self._clipped} of {self._read} samples are beyond full scale and were clipped, "
                f"the first at sample {self._first_clipped}. The peak is {self._peak:.4g} times "
                "full scale; --full-scale peak scales the signal to fit."
            )
        elif self._flat:
            notices.append(
                f"the recording looks clipped: {self._flat} samples stay at full scale. "
                "Record it at a lower level if that is not meant."
            )
        return [f"{self._name}: {notice}" for notice in notices]

    def _quantise(self, block: Values) -> Words:
        if block.dtype == np.int16 and self._full_scale == FULL_SCALE:
            words = np.ascontiguousarray(block)
        else:
            _check_finite(block, self._read)
            with np.errstate(over="ignore"):
                centred = block.astype(np.float64) - self._source.zero
                scaled = np.rint(centred / self._full_scale * FULL_SCALE)
            # Exactly +1.0 becomes 32767 without complaint: every normalised signal has one.
            beyond = np.flatnonzero(np.abs(scaled) > FULL_SCALE)
            if len(beyond):
                if not self._clipped:
                    self._first_clipped = self._read + int(beyond[0])
                self._clipped += len(beyond)
                self._peak = max(self._peak, float(np.abs(scaled).max()) / FULL_SCALE)
            words = np.clip(scaled, -FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
        if self._source.is_sound:
            lanes = range(min(self.channels, len(words)))
            self._flat += sum(_flat_tops(words[lane :: self.channels]) for lane in lanes)
        return words


@contextmanager
def open_signal(
    source: str | os.PathLike[str], *, fs: float | None = None, **reading: Unpack[Reading]
) -> Iterator[SignalStream]:
    """Open a file or a built-in signal for reading in blocks. The options are `load_signal`'s."""
    name = _shown(source)
    with ExitStack() as scratch:
        with _naming(name):
            opened = open_source(os.fspath(source), fs, reading, scratch)
            stream = SignalStream(name, opened, fs, reading.get("full_scale"))
        yield stream


def load_signal(
    source: str | os.PathLike[str],
    *,
    fs: float | None = None,
    channel: int | str | None = None,
    channels: int = 1,
    full_scale: float | str | None = None,
    adc: int | str | None = None,
    input_format: str | None = None,
    input_channels: int | None = None,
) -> Signal:
    """Read a WAV, FLAC, .raw, .npy, CSV, text or picture file, or a built-in such as "tone:1000".

    `fs` is the design's sample rate: built-in signals take it, and a file at another rate gets a
    warning. `channel` is a number from 1, a column's heading, "mix", or for interleaved samples
    "all" or a list such as "1,3". `channels` asks for that many, interleaved.
    `full_scale` is the value in the file that stands for 1.0, or "peak". `adc` reads a converter's
    codes: 12 (unsigned, centred on 2048), "12:2010" (centred there) or "s12" (signed).
    `input_format`, such as "u8" or "f32le", and `input_channels` describe bare samples.
    """
    with open_signal(
        source,
        fs=fs,
        channel=channel,
        channels=channels,
        full_scale=full_scale,
        adc=adc,
        input_format=input_format,
        input_channels=input_channels,
    ) as stream:
        with _naming(_shown(source)):
            _check_length(stream.length)
        words = np.concatenate([np.zeros(0, np.int16), *stream])
        return Signal(words, stream.rate, tuple(stream.warnings), stream.channels)


def load_floats(path: str | os.PathLike[str], **reading: Unpack[Reading]) -> NDArray[np.float64]:
    """Read a signal as fractions of full scale, neither rounded nor clipped."""
    with ExitStack() as scratch, _naming(_shown(path)):
        source = open_source(os.fspath(path), None, reading, scratch)
        _check_length(source.length)
        values = np.concatenate([np.zeros(0), *source.blocks()])
        _check_finite(values, 0)
        asked = reading.get("full_scale")
        scale = source.full_scale if asked is None else _choose_full_scale(source, asked, [])
        return np.asarray((values - source.zero) / scale)


def as_words(samples: ArrayLike, *, name: str = "samples") -> Signal:
    """Convert an array: integers are Q15 words, floats are fractions of full scale."""
    try:
        values = np.asarray(samples)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "iufc" or values.ndim != 1:
        raise Dsp25Error(f"{name}: expected a one-dimensional array of numbers.")
    values = binary.interleaved(values)
    source = Source(
        lambda: iter([values]), len(values), 1 if values.dtype.kind == "f" else FULL_SCALE
    )
    stream = SignalStream(name, source, None, None)
    words = np.concatenate([np.zeros(0, np.int16), *stream])
    return Signal(words, None, tuple(stream.warnings) if len(words) else ())


def _shown(source: str | os.PathLike[str]) -> str:
    name = os.fspath(source)
    return "standard input" if name == STANDARD_INPUT else name


def _check_length(length: int) -> None:
    if not length:
        raise Dsp25Error("there are no samples. Check that it is the right file.")
    if length > MOST_SAMPLES_IN_MEMORY:
        raise Dsp25Error(
            f"{length} samples is past the limit of {MOST_SAMPLES_IN_MEMORY} that are held in "
            "memory. Use a part of it."
        )


def _check_finite(block: Values, start: int) -> None:
    if not (finite := np.isfinite(block)).all():
        index = int(np.argmin(finite))
        raise Dsp25Error(
            f"sample {start + index} is {not_finite(block[index])}. "
            "Replace or remove the samples that are not finite numbers."
        )


def _choose_full_scale(source: Source, asked: float | str | None, notices: list[str]) -> float:
    if isinstance(asked, str) and asked.casefold() == "peak":
        centred = (block.astype(np.float64) - source.zero for block in source.blocks())
        peak = binary.peak_of(centred) if source.peak is None else source.peak
        return peak or source.full_scale
    if asked is not None:
        if isinstance(asked, str) or not 0 < asked < math.inf:
            raise Dsp25Error(f"--full-scale takes a number above 0 or 'peak', not {asked!r}.")
        return asked * source.full_scale if source.is_sound else asked
    notices.extend(filter(None, [source.hint]))
    if source.peak is None:
        return source.full_scale
    if source.peak > source.full_scale * (1 if source.unit else _OTHER_UNITS):
        kind = "fractions of full scale" if source.full_scale == 1 else "16-bit words"
        hint = f" But {source.hint}" if source.hint else ""
        raise Dsp25Error(
            f"the values reach {source.peak:g}{f' {source.unit}' if source.unit else ''}, so they "
            f"are not {kind} and would clip. Give the value that stands for full scale, as in "
            f"--full-scale {2 ** math.ceil(min(math.log2(source.peak), 1023)):.10g}, "
            f"or use --full-scale peak.{hint}"
        )
    if source.unit:
        notices.append(
            f"{source.full_scale:g} {source.unit} is taken as full scale. "
            "--full-scale sets another value."
        )
    elif source.full_scale == FULL_SCALE and source.peak == 1:
        notices.append(
            "whole numbers are Q15 words, so 1 is the smallest step. "
            "If 1 means full scale, add --full-scale 1."
        )
    return source.full_scale


def _flat_tops(words: Words) -> int:
    """Count the samples in runs of three or more at either end of the range."""
    count = 0
    for extreme in (words.min(), words.max()):
        if abs(int(extreme)) >= FULL_SCALE - 1:
            stuck = words == extreme
            starts = np.flatnonzero(stuck[:-2] & stuck[1:-1] & stuck[2:])
            count = count + len(np.unique([starts, starts + 1, starts + 2]))
        if words.min() == words.max():
            break
    return count


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except Dsp25Error as error:
        raise Dsp25Error(f"{name}: {error}") from None
    except OSError as error:
        raise Dsp25Error(f"{name}: cannot be read: {error.strerror or error}.") from None
