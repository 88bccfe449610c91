"""A chip on a board: the processor with its ports, interrupts and clocked input."""

from __future__ import annotations

import copy
import math
from array import array
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, get_args

from simulator import datapath
from simulator.board import DEFAULT_BOARD, Board
from simulator.core import STACK_LEVELS, WORD
from simulator.errors import Dsp25Error, did_you_mean
from simulator.image import Image
from simulator.interpreter import Access, Interpreter, OverflowSite
from simulator.loading import load_image
from simulator.memory import REGISTERS
from simulator.peripherals import INTERRUPTS, NEVER, SampleClock, Via
from simulator.ports import Block, InputUsedUp
from simulator.registers import WIDTHS, Registers
from simulator.translator.engine import TranslatingEngine

Engine = Literal["auto", "interpreter", "jit"]
# The input was used up; an IDLE, or a branch to itself, that nothing can interrupt; the limit.
Stop = Literal["end_of_input", "idle", "halt", "cycle_limit"]

# With no limit given, a run may go this long without taking input: a second of the chip's time.
DEFAULT_CYCLE_LIMIT = 10_000_000

REGISTER_NAMES = (
    *(name.upper() for name in WIDTHS),
    *(f"AR{number}" for number in range(8)),
    *(f"STK{level}" for level in range(STACK_LEVELS)),  # STK7 is the top
    *("ST0", "ST1", "IFR", "BIO"),
    *REGISTERS,
)
_SAVED = (
    *(field.name for field in fields(Registers)),
    *("here", "waiting", "spin_cycles", "stale_fetches", "overflow_sites"),
    *("warned", "busy_at_last_sample", "busy_cycles_per_sample", "peripherals"),
)


class Step(NamedTuple):
    """One instruction with all its passes, one interrupt entry, or one wait for an event."""

    kind: Literal["instruction", "interrupt", "wait"]
    address: int
    cycles: int
    accesses: list[Access]
    interrupt: str | None = None
    stop: Stop | None = None


@dataclass(frozen=True)
class Snapshot:
    state: dict[str, Any]
    memory: array[int]
    inputs: dict[int, tuple[Block, int]]


