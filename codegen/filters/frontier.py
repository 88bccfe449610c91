"""Estimates, for one structure, the least noise that each number of cycles can buy.

Noise and cycles very nearly add over the sections. So each kind of arithmetic is tried on all the
sections at once, its cost is put down to each section, and the best mixtures follow from that.
Worst-case errors add in the same way.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from codegen.analysis import linear
from codegen.analysis.bounds.estimate import Share, shares
from codegen.analysis.factoring import order
from codegen.analysis.marginal import is_marginal
from codegen.analysis.noise import DEFAULT_INPUT_POWER, coefficient_errors, roundoff
from codegen.designs import Bank, Chain, System, leaves
from codegen.filters.arrangements import UnsuitedError, forms
from codegen.filters.choice import MOST_EXTRA_BITS, Choice, Section
from codegen.filters.realisation import Realiser
from codegen.ir.fixed import FixedNode
from codegen.options import Options
from codegen.polynomials import is_sparse

_WORTHWHILE = 0.995  # a mixture must lower the noise by this factor to be worth more cycles


class Estimate(NamedTuple):
    cycles: int
    noise: float
    sections: tuple[Section, ...]
    used: float = 0.0  # of the worst-case error that is allowed


Allowance = Callable[[Share], float]  # how much of what is allowed one node uses


def _arithmetics(
    options: Options, *, recursive: bool, tapped: bool, one_sum: bool
) -> list[Section]:
    """The kinds of arithmetic that are worth trying, and that the options allow."""
    roundings = [options.rounding or "round"]
    # Truncation only ever saves a cycle, and the output itself rounds unless asked not to.
    if not (options.rounding or one_sum) and (options.min_snr != "max" or options.cycle_budget):
        roundings.append("truncate")
    plain = options.short_words or options.round_products
    feedbacks = [0]
    if recursive and options.error_feedback is not False:
        feedbacks = [1, 2] if options.error_feedback else [0] if plain else [0, 1, 2]
    kinds = []
    for rounding, feedback in product(roundings, feedbacks):
        base = Section(rounding=rounding, feedback=feedback)
        if options.precision != "double":
            kinds.append(base)
            if recursive and not plain:
                kinds.append(replace(base, extra_bits=1))
            if tapped and not feedback:
                extras = range(1 if plain else 4)
                kinds += [replace(base, shift_products=True, extra_bits=e) for e in extras]
        may_double = options.precision != "single" and not plain
        if may_double and (options.precision is None or feedback or rounding == options.rounding):
            kinds.append(replace(base, double_coefficients=True))
    if options.precision != "single" and not plain and not options.error_feedback:
        double = Section(double_coefficients=True, double_state=True)
        if options.rounding != "truncate":
            kinds = [double] if options.precision else [*kinds, double]
    return kinds


def _more_exact(
    kinds: list[Section], options: Options, *, tapped: bool, one_sum: bool
) -> list[Section]:
    """The kinds whose extra bits show in the worst case, though not in the noise."""
    found = []
    for kind in kinds:
        if kind.shift_products and kind.extra_bits == 3:
            found += [replace(kind, extra_bits=e) for e in range(4, MOST_EXTRA_BITS + 1)]
        if kind.double_coefficients and tapped and not kind.feedback:
            found.append(replace(kind, wide_fine=True))
        if kind.double_state and not (options.precision or one_sum):
            found.append(replace(kind, triple=True))
    return found


def frontiers(
    realiser: Realiser, base: Choice, options: Options, allowance: Allowance | None = None
) -> list[list[Estimate]]:
    """Lists of mixtures, each in order of rising cycles and falling noise.

    With an `allowance`, there are also lists in order of falling worst-case error.

    A section's low word helps the next section only if that has double precision too. So the first
    list mixes all kinds and counts on no such help, and the second has double precision throughout.
    """
    system = realiser.system(base)
    sections = leaves(system)
    allowed = [forms(base.structure, section) for section in sections]
    recursive = order(system) > 0
    lengths = [np.count_nonzero(s.b) if is_sparse(s.b) else len(s.b) for s in sections]
    tapped = any(n > 3 and form != ("running",) for n, form in zip(lengths, allowed, strict=True))
    one_sum = allowed == [("df1",)] and not (recursive or base.round_products)
    kinds = _arithmetics(
        options, recursive=recursive, tapped=tapped or not recursive, one_sum=one_sum
    )
    if allowance:
        kinds += _more_exact(kinds, options, tapped=tapped or not recursive, one_sum=one_sum)
    if allowed == [("running",)]:
        kinds = kinds[:1]
    elif is_marginal(system) and not options.cycle_budget:
        # An error anywhere before an integrator would build up without end.
        kinds = [kind for kind in kinds if kind.double_state] or kinds
    elif all(len(s.a) == 1 or is_sparse(s.a) for s in sections) and not options.error_feedback:
        kinds = [kind for kind in kinds if not kind.feedback]  # it cannot follow a comb's teeth
    tables: list[list[dict[int, Estimate]]] = [[], []]
    refusal = UnsuitedError("quantised coefficients make it unstable")
    for rank, kind in product(range(max(map(len, allowed))), kinds):
        if rank and (kind.feedback == 2 or kind.extra_bits):
            continue  # the second form is the coupled one, which gains nothing from these
        uniform = tuple(replace(kind, form=names[min(rank, len(names) - 1)]) for names in allowed)
        try:
            trial = _Trial(realiser, replace(base, sections=uniform), allowance)
        except UnsuitedError as error:
            refusal = error
            continue
        if options.precision != "double" or not kind.double_state:
            tables[0].append(trial.by_section(helped=False))
        if kind.double_state:
            tables[1].append(trial.by_section(helped=True))
    if _is_bank(system) and tables[1]:
        # One sum reads every branch, so with that in double precision the branches may be any kind.
        last = len(sections) - 1
        tables[1] += [{i: cost for i, cost in row.items() if i != last} for row in tables[0]]
    measures = [_noise, _used] if allowance else [_noise]
    mixed = (_mixtures(table, len(sections), by) for by, table in product(measures, tables))
    found = [mixtures for mixtures in mixed if mixtures]
    if not found:
        raise refusal
    return found


def _is_bank(system: System) -> bool:
    if isinstance(system, Chain) and len(system.stages) == 1:
        return _is_bank(system.stages[0])
    return isinstance(system, Bank) and all(len(leaves(part)) == 1 for _, part in system.branches)


def _noise(estimate: Estimate) -> float:
    return estimate.noise


def _used(estimate: Estimate) -> float:
    return estimate.used


def _mixtures(
    table: list[dict[int, Estimate]], count: int, by: Callable[[Estimate], float]
) -> list[Estimate]:
    mixtures = [Estimate(0, 0.0, ())]
    for index in range(count):
        choices = _undominated([row[index] for row in table if index in row], by)
        mixtures = _undominated(
            [
                Estimate(
                    a.cycles + b.cycles, a.noise + b.noise, a.sections + b.sections, a.used + b.used
                )
                for a, b in product(mixtures, choices)
            ],
            by,
        )
    return mixtures


class _Trial:
    """One kind of arithmetic on every section."""

    def __init__(self, realiser: Realiser, choice: Choice, allowance: Allowance | None) -> None:
        self._sections, self._allowance = choice.sections, allowance
        self._fixed = fixed = realiser.draft(choice)
        self._ideal = realiser.ideal(choice).spectra
        self._errors = coefficient_errors(fixed, self._ideal)
        self._cycles: dict[int, int] = defaultdict(int)
        for node, count in realiser.price_of_draft(choice).by_node.items():
            self._cycles[fixed[node].section if node else 0] += count
        self._unstable = {group[0].section for group in linear.unstable_loops(fixed.linear)}

    def by_section(self, *, helped: bool) -> dict[int, Estimate]:
        """The cost of each section that stays stable. Input and output count as the first's."""
        fixed = self._fixed
        if not helped:
            fixed = replace(fixed, nodes=tuple(map(self._unhelped, fixed.nodes)))
        noise: dict[int, float] = defaultdict(float)
        for source in roundoff(fixed, self._ideal):
            noise[fixed[source.node].section] += source.power
        for name, error in self._errors.items():
            noise[fixed[name].section] += error * DEFAULT_INPUT_POWER / fixed.up
        used: dict[int, float] = defaultdict(float)
        if self._allowance:
            for share in shares(fixed, self._ideal):
                used[fixed[share.node].section] += self._allowance(share)
        return {
            index: Estimate(self._cycles[index], noise[index], (section,), used[index])
            for index, section in enumerate(self._sections)
            if index not in self._unstable
        }

    def _unhelped(self, node: FixedNode) -> FixedNode:
        own = (term for term in node.low_gains if self._fixed[term.source].section == node.section)
        return replace(node, low_gains=tuple(own))


def _undominated(estimates: list[Estimate], by: Callable[[Estimate], float]) -> list[Estimate]:
    kept: list[Estimate] = []
    for estimate in sorted(estimates, key=lambda estimate: (estimate.cycles, by(estimate))):
        if not kept or by(estimate) < _WORTHWHILE * by(kept[-1]):
            kept.append(estimate)
    return kept
