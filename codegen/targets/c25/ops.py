"""The instruction list: operands before they have addresses, and the modes that they rely on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simulator.instructions import INSTRUCTIONS
from simulator.memory import PAGE_WORDS

MOST_PASSES = 256  # of one RPTK
LOWEST_STORED_POINT = 9  # SACH shifts left by 7 at most
SHORTEST_RUN = 6  # taps from which RPTK and MACD beat LTD and MPY
INPUT_PORT, OUTPUT_PORT = 0, 1
CODE_START = 0x20  # after the vectors
_WORDS_PER_LINE = 8


class Cell(NamedTuple):
    """A word of data memory, by its place in a named area."""

    area: str
    offset: int = 0


class Constant(NamedTuple):
    """A word of data memory that holds a number or an address. Any copy of it will do."""

    value: int | Cell
    meaning: str = ""


class Address(NamedTuple):
    """A cell's whole address as an operand, which needs no data page."""

    cell: Cell


class Indirect(NamedTuple):
    """An operand through an auxiliary register, which points into the area of `cell`."""

    mode: str
    cell: Cell


Operand = Cell | Constant | Address | Indirect | str | int


@dataclass(slots=True)
class Op:
    """An instruction or a directive. With no name, it is only its label, heading or comment."""

    name: str = ""
    operands: tuple[Operand, ...] = ()
    comment: str = ""
    node: str | None = None
    needs: dict[str, int] = field(default_factory=dict)  # by mode: "PM", "OVM" or "DP"
    passes: int = 1  # more than one puts an RPTK before it
    label: str = ""
    heading: str = ""
    taken: bool = False  # a branch that is taken on the slowest path
    times: int = 1  # how often it runs between two inputs, at most
    exits: int = 0  # how many of those times a loop's branch is not taken
    opens_sum: bool = False
    closes_sum: bool = False  # it adds a sum's last product
    block: str = ""  # the tag of the block that it works for
    calls: Sequence[Op] = field(default=(), repr=False)  # what a CALL runs, to its RET

    @property
    def words(self) -> int:
        if self.name in INSTRUCTIONS:
            return INSTRUCTIONS[self.name].words + (self.passes > 1)
        return len(self.operands) if self.name == ".word" else 0


def words_in(ops: Iterable[Op]) -> int:
    return sum(op.words for op in ops)


def copied(ops: Sequence[Op], number: int = 0) -> list[Op]:
    """Copy `number` of some code. Every one but the first has labels of its own."""
    suffix = f"_{number}" if number > 0 else f"_again{-number}"
    labels: dict[Operand, str] = {op.label: op.label + suffix for op in ops if op.label and number}
    return [
        replace(
            op,
            operands=tuple(labels.get(operand, operand) for operand in op.operands),
            needs=dict(op.needs),
            label=labels.get(op.label, op.label),
        )
        for op in ops
    ]


def can_be_cut(op: Op) -> bool:
    return op.passes > 1 and op.name in ("MAC", "MACD", "DMOV", "SFL", "SFR")


def piece_of(op: Op, passes: range) -> Op:
    """Some passes of a repeat that can be cut."""
    piece = replace(op, passes=len(passes), needs=dict(op.needs))
    if passes.start:
        piece.label = piece.heading = ""
        if op.name.startswith("MAC"):
            piece.operands = (f"{op.operands[0]}+{passes.start}", *op.operands[1:])
    return piece


def hexadecimal(number: int) -> str:
    number &= 0xFFFF
    return f"{number:05X}h" if number >= 0xA000 else f"{number:04X}h"


def table(label: str, values: Sequence[Operand], heading: str = "") -> list[Op]:
    """Words in program memory."""
    starts = range(0, len(values), _WORDS_PER_LINE)
    rows = [Op(".word", tuple(values[start : start + _WORDS_PER_LINE])) for start in starts]
    rows[0].label, rows[0].heading = label, heading
    return rows


def repeated(count: int, name: str, source: str = "") -> list[Op]:
    """An instruction run over `count` words from AR1 upwards."""
    ops = []
    for start in range(0, count, MOST_PASSES):
        first = [source + (f"+{start}" if start else "")] if source else []
        ops.append(Op(name, (*first, "*+"), passes=min(MOST_PASSES, count - start)))
    return ops


def setter(mode: str, value: int) -> Op:
    if mode == "OVM":
        return Op("SOVM", (), "saturate") if value else Op("ROVM", (), "let partial sums wrap")
    if mode == "PM":
        effect = {0: "as they are", 1: "shifted left by 1", 3: "shifted right by 6"}[value]
        return Op("SPM", (value,), f"take products {effect}")
    return Op("LDPK", (value,), f"data page at {hexadecimal(value * PAGE_WORDS)}")


def final_modes(ops: list[Op]) -> dict[str, int]:
    modes: dict[str, int] = {}
    for op in ops:
        modes = {} if op.calls else modes | op.needs
    return modes


def with_modes(ops: list[Op], known: dict[str, int]) -> list[Op]:
    """Straight-line code with each mode set where it must change, starting from `known`."""
    modes, result = dict(known), []
    for op in ops:
        changes = [setter(mode, v) for mode, v in op.needs.items() if modes.get(mode) != v]
        for change in changes:
            change.node, change.block = op.node, op.block
        if changes:
            changes[0].label, changes[0].heading = op.label, op.heading
            op.label = op.heading = ""
        modes = {} if op.calls else modes | op.needs
        result += [*changes, op]
    return result


_LEAVE_T_AND_P_ALONE = {"SACH", "SACL", "LAC", "ADD", "SUB", "ZAC", "SFL"}


def with_merged_loads(ops: list[Op]) -> list[Op]:
    """Turn the APAC that ends a sum into an LTA that also loads T for the next one."""
    result: list[Op] = []
    last_add: Op | None = None
    stored: set[Operand] = set()
    for op in ops:
        if op.name == "LT" and last_add and op.operands[0] not in stored:
            last_add.name, last_add.operands = "LTA", op.operands
            last_add.comment = f"add the last product; for later, {op.comment}"
            last_add = None
            continue
        if op.name == "APAC" and op.closes_sum:
            last_add, stored = op, set()
        elif op.name not in _LEAVE_T_AND_P_ALONE or op.label:
            last_add = None
        elif op.name.startswith("SAC"):
            stored.add(op.operands[0])
        result.append(op)
    return result
