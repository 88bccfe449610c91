"""The options that say how to read a signal."""

from typing import TypedDict

import click

from dsp25.commands.option_kit import Command, Positive, bundled


class SignalReading(TypedDict):
    """Keyword arguments for `load_signal` and `open_signal`."""

    channel: str | None
    full_scale: float | str | None


_SIGNAL_OPTIONS = (
    click.option(
        "--channel",
        "--column",
        metavar="N|NAME",
        help="The input's channel or column, from 1 or by heading; 'mix' averages them and "
        "'all' interleaves them.",
    ),
    click.option(
        "--full-scale",
        type=Positive("peak"),
        metavar="VALUE|peak",
        help="The value in the input file that stands for 1.0.",
    ),
)


def signal_reading_options(command: Command) -> Command:
    """Add --channel and --full-scale; the command gets `signal_reading: SignalReading`."""
    return bundled(command, "signal_reading", SignalReading, _SIGNAL_OPTIONS)
