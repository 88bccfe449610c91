"""Translates one instruction with all of its passes, and charges its cycles."""

from collections.abc import Callable
from typing import cast

from simulator.core import Core
from simulator.decoding import Decoded
from simulator.instructions import CycleClass
from simulator.semantics import EFFECTS
from simulator.timing import Costs
from simulator.translator.burst import run_burst
from simulator.translator.layout import BOUNDS, MODES
from simulator.translator.state import Untranslatable
from simulator.translator.symbolic import SymbolicCore
from simulator.translator.values import Number, Value, bounds, ref

_UNROLLED_PASSES = 3


def execute(m: SymbolicCore, op: Decoded, costs: Costs) -> int:
    """Return the most cycles that it can take. A branch is left for the caller to charge."""
    left = m.rptc
    repeats = bounds(left) != (0, 0)
    if repeats and not op.instruction.repeatable:
        raise Untranslatable
    most = bounds(_pass(m, op, costs, is_first=True))[1]
    if repeats:
        _repeat(m, op, costs, left)
        most += bounds(left)[1] * max(cost[1] for row in costs for cost in row)
    m.count(m.here, 1, 0)
    if m.defers:
        m.deferred_at, m.defers = m.cycles, False
    return most


def cost_of(table: Costs, data_place: Number, other_place: Number, *, is_first: bool) -> Number:
    """Look a pass up in the table, by arithmetic where a place is only known at run time."""

    def at(other: int) -> Number:
        on_chip, external = (row[other][0] * is_first + row[other][1] for row in table)
        return on_chip + data_place * (external - on_chip)

    low, high = bounds(other_place)
    cost = at(low)
    for other in range(low + 1, high + 1):
        if isinstance(other_place, Value):
            cost = other_place.code.select(other_place == other, at(other), cost)
    return cost


def _pass(m: SymbolicCore, op: Decoded, costs: Costs, *, is_first: bool) -> Number:
    m.begin_pass()
    EFFECTS[op.instruction.name](cast(Core, m), op)
    if m.jump:
        return 0  # its cost depends on the way that it goes
    spent = cost_of(costs, m.data_place, m.other_place, is_first=is_first)
    m.cycles += spent
    m.count(m.here, 0, spent)
    return spent


def _repeat(m: SymbolicCore, op: Decoded, costs: Costs, left: Number) -> None:
    """Do the `left` passes that follow the first."""
    written = m.registers.written
    modes = {name: m.registers.get(name) for name in written & {*MODES}}
    if "cnf" in written or any(isinstance(mode, Value) for mode in modes.values()):
        raise Untranslatable
    done: Number = 0
    if op.instruction.cycle_class == CycleClass.MAC:
        done, kernel = run_burst(m, op, costs, left)
        m.helpers.add(kernel)
    m.rptc, m.pass_number = left - done & 0xFF, done

    def one_more() -> None:
        m.rptc, m.pass_number = m.rptc - 1 & 0xFF, m.pass_number + 1
        _pass(m, op, costs, is_first=False)
        if any(bounds(m.registers.get(name)) != bounds(mode) for name, mode in modes.items()):
            raise Untranslatable  # each pass would need its own code

    if not isinstance(m.rptc, Value) and m.rptc <= _UNROLLED_PASSES:
        for _ in range(m.rptc):
            one_more()
    else:
        # With a next ARP, later passes update another AR than the first did.
        pointer = {f"ar{m.arp}"} if op.indirect else set()
        _loop_while_repeating(m, sorted((written | pointer) - {*MODES}), one_more)
    m.rptc = m.pass_number = 0


def _loop_while_repeating(
    m: SymbolicCore, carried: list[str], one_more: Callable[[], None]
) -> None:
    code, registers = m.code, m.registers
    initial = {name: registers.get(name) for name in carried}
    before, head, body, after = code.label, *map(code.name, ("head", "pass", "after"))
    code.lines.append(f"br label %{head}")
    code.start(head)
    phis_at = len(code.lines)
    merged = {name: Value(code, code.name(), *BOUNDS[name]) for name in carried}
    for name, value in merged.items():
        registers.set(name, value)
    code.lines.append(f"br i1 {code.flag(m.rptc)}, label %{body}, label %{after}")
    code.start(body)
    outside = dict(registers.values), dict(registers.unstored), dict(m.checked_kinds)
    with code.aside(), m.tally.aside(is_loop=True):
        one_more()
    code.lines[phis_at:phis_at] = [
        f"{value.name} = phi i64 [{ref(initial[name])}, %{before}], "
        f"[{ref(registers.get(name))}, %{code.label}]"
        for name, value in merged.items()
    ]
    code.lines.append(f"br label %{head}")
    code.start(after)
    registers.values, registers.unstored, m.checked_kinds = outside
