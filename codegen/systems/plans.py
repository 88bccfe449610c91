"""The mixtures of one output's stages that are worth their cycles, from the cheapest to the best.

Each stage offers a few realisations. Their cycles add, and so very nearly does their noise at the
end of the chain.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TypeAlias, TypeVar

from codegen.analysis.noise import decibels
from codegen.designs import FilterDesign, Output
from codegen.filters.arrangements import UnsuitedError
from codegen.filters.choice import Choice
from codegen.filters.realisation import Realisation, Realiser, realiser_for
from codegen.filters.search import Search
from codegen.notices import RefusalError
from codegen.options import Options
from codegen.systems.block import default_samples, white_noise
from codegen.systems.noise import Surroundings, power
from codegen.targets.profile import Profile

_WORTHWHILE = 0.99  # a mixture must lower the noise by this factor to be worth more cycles
Stage = TypeVar("Stage")
Mixture: TypeAlias = tuple[float, float, tuple[Stage, ...]]  # cycles, error, and what has them


@dataclass(frozen=True, eq=False)
class Plan:
    cycles: float  # the mean for each input sample
    noise: float
    stages: tuple[Realisation, ...]


class Plans:
    def __init__(
        self, stages: Sequence[FilterDesign], options: Sequence[Options], chip: Profile
    ) -> None:
        """Each stage has its own options, and runs from word to word."""
        self._stages, self._options = tuple(stages), options
        self._realisers = [realiser_for(stage, chip) for stage in stages]
        self._around = Surroundings(stages, white_noise(default_samples(Output(self._stages))))
        self.signal_power = power(self._around.output)

    def snr_db(self, plan: Plan) -> float:
        return decibels(self.signal_power, plan.noise)

    @cached_property
    def narrow(self) -> list[Plan]:
        """Those in which a single word passes from each stage to the next."""
        return _plans(self._ladders)

    @cached_property
    def every(self) -> list[Plan]:
        wide = (self._offers(at, self._wide(at)) for at in range(len(self._stages)))
        return _plans([a + b for a, b in zip(self._ladders, wide, strict=True)])

    @cached_property
    def _ladders(self) -> list[list[Plan]]:
        pairs = enumerate(zip(self._realisers, self._options, strict=True))
        return [self._offers(at, Search(*pair).ladder()) for at, pair in pairs]

    def _offers(self, index: int, realisations: Sequence[Realisation]) -> list[Plan]:
        rate, offers = float(Output(self._stages[:index]).ratio), []
        for found in realisations:
            errors = self._around.errors(index, found)
            noise = sum(errors.rounding.values()) * 10 ** (found.doubt_db / 10)
            cycles = rate * self._realisers[index].chip.mean_cycles(found.fixed)
            offers.append(Plan(cycles, noise + power(errors.signal), (found,)))
        return offers

    def _wide(self, index: int) -> list[Realisation]:
        """The stage in double precision, with a low word at either end or both."""
        options, realiser = self._options[index], self._realisers[index]
        is_plain = options.short_words or options.round_products or options.error_feedback
        if is_plain or options.precision == "single" or options.rounding == "truncate":
            return []
        if len(self._stages) == 1:
            return []
        try:
            best = Search(realiser, options.changed(precision="double", min_snr="max")).run()
        except RefusalError:
            return []
        ends = product({False, index > 0}, {False, index < len(self._stages) - 1})
        return list(_with_ends(realiser, best.realisation, sorted(ends)))


def _with_ends(
    realiser: Realiser, found: Realisation, ends: list[tuple[bool, bool]]
) -> Iterator[Realisation]:
    for wide_input, wide_output in ends:
        try:
            choice = replace(found.choice, wide_input=wide_input, wide_output=wide_output)
            made = realiser.realise(choice)
        except UnsuitedError:
            continue
        has_low = made.fixed[made.fixed.output].low == "fraction"
        if made.fixed.wide_input == wide_input and has_low >= wide_output:
            yield made


def _plans(offers: list[list[Plan]]) -> list[Plan]:
    rows = [[(plan.cycles, plan.noise, plan.stages) for plan in own] for own in offers]
    return [Plan(*mixture) for mixture in mixtures(rows, lambda stage: stage.choice)]


def mixtures(
    offers: Sequence[Sequence[Mixture[Stage]]], choice_of: Callable[[Stage], Choice]
) -> list[Mixture[Stage]]:
    """A stage reads a low word only if the one before gives one."""
    ending: dict[bool, list[Mixture[Stage]]] = {False: [(0, 0, ())], True: []}
    for own in offers:
        joined: dict[bool, list[Mixture[Stage]]] = {False: [], True: []}
        for cycles, error, stages in own:
            choice = choice_of(stages[0])
            joined[choice.wide_output] += (
                (a[0] + cycles, a[1] + error, a[2] + stages) for a in ending[choice.wide_input]
            )
        ending = {is_wide: _undominated(found) for is_wide, found in joined.items()}
    return ending[False]


def _undominated(found: list[Mixture[Stage]]) -> list[Mixture[Stage]]:
    kept: list[Mixture[Stage]] = []
    for mixture in sorted(found, key=lambda mixture: mixture[:2]):
        if not kept or mixture[1] < _WORTHWHILE * kept[-1][1]:
            kept.append(mixture)
    return kept
