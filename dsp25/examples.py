"""The shipped programs and designs. Each describes itself in the comment that opens it."""

import json
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.resources import files
from os import PathLike
from pathlib import Path, PurePath
from typing import Literal

from assembler.textfile import MissingFileError
from dsp25.outputs import write_files
from simulator.errors import Dsp25Error, did_you_mean

Kind = Literal["program", "design", "notebook", "include"]

_KINDS: dict[str, Kind] = {
    ".asm": "program",
    ".toml": "design",
    ".ipynb": "notebook",
    ".inc": "include",
}
_COMMAND = re.compile(r"^[;#] (?:Run:)? +(dsp25 .+)$", re.MULTILINE)
_INCLUDE = re.compile(r'^\s+\.include\s+"([^"]+)"', re.MULTILINE)


@dataclass(frozen=True)
class Example:
    """One shipped file. `commands` run it, in order, in a folder that it was copied to."""

    name: str
    kind: Kind
    summary: str
    commands: tuple[str, ...] = field(repr=False)
    text: str = field(repr=False)


@dataclass(frozen=True)
class CopiedExamples:
    """What a copy did with each file. `kept` files differ from ours and were left alone."""

    written: tuple[Path, ...]
    identical: tuple[Path, ...]
    kept: tuple[Path, ...]


def list_examples(names: Iterable[str] = ()) -> list[Example]:
    """Return the examples with these names, or all: programs, designs, notebooks, include files."""
    shipped = _shipped()
    wanted = [names] if isinstance(names, str) else list(names)
    if not wanted:
        return list(shipped.values())
    return list(dict.fromkeys(_find(name, shipped) for name in wanted))


def copy_examples(folder: str | PathLike[str], names: Iterable[str] = ()) -> CopiedExamples:
    """Copy examples, and those that they need, into `folder`. No existing file is replaced."""
    chosen = _with_needs(list_examples(names))
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise Dsp25Error(f"{target}: this is a file. Name a folder to copy into.") from None
    except OSError as error:
        raise Dsp25Error(
            f"{target}: the folder cannot be made: {error.strerror}. Name another one."
        ) from None

    new: dict[Path, bytes | str] = {}
    identical, kept = [], []
    for example in chosen:
        path = target / example.name
        if not (path.exists() or path.is_symlink()):
            new[path] = example.text
        elif _holds(path, example.text):
            identical.append(path)
        else:
            kept.append(path)
    write_files(new)
    return CopiedExamples(tuple(new), tuple(identical), tuple(kept))


def uncopied_example(error: Dsp25Error) -> str | None:
    """A better message, if the file that is missing has the name of an example."""
    if not isinstance(error, MissingFileError):
        return None
    try:
        name = _find(error.path.name, _shipped()).name
    except Dsp25Error:
        return None
    return (
        f"{error.path}: no such file, but {name} is an example. "
        f"Copy it first: dsp25 examples --copy {shlex.quote(str(error.path.parent))} {name}"
    )


def _shipped() -> dict[str, Example]:
    root = files("programs")
    entries = sorted([*root.iterdir(), *(root / "designs").iterdir()], key=lambda e: e.name)
    return {
        entry.name: _describe(entry.name, kind, entry.read_text(encoding="utf-8"))
        for suffix, kind in _KINDS.items()
        for entry in entries
        if entry.name.endswith(suffix)
    }


def _describe(name: str, kind: Kind, text: str) -> Example:
    opening = json.loads(text)["cells"][0]["source"][0] if kind == "notebook" else text
    summary = opening.partition("\n")[0].lstrip(";# ")
    return Example(name, kind, summary, tuple(_COMMAND.findall(text)), text)


def _find(name: str, shipped: dict[str, Example]) -> Example:
    """Look a name up with or without its folder and extension, in any case, with - or _."""
    wanted = PurePath(name).name.casefold().replace("-", "_")
    for example in shipped.values():
        spelling = example.name.replace("-", "_")
        if wanted in (spelling, PurePath(spelling).stem):
            return example
    hint = did_you_mean(name, shipped) or "'dsp25 examples' lists them."
    raise Dsp25Error(f"There is no example called '{name}'. {hint}")


def _with_needs(chosen: list[Example]) -> list[Example]:
    """Add the files that these include or name in their commands, and so on."""
    shipped = _shipped()
    needed = list(chosen)
    for example in needed:  # grows as it is walked
        for word in [*_INCLUDE.findall(example.text), *" ".join(example.commands).split()]:
            if word in shipped and shipped[word] not in needed:
                needed.append(shipped[word])
    return needed


def _holds(path: Path, text: str) -> bool:
    expected = text.encode()
    try:
        return path.stat().st_size == len(expected) and path.read_bytes() == expected
    except OSError:
        return False
