"""Words on their way in and out: the ports, and the clock that brings samples in real time.

The clock brings one word each period, into a latch that the program must read in time. It starts
when the program first waits for a sample or enables its interrupt, so that start-up code misses
none. With no input it only sets the pace. chip.py gives the rules for this code.
"""

from fractions import Fraction

from simulator import codec, console
from simulator.chip import Chip, greatest
from simulator.interrupts import CLOCK_REQUESTS, RINT, XINT
from simulator.ports import InputUsedUp
from simulator.registers import NEVER

_CLOSING_PERIODS = 16  # how long a program that never waits may run on after the last sample
_CLOSING_CYCLES = 10_000_000  # and one that does, to finish its last frame and sleep again
_FINEST_PART = 1 << 24
_UNCONNECTED_INPUT = "nothing is connected to this input port, so it reads 0. Tie it to a file."
_UNCONNECTED_OUTPUT = "nothing is connected to this output port, so its words are dropped."
_NO_SAMPLES = "this reads a sample, but the run has no input, so it gets 0. Give an input."


def set_rate(m: Chip, rate_hz: float) -> None:
    period = Fraction(m.board.cycles_per_second / rate_hz).limit_denominator(_FINEST_PART)
    m.period_parts, m.tick_lateness = period.denominator, 0
    m.period_whole, m.period_part = divmod(period.numerator, period.denominator)


def clock_is_wanted(m: Chip) -> int:
    """Whether the clock has yet to start, though IMR enables its interrupt."""
    requests = CLOCK_REQUESTS[m.clocked_by]
    return (m.next_tick == NEVER) & (m.imr & requests != 0) if requests else 0


def start_clock(m: Chip) -> None:
    m.next_tick, m.horizon = m.cycles, 0


def tick(m: Chip) -> None:
    """Bring the sample that is due."""
    if m.rarely(m.input_ended):
        raise InputUsedUp
    if m.clocked_by == "bio":
        m.idle_cycles += greatest(m, m.next_tick - m.polling_since, 0)
        m.polling_since = NEVER
    requests = CLOCK_REQUESTS[m.clocked_by] & ~(m.txm * XINT)
    if _has_codec(m) and m.rarely(m.codec_phase | m.codec_holds):
        codec.begin_frame(m)
        if m.follows_codec:
            set_rate(m, codec.rate_hz(m))
        if m.codec_holds:
            m.ifr |= requests & ~RINT
            _schedule_tick(m)
            return
    if m.ports.has_samples and not _fill_latch(m):
        return
    m.ticks += 1
    m.bio_low = int(m.clocked_by == "bio")
    m.ifr |= requests
    _schedule_tick(m)


def _has_codec(m: Chip) -> bool:
    return m.clocked_by == "serial" and bool(m.board.codec_mhz)


def _schedule_tick(m: Chip) -> None:
    """Each tick falls on the first whole cycle at or after its exact time, so none drifts."""
    carries = m.tick_lateness < m.period_part
    m.tick_lateness = m.tick_lateness - m.period_part + m.select(carries, m.period_parts, 0)
    m.next_tick += m.period_whole + carries


def _fill_latch(m: Chip) -> bool:
    try:
        word = m.take_word(m.ports.sample_input)
    except InputUsedUp:
        m.input_ended = 1
        for _ in range(_CLOSING_PERIODS):
            _schedule_tick(m)
        m.next_tick += m.has_slept * _CLOSING_CYCLES
        return False
    m.missed += m.unread
    m.unread = 1
    if m.clocked_by == "serial":
        word = word & codec.SAMPLE_BITS if _has_codec(m) else word
        m.drr = m.select(m.fo, word & 0xFF, word)
    else:
        m.latch = word
    return True


def receive(m: Chip) -> None:
    """The program reads DRR."""
    if _has_codec(m) and m.rarely(m.codec_holds) and m.next_tick != NEVER:
        m.codec_holds = 0
        m.ticks += _fill_latch(m)
    _empty_latch(m)


def _empty_latch(m: Chip) -> None:
    m.bio_low = 0
    if not m.ports.has_samples:
        m.warn_if(1, _NO_SAMPLES)
        return
    is_fresh = m.unread
    _time_sample(m, is_fresh, m.samples_in)
    m.last_input_at = m.select(is_fresh, m.cycles, m.last_input_at)
    m.samples_in += is_fresh
    m.unread = 0


def _time_sample(m: Chip, is_sample: int, samples_before: int) -> None:
    """Keep the longest time from one clocked sample to the next, in all and in busy cycles."""
    has_gap = is_sample & (samples_before != 0)
    busy = m.cycles - m.idle_cycles
    gap = m.select(has_gap, m.cycles - m.last_sample_at, 0)
    busy_gap = m.select(has_gap, busy - m.busy_at_last_sample, 0)
    m.cycles_per_sample = greatest(m, gap, m.cycles_per_sample)
    m.busy_cycles_per_sample = greatest(m, busy_gap, m.busy_cycles_per_sample)
    m.last_sample_at = m.select(is_sample, m.cycles, m.last_sample_at)
    m.busy_at_last_sample = m.select(is_sample, busy, m.busy_at_last_sample)


def read_port(m: Chip, port: int) -> int:
    uart = m.board.console
    if uart and port == uart.status_port and m.rarely(1):
        return console.status(m, uart)
    if uart and port == uart.port and m.rarely(1):
        return console.read(m, uart)
    if port == m.ports.sample_input:
        return _read_clocked(m) if m.clocked_by else _read_at_will(m)
    if port not in m.ports.inputs:
        m.warn_if(not (uart and port in uart.setup_ports), _UNCONNECTED_INPUT)
        return 0
    word = m.take_word(port)
    m.last_input_at = m.cycles
    return word


def _read_at_will(m: Chip) -> int:
    # The read that finds the input used up ends the last sample's work, so it is timed too.
    gap = m.select(m.samples_in, m.cycles - m.last_sample_at, 0)
    m.cycles_per_sample = greatest(m, gap, m.cycles_per_sample)
    word = m.take_word(m.ports.sample_input)
    m.samples_in += 1
    m.last_sample_at = m.last_input_at = m.cycles
    return word


def _read_clocked(m: Chip) -> int:
    if m.clocked_by == "serial":
        m.warn_if(1, "input comes by the serial port, so this port reads 0. Read DRR.")
        return 0
    if m.rarely(m.next_tick == NEVER):
        start_clock(m)
        tick(m)
    if m.rarely(m.input_ended) and not m.unread:
        raise InputUsedUp
    _empty_latch(m)
    return m.latch


def write_port(m: Chip, port: int, word: int) -> None:
    uart, ports = m.board.console, m.ports
    if uart and port == uart.port and m.rarely(1):
        m.console_polls = 0
    if port == ports.sample_output:
        if m.clocked_by and not ports.has_samples:
            _time_sample(m, 1, m.samples_out)
            m.bio_low = 0
        m.samples_out += 1
    if port in ports.outputs:
        m.put_word(port, word)
    elif port != ports.sample_output and not (uart and port in uart.ports):
        m.warn_if(1, _UNCONNECTED_OUTPUT)


def bio_is_low(m: Chip) -> int:
    if m.clocked_by != "bio":
        return m.bio_low
    if m.rarely(m.input_ended | (m.next_tick == NEVER)) and not m.unread:
        if m.input_ended:
            raise InputUsedUp
        start_clock(m)
    begins_to_wait = (m.bio_low == 0) & (m.polling_since == NEVER)
    m.polling_since = m.select(begins_to_wait, m.cycles, m.polling_since)
    return m.bio_low
