"""Asks whether a value matters, by running again with another in its place.

It matters if the program then writes another output, takes another branch or uses another
address. So a word that is read and thrown away, masked, or saved and restored is no mistake.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random

from dsp25.diagnosis.replay import Moment, Replay
from dsp25.diagnosis.usage import MOVES, POINTERS, SAVES, STATUS_STORES
from simulator.errors import Dsp25Error
from simulator.interpreter import Access
from simulator.machine import Machine
from simulator.memory import REGISTERS


@dataclass
class Suspect:
    """What `moment` read and perhaps should not have. It is changed at step `changed_at`."""

    moment: Moment
    register: str | None = None
    data: list[int] = field(default_factory=list)
    program: list[int] = field(default_factory=list)
    changed_at: int = 0


class Trials:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def first_that_matters(self, suspects: Sequence[Suspect]) -> Suspect | None:
        if not self.effect(suspects):
            return None
        harmless, harmful = 0, len(suspects)  # counts of suspects, from the first
        while harmful - harmless > 1:
            middle = (harmless + harmful) // 2
            if self.effect(suspects[:middle]):
                harmful = middle
            else:
                harmless = middle
        return suspects[harmless]

    def effect(self, suspects: Sequence[Suspect]) -> Moment | None:
        """The first moment that goes differently. Between them, the two runs turn every bit."""
        if not suspects:
            return None
        return self._run(suspects, 0) or self._run(suspects, -1)

    def _run(self, suspects: Sequence[Suspect], inversion: int) -> Moment | None:
        machine, due = self._replay.at_reset(), defaultdict(list)
        for suspect in suspects:
            due[suspect.changed_at].append(suspect)
        for moment in self._replay.moments:
            try:
                if moment.resumes_at:
                    machine.run(moment.resumes_at)
                for suspect in due.get(moment.index, ()):
                    _change(machine, suspect, inversion)
                step = machine.step()
            except Dsp25Error:
                return moment
            if step.address != moment.address:
                return self._replay.moments[moment.index - 1]
            if not moment.op or step.accesses == moment.accesses:
                continue
            if self._visible(moment, step.accesses) != self._visible(moment, moment.accesses):
                return moment
        return None

    def _visible(self, moment: Moment, accesses: Sequence[Access]) -> list[tuple[int, int | None]]:
        is_result = moment.index in self._results
        return [
            (access.address, access.word if is_result or _leaves_chip(access) else None)
            for access in accesses
        ]

    @cached_property
    def _results(self) -> set[int]:
        """In a program that ends with no output, the stores that nothing reads again."""
        moments, last_store = self._replay.moments, dict[int, int]()
        if self._replay.stop not in ("idle", "halt"):
            return set()
        for moment in moments:
            for access in moment.accesses:
                if access.space == "port" and access.replaced is not None:
                    return set()
                if access.replaced is None:
                    last_store.pop(access.address, None)
                elif moment.name not in (*SAVES, *MOVES) and not moment.depth:
                    last_store[access.address] = moment.index
        return set(last_store.values())


def _leaves_chip(access: Access) -> bool:
    is_register = access.space == "data" and access.address < len(REGISTERS)
    return access.replaced is not None and (access.space == "port" or is_register)


def _change(machine: Machine, suspect: Suspect, inversion: int) -> None:
    generator = Random(f"{suspect.register} {suspect.moment.index}")
    if suspect.register:
        machine[suspect.register] = generator.getrandbits(32) ^ inversion
    if suspect.register == "ARP" and suspect.moment.name not in STATUS_STORES:
        for name in POINTERS:  # while they are all zero, the choice among them shows nothing
            machine[name] = generator.getrandbits(16)
    for address in suspect.data:
        machine.write_data(address, generator.getrandbits(16) ^ inversion)
    for address in suspect.program:
        machine.write_program(address, generator.getrandbits(16) ^ inversion)
