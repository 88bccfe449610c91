"""Predicts the error at the output, source by source.

Each quantiser is taken to add noise that is independent of the signal and of the others. Its mean
and variance allow for how few bits it may drop: halving a word loses one bit, not a continuum. It
is white unless its signal takes several samples to cross one step.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from codegen.analysis.linear import LONGEST_RESPONSE, responses
from codegen.analysis.spectra import Spectra
from codegen.designs import Complexes, Floats
from codegen.ir.fixed import FixedGraph, FixedNode, Product
from codegen.ir.graph import INPUT
from codegen.options import WORD_BITS
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

DEFAULT_INPUT_POWER = 0.25**2 / 3  # uniform noise with a peak of a quarter of full scale
DEFAULT_SAMPLES = 40_000
SLOW = 0.4  # last bits a sample, below which a rounding error is not white
_HARMONICS = 12
_MOST_SLOW_TERMS = 8
_MOST_PROBES = 16
# A response's L1 norm seldom passes its peak gain by more than this.
_L1_OVER_PEAK = 1.5
# The input's spectrum on the grid, whose mean is its power; one number stands for white noise.
Density = Floats | float


@dataclass(frozen=True)
class NoiseSource:
    node: str
    kind: Literal["rounding", "bias", "coefficients", "clipping"]
    power: float  # at the output, in full scale squared


@dataclass(frozen=True)
class NoisePrediction:
    signal_power: float
    sources: tuple[NoiseSource, ...]
    limit_power: float = ROUNDING_POWER  # the error of the best possible 16-bit output
    caveats: tuple[str, ...] = ()

    @property
    def noise_power(self) -> float:
        return sum(source.power for source in self.sources)

    @property
    def snr_db(self) -> float:
        return decibels(self.signal_power, self.noise_power)

    @property
    def limit_snr_db(self) -> float:
        return decibels(self.signal_power, self.limit_power)


def decibels(signal: float, noise: float) -> float:
    if noise <= 1e-24 * signal or noise < 1e-60:  # only float64's own error
        return math.inf
    return 10 * math.log10(signal / noise) if signal else -math.inf


class Quantiser(NamedTuple):
    """One source of error, in the design's units, and its response at the output."""

    node: str
    mean: float
    variance: float
    path: Complexes
    colour: Floats | float = 1.0  # the shape of its spectrum, with a mean of 1

    @property
    def density(self) -> Floats:
        """Its spectrum at the output."""
        return np.asarray(self.variance * self.colour * np.abs(self.path) ** 2)


def storing_paths(graph: FixedGraph, spectra: Spectra) -> dict[str, Complexes]:
    """The response at the output to the error of storing each word."""
    # A low word is minus its node's error, so whatever reads it takes some of that error back.
    taken_back: dict[str, Complexes] = defaultdict(lambda: np.zeros_like(spectra.grid.delay))
    for node in graph.signals:
        for source, delay, gain in node.low_gains:
            taken_back[source] += gain * spectra.grid.delay**delay * spectra.to_output[node.name]
    return {n.name: spectra.to_output[n.name] - taken_back[n.name] for n in graph.signals}


def quantisers(
    graph: FixedGraph, spectra: Spectra, drive: Density = DEFAULT_INPUT_POWER
) -> Iterator[Quantiser]:
    stored = storing_paths(graph, spectra)
    for node in graph.signals:
        path = spectra.to_output[node.name]
        unit = node.scale / FULL_SCALE / 2**node.point
        mean, variance = _storing_error(graph, node)
        speed, sign = slope(graph, node, spectra, drive)
        colour = _colour(speed, sign, spectra)
        yield Quantiser(node.name, mean * unit, variance * unit**2, stored[node.name], colour)
        mean, variance = _summing_error(graph, node)
        if mean or variance:
            # A sum of slow high words keeps the same error until one of them changes.
            held = not any(word.low or word.node == INPUT for word, _ in node.fine or node.products)
            colour = _colour(speed / 4, sign, spectra) if held else 1.0
            yield Quantiser(node.name, mean * unit, variance * unit**2, path, colour)


