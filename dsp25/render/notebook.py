"""Results as HTML for a notebook's cell. It has no style sheet, which would restyle the rest."""

from collections.abc import Iterable
from html import escape

from dsp25.render.document import Rows, Section, Summary, Table, writable
from dsp25.render.drawing import Drawing, data_address

_LEFT = ' style="text-align:left"'


def cell(heading: str, *parts: str) -> str:
    return writable(f"<div><p><b>{escape(heading)}</b></p>{''.join(parts)}</div>")


def report_cell(report: Summary, sections: Iterable[Section]) -> str:
    """The first section is open, and the others are folded."""
    findings = [(found.severity, f"{found.text} {found.advice}") for found in report.findings]
    details = [
        folded(
            part.title,
            paragraphs([part.text]) + picture(part.plot) + "".join(map(tabulated, part.tables)),
            is_open=not index,
        )
        for index, part in enumerate(sections)
    ]
    return cell(
        report.verdict,
        labelled([*report.rows, *findings]),
        *map(tabulated, report.tables),
        *details,
    )


def labelled(rows: Rows) -> str:
    lines = (f"<tr><th{_LEFT}>{escape(a)}</th><td{_LEFT}>{escape(b)}</td></tr>" for a, b in rows)
    return f"<table>{''.join(lines)}</table>"


def tabulated(table: Table) -> str:
    styles = [_LEFT * (not table.is_numeric(column)) for column in range(len(table.headings))]
    lines = (
        "".join(f"<{tag}{style}>{escape(c)}</{tag}>" for style, c in zip(styles, row, strict=True))
        for tag, row in [("th", table.headings), *(("td", row) for row in table.rows)]
    )
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def picture(drawing: Drawing | None) -> str:
    if drawing is None:
        return ""
    return (
        f'<img alt="Plot" style="width:100%;max-width:820px" src="{data_address(drawing, "png")}">'
    )


def folded(title: str, markup: str, *, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{markup}</details>"


def source(text: str) -> str:
    return folded("Source", f"<pre>{escape(text)}</pre>")
