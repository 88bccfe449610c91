"""Source text to an image.

`reader` expands the sources into statements and `layout` gives each its offset; `placement` then
places what has no address; last, `encode` and `constants` produce the words.
"""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from assembler import limits
from assembler.checks import check, direct_operands
from assembler.chips import check_for_c1x, refuse_foreign_operations
from assembler.data_reads import check_data_reads
from assembler.diagnostics import Problem, SourceErrors, hexadecimal, quoted
from assembler.dialects import DIALECT_NAMES, DialectName, may_be_asl
from assembler.directives import IGNORED
from assembler.flow import Known, follow
from assembler.gaps import Misplaced
from assembler.layout import Layout, Options
from assembler.link_script import Script
from assembler.linking import add_marks
from assembler.placement import place
from assembler.reader import Reader
from assembler.sections import DSK_PROGRAM_RAM, Block, Space, chosen_place, kit_start
from assembler.sources import Source
from assembler.symbols import whole_number
from assembler.syntax import Statement
from assembler.variables import data_ranges
from simulator.errors import Dsp25Error
from simulator.image import STARTER_KIT, Cpu, Image, SourceLine, Symbol
from simulator.instructions import INSTRUCTIONS
from simulator.memory import SPACE

_NAMING = (".set", ".equ", ".mmregs", ".global", ".globl", ".def", ".ref")


@dataclass
class Assembly:
    """An image, with what a listing and a map are made from."""

    image: Image
    statements: list[Statement]
    blocks: list[Block]
    code: dict[int, Statement]  # the instructions, by the address that they run at
    known: dict[int, Known]
    included: list[Path]


def assemble_text(
    text: str,
    *,
    name: str = "<source>",
    cpu: Cpu | None = None,
    dialect: DialectName | None = None,
    sections: Mapping[str, int | str] | None = None,
    include_dirs: Iterable[Path] = (),
    defines: Mapping[str, int] | None = None,
) -> Image:
    """Assemble one source. `name` is what messages call it."""
    options = Options(cpu, dialect, sections or {}, tuple(include_dirs), defines or {})
    return assemble([Source(name, text, Path())], options).image


def assemble_files(paths: Iterable[Path], options: Options | None = None) -> Image:
    return assemble([Source.read(path) for path in paths], options or Options()).image


