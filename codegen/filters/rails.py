"""Full scales for a graph with poles on the unit circle, where no input bounds the signals.

Each marginal node saturates at its rail: the level at which it alone would hold the output at full
scale. Everything after it is scaled for what those rails and the input can do together.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from codegen.analysis import linear, marginal
from codegen.designs import Complexes
from codegen.ir.graph import INPUT, Graph, Node, Term

_UNSEEN = 1e-9
_SPEED_MARGIN = 1.25


@lru_cache(maxsize=16)
def rails(graph: Graph) -> dict[str, float]:
    found: dict[str, float] = {}
    for group in (group for group in graph.groups if group[0].marginal):
        parts = marginal.split(linear.denominator(group))
        assert parts
        sizes = np.max([_mode(graph, group, marginal.angle(f)) for f in parts.factors], axis=0)
        for node, size in zip(group, sizes.tolist(), strict=True):
            level = size if size > _UNSEEN * sizes.max() else float(sizes.max())
            if node.name not in node.taps and node.name != graph.output:
                # It is a step on the way round the loop, and must pass the input on.
                level = max(level, float(np.abs(node.taps.get(INPUT, 0.0)).sum()))
            found[node.name] = float(f"{level:.9g}")
    return found | {
        name: min(level, _top_speed(graph, graph[name], found)) for name, level in found.items()
    }


def _top_speed(graph: Graph, node: Node, held: dict[str, float]) -> float:
    """An integrator that feeds another gets no further than it can while that crosses its range."""
    push = float(np.abs(node.taps.get(INPUT, 0.0)).sum())
    readers = [graph[name] for name in graph.readers[node.name] if name != node.name]
    if not (_is_integrator(node) and node.taps.keys() == {INPUT, node.name}):
        return math.inf
    rates = [abs(n.taps[node.name].sum()) / held[n.name] for n in readers if _is_integrator(n)]
    return _SPEED_MARGIN * 2 * math.sqrt(push / max(rates)) + push if any(rates) else math.inf


def _is_integrator(node: Node) -> bool:
    return node.marginal and list(node.taps.get(node.name, ())) == [0, 1]


def _mode(graph: Graph, group: tuple[Node, ...], radians: float) -> Complexes:
    """The group's amplitudes, as it rings by itself and gives an output of amplitude 1."""
    loops = {node.name: loop for loop in graph.groups for node in loop if node.marginal}
    places = {node.name: place for place, node in enumerate(graph.nodes)}
    matrix = np.eye(len(places), dtype=np.complex128)
    for node in graph.nodes:
        for source, delay, gain in node.terms:
            # A later marginal loop is opened, so that this one can fill it in a single sample.
            is_opened = delay and node not in group and node in loops.get(source, ())
            if source != INPUT and not is_opened:
                matrix[places[node.name], places[source]] -= gain * np.exp(-1j * radians * delay)
    own = [places[node.name] for node in group]
    shape = np.linalg.svd(matrix[np.ix_(own, own)]).Vh[-1].conj()
    matrix[own] = np.eye(len(places))[own]
    signals = np.linalg.solve(matrix, np.eye(len(places))[:, own] @ shape)
    output = abs(signals[places[graph.output]])
    return np.asarray(np.abs(shape) / (output if output > _UNSEEN**2 else 1.0))


@lru_cache(maxsize=16)
def levels_after_rails(graph: Graph) -> dict[str, float]:
    """The most that each unbounded node can be, with the marginal ones within their rails."""
    held = rails(graph)
    found = dict.fromkeys(graph.unbounded - held.keys(), 0.0)
    for entry, level in (held | {INPUT: 1.0}).items():
        names = {node.name: node.name for node in graph.nodes if not node.marginal} | {entry: INPUT}
        nodes = tuple(
            Node(
                node.name, tuple(Term(names[s], d, gain) for s, d, gain in node.terms if s in names)
            )
            for node in graph.nodes
            if not node.marginal
        )
        part = replace(graph, nodes=nodes, up=graph.up if entry == INPUT else 1)
        for name, norm in linear.norms(part).items() if found else ():
            if name in found:
                found[name] += level * norm.l1
    return found
