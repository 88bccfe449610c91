"""Finds the cheapest code that is proved to keep --max-error and --no-dead-band.

Estimates put the candidates in order and rule out the hopeless. Only a proof accepts one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from codegen.analysis.bounds.estimate import Share
from codegen.analysis.bounds.proof import PATIENT, Bounds, prove
from codegen.analysis.bounds.reasons import UnprovedError
from codegen.filters import reasons
from codegen.filters.arrangements import UnsuitedError
from codegen.filters.choice import Choice
from codegen.filters.realisation import Realisation, Realiser
from codegen.filters.search import AS_GOOD_DB, SAFETY_DB, Found, Search
from codegen.notices import Notice, RefusalError
from codegen.options import Options

_MOST_OVER = 1.3  # by which an estimate may be too high
_MOST_BETTER = 0.6  # by which one estimate may be nearer its bound than the others were
_CYCLE_DOUBT = 3
_MOST_PROOFS = 48
_MOST_UNPROVED = 6
_BEST_GUESSES = 3


@dataclass(frozen=True)
class Guarantee:
    max_error: float | None
    no_dead_band: bool
    input_peak: float

    @classmethod
    def asked(cls, options: Options) -> Guarantee:
        return cls(options.max_error, options.no_dead_band, options.input_peak)

    def is_kept(self, bounds: Bounds) -> bool:
        if self.no_dead_band and not bounds.has_no_dead_band:
            return False
        error = math.inf if bounds.error_steps is None else bounds.error_steps
        return self.max_error is None or error <= self.max_error

    def used(self, bounds: Bounds) -> float:
        """How many times over the bounds use what is allowed."""
        if bounds.error_steps is None or bounds.constant_steps is None:
            return math.inf
        error = bounds.error_steps / (self.max_error or math.inf)
        return max(error, bounds.constant_steps if self.no_dead_band else 0)

    def estimated(self, share: Share) -> float:
        """The same for one node, by its estimate."""
        error = (share.rounding + self.input_peak * share.coefficients) / (
            self.max_error or math.inf
        )
        return max(error, (share.rounding + self.input_peak * share.constant) * self.no_dead_band)


class Offer(NamedTuple):
    """A choice for each stage in a row, with estimates."""

    cycles: float
    used: float
    choices: tuple[Choice, ...]


class Proved(NamedTuple):
    cycles: float
    bounds: Bounds
    stages: tuple[Realisation, ...]


def offers(search: Search, guarantee: Guarantee) -> list[Offer]:
    try:
        frontiers = search.frontiers(guarantee.estimated)
    except UnprovedError as failure:
        raise RefusalError(reasons.nothing_provable(str(failure.reason), ())) from None
    return [
        Offer(rung.cycles, rung.used, (replace(base, sections=rung.sections),))
        for base, rungs in frontiers
        for rung in rungs
    ]


def cheapest_proved(
    offered: Iterable[Offer],
    attempt: Callable[[tuple[Choice, ...]], Proved],
    guarantee: Guarantee,
    accepts: Callable[[Proved], bool],
) -> tuple[Proved | None, list[Proved]]:
    """The cheapest that keeps the guarantee and is accepted, and all that were tried."""
    ranked = sorted(offered, key=lambda offer: offer[:2])
    tried: dict[tuple[Choice, ...], Proved | None] = {}

    def tries(offer: Offer) -> Proved | None:
        if offer.choices not in tried:
            try:
                tried[offer.choices] = attempt(offer.choices)
            except UnsuitedError:
                tried[offer.choices] = None
        return tried[offer.choices]

    def best() -> Proved | None:
        kept = (p for p in tried.values() if p and guarantee.is_kept(p.bounds) and accepts(p))
        return min(kept, key=lambda p: (p.cycles, guarantee.used(p.bounds)), default=None)

    ratios: list[float] = []
    for offer in ranked:
        found = best()
        if found and offer.cycles > found.cycles + _CYCLE_DOUBT * len(offer.choices):
            break
        if len(tried) >= _MOST_PROOFS or (len(tried) >= _MOST_UNPROVED and not ratios):
            break
        # The more that have failed, the less an estimate is given the benefit of the doubt.
        doubt = _MOST_BETTER + len(tried) / _MOST_PROOFS
        expected = offer.used * max(1 / _MOST_OVER, doubt * min(ratios[-4:], default=0))
        if expected <= 1 and (proved := tries(offer)) and proved.bounds.error_steps is not None:
            ratios.append(guarantee.used(proved.bounds) / (offer.used or 1))
    if not best():
        # The last of each structure is its most exact.
        for structures in dict.fromkeys(_structures(offer) for offer in ranked):
            own = [offer for offer in ranked if _structures(offer) == structures]
            for offer in sorted(own, key=lambda offer: offer.used)[:_BEST_GUESSES]:
                tries(offer)
    return best(), [proved for proved in tried.values() if proved]


def _structures(offer: Offer) -> tuple[str, ...]:
    return tuple(choice.structure for choice in offer.choices)


def refusal(tried: Sequence[Proved], guarantee: Guarantee, options: Options) -> RefusalError:
    """For when none of `tried` would do."""
    if not tried:
        return RefusalError(
            reasons.nothing_provable("Quantised coefficients make it unstable.", ())
        )
    best = min(tried, key=lambda proved: (guarantee.used(proved.bounds), proved.cycles))
    bounds, flags = best.bounds, options.noisy_flags
    if bounds.error_steps is None or bounds.constant_steps is None:
        unsafe = [f"--{key}" for key in ("scaling", "overflow") if key in options.given]
        return RefusalError(reasons.nothing_provable(str(bounds.reason), (*unsafe, *flags)))
    if guarantee.is_kept(bounds):
        return RefusalError(reasons.guarantee_too_noisy())
    cycles = round(best.cycles, 1)
    if guarantee.max_error is not None and bounds.error_steps > guarantee.max_error:
        notice = reasons.error_out_of_reach(guarantee.max_error, bounds.error_steps, cycles, flags)
        return RefusalError(notice)
    return RefusalError(reasons.dead_band_remains(bounds.constant_steps, cycles, flags))


def why(guarantee: Guarantee, extra_cycles: float | None) -> Notice:
    return reasons.fewest_proved(guarantee.max_error, guarantee.no_dead_band, extra_cycles)


def snr_floor(options: Options, usual_db: float, target_db: float | None) -> float:
    """What code with a guarantee must reach, given what the options would get without one."""
    if options.min_snr == "max" or target_db is None:
        return usual_db - AS_GOOD_DB
    return min(usual_db, target_db + SAFETY_DB)


def without_guarantee(options: Options) -> Options | None:
    """The options of the usual search, if its SNR still counts. A stated error replaces it."""
    if options.max_error is not None and options.min_snr is None:
        return None
    return options.changed(max_error=None, no_dead_band=None, cycle_budget=None)


def search_guaranteed(realiser: Realiser, options: Options) -> Found:
    guarantee, design = Guarantee.asked(options), realiser.design

    def proved(found: Realisation) -> Proved:
        bounds = prove((found.fixed,), (design,), options.input_peak, PATIENT)
        return Proved(found.cycles, bounds, (found,))

    usual, floor, budget = None, -math.inf, options.cycle_budget or math.inf
    if plain := without_guarantee(options):
        usual = Search(realiser, plain).run()
        floor = snr_floor(options, usual.realisation.noise.snr_db, usual.target_db)
    if usual and guarantee.is_kept((same := proved(usual.realisation)).bounds):
        found: Proved | None = same
        tried = [same]
    else:
        found, tried = cheapest_proved(
            offers(Search(realiser, options), guarantee),
            lambda choices: proved(realiser.realise(choices[0])),
            guarantee,
            lambda one: one.stages[0].noise.snr_db >= floor,
        )
    if found is None:
        raise refusal(tried, guarantee, options)
    if found.cycles > budget:
        raise RefusalError(reasons.guarantee_needs_more_cycles(budget, found.cycles))
    if usual is None:
        return Found(found.stages[0], None, why(guarantee, None))
    extra = found.cycles - usual.realisation.cycles
    return Found(found.stages[0], usual.target_db, why(guarantee, extra))
