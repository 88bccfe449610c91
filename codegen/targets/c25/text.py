"""Writes a lowered program as assembly source."""

from __future__ import annotations

from collections.abc import Iterable

from codegen.targets.c25.graphs.layout import Block
from codegen.targets.c25.graphs.program import B0_AS_PROGRAM, CODE_START, Program
from codegen.targets.c25.ops import Address, Cell, Indirect, Op, Operand
from codegen.targets.c25.wrappers import B2_WORDS, INT0_VECTOR

_WORDS_PER_LINE = 8
_SHIFTED = ("LAC", "ADD", "SUB", "SACH", "SACL", "LALK")


def render(program: Program, header: Iterable[str]) -> tuple[str, dict[int, str]]:
    """The source, and the node that each of its lines (from 1) works on."""
    text = _Text(program)
    for line in header:
        text.comment(line)
    text.symbols()
    text.code()
    text.data()
    return "\n".join(text.lines) + "\n", text.nodes


def _hex(number: int) -> str:
    return f"{number:05X}h" if number >= 0xA000 else f"{number:04X}h"


class _Text:
    def __init__(self, program: Program) -> None:
        self.lines: list[str] = []
        self.nodes: dict[int, str] = {}
        self._program = program

    def comment(self, words: str) -> None:
        # Names and commands come from users: nothing in them may end the comment's line.
        printable = "".join(letter if " " <= letter <= "~" else "?" for letter in words[:400])
        self.lines.append(f"; {printable}".rstrip())

    def heading(self, words: str) -> None:
        self.lines.append("")
        self.comment(words)

    def line(self, label: str, name: str, operands: str = "", comment: str = "") -> None:
        extra = len(self._program.prefix)
        statement = f"{label:<{11 + extra}} {name:<6} {operands}".ljust(37 + 2 * extra)
        self.lines.append(f"{statement} ; {comment}" if comment else statement.rstrip())

    def _operand(self, operand: Operand) -> str:
        if isinstance(operand, Indirect):
            return operand.mode
        if isinstance(operand, Address):
            operand = operand.cell
        if isinstance(operand, Cell):
            offset = f"+{operand.offset}" if operand.offset else ""
            return f"{self._program.prefix}{operand.block}{offset}"
        return str(operand)

    def ops(self, ops: Iterable[Op]) -> None:
        for op in ops:
            if op.heading:
                self.heading(op.heading)
            if op.passes > 1:
                self.line(op.label, "RPTK", str(op.passes - 1), f"{op.passes} times")
            operands = op.operands
            if op.name in _SHIFTED and operands[1:] == (0,):
                operands = operands[:1]
            written = ",".join(map(self._operand, operands))
            self.line("" if op.passes > 1 else op.label, op.name, written, op.comment)
            if op.node:
                self.nodes[len(self.lines)] = op.node

    def symbols(self) -> None:
        program = self._program
        self.heading("Data memory")
        for block in sorted(program.layout.blocks.values(), key=lambda block: block.address):
            self.line(program.prefix + block.name, ".set", _hex(block.address), self._about(block))
        used = {operand for op in program.driver for operand in op.operands}
        for name, address in B2_WORDS.items():
            if name in used:
                self.line(name, ".set", _hex(address))

    def _about(self, block: Block) -> str:
        if isinstance(block.value, Cell):
            return f"address of {self._operand(block.value)}"
        if block.meaning == "constant":
            return f"constant {block.value}"
        roles = {node.name: node.role for node in self._program.graph.nodes}
        role = "input" if block.name.rstrip("0123456789") == "x" else roles.get(block.name)
        if block.name.endswith("_lo"):
            role = f"what {block.name.removesuffix('_lo')} leaves out"
        if role is None:
            return block.meaning
        return role if block.size == 1 else f"{role}: {block.meaning}"

    def code(self) -> None:
        program = self._program
        if program.request.output != "routine":
            self.lines.append("")
            self.line("", ".org", "0")
            self.line("", "B", "start", "reset")
            if program.request.output == "interrupt":
                self.line("", ".org", str(INT0_VECTOR))
                self.line("", "B", "on_sample", "INT0")
            self.line("", ".org", _hex(CODE_START))
        if program.driver:
            self.lines.append("")
        self.ops(program.driver)
        self.ops(program.setup)
        if not program.body[0].heading:
            self.lines.append("")
        self.ops(program.body)

    def _words(self, label: str, values: tuple[int, ...]) -> None:
        for start in range(0, len(values), _WORDS_PER_LINE):
            row = ", ".join(f"{value:6}" for value in values[start : start + _WORDS_PER_LINE])
            self.line("" if start else label, ".word", row)

    def data(self) -> None:
        program = self._program
        address = B0_AS_PROGRAM
        for table in program.tables:
            self.heading(table.meaning)
            if program.tables_in_b0:
                self.line(table.name, ".set", _hex(address), "once copied into B0")
                self._words("coefficients" if address == B0_AS_PROGRAM else "", table.values)
                address += len(table.values)
            else:
                self._words(table.name, table.values)
        for number, image in enumerate(program.images, 1):
            self.heading(f"What data memory holds at the start, from {_hex(image[0].address)}")
            label = f"{program.prefix}image{number}"
            for block in image:
                values = ",".join([self._operand(block.value)] * block.size)
                self.line(label, ".word", values, program.prefix + block.name)
                label = ""
