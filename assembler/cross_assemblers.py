"""The spellings and directives of TASM and Macroassembler AS that TI's tools do not have."""

from assembler.diagnostics import Problem, Span
from assembler.directives import address_in, directive, enter, word_count_in
from assembler.layout import Layout
from assembler.symbols import Definition
from assembler.syntax import Statement, up_to_semicolon
from simulator.instructions import INSTRUCTIONS

_ASL_AS_DOTTED = (
    "irp irpc while switch case ifb ifnb segment phase dephase enum function rstring align "
    "save restore efloat bfloat tfloat"
)
# A section's names are not kept apart here, so one that two sections define is an error.
_ASL_IGNORED = """
    LISTING NEWPAGE PRTINIT PRTEXIT MACEXP MACEXP_DFT MACEXP_OVR RELAXED INTSYNTAX OUTRADIX SHARED
    MESSAGE SECTION ENDSECTION PUBLIC GLOBAL FORWARD
"""
_ASL = {
    **{name.upper(): f".{name}" for name in _ASL_AS_DOTTED.split()},
    **dict.fromkeys(_ASL_IGNORED.split(), ".list"),
    **dict.fromkeys(("PORT", "EVAL", ":=", "LABEL"), ".set"),
    **{"REPT": ".rept", "ENDR": ".endm", "EXITM": ".mexit", "ELSECASE": ".else"},
    **{"ENDCASE": ".endif", "ERROR": ".emsg", "FATAL": ".emsg", "WARNING": ".wmsg"},
}


def respell(statement: Statement) -> None:
    """Give the operation the name that it has here, where its dialect decides that."""
    name = statement.name
    has_operand = bool(up_to_semicolon(statement.line.text, statement.rest).text)
    if statement.dialect.name == "asl":
        is_else = name == ".elseif" and not has_operand
        statement.name = ".else" if is_else else _ASL.get(name, name)
    elif name == ".byte" or (name == ".text" and has_operand):
        statement.name = ".db"
    elif name == ".ds" and statement.label:
        statement.name = ".block"


@directive(".block")
def _block(layout: Layout, statement: Statement) -> None:
    """TASM reserves bytes with this. The C compiler marks a block of statements."""
    if statement.dialect.name != "tasm":
        layout.define_label(statement)
        if statement.label and not layout.in_function:
            raise Problem(
                "Only TASM reserves memory with .block. Use .bss, or --dialect tasm.",
                statement.operation,
            )
        return
    (count,) = statement.expect(1, 1, ".block bytes")
    words = (word_count_in(layout, statement, count) + 1) // 2
    layout.doubt(statement, "tasm", ".block reserves bytes, two to a word", "it reserves nothing")
    if statement.label:
        layout.define_address(statement.label, statement, layout.block, meaning="data", size=words)
    layout.reserve(layout.block, words)


@directive(".msfirst", ".lsfirst")
def _byte_order(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    layout.byte_order = "big" if statement.name == ".msfirst" else "little"


def add_instruction(statement: Statement) -> None:
    """TASM's own table lacks a few instructions, all of which are known here."""
    words = statement.line.text[statement.rest :].upper().split()
    if not words or words[0] not in INSTRUCTIONS:
        raise Problem(
            "Only the chip's own instructions can be added. Use #define with .word for others.",
            statement.operation,
        )


@directive(".segment")
def _segment(layout: Layout, statement: Statement) -> None:
    (name,) = statement.expect(1, 1, "segment code, data or io")
    kind = name.text.upper()
    if kind not in ("CODE", "DATA", "IO"):
        raise Problem(f"The chip has no segment {name}. Choose code, data or io.", name)
    block = layout.program_block if kind == "CODE" else layout.section(kind, "data")
    if kind != "CODE" and block.origin is None:
        block.origin, block.is_dummy = 0, kind == "IO"
    enter(layout, statement, block)


@directive(".save", ".restore")
def _save(layout: Layout, statement: Statement) -> None:
    """Of what these keep, only the segment bears on the words."""
    layout.define_label(statement)
    if statement.name == ".save":
        layout.saved_blocks.append(layout.block)
    elif not layout.saved_blocks:
        raise Problem("Nothing is saved. Add 'save' above, or remove this.", statement.operation)
    elif (saved := layout.saved_blocks.pop()).space == "data":
        layout.switch(layout.section(saved.section, "data"))
    else:
        layout.switch(layout.program_block)


@directive(".phase", ".dephase")
def _phase(layout: Layout, statement: Statement) -> None:
    """What lies between them is stored in line, but assembled to run at another address."""
    current = layout.block
    current.precedes_origin = current.has_words
    block = layout.new_block(
        current.section, current.space, (current.origin or 0) + current.counter
    )
    if statement.name == ".phase":
        (address,) = statement.expect(1, 1, "phase address")
        block.runs_at = address_in(layout, statement, address)
    enter(layout, statement, block)


@directive(".enum")
def _enum(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    value = "0"
    for span in statement.operands:
        text, _, given = (part.strip() for part in span.text.partition("="))
        expression = Span(given or value, span.column)
        name = Span(text, span.column)
        layout.symbols.define(Definition(text, statement, expression=expression), name)
        value = f"{text}+1"
