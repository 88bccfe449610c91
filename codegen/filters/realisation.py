"""Takes one choice through every stage: graph, scaling, integers, checks and cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from codegen.analysis import linear
from codegen.analysis.linear import Norms
from codegen.analysis.marginal import is_marginal
from codegen.analysis.noise import (
    DEFAULT_INPUT_POWER,
    NoisePrediction,
    NoiseSource,
    coefficient_errors,
    error_allowances,
    quantisers,
    roundoff,
)
from codegen.analysis.spectra import Grid, Spectra
from codegen.designs import FilterDesign, Floats, System, leaves
from codegen.filters.arrangements import UnsuitedError, arrange, forms
from codegen.filters.choice import Choice
from codegen.filters.quantise import quantise
from codegen.filters.scaling import MARGIN, levels, scales
from codegen.filters.structures import Built, build
from codegen.ir.fixed import FixedGraph
from codegen.ir.graph import Graph
from codegen.targets.profile import Price, Profile
from simulator.errors import Dsp25Error

_RESCALINGS = 4
_MOST_HEADROOM = 1.5
_ROUGH_SHARE = 0.25  # of a slow node's error that may fall where its gain to the output peaks
_WORST_FLOAT_ERROR = 1e-6  # of a structure's own response, relative to the design's power


class UnstableError(UnsuitedError):
    """Quantised coefficients put a pole on or outside the unit circle."""


@dataclass(frozen=True)
class Ideal:
    """A structure's graph before quantisation, analysed."""

    system: System
    built: Built
    spectra: Spectra
    norms: dict[str, Norms]


@dataclass(frozen=True)
class Realisation:
    design: FilterDesign
    choice: Choice
    ideal: Ideal
    fixed: FixedGraph
    spectra: Spectra  # of the quantised graph
    bounds: dict[str, float]  # by node, in the design's units, for a full-scale input
    cycles: int

    @cached_property
    def noise(self) -> NoisePrediction:
        """The prediction for white noise with a peak of a quarter of full scale."""
        grid = self.spectra.grid
        wanted = grid.response(self.design.system)
        level = DEFAULT_INPUT_POWER / self.design.up
        error = level * grid.power(self.spectra.from_input[self.fixed.output] - wanted)
        sources = (*roundoff(self.fixed, self.spectra), *self.shared_out(error))
        return NoisePrediction(level * grid.power(wanted), sources)

    def shared_out(self, error: float) -> list[NoiseSource]:
        """The power of the coefficient error, divided among the nodes that cause it."""
        shares = coefficient_errors(self.fixed, self.ideal.spectra)
        total = sum(shares.values())
        if not total:
            return [NoiseSource(self.fixed.output, "coefficients", error)] if error > 1e-24 else []
        return [NoiseSource(n, "coefficients", error * s / total) for n, s in shares.items() if s]

    @cached_property
    def roundoff_density(self) -> Floats:
        """The spectrum of the rounding noise, on the grid. Its mean is the noise's power."""
        sources = quantisers(self.fixed, self.spectra)
        return np.asarray(sum(source.density for source in sources))

    @cached_property
    def doubt_db(self) -> float:
        """How much worse the SNR may be than predicted, through nodes where the model is rough."""
        rough = sum(
            source.variance * float(np.abs(source.path).max()) ** 2
            for source in quantisers(self.fixed, self.spectra)
            if np.ndim(source.colour) and source.node != self.fixed.output
        )
        return 10 * math.log10(1 + _ROUGH_SHARE * rough / (self.noise.noise_power or 1))

    def scatter_db(self, samples: int) -> float:
        """The standard deviation of a measured noise power: narrow-band noise averages slowly."""
        variance = 2 * float(self.spectra.grid.weights @ self.roundoff_density**2) / samples
        return 10 * math.log10(1 + min(1.0, math.sqrt(variance) / (self.noise.noise_power or 1)))

    @cached_property
    def quantised(self) -> System:
        """The sections as their quantised coefficients make them, in the design's own units."""
        graph, ideal = self.fixed.linear, self.ideal.built.graph
        if ideal.output != graph.output:
            graph = replace(graph, nodes=(*graph.nodes, ideal[ideal.output]))
        return self.ideal.built.read_back(graph)


