"""Experiments on one output of a system, whose filters may change the rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from codegen.analysis.chains import chain_levels, tone_levels_db
from codegen.designs import FilterDesign, Floats, Output, SystemDesign
from dsp25.measure.accuracy import nearest_words
from dsp25.measure.probing import Run, settling_samples
from dsp25.measure.reference import reference_of
from dsp25.measure.response import BandCheck
from dsp25.signals import Words
from simulator.qformat import FULL_SCALE

_TONES = 40
_OUTPUTS_A_TONE = 256
_MOST_SAMPLES = 1 << 22  # at the highest rate in a chain


@dataclass(frozen=True)
class OneOutput:
    """Runs a system with one signal in every channel, and keeps one output of the first."""

    run: Run
    design: SystemDesign
    output: int

    def __call__(self, words: Words) -> Words:
        return self.run(np.repeat(words, self.design.channels))[self.output :: self.design.lanes]


def chain_settling(ideal: Output, quantised: Output) -> int | None:
    """Input samples after which the filters are silent; None if that takes too long."""
    total, rate = 0.0, Fraction(1)
    for stage, rounded in zip(ideal.filters, quantised.filters, strict=True):
        if (own := settling_samples(stage, rounded.system)) is None:
            return None
        total, rate = total + own / rate, rate * stage.up / stage.down
    return math.ceil(total) + 1 if total * _highest(ideal.filters) <= _MOST_SAMPLES / 8 else None


def _highest(filters: Sequence[FilterDesign]) -> float:
    """The highest rate within the filters, over the input's."""
    highest = rate = 1.0
    for stage in filters:
        highest, rate = max(highest, rate * stage.up), rate * stage.up / stage.down
    return highest


def check_chain(ideal: Output, quantised: Output, fs: float) -> list[BandCheck]:
    """Against the specification of the filters together, with every alias and image."""
    bands = ideal.specification
    exact, rounded = (chain_levels(output.filters, fs, bands) for output in (ideal, quantised))
    return [
        BandCheck(band, *levels, -band.excess_db(*levels), -band.excess_db(*wanted))
        for band, levels, wanted in zip(bands, rounded, exact, strict=True)
    ]


def worst_chain_input(filters: Sequence[FilterDesign], settling: int, peak: float) -> Words:
    """The signs of the weights that the last output gives to the inputs."""
    lengths = [settling]
    for stage in filters:
        lengths.append(-(-lengths[-1] * stage.up // stage.down))
    weights = np.zeros(lengths.pop())
    weights[-1] = 1
    for stage in reversed(filters):
        spread = np.zeros(lengths.pop() * stage.up)
        spread[:: stage.down] = weights
        weights = stage.system.filter(spread[::-1])[::-1][:: stage.up]
    return nearest_words(peak * np.sign(weights))


def measure_tones(
    run: Run, output: Output, settling: int, peak: float, lowest: float
) -> tuple[Floats, Floats] | None:
    """Play tones one by one: their frequencies, and the gain to the loudest line that comes out.

    Frequencies are fractions of the input's rate. Above a `lowest` of 0 they are spaced in ratio.
    """
    period = reference_of(SystemDesign((replace(output, transform=None),))).period.samples
    length = period * math.ceil(max(_OUTPUTS_A_TONE / min(float(output.ratio), 1), 1000) / period)
    wait = period * math.ceil(settling / period)
    count = min(_TONES, int(_MOST_SAMPLES / (_highest(output.filters) * (length + wait))))
    if count < 2:
        return None
    spaced = np.geomspace(lowest, 0.49, count) if lowest else np.linspace(0.004, 0.49, count)
    # A tone of an odd number of cycles seldom folds onto 0 Hz, where its level depends on phase.
    at = np.unique(np.rint(spaced * length).astype(int) | 1) / length
    level = peak * 0.5 / max(1, 10 ** (tone_levels_db(output.filters, 1, at).max() / 20))
    tones = level * np.sin(2 * np.pi * at[:, None] * np.arange(wait + length))
    written = run(nearest_words(tones.ravel())).reshape(len(at), -1)
    steady = written[:, int(wait * output.ratio) :]
    lines = np.abs(np.fft.rfft(steady)[:, 1:]).max(axis=1) * 2 / steady.shape[1]
    return at, lines / (level * FULL_SCALE)
