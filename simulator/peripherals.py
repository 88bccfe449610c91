"""The memory-mapped registers: the timer, the serial port and the masks.

Nothing here ticks. Each part knows the cycle of its next event, and catches up when it is looked
at. The serial port is modelled word by word, not bit by bit. chip.py gives the rules for this code.
"""

from simulator import codec, sampling
from simulator.board import Via
from simulator.chip import Chip, attend_if
from simulator.core import WORD
from simulator.interrupts import INTERRUPTS, TINT, XINT
from simulator.memory import REGISTERS
from simulator.registers import NEVER

__all__ = ["INTERRUPTS", "NEVER", "Via"]

_DRR, _DXR, _TIM, _PRD, _IMR, _GREG = REGISTERS.values()
_CYCLES_PER_SERIAL_BIT = 2  # the port's top speed


def advance_timer(m: Chip) -> None:
    """Catch up with the present, and request TINT if the count reached zero on the way."""
    is_due = m.cycles >= m.timer_zero_at
    period = m.prd + 1
    last_zero = m.cycles - m.select(is_due, m.cycles - m.timer_zero_at, 0) % period
    m.timer_was_zero_at = m.select(is_due, last_zero, m.timer_was_zero_at)
    m.timer_zero_at = m.select(is_due, last_zero + period, m.timer_zero_at)
    m.ifr |= is_due * TINT


def finish_sending(m: Chip) -> None:
    m.ifr |= XINT
    m.sent_at = NEVER


def peek_register(m: Chip, address: int) -> int:
    if address == _TIM:
        advance_timer(m)
        return m.select(m.cycles == m.timer_was_zero_at, 0, m.timer_zero_at - m.cycles & WORD)
    if address == _IMR:
        return m.imr | 0xFFC0
    if address == _GREG:
        return m.greg | 0xFF00
    return m.drr if address == _DRR else m.dxr if address == _DXR else m.prd


def set_register(m: Chip, address: int, word: int) -> None:
    if address in (_TIM, _PRD, _IMR):
        advance_timer(m)
    if address == _DRR:
        m.drr = word
    elif address == _DXR:
        m.dxr = word
    elif address == _TIM:
        m.timer_was_zero_at = m.select(word, NEVER, m.cycles)
        m.timer_zero_at = m.cycles + m.select(word, word, m.prd + 1)
    elif address == _PRD:
        m.prd = word
    elif address == _IMR:
        m.imr = word & 0x3F
    else:
        m.greg = word & 0xFF


def read_register(m: Chip, address: int) -> int:
    """An instruction's read, with its side effect."""
    if address == _DRR and m.clocked_by == "serial":
        sampling.receive(m)
    return peek_register(m, address)


def write_register(m: Chip, address: int, word: int) -> None:
    """An instruction's write, with its side effects."""
    set_register(m, address, word)
    if address in (_TIM, _IMR):
        attend_if(m, 1)
    elif address == _DXR:
        _transmit(m, word)


def _transmit(m: Chip, word: int) -> None:
    duration = m.select(m.fo, 8, 16) * _CYCLES_PER_SERIAL_BIT
    m.sent_at = m.select(m.txm, m.cycles + duration, m.sent_at)
    attend_if(m, m.txm)
    if m.clocked_by != "serial":
        return
    if m.board.codec_mhz:
        if codec.takes_as_control(m, word):
            return
        word &= codec.SAMPLE_BITS
    # A word that primes the transmitter before the clock starts is no sample.
    if not m.rarely(m.next_tick == NEVER):
        m.write_port(m.ports.sample_output, m.select(m.fo, word & 0xFF, word))
