"""Chooses each node's full scale, which spreads the design's gain over its sections."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from codegen.analysis.linear import Norms
from codegen.analysis.spectra import Spectra
from codegen.filters.choice import Choice
from codegen.filters.rails import levels_after_rails, rails
from codegen.ir.graph import INPUT, Graph, Node

# Room for what quantised coefficients and rounding errors add to a node's ideal bound.
MARGIN = 1.03
_STEPS_PER_OCTAVE = 32


def power_of_two_above(level: float) -> float:
    """The least power of two that is not below `level`."""
    return 2.0 ** math.ceil(math.log2(level) - 1e-9)


def levels(spectra: Spectra, norms: Mapping[str, Norms], choice: Choice) -> dict[str, float]:
    """The size that each node must hold, by the chosen norm, for the stated input peak."""
    found = {}
    for node in spectra.graph.nodes:
        if choice.scaling == "linf":
            norm = float(np.abs(spectra.from_input[node.name]).max()) / spectra.graph.up
        else:
            norm = norms[node.name].l2 if choice.scaling == "l2" else norms[node.name].l1
        exact = node.reads_only_input and (node.binary or choice.power_of_two)
        found[node.name] = choice.input_peak * norm * (1 if exact else MARGIN)
    if spectra.graph.unbounded:
        found |= {name: MARGIN * size for name, size in levels_after_rails(spectra.graph).items()}
        found |= rails(spectra.graph)
    return found


def scales(graph: Graph, needed: Mapping[str, float], choice: Choice) -> dict[str, float]:
    """The signal, in the design's units, that a full-scale word of each node stands for."""
    found = {INPUT: 1.0}
    for node in reversed(graph.nodes):
        unscaled = choice.scaling == "none" or node.name == graph.output
        found[node.name] = 1.0 if unscaled else _scale(node, needed[node.name], choice)
        if choice.clip_last_state and graph[graph.output].terms == ((node.name, 0, 1.0),):
            found[node.name] = min(found[node.name], 1.0)
        if node.marginal:
            found[node.name] = needed[node.name]
        if node.part_of:
            found[node.name] = max(found[node.name], found[node.part_of])
    return found


def _scale(node: Node, level: float, choice: Choice) -> float:
    if level < 1e-90:  # nothing reaches it
        return 1.0
    if node.binary or choice.power_of_two:
        return power_of_two_above(level)
    # Steps, so that the last digits of a norm do not change the coefficients.
    return float(2.0 ** (math.ceil(_STEPS_PER_OCTAVE * math.log2(level)) / _STEPS_PER_OCTAVE))
