"""One line for each step: its source, its cycles and what it changed."""

from collections.abc import Callable

from dsp25.places import Places
from simulator.interpreter import Access
from simulator.machine import Machine, Step

WORD_REGISTERS = {"ACC": 32, "P": 32, "T": 16} | {f"AR{number}": 16 for number in range(8)}
STATUS_FIELDS = (
    *("ARP", "OV", "OVM", "INTM", "DP", "ARB", "CNF", "TC", "SXM", "C"),
    *("HM", "FSM", "XF", "FO", "TXM", "PM"),
)
_WATCHED = (*WORD_REGISTERS, *STATUS_FIELDS, "RPTC")
_ACCESSES_SHOWN = 4


class StepWriter:
    """Describes steps as they are taken, by comparing each state with the one before."""

    def __init__(self, machine: Machine, places: Places) -> None:
        self._machine, self._places = machine, places
        lines = map(places.short_line, machine.image.lines)
        self._line_width = max(map(len, lines), default=0)
        self._before = self._state()
        self._overflows, self._depth = machine.overflows, machine.stack_depth

    def heading(self) -> str:
        return self._columns("cycle", "addr", "line", "instruction", "took", "changed")

    def changes(self, step: Step) -> list[str]:
        """Call this once after every step."""
        machine, before, after = self._machine, self._before, self._state()
        changes = [
            _register_text(name, after[name])
            for name in _WATCHED
            if after[name] != before[name] and (name != "RPTC" or after[name])
        ]
        if machine.stack_depth > self._depth:
            changes.append(f"push {machine['STK7']:04X}h")
        shown = [a for a in step.accesses if a.replaced is not None or a.space == "port"]
        changes += map(self._access_text, shown[:_ACCESSES_SHOWN])
        if len(shown) > _ACCESSES_SHOWN:
            changes.append(f"and {len(shown) - _ACCESSES_SHOWN} more")
        if after["OV"] and machine.overflows > self._overflows:
            changes.append("OVERFLOW")
            self._overflows = machine.overflows
        self._before, self._depth = after, machine.stack_depth
        return changes

    def line(self, step: Step, changes: list[str]) -> str:
        is_instruction = step.kind == "instruction"
        event = f"(interrupt {step.interrupt})" if step.interrupt else "(waiting)"
        return self._columns(
            str(self._machine.cycles - step.cycles),
            f"{step.address:04X}",
            self._places.short_line(step.address) if is_instruction else "",
            self._places.text(self._machine, step.address) if is_instruction else event,
            str(step.cycles),
            " ".join(changes),
        )

    def _columns(self, cycle: str, at: str, line: str, text: str, took: str, changed: str) -> str:
        source = f"{line:{self._line_width}}  " if self._line_width else ""
        return f"{cycle:>8}  {at}  {source}{text:24} {took:>4}  {changed}".rstrip()

    def _state(self) -> dict[str, int]:
        return {name: self._machine[name] for name in _WATCHED}

    def _access_text(self, access: Access) -> str:
        if access.space == "port":
            direction = "in" if access.replaced is None else "out"
            return f"{direction}{access.address}={access.word:04X}h"
        if access.space == "program":
            return f"program[{access.address:04X}h]={access.word:04X}h"
        name = self._places.name("data", access.address) or f"{access.address:04X}h"
        return f"[{name}]={access.word:04X}h"


class Trace:
    """An observer that prints every step, but only one lap of a loop that changes nothing."""

    def __init__(self, machine: Machine, places: Places, emit: Callable[[str], object]) -> None:
        self._writer, self._emit = StepWriter(machine, places), emit
        self._seen_since_change: set[tuple[str, int]] = set()
        self._skipped_cycles = 0
        emit(self._writer.heading())

    def __call__(self, step: Step) -> None:
        changes, place = self._writer.changes(step), (step.kind, step.address)
        if changes:
            self._seen_since_change.clear()
        elif place in self._seen_since_change:
            self._skipped_cycles += step.cycles
            return
        else:
            self._seen_since_change.add(place)
        self.close()
        self._emit(self._writer.line(step, changes))

    def close(self) -> None:
        if self._skipped_cycles:
            self._emit(f"{'...':>8}  {self._skipped_cycles:,} more cycles in this loop")
            self._skipped_cycles = 0


def _register_text(name: str, value: int) -> str:
    bits = WORD_REGISTERS.get(name)
    return f"{name}={value:0{bits // 4}X}h" if bits else f"{name}={value}"
