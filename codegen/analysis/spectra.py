"""A flow graph in frequency: the response from the input to each node, and from each to the output.

Powers are integrals over a grid that is dense near the poles, so a filter that rings for a
million samples costs no more to analyse than one that rings for ten. A pole on the unit circle has
no steady state, so the grid then lies just outside it, which gives the powers of a finite run.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import count

import numpy as np
from numpy.typing import NDArray

from codegen.analysis.marginal import NEAR
from codegen.designs import Chain, Complexes, Floats, Rational, System
from codegen.ir.graph import INPUT, Graph, Node, is_loop
from codegen.polynomials import is_sparse, value

_FEWEST_STEPS = 256
_POINTS_PER_E_FOLD = 4
_LONG_POLYNOMIAL = 16
_LONG_SPAN = 512
RUN_SAMPLES = 40_000


class Grid:
    """Frequencies from 0 to pi, in rising order, with their weights in an average."""

    def __init__(self, span: int, poles: Complexes) -> None:
        self._steps = max(_FEWEST_STEPS, 1 << (span + span // 2).bit_length())
        if len(poles) and span > _LONG_SPAN:
            # No comb's teeth then fall in step with the grid, so a few points for each will do.
            self._steps = next(filter(_is_prime, count(self._steps)))
        self._damping = bool((np.abs(poles) > 1 - NEAR / 10).any()) / RUN_SAMPLES
        even = np.linspace(0, np.pi, self._steps + 1)
        near = [self._around(pole) for pole in poles[poles.imag >= 0]]
        extra = np.concatenate([np.zeros(0), *near])
        self._extra = extra[(extra > 0) & (extra < np.pi)]
        unsorted = np.concatenate([even, self._extra])
        self._order = np.argsort(unsorted, kind="stable")
        self.radians: Floats = unsorted[self._order]
        gaps = np.diff(self.radians) / (2 * np.pi)
        self.weights: Floats = np.append(gaps, 0) + np.append(0, gaps)
        self.delay: Complexes = np.exp(-self._damping - 1j * self.radians)
        self._delays: dict[int, Complexes] = {}

    def _around(self, pole: complex) -> Floats:
        width = max(abs(1 - abs(pole)), 1e-10) + self._damping
        step = np.pi / self._steps
        if width > 2 * step:
            return np.zeros(0)
        points = int(_POINTS_PER_E_FOLD * np.arcsinh(_POINTS_PER_E_FOLD * step / width)) + 1
        offsets = width * np.sinh(np.arange(-points, points + 1) / _POINTS_PER_E_FOLD)
        return np.asarray(np.angle(pole) + offsets)

    def delayed(self, samples: int) -> Complexes:
        if samples not in self._delays:
            self._delays[samples] = np.exp(-samples * (self._damping + 1j * self.radians))
        return self._delays[samples]

    def polynomial(self, taps: Floats) -> Complexes:
        if is_sparse(taps) and np.count_nonzero(taps) < _LONG_POLYNOMIAL:
            terms = (taps[delay] * self.delayed(delay) for delay in np.flatnonzero(taps).tolist())
            return np.asarray(sum(terms, np.zeros_like(self.delay)))
        if len(taps) < _LONG_POLYNOMIAL or len(taps) > 2 * self._steps:
            return np.asarray(np.polyval(taps[::-1], self.delay), dtype=np.complex128)
        taps = taps * np.exp(-self._damping * np.arange(len(taps)))
        even = np.fft.rfft(taps, 2 * self._steps)
        if not len(self._extra):
            return even
        extra = value(taps, -1j * self._extra)
        return np.asarray(np.concatenate([even, extra])[self._order])

    def response(self, system: System) -> Complexes:
        if isinstance(system, Rational):
            return self.polynomial(np.array(system.b)) / self.polynomial(np.array(system.a))
        if isinstance(system, Chain):
            return np.asarray(np.prod([self.response(stage) for stage in system.stages], axis=0))
        return np.asarray(sum(weight * self.response(part) for weight, part in system.branches))

    def density(self, signal: Floats) -> Floats:
        """A signal's power spectrum, averaged about each frequency. Its mean is the power."""
        powers = np.abs(np.fft.rfft(signal, 2 * len(signal))) ** 2
        below = np.append(0, np.cumsum(powers[1:] + powers[:-1])) / (2 * len(signal) ** 2)
        edges = np.concatenate([[0], (self.radians[1:] + self.radians[:-1]) / 2, [np.pi]])
        shares = np.diff(np.interp(edges, np.linspace(0, np.pi, len(below)), below))
        return np.asarray(np.maximum(shares, 0) / np.maximum(self.weights, 1e-30))

    def power(self, response: Complexes) -> float:
        """The output power for white noise of power 1."""
        return float(self.weights @ (response.real**2 + response.imag**2))


def _is_prime(number: int) -> bool:
    return all(number % factor for factor in range(2, math.isqrt(number) + 1))


class Spectra:
    def __init__(self, graph: Graph, grid: Grid) -> None:
        self.graph = graph
        self.grid = grid
        self._edges = {
            node.name: {source: grid.polynomial(taps) for source, taps in node.taps.items()}
            for node in graph.nodes
        }
        self._loops = {group[0].name: self._close(group) for group in graph.groups}

    def _close(self, group: tuple[Node, ...]) -> NDArray[np.complex128] | None:
        """The matrix, at each frequency, from what enters the loop's sums to its nodes."""
        if not is_loop(group):
            return None
        matrix = np.zeros((len(self.grid.radians), len(group), len(group)), dtype=np.complex128)
        for row, node in enumerate(group):
            for column, source in enumerate(group):
                edge = self._edges[node.name].get(source.name, 0)
                matrix[:, row, column] = (row == column) - edge
        return 1 / matrix if len(group) == 1 else np.linalg.inv(matrix).astype(np.complex128)

    def drive(self, injected: Mapping[str, complex | Complexes]) -> dict[str, Complexes]:
        """Each node's response when the given amounts are added to the input and to the sums."""
        ones = np.ones_like(self.grid.delay)
        found = {INPUT: injected.get(INPUT, 0) * ones}
        for group in self.graph.groups:
            entering = [
                injected.get(node.name, 0) * ones
                + sum(edge * found[s] for s, edge in self._edges[node.name].items() if s in found)
                for node in group
            ]
            found |= self._through(group, entering, "fij,jf->if")
        return found

    @cached_property
    def from_input(self) -> dict[str, Complexes]:
        return self.drive({INPUT: 1})

    @cached_property
    def to_output(self) -> dict[str, Complexes]:
        """The response at the output to an error in each node's sum."""
        ones = np.ones_like(self.grid.delay)
        found: dict[str, Complexes] = {}
        for group in reversed(self.graph.groups):
            leaving = [
                (node.name == self.graph.output) * ones
                + sum(
                    self._edges[reader][node.name] * found[reader]
                    for reader in self.graph.readers[node.name]
                    if reader in found
                )
                for node in group
            ]
            found |= self._through(group, leaving, "fji,jf->if")
        return found

    def _through(
        self, group: tuple[Node, ...], signals: list[Complexes], product: str
    ) -> dict[str, Complexes]:
        loop = self._loops[group[0].name]
        closed = signals if loop is None else np.einsum(product, loop, np.array(signals))
        return {node.name: signal for node, signal in zip(group, closed, strict=True)}
