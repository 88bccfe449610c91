"""What the compiler returns. It is plain data, so it can pass between processes."""

from __future__ import annotations

from dataclasses import dataclass, field

from codegen.analysis.noise import NoisePrediction
from codegen.designs import FilterDesign
from codegen.filters.block import FilterBlock
from codegen.notices import Notice, Severity
from codegen.options import Options
from codegen.targets.c25.costs import Memory
from codegen.targets.c25.text import Listing
from simulator.board import Board

Block = FilterBlock


@dataclass(frozen=True, kw_only=True, eq=False)
class Compiled:
    """The blocks hold the arithmetic; the rest is of the code that the linker made from them."""

    design: FilterDesign = field(repr=False)
    options: Options
    board: Board = field(repr=False)
    command: str = field(repr=False)  # shown in the header of the source
    blocks: tuple[Block, ...] = field(repr=False)
    listing: Listing = field(repr=False)
    cycles_per_sample: float
    memory: Memory
    noise: NoisePrediction = field(repr=False)  # for white noise at a quarter of full scale
    notices: tuple[Notice, ...] = field(repr=False)

    @property
    def source(self) -> str:
        return self.listing.source

    @property
    def filter(self) -> FilterBlock:
        """The block of a design that is one filter."""
        (block,) = self.blocks
        assert isinstance(block, FilterBlock)
        return block

    def said(self, severity: Severity) -> tuple[str, ...]:
        return tuple(str(notice) for notice in self.notices if notice.severity == severity)
