"""The program times the simulator with its timer; the command reads the table directly."""

import json
from pathlib import Path

import pytest

from dsp25.cycle_check import probes
from simulator.timing import _ROWS
from tests.programs.harness import FOLDER

WAITS = ("--program-wait", "1", "--data-wait", "3", "--io-wait", "7")


def capture(cli, name, *options):
    ports = ("--output", name, "--in-port", "2=silence", "--out-port", "2=spare.txt")
    result = cli("run", str(FOLDER / "cycle_check.asm"), *ports, *options)
    assert (result.exit_code, "warning" in result.stderr) == (0, False), result.output


@pytest.mark.parametrize(
    ("name", "board", "build"),
    [
        ("counts.txt", (), ("--random-state", "1")),
        ("counts.raw", WAITS, ("-D", "XDATA=8000h")),
        ("counts.csv", (*WAITS, "--rom"), ("-D", "ROM=1")),
    ],
)
def test_a_simulated_capture_agrees(cli, name, board, build):
    capture(cli, name, *board, *build)
    result = cli("cycles", name, *board, "--json")
    rows = json.loads(result.stdout)["rows"]
    assert [row for row in rows if row["measured"] != row["expected"]] == []
    assert (result.exit_code, len(rows)) == (0, 249 if "--rom" in board else 138)


def test_every_row_of_the_table_is_timed_from_every_memory():
    timed = {
        (each.cycle_class.name, "-" if each.other is None else each.other.name, each.code)
        for rom in (False, True)
        for each in probes(rom=rom)
    }
    missing = {(*row, code) for row in _ROWS for code in range(3)} - timed
    # The vectors are in ROM or external, and external only if there is no ROM.
    assert missing == {("IDLE", "EXTERNAL", 2), *(("IDLE", "RAM", code) for code in range(3))}


def test_the_list_has_the_worked_figure(cli):
    """RPTK and an N-tap MAC take N + 4 cycles from external memory, and N + 3 from B0."""
    wanted = {"instruction": "MAC", "passes": 8, "operand": "on chip", "other": "on chip"}
    rows = json.loads(cli("cycles", "--json").stdout)["rows"]
    found = {row["code"]: row["expected"] for row in rows if wanted.items() <= row.items()}
    assert found == {"on chip": 11, "external": 12}


def test_a_row_that_differs_is_shown(cli):
    capture(cli, "counts.txt")
    counts = Path("counts.txt").read_text().split()
    Path("counts.txt").write_text("\r\n".join([*counts[:2], "0x0005", *counts[3:]]))
    result = cli("cycles", "counts.txt")
    (marked,) = (line.split() for line in result.stdout.splitlines() if "+" in line)
    assert (marked[:2], marked[-3:], result.exit_code) == (["3", "LALK"], ["2", "5", "+3"], 1)
    assert "137 of 138" in result.stdout


def test_wait_states_that_were_not_given_are_named(cli):
    capture(cli, "counts.txt", *WAITS)
    assert f"{' '.join(WAITS)}, 138 rows agree" in cli("cycles", "counts.txt").stderr


def test_a_capture_that_lost_a_count_is_refused(cli):
    Path("counts.txt").write_text("2\n" * 137)
    result = cli("cycles", "counts.txt")
    assert (result.exit_code, "has 137 counts" in result.stderr) == (1, True)
