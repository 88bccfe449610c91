"""The printer: an instruction list as assembly source."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from codegen.names import comment_text
from codegen.targets.c25.ops import Address, Cell, Indirect, Op, Operand

SHIFTED = ("LAC", "ADD", "SUB", "SACH", "SACL", "LALK")
_LINE_WIDTH = 98
_LONGEST_COMMENT = 600
_NARROWEST_LABEL, _WIDEST_LABEL = 11, 24


@dataclass(frozen=True)
class Listing:
    """Source text. Lines count from 1."""

    source: str = field(repr=False)
    line_nodes: dict[int, str] = field(repr=False)  # the node that each line works on
    store_lines: dict[str, int] = field(repr=False)  # where each node's word is stored


def render(header: Iterable[str], ops: Sequence[Op]) -> Listing:
    lines = [*map(_comment, header)]
    line_nodes, store_lines = {}, {}
    width = min(_WIDEST_LABEL, max([_NARROWEST_LABEL, *(len(op.label) for op in ops)]))

    def statement(label: str, name: str, operands: str, comment: str) -> str:
        text = f"{label:<{width}} {name:<6} {operands}".rstrip()
        if not comment:
            return text
        return f"{text:<{2 * width + 15}} ; {comment}" if text else f"; {comment}"

    for op in ops:
        if op.heading:
            lines += "", _comment(op.heading)
        label = op.label
        if op.passes > 1:
            lines.append(statement(label, "RPTK", str(op.passes - 1), f"{op.passes} times"))
            label = ""
        if op.name or label or not op.heading:
            lines.append(statement(label, op.name, _operands(op), op.comment))
        if op.node:
            line_nodes[len(lines)] = op.node
            if op.name == "SACH":
                store_lines[op.node] = len(lines)
    return Listing("\n".join(lines) + "\n", line_nodes, store_lines)


def wrapped(*paragraphs: object) -> list[str]:
    """Lines for a header."""
    wrapper = textwrap.TextWrapper(_LINE_WIDTH, break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(str(text)[:_LONGEST_COMMENT])]


def _comment(text: str) -> str:
    # Names and commands come from users: nothing in them may end the comment's line.
    return f"; {comment_text(text[:_LONGEST_COMMENT])}".rstrip()


def _operands(op: Op) -> str:
    unshifted = op.name in SHIFTED and op.operands[1:] == (0,)
    written = map(spelt, op.operands[:1] if unshifted else op.operands)
    return (", " if op.name == ".word" else ",").join(written)


def spelt(operand: Operand) -> str:
    if isinstance(operand, Indirect):
        return operand.mode
    if isinstance(operand, Address):
        operand = operand.cell
    if isinstance(operand, Cell):
        return f"{operand.area}{operand.offset:+}" if operand.offset else operand.area
    return str(operand)
