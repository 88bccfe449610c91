"""A TLC32040 codec on the serial port, as TI's starter kit has.

Samples are the high 14 bits of a word. A word that ends in 11 asks for an extra frame, which
carries a set-up word. Those that end in 00 and 10 load the dividers TA and TB, and the codec then
converts at its master clock / (2 TA TB). Its filters, gain and fine timing are not modelled.
"""

from enum import IntEnum

from simulator.chip import Chip
from simulator.interrupts import RINT, XINT

SAMPLE_BITS = 0xFFFC
# Input waits while the program sets the codec up: until it listens, or sends this many samples.
HELD_OUTPUTS = 16
_REQUEST = 0b11
_CLOCKS_TO_EXTRA_FRAME = 80  # 4 bits of gap and 16 of word, at a quarter of the master clock
_LEAST_TA, _LEAST_TB = 4, 15


class Phase(IntEnum):
    SAMPLES = 0
    REQUESTED = 1  # the request waits in DXR for the next frame
    SET_UP = 2  # the next word is the set-up word
    CLOSING = 3  # programs follow it with a word that only clears the request bits


def rate_hz(m: Chip) -> float:
    assert m.board.codec_mhz
    return m.board.codec_mhz * 1e6 / (2 * m.codec_ta * m.codec_tb)


def takes_as_control(m: Chip, word: int) -> bool:
    """Whether this word for DXR is part of setting up, and so no sample."""
    if not m.rarely(m.codec_phase | m.codec_holds | (word & 3 == _REQUEST)):
        return False
    phase, m.codec_phase = m.codec_phase, Phase.SAMPLES
    if phase in (Phase.REQUESTED, Phase.SET_UP):
        _set_up(m, word)
        m.codec_phase = Phase.CLOSING
        return True
    if word & 3 == _REQUEST and m.imr & XINT:
        m.codec_phase = Phase.REQUESTED
        return True
    m.warn_if(
        word & 3 == _REQUEST,
        "this word ends in 11, which the real codec takes as the start of a set-up. "
        "Clear each sample's low bits with ANDK 0FFFCh.",
    )
    if phase == Phase.CLOSING and m.codec_holds:
        return True
    m.codec_holds = max(m.codec_holds - 1, 0)
    return False


def _set_up(m: Chip, word: int) -> None:
    if word & 3 == 0b00 and word >> 9 & 0x1F >= _LEAST_TA:
        m.codec_ta, m.codec_is_set = word >> 9 & 0x1F, 1
    elif word & 3 == 0b10 and word >> 9 & 0x3F >= _LEAST_TB:
        m.codec_tb, m.codec_is_set = word >> 9 & 0x3F, 1


def begin_frame(m: Chip) -> None:
    """What a frame does while set-up is under way."""
    assert m.board.codec_mhz
    if m.codec_phase == Phase.REQUESTED:
        clock_cycles = m.board.cycles_per_second / (m.board.codec_mhz * 1e6)
        m.sent_at = m.next_tick + round(_CLOCKS_TO_EXTRA_FRAME * clock_cycles)
        m.codec_phase = Phase.SET_UP
    elif m.codec_phase == Phase.CLOSING and not m.codec_holds:
        m.codec_phase = Phase.SAMPLES
    if m.imr & RINT:
        m.codec_holds = 0
