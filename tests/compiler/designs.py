"""Designs, signals and measurements that the compiler's tests share."""

import json
from pathlib import Path

import numpy as np

from assembler.assemble import assemble_text
from codegen.compile import compile_design
from codegen.designs import Chain, FilterDesign, Rational
from codegen.options import Options
from simulator.board import DEFAULT_BOARD
from simulator.machine import Machine
from simulator.simulate import simulate

S2 = 2.0**-30 / 12


def section(b, a=(1,)):
    return Rational(tuple(map(float, b)), tuple(map(float, a)))


def ba(b, a=(1,), **fields):
    return FilterDesign(section(b, a), **fields)


def sos(rows, **fields):
    return FilterDesign(Chain(tuple(section(row[:3], row[3:]) for row in rows)), **fields)


def benchmark(name):
    table = json.loads((Path(__file__).parents[2] / f"benchmarks/designs/{name}.json").read_text())
    return sos(table["sos"]) if "sos" in table else ba(table["b"], table.get("a", [1]))


RECURSIVE = {
    "speech": benchmark("speech-bandpass"),
    "elliptic": benchmark("elliptic-8"),
    "hum": benchmark("hum-notches"),
    "ecg": benchmark("ecg-bandpass"),
    "equaliser": benchmark("equalizer-100hz"),
    "subwoofer": benchmark("subwoofer-lowpass"),
}
TAPPED = {name: benchmark(name) for name in ("fir-63", "fir-256")}


def noise(count=20_000, peak=0.25, seed=1):
    limit = int(peak * 32768)
    return np.random.default_rng(seed).integers(-limit, limit, count).astype(np.int16)


class Filter:
    """A compiled filter's code and its arithmetic, under one name."""

    def __init__(self, made):
        self.made, self.warnings = made, made.said("warning")

    def __getattr__(self, name):
        return getattr(self.made if hasattr(self.made, name) else self.made.filter, name)


def compiled(design, board=DEFAULT_BOARD, saved=None, command="dsp25", **options):
    return Filter(compile_design(design, Options(**options), board, saved=saved, command=command))


def run(filter_, words):
    return simulate(assemble_text(filter_.source), words, board=filter_.board)


def dirty_machine(source, board, last_address=0xA00):
    """A machine whose RAM and registers hold what a chip's might at power-on."""
    machine = Machine(assemble_text(source), board, "interpreter")
    junk = np.random.default_rng(7).integers(0, 0x10000, last_address).tolist()
    for address in (*range(0x60, 0x80), *range(0x200, last_address)):
        machine.write_data(address, junk[address])
    for register in ("ACC", "P", "T", "AR0", "AR1", "AR2", "AR3"):
        machine[register] = junk.pop()
    machine["ARP"], machine["DP"], machine["OVM"] = 5, 77, 1
    return machine


def outputs(machine, words):
    written = []
    machine.ports.feed(0, [words])
    machine.ports.collect(1, written.extend)
    machine.run()
    return np.array(written, dtype=np.int16)


def rough_input(filter_, quiet=60):
    """The worst case, full-scale noise, a long spell at each rail, then quiet noise."""
    parts = [filter_.worst_case_input()[-80:], noise(40, 1), [-32768] * 30, [32767] * 30]
    return np.concatenate([*parts, noise(quiet)]).astype(np.int16)


def snr_db(reference, actual):
    return 10 * np.log10(np.sum(reference**2) / np.sum((reference - actual) ** 2))


def measured(filter_, words):
    """The SNR on the simulator, and the most that a 16-bit output could have."""
    reference = filter_.design.reference(words.astype(float))
    return snr_db(reference, run(filter_, words).output), snr_db(reference, np.round(reference))


def error_power(filter_, words):
    """Roundoff alone, in units of one 16-bit rounding: against the quantised coefficients."""
    error = run(filter_, words).output - filter_.quantised.filter(words.astype(float))
    return np.mean(error**2) * 12
