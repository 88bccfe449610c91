"""The listing and the symbol map."""

from collections.abc import Iterator

from assembler.assemble import Assembly
from assembler.diagnostics import printable
from assembler.flow import MEMORY_INDEX, repeat_before
from assembler.sections import EXTERNAL_DATA
from assembler.syntax import Statement
from simulator.board import DEFAULT_BOARD
from simulator.instructions import INSTRUCTIONS, CycleClass
from simulator.memory import memory_maps
from simulator.timing import Place, cycles

_HEADER = """\
; Cycles are for external memory with no wait states, from a table that has not been checked on a
; chip. An operand whose address is not known counts as on chip. 2/3 is a branch not taken/taken,
; and n is a repeat count read from memory. D marks data memory and + a line from a macro.

  Addr  Words      Cycles   Line  Source"""
_WORDS_IN_A_ROW = 2
_WITH_SECOND_ADDRESS = (CycleClass.MAC, CycleClass.BLKP, CycleClass.BRANCH)


def listing(assembly: Assembly) -> str:
    timer = _Timer(assembly)
    rows = [_HEADER]
    file = None
    for statement in assembly.statements:
        line = statement.line
        is_expanded = bool(line.caller and line.caller.macro)
        if line.file != file and not is_expanded:
            file = line.file
            rows.append(f"{'':34}; file {printable(file)}")
        is_timed = assembly.code.get(statement.address) is statement
        first, *more = _word_columns(statement)
        number = f"{line.number}{'+' if is_expanded else ' '}"
        timing = timer.describe(statement) if is_timed else ""
        text = printable(line.text).expandtabs()
        rows += [f"{first:17} {timing:>7} {number:>7} {text}".rstrip(), *more]
    return "\n".join(rows) + "\n"


def _word_columns(statement: Statement) -> Iterator[str]:
    block, words = statement.block, statement.words
    mark = "D" if block and block.space == "data" else " "
    if not words:
        has_address = statement.label and statement.name not in (".set", ".equ", ".macro", "$MACRO")
        yield f"{mark} {statement.address:04X}" if has_address or statement.name == ".bss" else ""
        return
    shown = 1 if statement.name in (".space", ".bes", ".align") else len(words)
    for index in range(0, shown, _WORDS_IN_A_ROW):
        digits = " ".join(f"{word:04X}" for word in words[index : index + _WORDS_IN_A_ROW])
        yield f"{mark} {statement.address + index:04X}  {digits}"


def repeat_formula(fixed: int, each: int) -> str:
    return f"{f'{fixed}+' if fixed else ''}{each if each > 1 else ''}n"


class _Timer:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        cpu = assembly.image.cpu
        maps_ram = cpu == "c26" or any(each.name == "CNFP" for each in assembly.code.values())
        self._program_ram = memory_maps(cpu, False)[0].window_start if maps_ram else None
        self._external_data = EXTERNAL_DATA[cpu]

    def describe(self, statement: Statement) -> str:
        instruction, address = INSTRUCTIONS[statement.name], statement.address
        kind = instruction.cycle_class
        known = self._assembly.known[address]
        has_operand = statement.name in MEMORY_INDEX
        data = self._data_place(known.data_address(statement) if has_operand else None)
        other = None
        if kind in _WITH_SECOND_ADDRESS:
            other = self._program_place(statement.words[1])
        elif kind is CycleClass.BLKD:
            other = self._data_place(statement.words[1])

        def cost(passes: int, other: Place | None = other) -> int:
            code = self._program_place(address)
            return cycles(DEFAULT_BOARD, kind, code=code, data=data, other=other, passes=passes)

        if kind is CycleClass.BRANCH and statement.name not in ("B", "CALL"):
            return f"{cost(1, None)}/{cost(1)}"
        repeat = repeat_before(self._assembly.code, address)
        if not repeat or not instruction.repeatable:
            return f"{cost(1)}{'+' if kind is CycleClass.IDLE else ''}"
        if repeat.name == "RPTK":
            return str(cost((repeat.words[0] & 0xFF) + 1))
        return repeat_formula(cost(0), cost(1) - cost(0))

    def _program_place(self, address: int) -> Place:
        on_chip = self._program_ram is not None and address >= self._program_ram
        return Place.RAM if on_chip else Place.EXTERNAL

    def _data_place(self, address: int | None) -> Place:
        return Place.EXTERNAL if (address or 0) >= self._external_data else Place.RAM


def symbol_map(assembly: Assembly) -> str:
    image = assembly.image
    rows = [f"Entry point {image.entry:04X} on the {image.cpu.upper()}", ""]
    rows.append("Space     Start  Words  Section")
    blocks = [block for block in assembly.blocks if block.size]
    for block in sorted(blocks, key=lambda block: (block.space != "program", block.load_address)):
        note = (
            f" (runs at {block.run_address:04X})" if block.run_address != block.load_address else ""
        )
        rows.append(
            f"{block.space:9} {block.load_address:04X}  {block.size:6}  {block.section}{note}"
        )
    rows += ["", "Space     Value  Words  Symbol"]
    for space in ("program", "data", "constant"):
        found = sorted(
            (symbol.value, name, symbol.size)
            for name, symbol in image.symbols.items()
            if symbol.space == space
        )
        for value, name, size in found:
            digits = f"{value & 0xFFFF:04X}" if -0x8000 <= value < 0 else f"{value:04X}"
            rows.append(
                f"{space:9} {digits}  {size if space == 'data' else '':6}  {printable(name)}"
            )
    return "\n".join(rows) + "\n"
