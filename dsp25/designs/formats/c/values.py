"""The value of a C expression, by C's own rules for integers."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any

from tree_sitter import Node

from dsp25.designs.formats import signed
from dsp25.designs.formats.c.syntax import Kind, kind_of, parse_expression, text_of
from dsp25.designs.notices import shown
from simulator.errors import Dsp25Error

_CONSTANTS = {
    **dict.fromkeys(("m_pi", "pi"), math.pi),
    **{"m_sqrt2": math.sqrt(2), "m_sqrt1_2": math.sqrt(0.5), "nan": math.nan, "inf": math.inf},
    **{"infinity": math.inf, "int16_max": 32767, "int16_min": -32768, "shrt_max": 32767},
    **{"int32_max": 2**31 - 1, "int32_min": -(2**31)},
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "pow")},
    **{"floor": math.floor, "ceil": math.ceil, "fabs": abs, "abs": abs},
    **dict.fromkeys(("round", "lround"), lambda x: math.trunc(x + math.copysign(0.5, x))),
    **dict.fromkeys(("rint", "lrint"), round),
    **dict.fromkeys(("cmplx", "complex_t", "gr_complex"), complex),
}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "&": operator.and_},
    **{"|": operator.or_, "^": operator.xor, "<": operator.lt, ">": operator.gt},
    **{"<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne},
    "&&": lambda x, y: bool(x) and bool(y),
    "||": lambda x, y: bool(x) or bool(y),
}
# A macro from another header that turns a fraction into fixed point, such as Q15(0.25).
_TO_FIXED = re.compile(
    r"_?(?:\w*_|F(?:LOAT|LT|P)?(?:2|TO)|TO)?"
    r"(?:I?Q(?:\d\d?_)?(?P<bits>\d\d?)?|FIX\w*|FRACT?(?P<width>\d\d)?)",
    re.I,
)
_LARGEST_SHIFT = 64


class NotConstantError(Dsp25Error):
    """An expression whose value the text does not give."""

    def __init__(self, node: Node | None) -> None:
        self.shown = shown(" ".join(text_of(node)[:200].split()))
        super().__init__(
            f"{self.shown} is not a number or plain arithmetic, and code is not run. "
            "Write the values out."
        )


class Evaluator:
    """Works on literals alone. A subclass gives names their values."""

    def __init__(self) -> None:
        self.scales: set[int] = set()  # the binary points that the arithmetic so far has shown
        self.word_bits = 16

    def value(self, node: Node | None) -> Any:
        try:
            if node is None or node.has_error:
                raise ValueError
            return self._value(node)
        except (ValueError, TypeError, ArithmeticError, LookupError):
            raise NotConstantError(node) from None

    def variable(self, node: Node) -> Any:
        """The value of a name, an element or a field."""
        return 1j if text_of(node) in ("I", "_Complex_I") else _CONSTANTS[text_of(node).casefold()]

    def other(self, node: Node) -> Any:
        raise ValueError

    def _value(self, node: Node) -> Any:
        field = node.child_by_field_name
        match node.type:
            case "number_literal":
                return _number(text_of(node))
            case "true" | "false":
                return int(node.type == "true")
            case "identifier" | "subscript_expression" | "field_expression":
                return self.variable(node)
            case "parenthesized_expression":
                return self.value(node.named_children[0])
            case "unary_expression":
                x, sign = self.value(field("argument")), text_of(field("operator"))
                return -x if sign == "-" else ~x if sign == "~" else x if sign == "+" else not x
            case "binary_expression":
                left, right = self.value(field("left")), self.value(field("right"))
                return self.combined(text_of(field("operator")), left, right)
            case "conditional_expression":
                return self.selected(node)
            case "cast_expression":
                return converted(self.value(field("value")), self.kind(text_of(field("type"))))
            case "call_expression":
                return self.called(node)
        return self.other(node)

    def kind(self, name: str) -> Kind:
        return kind_of(name)

    def selected(self, node: Node) -> Any:
        field = node.child_by_field_name
        return self.value(field("consequence" if self.value(field("condition")) else "alternative"))

    def called(self, node: Node) -> Any:
        name = text_of(node.child_by_field_name("function")).strip("() ")
        values = [self.value(argument) for argument in arguments_of(node)]
        for spelling in (name.casefold(), name.casefold().removesuffix("f")):
            if spelling in _FUNCTIONS:
                return _FUNCTIONS[spelling](*values)
        (value,) = values
        is_type = name in ("float", "double") or self.kind(name).bits is not None
        if is_type and not name.casefold().startswith("frac"):
            return converted(value, self.kind(name))
        macro = _TO_FIXED.fullmatch(name)
        if not macro:
            raise ValueError
        bits = int(macro["bits"] or int(macro["width"] or self.word_bits) - 1)
        self.scales.add(bits)
        return Word(value * 2.0**bits)

    def combined(self, sign: str, left: Any, right: Any) -> Any:
        are_whole = isinstance(left, int) and isinstance(right, int)
        if sign == "*":
            self._note_scale(left, right)
            self._note_scale(right, left)
        if sign in ("<<", ">>"):
            if not 0 <= right <= _LARGEST_SHIFT:
                raise ValueError
            result = left << right if sign == "<<" else left >> right
        elif sign in "/%" and are_whole:
            quotient = abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1)
            result = quotient if sign == "/" else left - quotient * right
        else:
            result = left / right if sign == "/" else _OPERATORS[sign](left, right)
        if isinstance(result, int) and result.bit_length() > 2 * _LARGEST_SHIFT:
            raise ValueError
        return result

    def _note_scale(self, fraction: Any, scale: Any) -> None:
        """0.25 * 32768, or 0.25 * 32767, shows a binary point of 15."""
        if isinstance(fraction, float) and isinstance(scale, int | float) and 127 <= scale < 2**63:
            bits = round(math.log2(scale))
            if abs(fraction) < 64 and 2**bits - scale in (0, 1):
                self.scales.add(bits)


class Word(float):
    """A fixed-point word from a macro whose rounding is not known, so it keeps its fraction."""


def converted(value: Any, kind: Kind) -> Any:
    """As a cast or an assignment to that type leaves it."""
    if isinstance(value, Word) or not isinstance(value, int | float):
        return value
    if kind.bits is None:
        return float(value)
    whole = math.trunc(value)
    if re.search(r"unsigned|\b_*u", kind.name, re.I):
        return whole
    # Full scale, as in Q15(1.0), does not fit: compilers differ, and its author meant +1.
    is_full_scale = isinstance(value, float) and kind.bits and whole == 1 << (kind.bits - 1)
    if is_full_scale:
        return whole - 1
    return signed(whole, kind.bits or (32 if "32" in kind.name else 64))


def arguments_of(call: Node) -> list[Node]:
    arguments = call.child_by_field_name("arguments")
    return arguments.named_children if arguments else []


def is_true(condition: str) -> bool:
    try:
        return bool(Evaluator().value(parse_expression(condition)))
    except Dsp25Error:
        return False


def _number(text: str) -> int | float:
    text = text.casefold().replace("'", "")
    if re.match(r"[-+]?0x", text):
        return float.fromhex(text.rstrip("fl")) if "p" in text else int(text.rstrip("ul"), 16)
    digits = text.rstrip("ul")
    if re.fullmatch(r"[-+]?(0b[01]+|0[0-7]+)", digits):
        return int(digits, 2 if "b" in digits else 8)
    return int(digits) if digits.lstrip("-+").isdigit() else float(digits.removesuffix("f"))
