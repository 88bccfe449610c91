"""Where generated filters overflowed, how near it came, and what the worst input does."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from codegen.compiled import Compiled
from dsp25.measure.bench import Bench, Measurement, Overflow
from dsp25.measure.reference import Reference
from dsp25.signals import Words

# The integer model is Python, so on a longer input it watches only the loudest stretch.
MODEL_SAMPLES = 200_000


@dataclass(frozen=True)
class NodeLevel:
    """Fractions of the node's own full scale, with the input at the peak it was scaled for."""

    name: str
    role: str
    bound: float
    peak: float


@dataclass(frozen=True)
class Headroom:
    nodes: tuple[NodeLevel, ...]
    overflows: tuple[Overflow, ...]  # earliest first
    watched: range  # the input samples that the peaks come from


@dataclass(frozen=True)
class WorstCase:
    level: NodeLevel
    measured: Measurement
    overflows: tuple[Overflow, ...]

    def as_json(self) -> dict[str, object]:
        return {
            "node": self.level.name,
            "samples": len(self.measured.words),
            "bound": self.level.bound,
            "peak": self.level.peak,
            "overflows": sum(overflow.count for overflow in self.overflows),
            "snr_db": self.measured.accuracy.snr_db,
            "limit_snr_db": self.measured.accuracy.limit_snr_db,
        }


def measure_headroom(made: Compiled, bench: Bench, measured: Measurement) -> Headroom:
    words, block = measured.words, made.system or made.filter
    watched = _watched(words, int(np.argmax(np.abs(measured.exact))) / len(measured.exact))
    watched = range(watched.start - watched.start % made.fixed.channels, watched.stop)
    model = block.run_model(words[watched.start : watched.stop])
    simulated = [
        replace(found, node=made.listing.line_nodes.get(found.line or 0))
        for found in measured.overflows
    ]
    # A shifted store drops bits without setting OV, so a node with no flag is placed at its store.
    addresses = {line.number: address for address, line in bench.image.lines.items()}
    lines = made.listing.store_lines | {found.node: found.line for found in reversed(simulated)}
    overflows = [
        Overflow(node, None, at := lines.get(node), addresses.get(at or 0), n, first + watched[0])
        for node, (n, first) in model.overflows.items()
    ]
    if len(watched) < len(words):
        flagged = {overflow.node for overflow in simulated}
        overflows = simulated + [found for found in overflows if found.node not in flagged]
    elif made.frame:  # the model does not count a transform's
        overflows += [found for found in simulated if found.node not in model.peaks]
    return Headroom(
        tuple(NodeLevel(*node, model.peaks[node[0]]) for node in _bounds(made)),
        tuple(sorted(overflows, key=lambda overflow: overflow.first_sample)),
        watched,
    )


def _bounds(made: Compiled) -> Iterator[tuple[str, str, float]]:
    """Each node's name, role and bound. In a chain, each stage is taken to get its worst input."""
    routes = [r.filters for r in made.system.routes] if made.system else [(made.filter,)]
    for filters, lane in zip(itertools.cycle(routes), made.fixed.lanes):
        level = filters[0].choice.input_peak if filters else 1
        for block, tag in zip(filters, lane.tags, strict=False):
            yield from ((tag + node.name, node.role, node.bound * level) for node in block.nodes)
            level *= block.nodes[-1].bound


def _watched(words: Words, loudest: float) -> range:
    """`loudest` is a fraction of the way through."""
    start = min(round(loudest * len(words)) - MODEL_SAMPLES // 2, len(words) - MODEL_SAMPLES)
    return range(len(words))[max(start, 0) :][:MODEL_SAMPLES]


def run_worst_cases(made: Compiled, bench: Bench, reference: Reference) -> tuple[WorstCase, ...]:
    """Drive the tightest inner node, and then the output, as hard as the stated input peak can."""
    *inner, output = made.filter.nodes
    peak = made.filter.choice.input_peak
    return tuple(
        worst_case(made, bench, reference, node.name, made.filter.worst_case_input(node.name, peak))
        for node in [*sorted(inner, key=lambda node: node.bound)[-1:], output]
    )


def worst_case(
    made: Compiled, bench: Bench, reference: Reference, node: str, words: Words
) -> WorstCase:
    measured = bench.measure(reference, words)
    headroom = measure_headroom(made, bench, measured)
    level = next(level for level in headroom.nodes if level.name == node)
    return WorstCase(level, measured, headroom.overflows)
