"""An instruction's operands to its words, as the instruction table lays them out."""

import re

from assembler.diagnostics import Problem, Span
from assembler.hints import IMMEDIATE_FORMS
from assembler.layout import Layout
from assembler.symbols import whole_number
from assembler.syntax import Statement, indirect_mode
from simulator.instructions import (
    INDIRECT,
    INDIRECT_MODES,
    INSTRUCTIONS,
    NEXT_ARP,
    Instruction,
    Kind,
    Operand,
)
from simulator.memory import PAGE_WORDS, SPACE

MODE_SHIFT = 4
# What TI's assembler takes when the mode is left out. For every other branch it is `*`.
DEFAULT_MODES = {"BANZ": "*-", "NORM": "*+"}
_REGISTER_NAME = re.compile(r"AR[0-7]", re.IGNORECASE)
_WHAT = {
    Kind.SHIFT: "the shift",
    Kind.REGISTER: "the register",
    Kind.PORT: "the port",
    Kind.NUMBER: "the constant",
    Kind.LONG_NUMBER: "the constant",
    Kind.PAGE: "the page",
    Kind.PROGRAM_ADDRESS: "the address",
    Kind.DATA_ADDRESS: "the address",
}
_WIDER = {
    "LACK": "Use LALK for a 16-bit constant.",
    "LARK": "Use LRLK for a 16-bit constant.",
    "ADDK": "Use ADLK for a 16-bit constant, or SUBK to subtract.",
    "SUBK": "Use SBLK for a 16-bit constant, or ADDK to add.",
    "MPYK": "Put a larger constant in memory and use MPY.",
    "RPTK": "Split the repeat, or loop with BANZ.",
    "LDPK": "For the page of an address, divide it by 128.",
}
_LONG_FORMS = {"LACK": "LALK", "LARK": "LRLK", "ADDK": "ADLK", "SUBK": "SBLK"}
_MEMORY_KINDS = (Kind.MEMORY, Kind.BRANCH_MODE)
_MODE_KINDS = (*_MEMORY_KINDS, Kind.NORM_MODE)


def usage(instruction: Instruction) -> str:
    """How the instruction is written, such as `LAC mem[,shift[,next]]`."""
    names = [(operand.name, operand.optional) for operand in instruction.operands]
    if any(operand.kind in _MEMORY_KINDS for operand in instruction.operands):
        names.append(("next", True))
    text = "".join(
        "[" * optional + "," * bool(index) + name for index, (name, optional) in enumerate(names)
    )
    return f"{instruction.name} {text}{']' * text.count('[')}".strip()


_USAGES = {name: usage(instruction) for name, instruction in INSTRUCTIONS.items()}


def encode(layout: Layout, statement: Statement) -> list[int]:
    instruction = INSTRUCTIONS[statement.name]
    if layout.cpu not in instruction.cpus and statement.cpu not in instruction.cpus:
        raise _other_chip(statement)
    if statement.line.file in layout.compiled:
        _supply_omitted(statement, instruction)
    operands, given = instruction.operands, statement.operands
    words = [instruction.base]
    for index, operand in enumerate(operands):
        span = given[index] if index < len(given) else None
        if operand.optional and not (span and span.text):
            if operand.kind is not Kind.SHIFT:
                words[0] |= INDIRECT_MODES[_default_mode(layout, statement)] << MODE_SHIFT
        elif span is None:
            statement.expect(index + 1, index + 1, _USAGES[statement.name])
        elif operand.kind in _MODE_KINDS:
            words[0] |= _addressing(layout, statement, operand, span)
        elif operand.is_second_word:
            words.append(_number(layout, statement, operand, span) & 0xFFFF)
        else:
            words[0] |= _number(layout, statement, operand, span) << operand.position & operand.mask
    if statement.name == "BIT":
        words[0] = _bit_numbered(layout, statement, words[0], operands[1])
    if len(given) > len(operands):
        words[0] |= _next_arp(layout, statement, instruction, words[0])
    return words


def _supply_omitted(statement: Statement, instruction: Instruction) -> None:
    """The C compiler writes `LAC *,AR2` for `LAC *,0,AR2`, and `B x,AR1` for `B x,*,AR1`."""
    kinds = [operand.kind for operand in instruction.operands]
    match statement.operands:
        case [first, last] if _REGISTER_NAME.fullmatch(last.text):
            if kinds == [Kind.MEMORY, Kind.SHIFT] and first.text[:1] == "*":
                statement.operands = [first, Span("0", last.column), last]
            elif Kind.BRANCH_MODE in kinds:
                mode = DEFAULT_MODES.get(statement.name, "*")
                statement.operands = [first, Span(mode, last.column), last]


