"""Takes a flow graph apart into sections in series and in parallel.

One ratio of polynomials would lose a narrow cascade's poles to rounding, and would be enormous
for a bank of long combs.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from codegen.analysis.factoring import collapse, order
from codegen.analysis.linear import transfer_function
from codegen.designs import Bank, Chain, System, WrittenSection
from codegen.ir.graph import INPUT, Graph, Node, Term, is_loop, loop_delays
from simulator.errors import Dsp25Error

MOST_COUPLED_DELAYS = 512

_END = "the output"  # no node has a space in its name


def sections_of(graph: Graph) -> tuple[System, ...]:
    """Stages in series. Each leaf names the nodes that make it."""
    stages: list[System] = []
    for piece in _in_series(graph):
        stage = _in_parallel(piece) or _section(piece)
        last = stages[-1] if stages else None
        if isinstance(last, WrittenSection) and isinstance(stage, WrittenSection):
            is_halves = not (order(last) and order(stage)) and min(map(_taps, (last, stage))) < 2
            if is_halves:  # of one section, as in direct form II
                whole = collapse(Chain((stages.pop(), stage)))
                stage = WrittenSection(whole.b, whole.a, last.sums + stage.sums)
        stages.append(stage)
    return tuple(stages)


def _taps(section: WrittenSection) -> int:
    return int(np.count_nonzero(section.b))


def _part(nodes: Iterable[Node], source: str, sink: str) -> Graph:
    """These nodes, without the terms that read any others but `source`."""
    nodes = tuple(nodes)
    names = {node.name: node.name for node in nodes} | {source: INPUT}
    kept = (
        Node(node.name, tuple(Term(names[s], d, gain) for s, d, gain in node.terms if s in names))
        for node in nodes
    )
    return Graph(tuple(kept), sink)


def _in_series(graph: Graph) -> list[Graph]:
    """Cut wherever all that follows reads only one node of all that came before."""
    pieces, source = [], INPUT
    done: set[str] = set()
    fresh: set[str] = set()
    for group in graph.groups:
        fresh |= {node.name for node in group}
        before = {INPUT, *done, *fresh}
        read = {s for node in graph.nodes if node.name not in before for s in node.taps} & before
        read |= {graph.output} & before
        if len(read) == 1 and read <= fresh:
            sink = read.pop()
            pieces.append(_part((n for n in graph.nodes if n.name in fresh), source, sink))
            source, done, fresh = sink, done | fresh, set()
    return pieces or [graph]


def _in_parallel(graph: Graph) -> Bank | None:
    """A bank, if the output only sums branches of which two or more have poles."""
    total = graph[graph.output]
    if graph.readers[total.name]:
        return None
    branches: list[set[str]] = []
    for node in graph.nodes:
        if node is not total:
            joined = {node.name, *node.taps} - {INPUT}
            touching = [branch for branch in branches if branch & joined]
            branches = [b for b in branches if b not in touching] + [joined.union(*touching)]
    looped = {node.name for group in graph.groups if is_loop(group) for node in group}
    if sum(bool(branch & looped) for branch in branches) < 2:
        return None
    parts = []
    for names in [{INPUT}] * (INPUT in total.taps) + branches:
        share = replace(total, terms=tuple(term for term in total.terms if term.source in names))
        own = (node for node in graph.nodes if node.name in names)
        parts.append((1.0, Chain(sections_of(Graph((*own, share), total.name)))))
    return Bank(tuple(parts))


def _section(graph: Graph) -> WrittenSection:
    reduced = _reduced(graph)
    for group in reduced.groups:
        if len(group) > 1 and sum(loop_delays(group).values()) > MOST_COUPLED_DELAYS:
            raise Dsp25Error(
                f"the feedback loops through {group[0].name} and {group[1].name} cross, and have "
                f"more delays in all than the limit of {MOST_COUPLED_DELAYS} for such loops. "
                "Shorten the delays, or keep the loops apart."
            )
    whole = transfer_function(reduced)
    return WrittenSection(whole.b, whole.a, tuple(node.name for node in graph.nodes))


def _reduced(graph: Graph) -> Graph:
    """With each node that does not read itself put into its readers. Most loops become one node."""
    sums = {node.name: node.terms for node in graph.nodes} | {_END: (Term(graph.output, 0, 1.0),)}
    for name in (node.name for node in graph.nodes):
        if all(term.source != name for term in sums[name]):
            put = sums.pop(name)
            sums = {reader: _substituted(terms, name, put) for reader, terms in sums.items()}
    return Graph(tuple(Node(name, terms) for name, terms in sums.items()), _END)


def _substituted(terms: tuple[Term, ...], name: str, put: Sequence[Term]) -> tuple[Term, ...]:
    if all(term.source != name for term in terms):
        return terms
    gains: dict[tuple[str, int], float] = defaultdict(float)
    for source, delay, gain in terms:
        for inner in put if source == name else [Term(source, 0, 1.0)]:
            gains[inner.source, delay + inner.delay] += gain * inner.gain
    return tuple(Term(source, delay, gain) for (source, delay), gain in gains.items())
