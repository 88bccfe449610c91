"""How far bounded sources can move the nodes of a linear graph.

Impulse responses are computed in float64 and cut off, and nothing is assumed of their accuracy.
They are put back into the graph's equations. What fails to balance at a node, the cut-off tail and
float64's own rounding included, is one more bounded error that enters there. With it, each node is
exactly the sum of the sources, each through the finite response that was computed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from codegen.analysis.bounds import reasons
from codegen.analysis.bounds.reasons import UnprovedError
from codegen.analysis.linear import close_loop
from codegen.designs import Floats
from codegen.ir.graph import INPUT, Graph, Node, is_loop, loop_delays
from codegen.polynomials import is_sparse

LONGEST_RESPONSE = 1 << 22
_ROUNDOFF = 2.0**-53 * 1.01  # of one float64 operation, with room for the second-order terms
# Covers the relative error of a sum of up to 2**26 sizes, and the scalar operations after it.
_SLACK = 1 + 2.0**-25
_UNDERFLOW = 1e-200
_NEGLIGIBLE = 1e-15  # a response is cut off where it stays below this share of its sum
_MOST_MISMATCH = 0.9
_FEW_TAPS = 24
_MOST_LOOP_STATES = 256
_MOST_SEPARATE_SOURCES = 16
_CALL_COST = 20_000  # in multiplications


class Span(NamedTuple):
    """A range that includes zero."""

    low: float = 0.0
    high: float = 0.0

    @property
    def size(self) -> float:
        return max(-self.low, self.high)

    def widened(self, margin: float) -> Span:
        return total([self, Span(-margin, margin)])


def total(spans: Iterable[Span]) -> Span:
    lows, highs = zip(Span(), *spans, strict=True)
    return Span(_outwards(lows), _outwards(highs))


def _outwards(values: tuple[float, ...]) -> float:
    rounded = math.fsum(values)
    is_exact = not math.fsum((*values, -rounded))
    return rounded if is_exact else math.nextafter(rounded, 2 * rounded)


class Response(NamedTuple):
    """What a signal does after an impulse of a source.

    The source's samples fall into classes, with a row for each. Within a class, they come `stride`
    samples apart. So there is one row and a stride of 1 until the rate changes.
    """

    rows: Floats
    stride: int = 1

    def interpolated(self, up: int) -> Response:
        rows = np.zeros((len(self.rows), (self.rows.shape[1] - 1) * up + 1))
        rows[:, ::up] = self.rows
        return Response(rows, self.stride * up)

    def decimated(self, down: int) -> Response:
        if down == 1:
            return self
        common = math.gcd(self.stride, down)
        lags = range(0, self.stride * down // common, self.stride)
        rows = np.zeros((len(lags), len(self.rows), (self.rows.shape[1] + lags[-1]) // down + 1))
        for row, lag in zip(rows, lags, strict=True):
            kept, start = self.rows[:, -lag % down :: down], -(-lag // down)
            row[:, start : start + kept.shape[1]] = kept
        return Response(rows.reshape(-1, rows.shape[2]), self.stride // common)

    def plus(self, other: Response, sign: int = 1) -> Response:
        assert (len(self.rows), self.stride) == (len(other.rows), other.stride)
        return Response(_added([self.rows, sign * other.rows]), self.stride)

    def _by_phase(self, values: Floats) -> Floats:
        if self.stride == 1:
            return np.asarray(values.sum(keepdims=True)[0])
        columns = values.sum(axis=0)
        return np.asarray(np.bincount(np.arange(len(columns)) % self.stride, columns), np.float64)

    def reach(self, source: Span) -> Span:
        """The signal's range, when each sample of the source may be anywhere in its own."""
        middle = (source.high + source.low) / 2 * self._by_phase(self.rows)
        radius = (source.high - source.low) / 2 * self._by_phase(np.abs(self.rows)) * _SLACK
        return Span(float((middle - radius).min()), float((middle + radius).max()))

    def settled(self, size: float) -> float:
        """The signal's size in the end, when the source is a constant no larger than `size`."""
        doubt = self._by_phase(np.abs(self.rows)) * (_SLACK - 1)
        return size * float((np.abs(self._by_phase(self.rows)) + doubt).max())


