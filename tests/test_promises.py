"""What has been released keeps working. data/released.txt may gain lines, and never loses one.

`python -m tests.test_promises` prints today's interface, in that file's form.
"""

import dataclasses
import inspect
from pathlib import Path

import click

import dsp25
from codegen.options import TABLE
from dsp25.cli import main

RELEASED = Path(__file__).with_name("data") / "released.txt"


def parameters_of(function):
    names = []
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.KEYWORD_ONLY:
            names.append(name)
        elif parameter.kind is parameter.POSITIONAL_OR_KEYWORD and name != "self":
            names.append(f"{name}@{position}")
    return names


def interface():
    """Map each command, function and class to its flags, parameters or attributes."""
    found = {"options": list(TABLE)}
    for name in main.list_commands(None):
        options = main.get_command(None, name).params
        found[f"dsp25-{name}"] = [
            flag
            for option in options
            if isinstance(option, click.Option)
            for flag in option.opts + option.secondary_opts
        ]
    for name in dsp25.__all__:
        export = getattr(dsp25, name)
        if not inspect.isclass(export):
            found[name] = parameters_of(export)
            continue
        fields = dataclasses.fields(export) if dataclasses.is_dataclass(export) else ()
        members = {*vars(export), *(field.name for field in fields)}
        found[name] = sorted(member for member in members if not member.startswith("_"))
    found["Simulator()"] = parameters_of(dsp25.Simulator)
    return found


def test_nothing_released_is_gone():
    today = interface()
    for line in RELEASED.read_text().splitlines():
        name, *parts = line.split()
        assert set(parts) <= set(today[name]), name


if __name__ == "__main__":
    for name, parts in interface().items():
        print(name, *parts)