def slope(
    graph: FixedGraph, node: FixedNode, spectra: Spectra, drive: Density
) -> tuple[float, int]:
    """How fast the node's rounding error can change: an rms step between samples, in last bits.

    The sign is -1 if that is of the signal's envelope at the Nyquist frequency.
    """
    is_recursive = any(term.source == node.name for term in node.gains)
    signals = [spectra.from_input[node.name]]
    if node.low is None and is_recursive and len(node.gains) <= _MOST_SLOW_TERMS:
        # Whole multiples of stored words round exactly, so only the rest of each gain counts.
        rest = np.zeros_like(spectra.grid.delay)
        for source, delay, gain in node.gains:
            ratio = node.scale / (1.0 if source == INPUT else graph[source].scale)
            part = gain - round(gain / ratio) * ratio
            rest += part * spectra.from_input[source] * spectra.grid.delay**delay
        signals.append(rest)
    level = np.sqrt(drive / graph.up) * FULL_SCALE / node.scale / 2**node.dropped_bits
    return min(
        (math.sqrt(spectra.grid.power(level * signal * (1 - sign * spectra.grid.delay))), sign)
        for signal in signals
        for sign in (1, -1)
    )


def _colour(speed: float, sign: int, spectra: Spectra) -> Floats | float:
    """A slow signal's error is a sawtooth: each harmonic is a band that widens with its speed."""
    if speed >= SLOW:
        return 1.0
    away = spectra.grid.radians if sign > 0 else np.pi - spectra.grid.radians
    harmonics = np.arange(1, _HARMONICS + 1)[:, None]
    widths = 2 * np.pi * harmonics * max(speed, 1e-3)
    bands = sum(np.exp(-(((away + 2 * np.pi * turn) / widths) ** 2) / 2) for turn in (-1, 0, 1))
    shares = 6 / (np.pi * harmonics) ** 2
    shape = (shares * bands / (bands @ spectra.grid.weights)[:, None]).sum(axis=0)
    return np.asarray(shape + 1 - shares.sum())


def _dropping(step: float, quantum: float, offset: float) -> tuple[float, float]:
    """The error's mean and variance when multiples of `step`, plus `offset`, are floored."""
    if step >= quantum:
        return 0.0, 0.0
    return offset // step * step - (quantum - step) / 2, (quantum**2 - step**2) / 12


def _step(graph: FixedGraph, product: Product) -> int:
    """The largest power of two that always divides the product."""
    is_short = product.word.node != INPUT and not product.word.low
    return (product.value & -product.value) << (is_short and graph[product.word.node].dropped_bits)


def _storing_error(graph: FixedGraph, node: FixedNode) -> tuple[float, float]:
    summed = graph[node.carries] if node.carries else node
    phases = graph.up if all(p.word.node == INPUT for p in summed.reads) else 1
    steps = [math.inf] * phases
    for products, factor in (
        (summed.fine, 0.0),
        (summed.addends, 1.0),
        (summed.products, 2.0**summed.product_shift),
    ):
        for product in products:
            phase = product.word.delay % phases
            steps[phase] = min(steps[phase], max(1, _step(graph, product) * factor))
    steps = steps[:: math.gcd(phases, graph.down)]  # the phases that are ever output
    quantum = 1 << node.point + node.dropped_bits
    means, variances = np.array([_dropping(step, quantum, node.half) for step in steps]).T
    return float(means.mean()), float(variances.mean() + means.var())


def _summing_error(graph: FixedGraph, node: FixedNode) -> tuple[float, float]:
    """What is lost before the sum is complete: by shifted products, and by the fine sum."""
    mean, variance = float(node.offset - node.half), 0.0
    if node.product_shift < 0:
        for product in node.products:
            share = 1 / graph.up if product.word.node == INPUT else 1
            lost = _dropping(_step(graph, product) * 2.0**node.product_shift, 1, 0)
            mean, variance = mean + share * lost[0], variance + share * lost[1]
    if node.wide_fine:
        mean, variance = mean - 0.5 - len(node.fine) * 2.0 ** (node.fine_shift - 17), 1 / 12
    elif node.fine:
        step = min(_step(graph, product) for product in node.fine) / 2**WORD_BITS
        lost = _dropping(step, 1, 0.5)
        mean, variance = mean + lost[0] * 2**node.fine_shift, lost[1] * 4**node.fine_shift
    return mean, variance


