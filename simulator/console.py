"""A board's console UART: a data port, and a status port that programs poll.

It sends at once, and has a character whenever its input does. Only the interpreter runs this.
"""

from simulator.board import Console
from simulator.chip import Chip
from simulator.core import WORD
from simulator.ports import InputUsedUp

# A program that polls this often, this quickly, and moves no word, is only waiting for a key.
_POLLS_OF_A_WAIT = 1000
_LONGEST_LAP = 200  # cycles


def status(m: Chip, uart: Console) -> int:
    traffic = m.samples_in + m.samples_out
    does_nothing_else = (
        traffic == m.console_traffic and m.cycles - m.console_polled_at <= _LONGEST_LAP
    )
    m.console_polls = m.console_polls + 1 if does_nothing_else else 0
    m.console_polled_at, m.console_traffic = m.cycles, traffic
    is_waiting = m.console_polls >= _POLLS_OF_A_WAIT and not m.clocked_by
    feed = m.ports.inputs.get(uart.port)
    has_character = feed is not None and feed.has_word(wait=is_waiting)
    if is_waiting and not has_character:
        raise InputUsedUp
    bits = uart.transmit_ready | (uart.receive_ready if has_character else 0)
    return (bits ^ uart.active_low) & WORD


def read(m: Chip, uart: Console) -> int:
    word = m.take_word(uart.port)
    m.console_polls, m.last_input_at = 0, m.cycles
    return word
