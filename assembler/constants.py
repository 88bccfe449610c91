"""Directives that store values: words, text, fixed-point and floating-point numbers."""

import math
import re
import struct
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from assembler import limits
from assembler.diagnostics import Problem, Span
from assembler.directives import DIRECTIVES, Handler, directive
from assembler.expressions import character_codes, unquote
from assembler.layout import Layout
from assembler.symbols import whole_number
from assembler.syntax import Statement
from simulator.memory import SPACE

_WORD_BITS = 16
_FIXED_POINT = re.compile(r"\.?(l?)q([0-9]{1,2})", re.IGNORECASE)
_ESCAPE = re.compile(r"\\([0-3][0-7]{2}|0|\D)")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f"}
_PACKED_BYTES = (".byte packs two values in a word", ".byte gives each value a word")
_INTEGER_BITS = {".byte": 8, ".word": 16, ".int": 16, "DATA": 16, ".long": 32}

_MANTISSA_AND_EXPONENT_BITS = {".efloat": (16, 16), ".bfloat": (32, 16), ".tfloat": (64, 32)}


def find_directive(name: str) -> Handler | None:
    """Look among all the directives that are not about reading the source."""
    return DIRECTIVES.get(name) or (_fixed_point if _FIXED_POINT.fullmatch(name) else None)


def _values(layout: Layout, statement: Statement) -> Sequence[Span]:
    layout.define_label(statement)
    operands = statement.expect(1, limits.LINE_CHARACTERS, f"{statement.name} value,...")
    # Tables pasted from other languages end their rows with a comma.
    return operands if operands[-1].text else operands[:-1]


def _low_word_first(number: int, bits: int) -> list[int]:
    number &= (1 << bits) - 1
    return [number >> shift & 0xFFFF for shift in range(0, bits, _WORD_BITS)]


def _integer(layout: Layout, statement: Statement, span: Span, bits: int) -> int:
    value = layout.symbols.value(span, statement)
    low, high = -(1 << bits - 1), (1 << bits) - 1
    return whole_number(value, span, low, high, f"a value of {bits} bits") & high


def _each(
    layout: Layout, statement: Statement, spans: Sequence[Span], words: Callable[[Span], list[int]]
) -> list[int]:
    """Join the words of every operand, reporting each operand that is at fault."""
    joined = []
    for span in spans:
        try:
            joined += words(span)
        except Problem as problem:
            layout.report(statement, problem)
    return joined


def _string(span: Span, *, longer_than: int) -> str | None:
    """The characters of a string; a short one in single quotes is a number instead."""
    text = unquote(span.text) if span.text[:1] in "'\"" else None
    return None if text is None or (span.text[0] == "'" and len(text) <= longer_than) else text


