"""A system with nothing left open: with its design, it always gives the same words."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from codegen.filters.choice import Choice

if TYPE_CHECKING:
    from codegen.systems.block import SystemBlock


class StageChoice(NamedTuple):
    choice: Choice
    scale: float  # what the stage's full-scale output stands for


SystemChoice = tuple[tuple[StageChoice, ...], ...]  # for each output, for each of its filters


def system_choice(block: SystemBlock) -> SystemChoice:
    return tuple(
        tuple(map(StageChoice, (own.choice for own in route.filters), route.scales))
        for route in block.routes
    )
