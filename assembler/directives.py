"""Directives that name things and choose addresses. Those that store values are in `constants`."""

from collections.abc import Callable
from dataclasses import replace

from assembler.diagnostics import Problem, Span
from assembler.expressions import NAME, unquote
from assembler.layout import Layout
from assembler.sections import Block, Needs
from assembler.symbols import Definition
from assembler.syntax import Statement
from simulator.instructions import INSTRUCTIONS
from simulator.memory import PAGE_WORDS, SPACE

Handler = Callable[[Layout, Statement], None]

# A handler defines its statement's label, since only it knows which address the label takes.
DIRECTIVES: dict[str, Handler] = {}
WITHOUT_OPERANDS = {
    ".mmregs",
    ".newblock",
    ".even",
    ".msfirst",
    ".lsfirst",
    "PSEG",
    "PEND",
    "DSEG",
    "DEND",
    "CEND",
}
# Listing control, and the C compiler's notes for a debugger.
_IGNORED = """
    IDT TITL UNL .title .list .nolist .liston .listoff .page .width .length .option .tab
    .mlist .mnolist .fclist .fcnolist .sslist .ssnolist .drlist .drnolist .sblock
    .file .line .sym .endblock .stag .etag .utag .member .eos
    .eject .nopage .codes .nocodes .avsym .echo .bseg .cseg .dseg .nseg .xseg
"""
IGNORED = set(_IGNORED.split())


def directive(*names: str) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        DIRECTIVES.update(dict.fromkeys(names, handler))
        return handler

    return register


def required_label(statement: Statement, usage: str) -> Span:
    if not statement.label:
        raise Problem(f"The name is missing. Write: {usage}", statement.operation)
    return statement.label


def address_in(layout: Layout, statement: Statement, span: Span) -> int:
    return layout.number_now(span, statement, 0, SPACE - 1, "an address")


def word_count_in(layout: Layout, statement: Statement, span: Span) -> int:
    try:
        return layout.number_now(span, statement, 0, SPACE, "a number of words")
    except Problem as problem:
        layout.report(statement, problem)  # and go on, so that the name is still defined
        return 0


