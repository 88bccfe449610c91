"""The options that describe the board, shared by every command that counts cycles."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import click

from simulator.board import DEFAULT_BOARD, MAX_WAIT_STATES, Board, cycle_ns_of

_Result = TypeVar("_Result")
NAMED_BOARD = "named_board"  # the argument that has --board, before other options change it


class PositiveNumber(click.ParamType):  # type: ignore[type-arg]
    """A finite number above zero. Click's own range type lets NaN and infinity through."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value} is not a number above 0.", param, ctx)
        return number


def _wait_option(flag: str, access: str) -> Callable[[Any], Any]:
    return click.option(
        flag,
        type=click.IntRange(0, MAX_WAIT_STATES),
        metavar="N",
        help=f"Wait states per {access} access.",
    )


def _named_board(_: click.Context, __: click.Parameter, name: str | None) -> Board:
    if name is None:
        return DEFAULT_BOARD
    from dsp25.boards import load_board

    return load_board(name)


_OPTIONS = (
    click.option(
        "--board",
        NAMED_BOARD,
        metavar="NAME|FILE",
        callback=_named_board,
        help="default, dsk (the C26 starter kit) or a TOML file. The options below change it.",
    ),
    click.option(
        "--cpu",
        type=click.Choice(["c25", "c26"], case_sensitive=False),
        help="The chip.  [default: the program's own, or c25]",
    ),
    click.option(
        "--cycle-ns",
        type=PositiveNumber(),
        metavar="NS",
        help="Time of one cycle; the C25-50 takes 80.  [default: 100]",
    ),
    click.option(
        "--clock-mhz",
        type=PositiveNumber(),
        metavar="MHZ",
        help="The input clock, in place of --cycle-ns. A cycle is four clocks.",
    ),
    click.option(
        "--rom",
        is_flag=True,
        default=None,
        help="Low program memory is on-chip ROM (MP/MC pin low).",
    ),
    _wait_option("--program-wait", "external program"),
    _wait_option("--data-wait", "external data"),
    _wait_option("--io-wait", "port"),
    click.option(
        "--timing",
        type=click.Choice(["chip", "textbook"], case_sensitive=False),
        default="chip",
        show_default=True,
        help="Cycle counts: the chip's tables, or one per instruction or repeat pass.",
    ),
    click.option(
        "--random-state",
        type=click.IntRange(min=0),
        metavar="SEED",
        help="Start RAM and the undefined registers at random values, as a chip does, not at zero.",
    ),
)


def board_options(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Add the board's options to a command, which receives them as one `board` argument."""

    @functools.wraps(command)
    def with_board(*arguments: Any, **options: Any) -> _Result:
        fields = ("cpu", "rom", "program_wait", "data_wait", "io_wait", "timing", "random_state")
        chosen = {name: options.pop(name) for name in fields}
        chosen["cycle_ns"] = _cycle_ns(options.pop("cycle_ns"), options.pop("clock_mhz"))
        given = {name: value for name, value in chosen.items() if value is not None}
        board = replace(options.pop(NAMED_BOARD), **given)
        return command(*arguments, board=board, **options)

    for option in reversed(_OPTIONS):
        option(with_board)
    return with_board


def _cycle_ns(cycle_ns: float | None, clock_mhz: float | None) -> float | None:
    if cycle_ns and clock_mhz:
        raise click.UsageError("--cycle-ns and --clock-mhz say the same thing. Give only one.")
    chosen = cycle_ns_of(clock_mhz) if clock_mhz else cycle_ns
    if chosen is not None and not 0.01 <= chosen <= 1e9:
        raise click.UsageError(
            f"A cycle of {chosen:g} ns is outside 0.01 ns to 1 s. Check the unit: "
            "the standard chip is --cycle-ns 100, or --clock-mhz 40."
        )
    return chosen
