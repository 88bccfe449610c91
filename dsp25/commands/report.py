"""`dsp25 report`."""

import shutil
import sys
from pathlib import Path
from typing import Any, get_args

import click

from assembler.formats import is_program_name
from assembler.textfile import MissingFileError
from codegen.options import as_flags
from dsp25.commands.board_options import board_options
from dsp25.commands.compiler_options import Decibels, compiler_options
from dsp25.commands.design_options import DesignReading, design_reading_options
from dsp25.commands.printing import print_json, print_notices
from dsp25.commands.signal_options import SignalReading, signal_reading_options
from dsp25.designs import LoadedDesign, load_design
from dsp25.measure.stimulus import as_stimulus
from dsp25.outputs import refuse_clashes, write_files
from dsp25.render.drawing import PICTURE_FORMATS
from dsp25.reports.reporting import report, report_program
from dsp25.reports.result import Report
from dsp25.signals import signal_writer
from simulator.board import Board
from simulator.errors import Dsp25Error
from simulator.machine import Engine
from simulator.peripherals import Via

_FILE = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("design", type=_FILE, required=False)
@click.option(
    "-i",
    "--input",
    "source",
    metavar="SIGNAL",
    help="A file, or a built-in signal such as tone:1000.  [default: white noise, peak 1/4]",
)
@click.option("--detail", is_flag=True, help="Print every table, not only the short one.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--html", type=_FILE, metavar="FILE", help="Write one page, with plots.")
@click.option("--plots", type=_FILE, metavar="FOLDER", help="Write each plot as a file.")
@click.option(
    "--plot-format",
    type=click.Choice(PICTURE_FORMATS, case_sensitive=False),
    default="png",
    show_default=True,
)
@click.option("--worst-case", type=_FILE, metavar="FILE", help="Write the worst-case input signal.")
@click.option(
    "--require-snr",
    type=Decibels(allow_max=False),
    metavar="DB",
    help="Fail under this measured SNR, without changing the code.  [default: --min-snr]",
)
@click.option("--strict", is_flag=True, help="Also fail on overflow, a missed band or any problem.")
@click.option("--program", type=_FILE, metavar="FILE", help="Measure your own source or image.")
@click.option("--reference", type=_FILE, metavar="FILE", help="What --program should write.")
@click.option("--delay", type=int, metavar="N", help="Samples by which --program's output is late.")
@click.option("--gain", type=float, metavar="X", help="The gain that --program adds.")
@click.option(
    "--real-time",
    type=click.Choice(get_args(Via), case_sensitive=False),
    help="How input reaches a --program that waits for it.",
)
@compiler_options()
@design_reading_options
@signal_reading_options
@board_options
@click.option("--engine", type=click.Choice(get_args(Engine), case_sensitive=False), default="auto")
def command(
    design: Path | None,
    source: str | None,
    detail: bool,
    as_json: bool,
    html: Path | None,
    plots: Path | None,
    plot_format: str,
    worst_case: Path | None,
    require_snr: float | None,
    strict: bool,
    program: Path | None,
    options: dict[str, Any],
    design_reading: DesignReading,
    signal_reading: SignalReading,
    board: Board,
    engine: Engine,
    **about_program: Any,
) -> None:
    """Generate code for DESIGN, run it, and compare it with float64.

    With --program, measure your own code against DESIGN or against --reference. The exit status is
    1 if the measured SNR is under --min-snr, or the code is too slow for its sample rate.
    """
    about_program = {key: value for key, value in about_program.items() if value is not None}
    _check_usage(design, program, about_program, options, worst_case)
    inputs = [design, program, about_program.get("reference"), Path(source) if source else None]
    refuse_clashes(inputs, [html, worst_case])

    if not design and (design_reading["up"] or design_reading["down"]):
        raise click.UsageError("--up and --down go with DESIGN, not with --reference.")
    loaded = _load(design, design_reading) if design else None
    fs = loaded.design.fs if loaded else design_reading["fs"]
    stimulus = as_stimulus(source, fs, loaded.design if loaded else None, **signal_reading)
    common: dict[str, Any] = {"board": board, "engine": engine, "require_snr": require_snr}
    if program:
        common["require_snr"] = options.get("min_snr") if require_snr is None else require_snr
        result = report_program(program, stimulus, design=loaded, fs=fs, **about_program, **common)
    else:
        assert loaded
        result = report(loaded, stimulus, **options, **common)

    files: dict[Path, bytes | str] = {html: result.to_html()} if html else {}
    if plots:
        pictures = result.plots(plot_format)
        files |= {plots / f"{name}.{plot_format}": picture for name, picture in pictures.items()}
        refuse_clashes(inputs, [*files, worst_case])
        _make_folder(plots)
    _write(files, worst_case, result, fs or stimulus.rate, stimulus.channels)
    _print(result, as_json=as_json, detail=detail)
    if not result.passed or (strict and result.grade == "problems"):
        sys.exit(1)


def _check_usage(
    design: Path | None,
    program: Path | None,
    about_program: dict[str, Any],
    options: dict[str, Any],
    worst_case: Path | None,
) -> None:
    if program is None:
        if about_program:
            flag = next(iter(about_program)).replace("_", "-")
            raise click.UsageError(f"--{flag} is about your own code. Name it with --program.")
        if design is None:
            raise click.UsageError("Missing argument 'DESIGN'.")
        return
    if (design is None) == ("reference" not in about_program):
        raise click.UsageError("--program is measured against DESIGN or --reference. Give one.")
    unused = {key: value for key, value in options.items() if key != "min_snr" or value == "max"}
    if flags := as_flags(unused) or ["--worst-case"] * bool(worst_case):
        raise click.UsageError(f"{' '.join(flags)}: this is for generated code, not for --program.")


def _load(path: Path, reading: DesignReading) -> LoadedDesign:
    try:
        return load_design(path, **reading)
    except Dsp25Error as error:
        if isinstance(error, MissingFileError) or not is_program_name(path):
            raise
    raise Dsp25Error(
        f"{path}: this is a program, not a design. To measure it against the design that it "
        f"computes: dsp25 report DESIGN --program {path}"
    )


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Dsp25Error(f"{path}: cannot be a folder: {error.strerror}. Name another.") from None


def _write(
    files: dict[Path, bytes | str],
    worst_case: Path | None,
    result: Report,
    rate: float | None,
    channels: int,
) -> None:
    if worst_case is None:
        write_files(files)
        return
    if result.worst_case_input is None:
        raise Dsp25Error(
            "--worst-case is for filters whose response dies away. Try --input noise:peak=1."
        )
    with signal_writer(worst_case, rate=rate, channels=channels) as writer:
        writer.write(result.worst_case_input)
        write_files(files)


def _print(result: Report, *, as_json: bool, detail: bool) -> None:
    is_terminal = sys.stdout.isatty()
    if as_json:
        print_json(result.to_json())
        for finding in result.findings:
            if finding.severity != "note":
                print_notices(finding.severity, [f"{finding.text} {finding.advice}".strip()])
    else:
        width = min(shutil.get_terminal_size().columns, 110) if is_terminal else 100
        click.echo(result.to_text(detail=detail, colour=is_terminal, width=width))
