"""What runs for each input sample. A change of rate makes that a cycle of different passes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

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
    """One cycle of passes. Any filter but a plain FIR has one, at its own rate.

    Alone, a filter is judged by its longest pass; in a system, by them all together.
    """
    if graph.up == graph.down == 1 or not is_polyphase(graph):
        return [Pass(INPUT, tuple(map(Part, graph.nodes)))]
    if graph.up == 1 and not graph.nodes[0].fine:
        return _decimating(graph.nodes[0], graph.down)
    if graph.up == 1 and in_system:
        return _gathering(graph.nodes[0], graph.down)
    return _resampling(graph.nodes[0], graph.up, graph.down)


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
