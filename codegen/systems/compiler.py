"""The system compiler's front door. Each output is compiled as it would be alone."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property

from codegen.analysis.factoring import order
from codegen.analysis.marginal import is_marginal
from codegen.designs import GoertzelDesign, Output, SystemDesign
from codegen.filters import reasons
from codegen.filters.block import FilterBlock
from codegen.filters.compiler import as_block, check_filter, compile_filter, restore_filter, suits
from codegen.filters.guarantee import Guarantee, Proved, snr_floor, why, without_guarantee
from codegen.filters.search import Found, default_target
from codegen.notices import Notice, RefusalError, error, note
from codegen.options import TRANSFORM_STRUCTURES, Options
from codegen.systems.block import Route, SystemBlock, place_of
from codegen.systems.choice import SystemChoice
from codegen.systems.guarantee import Prover
from codegen.systems.plans import Plan, Plans
from codegen.systems.scaling import output_scales, rescaled
from codegen.targets.profile import Profile
from codegen.transforms.block import TransformBlock, compile_transform
from simulator.errors import Dsp25Error

_SAFETY_DB = 1.0  # by which a prediction should clear the target, as few outputs may be measured
_AS_GOOD_DB = 0.1
_ESTIMATE_DOUBT_DB = 1.0


Cost = Callable[[SystemBlock], float]  # cycles for each input word, as linked


@note
def part_of_a_chain() -> str:
    return "It was chosen with the other stages, for the noise of the whole."


@error
def no_stage_takes(structure: str) -> str:
    return f"No stage of this design can be {structure}. Leave out --structure."


@error
def no_guarantee_through_transform() -> str:
    return "--max-error and --no-dead-band are for filters. Leave them out, or the transform."


@error
def refused(cause: str) -> str:
    return cause


def compile_system(
    design: SystemDesign, options: Options, chip: Profile, cost: Cost
) -> SystemBlock:
    _check_structure(design, options)
    if options.wants_proof and options.cycle_budget:
        block = compile_system(design, options.changed(cycle_budget=None), chip, cost)
        if (cycles := cost(block)) > options.cycle_budget:
            raise RefusalError(reasons.guarantee_needs_more_cycles(options.cycle_budget, cycles))
        return block
    outputs = [
        _OutputSearch(design, number, options, chip) for number in range(len(design.outputs))
    ]
    if options.cycle_budget:
        return _within_budget(design, outputs, options, cost)

    def alone(search: _OutputSearch) -> float:
        return cost(_joined(replace(design, channels=1), [search.route(search.plans.every[-1])]))

    return _joined(design, [search.found(alone) for search in outputs])


def restore_system(
    design: SystemDesign, saved: SystemChoice, options: Options, chip: Profile
) -> SystemBlock | None:
    """None if the options ask for other arithmetic."""
    if [len(output.filters) for output in design.outputs] != [len(stages) for stages in saved]:
        raise Dsp25Error("The saved realisation does not fit this design's stages. Save it again.")
    _check_structure(design, options)
    routes = []
    for output, stages in zip(design.outputs, saved, strict=True):
        asked = zip(stages, _stage_options(output, options), strict=True)
        if not all(stage.choice.agrees_with(own) for stage, own in asked):
            return None
        scales = tuple(stage.scale for stage in stages)
        given = [False, *(stage.choice.wide_output for stage in stages)]
        if given != [*(s.choice.wide_input for s in stages), False] or set(scales[-1:]) - {1}:
            raise Dsp25Error("The saved realisation's stages do not join up. Save it again.")
        pairs = zip(rescaled(output.filters, scales), stages, strict=True)
        filters = tuple(restore_filter(own, stage.choice, chip) for own, stage in pairs)
        transform = _transform(output, options, chip)
        routes.append(Route(output, filters, scales, transform, reasons.saved_realisation()))
    return _joined(design, routes)


def _joined(design: SystemDesign, routes: Sequence[Route]) -> SystemBlock:
    """The options may have changed a transform's keys, so the design takes them from the blocks."""
    outputs = tuple(
        replace(route.design, transform=route.transform.design if route.transform else None)
        for route in routes
    )
    design, notices = replace(design, outputs=outputs), []
    for number, route in enumerate(routes):
        notices += [_at(route.shortfall, place_of(design, number))] if route.shortfall else []
        for stage, block in enumerate(route.blocks):
            notices += (_at(notice, place_of(design, number, stage)) for notice in block.notices)
    return SystemBlock(tuple(routes), design, tuple(notices))


def _at(notice: Notice, place: str) -> Notice:
    return replace(notice, place=notice.place or place)


@contextmanager
def _placing(place: str) -> Iterator[None]:
    try:
        yield
    except RefusalError as refusal:
        raise RefusalError(_at(refusal.notice, place)) from None
    except Dsp25Error as refusal:
        raise RefusalError(_at(refused(str(refusal)), place)) from None


