"""Splits the text into statements and parses them, keeping each word's line and column."""

from __future__ import annotations

import re
from functools import cache
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple, cast

from dsp25.designs.notices import shown
from dsp25.designs.table import BadKeyError

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

LONGEST_TEXT = 100_000
MOST_STATEMENTS = 512
_DEEPEST = 30

# Each stays one character, so that columns hold.
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5\u2217", "--****")
_COMMENT = re.compile(r"(#|//|%).*")
_PIECE = re.compile(r"[^;\s][^;\n]*")


class Statement(NamedTuple):
    left: Tree[Token]
    right: Tree[Token]
    text: str  # of all the equations
    start: int

    @property
    def line(self) -> int:
        return self.text.count("\n", 0, self.start) + 1

    def error(self, at: Tree[Token] | Token, message: str) -> BadKeyError:
        from lark import Token

        first = at if isinstance(at, Token) else next(at.scan_values(bool))
        return _error(self.text, self.start + (first.start_pos or 0), message)


def statements(text: str) -> list[Statement]:
    if len(text) > LONGEST_TEXT:
        raise BadKeyError(
            f"'equations' is past the limit of {LONGEST_TEXT} characters. Give long lists of "
            "coefficients as 'b' and 'a'.",
            "equations",
        )
    code = _COMMENT.sub(lambda found: " " * len(found[0]), text).translate(_TYPESET)
    spans: list[tuple[int, int]] = []
    for piece in _PIECE.finditer(code):
        start, end = piece.start(), piece.start() + len(piece[0].rstrip())
        # A line with no = of its own goes on from the last, if an operator joins them.
        if spans and "=" not in piece[0] and {code[spans[-1][1] - 1], piece[0][0]} & set("+-*/="):
            start = spans.pop()[0]
        spans.append((start, end))
        if len(spans) > MOST_STATEMENTS:
            raise _error(text, start, f"there are more lines than the limit of {MOST_STATEMENTS}.")
    return [_parsed(code[start:end], text, start) for start, end in spans]


def _parsed(code: str, text: str, start: int) -> Statement:
    from lark import UnexpectedInput, UnexpectedToken

    depths = list(accumulate((c in "([") - (c in ")]") for c in code))
    if max(depths) > _DEEPEST:
        raise _error(text, start, f"brackets nest past the limit of {_DEEPEST}.")
    try:
        left, right = cast("list[Tree[Token]]", _parser().parse(code).children)
    except UnexpectedInput as error:
        at = error.pos_in_stream or 0
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            at = len(code.rstrip())
            cause = "a bracket is not closed" if depths[-1] > 0 else "the equation stops short"
        else:
            word = error.token.value if isinstance(error, UnexpectedToken) else code[at]
            cause = f"{shown(word)} cannot stand here"
        advice = "Write one equation a line, as in w[n] = x[n] + 0.5*w[n-1]."
        raise _error(text, start + at, f"{cause}. {advice}") from None
    return Statement(left, right, text, start)


def _error(text: str, at: int, message: str) -> BadKeyError:
    number = text.count("\n", 0, at) + 1
    column = at - text.rfind("\n", 0, at)
    line = text.split("\n")[number - 1].strip()
    place = f"in 'equations', line {number}, column {column}, {shown(line)}"
    return BadKeyError(f"{place}: {message}", "equations", line)


@cache
def _parser() -> Lark:
    from lark import Lark

    return Lark.open_from_package(__name__, "grammar.lark", parser="lalr", start="statement")
