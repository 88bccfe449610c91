"""Finds the realisation that a request asks for, and says why it is that one."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from codegen.analysis.factoring import order, system_poles
from codegen.analysis.linear import settling_length
from codegen.analysis.noise import DEFAULT_INPUT_POWER, DEFAULT_SAMPLES, decibels
from codegen.analysis.spectra import Grid
from codegen.designs import Bank, FilterDesign, Rational, leaves
from codegen.filters.arrangements import MOST_FACTORED_ORDER, UnsuitedError
from codegen.filters.choice import Choice
from codegen.filters.frontier import Estimate, frontiers
from codegen.filters.realisation import Realisation, Realiser
from codegen.request import WORD_BITS, Request
from simulator.errors import Dsp25Error
from simulator.qformat import ROUNDING_POWER

DEFAULT_SNR_DB = 60.0
_UNDER_THE_LIMIT_DB = {None: 3.0, "single": 3.0, "double": 1.0}
_SAFETY_DB = 0.4  # by which a measurement, beyond its own scatter, should clear the target
_AS_GOOD_DB = 0.1
_USELESS_DB = 10.0
_LOUDEST_OUTPUT_POWER = 0.25**2  # noise that seldom clips
_BAND_SLACK_DB = 0.04
_MOST_PARALLEL_ORDER = 20
_SNR_DOUBT_DB = 0.3  # how far estimates can be out
_CYCLE_DOUBT = 3
_MOST_LOOKS = 16
_SLOW_TO_CHECK = 60_000  # samples of impulse response
_MOST_DIRECT_ORDER = 6
_CYCLES_PER_BIQUAD, _CYCLES_AROUND_BIQUADS, _CYCLES_AROUND_TAPS = 16, 12, 20
_LONGEST_FAST_FIR = 256
Test = Callable[[Realisation], bool]


@dataclass(frozen=True)
class Found:
    realisation: Realisation
    target_db: float | None
    reason: str
    shortfall: str = ""  # why the target is missed
    refused: bool = False  # the user asked for what is missed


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

    def best_within(self, budget: float) -> Realisation | None:
        # Estimates can be a few cycles out, so look at the rungs on both sides of the budget.
        end = max(1, bisect_left([rung.cycles for rung in self._rungs], budget + _CYCLE_DOUBT))
        cheapest = replace(self._base, sections=self._rungs[0].sections)
        graph = self._realiser.ideal(cheapest).built.graph
        looks = _MOST_LOOKS if settling_length(graph) < _SLOW_TO_CHECK else 3
        tried = (self._rung(index) for index in reversed(range(end)))
        fitting = (r for r in islice(tried, looks) if r is not None and r.cycles <= budget)
        found = list(islice(fitting, 2))
        return max(found, key=_snr, default=None)


class Search:
    def __init__(self, design: FilterDesign, request: Request) -> None:
        self._design, self._request = design, request
        self._realiser = Realiser(design, request)
        span = sum(len(leaf.b) for leaf in leaves(design.system))
        grid = Grid(span, system_poles(design.system))
        self._signal_power = grid.power(grid.response(design.system))
        self._signal_power *= DEFAULT_INPUT_POWER / design.up
        self._ladders: list[_Ladder] = []

    def run(self) -> Found:
        request = self._request
        if request.choice is not None:
            saved = self._realiser.realise(request.choice)
            return Found(saved, None, "It is the saved realisation.")
        self._ladders = self._build_ladders()
        budget = math.inf if request.cycle_budget is None else request.cycle_budget
        self._widen_if_tight(budget)
        if isinstance(request.min_snr, int | float):
            return self._for_stated_target(float(request.min_snr), budget)
        if request.min_snr == "max" or request.cycle_budget is not None:
            return self._for_best(budget)
        return self._for_default_target()

    def _widen_if_tight(self, budget: float) -> None:
        if math.isfinite(budget) and order(self._design.system):
            within = self._best(budget)
            if within is None or _snr(within) < _USELESS_DB:
                # Giving up the last state's headroom saves the cycles of a separate output.
                self._ladders += self._build_ladders(clip_last_state=True)

    def _structures(self) -> list[str]:
        if self._request.structure:
            return [self._request.structure]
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
        cannot_overflow = self._request.scaling == "l1" and self._request.input_peak == 1
        if poles > 2 and as_one and cannot_overflow:
            structures.append("direct")
        if 2 < poles <= _MOST_PARALLEL_ORDER and not isinstance(design.system, Bank):
            structures.append("parallel")
        return structures

    def _overflow_modes(self) -> list[str]:
        request = self._request
        if request.overflow:
            return [request.overflow]
        # Whoever asks for truncation wants the textbook's FIR loop, which has no guard bits.
        wants_textbook = request.rounding == "truncate" and not order(self._design.system)
        return ["saturate", "saturate-each"] if wants_textbook else ["saturate"]

    def _build_ladders(self, *, clip_last_state: bool = False) -> list[_Ladder]:
        request = self._request
        ladders: list[_Ladder] = []
        refusals = []
        for structure in self._structures():
            for overflow in self._overflow_modes():
                base = Choice(
                    structure=structure,
                    sections=(),
                    keep_order=request.keep_order or request.scaling == "none",
                    scaling=request.scaling,
                    input_peak=request.input_peak,
                    power_of_two=request.power_of_two,
                    clip_last_state=clip_last_state,
                    output_rounding=request.rounding or "round",
                    round_products=request.round_products,
                    overflow=overflow,
                    coefficient_bits=request.coefficient_bits,
                    data_bits=request.data_bits,
                )
                try:
                    ladders += [
                        _Ladder(self._realiser, base, rungs, self._signal_power)
                        for rungs in frontiers(self._realiser, base)
                    ]
                except UnsuitedError as error:
                    refusals.append(error)
        if not ladders:
            raise self._unsuited(refusals[0])
        return ladders

    def _unsuited(self, error: UnsuitedError | None) -> Dsp25Error:
        request = self._request
        remedy = "Lower the design's gain or its order."
        if request.short_words:
            remedy = "Use longer words, or try --structure coupled."
        elif request.structure:
            remedy = "Leave out --structure to have one chosen."
        elif request.precision or request.scaling == "none":
            remedy = "Leave out --precision and --scaling."
        return Dsp25Error(
            f"The {self._structures()[0]} structure cannot realise this design: {error}. {remedy}"
        )

    def _cheapest(self, snr_db: float, budget: float, also: Test = bool) -> Realisation | None:
        best: Realisation | None = None
        for ladder in self._ladders:
            under = min(budget, best.cycles) if best else budget
            found = ladder.cheapest(snr_db, lambda r: _snr(r) >= snr_db and also(r), under)
            if found and found.cycles <= budget and (not best or _cost(found) < _cost(best)):
                best = found
        return best

    def _reaching(self, snr_db: float, budget: float) -> Realisation | None:
        """The cheapest that reaches the SNR and, if any can, still meets the specification."""

        def is_safe(found: Realisation) -> bool:
            margin = _SAFETY_DB + 2.5 * found.scatter_db(DEFAULT_SAMPLES) + found.doubt_db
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
        return self._cheapest(_snr(best) - _AS_GOOD_DB, best.cycles) or best

    def _any(self, found: Realisation | None) -> Realisation:
        if found is None:
            raise self._unsuited(self._ladders[0].refusal)
        return found

    def _for_stated_target(self, target: float, budget: float) -> Found:
        if math.isfinite(budget):
            best = self._best(budget)
            if best and _snr(best) >= target:
                return Found(best, target, f"It has the highest SNR within {budget} cycles.")
        elif found := self._reaching(target, budget):
            return Found(found, target, self._fewest(found, target))
        if found := self._reaching(target, math.inf):
            within = self._best(budget)
            shortfall = (
                f"{target:g} dB is out of reach within {budget} cycles a sample. It takes "
                f"{found.cycles}: use --cycle-budget {found.cycles}"
            ) + (f", or --min-snr {_floor(_snr(within))}." if within else ".")
            return Found(
                within or found, target, "It is the nearest to the request.", shortfall, True
            )
        best = self._any(self._best(math.inf))
        shortfall = (
            f"{target:g} dB is out of reach. The best is {_snr(best):.1f} dB, in {best.cycles} "
            f"cycles a sample, and a 16-bit output allows {best.noise.limit_snr_db:.1f} dB. "
            f"Use --min-snr {_floor(_snr(best))} or --min-snr max"
        ) + (f", or leave out {given}." if (given := self._constraints()) else ".")
        return Found(best, target, "It is the nearest to the request.", shortfall, True)

    def _fewest(self, found: Realisation, target: float) -> str:
        specified = self._design.specification and _keeps_specification(found)
        also = " and keep to the specification" if specified else ""
        return f"It has the fewest cycles that reach {target:g} dB{also}."

    def _constraints(self) -> str:
        request = self._request
        flags = {
            "--structure": request.structure,
            "--precision": request.precision == "single",
            "--rounding": request.rounding == "truncate",
            "--round-products": request.round_products,
            "--coefficient-bits": request.coefficient_bits < WORD_BITS,
            "--data-bits": request.data_bits < WORD_BITS,
        }
        return " and ".join(flag for flag, is_given in flags.items() if is_given)

    def _for_best(self, budget: float) -> Found:
        if best := self._best(budget):
            limit = f" within {budget} cycles" if math.isfinite(budget) else ""
            return Found(best, None, f"It has the highest SNR{limit}.")
        fastest = self._any(self._cheapest(-math.inf, math.inf))
        shortfall = (
            f"Nothing fits in {budget} cycles a sample. The fastest takes {fastest.cycles} and "
            f"gives {_snr(fastest):.1f} dB: use --cycle-budget {fastest.cycles}, or a lower order."
        )
        return Found(fastest, None, "It is the nearest to the request.", shortfall, True)

    def _for_default_target(self) -> Found:
        request = self._request
        floor = ROUNDING_POWER * 4 ** (WORD_BITS - request.data_bits)
        target = decibels(self._signal_power, floor) - _UNDER_THE_LIMIT_DB[request.precision]
        if request.precision != "double":
            target = min(target, DEFAULT_SNR_DB)
        budget = self._single_precision_budget()
        excuse = ""
        self._widen_if_tight(budget)
        if math.isfinite(budget) and not self._best(budget):
            budget, excuse = math.inf, f" The usual {budget} cycles are too few to be safe here."
        # A high gain needs a quieter input than the default, and should be as clean with that.
        backing_off = decibels(self._signal_power, _LOUDEST_OUTPUT_POWER)
        raises = backing_off >= 0.1 and request.precision != "double"
        if raises and (found := self._reaching(target + backing_off, budget)):
            quieter = f" That is with the input {backing_off:.1f} dB lower, so as not to clip."
            return Found(found, target, self._fewest(found, target) + quieter + excuse)
        if found := self._reaching(target, budget):
            return Found(found, target, self._fewest(found, round(target, 1)) + excuse)
        best = self._any(self._best(budget))
        limit = f" within the {budget} cycles of plain single precision" * math.isfinite(budget)
        verdict = f"short of the default target of {target:.1f} dB"
        if _snr(best) < _USELESS_DB:
            verdict = "too low for the filter to work"
        shortfall = f"The predicted SNR is {_snr(best):.1f} dB, {verdict}."
        if given := self._constraints():
            shortfall += f" For more, leave out {given}."
        if math.isfinite(budget):
            shortfall += f" With --min-snr, single precision may take more than {budget} cycles."
        return Found(best, target, f"It has the highest SNR{limit}.{excuse}", shortfall)

    def _single_precision_budget(self) -> float:
        """Single precision, with no SNR asked for, is a request for the usual fast loop."""
        request, design = self._request, self._design
        if request.precision != "single" or request.output != "program":
            return math.inf
        sections = leaves(self._realiser.system(self._structures()[0], keep_order=True))
        if order(design.system):
            return _CYCLES_PER_BIQUAD * len(sections) + _CYCLES_AROUND_BIQUADS
        taps = sum(len(section.b) for section in sections)
        return taps + _CYCLES_AROUND_TAPS if taps <= _LONGEST_FAST_FIR else math.inf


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


def _floor(snr_db: float) -> str:
    return f"{math.floor(snr_db * 10) / 10:g}" if math.isfinite(snr_db) else "max"
