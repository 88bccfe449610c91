"""What each stage's errors come to at the end of a chain.

Rounding noise has a spectrum, which the later stages weight and fold. The errors of coefficients
and biases are not random, so they are found by filtering a signal in float64.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codegen.analysis.factoring import system_poles
from codegen.analysis.noise import quantisers, roundoff
from codegen.analysis.spectra import Grid
from codegen.designs import FilterDesign, Floats, Output, leaves
from codegen.filters.realisation import Realisation

_RADIANS = np.linspace(0, np.pi, (1 << 13) + 1)


class StageErrors(NamedTuple):
    """All at the end of the chain, but for the last two, which are at the stage's own output."""

    rounding: dict[str, float]  # the power from each node
    signal: Floats  # what its coefficients and its bias add
    bias: float
    spectrum: tuple[Floats, Floats]  # of the rounding noise before it is decimated, by radians


class Surroundings:
    """A chain of ideal stages with a signal running through it."""

    def __init__(self, stages: Sequence[FilterDesign], signal: Floats) -> None:
        self._stages = tuple(stages)
        self._signals = [signal]
        for stage in stages:
            self._signals.append(stage.reference(self._signals[-1]))
        # From each stage's output to the end, the power gain at each frequency.
        self._weights = [np.ones_like(_RADIANS)]
        for stage in self._stages[:0:-1]:
            self._weights.insert(0, _through(stage, self._weights[0]))

    @property
    def output(self) -> Floats:
        return self._signals[-1]

    def errors(self, index: int, realisation: Realisation) -> StageErrors:
        stage, signal, weight = self._stages[index], self._signals[index], self._weights[index]
        fixed, spectra = realisation.fixed, realisation.spectra
        stuffed = np.kron(signal, np.eye(1, stage.up)[0])
        drive = spectra.grid.density(stuffed) * stage.up
        radians = np.union1d(spectra.grid.radians, _RADIANS)
        later = _at(weight, radians * stage.down)
        powers: dict[str, float] = defaultdict(float)
        bias, whole = 0.0, np.zeros_like(radians)
        for source in quantisers(fixed, spectra, drive):
            is_last_store = source.node == fixed.output and source.node not in powers
            if is_last_store and realisation.choice.wide_output:
                # The next stage reads what storing the word dropped.
                source = source._replace(path=source.path - 1)
            density = np.interp(radians, spectra.grid.radians, source.density)
            powers[source.node] += float(np.trapezoid(density * later, radians)) / np.pi
            whole += density
            bias += source.mean * float(source.path[0].real)
        sources = roundoff(fixed, spectra, len(stuffed), drive)
        settling = sum(source.power for source in sources if source.kind == "bias") - bias**2
        powers[fixed.output] += max(settling, 0) * weight[0]
        error = as_quantised(realisation).reference(signal) + bias - self._signals[index + 1]
        later_stages = Output(self._stages[index + 1 :])
        return StageErrors(powers, later_stages.filtered(error), bias, (radians, whole))

    def hiss(self, errors: Sequence[StageErrors]) -> Floats:
        """A signal like all the stages' rounding noise, at the end of the chain."""
        random, hiss = np.random.default_rng(0), np.zeros_like(self._signals[0])
        for stage, own in zip(self._stages, errors, strict=True):
            white = random.normal(size=len(hiss) * stage.up)
            bins = np.fft.rfft(white)
            bins *= np.sqrt(np.interp(np.linspace(0, np.pi, len(bins)), *own.spectrum))
            hiss = stage.reference(hiss) + np.fft.irfft(bins, len(white))[:: stage.down]
        return hiss


def as_quantised(realisation: Realisation) -> FilterDesign:
    return replace(realisation.design, system=realisation.quantised)


def power(signal: Floats) -> float:
    return float(signal @ signal) / max(len(signal), 1)


def _at(weight: Floats, radians: Floats) -> Floats:
    return np.asarray(np.interp(_folded(radians), _RADIANS, weight))


def _folded(radians: Floats) -> Floats:
    return np.abs((radians + np.pi) % (2 * np.pi) - np.pi)


def _through(stage: FilterDesign, weight: Floats) -> Floats:
    """Putting in zeros turns a tone into `up` images, each with 1/up of its size."""
    span = sum(len(leaf.b) for leaf in leaves(stage.system))
    grid = Grid(4 * span, system_poles(stage.system))
    with np.errstate(all="ignore"):
        gains = np.nan_to_num(np.abs(grid.response(stage.system)) ** 2, posinf=0)
    total = np.zeros_like(_RADIANS)
    for image in range(stage.up):
        radians = _folded((_RADIANS + 2 * np.pi * image) / stage.up)
        total += np.interp(radians, grid.radians, gains) * _at(weight, radians * stage.down)
    return total / stage.up**2
