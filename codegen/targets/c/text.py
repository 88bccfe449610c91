"""Pieces of C text that are right whether `int` has 16 bits or 32."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

WIDTH = 100
INDENT = "    "
_BYTES = {"int8_t": 1, "uint8_t": 1, "int16_t": 2, "uint16_t": 2, "int32_t": 4, "uint32_t": 4}

# Each may use those above it. A file gets the ones that it calls.
HELPERS = {
    "shift_right": """\
static inline int32_t shift_right(int32_t value, int bits)
{
    return value >> bits;
}""",
    "wrap16": """\
static inline int32_t wrap16(uint32_t value)
{
    return (int16_t)value;
}""",
    "wrap32": """\
static inline int32_t wrap32(uint32_t value)
{
    return (int32_t)value;
}""",
    "clamp": """\
static inline int32_t clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}""",
    "add_saturated": """\
static inline int32_t add_saturated(int32_t a, int32_t b)
{
    const int32_t sum = (int32_t)((uint32_t)a + (uint32_t)b);
    if (((sum ^ a) & (sum ^ b)) < 0) {
        return a < 0 ? INT32_MIN : INT32_MAX;
    }
    return sum;
}""",
    "subtract_saturated": """\
static inline int32_t subtract_saturated(int32_t a, int32_t b)
{
    const int32_t difference = (int32_t)((uint32_t)a - (uint32_t)b);
    if (((a ^ b) & (a ^ difference)) < 0) {
        return a < 0 ? INT32_MIN : INT32_MAX;
    }
    return difference;
}""",
    "ring_index": """\
/* For an index that is less than twice the length. */
static inline size_t ring_index(size_t index, size_t length)
{
    return index < length ? index : index - length;
}""",
}
_MACROS = {
    "MUL": "#define MUL(a, b) ((int32_t)(a) * (int32_t)(b))",
    "WRAPPING_MUL": "#define WRAPPING_MUL(a, b) ((uint32_t)(a) * (uint32_t)(b))",
}


class Field(NamedTuple):
    """A member of a structure."""

    kind: str
    name: str
    length: int | None = None
    remark: str = ""


class FrameCode(NamedTuple):
    """A transform. `put`, `run` and `get` name three of the functions in `definitions`.

    void put(state *s, size_t index, int16_t word)     takes a word of the frame
    void run(state *s)                                 when the frame is full
    int16_t get(const state *s, size_t index)          gives a word, before the next put
    """

    fields: list[Field]
    definitions: str
    put: str
    run: str
    get: str


class Structures:
    """The types of a state, each after those that it holds."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self._layouts = {kind: (size, size) for kind, size in _BYTES.items()}

    def add(self, name: str, fields: Sequence[Field]) -> None:
        fields = fields or [Field("uint8_t", "unused", remark="C has no empty structures")]
        members, size, widest = [], 0, 1
        for kind, member, length, remark in fields:
            declaration = f"{kind} {member}{f'[{length}]' if length else ''};"
            members.append(f"{declaration} /* {remark} */" if remark else declaration)
            each, alignment = self._layouts.get(kind, (4, 4))
            size += -size % alignment + each * (length or 1)
            widest = max(widest, alignment)
        self._layouts[name] = size + -size % widest, widest
        self.definitions.append("\n".join(["typedef struct {", *indented(members), f"}} {name};"]))

    def bytes_in(self, name: str) -> int:
        """On a 32-bit processor."""
        return self._layouts[name][0]


def counter_kind(largest: int) -> str:
    return "uint16_t" if largest < 1 << 16 else "uint32_t"


def literal(value: int) -> str:
    """C gives a decimal constant a type that holds it, but has no negative constants."""
    return "INT32_MIN" if value == -(1 << 31) else str(value)


def indented(lines: Iterable[str]) -> list[str]:
    return [INDENT + line if line else line for line in lines]


def braced(opening: str, lines: Iterable[str]) -> list[str]:
    return [f"{opening} {{".lstrip(), *indented(lines), "}"]


def function(signature: str, body: Iterable[str]) -> str:
    return "\n".join([signature, *braced("", body)])


def listed(values: Iterable[object], depth: int = 1) -> list[str]:
    text = ", ".join(map(str, values))
    return textwrap.wrap(text, WIDTH - len(INDENT) * depth, break_on_hyphens=False)


def table(kind: str, name: str, values: Sequence[int]) -> str:
    rows = indented(listed(literal(int(value)) for value in values))
    return "\n".join([f"static const {kind} {name}[{len(values)}] = {{", *rows, "};"])


def comment(paragraphs: Iterable[str]) -> str:
    """The text must have been through `comment_text`."""
    lines = [
        line
        for paragraph in paragraphs
        for line in textwrap.wrap(
            paragraph, WIDTH - 3, subsequent_indent="  ", break_on_hyphens=False
        )
        or [""]
    ]
    # A backslash at the end of a line would join it to the next.
    return "\n".join(["/*", *(f" * {line}".rstrip("\\ ") for line in lines), " */"])


def with_helpers(code: str, name: str) -> str:
    """The code after the helpers that it calls. They take its prefix, so files can be joined."""
    for helper, definition in reversed(HELPERS.items()):
        if re.search(rf"\b{helper}\(", code):
            code = f"{definition}\n\n{code}"
    code = re.sub(rf"\b({'|'.join(HELPERS)})\(", rf"{name}_\1(", code)
    macros = [text for macro, text in _MACROS.items() if re.search(rf"\b{macro}\(", code)]
    return "\n\n".join(filter(None, ["\n".join(macros), code]))
