"""The integer model: runs a fixed-point graph as the chip would, and watches every node."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.ir.fixed import ACCUMULATOR_LIMIT, RIGHT_SHIFT, FixedGraph, FixedNode, Product
from codegen.ir.graph import INPUT, is_loop
from simulator.qformat import FULL_SCALE

# One sample as a Python integer inside a feedback loop, and all of them as an array elsewhere.
Value = Any
Clip = Callable[[Value, int, int], Value]
_TRACES = ("word", "low", "accumulator", "unlimited")


@dataclass(frozen=True)
class ModelRun:
    output: NDArray[np.int16]
    peaks: dict[str, float]  # of each node's full scale, before it is clipped or wraps
    overflows: dict[str, tuple[int, int]]  # how many, and the input sample of the first
    low: NDArray[np.int16] | None = None  # the output's low words, if it keeps a fraction


def run_model(
    graph: FixedGraph, samples: NDArray[np.int16], lows: NDArray[np.int16] | None = None
) -> ModelRun:
    lead = max((p.word.delay for node in graph.nodes for p in node.reads), default=0)
    length = lead + len(samples) * graph.up
    stuffed = np.zeros(length, dtype=np.int64)
    stuffed[lead :: graph.up] = samples
    traces: dict[tuple[str, str], Value] = {(INPUT, "word"): stuffed}
    if graph.wide_input:
        traces[INPUT, "low"] = np.zeros_like(stuffed)
        traces[INPUT, "low"][lead :: graph.up] = 0 if lows is None else lows
    peaks, overflows = {}, {}
    for group, loops in _groups(graph):
        first = group[0]
        # Nothing reads an output that is not kept.
        stride = graph.down if first.name == graph.output and not _is_read(graph, first) else 1
        times = np.arange(lead, length, stride)
        _run_group(graph, group, traces, length, times, loops=loops)
        for node in group:
            unlimited = traces.pop((node.name, "unlimited"))[times]
            if node.part_of:
                continue
            peaks[node.name] = float(np.abs(unlimited).max(initial=0)) / FULL_SCALE
            over = times[(unlimited >= FULL_SCALE) | (unlimited < -FULL_SCALE)]
            if len(over):
                overflows[node.name] = (len(over), int(over[0] - lead) // graph.up)
    output = traces[graph.output, "word"][lead :: graph.down].astype(np.int16)
    if graph[graph.output].low != "fraction":
        return ModelRun(output, peaks, overflows)
    low = traces[graph.output, "low"][lead :: graph.down].astype(np.int16)
    return ModelRun(output, peaks, overflows, low)


def _is_read(graph: FixedGraph, node: FixedNode) -> bool:
    return bool(graph.linear.readers[node.name]) or node.low is not None


def _groups(graph: FixedGraph) -> Iterator[tuple[list[FixedNode], bool]]:
    """The nodes that are run together, and whether that must be a sample at a time."""
    parts: dict[str, list[FixedNode]] = {}
    for node in graph.nodes:
        parts.setdefault(node.part_of or node.name, []).append(node)
    for group in graph.linear.groups:
        nodes = [node for signal in group for node in parts[signal.name]]
        if is_loop(group):
            yield nodes, True
        else:
            yield from (([node], node.low == "residue") for node in nodes)


def _run_group(
    graph: FixedGraph,
    group: list[FixedNode],
    traces: dict[tuple[str, str], Value],
    length: int,
    times: NDArray[np.int64],
    *,
    loops: bool,
) -> None:
    own = [(node.name, kind) for node in group for kind in _TRACES]
    if loops:
        needed = {_key(p) for node in group for p in node.reads}
        needed |= {(node.carries, "accumulator") for node in group if node.carries}
        lists = {key: traces[key].tolist() for key in needed - set(own)}
        lists |= {key: [0] * length for key in own}
        steps = [_stepper(node, lists, _clip) for node in group]
        for time in times.tolist():
            for step in steps:
                step(time)
        traces |= {key: np.array(lists[key], dtype=np.int64) for key in own}
    else:
        traces |= {key: np.zeros(length, dtype=np.int64) for key in own}
        _stepper(group[0], traces, np.clip)(times)
    carried = {node.carries for node in graph.nodes}
    for node in group:
        if node.name not in carried:
            del traces[node.name, "accumulator"]
        if node.low is None:
            del traces[node.name, "low"]


def _key(product: Product) -> tuple[str, str]:
    return product.word.node, "low" if product.word.low else "word"


def _clip(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def _wrap(value: Value, limit: int) -> Value:
    return (value + limit & 2 * limit - 1) - limit


def _stepper(
    node: FixedNode, traces: dict[tuple[str, str], Value], clip: Clip
) -> Callable[[Value], None]:
    """A function that computes the node at one time, or at an array of times."""
    left, right = max(node.product_shift, 0), max(-node.product_shift, 0)
    fine = [(traces[_key(p)], p.word.delay, p.value) for p in node.fine]
    terms = [(traces[_key(p)], p.word.delay, p.value, 0) for p in node.addends]
    terms += [(traces[_key(p)], p.word.delay, p.value << left, right) for p in node.products]
    if node.carries:
        terms = [(traces[node.carries, "accumulator"], 0, 1, 0)]
    words, lows, accumulators, unlimited = (traces[node.name, kind] for kind in _TRACES)
    point, limit, mask = node.point, FULL_SCALE << node.point, -1 << node.dropped_bits
    saturating = node.adder == "saturate"

    def step(time: Value) -> None:
        exact = node.offset + 0 * time
        if node.wide_fine:
            small = sum(trace[time - delay] * value >> RIGHT_SHIFT for trace, delay, value in fine)
            exact = exact + (small >> 16 - node.fine_shift)
        elif fine:
            small = FULL_SCALE + sum(trace[time - delay] * value for trace, delay, value in fine)
            exact = exact + (small >> 16 << node.fine_shift)
        total = exact
        for trace, delay, value, shift in terms:
            term = trace[time - delay] * value >> shift
            exact = exact + term
            if saturating:
                total = clip(total + term, -ACCUMULATOR_LIMIT, ACCUMULATOR_LIMIT - 1)
        if not saturating:
            total = _wrap(exact, ACCUMULATOR_LIMIT)
        if node.clamp:
            total = clip(total, -limit, limit - 1)
        unlimited[time] = exact >> point
        words[time] = word = _wrap(total >> point, FULL_SCALE) & mask
        accumulators[time] = rest = total - node.half
        if node.low == "fraction":
            lows[time] = _wrap(rest << 16 - point, FULL_SCALE)
        elif node.low == "residue":
            lows[time] = _wrap(rest - (word << point), FULL_SCALE)

    return step