def roundoff(
    graph: FixedGraph,
    spectra: Spectra,
    samples: int = DEFAULT_SAMPLES,
    drive: Density = DEFAULT_INPUT_POWER,
) -> list[NoiseSource]:
    """Each node's noise, and its share of the bias. Biases add as amplitudes, not as powers."""
    grid = spectra.grid
    powers: dict[str, float] = defaultdict(float)
    biases: dict[str, Complexes] = defaultdict(lambda: np.zeros_like(grid.delay))
    for source in quantisers(graph, spectra, drive):
        powers[source.node] += float(grid.weights @ source.density)
        biases[source.node] += source.mean * source.path

    def bias_power(response: Complexes) -> float:
        # A bias is a step at the first sample. In a narrow filter, its transient lasts for much
        # of the run even when it settles to nothing.
        transient = np.append(0, (response[1:] - response[0]) / (1 - grid.delay[1:]))
        ceiling = float(np.abs(response).max()) ** 2
        return float(abs(response[0])) ** 2 + min(grid.power(transient) / samples, ceiling)

    sources = [NoiseSource(node, "rounding", power) for node, power in powers.items() if power]
    whole = bias_power(np.sum(list(biases.values()), axis=0))
    if whole > 1e-4 * ROUNDING_POWER:
        sizes = {node: math.sqrt(bias_power(bias)) for node, bias in biases.items()}
        shares = {node: size / sum(sizes.values()) for node, size in sizes.items()}
        sources += [NoiseSource(n, "bias", whole * s) for n, s in shares.items() if s > 1e-9]
    return sources


def with_exact_bias(
    sources: list[NoiseSource], graph: FixedGraph, samples: int
) -> list[NoiseSource]:
    """The sources, with the bias worked out sample by sample over a run of known length."""
    estimate = sum(source.power for source in sources if source.kind == "bias")
    if not estimate:
        return sources
    units = {node.name: node.scale / FULL_SCALE / 2**node.point for node in graph.signals}
    stored = {
        node.name: _storing_error(graph, node)[0] * units[node.name] for node in graph.signals
    }
    steps = {}
    for node in graph.signals:
        step = steps[node.name] = np.zeros(1 + max((t.delay for t in node.low_gains), default=0))
        step[0] = stored[node.name] + _summing_error(graph, node)[0] * units[node.name]
        for source, delay, gain in node.low_gains:
            step[delay] -= gain * stored.get(source, 0.0)
    found = responses(graph.linear, np.zeros(min(samples, LONGEST_RESPONSE)), steps)
    power = next(float(np.mean(signal**2)) for name, signal in found if name == graph.output)
    return [
        replace(source, power=source.power * power / estimate) if source.kind == "bias" else source
        for source in sources
    ]


def coefficient_errors(graph: FixedGraph, ideal: Spectra) -> dict[str, float]:
    """To first order, the error that each node's coefficients cause, for white input of power 1."""
    changes = coefficient_changes(graph, ideal)
    return {name: ideal.grid.power(change * ideal.to_output[name]) for name, change in changes}


def coefficient_changes(graph: FixedGraph, ideal: Spectra) -> Iterator[tuple[str, Complexes]]:
    """The response from the input to what each node's quantised coefficients add to its sum."""
    for node in graph.linear.nodes:
        change = np.zeros_like(ideal.grid.delay)
        for source, taps in ideal.graph[node.name].taps.items():
            difference = -taps
            if source in node.taps:
                difference[: len(node.taps[source])] += node.taps[source]
            change += ideal.grid.polynomial(difference) * ideal.from_input[source]
        yield node.name, change


def error_allowances(graph: FixedGraph, spectra: Spectra) -> dict[str, float]:
    """How far rounding errors, a deadband's included, can push each node past its linear bound."""
    sizes = {}
    for node in graph.signals:
        size = node.scale / FULL_SCALE * 2**node.dropped_bits * (0.5 if node.half else 1)
        shaping = np.ones_like(spectra.grid.delay)
        if node.low == "fraction":
            # The loop sees only what the fine sum drops.
            size *= min(2.0 ** (node.fine_shift + 2 - node.point), 1.0)
            if helper := graph.helpers.get(node.name):
                size *= helper.fine_unit * helper.scale / node.scale * 2**node.point
        elif node.low == "residue":
            for _, delay, gain in node.low_gains:
                shaping -= gain * spectra.grid.delay**delay
        sizes[node.name] = size * shaping
    names = list(sizes)
    probes = [names[start::_MOST_PROBES] for start in range(min(len(names), _MOST_PROBES))]
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(len(names)))
    phases = dict(zip(names, turns.tolist(), strict=True))
    allowances = {node.name: 2 * node.scale / FULL_SCALE for node in graph.signals}
    for probe in probes:
        # Several sources in one probe add at random; the square root restores the worst case.
        responses = spectra.drive({name: sizes[name] * phases[name] for name in probe})
        for name in names:
            peak = float(np.abs(responses[name]).max())
            allowances[name] += _L1_OVER_PEAK * math.sqrt(len(probe)) * peak
    return allowances
