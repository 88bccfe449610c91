"""Finds the realisation that the options ask for, and says why it is that one."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from codegen.analysis.delays import has_long_delay, is_running_sum, with_delays_whole
from codegen.analysis.factoring import MOST_FACTORED_ORDER, order, system_poles
from codegen.analysis.linear import settling_length
from codegen.analysis.marginal import is_marginal
from codegen.analysis.noise import DEFAULT_INPUT_POWER, DEFAULT_SAMPLES, decibels
from codegen.analysis.running import running_sum
from codegen.analysis.spectra import Grid
from codegen.designs import Bank, Lattice, Rational, System, is_written, leaves
from codegen.filters import reasons
from codegen.filters.arrangements import UnsuitedError
from codegen.filters.choice import Choice
from codegen.filters.frontier import Allowance, Estimate, frontiers
from codegen.filters.realisation import Realisation, Realiser
from codegen.notices import Notice, RefusalError
from codegen.options import WORD_BITS, Options
from codegen.polynomials import is_sparse
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

DEFAULT_SNR_DB = 60.0
_UNDER_THE_LIMIT_DB = {None: 3.0, "single": 3.0, "double": 1.0}
SAFETY_DB = 0.4  # by which a measurement, beyond its own scatter, should clear the target
AS_GOOD_DB = 0.1
_LADDER_STEP_DB = 3.0
_LOUDEST_OUTPUT_POWER = 0.25**2  # noise that seldom clips
_BAND_SLACK_DB = 0.04
_MOST_PARALLEL_ORDER = 20
_SNR_DOUBT_DB = 0.3  # how far estimates can be out
_CYCLE_DOUBT = 3
_MOST_LOOKS = 16
_SLOW_TO_CHECK = 60_000  # samples of impulse response
_MOST_DIRECT_ORDER = 6
_FEWEST_RUNNING_TAPS = 8
_MOST_RIVAL_TAPS = 128  # for each sample; a running sum always beats more
Test = Callable[[Realisation], bool]


@dataclass(frozen=True)
class Found:
    realisation: Realisation
    target_db: float | None
    reason: Notice
    shortfall: Notice | None = None  # of the default target; any other is refused


def _cost(realisation: Realisation) -> tuple[float, float]:
    return realisation.cycles, -_snr(realisation)


def _snr(realisation: Realisation) -> float:
    return realisation.noise.snr_db


class _Ladder:
    """One structure's mixtures, from the cheapest to the best, realised only when looked at."""

    def __init__(
        self, realiser: Realiser, base: Choice, rungs: list[Estimate], signal_power: float
    ) -> None:
        self._realiser, self._base, self._signal_power = realiser, base, signal_power
        self._rungs = rungs
        self._realised: dict[int, Realisation | None] = {}
        self.refusal: UnsuitedError | None = None

    def _rung(self, index: int) -> Realisation | None:
        if index not in self._realised:
            try:
                choice = replace(self._base, sections=self._rungs[index].sections)
                self._realised[index] = self._realiser.realise(choice)
            except UnsuitedError as error:
                self._realised[index], self.refusal = None, error
        return self._realised[index]

    def _estimated_reaching(self, snr_db: float) -> int:
        snrs = [decibels(self._signal_power, rung.noise) for rung in self._rungs]
        return bisect_left(snrs, snr_db)

    def cheapest(self, snr_db: float, accepts: Test, under: float) -> Realisation | None:
        """The acceptable rung with the fewest cycles, looking up from just short of `snr_db`."""
        last = len(self._rungs) - 1
        index = min(last, max(0, self._estimated_reaching(snr_db - _SNR_DOUBT_DB)))
        best: Realisation | None = None
        for look in range(_MOST_LOOKS):
            if self._rungs[index].cycles > under + _CYCLE_DOUBT:
                break
            found = self._rung(index)
            if found and accepts(found) and _cost(found) < (_cost(best) if best else (math.inf,)):
                best, under = found, min(under, found.cycles - 2)
            if index == last:
                break
            index = min(last, index + (1 if best else 1 << look // 3))
        return best

    def costing_about(self, cycles: int) -> list[Realisation]:
        """The rungs that may really cost this much, whatever their estimates say."""
        near = [i for i, r in enumerate(self._rungs) if abs(r.cycles - cycles) <= _CYCLE_DOUBT]
        return [found for index in near[-self._looks :] if (found := self._rung(index))]

    @cached_property
    def _looks(self) -> int:
        cheapest = replace(self._base, sections=self._rungs[0].sections)
        graph = self._realiser.ideal(cheapest).built.graph
        return _MOST_LOOKS if settling_length(graph) < _SLOW_TO_CHECK else 3

    def best_within(self, budget: float) -> Realisation | None:
        # Estimates can be a few cycles out, so look at the rungs on both sides of the budget.
        end = max(1, bisect_left([rung.cycles for rung in self._rungs], budget + _CYCLE_DOUBT))
        tried = (self._rung(index) for index in reversed(range(end)))
        fitting = (r for r in islice(tried, self._looks) if r is not None and r.cycles <= budget)
        found = list(islice(fitting, 2))
        return max(found, key=_snr, default=None)


class Search:
    def __init__(self, realiser: Realiser, options: Options) -> None:
        design = realiser.design
        self._design, self._options = design, options
        self._realiser = realiser
        span = sum(len(s.b) + len(s.a) * is_sparse(s.a) for s in leaves(design.system))
        grid = Grid(span, system_poles(design.system))
        self._signal_power = grid.power(grid.response(design.system))
        self._signal_power *= DEFAULT_INPUT_POWER / design.up
        self._ladders: list[_Ladder] = []

    def run(self) -> Found:
        options = self._options
        self._ladders = self._build_ladders()
        budget = math.inf if options.cycle_budget is None else options.cycle_budget
        if is_marginal(self._design.system):
            return replace(self._for_best(budget), reason=reasons.keeps_poles(budget))
        self._widen_if_tight(budget)
        if isinstance(options.min_snr, int | float):
            return self._for_stated_target(float(options.min_snr), budget)
        if options.min_snr == "max" or options.cycle_budget is not None:
            return self._for_best(budget)
        found = self._for_default_target()
        is_exact_cic = self._structures == ["running-sum"] and self._design.rate_change
        if is_exact_cic and not options.structure:
            return replace(found, reason=reasons.exact_cic())
        return found

    def ladder(self) -> list[Realisation]:
        """From the cheapest to the best, a few decibels apart, for a system to choose among."""
        self._ladders = self._build_ladders()
        best = self._any(self._best(math.inf))
        test = _keeps_specification if _keeps_specification(best) else bool
        rungs: list[Realisation] = []
        floor = -math.inf
        while floor < _snr(best) and (found := self._cheapest(floor, best.cycles - 1, test)):
            rungs.append(found)
            floor = max(_snr(found), 0) + _LADDER_STEP_DB
        return [*rungs, best]

    def _widen_if_tight(self, budget: float) -> None:
        if math.isfinite(budget) and order(self._design.system):
            within = self._best(budget)
            if within is None or _snr(within) < reasons.USELESS_DB:
                # Giving up the last state's headroom saves the cycles of a separate output.
                self._ladders += self._build_ladders(clip_last_state=True)

    @cached_property
    def _structures(self) -> list[str]:
        if self._options.structure:
            return [self._options.structure]
        design = self._design
        if is_written(design.system):
            return ["lattice" if isinstance(design.system, Lattice) else "as-written"]
        if is_marginal(design.system):
            return ["integrating"]
        options = self._options
        is_textbook = (
            options.short_words or options.round_products or options.overflow == "saturate-each"
        )
        sections = leaves(with_delays_whole(design.system)) if _is_long(design.system) else []
        if any(is_running_sum(section) for section in sections) and not is_textbook:
            return ["running-sum", *self._general_structures() * self._taps_may_serve(sections)]
        if any(is_sparse(section.a) for section in sections):
            return ["sparse"]
        is_echo = any(map(has_long_delay, sections)) and design.up == design.down == 1
        return ["sparse"] * is_echo + self._general_structures()

    def _taps_may_serve(self, sections: list[Rational]) -> bool:
        """A CIC filter is exact unless a goal says what else would do."""
        design, options = self._design, self._options
        if any(is_sparse(section.a) for section in sections):
            return False
        rate = design.up * design.down
        ways = [way for s in sections if len(s.a) == 1 and (way := running_sum(s.b))]
        is_cic = rate > 1 and any(way.integrators > 1 for way in ways)
        has_goal = options.cycle_budget or options.max_error or isinstance(options.min_snr, float)
        if is_cic and not has_goal and not all((w.gain * FULL_SCALE).is_integer() for w in ways):
            return False
        # In a chain, only taps can take the low word that a tight bound may need.
        most = _MOST_RIVAL_TAPS * rate * (8 if options.max_error else 1)
        return sum(len(section.b) for section in sections) <= most

    def _general_structures(self) -> list[str]:
        design = self._design
        poles = order(design.system)
        if not poles:
            return ["direct" if design.up == design.down == 1 else "polyphase"]
        is_comb = (
            isinstance(design.system, Rational) and 2 * np.count_nonzero(design.system.a) < poles
        )
        if is_comb or max(len(leaf.a) for leaf in leaves(design.system)) > MOST_FACTORED_ORDER + 1:
            return ["direct"]
        structures = ["cascade"]
        as_one = isinstance(design.system, Rational) or poles <= _MOST_DIRECT_ORDER
        # Above order 2, a direct form that overflows can oscillate even though it saturates.
        cannot_overflow = self._options.scaling == "l1" and self._options.input_peak == 1
        if poles > 2 and as_one and cannot_overflow:
            structures.append("direct")
        if 2 < poles <= _MOST_PARALLEL_ORDER and not isinstance(design.system, Bank):
            structures.append("parallel")
        return structures

    def _overflow_modes(self) -> list[str]:
        options = self._options
        if options.overflow:
            return [options.overflow]
        # Whoever asks for truncation wants the textbook's FIR loop, which has no guard bits.
        wants_textbook = options.rounding == "truncate" and not order(self._design.system)
        return ["saturate", "saturate-each"] if wants_textbook else ["saturate"]

    def _build_ladders(self, *, clip_last_state: bool = False) -> list[_Ladder]:
        found = self.frontiers(clip_last_state=clip_last_state)
        return [_Ladder(self._realiser, *frontier, self._signal_power) for frontier in found]

    def frontiers(
        self, allowance: Allowance | None = None, *, clip_last_state: bool = False
    ) -> list[tuple[Choice, list[Estimate]]]:
        """The mixtures of every structure that suits, each with the choice that they complete."""
        options = self._options
        ladders: list[tuple[Choice, list[Estimate]]] = []
        refusals = []
        for structure in self._structures:
            for overflow in self._overflow_modes():
                base = Choice.starting_from(
                    options,
                    structure=structure,
                    overflow=overflow,
                    keep_order=options.keep_order or options.scaling == "none",
                    clip_last_state=clip_last_state,
                    real_branches=options.structure == "parallel",
                    output_rounding=options.rounding or "round",
                )
                try:
                    found = frontiers(self._realiser, base, options, allowance)
                    ladders += [(base, rungs) for rungs in found]
                except UnsuitedError as error:
                    refusals.append(error)
        if not ladders:
            raise self._unsuited(refusals[0])
        return ladders

    def _unsuited(self, error: UnsuitedError | None) -> RefusalError:
        options = self._options
        remedy = "Lower the design's gain or its order."
        if options.short_words:
            other = "" if is_marginal(self._design.system) else ", or try --structure coupled"
            remedy = f"Use longer words{other}."
        elif options.structure:
            remedy = "Leave out --structure to have one chosen."
        elif is_written(self._design.system):
            remedy = "--structure cascade makes the same response in another way."
        elif options.precision or options.scaling == "none":
            remedy = "Leave out --precision and --scaling."
        return RefusalError(reasons.unsuited(self._structures[0], str(error), remedy))

    def _cheapest(self, snr_db: float, budget: float, also: Test = bool) -> Realisation | None:
        best: Realisation | None = None
        for ladder in self._ladders:
            under = min(budget, best.cycles) if best else budget
            found = ladder.cheapest(snr_db, lambda r: _snr(r) >= snr_db and also(r), under)
            if found and found.cycles <= budget and (not best or _cost(found) < _cost(best)):
                best = found
        if best is None:
            return None
        rivals = (r for ladder in self._ladders for r in ladder.costing_about(best.cycles))
        return min([best, *(r for r in rivals if _snr(r) >= snr_db and also(r))], key=_cost)

    def _reaching(self, snr_db: float, budget: float) -> Realisation | None:
        """The cheapest that reaches the SNR and, if any can, still meets the specification."""

        def is_safe(found: Realisation) -> bool:
            margin = SAFETY_DB + 2.5 * found.scatter_db(DEFAULT_SAMPLES) + found.doubt_db
            return _snr(found) >= snr_db + margin

        def is_sound(found: Realisation) -> bool:
            return is_safe(found) and _keeps_specification(found)

        safely = self._cheapest(snr_db, budget, is_safe)
        if safely and not is_sound(safely):
            safely = self._cheapest(snr_db, budget, is_sound) or safely
        if safely:
            return safely
        best = self._best(budget)
        return best if best and _snr(best) >= snr_db else None

    def _best(self, budget: float) -> Realisation | None:
        """The highest SNR within the budget, at no more cycles than it needs."""
        found = [r for ladder in self._ladders if (r := ladder.best_within(budget))]
        if not found:
            return None
        best = max(found, key=_snr)
        return self._cheapest(_snr(best) - AS_GOOD_DB, best.cycles) or best

    def _any(self, found: Realisation | None) -> Realisation:
        if found is None:
            raise self._unsuited(self._ladders[0].refusal)
        return found

    def _for_stated_target(self, target: float, budget: float) -> Found:
        if math.isfinite(budget):
            best = self._best(budget)
            if best and _snr(best) >= target:
                return Found(best, target, reasons.highest_snr(budget))
        elif found := self._reaching(target, budget):
            return Found(found, target, self._fewest(found, target))
        if found := self._reaching(target, math.inf):
            within = self._best(budget)
            within_db = _snr(within) if within else None
            raise RefusalError(
                reasons.snr_needs_more_cycles(target, budget, found.cycles, within_db)
            )
        best = self._any(self._best(math.inf))
        limit, flags = best.noise.limit_snr_db, self._options.noisy_flags
        raise RefusalError(reasons.snr_out_of_reach(target, _snr(best), best.cycles, limit, flags))

    def _fewest(self, found: Realisation, target: float, input_lower_db: float = 0) -> Notice:
        specified = bool(self._design.specification) and _keeps_specification(found)
        return reasons.fewest_cycles(target, specified, input_lower_db)

    def _for_best(self, budget: float) -> Found:
        if best := self._best(budget):
            return Found(best, None, reasons.highest_snr(budget))
        fastest = self._any(self._cheapest(-math.inf, math.inf))
        raise RefusalError(reasons.nothing_fits(budget, fastest.cycles, _snr(fastest)))

    def _for_default_target(self) -> Found:
        options = self._options
        target, backing_off = default_target(self._signal_power, options)
        if backing_off and (found := self._reaching(target + backing_off, math.inf)):
            return Found(found, target, self._fewest(found, round(target, 1), backing_off))
        if found := self._reaching(target, math.inf):
            return Found(found, target, self._fewest(found, round(target, 1)))
        best = self._any(self._best(math.inf))
        shortfall = reasons.default_target_missed(_snr(best), target, options.noisy_flags)
        return Found(best, target, reasons.highest_snr(math.inf), shortfall)


def _is_long(system: System) -> bool:
    """Whether it could have a comb or a running sum that is worth looking for."""
    sections = leaves(system)
    taps = sum(len(section.b) for section in sections if len(section.a) == 1)
    return taps >= _FEWEST_RUNNING_TAPS or any(map(has_long_delay, sections))


def default_target(signal_power: float, options: Options) -> tuple[float, float]:
    """The SNR to aim for, and by how many decibels the default input must fall not to clip."""
    floor = ROUNDING_POWER * 4 ** (WORD_BITS - options.data_bits)
    target = decibels(signal_power, floor) - _UNDER_THE_LIMIT_DB[options.precision]
    if options.precision == "double":
        return target, 0.0
    # A high gain needs a quieter input than the default, and should be as clean with that.
    backing_off = decibels(signal_power, _LOUDEST_OUTPUT_POWER)
    return min(target, DEFAULT_SNR_DB), backing_off if backing_off >= 0.1 else 0.0


def _keeps_specification(realisation: Realisation) -> bool:
    """Whether the quantised response is inside each band's limits, or as near as the design's."""
    design = realisation.design
    spectra = realisation.spectra
    for band in design.specification:
        low, high = (
            2 * np.pi * np.array([band.low_hz, band.high_hz]) / ((design.fs or 1) * design.up)
        )
        grid = spectra.grid.radians
        radians = np.append(np.linspace(low, high, 2048), grid[(grid > low) & (grid < high)])
        ideal, actual = (
            20 * np.log10(np.abs(system.response(radians)) + 1e-20)
            for system in (design.system, realisation.quantised)
        )
        top = math.inf if band.max_db is None else max(band.max_db, ideal.max())
        bottom = -math.inf if band.min_db is None else min(band.min_db, ideal.min())
        if actual.max() > top + _BAND_SLACK_DB or actual.min() < bottom - _BAND_SLACK_DB:
            return False
    return True
