"""Finds where a sound file's samples lie, and whether they are all there.

libsndfile reads what there is of a truncated file and says nothing, and it misreads some of the
headers that programs write to a pipe, where they cannot go back to fill in the length.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from dsp25.signals.source import cut_short
from simulator.errors import Dsp25Error

_Order = Literal["little", "big"]

_MOST_CHUNKS = 1000
_COPIED_BYTES = 1 << 20
# What sox (AIFF; WAV), arecord and ffmpeg write for "unknown", less up to a frame.
_UNKNOWN_LENGTHS = (
    range(0x7EFF0000, 0x7F000100),
    range(0x7FFF0000, 0x80000100),
    range(0xFFFF0000, 1 << 32),
    range(1 << 62, 1 << 64),
)


@dataclass(frozen=True)
class _Chunking:
    first: int
    name_bytes: int
    length_bytes: int
    order: _Order
    alignment: int
    counted: int = 0  # bytes of the chunk's own header that its length includes
    lead: int = 0  # bytes of the data chunk before the samples


_CHUNKINGS = {
    b"RIFF": _Chunking(12, 4, 4, "little", 2),
    b"RF64": _Chunking(12, 4, 4, "little", 2),
    b"RIFX": _Chunking(12, 4, 4, "big", 2),
    b"FORM": _Chunking(12, 4, 4, "big", 2),
    b"riff": _Chunking(40, 16, 8, "little", 8, counted=24),
    b"caff": _Chunking(8, 4, 8, "big", 1, lead=4),
}


@dataclass(frozen=True)
class _LengthField:
    at: int
    size: int
    order: _Order
    extra: int = 0  # what it counts besides the samples

    def read(self, file: IO[bytes]) -> int:
        file.seek(self.at)
        return int.from_bytes(file.read(self.size), self.order)


@dataclass(frozen=True)
class SampleBytes:
    start: int
    length: int
    wave_format: bytes = b""  # the fmt chunk of a WAV or Wave64 file
    order: _Order = "little"
    mended_header: bytes = b""  # set if libsndfile needs it in place of the file's own


def has_sound_header(head: bytes) -> bool:
    return (
        (head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE")
        or (head[:4] == b"FORM" and head[8:11] == b"AIF")
        or head[:5] in (b"fLaC\x00", b"fLaC\x80", b"OggS\x00", b".snd\x00", b"caff\x00")
        or head[:8] in (b"riff.\x91\xcf\x11", b"dns.\x18\0\0\0", b"NIST_1A\n")
    )


def locate_samples(path: Path) -> SampleBytes | None:
    """Refuse a truncated file. None is for a container whose layout is left to libsndfile."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic in (b".snd", b"dns."):
            order: _Order = "big" if magic == b".snd" else "little"
            start = max(_LengthField(4, 4, order).read(file), 24)
            return _measure(file, magic, start, _LengthField(8, 4, order), b"")
        if magic not in _CHUNKINGS:
            return None
        chunking = _CHUNKINGS[magic]
        wave_format, long_length = b"", None
        for name, start in _chunks(file, chunking):
            if name == b"fmt ":
                wave_format = file.read(40)
            elif name == b"ds64":  # RF64 gives the length of the samples in a chunk of its own
                long_length = _LengthField(start + 8, 8, "little")
            elif name in (b"data", b"SSND"):
                size, extra = chunking.length_bytes, chunking.counted + chunking.lead
                field = long_length or _LengthField(start - size, size, chunking.order, extra)
                return _measure(file, magic, start + chunking.lead, field, wave_format)
    return None


def write_mended(path: Path, samples: SampleBytes, copy: Path) -> None:
    with path.open("rb") as file, copy.open("wb") as mended:
        mended.write(samples.mended_header)
        file.seek(samples.start)
        for done in range(0, samples.length, _COPIED_BYTES):
            mended.write(file.read(min(_COPIED_BYTES, samples.length - done)))


def _chunks(file: IO[bytes], chunking: _Chunking) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and where its content starts, with the file at that place."""
    at, size = chunking.first, os.fstat(file.fileno()).st_size
    for _ in range(_MOST_CHUNKS):
        start = at + chunking.name_bytes + chunking.length_bytes
        if start > size:
            raise _no_samples()
        file.seek(at)
        header = file.read(start - at)
        yield header[:4], start
        length = int.from_bytes(header[chunking.name_bytes :], chunking.order) - chunking.counted
        at = start + max(length, 0) + -length % chunking.alignment


def _measure(
    file: IO[bytes], magic: bytes, start: int, field: _LengthField, wave_format: bytes
) -> SampleBytes:
    size = os.fstat(file.fileno()).st_size
    if start > size:
        raise _no_samples()
    stated, found = field.read(file), size - start
    promised = stated - field.extra
    file.seek(start)
    following = file.read(4)
    is_empty = promised <= 0 and bool(following)
    is_unknown = any(stated in lengths for lengths in _UNKNOWN_LENGTHS)
    header_length = start
    if following == magic and (is_empty or is_unknown):
        # In a pipe, sox's attempts to rewrite the header land before and after the samples.
        start, found = 2 * start, found - 2 * start
        file.seek(size - header_length)
        if found < 0 or file.read(4) != magic:
            raise Dsp25Error("truncated: the stream was not finished. Export it again.")
    elif is_empty and magic in (b"RIFF", b"RIFX") and not re.fullmatch(rb"[ -~]{4}", following):
        raise Dsp25Error(
            "truncated: the recording was never closed, so its header gives no length. "
            "Import it as raw data in an audio editor, and save it again."
        )
    elif not is_unknown and (not is_empty or magic in (b"RIFF", b"RIFX")):
        if found < promised:
            raise cut_short(promised, found, "bytes of samples")
        return SampleBytes(start, max(promised, 0), wave_format, field.order)
    elif field.size == 4 and (found <= promised or is_empty):  # libsndfile reads to the end
        return SampleBytes(start, found, wave_format, field.order)
    if found + field.extra >= 1 << 8 * field.size:
        raise Dsp25Error("longer than this format's 4 GiB. Use FLAC, Wave64 or raw samples.")
    file.seek(0)
    header = bytearray(file.read(header_length))
    header[field.at : field.at + field.size] = (found + field.extra).to_bytes(
        field.size, field.order
    )
    return SampleBytes(start, found, wave_format, field.order, bytes(header))


def _no_samples() -> Dsp25Error:
    return Dsp25Error("truncated: the file ends before its samples begin. Copy or export it again.")
