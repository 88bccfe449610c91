"""Warns of values that are stored in program memory but read from data memory."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from assembler.diagnostics import Span, hexadecimal
from assembler.flow import MEMORY_INDEX, Known, first_use
from assembler.layout import Layout
from assembler.sections import EXTERNAL_DATA, Block
from assembler.syntax import Statement
from simulator.image import Cpu
from simulator.instructions import INDIRECT, INSTRUCTIONS, CycleClass

_COPIES = (CycleClass.TBLR, CycleClass.BLKP)
_WRITES = (CycleClass.STORE, CycleClass.IN, CycleClass.BLKD, *_COPIES)


class _Access(NamedTuple):
    statement: Statement
    address: int
    label: Span | None  # if the address was given by a label in program memory
    kind: CycleClass


def check_data_reads(
    layout: Layout, cpu: Cpu, code: Mapping[int, Statement], known: Mapping[int, Known]
) -> dict[str, int]:
    """Return the warnings that do not hold where external RAM serves both spaces."""
    tables = {
        address: each.block
        for each in layout.statements
        if each.words and each.name not in INSTRUCTIONS and each.block
        if (each.block.run_space or each.block.space) == "program"
        for address in range(each.address, each.address + each.size)
    }
    if not tables:
        return {}
    accesses = [each for each in _accesses(layout, code, known) if each.address in tables]
    # A program may copy a table to the same addresses in data memory, or keep variables there.
    copied = {tables[each.address] for each in accesses if each.kind in _COPIES}
    written = {tables[each.address] for each in accesses if each.kind in _WRITES}
    variables = [block.extent for block in layout.blocks if block.space == "data"]
    messages, warned = {}, set(copied)
    for statement, address, label, kind in accesses:
        block = tables[address]
        is_external = address >= EXTERNAL_DATA[cpu]
        if not label:
            is_set_apart = not (block.floats or block.has_code) and is_external
            if not is_set_apart or block in written or any(address in each for each in variables):
                continue
        if kind in _WRITES or block in warned:
            continue
        warned.add(block)
        message = _message(label, address, block, is_external)
        layout.warn(statement, message)
        if is_external:
            messages[f"{statement.line.place}: {message}"] = address
    _check_constants(layout, warned)
    return messages


def _accesses(
    layout: Layout, code: Mapping[int, Statement], known: Mapping[int, Known]
) -> Iterator[_Access]:
    def access(statement: Statement, span: Span, kind: CycleClass) -> _Access:
        span = span._replace(text=span.text.removeprefix("#"))
        value = layout.symbols.value(span, statement)
        return _Access(
            statement, int(value.number), span if value.meaning == "program" else None, kind
        )

    for address, statement in code.items():
        name, operands = statement.name, statement.operands
        kind = INSTRUCTIONS[name].cycle_class
        if name in ("LRLK", "LARK") and (user := first_use(code, known[address], statement)):
            yield access(statement, operands[1], INSTRUCTIONS[user.name].cycle_class)
        if name == "BLKD":
            yield access(statement, operands[0], CycleClass.READ)
        if name in MEMORY_INDEX and name != "MAR":
            if not statement.words[0] & INDIRECT:
                yield access(statement, operands[MEMORY_INDEX[name]], kind)
            if (reached := known[address].data_address(statement)) is not None:
                yield _Access(statement, reached, None, kind)


def _message(label: Span | None, address: int, block: Block, is_external: bool) -> str:
    what = (
        f"{label} is in {block.section}, which is"
        if label
        else f"The table at {hexadecimal(address)} is in"
    )
    remedies = ["Read it with TBLR or BLKP"]
    if block.floats and not block.has_code:
        remedies.append(f"put it in data memory with --section {block.section}=data")
    if is_external:
        remedies.append("run on a board with shared_ram")
    return f"{what} program memory, but this reads data memory. {', or '.join(remedies)}."


def _check_constants(layout: Layout, warned: set[Block]) -> None:
    """The C compiler reads .const as data, through pointers that cannot be followed here."""
    for statement in layout.statements:
        block = statement.block
        if block and block.section == ".const" and statement.line.file in layout.compiled:
            if block.size and block not in warned and (block.run_space or block.space) == "program":
                message = "C code reads .const from data memory. Use --section .const=data."
                layout.warn(statement, message)
            return
