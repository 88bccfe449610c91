"""Tells a signal's format, and hands it to that format's reader."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TypedDict

from dsp25.signals import adc, binary, builtin, pictures, sound
from dsp25.signals.channels import Wanted
from dsp25.signals.source import Source
from simulator.errors import Dsp25Error, did_you_mean

STANDARD_INPUT = "-"

_HEAD_BYTES = 256
_FOR_FILES = ("adc", "input_format", "input_channels")
_NOT_FOR_PICTURES = "does not apply to a picture"


class Reading(TypedDict, total=False):
    """How to read a signal. `load_signal` describes the keys."""

    channel: int | str | None
    channels: int
    full_scale: float | str | None
    adc: int | str | None
    input_format: str | None
    input_channels: int | None


def open_source(name: str, fs: float | None, reading: Reading, scratch: ExitStack) -> Source:
    """`scratch` keeps temporary files for as long as the source is read."""
    if unknown := reading.keys() - Reading.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    wanted = Wanted(reading.get("channel"), reading.get("channels", 1))
    if builtin.is_built_in(name) and not Path(name).is_file():
        _refuse(reading, _FOR_FILES, "is for files, not built-in signals")
        if builtin.is_picture(name):
            _refuse(reading, ["full_scale"], _NOT_FOR_PICTURES)
            return builtin.built_in_picture(name, wanted)
        return builtin.built_in_source(name, fs, wanted.count)
    path, suffix = _as_file(name, scratch), Path(name).suffix.casefold()
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if suffix in pictures.SUFFIXES or pictures.has_picture_header(head):
        _refuse(reading, [*_FOR_FILES, "full_scale"], _NOT_FOR_PICTURES)
        return pictures.picture_source(path, wanted)
    source = _by_format(path, suffix, head, wanted, reading, scratch)
    if (converter := reading.get("adc")) is not None:
        source = adc.converted(source, converter)
    elif reading.get("full_scale") is None:
        source.hint = adc.hint(source)
    return wanted.fitted(source)


def _refuse(reading: Reading, keys: Iterable[str], reason: str) -> None:
    for key in keys:
        if reading.get(key) is not None:
            raise Dsp25Error(f"--{key.replace('_', '-')} {reason}. Leave it out.")


def _as_file(name: str, scratch: ExitStack) -> Path:
    if name == STANDARD_INPUT:
        return _copied(sys.stdin.buffer, scratch)
    path = Path(name)
    if not path.exists():
        stem = path.name.partition(":")[0]
        hint = "" if path.suffix else did_you_mean(stem, builtin.BUILT_IN_NAMES)
        raise Dsp25Error(f"no such file. {hint or 'Check the name and the folder.'}")
    if path.is_dir():
        raise Dsp25Error("this is a folder. Name a file in it.")
    if path.is_char_device() and not path.samefile(os.devnull):
        raise Dsp25Error("this is a device, which may never end. Name a file or a pipe.")
    if path.is_file():
        return path
    with path.open("rb") as pipe:
        return _copied(pipe, scratch)


def _copied(pipe: IO[bytes], scratch: ExitStack) -> Path:
    """A pipe can be read only once."""
    copy = Path(scratch.enter_context(tempfile.TemporaryDirectory())) / "input"
    with copy.open("wb") as file:
        shutil.copyfileobj(pipe, file)
    return copy


def _by_format(
    path: Path, suffix: str, head: bytes, wanted: Wanted, reading: Reading, scratch: ExitStack
) -> Source:
    is_npy, is_sound = head.startswith(binary.NPY_MAGIC), sound.has_sound_header(head)
    layout = reading.get("input_format"), reading.get("input_channels")
    if layout != (None, None):
        if is_npy or is_sound or (layout[0] is None and suffix not in binary.RAW_SUFFIXES):
            raise Dsp25Error(
                "its header gives its format. Leave out --input-format and --input-channels."
                if is_npy or is_sound
                else "--input-channels is for bare samples. Give --input-format too."
            )
        return binary.raw_source(path, wanted, *layout)
    if is_npy or suffix == ".npy":
        return binary.npy_source(path, wanted)
    if is_sound or suffix in sound.SUFFIXES:
        return sound.sound_source(path, wanted, scratch)
    if suffix in binary.RAW_SUFFIXES:
        return binary.raw_source(path, wanted, None, None)
    from dsp25.signals.text import text_source

    return text_source(path, wanted, scratch.enter_context(tempfile.TemporaryFile()))
