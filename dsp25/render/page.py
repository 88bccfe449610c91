"""A report as one HTML page: no script, no other file, and nothing from a network."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib import metadata, resources

from dsp25.render.document import (
    CYCLES_UNVERIFIED,
    Details,
    Finding,
    Headline,
    ListedLine,
    Section,
    Summary,
    Table,
    writable,
)
from dsp25.render.drawing import NARROW_INCHES, data_address
from dsp25.render.units import counted

_FOLDED_PAST_ROWS = 24
_PHONE_CHARACTERS, _STACKED_ROWS = 56, 6


def report_page(report: Summary, details: Details) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    links = [(section.name, section.title) for section in details.sections]
    links.append(("listing", "Listing"))
    rows = [row for row in report.rows if not isinstance(row, Headline)]
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(report.title)}: dsp25 report</title>
<link rel="icon" href="data:,">
<style>
{style}</style>
</head>
<body>
<main>
<header id="verdict" class="{report.grade}">
<h1>{escape(report.verdict)}</h1>
<p>{escape(report.title)} on the TMS320C25</p>
</header>
<div class="figures">{_figures(report)}</div>
{_findings(report.findings)}{"".join(map(_table, report.tables))}
<dl>{"".join(f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in rows)}</dl>
<nav>{" ".join(f'<a href="#{name}">{escape(title)}</a>' for name, title in links)}</nav>
{"".join(map(_section, details.sections))}
<section id="listing">
<h2>Listing</h2>
<p>Cycles are the mean for one input sample. A line that overflowed is marked.</p>
<pre tabindex="0">{_listing(details.listing)}</pre>
</section>
<footer>Measured on the dsp25 {metadata.version("dsp25")} simulator. {escape(CYCLES_UNVERIFIED)}
</footer>
</main>
</body>
</html>
"""
    return writable(page)


def _figures(report: Summary) -> str:
    return "".join(
        f"<div><b>{value}</b><span>{name}</span><small>{remark}</small></div>"
        for value, name, remark in report.figures
    )


def _findings(findings: Iterable[Finding]) -> str:
    items = "".join(
        f'<li class="{finding.severity}"><span>{finding.severity}</span>'
        f"<p>{escape(finding.text)} <em>{_with_flags(finding.advice)}</em></p></li>"
        for finding in findings
    )
    return f'<ul class="findings">{items}</ul>' if items else ""


def _with_flags(text: str) -> str:
    return re.sub(r"--[a-z][a-z-]*", r"<code>\g<0></code>", escape(text))


def _section(section: Section) -> str:
    parts = [f"<h2>{escape(section.title)}</h2>", f"<p>{escape(section.text)}</p>"]
    if section.plot:
        wide = data_address(section.plot, "svg")
        narrow = data_address(section.plot, "svg", NARROW_INCHES)
        parts.append(
            f'<picture><source media="(max-width: 560px)" srcset="{narrow}">'
            f'<img alt="Plot: {escape(section.title)}" src="{wide}"></picture>'
        )
    parts.extend(map(_table, section.tables))
    return "\n".join([f'<section id="{section.name}">', *parts, "</section>\n"])


def _table(table: Table) -> str:
    classes = [' class="n"' * table.is_numeric(column) for column in range(len(table.headings))]
    # On a phone, each row of a short, wide table becomes a list.
    columns = zip(table.headings, *table.rows, strict=True)
    width = sum(max(map(len, column)) + 2 for column in columns)
    if is_stacked := width > _PHONE_CHARACTERS and len(table.rows) <= _STACKED_ROWS:
        labels = (f' data-label="{escape(heading)}"' for heading in table.headings)
        classes = [kind + label for kind, label in zip(classes, labels, strict=True)]

    def row(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(classes, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    body = "\n".join(row("td", cells) for cells in table.rows)
    markup = (
        f'<div class="scroll{" stack" * is_stacked}"><table>'
        f"<thead>{row('th', table.headings)}</thead>"
        f"<tbody>{body}</tbody></table></div>"
    )
    if len(table.rows) <= _FOLDED_PAST_ROWS and not table.is_plotted:
        return markup
    size = counted(len(table.rows), "row")
    return f"<details><summary>Show the table ({size})</summary>{markup}</details>"


def _listing(lines: Iterable[ListedLine]) -> str:
    listed = ["<b> Line  Addr   Cycles</b>"]
    for line in lines:
        address = "" if line.address is None else f"{line.address:04X}"
        cycles = f"{line.cycles:.2f}".rstrip("0").removesuffix(".") if line.cycles else ""
        code, semicolon, comment = line.text.expandtabs().partition(";")
        text = f"<span>{line.number or '':>5}  {address:4}</span> {cycles:>8}  {escape(code)}"
        if semicolon:
            text += f"<i>;{escape(comment)}</i>"
        if line.overflows:
            text = f"<mark>{text}  <b>overflows: {line.overflows:,}</b></mark>"
        listed.append(text)
    return "\n".join(listed)
