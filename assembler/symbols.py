"""The symbol table, and the values of operands.

Each source file is a module with names of its own. A name that a module does not define is looked
for in the others. While a pass is still reading, values are provisional; `finish` makes them final.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath

from assembler import limits
from assembler.diagnostics import AlreadyReported, Diagnostics, Problem, Span
from assembler.expressions import ASL_CONSTANTS, NAME, Meaning, Value, evaluate, parse, parses
from assembler.sections import Block
from assembler.syntax import Statement
from simulator.errors import did_you_mean
from simulator.image import Symbol

_BUILT_IN = {f"ar{n}": Value(n) for n in range(8)} | {f"pa{n}": Value(n) for n in range(16)}
_MAPPED_REGISTERS = {
    name: Value(address, "register")
    for address, name in enumerate(("drr", "dxr", "tim", "prd", "imr", "greg"))
}
_SMALL_NUMBERS = {str(number): Value(number) for number in range(256)}
_OLD_SIGNIFICANT = 6
_LOCAL = re.compile(r"\$[0-9]+|.*\?[0-9]*")
_DOLLAR_HEX = re.compile(r"\$[0-9A-Fa-f]{1,16}")
_ORDERS = {
    "flat": "from left to right",
    "ranked": "with C's precedence",
    "asl": "with Macroassembler AS's precedence",
}
_SUGGESTION_WORK = 100_000  # names compared in all, since each suggestion reads the whole table


@dataclass(slots=True, eq=False)
class Definition:
    """A label (an offset in a block) or a name for an expression."""

    name: str
    statement: Statement
    expression: Span | None = None
    block: Block | None = None
    offset: int = 0
    meaning: Meaning = "constant"
    size: int = 1
    at_load_address: bool = False
    value: Value | None = None
    failed: bool = False


class Symbols:
    def __init__(
        self, diagnostics: Diagnostics, defines: Mapping[str, int], previous: Symbols | None
    ) -> None:
        self._diagnostics = diagnostics
        self._defines = {name: Value(number) for name, number in defines.items()}
        self._previous = previous
        self._exact: dict[tuple[int, str], list[Definition]] = {}
        self._folded: dict[str, list[list[Definition]]] = defaultdict(list)
        self._truncated: dict[str, list[list[Definition]]] = defaultdict(list)
        self._operator_names: set[str] = set(previous._operator_names if previous else ())
        self._in_order: list[Definition] = []
        self._exported: set[tuple[int, str]] = set()
        self._resolving: list[Definition] = []
        self._built_in = dict(_BUILT_IN)
        self._assumed: dict[str, Statement] = {}  # registers without .mmregs, at their first use
        self._final = False
        self._suggestion_work = 0

    def define(self, definition: Definition, span: Span) -> None:
        statement, name = definition.statement, definition.name
        if not NAME.fullmatch(name) or name == "$":
            _check_operator_name(definition, span)
            if len(self._operator_names) < limits.OPERATOR_NAMES:
                self._operator_names.add(name.casefold())
        if _LOCAL.fullmatch(name):
            name = f"{name}@{statement.scopes[0]}"
        history = self._exact.get((statement.module, name))
        if history and not (history[0].expression and definition.expression):
            remedy = "Rename one of them"
            if history[0].statement.line[:2] == statement.line[:2]:
                remedy = f"Write it as '{name}?' to make it new in each expansion"
            first = history[0].statement.line.place
            raise Problem(f"{span} is already defined at {first}. {remedy}.", span)
        if definition.expression:
            try:
                definition.value = self.value(definition.expression, statement)
            except Problem:
                definition.value = None  # it looks ahead, or `finish` will report it
        if history is None:
            history = self._exact[statement.module, name] = []
            self._folded[name.casefold()].append(history)
            if statement.dialect.name == "old":
                self._truncated[name.casefold()[:_OLD_SIGNIFICANT]].append(history)
        history.append(definition)
        self._in_order.append(definition)

    def export(self, name: str, statement: Statement) -> None:
        self._exported.add((statement.module, name.casefold()))

    def add_mapped_registers(self) -> None:
        self._built_in |= _MAPPED_REGISTERS

    def is_defined(self, name: str, statement: Statement) -> bool:
        known = name in self._defines or name.casefold() in self._built_in or name == "$"
        return known or _is_hexadecimal(name, statement) or bool(self._candidates(name, statement))

    def is_readable(self, text: str, statement: Statement) -> bool:
        """Whether the text is an expression that names nothing undefined."""
        expression = parses(text, statement.dialect.ranking)
        return expression is not None and all(
            self.is_defined(atom.text, statement)
            for atom in expression.atoms
            if isinstance(atom, Span)
        )

    def value(self, span: Span, statement: Statement, *, real: bool = False) -> Value:
        text = span.text
        if number := _SMALL_NUMBERS.get(text):
            return number
        try:
            # A DSK name may contain operators, so the whole operand is tried as a name first.
            if text.casefold() in self._folded:
                return self._look_up(Span(text, 0), statement)
            return self._evaluate(text, statement, real)
        except AlreadyReported:
            raise
        except Problem as problem:
            inner = problem.span or Span(text, 0)
            raise Problem(problem.message, Span(inner.text, span.column + inner.column)) from None

    def finish(self) -> None:
        """Work out every value again, now that each section has its address."""
        self._final, self._previous = True, None
        for definition in self._in_order:
            definition.value = None
        owners: dict[str, Statement] = {}
        for definition in self._in_order:
            statement = definition.statement
            try:
                self._resolve(definition)
            except AlreadyReported:
                continue
            if definition.block and self._is_exported(definition):
                owner = owners.setdefault(definition.name, statement)
                if owner.module != statement.module:
                    message = (
                        f"The global symbol '{definition.name}' is also defined at "
                        f"{owner.line.place}. Rename one, or keep it out of .global and .def."
                    )
                    self._diagnostics.error(statement.order, statement.line, Problem(message))

    def table(self) -> dict[str, Symbol]:
        """The names for an image. A name that an earlier module took gets its file as a prefix."""
        table: dict[str, Symbol] = {}
        latest = [history[-1] for history in self._exact.values()]
        for definition in sorted(latest, key=lambda found: not self._is_exported(found)):
            name, value = definition.name, definition.value
            if value is None or value.number.denominator != 1 or _LOCAL.fullmatch(name):
                continue
            space = value.meaning
            symbol = Symbol(
                int(value.number),
                "data" if space == "register" else "constant" if space == "mask" else space,
                definition.size,
            )
            if table.setdefault(name, symbol) != symbol:
                table[f"{PurePath(definition.statement.line.file).stem}:{name}"] = symbol
        return table

    def _masked(self, text: str, statement: Statement) -> str:
        """Spell names that hold operators as plain ones, unless the text reads well as it is."""
        masked, folded = text, text.casefold()
        for name in sorted(self._operator_names, key=lambda name: (-len(name), name)):
            if name in folded:
                pattern = rf"(?i)(?<![\w$]){re.escape(name)}(?![\w$])"
                masked = re.sub(pattern, lambda match: "_" * len(match[0]), masked)
        return text if masked == text or self.is_readable(text, statement) else masked

    def _evaluate(self, text: str, statement: Statement, real: bool) -> Value:
        masked = self._masked(text, statement) if self._operator_names else text

        def look_up(name: Span) -> Value:
            if masked != text:
                name = Span(text[name.column : name.column + len(name.text)], name.column)
            return self._look_up(name, statement)

        dialect = statement.dialect
        expression = parse(masked, dialect.ranking)
        value = evaluate(expression, look_up, real=real)
        if self._final and len(expression.steps) > 2 and (ranking := dialect.other_ranking):
            other = parses(masked, ranking)
            try:
                differs = (
                    other and other != expression and evaluate(other, look_up, real=real) != value
                )
            except Problem:
                differs = False  # only this reading has a value
            if differs:
                message = (
                    f"{Span(text, 0)} is worked out {_ORDERS[dialect.ranking]}, but the dialects "
                    "differ here. Add parentheses, or choose with --dialect."
                )
                self._diagnostics.warn(statement.order, statement.line, message)
        return value

    def _look_up(self, span: Span, statement: Statement) -> Value:
        name = span.text
        if name == "$" and statement.block:
            return Value(statement.address, statement.block.space)
        if name in self._defines:
            return self._defines[name]
        history = self._exact.get((statement.module, name))
        if history is None:
            candidates = self._candidates(name, statement)
            if not candidates:
                return self._fall_back(span, statement)
            if len(candidates) > 1:
                return self._agreed_value(span, candidates)
            history = candidates[0]
        if len(history) == 1:
            return self._resolve(history[0])
        return self._resolve(self._in_force(history, span, statement))

    def _candidates(self, name: str, statement: Statement) -> list[list[Definition]]:
        """The best matches: this module's before another's, the same letter case before another."""
        folded = name.casefold()
        if _LOCAL.fullmatch(name):
            keys = (f"{folded}@{scope}" for scope in statement.scopes)
            return next((self._folded[key] for key in keys if key in self._folded), [])
        found = self._folded.get(folded, [])
        if folded in self._built_in:
            return [each for each in found if each[0].statement.module == statement.module]
        if not found and statement.dialect.name == "old":
            found = self._truncated.get(folded[:_OLD_SIGNIFICANT], [])

        def distance(history: list[Definition]) -> tuple[bool, ...]:
            first = history[0]
            is_foreign = first.statement.module != statement.module
            is_private = is_foreign and not self._is_exported(first)
            return is_private, first.name != name, is_foreign

        best = min(map(distance, found), default=None)
        return [history for history in found if distance(history) == best]

    def _agreed_value(self, span: Span, candidates: list[list[Definition]]) -> Value:
        values = {self._resolve(history[-1]) for history in candidates}
        if len(values) == 1:
            return values.pop()
        choices = " or ".join(
            f"'{history[0].name}' at {history[0].statement.line.place}"
            for history in candidates[:3]
        )
        raise Problem(
            f"{span} could mean {choices}. Spell it as one of them, or name that one in .global.",
            span,
        )

    def _in_force(self, history: list[Definition], span: Span, statement: Statement) -> Definition:
        """Of several .set lines, the nearest one above the statement, or else the last."""
        index = bisect_left(history, statement.order, key=lambda found: found.statement.order)
        if index == 0 and self._final and self._resolve(history[0]) != self._resolve(history[-1]):
            message = (
                f"{span} is set more than once below, and has its last value here. "
                "Set it before this line to choose."
            )
            self._diagnostics.warn(statement.order, statement.line, message)
        return history[index - 1]

    def _fall_back(self, span: Span, statement: Statement) -> Value:
        if built_in := self._built_in.get(span.text.casefold()):
            return built_in
        if _is_hexadecimal(span.text, statement):
            return Value(int(span.text[1:], 16))
        if statement.dialect.name == "asl" and span.text.casefold() in ASL_CONSTANTS:
            return ASL_CONSTANTS[span.text.casefold()]
        if self._previous:
            return self._previous._look_up(span, statement)
        if self._final and (register := _MAPPED_REGISTERS.get(span.text.casefold())):
            # Some assemblers had these built in. A misspelt variable looks the same, so say it.
            if self._assumed.setdefault(span.text.casefold(), statement) is statement:
                message = (
                    f"{span} is not defined, so it is taken as the register at data address "
                    f"{register.number}. Add .mmregs to name the memory-mapped registers."
                )
                self._diagnostics.warn(statement.order, statement.line, message)
            return register
        raise Problem(f"{span} is not defined. {self._remedy(span.text)}", span)

    def _remedy(self, name: str) -> str:
        if re.fullmatch(r"[0-9a-f]+h", name, re.IGNORECASE):
            return f"A number starts with a digit: write 0{name}."
        if _DOLLAR_HEX.fullmatch(name):
            return f"Define this label, or for a number write 0{name[1:]}h or use --dialect tasm."
        if re.fullmatch(r"(ar|pa)[0-9]+", name, re.IGNORECASE):
            return "Use the registers AR0 to AR7 and the ports PA0 to PA15."
        suggestion = ""
        if self._final and self._suggestion_work < _SUGGESTION_WORK and len(name) < 80:
            self._suggestion_work += len(self._exact)
            suggestion = did_you_mean(name, (key[:80] for _, key in self._exact if "@" not in key))
        return suggestion or "Define it with a label or .set, or add the source that does."

    def _resolve(self, definition: Definition) -> Value:
        if definition.value:
            return definition.value
        if block := definition.block:
            base = block.load_address if definition.at_load_address else block.run_address
            section = block.section if block.floats else None
            definition.value = Value(base + definition.offset, definition.meaning, section)
            return definition.value
        if definition.failed:
            raise AlreadyReported
        if definition in self._resolving:
            raise Problem(f"'{definition.name}' is defined in terms of itself. Give it a value.")
        if len(self._resolving) >= limits.FORWARD_DEFINITIONS:
            raise Problem(
                f"This is past the limit of {limits.FORWARD_DEFINITIONS} symbols that each wait "
                "for a later one. Define symbols before they are used."
            )
        assert definition.expression
        statement = definition.statement
        self._resolving.append(definition)
        try:
            definition.value = self.value(definition.expression, statement)
        except Problem as problem:
            if not self._final:
                raise
            definition.failed = True
            self._diagnostics.error(statement.order, statement.line, problem)
            raise AlreadyReported from None
        finally:
            self._resolving.pop()
        return definition.value

    def _is_exported(self, definition: Definition) -> bool:
        return (definition.statement.module, definition.name.casefold()) in self._exported


def _is_hexadecimal(name: str, statement: Statement) -> bool:
    """For TI's tools `$12` and `$AB` are names, so a definition comes first."""
    dialect = statement.dialect
    return bool(_DOLLAR_HEX.fullmatch(name)) and (dialect.may_be("tasm") or dialect.name == "asl")


def _check_operator_name(definition: Definition, span: Span) -> None:
    name = definition.name
    if definition.expression or definition.statement.dialect.name == "dsk":
        expression = parses(name)
        if any(map(str.isalnum, name)) and (expression is None or len(expression.steps) > 1):
            return
    raise Problem(
        f"{span} cannot be a label. Start a label with a letter and go on with letters, digits "
        "and '_'. Indent an instruction, and start a comment with ';'.",
        span,
    )


def whole_number(value: Value, span: Span, low: int, high: int, what: str, remedy: str = "") -> int:
    """Return the value if it is an integer in range."""
    if value.number.denominator != 1:
        raise Problem(
            f"{span} is not a whole number. Store a fraction with .q15, or scale it.", span
        )
    number = int(value.number)
    if value.meaning == "mask" and number < low and high & (high + 1) == 0:
        number &= high
    if not low <= number <= high:
        shown = f"{number}" if number.bit_length() <= limits.VALUE_BITS else "This value"
        advice = remedy or "Use a value in that range."
        raise Problem(f"{shown} is out of range: {what} goes from {low} to {high}. {advice}", span)
    return number
