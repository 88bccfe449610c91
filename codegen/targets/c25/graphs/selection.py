"""One fixed-point graph as instructions with addresses: an endless loop, or a routine."""

from __future__ import annotations

import math

from codegen.ir.fixed import FixedGraph
from codegen.ir.graph import INPUT
from codegen.targets.c25.graphs.layout import Layout
from codegen.targets.c25.graphs.lines import find_lines, place_lines
from codegen.targets.c25.graphs.passes import passes
from codegen.targets.c25.graphs.sums import SumWriter
from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import (
    INPUT_PORT,
    OUTPUT_PORT,
    Address,
    Cell,
    Constant,
    Indirect,
    Op,
    with_merged_loads,
)


class GraphCode:
    """`body` does not yet set the modes that it needs. `preset` runs once, after `clearing`."""

    def __init__(self, graph: FixedGraph, memory: Allocator, routine: str | None = None) -> None:
        prefix = f"{routine}_" if routine else ""
        self._passes = passes(graph)
        lines = find_lines(self._passes)
        place_lines(lines.values(), len(memory.free("chip")))
        self._writer = SumWriter(graph, lines, prefix)
        self.tables = self._writer.tables
        self.preset: list[Op] = []
        self.body = self._routine(routine) if routine else self._loop()
        roles = {node.name: node.role for node in graph.nodes}
        roles |= {current.input: "input" for current in self._passes}
        needs = dict(self._writer.scratch)
        for name, line in lines.items():
            needs |= line.needs(roles.get(name) or f"what {name.removesuffix('_lo')} leaves out")
        layout = Layout(needs, self.body + self.preset, memory, prefix)
        self.clearing, self.images = layout.clearing()

    def _loop(self) -> list[Op]:
        writer = self._writer
        for index, current in enumerate(self._passes):
            read = writer.add(
                "IN", Cell(current.input), INPUT_PORT, note="next sample, from port 0"
            )
            if len(self._passes) > 1:
                read.heading = f"Input {index + 1} of {len(self._passes)}"
            for output in writer.write_pass(current):
                writer.add("OUT", output, OUTPUT_PORT, note="result, to port 1")
        writer.add("B", "loop").taken = True
        writer.ops[0].label = "loop"
        first = self._passes[0].parts[0]
        if not first.begins:
            # The first output is due at the first input, so its sum must already have begun.
            self.preset.append(_load_number(first.node.offset, "the first sum, so far"))
        return self._with_branch_rewinding(with_merged_loads(writer.ops))

    def _with_branch_rewinding(self, ops: list[Op]) -> list[Op]:
        """When one pointer walks one line, the closing branch can take it back for nothing."""
        loads = [op for op in ops if op.name in ("LAR", "LRLK")]
        if len(loads) != 1 or loads[0].opens_sum:  # that one is the textbook's loop
            return ops
        constant = loads[0].operands[1]
        assert isinstance(constant, Constant) and isinstance(constant.value, Cell)
        walked = sum(op.passes for op in ops if any(isinstance(o, Indirect) for o in op.operands))
        self.preset += [
            Op("LRLK", ("AR1", Address(constant.value)), loads[0].comment),
            Op("LRLK", ("AR0", walked), "how far it walks for each sample"),
        ]
        ops[-1].operands, ops[-1].comment = ("loop", "*0+"), "and take the pointer back"
        return [op for op in ops if op is not loads[0]]

    def _routine(self, name: str) -> list[Op]:
        writer = self._writer
        writer.add("SSXM").label = name
        select = writer.add("LARP", "AR1")
        writer.add("SACL", Cell(INPUT), note="the new sample")
        (output,) = writer.write_pass(self._passes[0])
        writer.add("LAC", output, note="the result")
        writer.add("RET").taken = True
        if not any(op.name == "LAR" for op in writer.ops):
            writer.ops = [op for op in writer.ops if op is not select]
        return with_merged_loads(writer.ops)


def _load_number(number: int, comment: str) -> Op:
    shift = max(0, math.ceil(math.log2(number + 1)) - 15)
    return Op("LALK", (number >> shift, shift), comment)
