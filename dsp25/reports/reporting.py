"""The two ways into a report: from a design, and from a program that a user wrote."""

import math
import os
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codegen.designs import FilterDesign, Floats, SystemDesign, TransformDesign
from codegen.options import Options, plain
from codegen.transforms import wording
from dsp25.designs import LoadedDesign
from dsp25.generation import DesignLike, Generated, as_loaded, build, runnable
from dsp25.measure.bench import Bench
from dsp25.measure.generated import Trial
from dsp25.measure.reference import Recorded, Reference, reference_of
from dsp25.measure.stimulus import SamplesLike, Stimulus, as_stimulus
from dsp25.render.document import Finding
from dsp25.reports.advice import passed_on
from dsp25.reports.filters import FilterStudy
from dsp25.reports.programs import ProgramStudy
from dsp25.reports.result import Report, Study
from dsp25.reports.systems import SystemStudy
from dsp25.reports.transforms import TransformStudy
from dsp25.running.sample_ports import has_codec, settle_sample_ports
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.machine import Engine, Machine
from simulator.peripherals import Via
from simulator.qformat import FULL_SCALE


def report(
    design: DesignLike,
    samples: SamplesLike = None,
    *,
    fs: float | None = None,
    up: int | None = None,
    down: int | None = None,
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
    asked = Options(**options)
    required = _required(require_snr, asked.min_snr)
    loaded = as_loaded(design, fs, up, down)
    stimulus = as_stimulus(samples, loaded.design.fs, loaded.design)
    trial = Trial(build(loaded, board, asked), stimulus, engine)
    return _study(trial).report(required, _cautions(stimulus, loaded))


def _study(trial: Trial) -> Study:
    if system := trial.made.system:
        return SystemStudy(trial, system)
    transform = trial.made.transform
    return TransformStudy(trial, transform) if transform else FilterStudy(trial)


def report_program(
    program: str | os.PathLike[str] | Image | Generated,
    samples: SamplesLike = None,
    *,
    design: DesignLike | None = None,
    reference: ArrayLike | os.PathLike[str] | None = None,
    delay: int = 0,
    gain: float = 1.0,
    fs: float | None = None,
    up: int | None = None,
    down: int | None = None,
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
    if design is None and (up or down):
        raise Dsp25Error("up and down go with a design. A reference is already at its own rate.")
    if not (math.isfinite(gain) and gain):
        raise Dsp25Error(f"The gain cannot be {gain}. Give a finite number other than 0.")
    loaded = None if design is None else as_loaded(design, fs, up, down)
    stimulus = (
        as_stimulus(samples, loaded.design.fs, loaded.design)
        if loaded
        else as_stimulus(samples, fs)
    )
    rate = (loaded.design.fs if loaded else fs) or stimulus.rate
    if isinstance(program, Generated):
        program, board, _ = runnable(program, board)
    name, image = _program(program, board)
    bench = _bench(image, board, real_time, rate and rate * stimulus.channels)

    meant = None
    if loaded is None:
        against, recorded = _reference(reference)
        expected = Reference(Recorded(recorded))
    elif isinstance(loaded.design, TransformDesign):
        against, expected = _comparable(loaded.design), reference_of(loaded.design)
    else:
        rated = replace(loaded.design, fs=rate)
        meant = rated if isinstance(rated, FilterDesign) else None
        for output in rated.outputs if isinstance(rated, SystemDesign) else ():
            if output.transform:
                _comparable(output.transform)
        against, expected = rated.name, reference_of(rated)
    expected = replace(expected, delay=delay, gain=gain)
    study = ProgramStudy((name, against), bench, expected, meant, stimulus, rate, engine)
    return study.report(_required(require_snr), _cautions(stimulus, loaded))


def _bench(image: Image, board: Board, asked: Via | None, words_per_second: float | None) -> Bench:
    """Samples come as `asked`, or else as they would in a run on this board."""
    machine = Machine(image, board, "interpreter")
    via = settle_sample_ports(machine, [board.input_port], [board.output_port], asked)
    if via is None:
        return Bench(image, board)
    if not (words_per_second or has_codec(machine, via)):
        raise Dsp25Error("Input in real time needs a sample rate. Give --fs.")
    return Bench(image, board, (words_per_second, via))


def _comparable(design: TransformDesign) -> str:
    """The title of a transform whose words a user's program can be set beside."""
    if design.output != "complex" or getattr(design, "scaling", "") == "block":
        raise Dsp25Error(
            "A program can be measured against a transform that writes plain bins or samples. "
            "For another 'output' or block scaling, give the expected words with --reference."
        )
    return wording.title(design)


def _required(require_snr: float | None, min_snr: float | str | None = None) -> float | None:
    required = min_snr if require_snr is None else plain(require_snr)
    if isinstance(required, int | float) and math.isfinite(required):
        return float(required)
    if require_snr is not None:
        raise Dsp25Error(f"require_snr is {require_snr!r}. Give a number of decibels.")
    return None


def _cautions(stimulus: Stimulus, loaded: LoadedDesign | None) -> list[Finding]:
    return [
        *passed_on("design", loaded.warnings if loaded else ()),
        *passed_on("input", stimulus.warnings),
        *passed_on("design", loaded.notes if loaded else (), "note"),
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
