"""Puts compiled code on the bench, with the design that it came from as the reference."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from codegen.analysis.noise import NoisePrediction
from codegen.compile import as_program
from codegen.compiled import Compiled
from codegen.designs import interleaved
from codegen.systems.block import SystemBlock
from codegen.transforms.block import TransformBlock
from dsp25.figures import real_time
from dsp25.generation import assembled
from dsp25.measure.accuracy import measure_accuracy, together
from dsp25.measure.bench import Bench, Measurement, Overflow
from dsp25.measure.headroom import Headroom, measure_headroom
from dsp25.measure.rails import linear_stretch, within_the_rails
from dsp25.measure.reference import Match, Reference, reference_of
from dsp25.measure.stimulus import Stimulus
from dsp25.realtime import RealTime
from dsp25.signals import Words, default_noise
from simulator.machine import Engine
from simulator.qformat import FULL_SCALE

_NO_LIMIT = 1 << 62  # a long transform may work for more than the usual limit between two reads


@dataclass(frozen=True, kw_only=True)
class _Decoded(Reference):
    """For words that are not samples: powers, angles, levels, or values with an exponent."""

    block: TransformBlock

    def match(self, words: Words, written: Words) -> Match:
        reference, noise, clipped = self.block.expected(words)
        output, exact = (
            self.block.values(written, reference).ravel() * FULL_SCALE,
            reference.ravel(),
        )
        accuracy = measure_accuracy(output, exact)
        accuracy = replace(accuracy, limit_power=noise.limit_power, clipped=clipped)
        return Match(output, exact, exact, accuracy)


@dataclass(frozen=True, kw_only=True)
class _Lanes(Reference):
    """Sets each of a system's interleaved signals beside its own reference."""

    block: SystemBlock

    def match(self, words: Words, written: Words) -> Match:
        design, lanes = self.block.design, []
        for number, route in enumerate(self.block.routes * design.channels):
            own = words[number // len(design.outputs) :: design.channels]
            reference = Reference(route.design.filtered)
            if route.transform:
                own = cast(Words, route.design.filtered(own.astype(np.float64)))  # not rounded
                reference = _Decoded(reference.function, block=route.transform)
            lanes.append(reference.match(own, written[number :: design.lanes]))
        output = interleaved([lane.output.astype(np.float64) for lane in lanes])
        exact = interleaved([lane.exact for lane in lanes])
        return Match(output, exact, exact, together([m.accuracy for m in lanes]), tuple(lanes))


class Trial:
    """One run of compiled code. Whatever form was `asked` for, what is `made` is a program."""

    def __init__(self, asked: Compiled, stimulus: Stimulus, engine: Engine = "auto") -> None:
        self.asked, self.made = asked, as_program(asked)
        self.reference = reference_of(asked.design)
        limit = _NO_LIMIT if asked.frame else None
        self.bench = Bench(
            assembled(self.made.source), asked.board, None, limit, self.made.fixed.lag
        )
        self._last = last = asked.block
        function, period = self.reference.function, self.reference.period
        if isinstance(last, TransformBlock):
            self.reference = _Decoded(function, period, block=last)
        elif isinstance(last, SystemBlock):
            self.reference = _Lanes(function, period, block=last)
        if stimulus.is_default and isinstance(last, TransformBlock | SystemBlock):
            length = last.default_samples + -last.default_samples % period.words
            stimulus = replace(stimulus, words=default_noise(length))
        if stimulus.is_default and asked.is_marginal:
            stimulus = within_the_rails(asked, stimulus)
        self.stimulus = stimulus
        self.measured = measured = self.bench.measure(self.reference, stimulus.words, engine)
        self.compared = len(measured.words)  # the input words that the accuracy is of
        if asked.is_marginal and not asked.frame and len(measured.exact):
            stretch = linear_stretch(self.made, measured)
            self.compared = min(stretch + -stretch % self.made.fixed.channels, self.compared)
            match = self.reference.match(measured.words[: self.compared], measured.written)
            self.measured = replace(measured, **match._asdict())

    @property
    def time(self) -> RealTime:
        """Measured cycles, unless they come in frames, or the run cannot show them."""
        asked, period = self.asked, self.reference.period
        is_seen = asked is self.made and len(self.measured.words) > 2 * period.words
        is_timed = is_seen and not period.is_frame
        cycles = self.measured.cycles_per_sample if is_timed else asked.cycles_per_sample
        return replace(real_time(asked, self.stimulus.rate), cycles_per_sample=cycles)

    @property
    def lanes(self) -> list[Measurement]:
        """A system's measurement, for each of its interleaved signals."""
        whole, count = self.measured, len(self.measured.lanes)
        return [
            replace(whole, written=whole.written[number::count], **lane._asdict())
            for number, lane in enumerate(whole.lanes)
        ]

    @cached_property
    def noise(self) -> NoisePrediction:
        return self._last.predict_noise(self.measured.words[: self.compared])

    @property
    def predicted_snr_db(self) -> float | None:
        return None if self.asked.is_marginal else self.noise.snr_db

    @cached_property
    def headroom(self) -> Headroom:
        return measure_headroom(self.made, self.bench, self.measured)

    @property
    def overflows(self) -> tuple[Overflow, ...]:
        """A filter's are by node, from its integer model, which is run only if there can be any."""
        if isinstance(self._last, TransformBlock):
            return self.measured.overflows
        is_safe = self.stimulus.peak <= self._last.safe_input_peak and "headroom" not in vars(self)
        return () if is_safe and not self.asked.frame else self.headroom.overflows
