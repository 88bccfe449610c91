"""The cheapest mixture of one output's stages that is proved, end to end, to keep a guarantee."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

from codegen.analysis.bounds.estimate import Share, shares
from codegen.analysis.bounds.proof import PATIENT, prove
from codegen.designs import FilterDesign, Output
from codegen.filters.arrangements import UnsuitedError
from codegen.filters.choice import Choice
from codegen.filters.guarantee import Guarantee, Offer, Proved, cheapest_proved, offers, refusal
from codegen.filters.realisation import Realisation, realiser_for
from codegen.filters.search import Search
from codegen.options import Options
from codegen.systems.plans import mixtures
from codegen.systems.scaling import worst_gain
from codegen.targets.profile import Profile

_HOPELESS = 2.0  # times what is allowed, used by one stage alone
_MOST_EXACT = 4  # offers that are kept even so, to find the best bound there is


class Prover:
    def __init__(
        self, wanted: Output, stages: Sequence[FilterDesign], options: Options, chip: Profile
    ) -> None:
        """`stages` are the `wanted` filters from word to word."""
        self._wanted, self._stages, self._chip = wanted, tuple(stages), chip
        self._options, self._guarantee = options, Guarantee.asked(options)
        self._realisers = [realiser_for(stage, chip) for stage in stages]
        self._rates = [float(Output(self._stages[:at]).ratio) for at in range(len(stages))]

    def proved(self, stages: tuple[Realisation, ...]) -> Proved:
        graphs = tuple(stage.fixed for stage in stages)
        bounds = prove(graphs, self._wanted.filters, self._options.input_peak, PATIENT)
        costs = zip(self._rates, map(self._chip.mean_cycles, graphs), strict=True)
        return Proved(sum(rate * cycles for rate, cycles in costs), bounds, stages)

    def cheapest(self, options: Sequence[Options], accepts: Callable[[Proved], bool]) -> Proved:
        """Each stage has its own `options`."""
        realise = cache(lambda at, choice: self._realisers[at].realise(choice))

        def attempt(choices: tuple[Choice, ...]) -> Proved:
            return self.proved(tuple(realise(at, choice) for at, choice in enumerate(choices)))

        offered = [list(self._offers(at, own)) for at, own in enumerate(options)]
        mixed = [Offer(*mixture) for mixture in mixtures(offered, lambda choice: choice)]
        found, tried = cheapest_proved(mixed, attempt, self._guarantee, accepts)
        if found is None:
            raise refusal(tried, self._guarantee, self._options)
        return found

    def _offers(self, at: int, options: Options) -> Iterator[Offer]:
        """With and without a low word at each end, estimated at the end of the chain."""
        realiser, last = self._realisers[at], len(self._stages) - 1
        guarantee = replace(self._guarantee, input_peak=options.input_peak)
        gain = math.prod(map(worst_gain, self._stages[at + 1 :]))
        rounding = guarantee.estimated(Share("", 0.5, 0, 0))  # which a low word would spare
        search = Search(realiser, options.changed(max_error=guarantee.max_error))
        alone = sorted(offers(search, guarantee), key=lambda offer: offer.used)
        hopeful = [offer for offer in alone if gain * (offer.used - rounding) < _HOPELESS]
        choices = dict.fromkeys(offer.choices[0] for offer in alone[:_MOST_EXACT] + hopeful)
        for plain, wide_input, wide_output in product(choices, {False, at > 0}, {False, at < last}):
            choice = replace(plain, wide_input=wide_input, wide_output=wide_output)
            try:
                fixed = realiser.draft(choice)
            except UnsuitedError:
                continue
            if fixed.wide_input == wide_input:
                parts = shares(fixed, realiser.ideal(choice).spectra, passes_low=wide_output)
                used = gain * sum(map(guarantee.estimated, parts))
                yield Offer(self._rates[at] * self._chip.mean_cycles(fixed), used, (choice,))
