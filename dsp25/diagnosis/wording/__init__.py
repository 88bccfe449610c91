"""Prose for a mistake: what is wrong, and what to do about it."""

from collections.abc import Callable
from typing import NamedTuple, get_args

from dsp25.diagnosis.mistake import Mistake, RunCode
from dsp25.diagnosis.wording.output import OutputWriter
from dsp25.diagnosis.wording.run import RunWriter
from simulator.image import Cpu, Image


class Words(NamedTuple):
    """`cause` starts as a clause, to follow a place."""

    cause: str
    remedy: str


def describe(mistake: Mistake, image: Image, cpu: Cpu) -> Words:
    kind = RunWriter if mistake.code in get_args(RunCode) else OutputWriter
    writer = kind(image, cpu, mistake.address)
    write: Callable[..., tuple[str, str]] = getattr(writer, mistake.code.replace("-", "_"))
    cause, remedy = write(**mistake.values)
    if mistake.table_at is not None:
        remedy += f" The table is at {writer.line(mistake.table_at)}."
    return Words(cause, remedy)
