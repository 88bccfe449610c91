"""What surrounds the chip: its clock, its memories, its converters and its console."""

import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, get_args

from simulator.errors import Dsp25Error
from simulator.image import STARTER_KIT, Cpu, Image
from simulator.ports import checked_port

MAX_WAIT_STATES = 255
KIT_PROGRAM = 0xFA00  # the starter kit has no program memory below this
_KIT_CODEC_MHZ = 10.0
_CLOCKS_PER_CYCLE = 4

Via = Literal["bio", "int0", "int1", "int2", "serial"]


@dataclass(frozen=True, kw_only=True)
class Console:
    """A UART. `receive_ready`, `transmit_ready` and `active_low` are masks of the status word.

    Writes to `status_port` and `setup_ports` are ignored. `enter` is what the Enter key sends.
    """

    port: int
    status_port: int | None = None
    receive_ready: int = 0
    transmit_ready: int = 0
    active_low: int = 0
    setup_ports: tuple[int, ...] = ()
    enter: str = "\r"

    def __post_init__(self) -> None:
        if len({checked_port(port) for port in self.ports}) < len(self.ports):
            raise Dsp25Error("The console has one port twice. Give each job its own port.")
        for mask in (self.receive_ready, self.transmit_ready, self.active_low):
            _check_word(mask, "A status mask")
        if (self.status_port is None) == bool(self.receive_ready | self.transmit_ready):
            raise Dsp25Error(
                "A console's status_port goes with its masks, receive_ready and transmit_ready. "
                "Give the port and at least one mask, or none of them."
            )

    @property
    def ports(self) -> tuple[int, ...]:
        status = () if self.status_port is None else (self.status_port,)
        return (self.port, *status, *self.setup_ports)


@dataclass(frozen=True, kw_only=True)
class Board:
    """The default is a 100 ns cycle, with external program and data memory and no wait states.

    `cpu` None takes the chip that the program was assembled for. `rom` maps the on-chip ROM at
    program address 0. `timing="textbook"` charges one cycle per instruction or repeat pass.
    `random_state` is a seed: RAM and the registers that reset leaves undefined then start at
    random values, and not at zero.

    `shared_ram` is the first and last address of external RAM that serves both spaces. A raw image
    loads at `origin`. Samples are on `input_port` and `output_port`, and come by `real_time` if it
    is given. `codec_mhz` puts a TLC32040 with that master clock on the serial port. `monitor` gives
    the C26 starter kit's loader and second vector table; left out, a program written for the kit
    gets them, and the kit's codec.
    """

    cpu: Cpu | None = None
    cycle_ns: float = 100.0
    rom: bool = False
    program_wait: int = 0
    data_wait: int = 0
    io_wait: int = 0
    timing: Literal["chip", "textbook"] = "chip"
    random_state: int | None = None
    shared_ram: tuple[int, int] | None = None
    origin: int = 0
    input_port: int = 0
    output_port: int = 1
    real_time: Via | None = None
    codec_mhz: float | None = None
    monitor: bool | None = None
    console: Console | None = None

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
        self._check_wiring()

    def _check_wiring(self) -> None:
        _check_word(self.origin, "An origin")
        checked_port(self.input_port)
        checked_port(self.output_port)
        if self.real_time not in (None, *get_args(Via)):
            raise Dsp25Error(
                f"Input cannot come by '{self.real_time}'. Choose {', '.join(get_args(Via))}."
            )
        if self.codec_mhz is not None and not 0.01 <= self.codec_mhz <= 100:
            raise Dsp25Error(f"A codec cannot run at {self.codec_mhz} MHz. Give 0.01 to 100.")
        if self.monitor and self.cpu == "c25":
            raise Dsp25Error("The starter kit's monitor is in the C26's ROM. Choose the c26.")
        if (span := self.shared_ram) is not None:
            if not (isinstance(span, tuple) and len(span) == 2):
                raise Dsp25Error("Shared RAM is a pair of addresses: its first and its last.")
            if _check_word(span[0], "An address") > _check_word(span[1], "An address"):
                raise Dsp25Error("Shared RAM ends before it starts. Give its first address first.")

    @property
    def cycles_per_second(self) -> float:
        return 1e9 / self.cycle_ns


def cycle_ns_of(clock_mhz: float) -> float:
    return 1000 * _CLOCKS_PER_CYCLE / clock_mhz if clock_mhz else math.inf


def bare(board: Board) -> Board:
    """The chip, the clock and the memories' speed: all that the compilers write code for."""
    timing = ("cpu", "cycle_ns", "rom", "program_wait", "data_wait", "io_wait", "timing")
    return Board(**{name: getattr(board, name) for name in (*timing, "random_state")})


def board_for(image: Image, board: Board) -> Board:
    """Settle what `board` leaves to the program: the chip, and whether it is the starter kit."""
    is_for_kit = image.board == STARTER_KIT and image.entry >= KIT_PROGRAM
    cpu = board.cpu or ("c26" if board.monitor or is_for_kit else image.cpu)
    if board.monitor is not None or cpu != "c26" or image.entry < KIT_PROGRAM:
        return replace(board, cpu=cpu)
    return replace(
        board,
        cpu=cpu,
        monitor=True,
        codec_mhz=board.codec_mhz or _KIT_CODEC_MHZ,
        real_time=board.real_time or "serial",
    )


def _check_word(value: int, what: str) -> int:
    if isinstance(value, bool) or not (isinstance(value, int) and 0 <= value <= 0xFFFF):
        raise Dsp25Error(f"{what} cannot be {value!r}. Give a whole number from 0 to 0xFFFF.")
    return value


DEFAULT_BOARD = Board()