IMPULSE = Response(np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class Source:
    """`drives` is what an impulse of it adds to the input or to the sums."""

    drives: Mapping[str, Floats] = field(repr=False)
    span: Span
    at_rest: Span  # once the input has been silent for long enough
    stride: int = 1


class Effort:
    """Stops a proof that would take too long, after the same work on every machine."""

    def __init__(self, multiplications: float) -> None:
        self._left = multiplications

    def spend(self, multiplications: float) -> None:
        self._left -= multiplications + _CALL_COST
        if self._left < 0:
            raise UnprovedError(reasons.proof_too_long())


class Responses:
    """Takes the graph's groups in order. The `signal` is one of the sources.

    `own` has the error that each node adds to its sum, which is where the mismatch joins it.
    """

    def __init__(
        self, signal: Source, own: Mapping[str, Source], others: Iterable[Source], effort: Effort
    ) -> None:
        self._signal, self._own, self._effort = signal, own, effort
        sources = (signal, *own.values(), *others)
        self._spans = {source: [source.span, source.at_rest] for source in sources}
        self._rows: dict[str, dict[Source, Floats]] = {INPUT: {}}
        self._driving: dict[str, list[Source]] = {INPUT: []}
        for source in sources:
            for name in source.drives:
                self._driving.setdefault(name, []).append(source)
        self._rows[INPUT] = {source: source.drives[INPUT] for source in self._driving[INPUT]}

    def signal(self, name: str) -> Response:
        silent = np.zeros_like(next(iter(self._signal.drives.values()))[:, :1])
        return Response(self._rows[name].get(self._signal, silent), self._signal.stride)

    def errors(self, name: str, *, at_rest: bool = False) -> Span:
        """What every source but the signal can add to the node."""
        return total(
            Response(rows, source.stride).reach(self._spans[source][at_rest])
            for source, rows in self._rows[name].items()
            if source is not self._signal and self._spans[source][at_rest].size
        )

    def reach(self, name: str) -> Span:
        return total([self.signal(name).reach(self._signal.span), self.errors(name)])

    def widen(self, name: str, running: Span, at_rest: Span) -> None:
        spans = self._spans[self._own[name]]
        spans[:] = total([spans[0], running]), total([spans[1], at_rest])

    def add(self, group: tuple[Node, ...]) -> None:
        names = [node.name for node in group]
        read = {source for node in group for source in node.taps} - set(names)
        # In the order of `_spans`, so that the sums never depend on the order of a set.
        reaching = {source for name in read for source in self._rows[name]}
        reaching |= {source for name in names for source in self._driving[name]}
        sources = [source for source in self._spans if source in reaching]
        ringing = self._ringing(group) if is_loop(group) else 0
        self._rows |= {name: {} for name in names}
        mismatches = {source: self._respond(group, source, ringing) for source in sources}
        self._absorb(names, mismatches)
        if not ringing and len(group[0].terms) <= 2 and len(sources) > _MOST_SEPARATE_SOURCES:
            self._merge(names[0])

    def _ringing(self, group: tuple[Node, ...]) -> int:
        """About how long the loop takes to die away. A wrong guess only loosens the bound."""
        states = sum(loop_delays(group).values())
        if len(group) > 1 and states > _MOST_LOOP_STATES:
            raise UnprovedError(reasons.proof_too_long())
        length = 256 + 4 * states
        while True:
            drives = np.zeros((len(group), length))
            drives[:, 0] = np.sqrt(np.arange(2, len(group) + 2))
            self._effort.spend(_loop_cost(group) * length)
            with np.errstate(all="ignore"):
                sizes = np.abs(close_loop(group, drives))
                lasts = _significant_length(sizes) if np.isfinite(sizes.sum()) else length
            if lasts + 2 * states < length:
                return lasts + lasts // 16 + states
            if length >= LONGEST_RESPONSE:
                raise UnprovedError(reasons.response_persists(LONGEST_RESPONSE))
            length = min(4 * length, LONGEST_RESPONSE)

    def _respond(self, group: tuple[Node, ...], source: Source, ringing: int) -> Floats:
        """Find the group's response to a source. Return the sum of each node's mismatch."""
        entering = [self._sum(node, source) for node in group]
        if not ringing:
            self._rows[group[0].name][source] = entering[0][0]
            return np.array([_rounding(group[0], entering[0][1])])
        count = max(len(rows) for rows, _ in entering)
        length = max(rows.shape[1] for rows, _ in entering) + ringing
        self._effort.spend(_loop_cost(group) * length * count)
        drives = np.zeros((count, len(group), length))
        for index, (rows, _) in enumerate(entering):
            drives[: len(rows), index, : rows.shape[1]] = rows
        closed = np.stack([close_loop(group, row) for row in drives], axis=1)
        closed = closed[:, :, : _significant_length(np.abs(closed).max(axis=1))]
        inside = {node.name: rows for node, rows in zip(group, closed, strict=True)}
        mismatches = []
        for node, (outside, size) in zip(group, entering, strict=True):
            own = inside[node.name]
            parts, sizes = self._products(node, inside)
            left = np.abs(_added([outside, *parts, -own])).sum()
            mismatches.append(left + _rounding(node, size + sizes + np.abs(own).sum()))
        for name, rows in inside.items():
            self._rows[name][source] = rows
        return np.array(mismatches)

    def _sum(self, node: Node, source: Source) -> tuple[Floats, float]:
        """What reaches the node from outside its group, and the sum of every product's size."""
        known = {name: self._rows[name][source] for name in node.taps if source in self._rows[name]}
        parts, size = self._products(node, known)
        if node.name in source.drives:
            parts.append(source.drives[node.name])
            size += float(np.abs(parts[-1]).sum())
        return _added(parts or [np.zeros((1, 1))]), size

    def _products(self, node: Node, signals: Mapping[str, Floats]) -> tuple[list[Floats], float]:
        parts, size = [], 0.0
        for name in (name for name in node.taps if name in signals):
            rows, taps = signals[name], node.taps[name]
            parts.append(self._convolved(rows, taps))
            size += float(np.abs(rows).sum() * np.abs(taps).sum())
        return parts, size

    def _convolved(self, rows: Floats, taps: Floats) -> Floats:
        """By plain sums of products, whose rounding error is known. An FFT's is not."""
        delays = np.flatnonzero(taps)
        if len(delays) > _FEW_TAPS and 8 * len(delays) > len(taps):
            self._effort.spend(rows.size * (4 + len(taps) / 4))
            return np.array([np.convolve(row, taps) for row in rows])
        self._effort.spend(rows.size * (4 + len(delays)) + len(rows) * len(taps))
        result = np.zeros((len(rows), rows.shape[1] + len(taps) - 1))
        for delay in delays.tolist():
            result[:, delay : delay + rows.shape[1]] += taps[delay] * rows
        return result

    def _absorb(self, names: list[str], mismatches: Mapping[Source, Floats]) -> None:
        """Widen each node's own error by its mismatch, which in a loop feeds on itself."""
        direct = _SLACK * sum(
            (self._spans[source][0].size * sums for source, sums in mismatches.items()),
            np.zeros(len(names)),
        )
        fed_back = _SLACK * np.sum([mismatches[self._own[name]] for name in names], axis=0)
        if not (fed_back.max() < _MOST_MISMATCH and np.isfinite(direct).all()):
            raise UnprovedError(reasons.ill_conditioned())
        margins = _SLACK * (direct + fed_back * direct.max() / (1 - fed_back.max()))
        for name, margin in zip(names, margins.tolist(), strict=True):
            self.widen(name, Span(-margin, margin), Span(-margin, margin))

    def _merge(self, name: str) -> None:
        """Count every error so far as the node's own, so that a long chain of sums is quick."""
        own, rows = self._own[name], self._rows[name]
        # One that enters here may be taken back further on.
        kept = {s: rows.pop(s) for s in list(rows) if name in s.drives and s is not own}
        self._spans[own] = [self.errors(name), self.errors(name, at_rest=True)]
        self._rows[name] = kept | {s: rows[s] for s in (self._signal, own) if s in rows}


def exact_nodes(graph: Graph) -> dict[str, Source]:
    """For a graph that rounds nothing, each node's own error."""
    return {node.name: Source({node.name: IMPULSE.rows}, Span(), Span()) for node in graph.nodes}


def _rounding(node: Node, size: float) -> float:
    """What float64 can lose in the node's sums of products, whose sizes add up to `size`.

    A coefficient may have been rounded once too.
    """
    return (len(node.terms) + 4) * _ROUNDOFF * size + _UNDERFLOW


def _loop_cost(group: tuple[Node, ...]) -> float:
    states = sum(loop_delays(group).values())
    if len(group) == 1 and is_sparse(taps := group[0].taps[group[0].name]):
        return 10 + 4 * int(np.count_nonzero(taps))
    return 10 + states if len(group) == 1 else states * (20 + states) + 10 * len(group)


def _significant_length(sizes: Floats) -> int:
    above = (sizes > _NEGLIGIBLE * sizes.sum(axis=1, keepdims=True)).any(axis=0)
    return len(above) - int(above[::-1].argmax()) if above.any() else 1


def _added(parts: list[Floats]) -> Floats:
    if len(parts) == 1:
        return parts[0]
    result = np.zeros((max(map(len, parts)), max(part.shape[1] for part in parts)))
    for part in parts:
        result[: len(part), : part.shape[1]] += part
    return result
