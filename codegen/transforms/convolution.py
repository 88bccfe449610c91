"""An FIR filter as an overlap-save design."""

import math
from functools import reduce

import numpy as np

from codegen.designs import (
    MAX_LENGTH,
    ON_CHIP_POINTS,
    Chain,
    ConvolutionDesign,
    FilterDesign,
    Floats,
    Rational,
    System,
)
from simulator.errors import Dsp25Error

MAX_TAPS = MAX_LENGTH - 256


def as_overlap_save(design: FilterDesign) -> ConvolutionDesign:
    if design.up * design.down > 1:
        raise Dsp25Error("overlap-save does not change the sample rate. Use --structure polyphase.")
    taps = tuple(_taps(design.system).tolist())
    return ConvolutionDesign(length=best_length(taps), fs=design.fs, name=design.name, taps=taps)


def _taps(system: System) -> Floats:
    if isinstance(system, Rational):
        if any(system.a[1:]):
            raise Dsp25Error(
                "overlap-save is for FIR filters, and this design has poles. Leave out --structure."
            )
        return np.array(system.b)
    if isinstance(system, Chain):
        return reduce(np.convolve, map(_taps, system.stages))
    branches = [weight * _taps(part) for weight, part in system.branches]
    longest = max(map(len, branches))
    return np.asarray(np.sum([np.pad(taps, (0, longest - len(taps))) for taps in branches], axis=0))


def lengths_for(taps: tuple[float, ...]) -> list[int]:
    if len(taps) > MAX_TAPS:
        raise Dsp25Error(
            f"overlap-save takes up to {MAX_TAPS} taps, and this filter has {len(taps)}. "
            "Shorten it, or use the direct form."
        )
    if max(map(abs, taps)) < 1e-30:
        raise Dsp25Error("every tap in 'b' is zero, so the output is silence. Check the taps.")
    return [1 << bits for bits in range(4, 13) if 1 << bits >= len(taps)]


def best_length(taps: tuple[float, ...]) -> int:
    """Of lengths that are about as fast, the shortest has the least latency and noise."""
    work = {n: _work_per_sample(n, len(taps)) for n in lengths_for(taps)}
    return next(n for n in work if work[n] <= 1.05 * min(work.values()))


def _work_per_sample(length: int, taps: int) -> float:
    """Passes over the frame, for each new sample: two FFTs, the product and the copying."""
    stages = math.ceil(math.log(length, 4) - 1e-9)
    off_chip = 1.4 if length > ON_CHIP_POINTS else 1  # blocks are copied, and loops stay rolled
    return off_chip * (2 * stages + 1) * length / (length - taps + 1)
