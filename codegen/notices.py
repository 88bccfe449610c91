"""Notices and refusals as data: a code, a severity, values and a place. Prose is made last.

Each kind is declared beside the code that raises it, by decorating the function that words it.
Callers tell notices apart by `notice.kind`, and read figures from `notice.values`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, ParamSpec

from simulator.errors import Dsp25Error

Severity = Literal["note", "warning", "error"]
Values = ParamSpec("Values")


class Kind(Generic[Values]):
    """Calling it makes a notice. Its code is the name of its wording."""

    def __init__(self, severity: Severity, wording: Callable[Values, str]) -> None:
        self.severity, self.wording = severity, wording
        self.__module__ = wording.__module__
        self.code = wording.__name__.replace("_", "-")

    def __call__(self, *arguments: Values.args, **keywords: Values.kwargs) -> Notice:
        bound = inspect.signature(self.wording).bind(*arguments, **keywords)
        bound.apply_defaults()
        return Notice(self, dict(bound.arguments))

    def __reduce__(self) -> str:
        return self.wording.__name__


def note(wording: Callable[Values, str]) -> Kind[Values]:
    return Kind("note", wording)


def warning(wording: Callable[Values, str]) -> Kind[Values]:
    return Kind("warning", wording)


def error(wording: Callable[Values, str]) -> Kind[Values]:
    return Kind("error", wording)


@dataclass(frozen=True)
class Notice:
    kind: Kind[...]
    values: Mapping[str, Any]
    place: str = ""  # the block of a system that it is about

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def severity(self) -> Severity:
        return self.kind.severity

    def __str__(self) -> str:
        text = self.kind.wording(**self.values)
        return f"{self.place}: {text}" if self.place else text


class RefusalError(Dsp25Error):
    """The compiler cannot do what was asked."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice)
        self.notice = notice
