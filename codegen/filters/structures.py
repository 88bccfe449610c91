"""The forms of a section, each a short builder of the flow graph, and the tree that joins them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from codegen.analysis.factoring import significant_part
from codegen.analysis.linear import transfer_function
from codegen.analysis.sections import sections_of
from codegen.designs import (
    Bank,
    Chain,
    Equations,
    Floats,
    Lattice,
    Rational,
    System,
    WrittenSection,
    leaves,
)
from codegen.filters.arrangements import UnsuitedError
from codegen.ir.graph import INPUT, Graph, Node, Term

OUTPUT = "y"
MOST_NODES = 1100
MOST_LATTICE_POLES = 32
Terms = Iterable[tuple[str, int, float]]
# Reads a tree of sections back from a graph of the same shape, such as the quantised one.
Reader = Callable[[Graph], System]


@dataclass(frozen=True)
class Built:
    graph: Graph
    read_back: Reader


def build(
    system: System, forms: Sequence[str], *, up: int, down: int, round_products: bool
) -> Built:
    """The graph of a tree of sections, given the form of each leaf."""
    builder = _Builder(forms, round_products)
    last, read_back = builder.join(system, INPUT)
    nodes = builder.nodes
    place = next(index for index, node in enumerate(nodes) if node.name == last)
    if any(last in node.taps for node in nodes):
        # A state needs headroom and the output may have none, so they are different nodes.
        role = nodes[place].role
        nodes[place] = replace(
            nodes[place], binary=True, role="state" if role == "output" else role
        )
        name = f"{OUTPUT}_out" if last == OUTPUT else OUTPUT
        nodes.insert(place + 1, Node(name, (Term(last, 0, 1.0),), nodes[place].section, "output"))
        last = name
    else:
        nodes[place] = replace(nodes[place], role="output")
    return Built(Graph(tuple(nodes), last, up, down), read_back)


class _Builder:
    def __init__(self, forms: Sequence[str], round_products: bool) -> None:
        self.nodes: list[Node] = []
        self._forms = forms
        self._round_products = round_products
        self._section = -1
        self._banks = 0

    def name(self, stem: str, index: int | None = None) -> str:
        """A node name that no other section has."""
        return f"{stem}{self._section + 1}" + ("" if index is None else f"_{index}")

    def add(self, name: str, role: str, terms: Terms, *, binary: bool = False) -> str:
        kept = [Term(source, delay, float(gain)) for source, delay, gain in terms if gain]
        if len(self._forms) > 1:
            role = f"section {self._section + 1} {role}"
        if self._round_products and len(kept) > 1:
            binary = True
            for index, term in enumerate(kept):
                if abs(term.gain) != 1:
                    product = f"{name}_p{index}"
                    label = f"{role}, product {index}"
                    self.nodes.append(Node(product, (term,), self._section, label, True, name))
                    kept[index] = Term(product, 0, 1.0)
        self.nodes.append(Node(name, tuple(kept), self._section, role, binary))
        if len(self.nodes) > MOST_NODES:
            raise UnsuitedError(f"it would need more than {MOST_NODES} separate sums")
        return name

    def join(self, system: System, source: str) -> tuple[str, Reader]:
        """Add the system, fed by `source`. Return its output node, and its reader."""
        if isinstance(system, Equations) and self._forms[self._section + 1] == "equations":
            sink = self._equations(system, source)
            return sink, partial(_read_sections, source, sink)
        if isinstance(system, Rational):
            self._section += 1
            if isinstance(system, Lattice) and self._forms[self._section] == "lattice":
                sink = _given_lattice(self, source, system)
            else:
                form = _FORMS[self._forms[self._section]]
                sink = form(self, source, np.array(system.b), np.array(system.a))
            return sink, partial(_read_section, source, sink)
        if isinstance(system, Chain):
            readers = []
            for stage in system.stages:
                source, reader = self.join(stage, source)
                readers.append(reader)
            return source, partial(_read_chain, readers)
        branches = [self.join(part, source) for _, part in system.branches]
        weights = [weight for weight, _ in system.branches]
        self._banks += 1
        terms = [(end, 0, weight) for (end, _), weight in zip(branches, weights, strict=True)]
        total = self.add(f"sum{self._banks}", "and the branches before it, summed", terms)
        return total, partial(_read_bank, branches, total)

    def _equations(self, system: Equations, source: str) -> str:
        """Scales are powers of two, so each coefficient keeps the digits that were written."""
        first, own = self._section + 1, leaves(system)
        sections = {
            name: first + index
            for index, leaf in enumerate(own)
            if isinstance(leaf, WrittenSection)
            for name in leaf.sums
        }
        prefix = f"e{first + 1}_" * (len(own) < len(self._forms))
        for name, terms, line in system.sums:
            self._section = sections[name]
            read = (
                (source, delay, gain * system.gain) if s == INPUT else (prefix + s, delay, gain)
                for s, delay, gain in terms
            )
            self.add(prefix + name, f"from line {line} of the equations", read, binary=True)
        self._section = first + len(own) - 1
        return prefix + OUTPUT


def _read_sections(source: str, sink: str, graph: Graph) -> System:
    return Chain(sections_of(graph.between(source, sink)))


def _read_section(source: str, sink: str, graph: Graph) -> Rational:
    return transfer_function(graph.between(source, sink))


def _read_chain(readers: list[Reader], graph: Graph) -> System:
    return Chain(tuple(reader(graph) for reader in readers))


def _read_bank(branches: list[tuple[str, Reader]], total: str, graph: Graph) -> System:
    weights = (_read_section(end, total, graph).b[0] for end, _ in branches)
    return Bank(tuple(zip(weights, (reader(graph) for _, reader in branches), strict=True)))


def _line(source: str, gains: Floats, first_delay: int = 0) -> list[tuple[str, int, float]]:
    return [(source, delay, gain) for delay, gain in enumerate(gains.tolist(), first_delay)]


def _direct_1(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    y = graph.name("y")
    return graph.add(y, "output", _line(x, b) + _line(y, -a[1:], 1))


def _direct_2(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    if len(a) > 1:
        w = graph.name("w")
        x = graph.add(w, "state", [(x, 0, 1.0), *_line(w, -a[1:], 1)])
    return graph.add(graph.name("y"), "output", _line(x, b))


def _transposed(graph: _Builder, y: str, role: str, stem: str, columns: dict[str, Floats]) -> str:
    """y, and a chain of partial sums that each take one tap of every column."""
    length = max(len(gains) for gains in columns.values())
    names = [y, *(graph.name(stem, index) for index in range(1, length))]
    for index, name in enumerate(names):
        terms = [
            (source, 0, gains[index]) for source, gains in columns.items() if index < len(gains)
        ]
        terms += [(later, 1, 1.0) for later in names[index + 1 : index + 2]]
        graph.add(name, f"partial sum {index}" if index else role, terms, binary=length > 1)
    return y


def _transposed_2(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    y = graph.name("y")
    return _transposed(graph, y, "output", "s", {x: b, y: np.append(0, -a[1:])})


def _transposed_1(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    if len(a) > 1:
        w = graph.name("w")
        x = _transposed(graph, w, "state", "r", {x: np.ones(1), w: np.append(0, -a[1:])})
    return _transposed(graph, graph.name("y"), "output", "s", {x: b})


def _coupled(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    """Two states that turn into each other. Once scaled, both cross gains are near r sin(angle).

    The poles' real part and imaginary part are coefficients of their own, so neither noise nor
    coefficient error grows as the poles near z = 1. Two real poles become a triangle instead.
    """
    if len(b) > 3:
        x, b = graph.add(graph.name("v"), "numerator", _line(x, b)), np.ones(1)
    b0, b1, b2 = np.pad(b, (0, 3 - len(b)))
    centre = -a[1] / 2
    cross = a[2] - centre**2
    apart = np.sqrt(max(-cross, 0.0))
    first, second = centre - apart, centre + apart
    s1, s2 = graph.name("s", 1), graph.name("s", 2)
    c1 = b1 - b0 * a[1]
    c2 = b2 - b0 * a[2] + c1 * second
    y = graph.add(graph.name("y"), "output", [(s2, 1, c2), (s1, 1, c1), (x, 0, b0)])
    graph.add(s1, "state 1", [(s2, 1, -max(cross, 0.0)), (s1, 1, first), (x, 0, 1.0)])
    graph.add(s2, "state 2", [(s2, 1, second), (s1, 1, 1.0)])
    return y


def _folded(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    start, taps = significant_part(b)
    sign = _mirror_sign(taps)
    if not sign:
        raise UnsuitedError("it needs linear phase, and these taps are not a mirror image")
    end = start + len(taps) - 1
    terms = [(x, (start + end) // 2, taps[len(taps) // 2])] if len(taps) % 2 else []
    for index, gain in enumerate(taps[: len(taps) // 2]):
        if gain:
            pair = [(x, end - index, sign), (x, start + index, 1.0)]
            name = graph.add(graph.name("u", index), f"pair {index}", pair, binary=True)
            terms.append((name, 0, gain))
    return graph.add(graph.name("y"), "output", terms)


def _mirror_sign(taps: Floats) -> float:
    """1 for symmetric taps, -1 for antisymmetric ones, and otherwise 0."""
    tolerance = 1e-9 * np.abs(taps).max(initial=0)
    return next((s for s in (1.0, -1.0) if np.allclose(taps, s * taps[::-1], 0, tolerance)), 0.0)


def _step_down(polynomial: Floats) -> list[Floats]:
    """The lattice's polynomials from order 0 up. Each ends in its reflection coefficient."""
    steps = [polynomial]
    while (size := len(last := steps[-1])) > 1:
        k = last[-1]
        if abs(1 - k * k) > 1e-12:
            steps.append(((last - k * last[::-1]) / (1 - k * k))[:-1])
        elif _mirror_sign(last):
            # Linear phase leaves the next polynomial open; the derivative is one that works.
            steps.append((last * np.arange(size - 1, -1, -1) / (size - 1))[:-1])
        else:
            raise UnsuitedError("one of its reflection coefficients would be exactly 1")
    return steps[::-1]


