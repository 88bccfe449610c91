"""What surrounds the chip: its clock, its memories' speed, and how time is charged."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from simulator.errors import Dsp25Error
from simulator.image import Cpu

MAX_WAIT_STATES = 255


@dataclass(frozen=True, kw_only=True)
class Board:
    """The default is a 100 ns cycle, with external program and data memory and no wait states.

    `cpu` None takes the chip that the program was assembled for. `rom` maps the on-chip ROM at
    program address 0. `timing="textbook"` charges one cycle per instruction or repeat pass.
    `random_state` is a seed: RAM and the registers that reset leaves undefined then start at
    random values, and not at zero.
    """

    cpu: Cpu | None = None
    cycle_ns: float = 100.0
    rom: bool = False
    program_wait: int = 0
    data_wait: int = 0
    io_wait: int = 0
    timing: Literal["chip", "textbook"] = "chip"
    random_state: int | None = None

    def __post_init__(self) -> None:
        if self.cpu not in (None, "c25", "c26"):
            raise Dsp25Error(f"There is no CPU '{self.cpu}'. Choose c25 or c26.")
        if self.timing not in ("chip", "textbook"):
            raise Dsp25Error(f"There is no timing '{self.timing}'. Choose chip or textbook.")
        if not (math.isfinite(self.cycle_ns) and self.cycle_ns > 0):
            raise Dsp25Error(f"A cycle cannot last {self.cycle_ns} ns. Give a time above zero.")
        seed = self.random_state
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise Dsp25Error(f"random_state is a seed, not {seed!r}. Give a whole number from 0.")
        for waits in (self.program_wait, self.data_wait, self.io_wait):
            if not (isinstance(waits, int) and 0 <= waits <= MAX_WAIT_STATES):
                raise Dsp25Error(
                    f"A board cannot have {waits} wait states. "
                    f"Give a whole number from 0 to {MAX_WAIT_STATES}."
                )

    @property
    def cycles_per_second(self) -> float:
        return 1e9 / self.cycle_ns


DEFAULT_BOARD = Board()