@contextmanager
def collector_paused() -> Iterator[None]:
    """Nearly every object lives until the end, so looking for garbage only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@collector_paused()
def assemble(sources: Sequence[Source], options: Options) -> Assembly:
    """Assemble the sources into one image, or raise one error that lists every fault."""
    check_options(options)
    try:
        return _assemble(sources, options, tries_asl=False)
    except SourceErrors as errors:
        if options.dialect or not any(may_be_asl(source.text) for source in sources):
            raise
        first = errors
    try:
        return _assemble(sources, options, tries_asl=True)
    except SourceErrors as second:
        raise min(first, second, key=lambda errors: errors.count) from None


def _assemble(sources: Sequence[Source], options: Options, *, tries_asl: bool) -> Assembly:
    layout, included = _settled_layout(sources, options, tries_asl)
    layout.comments.check()
    cpu = layout.cpu or "c25"
    memories = _store_words(layout)
    is_for_kit = cpu == "c26" and any(address in DSK_PROGRAM_RAM for address in memories["program"])
    entry = _entry_point(layout)
    refuse_foreign_operations(layout)
    layout.diagnostics.raise_errors()
    symbols, script = layout.symbols.table(), options.link
    if script and script.entry:
        entry = _named_entry(script, script.entry, symbols)
    elif not (layout.entries or is_for_kit or 0 in memories["program"]):
        entry = _entry_without_reset(layout, symbols)
    code = {
        statement.address: statement
        for statement in layout.statements
        if statement.words and statement.name in INSTRUCTIONS and _space(statement) == "program"
    }
    if is_for_kit and not (entry or layout.entries):
        entry = kit_start(memories["program"])
        if entry in code and entry not in (0, DSK_PROGRAM_RAM.start):
            layout.warn(code[entry], "Nothing says where to start, so it is here. Add .entry.")
    check_for_c1x(layout, sources, code.values())
    known = follow(code)
    data_reads = check_data_reads(layout, cpu, code, known)
    check(layout, cpu, code, known)
    image = Image(
        memories["program"],
        memories["data"],
        entry,
        cpu,
        symbols,
        {address: _source_line(statement) for address, statement in code.items()},
        [*(script.warnings if script else ()), *layout.diagnostics.warnings],
        direct_operands=direct_operands(layout, code),
        table_lines=_table_lines(layout),
    )
    image.split_memory_warnings = data_reads
    image.board = STARTER_KIT if is_for_kit else None
    return Assembly(image, layout.statements, layout.blocks, code, known, included)


def _named_entry(script: Script, name: str, symbols: Mapping[str, Symbol]) -> int:
    if name not in symbols:
        raise Dsp25Error(
            f"{script.source.name}: no source defines the entry point {quoted(name)}. "
            "Add the one that does, or remove -e."
        )
    return symbols[name].value


def _entry_without_reset(layout: Layout, symbols: Mapping[str, Symbol]) -> int:
    """A program that is linked away from 0 was started by a monitor or a loader."""
    code = [block for block in layout.blocks if block.has_code and block.space == "program"]
    if chosen := next((block for block in code if block.starts_program), None):
        return chosen.load_address
    if not layout.options.link:
        return 0
    if "_c_int00" in symbols:  # as TI's linker has it
        return symbols["_c_int00"].value
    starts = [block for block in code if block.is_vector_table or block.section == ".text"]
    if not starts:
        return 0
    first = min(starts, key=lambda block: not block.is_vector_table)
    layout.warn(
        _opener(layout, first),
        f"Nothing is at address 0, so the program starts in '{first.section}', at "
        f"{hexadecimal(first.load_address)}. Choose with .entry, or -e in the command file.",
    )
    return first.load_address


def _table_lines(layout: Layout) -> dict[int, SourceLine]:
    lines: dict[int, SourceLine] = {}
    for each in layout.statements:
        if each.words and each.name not in INSTRUCTIONS and _space(each) == "program":
            addresses = range(each.address, each.address + len(each.words))
            lines.update(dict.fromkeys(addresses, _source_line(each)))
    return lines


def _source_line(statement: Statement) -> SourceLine:
    """A comment with no ';' is given one, so that traces and profiles can tell it from code."""
    file, number, text, _ = statement.line
    last = statement.operands[-1] if statement.operands else statement.operation
    end = last.column + len(last.text) if last else len(text)
    comment = text[end:].lstrip()
    if comment and comment[0] != ";":
        text = f"{text.removesuffix(comment)}; {comment}"
    return SourceLine(file, number, text)


def check_options(options: Options) -> None:
    if options.cpu not in (None, "c25", "c26"):
        raise Dsp25Error(f"There is no CPU '{options.cpu}'. Choose c25 or c26.")
    if options.dialect not in (None, *DIALECT_NAMES):
        names = ", ".join(DIALECT_NAMES)
        raise Dsp25Error(f"There is no dialect '{options.dialect}'. Choose one of {names}.")
    for name, given in options.sections.items():
        chosen_place(name, given)


def _settled_layout(
    sources: Sequence[Source], options: Options, tries_asl: bool
) -> tuple[Layout, list[Path]]:
    layout = Layout(options, None)
    for passes in count(1):
        reader = Reader(layout, tries_asl=tries_asl)
        reader.read(sources)
        if options.link:
            add_marks(layout, options.link)
        misplaced = _place_sections(layout)
        layout.symbols.finish()
        wrong = layout.wrong_guess()
        if wrong is None:
            break
        if passes == limits.LAYOUT_PASSES:
            span, statement = wrong
            message = (
                f"{span} changes the addresses that it depends on, and has not settled within "
                f"the limit of {passes} passes. Use only symbols from above this line."
            )
            layout.report(statement, Problem(message, span))
            break
        layout = Layout(options, layout)
    if misplaced:
        layout.diagnostics.raise_errors()
        raise misplaced
    return layout, reader.included_paths


def _place_sections(layout: Layout) -> Dsp25Error | None:
    """Choose the chip too. A bad option is returned, since a later pass may find its section."""
    names = {statement.name for statement in layout.statements}
    if layout.cpu is None:
        is_dsk = any(statement.dialect.name in ("dsk", "tasm") for statement in layout.statements)
        in_dsk_ram = any((block.origin or 0) in DSK_PROGRAM_RAM for block in layout.blocks)
        is_c26 = "CONF" in names or (in_dsk_ram and not names & {"CNFD", "CNFP"})
        layout.cpu = "c26" if is_dsk and is_c26 else "c25"
    ranges = data_ranges(layout, layout.cpu, maps_b0=bool(names & {"CNFP", "CONF"}))
    try:
        for block, message in place(layout, layout.cpu, ranges):
            layout.warn(_opener(layout, block), message)
    except Misplaced as fault:
        first = _opener(layout, fault.block)
        layout.report(first, Problem(str(fault), first.operation))
        return Dsp25Error(str(fault))
    except Dsp25Error as error:
        return error
    return None


def _opener(layout: Layout, block: Block) -> Statement:
    own = [each for each in layout.statements if each.block is block and each.operation]
    placing = (each for each in own if each.name not in IGNORED and each.name not in _NAMING)
    return next(placing, own[0] if own else layout.statements[-1])


def _space(statement: Statement) -> Space:
    return statement.block.space if statement.block else "program"


def _store_words(layout: Layout) -> dict[Space, dict[int, int]]:
    memories: dict[Space, dict[int, int]] = {"program": {}, "data": {}}
    owners: dict[Space, dict[int, Statement]] = {"program": {}, "data": {}}
    faulty: set[Block] = set()  # one message for each, not one for every word

    def refuse(statement: Statement, block: Block, message: str) -> None:
        if block not in faulty:
            faulty.add(block)
            layout.report(statement, Problem(message, statement.operation))

    for statement in layout.statements:
        block = statement.block
        if block is None:
            continue
        if not statement.emit:
            if block.floats and not block.has_words and block.extent.stop > SPACE:
                refuse(statement, block, _past_the_end(block))
            continue
        start = block.load_address + statement.offset
        if max(start, statement.address) + statement.size > SPACE:
            refuse(statement, block, _past_the_end(block))
        for address in range(start, start + statement.size):
            owner = owners[block.space].setdefault(address, statement)
            if owner is not statement:
                refuse(statement, block, _overlap(block.space, address, owner))
        try:
            statement.words = statement.emit(statement)
        except Problem as problem:
            layout.report(statement, problem)
        memories[block.space].update(enumerate(statement.words, start))
    _check_reserved_overlaps(layout, refuse)
    return memories


def _check_reserved_overlaps(
    layout: Layout, refuse: Callable[[Statement, Block, str], None]
) -> None:
    """Variables hold no words that could clash, so their sections are compared whole."""
    firsts: dict[Block, Statement] = {}
    for statement in layout.statements:
        block = statement.block
        if block and block.space == "data" and block.size and not block.holds_ports:
            firsts.setdefault(block, statement)
    floating = [block for block in firsts if block.floats]
    for block, statement in firsts.items():
        for other in floating:
            start = max(block.extent.start, other.extent.start)
            is_reported_once = not block.floats or firsts[other].order < statement.order
            if is_reported_once and start < min(block.extent.stop, other.extent.stop):
                refuse(statement, block, _overlap("data", start, firsts[other]))


def _past_the_end(block: Block) -> str:
    return (
        f"This runs past the end of {block.space} memory at 0FFFFh. "
        f"Start '{block.section}' lower, or make it smaller."
    )


def _overlap(space: Space, address: int, owner: Statement) -> str:
    return (
        f"This overlaps {owner.line.place} at {space} address {hexadecimal(address)}. "
        "Give one of them another address, or use --section."
    )


def _entry_point(layout: Layout) -> int:
    entry = None
    for span, statement in layout.entries:
        try:
            value = layout.symbols.value(span, statement)
            address = whole_number(value, span, 0, SPACE - 1, "the entry point")
        except Problem as problem:
            layout.report(statement, problem)
            continue
        if entry is None:
            entry = address
        elif address != entry:
            message = f"The entry point is already {hexadecimal(entry)}, and stays so. Keep one."
            layout.warn(statement, message)
    return entry or 0
