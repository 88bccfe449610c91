"""`dsp25 debug`: steps through a program, at a terminal or from a script on standard input."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from assembler.textfile import decode
from dsp25.assembly import load_program
from dsp25.commands.board_options import board_options
from dsp25.commands.printing import print_notices
from dsp25.commands.program_options import program_options
from dsp25.commands.run_options import port_options
from dsp25.debugger.completion import completions
from dsp25.debugger.monitor import REPEATED_BY_ENTER, Monitor
from dsp25.outputs import refuse_clashes
from dsp25.running.wiring import CONSOLE, Ties, wired
from simulator.board import Board
from simulator.errors import Dsp25Error
from simulator.machine import Machine

_PROMPT = "(dsp25) "


@click.command("debug")
@click.argument("program", type=click.Path(path_type=Path))
@click.option("--line-mode", is_flag=True, help="Use a plain prompt, not the full-screen view.")
@port_options
@board_options
@program_options
def command(
    program: Path, line_mode: bool, ties: Ties, board: Board, program_options: dict[str, Any]
) -> None:
    """Step through PROGRAM, forwards or backwards. Type 'help' for the commands.

    At a terminal this opens a full-screen view. Commands piped to standard input run as a script,
    which stops at its first error. Output files are written when the session ends.
    """
    if board.console and ties.inputs.get(board.console.port) == CONSOLE:
        inputs = {port: name for port, name in ties.inputs.items() if port != board.console.port}
        ties = replace(ties, inputs=inputs)
    if ties.reads_terminal:
        raise click.UsageError("Standard input carries the commands. Feed the ports from files.")
    refuse_clashes([program, *ties.input_files], ties.output_files)
    machine = Machine(load_program(program, cpu=board.cpu, **program_options), board)
    print_notices("warning", machine.image.warnings)
    with wired(machine, ties, lambda text: click.echo(text, nl=False)) as wiring:
        monitor = Monitor(machine, click.echo)
        if not sys.stdin.isatty():
            _follow_script(monitor)
        elif line_mode or not _has_screen():
            _converse(monitor)
        else:
            from dsp25.debugger.screen.app import DebuggerApp

            text_ports = {port for port, name in ties.outputs.items() if name == CONSOLE}
            DebuggerApp(monitor, program.name, text_ports).run_to_end()
        for port, sink in wiring.sinks.items():
            sink(monitor.timeline.recording.written[port])
    print_notices("warning", wiring.warnings)


def _has_screen() -> bool:
    """The view is drawn on standard error, and redirecting either stream asks for a transcript."""
    return sys.stdout.isatty() and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _edit_lines(monitor: Monitor) -> None:
    """Give input() its history, editing and completion, where Python has readline."""
    with suppress(ImportError):
        import readline

        def complete(_word: str, index: int) -> str | None:
            found = completions(monitor, readline.get_line_buffer()[: readline.get_endidx()])
            return found[index] if index < len(found) else None

        readline.set_completer_delims(" ")
        readline.set_completer(complete)
        is_libedit = "libedit" in (readline.__doc__ or "")
        readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")


def _converse(monitor: Monitor) -> None:
    _edit_lines(monitor)
    monitor.show_position()
    click.echo("Type 'help' for the commands.")
    repeated = ""
    while not monitor.finished:
        try:
            line = input(_PROMPT).strip() or repeated
            with _catching_ctrl_c(monitor):
                repeated = line if monitor.execute(line) in REPEATED_BY_ENTER else ""
        except Dsp25Error as error:
            click.echo(str(error), err=True)
        except KeyboardInterrupt:
            click.echo()
        except EOFError:
            click.echo()
            return


def _follow_script(monitor: Monitor) -> None:
    monitor.show_position()
    for number, line in enumerate(_script_lines(), 1):
        if line.strip():
            click.echo(_PROMPT + line.strip())
        try:
            monitor.execute(line)
        except Dsp25Error as error:
            raise Dsp25Error(f"standard input:{number}: {error}") from None
        if monitor.finished:
            return


def _script_lines() -> Iterator[str]:
    """Each line as it arrives, so that another program can hold a dialogue through pipes."""
    for content in iter(sys.stdin.buffer.readline, b""):
        if b"\0" in content:  # UTF-16, whose lines cannot be split as bytes
            content += sys.stdin.buffer.read()
        yield from decode(content).splitlines()


@contextmanager
def _catching_ctrl_c(monitor: Monitor) -> Iterator[None]:
    """Turn Ctrl-C into a flag, so that it never lands in the middle of an instruction."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, lambda *_: setattr(monitor, "interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
