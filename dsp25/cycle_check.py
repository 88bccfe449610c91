"""Compares the counts that `programs/cycle_check.asm` writes with the cycle table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from simulator.board import MAX_WAIT_STATES, Board
from simulator.errors import Dsp25Error
from simulator.instructions import INSTRUCTIONS, CycleClass
from simulator.timing import Place, cycles

_PASSES = 8


class Probe(NamedTuple):
    """`other` is the place of a table, source, target or vector."""

    mnemonic: str
    code: Place
    data: Place | None = None
    other: Place | None = None
    passes: int = 1

    @property
    def cycle_class(self) -> CycleClass:
        return INSTRUCTIONS[self.mnemonic].cycle_class

    def expected(self, board: Board) -> int:
        """A repeat counts its RPTK, and IDLE the entry to the interrupt that ends it."""
        code, data, other = self.code, self.data or Place.RAM, self.other
        total = cycles(
            board, self.cycle_class, code=code, data=data, other=other, passes=self.passes
        )
        if self.passes > 1:
            total += cycles(board, CycleClass.NO_DATA, code=code)
        if self.cycle_class is CycleClass.IDLE:
            total += cycles(board, CycleClass.COMPUTED_BRANCH, code=code, other=other)
        return total


def probes(*, rom: bool) -> list[Probe]:
    """In the order that the program runs them."""
    places = [place for place in Place if rom or place is not Place.ROM]
    return [probe for code in places for probe in _probes_in(code, places)]


def _probes_in(code: Place, places: list[Place]) -> Iterator[Probe]:
    writable = (Place.RAM, Place.EXTERNAL)

    def four(mnemonic: str, other: Place | None = None) -> Iterator[Probe]:
        return (Probe(mnemonic, code, data, other, n) for data in writable for n in (1, _PASSES))

    yield from (Probe("NOP", code), Probe("NOP", code, passes=_PASSES))
    yield from (Probe("LALK", code), Probe("BNZ", code))
    for mnemonic in ("LAC", "LAR", "SACL", "IN", "OUT"):
        yield from four(mnemonic)
    for mnemonic in ("BLKD", "TBLW"):
        for other in writable:
            yield from four(mnemonic, other)
    for other in places:
        for mnemonic in ("MAC", "TBLR", "BLKP"):
            yield from four(mnemonic, other)
        yield from (Probe("B", code, other=other), Probe("BACC", code, other=other))
    yield Probe("IDLE", code, other=places[-1])


def probes_of(counts: Sequence[int], name: str) -> list[Probe]:
    """The number of counts shows whether the program was built with ROM=1."""
    plain, with_rom = probes(rom=False), probes(rom=True)
    if len(counts) not in (len(plain), len(with_rom)):
        raise Dsp25Error(
            f"{name}: this has {len(counts)} counts, but cycle_check.asm writes {len(plain)}, or "
            f"{len(with_rom)} with ROM=1. Capture one whole run from reset, and only the port "
            "that takes the results."
        )
    return plain if len(counts) == len(plain) else with_rom


def differences(rows: Sequence[Probe], counts: Sequence[int], board: Board) -> int:
    return sum(row.expected(board) != count for row, count in zip(rows, counts, strict=True))


def better_board(rows: Sequence[Probe], counts: Sequence[int], board: Board) -> Board | None:
    """A board with the wait states that the simplest rows show, if it explains more rows."""
    measured = dict(zip(rows, counts, strict=True))

    def waits(probe: Probe) -> int:
        return min(max(measured[probe] - probe.expected(Board()), 0), MAX_WAIT_STATES)

    found = replace(
        board,
        program_wait=waits(Probe("NOP", Place.EXTERNAL)),
        data_wait=waits(Probe("LAC", Place.RAM, Place.EXTERNAL)),
        io_wait=waits(Probe("IN", Place.RAM, Place.RAM)),
    )
    return found if differences(rows, counts, found) < differences(rows, counts, board) else None
