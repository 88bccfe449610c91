"""Splits a change of rate and its low-pass filter into the stages that take the fewest cycles.

One stage, the sharp one, has the low-pass's own edges. It lets through only what lies within the
stopband's edge of a multiple of its rate. So each other stage has only to stop those frequencies,
and can have a wide transition band and few taps.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import signal

from codegen.designs import FilterDesign, Floats, Rational
from dsp25.designs import bands
from dsp25.designs.methods import equiripple, fir
from dsp25.designs.methods.selective import Selective, deviation, ripple_of
from dsp25.designs.systems import from_ba
from dsp25.designs.table import Table
from simulator.errors import Dsp25Error

# What code for the C25 takes, roughly. A tap takes one cycle, or two if its word is off the chip.
_CYCLES_PER_OUTPUT = 12
_CYCLES_PER_INPUT = 6
_ON_CHIP_WORDS = 500
_WORDS_PER_SAMPLE = 10  # of code, which is unrolled over the whole period of the ratio
_PROGRAM_WORDS = 50_000

_LONGEST_EQUIRIPPLE = 700  # past this, finding the length takes seconds
_LONGEST_KAISER = 7000
_RECTANGULAR_DB = 21.0  # the least that a window gives
_PLANS_KEPT = 12
_PLANS_DESIGNED = 3
_USUAL_STAGES = 3
# Left for quantisation.
_RIPPLE_USED = 0.9
_SPARE_DB = 1.0


class _Stage(NamedTuple):
    rate: Fraction  # of its input
    up: int
    down: int
    passband: float
    stopband: float
    is_half_band: bool = False

    @property
    def high_rate(self) -> float:
        return float(self.rate) * self.up


_Plan = tuple[_Stage, ...]


def split(
    wanted: Selective, rate: Fraction, ratio: Fraction, *, most_ratio: int, kaiser: bool
) -> tuple[FilterDesign, ...]:
    """Stages that together meet the limits of `wanted`. Each has its share as its specification."""
    planner = _Planner(wanted, rate, ratio, most_ratio, kaiser)
    designed: list[tuple[float, tuple[FilterDesign, ...]]] = []
    for plan in planner.plans():
        with suppress(Dsp25Error):
            filters = tuple(planner.designed(stage, len(plan)) for stage in plan)
            designed.append((planner.cycles(plan, [len(_taps(f)) for f in filters]), filters))
        if len(designed) == _PLANS_DESIGNED:
            break
    if not designed:
        raise Dsp25Error(
            "no stages were found that meet these limits and fit in the chip's memory. Widen the "
            "transition band, ask for less attenuation, or choose a ratio with smaller factors."
        )
    return min(designed, key=lambda found: found[0])[1]


def described(stage: FilterDesign) -> str:
    taps = _taps(stage)
    is_half_band = len(taps) > 3 and not all(taps)
    return f"{stage.name} with {len(taps)} {'half-band ' * is_half_band}taps"


def _taps(stage: FilterDesign) -> tuple[float, ...]:
    assert isinstance(stage.system, Rational)
    return stage.system.b


def _divisors(number: int, most: int) -> list[int]:
    return [factor for factor in range(1, min(number, most) + 1) if number % factor == 0]


@dataclass
class _Planner:
    wanted: Selective
    rate: Fraction
    ratio: Fraction
    most_ratio: int
    kaiser: bool

    def __post_init__(self) -> None:
        self._rest = cache(self._cheapest_rest)
        self.designed = cache(self._designed)

    def plans(self) -> list[_Plan]:
        """By estimated cycles, fewest first."""
        plans = [plan for _, plan in self._rest(self.ratio, False)]
        priced = [(self.cycles(p, [self._length(s, len(p)) for s in p]), p) for p in plans]
        return [plan for cycles, plan in sorted(priced) if cycles < math.inf]

    def cycles(self, plan: _Plan, lengths: list[int]) -> float:
        """In a second."""
        total, room, words = 0.0, float(_ON_CHIP_WORDS), sum(lengths)
        period = self.ratio.denominator / float(self.rate)
        for length, stage in sorted(zip(lengths, plan, strict=True)):
            inputs, outputs = float(stage.rate), stage.high_rate / stage.down
            line = length / stage.up
            # A half-band decimator skips its zeros, but must still move the words under them.
            taps = line * ((0.5 if stage.up > 1 else 0.75) if stage.is_half_band else 1)
            taps *= 1 + max(0, line - room) / line
            room = max(0, room - line)
            total += outputs * (taps + _CYCLES_PER_OUTPUT) + inputs * _CYCLES_PER_INPUT
            words += round((inputs + outputs) * period * _WORDS_PER_SAMPLE)
        return total * (2 if words > _PROGRAM_WORDS else 1)

    def _cheapest_rest(self, left: Fraction, past_sharp: bool) -> list[tuple[float, _Plan]]:
        """The cheapest ways to make the part of the ratio that is `left`."""
        if left == 1:
            return [(0.0, ())] * past_sharp
        found = []
        for stage, is_sharp in self._next_stages(left, past_sharp):
            length = self._length(stage, _USUAL_STAGES)
            if length <= _LONGEST_KAISER:
                own = self.cycles((stage,), [length])
                rests = self._rest(left * stage.down / stage.up, past_sharp or is_sharp)
                found += [(own + cycles, (stage, *rest)) for cycles, rest in rests]
        return sorted(found, key=lambda priced: priced[0])[:_PLANS_KEPT]

    def _next_stages(self, left: Fraction, past_sharp: bool) -> Iterator[tuple[_Stage, bool]]:
        rate = self.rate * self.ratio / left
        flat, stop = self.wanted.passband[0], self.wanted.stopband[0]
        ups, downs = (_divisors(whole, self.most_ratio) for whole in left.as_integer_ratio())
        for up, down in product(ups, downs):
            half = float(rate) * up / 2
            edges = [(stop, True)] * (up * down > 1 and not past_sharp)
            if (up if past_sharp else down) > 1:
                edges.append((float(rate if past_sharp else rate * up / down) - stop, False))
            for edge, is_sharp in edges:
                if flat < edge < half:
                    yield _Stage(rate, up, down, flat, edge), is_sharp
                    if up * down == 2 and (mirrored := min(edge, half - flat)) > half / 2:
                        yield _Stage(rate, up, down, half - mirrored, mirrored, True), is_sharp

    def _share(self, stage: _Stage, count: int) -> Selective:
        """What one of `count` stages must meet for them all to meet the limits."""
        ripple, attenuation = self.wanted.limits("taps")
        peak = 1 + deviation(ripple)
        return replace(
            self.wanted,
            rate=stage.high_rate,
            stopband=[stage.stopband],
            ripple_db=ripple_of(peak ** (1 / count) - 1),
            attenuation_db=attenuation + 20 * math.log10(peak) * (count - 1) / count,
        )

    def _aim(self, stage: _Stage, count: int, *, kaiser: bool) -> Selective:
        share = self._share(stage, count)
        ripple, attenuation = share.limits("taps")
        if not kaiser:  # its stopband does not fall away, so the images' powers add up
            attenuation += 10 * math.log10(stage.up - (stage.down == 1))
        ripple, attenuation = ripple * _RIPPLE_USED, attenuation + _SPARE_DB
        if kaiser or stage.is_half_band:  # these have one error for both bands
            error = min(deviation(ripple), 10 ** (-attenuation / 20))
            ripple, attenuation = ripple_of(error), -20 * math.log10(error)
        return replace(share, ripple_db=ripple, attenuation_db=attenuation)

    def _method(self, stage: _Stage, count: int) -> tuple[int, bool]:
        """The estimated length, and whether that is by Kaiser's window."""
        width = (stage.stopband - stage.passband) / stage.high_rate
        depth = self._aim(stage, count, kaiser=True).limits("taps")[1]
        windowed = signal.kaiserord(max(depth, _RECTANGULAR_DB), 2 * width)[0]
        ripple, depth = self._aim(stage, count, kaiser=False).limits("taps")
        optimal = equiripple.estimated_taps(deviation(ripple), 10 ** (-depth / 20), width)
        kaiser = self.kaiser or optimal > min(windowed, _LONGEST_EQUIRIPPLE)
        return max(windowed if kaiser else optimal, stage.up, stage.down), kaiser

    def _length(self, stage: _Stage, count: int) -> int:
        return self._method(stage, count)[0]

    def _designed(self, stage: _Stage, count: int) -> FilterDesign:
        estimate, kaiser = self._method(stage, count)
        aim = self._aim(stage, count, kaiser=kaiser)
        if stage.is_half_band:
            taps = _half_band(stage, deviation(aim.limits("taps")[0]), estimate, kaiser=kaiser)
        else:
            taps = _low_pass(aim, estimate, kaiser=kaiser)
        level = 20 * math.log10(stage.up)
        limits = bands.shifted(fir.limits_of(self._share(stage, count)), level, level)
        design = FilterDesign(from_ba(taps * stage.up), float(stage.rate), stage.up, stage.down)
        return replace(design, specification=limits, name=design.rate_change)


