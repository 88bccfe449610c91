"""Translates one run of instructions into one function.

A short block goes on through branches, calls and returns, and leaves by the side where one goes the
other way. That saves the stores, the checks and the jump between two blocks.
"""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass

from simulator import events
from simulator.core import WORD
from simulator.decoding import Decoded, take_apart
from simulator.interpreter import Interpreter
from simulator.memory import CELL_BITS, MEMORY_WORDS
from simulator.timing import NOT_TAKEN, Costs, Place, costs
from simulator.translator.layout import (
    FALLBACKS,
    GUARDED,
    INTERPRET,
    LINKS,
    MODES,
    POINTERS,
    SIGNATURE,
    SLOTS,
    STEPS,
    slot_pointer,
)
from simulator.translator.passes import cost_of, execute
from simulator.translator.state import RARELY, Untranslatable
from simulator.translator.symbolic import SymbolicCore
from simulator.translator.tally import Count
from simulator.translator.values import Number, Value, bounds

# LLVM's time grows faster than the size of a function.
MAX_INSTRUCTIONS = 96
_SHORT = 24  # instructions; a longer block ends at a branch, or where another starts
_LONGEST_POLL = _TIGHT = 8


@dataclass(frozen=True, kw_only=True)
class Request:
    start: int
    is_step: bool
    modes: Mapping[str, int]  # at entry; the block is generic in any that are left out
    serial: int
    first_exit: int
    stays_on_chip: bool  # the program's data is expected to
    is_boundary: Callable[[int], bool]  # another block starts here
    is_likely: Callable[[int], bool]  # the program has been seen to come here
    is_volatile: Callable[[int], bool]  # the program keeps rewriting this word
    is_breakpoint: Callable[[int], bool]


@dataclass(frozen=True, kw_only=True)
class Block:
    start: int
    is_step: bool
    serial: int
    assumed: dict[str, int]
    words: dict[int, int]  # the program words that it was made from, by address
    cnf: int  # the map in which they were read
    trusts_warnings: bool
    first_exit: int
    exits: list[list[Count]]
    is_unrolled: bool

    def passes_through(self, addresses: Set[int]) -> bool:
        """Whether it comes to any of these other than by being entered."""
        inside = self.words.keys() if self.is_unrolled else self.words.keys() - {self.start}
        return not addresses.isdisjoint(inside)

    @property
    def name(self) -> str:
        return f"block{self.serial}"


@dataclass(frozen=True)
class Draft:
    block: Block
    text: str
    helpers: set[str]
    successors: list[tuple[int, dict[str, int]]]


def translate_block(machine: Interpreter, request: Request) -> Draft | None:
    """Return None if the first instruction needs the interpreter."""
    translation = _Translation(machine, request, stop_after=None)
    try:
        return translation.run()
    except Untranslatable:
        done = translation.done
    return _Translation(machine, request, stop_after=done).run() if done else None


