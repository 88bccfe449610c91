"""A quick guess at each node's share of the bound, so that a search knows what to try to prove.

It takes a path's peak gain for its worst-case gain, and so is seldom too high.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from codegen.analysis.bounds.arithmetic import Arithmetic
from codegen.analysis.noise import coefficient_changes, storing_paths
from codegen.analysis.spectra import Spectra
from codegen.designs import Complexes
from codegen.ir.fixed import FixedGraph
from codegen.ir.graph import INPUT
from simulator.qformat import FULL_SCALE


class Share(NamedTuple):
    """In steps at the output. The last two are for a full-scale input."""

    node: str
    rounding: float
    coefficients: float
    constant: float  # the coefficients' error when the input is constant


def shares(fixed: FixedGraph, ideal: Spectra, *, passes_low: bool = False) -> Iterator[Share]:
    arithmetic, stored = Arithmetic(fixed), storing_paths(fixed, ideal)
    for name, change in coefficient_changes(fixed, ideal):
        node, path = fixed[name], ideal.to_output[name]
        summing = node.scale * arithmetic.summing_error(node).size
        if helper := fixed.helpers.get(name):
            summing += helper.scale * arithmetic.summing_error(helper).size
        left = stored[name] - (passes_low and name == fixed.output)
        rounding = node.scale * arithmetic.storing_error(node).size * _peak(left)
        coefficients = _peak(change * path) / fixed.up
        if ideal.graph[name].taps.keys() == fixed.linear[name].taps.keys() == {INPUT}:
            errors = -ideal.graph[name].taps[INPUT]
            errors[: len(fixed.linear[name].taps[INPUT])] += fixed.linear[name].taps[INPUT]
            phases = np.bincount(np.arange(len(errors)) % fixed.up, np.abs(errors))
            coefficients = max(coefficients, float(phases.max()) * _peak(path))
        constant = float(abs(change[0] * path[0])) / fixed.up
        yield Share(
            name, rounding + summing * _peak(path), FULL_SCALE * coefficients, FULL_SCALE * constant
        )


def _peak(response: Complexes) -> float:
    return float(np.abs(response).max())
