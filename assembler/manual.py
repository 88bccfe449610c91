"""Writes the manual's instruction page from the table.

python -m assembler.manual > docs/instructions.md
"""

from assembler.encode import usage
from assembler.listing import repeat_formula
from simulator.board import DEFAULT_BOARD
from simulator.instructions import INSTRUCTIONS, CycleClass, Instruction, Kind, Operand
from simulator.timing import Place, cycles

_INTRODUCTION = """\
# Instructions

The 133 instructions of the TMS320C25, and the C26's `CONF`. [Assembly language](assembly.md) has
the rest of the syntax. This page is made from the table that the assembler and the simulator use,
by `python -m assembler.manual > docs/instructions.md`.

## Operands

| Operand | Bits | Is |
|---|---|---|
| `mem` | `m` | a word of data memory: an address, whose low 7 bits join DP, or an indirect mode |
| `mode` | `i` | an indirect mode; left out it is `*`, but `*-` for `BANZ` and `*+` for `NORM` |
| `next` | | the AR that becomes current afterwards; only after an indirect mode |
| `shift` | `s` | a left shift, 0 if left out; it must be written when `next` is |
| `ar` | `r` | `AR0` to `AR7`, or 0 to 7 |
| `port` | `p` | `PA0` to `PA15`, or 0 to 15 |
| `k`, `code`, `page` | `k` | a constant; one of 16 bits is the second word, and may be negative |
| `pma`, `source` | | a program address or a data address, in the second word |

An indirect mode addresses the word that the current AR points to, then changes that AR:

| Mode | `*` | `*+` | `*-` | `*0+` | `*0-` | `*BR0+` | `*BR0-` |
|---|---|---|---|---|---|---|---|
| Change | none | +1 | -1 | +AR0 | -AR0 | +AR0, bit-reversed | -AR0, bit-reversed |

## The table

Cycles are for code and tables in external memory with no wait states, and data on chip. 2/3 is a
branch not taken and taken. Repeated is the cost of n passes after `RPT` or `RPTK`, and is empty
for an instruction that cannot repeat. [Accuracy](accuracy.md) says how sure they are.

| Syntax | First word | Words | Cycles | Repeated | Does |
|---|---|---|---|---|---|
"""
_LETTERS = {
    Kind.MEMORY: "m",
    Kind.BRANCH_MODE: "i",
    Kind.NORM_MODE: "i",
    Kind.SHIFT: "s",
    Kind.REGISTER: "r",
    Kind.PORT: "p",
}


def instruction_page() -> str:
    return _INTRODUCTION + "".join(map(_row, INSTRUCTIONS.values()))


def _row(instruction: Instruction) -> str:
    kind = instruction.cycle_class
    once = str(cycles(DEFAULT_BOARD, kind))
    if kind is CycleClass.BRANCH:
        taken = cycles(DEFAULT_BOARD, kind, other=Place.EXTERNAL)
        once = str(taken) if instruction.name in ("B", "CALL") else f"{once}/{taken}"
    elif kind is CycleClass.BLKD:
        once = str(cycles(DEFAULT_BOARD, kind, other=Place.RAM))
    only = f" ({instruction.cpus[0].upper()} only)" if len(instruction.cpus) == 1 else ""
    cells = (
        f"`{usage(instruction)}`",
        f"`{_bit_pattern(instruction)}`",
        str(instruction.words),
        once + "+" * (kind is CycleClass.IDLE),
        _repeated(kind) if instruction.repeatable else "",
        instruction.summary + "".join(map(_range, instruction.operands)) + only,
    )
    return f"| {' | '.join(cells)} |\n"


def _repeated(kind: CycleClass) -> str:
    other = Place.RAM if kind is CycleClass.BLKD else None
    fixed, once = (cycles(DEFAULT_BOARD, kind, other=other, passes=n) for n in (0, 1))
    return repeat_formula(fixed, once - fixed)


def _range(operand: Operand) -> str:
    if operand.kind not in (Kind.NUMBER, Kind.PAGE) and (operand.name, operand.bits) != (
        "shift",
        3,
    ):
        return ""
    return f"; {operand.name} is {operand.low} to {operand.high}"


def _bit_pattern(instruction: Instruction) -> str:
    bits = list(f"{instruction.base:016b}")
    for operand in instruction.operands:
        for position in range(16):
            if operand.mask >> position & 1:
                bits[15 - position] = _LETTERS.get(operand.kind, "k")
    return " ".join("".join(bits[start : start + 4]) for start in range(0, 16, 4))


if __name__ == "__main__":
    print(instruction_page(), end="")
