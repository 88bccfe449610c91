"""Things to stop at. Arming one gives a function that says, after each step, whether it sprang."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass

from dsp25.debugger.values import Variable, find_compared, take_format
from dsp25.places import Places, Region
from dsp25.running.dump import word_text
from simulator.errors import Dsp25Error
from simulator.machine import Machine, Step

Judge = Callable[[Step], str | None]

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}


@dataclass(frozen=True)
class Trap:
    description: str
    arm: Callable[[], Judge]
    # A count that grows just when the trap springs. With one, native code can run up to it.
    tally: Callable[[], int] | None = None
    addresses: frozenset[int] = frozenset()  # the instructions that a breakpoint stops before


class Traps:
    """Makes traps for one machine."""

    def __init__(self, machine: Machine, places: Places) -> None:
        self._machine, self._places = machine, places

    def at_place(self, where: str) -> Trap:
        machine, addresses = self._machine, frozenset(self._places.code_addresses(where))

        def judge(step: Step) -> str | None:
            # In IDLE, PC is already at the instruction that is waiting to run.
            arrived = step.cycles and machine["PC"] in addresses and not machine.is_waiting
            return "" if arrived else None

        first, others = min(addresses), len(addresses) - 1
        place = f"{first:04X}h" + (f" and {others} more" if others else "")
        line = self._places.short_line(first)
        description = f"break at {place}{f', {line}' if line else ''}"
        return Trap(description, lambda: judge, addresses=addresses)

    def on_overflow(self) -> Trap:
        return self._on_growth("overflow", lambda: self._machine.overflows)

    def on_warning(self) -> Trap:
        return self._on_growth("warning", lambda: len(self._machine.warnings))

    def _on_growth(self, event: str, tally: Callable[[], int]) -> Trap:
        def arm() -> Judge:
            grew = _changes(tally)
            return lambda step: self._by(step, event) if grew() else None

        return Trap(f"break on {event}", arm, tally)

    def on_interrupt(self) -> Trap:
        return Trap("break on interrupt", lambda: lambda step: step.interrupt)

    def on_change(self, variable: Variable) -> Trap:
        def arm() -> Judge:
            changed = _changes(lambda: variable.get(self._machine))

            def judge(step: Step) -> str | None:
                values = changed()
                if values is None:
                    return None
                before, after = (" ".join(variable.text(value).split()) for value in values)
                return (
                    self._by(step, f"{variable.name} changed") + f"\n  was {before}\n  now {after}"
                )

            return judge

        return Trap(f"watch {variable.name}", arm)

    def on_access(self, name: str, region: Region, *, reads: bool) -> Trap:
        addresses = region.addresses

        def judge(step: Step) -> str | None:
            for space, address, word, replaced in step.accesses:
                if space == region.space and address in addresses and (replaced is None) == reads:
                    place = self._places.name(region.space, address) or f"{address:04X}h"
                    if replaced is None:
                        return self._by(step, f"{place} read") + f"\n  is  {word_text(word)}"
                    values = f"\n  was {word_text(replaced)}\n  now {word_text(word)}"
                    return self._by(step, f"{place} written") + values
            return None

        words = f" ({region.size} words)" if region.size > 1 else ""
        return Trap(f"watch {'reads of' if reads else 'writes to'} {name}{words}", lambda: judge)

    def only_if(self, trap: Trap, condition: str) -> Trap:
        words = condition.split()
        fraction_bits = take_format(words)
        match = re.fullmatch(rf"([^=!<>\s]+)\s*({'|'.join(_COMPARISONS)})\s*(\S+)", " ".join(words))
        if not match:
            raise Dsp25Error(
                f"'{condition}' is not a condition. Compare a name with a value, as in ACC < 0."
            )
        variable = find_compared(match[1], self._machine, self._places)
        compare = _COMPARISONS[match[2]]
        value = variable.number(variable.parse(match[3], self._places, fraction_bits))

        def arm() -> Judge:
            judge = trap.arm()

            def judge_if(step: Step) -> str | None:
                finding = judge(step)
                if finding is None or compare(variable.number(variable.get(self._machine)), value):
                    return finding
                return None

            return judge_if

        return Trap(f"{trap.description} if {condition}", arm, addresses=trap.addresses)

    def _by(self, step: Step, event: str) -> str:
        if step.kind != "instruction":
            return event
        place = self._places.short_line(step.address) or f"{step.address:04X}h"
        return f"{event} at {place}: {self._places.text(self._machine, step.address)}"


def arm_all(traps: dict[int, Trap]) -> Judge:
    judges = [(number, trap, trap.arm()) for number, trap in traps.items()]

    def judge(step: Step) -> str | None:
        # Every judge sees every step, because some of them track a value.
        sprung = [
            f"Stopped by {number}: {finding or trap.description}"
            for number, trap, judge_one in judges
            if (finding := judge_one(step)) is not None
        ]
        return "\n".join(sprung) if sprung else None

    return judge


def _changes(read: Callable[[], int]) -> Callable[[], tuple[int, int] | None]:
    """A function that gives (before, after) if `read` gives something new since its last call."""
    last = read()

    def check() -> tuple[int, int] | None:
        nonlocal last
        before, last = last, read()
        return (before, last) if before != last else None

    return check
