"""A diagnosis as findings, and the first outputs beside what they should be."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from dsp25.diagnosis.causes import Diagnosis
from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.warnings import unexplained
from dsp25.diagnosis.wording import describe
from dsp25.measure.accuracy import nearest_words
from dsp25.measure.bench import Measurement
from dsp25.render.document import Finding, Severity, Table
from dsp25.reports import advice
from simulator.machine import Machine

_OUTPUTS_SHOWN = 8


def cause_findings(diagnosis: Diagnosis, finished: Machine) -> list[Finding]:
    """Why the output is wrong, if it is."""
    severity: Severity = "failure" if diagnosis.is_unrelated else "problem"
    return [_finding("snr", severity, mistake, finished) for mistake in diagnosis.causes]


def other_findings(diagnosis: Diagnosis, finished: Machine) -> Iterator[Finding]:
    """The mistakes that this output does not show, and the warnings that repeat none."""
    for mistake in diagnosis.others:
        passes = mistake.code == "unset-state"  # it spoils only the start of the output
        yield _finding("program", "caution" if passes else "problem", mistake, finished)
    assembler, simulator = unexplained([*diagnosis.causes, *diagnosis.others], finished)
    yield from advice.passed_on("assembler", assembler)
    yield from advice.passed_on("simulator", simulator)


def _finding(topic: str, severity: Severity, mistake: Mistake, finished: Machine) -> Finding:
    cause, remedy = describe(mistake, finished.image, finished.cpu)
    line = None if mistake.address is None else finished.image.lines.get(mistake.address)
    if line:
        headline = f"Line {line.number} of {PurePath(line.file).name}: {cause}"
    elif mistake.address is not None:
        headline = f"Program address {mistake.address:04X}h: {cause}"
    else:
        headline = _capitalised(cause)
    text, symptom = headline, mistake.symptom
    if symptom:
        text += f" {_capitalised(describe(symptom, finished.image, finished.cpu).cause)}"
    values = {
        **mistake.values,
        "file": line.file if line else None,
        "line": line.number if line else None,
        "program_address": mistake.address,
        "symptom": symptom.code if symptom else None,
    }
    return Finding(severity, topic, text, remedy, mistake.code, values, headline)


def _capitalised(clause: str) -> str:
    return clause[0].upper() + clause[1:]


class FirstOutputs(NamedTuple):
    """Words from output number `start` on."""

    start: int
    expected: list[int]
    actual: list[int]

    def table(self) -> Table:
        rows = [
            (f"{number:,}", str(expected), str(actual))
            for number, (expected, actual) in enumerate(
                zip(self.expected, self.actual, strict=True), self.start
            )
        ]
        return Table(("Output", "Expected", "Actual"), rows)


def first_outputs(measured: Measurement) -> FirstOutputs:
    """From the start, or from just before the first large error if the start would not show it."""
    expected, actual = nearest_words(measured.exact), np.rint(measured.output).astype(int)
    errors = np.abs(actual - expected)
    first = int(np.argmax(errors >= errors.max() / 8))
    start = 0 if first < _OUTPUTS_SHOWN else first - _OUTPUTS_SHOWN // 4
    shown = slice(start, start + _OUTPUTS_SHOWN)
    return FirstOutputs(start, expected[shown].tolist(), actual[shown].tolist())