def _check_structure(design: SystemDesign, options: Options) -> None:
    if not (structure := options.structure):
        return
    if structure in TRANSFORM_STRUCTURES:
        is_taken = any(output.transform for output in design.outputs)
    else:
        is_taken = any(suits(f, structure) for output in design.outputs for f in output.filters)
    if not is_taken:
        raise RefusalError(no_stage_takes(structure))


def _stage_options(output: Output, options: Options) -> list[Options]:
    """A structure is for the stages with poles that it suits, or failing those for any."""
    structure = None if options.structure in TRANSFORM_STRUCTURES else options.structure
    suited = [bool(structure and suits(stage, structure)) for stage in output.filters]
    recursive = [
        fits and order(f.system) > 0 for fits, f in zip(suited, output.filters, strict=True)
    ]
    common = options.with_role("arithmetic")
    return [
        common.changed(
            structure=structure if takes else None,
            # Later stages get words that were scaled to fill their range.
            input_peak=None if index else options.given.get("input_peak"),
        )
        for index, takes in enumerate(recursive if any(recursive) else suited)
    ]


def _transform(output: Output, options: Options, chip: Profile) -> TransformBlock | None:
    if not output.transform:
        return None
    own = Options(
        structure=options.structure if options.structure in TRANSFORM_STRUCTURES else None,
        precision=options.precision if isinstance(output.transform, GoertzelDesign) else None,
    )
    return compile_transform(output.transform, own, chip)


class _OutputSearch:
    def __init__(self, design: SystemDesign, number: int, options: Options, chip: Profile) -> None:
        self._output, self._options, self._chip = design.outputs[number], options, chip
        self.place = place_of(design, number)
        for index, stage in enumerate(self._output.filters):
            with _placing(place_of(design, number, index)):
                check_filter(stage)
        self._scales = tuple(output_scales(self._output.filters, options))
        self._stages = rescaled(self._output.filters, self._scales)
        self._stage_options = _stage_options(self._output, options)
        with _placing(place_of(design, number, len(self._stages))):
            self._transform = _transform(self._output, options, chip)
        self.route = cache(self._route)

    @cached_property
    def plans(self) -> Plans:
        return Plans(self._stages, self._stage_options, self._chip)

    def _route(self, plan: Plan) -> Route:
        blocks = tuple(as_block(Found(found, None, part_of_a_chain())) for found in plan.stages)
        return self._with(blocks)

    def _with(self, blocks: tuple[FilterBlock, ...]) -> Route:
        return Route(self._output, blocks, self._scales, self._transform)

    def found(self, cycles_of_best: Callable[[_OutputSearch], float]) -> Route:
        options = self._options
        with _placing(self.place):
            if len(self._stages) == 1 and not self._transform:
                own = self._stage_options[0].changed(**options.with_role("goal").given)
                block = compile_filter(self._stages[0], own, self._chip)
                return self._with((block,)).because(block.reasons[-1])
            if not options.wants_proof:
                return self._for_snr(cycles_of_best)
            if self._transform:
                raise RefusalError(no_guarantee_through_transform())
            has_target = without_guarantee(options) is not None
            return self._guaranteed(self._for_snr(cycles_of_best) if has_target else None)

    def _for_snr(self, cycles_of_best: Callable[[_OutputSearch], float]) -> Route:
        options = self._options
        if any(is_marginal(stage.system) for stage in self._stages):
            # Whatever a stage rounds away, a later integrator adds up.
            plan = max(reversed(self.plans.every), key=_low_words)
            return self.route(plan).because(reasons.keeps_poles(math.inf))
        if options.min_snr == "max":
            return self._best().because(reasons.highest_snr(math.inf))
        if options.min_snr is None:
            return self._for_default_target()
        if route := self._reaching(options.min_snr, lambda route: route):
            return route.because(reasons.fewest_cycles(options.min_snr, False))
        noise = self.route(self.plans.every[-1]).noise
        raise RefusalError(
            reasons.snr_out_of_reach(
                options.min_snr,
                noise.snr_db,
                round(cycles_of_best(self), 1),
                noise.limit_snr_db,
                options.noisy_flags,
            )
        )

    def _guaranteed(self, usual: Route | None) -> Route:
        """`usual` is what the SNR alone would get, if that still counts."""
        options, guarantee = self._options, Guarantee.asked(self._options)
        prover = Prover(self._output, self._stages, options, self._chip)

        def route(found: Proved) -> Route:
            return self._route(Plan(found.cycles, 0, found.stages))

        if usual is None:
            return route(prover.cheapest(self._stage_options, bool)).because(why(guarantee, None))
        found = same = prover.proved(tuple(block.realisation for block in usual.filters))
        if not guarantee.is_kept(same.bounds):
            target = options.min_snr if isinstance(options.min_snr, float) else None
            if options.min_snr is None:
                target = default_target(self.plans.signal_power, options)[0]
            floor = snr_floor(options, usual.noise.snr_db, target)
            found = prover.cheapest(self._stage_options, lambda p: route(p).noise.snr_db >= floor)
        return route(found).because(why(guarantee, found.cycles - same.cycles))

    def _best(self) -> Route:
        """The cheapest that is as good as any, once a transform has added its own noise."""
        plans = self.plans
        best, added = plans.every[-1], 0.0
        if self._transform and (whole := self.route(best).noise).signal_power:
            added = max(whole.noise_power / whole.signal_power * plans.signal_power - best.noise, 0)
        most = (best.noise + added) * 10 ** (_AS_GOOD_DB / 10) - added
        return self.route(next((plan for plan in plans.every if plan.noise <= most), best))

    def _for_default_target(self) -> Route:
        """The target is for the filters, since a transform's own noise is not for choosing."""
        if not self._stages:
            return self._with(()).because(reasons.highest_snr(math.inf))
        target, backing_off = default_target(self.plans.signal_power, self._options)

        def filters_of(route: Route) -> Route:
            return replace(route, design=replace(route.design, transform=None), transform=None)

        for extra in sorted({backing_off, 0.0}, reverse=True):
            if route := self._reaching(target + extra, filters_of):
                return route.because(reasons.fewest_cycles(round(target, 1), False, extra))
        best = self._best()
        snr_db = filters_of(best).noise.snr_db
        shortfall = reasons.default_target_missed(snr_db, target, self._options.noisy_flags)
        return replace(best, reason=reasons.highest_snr(math.inf), shortfall=shortfall)

    def _reaching(self, target: float, judged: Callable[[Route], Route]) -> Route | None:
        """The cheapest that clears the target safely, or else the best if that reaches it."""
        plans, wanted = self.plans, target + _SAFETY_DB

        def snr_db(plan: Plan) -> float:
            return judged(self.route(plan)).noise.snr_db

        for with_low_words in (False, True):
            offered = plans.every if with_low_words else plans.narrow
            likely = [p for p in offered if plans.snr_db(p) >= wanted - _ESTIMATE_DOUBT_DB]
            if found := next((plan for plan in likely if snr_db(plan) >= wanted), None):
                return self.route(found)
        return self.route(plans.every[-1]) if snr_db(plans.every[-1]) >= target else None


