"""A program on a board, ready to be run again and again on different input."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dsp25.render.document import ListedLine, Overflow
from dsp25.running.driving import runaway_message
from dsp25.running.places import Places
from dsp25.signals import Words
from simulator.board import Board
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.machine import Engine, Machine
from simulator.peripherals import Via

_PROFILE_WORDS = 64
_PROFILE_STEPS = 60_000


@dataclass(frozen=True)
class Bench:
    """With `clock`, a rate and a way in, samples come in real time; otherwise, when read."""

    image: Image
    board: Board
    clock: tuple[float, Via] | None = None

    def run(self, words: Words, engine: Engine = "auto") -> tuple[Words, Machine]:
        written = array("h")
        machine = self._machine(words, written, engine)
        if machine.run() == "cycle_limit":
            raise Dsp25Error(runaway_message(machine, None).partition(" If it needs")[0])
        return np.array(written, dtype=np.int16), machine

    def output(self, words: Words) -> Words:
        return self.run(words)[0]

    def profile(self, words: Words, frame: int, frame_samples: int) -> dict[int, float]:
        """Mean busy cycles per input sample at each address, over whole frames after start-up.

        A frame is `frame` words, and stands for `frame_samples` samples.
        """
        length = max(_PROFILE_WORDS // frame, 1) * frame
        machine = self._machine(np.resize(words, length + frame), array("h"), "interpreter")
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
            if machine.samples_in - first >= taken + frame:
                counted, pending, taken = counted + pending, Counter(), machine.samples_in - first
        return {
            at: cycles * frame / (taken * frame_samples) for at, cycles in sorted(counted.items())
        }

    def listing(
        self, source: str | None, profile: Mapping[int, float], overflows: Iterable[Overflow]
    ) -> Sequence[ListedLine]:
        """All of `source`, or else each instruction. `profile` goes by address."""
        counts = {found.address: found.count for found in overflows if found.address is not None}

        def listed(number: int | None, text: str, address: int) -> ListedLine:
            return ListedLine(
                number, text, address, profile.get(address, 0), counts.get(address, 0)
            )

        lines = sorted(self.image.lines.items())
        if source is not None:
            addresses = {line.number: address for address, line in lines}
            return [
                listed(number, text, addresses[number])
                if number in addresses
                else ListedLine(number, text)
                for number, text in enumerate(source.splitlines(), 1)
            ]
        if lines:
            return [listed(line.number, line.text, address) for address, line in lines]
        places, machine = Places(self.image), Machine(self.image, self.board, "interpreter")
        return [listed(None, places.text(machine, at), at) for at in sorted({*profile, *counts})]

    def _machine(self, words: Words, written: array[int], engine: Engine) -> Machine:
        machine = Machine(self.image, self.board, engine)
        machine.ports.feed(0, [words])
        machine.ports.collect(1, written.extend)
        if self.clock:
            machine.clock_input(*self.clock)
        return machine