def _boundary(layout: Layout, statement: Statement, span: Span) -> int:
    boundary = layout.number_now(span, statement, 1, SPACE // 2, "a boundary")
    if boundary & (boundary - 1):
        raise Problem(f"{boundary} is not a power of two. Use one, such as 128.", span)
    return boundary


def _section_name(span: Span) -> str:
    name = unquote(span.text) or span.text
    if not name.isprintable() or not name.strip("'\""):
        raise Problem('A section needs a name. Write one in quotes, such as "tables".', span)
    return name


def enter(layout: Layout, statement: Statement, block: Block) -> None:
    layout.switch(block)
    layout.locate(statement)
    layout.define_label(statement)


@directive(".set", ".equ")
def _set(layout: Layout, statement: Statement) -> None:
    usage = f"name {statement.name} value"
    name, operands = statement.label, statement.operands
    if name is None and len(operands) == 2:
        name, operands = operands[0], operands[1:]
    else:
        name, operands = required_label(statement, usage), statement.expect(1, 1, usage)
    layout.symbols.define(Definition(name.text, statement, expression=operands[0]), name)


@directive(".global", ".globl", ".def")
def _global(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    if statement.name == ".globl":
        layout.compiled.add(statement.line.file)
    for name in statement.operands:
        layout.symbols.export(name.text, statement)


@directive(".ref", "SREF")
def _ref(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)


@directive(".mmregs")
def _mmregs(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    layout.symbols.add_mapped_registers()


@directive(".newblock")
def _newblock(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    layout.forget_local_labels()


@directive(".func", ".endfunc")
def _function(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    layout.compiled.add(statement.line.file)
    layout.in_function = statement.name == ".func"


@directive(".entry")
def _entry(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    operands = statement.expect(0, 1, ".entry [address]")
    statement.block, statement.offset = layout.program_block, layout.program_block.counter
    layout.entries.append((operands[0] if operands else Span("$", statement.rest), statement))


@directive(".org", "AORG")
def _org(layout: Layout, statement: Statement) -> None:
    (address,) = statement.expect(1, 1, f"{statement.name} address")
    current = layout.program_block if layout.block.section == "DORG" else layout.block
    current.precedes_origin = current.has_words
    origin = address_in(layout, statement, address)
    section = "AORG" if statement.name == "AORG" else current.section
    block = layout.new_block(section, current.space, origin)
    block.is_dummy = current.is_dummy
    enter(layout, statement, block)


@directive("DORG")
def _dorg(layout: Layout, statement: Statement) -> None:
    (address,) = statement.expect(1, 1, "DORG address")
    block = layout.new_block("DORG", "data", address_in(layout, statement, address))
    block.is_dummy = True
    enter(layout, statement, block)


@directive("RORG")
def _rorg(layout: Layout, statement: Statement) -> None:
    in_segment = layout.block.space == "data" and layout.block.floats
    block = layout.block if in_segment else layout.section(".text", "program")
    block.is_relocatable = True
    for span in statement.expect(0, 1, "RORG [offset]"):
        value = layout.value_now(span, statement)
        offset = address_in(layout, statement, span)
        block.counter = max(0, offset - block.run_address) if value and value.is_address else offset
    enter(layout, statement, block)


@directive(".ps", ".ds")
def _dsk_space(layout: Layout, statement: Statement) -> None:
    block = layout.section(*((".text", "program") if statement.name == ".ps" else (".ds", "data")))
    for span in statement.expect(0, 1, f"{statement.name} [address]"):
        block.precedes_origin = block.has_words
        block = layout.new_block(block.section, block.space, address_in(layout, statement, span))
    enter(layout, statement, block)


@directive(".text", ".data", ".sect")
def _section(layout: Layout, statement: Statement) -> None:
    name, operands = statement.name, statement.operands
    if name == ".sect":
        first, *operands = statement.expect(1, 2, '.sect "name"')
        name = _section_name(first)
    else:
        statement.expect(0, 1, name)
    if name == ".data" and statement.dialect.name == "dsk":
        block = layout.section(".ds", "data")
    else:
        block = layout.section(name, "program")
    for span in operands:
        block = layout.new_block(block.section, block.space, address_in(layout, statement, span))
    layout.forget_local_labels()
    statement.scopes = layout.scopes
    enter(layout, statement, block)


@directive(".asect")
def _asect(layout: Layout, statement: Statement) -> None:
    name, *address = statement.expect(1, 2, '.asect "name",address')
    if address:
        layout.check_section_count(sum(block.is_absolute_section for block in layout.blocks))
        origin = address_in(layout, statement, address[0])
        block = layout.new_block(_section_name(name), "program", origin)
        block.is_absolute_section = True
    else:
        block = layout.section(_section_name(name), "program")
    enter(layout, statement, block)


@directive(".label")
def _load_label(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    (name,) = statement.expect(1, 1, ".label name")
    layout.block.is_copied = layout.block.is_absolute_section
    layout.define_address(name, statement, layout.block, at_load_address=True)


@directive("PSEG", "DSEG", "CSEG")
def _segment(layout: Layout, statement: Statement) -> None:
    if statement.name == "PSEG":
        block = layout.section(".text", "program")
        block.is_relocatable = True
    elif statement.name == "DSEG":
        block = layout.section(".bss", "data")
    else:
        name = next((unquote(operand.text) for operand in statement.operands), None)
        block = layout.section(name or "CSEG", "data")
        if block.module != layout.module:  # every module lays its names over the same words
            block.module, block.counter = layout.module, 0
    enter(layout, statement, block)


@directive("PEND", "DEND", "CEND")
def _segment_end(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    layout.switch(layout.program_block)


@directive("BSS", "BES")
def _reserve_here(layout: Layout, statement: Statement) -> None:
    (count,) = statement.expect(1, 1, f"[label] {statement.name} words")
    words = word_count_in(layout, statement, count)
    if statement.name == "BES":
        layout.reserve(layout.block, words)
        layout.define_label(statement)
        return
    if statement.label:
        meaning = "data" if statement.name == ".bss" else layout.block.space
        layout.define_address(statement.label, statement, layout.block, meaning=meaning, size=words)
    layout.reserve(layout.block, words)


@directive(".bss")
def _bss(layout: Layout, statement: Statement) -> None:
    name, *rest = statement.expect(1, 3, ".bss name,words")
    if not rest and (statement.label or not NAME.fullmatch(name.text)):
        if layout.block.origin is not None or layout.block.space == "data":
            _reserve_here(layout, statement)  # `name: .bss words`, under an origin
        else:
            _reserve_in(layout, statement, ".bss", statement.label, [name])
        return
    layout.define_label(statement)
    _reserve_in(layout, statement, ".bss", name, rest or [Span("1", name.column)])


@directive(".usect")
def _usect(layout: Layout, statement: Statement) -> None:
    section, *rest = statement.expect(2, 3, 'name .usect "section",words')
    _reserve_in(layout, statement, _section_name(section), statement.label, rest)


@directive(".place")
def _place(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    section, *wishes = statement.expect(1, 6, '.place "section",onchip,prefer=address')
    block = layout.section(_section_name(section), "data")
    if any(each.section == block.section and each.space == "program" for each in layout.blocks):
        raise Problem(f"{section} is in program memory already. Put .place above it.", section)
    needs = block.needs or Needs()
    statement.block, statement.offset = block, block.counter
    for wish in wishes:
        key, _, text = wish.text.partition("=")
        span = Span(text.strip(), wish.column + len(wish.text) - len(text.lstrip()))
        match key.strip().lower(), bool(text):
            case "onchip", False:
                needs = replace(needs, on_chip=True)
            case "at", True:
                needs = replace(needs, fixed=address_in(layout, statement, span))
            case "prefer", True:
                needs = replace(needs, preferred=address_in(layout, statement, span))
            case "paged", True:
                needs = replace(needs, paged=word_count_in(layout, statement, span))
            case "align", True:
                block.alignment = max(block.alignment, _boundary(layout, statement, span))
            case _:
                raise Problem(
                    f"{wish} is not one of onchip, at=address, prefer=address, paged=words and "
                    "align=words. Use one of those.",
                    wish,
                )
    block.needs = needs


def _reserve_in(
    layout: Layout, statement: Statement, section: str, name: Span | None, operands: list[Span]
) -> None:
    block = layout.section(section, "data")
    words, *on_one_page = (word_count_in(layout, statement, span) for span in operands)
    block.is_paged |= any(on_one_page)
    if any(on_one_page) and block.counter % PAGE_WORDS + words > PAGE_WORDS:
        layout.reserve(block, -block.counter % PAGE_WORDS)
    statement.block, statement.offset = block, block.counter
    if name:
        layout.define_address(name, statement, block, size=words)
    layout.reserve(block, words)


@directive(".align", ".even")
def _align(layout: Layout, statement: Statement) -> None:
    block, boundary = layout.block, 2 if statement.name == ".even" else PAGE_WORDS
    for span in statement.expect(0, 1, ".align [words]"):
        boundary = _boundary(layout, statement, span)
    block.alignment = max(block.alignment, boundary)
    padding = -((block.origin or 0) + block.counter) % boundary
    if block.has_code:  # execution may run through the padding
        layout.emit(statement, padding, lambda _: [INSTRUCTIONS["NOP"].base] * padding)
    else:
        layout.reserve(block, padding)
    layout.define_label(statement)
