"""The rows of the source pane, and what each instruction costs."""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from assembler.textfile import decode, read_bytes
from dsp25.debugger.screen.moment import Moment
from simulator.board import Board
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.instructions import CycleClass, Kind
from simulator.memory import SPACE, memory_maps
from simulator.timing import NOT_TAKEN, Place, costs

TABLE_READERS = ("MAC", "MACD", "BLKP")  # their constant is an address in program memory
_LARGEST_SOURCE = 1 << 26
_WORDS_AHEAD = 128


class Row(NamedTuple):
    """A line of a file, or with no file an instruction to disassemble."""

    addresses: tuple[int, ...]  # a line in a macro has one for each expansion
    file: str = ""
    number: int = 0
    text: str = ""


def source_rows(image: Image) -> list[Row]:
    """Every file that holds code, whole. Of one that cannot be read, only its instructions."""
    files: dict[str, dict[int, list[int]]] = {}
    for address, line in sorted(image.lines.items()):
        files.setdefault(line.file, {}).setdefault(line.number, []).append(address)
    rows: list[Row] = []
    for file, code in files.items():
        texts = dict(enumerate(_lines_of(file), 1))
        for number, addresses in code.items():
            if len(addresses) == 1 or number not in texts:
                texts[number] = image.lines[addresses[0]].text
        if rows:
            rows += [Row((), file), Row((), file, text=f"; ───── {Path(file).name} ─────")]
        rows += [Row(tuple(code.get(n, ())), file, n, texts[n]) for n in sorted(texts)]
    return rows


def _lines_of(file: str) -> list[str]:
    try:
        if Path(file).is_file():  # a pipe cannot be read twice
            return decode(read_bytes(Path(file), _LARGEST_SOURCE)).rstrip("\n").split("\n")
    except (Dsp25Error, OSError):
        pass
    return []


def disassembly_rows(image: Image, moment: Moment, start: int) -> list[Row]:
    """The loaded words and those from `start` on, cut so that an instruction begins there."""
    ahead = () if start in image.program else range(start, min(start + _WORDS_AHEAD, SPACE))

    def starts() -> Iterator[int]:
        operand_at = None
        for address in sorted({*image.program, *ahead}):
            if address != operand_at or address == start:
                op = moment.instruction(address)
                operand_at = address + 1 if op and op.instruction.words == 2 else None
                yield address

    return [Row((address,)) for address in starts()]


def cycles_text(address: int, moment: Moment, board: Board, starts: Container[int]) -> str:
    """What an instruction took when last stepped. Until then `~` marks a cost that can vary.

    `starts` are where instructions begin, so that an operand word is not taken for a repeat.
    """
    if address in moment.took:
        return str(moment.took[address])
    op = moment.instruction(address)
    if op is None:
        return ""
    kind = op.instruction
    previous = moment.instruction(address - 1) if address - 1 in starts else None
    repeater = previous.instruction.name if previous and kind.repeatable else ""
    passes = previous.k + 1 if previous and repeater == "RPTK" else 1
    table = costs(board, kind.cycle_class, moment.memory_map.program_place(address))
    has_data = any(operand.kind is Kind.MEMORY for operand in kind.operands)
    possible = {cost for by_other in table[: 1 + has_data] for cost in by_other}
    other = NOT_TAKEN
    if kind.name in TABLE_READERS or kind.cycle_class is CycleClass.BRANCH:
        # A table at B0's program address is there to be read after CNFP.
        other = memory_maps(moment.cpu, board.rom)[-1].program_place(op.k)
    fixed, per_pass = table[Place.RAM][other]
    if kind.name in ("B", "CALL"):
        possible = {(fixed, per_pass)}
    varies = repeater == "RPT" or len({a + b * passes for a, b in possible}) > 1
    return f"{'~' if varies else ''}{fixed + per_pass * passes}"