class Machine:
    """`machine["ACC"]` reads or sets any of `REGISTER_NAMES`, as an unsigned number."""

    def __init__(self, image: Image, board: Board = DEFAULT_BOARD, engine: Engine = "auto") -> None:
        if engine not in get_args(Engine):
            raise Dsp25Error(f"There is no engine '{engine}'. Choose auto, interpreter or jit.")
        self.image = image
        self.board = board
        self._core = Interpreter(image, board)
        load_image(self._core)
        self.cpu = self._core.cpu
        self.ports = self._core.ports
        self._translator = (
            None if engine == "interpreter" else TranslatingEngine(self._core, engine == "jit")
        )

    def clock_input(self, rate_hz: float, via: Via = "bio") -> None:
        """Bring the sample port's words in real time, announced by BIO or by an interrupt pin.

        With `via="serial"` they arrive in DRR, and words written to DXR are the output.
        """
        if via not in get_args(Via):
            raise Dsp25Error(f"Input cannot come by '{via}'. Choose {', '.join(get_args(Via))}.")
        if not (math.isfinite(rate_hz) and 1e-3 <= rate_hz <= self.board.cycles_per_second):
            raise Dsp25Error(
                f"Samples cannot arrive at {rate_hz:g} Hz. Give a rate from 0.001 Hz to "
                f"{self.board.cycles_per_second:g} Hz, which is one sample a cycle."
            )
        self._core.peripherals.clock = SampleClock(self.board.cycles_per_second / rate_hz, via)
        self._core.peripherals.bio_low = False

    def replica(self) -> Machine:
        """An interpreter at reset with this program, board and clock, and no port connected."""
        twin = Machine(self.image, replace(self.board, random_state=None), "interpreter")
        twin.ports.sample_input = self.ports.sample_input
        twin.ports.sample_output = self.ports.sample_output
        if clock := self._core.peripherals.clock:
            twin._core.peripherals.clock = SampleClock(clock.period, clock.via)
            twin._core.peripherals.bio_low = False
        return twin

    def request_interrupt(self, name: str) -> None:
        if name.upper() not in INTERRUPTS:
            raise Dsp25Error(f"There is no interrupt '{name}'. Choose {', '.join(INTERRUPTS)}.")
        self._core.peripherals.ifr |= INTERRUPTS[name.upper()].bit

    def run(self, max_cycles: int | None = None) -> Stop:
        """Run to a stop. `max_cycles` limits `cycles`, the total since reset.

        The instruction that reaches the limit finishes. A run can be taken up again.
        """
        core = self._core
        started_at = core.cycles
        try:
            while True:
                limit = self.cycle_limit(max_cycles, started_at)
                if core.cycles >= limit:
                    return "cycle_limit"
                self._catch_up()
                if self._interrupt_is_due():
                    core.take_interrupt()
                elif core.waiting:
                    self._wait(limit)
                else:
                    self._execute_until(limit)
                if stop := self._settle(limit):
                    return stop
        except InputUsedUp:
            return "end_of_input"
        finally:
            self._hand_over()

    def step(self, max_cycles: int | None = None) -> Step:
        """A wait ends at `max_cycles`, if nothing ends it sooner."""
        core = self._core
        address, before = core.pc, core.cycles
        accesses = core.accesses = []
        kind: Literal["instruction", "interrupt", "wait"] = "wait"
        interrupt = None
        stop: Stop | None
        try:
            self._catch_up()
            if self._interrupt_is_due():
                kind, interrupt = "interrupt", core.take_interrupt()
            elif core.waiting:
                address = core.here
                self._wait(NEVER if max_cycles is None else max(max_cycles, before))
            else:
                kind = "instruction"
                core.execute()
            stop = self._settle(core.cycles)
        except InputUsedUp:
            stop = "end_of_input"
        finally:
            core.accesses = None
            self.ports.flush()
        return Step(kind, address, core.cycles - before, accesses, interrupt, stop)

    def cycle_limit(self, max_cycles: int | None, started_at: int) -> int:
        """Where a run that began at cycle `started_at` must stop, as things stand."""
        if max_cycles is not None:
            return min(max_cycles, NEVER)
        clock = self._core.peripherals.clock
        if clock and clock.start is not None:
            return NEVER  # the clock uses the input up, whatever the program does
        return max(self._core.last_input_at, started_at) + DEFAULT_CYCLE_LIMIT

    def _catch_up(self) -> None:
        core, devices = self._core, self._core.peripherals
        if devices.clock and not core.intm and devices.imr & devices.clock.interrupt_bits:
            devices.clock.begin(core.cycles)
        devices.advance(core.cycles, self.ports, bytes_only=core.fo, own_frames=core.txm)

    def _interrupt_is_due(self) -> bool:
        core = self._core
        wanted = core.peripherals.ifr & core.peripherals.imr and not core.intm
        return bool(wanted and core.cycles != core.deferred_at and not core.rptc)

    def _execute_until(self, limit: int) -> None:
        core, devices = self._core, self._core.peripherals
        if devices.ifr & devices.imr and not core.intm:
            core.execute()  # the one instruction that an interrupt has to wait for
            return
        core.horizon = min(limit, devices.next_event())
        if self._translator:
            self._translator.run()
        while core.cycles < core.horizon:
            core.execute()

    def _wait(self, limit: int) -> None:
        core, devices = self._core, self._core.peripherals
        if devices.clock and devices.clock.ended:
            raise InputUsedUp
        if devices.can_interrupt():
            wake_at = min(limit, devices.next_event())
            devices.idle_cycles += wake_at - core.cycles
            core.cycles = wake_at

    def _settle(self, limit: int) -> Stop | None:
        """Stop at a wait that cannot end, and pass quickly over one that can."""
        core, devices = self._core, self._core.peripherals
        if core.waiting and not devices.can_interrupt():
            return "idle"
        if not core.spin_cycles:
            return None
        lap, core.spin_cycles = core.spin_cycles, 0
        if core.intm or not devices.can_interrupt():
            return "halt"
        devices.idle_cycles += lap
        if devices.ifr & devices.imr:
            return None
        if devices.clock and devices.clock.ended:
            return "end_of_input"
        # Only a plain branch leaves the pointers alone; a clock that has not begun must first.
        is_plain = not self.read_program(core.pc) & 0x7F
        if is_plain and not (devices.clock and devices.clock.start is None):
            laps = max(-((core.cycles - min(limit, devices.next_event())) // lap), 0)
            core.cycles += laps * lap
            devices.idle_cycles += laps * lap
        return None

    def _hand_over(self) -> None:
        if self._translator:
            self._translator.collect_overflows()
        self.ports.flush()

    @property
    def cycles(self) -> int:
        return self._core.cycles

    @property
    def idle_cycles(self) -> int:
        """Cycles spent in IDLE, in a branch to itself, or polling BIO for a clocked sample."""
        return self._core.peripherals.idle_cycles

    @property
    def next_event(self) -> int:
        """The cycle at which the timer, the sample clock or the serial port next acts."""
        return self._core.peripherals.next_event()

    @property
    def samples_in(self) -> int:
        return self._core.samples_in

    @property
    def samples_out(self) -> int:
        return self._core.samples_out

    @property
    def missed_samples(self) -> int:
        """Clocked samples that the next one replaced before they were read."""
        clock = self._core.peripherals.clock
        return clock.missed if clock else 0

    @property
    def cycles_per_sample(self) -> int:
        """The most from one read of the input to the next; 0 until there have been two."""
        return self._core.cycles_per_sample

    @property
    def busy_cycles_per_sample(self) -> int:
        """With clocked input, `cycles_per_sample` without the idle cycles."""
        core = self._core
        return core.busy_cycles_per_sample if core.peripherals.clock else core.cycles_per_sample

    @property
    def overflows(self) -> int:
        """How often an instruction set OV, whether or not it was set already."""
        return sum(site.times for site in self._core.overflow_sites.values())

    @property
    def overflow_sites(self) -> dict[int, OverflowSite]:
        return dict(sorted(self._core.overflow_sites.items()))

    @property
    def native_cycles(self) -> int:
        """How many of `cycles` ran as native code."""
        return self._translator.native_cycles if self._translator else 0

    @property
    def is_waiting(self) -> bool:
        """Whether the processor is in IDLE."""
        return self._core.waiting

    @property
    def stack_depth(self) -> int:
        return self._core.stack_depth

    @property
    def warnings(self) -> list[str]:
        """One for each instruction and cause, and a notice if native code could not be made."""
        notices = self._translator.notices if self._translator else []
        core = self._core
        return notices + [f"{core.place_of(address)}: {text}" for address, text in core.warned]

    def read_data(self, address: int) -> int:
        """Look at a data word, with no side effect. On-chip RAM shows however it is mapped."""
        return self._core.peek(_checked(address))

    def write_data(self, address: int, word: int) -> None:
        if _checked(address) < len(REGISTERS):
            self._core.peripherals.write(address, int(word) & WORD, self.cycles)
        else:
            self._core.memory[address] = int(word) & WORD

    def read_program(self, address: int) -> int:
        core = self._core
        return core.memory[core.maps[core.cnf].program_index(_checked(address))]

    def write_program(self, address: int, word: int) -> None:
        self._core.store_program(_checked(address), int(word) & WORD)

    def __getitem__(self, name: str) -> int:
        core, name = self._core, _register_name(name)
        if name in REGISTERS:
            return core.peek(REGISTERS[name])
        if name.lower() in WIDTHS:
            return int(getattr(core, name.lower())) & datapath.LONG
        if name.startswith("AR"):
            return core.ar[int(name[2])]
        if name.startswith("STK"):
            return core.stack[(core.stack_top + 1 + int(name[3])) % STACK_LEVELS]
        core.peripherals.advance_timer(core.cycles)
        return {
            "ST0": datapath.status0(core),
            "ST1": datapath.status1(core),
            "IFR": core.peripherals.ifr,
            "BIO": int(not core.peripherals.bio_low),
        }[name]

    def __setitem__(self, name: str, value: int) -> None:
        core, name, value = self._core, _register_name(name), int(value)
        if name in REGISTERS:
            self.write_data(REGISTERS[name], value)
        elif name in ("ACC", "P"):
            setattr(core, name.lower(), core.signed(value, 32))
        elif name.lower() in WIDTHS:
            size = len(core.maps) if name == "CNF" else 1 << WIDTHS[name.lower()]
            setattr(core, name.lower(), value % size)
        elif name.startswith("AR"):
            core.ar[int(name[2])] = value & WORD
        elif name.startswith("STK"):
            core.stack[(core.stack_top + 1 + int(name[3])) % STACK_LEVELS] = value & WORD
        elif name == "ST0":
            datapath.load_status0(core, value & WORD)
            core.intm = value >> 9 & 1
        elif name == "ST1":
            datapath.load_status1(core, value & WORD)
        elif name == "IFR":
            core.peripherals.ifr = value & 0x3F
        else:
            core.peripherals.bio_low = not value
        if name in ("PC", "CNF", "ST1"):
            core.stale_fetches = {}
            core.waiting &= name != "PC"

    def snapshot(self) -> Snapshot:
        """Save everything but the output. After `restore`, input is read again from here."""
        core = self._core
        return Snapshot(
            copy.deepcopy({name: getattr(core, name) for name in _SAVED}),
            core.memory[:],
            {port: (feed.block, feed.position) for port, feed in self.ports.inputs.items()},
        )

    def restore(self, snapshot: Snapshot) -> None:
        core = self._core
        for name, value in copy.deepcopy(snapshot.state).items():
            setattr(core, name, value)
        memoryview(core.memory)[:] = snapshot.memory
        for port, (block, position) in snapshot.inputs.items():
            if port in self.ports.inputs:
                self.ports.inputs[port].block, self.ports.inputs[port].position = block, position
        if self._translator:
            self._translator.forget_all()


def _checked(address: int) -> int:
    if not 0 <= address <= WORD:
        raise Dsp25Error(f"There is no address {address}. Addresses run from 0 to 65535 (0FFFFh).")
    return address


def _register_name(name: str) -> str:
    if name.upper() not in REGISTER_NAMES:
        hint = did_you_mean(name, REGISTER_NAMES) or f"Choose from {', '.join(REGISTER_NAMES)}."
        raise Dsp25Error(f"There is no register '{name}'. {hint}")
    return name.upper()
