"""The report on a generated transform."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from codegen.compiled import Compiled
from codegen.designs import FftDesign, GoertzelDesign, TransformDesign
from codegen.options import FFT_STRUCTURES, PRECISIONS
from codegen.transforms import wording
from dsp25.render.document import Details, Finding, Section
from dsp25.render.units import decibels
from dsp25.reports import advice, plots, sections
from dsp25.reports.accuracy import power
from dsp25.reports.bench import Bench
from dsp25.reports.frames import TransformReport, measure_transform
from dsp25.reports.headroom import site_overflows
from dsp25.reports.programs import Expectation
from dsp25.reports.result import Report
from dsp25.reports.stimulus import Stimulus
from dsp25.running.places import Places
from dsp25.signals import default_noise
from simulator.errors import Dsp25Error
from simulator.machine import Engine
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

_LOOP_SUFFIX = re.compile(r"(_loop|_block\d+|_\d+)+$")
_SHARED_FIGURES = (
    *("snr_db", "limit_snr_db", "predicted_snr_db", "cycles_per_sample", "max_sample_rate_hz"),
    *("load_percent", "overflows"),
)


def _measured(made: Compiled, stimulus: Stimulus, engine: Engine) -> TransformReport:
    words = None if stimulus.is_default else stimulus.words
    return measure_transform(made, words, rate=stimulus.rate, engine=engine)


def report_transform(
    made: Compiled,
    stimulus: Stimulus,
    engine: Engine,
    required_snr: float | None,
    cautions: list[Finding],
) -> Report:
    measured = _measured(made, stimulus, engine)
    if stimulus.is_default:  # a transform takes its own length of the noise
        stimulus = replace(stimulus, words=default_noise(measured.outcome.samples_in))
    fields, bench = measured.fields, Bench(measured.image, made.board)
    overflows = list(site_overflows(bench, measured.outcome.overflow_sites, {}))
    findings = [
        *advice.on_required_snr(fields["snr_db"], fields["limit_snr_db"], required_snr),
        *measured.findings,
        *_on_snr(measured.design, measured),
        *cautions,
    ]

    def explain() -> Details:
        spectrum, design = measured.spectrum, measured.design
        curves = (spectrum.reference_db, spectrum.measured_db, spectrum.error_db)
        profile = bench.profile(stimulus.words, design.words_in, design.frame_samples)
        places = Places(measured.image)
        labels = {at: _LOOP_SUFFIX.sub("", places.label(at) or "(no label)") for at in profile}
        is_linear = design.output != "power"
        error = (
            power(measured.measured - measured.reference) / ROUNDING_POWER if is_linear else None
        )
        parts = [
            Section(
                "error",
                "Spectrum and error",
                "The mean power in each bin, over all frames, beside NumPy's for the same input.",
                plots.transform_spectrum(spectrum.x, spectrum.x_label, curves),
            ),
            sections.noise(measured.noise, error, ()),
            sections.cycle_profile(profile, labels, sections.overflow_tables(overflows)),
        ]
        return Details(parts, bench.listing(made.source, profile, overflows))

    return Report(
        title=measured.title,
        **{key: fields[key] for key in _SHARED_FIGURES},
        findings=tuple(findings),
        output=measured.outcome.output,
        _rows=[("Transform", measured.title), ("Input", stimulus.describe()), *measured.rows],
        _fields=lambda: {
            **fields,
            **stimulus.as_json(),
            "fs": made.design.fs or stimulus.rate,
            "samples_in": measured.outcome.samples_in,
            "samples_out": measured.outcome.samples_out,
            "overflow_sites": [asdict(overflow) for overflow in overflows],
        },
        _explain=explain,
    )


def _on_snr(design: TransformDesign, measured: TransformReport) -> Iterator[Finding]:
    snr_db, predicted = measured.fields["snr_db"], measured.fields["predicted_snr_db"]
    if not measured.reference.any():
        yield advice.SILENCE
        return
    if measured.fields["overflows"]:
        return
    if snr_db < advice.FAINT_SNR_DB:
        remedy = "Raise the input's level."
        if isinstance(design, FftDesign) and design.scaling == "halve":
            remedy = 'Halving at each stage leaves quiet input few bits; try scaling = "block".'
        yield Finding("caution", "snr", f"The SNR is only {decibels(snr_db)}.", remedy)
    if abs(snr_db - predicted) > advice.AGREEMENT_DB:
        yield advice.on_prediction(predicted, advice.NOT_WHITE)


def expected_output(design: TransformDesign, stimulus: Stimulus) -> tuple[Stimulus, Expectation]:
    """For a user's own transform: whole frames of the input, and the exact output."""
    if design.output != "complex" or getattr(design, "scaling", "") == "block":
        raise Dsp25Error(
            "A program can be measured against a transform with one word for each value. "
            "For powers or block floating point, give the expected words with --reference."
        )
    size = design.words_in
    words = np.pad(stimulus.words, (0, max(size - len(stimulus.words), 0)))
    frames = words[: len(words) // size * size].reshape(-1, size)
    reference = design.linear_reference(frames.astype(np.float64)).ravel() / FULL_SCALE
    expected = Expectation(wording.title(design), reference, frame=(size, design.frame_samples))
    return replace(stimulus, words=frames.ravel()), expected


def transform_variants(
    design: TransformDesign, structures: Sequence[str], precisions: Sequence[str]
) -> list[dict[str, Any]]:
    if structures or precisions:
        kinds: list[dict[str, Any]] = [{"structure": name} for name in structures] or [{}]
        return [kind | {"precision": name} for kind in kinds for name in precisions] or kinds
    if isinstance(design, GoertzelDesign):
        return [{"precision": name} for name in PRECISIONS]
    return (
        [{"structure": name} for name in FFT_STRUCTURES] if isinstance(design, FftDesign) else [{}]
    )


def compared_figures(made: Compiled, stimulus: Stimulus) -> tuple[dict[str, Any], float]:
    """A row of a comparison, and the 16-bit limit."""
    fields = _measured(made, stimulus, "auto").fields
    keys = ("structure", "cycles_per_sample", "snr_db", "predicted_snr_db", "load_percent")
    figures = {key: fields[key] for key in (*keys, "program_words", "overflows")}
    precision = getattr(made.design, "precision", "single")
    return figures | {"precision": precision}, fields["limit_snr_db"]
