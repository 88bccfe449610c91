"""What the compiler returns. It is plain data, so it can pass between processes."""

from __future__ import annotations

from dataclasses import dataclass, field

from codegen.analysis.bounds.proof import Bounds
from codegen.analysis.noise import NoisePrediction
from codegen.designs import Design
from codegen.filters.block import FilterBlock
from codegen.ir.system import FixedSystem
from codegen.notices import Notice, Severity
from codegen.options import Options
from codegen.systems.block import SystemBlock
from codegen.targets.c25.costs import Memory
from codegen.targets.c25.text import Listing
from codegen.transforms.block import TransformBlock
from simulator.board import Board

Block = FilterBlock | TransformBlock | SystemBlock


def marginal_filters(block: Block) -> list[FilterBlock]:
    """Those with poles on the unit circle. With one, there is no steady state to predict."""
    parts = [part.block for part in block.parts] if isinstance(block, SystemBlock) else [block]
    return [part for part in parts if isinstance(part, FilterBlock) and part.graph.unbounded]


@dataclass(frozen=True)
class FrameCost:
    """Of a transform's code. The last two set overlap-save beside a tapped delay line."""

    cycles: int  # for a frame, with input and output
    style: str  # "looped", "straight" or "mixed"
    direct_cycles_per_sample: float | None = None
    break_even_taps: int | None = None  # None if FFTs of this length never win


@dataclass(frozen=True, kw_only=True, eq=False)
class Compiled:
    """The block holds the arithmetic; the rest is of the code that the linker made from it."""

    design: Design = field(repr=False)
    options: Options
    board: Board = field(repr=False)
    command: str = field(repr=False)  # shown in the header of the source
    block: Block = field(repr=False)
    fixed: FixedSystem = field(repr=False)  # all that decides the output words, for any target
    listing: Listing = field(repr=False)
    cycles_per_sample: float  # with several channels, for each input word
    memory: Memory
    noise: NoisePrediction = field(repr=False)  # for white noise at a quarter of full scale
    bounds: Bounds = field(repr=False)
    notices: tuple[Notice, ...] = field(repr=False)
    frame: FrameCost | None = None
    # Of a system: the mean for each input word, by the place of each part. The rest joins them.
    cycles_by_part: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def source(self) -> str:
        return self.listing.source

    @property
    def filter(self) -> FilterBlock:
        """The block of a design that is one filter."""
        assert isinstance(self.block, FilterBlock)
        return self.block

    @property
    def transform(self) -> TransformBlock | None:
        """The block of a design that is one transform."""
        return self.block if isinstance(self.block, TransformBlock) else None

    @property
    def system(self) -> SystemBlock | None:
        return self.block if isinstance(self.block, SystemBlock) else None

    @property
    def is_marginal(self) -> bool:
        return bool(marginal_filters(self.block))

    @property
    def predicted_snr_db(self) -> float | None:
        return None if self.is_marginal else self.noise.snr_db

    def said(self, severity: Severity) -> tuple[str, ...]:
        return tuple(str(notice) for notice in self.notices if notice.severity == severity)
