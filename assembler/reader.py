"""Reads the sources in order, expanding includes, conditions, loops and macros into a `Layout`."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from assembler import limits
from assembler.chips import refuse_foreign_operations
from assembler.conditions import CONDITIONS, Conditions
from assembler.constants import find_directive
from assembler.cross_assemblers import add_instruction, respell
from assembler.diagnostics import Caller, LimitReached, Line, Problem, Span, printable
from assembler.dialects import Dialect, detect
from assembler.directives import DIRECTIVES, IGNORED, WITHOUT_OPERANDS
from assembler.encode import encode, widen
from assembler.expressions import NAME, unquote
from assembler.hints import unknown_operation
from assembler.layout import Layout
from assembler.macros import Body, Expander, Leave, without_double_quotes
from assembler.preprocessor import Preprocessor
from assembler.sources import Source, find_include
from assembler.substitution import Substitutions
from assembler.syntax import Statement, split_line, split_operands, up_to_blank, up_to_semicolon
from simulator.errors import Dsp25Error
from simulator.instructions import INSTRUCTIONS

_STRINGS_COMPARED = re.compile(r'"([^"]*)"\s*+(==?|<>|!=)\s*+"([^"]*)"')


class Reader(Expander):
    def __init__(self, layout: Layout, *, tries_asl: bool) -> None:
        super().__init__(layout, Substitutions(self._is_defined))
        self._tries_asl = tries_asl
        self._included: dict[Path, Source] = {}
        self._dialects: dict[tuple[Source, Dialect | None], Dialect] = {}
        self._preprocessor = Preprocessor(layout.options.defines, self._is_operation)
        self._controls |= {
            **dict.fromkeys((".include", ".copy"), self._include),
            **dict.fromkeys((".asg", ".eval", "$ASG"), self._assign),
            **dict.fromkeys((".emsg", ".wmsg", ".mmsg"), self._message),
            **dict.fromkeys(
                (".define", ".defcont", ".undef", ".module", ".function"), self._define
            ),
            ".addinstr": lambda statement, _: add_instruction(statement),
            ".end": self._end,
        }

    @property
    def included_paths(self) -> list[Path]:
        return list(self._included)

    def read(self, sources: Sequence[Source]) -> None:
        """A limit ends the reading, and raises every error found so far."""
        layout = self._layout
        try:
            for source in sources:
                layout.start_module(source.name)
                self._substitutions = Substitutions(self._is_defined)
                self._preprocessor = Preprocessor(layout.options.defines, self._is_operation)
                self._read_file(source, None, None)
        except LimitReached as limit:
            layout.diagnostics.error(len(layout.statements), self._line, Problem(str(limit)))
            refuse_foreign_operations(layout)
            layout.diagnostics.raise_errors()

    def _read_file(self, source: Source, inherited: Dialect | None, caller: Caller | None) -> None:
        is_repeat = (source, inherited) in self._dialects
        if not is_repeat:
            chosen = self._layout.options.dialect
            found = detect(source.text, inherited, tries_asl=self._tries_asl)
            if chosen:
                found = Dialect(chosen)
            self._dialects[source, inherited] = found
        dialect = self._dialects[source, inherited]
        with self._inside(".end"):
            self._read_body(Body(source, dialect, range(len(source.lines)), caller, is_repeat))

    def _read_body(self, body: Body) -> None:
        conditions = Conditions(self._layout, self._holds)
        while body.position < len(body.rows):
            for statement in self._preprocessed(self._next_statement(body), conditions.skipping):
                if not conditions.skipping or statement.name in CONDITIONS:
                    self._read_statement(self._substituted(statement), body, conditions)
        conditions.close()

    def _read_statement(self, statement: Statement, body: Body, conditions: Conditions) -> None:
        self._layout.add(statement)
        try:
            if statement.name in CONDITIONS:
                conditions.step(statement)
            else:
                self._perform(statement, body)
        except Problem as problem:
            self._report(statement, problem)

    def _report(self, statement: Statement, problem: Problem) -> None:
        self._layout.report(statement, problem)
        if self._layout.diagnostics.error_count >= limits.ERRORS:
            raise LimitReached(
                f"Reading stops at the limit of {limits.ERRORS} errors. "
                "Check that this file is assembly source."
            ) from None

    def _preprocessed(self, statement: Statement, is_skipped: bool) -> list[Statement]:
        line = statement.line
        try:
            texts = self._preprocessor.lines(statement)
        except Problem as problem:
            if not is_skipped:
                self._layout.add(statement)
                self._report(statement, problem)
            return []
        if texts is None:
            return [statement]
        growth = max(0, sum(map(len, texts)) - len(line.text))
        self._budget.expand(len(texts) - 1, growth + self._preprocessor.steps)
        return [self._split(line._replace(text=text), statement.dialect) for text in texts]

    def _define(self, statement: Statement, _: Body) -> None:
        self._preprocessor.perform(statement)

    def _next_statement(self, body: Body) -> Statement:
        self._line = line = body.line(body.rows[body.position])
        body.position += 1
        self._budget.read(line.text, is_expanded=body.is_expanded)
        return self._split(line, body.dialect)

    def _split(self, line: Line, dialect: Dialect) -> Statement:
        statement = split_line(line, dialect, self._is_operation)
        if statement.operation and statement.operation.text.upper() in self._macros:
            statement.name = statement.operation.text.upper()  # even if spelt like a directive
        elif dialect.name in ("tasm", "asl"):
            respell(statement)
        return statement

    def _substituted(self, statement: Statement) -> Statement:
        text, replaced = statement.line.text, self._substitutions.text_of(statement)
        if replaced == text:
            return statement
        self._budget.expand(0, max(0, len(replaced) - len(text)))
        line = statement.line._replace(text=replaced)
        return self._split(line, statement.dialect)

    def _is_operation(self, name: str) -> bool:
        tables = (INSTRUCTIONS, self._macros, self._controls, CONDITIONS, IGNORED)
        return any(name in table for table in tables) or find_directive(name) is not None

    def _is_defined(self, name: str) -> bool:
        statements = self._layout.statements
        if not statements:
            return name in self._layout.options.defines
        return self._layout.symbols.is_defined(name, statements[-1])

    def _perform(self, statement: Statement, body: Body) -> None:
        layout = self._layout
        if statement.label and not statement.operation:
            self._read_lone_mnemonic(statement, statement.label, body.source)
        name = statement.name
        if name in self._macros:
            self._call(statement, self._macros[name])
        elif instruction := INSTRUCTIONS.get(name):
            layout.define_label(statement)
            takes_none = not instruction.operands
            statement.operands = layout.comments.operands(statement, takes_none=takes_none)
            if layout.block.space == "data" and not layout.block.has_code:
                layout.warn(
                    statement,
                    "This instruction is laid out in data memory, where it cannot run. "
                    "Go back to program memory first, with .text, .ps, DEND or AORG.",
                )
            layout.block.has_code = True
            layout.block.only_branches &= name == "B"
            widen(layout, statement)
            layout.emit(statement, INSTRUCTIONS[statement.name].words, partial(encode, layout))
        elif not name or name in IGNORED:
            layout.define_label(statement)
        elif control := self._controls.get(name):
            control(statement, body)
        elif handler := find_directive(name):
            takes_none = name in WITHOUT_OPERANDS
            statement.operands = layout.comments.operands(statement, takes_none=takes_none)
            handler(layout, statement)
        else:
            layout.define_label(statement)
            layout.unknown.append(statement)
            known = [*INSTRUCTIONS, *DIRECTIVES, *self._controls, *CONDITIONS, *self._macros]
            raise unknown_operation(statement, known)

    def _read_lone_mnemonic(self, statement: Statement, label: Span, source: Source) -> None:
        """`RET` alone in column 1 is a label by the rules, but is one only if something uses it."""
        name = label.text.upper()
        instruction = INSTRUCTIONS.get(name)
        if not instruction or statement.line.text[len(name) :].startswith(":") or label.column:
            return
        if all(each.optional for each in instruction.operands) and name not in source.jump_targets:
            statement.label, statement.operation, statement.name = None, label, name
            self._layout.warn(
                statement,
                f"{label} in column 1 is taken as an instruction. "
                "Indent it, or add ':' if it is a label.",
            )

    def _holds(self, statement: Statement) -> bool:
        statement.operands = self._layout.comments.operands(statement)
        if statement.name in (".ifb", ".ifnb"):
            return any(span.text for span in statement.operands) == (statement.name == ".ifnb")
        (span,) = statement.expect(1, 1, f"{statement.name} condition")
        if statement.name in (".ifdef", ".ifndef"):
            return self._is_named(span.text, statement) == (statement.name == ".ifdef")
        if statement.dialect.name == "asl" and (match := _STRINGS_COMPARED.fullmatch(span.text)):
            return (match[1] == match[3]) == (match[2][0] == "=")
        value = self._layout.value_now(span, statement)
        return bool(value and value.number)

    def _is_named(self, name: str, statement: Statement) -> bool:
        if name in self._preprocessor or name in self._substitutions:
            return True
        if is_symbol := self._is_defined(name):
            self._layout.doubt(statement, "tasm", "only #define counts here", "any symbol counts")
        return is_symbol and statement.dialect.name != "tasm"

    def _end(self, statement: Statement, _: Body) -> None:
        self._layout.define_label(statement)
        text = statement.line.text
        entry = up_to_blank(text, statement.rest)
        is_prose = entry != up_to_semicolon(text, statement.rest) or entry.text.startswith("*")
        if entry.text and (not is_prose or self._is_defined(entry.text)):
            self._layout.entries.append((entry, statement))
        raise Leave(".end")

    def _assign(self, statement: Statement, _: Body) -> None:
        self._layout.define_label(statement)
        rest = up_to_semicolon(statement.line.text, statement.rest)
        if statement.name == "$ASG":
            match = re.match(r"(?i)(\S++)\s++TO\s+(\w+)(\.S)?", rest.text)
            if not match:
                raise Problem("This cannot be read. Write: $ASG value TO name.V", rest)
            given, name = Span(match[1], rest.column), Span(match[2], rest.column + match.start(2))
            is_text = bool(match[3])
        else:
            statement.operands = split_operands(rest)
            given, name = statement.expect(2, 2, f"{statement.name} value,name")
            name, is_text = up_to_blank(statement.line.text, name.column), statement.name == ".asg"
        if not NAME.fullmatch(name.text):
            raise Problem(f"{name} cannot be a name. The value comes first, then the name.", name)
        if is_text:
            text = unquote(given.text) if statement.name == "$ASG" else None
            self._substitutions.assign(name.text, text or without_double_quotes(given.text))
            return
        value = self._layout.value_now(given, statement)
        number = value.number if value else 0
        text = str(number) if number.denominator == 1 else f"({number}.0)"
        self._substitutions.assign(name.text, text)

    def _message(self, statement: Statement, _: Body) -> None:
        self._layout.define_label(statement)
        rest = up_to_semicolon(statement.line.text, statement.rest)
        message = printable(unquote(rest.text) or rest.text) or "The source asks for a stop here."
        if statement.name == ".emsg":
            raise Problem(message, statement.operation)
        self._layout.warn(statement, message)

    def _include(self, statement: Statement, body: Body) -> None:
        layout = self._layout
        layout.define_label(statement)
        span = up_to_blank(statement.line.text, statement.rest)
        name = unquote(span.text) or span.text
        if not name:
            raise Problem('The file is missing. Write: .include "file"', statement.operation)
        folders = [body.source.folder, *layout.options.include_dirs, Path()]
        path = find_include(name, folders)
        if path is None and statement.dialect.may_be("asl"):
            path = find_include(f"{name}.inc", folders)
        if path is None and Path(name).stem.lower() == "mmregs":
            layout.symbols.add_mapped_registers()
            layout.warn(statement, f"{Span(name, 0)} was not found, so .mmregs stands in for it.")
            return
        if path is None:
            raise Problem(
                f"{Span(name, 0)} was not found. Put it beside this file, or name its folder "
                "with --include-dir.",
                span,
            )
        try:
            source = self._included.get(path) or self._included.setdefault(path, Source.read(path))
        except Dsp25Error as error:
            raise Problem(str(error), span) from None
        self._read_file(source, body.dialect, Caller(statement.line))
