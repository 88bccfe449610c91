"""The options of every command that reads a program."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from assembler.dialects import DIALECT_NAMES
from assembler.expressions import literal

_NUMBER_FORMS = "a whole number such as 512, 200h or 0x200"


def _address(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    number = None if text is None else literal(text)
    if text is not None and number is None:
        raise click.BadParameter(f"'{text}' is not {_NUMBER_FORMS}.")
    return number


def _by_name(
    _: click.Context, option: click.Parameter, settings: tuple[str, ...]
) -> dict[str, int | str]:
    values: dict[str, int | str] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        number = 1 if not equals and option.name == "defines" else literal(text)
        if name and option.name == "sections" and text.lower().startswith(("data", "program")):
            values[name] = text
            continue
        if not name or number is None:
            raise click.BadParameter(f"'{setting}' is not a name, '=' and {_NUMBER_FORMS}.")
        values[name] = number
    return values


_OPTIONS = {
    "dialect": click.option(
        "--dialect",
        type=click.Choice(DIALECT_NAMES, case_sensitive=False),
        help="The source's dialect, where its text does not tell.",
    ),
    "sections": click.option(
        "--section",
        "sections",
        metavar="NAME=ADDRESS",
        multiple=True,
        callback=_by_name,
        help="Place a section. Write data or data:ADDRESS for data memory. May be repeated.",
    ),
    "link": click.option(
        "--link",
        metavar="FILE",
        type=click.Path(path_type=Path),
        help="Place the sections as a TI linker command file says.",
    ),
    "include_dirs": click.option(
        "-I",
        "--include-dir",
        "include_dirs",
        type=click.Path(path_type=Path),
        multiple=True,
        help="Also look here for included files. May be repeated.",
    ),
    "defines": click.option(
        "-D",
        "--define",
        "defines",
        metavar="NAME[=VALUE]",
        multiple=True,
        callback=_by_name,
        help="Give a symbol a value, overriding the source's. May be repeated.",
    ),
    "byte_order": click.option(
        "--byte-order",
        type=click.Choice(["big", "little"], case_sensitive=False),
        help="Which byte of a word comes first in an image.  [default: big]",
    ),
    "addressing": click.option(
        "--addressing",
        type=click.Choice(["bytes", "words"], case_sensitive=False),
        help="What the addresses in an image's records count.",
    ),
    "origin": click.option(
        "--origin",
        metavar="ADDRESS",
        callback=_address,
        help="Where a raw image loads and starts.  [default: 0]",
    ),
}


def program_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them as `program_options`: keywords for `load_program`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        chosen = {name: arguments.pop(name) for name in _OPTIONS}
        command(program_options=chosen, **arguments)

    for option in reversed(_OPTIONS.values()):
        option(with_options)
    return with_options
