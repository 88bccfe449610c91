"""What happens between instructions: requests, entry to an interrupt, and waiting.

`Machine` and the translator's event loop both take these steps, in the same order. chip.py gives
the rules for this code.
"""

from typing import cast

from simulator.chip import Chip, attend_if, greatest, least
from simulator.core import Core
from simulator.datapath import push
from simulator.instructions import CycleClass
from simulator.interrupts import CLOCK_REQUESTS, INTERRUPTS, TINT, XINT
from simulator.registers import NEVER
from simulator.sampling import clock_is_wanted
from simulator.timing import Place, costs


def next_event(m: Chip) -> int:
    timer_matters = m.imr & ~m.ifr & TINT
    soonest = least(m, m.select(timer_matters, m.timer_zero_at, NEVER), m.sent_at)
    return least(m, soonest, m.next_tick) if m.clocked_by else soonest


def is_requested(m: Chip) -> int:
    return m.ifr & m.imr != 0


def can_interrupt(m: Chip) -> int:
    """Whether an interrupt that IMR enables is pending or will come."""
    coming = TINT | CLOCK_REQUESTS[m.clocked_by] | (m.sent_at != NEVER) * XINT
    return m.imr & (m.ifr | coming) != 0


def interrupt_is_due(m: Chip) -> int:
    return is_requested(m) & (m.intm | m.rptc == 0) & (m.cycles != m.deferred_at)


def set_horizon(m: Chip) -> None:
    """An interrupt that is enabled but not due has just one instruction to wait for."""
    must_wait = is_requested(m) & (m.intm == 0)
    m.horizon = m.select(must_wait, m.cycles + 1, least(m, m.limit, next_event(m)))


def enable_interrupts(m: Chip) -> None:
    m.intm = 0
    attend_if(m, is_requested(m) | clock_is_wanted(m))


def begin_waiting(m: Chip) -> None:
    m.intm, m.waiting, m.waiting_at, m.horizon = 0, 1, m.here, 0


def begin_spinning(m: Chip, lap: int, is_plain: int) -> None:
    m.spin_cycles, m.spin_is_plain, m.horizon = lap, is_plain, 0


def most_urgent(m: Chip) -> tuple[int, int]:
    """The bit and the vector of the interrupt to take."""
    requested = m.ifr & m.imr
    vector = 0
    for interrupt in reversed(INTERRUPTS.values()):
        vector = m.select(requested & interrupt.bit, interrupt.vector, vector)
    return requested & -requested, vector


def enter_interrupt(m: Chip, bit: int, vector: int) -> None:
    push(cast(Core, m), m.pc)
    m.ifr &= ~bit
    m.intm, m.waiting = 1, 0
    target, origin = Place.ROM if m.board.rom else Place.EXTERNAL, m.program_place(m.pc)
    cost = [sum(costs(m.board, CycleClass.COMPUTED_BRANCH, place)[0][target]) for place in Place]
    off_ram = m.select(origin == Place.ROM, cost[Place.ROM], cost[Place.EXTERNAL])
    spent = m.select(origin == Place.RAM, cost[Place.RAM], off_ram)
    m.cycles += spent
    m.count(vector, 0, spent)
    m.pc = vector


def sleep(m: Chip) -> None:
    """Stay in IDLE until the next event."""
    slept = greatest(m, least(m, m.limit, next_event(m)) - m.cycles, 0)
    m.cycles += slept
    m.idle_cycles += slept
    if m.clocked_by:
        m.has_slept = m.samples_in != 0
    m.count(m.waiting_at, 0, slept)


def spin(m: Chip) -> None:
    """Count the lap of a branch to itself as idle, and skip those before the next event."""
    lap = greatest(m, m.spin_cycles, 1)
    may_skip = m.spin_is_plain & (is_requested(m) | clock_is_wanted(m) == 0)
    span = greatest(m, least(m, m.limit, next_event(m)) - m.cycles, 0) + lap - 1
    skipped = m.select(may_skip, span - span % lap, 0)
    m.cycles += skipped
    m.idle_cycles += skipped + lap
    m.spin_cycles = 0
    m.count(m.pc, skipped // lap, skipped)
