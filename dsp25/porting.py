"""Compiled arithmetic as portable C: its files, and what is said of it."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from assembler.assemble import assemble_text
from codegen.compile import as_program
from codegen.compiled import Compiled
from codegen.designs import FilterDesign
from codegen.headers import described, rate_text
from codegen.options import Options
from codegen.targets.c.self_test import self_test
from codegen.targets.c.source import Module
from codegen.transforms import wording
from dsp25.figures import NO_STEADY_STATE, Fields, bound_rows
from dsp25.render.document import Rows
from dsp25.render.units import decibels, number
from dsp25.signals import default_noise
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE
from simulator.simulate import simulate

C_SUFFIXES = (".c", ".cc", ".cpp")
_MOST_MEASURED_CYCLES = 200_000_000


def check_options(options: Options) -> None:
    for option in Options.emit, Options.data_address:
        if options.target == "c" and option.key in options.given:
            raise Dsp25Error(f"{option.flag} lays out C25 code. Leave it out with --target c.")


def c_paths(source: Path, *, with_self_test: bool) -> list[Path]:
    """The source, its header, and perhaps its self-test."""
    if source.suffix.casefold() not in C_SUFFIXES:
        raise Dsp25Error(f"{source}: --target c writes C and a header beside it. Name a .c file.")
    if re.search(r'["\\]|\?\?', source.stem) or not source.stem.isprintable():
        raise Dsp25Error(f"{source}: an #include cannot name this file. Choose a plainer name.")
    tests = [source.with_stem(f"{source.stem}_test")] * with_self_test
    return [source, source.with_suffix(".h"), *tests]


class Port:
    def __init__(self, made: Compiled, warnings: list[str]) -> None:
        name, snr = made.options.name, _measured_snr_db(made)
        rows = [*_blocks(made), *_words(made), *_noise(made, snr), *bound_rows(made.bounds)]
        about = [_title(made), f"Made by: {made.command}", ""]
        about += [f"{label}: {text}" for label, text in rows]
        about += [f"Warning: {warning}" for warning in warnings]
        about += _formats(made)
        self.module = Module(made.fixed, name, about)
        cycles = f"{number(made.cycles_per_sample)} cycles a sample"
        self.rows: Rows = [
            *rows,
            ("Functions", f"{name}_init and {name}_process"),
            ("RAM", f"{self.module.state_bytes:,} bytes of state"),
            ("On a C25", f"the same words, in {cycles}"),
        ]
        self.fields: Fields = {
            "target": "c",
            "state_bytes": self.module.state_bytes,
            "measured_snr_db": snr,
        }

    def files(self, source: Path, *, with_self_test: bool) -> dict[Path, str]:
        module = self.module
        _, header, *tests = c_paths(source, with_self_test=with_self_test)
        files = {source: module.source(header.name), header: module.header}
        return files | {path: self_test(module.system, module.name, header.name) for path in tests}


def _title(made: Compiled) -> str:
    design = made.design
    if made.transform:
        return f"{design.name}: {wording.title(made.transform.design)}"
    if isinstance(design, FilterDesign):
        return design.name + rate_text(design)
    return design.name + (f" at {design.fs:g} Hz" if design.fs else "")


def _blocks(made: Compiled) -> Rows:
    if made.system:
        return [(p.place[0].upper() + p.place[1:], described(p)) for p in made.system.parts]
    if made.transform:
        return [("Structure", made.transform.structure)]
    return [("Structure", made.filter.choice.describe()), ("Why", str(made.filter.reasons[-1]))]


def _words(made: Compiled) -> Rows:
    """What the caller must know of the order of the words."""
    fixed, rows = made.fixed, []
    if fixed.channels > 1:
        rows.append(("Channels", f"{fixed.channels}, interleaved in the input and the output"))
    if len(fixed.paths) > 1:
        rows.append(("Outputs", f"{len(fixed.paths)} for each channel, interleaved in order"))
    if transform := made.system.routes[0].transform if made.system else made.transform:
        rows += [
            ("A frame in", wording.reads(transform.design)),
            ("A frame out", wording.writes(transform.design)),
        ]
    if fixed.lag:
        rows.append(("Lag", f"each output waits for {fixed.lag} more input words, as on the C25"))
    return rows


def _noise(made: Compiled, measured_db: float | None) -> Rows:
    if made.is_marginal:
        return [("SNR", NO_STEADY_STATE)]
    measured = "" if measured_db is None else f"{decibels(measured_db)} measured, "
    predicted, limit = decibels(made.noise.snr_db), decibels(made.noise.limit_snr_db)
    return [
        ("SNR", f"{measured}{predicted} predicted, on white noise at 1/4 of full scale"),
        ("16-bit limit", limit),
    ]


def _formats(made: Compiled) -> list[str]:
    text = "Formats: samples are Q15, so a word stands for word / 32768; a step is 1 / 32768."
    if any(path.graphs for path in made.fixed.paths):
        text += " The source gives each sum's binary point, and what its word stands for."
    return [text]


def _measured_snr_db(made: Compiled) -> float | None:
    """Of the C25 program, whose words are the same. Frames and rails are for the report."""
    if made.frame or made.is_marginal:
        return None
    system = made.system
    words = default_noise(system.default_samples) if system else default_noise()
    if made.cycles_per_sample * len(words) > _MOST_MEASURED_CYCLES:
        return None
    output = simulate(assemble_text(as_program(made).source), words, board=made.board).output
    exact = (system or made.filter.design).reference(words / FULL_SCALE)[: len(output)]
    signal, error = float(np.sum(exact**2)), float(np.sum((output / FULL_SCALE - exact) ** 2))
    return 10 * math.log10(signal / error) if signal and error else None
