"""Finds the data of routines that name it with `.set`, as the first release generated them.

They reserve nothing, but `NAME_init` fills all of it: it points AR1 at each `NAME_...` region and
stores through it a known number of times.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from assembler.diagnostics import Problem
from assembler.layout import Layout
from assembler.syntax import Statement


class SavedRoutine(NamedTuple):
    name: str
    start: Statement
    extents: list[range]


def saved_routines(layout: Layout) -> Iterator[SavedRoutine]:
    for statement in layout.statements:
        if statement.name == "LARP" and statement.label and statement.label.text.endswith("_init"):
            name = statement.label.text.removesuffix("_init")
            try:
                extents = _filled(layout, name, statement)
            except Problem:
                continue
            if extents and layout.symbols.is_defined(name, statement):
                yield SavedRoutine(name, statement, extents)


def _filled(layout: Layout, name: str, start: Statement) -> list[range]:
    """Empty unless the code has exactly the generated form."""
    extents: list[range] = []
    passes = 1
    for statement in islice(layout.statements, start.order + 1, None):
        operands: Sequence[str] = [span.text for span in statement.operands]
        match statement.name, operands:
            case "RET", _:
                return extents
            case "LRLK", ["AR1", region] if region.startswith(f"{name}_"):
                value = layout.symbols.value(statement.operands[1], statement)
                if value.section:
                    break
                extents.append(range(int(value.number), int(value.number)))
            case "RPTK", [count] if count.isdecimal() and len(count) <= 3:
                passes = int(count) + 1
            case "SACL" | "BLKP", [*_, "*+"] if extents:
                extents[-1], passes = range(extents[-1].start, extents[-1].stop + passes), 1
            case "ZAC" | "", _:
                pass
            case _:
                break
    return []
