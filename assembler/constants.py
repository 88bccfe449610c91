"""Directives that store values: words, text, fixed-point and floating-point numbers."""

import re
import struct
from collections.abc import Callable, Sequence
from functools import partial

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
_INTEGER_BITS = {".byte": 8, ".word": 16, ".int": 16, "DATA": 16, ".long": 32}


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

    def words(span: Span) -> list[int]:
        text = string(span)
        if text is None:
            return _low_word_first(_integer(layout, statement, span, bits), bits)
        return [
            word for code in character_codes(text, span) for word in _low_word_first(code, bits)
        ]

    count = sum(1 if (text := string(span)) is None else len(text) for span in spans)
    size = count * max(1, bits // _WORD_BITS)
    layout.emit(statement, size, lambda _: _each(layout, statement, spans, words))


@directive(".string", "TEXT")
def _packed_text(layout: Layout, statement: Statement) -> None:
    spans = _values(layout, statement)
    padding = ord(" ") if statement.name == "TEXT" else 0

    def codes(span: Span) -> list[int]:
        text = unquote(span.text)
        return (
            [_integer(layout, statement, span, 8)] if text is None else character_codes(text, span)
        )

    def words(_: Statement) -> list[int]:
        found = [*_each(layout, statement, spans, codes), padding]
        return [high << 8 | low for high, low in zip(found[::2], found[1::2], strict=False)]

    count = sum(1 if (text := unquote(span.text)) is None else len(text) for span in spans)
    layout.emit(statement, (count + 1) // 2, words)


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
