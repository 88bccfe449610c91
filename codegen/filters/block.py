"""A filter's arithmetic, and everything that can be said about it without running it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from codegen.analysis import linear
from codegen.analysis.factoring import system_poles, system_zeros
from codegen.analysis.noise import (
    DEFAULT_INPUT_POWER,
    SLOW,
    Density,
    NoisePrediction,
    NoiseSource,
    roundoff,
    slope,
    with_exact_bias,
)
from codegen.designs import Complexes, FilterDesign, Floats, System
from codegen.filters.choice import Choice
from codegen.filters.realisation import Realisation
from codegen.ir.fixed import FixedGraph
from codegen.ir.graph import INPUT, Graph
from codegen.ir.model import ModelRun, run_model
from codegen.notices import Notice
from simulator.errors import Dsp25Error, did_you_mean
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

MOST_ZEROS = 512
_DEFAULT_PEAK = 0.25
_NOTABLE_SCATTER_DB = 0.5


@dataclass(frozen=True)
class NodeInfo:
    name: str
    role: str
    section: int
    scale: float  # the signal, in the design's units, that a full-scale word stands for
    bound: float  # the worst case for a full-scale input, over `scale`: above 1 can overflow
    saturates: bool
    fraction_bits: int  # of its coefficients


@dataclass(frozen=True)
class Coefficient:
    """One gain as the code has it, after scaling: `quantised` is `word / 2**fraction_bits`."""

    node: str
    source: str
    delay: int
    ideal: float
    quantised: float
    word: int
    fraction_bits: int


@dataclass(frozen=True)
class FilterBlock:
    realisation: Realisation
    reasons: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()
    target_snr_db: float | None = None

    @property
    def design(self) -> FilterDesign:
        return self.realisation.design

    @property
    def choice(self) -> Choice:
        return self.realisation.choice

    @property
    def graph(self) -> Graph:
        return self.realisation.ideal.built.graph

    @property
    def fixed(self) -> FixedGraph:
        return self.realisation.fixed

    @property
    def output_node(self) -> str:
        return self.fixed.output

    @cached_property
    def nodes(self) -> tuple[NodeInfo, ...]:
        """Every stored sum, with the output last."""
        return tuple(
            NodeInfo(
                node.name,
                node.role,
                node.section,
                node.scale,
                self.realisation.bounds[node.name] / node.scale,
                node.saturates,
                node.coefficient_point,
            )
            for node in sorted(self.fixed.signals, key=lambda node: node.name == self.output_node)
        )

    @property
    def safe_input_peak(self) -> float:
        """No node can overflow while the input keeps within this, rounding errors apart."""
        return 1 / max(1.0, *(node.bound for node in self.nodes))

    def worst_case_input(self, node: str | None = None, peak: float = 1.0) -> NDArray[np.int16]:
        """The input that drives a node to its bound: the signs of its response, reversed."""
        names = [info.name for info in self.nodes]
        if node is None:
            node = max(self.nodes, key=lambda info: info.bound).name
        elif node not in names:
            hint = did_you_mean(node, names) or f"The output is '{self.output_node}'."
            raise Dsp25Error(f"There is no node '{node}'. {hint}")
        graph = self.fixed.linear
        length = linear.settling_length(graph)
        response = linear.impulse_response(graph, node, length + -length % graph.up)
        phases = response.reshape(-1, graph.up)
        phase = int(np.abs(phases).sum(axis=0).argmax())
        signs = np.sign(np.where(np.abs(phases[:, phase]) > 1e-100, phases[:, phase], 0))[::-1]
        # A decimator keeps one output in `down`: put the last sample on one of them.
        waits = (
            n
            for n in range(graph.down)
            if ((len(signs) + n - 1) * graph.up + phase) % graph.down == 0
        )
        words = np.round(np.pad(signs, (next(waits, 0), 0)) * peak * FULL_SCALE)
        return np.asarray(np.clip(words, -FULL_SCALE, FULL_SCALE - 1), dtype=np.int16)

    def run_model(self, words: NDArray[np.int16]) -> ModelRun:
        return run_model(self.fixed, words)

    @property
    def ideal(self) -> System:
        return self.realisation.ideal.system

    @property
    def quantised(self) -> System:
        return self.realisation.quantised

    def poles(self) -> Complexes:
        return linear.poles(self.fixed.linear)

    def zeros(self) -> Complexes:
        return system_zeros(self.quantised, MOST_ZEROS)

    def ideal_poles(self) -> Complexes:
        return system_poles(self.ideal)

    def ideal_zeros(self) -> Complexes:
        return system_zeros(self.ideal, MOST_ZEROS)

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        found = []
        for node in self.fixed.signals:
            kept = {term[:2]: term.gain for term in node.gains}
            for source, delay, gain in () if node.carries else self.graph[node.name].terms:
                ratio = (1.0 if source == INPUT else self.fixed[source].scale) / node.scale
                bits = node.coefficient_point
                word = round(kept.get((source, delay), 0.0) * ratio * 2.0**bits)
                found.append(
                    Coefficient(node.name, source, delay, gain * ratio, word / 2**bits, word, bits)
                )
        return tuple(found)

    def noise_gains(self) -> dict[str, float]:
        """The output's noise power for each unit of white noise added to a node's stored word."""
        spectra = self.realisation.spectra
        return {
            node.name: spectra.grid.power(spectra.to_output[node.name]) * node.scale**2
            for node in self.fixed.signals
        }

    def roundoff_spectrum(self, radians: Floats) -> Floats:
        """The predicted density of the rounding noise. Its mean over 0 to pi is the noise power."""
        grid, density = self.realisation.spectra.grid, self.realisation.roundoff_density
        return np.asarray(np.interp(radians, grid.radians, density), dtype=np.float64)

    def predict_noise(self, words: NDArray[np.int16] | None = None) -> NoisePrediction:
        """The noise for an input, or for white noise with a peak of a quarter of full scale.

        Rounding noise always comes from theory. With an input, the signal's power, the coefficient
        error and the output's clipping come from filtering that input in float64.
        """
        if words is None or not len(words):
            return replace(
                self.realisation.noise, caveats=self._caveats(DEFAULT_INPUT_POWER, _DEFAULT_PEAK)
            )
        signal = words / FULL_SCALE
        wanted = self.design.reference(signal)
        linear_output = replace(self.design, system=self.quantised).reference(signal)
        stuffed = np.kron(signal, np.eye(1, self.design.up)[0])
        drive = self.realisation.spectra.grid.density(stuffed) * self.design.up
        sources = roundoff(self.fixed, self.realisation.spectra, len(stuffed), drive)
        sources = with_exact_bias(sources, self.fixed, len(stuffed))
        error = _power(linear_output - wanted)
        sources += self.realisation.shared_out(error) if error > 1e-24 else []
        within = limited(linear_output, wraps=self.choice.overflow == "wrap")
        if (clipping := _power(within - wanted) - error) > 0:
            sources.append(NoiseSource(self.output_node, "clipping", clipping))
        floor = ROUNDING_POWER + _power(limited(wanted, wraps=False) - wanted)
        caveats = self._caveats(drive, float(np.abs(signal).max()))
        if len(np.unique(words[:4096])) < 16 or np.count_nonzero(words) < len(words) / 2:
            caveats += (
                "The input takes few values or is mostly silent, so its rounding errors are not "
                "the white noise that the prediction assumes.",
            )
        if (scatter := self.realisation.scatter_db(len(wanted))) > _NOTABLE_SCATTER_DB:
            caveats += (
                "The input is short for noise of so narrow a band: measurements of this length "
                f"scatter by about {scatter:.1f} dB.",
            )
        return NoisePrediction(_power(wanted), tuple(sources), floor, caveats)

    def _caveats(self, drive: Density, peak: float) -> tuple[str, ...]:
        caveats = []
        inner = [node for node in self.nodes[:-1] if node.bound * peak > 1]
        if inner:
            caveats.append(
                f"Node {inner[0].name} ({inner[0].role}) can overflow at this input level, "
                "and the prediction leaves that out."
            )
        spectra = self.realisation.spectra
        sources = roundoff(self.fixed, spectra, drive=drive)
        total = sum(source.power for source in sources)
        for source in sources:
            if source.kind != "rounding" or source.power < total / 10:
                continue
            node = self.fixed[source.node]
            if slope(self.fixed, node, spectra, drive)[0] < SLOW:
                caveats.append(
                    f"Node {node.name} ({node.role}) moves by less than its last bit from one "
                    "sample to the next, so its rounding error is not white noise, and the "
                    "prediction for it is rough."
                )
                break
        return tuple(caveats)


def _power(signal: Floats) -> float:
    return float(np.mean(signal**2))


def limited(signal: Floats, *, wraps: bool) -> Floats:
    if wraps:
        return np.where(np.abs(signal) < 1, signal, (signal + 1) % 2 - 1)
    return np.clip(signal, -1, 1 - 1 / FULL_SCALE)
