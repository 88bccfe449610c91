"""Finds where the operands end when a comment has no semicolon.

In old-style source the first blank ends them. Later source may have blanks inside an expression,
yet some of it keeps the old comments, so there the text is taken as a comment only when it cannot
be operands.
"""

import re

from assembler.diagnostics import Diagnostics, Problem, Span
from assembler.dialects import Dialect
from assembler.expressions import parses, unquote
from assembler.symbols import Symbols
from assembler.syntax import Statement, indirect_mode, split_operands, up_to_blank, up_to_semicolon

_PROSE = re.compile(r"[^\W\d]|\*[\s*]*(?:[^\W\d]|$)")
_LATE_PROSE = re.compile(r"[0-9(].*\s[^\W\d]{2}")
_OPERATORS = "+-*/%&|^<>=!"
_BLANK = re.compile(r"\s")
_OLD = Dialect("old")


class Comments:
    def __init__(self, symbols: Symbols, diagnostics: Diagnostics) -> None:
        self._symbols = symbols
        self._diagnostics = diagnostics
        self._doubtful: list[tuple[Statement, Span]] = []

    def operands(self, statement: Statement, *, takes_none: bool = False) -> list[Span]:
        text, start = statement.line.text, statement.rest
        whole = up_to_semicolon(text, start)
        if not whole.text:
            return []
        if not (takes_none or statement.name == "NORM" or _BLANK.search(whole.text)):
            return split_operands(whole)
        field = up_to_blank(text, start)
        if takes_none or (statement.name == "NORM" and not _is_mode(field.text.partition(",")[0])):
            field = Span("", whole.column)
        if len(field.text) >= len(whole.text):
            return split_operands(whole)
        comment = up_to_semicolon(text, whole.column + len(field.text))
        gap = text[whole.column + len(field.text) : comment.column]
        if statement.dialect.name in ("tasm", "asl") and not takes_none:
            field = whole  # their comments always have a semicolon
        elif statement.dialect == _OLD:
            self._check_old(statement, field, gap, comment)
        elif self._is_comment(statement, whole, field, gap, comment):
            self._doubtful.append((statement, comment))
        else:
            field = whole
        return split_operands(field)

    def check(self) -> None:
        """Once every symbol is known, refuse the comments that are more likely operands."""
        files_with_prose = {
            statement.line.file
            for statement, comment in self._doubtful
            if len(comment.text.split()) > 1
        }
        warned = set()
        for statement, comment in self._doubtful:
            line, is_expected = statement.line, not statement.dialect.certain
            is_stray = line.file not in files_with_prose or self._is_known(statement, comment.text)
            was_cut = statement.operands and statement.operands[-1].text[:1] != "*"
            if (was_cut and self._continues(statement, comment)) or (is_stray and not is_expected):
                message = (
                    f"{comment} is left over after the operands. Join it to them with no blank or "
                    "with a comma, put ';' before it if it is a comment, or use --dialect old."
                )
                self._diagnostics.error(statement.order, line, Problem(message, comment))
            elif not is_expected and line.file not in warned:
                warned.add(line.file)
                message = (
                    f"{comment} is taken as a comment, as is any such text below. "
                    "Put ';' before comments to be sure."
                )
                self._diagnostics.warn(statement.order, line, message)

    def _is_comment(
        self, statement: Statement, whole: Span, field: Span, gap: str, comment: Span
    ) -> bool:
        is_prose = _PROSE.match(comment.text) or (gap != " " and _LATE_PROSE.match(comment.text))
        if statement.dialect.certain and not is_prose:
            return False
        if not field.text:
            return True
        if not all(_is_operand(operand.text) for operand in split_operands(field)):
            return False
        if not all(_is_operand(operand.text) for operand in split_operands(whole)):
            return True
        # `X    *twice` parses as a product, but is set out as a comment.
        return gap != " " and not self._continues(statement, comment)

    def _check_old(self, statement: Statement, field: Span, gap: str, comment: Span) -> None:
        if statement.name == "NORM" and field.text == "*":
            message = "NORM takes this '*' as its operand. If it starts a comment, write NORM *+."
        elif gap == " " and self._continues(statement, comment):
            message = (
                f"{comment} is a comment, because a blank ends the operands in old-style source. "
                "If it belongs to the expression, remove the blanks."
            )
        else:
            return
        self._diagnostics.warn(statement.order, statement.line, message)

    def _continues(self, statement: Statement, comment: Span) -> bool:
        """Whether the text reads as more of the expression before it."""
        rest = comment.text.lstrip(_OPERATORS)
        return rest != comment.text and self._is_known(statement, rest.strip())

    def _is_known(self, statement: Statement, text: str) -> bool:
        """Whether the text is operands that name nothing undefined."""
        for operand in split_operands(Span(text, 0)):
            if _is_mode(operand.text):
                return operand.text != "*"
            if not self._symbols.is_readable(operand.text, statement):
                return False
        return bool(text)


def _is_mode(text: str) -> bool:
    return indirect_mode(text) is not None


def _is_operand(text: str) -> bool:
    if not text or _is_mode(text) or unquote(text) is not None:
        return True
    return parses(text.removeprefix("#")) is not None
