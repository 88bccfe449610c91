"""`dsp25 cycles`: the cycle table, beside what a chip measured."""

import sys

import click

from dsp25.commands.board_options import board_options
from dsp25.commands.printing import print_json, print_notices
from dsp25.commands.signal_options import SignalReading, signal_reading_options
from dsp25.cycle_check import Probe, better_board, differences, probes, probes_of
from dsp25.render.document import CYCLES_UNVERIFIED, Table
from dsp25.render.terminal import laid_out, tabulated
from dsp25.signals import load_signal
from simulator.board import Board
from simulator.timing import Place

_PLACES = {Place.RAM: "on chip", Place.EXTERNAL: "external", Place.ROM: "ROM", None: None}
_HEADINGS = {
    "row": "Row",
    "instruction": "Instruction",
    "passes": "Passes",
    "code": "Code",
    "operand": "Operand",
    "other": "Table or target",
    "expected": "Expected",
    "measured": "Measured",
    "difference": "Off by",
}


@click.command()
@click.argument("capture", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@signal_reading_options
@board_options
def command(
    capture: str | None, as_json: bool, signal_reading: SignalReading, board: Board
) -> None:
    """Compare the counts that cycle_check.asm wrote on a chip with the cycle table, row by row.

    CAPTURE holds them as text or as raw words. Without it, list what the table expects. The exit
    status is 1 if a row differs. Get the program with: dsp25 examples --copy . cycle_check
    """
    if capture is None:
        expected = [_fields(n, row, board) for n, row in enumerate(probes(rom=board.rom), 1)]
        _print(expected, {}, CYCLES_UNVERIFIED, as_json)
        return
    signal = load_signal(capture, **signal_reading)
    counts = [int(word) & 0xFFFF for word in signal.words]
    rows = probes_of(counts, capture)
    fields = [
        _fields(number, row, board) | {"measured": count, "difference": count - row.expected(board)}
        for number, (row, count) in enumerate(zip(rows, counts, strict=True), 1)
    ]
    wrong = differences(rows, counts, board)
    summary = f"{len(rows) - wrong} of {len(rows)} rows agree with the table."
    _print(fields, {"agree": len(rows) - wrong, "differ": wrong}, summary, as_json)
    if better := better_board(rows, counts, board):
        hint = (
            f"with --program-wait {better.program_wait} --data-wait {better.data_wait} --io-wait "
            f"{better.io_wait}, {len(rows) - differences(rows, counts, better)} rows agree."
        )
        print_notices("note", [hint])
    if wrong:
        print_notices("warning", signal.warnings)
        sys.exit(1)


def _fields(number: int, row: Probe, board: Board) -> dict[str, object]:
    return {
        "row": number,
        "class": row.cycle_class.name,
        "instruction": row.mnemonic,
        "passes": row.passes,
        "code": _PLACES[row.code],
        "operand": _PLACES[row.data],
        "other": _PLACES[row.other],
        "expected": row.expected(board),
    }


def _print(
    rows: list[dict[str, object]], totals: dict[str, int], summary: str, as_json: bool
) -> None:
    if as_json:
        print_json({"rows": rows, **totals})
        return
    keys = [key for key in _HEADINGS if key in rows[0]]
    cells = [[_cell(key, row[key]) for key in keys] for row in rows]
    click.echo(laid_out([tabulated(Table([_HEADINGS[key] for key in keys], cells)), summary]))


def _cell(key: str, value: object) -> str:
    if key == "difference":
        return f"{value:+}" if value else ""
    return "" if value is None else str(value)
