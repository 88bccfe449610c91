"""What the debugger shows of a machine, as lines of text."""

from collections.abc import Iterator

from dsp25.places import Places, Region
from dsp25.running.dump import word_text
from dsp25.running.trace import STATUS_FIELDS
from simulator.core import STACK_LEVELS
from simulator.instructions import decode
from simulator.machine import Machine, Step
from simulator.memory import BLOCKS_START, REGISTERS, SPACE, memory_maps

_LINES_BEFORE, _LINES_AFTER = 3, 6


def position(machine: Machine, places: Places) -> str:
    """The instruction that runs next."""
    sample = f", sample {machine.samples_in - 1:,}" if machine.samples_in else ""
    waiting = ", in IDLE" if machine.is_waiting else ""
    line = _code_line(machine, places, machine["PC"])
    return f"{line:56}  [cycle {machine.cycles:,}{sample}{waiting}]"


def registers(machine: Machine, fraction_bits: int | None) -> Iterator[str]:
    """`fraction_bits` is for ACC and P, which are otherwise shown as Q31."""
    for name in ("ACC", "P"):
        yield f"{name:4}{word_text(machine[name], 32, fraction_bits)}"
    yield f"T   {word_text(machine['T'])}"
    yield "  ".join(
        f"{'*' if number == machine['ARP'] else ''}AR{number}={machine[f'AR{number}']:04X}h"
        for number in range(8)
    )
    for name, fields in (("ST0", STATUS_FIELDS[:5]), ("ST1", STATUS_FIELDS[5:])):
        yield f"{name}={machine[name]:04X}h  " + " ".join(f"{f}={machine[f]}" for f in fields)
    yield "  ".join(f"{name}={machine[name]:04X}h" for name in ("PC", *REGISTERS, "IFR"))


def stack(machine: Machine, places: Places) -> Iterator[str]:
    """The levels in use, top first, each with the code that it would return to."""
    if not machine.stack_depth:
        yield "The stack is empty."
    for depth in range(machine.stack_depth):
        word = machine[f"STK{STACK_LEVELS - 1 - depth}"]
        label = places.label(word) if word in machine.image.lines else None
        place = places.short_line(word) + (f" in {label}" if label else "")
        yield f"#{depth}  {word:04X}h  {place}".rstrip()


def listing(machine: Machine, places: Places, middle: int) -> Iterator[str]:
    """Source around an address. Without source, where earlier instructions start is not known."""
    if middle in machine.image.lines:
        known = sorted(machine.image.lines)
        index = known.index(middle)
        addresses = known[max(index - _LINES_BEFORE, 0) : index + _LINES_AFTER + 1]
    else:
        addresses = [middle]
        for _ in range(_LINES_AFTER):
            instruction = decode(machine.read_program(addresses[-1]), machine.cpu)
            addresses.append((addresses[-1] + (instruction.words if instruction else 1)) % SPACE)
    return (_code_line(machine, places, address, comment=True) for address in addresses)


def mapping_notes(machine: Machine, region: Region) -> Iterator[str]:
    """Say which memory a region is, where RAM that changes space makes its address misleading."""
    maps = memory_maps(machine.cpu, machine.board.rom)
    now, start = maps[machine["CNF"]], maps[0].window_start
    ram, cause = ("block B0", "CNFP") if machine.cpu == "c25" else ("on-chip RAM", "CONF")

    def first_in(low: int, high: int) -> int | None:
        first = max(low, region.start)
        return first if first < min(high, region.start + region.size) else None

    in_window = first_in(start, now.window_end)
    if region.space == "program":
        if in_window is not None:
            yield f"From {in_window:04X}h this is {ram}, which {cause} made program memory."
        if (at := first_in(now.window_end, maps[-1].window_end)) is not None:
            yield (
                f"From {at:04X}h this is external program memory. Until {cause}, {ram} is data: "
                f"print data:0{at - start + BLOCKS_START:X}h"
            )
        return
    if (at := first_in(BLOCKS_START, BLOCKS_START + now.window_end - start)) is not None:
        yield (
            f"From {at:04X}h this is {ram}. Since {cause} it is program memory at "
            f"{at - BLOCKS_START + start:04X}h, and the program cannot reach it as data."
        )
    if in_window is not None:
        yield (
            f"This is external data memory. Since {cause}, {ram} has this address in program "
            f"memory: print program:0{in_window:X}h"
        )


def without_idle_writes(step: Step) -> Step:
    """Of a repeat's many writes, keep those that changed a word. A lone write always shows."""
    if sum(access.replaced is not None for access in step.accesses) < 2:
        return step
    kept = [a for a in step.accesses if a.space == "port" or a.replaced != a.word]
    return step._replace(accesses=kept)


def _code_line(machine: Machine, places: Places, address: int, *, comment: bool = False) -> str:
    marker = "=>" if address == machine["PC"] else "  "
    text = places.text(machine, address, comment=comment)
    return f"{marker} " + "  ".join(
        filter(None, (f"{address:04X}", places.short_line(address), text))
    )
