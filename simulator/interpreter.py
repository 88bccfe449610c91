"""Runs instructions one at a time, on integers."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from simulator import events, peripherals, qformat, sampling
from simulator.board import KIT_PROGRAM, Board
from simulator.chip import Chip
from simulator.core import WORD, Overflowed
from simulator.datapath import ACC_MAX, ACC_MIN
from simulator.decoding import Decoded, take_apart
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.instructions import Kind
from simulator.interrupts import INTERRUPTS
from simulator.memory import (
    EXTERNAL,
    HOLDS_CODE,
    NO_MEMORY,
    ON_CHIP,
    PROGRAM,
    REGISTER,
    REGISTERS,
    blank_memory,
    memory_maps,
)
from simulator.ports import InputUsedUp, Ports
from simulator.semantics import EFFECTS, Effect
from simulator.timing import NOT_TAKEN, Costs, Place, costs

_KIT_MONITOR = range(KIT_PROGRAM + 0x10, KIT_PROGRAM + 0x100)


class Access(NamedTuple):
    space: str  # data, program or port
    address: int
    word: int
    replaced: int | None  # None for a read; 0 for a write to a port


class OverflowSite(NamedTuple):
    times: int
    first_sample: int


class Counts(NamedTuple):
    """A profile, by address. A wait counts against its IDLE, and an entry against its vector."""

    runs: Counter[int]
    cycles: Counter[int]


class _Fetched(NamedTuple):
    op: Decoded
    effect: Effect
    costs: Costs
    words: int


class Interpreter(Chip):
    """Provides `Core` and `Chip`. An instruction that needs an event lowers `horizon`."""

    def __init__(self, image: Image, board: Board) -> None:
        super().__init__()
        self.image = image
        self.board = board
        self.cpu = board.cpu or image.cpu
        self.maps = memory_maps(self.cpu, board.rom, board.shared_ram)
        self.memory = blank_memory()
        self.ports = Ports(board.input_port, board.output_port)
        self.clocked_by = None
        self.follows_codec = False
        self.here = 0  # -1 after native code
        self.breakpoints: frozenset[int] = frozenset()
        self.counts: Counts | None = None
        self.stale_fetches: dict[int, int] = {}  # address to the CNF that its fetch still sees
        self.overflow_sites: dict[int, OverflowSite] = {}
        self.warned: dict[tuple[int, str], None] = {}
        self.accesses: list[Access] | None = None
        self.has_gone_off_chip = False  # for data
        # Called with a program address whose translation no longer holds.
        self.on_code_change: Callable[[int], None] = lambda address: None
        self._fetched: dict[tuple[int, int, int], _Fetched] = {}
        self._data_place = 0
        self._other_place = NOT_TAKEN
        self._defers = False

    def execute(self) -> Decoded:
        """Run the instruction at PC, with all of its passes."""
        op, effect, cycle_costs, words = self._fetch()
        here = self.here = self.pc
        self.pc = here + words & WORD
        if self.rptc and not op.instruction.repeatable:
            self.warn_if(1, f"{op.instruction.name} cannot be repeated, so it runs once.")
            self.rptc = 0
        remaining, started_at = self.rptc, self.cycles
        while True:
            self._data_place, self._other_place = 0, NOT_TAKEN
            try:
                effect(self, op)
            except InputUsedUp:
                self.pc = here
                self.count(here, 0, self.cycles - started_at)
                raise
            fixed, per_pass = cycle_costs[self._data_place][self._other_place]
            self.cycles += per_pass if self.pass_number else fixed + per_pass
            if not remaining:
                break
            self.rptc = remaining = remaining - 1
            self.pass_number += 1
        self.pass_number = 0
        if self.counts is not None:
            self.count(here, 1, self.cycles - started_at)
        if self._defers:
            self.deferred_at, self._defers = self.cycles, False
        if self.pc == here and op.spins_at(here):
            events.begin_spinning(self, fixed + per_pass, op.leaves_pointers)
        return op

    def take_interrupt(self) -> str:
        """Enter the most urgent of the interrupts that are pending and enabled, and name it."""
        bit, vector = events.most_urgent(self)
        self.here, self.stale_fetches = self.pc, {}
        events.enter_interrupt(self, bit, vector)
        return next(name for name, interrupt in INTERRUPTS.items() if interrupt.bit == bit)

    def program_word(self, address: int, cnf: int) -> int:
        return self.memory[self.maps[cnf].program_index(address)]

    def reaches_a_register(self) -> bool:
        """Whether the operand of the instruction at PC is a memory-mapped register."""
        op = take_apart(self.program_word(self.pc, self.cnf), 0, self.cpu)
        if not op or all(operand.kind is not Kind.MEMORY for operand in op.instruction.operands):
            return False
        return (self.ar[self.arp] if op.indirect else self.dp << 7 | op.offset) < len(REGISTERS)

    def is_empty(self, address: int, index: int) -> bool:
        """Whether no code was put at a program address. On-chip RAM may get its code as data."""
        if self.memory[index] or self.memory[HOLDS_CODE + address]:
            return False
        is_monitor = bool(self.board.monitor) and address in _KIT_MONITOR
        return is_monitor or index in (address, address + PROGRAM)

    def place_of(self, address: int) -> str:
        line = self.image.lines.get(address)
        return f"{line.file}:{line.number}" if line else f"program address {address:04X}h"

    def _fetch(self) -> _Fetched:
        pc, following = self.pc, self.pc + 1 & WORD
        first = second = self.maps[self.cnf]
        if stale := self.stale_fetches:
            first, second = (self.maps[stale.get(at, self.cnf)] for at in (pc, following))
            stale.pop(pc, None)
        index = first.program_index(pc)
        word = self.memory[index]
        if not word and self.is_empty(pc, index):
            self._refuse_empty(pc)
        key = word, self.memory[second.program_index(following)], first.program_place(pc)
        fetched = self._fetched.get(key) or self._decode(key)
        if stale and fetched.words == 2:
            stale.pop(following, None)
        return fetched

    def _decode(self, key: tuple[int, int, int]) -> _Fetched:
        word, second_word, place = key
        op = take_apart(word, second_word, self.cpu)
        if op is None:
            other = "c26" if self.cpu == "c25" else "c25"
            remedy = (
                f"It is one on the {other.upper()}: use --cpu {other}."
                if take_apart(word, second_word, other)
                else "Check for a branch into data, or for an image in the wrong byte order."
            )
            line = f"{self.place_of(self.pc)}: " if self.pc in self.image.lines else ""
            raise Dsp25Error(
                f"{line}undefined opcode {word:04X}h at address "
                f"{self.pc:04X}h: no {self.cpu.upper()} instruction has this word. {remedy}"
            )
        if len(self._fetched) > 1 << 17:
            self._fetched.clear()  # code that rewrites itself would grow it without end
        kind = op.instruction
        cycle_costs = costs(self.board, kind.cycle_class, Place(place))
        self._fetched[key] = _Fetched(op, EFFECTS[kind.name], cycle_costs, kind.words)
        return self._fetched[key]

    def _refuse_empty(self, address: int) -> None:
        if not self.cycles:
            raise Dsp25Error(
                f"The program has no code at {address:04X}h, where it starts. "
                "Put the first instruction, or a branch to it, there."
            )
        before = [at for at in (address - 1, address - 2) if at in self.image.lines]
        origin = before[0] if self.here < 0 and before else self.here
        place = f"{self.place_of(origin)}: " if origin >= 0 else ""
        if self.board.monitor and address in _KIT_MONITOR:
            raise Dsp25Error(
                f"{place}the program goes to {address:04X}h, in the starter kit's debugger, whose "
                "routines are not simulated. Give it a routine of its own there."
            )
        elsewhere = "" if self.image.lines else " A raw image that loads elsewhere needs --origin."
        raise Dsp25Error(
            f"{place}the program runs away to {address:04X}h, "
            "where no code is loaded. End it with IDLE or a branch, and give each interrupt "
            f"that it enables a vector.{elsewhere}"
        )

    # The operations of `Core` and `Chip`.

    @staticmethod
    def select(condition: int, if_true: int, if_false: int) -> int:
        return if_true if condition else if_false

    signed = staticmethod(qformat.signed)

    @staticmethod
    def rarely(condition: int) -> bool:
        return bool(condition)

    def count(self, address: int, runs: int, cycles: int) -> None:
        if self.counts is not None and (runs or cycles):
            self.counts.runs[address] += runs
            self.counts.cycles[address] += cycles

    def program_place(self, address: int) -> int:
        return self.maps[self.cnf].program_place(address)

    def take_word(self, port: int) -> int:
        return self.ports.take(port)

    def put_word(self, port: int, word: int) -> None:
        self.ports.outputs[port].put(word)

    def sum32(self, left: int, sign: int, right: int, overflowed: Overflowed) -> int:
        total = left + sign * right
        return total if ACC_MIN <= total <= ACC_MAX else overflowed(self, total)

    def note_overflow(self) -> None:
        self.ov = 1
        self.count_overflows(self.here, 1, self.samples_in)

    def count_overflows(self, address: int, times: int, samples_in: int) -> None:
        sample = max(samples_in - 1, 0)
        before = self.overflow_sites.get(address, OverflowSite(0, sample))
        first_sample = min(before.first_sample, sample)
        self.overflow_sites[address] = OverflowSite(before.times + times, first_sample)

    def warn_if(self, condition: int, message: str) -> None:
        if condition and (self.here, message) not in self.warned:
            self.warned[self.here, message] = None
            self.on_code_change(self.here)

    def read(self, address: int) -> int:
        kind = self.maps[self.cnf].data_kinds[address]
        if kind == ON_CHIP:
            word = self.memory[address]
        elif kind == EXTERNAL:
            self._data_place, self.has_gone_off_chip = kind, True
            word = self.memory[address]
        elif kind == REGISTER:
            word = peripherals.read_register(self, address)
        else:
            self.warn_if(1, NO_MEMORY[kind])
            word = 0
        if self.accesses is not None:
            self.accesses.append(Access("data", address, word, None))
        return word

    def write(self, address: int, word: int) -> None:
        kind = self.maps[self.cnf].data_kinds[address]
        if self.accesses is not None and kind <= REGISTER:
            self.accesses.append(Access("data", address, word, self.peek(address)))
        if kind == ON_CHIP:
            self.memory[address] = word
        elif kind == EXTERNAL:
            self._data_place, self.has_gone_off_chip = kind, True
            self.store_data(address, word)
        elif kind == REGISTER:
            peripherals.write_register(self, address, word)
        else:
            self.warn_if(1, NO_MEMORY[kind])

    def store_data(self, address: int, word: int) -> None:
        replaced, self.memory[address] = self.memory[address], word
        if address in self.maps[0].shared:
            self.memory[HOLDS_CODE + address] = 1
            if replaced != word:
                self.on_code_change(address)

    def peek(self, address: int) -> int:
        """Read data memory with no side effect, seeing on-chip RAM however it is mapped."""
        if address < len(REGISTERS):
            return peripherals.peek_register(self, address)
        return self.memory[address]

    def read_source(self, address: int) -> int:
        word = self.read(address)
        self._other_place, self._data_place = self._data_place, 0
        return word

    def move_up(self, address: int, word: int) -> None:
        kinds = self.maps[self.cnf].data_kinds
        if kinds[address] == kinds[address + 1] == ON_CHIP:
            self.write(address + 1, word)

    def read_table(self, address: int) -> int:
        memory_map = self.maps[self.cnf]
        self._other_place = memory_map.program_place(address)
        return self.memory[memory_map.program_index(address)]

    def write_table(self, address: int, word: int) -> None:
        self._other_place = self.maps[self.cnf].program_place(address)
        if self._other_place != Place.ROM:
            self.store_program(address, word)

    def store_program(self, address: int, word: int) -> None:
        index = self.maps[self.cnf].program_index(address)
        if self.accesses is not None:
            self.accesses.append(Access("program", address, word, self.memory[index]))
        self.memory[HOLDS_CODE + address] = 1
        if self.memory[index] != word:
            self.memory[index] = word
            self.on_code_change(address)

    def read_port(self, port: int) -> int:
        word = sampling.read_port(self, port)
        if self.accesses is not None:
            self.accesses.append(Access("port", port, word, None))
        return word

    def write_port(self, port: int, word: int) -> None:
        if self.accesses is not None:
            self.accesses.append(Access("port", port, word, 0))
        sampling.write_port(self, port, word)

    def bio_is_low(self) -> int:
        return sampling.bio_is_low(self)

    def branch(self, condition: int, target: int) -> None:
        if condition:
            self.pc = target
            self._other_place = self.maps[self.cnf].program_place(target)
            if self.stale_fetches:
                self.stale_fetches = {}

    def remap(self, cnf: int) -> None:
        if cnf != self.cnf:
            # The next two words are already in the pipeline.
            for address in (self.pc, self.pc + 1 & WORD):
                if address >= self.maps[0].window_start:
                    self.stale_fetches.setdefault(address, self.cnf)
            self.cnf = cnf

    def enable_interrupts(self) -> None:
        events.enable_interrupts(self)

    def defer_interrupts(self) -> None:
        self._defers = True

    def wait_for_interrupt(self) -> None:
        events.begin_waiting(self)
        self._other_place = self.maps[self.cnf].program_place(0)