class Realiser:
    """Realises choices for one design, and remembers the analysis that they share."""

    def __init__(self, design: FilterDesign, chip: Profile) -> None:
        self.design, self.chip = design, chip
        self._systems: dict[tuple[str, bool, bool], System] = {}
        self._ideals: dict[tuple[object, ...], Ideal] = {}
        self._norms: dict[tuple[object, ...], Norms] = {}
        self._drafts: dict[Choice, FixedGraph] = {}
        self._prices: dict[Choice, Price] = {}

    def system(self, choice: Choice) -> System:
        key = structure, keep, real = choice.structure, choice.keep_order, choice.real_branches
        if key not in self._systems:
            self._systems[key] = arrange(
                self.design, structure, keep_order=keep, real_branches=real
            )
        return self._systems[key]

    def ideal(self, choice: Choice) -> Ideal:
        chosen = tuple(section.form for section in choice.sections)
        family = (choice.structure, choice.keep_order, choice.real_branches, choice.round_products)
        if (family, chosen) not in self._ideals:
            self._ideals[family, chosen] = self._analyse(choice, family, chosen)
        return self._ideals[family, chosen]

    def _analyse(self, choice: Choice, family: object, chosen: tuple[str, ...]) -> Ideal:
        design = self.design
        system = self.system(choice)
        sections = leaves(system)
        if len(sections) != len(chosen) or any(
            form not in forms(choice.structure, section)
            for form, section in zip(chosen, sections, strict=True)
        ):
            raise Dsp25Error(
                "The saved realisation does not fit this design's sections. Generate it again."
            )
        built = build(
            system, chosen, up=design.up, down=design.down, round_products=choice.round_products
        )
        if is_marginal(design.system):
            built = replace(built, graph=linear.with_marginal_loops(built.graph))
        graph = built.graph
        found = linear.poles(graph)
        if linear.unstable_loops(graph):
            raise UnstableError("it is unstable even in float64")
        spectra = Spectra(graph, Grid(graph.span, found))
        wanted = spectra.grid.response(design.system)
        error = spectra.grid.power(spectra.from_input[graph.output] - wanted)
        if not error <= _WORST_FLOAT_ERROR * spectra.grid.power(wanted) and len(sections) == 1:
            raise UnsuitedError("it loses this design's response even in float64")
        # A node's signal does not depend on the forms of the other sections.
        keys = {node.name: (family, chosen[node.section], node.name) for node in graph.nodes}
        if not all(key in self._norms for key in keys.values()):
            self._norms |= {keys[name]: norm for name, norm in linear.norms(graph).items()}
        return Ideal(system, built, spectra, {name: self._norms[key] for name, key in keys.items()})

    def draft(self, choice: Choice) -> FixedGraph:
        """The integers, trusting that quantisation leaves the ideal bounds nearly as they are."""
        if choice not in self._drafts:
            ideal = self.ideal(choice)
            needed = levels(ideal.spectra, ideal.norms, choice)
            fixed = _quantised(ideal, needed, _ideal_bounds(ideal), choice, self.chip)
            self._drafts[choice] = fixed
        return self._drafts[choice]

    def price_of_draft(self, choice: Choice) -> Price:
        if choice not in self._prices:
            self._prices[choice] = self.chip.price(self.draft(choice))
        return self._prices[choice]

    def realise(self, choice: Choice) -> Realisation:
        """The code, scaled again until the quantised filter itself keeps within its bounds."""
        ideal = self.ideal(choice)
        needed = levels(ideal.spectra, ideal.norms, choice)
        assumed = _ideal_bounds(ideal)
        for attempt in range(_RESCALINGS + 1):
            fixed = _quantised(ideal, needed, assumed, choice, self.chip)
            spectra, bounds = _measured(fixed, ideal)
            allowances = error_allowances(fixed, spectra)
            reached = {
                node.name: bounds[node.name] + allowances[node.name]
                for node in fixed.linear.nodes
                if not node.reads_only_input
            }
            over = {name: size for name, size in reached.items() if size > assumed[name]}
            if not over or choice.overflow == "wrap":
                break
            if attempt == _RESCALINGS - 1:
                assumed = dict.fromkeys(assumed, math.inf)  # so every sum is made to saturate
            for name, size in over.items():
                assumed[name] = max(assumed[name], size * MARGIN ** (attempt + 1))
                if choice.scaling == "l1":
                    # Errors grow with the scale, so a node with large ones must saturate.
                    room = min(assumed[name], _MOST_HEADROOM * bounds[name])
                    needed[name] = max(needed[name], room * choice.input_peak)
        cycles = self.chip.price(fixed).cycles
        return Realisation(self.design, choice, ideal, fixed, spectra, bounds, cycles)


def realiser_for(design: FilterDesign, chip: Profile) -> Realiser:
    """A report or a comparison searches one design several times, over the same drafts."""
    return _kept_realiser(design, chip, repr(design))  # equal equations may differ in their text


@lru_cache(maxsize=4)
def _kept_realiser(design: FilterDesign, chip: Profile, _spelling: str) -> Realiser:
    return Realiser(design, chip)


def _ideal_bounds(ideal: Ideal) -> dict[str, float]:
    return {
        node.name: ideal.norms[node.name].l1 * (1 if node.reads_only_input else MARGIN)
        for node in ideal.built.graph.nodes
    }


def _quantised(
    ideal: Ideal, needed: dict[str, float], assumed: dict[str, float], choice: Choice, chip: Profile
) -> FixedGraph:
    graph = ideal.built.graph
    chosen = scales(graph, needed, choice)
    # Once a node can overflow, what follows it is no longer linear and has no such bound.
    overloaded = [name for name, bound in assumed.items() if bound > chosen[name] * (1 + 1e-9)]
    unbounded = graph.downstream(overloaded)
    unbounded |= {node.name for node in graph.nodes if node.reads_only_input}
    bounds = {name: math.inf if name in unbounded else bound for name, bound in assumed.items()}
    return quantise(ideal.spectra, chosen, bounds, choice, chip)


def _measured(fixed: FixedGraph, ideal: Ideal) -> tuple[Spectra, dict[str, float]]:
    graph: Graph = fixed.linear
    found = linear.poles(graph)
    if linear.unstable_loops(graph):
        raise UnstableError(
            "quantised coefficients make it unstable, "
            f"with a pole at radius {max(1.0, linear.radius(found)):.6g}"
        )
    both = np.concatenate([found, linear.poles(ideal.built.graph)])
    spectra = Spectra(graph, Grid(ideal.built.graph.span, both))
    return spectra, {name: norm.l1 for name, norm in linear.norms(graph).items()}
