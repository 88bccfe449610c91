"""What a report says, apart from whether a terminal or a page shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dsp25.render.drawing import Drawing

# A failure is a missed requirement, and sets the exit status. A problem spoils the output.
Severity = Literal["failure", "problem", "caution", "note"]
SEVERITIES: tuple[Severity, ...] = ("failure", "problem", "caution", "note")
Rows = Sequence[tuple[str, str]]

CYCLES_UNVERIFIED = "The cycle tables have not been checked against TI's manual or a chip."


def writable(text: str) -> str:
    """Replace what a file's name may hold but UTF-8 cannot."""
    return text.encode(errors="replace").decode()


class Headline(NamedTuple):
    """A row that a page leaves out, because it shows the same figure in large type."""

    label: str
    text: str


@dataclass(frozen=True)
class Finding:
    """Something that a user should know, and what to change.

    `topic`, the finer `code` and its `values` are for programs to test. `headline` is the sentence
    that `text` opens with.
    """

    severity: Severity
    topic: str
    text: str
    advice: str = ""
    code: str = ""
    values: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    headline: str = field(default="", repr=False)


@dataclass(frozen=True)
class Summary:
    """The short form of a report. Each of `figures` is a value, its name and a remark."""

    title: str
    verdict: str
    grade: str
    figures: Sequence[tuple[str, str, str]]
    rows: Rows
    findings: Sequence[Finding]
    tables: Sequence["Table"] = ()  # that bear the findings out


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
