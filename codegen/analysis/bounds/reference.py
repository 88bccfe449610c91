"""The unquantised design's impulse response, and how far from the exact one it can be."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codegen.analysis.bounds import reasons
from codegen.analysis.bounds.reasons import UnprovedError
from codegen.analysis.bounds.responses import (
    IMPULSE,
    Effort,
    Response,
    Responses,
    Source,
    Span,
    exact_nodes,
)
from codegen.designs import (
    Bank,
    Chain,
    Equations,
    FilterDesign,
    Floats,
    Lattice,
    System,
    WrittenSum,
)
from codegen.ir.graph import INPUT, Graph, Node, Term

_UNIT = Span(-1.0, 1.0)
_GOOD_ENOUGH = 1e-7  # of the input's peak: a three-hundredth of a step at full scale
_EXACT_PRODUCT_COST = 1500  # for each sample, in float64 multiplications


class Reference(NamedTuple):
    response: Response
    doubt: float  # the most that its output is from the design's, for an input within 1


@lru_cache(maxsize=4)
def reference(stages: tuple[FilterDesign, ...], multiplications: float) -> Reference:
    effort, found = Effort(multiplications), Reference(IMPULSE, 0.0)
    for stage in stages:
        nodes: list[Node] = []
        output = _join(stage.system, INPUT, nodes)
        entering = found.response.interpolated(stage.up)
        doubt = Span(-found.doubt, found.doubt)
        earlier = Source({INPUT: IMPULSE.rows}, doubt, doubt, stage.up)
        response, size = _through(Graph(tuple(nodes), output), entering, earlier, effort)
        found = Reference(response.decimated(stage.down), size)
    return found


def _join(system: System, source: str, nodes: list[Node]) -> str:
    """Add sums whose gains are the design's own numbers, untouched. Return the last."""
    if isinstance(system, Equations):
        return _written(system.sums, system.gain, source, nodes)
    if isinstance(system, Lattice):
        return _written(_lattice(system), system.gain, source, nodes)
    if isinstance(system, Chain):
        for stage in system.stages:
            source = _join(stage, source, nodes)
        return source
    if isinstance(system, Bank):
        terms = [Term(_join(part, source, nodes), 0, weight) for weight, part in system.branches]
    else:
        if system.a[0] != 1:
            raise UnprovedError(reasons.arithmetic_not_covered("a design whose a[0] is not 1"))
        terms = [Term(source, delay, gain) for delay, gain in enumerate(system.b) if gain]
        terms += [Term(f"n{len(nodes)}", d, -gain) for d, gain in enumerate(system.a) if d and gain]
    nodes.append(Node(f"n{len(nodes)}", tuple(terms)))
    return nodes[-1].name


def _written(sums: Iterable[WrittenSum], gain: float, source: str, nodes: list[Node]) -> str:
    """A structure that the user drew is the design. Its sections were worked out in float64."""
    stem = f"n{len(nodes)} "
    nodes.append(Node(stem + INPUT, (Term(source, 0, gain),)))
    for name, terms, _ in sums:
        nodes.append(Node(stem + name, tuple(Term(stem + s, d, value) for s, d, value in terms)))
    return f"{stem}y"


def _lattice(lattice: Lattice) -> Iterator[WrittenSum]:
    count = len(lattice.reflection)
    first, last = ("f0", f"f{count}")[:: -1 if lattice.ladder else 1]
    yield WrittenSum(first, ((INPUT, 0, 1.0),), 0)
    yield WrittenSum("g0", (("f0", 0, 1.0),), 0)
    for m, k in enumerate(lattice.reflection):
        yield WrittenSum(f"g{m + 1}", ((f"f{m}", 0, k), (f"g{m}", 1, 1.0)), 0)
        if lattice.ladder:
            yield WrittenSum(f"f{m}", ((f"f{m + 1}", 0, 1.0), (f"g{m}", 1, -k)), 0)
        else:
            yield WrittenSum(f"f{m + 1}", ((f"f{m}", 0, 1.0), (f"g{m}", 1, k)), 0)
    rungs = tuple((f"g{m}", 0, weight) for m, weight in enumerate(lattice.ladder))
    yield WrittenSum("y", rungs or ((last, 0, 1.0),), 0)


def _through(graph: Graph, entering: Response, earlier: Source, effort: Effort) -> Reference:
    """A narrow filter of high order loses too much in float64, and has its response corrected."""
    drives: Mapping[str, Floats] = {INPUT: entering.rows}
    parts: list[Response] = []
    while True:
        signal = Source(drives, _UNIT, _UNIT, entering.stride)
        found = Responses(signal, exact_nodes(graph), [earlier], effort)
        for group in graph.groups:
            found.add(group)
        parts.append(found.signal(graph.output))
        doubt = found.errors(graph.output).size
        if doubt < _GOOD_ENOUGH or len(parts) > 1 or all(len(n.terms) <= 5 for n in graph.nodes):
            break
        drives = {node.name: _exact_mismatch(node, found, effort) for node in graph.nodes}
    if len(parts) == 1:
        return Reference(parts[0], doubt)
    whole = parts[0].plus(parts[1])
    return Reference(whole, Span(0, doubt).widened(whole.reach(_UNIT).size * 2.0**-52).high)


def _exact_mismatch(node: Node, found: Responses, effort: Effort) -> Floats:
    """The node's sum less its computed response, in integers, and then rounded once."""
    from flint import fmpz_poly

    def exactly(values: Floats) -> tuple[fmpz_poly, int]:
        effort.spend(_EXACT_PRODUCT_COST * len(values))
        ratios = [value.as_integer_ratio() for value in values.tolist()]
        bits = max(bottom for _, bottom in ratios).bit_length()
        return fmpz_poly([top << bits - bottom.bit_length() for top, bottom in ratios]), bits - 1

    factors = [*node.taps.items(), (node.name, np.array([-1.0]))]
    rows = []
    for index in range(len(found.signal(node.name).rows)):
        signals = {name: exactly(found.signal(name).rows[index]) for name in dict(factors)}
        products = []
        for name, taps in factors:
            (gains, gain_bits), (signal, signal_bits) = exactly(taps), signals[name]
            products.append((gains * signal, gain_bits + signal_bits))
        bits = max(bits for _, bits in products)
        whole = sum((part * (1 << bits - own) for part, own in products), fmpz_poly())
        rows.append([int(value) / (1 << bits) for value in whole.coeffs()] or [0.0])
    length = max(map(len, rows))
    return np.array([row + [0.0] * (length - len(row)) for row in rows])
