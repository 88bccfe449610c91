"""Warnings for code that assembles but does not do what it seems to."""

from collections.abc import Mapping
from itertools import product

from assembler.diagnostics import hexadecimal
from assembler.flow import MEMORY_INDEX, Known, repeat_before
from assembler.layout import Layout
from assembler.saved_routines import saved_routines
from assembler.sections import EXTERNAL_DATA
from assembler.syntax import Statement
from simulator.image import Cpu
from simulator.instructions import INDIRECT, INSTRUCTIONS
from simulator.memory import PAGE_WORDS

_WITHOUT_THE_MOVE = {"DMOV": "does nothing", "LTD": "acts as LTA", "MACD": "acts as MAC"}


def check(
    layout: Layout, cpu: Cpu, code: Mapping[int, Statement], known: Mapping[int, Known]
) -> None:
    _check_saved_routines(layout)
    for address, statement in code.items():
        name = statement.name
        if not INSTRUCTIONS[name].repeatable and (repeat := repeat_before(code, address)):
            layout.warn(
                statement,
                f"{name} cannot be repeated, so what the {repeat.name} before it does is "
                "undefined. Loop with BANZ instead.",
            )
        if name in MEMORY_INDEX and name != "MAR":
            _check_memory_operand(layout, cpu, statement, known[address])


def _check_saved_routines(layout: Layout) -> None:
    owners = [
        (f"section '{block.section}'", block.extent)
        for block in layout.blocks
        if block.space == "data"
    ]
    for routine in saved_routines(layout):
        for mine, (owner, theirs) in product(routine.extents, owners):
            if shared := range(max(mine.start, theirs.start), min(mine.stop, theirs.stop)):
                layout.warn(
                    routine.start,
                    f"The data of routine '{routine.name}' overlaps {owner} at "
                    f"{hexadecimal(shared.start)}, so each spoils the other. Generate the routine "
                    "again, and the assembler will find room for it.",
                )
        owners += [(f"that of '{routine.name}'", extent) for extent in routine.extents]


def _check_memory_operand(layout: Layout, cpu: Cpu, statement: Statement, state: Known) -> None:
    name, reached = statement.name, state.data_address(statement)
    if not statement.words[0] & INDIRECT:
        span = statement.operands[MEMORY_INDEX[name]]
        value = layout.symbols.value(span, statement)
        if value.meaning == "program" and value.section == ".data":
            layout.warn(
                statement,
                f"{span} is in .data, which is program memory, but this operand is in data memory. "
                "Reserve the word with .bss, and copy its first value there with BLKP or TBLR.",
            )
        # A small number may be meant as an offset into any page.
        names_page = value.number >= PAGE_WORDS or value.meaning == "register"
        meant = int(value.number)
        if names_page and reached is None:
            reached = meant
        elif names_page and reached is not None and reached != meant:
            cause = f"DP is {reached // PAGE_WORDS} here"
            remedy = f"Put LDPK {meant // PAGE_WORDS} before it"
            if name in ("SST", "SST1"):
                cause, remedy = f"a direct {name} always uses page 0", "Use a word in B2"
            layout.warn(
                statement,
                f"{span} is on page {meant // PAGE_WORDS} but {cause}, so this reaches "
                f"{hexadecimal(reached)}. {remedy}, or address it indirectly.",
            )
    if name in _WITHOUT_THE_MOVE and reached is not None and reached >= EXTERNAL_DATA[cpu]:
        layout.warn(
            statement,
            f"{name} moves no data in external memory ({hexadecimal(reached)}), so it "
            f"{_WITHOUT_THE_MOVE[name]} here. Keep the delay line in on-chip RAM.",
        )


def direct_operands(layout: Layout, code: Mapping[int, Statement]) -> dict[int, int]:
    """The data address that each direct operand names, unless it may be an offset into any page."""
    named = {}
    for address, statement in code.items():
        if statement.name in MEMORY_INDEX and not statement.words[0] & INDIRECT:
            span = statement.operands[MEMORY_INDEX[statement.name]]
            value = layout.symbols.value(span, statement)
            if value.meaning != "program" and (value.number >= PAGE_WORDS or value.is_address):
                named[address] = int(value.number)
    return named
