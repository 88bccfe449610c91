"""What an instruction list costs, from the simulator's own cycle table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import Address, Cell, Indirect, Op
from simulator.board import Board
from simulator.instructions import INSTRUCTIONS, CycleClass
from simulator.memory import ON_CHIP, memory_maps
from simulator.timing import Place, cycles


@dataclass(frozen=True)
class Memory:
    program_words: int
    on_chip_words: int
    external_words: int


@dataclass(frozen=True)
class Timer:
    board: Board
    memory: Allocator
    tables_in_b0: bool = False

    def cycles(self, op: Op, address: int = 0, target: int = 0) -> int:
        """`target` is the program address of its table, or of where it jumps to."""
        if op.name not in INSTRUCTIONS:
            return 0
        board = self.board
        code = self._program_place(address)
        cycle_class = INSTRUCTIONS[op.name].cycle_class
        reads_table = cycle_class in (CycleClass.TBLR, CycleClass.BLKP)
        data, other = Place.RAM, self._program_place(target) if op.taken or reads_table else None
        for operand in op.operands:
            if isinstance(operand, Cell | Indirect):
                data = self._place(operand if isinstance(operand, Cell) else operand.cell)
            elif isinstance(operand, Address) and cycle_class == CycleClass.BLKD:
                other = self._place(operand.cell)
        if cycle_class == CycleClass.MAC:
            other = Place.RAM if self.tables_in_b0 else code
        cost = cycles(board, cycle_class, code=code, data=data, other=other, passes=op.passes)
        if op.passes > 1:
            cost += cycles(board, CycleClass.NO_DATA, code=code)
        saving = cost - cycles(board, cycle_class, code=code) if op.exits else 0
        return (cost + sum(map(self.cycles, op.calls))) * op.times - saving * op.exits

    def total(self, ops: Sequence[Op], origin: int) -> int:
        """For code and tables that lie in order from `origin`, perhaps past the end of the ROM."""
        starts = accumulate((op.words for op in ops), initial=origin)
        placed = list(zip(ops, starts, strict=False))
        labels: dict[object, int] = {op.label: address for op, address in placed}
        total, table = 0, origin
        for op, address in placed:
            target = labels.get(op.operands[0] if op.operands else None)
            table = target if op.name == "LALK" and target else table
            total += self.cycles(op, address, target or (table if op.name == "TBLR" else origin))
        return total

    def between_inputs(self, loop: list[Op], opening: Sequence[Op] = ()) -> int:
        """The most cycles from one IN to the next, for an endless loop."""
        ops = [*opening, *loop, *loop]
        clock = [0, *accumulate(map(self.cycles, ops))]
        reads = [time for time, op in zip(clock, ops, strict=False) if op.name == "IN"]
        return max(after - before for before, after in pairwise(reads))

    def _program_place(self, address: int) -> Place:
        return memory_maps(self.board.cpu or "c25", self.board.rom)[0].program_place(address)

    def _place(self, cell: Cell) -> Place:
        if cell.area not in self.memory.areas:
            return Place.RAM  # a guess, for a word that has no place yet
        # The C26 has more RAM on chip. The code does not rely on it, but runs faster there.
        kinds = memory_maps(self.board.cpu or "c25", False)[0].data_kinds
        area = self.memory.areas[cell.area]
        # An area that runs off the end of that RAM is timed as if all of it were outside.
        last = self.memory.address(cell) if area.on_chip else area.address + area.size - 1
        return Place.RAM if kinds[last] == ON_CHIP else Place.EXTERNAL