@directive(*_INTEGER_BITS)
def _integers(layout: Layout, statement: Statement) -> None:
    bits, spans = _INTEGER_BITS[statement.name], _values(layout, statement)
    string = partial(_string, longer_than=min(bits, _WORD_BITS) // 8)
    is_asl = statement.dialect.name == "asl"
    is_swapped = statement.name == ".word" and _swaps_bytes(layout, statement)
    if statement.name == ".byte":
        layout.doubt(statement, "tasm", *_PACKED_BYTES)
    if statement.name == "DATA" and any(len(string(span) or "") > 1 for span in spans):
        layout.doubt(statement, "asl", "DATA packs text two to a word", "text has a word a letter")

    def characters(span: Span, text: str) -> list[int]:
        codes = character_codes(text, span)
        if is_asl and statement.name == "DATA":
            return _packed(codes, "little")
        if is_asl and bits == 32 and span.text[0] == "'" and len(codes) <= 4:
            return _low_word_first(int.from_bytes(codes), bits)
        return [word for code in codes for word in _low_word_first(code, bits)]

    def words(span: Span) -> list[int]:
        if (text := string(span)) is not None:
            return characters(span, text)
        if is_asl and bits == 32:  # AS keeps the low 32 bits of any value
            return _low_word_first(int(layout.symbols.value(span, statement).number), bits)
        number = _integer(layout, statement, span, bits)
        return (
            _packed(number.to_bytes(2), "little") if is_swapped else _low_word_first(number, bits)
        )

    size = sum(
        -(-bits // _WORD_BITS) if (text := string(span)) is None else len(characters(span, text))
        for span in spans
    )
    layout.emit(statement, size, lambda _: _each(layout, statement, spans, words))


def _swaps_bytes(layout: Layout, statement: Statement) -> bool:
    if statement.dialect.name == "tasm" and not layout.byte_order:
        layout.warn_once(
            statement,
            "Words are stored as written, though without .msfirst TASM would exchange their "
            "bytes. Put .msfirst or .lsfirst above this line to choose.",
        )
    return layout.byte_order == "little"


def _packed(codes: Sequence[int], order: Literal["big", "little"], padding: int = 0) -> list[int]:
    pairs = zip(codes[::2], [*codes[1::2], padding], strict=False)
    return [int.from_bytes(pair, order) for pair in pairs]


@directive(".string", "TEXT", ".db", ".rstring")
def _packed_text(layout: Layout, statement: Statement) -> None:
    spans = _values(layout, statement)
    padding = ord(" ") if statement.name == "TEXT" else 0

    order: Literal["big", "little"] = "little" if statement.name == ".rstring" else "big"
    if statement.operation and statement.operation.text.lower() == ".byte":
        layout.doubt(statement, "tasm", *_PACKED_BYTES)

    def string(span: Span) -> str | None:
        text = unquote(span.text)
        has_escapes = statement.dialect.name in ("tasm", "asl") and span.text[:1] == '"'
        return _ESCAPE.sub(_escaped, text) if text and has_escapes else text

    def codes(span: Span) -> list[int]:
        text = string(span)
        return (
            [_integer(layout, statement, span, 8)] if text is None else character_codes(text, span)
        )

    def words(_: Statement) -> list[int]:
        return _packed(_each(layout, statement, spans, codes), order, padding)

    count = sum(1 if (text := string(span)) is None else len(text) for span in spans)
    layout.emit(statement, (count + 1) // 2, words)


def _escaped(match: re.Match[str]) -> str:
    return chr(int(match[1], 8)) if match[1].isdigit() else _ESCAPES.get(match[1], match[1])


@directive(".fill")
def _fill(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    count, *given = statement.expect(1, 2, ".fill bytes[,value]")
    size = layout.number_now(count, statement, 0, 2 * SPACE, "a number of bytes")

    def words(_: Statement) -> list[int]:
        return _packed([_integer(layout, statement, given[0], 8) if given else 0xFF] * size, "big")

    layout.emit(statement, (size + 1) // 2, words)


def _fixed_point(layout: Layout, statement: Statement) -> None:
    is_long, digits = _FIXED_POINT.findall(statement.name)[0]
    bits, fraction_bits = 32 if is_long else 16, int(digits)
    spans, limit = _values(layout, statement), 1 << bits - 1
    if fraction_bits >= 32:
        raise Problem("This has too many fraction bits. Use at most 31.", statement.operation)

    def words(span: Span) -> list[int]:
        # int() truncates towards zero, as the DSK assembler does.
        number = int(layout.symbols.value(span, statement, real=True).number * (1 << fraction_bits))
        if number == limit:
            layout.warn(statement, f"{span} is one step too large, so the largest value is stored.")
            number -= 1
        if not -limit <= number < limit:
            bound = f"{limit / (1 << fraction_bits):g}"
            raise Problem(
                f"{span} is out of range: {statement.name} goes from -{bound} to just under "
                f"{bound}. Scale it, or use fewer fraction bits.",
                span,
            )
        return _low_word_first(number, bits)

    size = len(spans) * bits // _WORD_BITS
    layout.emit(statement, size, lambda _: _each(layout, statement, spans, words))


@directive(".float", ".double")
def _floating_point(layout: Layout, statement: Statement) -> None:
    spans = _values(layout, statement)
    packing = struct.Struct("<f" if statement.name == ".float" else "<d")

    def words(span: Span) -> list[int]:
        try:
            packed = packing.pack(float(layout.symbols.value(span, statement, real=True).number))
        except OverflowError:
            raise Problem(f"{span} is too large for {statement.name}. Scale it.", span) from None
        return _low_word_first(int.from_bytes(packed, "little"), 8 * packing.size)

    size = len(spans) * packing.size // 2
    layout.emit(statement, size, lambda _: _each(layout, statement, spans, words))


@directive(*_MANTISSA_AND_EXPONENT_BITS)
def _mantissa_and_exponent(layout: Layout, statement: Statement) -> None:
    """A signed fraction from 1/2 up to 1 in size, then the power of two for twice that fraction."""
    spans = _values(layout, statement)
    bits, exponent_bits = _MANTISSA_AND_EXPONENT_BITS[statement.name]

    def words(span: Span) -> list[int]:
        try:
            fraction, power = math.frexp(layout.symbols.value(span, statement, real=True).number)
        except OverflowError:
            raise Problem(f"{span} is too large for {statement.name}. Scale it.", span) from None
        mantissa = int(math.ldexp(fraction, bits - 1))
        return _low_word_first(mantissa, bits) + _low_word_first(power - 1, exponent_bits)

    size = len(spans) * (bits + exponent_bits) // _WORD_BITS
    layout.emit(statement, size, lambda _: _each(layout, statement, spans, words))


@directive(".space", ".bes")
def _zeros(layout: Layout, statement: Statement) -> None:
    if statement.name == ".space":
        layout.define_label(statement)
    (span,) = statement.expect(1, 1, f"{statement.name} bits")
    bits = layout.number_now(span, statement, 0, SPACE * _WORD_BITS, "a number of bits")
    size = -(-bits // _WORD_BITS)
    layout.emit(statement, size, lambda _: [0] * size)
    if statement.name == ".bes":  # its label names the last word
        layout.block.counter -= min(size, 1)
        layout.define_label(statement)
        layout.block.counter += min(size, 1)


@directive(".field")
def _field(layout: Layout, statement: Statement) -> None:
    """Fields fill a word from its low end, and one that does not fit starts the next word."""
    _, *width = statement.expect(1, 2, ".field value,bits")
    bits = layout.number_now(width[0], statement, 1, 32, "a width") if width else _WORD_BITS
    block = layout.block
    if layout.open_fields:
        owner, fields = layout.open_fields
        is_last_word = owner.block is block and owner.offset + 1 == block.counter
        if is_last_word and sum(taken for _, taken in fields) + bits <= _WORD_BITS:
            fields.append((statement, bits))
            block.counter -= 1
            layout.define_label(statement)
            block.counter += 1
            return
    fields = [(statement, bits)]
    layout.open_fields = (statement, fields)

    def words(_: Statement) -> list[int]:
        number = position = 0
        for part, taken in fields:
            try:
                number |= _integer(layout, part, part.operands[0], taken) << position
            except Problem as problem:
                layout.report(part, problem)
            position += taken
        return _low_word_first(number, position)

    layout.define_label(statement)
    layout.emit(statement, -(-bits // _WORD_BITS), words)
