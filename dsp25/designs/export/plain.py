"""Ordinary fixed-point code, in direct form I: a wide sum, one shift, and one word of state."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codegen.analysis.noise import decibels
from codegen.designs import FilterDesign
from dsp25.signals import default_noise
from simulator.qformat import FULL_SCALE

_SAMPLES = 40_000
_MOST_STEPS = 1_000_000  # of samples times feedback terms, so that an export stays quick
_FEWEST_SAMPLES = 2_000
Integers = NDArray[Any]  # Python's own, which cannot overflow


class Words(NamedTuple):
    """A section in whole numbers. a[0] is 2 to the power of `fraction_bits`."""

    b: list[int]
    a: list[int]
    fraction_bits: int

    @property
    def width(self) -> int:
        """Of the words that multiply."""
        return width(self.b + self.a[1:] + [-word for word in self.a[1:]])


def width(words: Sequence[int]) -> int:
    return 1 + max(word if word >= 0 else ~word for word in words).bit_length()


def rounded(b: Sequence[float], a: Sequence[float], fraction_bits: int) -> Words:
    top, bottom = ([round(math.ldexp(x, fraction_bits)) for x in terms] for terms in (b, a))
    return Words(top, bottom, fraction_bits)


def fitted(section: Words, bits: int) -> Words:
    """With as many fraction bits as words of that width have room for."""
    point = section.fraction_bits
    b, a = ([word / 2**point for word in words] for words in section[:2])
    while section.width > bits and section.fraction_bits:
        section = rounded(b, a, section.fraction_bits - 1)
    return section


def measured_snr_db(
    design: FilterDesign, sections: Sequence[Words], *, bits: int = 16, rounds: bool = False
) -> float:
    """On the default noise, with states of so many `bits` that saturate, and a 16-bit output."""
    terms = sum(np.count_nonzero(section.a) - 1 for section in sections)
    samples = min(_SAMPLES, _MOST_STEPS // max(int(terms), 10) // design.up)
    words = default_noise(max(samples, _FEWEST_SAMPLES))
    signal: Integers = np.zeros(len(words) * design.up, dtype=object)
    signal[:: design.up] = [word << bits - 16 for word in words.tolist()]
    for section in sections:
        signal = _through(section, signal, 1 << bits - 1, rounds=rounds)
    output = np.floor(signal[:: design.down].astype(np.float64) / 2 ** (bits - 16) + 0.5)
    exact = design.reference(words.astype(np.float64))
    error = np.minimum(output, FULL_SCALE - 1) - exact
    return decibels(float(np.sum(exact**2)), float(np.sum(error**2)))


def _through(section: Words, signal: Integers, limit: int, *, rounds: bool) -> Integers:
    # Sums of 32-bit words pass 64 bits, so they are made in halves.
    high, low = ((signal >> 16).astype(np.int64), (signal & 0xFFFF).astype(np.int64))
    halves = [np.convolve(half, section.b)[: len(signal)].astype(object) for half in (high, low)]
    shift = section.fraction_bits
    sums = (halves[0] << 16) + halves[1] + (rounds << shift >> 1)
    feedback = [(delay, -word) for delay, word in enumerate(section.a) if delay and word]
    output = [0] * len(section.a)
    for total in sums.tolist():
        word = total + sum(gain * output[-delay] for delay, gain in feedback) >> shift
        output.append(max(-limit, min(word, limit - 1)))
    return np.array(output[len(section.a) :], dtype=object)
