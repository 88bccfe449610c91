"""The options that say how to read a design."""

from typing import Literal, TypedDict

import click

from dsp25.commands.option_kit import HERTZ, Command, bundled


class DesignReading(TypedDict):
    """Keyword arguments for `load_design`."""

    fs: float | None
    read_as: Literal["taps", "ba", "sos"] | None
    variable: str | None
    fraction_bits: int | None
    feedback_signs: Literal["scipy", "reversed"] | None
    up: int | None
    down: int | None


_DESIGN_OPTIONS = (
    click.option("--fs", type=HERTZ, metavar="HZ", help="Sample rate; replaces the design's own."),
    click.option(
        "--up",
        type=click.IntRange(min=1),
        metavar="L",
        help="Raise the sample rate L times before the filter.",
    ),
    click.option("--down", type=click.IntRange(min=1), metavar="M", help="Keep one output in M."),
    click.option(
        "--read-as",
        type=click.Choice(["taps", "ba", "sos"], case_sensitive=False),
        help="What unlabelled coefficients are: FIR taps, b then a, or second-order sections.",
    ),
    click.option(
        "--variable",
        metavar="NAME[,NAME]",
        help="Which array, column or channel to read; two names are b and a, and + joins filters.",
    ),
    click.option(
        "--fraction-bits",
        type=click.IntRange(0, 64),
        metavar="N",
        help="Binary point of scaled coefficients: 15 for Q15, 0 for plain integers.",
    ),
    click.option(
        "--feedback-signs",
        type=click.Choice(["scipy", "reversed"], case_sensitive=False),
        help="Whether a1, a2... are subtracted (SciPy, MATLAB) or added (miniDSP, CMSIS).",
    ),
)


def design_reading_options(command: Command) -> Command:
    """Add the rate and coefficient options; the command gets `design_reading: DesignReading`."""
    return bundled(command, "design_reading", DesignReading, _DESIGN_OPTIONS)
