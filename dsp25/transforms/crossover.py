"""When overlap-save beats a tapped delay line."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np

from codegen.designs import ConvolutionDesign, FilterDesign, Rational
from codegen.options import Options
from simulator.board import Board


@dataclass(frozen=True)
class Crossover:
    """`taps` is None if FFTs of this length never win."""

    direct_cycles_per_sample: float
    taps: int | None


@cache
def direct_cycles(taps: int, board: Board) -> float:
    """For the filter compiler's single-precision direct form, with no tap that it can skip."""
    from codegen.compile import compile_design

    dense = np.random.default_rng(0).uniform(0.5, 0.9, taps) / taps
    options = Options(structure="direct", precision="single")
    return compile_design(
        FilterDesign(Rational(tuple(dense.tolist()))), options, board
    ).cycles_per_sample


def crossover(design: ConvolutionDesign, cycles_per_frame: int, board: Board) -> Crossover:
    """Takes a frame to cost the same whatever the number of taps, as the FFTs are most of it."""
    length, own = design.length, len(design.taps)

    def wins(taps: int) -> bool:
        return cycles_per_frame / (2 * (length - taps + 1)) < direct_cycles(taps, board)

    winner = next(filter(wins, (own, length // 2, 3 * length // 4)), None)
    shortest = bisect_left(range(winner), True, lo=1, key=wins) if winner else None
    return Crossover(direct_cycles(own, board), shortest)
