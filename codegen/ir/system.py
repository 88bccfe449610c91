"""Blocks joined into a system, and the integer model of the whole.

Input words go to the channels in turn. Each channel has its own copy of every path, and each such
copy is a lane. The lanes' words leave in turn, a channel's paths together, and each word leaves as
soon as it and all before it are ready. If the paths end in transforms, it is the words into the
transforms that take turns in that way; when the last lane's frame is full, all the frames leave,
again a word from each in turn. A lone filter or transform is a system of one block.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codegen.designs import interleaved
from codegen.ir.fixed import FixedGraph
from codegen.ir.frame_model import run_frames
from codegen.ir.frames import Frames
from codegen.ir.model import ModelRun, run_model


class Path(NamedTuple):
    """Graphs in series. One that reads its input's low word gets that of the output before it."""

    graphs: tuple[FixedGraph, ...]
    frames: Frames | None = None


class Lane(NamedTuple):
    path: Path
    channel: int
    tags: tuple[str, ...]  # for each graph and then the frames, what makes its names unique


@dataclass(frozen=True)
class FixedSystem:
    """Every path changes the rate by the same ratio, and all or none have frames, of one size."""

    paths: tuple[Path, ...]
    channels: int = 1
    lag: int = 0  # further input words that are read before the words due at one are written

    @property
    def lanes(self) -> tuple[Lane, ...]:
        return tuple(self._lanes())

    def _lanes(self) -> Iterator[Lane]:
        for channel in range(self.channels):
            for number, path in enumerate(self.paths, 1):
                stem = f"c{channel + 1}_" * (self.channels > 1)
                stem += f"o{number}_" * (len(self.paths) > 1)
                count = len(path.graphs) + bool(path.frames)
                tags = (stem + f"s{stage + 1}_" * (count > 1) for stage in range(count))
                yield Lane(path, channel, tuple(tags))

    @property
    def ratio(self) -> Fraction:
        """Of a path's graphs together: words out for each word in."""
        return math.prod((Fraction(g.up, g.down) for g in self.paths[0].graphs), start=Fraction(1))

    @property
    def is_one_for_one(self) -> bool:
        """Whether the graphs give exactly one word for each input word, at once."""
        (graphs, _), *others = self.paths
        counts = inputs = np.arange(1, self.period + 1)
        for graph in graphs:
            counts = -(-counts * graph.up // graph.down)
        return not others and bool((counts == inputs).all()) and self.ratio == 1

    @property
    def period(self) -> int:
        """The samples of each channel after which every graph is back in its first phase."""
        period = 1
        for path in self.paths:
            rate = Fraction(1)
            for graph in path.graphs:
                rate *= Fraction(graph.up, graph.down)
                period = math.lcm(period, rate.denominator)
        return period


def run_system(system: FixedSystem, samples: NDArray[np.int16]) -> ModelRun:
    """Nodes are named with their tags. An overflow is dated by the input word that it came with."""
    samples = samples[: max(0, len(samples) - system.lag)]
    lanes, streams = system.lanes, []
    peaks: dict[str, float] = {}
    overflows: dict[str, tuple[int, int]] = {}
    for path, channel, tags in lanes:
        run = ModelRun(samples[channel :: system.channels], {}, {})
        words_apart = Fraction(system.channels)
        for graph, tag in zip(path.graphs, tags, strict=False):
            run = run_model(graph, run.output, run.low)
            peaks |= {tag + node: peak for node, peak in run.peaks.items()}
            for node, (count, first) in run.overflows.items():
                overflows[tag + node] = count, int(first * words_apart) + channel
            words_apart *= Fraction(graph.down, graph.up)
        streams.append(run.output)
    if system.paths[0].frames:
        shortest = min(map(len, streams))
        pairs = zip((lane.path.frames for lane in lanes), streams, strict=True)
        streams = [run_frames(frames, words[:shortest]) for frames, words in pairs if frames]
    return ModelRun(interleaved(streams), peaks, overflows)
