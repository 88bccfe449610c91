"""Places in source text, and the errors and warnings that point at them."""

from __future__ import annotations

from typing import NamedTuple

from assembler import limits
from simulator.errors import Dsp25Error

_SHOWN_WIDTH = 120
_SHOWN_CALLERS = 4


class Line(NamedTuple):
    file: str
    number: int
    text: str
    caller: Caller | None = None

    @property
    def place(self) -> str:
        return f"{self.file}:{self.number}"


class Caller(NamedTuple):
    """The line whose macro call or include brought another line in."""

    line: Line
    macro: str | None = None

    def __str__(self) -> str:
        relation = f"in macro {quoted(self.macro)}, called at" if self.macro else "included from"
        return f"{relation} {self.line.place}"


class Span(NamedTuple):
    """A piece of a line. Columns count from 0 here and from 1 in messages."""

    text: str
    column: int

    def __str__(self) -> str:
        return quoted(self.text)


class Problem(Exception):
    """A fault in the statement at hand. Assembly goes on, to find the other faults."""

    def __init__(self, message: str, span: Span | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.span = span


class AlreadyReported(Problem):
    """A consequence of a fault that has its own message."""

    def __init__(self) -> None:
        super().__init__("")


class LimitReached(Exception):
    """A fault after which going on would only take time."""


class SourceErrors(Dsp25Error):
    def __init__(self, message: str, count: int) -> None:
        super().__init__(message)
        self.count = count


class Diagnostics:
    """Collects messages, each once however often its line is expanded, in source order."""

    def __init__(self) -> None:
        self._errors: dict[tuple[str, int, str], tuple[int, str]] = {}
        self._warnings: dict[tuple[str, int], tuple[int, str]] = {}

    @property
    def error_count(self) -> int:
        return len(self._errors)

    @property
    def warnings(self) -> list[str]:
        return _first_messages(list(self._warnings.values()), "warnings")

    def error(self, order: int, line: Line, problem: Problem) -> None:
        key = (line.file, line.number, problem.message)
        if not isinstance(problem, AlreadyReported) and key not in self._errors:
            self._errors[key] = (order, _render(line, problem))

    def warn(self, order: int, line: Line, message: str) -> None:
        self._warnings.setdefault((line.file, line.number), (order, f"{line.place}: {message}"))

    def raise_errors(self) -> None:
        if self._errors:
            messages = _first_messages(list(self._errors.values()), "errors")
            count = [f"{len(self._errors)} errors."] if len(messages) > 1 else []
            raise SourceErrors("\n".join(messages + count), len(self._errors))


def printable(text: str) -> str:
    """Return the text with nothing in it that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\t" else " " if c.isspace() else "?" for c in text)


def quoted(text: str) -> str:
    return f"'{printable(text if len(text) <= 40 else text[:37] + '...')}'"


def hexadecimal(number: int) -> str:
    """Write a word as the assembler reads it."""
    digits = f"{number:04X}h"
    return digits if digits[0].isdigit() else f"0{digits}"


def _first_messages(found: list[tuple[int, str]], kind: str) -> list[str]:
    messages = [message for _, message in sorted(found, key=lambda item: item[0])]
    if len(messages) > limits.MESSAGES:
        # The last one stays, because it may be the limit that ended the run.
        gap = f"{len(messages) - limits.MESSAGES} more {kind} are not shown."
        return [*messages[: limits.MESSAGES - 1], gap, messages[-1]]
    return messages


def _render(line: Line, problem: Problem) -> str:
    span = problem.span or Span(line.text.strip()[:1], len(line.text) - len(line.text.lstrip()))
    start = max(0, span.column - _SHOWN_WIDTH + 40) if len(line.text) > _SHOWN_WIDTH else 0
    shown = printable(line.text[start : start + _SHOWN_WIDTH])
    indent = len(shown[: span.column - start].expandtabs())
    rows = [
        f"{line.place}:{span.column + 1}: error: {problem.message.strip()}",
        f"    {shown.expandtabs().rstrip()}",
        f"    {' ' * indent}{'^' * max(1, min(len(span.text), 40))}",
    ]
    callers = []
    while line.caller:
        callers.append(f"    {line.caller}")
        line = line.caller.line
    if len(callers) > _SHOWN_CALLERS:
        callers[_SHOWN_CALLERS - 1 : -1] = ["    ..."]
    return "\n".join(rows + callers)
