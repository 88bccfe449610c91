"""A saved realisation: a design, every choice that the compiler made, and a digest of the words."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from codegen.filters.choice import Choice
from codegen.request import OUTPUTS, Request
from dsp25.designs.documents import design_table, json_text
from dsp25.designs.notices import shown
from dsp25.designs.table import Table
from simulator.errors import Dsp25Error

if TYPE_CHECKING:
    from codegen.compiled import CompiledFilter

FORMAT = "dsp25 realisation"
VERSION = 1

_KEYS = ("format", "version", "design", "choice", "emit", "label", "data_address", "words_sha256")


@dataclass(frozen=True)
class Realisation:
    choice: Choice
    emit: str
    label: str
    data_address: int
    words_sha256: str

    def applied_to(self, request: Request) -> Request:
        """The saved choice, and the saved form of output where `request` leaves that as default."""
        usual = Request()
        return replace(
            request,
            choice=self.choice,
            output=self.emit if request.output == usual.output else request.output,
            name=self.label if request.name == usual.name else request.name,
            data_address=(
                self.data_address
                if request.data_address == usual.data_address
                else request.data_address
            ),
        )

    def warnings_for(self, compiled: CompiledFilter) -> tuple[str, ...]:
        """Say so if the same form of output did not come out as the words that were saved."""
        request = compiled.request
        if (request.output, request.data_address) != (self.emit, self.data_address):
            return ()
        if words_digest(compiled) == self.words_sha256:
            return ()
        return (
            "the generated words differ from those that were saved: the file was edited, or was "
            "saved for another board or by another version of dsp25. Measure the filter again.",
        )


def realisation_text(compiled: CompiledFilter) -> str:
    return json_text(
        {
            "format": FORMAT,
            "version": VERSION,
            "design": design_table(compiled.design),
            "choice": compiled.choice.to_json(),
            "emit": compiled.request.output,
            "label": compiled.request.name,
            "data_address": compiled.request.data_address,
            "words_sha256": words_digest(compiled),
        }
    )


def read_realisation(document: Mapping[str, object]) -> tuple[Mapping[str, object], Realisation]:
    """Return the design's table and the rest."""
    table = Table(document)
    check_version(table.take("version"), VERSION)
    table.refuse_unknown(_KEYS)
    return Table(table.take("design")).values, Realisation(
        Choice.from_json(table.take("choice")),
        table.choice("emit", OUTPUTS),
        table.text("label"),
        table.whole("data_address", most=0xFFFF),
        table.text("words_sha256"),
    )


def check_version(version: object, newest: int) -> None:
    if version not in range(1, newest + 1):
        raise Dsp25Error(
            f"the file is of version {shown(version)}, and this dsp25 reads up to version "
            f"{newest}. Upgrade dsp25, or generate it again from its design."
        )


def words_digest(compiled: CompiledFilter) -> str:
    """SHA-256 of each program address and its word, high bytes first, in order of address."""
    from assembler.assemble import assemble_text

    words = sorted(assemble_text(compiled.source).program.items())
    content = b"".join(address.to_bytes(2) + word.to_bytes(2) for address, word in words)
    return hashlib.sha256(content).hexdigest()
