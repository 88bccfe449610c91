"""The signal-flow graph that every structure builds and every later stage works on.

A node is a sum of products of other nodes, each taken some samples back, and is stored (so,
quantised) once a sample. Nodes are computed in order; a term with no delay names an earlier one.
Gains here are floats in the design's own units: scaling and word lengths come later.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from codegen.designs import Floats

INPUT = "x"


class Term(NamedTuple):
    source: str
    delay: int
    gain: float


@dataclass(frozen=True)
class Node:
    name: str
    terms: tuple[Term, ...]
    section: int = 0
    role: str = ""  # what a person would call it
    binary: bool = False  # scaled by a power of two, so that its unit gains stay shifts
    part_of: str | None = None  # the sum that this single product goes into
    marginal: bool = False  # its loop has poles on the unit circle, so it stops at a rail

    @cached_property
    def taps(self) -> dict[str, Floats]:
        """For each source, the gain at each delay."""
        lengths: dict[str, int] = {}
        for source, delay, _ in self.terms:
            lengths[source] = max(lengths.get(source, 0), delay + 1)
        taps = {source: np.zeros(length) for source, length in lengths.items()}
        for source, delay, gain in self.terms:
            taps[source][delay] += gain
        return taps

    @property
    def reads_only_input(self) -> bool:
        return self.taps.keys() <= {INPUT}

    def __str__(self) -> str:
        terms = (
            f"{gain:+.9g} {source}" + (f"[-{delay}]" if delay else "")
            for source, delay, gain in self.terms
        )
        return f"{self.name} = {' '.join(terms) or 0}"


@dataclass(frozen=True)
class Graph:
    nodes: tuple[Node, ...]
    output: str
    up: int = 1  # each input is followed by `up - 1` zeros
    down: int = 1  # one output in `down` is kept

    def __getitem__(self, name: str) -> Node:
        return self._by_name[name]

    def __str__(self) -> str:
        return "\n".join(map(str, self.nodes))

    @cached_property
    def _by_name(self) -> dict[str, Node]:
        return {node.name: node for node in self.nodes}

    @cached_property
    def readers(self) -> dict[str, list[str]]:
        readers: dict[str, list[str]] = {name: [] for name in (INPUT, *self._by_name)}
        for node in self.nodes:
            for source in node.taps:
                readers[source].append(node.name)
        return readers

    @cached_property
    def groups(self) -> tuple[tuple[Node, ...], ...]:
        """Each feedback loop, and each node outside one, with sources before their readers."""
        index = {node.name: position for position, node in enumerate(self.nodes)}
        sources = tuple(tuple(index[x] for x in node.taps if x != INPUT) for node in self.nodes)
        return tuple(tuple(self.nodes[at] for at in group) for group in _grouped(sources))

    @cached_property
    def span(self) -> int:
        """The delay of the longest path that goes round no loop twice."""
        spans = {INPUT: 0}
        for group in self.groups:
            inside = sum(loop_delays(group).values())
            entries = (
                spans[source] + len(taps) - 1
                for node in group
                for source, taps in node.taps.items()
                if source in spans
            )
            spans |= dict.fromkeys((node.name for node in group), max(entries, default=0) + inside)
        return max(spans.values())

    @cached_property
    def unbounded(self) -> set[str]:
        """The marginal nodes and all that they feed. Nothing but a rail limits these."""
        return self.downstream(node.name for node in self.nodes if node.marginal)

    def downstream(self, names: Iterable[str]) -> set[str]:
        """The nodes that the given ones feed, directly or not."""
        found: set[str] = set()
        waiting = list(names)
        while waiting:
            fresh = set(self.readers[waiting.pop()]) - found
            found |= fresh
            waiting += fresh
        return found

    def between(self, source: str, sink: str) -> Graph:
        """The part that carries `source` to `sink`, with `source` as its input."""
        feeding, waiting = {sink}, [sink]
        while waiting:
            fresh = self[waiting.pop()].taps.keys() - feeding - {source, INPUT}
            feeding |= fresh
            waiting += fresh
        names = {name: name for name in feeding & self.downstream([source]) | {sink}}
        kept = [node for node in self.nodes if node.name in names]
        names[source] = INPUT
        return Graph(
            tuple(
                Node(
                    node.name,
                    tuple(Term(names[s], d, gain) for s, d, gain in node.terms if s in names),
                )
                for node in kept
            ),
            sink,
        )


def loop_delays(group: tuple[Node, ...]) -> dict[str, int]:
    """How many past values of each node the group itself reads: all zero unless it is a loop."""
    return {
        node.name: max(
            (len(reader.taps[node.name]) - 1 for reader in group if node.name in reader.taps),
            default=0,
        )
        for node in group
    }


def is_loop(group: tuple[Node, ...]) -> bool:
    return len(group) > 1 or group[0].name in group[0].taps


@lru_cache(maxsize=256)  # a search meets each shape with many sets of gains
def _grouped(sources: tuple[tuple[int, ...], ...]) -> list[list[int]]:
    from scipy.sparse.csgraph import connected_components

    edges = np.zeros((len(sources), len(sources)), dtype=np.bool_)
    for position, own in enumerate(sources):
        edges[position, list(own)] = True
    labels = connected_components(edges, connection="strong")[1].tolist()
    members: dict[int, list[int]] = {}
    order: TopologicalSorter[int] = TopologicalSorter()
    for position, label in enumerate(labels):
        members.setdefault(label, []).append(position)
        order.add(label, *sorted({labels[source] for source in sources[position]} - {label}))
    return [members[label] for label in order.static_order()]
