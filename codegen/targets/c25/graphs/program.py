"""Wraps the passes as a polled program, a routine or an interrupt handler, and counts the cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby

from codegen.ir.fixed import FixedGraph
from codegen.ir.graph import INPUT
from codegen.request import Request
from codegen.targets.c25.graphs.layout import ON_CHIP_END, Block, Layout
from codegen.targets.c25.graphs.lines import LONG_LINE, plan_lines
from codegen.targets.c25.graphs.passes import is_polyphase, passes
from codegen.targets.c25.graphs.sums import MOST_PASSES, SumWriter, Table
from codegen.targets.c25.ops import (
    Address,
    Cell,
    Constant,
    Indirect,
    Op,
    final_modes,
    setter,
    with_merged_loads,
    with_modes,
)
from codegen.targets.c25.wrappers import TAKEN_NAMES, interrupt_handler, rate_changer
from simulator.errors import Dsp25Error
from simulator.instructions import INSTRUCTIONS, CycleClass
from simulator.timing import Place, cycles

CODE_START = 0x20  # after the vectors
B0_AS_DATA, B1, B0_AS_PROGRAM = 0x200, 0x300, 0xFF00


@dataclass(frozen=True)
class Memory:
    program_words: int
    on_chip_words: int
    external_words: int


class Program:
    """A fixed-point graph as instructions with addresses."""

    def __init__(self, graph: FixedGraph, request: Request, *, tables_in_b0: bool = False) -> None:
        self.graph, self.request, self.tables_in_b0 = graph, request, tables_in_b0
        changes_rate = graph.up * graph.down > 1
        if changes_rate and request.output != "program":
            raise Dsp25Error(
                f"A filter that changes the sample rate cannot be emitted as a {request.output}, "
                "which gives one output for each input. Use --emit program."
            )
        self.is_called = request.output != "program" or (changes_rate and not is_polyphase(graph))
        if self.is_called and request.name.lower() in TAKEN_NAMES:
            raise Dsp25Error(f"--name {request.name} is already a symbol in the code. Use another.")
        self.prefix = f"{request.name}_" if self.is_called else ""
        self.images: list[list[Block]] = []
        self._passes = passes(graph)
        start = B1 if tables_in_b0 else request.data_address
        self.lines = plan_lines(self._passes, ON_CHIP_END - start)
        self._writer = SumWriter(graph, self.lines, self.prefix)
        self.tables: list[Table] = self._writer.tables
        self._preset: list[Op] = []
        body = self._routine_body() if self.is_called else self._loop_body()
        self.layout = Layout(self.lines, body + self._preset, start)
        # A loop starts in the modes that it ends in. A routine can assume nothing.
        modes = {} if self.is_called else final_modes(body)
        self.body = with_modes(body, modes)
        self.setup = self._setup(modes)
        self.driver: list[Op] = []
        if request.output == "interrupt":
            self.driver = interrupt_handler(request.name)
        elif self.is_called and changes_rate:
            self.driver = rate_changer(request.name, graph.up, graph.down)

    def _loop_body(self) -> list[Op]:
        writer = self._writer
        for index, current in enumerate(self._passes):
            read = writer.add("IN", Cell(current.input), 0, note="next sample, from port 0")
            if len(self._passes) > 1:
                read.heading = f"Input {index + 1} of {len(self._passes)}"
            for output in writer.write_pass(current):
                writer.add("OUT", output, 1, note="result, to port 1")
        writer.add("B", "loop").taken = True
        writer.ops[0].label = "loop"
        first = self._passes[0].parts[0]
        if not first.begins:
            # The first output is due at the first input, so its sum must already have begun.
            self._preset.append(_load_number(first.node.offset, "the first sum, so far"))
        return self._with_branch_rewinding(with_merged_loads(writer.ops))

    def _with_branch_rewinding(self, ops: list[Op]) -> list[Op]:
        """When one pointer walks one line, the closing branch can take it back for nothing."""
        loads = [op for op in ops if op.name in ("LAR", "LRLK")]
        if len(loads) != 1 or loads[0].heading:
            return ops
        constant = loads[0].operands[1]
        assert isinstance(constant, Constant) and isinstance(constant.value, Cell)
        walked = sum(op.passes for op in ops if any(isinstance(o, Indirect) for o in op.operands))
        self._preset += [
            Op("LRLK", ("AR1", Address(constant.value)), loads[0].comment),
            Op("LRLK", ("AR0", walked), "how far it walks for each sample"),
        ]
        ops[-1].operands, ops[-1].comment = ("loop", "*0+"), "and take the pointer back"
        return [op for op in ops if op is not loads[0]]

    def _routine_body(self) -> list[Op]:
        writer = self._writer
        writer.add("SSXM").label = self.request.name
        select = writer.add("LARP", "AR1")
        writer.add("SACL", Cell(INPUT), note="the new sample")
        (output,) = writer.write_pass(self._passes[0])
        writer.add("LAC", output, note="the result")
        writer.add("RET").taken = True
        if not any(op.name == "LAR" for op in writer.ops):
            writer.ops = [op for op in writer.ops if op is not select]
        return with_merged_loads(writer.ops)

    def _setup(self, modes: dict[str, int]) -> list[Op]:
        """Code that assumes nothing of what RAM holds."""
        label = f"{self.prefix}init" if self.is_called else "start"
        ops = [Op("LARP", ("AR1",), label=label, heading="Clear the state and load the constants")]
        blocks = sorted(self.layout.blocks.values(), key=lambda block: block.address)
        for (is_long, _), group in groupby(blocks, lambda b: (b.size > LONG_LINE, b.on_chip)):
            region = list(group)
            ops.append(Op("LRLK", ("AR1", Address(Cell(region[0].name)))))
            size = sum(block.size for block in region)
            if is_long:
                ops += [Op("ZAC"), *_repeated(size, "SACL")]
            else:
                self.images.append(region)
                ops += _repeated(size, "BLKP", f"{self.prefix}image{len(self.images)}")
        if self.is_called:
            return [*ops, Op("RET")]
        if self.tables_in_b0:
            ops.append(Op("LRLK", ("AR1", B0_AS_DATA), "copy the coefficients into B0"))
            ops += _repeated(self.table_words, "BLKP", "coefficients")
            ops.append(Op("CNFP", (), "as program memory, B0 has no wait states"))
        ops.append(Op("SSXM", (), "words are signed"))
        ops += [setter(mode, value) for mode, value in sorted(modes.items())]
        return ops + self._preset

    @property
    def table_words(self) -> int:
        return sum(len(table.values) for table in self.tables)

    @property
    def memory(self) -> Memory:
        code = sum(
            INSTRUCTIONS[op.name].words + (op.passes > 1)
            for op in self.setup + self.body + self.driver
        )
        data = self.table_words + sum(block.size for image in self.images for block in image)
        vectors = 0 if self.request.output == "routine" else CODE_START
        blocks = self.layout.blocks.values()
        return Memory(
            vectors + code + data,
            sum(block.size for block in blocks if block.on_chip)
            + self.table_words * self.tables_in_b0,
            sum(block.size for block in blocks if not block.on_chip),
        )

    def _cycles(self, op: Op) -> int:
        board = self.request.board
        code = Place.ROM if board.rom else Place.EXTERNAL
        cycle_class = INSTRUCTIONS[op.name].cycle_class
        data, other = Place.RAM, code if op.taken else None
        for operand in op.operands:
            if isinstance(operand, Cell | Indirect):
                data = self._place(operand if isinstance(operand, Cell) else operand.cell)
            elif isinstance(operand, Address) and cycle_class == CycleClass.BLKD:
                other = self._place(operand.cell)
        if cycle_class == CycleClass.MAC:
            other = Place.RAM if self.tables_in_b0 else code
        cost = cycles(board, cycle_class, code=code, data=data, other=other, passes=op.passes)
        if op.passes > 1:
            cost += cycles(board, CycleClass.NO_DATA, code=code)
        return cost * op.times

    def _place(self, cell: Cell) -> Place:
        # The C26 has more RAM on chip. The code does not rely on it, but runs faster there.
        end = 2 * ON_CHIP_END if self.request.board.cpu == "c26" else ON_CHIP_END
        return Place.RAM if self.layout.address(cell) < end else Place.EXTERNAL

    @property
    def cycles_by_node(self) -> dict[str | None, int]:
        totals: dict[str | None, int] = {}
        for op in self.body:
            totals[op.node] = totals.get(op.node, 0) + self._cycles(op)
        return totals

    @property
    def cycles_per_sample(self) -> int:
        """The most cycles from one input to the next; for a routine, from CALL to return."""
        costs = [self._cycles(op) for op in self.body]
        if self.is_called:
            calls = self.driver or [Op("CALL", taken=True)]
            return sum(costs) * self.graph.up + sum(map(self._cycles, calls))
        starts = [index for index, op in enumerate(self.body) if op.name == "IN"]
        ends = [*starts[1:], starts[0] + len(costs)]
        twice = costs * 2
        return max(sum(twice[start:end]) for start, end in zip(starts, ends, strict=True))


def lower(graph: FixedGraph, request: Request) -> Program:
    program = Program(graph, request)
    board = request.board
    slow_tables = board.program_wait and not board.rom and board.cpu != "c26"
    owns_b0 = not program.is_called and request.data_address == B0_AS_DATA
    if slow_tables and owns_b0 and program.tables:
        in_b0 = Program(graph, request, tables_in_b0=True)
        fits = in_b0.table_words <= B1 - B0_AS_DATA
        if fits and in_b0.cycles_per_sample < program.cycles_per_sample:
            return in_b0
    return program


def _repeated(count: int, name: str, table: str = "") -> list[Op]:
    """An instruction run over `count` words from AR1 upwards."""
    ops = []
    for start in range(0, count, MOST_PASSES):
        source = [table + (f"+{start}" if start else "")] if table else []
        ops.append(Op(name, (*source, "*+"), passes=min(MOST_PASSES, count - start)))
    return ops


def _load_number(number: int, comment: str) -> Op:
    shift = max(0, math.ceil(math.log2(number + 1)) - 15)
    return Op("LALK", (number >> shift, shift), comment)
