"""Plays the start of a run again on a second machine, step by step, and keeps what happened.

The second machine starts at zero, whatever the first did, and the first is never slowed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from dsp25.diagnosis.usage import POINTERS, WATCHED, Usage, usage_of
from simulator.core import STACK_LEVELS, WORD
from simulator.decoding import Decoded, take_apart
from simulator.errors import Dsp25Error
from simulator.interpreter import Access
from simulator.machine import Machine, Stop
from simulator.memory import PAGE_WORDS, REGISTERS, memory_maps
from simulator.peripherals import NEVER

# A program has settled once this many words have come and gone with no new instruction.
_SETTLED_WORDS, _SETTLED_OUTPUTS = 24, 3
_ACCESSES_PER_STEP = 8  # what a repeat costs, beside a step
_CYCLES_PER_STEP = 16  # and what a polling loop costs when it is not watched
_QUIET_LAPS = 3
_HANDLER_RUNS, _EXTRA_EFFORT = 1, 20_000  # a busy main program may be long in meeting its handler
_LEAST_SILENCE = 4
_NO_USAGE = Usage()


@dataclass(slots=True)
class Moment:
    """One step. With no `op`, it is the entry to an interrupt handler or a wait."""

    index: int
    address: int
    op: Decoded | None
    name: str
    usage: Usage
    samples_in: int
    depth: int  # of interrupt handlers
    cnf: int
    resumes_at: int = 0  # the cycle that the run skipped to, before this step
    accesses: Sequence[Access] = ()
    passes: int = 1
    target: int | None = None  # the operand's address, on the first pass
    table: range = range(0)  # the program words that it read
    factors: Sequence[int] = ()  # of a multiplication: the table's words, or T and the other
    product: int = 0
    overflowed: bool = False
    overflows_stack: bool = False
    page_setter: "Moment | None" = None  # the instruction that gave DP its value
    drops_high_half: bool = False  # a SACL, while ACC needs more than 16 bits

    @property
    def is_direct(self) -> bool:
        return self.op is not None and self.target is not None and not self.op.indirect

    @property
    def multiplies(self) -> bool:
        return "P" in self.usage.writes and "T" in self.usage.reads | self.usage.writes

    def data_reads(self) -> list[Access]:
        return [each for each in self.accesses if each.space == "data" and each.replaced is None]

    def data_writes(self) -> list[Access]:
        return [
            each for each in self.accesses if each.space == "data" and each.replaced is not None
        ]


@dataclass
class Interruption:
    """A handler's run, from the moment `entry` to the moment `exit`, if it returned."""

    name: str
    entry: int
    stack_depth: int
    before: dict[str, int]
    exit: int | None = None
    changed: frozenset[str] = frozenset()
    stays_disabled: bool = False


