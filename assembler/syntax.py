"""Cuts a line into its fields: `[label] operation [operands] [comment]`.

The fields go by column and by blanks, so they are cut here; the grammar takes over inside each
operand.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from assembler.diagnostics import Line, Problem, Span
from assembler.dialects import Dialect
from simulator.image import Cpu
from simulator.instructions import INDIRECT_MODES, INSTRUCTIONS

if TYPE_CHECKING:
    from assembler.sections import Block

_FIRST_WORD = re.compile(r"""\s*+(?:([^\s;"',]*:)|([^\s;]*))""")
_OPERATION = re.compile(r"\s*+((?:[.$]|#[ \t]*+)?\w+(?![\w.:])|=|[^\s;]*)\s*")
_STAR_COMMENT = re.compile(r"\*(?!(?:(?:BR)?0)?[-+](?:,|$)|,)", re.IGNORECASE)  # not `*+` or `*,`
QUOTED = r"""'[^']*'|"[^"]*\""""
_UP_TO_SEMICOLON = re.compile(rf"""(?:[^;'"]++|{QUOTED}|['"])*+""")
_UP_TO_BLANK = re.compile(rf"""(?:[^\s;'",]++|{QUOTED}|\s*+,\s*+|['"])*+""")
_NEEDS_CARE = re.compile(r"""[\s'"(]""")
_COMMA_OR_NESTING = re.compile(rf"{QUOTED}|[(),]")

# Spellings without the dot, from the old assemblers and from later cross-assemblers.
_UNDOTTED = (
    "org cpu set equ include copy end if elseif else endif ifdef ifndef macro endm "
    "word long byte string float double def ref title page list option"
)
_PREPROCESSOR = "define defcont undef include if ifdef ifndef else endif"
_SPELLINGS = {
    **{name.upper(): f".{name}" for name in _UNDOTTED.split()},
    **{f"${name.upper()}": f".{name}" for name in ("if", "else", "endif", "var")},
    **{"=": ".set", "DW": ".word", "RES": "BSS", "$END": ".endm", "$ENDM": ".endm", ".RES": "BSS"},
    **{f"#{name.upper()}": f".{name}" for name in _PREPROCESSOR.split()},
    **{"#ELIF": ".elseif", "#ERROR": ".emsg", ".DW": ".word", ".EXPORT": ".global"},
}
_NAMING = (".set", ".equ", ".usect", ".macro")
_SEEN_IN_COLUMN_ONE = (".org", ".cpu", ".include", "AORG")


@dataclass(slots=True, eq=False)
class Statement:
    """One line after substitution, with what each pass has learnt about it."""

    line: Line
    label: Span | None
    operation: Span | None
    name: str  # the operation as `canonical` spells it
    rest: int  # the column where the operands start
    dialect: Dialect
    module: int = 0
    order: int = 0
    scopes: tuple[int, ...] = ()  # where local labels are looked for, innermost first
    operands: Sequence[Span] = ()
    block: Block | None = None
    offset: int = 0
    size: int = 0
    emit: Callable[[Statement], Sequence[int]] | None = None
    words: Sequence[int] = ()
    cpu: Cpu | None = None  # in AS source, which may change chips as it goes

    @property
    def address(self) -> int:
        """The address that it runs at."""
        return self.offset + (self.block.run_address if self.block else 0)

    def expect(self, fewest: int, most: int, usage: str) -> Sequence[Span]:
        """Return the operands, if there are as many as `usage` shows."""
        if len(self.operands) < fewest:
            raise Problem(f"An operand is missing. Write: {usage}", self.operation)
        if len(self.operands) > most:
            raise Problem(f"This operand is one too many. Write: {usage}", self.operands[most])
        return self.operands


@lru_cache(maxsize=1024)
def canonical(word: str) -> str:
    """Spell a dotted directive in lower case and any other operation in upper case."""
    upper = "".join(word.upper().split())
    return _SPELLINGS.get(upper) or (word.lower() if word[:1] == "." else upper)


def indirect_mode(text: str) -> int | None:
    """AS also writes `*0+` as `*AR0+`."""
    return INDIRECT_MODES.get("".join(text.upper().split()).replace("*AR0", "*0"))


def split_line(line: Line, dialect: Dialect, is_operation: Callable[[str], bool]) -> Statement:
    text = line.text
    first = _FIRST_WORD.match(text)
    assert first
    word = first[1] or first[2]
    if not word or word[0] == "*":
        return Statement(line, None, None, "", len(text), dialect)
    column = first.end() - len(word)
    operation = _OPERATION.match(text, first.end())
    assert operation
    label = None
    if first[1] or _is_label(word, column, canonical(operation[1]), is_operation):
        label = Span(word.rstrip(":") or word, column)
    else:
        operation = _OPERATION.match(text, column)
        assert operation
    if not operation[1] or _STAR_COMMENT.match(operation[1]):
        return Statement(line, label, None, "", len(text), dialect)
    span = Span(operation[1], operation.start(1))
    return Statement(line, label, span, canonical(span.text), operation.end(), dialect)


def _is_label(word: str, column: int, following: str, is_operation: Callable[[str], bool]) -> bool:
    if word[0] in ".#":
        return False
    if column:
        return following in _NAMING and not is_operation(canonical(word))
    name = canonical(word)
    if following[:1] == "*" and name in INSTRUCTIONS and not INSTRUCTIONS[name].operands:
        return True  # only a comment follows
    if name in INSTRUCTIONS or name in _SEEN_IN_COLUMN_ONE:
        return not following or following[0] == "." or is_operation(following)
    return word[0] != "$" or not is_operation(name)


def up_to_semicolon(text: str, start: int = 0) -> Span:
    return _matched(_UP_TO_SEMICOLON, text, start)


def up_to_blank(text: str, start: int) -> Span:
    """The operand field by the old rule, except that blanks around a comma do not end it."""
    return _matched(_UP_TO_BLANK, text, start)


def _matched(pattern: re.Pattern[str], text: str, start: int) -> Span:
    match = pattern.match(text, start)
    assert match
    return _trimmed(match[0], start)


def split_operands(field: Span) -> list[Span]:
    text, start = field
    if "," not in text:
        return [field] if text else []
    operands = []
    if not _NEEDS_CARE.search(text):
        for part in text.split(","):
            operands.append(Span(part, start))
            start += len(part) + 1
        return operands
    depth = begin = 0
    for match in _COMMA_OR_NESTING.finditer(text):
        if match[0] == "," and depth <= 0:
            operands.append(_trimmed(text[begin : match.start()], start + begin))
            begin = match.end()
        else:
            depth += (match[0] == "(") - (match[0] == ")")
    return [*operands, _trimmed(text[begin:], start + begin)]


def _trimmed(text: str, column: int) -> Span:
    stripped = text.lstrip()
    return Span(stripped.rstrip(), column + len(text) - len(stripped))
