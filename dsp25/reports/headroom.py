"""Where a generated filter overflowed, how near it came, and what the worst input does."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from codegen.compiled import Compiled
from codegen.designs import Floats
from dsp25.generation import GENERATED_FILE
from dsp25.render.document import Overflow
from dsp25.reports.accuracy import measure_accuracy
from dsp25.reports.bench import Bench
from dsp25.signals import Words
from simulator.interpreter import OverflowSite
from simulator.qformat import FULL_SCALE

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

    @property
    def overflow_count(self) -> int:
        return sum(overflow.count for overflow in self.overflows)


@dataclass(frozen=True)
class WorstCase:
    node: str
    words: Words
    bound: float
    peak: float
    overflows: tuple[Overflow, ...]
    snr_db: float
    limit_snr_db: float

    def as_json(self) -> dict[str, object]:
        return {
            "node": self.node,
            "samples": len(self.words),
            "bound": self.bound,
            "peak": self.peak,
            "overflows": sum(overflow.count for overflow in self.overflows),
            "snr_db": self.snr_db,
            "limit_snr_db": self.limit_snr_db,
        }


def measure_headroom(
    made: Compiled,
    bench: Bench,
    words: Words,
    reference: Floats,
    sites: Mapping[int, OverflowSite],
) -> Headroom:
    """`sites` are the simulator's overflows on the same input."""
    watched = range(len(words))
    if len(words) > MODEL_SAMPLES:
        loudest = (
            int(np.argmax(np.abs(reference))) * made.filter.design.down // made.filter.design.up
        )
        start = min(max(loudest - MODEL_SAMPLES // 2, 0), len(words) - MODEL_SAMPLES)
        watched = range(start, start + MODEL_SAMPLES)
    model = made.filter.run_model(words[watched.start : watched.stop])
    simulated = list(site_overflows(bench, sites, made.listing.line_nodes))
    overflows = []
    for node, (count, first) in model.overflows.items():
        line, address = _place(made, bench, node, simulated)
        overflows.append(Overflow(node, None, line, address, count, first + watched.start))
    if len(watched) < len(words):
        flagged = {overflow.node for overflow in simulated}
        overflows = simulated + [found for found in overflows if found.node not in flagged]
    peak = made.filter.choice.input_peak
    return Headroom(
        tuple(
            NodeLevel(node.name, node.role, node.bound * peak, model.peaks[node.name])
            for node in made.filter.nodes
        ),
        tuple(sorted(overflows, key=lambda overflow: overflow.first_sample)),
        watched,
    )


def site_overflows(
    bench: Bench, sites: Mapping[int, OverflowSite], line_nodes: Mapping[int, str]
) -> Iterator[Overflow]:
    for address, (count, first) in sorted(sites.items(), key=lambda site: site[1].first_sample):
        line = bench.image.lines.get(address)
        number = line.number if line else None
        file = line.file if line and line.file != GENERATED_FILE else None
        yield Overflow(line_nodes.get(number or 0), file, number, address, count, first)


def _place(
    made: Compiled, bench: Bench, node: str, simulated: list[Overflow]
) -> tuple[int | None, int | None]:
    """The line that set OV; or, as a shifted store drops bits without doing so, the store."""
    for overflow in simulated:
        if overflow.node == node:
            return overflow.line, overflow.address
    number = made.listing.store_lines.get(node)
    return number, next((at for at, ln in bench.image.lines.items() if ln.number == number), None)


def run_worst_cases(made: Compiled, bench: Bench) -> tuple[WorstCase, ...]:
    """Drive the tightest inner node, and then the output, as hard as the stated input peak can."""
    *inner, output = made.filter.nodes
    cases = []
    for node in [*sorted(inner, key=lambda node: node.bound)[-1:], output]:
        words = made.filter.worst_case_input(node.name, made.filter.choice.input_peak)
        result, machine = bench.run(words)
        reference = made.filter.design.reference(words / FULL_SCALE)
        headroom = measure_headroom(made, bench, words, reference, machine.overflow_sites)
        level = next(level for level in headroom.nodes if level.name == node.name)
        accuracy = measure_accuracy(result, reference)
        cases.append(
            WorstCase(
                node.name,
                words,
                level.bound,
                level.peak,
                headroom.overflows,
                accuracy.snr_db,
                accuracy.limit_snr_db,
            )
        )
    return tuple(cases)