class Replay:
    """Ends where the run did, when the program has settled, or after about `effort` steps."""

    def __init__(self, finished: Machine, effort: int) -> None:
        self.finished, self.image = finished, finished.image
        self.maps = memory_maps(finished.cpu, finished.board.rom, finished.board.shared_ram)
        self._inputs = {
            port: list(feed.first_words) for port, feed in finished.ports.inputs.items()
        }
        _enliven(self._inputs.get(finished.ports.sample_input, []))
        self.moments: list[Moment] = []
        self.interruptions: list[Interruption] = []
        self.stop: Stop | None = None
        self.crashed = False
        self._page_setter: Moment | None = None
        self._machine = self.at_reset()
        self.reset_state = self._registers()
        self._open: list[Interruption] = []
        self._arp, self._dp, self._cnf = (self.reset_state[name] for name in ("ARP", "DP", "CNF"))
        self._overflows = self._repeats = 0
        self._lap: tuple[int, int] | None = None
        self._quiet_laps = 0
        try:
            self._play(effort)
        except Dsp25Error:  # the run has reported it, and what came before may explain it
            self.crashed = True

    def at_reset(self) -> Machine:
        machine = self.finished.replica()
        for port, words in self._inputs.items():
            machine.ports.feed(port, [words])
        return machine

    def _play(self, effort: float) -> None:
        machine, seen, end = self._machine, set(), self.finished.cycles
        inputs_then = outputs_then = 0  # when an instruction last ran for the first time
        while not self.stop and machine.cycles <= end:
            if effort <= 0 and (effort <= -_EXTRA_EFFORT or not self._awaits_handler):
                return
            resumes_at = 0
            if self._quiet_laps >= _QUIET_LAPS and machine.cycles + 32 < machine.next_event < NEVER:
                resumes_at, busy = min(machine.next_event - 16, end), machine.cycles
                if self.moments[-1].address != machine["PC"]:
                    effort -= (resumes_at - busy) / _CYCLES_PER_STEP
                if effort < -_EXTRA_EFFORT or machine.run(resumes_at) != "cycle_limit":
                    return
                self._arp = machine["ARP"]
            moment = self._step(resumes_at)
            effort -= 1 + len(moment.accesses) / _ACCESSES_PER_STEP
            if moment.address not in seen:
                seen.add(moment.address)
                inputs_then, outputs_then = moment.samples_in, machine.samples_out
            outputs = machine.samples_out - outputs_then
            words = outputs + moment.samples_in - inputs_then
            if words >= _SETTLED_WORDS and outputs >= _SETTLED_OUTPUTS:
                return

    @property
    def _awaits_handler(self) -> bool:
        """Whether interrupts are on their way, and too few have come to judge their handler by."""
        if len(self.interruptions) > _HANDLER_RUNS:
            return False
        return bool(self._open) or (not self._machine["INTM"] and self._machine.next_event < NEVER)

    def _step(self, resumes_at: int) -> Moment:
        machine = self._machine
        pc, stack_depth = machine["PC"], machine.stack_depth
        op = take_apart(machine.read_program(pc), machine.read_program(pc + 1 & WORD), machine.cpu)
        moment = Moment(
            *(len(self.moments), pc, op, op.instruction.name if op else ""),
            *(usage_of(op, self._arp) if op else _NO_USAGE, machine.samples_in),
            *(len(self._open), self._cnf, resumes_at),
        )
        if op:
            self._look_before(moment, op)
        step = machine.step()
        self.stop, moment.accesses = step.stop, step.accesses
        if step.kind == "instruction" and op and step.cycles:
            self._look_after(moment, op)
        else:
            moment = Moment(
                *(moment.index, step.address, None, step.interrupt or "", _NO_USAGE),
                *(moment.samples_in, moment.depth, self._cnf, resumes_at),
            )
            self._quiet_laps = 0
        if step.interrupt:
            entered = Interruption(step.interrupt, moment.index, stack_depth, self._registers())
            self._open.append(entered)
            self.interruptions.append(entered)
        if stack_depth == STACK_LEVELS:
            moment.overflows_stack = moment.usage.pushes or bool(step.interrupt)
        if not moment.op:
            moment.page_setter = self._page_setter
        self.moments.append(moment)
        return moment

    def _look_before(self, moment: Moment, op: Decoded) -> None:
        machine, usage = self._machine, moment.usage
        moment.page_setter = self._page_setter
        if moment.name == "SACL":
            moment.drops_high_half = machine["ACC"] >> 16 not in (0, WORD)
        if self._repeats and op.instruction.repeatable:
            moment.passes += self._repeats
        if usage.has_operand:
            page = self._dp if "DP" in usage.reads and moment.name != "SST" else 0
            direct = page * PAGE_WORDS + op.offset
            moment.target = machine[POINTERS[self._arp]] if op.indirect else direct
        if usage.reads_table:
            start = machine["ACC"] & WORD if moment.name == "TBLR" else op.k
            moment.table = range(start, min(start + moment.passes, WORD + 1))
            moment.factors = [machine.read_program(address) for address in moment.table]

    def _look_after(self, moment: Moment, op: Decoded) -> None:
        machine, writes = self._machine, moment.usage.writes
        self._repeats = machine["RPTC"] if moment.name in ("RPT", "RPTK") else 0
        if "ARP" in writes:
            self._arp = machine["ARP"]
        if "DP" in writes:
            self._dp, self._page_setter = machine["DP"], moment
        if "CNF" in writes:
            self._cnf = machine["CNF"]
        if "P" in writes:
            moment.product = machine["P"]
            if not moment.table:
                other = moment.accesses[-1].word if moment.accesses else op.k & WORD
                moment.factors = machine["T"], other
        if moment.usage.can_saturate and self.finished.overflows:
            before, self._overflows = self._overflows, machine.overflows
            moment.overflowed = self._overflows > before
        if moment.name == "RET" and self._open:
            self._note_return(moment)
        self._note_polling(moment)

    def _note_return(self, moment: Moment) -> None:
        machine, handler = self._machine, self._open[-1]
        resumed = machine["PC"] == self.moments[handler.entry].address
        if resumed and machine.stack_depth == handler.stack_depth:
            after = self._registers()
            handler.exit, handler.stays_disabled = moment.index, bool(machine["INTM"])
            handler.changed = frozenset(
                name for name in WATCHED if after[name] != handler.before[name]
            )
            if "DP" not in handler.changed:
                self._page_setter = self.moments[handler.entry].page_setter
            self._open.pop()

    def _note_polling(self, moment: Moment) -> None:
        """Count the laps of a loop that changes nothing, which only an event can end."""
        machine = self._machine
        if not moment.usage.writes <= {"ACC", "TC", "C"} or any(
            access.replaced is not None or access.space != "data" or access.address < len(REGISTERS)
            for access in moment.accesses
        ):
            self._quiet_laps, self._lap = 0, None
        elif not moment.usage.writes and machine["PC"] <= moment.address:
            lap = moment.address, machine["ACC"]
            self._quiet_laps = self._quiet_laps + 1 if lap == self._lap else 0
            self._lap = lap
        if moment.resumes_at:
            self._quiet_laps = 0

    def _registers(self) -> dict[str, int]:
        return {name: self._machine[name] for name in WATCHED}


def _enliven(words: list[int]) -> None:
    """Put quiet noise in place of an opening silence, in which no product would show a mistake."""
    silence = next((index for index, word in enumerate(words) if word), len(words))
    if silence >= _LEAST_SILENCE:
        generator = Random(25)
        words[:silence] = [generator.randint(-1024, 1024) & WORD for _ in range(silence)]
