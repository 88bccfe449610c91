"""The flow graph in integers: exactly what the chip computes, with no word of how or where.

A node's accumulator takes, in this order: its offset; the fine sum; the addends; the products.
It is then clamped, if the node says so, and shifted right by `point` to give the node's word.

    fine sum   high half of (8000h + the fine products), shifted left by `fine_shift`
               or, if wide, the fine products, under SPM 3, shifted right by 16 - `fine_shift`
    addend     a word times a power of two
    product    a word times a 16-bit coefficient, shifted by `product_shift`

A node may also keep what the shift dropped, as a low word. Later sums that multiply it have
double precision; a sum that adds its own low word back has error feedback. The input has a low
word too, when the graph before it in a system keeps one for its output.

For triple precision, a helper node just before takes the place of the fine sum, and its word is an
addend. The helper has a fine sum of its own, and its low word is the signal's third word.

A running sum and a marginal node have rows of helpers, which are ordinary nodes too. Their words
may wrap as they are stored, and that is no overflow.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from codegen.ir.graph import INPUT, Graph, Node, Term

ACCUMULATOR_LIMIT = 1 << 31
RIGHT_SHIFT = 6  # of products, under SPM 3

# How partial sums treat overflow. "safe" ones cannot overflow, so either mode of the chip will do.
Adder = Literal["safe", "wrap", "saturate"]
# A fraction counts 2**-16 of the node's last bit; a residue counts the accumulator's last bit.
Low = Literal["fraction", "residue"]


class Word(NamedTuple):
    node: str
    delay: int
    low: bool = False


class Product(NamedTuple):
    word: Word
    value: int


@dataclass(frozen=True, kw_only=True)
class FixedNode:
    name: str
    section: int
    role: str
    scale: float  # the signal, in the design's units, that a full-scale word stands for
    point: int  # accumulator bits below the word's last bit
    gains: tuple[Term, ...]  # the quantised gains, in the design's units
    low_gains: tuple[Term, ...] = ()  # and those on the sources' low words
    coefficient_point: int = 0  # fraction bits of the coefficients, fine part included
    half: int = 0  # the part of the offset that rounds; the rest cancels a bias
    offset: int = 0
    fine: tuple[Product, ...] = ()
    fine_shift: int = 0
    wide_fine: bool = False
    addends: tuple[Product, ...] = ()
    products: tuple[Product, ...] = ()
    product_shift: int = 0
    # The node before, when this one only takes its unrounded accumulator at another point.
    carries: str | None = None
    adder: Adder = "safe"
    clamp: bool = False
    low: Low | None = None
    dropped_bits: int = 0  # low bits of the word that are cleared, for a shorter data word
    part_of: str | None = None  # of a helper: the node whose `gains` include its products
    marginal: bool = False  # its loop has poles on the unit circle
    # Of a running sum: the most, in the accumulator's last bits, by which it differs from `gains`.
    running_error: float | None = None

    @property
    def saturates(self) -> bool:
        return self.clamp or self.adder == "saturate"

    @property
    def fine_unit(self) -> float:
        """What a fine product of 1 adds to the accumulator."""
        return 2.0 ** (self.fine_shift - 16 - RIGHT_SHIFT * self.wide_fine)

    @property
    def reads(self) -> tuple[Product, ...]:
        return self.fine + self.addends + self.products


@dataclass(frozen=True)
class FixedGraph:
    nodes: tuple[FixedNode, ...]
    output: str
    up: int = 1
    down: int = 1
    short_rings: bool = False  # a long line may be kept in fewer words. It changes no result

    def __getitem__(self, name: str) -> FixedNode:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, FixedNode]:
        return {node.name: node for node in self.nodes}

    @cached_property
    def signals(self) -> tuple[FixedNode, ...]:
        """The nodes that are not helpers."""
        return tuple(node for node in self.nodes if not node.part_of)

    @cached_property
    def helpers(self) -> dict[str, FixedNode]:
        """Those of triple precision, by the name of the node that each is part of."""
        owners = {n.name for n in self.signals if n.running_error is None and not n.marginal}
        return {n.part_of: n for n in self.nodes if n.part_of and n.part_of in owners}

    @cached_property
    def slow(self) -> set[str]:
        """The nodes of a decimator whose words matter only at the samples that it keeps."""
        slow = {node.name for node in self.nodes if self.down > 1}
        while fast := slow & {
            word.node
            for node in self.nodes
            for word in (*(p.word for p in node.reads), Word(node.carries or INPUT, 1))
            if word.delay % self.down or node.name not in slow
        }:
            slow -= fast
        return slow

    @cached_property
    def wide_input(self) -> bool:
        return any(word.low and word.node == INPUT for n in self.nodes for word, _ in n.reads)

    @cached_property
    def linear(self) -> Graph:
        """The filter that these coefficients make, were nothing else rounded."""
        nodes = tuple(
            Node(n.name, n.gains, n.section, n.role, marginal=n.marginal) for n in self.signals
        )
        return Graph(nodes, self.output, self.up, self.down)
