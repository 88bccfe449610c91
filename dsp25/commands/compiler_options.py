"""The compiler's options, shared by gen, report, compare and budget."""

import functools
import math
from collections.abc import Callable
from typing import Any

import click

from codegen.options import TABLE, Names, Number, Option, Options, Switch, Whole, flag_of
from dsp25.commands.board_options import PositiveNumber
from simulator.errors import did_you_mean

_Command = Callable[..., Any]


class Name(click.Choice[str]):
    """A choice whose refusal names the nearest, and which keeps a long list out of the usage."""

    def __init__(self, choices: tuple[str, ...]) -> None:
        super().__init__(choices, case_sensitive=False)

    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        hint = did_you_mean(str(value), self.choices)
        return f"{super().get_invalid_choice_message(value, ctx)} {hint}".rstrip()


class Decibels(click.ParamType):  # type: ignore[type-arg]
    name = "decibels"

    def __init__(self, *, allow_max: bool) -> None:
        self._allow_max = allow_max

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | str:
        text = str(value).strip().casefold()
        if text == "max" and self._allow_max:
            return text
        try:
            number = float(text.removesuffix("db"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            self.fail(
                f"'{value}' is not a number of decibels{' or max' * self._allow_max}.", param, ctx
            )
        return number


class _Address(click.ParamType):  # type: ignore[type-arg]
    name = "address"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from dsp25.places import whole_number

        address = whole_number(str(value).strip())
        if address is None:
            self.fail(f"'{value}' is not an address such as 768, 300h or 0x300.", param, ctx)
        return address


def value_type(option: Option[Any]) -> Any:
    values = option.values
    if isinstance(values, Names):
        return Name(tuple(values.choices))
    if isinstance(values, Whole):
        return _Address() if values.is_address else click.IntRange(values.low, values.high)
    if isinstance(values, Number):
        return Decibels(allow_max=True) if values.word else PositiveNumber()
    return str


STRUCTURE, PRECISION = value_type(Options.structure), value_type(Options.precision)
BITS = value_type(Options.data_bits)


def _flag(option: Option[Any]) -> Callable[[_Command], _Command]:
    if not isinstance(option.values, Switch):
        kind = value_type(option)
        return click.option(option.flag, type=kind, metavar=option.metavar, help=option.help)
    negation = f"/{flag_of(f'no_{option.key}')}" * option.values.negatable
    return click.option(option.flag + negation, is_flag=True, default=None, help=option.help)


def compiler_options(
    leave_out: Callable[[Option[Any]], bool] = lambda option: False,
) -> Callable[[_Command], _Command]:
    """Add the options to a command, which receives those that were given as one mapping."""
    taken = [option for option in TABLE.values() if not leave_out(option)]

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_options(*arguments: Any, **values: Any) -> Any:
            options = {option.key: values.pop(option.key) for option in taken}
            given = {key: value for key, value in options.items() if value is not None}
            return command(*arguments, options=given, **values)

        for option in reversed(taken):
            _flag(option)(with_options)
        return with_options

    return decorate
