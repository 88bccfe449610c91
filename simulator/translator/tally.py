"""Counts the profile in native code.

What is known at translation costs nothing per instruction: each way out of a block has one counter,
and stands for all that ran on the way to it. The rest is added by address as it happens.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from simulator.memory import SPACE
from simulator.translator.layout import CYCLES, EXITS, MAX_EXITS, RUNS, slot_pointer
from simulator.translator.values import Code, Number, Value, bounds

Count = tuple[int, int, int]  # address, runs, cycles


class Tally:
    def __init__(self, code: Code, first_exit: int | None) -> None:
        """With no `first_exit`, nothing is counted."""
        self.exits: list[list[Count]] = []
        self.is_all_known = True
        self._code, self._first_exit = code, first_exit
        self._so_far: list[Count] = []
        self._at_once = False

    def add(self, address: Number, runs: Number, cycles: Number) -> None:
        if self._first_exit is None:
            return
        if not self._at_once and not any(isinstance(n, Value) for n in (address, runs, cycles)):
            self._so_far.append((address, runs, cycles))
            return
        self.is_all_known = False
        self._increase(RUNS, SPACE, address, runs)
        self._increase(CYCLES, SPACE, address, cycles)

    def note_exit(self, times: Number = 1) -> None:
        if self._first_exit is not None and self._so_far:
            self._increase(EXITS, MAX_EXITS, self._first_exit + len(self.exits), times)
            self.exits.append(list(self._so_far))

    @contextmanager
    def aside(self, *, is_loop: bool = False) -> Iterator[None]:
        """Count code that what follows may not have passed through, or not just once."""
        length, self._at_once = len(self._so_far), is_loop
        yield
        del self._so_far[length:]
        self._at_once = False

    def _increase(self, table: int, size: int, index: Number, amount: Number) -> None:
        if bounds(amount) != (0, 0):
            code = self._code
            pointer = code.pointer(code.emit(slot_pointer(table)), 64, index, size)
            code.store(pointer, 64, code.load(pointer, 64, 0, 2**60) + amount)
