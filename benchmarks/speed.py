"""Measures `dsp25 run` beside MAME's C25 core, native CMSIS-DSP and its own plain runs.

    python -m benchmarks.speed

It needs the `bench` and `test` extras and MAME. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cmsisdsp
import numpy as np
from scipy import signal

from assembler.assemble import assemble_files
from simulator.translator.cache import FOLDER_VARIABLE
from tests.oracle import mame

BYTECODE = tempfile.TemporaryDirectory()
HERE = Path(__file__).parent
TRIES = 3  # the quickest counts, on both sides of a ratio
TIMES_PLAIN = 3
PLAIN_WORDS = 50_000_000
MEMORY_GROWTH = 1.1
MAME_SECONDS = 60  # each input is as long as MAME would take this long over
FFT_POINTS = 32  # MAME's full-speed board has only 1K words of program memory
TAPS = signal.firwin(256, 0.2)
SECTIONS = signal.ellip(8, 0.5, 60, 0.4, output="sos")


def q15(values):
    return np.clip(np.round(np.ravel(values) * 32768), -32768, 32767).astype(np.int16)


def cmsis_fir(words):
    state, taps = np.zeros(len(TAPS) + len(words), np.int16), q15(TAPS)
    instance = cmsisdsp.arm_fir_instance_q15()
    cmsisdsp.arm_fir_init_q15(instance, len(taps), taps, state)
    cmsisdsp.arm_fir_q15(instance, words)


def cmsis_biquads(words):
    rows = q15([[b0, 0, b1, b2, -a1, -a2] for b0, b1, b2, _, a1, a2 in SECTIONS / 2])
    instance = cmsisdsp.arm_biquad_casd_df1_inst_q15()
    state = np.zeros(4 * len(SECTIONS), np.int16)
    cmsisdsp.arm_biquad_cascade_df1_init_q15(instance, len(SECTIONS), rows, state, 1)
    cmsisdsp.arm_biquad_cascade_df1_q15(instance, words)


def cmsis_long_biquads(words):
    rows = [[b0, b1, b2, -a1, -a2] for b0, b1, b2, _, a1, a2 in SECTIONS / 2]
    instance = cmsisdsp.arm_biquad_casd_df1_inst_q31()
    state = np.zeros(4 * len(SECTIONS), np.int32)
    coefficients = q15(rows).astype(np.int32) << 16
    cmsisdsp.arm_biquad_cascade_df1_init_q31(instance, len(SECTIONS), coefficients, state, 1)
    cmsisdsp.arm_biquad_cascade_df1_q31(instance, words.astype(np.int32) << 16)


def cmsis_fft(words):
    instance = cmsisdsp.arm_cfft_instance_q15()
    cmsisdsp.arm_cfft_init_q15(instance, FFT_POINTS)
    for frame in words.reshape(-1, 2 * FFT_POINTS):
        cmsisdsp.arm_cfft_q15(instance, frame, 0, 1)


@dataclass
class Workload:
    name: str
    program: dict | str  # a design, or a source in this folder
    options: tuple[str, ...] = ()
    peer: Callable | None = None
    times_mame: int = 20  # the target


CASCADE = {"fs": 8000, "sos": SECTIONS.tolist()}
SINGLE = ("--precision", "single")
BIQUADS = Workload("4 biquads", CASCADE, SINGLE, cmsis_biquads)
BRANCHES = Workload("Branches and calls", "branchy.asm")
WORKLOADS = [
    Workload(
        "256-tap FIR",
        {"fs": 8000, "b": TAPS.tolist()},
        ("--structure", "direct", *SINGLE),
        cmsis_fir,
    ),
    BIQUADS,
    Workload("4 biquads, double precision", CASCADE, ("--precision", "double"), cmsis_long_biquads),
    Workload(
        f"{FFT_POINTS}-point FFT",
        {"fft": FFT_POINTS, "bit_reversed": False, "max_program_words": 1000},
        peer=cmsis_fft,
    ),
    BRANCHES,
    Workload("Timer interrupt every 100 cycles", "timer.asm", times_mame=10),
]


class Cost(NamedTuple):
    seconds: float  # of CPU time, which other work on the computer disturbs least
    memory: int


def dsp25(*arguments, cache=""):
    """Run the command. Unless `cache` names a folder, it finds no translation kept."""
    # A child's peak starts at its parent's size, so a small process stands in between.
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, sys.executable, "-m", "dsp25", *map(str, arguments)]
    # An installed package has its bytecode ready, so this must too.
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": BYTECODE.name}
    environment = os.environ | bytecode | {FOLDER_VARIABLE: str(cache)}
    seconds, memory = subprocess.check_output(command, text=True, env=environment).split()
    return Cost(float(seconds), int(memory))


def noise(length):
    return np.random.default_rng(0).integers(-8192, 8192, length, dtype=np.int16)


def source_of(workload, folder, *options):
    if isinstance(workload.program, str):
        return HERE / workload.program
    (folder / "design.json").write_text(json.dumps(workload.program))
    source = folder / "program.asm"
    dsp25("gen", folder / "design.json", "-o", source, *workload.options, *options)
    return source


def mame_rate(source):
    """Words a second with its ports unconnected, so MAME pays nothing for files or start-up."""
    image, counted, timed = assemble_files([source]), 2_000_000, 100_000_000
    jobs = [mame.job_for(image, cycles=timed, ports=False)] * TRIES
    with_ports, *runs = mame.run([mame.job_for(image, cycles=counted), *jobs], mame.TIMING_BOARD)
    return len(with_ports["outputs"]) / counted * timed / min(run["seconds"] for run in runs)


def run_on_noise(source, length, folder, *options, cache="", tries=TRIES):
    given, written = folder / "in.raw", folder / "out.raw"
    noise(length).tofile(given)
    arguments = ("run", source, "--input", given, "--output", written, *options)
    cost = min(dsp25(*arguments, cache=cache) for _ in range(tries))
    assert written.stat().st_size == 2 * length
    return cost


def peer_rate(peer):
    words = noise(1 << 21)
    start = time.process_time()
    peer(words)
    return len(words) / (time.process_time() - start)


def beside_mame(folder, scale):
    print("Rates are in million input words a second.\n")
    print(
        "| Workload | Words | MAME | dsp25 | Times MAME | Target | CMSIS-DSP | Memory, 10x input |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for workload in WORKLOADS:
        source = source_of(workload, folder)
        theirs = mame_rate(source)
        tenth = round(theirs * MAME_SECONDS * scale / 10 / 1024) * 1024
        short = run_on_noise(source, tenth, folder, tries=1)
        long = run_on_noise(source, 10 * tenth, folder)
        ours, growth = 10 * tenth / long.seconds, long.memory / short.memory
        peer = f"{peer_rate(workload.peer) / 1e6:.1f}" if workload.peer else ""
        print(
            f"| {workload.name} | {10 * tenth / 1e6:.0f} M | {theirs / 1e6:.2f} | {ours / 1e6:.1f} "
            f"| {ours / theirs:.0f} | {workload.times_mame} | {peer} | {growth:.2f} times |"
        )
        yield ours >= workload.times_mame * theirs and growth <= MEMORY_GROWTH


def beside_plain_runs(folder, scale):
    print("| Run | Over | Times as long | Target |\n|---|---|---|---|")

    def seconds(source, *options):
        return run_on_noise(source, round(PLAIN_WORDS * scale), folder, *options).seconds

    def row(name, other, ratio):
        print(f"| {name} | {other} | {ratio:.2f} | {TIMES_PLAIN} |")
        return ratio <= TIMES_PLAIN

    clocked, clock = HERE / "clocked.asm", ("--fs", 8000, "--real-time")
    polled = seconds(clocked, "-D", "VIA=0")
    for number, via in enumerate(("bio", "int0", "serial"), 1):
        taken = seconds(clocked, "-D", f"VIA={number}", *clock, via)
        yield row(f"One biquad, `--real-time {via}`", "polled", taken / polled)
    for workload in (BRANCHES, BIQUADS):
        source = source_of(workload, folder)
        plain = seconds(source)
        yield row(f"{workload.name}, `--profile`", "plain", seconds(source, "--profile") / plain)
    taken = seconds(source_of(BIQUADS, folder, "--emit", "interrupt"), *clock, "int0")
    yield row(f"{BIQUADS.name}, `--emit interrupt`, `--real-time int0`", "polled", taken / plain)


def translation(folder, scale):
    source = source_of(Workload("", {"fft": 256}), folder)
    cache, length = folder / "cache", 512 * 200
    print("| The default 256-point FFT | Seconds |\n|---|---|")
    for name, words in [("One frame", 512), ("200 frames", length), ("200 frames again", length)]:
        cost = run_on_noise(source, words, folder, cache=cache, tries=1)
        print(f"| {name} | {cost.seconds:.1f} |")
    return ()


PARTS = {"mame": beside_mame, "plain": beside_plain_runs, "translation": translation}


def main():
    parser = argparse.ArgumentParser(description="Measure the simulator's speed.")
    parser.add_argument("--only", choices=PARTS, help="make just this table")
    parser.add_argument("--scale", type=float, default=1, help="multiply each input's length")
    chosen = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    dsp25("run", HERE / "timer.asm", "--input", "noise", "--engine", "jit")  # writes the bytecode
    met = []
    for name in [chosen.only] if chosen.only else PARTS:
        with tempfile.TemporaryDirectory() as folder:
            met += PARTS[name](Path(folder), chosen.scale)
        print()
    print("All targets are met." if all(met) else "A target is MISSED.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
