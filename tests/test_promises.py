"""What has been released keeps working. data/released.txt may gain lines, and never loses one.

`python -m tests.test_promises` prints today's interface, in that file's form.
data/released-json.txt has commands, each followed by the keys that the release printed for it.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import click
import pytest

import dsp25
from codegen.options import TABLE
from dsp25.cli import main

RELEASED = Path(__file__).with_name("data") / "released.txt"
RELEASED_JSON = RELEASED.with_name("released-json.txt").read_text().strip().split("\n\n")
FILES = {
    "iir.json": '{"fs": 8000, "b": [0.9], "a": [1, -0.96], '
    '"limit": [{"band": [0, 9], "min_db": 0, "max_db": 30}]}',
    "fft.json": '{"fs": 8000, "fft": 8, "scaling": "none"}',
    "bins.json": '{"fs": 8000, "goertzel": [1000], "length": 8}',
    "long.json": '{"fs": 8000, "overlap_save": 8, "b": [0.5, 0.25]}',
    "own.asm": " LDPK 0\n SOVM\nl: IN 60h,0\n ZALH 60h\n ADDH 60h\n ADDK 1\n SACH 61h\n"
    " OUT 61h,1\n B l\n",
}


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


def json_keys(value, path=""):
    """Each path to a value, with the value's type. The items of a list share one path."""
    if isinstance(value, dict):
        return {found for key in value for found in json_keys(value[key], f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path}:list"}.union(*(json_keys(item, path) for item in value))
    kind = {bool: "flag", str: "text", int: "number", float: "number"}.get(type(value))
    return {path, f"{path}:{kind}"} if kind else {path}


@pytest.mark.parametrize("entry", RELEASED_JSON, ids=lambda entry: entry.partition("\n")[0])
def test_no_released_json_key_is_gone_or_of_another_type(cli, entry):
    command, _, keys = entry.partition("\n")
    for name, text in FILES.items():
        Path(name).write_text(text)
    printed = json.loads(cli(*command.split(), "--json").stdout)
    assert set(keys.split()) - json_keys(printed) == set()


if __name__ == "__main__":
    for name, parts in interface().items():
        print(name, *parts)