def widen(layout: Layout, statement: Statement) -> None:
    """The C compiler may leave it to the assembler to choose between LACK and LALK, and so on."""
    if not (layout.in_function and statement.name in _LONG_FORMS and statement.operands):
        return
    span = statement.operands[-1]
    value = layout.value_now(span._replace(text=span.text.removeprefix("#")), statement)
    if value and not 0 <= value.number <= INSTRUCTIONS[statement.name].operands[-1].high:
        statement.name = _LONG_FORMS[statement.name]
        layout.warn_once(
            statement, "The compiler's constants that need 16 bits get the long instructions."
        )


def _default_mode(layout: Layout, statement: Statement) -> str:
    if statement.name == "BANZ":
        layout.doubt(statement, "asl", "a bare BANZ leaves its AR alone", "a bare BANZ counts down")
        if statement.dialect.name == "asl":
            return "*"
    return DEFAULT_MODES.get(statement.name, "*")


def _bit_numbered(layout: Layout, statement: Statement, word: int, code: Operand) -> int:
    layout.doubt(statement, "tasm", "BIT x,0 tests the lowest bit", "BIT x,0 tests the highest bit")
    return word ^ code.mask if statement.dialect.name == "tasm" else word


def _other_chip(statement: Statement) -> Problem:
    message = "Only the C26 has CONF. Use CNFD or CNFP, or assemble with --cpu c26."
    if statement.name != "CONF":
        message = f"The C26 has no {statement.name}. Use CONF, or assemble with --cpu c25."
    return Problem(message, statement.operation)


def _addressing(layout: Layout, statement: Statement, operand: Operand, span: Span) -> int:
    mode = indirect_mode(span.text)
    if mode is not None:
        return INDIRECT | mode << MODE_SHIFT
    if span.text.startswith("*") or operand.kind is not Kind.MEMORY:
        raise Problem(
            f"{span} is not an indirect mode. Use one of {' '.join(INDIRECT_MODES)}, and put a "
            "comma and the next AR after it if you want one.",
            span,
        )
    if span.text.startswith("#"):
        form = IMMEDIATE_FORMS.get(statement.name, "a word in memory")
        raise Problem(
            f"{statement.name} with '#' is C2xx or C5x syntax. On the C25, use {form}.", span
        )
    value = layout.symbols.value(span, statement)
    return whole_number(value, span, 0, SPACE - 1, "a data address") % PAGE_WORDS


def _number(layout: Layout, statement: Statement, operand: Operand, span: Span) -> int:
    kind, name = operand.kind, statement.name
    if span.text.startswith("#"):
        span = Span(span.text[1:], span.column + 1)
    elif span.text[:1] == "*" and kind is Kind.PROGRAM_ADDRESS and statement.dialect.name == "tasm":
        span = span._replace(text=f"${span.text[1:]}")
    elif span.text.startswith("*"):
        raise Problem(f"An indirect mode cannot go here. Write: {_USAGES[name]}", span)
    if kind is Kind.SHIFT and _REGISTER_NAME.fullmatch(span.text):
        first = statement.operands[0].text
        remedy = f"{name} {first},0,{span.text}" if first.startswith("*") else _USAGES[name]
        raise Problem(f"The shift goes here, even when it is 0. Write: {remedy}", span)
    value = layout.symbols.value(span, statement)
    if kind is Kind.PAGE and 0 <= value.number < SPACE:
        page = int(value.number) // PAGE_WORDS
        if value.is_address:
            return page
        is_asl = statement.dialect.name == "asl"
        if value.number > operand.high and is_asl and not statement.dialect.rival:
            return page
        if value.number > operand.high and (is_asl or span.text.isidentifier()):
            layout.warn(
                statement,
                f"{span} is too large for a page, so it is taken as an address on page {page}. "
                f"Write {span.text}/128, which works for low addresses too.",
            )
            return page
    if name == "MPYK" and SPACE + operand.low <= value.number < SPACE:
        value = value._replace(number=value.number - SPACE)  # such as 0FFFFh for -1
    remedy = _WIDER.get(name, "") if kind in (Kind.NUMBER, Kind.PAGE) else ""
    if kind is Kind.SHIFT and value.number == 16:
        remedy = "ZALH, ADDH and SUBH work on the high half."
    return whole_number(value, span, operand.low, operand.high, f"{_WHAT[kind]} of {name}", remedy)


def _next_arp(layout: Layout, statement: Statement, instruction: Instruction, word: int) -> int:
    count = len(instruction.operands)
    takes_one = any(operand.kind in _MEMORY_KINDS for operand in instruction.operands)
    span = statement.operands[count]
    statement.expect(0, count + takes_one, _USAGES[statement.name])
    if not word & INDIRECT:
        raise Problem(
            "This operand is one too many: only an indirect operand can be followed by the next "
            "AR. Remove it; LARP changes the AR.",
            span,
        )
    value = layout.symbols.value(span, statement)
    return NEXT_ARP | whole_number(value, span, 0, 7, "the next AR")
