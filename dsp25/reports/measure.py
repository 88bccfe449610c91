"""The two ways into a report: from a design, and from a program that a user wrote."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codegen.designs import FilterDesign, Floats
from codegen.options import Options
from dsp25.designs import LoadedDesign
from dsp25.generation import DesignLike, as_loaded, build
from dsp25.render.document import Finding
from dsp25.reports import advice
from dsp25.reports.bench import Bench
from dsp25.reports.filters import FilterStudy
from dsp25.reports.programs import Expectation, ProgramStudy
from dsp25.reports.result import Report
from dsp25.reports.stimulus import SamplesLike, Stimulus, as_stimulus
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.machine import Engine
from simulator.peripherals import Via
from simulator.qformat import FULL_SCALE


def report(
    design: DesignLike,
    samples: SamplesLike = None,
    *,
    fs: float | None = None,
    board: Board = DEFAULT_BOARD,
    engine: Engine = "auto",
    require_snr: float | None = None,
    **options: Any,
) -> Report:
    """Generate code as `generate` does, run it on `samples`, and compare it with float64.

    `samples` is an array (integers are Q15 words, floats are fractions of full scale), a file or a
    built-in signal; by default, white noise with a peak of 1/4. The report fails if the measured
    SNR is under `require_snr`, which defaults to `min_snr` and does not change the code.
    """
    loaded = as_loaded(design, fs)
    stimulus = as_stimulus(samples, loaded.design.fs)
    made = build(loaded, board, Options(**options))
    cautions = _cautions(stimulus, loaded, made.said("note"))
    required = required_snr(require_snr, options)
    if not made.transform:
        return FilterStudy(made, stimulus, engine).report(required, cautions)
    from dsp25.reports.transforms import report_transform

    return report_transform(made, stimulus, engine, required, cautions)


def report_program(
    program: str | os.PathLike[str] | Image,
    samples: SamplesLike = None,
    *,
    design: DesignLike | None = None,
    reference: ArrayLike | os.PathLike[str] | None = None,
    delay: int = 0,
    gain: float = 1.0,
    fs: float | None = None,
    real_time: Via | None = None,
    board: Board = DEFAULT_BOARD,
    engine: Engine = "auto",
    require_snr: float | None = None,
) -> Report:
    """Measure a program that reads port 0 and writes port 1.

    Give the `design` that it stands for, or as `reference` the output that it should give (an
    array or a file). It is expected to write that times `gain`, `delay` samples late. With
    `real_time`, samples come at their rate by BIO, an interrupt or the serial port.
    """
    if (design is None) == (reference is None):
        raise Dsp25Error("A program is measured against a design or a reference. Give one of them.")
    if not (math.isfinite(gain) and gain):
        raise Dsp25Error(f"The gain cannot be {gain}. Give a finite number other than 0.")
    loaded = None if design is None else as_loaded(design, fs)
    stimulus = as_stimulus(samples, loaded.design.fs if loaded else fs)
    rate = (loaded.design.fs if loaded else fs) or stimulus.rate
    if real_time and not rate:
        raise Dsp25Error("Input in real time needs a sample rate. Give --fs.")
    name, image = _program(program, board)
    bench = Bench(image, board, (rate, real_time) if rate and real_time else None)

    if loaded is None:
        expected = Expectation(*_reference(reference))
    elif isinstance(loaded.design, FilterDesign):
        meant = replace(loaded.design, fs=rate)
        expected = Expectation(meant.name, meant.reference(stimulus.words / FULL_SCALE), meant)
    else:
        from dsp25.reports.transforms import expected_output

        stimulus, expected = expected_output(loaded.design, stimulus)
    expected = replace(expected, delay=delay, gain=gain, fs=rate)
    study = ProgramStudy(name, bench, stimulus, expected, engine)
    return study.report(required_snr(require_snr, {}), _cautions(stimulus, loaded))


def required_snr(require_snr: float | None, options: Mapping[str, Any]) -> float | None:
    required = options.get("min_snr") if require_snr is None else require_snr
    if require_snr is not None and not math.isfinite(require_snr):
        raise Dsp25Error(f"require_snr is {require_snr}. Give a number of decibels.")
    return None if required in (None, "max") else float(required)


def _cautions(
    stimulus: Stimulus, loaded: LoadedDesign | None, notes: Iterable[str] = ()
) -> list[Finding]:
    return [
        *advice.from_warnings("design", loaded.warnings if loaded else ()),
        *advice.from_warnings("input", stimulus.warnings),
        *(Finding("note", "design", note) for note in (*(loaded.notes if loaded else ()), *notes)),
    ]


def _program(program: str | os.PathLike[str] | Image, board: Board) -> tuple[str, Image]:
    if isinstance(program, Image):
        return "the program", program
    from dsp25.assembly import load_program

    return PurePath(program).name, load_program(program, cpu=board.cpu)


def _reference(reference: ArrayLike | os.PathLike[str] | None) -> tuple[str, Floats]:
    if isinstance(reference, str | os.PathLike):
        from dsp25.signals import load_floats

        return PurePath(reference).name, load_floats(reference)
    values = np.asarray(reference)
    if values.ndim != 1 or values.dtype.kind not in "iufc" or not np.isfinite(values).all():
        raise Dsp25Error("reference: expected a one-dimensional array of finite numbers.")
    if values.dtype.kind == "c":
        values = np.column_stack([values.real, values.imag]).ravel()
    return "the reference", values / (1.0 if values.dtype.kind == "f" else float(FULL_SCALE))
