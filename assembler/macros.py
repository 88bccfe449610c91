"""Macros and loops: lines that are put aside, and read as often as they are called for."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from assembler import limits
from assembler.budget import Budget
from assembler.diagnostics import Caller, LimitReached, Line, Problem, Span
from assembler.dialects import Dialect
from assembler.directives import required_label
from assembler.expressions import NAME, unquote
from assembler.layout import Layout
from assembler.sources import Source
from assembler.substitution import Expansion, Substitutions
from assembler.syntax import Statement, up_to_semicolon

_ASL_LOOPS = (".rept", ".irp", ".irpc", ".while")
_CLOSERS = {".loop": ".endloop", **dict.fromkeys((".macro", "$MACRO", *_ASL_LOOPS), ".endm")}
_ASL_LABEL = re.compile(
    r"(?:(\w++)|\s++(\w++)(?=:))(?!:?\s*+(?:(?:equ|set|eval|macro|label)\b|:?=))", re.IGNORECASE
)
_DEFAULT_LOOP_PASSES = 1024  # as in TI's assembler


class Leave(Exception):
    """Ends the nearest file (.end), macro (.mexit) or loop (.break)."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


@dataclass
class Body:
    """Lines that are read together: a file, a macro's text or a loop's."""

    source: Source
    dialect: Dialect
    rows: range
    caller: Caller | None = None
    is_expanded: bool = False  # these lines have been read before
    position: int = 0

    def part(self, rows: range, caller: Caller | None) -> "Body":
        return Body(self.source, self.dialect, rows, caller, is_expanded=True)

    def line(self, row: int) -> Line:
        return Line(self.source.name, row + 1, self.source.lines[row], self.caller)


@dataclass
class _Macro:
    name: str
    parameters: list[str]
    body: Body
    is_old_style: bool
    defaults: list[str]


