"""A system's arithmetic, and everything that can be said about it without running it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codegen.analysis.noise import DEFAULT_SAMPLES, NoisePrediction, NoiseSource
from codegen.designs import Floats, Output, SystemDesign, interleaved
from codegen.filters.block import FilterBlock, limited
from codegen.ir.model import ModelRun
from codegen.ir.system import FixedSystem, Path, run_system
from codegen.notices import Notice
from codegen.systems.noise import Surroundings, as_quantised, power
from codegen.transforms.block import TransformBlock
from codegen.transforms.outputs import seen_share
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

_SEED = 25
_FEWEST_OUTPUTS, _FEWEST_FRAMES = 2000, 16
_MOST_SAMPLES = 1 << 21  # at the highest rate in a chain


def default_samples(output: Output) -> int:
    """How much of the default noise one output needs, for a figure that hardly scatters."""
    wanted, rate, highest = _FEWEST_OUTPUTS, 1.0, 1.0
    if output.transform:
        wanted = max(wanted, _FEWEST_FRAMES * output.transform.words_in)
    for stage in output.filters:
        highest, rate = max(highest, rate * stage.up), rate * stage.up / stage.down
    count = min(max(DEFAULT_SAMPLES, wanted / rate), _MOST_SAMPLES / highest)
    frame = output.transform.words_in if output.transform else 1
    return math.ceil(max(count, frame / rate))


def white_noise(count: int) -> Floats:
    """In fractions of full scale, with a peak of a quarter."""
    return (
        np.rint(np.random.default_rng(_SEED).uniform(-0.25, 0.25, count) * FULL_SCALE) / FULL_SCALE
    )


@dataclass(frozen=True, eq=False)
class Route:
    """One output's blocks. Each filter's design runs from word to word, at the `scales`."""

    design: Output
    filters: tuple[FilterBlock, ...]
    scales: tuple[float, ...]  # what each filter's full-scale output stands for
    transform: TransformBlock | None = None
    reason: Notice | None = None
    shortfall: Notice | None = None  # of the default target

    def because(self, reason: Notice) -> Route:
        return replace(self, reason=reason)

    @property
    def blocks(self) -> tuple[FilterBlock | TransformBlock, ...]:
        return (*self.filters, *([self.transform] if self.transform else []))

    @property
    def quantised(self) -> Output:
        """The output as its quantised coefficients make it."""
        return replace(
            self.design, filters=tuple(as_quantised(f.realisation) for f in self.filters)
        )

    @property
    def safe_input_peak(self) -> float:
        level = worst = 1.0
        for block in self.filters:
            worst = max(worst, *(level * node.bound for node in block.nodes))
            level *= block.nodes[-1].bound
        return 1 / worst

    @cached_property
    def noise(self) -> NoisePrediction:
        """For white noise with a peak of a quarter of full scale, were nothing to clip."""
        if len(self.blocks) == 1:
            return self.blocks[0].predict_noise()
        return self.predict_noise(white_noise(default_samples(self.design)), clips=False)

    def reference(self, signal: Floats) -> Floats:
        """The exact output. For a transform it is the values of the whole frames, in a row."""
        return self._transformed(self.design.filtered(signal))

    def _transformed(self, signal: Floats) -> Floats:
        if not self.transform:
            return signal
        frames = signal[: len(signal) - len(signal) % self.transform.frames.words_in]
        return (
            self.transform.expected(frames * FULL_SCALE).reference.ravel()
            if len(frames)
            else frames
        )

    def predict_noise(
        self, signal: Floats, tags: tuple[str, ...] = (), *, clips: bool = True
    ) -> NoisePrediction:
        """The sources' nodes have the `tags` in front."""
        tags = tags or ("",) * len(self.blocks)
        around = Surroundings([block.design for block in self.filters], signal)
        errors = [around.errors(at, block.realisation) for at, block in enumerate(self.filters)]
        linear = clipped = signal
        sources = []
        for block, own, tag in zip(self.filters, errors, tags, strict=False):
            stage, wraps = as_quantised(block.realisation), block.choice.overflow == "wrap"
            linear = stage.reference(linear) + own.bias
            clipped = limited(stage.reference(clipped) + own.bias, wraps=wraps) if clips else linear
            sources += [NoiseSource(tag + n, "rounding", p) for n, p in own.rounding.items() if p]
        wanted = around.output
        # The stages' errors add as signals, so they are only shared out by their own powers.
        whole, parts = power(linear - wanted), [power(own.signal) for own in errors]
        for block, part, tag in zip(self.filters, parts, tags, strict=False):
            if whole * part > 1e-48:
                share = whole * part / sum(parts)
                sources.append(NoiseSource(tag + block.output_node, "coefficients", share))
        if (clipping := power(clipped - wanted) - whole) > 0 and self.filters:
            last = tags[len(self.filters) - 1] + self.filters[-1].output_node
            sources.append(NoiseSource(last, "clipping", clipping))
        if self.transform:
            likely = clipped + around.hiss(errors) if len(wanted) else clipped
            return self._behind_transform(wanted, likely, sources, tags[-1])
        floor = ROUNDING_POWER + clips * power(limited(wanted, wraps=False) - wanted)
        return NoisePrediction(power(wanted), tuple(sources), floor)

    def _behind_transform(
        self, wanted: Floats, likely: Floats, sources: list[NoiseSource], tag: str
    ) -> NoisePrediction:
        """Its own noise, and what it makes of the filters' errors."""
        assert self.transform
        length = len(wanted) - len(wanted) % self.transform.frames.words_in
        if not length:
            return NoisePrediction(0.0, ())
        exact = self.transform.expected(wanted[:length] * FULL_SCALE)
        passed = power(self._transformed(likely) - exact.reference.ravel())
        passed *= seen_share(self.transform.design.output, exact.reference)
        gain = passed / (sum(source.power for source in sources) or 1)
        before = (replace(source, power=source.power * gain) for source in sources)
        own = (replace(source, node=tag + source.node) for source in exact.noise.sources)
        return replace(exact.noise, sources=(*before, *own))


