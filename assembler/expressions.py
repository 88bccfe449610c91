"""Numbers and expressions: text to a postfix program, and that program to a value."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from assembler import limits
from assembler.diagnostics import Problem, Span
from assembler.dialects import Ranking

if TYPE_CHECKING:
    from lark import Lark

Number = int | Fraction
# A "register" is a memory-mapped one. A "mask" came from `~`, so its high bits mean nothing.
Meaning = Literal["program", "data", "register", "mask", "constant"]


class Value(NamedTuple):
    number: Number
    meaning: Meaning = "constant"
    section: str | None = None  # a section with no origin, whose placing changes the number

    @property
    def is_address(self) -> bool:
        return self.meaning in ("program", "data", "register")


class Expression(NamedTuple):
    """`steps` is postfix: "x" takes the next atom, and a unary operator starts with "u"."""

    steps: tuple[str, ...]
    atoms: tuple[Value | Span, ...]


NAME = re.compile(r"(?:[^\W\d]|\$)[\w$]*(?:\?[0-9]*)?")
_STRING = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*\"""")
_ATOM = (
    rf"(?P<name>{NAME.pattern})"
    r"|(?P<number>(?:[0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))(?:[eE][-+]?[0-9]+)?(?![\w.])"
    r"|[0-9][\w.]*|[>?%@]\w+)"
    rf"|(?P<characters>{_STRING.pattern})"
)
_OPERATOR = r"(?P<operator><<|>>|<=|>=|<>|==|!=|&&|\|\||[-+*/%#&|^~!<>=()])"
_ATOM_FIRST = re.compile(rf"\s*+(?:{_ATOM}|{_OPERATOR}|(?P<stray>.))")
_OPERATOR_FIRST = re.compile(rf"\s*+(?:{_OPERATOR}|{_ATOM}|(?P<stray>.))")
_INTEGER = re.compile(
    r"(?P<base10>[0-9]+)d?|(?:0x|>)(?P<base16>[0-9a-f]+)|(?P<base16_>[0-9][0-9a-f]*)h"
    r"|(?:0b|[?%])(?P<base2>[01]+)|(?P<base2_>[01]+)b|(?P<base8>[0-7]+)[qo]|@(?P<base8_>[0-7]+)",
    re.IGNORECASE,
)
_REAL = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?", re.IGNORECASE)
# Many sources have no others, and so are spared the tenth of a second that lark takes to start.
_PLAIN_SHAPES: dict[tuple[str, ...], tuple[str, ...]] = {
    ("x",): ("x",),
    ("-", "x"): ("x", "u-"),
    **{("x", sign, "x"): ("x", "x", sign) for sign in "+-"},
}
_ASL_OPERATORS = {"!": "^", "#": "%", "^": "**"}
ASL_CONSTANTS = {"constpi": Value(Fraction(math.pi)), "true": Value(1), "false": Value(0)}
_ASL_FUNCTIONS: dict[str, Callable[[Number], Number | float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "sin", "cos", "tan")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **{"ln": math.log, "log": math.log10, "ld": math.log2, "int": math.floor},
    "abs": lambda number: max(number, -number),
    "sgn": lambda number: (number > 0) - (number < 0),
}
_LONGEST_NUMBER = 100
_FRACTION_BITS = 8192


def evaluate(expression: Expression, look_up: Callable[[Span], Value], *, real: bool) -> Value:
    """With `real`, division keeps its fraction."""
    if len(expression.steps) == 1 and isinstance(expression.atoms[0], Value):
        return expression.atoms[0]
    stack: list[Value] = []
    atoms = iter(expression.atoms)
    for step in expression.steps:
        if step == "x":
            atom = next(atoms)
            stack.append(look_up(atom) if isinstance(atom, Span) else atom)
        elif step[0] == "u":
            stack.append(_unary(step[1:], stack.pop()))
        else:
            right = stack.pop()
            stack.append(_binary(step, stack.pop(), right, real))
    return stack[0]


@lru_cache(maxsize=1 << 15)
def parse(text: str, ranking: Ranking) -> Expression:
    """Columns, in the result and in a `Problem`, count from the start of `text`."""
    if NAME.fullmatch(text):
        return Expression(("x",), (Span(text, 0),))
    shape, atoms, spans = _tokenise(text, ranking)
    steps = _PLAIN_SHAPES.get(shape) or _parse_shape(shape, ranking)
    if isinstance(steps, tuple):
        return Expression(steps, atoms)
    if steps < len(spans):
        raise Problem(
            f"{spans[steps]} is out of place. Put an operator between values, a comma between "
            "operands and ';' before a comment.",
            spans[steps],
        )
    if shape.count("(") > shape.count(")"):
        raise Problem("A parenthesis is left open. Add ')'.", Span(text, 0))
    raise Problem("A value is missing here. Add a number or a symbol.", Span("", len(text)))