class Expander(ABC):
    """The part of the reader that deals with macros and loops."""

    def __init__(self, layout: Layout, substitutions: Substitutions) -> None:
        self._layout = layout
        self._substitutions = substitutions
        self._macros: dict[str, _Macro] = {}
        self._open: list[str] = []
        self._line = Line("", 0, "")
        self._budget = Budget()
        self._controls: dict[str, Callable[[Statement, Body], None]] = {
            **dict.fromkeys((".macro", "$MACRO"), self._define_macro),
            **dict.fromkeys(_ASL_LOOPS, self._asl_loop),
            **dict.fromkeys((".endm", ".endloop"), self._stray_closer),
            **dict.fromkeys((".mexit", ".break"), self._leave),
            ".loop": self._loop,
            ".var": self._declare,
        }

    @abstractmethod
    def _read_body(self, body: Body) -> None: ...

    @abstractmethod
    def _next_statement(self, body: Body) -> Statement: ...

    @abstractmethod
    def _holds(self, statement: Statement) -> bool: ...

    @contextmanager
    def _inside(self, ended_by: str) -> Iterator[None]:
        if len(self._open) > limits.NESTING:
            raise LimitReached(
                f"Includes, macros and loops are nested past the limit of {limits.NESTING} levels. "
                "Look for a file that includes itself or a macro that calls itself."
            )
        layout, scopes = self._layout, self._layout.scopes
        self._open.append(ended_by)
        layout.scopes = (layout.new_scope(), *scopes)
        try:
            yield
        except Leave as leave:
            if leave.kind != ended_by:
                raise
        finally:
            self._open.pop()
            layout.scopes = scopes

    def _operands(self, statement: Statement) -> Sequence[Span]:
        self._layout.define_label(statement)
        statement.operands = self._layout.comments.operands(statement)
        return statement.operands

    def _take_body(self, opener: Statement, body: Body) -> tuple[range, set[str], Statement]:
        """Step past the closing directive. Return the rows between, their operations, and it."""
        closer, start, depth = _CLOSERS[opener.name], body.position, 1
        names = set()
        while body.position < len(body.rows):
            statement = self._next_statement(body)
            names.add(statement.name)
            depth += (_CLOSERS.get(statement.name) == closer) - (statement.name == closer)
            if depth == 0:
                self._line = opener.line
                return body.rows[start : body.position - 1], names, statement
        raise Problem(f"This is never closed. Add {closer}.", opener.operation)

    def _stray_closer(self, statement: Statement, body: Body) -> None:
        is_last = body.position == len(body.rows)
        if statement.name == ".endm" and self._open[-1] == ".mexit" and is_last:
            self._layout.define_label(statement)
            return
        opener = ".macro" if statement.name == ".endm" else ".loop"
        raise Problem(f"No {opener} is open here. Add one, or remove this.", statement.operation)

    def _loop(self, statement: Statement, body: Body) -> None:
        layout = self._layout
        rows, names, closer = self._take_body(statement, body)
        self._operands(statement)
        passes = _DEFAULT_LOOP_PASSES
        for span in statement.expect(0, 1, ".loop [count]"):
            value = layout.value_now(span, statement)
            passes = int(value.number) if value else 0
        with self._budget.loop(passes, may_break=".break" in names), self._inside(".break"):
            for count in range(passes):
                self._budget.start_pass(count)
                layout.forget_local_labels()
                self._read_body(body.part(rows, body.caller))
            if not statement.operands and ".break" in names:
                layout.warn(
                    statement,
                    f"This loop stopped at the limit of {passes} passes, before its .break. "
                    "Give .loop a count if it needs more.",
                )
        layout.add(closer)
        layout.define_label(closer)

    def _asl_loop(self, statement: Statement, body: Body) -> None:
        rows, _, _ = self._take_body(statement, body)
        self._operands(statement)
        inner = body.part(rows, body.caller)
        with self._inside(".mexit"):
            for count, values in enumerate(self._asl_passes(statement)):
                self._budget.start_pass(count)
                self._layout.forget_local_labels()
                self._expand(inner.part(rows, body.caller), self._asl(inner, values, is_loop=True))

    def _asl_passes(self, statement: Statement) -> Iterator[dict[str, str]]:
        """The parameter's value in each pass."""
        first, *rest = statement.expect(1, limits.LINE_CHARACTERS, f"{statement.name[1:]} operand")
        if statement.name == ".while":
            while self._holds(again := replace(statement)):
                yield {}
                statement = replace(again, order=len(self._layout.statements))
        elif statement.name == ".rept":
            value = self._layout.value_now(first, statement)
            yield from ({} for _ in range(int(value.number) if value else 0))
        elif statement.name == ".irp":
            yield from ({first.text: span.text} for span in rest)
        else:
            text = "".join(without_double_quotes(span.text) for span in rest)
            yield from ({first.text: character} for character in text)

    def _asl(self, body: Body, values: dict[str, str], *, is_loop: bool) -> Expansion:
        """In AS, each expansion has its own labels."""
        number = self._layout.new_scope()
        values = {name.upper(): value for name, value in values.items()}
        for row in body.rows:
            match = _ASL_LABEL.match(body.source.lines[row])
            label = (match[1] or match[2]).upper() if match else ""
            if label and not values.keys() & {label, *label.split("_")}:
                values[f"{label}:"] = f"L${number}${len(values)}"
        return Expansion(number, values, is_old_style=False, is_asl=True, is_loop=is_loop)

    def _expand(self, body: Body, expansion: Expansion) -> None:
        expansions = self._substitutions.expansions
        expansions.append(expansion)
        try:
            self._read_body(body)
        finally:
            expansions.pop()

    def _leave(self, statement: Statement, _: Body) -> None:
        if statement.name not in self._open:
            where = "a loop" if statement.name == ".break" else "a macro"
            raise Problem(f"This only works inside {where}. Remove it.", statement.operation)
        self._layout.define_label(statement)
        has_condition = up_to_semicolon(statement.line.text, statement.rest).text
        if statement.name == ".mexit" or not has_condition or self._holds(statement):
            raise Leave(statement.name)

    def _define_macro(self, statement: Statement, body: Body) -> None:
        rows, _, closer = self._take_body(statement, body)
        for row in range(rows.start, rows.stop + 1):  # for the listing
            self._layout.add(Statement(body.line(row), None, None, "", 0, body.dialect))
        name = required_label(statement, f"name {statement.name} parameter,...")
        parameters = self._layout.comments.operands(statement)
        defaults = [""] * len(parameters)
        if statement.dialect.name == "asl":  # which has `name=default`, and options in braces
            named = [span for span in parameters if not span.text.startswith("{")]
            defaults = [span.text.partition("=")[2].strip() for span in named]
            parameters = [Span(span.text.partition("=")[0].strip(), span.column) for span in named]
        for span in (name, *parameters):
            if not NAME.fullmatch(span.text):
                raise Problem(f"{span} cannot be a name. Use letters, digits and '_'.", span)
        if closer.label:  # it marks the end of each expansion
            rows = range(rows.start, rows.stop + 1)
        self._macros[name.text.upper()] = _Macro(
            name.text,
            [span.text for span in parameters],
            body.part(rows, None),
            statement.name == "$MACRO",
            defaults,
        )

    def _call(self, statement: Statement, macro: _Macro) -> None:
        layout = self._layout
        layout.define_label(statement)
        body = macro.body.part(macro.body.rows, Caller(statement.line, macro.name))
        if body.dialect.name == "asl":
            expansion = self._asl(body, self._asl_arguments(statement, macro), is_loop=False)
        else:
            values = self._arguments(statement, macro)
            expansion = Expansion(layout.new_scope(), values, macro.is_old_style)
        with self._inside(".mexit"):
            self._expand(body, expansion)

    def _arguments(self, statement: Statement, macro: _Macro) -> dict[str, str]:
        count = len(macro.parameters)
        arguments = self._layout.comments.operands(statement, takes_none=not count)
        if arguments and not count:
            raise Problem(f"Macro '{macro.name}' takes no arguments. Remove them.", arguments[0])
        texts = [without_double_quotes(span.text) for span in arguments]
        if len(texts) > count:  # the last parameter takes all that remain
            texts[count - 1 :] = [",".join(span.text for span in arguments[count - 1 :])]
        return dict(zip(macro.parameters, texts + [""] * count, strict=False))

    def _asl_arguments(self, statement: Statement, macro: _Macro) -> dict[str, str]:
        texts = [span.text for span in self._layout.comments.operands(statement)]
        values = dict(zip(map(str.upper, macro.parameters), macro.defaults, strict=True))
        for position, text in enumerate(texts):
            key, equals, given = (part.strip() for part in text.partition("="))
            if equals and key.upper() in values:
                values[key.upper()] = given
            elif text and position < len(macro.parameters):
                values[macro.parameters[position].upper()] = text
        return values | {"ALLARGS": ",".join(texts), "ARGCOUNT": str(len(texts))}

    def _declare(self, statement: Statement, _: Body) -> None:
        if not self._substitutions.expansions:
            raise Problem("This only works inside a macro. Use .asg here.", statement.operation)
        for span in self._operands(statement):
            self._substitutions.expansions[-1].values[span.text] = ""


def without_double_quotes(text: str) -> str:
    return text[1:-1].replace('""', '"') if text[:1] == '"' and unquote(text) is not None else text
