"""Settles which ports carry a run's samples, how they are clocked, and in how many channels."""

import math
from collections.abc import Collection, Iterator

from simulator.board import KIT_PROGRAM, Via
from simulator.decoding import Decoded, take_apart
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.instructions import CycleClass
from simulator.machine import Machine

CHANNELS_IN, CHANNELS_OUT = "DSP25_CHANNELS_IN", "DSP25_CHANNELS_OUT"  # a source may define these
_VECTORS = (*range(0, 0x20, 2), *range(KIT_PROGRAM, KIT_PROGRAM + 0x10, 2))
_RATE_TOLERANCE = 0.01
_GOES_NO_FURTHER = ("B", "BACC", "RET")


def settle_sample_ports(
    machine: Machine, inputs: Collection[int], outputs: Collection[int], asked: Via | None
) -> Via | None:
    """Follow the ports that are tied to signals, where the board's own are not.

    Return how the samples are clocked: as `asked`, or else as the board has it.
    """
    board, ports = machine.board, machine.ports
    via = asked or board.real_time
    if via == "serial" and (asked or board.input_port not in ports_named(machine, "IN")):
        return via
    console = set(board.console.ports if board.console else ())
    inputs, outputs = set(inputs) - console, set(outputs) - console
    has_moved = bool(inputs) and board.input_port not in inputs
    if has_moved:
        ports.sample_input = min(inputs)
    if board.output_port not in outputs and (outputs or has_moved):
        written = ports_named(machine, "OUT") - console
        if board.output_port not in written or (outputs and has_moved):
            ports.sample_output = min(outputs or written, default=board.output_port)
    return None if via == "serial" else via


def start_clock(
    machine: Machine, via: Via, words_per_second: float | None, remedies: tuple[str, str]
) -> None:
    """`remedies` name the caller's ways to give an input and a rate."""
    ports = machine.ports
    if (
        via != "serial"
        and not ports.has_samples
        and ports.sample_input in ports_named(machine, "IN")
    ):
        raise Dsp25Error(
            f"The program reads port {ports.sample_input}, so a real-time run needs samples. "
            f"Give {remedies[0]}."
        )
    if words_per_second is None and not has_codec(machine, via):
        raise Dsp25Error(
            f"A real-time run needs a sample rate, and no input has one. Give {remedies[1]}."
        )
    machine.clock_input(words_per_second, via)


def has_codec(machine: Machine, via: Via | None) -> bool:
    return via == "serial" and bool(machine.board.codec_mhz)


def codec_notices(machine: Machine, rate: float | None, option: str) -> list[str]:
    """`rate` is that of the run's signals."""
    converts_at = machine.codec_rate_hz
    if not (rate and converts_at) or math.isclose(rate, converts_at, rel_tol=_RATE_TOLERANCE):
        return []
    return [
        f"the codec converts at {converts_at:.0f} Hz but the signals are at {rate:g} Hz, so on the "
        f"board each frequency is {converts_at / rate:.3g} times as high. Give {option} "
        f"{converts_at:.0f}, with input made for that rate."
    ]


def stated_channels(image: Image, name: str) -> int | None:
    """`name` is `CHANNELS_IN` or `CHANNELS_OUT`. A source that states one has 1 of the other."""
    stated = {
        key: image.symbols[key].value for key in image.symbols.keys() & {CHANNELS_IN, CHANNELS_OUT}
    }
    if stated.get(name, 1) < 1:
        raise Dsp25Error(f"{name} is {stated[name]}. Set it to a number of channels, from 1.")
    return stated.get(name, 1) if stated else None


def ports_named(machine: Machine, mnemonic: str) -> set[int]:
    """The ports in the program's IN or OUT instructions."""
    return {op.k for op in _instructions(machine) if op.instruction.name == mnemonic}


def _instructions(machine: Machine) -> Iterator[Decoded]:
    """Those of the source, and those that can be reached from the entry or from a vector."""
    image = machine.image

    def at(address: int) -> Decoded | None:
        words = image.program
        return (
            take_apart(words[address], words.get(address + 1, 0), machine.cpu)
            if address in words
            else None
        )

    vectors = [
        address for address in _VECTORS if (op := at(address)) and op.instruction.name == "B"
    ]
    waiting, seen = [image.entry, *vectors, *image.lines], set()
    while waiting:
        address = waiting.pop()
        if address in seen or not (op := at(address)):
            continue
        seen.add(address)
        yield op
        if op.instruction.cycle_class == CycleClass.BRANCH:
            waiting.append(op.k)
        if op.instruction.name not in _GOES_NO_FURTHER and not image.lines:
            waiting.append(address + op.instruction.words)
