"""Writes Q15 words in blocks, in the format that the file's extension names."""

import io
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from dsp25.outputs import replacing
from dsp25.signal_formats import OUTPUT_FORMATS, PICTURE_OUTPUTS, SOUND_OUTPUTS
from dsp25.signals import pictures
from dsp25.signals.binary import RAW_SUFFIXES
from dsp25.signals.builtin import DEFAULT_RATE
from dsp25.signals.channels import check_count
from dsp25.signals.reading import as_words
from dsp25.signals.source import BLOCK_FRAMES, Words
from simulator.errors import Dsp25Error

Sink = Callable[[bytes], object]

_SUFFIXES = (
    {f".{name}": name for name in OUTPUT_FORMATS}
    | dict.fromkeys(RAW_SUFFIXES, "raw")
    | {".aif": "aiff", ".tsv": "txt", ".dat": "txt"}
)
_LARGEST_WAV = (1 << 32) - 64
_MOST_FLAC_CHANNELS = 8


class SignalWriter:
    """Takes blocks of words, which hold `channels` interleaved channels and may end anywhere.

    `rate`, which is each channel's, and `channels` may be set until the file is closed.
    """

    def __init__(self, write: Sink, rate: float | None, channels: int) -> None:
        self.rate = rate
        self.channels = channels
        self.length = 0  # in words, counting every channel
        self.warnings: list[str] = []
        self._write = write

    def write(self, words: ArrayLike) -> None:
        block = np.ascontiguousarray(words).astype("<i2", copy=False)
        self._write(block.tobytes())
        self.length += block.size


def output_format(path: str | os.PathLike[str], asked: str | None = None) -> str:
    """The one of `OUTPUT_FORMATS` that is asked for, or that the extension names."""
    path = Path(path)
    if asked is not None:
        if asked.casefold() not in OUTPUT_FORMATS:
            raise Dsp25Error(f"the output formats are {', '.join(OUTPUT_FORMATS)}, not {asked!r}.")
        return asked.casefold()
    if named := _SUFFIXES.get(path.suffix.casefold()):
        return named
    if path.exists() and not path.is_file():
        return "txt"
    raise Dsp25Error(
        f"{path}: the extension chooses the format. Use .wav, .flac, .raw, .npy, .csv or .txt; "
        "or for a picture .png, .pgm or .ppm."
    )


@contextmanager
def signal_writer(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    channels: int = 1,
    file_format: str | None = None,
) -> Iterator[SignalWriter]:
    """Open `path` for writing in blocks. If the block fails, an existing file stays as it was."""
    path = Path(path)
    kind = output_format(path, file_format)
    with replacing(path) as scratch, scratch.open("wb") as file:
        folder = scratch.parent if scratch.is_file() and scratch != path else None
        with stream_writer(file.write, str(path), kind, rate, channels, folder) as writer:
            yield writer


@contextmanager
def stream_writer(
    write: Sink,
    name: str,
    kind: str,
    rate: float | None = None,
    channels: int = 1,
    scratch_folder: Path | None = None,
) -> Iterator[SignalWriter]:
    """Give a signal's bytes to `write` in order, never going back, so that a pipe can take them."""
    check_count(channels)
    if kind == "raw":
        yield SignalWriter(write, rate, channels)
        return
    # A header needs the rate and the length, which are known only when the run ends.
    with tempfile.TemporaryFile(dir=scratch_folder) as spool:
        writer = SignalWriter(spool.write, rate, channels)
        yield writer
        if kind in PICTURE_OUTPUTS:
            spool.seek(0)
            write(pictures.encoded(name, kind, np.frombuffer(spool.read(), "<i2"), writer.warnings))
            return
        check_count(writer.channels)
        if missing := -writer.length % writer.channels:
            spool.write(bytes(2 * missing))
            writer.warnings.append(
                f"{name}: {writer.length} samples do not fill the last frame of "
                f"{writer.channels} channels, so it is completed with zeros."
            )
        spool.seek(0)
        frames = _frames(spool, writer.channels)
        if kind in SOUND_OUTPUTS:
            with tempfile.TemporaryFile(dir=scratch_folder) as file:
                _write_sound(name, kind, file, frames, writer)
                file.seek(0)
                while content := file.read(2 * BLOCK_FRAMES):
                    write(content)
        elif kind == "npy":
            write(_npy_header((writer.length + missing) // writer.channels, writer.channels))
            for block in frames:
                write(block.astype("<i2").tobytes())
        else:
            # The blank keeps 12, 5 from being read as one number with a decimal comma.
            line = (", " if kind == "csv" else "\t").join(["%d"] * writer.channels) + "\n"
            for block in frames:
                write((line * len(block) % tuple(block.ravel().tolist())).encode())


def save_signal(
    path: str | os.PathLike[str],
    samples: ArrayLike,
    *,
    rate: float | None = None,
    channels: int = 1,
) -> tuple[str, ...]:
    """Write Q15 words, or floats as fractions of full scale. Return any warnings.

    `samples` holds `channels` interleaved channels, and `rate` is that of each.
    """
    signal = as_words(samples)
    with signal_writer(path, rate=rate, channels=channels) as writer:
        writer.write(signal.words)
    return (*signal.warnings, *writer.warnings)


def _npy_header(frames: int, channels: int) -> bytes:
    shape = (frames,) if channels == 1 else (frames, channels)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<i2", "fortran_order": False, "shape": shape}
    )
    return header.getvalue()


def _write_sound(
    name: str, kind: str, file: IO[bytes], frames: Iterator[Words], writer: SignalWriter
) -> None:
    import soundfile

    exact = writer.rate or DEFAULT_RATE
    rate = min(max(round(exact), 1), (1 << 30) - 1)
    if not writer.rate:
        writer.warnings.append(
            f"{name}: the input has no sample rate, so the header says {rate} Hz. Set it with --fs."
        )
    elif abs(rate - exact) > 1e-6 * exact:
        writer.warnings.append(
            f"{name}: the header holds whole hertz, so it says {rate} Hz for {exact:.7g} Hz."
        )
    if kind == "flac" and writer.channels > _MOST_FLAC_CHANNELS:
        raise Dsp25Error(
            f"{name}: FLAC holds up to {_MOST_FLAC_CHANNELS} channels, not {writer.channels}. "
            "Write a .wav file."
        )
    container = "RF64" if kind == "wav" and 2 * writer.length > _LARGEST_WAV else kind.upper()
    try:
        with soundfile.SoundFile(
            file.fileno(), "w", rate, writer.channels, "PCM_16", format=container, closefd=False
        ) as sound:
            for block in frames:
                sound.write(block)
    except soundfile.SoundFileError as error:
        raise Dsp25Error(
            f"{name}: cannot be written at {rate} Hz ({getattr(error, 'error_string', error)}). "
            "Check the free space, or write a .raw file."
        ) from None


def _frames(spool: IO[bytes], channels: int) -> Iterator[Words]:
    while content := spool.read(2 * channels * max(1, BLOCK_FRAMES // channels)):
        yield np.frombuffer(content, "<i2").astype(np.int16).reshape(-1, channels)
