"""The state of one pass over the sources: statements get their place, and labels their value.

Operands that decide the layout (an origin, a size, a condition) may name what is not known yet.
The pass then goes on with a guess, and is run again if the guess proves wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from assembler import limits
from assembler.comments import Comments
from assembler.diagnostics import Diagnostics, LimitReached, Problem, Span
from assembler.dialects import DialectName
from assembler.expressions import Meaning, Value
from assembler.link_script import IO_PAGE, PAGES, Script
from assembler.sections import Block, Space, chosen_place, loosely
from assembler.symbols import Definition, Symbols, whole_number
from assembler.syntax import Statement
from simulator.image import Cpu
from simulator.memory import SPACE


@dataclass(frozen=True)
class Options:
    cpu: Cpu | None = None
    dialect: DialectName | None = None
    sections: Mapping[str, int | str] = field(default_factory=dict)
    include_dirs: Sequence[Path] = ()
    defines: Mapping[str, int] = field(default_factory=dict)
    link: Script | None = None


class Layout:
    def __init__(self, options: Options, previous: Layout | None) -> None:
        self.options = options
        self.diagnostics = Diagnostics()
        earlier_symbols = previous.symbols if previous else None
        defines = {**(options.link.symbols if options.link else {}), **options.defines}
        self.symbols: Symbols = Symbols(self.diagnostics, defines, earlier_symbols)
        self.chosen = {name: chosen_place(name, given) for name, given in options.sections.items()}
        self.comments = Comments(self.symbols, self.diagnostics)
        self.statements: list[Statement] = []
        self.blocks: list[Block] = []
        self.entries: list[tuple[Span, Statement]] = []
        self.cpu: Cpu | None = options.cpu
        self.passing_cpu: Cpu | None = None
        self.unknown: list[Statement] = []  # operations that may be another chip's
        self.compiled: set[str] = set()  # the files that the C compiler wrote
        self.in_function = False
        self.saved_blocks: list[Block] = []  # by AS's `save`
        self.byte_order: Literal["big", "little"] | None = None  # from .msfirst or .lsfirst
        self.scopes: tuple[int, ...] = (0,)
        self.module, self._file = -1, ""
        # The word that .field is filling: its statement, and each field's value and width.
        self.open_fields: tuple[Statement, list[tuple[Statement, int]]] | None = None
        self._earlier_blocks = previous.blocks if previous else []
        self._sections: dict[tuple[str, Space], Block] = {}
        self._guesses: list[tuple[Span, Statement, Value | None]] = []
        self._doubts: set[tuple[str, str]] = set()
        self._scope_count = 0
        self._word_count = 0
        self.block = self.program_block = Block(".text", "program", self.module)

    def start_module(self, file: str) -> None:
        self.module, self._file = self.module + 1, file
        self._sections = {
            key: block
            for key, block in self._sections.items()
            if key[1] == "data" and not block.needs and block.slot == self._slot(key[0])
        }
        self.switch(self.section(".text", "program"))

    def add(self, statement: Statement) -> None:
        statement.module, statement.order = self.module, len(self.statements)
        statement.scopes, statement.cpu = self.scopes, self.passing_cpu
        self.locate(statement)
        self.statements.append(statement)

    def locate(self, statement: Statement) -> None:
        statement.block, statement.offset = self.block, self.block.counter

    def section(self, name: str, space: Space) -> Block:
        """The block that the section has reached, which is a new one at its first mention."""
        in_data = self._sections.get((name, "data"))
        if in_data and in_data.needs:  # .place has put it there, values and all
            return in_data
        return self._sections.get((name, space)) or self.new_block(name, space, None)

    def _slot(self, section: str) -> tuple[int, int] | None:
        return self.options.link.slot(section, self._file) if self.options.link else None

    def _move(self, block: Block) -> None:
        """Put a block in the memory that an option or a linker command file asks for."""
        for name, (space, _) in self.chosen.items():
            if loosely(name) == loosely(block.section):
                block.space = space or block.space
                return
        script, block.slot = self.options.link, block.slot or self._slot(block.section)
        if script and block.slot:
            rule, holds_values = script.rules[block.slot[0]], block.space == "program"
            target = rule.load if holds_values else rule.run or rule.load
            page = script.page(target, block.space)
            block.space, block.holds_ports = PAGES.get(page, block.space), page == IO_PAGE
            block.is_dummy = block.holds_ports or not rule.is_loaded
            if rule.run:
                block.run_space = PAGES.get(script.page(rule.run, block.space))

    def check_section_count(self, count: int) -> None:
        if count >= limits.SECTIONS:
            raise LimitReached(
                f"This is past the limit of {limits.SECTIONS} sections. Merge some of them."
            )

    def new_block(
        self, name: str, space: Space, origin: int | None, slot: tuple[int, int] | None = None
    ) -> Block:
        self.check_section_count(len(self._sections))
        block = Block(name, space, self.module, origin, slot=slot)
        if origin is None:
            self._move(block)
        if len(self.blocks) < len(self._earlier_blocks):
            earlier = self._earlier_blocks[len(self.blocks)]
            block.load_address = earlier.load_address
            block.runs_at = earlier.runs_at if block.run_space else None
        self.blocks.append(block)
        self._sections[name, space] = block
        return block

    def switch(self, block: Block) -> None:
        self.block = block
        if block.space == "program":
            self.program_block = block

    def new_scope(self) -> int:
        self._scope_count += 1
        return self._scope_count

    def forget_local_labels(self) -> None:
        self.scopes = (self.new_scope(), *self.scopes[1:])

    def define_label(self, statement: Statement, *, meaning: Meaning | None = None) -> None:
        if statement.label:
            self.define_address(statement.label, statement, self.block, meaning=meaning)

    def define_address(
        self,
        name: Span,
        statement: Statement,
        block: Block,
        *,
        meaning: Meaning | None = None,
        size: int = 1,
        at_load_address: bool = False,
    ) -> None:
        definition = Definition(
            name.text,
            statement,
            block=block,
            offset=block.counter,
            meaning=meaning or (block.space if at_load_address else block.run_space or block.space),
            size=size,
            at_load_address=at_load_address,
        )
        try:
            self.symbols.define(definition, name)
        except Problem as problem:
            self.report(statement, problem)

    def reserve(self, block: Block, words: int) -> None:
        block.counter += words
        block.size = max(block.size, block.counter)
        if block.size > SPACE:
            raise LimitReached(
                f"Section '{block.section}' is past the limit of {SPACE} words that "
                f"{block.space} memory has. Make it smaller."
            )

    def emit(
        self, statement: Statement, size: int, words: Callable[[Statement], Sequence[int]]
    ) -> None:
        """Make room for `size` words, which `words` gives once every symbol has its value."""
        self.reserve(self.block, size)
        if self.block.is_dummy or not size:
            return
        statement.size, statement.emit = size, words
        self.block.has_words = True
        self._word_count += size
        if self._word_count > 2 * SPACE:
            raise LimitReached(
                f"This is past the limit of {SPACE} words in each of the two memories. "
                "Make the program smaller."
            )

    def value_now(self, span: Span, statement: Statement) -> Value | None:
        """The value as far as it is known. If there is a fault, `wrong_guess` reports it."""
        try:
            value = self.symbols.value(span, statement)
        except Problem:
            value = None
        if value is None or not span.text.isdigit():
            # An origin directive moves its own statement, but its `$` stays the old address.
            where = replace(statement) if "$" in span.text else statement
            self._guesses.append((span, where, value))
        return value

    def number_now(self, span: Span, statement: Statement, low: int, high: int, what: str) -> int:
        value = self.value_now(span, statement)
        return low if value is None else whole_number(value, span, low, high, what)

    def wrong_guess(self) -> tuple[Span, Statement] | None:
        for span, statement, guess in self._guesses:
            try:
                value = self.symbols.value(span, statement)
            except Problem as problem:
                self.report(statement, problem)
                value = None
            if (value and value.number) != (guess and guess.number):
                return span, statement
        return None

    def report(self, statement: Statement, problem: Problem) -> None:
        self.diagnostics.error(statement.order, statement.line, problem)

    def warn(self, statement: Statement, message: str) -> None:
        self.diagnostics.warn(statement.order, statement.line, message)

    def doubt(self, statement: Statement, dialect: DialectName, theirs: str, ti: str) -> None:
        """Say, once in each file, that a meaning depends on a dialect that was only inferred."""
        if message := statement.dialect.doubt(dialect, theirs, ti):
            self.warn_once(statement, message)

    def warn_once(self, statement: Statement, message: str) -> None:
        if (statement.line.file, message) not in self._doubts:
            self._doubts.add((statement.line.file, message))
            self.warn(statement, message)
