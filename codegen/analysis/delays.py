"""Sections for a design with long delays or running sums, which must not be factored."""

from __future__ import annotations

from itertools import groupby

from codegen.analysis.factoring import collapse, order, stages
from codegen.analysis.running import running_sum
from codegen.designs import Bank, Chain, Rational, System, in_turn, leaves
from codegen.polynomials import is_sparse


def has_long_delay(section: Rational) -> bool:
    return is_sparse(section.b) or is_sparse(section.a)


def is_running_sum(section: Rational) -> bool:
    return len(section.a) == 1 and running_sum(section.b) is not None


def with_delays_whole(system: System) -> System:
    """Each comb and each running sum is a section, and the rest is in second-order sections."""
    if not order(system) and is_running_sum(whole := collapse(system)):
        return whole
    if isinstance(system, Bank):
        if not any(len(part.a) > 1 or is_running_sum(part) for part in leaves(system)):
            return collapse(system)
        return Bank(tuple((weight, with_delays_whole(part)) for weight, part in system.branches))
    parts: list[System] = []
    for kind, neighbours in groupby(in_turn(system), _kind):
        run = Chain(tuple(neighbours))
        if kind == "short":
            parts += stages(run)
        elif kind == "bank":
            parts += map(with_delays_whole, run.stages)
        elif kind == "running" and is_running_sum(whole := collapse(run)):
            parts.append(whole)
        else:
            parts += map(collapse, run.stages)
    return Chain(tuple(parts))


def _kind(stage: System) -> str:
    if not isinstance(stage, Rational):
        return "bank"
    return "running" if is_running_sum(stage) else "long" if has_long_delay(stage) else "short"
