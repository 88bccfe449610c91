"""The native twin of one round of `Machine.run`, made from the same steps in the same order.

It is entered between instructions, once the horizon is reached. It returns to Python for all that
ends a run, and wherever a step meets a rare case; every step can be taken up again from there.
"""

from functools import reduce
from operator import or_

from simulator import events, peripherals, sampling
from simulator.core import WORD
from simulator.interpreter import Interpreter
from simulator.registers import NEVER
from simulator.translator.layout import (
    BOUNDS,
    BREAKPOINTS,
    INTERPRET,
    LINKS,
    SIGNATURE,
    STEPS,
    TRANSLATED,
)
from simulator.translator.state import METADATA, RARELY
from simulator.translator.symbolic import SymbolicCore
from simulator.translator.values import Number, Value

NAME, _GENERAL = "attend", "attend_to_anything"


def event_loop_text(machine: Interpreter) -> str:
    """Two versions: one for the present mask and a quiet transmitter, which is the short one."""
    usual = {"imr": machine.imr, "sent_at": NEVER, "input_ended": 0}
    return "\n".join([METADATA, _function(machine, NAME, usual), _function(machine, _GENERAL, {})])


def _function(machine: Interpreter, name: str, assumed: dict[str, int]) -> str:
    m = SymbolicCore(machine, {}, first_exit=0, giving_up=INTERPRET)
    m.here = m.pc = Value(m.code, "%pc", 0, WORD)
    if assumed:
        differs = reduce(or_, (m.registers.get(key) ^ value for key, value in assumed.items()))
        with m.registers.exit_if(differs != 0, RARELY):
            m.registers.hand_over(f"@{_GENERAL}", m.pc)
        for key, value in assumed.items():  # as symbols, which LLVM folds
            m.registers.values[key] = Value(m.code, str(value), *BOUNDS[key])
    m.horizon = 0
    _leave_if(m, m.flag_at(BREAKPOINTS, m.pc))
    _wait(m)
    _leave_if(m, (m.cycles >= m.limit) | (m.intm == 0) & sampling.clock_is_wanted(m.chip))
    _catch_up(m)
    _go_on(m)
    body = "\n".join(m.code.lines)
    return f"define i64 @{name}{SIGNATURE} {{\nbody:\n{body}\n}}"


def _leave_if(m: SymbolicCore, condition: Number) -> None:
    m.begin_pass()
    m.rarely(condition)


def _wait(m: SymbolicCore) -> None:
    chip, only_if = m.chip, m.registers.only_if
    with only_if(m.spin_cycles):
        _leave_if(m, m.intm | m.input_ended | (events.can_interrupt(chip) == 0))
        events.spin(chip)
    with only_if(m.waiting):
        may_end = m.input_ended | (events.can_interrupt(chip) == 0)
        _leave_if(m, may_end | sampling.clock_is_wanted(chip))
        with only_if(_is_zero(events.interrupt_is_due(chip))):
            events.sleep(chip)


def _catch_up(m: SymbolicCore) -> None:
    chip, registers = m.chip, m.registers
    with registers.only_if(m.cycles >= m.timer_zero_at):
        peripherals.advance_timer(chip)
    with registers.only_if(m.cycles >= m.sent_at):
        peripherals.finish_sending(chip)
    if m.clocked_by:
        with registers.only_if(m.cycles >= m.next_tick):
            m.begin_pass()
            sampling.tick(chip)
        with registers.exit_if(m.cycles >= m.next_tick):
            _again(m)


def _go_on(m: SymbolicCore) -> None:
    chip, registers = m.chip, m.registers
    is_due: Number = events.interrupt_is_due(chip)
    with registers.exit_if(is_due):
        bit, vector = events.most_urgent(chip)
        _leave_if(m, m.flag_at(TRANSLATED, vector) == 0)  # if it is empty, Python says from where
        events.enter_interrupt(chip, bit, vector)
        events.set_horizon(chip)
        registers.jump(LINKS, vector)
    m.pc = m.here
    with registers.exit_if(m.waiting):
        _again(m)
    events.set_horizon(chip)
    registers.jump(m.select(m.rptc, STEPS, LINKS), m.pc)


def _again(m: SymbolicCore) -> None:
    m.registers.tail_call(m.registers.pointer("on_event"), m.pc)


def _is_zero(value: Number) -> Number:
    return value == 0
