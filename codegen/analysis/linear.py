"""A flow graph as a linear system in time: poles, impulse responses and transfer functions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codegen.analysis import marginal
from codegen.analysis.factoring import MOST_FACTORED_ORDER, is_long, poles_of
from codegen.designs import Complexes, Floats, Rational
from codegen.ir.graph import INPUT, Graph, Node, is_loop, loop_delays
from codegen.polynomials import convolved, filtered, is_sparse

LONGEST_RESPONSE = 1 << 19
_TIME_CONSTANTS = 14
_LONGEST_EXACT_TEST = 130
_DIRECT_CONVOLUTION = 64  # taps; beyond it an FFT is quicker
# Keeps a decayed response out of the subnormal numbers, which are a hundred times slower.
_FLOOR = 1e-120
_DELAYS_PER_TERM = 8
_MOST_DRIFT = 1e-8  # of a marginal pole's radius, through its coefficients' rounding


class Norms(NamedTuple):
    l1: float
    l2: float


def poles(graph: Graph) -> Complexes:
    found = [loop_poles(group) for group in graph.groups if is_loop(group)]
    return np.concatenate([np.zeros(0, dtype=np.complex128), *found])


@lru_cache(maxsize=512)
def loop_poles(group: tuple[Node, ...]) -> Complexes:
    if group[0].marginal and (found := marginal.split(denominator(group))):
        return np.concatenate([poles_of(part) for part in (*found.factors, found.rest)])
    return poles_of(denominator(group)) if _is_long(group) else _eigenvalues(group)


def _eigenvalues(group: tuple[Node, ...]) -> Complexes:
    values = np.linalg.eigvals(_state_space(group).advance).astype(np.complex128)
    return values[np.abs(values) > 1e-9]


def _is_long(group: tuple[Node, ...]) -> bool:
    """Whether the loop is mostly delay, with too many states to treat as a matrix."""
    delays = loop_delays(group)
    terms = sum(term.source in delays for node in group for term in node.terms)
    if len(group) == 1:
        return is_long(group[0].taps[group[0].name])
    return sum(delays.values()) > max(MOST_FACTORED_ORDER, _DELAYS_PER_TERM * terms)


def with_marginal_loops(graph: Graph) -> Graph:
    """The graph with the nodes marked whose loops have poles on the unit circle."""
    splits = (
        (group, marginal.split(denominator(group))) for group in graph.groups if is_loop(group)
    )
    names = {node.name for group, found in splits if found and found.factors for node in group}
    nodes = tuple(replace(node, marginal=node.name in names) for node in graph.nodes)
    return replace(graph, nodes=nodes)


def radius(found: Complexes) -> float:
    return float(np.abs(found).max(initial=0.0))


def is_stable(found: Complexes) -> bool:
    # A pole that quantisation puts on the circle comes back from LAPACK a little to either side.
    return radius(found) < 1 - 1e-10


@lru_cache(maxsize=512)
def loop_is_stable(group: tuple[Node, ...]) -> bool:
    """Eigenvalues cannot settle this for clustered poles, so a polynomial gets Schur's test."""
    if group[0].marginal:
        return radius(loop_poles(group)) <= 1 + _MOST_DRIFT
    if _is_long(group):
        return marginal.is_stable(denominator(group))
    if not is_stable(loop_poles(group)):
        return False
    a = np.array(denominator(group))
    if len(group) > 1 or len(a) > _LONGEST_EXACT_TEST:
        return True
    if min(abs(np.polyval(a, end)) for end in (1, -1)) < 1e-14 * np.abs(a).sum():
        return False
    with localcontext(prec=120):
        rest = [Decimal(value) for value in a.tolist()]
        while len(rest) > 1:
            reflection = rest[-1] / rest[0]
            if abs(reflection) > 1 - Decimal("1e-30"):
                return False
            rest = [x - reflection * y for x, y in zip(rest[:-1], rest[:0:-1], strict=True)]
    return True


def unstable_loops(graph: Graph) -> list[tuple[Node, ...]]:
    return [group for group in graph.groups if is_loop(group) and not loop_is_stable(group)]


