"""What a program is measured against: any function from its input to exact outputs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from codegen.designs import Design, FilterDesign, Floats, SystemDesign, TransformDesign, interleaved
from dsp25.measure.accuracy import Accuracy, measure_accuracy, shifted
from dsp25.signals import Words
from simulator.qformat import FULL_SCALE


class Period(NamedTuple):
    """A program's work repeats after it has read `words`, which stand for `samples` samples.

    The period of a transform is a frame: it writes nothing for part of one.
    """

    words: int = 1
    samples: int = 1
    is_frame: bool = False
    channels: int = 1

    def whole(self, words: Words) -> Words:
        """Whole frames, or a sample for each channel. An input under one is filled with zeros."""
        size = self.words if self.is_frame else self.channels
        filled = np.pad(words, (0, size - len(words))) if len(words) < size else words
        return filled[: len(filled) // size * size]


class Match(NamedTuple):
    """The output, in steps, lined up with the exact one. `unshifted` has no delay or gain."""

    output: Words | Floats
    exact: Floats
    unshifted: Floats
    accuracy: Accuracy
    lanes: tuple["Match", ...] = ()  # of each of the interleaved signals, for a generated system


@dataclass(frozen=True)
class Reference:
    """`function` takes and gives fractions of full scale, interleaved as on the ports.

    The program should write its result times `gain`, `delay` words late.
    """

    function: Callable[[Floats], Floats]
    period: Period = Period()  # noqa: RUF009
    delay: int = 0
    gain: float = 1.0

    def match(self, words: Words, written: Words) -> Match:
        unshifted = self.function(words / FULL_SCALE).ravel()
        wanted = unshifted if self.gain == 1 else self.gain * unshifted
        output, exact = shifted(written, wanted, self.delay)
        return Match(output, exact, unshifted, measure_accuracy(output, exact))


@dataclass(frozen=True)
class Recorded:
    """A reference's function that knows the answer for one input only."""

    output: Floats

    def __call__(self, signal: Floats) -> Floats:
        return self.output


def reference_of(design: Design) -> Reference:
    if isinstance(design, FilterDesign):
        return Reference(design.reference, Period(design.down, design.down))
    if isinstance(design, TransformDesign):
        period = Period(design.words_in, design.frame_samples, is_frame=True)
        return Reference(partial(_transformed, design), period)
    samples = 1
    for output in design.outputs:
        rate = Fraction(1)
        for stage in output.filters:
            rate *= Fraction(stage.up, stage.down)
            samples = math.lcm(samples, rate.denominator)
        if output.transform:
            samples = math.lcm(samples, (rate / output.transform.words_in).denominator)
    words = samples * design.channels
    period = Period(words, words, bool(design.outputs[0].transform), design.channels)
    return Reference(partial(_system_output, design), period)


def _transformed(design: TransformDesign, signal: Floats) -> Floats:
    whole = signal[: len(signal) // design.words_in * design.words_in]
    return design.linear_reference(whole.reshape(-1, design.words_in)).ravel()


def _system_output(design: SystemDesign, signal: Floats) -> Floats:
    lanes = []
    for channel in range(design.channels):
        for output in design.outputs:
            lane = output.filtered(signal[channel :: design.channels])
            lanes.append(_transformed(output.transform, lane) if output.transform else lane)
    return interleaved(lanes)
