"""What the families of options share: number types, and gathering a family into one argument."""

import functools
import math
from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]


class Positive(click.ParamType):  # type: ignore[type-arg]
    """A finite number above zero, or one given word. A k after it means thousands."""

    name = "number"

    def __init__(self, word: str | None = None) -> None:
        self._word = word

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | str:
        text = str(value).strip().casefold()
        if text == self._word:
            return text
        text = text.removesuffix("hz").strip()
        try:
            number = float(text[:-1] + "e3" if text.endswith("k") else text)
        except ValueError:
            number = math.nan
        if not 0 < number < math.inf:
            alternative = f" or '{self._word}'" if self._word else ""
            self.fail(f"'{value}' is not a number above 0{alternative}.", param, ctx)
        return number


HERTZ = Positive()


def bundled(
    command: Command, name: str, keys: type, options: tuple[Callable[[Command], Command], ...]
) -> Command:
    @functools.wraps(command)
    def with_bundle(*arguments: Any, **values: Any) -> Any:
        bundle = {key: values.pop(key) for key in keys.__annotations__}
        return command(*arguments, **values, **{name: bundle})

    decorated: Command = with_bundle
    for option in reversed(options):
        decorated = option(decorated)
    return decorated