def parses(text: str, ranking: Ranking = "ranked") -> Expression | None:
    try:
        return parse(text, ranking)
    except Problem:
        return None


def literal(text: str) -> int | None:
    """The value of a whole number that stands alone, as in an option."""
    expression = parses(text.removeprefix("-"))
    value = expression.atoms[0] if expression and expression.steps == ("x",) else None
    if not isinstance(value, Value) or not isinstance(value.number, int):
        return None
    return -value.number if text.startswith("-") else value.number


def unquote(text: str) -> str | None:
    """Return what is between the quotes, or None if `text` is not one quoted string."""
    return text[1:-1].replace(text[0] * 2, text[0]) if _STRING.fullmatch(text) else None


def character_codes(characters: str, span: Span) -> list[int]:
    if not characters.isascii():
        raise Problem(
            "The code of a character outside ASCII depends on the code page. Write it as a number.",
            span,
        )
    return list(characters.encode())


def _tokenise(
    text: str, ranking: Ranking
) -> tuple[tuple[str, ...], tuple[Value | Span, ...], list[Span]]:
    shape: list[str] = []
    atoms: list[Value | Span] = []
    spans: list[Span] = []
    position = 0
    while position < len(text):
        # After a value '>' compares; anywhere else it starts a hexadecimal number.
        follows_value = shape and shape[-1] in "x)"
        match = (_OPERATOR_FIRST if follows_value else _ATOM_FIRST).match(text, position)
        if not match:
            break
        kind, position = str(match.lastgroup), match.end()
        span = Span(match[kind], match.start(kind))
        if kind == "stray" or (span.text == "#" and ranking != "asl"):
            raise _stray_character(span)
        is_call = ranking == "asl" and text[position : position + 1] == "("
        if is_call and span.text.lower() in _ASL_FUNCTIONS:
            shape.append(f"@{span.text.lower()}")
        elif kind == "operator":
            shape.append(span.text)
        else:
            atoms.append(_ATOM_READERS[kind](span))
            shape.append("x")
        spans.append(span)
        if len(shape) > limits.EXPRESSION_TOKENS:
            raise Problem(
                f"This expression is past the limit of {limits.EXPRESSION_TOKENS} values and "
                "operators. Name parts of it with .set."
            )
    return tuple(shape), tuple(atoms), spans


def _stray_character(span: Span) -> Problem:
    if span.text in "'\"":
        return Problem("This quote is never closed. Add the closing quote.", span)
    code = "" if span.text.isascii() else f" (U+{ord(span.text):04X})"
    return Problem(
        f"{span}{code} cannot be part of an expression. Remove it, or put ';' before a comment.",
        span,
    )


def _number(span: Span) -> Value:
    if len(span.text) > _LONGEST_NUMBER:
        raise _too_large(span)
    if len(span.text) < 10 and span.text.isdecimal():
        return Value(int(span.text))
    if match := _INTEGER.fullmatch(span.text):
        group = str(match.lastgroup)
        number = int(match[group], int(group.strip("base_")))
        if number >> limits.VALUE_BITS:
            raise _too_large(span)
        return Value(number)
    if _REAL.fullmatch(span.text):
        return Value(Fraction(span.text))
    raise Problem(
        f"{span} is not a number. Write 255, 0FFh, 0xFF or >FF, and binary as 101b or ?101.", span
    )


def _characters(span: Span) -> Value:
    codes = character_codes(unquote(span.text) or "", span)
    if len(codes) > 2:
        raise Problem("A word holds at most two characters. Use .string for longer text.", span)
    return Value(int.from_bytes(codes, "big"))


_ATOM_READERS: dict[str, Callable[[Span], Value | Span]] = {
    "name": lambda span: span,
    "number": _number,
    "characters": _characters,
}


@lru_cache(maxsize=1024)
def _parse_shape(shape: tuple[str, ...], ranking: Ranking) -> tuple[str, ...] | int:
    """Return the postfix steps, or the index of the token that does not fit."""
    from lark import UnexpectedInput, UnexpectedToken

    text = " ".join(shape)
    try:
        steps = _parser().parse(text, start=ranking)
    except UnexpectedInput as error:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            return len(shape)
        return text.count(" ", 0, error.pos_in_stream)
    assert isinstance(steps, tuple)
    if ranking == "asl":
        return tuple(_ASL_OPERATORS.get(step, str(step)) for step in steps)
    return steps


