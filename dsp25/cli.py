"""The `dsp25` command. A subcommand's module is imported only when it runs, for a quick start."""

import errno
import gc
import importlib
import io
import mmap
import os
import signal
import sys
import threading
from typing import Any

import click

from dsp25 import shadowing
from dsp25.commands.printing import print_json

if _hidden := shadowing.hidden_package(shadowing.ALWAYS_NEEDED):
    sys.exit(_hidden)

from simulator.errors import Dsp25Error, did_you_mean

_COMMANDS = {
    "report": "Generate, run and measure a design against float64.",
    "gen": "Compile a filter or transform design to assembly.",
    "design": "Design a filter from a specification, or convert coefficients.",
    "compare": "Set structures, precisions and word lengths side by side.",
    "budget": "Work out what fits in real time at a sample rate.",
    "asm": "Assemble source files into an image.",
    "disasm": "Print source that assembles to the same image.",
    "run": "Run a program on the simulator.",
    "debug": "Step through a program, forwards or backwards.",
    "cycles": "Compare a chip's timings with the cycle table.",
    "examples": "List the shipped programs and designs, or copy them out.",
}

_NO_MEMORY = (
    "Out of memory. Use a shorter signal or a smaller design, or raise the limit on memory "
    "(ulimit -v, or the container's)."
)
# Under a cap this tight, a library that fails to load has most likely found no room.
_LIBRARY_BYTES = 256 << 20


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Native libraries and threads that find no room raise errors of their own."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    is_native = isinstance(error, ImportError | RuntimeError | SystemError) or (
        isinstance(error, OSError) and error.errno is None
    )
    if is_native and not isinstance(error, ModuleNotFoundError):
        try:
            mmap.mmap(-1, _LIBRARY_BYTES, access=mmap.ACCESS_COPY).close()
        except (OSError, MemoryError):
            return True
    return _is_out_of_memory(error.__cause__ or error.__context__)


def _explained(error: Exception) -> str | None:
    """The one message for a failure that is no fault of this program."""
    if isinstance(error, Dsp25Error):
        from dsp25.examples import uncopied_example

        return uncopied_example(error) or str(error)
    if isinstance(
        error, BrokenPipeError | click.ClickException | click.exceptions.Exit | click.Abort
    ):
        return None  # click ends these itself, quietly when standard output is closed
    if _is_out_of_memory(error):
        return _NO_MEMORY
    if hidden := shadowing.hidden_package(shadowing.PACKAGES):
        return hidden
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Check the name, its folder and the disk."
    return None


def _unwind_when_terminated(ctx: click.Context) -> None:
    """Turn SIGTERM into an exit, so that half-written outputs are removed."""
    if threading.current_thread() is threading.main_thread():
        before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))


class _Commands(click.Group):
    def main(self, *arguments: Any, **settings: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no Ω
                stream.reconfigure(errors="backslashreplace")
        # OpenBLAS would start a thread for each core, and each would spin for a tenth of a second.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        gc.set_threshold(50_000)  # at Python's 700, collecting takes a twentieth of a search
        return super().main(*arguments, **settings)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"No such command '{cmd_name}'. {did_you_mean(cmd_name, _COMMANDS)}")
        command: click.Command = importlib.import_module(f"dsp25.commands.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(_COMMANDS.items())

    def invoke(self, ctx: click.Context) -> object:
        wants_json = "--json" in ctx.args
        _unwind_when_terminated(ctx)
        try:
            return super().invoke(ctx)
        except Exception as error:
            message = _explained(error)
            if message is None:
                raise
        click.echo(message, err=True)
        if wants_json:
            print_json({"error": message})
        sys.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dsp25")
def main() -> None:
    """Simulate and assemble for the TMS320C25, and compile filters and FFTs for it."""
