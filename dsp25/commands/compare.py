"""`dsp25 compare`."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from dsp25.commands.board_options import board_options
from dsp25.commands.compiler_options import BITS, PRECISION, STRUCTURE, compiler_options
from dsp25.commands.design_options import DesignReading, design_reading_options
from dsp25.commands.printing import print_json, print_notices
from dsp25.commands.signal_options import SignalReading, signal_reading_options
from dsp25.designs import load_design
from dsp25.measure.stimulus import as_stimulus
from dsp25.outputs import refuse_clashes, write_files
from dsp25.render.drawing import picture_format
from dsp25.reports.comparison import compare
from simulator.board import Board
from simulator.errors import Dsp25Error

_FILE = click.Path(path_type=Path, readable=False)
_VARIED = ("--structure", "--precision")


def _list_option(flag: str, name: str, kind: Any, text: str) -> Callable[[Any], Any]:
    """An option that may be repeated, and that takes a list with commas."""

    def split(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> list[Any]:
        items = [item.strip() for listed in given for item in listed.split(",")]
        return [kind.convert(item, param, ctx) for item in items if item]

    return click.option(flag, name, multiple=True, callback=split, metavar="LIST", help=text)


@click.command()
@click.argument("design", type=_FILE)
@click.option("-i", "--input", "source", metavar="SIGNAL", help="As for report.")
@_list_option("--structure", "structures", STRUCTURE, "Such as df1,df2.  [default: all that apply]")
@_list_option("--precision", "precisions", PRECISION, "[default: single,double]")
@_list_option(
    "--bits", "word_lengths", BITS, "Lengths of coefficient and data words, such as 8,16."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--csv", type=_FILE, metavar="FILE", help="Write the table as CSV.")
@click.option("--plot", type=_FILE, metavar="FILE", help="Plot SNR against cycles: .png or .svg.")
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 61),
    metavar="N",
    help="Processes.  [default: every core]",
)
@compiler_options(lambda option: option.role == "layout" or option.flag in _VARIED)
@design_reading_options
@signal_reading_options
@board_options
def command(
    design: Path,
    source: str | None,
    as_json: bool,
    csv: Path | None,
    plot: Path | None,
    jobs: int | None,
    options: dict[str, Any],
    design_reading: DesignReading,
    signal_reading: SignalReading,
    board: Board,
    **varied: Any,
) -> None:
    """Generate DESIGN in each structure, precision and word length, and measure them all."""
    refuse_clashes([design, Path(source) if source else None], [csv, plot])
    plot_format = picture_format(plot) if plot else ""
    loaded = load_design(design, **design_reading)
    stimulus = as_stimulus(source, loaded.design.fs, loaded.design, **signal_reading)
    with _workers(jobs or _cores()) as executor, _progress_bar() as progress:
        result = compare(
            loaded, stimulus, board=board, executor=executor, progress=progress, **varied, **options
        )

    files: dict[Path, bytes | str] = {csv: result.to_csv()} if csv else {}
    write_files(files | ({plot: result.plot(plot_format)} if plot else {}))
    print_notices("note", loaded.notes)
    print_notices("warning", result.warnings)
    if as_json:
        print_json(result.to_json())
    else:
        click.echo(result)


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 61)  # the most that Windows allows


@contextmanager
def _workers(count: int) -> Iterator[Executor | None]:
    if count == 1:
        yield None
        return
    # Not forked: the progress bar has a thread. Ctrl-C is for this process to handle.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(
        count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        try:
            yield pool
        except BrokenExecutor:
            raise Dsp25Error("A worker ended early, perhaps out of memory. Try --jobs 1.") from None


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Measuring", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
