"""The operations of `Core` and `Chip` on symbolic values.

Native code does only the common case of each. For the rest (an empty port buffer, a first warning)
it leaves the instruction to the interpreter.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from simulator import events, peripherals, sampling
from simulator.chip import Chip
from simulator.core import STACK_LEVELS, WORD, Core, Overflowed
from simulator.interpreter import Interpreter
from simulator.memory import (
    BLOCKS_START,
    CELL_BITS,
    DISCARD,
    EXTERNAL,
    HOLDS_CODE,
    MEMORY_WORDS,
    NO_MEMORY,
    ON_CHIP,
    PROGRAM,
    REGISTER,
    REGISTERS,
    SPACE,
    MemoryMap,
)
from simulator.timing import NOT_TAKEN, Place
from simulator.translator.layout import (
    BOUNDS,
    KINDS,
    KINDS_STRIDE,
    SCALARS,
    SLOTS,
    TRANSLATED,
    slot_pointer,
)
from simulator.translator.state import RARELY, RegisterFile, Untranslatable
from simulator.translator.support import NOTE_OVERFLOW
from simulator.translator.tally import Tally
from simulator.translator.values import Code, Number, Value, bounds, ref


class _AuxiliaryRegisters:
    def __init__(self, registers: RegisterFile) -> None:
        self._registers = registers

    def __getitem__(self, number: int) -> Number:
        return self._registers.get(f"ar{number:d}")

    def __setitem__(self, number: int, value: Number) -> None:
        self._registers.set(f"ar{number:d}", value)


class _Stack:
    def __init__(self, registers: RegisterFile) -> None:
        self._registers, self._code = registers, registers.code

    def _pointer(self, level: Number) -> str:
        return self._code.pointer(self._registers.pointer("stack0"), 64, level, STACK_LEVELS)

    def __getitem__(self, level: Number) -> Number:
        return self._code.load(self._pointer(level), 64, 0, WORD) & WORD

    def __setitem__(self, level: Number, word: Number) -> None:
        assert bounds(word)[0] >= 0 and bounds(word)[1] <= WORD
        self._registers.commit()
        self._code.store(self._pointer(level), 64, word)


@dataclass
class _Reach:
    name: str
    offset: int


class _Handler(NamedTuple):
    """The function that deals with an overflow, and the registers that it reads from memory."""

    name: str
    reads: tuple[str, ...]


_CACHED = frozenset(SCALARS) - {"pc", "ov"}


class SymbolicCore:
    def __init__(
        self,
        machine: Interpreter,
        entry_modes: Mapping[str, int],
        *,
        first_exit: int,
        giving_up: int,
        stays_on_chip: bool = False,
    ) -> None:
        self.machine = machine
        self.cpu, self.board, self.ports = machine.cpu, machine.board, machine.ports
        self.clocked_by = machine.clocked_by
        self.chip = cast(Chip, self)
        self.code = Code()
        self.tally = Tally(self.code, None if machine.counts is None else first_exit)
        self.count = self.tally.add
        self.registers = RegisterFile(self.code, self.tally, entry_modes, giving_up)
        self.ar = _AuxiliaryRegisters(self.registers)
        self.stack = _Stack(self.registers)
        self.select, self.signed = self.code.select, self.code.signed
        self.here: Number = 0
        self.pc: Number = 0
        # What the current pass did, for its cost and for the end of the block.
        self.data_place: Number = 0
        self.other_place: Number = NOT_TAKEN
        self.jump: tuple[Number, Number] | None = None
        self.defers = False
        self.trusts_warnings = False  # a check was left out because its warning has been given
        self._stays_on_chip = stays_on_chip  # so a pointer off it is left to the interpreter
        self.checked_kinds: dict[tuple[str, int], Number] = {}
        self._is_there: Number = 1  # whether the last data access found memory
        self._reaches: dict[tuple[str, str], _Reach] = {}
        self.helpers: set[str] = set()  # the text of the functions that this code calls
        self._handlers: dict[Overflowed, _Handler] = {}

    def __getattr__(self, name: str) -> Number:
        if name == "ov":  # kept in memory, where the overflow path sets it
            return self.code.load(self.registers.pointer(name), 64, *BOUNDS[name])
        if name not in _CACHED:
            raise AttributeError(name)
        return self.registers.get(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "ov":
            self.registers.commit()
            self.registers.store([(name, value)])
        elif name in _CACHED:
            self.registers.set(name, value)
        else:
            super().__setattr__(name, value)

    def begin_pass(self) -> None:
        self.data_place, self.other_place = 0, NOT_TAKEN
        self.registers.begin_pass(self.here)

    @property
    def memory_map(self) -> MemoryMap:
        return self.machine.maps[int(self.cnf)]

    def sum32(self, left: Number, sign: int, right: Number, overflowed: Overflowed) -> Number:
        """The host's own overflow flag makes this two instructions."""
        code, (least, most) = self.code, BOUNDS["acc"]
        assert all(least <= end <= most for end in (*bounds(left), *bounds(right)))
        total = left + right if sign > 0 else left - right
        if least <= bounds(total)[0] and bounds(total)[1] <= most:
            return total
        if not isinstance(total, Value):
            return overflowed(cast(Core, self), total)
        operands = ", ".join(f"i32 {code.narrowed(number)}" for number in (left, right))
        operation = "sadd" if sign > 0 else "ssub"
        pair = code.emit(f"call {{i32, i1}} @llvm.{operation}.with.overflow.i32({operands})")
        low, flag = (code.emit(f"extractvalue {{i32, i1}} {pair}, {part}") for part in (0, 1))
        usual, detour, joined = code.label, code.name("rare"), code.name("joined")
        code.lines.append(f"br i1 {flag}, label %{detour}, label %{joined}, {RARELY}")
        code.start(detour)
        name, reads = self._handlers.get(overflowed) or self._write_handler(overflowed)
        self.registers.commit()
        for register in reads:
            self.registers.store_now(register)
        arguments = f"ptr %state, ptr %memory, i32 {low}, i64 {ref(self.here)}"
        changed = code.emit(f"call preserve_mostcc i32 @{name}({arguments})")
        code.lines.append(f"br label %{joined}")
        code.start(joined)
        return code.widened(code.emit(f"phi i32 [{low}, %{usual}], [{changed}, %{detour}]"))

    def _write_handler(self, overflowed: Overflowed) -> _Handler:
        """One function serves every sum, since a copy in each would take LLVM 40% longer."""
        m = SymbolicCore(self.machine, {}, first_exit=0, giving_up=0)
        m.here = Value(m.code, "%here", 0, WORD)
        # The sum is found again from its low bits, so that the operands need not be kept.
        wrapped = m.code.widened("%low")
        exact = wrapped + m.select(wrapped < 0, 1 << 32, -1 << 32)
        result = m.code.narrowed(overflowed(cast(Core, m), exact))
        assert not m.registers.unstored
        name, body = overflowed.__name__, "\n".join(m.code.lines)
        self.helpers |= m.helpers | {
            f"define internal preserve_mostcc i32 @{name}(ptr %state, ptr %memory, i32 %low, "
            f"i64 %here) noinline cold nounwind {{\n{body}\nret i32 {result}\n}}"
        }
        self._handlers[overflowed] = _Handler(name, ("samples_in", *m.registers.values))
        return self._handlers[overflowed]

    def note_overflow(self) -> None:
        self.registers.commit()
        self.registers.store_now("samples_in")
        self.helpers.add(NOTE_OVERFLOW)
        arguments = f"ptr %state, i64 {ref(self.here)}"
        self.code.lines.append(f"call preserve_mostcc void @note_overflow({arguments})")

    def warn_if(self, condition: Number, message: str) -> None:
        if not isinstance(self.here, Value) and (self.here, message) in self.machine.warned:
            self.trusts_warnings = True
        else:
            self.registers.interpret_if(condition)

    def rarely(self, condition: Number) -> bool:
        self.registers.interpret_if(condition)
        return False

    def flag_at(self, table: int, address: Number) -> Value:
        """Look in a table that has a byte for each program address."""
        code = self.code
        return code.load(code.pointer(code.emit(slot_pointer(table)), 8, address, SPACE), 8, 0, 1)

    def kind_of(self, address: Number) -> Number:
        if not isinstance(address, Value):
            return self.memory_map.data_kinds[address]
        table = self.code.emit(slot_pointer(KINDS + self.cnf * KINDS_STRIDE // 8))
        return self.code.load(self.code.pointer(table, 8, address, SPACE + 1), 8, 0, 255)

    def _place_of_plain(self, address: Number) -> Number:
        """Return the place of a data address, leaving any that is not plain memory."""
        key, self._is_there = (ref(address), self.cnf), 1
        if key in self.checked_kinds:
            return self.checked_kinds[key]
        kind = self.kind_of(address)
        for empty, warning in NO_MEMORY.items():
            if (self.here, warning) in self.machine.warned:  # then it need not be said again
                self.trusts_warnings = True
                self._is_there &= kind != empty
        if bounds(self._is_there) != (1, 1):
            kind = self.select(self._is_there, kind, ON_CHIP)
            self.registers.interpret_if(kind > EXTERNAL)
            return kind & 1
        if self._stays_on_chip and isinstance(kind, Value):
            self.registers.interpret_if(kind > ON_CHIP)
            kind = self.checked_kinds[key] = ON_CHIP
        self.registers.interpret_if(kind > EXTERNAL)
        if isinstance(kind, Value):
            kind = self.checked_kinds[key] = Value(self.code, kind.name, ON_CHIP, EXTERNAL)
        return kind

    def _word_pointer(self, index: Number) -> str:
        return self.code.pointer("%memory", CELL_BITS, index, MEMORY_WORDS)

    def _load(self, index: Number) -> Value:
        """The low half of the cell, on the little-endian hosts that native code is made for."""
        return self.code.load(self._word_pointer(index), 16, 0, WORD)

    def _store(self, index: Number, word: Number) -> None:
        self.registers.commit()
        self.code.store(self._word_pointer(index), 16, word)

    def _is_register(self, address: Number) -> bool:
        return (
            not isinstance(address, Value) and self.machine.maps[0].data_kinds[address] == REGISTER
        )

    def read(self, address: Number) -> Number:
        if self._is_register(address):
            self.registers.has_effects |= address == REGISTERS["TIM"]  # no two laps are alike
            return peripherals.read_register(self.chip, address)
        self.data_place = self._place_of_plain(address)
        return self.select(self._is_there, self._load(address), 0)

    def write(self, address: Number, word: Number) -> None:
        if self._is_register(address):
            peripherals.write_register(self.chip, address, word)
            return
        self.data_place = self._place_of_plain(address)
        is_shared = self._is_shared(address)
        if bounds(is_shared) != (0, 0):
            self.registers.interpret_if(self.flag_at(TRANSLATED, address) & is_shared)
            self._store(self.select(is_shared, address + HOLDS_CODE, DISCARD), 1)
        self._store(self.select(self._is_there, address, DISCARD), word)

    def read_source(self, address: Number) -> Number:
        word = self.read(address)
        self.other_place, self.data_place = self.data_place, 0
        return word

    def move_up(self, address: Number, word: Number) -> None:
        if self._is_register(address):
            return
        moves = (self.data_place | self.kind_of(address + 1)) == ON_CHIP
        moves &= self._is_there
        self._store(self.select(moves, address + 1, DISCARD), word)

    def _is_shared(self, address: Number) -> Number:
        shared = self.machine.maps[0].shared
        return (address >= shared.start) & (address < shared.stop) if shared else 0

    def _in_window(self, address: Number) -> Number:
        start, end_of_one = self.machine.maps[1].window_start, self.machine.maps[1].window_end
        if bounds(address)[1] < start:
            return 0  # whatever CNF is, so the block need not depend on it
        if bounds(self.cnf) == (0, 0):
            return 0
        return (address >= start) & (address < start + self.cnf * (end_of_one - start))

    def program_place(self, address: Number) -> Number:
        outside = self.select(address < self.machine.maps[0].rom_end, Place.ROM, Place.EXTERNAL)
        return self.select(self._in_window(address), Place.RAM, outside)

    def program_index(self, address: Number) -> Number:
        on_chip = address - self.machine.maps[0].window_start + BLOCKS_START & WORD
        outside = self.select(self._is_shared(address), address, address + PROGRAM)
        return self.select(self._in_window(address), on_chip, outside)

    def read_table(self, address: Number) -> Number:
        self.other_place = self.program_place(address)
        return self._load(self.program_index(address))

    def write_table(self, address: Number, word: Number) -> None:
        self.registers.interpret_if(self.flag_at(TRANSLATED, address))
        self.other_place = self.program_place(address)
        is_rom = self.other_place == Place.ROM
        self._store(self.select(is_rom, DISCARD, self.program_index(address)), word)
        self._store(self.select(is_rom, DISCARD, address + HOLDS_CODE), 1)

    def _next_in_buffer(self, name: str) -> str:
        registers, code = self.registers, self.code
        position = registers.get(f"{name}_position")
        reach = self._reaches.get((name, position.base))
        if reach is None:
            last = position
            if not code.is_aside:  # then this one check can speak for the rest of the block
                reach = self._reaches[name, position.base] = _Reach(code.name(), position.offset)
                total = code.emit(f"add i64 {position.base}, {reach.name}")
                last = Value(code, total, position.low, position.high)
            registers.interpret_if(last >= registers.get(f"{name}_end"))
        else:
            reach.offset = max(reach.offset, position.offset)
        registers.set(f"{name}_position", position + 1)
        buffer = code.emit(f"load ptr, ptr {code.emit(slot_pointer(SLOTS[f'{name}_buffer']))}")
        return code.emit(f"getelementptr inbounds i16, ptr {buffer}, i64 {ref(position)}")

    def reaches(self) -> list[str]:
        """Lines for the start of the function: how far it goes in each port's buffer."""
        return [f"{reach.name} = add i64 0, {reach.offset}" for reach in self._reaches.values()]

    def take_word(self, port: int) -> Number:
        if port not in self.ports.inputs:
            raise Untranslatable
        return self.code.load(self._next_in_buffer(f"in{port}"), 16, 0, WORD)

    def put_word(self, port: int, word: Number) -> None:
        self.code.store(self._next_in_buffer(f"out{port}"), 16, word)
        self.registers.commit()

    def read_port(self, port: int) -> Number:
        return sampling.read_port(self.chip, port)

    def write_port(self, port: int, word: Number) -> None:
        sampling.write_port(self.chip, port, word)

    def bio_is_low(self) -> Number:
        return sampling.bio_is_low(self.chip)

    def branch(self, condition: Number, target: Number) -> None:
        self.jump = condition, target

    def remap(self, cnf: Number) -> None:
        if self.pc + 1 >= self.machine.maps[0].window_start or self.pc < self.here:
            raise Untranslatable  # the next fetches would still see the old map
        self.registers.set("cnf", cnf)

    def enable_interrupts(self) -> None:
        events.enable_interrupts(self.chip)

    def defer_interrupts(self) -> None:
        self.defers = True

    def wait_for_interrupt(self) -> None:
        events.begin_waiting(self.chip)
        self.other_place = self.program_place(0)
