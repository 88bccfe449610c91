"""Takes a machine to its stop, at full speed or step by step for observers, and judges the stop."""

from collections.abc import Callable, Sequence

from dsp25.places import Places
from dsp25.running.sample_ports import ports_named
from simulator.errors import Dsp25Error
from simulator.interrupts import INTERRUPTS
from simulator.machine import DEFAULT_CYCLE_LIMIT, Machine, Step, Stop

Observer = Callable[[Step], None]
Spelling = Callable[[str], str]  # how the caller names a command-line option

_CLOCKED_BY = {"RINT": "serial", "XINT": "serial", "INT0": "int0", "INT1": "int1", "INT2": "int2"}


def drive(machine: Machine, limit: int | None, observers: Sequence[Observer] = ()) -> Stop:
    if not observers:
        return machine.run(limit)
    started_at = machine.cycles
    while machine.cycles < (end := machine.cycle_limit(limit, started_at)):
        step = machine.step(end)
        if step.cycles:
            for observe in observers:
                observe(step)
        if step.stop:
            return step.stop
    return "cycle_limit"


def runaway_message(machine: Machine, max_cycles: int | None, spell: Spelling = str) -> str:
    """Why a run that reached its cycle limit has failed, and what to do about it."""
    cause = (
        f"the default cycle limit: the program ran {DEFAULT_CYCLE_LIMIT:,} cycles without taking "
        "input"
        if max_cycles is None
        else f"the cycle limit of {max_cycles:,}, before the program ended"
    )
    place, ports = Places(machine.image).line(machine["PC"]), machine.ports
    read = ports_named(machine, "IN") if ports.has_samples and not machine.samples_in else set()
    if read and read.isdisjoint(ports.inputs):
        return (
            f"{place}: stopped at {cause}. The program reads port {min(read)}, and the input is on "
            f"port {ports.sample_input}. Tie it to port {min(read)}, or name a board that does."
        )
    return (
        f"{place}: stopped at {cause}. Look for an endless "
        f"loop, or allow more with {spell('--max-cycles')}. To keep what an endless program "
        f"writes in a set time, give {spell('--cycles')} instead."
    )


def stop_notices(machine: Machine, stop: Stop, spell: Spelling = str) -> list[str]:
    """Explain a run that ended well but read nothing, for want of an option."""
    if machine.samples_in or stop == "cycle_limit":
        return []
    port = machine.ports.sample_input
    place = "in DRR" if machine.clocked_by == "serial" else f"on port {port}"
    unread = [f"the program ended without reading its input, which is {place}."]
    if machine.clocked_by:
        return unread if machine.ports.has_samples else []
    if stop == "end_of_input":
        starved = f"the program reads port {port}, which has no input. Give {spell('--input')}."
        return [] if machine.ports.inputs or machine.board.console else [starved]
    for name, via in _CLOCKED_BY.items():
        if machine["IMR"] & INTERRUPTS[name].bit and not machine["INTM"]:
            return [
                f"the program waits for {name}, which nothing requests. "
                f"To bring it input on a clock, set {spell('--real-time')} to {via}."
            ]
    return unread if machine.ports.has_samples else []


def one_limit(max_cycles: int | None, cycles: int | None) -> int | None:
    if max_cycles is not None and cycles is not None:
        raise Dsp25Error("A run has a length (cycles) or a limit (max_cycles). Give only one.")
    limit = max_cycles if cycles is None else cycles
    if limit is not None and not limit >= 1:
        raise Dsp25Error(f"A run cannot last {limit} cycles. Give a number from 1.")
    return None if limit is None else int(min(limit, 1 << 62))
