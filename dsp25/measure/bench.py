"""A program on a board, ready to be run again and again on different input."""

from __future__ import annotations

from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np

from codegen.designs import Floats
from codegen.notices import RefusalError, error
from dsp25.generation import GENERATED_FILE
from dsp25.measure.accuracy import Accuracy
from dsp25.measure.reference import Match, Period, Reference
from dsp25.places import Places
from dsp25.signals import Words
from simulator.board import Board
from simulator.image import Image
from simulator.machine import DEFAULT_CYCLE_LIMIT, Engine, Machine
from simulator.peripherals import Via

_PROFILE_WORDS = 64
_PROFILE_STEPS = 60_000


@error
def runaway(line: str, cycles: int) -> str:
    return f"{line}: stopped after {cycles:,} cycles that took no input. Look for an endless loop."


@dataclass(frozen=True)
class Overflow:
    """The simulator knows no nodes in a program that was not generated."""

    node: str | None
    file: str | None  # None for generated source
    line: int | None
    address: int | None
    count: int
    first_sample: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """One run beside its reference. `output`, in steps, and `exact` are the parts compared."""

    words: Words
    written: Words
    output: Words | Floats
    exact: Floats
    unshifted: Floats  # all of the reference, without its delay and gain
    accuracy: Accuracy
    lanes: tuple[Match, ...]
    cycles_per_sample: float  # busy ones: the most, or for frames the mean; 0 if not seen
    missed_samples: int
    overflows: tuple[Overflow, ...]  # instructions that set OV, earliest first
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Bench:
    """With `clock`, a rate and a way in, samples come in real time; otherwise, when read."""

    image: Image
    board: Board
    clock: tuple[float | None, Via] | None = None
    max_cycles: int | None = None
    lag: int = 0  # words of silence that follow the input, to bring out the last of the output

    def run(self, words: Words, engine: Engine = "auto") -> tuple[Words, Machine]:
        written = array("h")
        machine = self.machine(words, written, engine)
        self.finish(machine)
        return np.array(written, dtype=np.int16), machine

    def finish(self, machine: Machine) -> None:
        if machine.run(self.max_cycles) == "cycle_limit":
            raise RefusalError(runaway(Places(self.image).line(machine["PC"]), DEFAULT_CYCLE_LIMIT))

    def output(self, words: Words) -> Words:
        return self.run(words)[0]

    def measure(self, reference: Reference, words: Words, engine: Engine = "auto") -> Measurement:
        words = reference.period.whole(words)
        return measurement(reference, words, *self.run(words, engine))

    def profile(self, words: Words, period: Period) -> dict[int, float]:
        """Mean busy cycles per input sample at each address, over whole periods after start-up."""
        size = period.words
        length = max(_PROFILE_WORDS // size, 1) * size
        machine = self.machine(np.resize(words, length + size), array("h"), "interpreter")
        while not machine.samples_in:
            if machine.step().stop:
                return {}
        counted: Counter[int] = Counter()
        pending: Counter[int] = Counter()
        first, taken, steps = machine.samples_in, 0, 0
        while taken < length and (steps < _PROFILE_STEPS or not taken):
            idle = machine.idle_cycles
            step = machine.step()
            if step.stop:
                break
            steps += 1
            pending[step.address] += max(step.cycles - (machine.idle_cycles - idle), 0)
            if machine.samples_in - first >= taken + size:
                counted, pending, taken = counted + pending, Counter(), machine.samples_in - first
        samples = taken * period.samples / size
        return {at: cycles / samples for at, cycles in sorted(counted.items())}

    def machine(self, words: Words, written: array[int], engine: Engine) -> Machine:
        machine = Machine(self.image, self.board, engine)
        machine.ports.feed(
            self.board.input_port, [np.pad(words, (0, self.lag)) if self.lag else words]
        )
        machine.ports.collect(self.board.output_port, written.extend)
        if self.clock:
            machine.clock_input(*self.clock)
        return machine


def measurement(
    reference: Reference, words: Words, written: Words, machine: Machine
) -> Measurement:
    """`machine` has finished its run on `words`."""
    period = reference.period
    cycles: float = machine.busy_cycles_per_sample
    if cycles and period.is_frame:  # the work comes between frames, so the mean has to fit
        busy = machine.cycles - machine.idle_cycles
        cycles = busy / machine.samples_in * period.words / period.samples
    overflows = []
    for address, (count, first) in machine.overflow_sites.items():
        file, line, _ = machine.image.lines.get(address) or (None, None, None)
        file = None if file == GENERATED_FILE else file
        overflows.append(Overflow(None, file, line, address, count, first))
    return Measurement(
        words=words,
        written=written,
        **reference.match(words, written)._asdict(),
        cycles_per_sample=cycles,
        missed_samples=machine.missed_samples,
        overflows=tuple(sorted(overflows, key=lambda overflow: overflow.first_sample)),
        warnings=tuple(machine.warnings),
    )
