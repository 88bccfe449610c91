"""What runs for each input sample. A change of rate makes that a cycle of different passes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from codegen.ir.fixed import FixedGraph, FixedNode, Product, Word
from codegen.ir.graph import INPUT


@dataclass(frozen=True)
class Part:
    """A node's sum, or a share of it when the accumulator carries it from pass to pass."""

    node: FixedNode
    begins: bool = True
    ends: bool = True


@dataclass(frozen=True)
class Pass:
    input: str  # the delay line that takes this pass's sample
    parts: tuple[Part, ...]
    gathers: tuple[str, ...] | None = None  # the input lines that it ages, if not just its own

    @property
    def aged(self) -> tuple[str, ...]:
        return (self.input,) if self.gathers is None else self.gathers


def is_polyphase(graph: FixedGraph) -> bool:
    """Whether a change of rate can skip the products with zeros, and the unwanted outputs."""
    first, *others = graph.nodes
    return not others and all(product.word.node == INPUT for product in first.reads)


def passes(graph: FixedGraph, *, in_system: bool = False) -> list[Pass]:
    """One cycle of passes. Any filter but a plain FIR runs at the high rate, with `high_rate_pass`.

    Alone, a filter is judged by its longest pass; in a system, by them all together.
    """
    if graph.up == graph.down == 1 or not is_polyphase(graph):
        kinds = sorted({kind for turn in high_rate_cycle(graph) for kind in turn}, reverse=True)
        return list(dict.fromkeys(high_rate_pass(graph, kind) for kind in kinds))
    if graph.up == 1 and not graph.nodes[0].fine:
        return _decimating(graph.nodes[0], graph.down)
    if graph.up == 1 and in_system:
        return _gathering(graph.nodes[0], graph.down)
    return _resampling(graph.nodes[0], graph.up, graph.down)


class Tick(NamedTuple):
    """A sample at the high rate."""

    is_fed: bool  # by an input, and not by one of the zeros between them
    is_kept: bool


def high_rate_cycle(graph: FixedGraph) -> list[list[Tick]]:
    """The ticks that follow each input, until the pattern repeats."""
    up, down = graph.up, graph.down
    return [
        [Tick(not phase, not (index * up + phase) % down) for phase in range(up)]
        for index in range(down // math.gcd(up, down))
    ]


def high_rate_pass(graph: FixedGraph, tick: Tick) -> Pass:
    """A CIC filter's combs run at the low rate, with delays to match. Others skip nothing."""
    if all(node.running_error is None for node in graph.nodes):
        return Pass(INPUT, tuple(map(Part, graph.nodes)))
    strides = dict.fromkeys(graph.slow, graph.down)
    read = (word for node in graph.nodes for word, _ in node.reads)
    if not any(word.delay % graph.up for word in read if word.node == INPUT):
        strides[INPUT] = graph.up
    skips_input = INPUT in strides and not tick.is_fed

    def slowed(products: tuple[Product, ...]) -> tuple[Product, ...]:
        return tuple(
            Product(word._replace(delay=word.delay // strides.get(word.node, 1)), value)
            for word, value in products
            if not (skips_input and word.node == INPUT)
        )

    parts = tuple(
        Part(
            replace(n, fine=slowed(n.fine), addends=slowed(n.addends), products=slowed(n.products))
        )
        for n in graph.nodes
        if tick.is_kept or n.name not in graph.slow
    )
    return Pass(INPUT, parts, () if skips_input else None)


def _phase(node: FixedNode, line: str, first: int, stride: int) -> FixedNode:
    """The node with only every `stride`th tap from `first`, as the taps of a slower line."""

    def pick(products: tuple[Product, ...]) -> tuple[Product, ...]:
        return tuple(
            Product(Word(line, word.delay // stride, word.low), value)
            for word, value in products
            if word.delay % stride == first
        )

    return replace(
        node, fine=pick(node.fine), addends=pick(node.addends), products=pick(node.products)
    )


def _decimating(node: FixedNode, down: int) -> list[Pass]:
    """Inputs go to `down` lines in turn, and each adds its share to the next output."""
    result = []
    for index in range(down):
        first = -index % down
        line = f"{INPUT}{first}"
        share = _phase(node, line, first, down)
        result.append(Pass(line, (Part(share, begins=index == 1, ends=index == 0),)))
    return result


def _gathering(node: FixedNode, down: int) -> list[Pass]:
    """Inputs go to `down` lines in turn, and the last sets off the whole sum."""
    lines = tuple(f"{INPUT}{-index % down}" for index in range(down))
    shares = [_phase(node, line, -index % down, down) for index, line in enumerate(lines)]
    whole = replace(
        node,
        fine=tuple(product for share in shares for product in share.fine),
        addends=tuple(product for share in shares for product in share.addends),
        products=tuple(product for share in shares for product in share.products),
    )
    return [Pass(lines[0], (Part(whole),), lines), *(Pass(line, (), ()) for line in lines[1:])]


def _resampling(node: FixedNode, up: int, down: int) -> list[Pass]:
    """After each input come the outputs that fall before the next, each from one phase of taps."""
    result = []
    for index in range(down // math.gcd(up, down)):
        phases = range(-index * up % down, up, down)
        result.append(Pass(INPUT, tuple(Part(_phase(node, INPUT, p, up)) for p in phases)))
    return result