def _low_pass(aim: Selective, estimate: int, *, kaiser: bool) -> Floats:
    if not kaiser:
        narrowest = min(aim.passband[0], aim.rate / 2 - aim.stopband[0])
        density = max(equiripple.GRID_DENSITY, math.ceil(4 * aim.rate / narrowest / estimate))
        with suppress(Dsp25Error, ValueError):
            return fir.shortest(Table({"grid_density": density}), aim, "equiripple")
    return fir.shortest(Table({}), aim, "kaiser")


def _half_band(stage: _Stage, error: float, estimate: int, *, kaiser: bool) -> Floats:
    """Every other tap is zero but for the centre, which is a half. The ripples are then equal."""
    rate = stage.high_rate
    for pairs in range(max(1, estimate // 5), estimate // 3 + 4):
        if kaiser:
            window = "kaiser", signal.kaiser_beta(-20 * math.log10(error))
            sides = signal.firwin(4 * pairs - 1, 0.5, window=window, scale=False)[::2]
        else:
            band = [0, 2 * stage.passband]
            density = math.ceil(equiripple.GRID_DENSITY * rate / 2 / band[1])
            sides = equiripple.equiripple(2 * pairs, band, [0.5], [1], rate, density=density)
        taps = np.zeros(4 * pairs - 1)
        taps[::2], taps[2 * pairs - 1] = sides, 0.5
        stopped = bands.gains_db(Rational(tuple(taps)), rate, stage.stopband, rate / 2)
        if stopped.max() <= 20 * math.log10(error):
            return taps
    raise Dsp25Error("no half-band filter meets these limits.")
