"""`dsp25 budget`."""

import sys
from pathlib import Path
from typing import Any

import click

from dsp25.commands.board_options import PositiveNumber, board_options
from dsp25.commands.compiler_options import compiler_options
from dsp25.commands.design_options import DesignReading, design_reading_options
from dsp25.commands.printing import print_json
from dsp25.designs import load_design
from dsp25.reports.budget import MAX_FIR_ORDER, budget
from simulator.board import Board


@click.command()
@click.argument("design", type=click.Path(path_type=Path, readable=False), required=False)
@click.option(
    "--order",
    type=click.IntRange(0, MAX_FIR_ORDER),
    metavar="N",
    help="Cost an FIR filter of this order.",
)
@click.option(
    "--taps",
    type=click.IntRange(1, MAX_FIR_ORDER + 1),
    metavar="N",
    help="The same as --order N-1.",
)
@click.option(
    "--cycles", type=PositiveNumber(), metavar="N", help="Cost code of N cycles a sample."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@design_reading_options
@board_options
@compiler_options(lambda option: option.key in ("name", "data_address"))
def command(
    design: Path | None,
    order: int | None,
    taps: int | None,
    cycles: float | None,
    as_json: bool,
    design_reading: DesignReading,
    board: Board,
    options: dict[str, Any],
) -> None:
    """Show the load, spare cycles and highest rate, and the longest FIR filter that fits at --fs.

    The exit status is 1 if DESIGN, or the filter or cycle count given, does not fit.
    """
    asked = sum(workload is not None for workload in (design, order, taps, cycles))
    if asked > 1:
        raise click.UsageError("Give only one of DESIGN, --order, --taps and --cycles.")
    if not (asked or design_reading["fs"]):
        raise click.UsageError("Give --fs, or one of DESIGN, --order, --taps and --cycles.")
    if not design and (design_reading["up"] or design_reading["down"]):
        raise click.UsageError("--up and --down go with DESIGN.")
    result = budget(
        load_design(design, **design_reading) if design else None,
        fs=design_reading["fs"],
        fir_order=order if taps is None else taps - 1,
        cycles=cycles,
        board=board,
        **options,
    )
    if as_json:
        print_json(result.to_json())
    else:
        click.echo(result)
    if not result.fits:
        sys.exit(1)
