"""The options that tie ports to files, shared by `run` and `debug`."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from dsp25.commands.board_options import NAMED_BOARD
from dsp25.commands.option_kit import HERTZ
from dsp25.commands.signal_options import signal_reading_options
from dsp25.running.wiring import CONSOLE, STANDARD_STREAM, TERMINAL, Ties
from dsp25.signal_formats import OUTPUT_FORMATS
from simulator.board import Via
from simulator.ports import PORT_COUNT

_Command = Callable[..., Any]
_MOST_CHANNELS = 1024

_OPTIONS = (
    click.option(
        "-i",
        "--input",
        "source",
        metavar="SIGNAL",
        help="Feed the samples (port 0) from a file, or a built-in signal such as tone:1000.",
    ),
    click.option(
        "-o",
        "--output",
        "destination",
        metavar="FILE",
        help="Write the samples (port 1) to a .wav, .flac, .raw, .npy, .csv or .txt file, "
        "or a picture to .png, .pgm or .ppm.",
    ),
    click.option(
        "--output-format",
        type=click.Choice(OUTPUT_FORMATS, case_sensitive=False),
        help="The format of --output, for a pipe: --output - is standard output.",
    ),
    click.option(
        "--in-port",
        multiple=True,
        metavar="N=SIGNAL",
        help="Feed port N. On any port, 'console' is text and '-' is numbers on standard input.",
    ),
    click.option(
        "--out-port",
        multiple=True,
        metavar="N=FILE",
        help="Write port N. On any port, 'console' is text and '-' is numbers on standard output.",
    ),
    *(
        click.option(
            f"--channels-{way}",
            type=click.IntRange(1, _MOST_CHANNELS),
            metavar="N",
            help=f"The program {verb} N interleaved channels.  "
            f"[default: what its source says, or {usual}]",
        )
        for way, verb, usual in (("in", "reads", "1"), ("out", "writes", "as many as it reads"))
    ),
    click.option("--fs", type=HERTZ, metavar="HZ", help="Sample rate; replaces the input's own."),
    click.option(
        "--real-time",
        type=click.Choice(get_args(Via), case_sensitive=False),
        help="Bring the input at its sample rate: to its port, announced by BIO or an interrupt, "
        "or to the serial port.",
    ),
)


def port_options(command: _Command) -> _Command:
    """Add the options that connect the ports; the command gets one `ties` argument.

    It goes above `board_options`.
    """

    @functools.wraps(command)
    def with_ties(*arguments: Any, **values: Any) -> Any:
        board = values[NAMED_BOARD]
        source, destination = values.pop("source"), values.pop("destination")
        ties = Ties(
            inputs=_by_port("--in-port", values.pop("in_port"), board.input_port, source),
            outputs=_by_port("--out-port", values.pop("out_port"), board.output_port, destination),
            channels_in=values.pop("channels_in"),
            channels_out=values.pop("channels_out"),
            fs=values.pop("fs"),
            real_time=values.pop("real_time"),
            reading=values.pop("signal_reading"),
            output_format=values.pop("output_format"),
        )
        ties = ties.with_console(board.console.port) if board.console else ties
        if ties.output_format:
            _check_formatted_output(ties, board.output_port, as_json=bool(values.get("as_json")))
        if sum(name in TERMINAL for name in ties.inputs.values()) > 1:
            raise click.UsageError("Only one port can read standard input.")
        return command(*arguments, ties=ties, **values)

    decorated = signal_reading_options(with_ties)
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _check_formatted_output(ties: Ties, sample_port: int, *, as_json: bool) -> None:
    name = ties.outputs.get(sample_port, CONSOLE)
    if name == CONSOLE:
        raise click.UsageError("--output-format needs --output, with a file or - for a pipe.")
    printed = [port for port, other in ties.outputs.items() if other in TERMINAL]
    if name == STANDARD_STREAM and (as_json or len(printed) > 1):
        raise click.UsageError(
            "With --output-format, --output - needs standard output to itself. "
            "Write the signal to a file, or leave out --json and other ports that print."
        )


def _by_port(
    flag: str, pairs: tuple[str, ...], usual: int, usual_name: str | None
) -> dict[int, str]:
    names = {} if usual_name is None else {usual: usual_name}
    numbers = {str(port): port for port in range(PORT_COUNT)}
    for pair in pairs:
        number, _, name = pair.partition("=")
        port = numbers.get(number.strip().upper().removeprefix("PA"))
        if port is None or not name:
            raise click.BadParameter(
                f"'{pair}' is not a port from 0 to {PORT_COUNT - 1} and a name, as in 2=data.raw.",
                param_hint=flag,
            )
        if port in names:
            raise click.BadParameter(f"port {port} is tied twice. Keep one.", param_hint=flag)
        names[port] = name
    return names
