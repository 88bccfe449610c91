"""What each example says about itself is true: its commands run, in the cycles that it states."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from assembler.assemble import assemble_files
from dsp25.examples import list_examples
from tests.programs.harness import noise, power_up, run, sine, words
from tests.programs.make_g726_vectors import VECTORS
from tests.programs.test_dtmf import COLUMNS, ROWS, press

RUNNABLE = [example for example in list_examples() if example.kind in ("program", "design")]
CYCLES = re.compile(r"Cycles: +(up to |about )?(\d+) per (\d+ )?(input|output|pixel)")
MANUAL = Path(__file__).parents[2] / "docs" / "programs.md"


def slowest_input(name):
    """Input that takes a program down its longest path."""
    if name == "dtmf_detect.asm":  # every tone in turn is the strongest so far
        ramp = sum(0.02 * (k % 4) * sine(hertz, 560) for k, hertz in enumerate(ROWS + COLUMNS))
        return words(np.r_[press("1"), press("D") + ramp])
    if name.startswith("adpcm"):
        return np.load(VECTORS)["samples" if "encode" in name else "any_codes"][400:700]
    if name == "echo_canceller.asm":  # no near talker, so it learns
        return np.sign(noise(100, seed=2))
    if name == "heart_rate.asm":
        return run("ecg_source.asm").output[:2000]
    return np.r_[noise(320, peak=1), [-1] * 8, [32767] * 8, [-1, 32767] * 4, [0] * 8]


def measured_cycles(name, group, unit):
    """The most cycles from the first word of one group to the first word of the next."""
    if name == "serial_filter.asm":
        return run(name, noise(20), serial=True).machine.busy_cycles_per_sample
    machine = power_up(assemble_files([Path(name)]), "interpreter")
    times = {"input": [], "output": []}

    def samples():
        for word in slowest_input(name):
            times["input"].append(machine.cycles)
            yield [word]

    machine.ports.feed(0, samples())
    machine.ports.feed(2, [noise(1000)])
    machine.ports.on_write(1, lambda _: times["output"].append(machine.cycles))
    machine.run(3_000_000 if unit == "input" else 25_000)
    return np.diff(times[unit][::group]).max()


@pytest.mark.parametrize("example", RUNNABLE, ids=lambda example: example.name)
def test_commands_run_from_a_fresh_copy_in_the_stated_cycles(cli, example):
    assert "Input:" in example.text
    assert "Output:" in example.text
    assert example.name in example.commands[-1]
    cli("examples", "--copy", ".", example.name)
    for command in example.commands:
        quick = ["--json", "--input", "noise:samples=2048"] if " report " in command else []
        counting = ["--json"] if "per pixel" in example.text else []
        result = cli(*shlex.split(command)[1:], *quick, *counting)
        assert result.exit_code == 0, result.output
        assert "warning" not in result.stderr.lower()

    bound, stated, group, unit = CYCLES.search(example.text).groups()
    if example.kind == "design":
        report = json.loads(result.stdout)
        measured = report["cycles_per_frame" if group else "cycles_per_sample"]
    elif unit == "pixel":
        measured = json.loads(result.stdout)["cycles"] / (256 * 192)  # the built-in picture
    else:
        measured = measured_cycles(example.name, int(group or 1), unit)
    # Generated code changes with the compiler, and a test cannot try every path of a long program.
    low, high = {None: (1, 1), "up to ": (0.95, 1), "about ": (0.8, 1.2)}[bound]
    assert low * int(stated) <= measured <= high * int(stated)


@pytest.mark.parametrize("example", RUNNABLE, ids=lambda example: example.name)
def test_the_manual_has_the_same_cycles(example):
    [row] = re.findall(rf"^\| `{example.name}` .*", MANUAL.read_text(encoding="utf-8"), re.M)
    assert CYCLES.search(example.text)[2] in re.findall(r"\d+", row.split("|")[-2])