class _Translation:
    def __init__(self, machine: Interpreter, request: Request, stop_after: int | None) -> None:
        self.machine, self.request, self.stop_after = machine, request, stop_after
        giving_up = INTERPRET if request.is_step else GUARDED
        self.m = SymbolicCore(
            machine,
            request.modes,
            first_exit=request.first_exit,
            giving_up=giving_up,
            stays_on_chip=request.stays_on_chip,
        )
        self.code, self.registers = self.m.code, self.m.registers
        if not request.is_step:
            self.registers.values["rptc"] = 0  # only a step starts on a repeated instruction
        self.entry_cycles = self.m.cycles
        self.successors: list[tuple[int, dict[str, int]]] = []
        self.words: dict[int, int] = {}
        self.ram_words: dict[int, int] = {}  # code that data writes can change between runs
        self.changed: set[str] = set()
        self.returns: list[int] = []  # of the calls that were followed
        self.may_be_a_poll = True
        self.is_unrolled = False
        self.lap = 0  # the instructions from its start round to its start
        self.done = 0  # instructions
        self.most_cycles = self.latest_start = 0

    def run(self) -> Draft:
        request = self.request
        address: int | None = request.start
        while address is not None:
            address = self._translate_at(address)
        body = "\n".join([*self.m.reaches(), *self.code.lines])
        block = Block(
            start=request.start,
            is_step=request.is_step,
            serial=request.serial,
            assumed=self.registers.assumed,
            words=self.words,
            cnf=request.modes["cnf"],
            trusts_warnings=self.m.trusts_warnings,
            first_exit=request.first_exit,
            exits=self.m.tally.exits,
            is_unrolled=self.is_unrolled,
        )
        text = f"define i64 @{block.name}{SIGNATURE} {{\n{self._entry()}\nbody:\n{body}\n}}"
        return Draft(block, text, self.m.helpers, self.successors)

    def _translate_at(self, address: int) -> int | None:
        """Translate one instruction, and return the address at which the block goes on."""
        m, registers = self.m, self.registers
        if self.done == self.stop_after:
            self.words[address] = self.machine.program_word(address, self.request.modes["cnf"])
            registers.store_all()
            registers.give_up(address, m.cycles)
            return None
        op, cycle_costs = self._fetch(address)
        self.latest_start, registers.written, m.jump = self.most_cycles, set(), None
        self.most_cycles += execute(m, op, cycle_costs)
        self.done += 1
        self.changed |= registers.written
        self.may_be_a_poll &= not op.update and self.done <= _LONGEST_POLL
        if m.jump:
            return self._branch(op, cycle_costs)
        if "horizon" in registers.written:
            must_attend = m.horizon == 0
            if isinstance(must_attend, Value):
                with registers.exit_if(must_attend, RARELY):
                    self._attend(m.pc)
            elif must_attend:
                self._note_successor(m.pc)
                self._attend(m.pc)
                return None
        return self._fall_through(m.pc)

    def _fall_through(self, address: int) -> int | None:
        is_repeating = bounds(self.m.rptc) != (0, 0)
        if is_repeating and not self.request.is_step:
            return address
        is_boundary = self.request.is_boundary(address)
        if self._may_go_on(address):
            return address
        self._go_to(address, is_cut=not is_boundary and not self.request.is_step)
        return None

    def _may_go_on(self, address: int) -> bool:
        if address in self.words:
            return self.is_unrolled and address != self.request.start and self._can_hold(address)
        is_copy = self.request.is_boundary(address)
        return self._can_hold(address) and (not is_copy or self._is_worth_copying(address))

    def _can_hold(self, address: int) -> bool:
        request, values = self.request, self.registers.values
        # ARP and CNF choose registers and tables, so the next block must be told them.
        return not (
            request.is_step
            or self.done >= MAX_INSTRUCTIONS
            or any(isinstance(values.get(name), Value) for name in ("arp", "cnf"))
            or request.is_breakpoint(address)
        )

    def _is_worth_copying(self, address: int) -> bool:
        """Whether this block is short, and so is the one that starts there."""
        if self.done >= _SHORT:
            return False
        machine, cnf = self.machine, self.request.modes["cnf"]
        for _ in range(_SHORT):
            op = take_apart(machine.program_word(address & WORD, cnf), 0, machine.cpu)
            if op is None or op.ends_a_run:
                return True
            address += op.instruction.words
        return False

    def _may_unroll(self, target: Number) -> bool:
        """A tight loop is written out several times, so that its values stay in host registers."""
        is_poll = self.may_be_a_poll and not self.registers.has_effects
        if isinstance(target, Value) or target != self.request.start or is_poll:
            return False
        self.lap = self.lap or self.done
        if self.lap > _TIGHT or self.done + self.lap > _SHORT or self.returns:
            return False
        may_follow = "cnf" not in self.changed and self._can_hold(target)
        self.is_unrolled |= may_follow
        return may_follow

    def _may_follow(self, address: int) -> bool:
        # After a change of map, on-chip code may be what this very block has just written.
        return self.done < _SHORT and "cnf" not in self.changed and self._may_go_on(address)

    def _word(self, address: int) -> int:
        if address >= WORD or self.request.is_volatile(address):
            raise Untranslatable
        index = self.m.program_index(address)
        word = self.machine.memory[index]
        if self.machine.is_empty(address, index):
            raise Untranslatable
        if self.m.program_place(address) == Place.RAM:
            self.ram_words[index] = word
        self.words[address] = word
        return word

    def _fetch(self, address: int) -> tuple[Decoded, Costs]:
        m = self.m
        m.here = address
        if self.done and self.request.is_breakpoint(address):
            raise Untranslatable
        word = self._word(address)
        op = take_apart(word, 0, m.cpu)
        if op and op.instruction.words == 2:
            op = take_apart(word, self._word(address + 1), m.cpu)
        if op is None:
            raise Untranslatable
        m.pc = address + op.instruction.words
        return op, costs(self.machine.board, op.instruction.cycle_class, m.program_place(address))

    def _branch(self, op: Decoded, cycle_costs: Costs) -> int | None:
        m = self.m
        assert m.jump is not None
        condition, target = m.jump
        if isinstance(condition, Value) and not op.spins_at(m.here) and self._may_unroll(target):
            with self.registers.exit_if(condition == 0):
                self._charge(cycle_costs, None, on_path=False)
                self._go_to(m.pc)
            self._charge(cycle_costs, target)
            return int(target)
        if isinstance(condition, Value):
            with self.registers.exit_if(condition):
                self._leave_by(op, target, self._charge(cycle_costs, target, on_path=False))
        if isinstance(condition, Value) or not condition:
            self._charge(cycle_costs, None)
            ends_a_loop = isinstance(condition, Value) and target <= m.here
            if not ends_a_loop and self._may_follow(m.pc) and self.request.is_likely(m.pc):
                return int(m.pc)
            self._go_to(m.pc)
            return None
        if op.instruction.name == "RET" and self.returns and self._may_follow(self.returns[-1]):
            with self.registers.exit_if(target != self.returns[-1], RARELY):
                self._leave_by(op, target, self._charge(cycle_costs, target, on_path=False))
            target = self.returns.pop()
        elif op.instruction.name in ("CALL", "CALA", "TRAP"):
            self.returns.append(m.pc)
        spent = self._charge(cycle_costs, target)
        if not isinstance(target, Value) and self._may_follow(target):
            return int(target)
        self._leave_by(op, target, spent)
        return None

    def _charge(self, cycle_costs: Costs, target: Number, *, on_path: bool = True) -> Number:
        """Charge a branch that goes to `target`, or with None is not taken."""
        m = self.m
        place = NOT_TAKEN if target is None else m.program_place(target)
        spent = cost_of(cycle_costs, 0, place, is_first=True)
        m.cycles += spent
        m.count(m.here, 0, spent)
        self.most_cycles += bounds(spent)[1] * on_path
        return spent

    def _leave_by(self, op: Decoded, target: Number, spent: Number) -> None:
        if op.spins_at(self.m.here):
            events.begin_spinning(self.m.chip, spent, op.leaves_pointers)
            self._attend(target)
        else:
            self._go_to(target)

    def _attend(self, address: Number) -> None:
        self.registers.tail_call(self.registers.pointer("on_event"), address)

    def _go_to(self, address: Number, *, is_cut: bool = False) -> None:
        if not isinstance(address, Value):
            self._note_successor(address, is_cut=is_cut)
            if address == self.request.start:
                self._skip_idle_laps()
        self.registers.jump(self.m.select(self.m.rptc, STEPS, LINKS), address)

    def _note_successor(self, address: int, *, is_cut: bool = False) -> None:
        known: dict[str, Number] = {**self.request.modes, **self.registers.values}
        modes: dict[str, Number] = {name: known.get(name) for name in MODES}
        if all(isinstance(mode, int) for mode in modes.values()):
            # Straight-line code sets its pointers once, so a cut must not lose their values.
            extras = (*POINTERS, "rptc") if is_cut else ("rptc",)
            modes |= {name: known[name] for name in extras if isinstance(known.get(name), int)}
            self.successors.append((address, modes))

    def _skip_idle_laps(self) -> None:
        """A lap that changed nothing would repeat until the next event, so go straight there."""
        m, code, registers = self.m, self.code, self.registers
        if not self.may_be_a_poll or registers.has_effects or not m.tally.is_all_known:
            return
        body, code.lines = code.lines, []
        at_entry = {
            name: code.load(registers.pointer(name), 64, -(2**31), 2**61)
            for name in sorted(self.changed - {"cycles"})
        }
        code.lines += body
        is_idle = m.cycles < m.horizon
        for name, value in at_entry.items():
            is_idle &= value == registers.get(name)
        if not isinstance(is_idle, Value):
            return
        with registers.exit_if(is_idle):
            lap = (m.cycles - self.entry_cycles - 1 & WORD) + 1
            span = m.horizon - m.cycles
            skipped = span - span % lap
            m.cycles += skipped
            m.tally.note_exit(skipped // lap)
            registers.jump(LINKS, self.request.start)

    def _entry(self) -> str:
        """Check what the block assumes, and that each of its instructions starts in time."""
        code = self.code
        code.lines = []
        expected = [
            (code.emit(slot_pointer(SLOTS[name])), 64, value)
            for name, value in self.registers.assumed.items()
        ]
        expected += [
            (code.pointer("%memory", CELL_BITS, index, MEMORY_WORDS), 16, word)
            for index, word in self.ram_words.items()
        ]
        differences = "0"
        for pointer, bits, value in expected:
            found = code.load(pointer, bits, 0, WORD).name
            differences = code.emit(
                f"or i64 {differences}, {code.emit(f'xor i64 {found}, {value}')}"
            )
        return f"""
{chr(10).join(code.lines)}
%is_other = icmp ne i64 {differences}, 0
br i1 %is_other, label %other, label %in_time, {RARELY}
other:{_pass_on("fallback", FALLBACKS + self.request.serial)}
late:{_pass_on("on_late", SLOTS["on_late"])}
in_time:
%horizon_slot = {slot_pointer(SLOTS["horizon"])}
%horizon = load i64, ptr %horizon_slot
%latest = add i64 %cycles, {self.latest_start}
%is_late = icmp sge i64 %latest, %horizon
br i1 %is_late, label %late, label %body, {RARELY}"""


def _pass_on(name: str, slot: int) -> str:
    return f"""
%{name}_slot = {slot_pointer(slot)}
%{name} = load ptr, ptr %{name}_slot
%{name}_result = musttail call i64 %{name}(ptr %state, ptr %memory, i64 %pc, i64 %cycles)
ret i64 %{name}_result"""
