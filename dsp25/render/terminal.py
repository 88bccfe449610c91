"""Reports as text. Everything goes through `Text`, so a user's brackets are never markup."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from dsp25.render.document import Section, Summary, Table, writable

if TYPE_CHECKING:
    from rich.console import RenderableType

_COLOURS = {
    "works": "green",
    "cautions": "yellow",
    "caution": "yellow",
    "problems": "red",
    "problem": "red",
    "fails": "red",
    "failure": "red",
    "note": "cyan",
}


def report_text(report: Summary, sections: Sequence[Section], *, colour: bool, width: int) -> str:
    from rich.text import Text

    blocks: list[RenderableType] = [Text(report.verdict, f"bold {_COLOURS[report.grade]}")]
    blocks.append(labelled(report.rows))
    if report.findings:
        blocks.append(
            labelled(
                (finding.severity, f"{finding.text} {finding.advice}".strip())
                for finding in report.findings
            )
        )
    blocks.extend(map(tabulated, report.tables))
    for section in sections:
        blocks.append(Text.assemble((section.title, "bold"), "\n", section.text))
        blocks.extend(map(tabulated, section.tables))
    return laid_out(blocks, colour=colour, width=width)


def labelled(rows: Iterable[tuple[str, str]]) -> RenderableType:
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in rows:
        grid.add_row(Text(label, _COLOURS.get(label, "dim")), Text(text))
    return grid


def tabulated(table: Table) -> RenderableType:
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(box=None, pad_edge=False, header_style="dim")
    for column, heading in enumerate(table.headings):
        numeric = table.is_numeric(column)
        grid.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(Text, row))
    return grid


def laid_out(blocks: Iterable[RenderableType], *, colour: bool = False, width: int = 100) -> str:
    """Tables and paragraphs, with an empty line between each and the next."""
    from rich.console import Console

    text = io.StringIO()
    console = Console(
        file=text,
        width=width,
        color_system="standard" if colour else None,
        force_terminal=colour,
        force_jupyter=False,
        markup=False,
        emoji=False,
        highlight=False,
    )
    for block in blocks:
        console.print(block)
        console.print()
    return "\n".join(line.rstrip() for line in writable(text.getvalue()).rstrip().splitlines())
