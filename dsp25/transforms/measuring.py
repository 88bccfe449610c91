"""Runs a generated transform and sets its output beside NumPy's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codegen.designs import Floats
from dsp25.render.document import Finding
from dsp25.render.units import counted, decibels
from dsp25.reports.accuracy import Words, power, ratio_db
from dsp25.reports.advice import from_warnings, on_real_time
from dsp25.reports.realtime import RealTime
from dsp25.transforms.generating import GeneratedTransform, Rows, default_frames, time_rows
from dsp25.transforms.kinds import Kind, Spectrum
from simulator.image import Image
from simulator.machine import Engine
from simulator.simulate import Outcome, simulate


@dataclass(frozen=True, kw_only=True, eq=False)
class TransformReport:
    """`reference` and `measured` have a row for each frame, in steps, with any exponent applied.

    `noise` is each source's predicted power in one word, in units of one rounding.
    """

    title: str
    fields: dict[str, Any] = field(repr=False)
    rows: Rows = field(repr=False)
    noise: list[tuple[str, float]] = field(repr=False)
    findings: list[Finding]
    source: str = field(repr=False)
    image: Image = field(repr=False)
    outcome: Outcome = field(repr=False)
    reference: Floats = field(repr=False)
    measured: Floats = field(repr=False)
    spectrum: Spectrum = field(repr=False)


def measure_transform(
    generated: GeneratedTransform,
    words: Words | None = None,
    *,
    rate: float | None = None,
    engine: Engine = "auto",
) -> TransformReport:
    """Measure on `words`, or on the default noise. `rate` serves if the design has none."""
    kind, board, cycles = generated.kind, generated.board, generated.cycles_per_frame
    frames, findings = (default_frames(kind), []) if words is None else _framed(words, kind)
    outcome = simulate(generated.image, frames, board=board, engine=engine, max_cycles=2**62)
    measured = kind.values(outcome.output.reshape(len(frames), -1).astype(np.float64))
    expected = kind.expected(frames)
    signal, error = power(expected.reference), measured - expected.reference
    fs = generated.design.fs or rate
    time = RealTime(generated.fields["cycles_per_sample"], board.cycle_ns, fs)
    fields: dict[str, Any] = generated.fields | {
        "snr_db": ratio_db(signal, power(error)),
        "limit_snr_db": ratio_db(signal, power(expected.limit - expected.reference)),
        "predicted_snr_db": ratio_db(signal, expected.error_power),
        **time.as_json(),
        "overflows": outcome.overflows,
        "clipped_outputs": expected.clipped,
        "frames": len(frames),
        "peak_error_steps": float(np.abs(error).max()),
    }
    snr, limit, predicted = (decibels(fields[f"{k}snr_db"]) for k in ("", "limit_", "predicted_"))
    rows = {"SNR": f"{snr} (predicted {predicted}; 16-bit limit {limit})", **dict(generated.rows)}
    rows |= dict(time_rows(cycles, time))
    rows["Overflows"] = f"{outcome.overflows:,} in {counted(len(frames), 'frame')}"
    del rows["Predicted SNR"]
    if words is not None and kind.program.words_in > kind.program.frame_samples:
        rows["Reads"] += " (for a mono signal, set real = true)"
    if outcome.overflows:
        findings.append(_on_overflow(kind, outcome, expected.clipped))
    findings += on_real_time(time, "Use a shorter transform, a lower rate or a faster clock.")
    findings += from_warnings("compiler", generated.warnings)
    findings += from_warnings("simulator", outcome.warnings)
    return TransformReport(
        title=generated.title,
        fields=fields,
        rows=list(rows.items()),
        noise=[(source, level) for source, level in expected.noise.items() if level > 0],
        findings=findings,
        source=generated.source,
        image=generated.image,
        outcome=outcome,
        reference=expected.reference,
        measured=measured,
        spectrum=kind.spectrum(expected.reference, measured, fs),
    )


def _framed(words: Words, kind: Kind) -> tuple[Floats, list[Finding]]:
    size = kind.program.words_in
    count, left_over = divmod(len(words), size)
    if count == 0:
        padded = np.pad(words.astype(np.float64), (0, size - len(words)))
        text = f"The input is under one frame of {size} words, so zeros fill it."
        return padded[None, :], [Finding("caution", "input", text)]
    frames = words[: count * size].astype(np.float64).reshape(count, size)
    text = f"The input ends with {counted(left_over, 'word')} of a frame of {size}, left unused."
    return frames, [Finding("note", "input", text)] if left_over else []


def _on_overflow(kind: Kind, outcome: Outcome, clipped: int) -> Finding:
    first = min(site[1] for site in outcome.overflow_sites.values())
    frame = max(first, 0) // kind.program.words_in
    cause = f", and the exact output has {counted(clipped, 'word')} past full scale" * bool(clipped)
    text = f"The accumulator saturated {counted(outcome.overflows, 'time')}, first in frame {frame}"
    return Finding("problem", "overflow", f"{text}{cause}.", kind.overflow_advice)
