"""Experiments for code with poles on the unit circle, whose float64 output has no limit.

Such code follows its design only until a state meets its rail, so that stretch is what is compared.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from codegen.analysis import marginal
from codegen.compiled import Compiled
from codegen.designs import Chain, FilterDesign, Output, SystemDesign
from codegen.ir.system import run_system
from dsp25.measure.accuracy import nearest_words
from dsp25.measure.bench import Bench, Measurement
from dsp25.measure.chains import OneOutput
from dsp25.measure.headroom import MODEL_SAMPLES
from dsp25.measure.probing import Run
from dsp25.measure.stimulus import Stimulus
from dsp25.signals import Words
from simulator.qformat import FULL_SCALE

_SAMPLES = 1 << 17  # at the highest rate in the design
_LOUDEST = 0.5
_FEWEST_STEPS = 4  # in the peak of the default noise
_DEPARTURE_STEPS = 2


@dataclass(frozen=True)
class Ramp:
    """What `samples` of a constant input of one step gave, and what an overload then did."""

    output: int  # counted from 1
    samples: int
    steps: int
    exact_steps: float
    # Outputs that stayed at the rail once the input changed sign; None if it never got there.
    samples_at_rail: int | None


@dataclass(frozen=True)
class Ringing:
    """After an impulse, at the end of `samples`, against the design."""

    output: int
    frequency: float  # in cycles for each output sample
    samples: int
    phase_error_degrees: float
    amplitude_error_percent: float


def _outputs(made: Compiled) -> Sequence[Output]:
    if isinstance(made.design, FilterDesign):
        return [Output((made.design,))]
    return made.design.outputs if isinstance(made.design, SystemDesign) else ()


def within_the_rails(made: Compiled, noise: Stimulus) -> Stimulus:
    """The noise, halved until the exact output has room."""
    signals = noise.words.reshape(-1, made.fixed.channels).T / FULL_SCALE
    peak = max(np.abs(one.filtered(signal)).max() for one in _outputs(made) for signal in signals)
    wanted = math.ceil(math.log2(max(peak / _LOUDEST, 1)))
    halvings = min(wanted, int(math.log2(noise.peak * FULL_SCALE / _FEWEST_STEPS)))
    words = np.round(noise.words / 2**halvings).astype(np.int16)
    return replace(noise, words=words, is_default=False)


def linear_stretch(made: Compiled, measured: Measurement) -> int:
    """The input words before a state at its rail first takes the output away from the design's."""
    words, exact = measured.words, measured.exact
    held = {
        tag + node.name
        for lane in made.fixed.lanes
        for graph, tag in zip(lane.path.graphs, lane.tags, strict=False)
        for node in graph.nodes
        if node.marginal or (node.name == graph.output and graph is not lane.path.graphs[-1])
    }
    overflows = run_system(made.fixed, words[:MODEL_SAMPLES]).overflows
    touches = [first for node, (_, first) in overflows.items() if node in held]
    ratio = len(exact) / len(words)
    later = np.flatnonzero(np.abs(exact) > 1) / ratio
    touches += later[later >= MODEL_SAMPLES][:1].astype(int).tolist()
    if not touches:
        return len(words)
    errors = np.abs(measured.output.astype(np.float64) - nearest_words(exact))
    apart = np.flatnonzero(errors > _DEPARTURE_STEPS) / ratio
    return max(int(apart[apart + 1 / ratio > min(touches)].min(initial=len(words))), 1)


def probe(made: Compiled, bench: Bench) -> tuple[list[Ramp], list[Ringing]]:
    ramps: list[Ramp] = []
    ringings: list[Ringing] = []
    for number, output in enumerate(_outputs(made)):
        if output.transform or not output.filters:
            continue
        run: Run = bench.output
        if isinstance(made.design, SystemDesign):
            run = OneOutput(bench.output, made.design, number)
        factors = marginal.marginal_factors(Chain(tuple(stage.system for stage in output.filters)))
        samples = _SAMPLES // math.prod(stage.up for stage in output.filters) + 1
        if marginal.INTEGRATOR in factors:
            ramps.append(_ramp(run, output, number + 1, samples))
        if not any(stage.rate_change for stage in output.filters):
            angles = [marginal.angle(factor) for factor in factors if len(factor) == 3]
            ringings += _ringings(run, output, number + 1, angles) if angles else ()
    return ramps, ringings


def _ramp(run: Run, output: Output, number: int, samples: int) -> Ramp:
    exact = output.filtered(np.ones(samples))
    heard = run(np.ones(samples, np.int16))
    loud = np.flatnonzero(np.abs(exact) > _LOUDEST * FULL_SCALE)
    last = max(min(int(loud.min(initial=len(exact))), len(heard)) - 1, 0)
    # Well past the rail, by an input that would not get there without the integrator.
    level = int(np.clip(4 * FULL_SCALE / max(abs(exact[-1]), 1), FULL_SCALE / 16, FULL_SCALE - 1))
    pushes = np.repeat(np.array([level, -level], np.int16), samples)
    before, after = np.split(run(pushes).astype(np.int64), [len(exact)])
    at_rail = None
    if abs(before[-1]) >= FULL_SCALE - 2:
        moved = np.flatnonzero(np.abs(after - before[-1]) > 1)
        at_rail = int(moved.min(initial=len(after)))
    return Ramp(
        number, math.ceil((last + 1) / output.ratio), int(heard[last]), exact[last], at_rail
    )


def _ringings(run: Run, output: Output, number: int, angles: list[float]) -> Iterator[Ringing]:
    unit = output.filtered(np.eye(1, _SAMPLES)[0])
    words: Words = nearest_words(np.eye(1, _SAMPLES)[0] * _LOUDEST / np.abs(unit).max())
    heard = run(words)
    times = np.arange(3 * len(heard) // 4, len(heard))
    turns = np.exp(1j * np.outer(times, angles))
    basis = np.column_stack([turns.real, turns.imag, np.ones(len(times))])
    fits = np.linalg.lstsq(basis, np.column_stack([heard[times], unit[times] * words[0]]))[0]
    for index, radians in enumerate(angles):
        measured, exact = fits[index] - 1j * fits[index + len(angles)]
        if abs(exact) >= 1 and radians * len(times) > np.pi:
            change = complex(measured / exact)
            degrees = math.degrees(math.atan2(change.imag, change.real))
            yield Ringing(number, radians / math.tau, len(heard), degrees, 100 * (abs(change) - 1))
