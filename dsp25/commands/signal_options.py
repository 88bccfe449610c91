"""The options that say how to read a signal."""

from typing import TypedDict

import click

from dsp25.commands.option_kit import Command, Positive, bundled


class SignalReading(TypedDict):
    """Keyword arguments for `load_signal` and `open_signal`."""

    channel: str | None
    full_scale: float | str | None
    adc: str | None
    input_format: str | None
    input_channels: int | None


_SIGNAL_OPTIONS = (
    click.option(
        "--channel",
        "--column",
        metavar="N|NAME",
        help="The input's channel or column, from 1 or by heading; 'mix' averages them and "
        "'all', or a list such as 1,3, interleaves them.",
    ),
    click.option(
        "--full-scale",
        type=Positive("peak"),
        metavar="VALUE|peak",
        help="The value in the input file that stands for 1.0.",
    ),
    click.option(
        "--adc",
        metavar="BITS[:ZERO]",
        help="The input is a converter's codes: 12 is unsigned 12-bit data centred on 2048, "
        "12:2010 has that offset, and s12 is signed.",
    ),
    click.option(
        "--input-format",
        metavar="FORMAT",
        help="The input is raw samples: s16le, s16be, u8, s24le, s32le, f32le, mulaw and the like.",
    ),
    click.option(
        "--input-channels",
        type=click.IntRange(min=1),
        metavar="N",
        help="The number of channels interleaved in raw samples.",
    ),
)


def signal_reading_options(command: Command) -> Command:
    """Add --channel and the rest; the command gets `signal_reading: SignalReading`."""
    return bundled(command, "signal_reading", SignalReading, _SIGNAL_OPTIONS)
