"""Registers, modes, data words and tables that are read before anything has set them."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile

from dsp25.diagnosis.mistake import Mistake, RunCode
from dsp25.diagnosis.replay import Moment, Replay
from dsp25.diagnosis.trials import Suspect, Trials
from dsp25.diagnosis.usage import MOVES, POINTERS, SAVES
from simulator.core import WORD
from simulator.instructions import INSTRUCTIONS, decode
from simulator.memory import B2, BLOCKS_START, EXTERNAL, PAGE_WORDS, REGISTERS, RESERVED
from simulator.registers import UNDEFINED_AT_RESET
from simulator.timing import Place

_STEERING = ("DP", "ARP", *POINTERS)


class UnsetReads:
    """One pass over a replay finds the suspects, and trials then show which of them matter."""

    def __init__(self, replay: Replay, trials: Trials) -> None:
        self._replay, self._trials = replay, trials
        self.registers: dict[str, Suspect] = {}
        self.words: dict[int, Suspect] = {}  # by the address of the instruction
        self.tables: dict[int, Suspect] = {}
        self.written: set[int] = set()
        self._unset = {
            name
            for name in (*map(str.upper, UNDEFINED_AT_RESET), *POINTERS)
            if replay.reset_state.get(name) == 0
        }
        self._misplaced: tuple[Moment, int] | None = None
        self._may_overflow: list[Moment] = []
        self._known = set(replay.image.data)  # by index into the machine's memory
        loaded_by = replay.maps[replay.reset_state["CNF"]]
        self._known.update(map(loaded_by.program_index, replay.image.program))
        for moment in replay.moments:
            self._note_registers(moment)
            self._note_memory(moment)

    @property
    def suspects(self) -> list[Suspect]:
        return [*self.registers.values(), *self.words.values(), *self.tables.values()]

    @property
    def blank_words(self) -> set[int]:
        return {address for suspect in self.words.values() for address in suspect.data}

    def _note_registers(self, moment: Moment) -> None:
        usage = moment.usage
        for name in sorted(self._unset & usage.reads):
            self.registers.setdefault(name, Suspect(moment, name))
        if usage.can_saturate and "OVM" in self._unset:
            self._may_overflow.append(moment)
            if moment.overflowed:
                self.registers.setdefault("OVM", Suspect(moment, "OVM"))
        self._unset -= usage.writes

    def _note_memory(self, moment: Moment) -> None:
        layout, known = self._replay.maps[moment.cnf], self._known
        # A word that is not zero has been set, if only by the board.
        for address, word in zip(moment.table, moment.factors, strict=False):
            if not word and (index := layout.program_index(address)) not in known:
                known.add(index)
                suspect = self.tables.setdefault(moment.address, Suspect(moment))
                if layout.program_place(address) == Place.RAM:
                    suspect.data.append(index)
                else:
                    suspect.program.append(address)
        for space, address, word, replaced in moment.accesses:
            if space == "program":
                known.add(layout.program_index(address))
            elif space == "data" and layout.data_kinds[address] == RESERVED:
                if replaced is None and self._holds_table(address):
                    self._misplaced = self._misplaced or (moment, address)
            elif space == "data" and layout.data_kinds[address] <= EXTERNAL:
                if replaced is not None:
                    self.written.add(address)
                elif not word and address not in known:
                    self.words.setdefault(moment.address, Suspect(moment)).data.append(address)
                known.add(address)

    def in_registers(self) -> Iterator[Mistake]:
        """Those that steer addresses come first, and end the search: they explain the rest."""
        left = sorted(self.registers.values(), key=_steering_first)
        while suspect := self._trials.first_that_matters(left):
            mistake = self._of_register(suspect)
            yield mistake
            if mistake.misdirects:
                return
            left = left[left.index(suspect) + 1 :]

    def in_overflow_mode(self) -> Iterator[Mistake]:
        """The run may have overflowed only after the part that was watched."""
        if "OVM" in self._unset:
            sites = self._replay.finished.overflow_sites
            for moment in self._may_overflow:
                if moment.address in sites and not self._sets_overflow_mode():
                    values = {"register": "OVM"}
                    yield Mistake("unset-register", moment.address, values, is_latent=True)
                    return

    def _sets_overflow_mode(self) -> bool:
        """Whether code that was not watched might."""
        setters = (INSTRUCTIONS["SOVM"].base, INSTRUCTIONS["ROVM"].base)
        return any(word in setters for word in self._replay.image.program.values())

    def _of_register(self, suspect: Suspect) -> Mistake:
        name, moment, moments = suspect.register, suspect.moment, self._replay.moments
        if moment.name in SAVES:  # saving it did no harm, so name the use
            moment = self._trials.effect([suspect]) or moment
        if name == "P":
            return Mistake("product-carried", moment.address, {"instruction": moment.name})
        values: dict[str, object] = {"register": name}
        echoes: frozenset[int] = frozenset()
        if name == "DP":
            named = self._replay.image.direct_operands.get(moment.address)
            values["page"] = None if named is None else named // PAGE_WORDS
        elif name == "ARP" or name in POINTERS:
            loaded = [
                pointer
                for earlier in moments[: moment.index]
                for pointer in earlier.usage.writes - earlier.usage.reads
                if pointer in POINTERS
            ]
            values["loaded"] = loaded[-1] if loaded else None
        if name in _STEERING:
            echoes = frozenset(each.address for each in moments if each.usage.has_operand)
        astray = name in _STEERING and not self._zero_serves(name, moment)
        is_latent = name in ("DP", "ARP", "OVM") and not astray
        return Mistake("unset-register", moment.address, values, echoes, astray, is_latent)

    def _zero_serves(self, name: str, first_use: Moment) -> bool:
        """Whether the program seems to mean page 0, or AR0."""
        moments, named = self._replay.moments, self._replay.image.direct_operands
        if name == "ARP":
            return any("AR0" in each.usage.writes for each in moments[: first_use.index])
        return name == "DP" and all(
            named.get(each.address, each.target) == each.target
            and (each.target in B2 or each.address in named or each.target == REGISTERS["IMR"])
            for each in takewhile(lambda each: "DP" not in each.usage.writes, moments)
            if each.is_direct
        )

    def in_tables(self) -> Iterator[Mistake]:
        if not (suspect := self._trials.first_that_matters(list(self.tables.values()))):
            return
        moment, maps, image = suspect.moment, self._replay.maps, self._replay.image
        layout = maps[moment.cnf]
        start = (suspect.program or [layout.window_start + suspect.data[0] - BLOCKS_START])[0]
        values = {"instruction": moment.name, "address": start}
        mapping = [cnf for cnf, each in enumerate(maps) if each.program_place(start) == Place.RAM]
        if suspect.program and mapping:
            yield Mistake("table-unmapped", moment.address, values | {"cnf": mapping[0]})
            return
        if suspect.data and start in image.program:
            cause = "hidden"
        elif suspect.program and (start in self.written or start in image.data):
            cause = "data-address"
        elif start != moment.table.start:
            cause = "short"
        else:
            cause = "not-copied" if suspect.data else "not-loaded"
        window = maps[-1]
        as_program = window.window_start + start - BLOCKS_START
        values |= {
            "cause": cause,
            "read": len(moment.table),
            "set": start - moment.table.start,
            "as_program": as_program if start >= BLOCKS_START and as_program <= WORD else None,
        }
        yield Mistake("table-empty", moment.address, values, frozenset([moment.address]))

    def in_reserved_memory(self) -> Iterator[Mistake]:
        """A table's program address, used as a data address where there is no RAM to try."""
        if self._misplaced:
            moment, address = self._misplaced
            values = {"first": address, "last": address, "in_program": True}
            yield Mistake("unset-word", moment.address, values, self._addressing(moment))

    def in_data(self) -> Iterator[Mistake]:
        """Words that nothing ever writes; failing those, state that is not cleared."""
        code: RunCode
        for code in ("unset-word", "unset-state"):
            suspects = [
                Suspect(suspect.moment, data=words)
                for suspect in self.words.values()
                if (words := self._of_kind(suspect, code))
            ]
            if not (found := self._trials.first_that_matters(suspects)):
                continue
            every = {address for suspect in suspects for address in suspect.data}
            first = last = found.data[0]
            while first - 1 in every:
                first -= 1
            while last + 1 in every:
                last += 1
            is_line = any(each.moment.name in MOVES for each in suspects)
            values = {"first": first, "last": last, "delay_line": is_line}
            values["in_program"] = code == "unset-word" and self._holds_table(found.data[0])
            echoes = self._addressing(found.moment)
            yield Mistake(
                code, found.moment.address, values, echoes, is_latent=code == "unset-state"
            )
            return

    def _addressing(self, moment: Moment) -> frozenset[int]:
        """The instruction, and those that load the pointer that it uses."""
        pointers = moment.usage.reads.intersection(POINTERS)
        return frozenset(
            each.address
            for each in self._replay.moments[: moment.index + 1]
            if each is moment or pointers & (each.usage.writes - each.usage.reads)
        )

    def _of_kind(self, suspect: Suspect, code: RunCode) -> list[int]:
        """A long delay line may not have been written all through in the part that was watched."""
        is_state = code == "unset-state"
        walks = suspect.moment.op is not None and suspect.moment.op.indirect
        fills = walks and self._replay.stop is None and self._written_after(suspect)
        return [at for at in suspect.data if (fills or at in self.written) == is_state]

    def _written_after(self, suspect: Suspect) -> bool:
        """Whether an instruction stores through a moving pointer beside these words."""
        low, high = min(suspect.data), max(suspect.data)
        return any(
            len(targets) > 1 and any(low - 1 <= target <= high + 1 for target in targets)
            for targets in self._store_targets.values()
        )

    @cached_property
    def _store_targets(self) -> dict[int, set[int]]:
        targets = defaultdict(set)
        for moment in self._replay.moments:
            if moment.samples_in and moment.target is not None and moment.data_writes():
                targets[moment.address].add(moment.target)
        return targets

    def _holds_table(self, address: int) -> bool:
        """Whether program memory has a word here that is no part of an instruction."""
        image = self._replay.image
        code = image.lines or {moment.address for moment in self._replay.moments}
        before = decode(image.program.get(address - 1, 0)) if address - 1 in code else None
        is_code = address in code or (before is not None and before.words == 2)
        return address in image.program and not is_code


def _steering_first(suspect: Suspect) -> tuple[int, int]:
    name = suspect.register
    return 0 if name in ("DP", "ARP") else 1 if name in POINTERS else 2, suspect.moment.index
