"""A saved realisation: a design, every choice that the compiler made, and a digest of the words."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from codegen.filters.choice import Choice
from codegen.notices import Notice, warning
from codegen.options import OUTPUTS, Options
from codegen.systems.choice import StageChoice, SystemChoice, system_choice
from dsp25.designs.documents import design_table, json_text
from dsp25.designs.notices import shown
from dsp25.designs.table import Table
from simulator.errors import Dsp25Error
from simulator.memory import B0

if TYPE_CHECKING:
    from codegen.compiled import Compiled

FORMAT = "dsp25 realisation"
VERSION = 2  # which added systems and transforms; a lone filter is still saved as version 1

_KEYS = (
    *("format", "version", "design", "choice"),
    *("emit", "label", "data_address", "cycle_budget", "words_sha256"),
)


@warning
def words_differ() -> str:
    return (
        "the generated words differ from those that were saved: the file was edited, or was "
        "saved for another board or by another version of dsp25. Measure the filter again."
    )


@dataclass(frozen=True)
class Realisation:
    choice: Choice | SystemChoice
    layout: Options
    words_sha256: str
    cycle_budget: int | None = None  # of a system, whose work may have been spread to meet it

    def applied_to(self, options: Options) -> Options:
        """The options, with the saved form of output wherever they leave that open."""
        asks_more = options.with_role("goal", "arithmetic").given
        budget = None if asks_more else self.cycle_budget
        return self.layout.changed(cycle_budget=budget).changed(**options.given)

    def notices_for(self, compiled: Compiled) -> tuple[Notice, ...]:
        """Say so if the same choice and form did not come out as the words that were saved."""
        is_same = _choice_of(compiled) == self.choice
        if compiled.transform and compiled.options.with_role("arithmetic").given:
            return ()
        is_same &= _budget(compiled) == self.cycle_budget
        if not is_same or _form(compiled.options) != _form(self.layout):
            return ()
        return () if words_digest(compiled) == self.words_sha256 else (words_differ(),)


def _form(options: Options) -> tuple[str, int]:
    return options.emit, options.data_address or B0.start


def _budget(compiled: Compiled) -> int | None:
    return compiled.options.cycle_budget if compiled.system else None


def _choice_of(compiled: Compiled) -> Choice | SystemChoice:
    """A transform has none: its design says everything."""
    if compiled.system:
        return system_choice(compiled.system)
    return () if compiled.transform else compiled.filter.choice


def _choice_json(choice: Choice | SystemChoice) -> object:
    if isinstance(choice, Choice):
        return choice.to_json()
    return [[{"scale": scale, "choice": own.to_json()} for own, scale in row] for row in choice]


def _read_choice(saved: object) -> Choice | SystemChoice:
    if not (isinstance(saved, list) and all(isinstance(row, list) for row in saved)):
        return Choice.from_json(saved)
    return tuple(tuple(_read_stage(Table(stage)) for stage in row) for row in saved)


def _read_stage(table: Table) -> StageChoice:
    table.refuse_unknown(("scale", "choice"))
    return StageChoice(Choice.from_json(table.take("choice")), table.number("scale", above=0))


def realisation_text(compiled: Compiled) -> str:
    choice = _choice_of(compiled)
    return json_text(
        {
            "format": FORMAT,
            "version": 1 if isinstance(choice, Choice) else VERSION,
            "design": design_table(compiled.design),
            "choice": _choice_json(choice),
            "emit": compiled.options.emit,
            "label": compiled.options.name,
            "data_address": _form(compiled.options)[1],
            **({"cycle_budget": budget} if (budget := _budget(compiled)) else {}),
            "words_sha256": words_digest(compiled),
        }
    )


def read_realisation(document: Mapping[str, object]) -> tuple[Mapping[str, object], Realisation]:
    """Return the design's table and the rest."""
    table = Table(document)
    check_version(table.take("version"), VERSION)
    table.refuse_unknown(_KEYS)
    address = table.whole("data_address", most=0xFFFF)
    layout = Options(
        emit=table.choice("emit", OUTPUTS),
        name=table.text("label"),
        data_address=None if address == B0.start else address,  # the assembler may move that one
    )
    budget = Options(cycle_budget=document.get("cycle_budget")).cycle_budget
    return Table(table.take("design")).values, Realisation(
        _read_choice(table.take("choice")), layout, table.text("words_sha256"), budget
    )


def check_version(version: object, newest: int) -> None:
    if version not in range(1, newest + 1):
        raise Dsp25Error(
            f"the file is of version {shown(version)}, and this dsp25 reads up to version "
            f"{newest}. Upgrade dsp25, or generate it again from its design."
        )


def words_digest(compiled: Compiled) -> str:
    """SHA-256 of each program address and its word, high bytes first, in order of address."""
    from assembler.assemble import assemble_text

    words = sorted(assemble_text(compiled.source).program.items())
    content = b"".join(address.to_bytes(2) + word.to_bytes(2) for address, word in words)
    return hashlib.sha256(content).hexdigest()