def _decaying_poles(graph: Graph) -> Complexes:
    loops = (group for group in graph.groups if is_loop(group) and not group[0].marginal)
    return np.concatenate([np.zeros(0, dtype=np.complex128), *map(loop_poles, loops)])


def settling_length(graph: Graph) -> int:
    """How many samples it takes the impulse response to die away, up to a limit."""
    found = _decaying_poles(graph)
    if not len(found):
        return graph.span + 1
    # Poles close together ring for longer than any one does, but a comb's hundreds are spread out.
    rates = np.sort(-np.log(np.abs(found)))
    tail = _TIME_CONSTANTS / rates[0] + np.sum(1 / rates[1:MOST_FACTORED_ORDER]) / 2
    return graph.span + 8 + math.ceil(min(tail, LONGEST_RESPONSE))


def norms(graph: Graph) -> dict[str, Norms]:
    """The norms of the response from the input to each node, for the worst phase of `graph.up`."""
    length = settling_length(graph)
    length += -length % (4 * graph.up)
    remaining = radius(_decaying_poles(graph)) ** (length // 4)
    result = {}
    for name, response in impulse_responses(graph, length):
        sizes = np.abs(response).reshape(-1, graph.up)
        # What rings on past the end falls at the slowest pole's rate, or faster.
        tail = 2 * sizes[-len(sizes) // 4 :].sum(axis=0) * remaining / (1 - remaining)
        result[name] = Norms(
            float((sizes.sum(axis=0) + tail).max()),
            math.sqrt((sizes**2).sum(axis=0).max()),
        )
    return result | dict.fromkeys(graph.unbounded, Norms(math.inf, math.inf))


def impulse_responses(graph: Graph, length: int) -> Iterator[tuple[str, Floats]]:
    return responses(graph, np.eye(1, length)[0], {})


def responses(
    graph: Graph, signal: Floats, steps: Mapping[str, Floats]
) -> Iterator[tuple[str, Floats]]:
    """Yield each node's signal, holding on only to those that a later node needs.

    `steps` adds constants to the nodes' sums: its nth value for a node comes in at sample n.
    """
    length = len(signal)
    live = {INPUT: signal + _FLOOR * np.random.default_rng(0).uniform(-1, 1, length)}
    unserved = {name: set(readers) for name, readers in graph.readers.items()}
    for group in graph.groups:
        drives = np.zeros((len(group), length))
        for drive, node in zip(drives, group, strict=True):
            for start, step in enumerate(steps.get(node.name, ())):
                drive[start:] += step
            for source in (name for name in node.taps if name in live):
                drive += _convolve(live[source], node.taps[source])
        for node, response in zip(group, close_loop(group, drives), strict=True):
            live[node.name] = response
            yield node.name, response
        for name in list(live):
            unserved[name] -= {node.name for node in group}
            if not unserved[name]:
                del live[name]


def impulse_response(graph: Graph, name: str, length: int) -> Floats:
    return next(response for node, response in impulse_responses(graph, length) if node == name)


def transfer_function(graph: Graph) -> Rational:
    """The graph as one ratio of polynomials, which is well conditioned only for low orders."""
    factors = [denominator(group) for group in graph.groups if is_loop(group)]
    a = marginal.product(factors)
    length = graph.span + len(a)
    b = filtered(a, np.ones(1), impulse_response(graph, graph.output, length))
    b[np.abs(b) < max(1e-13 * np.abs(b).max(), 1e20 * _FLOOR)] = 0.0
    return Rational(tuple(np.trim_zeros(b, "b").tolist()) or (0.0,), tuple(a.tolist()))


@lru_cache(maxsize=512)
def denominator(group: tuple[Node, ...]) -> tuple[float, ...]:
    if len(group) == 1:
        a = np.concatenate([[1.0], 0.0 - group[0].taps[group[0].name][1:]])
    elif _is_long(group):
        a = _inverted(group)[1]
    else:
        a = np.atleast_1d(np.poly(_eigenvalues(group)).real)
    return tuple(a.tolist())


@lru_cache(maxsize=16)
def _inverted(group: tuple[Node, ...]) -> tuple[Floats, Floats]:
    """A long loop's numerators from each sum to each node, and their denominator.

    They come from its values on a circle a little outside the unit one, where no pole lies.
    """
    length = sum(loop_delays(group).values()) + 1
    size = 1 << length.bit_length()
    taper = 0.5 ** (np.arange(length) / length)
    matrix = np.tile(np.eye(len(group), dtype=np.complex128), (size // 2 + 1, 1, 1))
    for row, node in enumerate(group):
        for column, source in enumerate(group):
            if (taps := node.taps.get(source.name)) is not None:
                matrix[:, row, column] -= np.fft.rfft(taps * taper[: len(taps)], size)

    def polynomials(values: Complexes) -> Floats:
        taps = np.fft.irfft(np.moveaxis(values, 0, -1), size)[..., :length] / taper
        return np.where(np.abs(taps) > 1e-13 * np.abs(taps).max(), taps, 0.0)

    determinant = np.linalg.det(matrix)
    a = np.trim_zeros(polynomials(determinant), "b")
    return polynomials(np.linalg.inv(matrix) * determinant[:, None, None]), a / a[0]


def _convolve(signal: Floats, taps: Floats) -> Floats:
    if is_sparse(taps) and np.count_nonzero(taps) <= _DIRECT_CONVOLUTION:
        return convolved(signal, taps)
    if len(taps) <= _DIRECT_CONVOLUTION:
        return np.convolve(signal, taps)[: len(signal)]
    from scipy.signal import oaconvolve

    return np.asarray(oaconvolve(signal, taps)[: len(signal)], dtype=np.float64)


class _StateSpace(NamedTuple):
    """nodes = observe @ state + through @ drives; next state = advance @ state + load @ drives."""

    advance: Floats
    load: Floats
    observe: Floats
    through: Floats


def _state_space(group: tuple[Node, ...]) -> _StateSpace:
    rows = {node.name: row for row, node in enumerate(group)}
    slots = [(name, d) for name, most in loop_delays(group).items() for d in range(1, most + 1)]
    columns = {slot: column for column, slot in enumerate(slots)}
    now, past = np.eye(len(group)), np.zeros((len(group), len(slots)))
    for row, node in enumerate(group):
        for source, delay, gain in node.terms:
            if source in rows and delay:
                past[row, columns[source, delay]] += gain
            elif source in rows:
                now[row, rows[source]] -= gain
    through = np.asarray(np.linalg.inv(now), dtype=np.float64)
    observe = through @ past
    advance, load = np.zeros((len(slots), len(slots))), np.zeros((len(slots), len(group)))
    for (name, delay), slot in columns.items():
        if delay == 1:
            advance[slot], load[slot] = observe[rows[name]], through[rows[name]]
        else:
            advance[slot, slot - 1] = 1.0
    return _StateSpace(advance, load, observe, through)


def close_loop(group: tuple[Node, ...], drives: Floats) -> Floats:
    """The nodes' signals, given what reaches each of them from outside the group."""
    if not is_loop(group):
        return drives
    from scipy.linalg import matrix_balance, schur
    from scipy.signal import lfilter

    if len(group) == 1:
        return filtered(np.ones(1), np.array(denominator(group)), drives[0])[None]
    if _is_long(group):
        numerators, a = _inverted(group)
        entering = (np.sum(list(map(_convolve, drives, row)), axis=0) for row in numerators)
        return np.array([filtered(np.ones(1), a, drive) for drive in entering])
    # In a triangular basis, each state is a first-order filter of the states after it.
    system = _state_space(group)
    balanced, balance = matrix_balance(system.advance, permute=False)
    triangle, rotation = schur(balanced, output="complex")
    states = (rotation.conj().T / np.diag(balance)) @ system.load @ drives
    for row in reversed(range(len(triangle))):
        drive = states[row] + triangle[row, row + 1 :] @ states[row + 1 :]
        states[row] = lfilter([0.0, 1.0], [1.0, -triangle[row, row]], drive)
    observed = (system.observe @ balance @ rotation @ states).real
    return np.asarray(observed + system.through @ drives)
