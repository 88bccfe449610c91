"""`dsp25 run`: runs a program, with its ports tied to files."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

import click

from dsp25.assembly import load_program
from dsp25.commands.board_options import board_options
from dsp25.commands.printing import print_json, print_notices
from dsp25.commands.program_options import program_options
from dsp25.commands.run_options import port_options
from dsp25.diagnosis.warnings import run_warnings
from dsp25.outputs import refuse_clashes
from dsp25.places import Places, Region, whole_number
from dsp25.running.driving import Observer, drive, runaway_message, stop_notices
from dsp25.running.dump import dump_lines
from dsp25.running.profile import Profiler, profile_lines
from dsp25.running.progress import showing_progress
from dsp25.running.statistics import RunStatistics, as_json, counted, summary_lines
from dsp25.running.trace import Trace
from dsp25.running.waveform import recording_waveform
from dsp25.running.wiring import Ties, Wiring, wired
from simulator.board import Board
from simulator.errors import Dsp25Error
from simulator.machine import DEFAULT_CYCLE_LIMIT, Engine, Machine, Stop
from simulator.qformat import signed


class _LimitReached(Exception):
    """Unwinds the open output files, so that the existing ones are kept."""


@dataclass(frozen=True)
class _Views:
    """What to show of a run besides its summary."""

    trace: bool
    vcd: Path | None
    profiler: Profiler | None
    dumps: dict[str, Region]
    as_json: bool


@click.command("run")
@click.argument("program", type=click.Path(path_type=Path))
@port_options
@click.option(
    "--engine",
    type=click.Choice(get_args(Engine), case_sensitive=False),
    default="auto",
    show_default=True,
    help="jit translates to native code at once; auto does when that will pay.",
)
@click.option(
    "--max-cycles",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Fail if the run has not ended by then.  [default: {DEFAULT_CYCLE_LIMIT:,} cycles "
    "without taking input]",
)
@click.option(
    "--cycles",
    type=click.IntRange(min=1),
    metavar="N",
    help="End with success after N cycles, for a program that never ends.",
)
@click.option("--trace", is_flag=True, help="Print each instruction, and what it changed.")
@click.option("--profile", is_flag=True, help="Print cycles and overflows by line and by label.")
@click.option(
    "--dump",
    multiple=True,
    metavar="WHERE[,COUNT]",
    help="Print memory at the end, from a symbol or an address such as 300h.",
)
@click.option(
    "--vcd",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the ports and pins as a waveform.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@board_options
@program_options
def command(
    program: Path,
    ties: Ties,
    engine: Engine,
    max_cycles: int | None,
    cycles: int | None,
    trace: bool,
    profile: bool,
    dump: tuple[str, ...],
    vcd: Path | None,
    as_json: bool,
    board: Board,
    program_options: dict[str, Any],
) -> None:
    """Run PROGRAM, which is assembly source or an image, from reset.

    The run ends when a read finds the input used up, or at an IDLE or a branch to itself that
    nothing can interrupt. If it fails, existing output files stay as they were.
    """
    if cycles and max_cycles:
        raise click.UsageError("--cycles and --max-cycles both end the run. Give only one.")
    refuse_clashes([program, *ties.input_files], [*ties.output_files, vcd])
    machine = Machine(load_program(program, cpu=board.cpu, **program_options), board, engine)
    regions = {request: _region(Places(machine.image), request) for request in dump}
    views = _Views(trace, vcd, Profiler(machine) if profile else None, regions, as_json)
    failure = None
    stop: Stop = "cycle_limit"
    try:
        with _connected(machine, ties, views) as (wiring, observers):
            with _progress(machine, ties, views, wiring, cycles):
                stop = drive(machine, cycles or max_cycles, observers)
            if stop == "cycle_limit" and not cycles:
                raise _LimitReached
    except _LimitReached:
        failure = runaway_message(machine, max_cycles)
    except Dsp25Error:
        print_notices("warning", run_warnings(machine))  # a mistake often explains a crash
        raise
    hints = stop_notices(machine, stop)
    warnings = [*wiring.warnings, *run_warnings(machine), *hints]
    statistics = RunStatistics(**counted(machine, stop, warnings))
    print_notices("warning", statistics.warnings)
    if as_json:
        print_json(_json(machine, statistics, views) | ({"error": failure} if failure else {}))
    else:
        summary = summary_lines(statistics, board.cycles_per_second, wiring.clock_hz)
        for section in _sections(machine, views, [] if failure else summary):
            click.echo("\n".join(section), err=ties.writes_terminal)
    if failure:
        click.echo(failure, err=True)
        raise click.exceptions.Exit(1)


@contextmanager
def _connected(
    machine: Machine, ties: Ties, views: _Views
) -> Iterator[tuple[Wiring, Sequence[Observer]]]:
    last_text = b"\n"

    def emit(text: bytes) -> None:
        nonlocal last_text
        last_text = text
        click.echo(text, nl=False, err=views.as_json)

    def end_the_line() -> None:
        if not last_text.endswith(b"\n"):
            click.echo(err=True)

    observers: list[Observer] = []
    with ExitStack() as stack:
        if views.vcd:
            observers.append(stack.enter_context(recording_waveform(machine, views.vcd)))
        wiring = stack.enter_context(wired(machine, ties, emit))
        wiring.connect_outputs()
        stack.callback(end_the_line)
        if views.trace:
            aside = views.as_json or ties.writes_terminal
            trace = Trace(machine, Places(machine.image), lambda line: click.echo(line, err=aside))
            observers.append(stack.enter_context(closing(trace)))
        yield wiring, observers


def _progress(
    machine: Machine, ties: Ties, views: _Views, wiring: Wiring, cycles: int | None
) -> AbstractContextManager[None]:
    if views.trace or ties.reads_terminal or ties.writes_terminal:
        return nullcontext()
    if cycles or not wiring.input_length:
        return showing_progress(lambda: machine.cycles, cycles, "cycles")
    return showing_progress(
        lambda: machine.samples_in + machine.missed_samples, wiring.input_length, "samples"
    )


def _region(places: Places, request: str) -> Region:
    where, comma, count_text = request.partition(",")
    count = whole_number(count_text.strip()) if comma else None
    if comma and count is None:
        raise click.BadParameter(
            f"'{count_text}' is not a count of words, as in 300h,16.", param_hint="--dump"
        )
    return places.region(where, count)


def _json(machine: Machine, statistics: RunStatistics, views: _Views) -> dict[str, Any]:
    fields = as_json(statistics)
    if views.profiler:
        fields["profile"] = asdict(views.profiler.profile())
    if views.dumps:
        fields["dump"] = {
            request: {
                "space": region.space,
                "address": region.start,
                "words": [signed(word) for word in region.read(machine)],
            }
            for request, region in views.dumps.items()
        }
    return fields


def _sections(machine: Machine, views: _Views, summary: list[str]) -> Iterator[list[str]]:
    places = Places(machine.image)
    sections = [list(dump_lines(machine, places, region)) for region in views.dumps.values()]
    if views.profiler:
        samples = machine.samples_in or (machine.sample_periods and machine.samples_out)
        sections.insert(0, profile_lines(views.profiler.profile(), places, samples))
    for number, section in enumerate(filter(None, [*sections, summary])):
        yield ["", *section] if number or views.trace else section
