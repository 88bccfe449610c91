"""One fixed-point graph as instructions: the work that each of its inputs sets off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from codegen.ir.fixed import FixedGraph
from codegen.ir.graph import INPUT
from codegen.targets.c25.graphs.lines import find_lines
from codegen.targets.c25.graphs.passes import (
    Pass,
    Tick,
    high_rate_cycle,
    high_rate_pass,
    is_polyphase,
    passes,
)
from codegen.targets.c25.graphs.sums import SumWriter, Table
from codegen.targets.c25.memory import Need
from codegen.targets.c25.ops import Address, Cell, Constant, Indirect, Op, Operand


@dataclass(eq=False)
class Work:
    """Instructions that need nothing of the registers but ARP = 1, unless they resume a sum."""

    ops: list[Op]
    tag: str = ""
    resumes: bool = False  # the accumulator holds a sum from this graph's last work
    suspends: bool = False


class Turn(NamedTuple):
    input: Cell
    steps: list[Work | Cell]  # a cell holds an output, until the next work


class GraphCode:
    """Place its `lines`, then `write` it. Its areas and nodes are named with `tag` in front."""

    def __init__(self, graph: FixedGraph, tag: str, *, in_system: bool) -> None:
        self.graph, self.tag = graph, tag
        self._passes = passes(graph, in_system=in_system)
        self.lines = find_lines(self._passes, short_rings=graph.short_rings)
        self.turns: list[Turn] = []  # a cycle, with one for each input
        self.needs: dict[str, Need] = {}

    def write(self, prefix: str, shared: Sequence[Table]) -> list[Table]:
        """Return the tables that it needs beside the shared ones."""
        graph = self.graph
        writer = SumWriter(graph, self.lines, prefix + self.tag, shared)
        self.turns = [self._turn(writer, current) for current in self._passes]
        if not is_polyphase(graph):
            self.turns = self._at_the_high_rate()
        roles = {node.name: node.role for node in graph.nodes}
        roles |= {current.input: "input" for current in self._passes}
        needs = {
            f"{current.input}_lo": Need(1, "a low word that no tap reads")
            for current in self._passes
        }
        needs |= writer.scratch
        for name, line in self.lines.items():
            needs |= line.needs(roles.get(name) or f"what {name.removesuffix('_lo')} leaves out")
        self.needs = {self.tag + name: need for name, need in needs.items()}
        return writer.tables

    def first_sum(self) -> Op:
        """A decimator's first output is due at its first input, so that sum has already begun."""
        number = self.graph.nodes[0].offset
        shift = max(0, math.ceil(math.log2(number + 1)) - 15)
        return Op("LALK", (number >> shift, shift), "the first sum, so far")

    def _turn(self, writer: SumWriter, current: Pass) -> Turn:
        steps: list[Work | Cell] = []

        def cut() -> None:
            if writer.ops:
                resumes = not steps and any(not part.begins for part in current.parts)
                suspends = any(not part.ends for part in current.parts)
                steps.append(Work(self._tagged(writer.ops), self.tag, resumes, suspends))
                writer.ops = []

        for output in writer.write_pass(current):
            cut()
            steps.append(self._cell(output))
        cut()
        return Turn(self._cell(Cell(current.input)), steps)

    def _at_the_high_rate(self) -> list[Turn]:
        """Each input is followed by zeros, and only some of the outputs are kept."""
        words = (INPUT, f"{INPUT}_lo")[: 1 + self.graph.wide_input]
        stores = (Op("SACL", (Cell(word),)) for word in words)
        zero = Work(self._tagged([Op("ZAC", (), "a zero between inputs"), *stores]), self.tag)
        cycle = high_rate_cycle(self.graph)
        steps: dict[Tick, list[Work | Cell]] = {}
        for tick in {tick for ticks in cycle for tick in ticks}:
            current = high_rate_pass(self.graph, tick)
            own = self.turns[self._passes.index(current)].steps
            steps[tick] = [zero] if current.aged and not tick.is_fed else []
            steps[tick] += (step for step in own if tick.is_kept or isinstance(step, Work))
        cell = self.turns[0].input
        return [Turn(cell, [step for tick in ticks for step in steps[tick]]) for ticks in cycle]

    def _tagged(self, ops: list[Op]) -> list[Op]:
        for op in ops if self.tag else ():
            op.operands = tuple(map(self._operand, op.operands))
            op.node = op.node and self.tag + op.node
            op.block = self.tag
            op.heading = op.heading and f"{self.tag.replace('_', ' ')}{op.heading}"
        return ops

    def _operand(self, operand: Operand) -> Operand:
        if isinstance(operand, Address | Indirect):
            return operand._replace(cell=self._cell(operand.cell))
        if isinstance(operand, Constant) and isinstance(operand.value, Cell):
            return operand._replace(value=self._cell(operand.value))
        return self._cell(operand) if isinstance(operand, Cell) else operand

    def _cell(self, cell: Cell) -> Cell:
        return Cell(self.tag + cell.area, cell.offset)
