"""The input that a report is measured on."""

import os
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from codegen.designs import Design, SystemDesign
from dsp25.signals import Signal, Words, as_words, default_noise, load_signal
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

MOST_SAMPLES = 1 << 25  # a report holds several float64 copies


@dataclass(frozen=True, eq=False)
class Stimulus:
    name: str
    words: Words
    rate: float | None = None
    warnings: tuple[str, ...] = ()
    is_default: bool = False
    channels: int = 1  # interleaved

    @property
    def peak(self) -> float:
        return max(int(self.words.max()), -int(self.words.min())) / FULL_SCALE

    def as_json(self) -> dict[str, object]:
        return {"input": self.name, "input_peak": self.peak, "samples_in": len(self.words)}


# An array, a file's name or a built-in such as "tone:1000"; None is the default noise.
SamplesLike: TypeAlias = ArrayLike | os.PathLike[str] | Signal | Stimulus | None


def as_stimulus(
    samples: SamplesLike, fs: float | None, design: Design | None = None, **reading: Any
) -> Stimulus:
    """`reading` holds `load_signal`'s options. The input has as many channels as `design`."""
    channels = design.channels if isinstance(design, SystemDesign) else 1
    if samples is None:
        return Stimulus("white noise", default_noise(), is_default=True, channels=channels)
    if isinstance(samples, Stimulus):
        return samples
    if isinstance(samples, str | os.PathLike):
        name, signal = (
            PurePath(samples).name,
            load_signal(samples, fs=fs, channels=channels, **reading),
        )
    else:
        name, signal = "samples", _as_signal(samples, channels)
    if not 0 < len(signal.words) <= MOST_SAMPLES:
        raise Dsp25Error(
            f"{name}: a report takes from 1 to {MOST_SAMPLES:,} samples, not "
            f"{len(signal.words):,}. Give a part of that length."
        )
    return Stimulus(
        name, np.ascontiguousarray(signal.words), signal.rate, signal.warnings, channels=channels
    )


def _as_signal(samples: ArrayLike | Signal, channels: int) -> Signal:
    """An array for several channels is interleaved, or has a column for each."""
    if not isinstance(samples, Signal):
        has_columns = channels > 1 and np.shape(samples)[1:] == (channels,)
        return as_words(np.ravel(samples) if has_columns else samples)
    if channels not in (1, samples.channels):
        raise Dsp25Error(
            f"The design has {channels} channels, and the signal has {samples.channels}. "
            f"Load it with channels={channels}."
        )
    return samples
