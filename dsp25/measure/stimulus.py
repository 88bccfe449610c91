"""The input that a report is measured on."""

import os
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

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

    @property
    def peak(self) -> float:
        return max(int(self.words.max()), -int(self.words.min())) / FULL_SCALE

    def as_json(self) -> dict[str, object]:
        return {"input": self.name, "input_peak": self.peak, "samples_in": len(self.words)}


# An array, a file's name or a built-in such as "tone:1000"; None is the default noise.
SamplesLike: TypeAlias = ArrayLike | os.PathLike[str] | Signal | Stimulus | None


def as_stimulus(samples: SamplesLike, fs: float | None, **reading: Any) -> Stimulus:
    """`reading` holds `load_signal`'s options."""
    if samples is None:
        return Stimulus("white noise", default_noise(), is_default=True)
    if isinstance(samples, Stimulus):
        return samples
    if isinstance(samples, str | os.PathLike):
        name, signal = PurePath(samples).name, load_signal(samples, fs=fs, **reading)
    else:
        name, signal = "samples", samples if isinstance(samples, Signal) else as_words(samples)
    if not 0 < len(signal.words) <= MOST_SAMPLES:
        raise Dsp25Error(
            f"{name}: a report takes from 1 to {MOST_SAMPLES:,} samples, not "
            f"{len(signal.words):,}. Give a part of that length."
        )
    return Stimulus(name, np.ascontiguousarray(signal.words), signal.rate, signal.warnings)
