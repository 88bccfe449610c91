"""WAV, FLAC and the other containers that libsndfile reads."""

import os
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from dsp25.signals import containers
from dsp25.signals.binary import Packing, packed_source
from dsp25.signals.channels import Wanted
from dsp25.signals.containers import SampleBytes, has_sound_header
from dsp25.signals.source import BLOCK_FRAMES, Source, Values, cut_short
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

__all__ = ["SUFFIXES", "has_sound_header", "sound_source"]

SUFFIXES = frozenset(
    {".wav", ".wave", ".flac", ".aif", ".aiff", ".aifc", ".au", ".caf", ".ogg", ".mp3", ".w64"}
)

_FITS_IN_WORDS = frozenset({"PCM_16", "PCM_S8", "PCM_U8", "ULAW", "ALAW"})
_UNKNOWN_FRAMES = 1 << 62
_PCM, _EXTENSIBLE = 1, 0xFFFE
_OTHER_ENCODINGS = {(3, 32): "f", (3, 64): "f", (6, 8): "alaw", (7, 8): "mulaw"}  # by tag and bits


def sound_source(path: Path, wanted: Wanted, scratch: ExitStack) -> Source:
    import soundfile

    samples = containers.locate_samples(path)
    if samples and (source := _unusual_samples(path, samples, wanted)):
        return source
    if samples and samples.mended_header:
        copy = Path(scratch.enter_context(tempfile.TemporaryDirectory())) / "mended"
        containers.write_mended(path, samples, copy)
        path = copy
    try:
        info = soundfile.info(_native(path))
    except soundfile.SoundFileError as error:
        raise _unreadable(error) from None
    warnings: list[str] = []
    names = ["left", "right"] if info.channels == 2 else [""] * info.channels
    selection = wanted.select(names, range(info.channels), warnings)
    as_words = info.subtype in _FITS_IN_WORDS
    frames = info.frames
    if frames >= _UNKNOWN_FRAMES:
        frames = sum(map(len, _decoded(path, "int16")))

    def blocks() -> Iterator[Values]:
        frames_read = 0
        for block in _decoded(path, "int16" if as_words else "float64"):
            frames_read += len(block)
            yield selection(block)
        if info.format == "FLAC" and frames_read < frames:
            raise cut_short(frames, frames_read, "samples")

    return Source(
        blocks,
        length=frames * selection.width,
        full_scale=FULL_SCALE if as_words else 1.0,
        rate=float(info.samplerate),
        warnings=warnings,
        is_sound=True,
        channels=selection.width,
    )


def _decoded(path: Path, kind: str) -> Iterator[Values]:
    import soundfile

    class Forwards(soundfile.SoundFile):  # type: ignore[misc]
        """soundfile seeks after every read, which fails at the end of a FLAC with no length."""

        def seekable(self) -> bool:
            return False

    try:
        with Forwards(_native(path)) as file:
            count = max(1, BLOCK_FRAMES // file.channels)
            while len(frames := file.read(count, kind, always_2d=True)):
                yield frames
    except soundfile.SoundFileError as error:
        raise _unreadable(error) from None


def _unusual_samples(path: Path, samples: SampleBytes, wanted: Wanted) -> Source | None:
    """Samples that libsndfile misreads: wider than 32 bits, padded, or in an extensible Wave64."""
    if len(samples.wave_format) < 16:
        return None
    order = "<" if samples.order == "little" else ">"
    tag, channels, rate, _, block, bits = struct.unpack_from(f"{order}HHIIHH", samples.wave_format)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(samples.wave_format[24:26], samples.order)
        if (
            (kind := _OTHER_ENCODINGS.get((tag, bits)))
            and rate
            and 0 < 8 * block == bits * channels
        ):
            packing = Packing(kind, bits // 8, order, channels, samples.start)
            source = packed_source(path, packing, samples.length // block, wanted)
            return replace(source, rate=float(rate), is_sound=True)
    if tag != _PCM or not channels or not rate or bits <= 8:
        return None
    size, used = block // channels, -(-bits // 8)
    if bits <= 32 and size <= used:
        return None
    is_short = bits <= 16  # then a block of the wrong size may be only a careless header
    if is_short and (size != 4 or block % channels or not samples.length):
        return None
    described = f"a WAV file of {bits}-bit samples in {block / channels:g}-byte blocks"
    remedy = "Export it again as ordinary 16, 24 or 32-bit WAV."
    if block % channels or not used <= size <= 8:
        raise Dsp25Error(f"{described} cannot be read. {remedy}")
    packing = Packing("s", size, order, channels, samples.start)
    frames = samples.length // block
    if size > used:
        found = _padding(path, packing, frames, 8 * (size - used))
        if is_short and found != packing:
            return None
        if found is None:
            raise Dsp25Error(f"{described} does not show which bytes are the spare ones. {remedy}")
        packing = found
    return replace(packed_source(path, packing, frames, wanted), rate=float(rate), is_sound=True)


def _padding(path: Path, packing: Packing, frames: int, spare: int) -> Packing | None:
    """The standard puts the spare bits below a sample, and ALSA puts them above."""
    low = replace(packing, spare_top_bits=spare)
    are_below = are_above = is_silent = True
    for whole, bottom in zip(packing.read(path, frames), low.read(path, frames), strict=True):
        is_silent = is_silent and not whole.any()
        are_below = are_below and not (whole & (1 << spare) - 1).any()
        top = whole >> 8 * packing.size - spare
        are_above = are_above and bool(((whole == bottom) | (top == 0)).all())
    if are_below == are_above and not is_silent:
        return None
    return packing if are_below else low


def _native(path: Path) -> bytes | str:
    return os.fsencode(path) if os.name == "posix" else str(path)


def _unreadable(error: Exception) -> Dsp25Error:
    cause = str(getattr(error, "error_string", error)).removeprefix("Error : ").rstrip(". ")
    return Dsp25Error(
        f"not a sound file, or a damaged or truncated one ({cause}). Export it again as WAV or "
        "FLAC; bare samples need --input-format, or the extension .raw."
    )