class Part(NamedTuple):
    """One block of the design. Each channel has a copy, with a tag of its own."""

    place: str  # what a person would call it
    block: FilterBlock | TransformBlock
    tags: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SystemBlock:
    routes: tuple[Route, ...]
    design: SystemDesign
    notices: tuple[Notice, ...] = ()

    @cached_property
    def fixed(self) -> FixedSystem:
        """With no lag, which is the linker's to add."""
        paths = (
            Path(
                tuple(f.fixed for f in route.filters),
                route.transform.frames if route.transform else None,
            )
            for route in self.routes
        )
        return FixedSystem(tuple(paths), self.design.channels)

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return tuple(self._parts())

    def _parts(self) -> Iterator[Part]:
        lanes = self.fixed.lanes
        for number, route in enumerate(self.routes):
            copies = lanes[number :: len(self.routes)]
            for stage, block in enumerate(route.blocks):
                tags = tuple(lane.tags[stage] for lane in copies)
                alone = "the filter" if route.filters else "the transform"
                yield Part(place_of(self.design, number, stage) or alone, block, tags)

    @property
    def largest(self) -> Part:
        """By the words of its coefficients and state, roughly."""

        def words(part: Part) -> int:
            if isinstance(part.block, TransformBlock):
                return 4 * part.block.design.length
            reads = [node.reads for node in part.block.fixed.nodes]
            return sum(len(own) + max((p.word.delay for p in own), default=0) for own in reads)

        return max(self.parts, key=words)

    @property
    def safe_input_peak(self) -> float:
        """No filter's node can overflow while the input keeps within this, rounding apart."""
        return min(route.safe_input_peak for route in self.routes)

    @property
    def default_samples(self) -> int:
        """Input words, for all the channels together."""
        return self.design.channels * max(map(default_samples, self.design.outputs))

    def run_model(self, words: NDArray[np.int16]) -> ModelRun:
        return run_system(self.fixed, words)

    def _lanes(self, signal: Floats) -> Iterator[tuple[Route, Floats]]:
        channels = self.design.channels
        return ((route, signal[n::channels]) for n in range(channels) for route in self.routes)

    def reference(self, signal: Floats) -> Floats:
        """The exact output for interleaved fractions of full scale, in the order of `values`."""
        streams = [route.reference(own) for route, own in self._lanes(signal)]
        if self.routes[0].transform:
            streams = [stream[: min(map(len, streams))] for stream in streams]
        return interleaved(streams)

    def values(self, written: ArrayLike, reference: Floats | None = None) -> Floats:
        """What the written words stand for, still interleaved. A phase needs the `reference`."""
        words, lanes = np.asarray(written, dtype=np.float64), self.design.lanes
        transforms = [route.transform for route in self.routes if route.transform]
        if not transforms:
            return words / FULL_SCALE
        blocks = transforms * self.design.channels
        exact = [None if reference is None else reference[n::lanes] for n in range(lanes)]
        return interleaved(
            [t.values(words[n::lanes], exact[n]).ravel() for n, t in enumerate(blocks)]
        )

    def predict_lanes(self, words: ArrayLike) -> list[NoisePrediction]:
        pairs = zip(self._lanes(np.asarray(words) / FULL_SCALE), self.fixed.lanes, strict=True)
        return [route.predict_noise(own, lane.tags) for (route, own), lane in pairs]

    def predict_noise(self, words: ArrayLike | None = None) -> NoisePrediction:
        """Over all the output words, for an input or for white noise at a quarter of full scale."""
        lanes = (
            [route.noise for route in self.routes] if words is None else self.predict_lanes(words)
        )
        count = len(lanes)
        return NoisePrediction(
            sum(lane.signal_power for lane in lanes) / count,
            tuple(replace(s, power=s.power / count) for lane in lanes for s in lane.sources),
            sum(lane.limit_power for lane in lanes) / count,
        )


def place_of(design: SystemDesign, output: int, stage: int | None = None) -> str:
    """Such as "output 2, stage 1". It is empty where there is only one."""
    own = design.outputs[output]
    words = [own.name or f"output {output + 1}"] * (len(design.outputs) > 1)
    if stage is not None and len(own.filters) + bool(own.transform) > 1:
        words.append(f"stage {stage + 1}")
    return ", ".join(words)
