"""Bare samples, and NumPy's .npy."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp25.signal_formats import INPUT_FORMATS
from dsp25.signals.channels import Wanted, check_count
from dsp25.signals.source import BLOCK_FRAMES, Source, Values
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

RAW_SUFFIXES = frozenset({".raw", ".pcm", ".s16"})
NPY_MAGIC = b"\x93NUMPY"

_COMPANDED = {"mulaw": "ULAW", "alaw": "ALAW"}


@dataclass(frozen=True)
class Packing:
    """How samples lie in a file's bytes."""

    kind: str  # s, u or f for signed, unsigned or float; or mulaw or alaw
    size: int  # in bytes
    order: str  # < or >
    channels: int = 1
    start: int = 0
    spare_top_bits: int = 0

    @property
    def full_scale(self) -> float:
        if self.kind in _COMPANDED:
            return FULL_SCALE
        return 1.0 if self.kind == "f" else 2.0 ** (8 * self.size - self.spare_top_bits - 1)

    def read(self, path: Path, frames: int) -> Iterator[Values]:
        """Blocks of frames, with a column for each channel."""
        step = max(1, BLOCK_FRAMES // self.channels)
        with path.open("rb") as file:
            file.seek(self.start)
            for done in range(0, frames, step):
                count = min(step, frames - done) * self.channels * self.size
                yield self._decode(np.fromfile(file, np.uint8, count)).reshape(-1, self.channels)

    def _decode(self, content: Values) -> Values:
        if self.kind in _COMPANDED:
            import soundfile

            law = _COMPANDED[self.kind]
            layout = {"format": "RAW", "subtype": law, "channels": 1, "samplerate": 1}
            return np.asarray(soundfile.read(io.BytesIO(content.data), dtype="int16", **layout)[0])
        code = "i" if self.kind == "s" else self.kind
        if self.size in (1, 2, 4, 8) and not self.spare_top_bits:
            return content.view(f"{self.order}{code}{self.size}")
        # At the top of 64 bits, so that shifting down extends the sign.
        wide = np.zeros((len(content) // self.size, 8), np.uint8)
        wide[:, 8 - self.size :] = content.reshape(-1, self.size)[
            :, :: 1 if self.order == "<" else -1
        ]
        top = wide.view(f"<{code}8").ravel() << self.spare_top_bits
        return np.asarray(top >> 64 - 8 * self.size + self.spare_top_bits)


def raw_source(path: Path, wanted: Wanted, name: str | None, channels: int | None) -> Source:
    """`name` is one of `INPUT_FORMATS`, or None for little-endian int16."""
    packing = _packing("s16le" if name is None else name, 1 if channels is None else channels)
    size = path.stat().st_size
    frames, left_over = divmod(size, packing.size * packing.channels)
    if left_over:
        each = f" for each of {channels} channels" if packing.channels > 1 else ""
        raise Dsp25Error(
            f"truncated: {size} bytes is not a whole number of {8 * packing.size}-bit samples"
            f"{each}. If they are not {name or 'little-endian int16'}, give --input-format."
        )
    source = packed_source(path, packing, frames, wanted)
    source.has_bit_patterns = name is None
    if packing.kind == "f":
        source.peak = peak_of(source.blocks())
    return source


def packed_source(path: Path, packing: Packing, frames: int, wanted: Wanted) -> Source:
    warnings: list[str] = []
    names = ["left", "right"] if packing.channels == 2 else [""] * packing.channels
    selection = wanted.select(names, range(packing.channels), warnings)
    return Source(
        lambda: map(selection, packing.read(path, frames)),
        frames * selection.width,
        packing.full_scale,
        warnings=warnings,
        channels=selection.width,
        zero=packing.full_scale if packing.kind == "u" else 0,
    )


def _packing(name: str, channels: int) -> Packing:
    check_count(channels)
    folded = str(name).strip().casefold()
    if folded not in INPUT_FORMATS:
        raise Dsp25Error(f"--input-format takes {', '.join(INPUT_FORMATS)}, not {name!r}.")
    if folded in _COMPANDED:
        return Packing(folded, 1, "<", channels)
    order = ">" if folded.endswith("be") else "<"
    return Packing(folded[0], int(folded[1:3]) // 8, order, channels)


def npy_source(path: Path, wanted: Wanted) -> Source:
    array = _map(path)
    if array.dtype.kind not in "iufc" or np.squeeze(array).ndim > 2:
        raise Dsp25Error(
            f"holds an array of {array.dtype} with shape {array.shape}. "
            "Save numbers, in one dimension or as samples by channels."
        )
    frames, channels = _frames(array).shape
    warnings: list[str] = []
    pick = wanted.select([""] * channels, range(channels), warnings)

    def blocks() -> Iterator[Values]:
        for start in range(0, frames, BLOCK_FRAMES):
            # Mapped afresh for each block, so that the pages already read are given back.
            yield interleaved(np.array(pick(_frames(_map(path))[start : start + BLOCK_FRAMES])))

    length = frames * pick.width * (2 if array.dtype.kind == "c" else 1)
    full_scale = FULL_SCALE if array.dtype.kind in "iu" else 1.0
    peak = peak_of(blocks())
    return Source(blocks, length, full_scale, warnings=warnings, peak=peak, channels=pick.width)


def interleaved(values: Values) -> Values:
    """Complex samples become real, imaginary, real, ..., as a generated FFT reads them."""
    if values.dtype.kind != "c":
        return values
    return np.column_stack([values.real, values.imag]).ravel()


def peak_of(blocks: Iterator[Values]) -> float:
    """The largest finite magnitude."""
    peak = 0.0
    for block in blocks:
        sizes = np.abs(block.astype(np.float64))
        peak = max(peak, float(sizes.max(initial=0.0, where=np.isfinite(sizes))))
    return peak


def _map(path: Path) -> Values:
    try:
        array: Values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's header parser raises many kinds
        raise Dsp25Error(
            f"a truncated .npy file, or one that holds more than plain numbers ({error}). "
            "Save it again with numpy.save."
        ) from None
    return array


def _frames(array: Values) -> Values:
    """Samples down, channels across: the longer axis is taken as time."""
    squeezed = np.squeeze(array)
    if squeezed.ndim < 2 or not squeezed.size:
        return squeezed.reshape(-1, 1)
    return squeezed if squeezed.shape[0] >= squeezed.shape[1] else squeezed.T