@cache
def _parser() -> Lark:
    from lark import Lark, Token, Transformer, v_args

    @v_args(inline=True)
    class Postfix(Transformer[Token, tuple[str, ...]]):
        def atom(self, _: Token) -> tuple[str, ...]:
            return ("x",)

        def unary(self, sign: Token, operand: tuple[str, ...]) -> tuple[str, ...]:
            return (*operand, f"u{sign}")

        def binary(
            self, left: tuple[str, ...], sign: Token, right: tuple[str, ...]
        ) -> tuple[str, ...]:
            return (*left, *right, str(sign))

    grammar = Path(__file__).with_suffix(".lark").read_text(encoding="utf-8")
    return Lark(
        grammar, parser="lalr", lexer="basic", start=list(get_args(Ranking)), transformer=Postfix()
    )


def _unary(sign: str, value: Value) -> Value:
    if sign == "+":
        return value
    if sign[0] == "@":
        try:
            number = _ASL_FUNCTIONS[sign[1:]](value.number)
        except (ValueError, OverflowError):
            raise Problem(f"{sign[1:]}() has no value here. Check its argument.") from None
        return Value(Fraction(number) if isinstance(number, float) else number)
    if sign == "-":
        return Value(-value.number)
    return Value(~_whole(value.number), "mask") if sign == "~" else Value(int(not value.number))


_ARITHMETIC: dict[str, Callable[[Number, Number], Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<": lambda a, b: int(a < b),
    ">": lambda a, b: int(a > b),
    "<=": lambda a, b: int(a <= b),
    ">=": lambda a, b: int(a >= b),
    "=": lambda a, b: int(a == b),
    "==": lambda a, b: int(a == b),
    "!=": lambda a, b: int(a != b),
    "<>": lambda a, b: int(a != b),
    "&&": lambda a, b: int(bool(a and b)),
    "||": lambda a, b: int(bool(a or b)),
    "&": lambda a, b: _whole(a) & _whole(b),
    "|": lambda a, b: _whole(a) | _whole(b),
    "^": lambda a, b: _whole(a) ^ _whole(b),
    "<<": lambda a, b: _whole(a) << _shift_count(b),
    ">>": lambda a, b: _whole(a) >> _shift_count(b),
    "**": lambda a, b: a ** _shift_count(b),
    "%": lambda a, b: a - b * int(_quotient(a, b)),
}


def _binary(sign: str, left: Value, right: Value, real: bool) -> Value:
    a, b = left.number, right.number
    if sign != "/":
        number = _ARITHMETIC[sign](a, b)
    elif real or not (isinstance(a, int) and isinstance(b, int)):
        number = _quotient(a, b)
    else:
        number = int(_quotient(a, b))
    if isinstance(number, int):
        is_too_large = number.bit_length() > limits.VALUE_BITS
    else:
        is_too_large = max(map(int.bit_length, number.as_integer_ratio())) > _FRACTION_BITS
    if is_too_large:
        raise _too_large(None)
    if left.meaning == right.meaning == "constant":
        return Value(number, "constant", left.section or right.section)
    is_distance = sign == "-" and left.is_address and right.is_address
    section = None if is_distance else left.section or right.section
    return Value(number, _meaning(sign, left, right), section)


def _meaning(sign: str, left: Value, right: Value) -> Meaning:
    if sign in ("+", "-") and left.is_address and not right.is_address:
        return left.meaning
    if sign == "+" and right.is_address and not left.is_address:
        return right.meaning
    if sign in ("&", "|", "^") and "mask" in (left.meaning, right.meaning):
        return "mask"
    return "constant"


def _quotient(a: Number, b: Number) -> Fraction:
    if b == 0:
        raise Problem("This divides by zero. Check the divisor.")
    return Fraction(a, b)


def _whole(number: Number) -> int:
    if number.denominator != 1:
        raise Problem("Bit operations need whole numbers. Multiply or divide instead.")
    return int(number)


def _shift_count(number: Number) -> int:
    if not 0 <= number <= limits.VALUE_BITS:
        raise Problem(f"A shift count has a limit: keep it from 0 to {limits.VALUE_BITS}.")
    return _whole(number)


def _too_large(span: Span | None) -> Problem:
    return Problem(
        f"This value is past the limit of {limits.VALUE_BITS} bits. Make it smaller.", span
    )
