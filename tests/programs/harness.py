"""Runs a shipped program on any ports, in RAM that starts full of rubbish."""

from array import array
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import programs
from dsp25.assembly import load_program
from simulator.machine import Machine

FOLDER = Path(programs.__file__).parent
ON_CHIP_RAM = [*range(0x60, 0x80), *range(0x200, 0x400)]
FULL_SCALE = 32768


@dataclass
class Run:
    ports: dict
    machine: Machine

    @property
    def output(self):
        return self.ports[1]


@cache
def image_of(name, **defines):
    return load_program(FOLDER / name, defines=defines)


def power_up(program, engine="auto"):
    machine = Machine(image_of(program) if isinstance(program, str) else program, engine=engine)
    random = np.random.default_rng(25)
    for address in ON_CHIP_RAM:
        machine.write_data(address, random.integers(1 << 16))
    for name in ("ACC", "P", "T", "DP", "ARP", *(f"AR{number}" for number in range(8))):
        machine[name] = random.integers(1, 1 << 32)
    return machine


def run(program, samples=(), *, port2=(), serial=False):
    machine = power_up(program)
    machine.ports.feed(0, [np.asarray(samples).astype(np.int16)])
    machine.ports.feed(2, [np.asarray(port2).astype(np.int16)])
    written = {port: array("h") for port in (1, 2, 3)}
    for port, words in written.items():
        machine.ports.collect(port, words.extend)
    if serial:
        machine.clock_input(8000, "serial")
    assert machine.run() in ("end_of_input", "halt")
    assert machine.warnings == []
    return Run({port: np.array(words, np.int64) for port, words in written.items()}, machine)


def words(fractions):
    return np.clip(np.rint(np.asarray(fractions) * FULL_SCALE), -32768, 32767).astype(np.int64)


def noise(count, peak=0.25, seed=1):
    return words(np.random.default_rng(seed).uniform(-peak, peak, count))


def sine(hertz, count, fs=8000, phase=0.0):
    return np.sin(2 * np.pi * hertz * np.arange(count) / fs + phase)


def snr_db(actual, reference):
    reference = np.asarray(reference, float)
    return 10 * np.log10(np.sum(reference**2) / np.sum((actual - reference) ** 2))
