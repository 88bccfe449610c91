"""Experiments that need only a program's input and output, so they suit anyone's code."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codegen.designs import Chain, Complexes, FilterDesign, Floats, Output, Rational, System
from dsp25.designs.frequencies import lowest_radians, poles, wants_log_axis
from dsp25.measure.accuracy import nearest_words
from dsp25.measure.reference import Reference
from dsp25.signals import Words
from simulator.qformat import FULL_SCALE

Run = Callable[[Words], Words]
Kind = Literal["zero-input", "overflow"]

MAX_SETTLING_SAMPLES = 300_000
_SEARCH_SAMPLES = 600_000
_WATCHED_SAMPLES = 2048
_DECAY = 2.0**-26  # takes an overloaded output to well under one step
_LEAST_OVERFLOW_STEPS = 256
_OFFSETS = (3, 1000, -8000, -37, 12345, -1)  # in steps
_A_STEP = 0.99  # less what the exact filter has still to settle
_TONES = 72
_IMPULSE_SAMPLES = 16_384
_IMPULSE_LEFT_OUT = 1e-5  # of its energy


def settling_samples(design: FilterDesign, quantised: System | None = None) -> int | None:
    """Input samples after which a linear filter is silent; None if that takes too long."""
    systems = [design.system] if quantised is None else [design.system, quantised]
    radius = max(np.abs(poles(system)).max(initial=0) for system in systems)
    if radius >= 1:
        return None
    decay = math.log(_DECAY) / math.log(radius) if radius else 0
    samples = math.ceil((decay + 2 * _memory(design.system)) / design.up) + 16
    return samples if samples <= MAX_SETTLING_SAMPLES else None


def _memory(system: System) -> int:
    if isinstance(system, Rational):
        return max(len(system.b), len(system.a))
    if isinstance(system, Chain):
        return sum(map(_memory, system.stages))
    return max(_memory(part) for _, part in system.branches)


class Burst(NamedTuple):
    shape: Literal["square", "noise", "step", "offset"]
    level: float


@dataclass(frozen=True)
class LimitCycle:
    """An output that goes on after the input has stopped."""

    kind: Kind
    amplitude_steps: int
    period: int | None  # in output samples: 1 is a constant, None is longer than was watched
    after: Burst


@dataclass(frozen=True)
class Stuck:
    """An output that never comes within a step of its exact value. All are in steps."""

    input: int
    after: int  # the input before this one
    output: int  # the nearest that it comes
    exact: float

    @property
    def error(self) -> float:
        return abs(self.output - self.exact)


@dataclass(frozen=True)
class LimitCycleSearch:
    """With no trials, the filter decays too slowly to search. The lists are largest first."""

    trials: int
    found: tuple[LimitCycle, ...] = ()
    stuck: tuple[Stuck, ...] | None = None  # None if it was not looked for


def search_limit_cycles(
    run: Run,
    filters: Sequence[FilterDesign],
    settling: int | None,
    safe_peak: float,
    quantised: Sequence[FilterDesign] = (),
) -> LimitCycleSearch:
    """Excite filters in series, under `safe_peak` and at full scale, then give silence.

    Knowing the `quantised` filters, it can also tell an output that sticks from a gain error.
    """
    if settling is None:
        return LimitCycleSearch(0)
    length, ratio = min(settling, 20_000), Output(tuple(filters)).ratio
    resonance = _resonance(filters)
    silence = np.zeros(settling + math.ceil(_WATCHED_SAMPLES / ratio), np.int16)
    each = max(2, _SEARCH_SAMPLES // (2 * (length + len(silence))))
    top = max(1, int(safe_peak * FULL_SCALE) - 1)
    offsets = list(dict.fromkeys(int(np.clip(level, -top, top)) for level in _OFFSETS))[: each + 1]
    quiet = [(Burst("offset", level / FULL_SCALE), silence + level) for level in offsets]
    quiet += list(_bursts(resonance, length, safe_peak * np.array([0.5, 0.03, 0.2])))[:each]
    # These come last, because an overflow oscillation would carry on into later trials.
    bursts = quiet + list(_bursts(resonance, length, np.ones(3)))[:each]
    words = np.concatenate([part for _, burst in bursts for part in (burst, silence)])
    output = run(words)

    starts = np.cumsum([len(burst) + len(silence) for _, burst in bursts])
    ends = starts * ratio.numerator // ratio.denominator
    tails = [output[end - _WATCHED_SAMPLES : end].astype(np.int64) for end in ends]
    amplitudes = [int(np.abs(tail).max(initial=0)) for tail in tails]
    # Rounding leaves much the same whatever came before. Far more, after overload, is overflow.
    overflow_from = max(_LEAST_OVERFLOW_STEPS, 8 * max(amplitudes[: len(quiet)]))

    largest: dict[tuple[str, int | None], LimitCycle] = {}
    for index in np.argsort(np.negative(amplitudes), kind="stable"):
        if amplitude := amplitudes[index]:
            kind: Kind = "overflow" if amplitude >= overflow_from else "zero-input"
            cycle = LimitCycle(kind, amplitude, _period(tails[index]), bursts[index][0])
            largest.setdefault((kind, cycle.period), cycle)
    held = words[: 2 * len(offsets) * len(silence)].reshape(-1, len(silence))
    stuck = _stuck(held, output, filters, quantised) if quantised else None
    return LimitCycleSearch(len(bursts), tuple(largest.values()), stuck)


def _stuck(
    held: Words, output: Words, filters: Sequence[FilterDesign], quantised: Sequence[FilterDesign]
) -> tuple[Stuck, ...]:
    """`held` has a row for each constant input, and the first that was run."""
    signal = held.ravel().astype(np.float64)
    exact, linear = (Output(tuple(own)).filtered(signal) for own in (filters, quantised))
    found = []
    for index, row in enumerate(held):
        end = len(exact) * (index + 1) // len(held) - 1
        tail = slice(end - _WATCHED_SAMPLES // 2, end)
        errors = np.abs(output[tail] - exact[tail])
        if min(errors.min(), np.abs(output[tail] - linear[tail]).min()) >= _A_STEP:
            at, before = tail.start + int(errors.argmin()), int(held[index - 1, 0]) * bool(index)
            found.append(Stuck(int(row[0]), before, int(output[at]), round(exact[at], 2) + 0.0))
    return tuple(sorted(found, key=lambda stuck: -stuck.error))


def _resonance(filters: Sequence[FilterDesign]) -> float:
    """The frequency of the pole that rings longest, in radians an input sample."""
    rate, found = 1.0, []
    for stage in filters:
        rate *= stage.up
        found += [(abs(p) ** rate, abs(np.angle(p)) * rate) for p in poles(stage.system)]
        rate /= stage.down
    return float(max(found)[1]) if found else 0.5


def _bursts(resonance: float, length: int, levels: Floats) -> Iterator[tuple[Burst, Words]]:
    """The most telling come first, as a slow filter has time for only a few."""
    random = np.random.default_rng(25)
    for level, sign in zip(levels, (1, -1, 1), strict=True):
        n = np.arange(length + random.integers(16))
        square = np.sign(np.cos(resonance * n + random.uniform(0, 2 * np.pi)))
        yield Burst("square", level), nearest_words(level * square)
        yield Burst("noise", level), nearest_words(level * random.choice([-1.0, 1.0], len(n)))
        yield Burst("step", level), nearest_words(np.full(len(n), sign * level))


def largest_gain(design: FilterDesign, settling: int) -> float:
    """The most that the output can be for an input of 1: the L1 norm of the impulse response."""
    impulse = np.zeros(settling * design.up)
    impulse[0] = 1
    return float(np.abs(design.system.filter(impulse)).sum())


def _period(tail: NDArray[np.int64]) -> int | None:
    candidates = np.flatnonzero(tail[1 : len(tail) // 2] == tail[0]) + 1
    return next((int(n) for n in candidates if np.array_equal(tail[n:], tail[:-n])), None)


class MeasuredResponse(NamedTuple):
    radians: Floats
    response: Complexes

    def without(self, gain: float, delay: float) -> "MeasuredResponse":
        """`delay` is in samples at the rate of the filter."""
        return self._replace(response=self.response * np.exp(1j * self.radians * delay) / gain)


def measure_response(
    run: Run, design: FilterDesign, settling: int | None, peak: float = 1.0
) -> MeasuredResponse | None:
    """Play many tones at once, each a whole number of cycles long, and read off each one's gain."""
    if settling is None:
        return None
    if wants_log_axis(design):
        lowest = min(lowest_radians(design) * design.up, 0.1)
        period = design.down * math.ceil(max(8192, 2 * np.pi / lowest) / design.down)
        bins = np.geomspace(lowest * period / (2 * np.pi), 0.49 * period, _TONES)
    else:
        period = design.down * math.ceil(8192 / design.down)
        count = max(_TONES // design.up, 4)
        # Uneven spacing keeps the tones apart when a decimator folds them.
        bins = (np.arange(count) + 0.5) * (period / 2 - count) / count + np.arange(count) ** 2 % 13
    tones = np.zeros(period // 2 + 1, np.complex128)
    tones[np.maximum(np.rint(bins).astype(int), 1)] = np.exp(
        2j * np.pi * np.random.default_rng(25).random(len(bins))
    )
    wave = np.fft.irfft(tones, period)
    repeats = math.ceil(settling / period) + 1
    loudest = np.abs(design.reference(np.tile(wave, repeats))).max()
    words = nearest_words(wave * min(0.25 * peak / np.abs(wave).max(), 0.5 / max(loudest, 1e-30)))

    out_period = period * design.up // design.down
    output = run(np.tile(words, repeats))[(repeats - 1) * out_period :][:out_period]
    if len(output) < out_period or not words.any():
        return None
    played = np.flatnonzero(tones)
    images = np.add.outer(period * np.arange(design.up), [*played, *(period - played)]).ravel()
    alone = np.bincount(images % out_period)[images % out_period] == 1
    kept = np.sort(images[alone & (images < period * design.up / 2)])
    gains = design.down * np.fft.fft(output)[kept % out_period] / np.fft.fft(words)[kept % period]
    return MeasuredResponse(2 * np.pi * kept / (period * design.up), gains)


def measure_impulse(
    run: Run, reference: Reference, settling: int | None, peak: float
) -> tuple[Floats, Floats]:
    """The exact and the measured response to a unit impulse.

    It is played as loud as `peak` and the output's range allow, and cut where it has died away.
    """
    unit = np.zeros(min(settling or 256, _IMPULSE_SAMPLES))
    unit[0] = 1
    loudest = np.abs(reference.gain * reference.function(unit)).max(initial=0)
    words = nearest_words(unit * max(min(peak, 0.9 / max(loudest, 0.9)), 1 / FULL_SCALE))
    output, exact, *_ = reference.match(words, run(words))
    left = np.cumsum(exact[::-1] ** 2)[::-1]
    length = np.count_nonzero(left > _IMPULSE_LEFT_OUT * left[:1].sum())
    shown = slice(length + length // 8 + 8)
    return exact[shown] * FULL_SCALE / words[0], output[shown] / words[0]
