"""A chip on a board: the processor with its ports, interrupts and clocked input."""

from __future__ import annotations

import copy
import math
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, get_args

from simulator import codec, datapath, events, peripherals, sampling
from simulator.board import DEFAULT_BOARD, Board, Via, board_for
from simulator.core import STACK_LEVELS, WORD
from simulator.errors import Dsp25Error, did_you_mean
from simulator.image import Image
from simulator.interpreter import Access, Counts, Interpreter, OverflowSite
from simulator.interrupts import INTERRUPTS
from simulator.loading import load_image, warnings_on
from simulator.memory import REGISTERS
from simulator.ports import Block, InputUsedUp
from simulator.registers import NEVER, WIDTHS, Registers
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
    *("here", "stale_fetches", "overflow_sites", "warned"),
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
        image = image.moved_to(board.origin) if image.is_raw and board.origin else image
        self.board = board_for(image, board)
        self.image = replace(image, warnings=warnings_on(self.board, image))
        self._core = Interpreter(self.image, self.board)
        self._clock: tuple[float | None, Via] | None = None
        load_image(self._core)
        self.cpu = self._core.cpu
        self.ports = self._core.ports
        self._translator = (
            None if engine == "interpreter" else TranslatingEngine(self._core, engine == "jit")
        )

    def clock_input(self, rate_hz: float | None, via: Via = "bio") -> None:
        """Bring the sample port's words in real time, announced by BIO or by an interrupt pin.

        With `via="serial"` they arrive in DRR, and words written to DXR are the output; the rate
        may then be None on a board with a codec, which sets it. With no input the clock only sets
        the pace.
        """
        core, self._clock = self._core, (rate_hz, via)
        if via not in get_args(Via):
            raise Dsp25Error(f"Input cannot come by '{via}'. Choose {', '.join(get_args(Via))}.")
        core.follows_codec = rate_hz is None
        rate_hz = codec.rate_hz(core) if rate_hz is None else rate_hz
        if not (math.isfinite(rate_hz) and 1e-3 <= rate_hz <= self.board.cycles_per_second):
            raise Dsp25Error(
                f"Samples cannot arrive at {rate_hz:g} Hz. Give a rate from 0.001 Hz to "
                f"{self.board.cycles_per_second:g} Hz, which is one sample a cycle."
            )
        sampling.set_rate(core, rate_hz)
        core.clocked_by, core.bio_low = via, 0
        if via == "serial" and self.board.codec_mhz and self.ports.has_samples:
            core.codec_holds = codec.HELD_OUTPUTS

    def replica(self) -> Machine:
        """An interpreter at reset with this program, board and clock, and no port connected."""
        twin = Machine(self.image, replace(self.board, random_state=None), "interpreter")
        twin.ports.sample_input = self.ports.sample_input
        twin.ports.sample_output = self.ports.sample_output
        if self._clock:
            twin.clock_input(*self._clock)
        return twin

    def request_interrupt(self, name: str) -> None:
        if name.upper() not in INTERRUPTS:
            raise Dsp25Error(f"There is no interrupt '{name}'. Choose {', '.join(INTERRUPTS)}.")
        self._core.ifr |= INTERRUPTS[name.upper()].bit

    def run(self, max_cycles: int | None = None) -> Stop:
        """Run to a stop. `max_cycles` limits `cycles`, the total since reset.

        The instruction that reaches the limit finishes. A run can be taken up again.
        """
        stop = self.run_to((), max_cycles)
        assert stop is not None
        return stop

    def run_to(self, addresses: Iterable[int], max_cycles: int | None = None) -> Stop | None:
        """Like `run`, but return None as soon as a step leaves PC at one of `addresses`."""
        core = self._core
        core.breakpoints, started_at = frozenset(addresses), core.cycles
        if self._translator:
            self._translator.begin()
        try:
            while True:
                core.limit = self.cycle_limit(max_cycles, started_at)
                if core.cycles >= core.limit:
                    return "cycle_limit"
                self._catch_up()
                if events.interrupt_is_due(core):
                    core.take_interrupt()
                elif core.waiting:
                    self._wait()
                else:
                    self._execute_to_horizon()
                if core.pc in core.breakpoints:
                    return self._settle(skip_laps=False)
                if stop := self._settle(skip_laps=True):
                    return stop
        except InputUsedUp:
            return "end_of_input"
        finally:
            if self._translator:
                self._translator.finish()
            self.ports.flush()

    def step(self, max_cycles: int | None = None) -> Step:
        """A wait ends at `max_cycles`, if nothing ends it sooner."""
        core = self._core
        address, before = core.pc, core.cycles
        accesses = core.accesses = []
        kind: Literal["instruction", "interrupt", "wait"] = "wait"
        interrupt = None
        stop: Stop | None
        core.limit = NEVER if max_cycles is None else min(max_cycles, NEVER)
        try:
            self._catch_up()
            if events.interrupt_is_due(core):
                kind, interrupt = "interrupt", core.take_interrupt()
            elif core.waiting:
                address = core.waiting_at
                self._wait()
            else:
                kind = "instruction"
                core.execute()
            stop = self._settle(skip_laps=False)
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
        core = self._core
        if core.next_tick != NEVER and self.ports.has_samples and not core.codec_holds:
            return NEVER  # the clock uses the input up, whatever the program does
        return max(core.last_input_at, started_at) + DEFAULT_CYCLE_LIMIT

    def _catch_up(self) -> None:
        """Let all that is due by now happen."""
        core = self._core
        if not core.intm and sampling.clock_is_wanted(core):
            sampling.start_clock(core)
        if core.cycles >= core.timer_zero_at:
            peripherals.advance_timer(core)
        while core.cycles >= min(core.sent_at, core.next_tick):
            if core.cycles >= core.sent_at:
                peripherals.finish_sending(core)
            if core.cycles >= core.next_tick:
                sampling.tick(core)

    def _execute_to_horizon(self) -> None:
        core = self._core
        events.set_horizon(core)
        if self._translator and not self._translator.notices:
            self._translator.run()
            return
        while core.cycles < core.horizon:
            core.execute()
            if core.pc in core.breakpoints:
                break

    def _wait(self) -> None:
        core = self._core
        if core.input_ended:
            raise InputUsedUp
        if events.can_interrupt(core):
            events.sleep(core)

    def _settle(self, *, skip_laps: bool) -> Stop | None:
        """Stop at a wait that cannot end, and pass quickly over one that can."""
        core = self._core
        if core.waiting and not events.can_interrupt(core):
            return "idle"
        if not core.spin_cycles:
            return None
        if core.intm or not events.can_interrupt(core):
            core.spin_cycles = 0
            return "halt"
        core.spin_is_plain &= skip_laps and not core.input_ended
        events.spin(core)
        return "end_of_input" if core.input_ended and not events.is_requested(core) else None

    def start_profile(self) -> None:
        """Count runs and cycles by address from now on, in either engine."""
        self._core.counts = self._core.counts or Counts(Counter(), Counter())

    @property
    def profile(self) -> Counts:
        if self._translator:
            self._translator.collect_counts()
        return self._core.counts or Counts(Counter(), Counter())

    @property
    def cycles(self) -> int:
        return self._core.cycles

    @property
    def idle_cycles(self) -> int:
        """Cycles spent in IDLE, in a branch to itself, or polling BIO for a clocked sample."""
        return self._core.idle_cycles

    @property
    def next_event(self) -> int:
        """The cycle at which the timer, the sample clock or the serial port next acts."""
        return events.next_event(self._core)

    @property
    def samples_in(self) -> int:
        return self._core.samples_in

    @property
    def samples_out(self) -> int:
        return self._core.samples_out

    @property
    def missed_samples(self) -> int:
        """Clocked samples that the next one replaced before they were read, if any was read."""
        return self._core.missed if self._core.samples_in else 0

    @property
    def clocked_by(self) -> Via | None:
        return self._core.clocked_by

    @property
    def sample_periods(self) -> int:
        """How many samples there has been time for: those that the clock brought, or were read."""
        return self._core.ticks if self._core.clocked_by else self._core.samples_in

    @property
    def codec_rate_hz(self) -> float | None:
        """The rate that the program has set in the board's codec, or that it runs at from reset."""
        core = self._core
        return codec.rate_hz(core) if core.codec_is_set or core.follows_codec else None

    @property
    def cycles_per_sample(self) -> int:
        """The most from one read of the input to the next; 0 until there have been two."""
        return self._core.cycles_per_sample

    @property
    def busy_cycles_per_sample(self) -> int:
        """With clocked input, `cycles_per_sample` without the idle cycles."""
        core = self._core
        return core.busy_cycles_per_sample if core.clocked_by else core.cycles_per_sample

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
        return bool(self._core.waiting)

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
            peripherals.set_register(self._core, address, int(word) & WORD)
        else:
            self._core.store_data(address, int(word) & WORD)

    def read_program(self, address: int) -> int:
        return self._core.program_word(_checked(address), self._core.cnf)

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
        peripherals.advance_timer(core)
        return {
            "ST0": datapath.status0(core),
            "ST1": datapath.status1(core),
            "IFR": core.ifr,
            "BIO": int(not core.bio_low),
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
            core.ifr = value & 0x3F
        else:
            core.bio_low = int(not value)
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
            self._translator.forget_outdated()


def _checked(address: int) -> int:
    if not 0 <= address <= WORD:
        raise Dsp25Error(f"There is no address {address}. Addresses run from 0 to 65535 (0FFFFh).")
    return address


def _register_name(name: str) -> str:
    if name.upper() not in REGISTER_NAMES:
        hint = did_you_mean(name, REGISTER_NAMES) or f"Choose from {', '.join(REGISTER_NAMES)}."
        raise Dsp25Error(f"There is no register '{name}'. {hint}")
    return name.upper()
