"""Where a generated filter overflowed, how near it came, and what the worst input does."""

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
    words, block = measured.words, made.filter
    watched = _watched(words, int(np.argmax(np.abs(measured.exact))) / len(measured.exact))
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
    peak = block.choice.input_peak
    return Headroom(
        tuple(NodeLevel(n.name, n.role, n.bound * peak, model.peaks[n.name]) for n in block.nodes),
        tuple(sorted(overflows, key=lambda overflow: overflow.first_sample)),
        watched,
    )


def _watched(words: Words, loudest: float) -> range:
    """`loudest` is a fraction of the way through."""
    start = min(round(loudest * len(words)) - MODEL_SAMPLES // 2, len(words) - MODEL_SAMPLES)
    return range(len(words))[max(start, 0) :][:MODEL_SAMPLES]


def run_worst_cases(made: Compiled, bench: Bench, reference: Reference) -> tuple[WorstCase, ...]:
    """Drive the tightest inner node, and then the output, as hard as the stated input peak can."""
    *inner, output = made.filter.nodes
    cases = []
    for node in [*sorted(inner, key=lambda node: node.bound)[-1:], output]:
        words = made.filter.worst_case_input(node.name, made.filter.choice.input_peak)
        measured = bench.measure(reference, words)
        headroom = measure_headroom(made, bench, measured)
        level = next(level for level in headroom.nodes if level.name == node.name)
        cases.append(WorstCase(level, measured, headroom.overflows))
    return tuple(cases)