def _lattice(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    if len(a) > 1:
        return _lattice_ladder(graph, x, b, a)
    delay, taps = significant_part(b)
    if len(taps) < 2:
        return _direct_1(graph, x, b, a)
    reflection = [step[-1] for step in _step_down(taps / taps[0])[1:]]
    return _fir_lattice(graph, x, reflection, b[delay], delay)


def _given_lattice(graph: _Builder, x: str, given: Lattice) -> str:
    if not given.ladder:
        return _fir_lattice(graph, x, given.reflection, given.gain, 0)
    ladder = np.trim_zeros(given.gain * np.array(given.ladder), "b")
    return _pole_lattice(graph, x, given.reflection, ladder)


def _fir_lattice(
    graph: _Builder, x: str, reflection: Sequence[float], gain: float, delay: int
) -> str:
    forward = backward = x
    for stage, k in enumerate(reflection, 1):
        now, before = (forward, delay), (backward, delay + 1)
        terms = [(*before, k * gain), (*now, gain)]
        forward = graph.add(graph.name("f", stage), f"forward {stage}", terms, binary=True)
        if stage < len(reflection):
            terms = [(*before, gain), (*now, k * gain)]
            backward = graph.add(graph.name("g", stage), f"backward {stage}", terms, binary=True)
        delay, gain = 0, 1.0
    return forward


def _lattice_ladder(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    if len(a) - 1 > MOST_LATTICE_POLES:
        raise UnsuitedError(f"it takes up to {MOST_LATTICE_POLES} poles, not {len(a) - 1}")
    if len(b) > len(a):
        x, b = graph.add(graph.name("v"), "numerator", _line(x, b)), np.ones(1)
    steps = _step_down(a)
    ladder, rest = np.zeros(len(b)), b.copy()
    for stage in reversed(range(len(b))):
        ladder[stage] = rest[stage]
        rest[: stage + 1] -= rest[stage] * steps[stage][::-1]
    return _pole_lattice(graph, x, [step[-1] for step in steps[1:]], ladder)


def _pole_lattice(graph: _Builder, x: str, reflection: Sequence[float], ladder: Floats) -> str:
    stages = range(1, max(len(ladder), len(reflection)))
    backward = [graph.name("f", 0), *(graph.name("g", stage) for stage in stages)]
    forward = x
    for stage in reversed(range(len(reflection))):
        k, before = reflection[stage], (backward[stage], 1)
        terms = [(*before, -k), (forward, 0, 1.0)]
        forward = graph.add(graph.name("f", stage), f"forward {stage}", terms, binary=True)
        if stage + 1 < len(backward):
            terms = [(*before, 1.0), (forward, 0, k)]
            graph.add(backward[stage + 1], f"backward {stage + 1}", terms, binary=True)
    terms = [(name, 0, weight) for name, weight in zip(backward, ladder, strict=False)]
    return graph.add(graph.name("y"), "output", terms[::-1])


def _allpass(graph: _Builder, x: str, b: Floats, a: Floats) -> str:
    """One multiplier for each pole, so the section stays allpass however that is quantised."""
    y, poles = graph.name("y"), len(a) - 1
    terms = [(x, poles, 1.0)]
    for delay in range(poles, 0, -1):
        difference = [(y, delay, -1.0), (x, poles - delay, 1.0)]
        name = graph.add(graph.name("d", delay), f"difference {delay}", difference, binary=True)
        terms.append((name, 0, a[delay]))
    return graph.add(y, "output", terms, binary=True)


_FORMS: dict[str, Callable[[_Builder, str, Floats, Floats], str]] = {
    "df1": _direct_1,
    "df2": _direct_2,
    "df1t": _transposed_1,
    "df2t": _transposed_2,
    "coupled": _coupled,
    "folded": _folded,
    "lattice": _lattice,
    "allpass": _allpass,
    "running": _direct_1,  # it is in the integers that a running sum differs from its taps
}
