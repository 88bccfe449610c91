"""The machine operations that instructions are written against.

The interpreter provides them on integers, and the translator on symbolic values that turn Python's
operators into LLVM IR. So an instruction never uses `if`, `and`, `or` or `not` on a machine value:
it uses `select`. It also makes all of its checked accesses (`read`, `write`, ports,
`push`) before any effect that cannot be undone, because the translator may give the whole
instruction back to the interpreter at such an access.
"""

from collections.abc import Callable
from typing import Protocol

from simulator.image import Cpu

WORD = 0xFFFF
STACK_LEVELS = 8
Overflowed = Callable[["Core", int], int]


class Core(Protocol):
    cpu: Cpu
    # ACC and P hold signed values; every other register is unsigned.
    acc: int
    p: int
    t: int
    ar: list[int]
    arp: int
    arb: int
    dp: int
    ov: int
    ovm: int
    intm: int
    cnf: int
    tc: int
    sxm: int
    c: int
    hm: int
    fsm: int
    xf: int
    fo: int
    txm: int
    pm: int
    rptc: int
    pass_number: int  # within a repeat, from 0
    pc: int  # already past the instruction that is running
    stack: list[int]  # a ring, so that a push moves one word and not eight
    stack_top: int
    stack_depth: int

    def select(self, condition: int, if_true: int, if_false: int, /) -> int: ...

    def signed(self, value: int, bits: int, /) -> int:
        """The low `bits` of `value`, as a two's complement number."""

    def sum32(self, left: int, sign: int, right: int, overflowed: Overflowed, /) -> int:
        """`left + sign * right`, of signed 32-bit numbers. `sign` is the constant 1 or -1.

        If that does not fit, the result is `overflowed(self, sum)`, which may set no register.
        """

    def note_overflow(self) -> None:
        """Set OV, and count an overflow at this instruction."""

    def warn_if(self, condition: int, message: str, /) -> None: ...

    def read(self, address: int, /) -> int: ...

    def write(self, address: int, word: int, /) -> None: ...

    def read_source(self, address: int, /) -> int:
        """Read the source word of a block move."""

    def move_up(self, address: int, word: int, /) -> None:
        """Write `word` at `address` + 1, if both addresses are on-chip data RAM."""

    def read_table(self, address: int, /) -> int: ...

    def write_table(self, address: int, word: int, /) -> None: ...

    def read_port(self, port: int, /) -> int: ...

    def write_port(self, port: int, word: int, /) -> None: ...

    def bio_is_low(self) -> int: ...

    def branch(self, condition: int, target: int, /) -> None: ...

    def remap(self, cnf: int, /) -> None: ...

    def enable_interrupts(self) -> None: ...

    def defer_interrupts(self) -> None:
        """Let the next instruction run before any interrupt."""

    def wait_for_interrupt(self) -> None: ...