def _low_words(plan: Plan) -> int:
    return sum(stage.choice.wide_output for stage in plan.stages)


def _within_budget(
    design: SystemDesign, outputs: list[_OutputSearch], options: Options, cost: Cost
) -> SystemBlock:
    """From the cheapest of all, each step spends cycles on the output whose SNR is lowest."""
    budget = options.cycle_budget or 0
    ladders = []
    for search in outputs:
        with _placing(search.place):
            ladders.append(search.plans.every)
    steps = [[0] * len(outputs)]
    while open_ := [n for n, rung in enumerate(steps[-1]) if rung + 1 < len(ladders[n])]:
        lowest = min(open_, key=lambda n: outputs[n].plans.snr_db(ladders[n][steps[-1][n]]))
        steps.append([rung + (n == lowest) for n, rung in enumerate(steps[-1])])

    @cache
    def system(step: int) -> SystemBlock:
        plans = (ladder[rung] for ladder, rung in zip(ladders, steps[step], strict=True))
        routes = (search.route(plan) for search, plan in zip(outputs, plans, strict=True))
        return _joined(design, [route.because(reasons.highest_snr(budget)) for route in routes])

    def snr_db(step: int) -> float:
        return min(route.noise.snr_db for route in system(step).routes)

    cycles = cache(lambda step: cost(system(step)))
    last = bisect_left(range(len(steps)), True, key=lambda step: cycles(step) > budget) - 1
    if last < 0:
        raise RefusalError(reasons.nothing_fits(budget, round(cycles(0), 1), snr_db(0)))
    target = options.min_snr
    if isinstance(target, float) and snr_db(last) < target:
        enough = next((n for n in range(last, len(steps)) if snr_db(n) >= target), None)
        if enough is None:
            best, limit = len(steps) - 1, system(last).predict_noise().limit_snr_db
            flags = options.noisy_flags
            raise RefusalError(
                reasons.snr_out_of_reach(target, snr_db(best), round(cycles(best), 1), limit, flags)
            )
        needed = round(cycles(enough), 1)
        raise RefusalError(reasons.snr_needs_more_cycles(target, budget, needed, snr_db(last)))
    return system(last)
