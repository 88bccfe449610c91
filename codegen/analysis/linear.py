"""A flow graph as a linear system in time: poles, impulse responses and transfer functions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal, localcontext
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from codegen.designs import Complexes, Floats, Rational
from codegen.ir.graph import INPUT, Graph, Node, is_loop, loop_delays

LONGEST_RESPONSE = 1 << 19
_TIME_CONSTANTS = 14
_LONGEST_EXACT_TEST = 130
_DIRECT_CONVOLUTION = 64  # taps; beyond it an FFT is quicker
# Keeps a decayed response out of the subnormal numbers, which are a hundred times slower.
_FLOOR = 1e-120


class Norms(NamedTuple):
    l1: float
    l2: float


def poles(graph: Graph) -> Complexes:
    found = [loop_poles(group) for group in graph.groups if is_loop(group)]
    return np.concatenate([np.zeros(0, dtype=np.complex128), *found])


@lru_cache(maxsize=512)
def loop_poles(group: tuple[Node, ...]) -> Complexes:
    values = np.linalg.eigvals(_state_space(group).advance).astype(np.complex128)
    return values[np.abs(values) > 1e-9]


def radius(found: Complexes) -> float:
    return float(np.abs(found).max(initial=0.0))


def is_stable(found: Complexes) -> bool:
    # A pole that quantisation puts on the circle comes back from LAPACK a little to either side.
    return radius(found) < 1 - 1e-10


@lru_cache(maxsize=512)
def loop_is_stable(group: tuple[Node, ...]) -> bool:
    """Eigenvalues cannot settle this for clustered poles, so a polynomial gets Schur's test."""
    if not is_stable(loop_poles(group)):
        return False
    a = _denominator(group)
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


def settling_length(graph: Graph) -> int:
    """How many samples it takes the impulse response to die away, up to a limit."""
    found = poles(graph)
    if not len(found):
        return graph.span + 1
    # Poles close together ring for longer than any one of them does.
    rates = np.sort(-np.log(np.abs(found)))
    tail = _TIME_CONSTANTS / rates[0] + np.sum(1 / rates[1:]) / 2
    return graph.span + 8 + math.ceil(min(tail, LONGEST_RESPONSE))


def norms(graph: Graph) -> dict[str, Norms]:
    """The norms of the response from the input to each node, for the worst phase of `graph.up`."""
    length = settling_length(graph)
    length += -length % (4 * graph.up)
    remaining = radius(poles(graph)) ** (length // 4)
    result = {}
    for name, response in impulse_responses(graph, length):
        sizes = np.abs(response).reshape(-1, graph.up)
        # What rings on past the end falls at the slowest pole's rate, or faster.
        tail = 2 * sizes[-len(sizes) // 4 :].sum(axis=0) * remaining / (1 - remaining)
        result[name] = Norms(
            float((sizes.sum(axis=0) + tail).max()),
            math.sqrt((sizes**2).sum(axis=0).max()),
        )
    return result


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
    factors = [_denominator(group) for group in graph.groups if is_loop(group)]
    a = reduce(np.convolve, factors, np.ones(1))
    length = graph.span + len(a)
    b = np.convolve(impulse_response(graph, graph.output, length), a)[:length]
    b[np.abs(b) < max(1e-13 * np.abs(b).max(), 1e20 * _FLOOR)] = 0.0
    return Rational(tuple(np.trim_zeros(b, "b").tolist()) or (0.0,), tuple(a.tolist()))


def _denominator(group: tuple[Node, ...]) -> Floats:
    if len(group) > 1:
        return np.atleast_1d(np.poly(loop_poles(group)).real)
    return np.concatenate([[1.0], -group[0].taps[group[0].name][1:]])


def _convolve(signal: Floats, taps: Floats) -> Floats:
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
        return np.asarray(lfilter([1.0], _denominator(group), drives), dtype=np.float64)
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
