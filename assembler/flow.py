"""Follows DP and the auxiliary registers through a program, as far as constants decide them."""

from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from assembler.encode import MODE_SHIFT
from assembler.syntax import Statement
from simulator.instructions import INDIRECT, INDIRECT_MODES, INSTRUCTIONS, NEXT_ARP, Kind
from simulator.memory import PAGE_WORDS

NO_FALL_THROUGH = ("B", "BACC", "RET")
REPEATS = ("RPT", "RPTK")
_LOOK_AHEAD = 40
_CALLS = ("CALL", "CALA", "TRAP")
_STEPS = {INDIRECT_MODES["*"]: 0, INDIRECT_MODES["*+"]: 1, INDIRECT_MODES["*-"]: -1}


def _with_operand(*kinds: Kind) -> frozenset[str]:
    return frozenset(
        name
        for name, instruction in INSTRUCTIONS.items()
        if any(operand.kind in kinds for operand in instruction.operands)
    )


BRANCHES = _with_operand(Kind.BRANCH_MODE)
# Which operand is the one in data memory, for the instructions that have one.
MEMORY_INDEX = {
    name: [operand.kind for operand in INSTRUCTIONS[name].operands].index(Kind.MEMORY)
    for name in _with_operand(Kind.MEMORY)
}
_UPDATE_AR = _with_operand(Kind.MEMORY, Kind.BRANCH_MODE, Kind.NORM_MODE) | {"LARP"}
_NO_REGISTERS = (None,) * 8


class Known(NamedTuple):
    """What holds on every path to an instruction. None is not known."""

    page: int | None = None
    arp: int | None = None
    registers: tuple[int | None, ...] = _NO_REGISTERS

    def data_address(self, statement: Statement) -> int | None:
        """Where the instruction's memory operand is, on its first pass."""
        word = statement.words[0]
        if word & INDIRECT:
            return None if self.arp is None else self.registers[self.arp]
        page = 0 if statement.name in ("SST", "SST1") else self.page
        return None if page is None else page * PAGE_WORDS + word % PAGE_WORDS

    def with_register(self, index: int | None, value: int | None) -> "Known":
        if index is None:
            return Known(self.page, self.arp)
        registers = (*self.registers[:index], value, *self.registers[index + 1 :])
        return Known(self.page, self.arp, registers)

    def stepped(self, step: int | None) -> "Known":
        value = None if self.arp is None else self.registers[self.arp]
        moved = None if value is None or step is None else (value + step) & 0xFFFF
        return self if step == 0 else self.with_register(self.arp, moved)

    def merged(self, other: "Known | None") -> "Known":
        if other is None or other in (_NOTHING, self):
            return other or self
        return Known(
            self.page if self.page == other.page else None,
            self.arp if self.arp == other.arp else None,
            tuple(
                a if a == b else None for a, b in zip(self.registers, other.registers, strict=True)
            ),
        )


_NOTHING = Known()


def follow(code: Mapping[int, Statement]) -> dict[int, Known]:
    """`code` has the instructions by address. Return what is known before each one."""
    reached = {each.words[1] for each in code.values() if each.name in BRANCHES}
    reached |= {at + each.size for at, each in code.items() if each.name not in NO_FALL_THROUGH}
    known: dict[int, Known] = {}
    # Entry points come first, so that the rest starts with what the code before it knows.
    for start in sorted(code, key=lambda address: (address != 0 and address in reached, address)):
        if start not in known:
            _spread(code, known, start)
    return known


def _spread(code: Mapping[int, Statement], known: dict[int, Known], start: int) -> None:
    """Sweep upwards from `start`, then again from wherever a branch back has changed something."""
    known[start] = _NOTHING
    next_sweep = {start}
    while next_sweep:
        pending, next_sweep = sorted(next_sweep), set()
        while pending:
            address = heappop(pending)
            if pending and pending[0] == address:
                continue
            for target, state in _successors(code, address, known[address]):
                before = known.get(target)
                if target not in code or before == (after := state.merged(before)):
                    continue
                known[target] = after
                if target > address:
                    heappush(pending, target)
                else:
                    next_sweep.add(target)


def repeat_before(code: Mapping[int, Statement], address: int) -> Statement | None:
    before = code.get(address - 1)
    return before if before and before.name in REPEATS else None


def first_use(code: Mapping[int, Statement], known: Known, load: Statement) -> Statement | None:
    """The first instruction to reach memory through the AR that `load` has just pointed."""
    register, address = load.words[0] >> 8 & 7, load.address + load.size
    state = _after(load, known, repeated=False)
    for _ in range(_LOOK_AHEAD):
        statement = code.get(address)
        if not statement or state.registers[register] is None:
            break
        reaches_memory = statement.name in MEMORY_INDEX and statement.name != "MAR"
        if reaches_memory and statement.words[0] & INDIRECT and state.arp == register:
            return statement
        state = _after(statement, state, repeated=False)
        if statement.name in ("B", "CALL"):
            address = statement.words[1]
        elif statement.name in (*NO_FALL_THROUGH, *_CALLS):
            break
        else:
            address += statement.size
    return None


def _successors(
    code: Mapping[int, Statement], address: int, state: Known
) -> Iterator[tuple[int, Known]]:
    statement = code[address]
    state = _after(statement, state, repeat_before(code, address) is not None)
    if statement.name in BRANCHES:
        yield statement.words[1], state
    if statement.name not in NO_FALL_THROUGH:
        yield address + statement.size, _NOTHING if statement.name in _CALLS else state


def _after(statement: Statement, state: Known, repeated: bool) -> Known:
    name, word = statement.name, statement.words[0]
    register = word >> 8 & 7
    if name in _UPDATE_AR and word & INDIRECT:
        step = _STEPS.get(word >> MODE_SHIFT & 7)
        state = state.stepped(None if step and (repeated or name == "NORM") else step)
        if word & NEXT_ARP:
            state = Known(state.page, word & 7, _NO_REGISTERS if repeated else state.registers)
    match name:
        case "LDPK":
            return state._replace(page=word & 0x1FF)
        case "LDP":
            return state._replace(page=None)
        case "LST" | "LST1":
            return Known(state.page if name == "LST1" else None, None, state.registers)
        case "LARK" | "LRLK" | "LAR":
            loaded = {"LARK": word & 0xFF, "LRLK": statement.words[-1]}
            return state.with_register(register, loaded.get(name))
        case "ADRK" | "SBRK":
            return state.stepped(word & 0xFF if name == "ADRK" else -(word & 0xFF))
    return state
