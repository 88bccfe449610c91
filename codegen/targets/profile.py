"""What the search asks of a chip: the limits of its arithmetic, and what a graph costs on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from codegen.ir.fixed import FixedGraph
from codegen.ir.frames import Shape


class Price(NamedTuple):
    cycles: int  # the most from one input to the next
    by_node: dict[str | None, int]  # None has input, output and the loop


@dataclass(frozen=True)
class Profile:
    """`price` is for one standard placement, so that the words never depend on the real one."""

    lowest_stored_point: int  # below this, storing a sum takes extra shifts
    shortest_run: int  # taps from which a loop beats single products
    price: Callable[[FixedGraph], Price]
    mean_cycles: Callable[[FixedGraph], float]  # for each input, as a stage of a system
    kernel_cost: Callable[[Shape], int]  # of a butterfly whose sums have their order
