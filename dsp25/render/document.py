"""What a report says, apart from whether a terminal or a page shows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

from dsp25.render.drawing import Drawing

# A failure is a missed requirement, and sets the exit status. A problem spoils the output.
Severity = Literal["failure", "problem", "caution", "note"]
SEVERITIES: tuple[Severity, ...] = ("failure", "problem", "caution", "note")
Rows = Sequence[tuple[str, str]]

CYCLES_UNVERIFIED = "The cycle tables have not been checked against TI's manual or a chip."


def writable(text: str) -> str:
    """Replace what a file's name may hold but UTF-8 cannot."""
    return text.encode(errors="replace").decode()


@dataclass(frozen=True)
class Finding:
    """Something that a user should know, and what to change. `topic` is for programs to test."""

    severity: Severity
    topic: str
    text: str
    advice: str = ""


@dataclass(frozen=True)
class Overflow:
    """The simulator knows no nodes in a program that was not generated."""

    node: str | None
    file: str | None  # None for generated source
    line: int | None
    address: int | None
    count: int
    first_sample: int

    @property
    def place(self) -> str:
        line = f"line {self.line}" if self.line else f"address {self.address or 0:04X}h"
        line = f"{line} of {PurePath(self.file).name}" if self.file else line
        return f"node {self.node} ({line})" if self.node else line


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_plotted: bool = False  # so a page can fold it away

    def is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.rows if row[column]]
        return 2 * sum(cell[0] in "+-0123456789" and len(cell) < 16 for cell in cells) > len(cells)


@dataclass(frozen=True)
class Section:
    name: str  # the anchor on the page, and the name of its plot
    title: str
    text: str
    plot: Drawing | None = None
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class ListedLine:
    number: int | None
    text: str
    address: int | None = None
    cycles: float = 0.0  # the mean for one input sample
    overflows: int = 0


@dataclass(frozen=True)
class Details:
    """The long form of a report. It takes more runs of the simulator, so it is made on demand."""

    sections: Sequence[Section]
    listing: Sequence[ListedLine]
