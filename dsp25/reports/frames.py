"""Runs a generated transform and sets its output beside NumPy's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codegen.compiled import Compiled
from codegen.designs import ConvolutionDesign, FftDesign, Floats, GoertzelDesign, TransformDesign
from codegen.transforms import wording
from dsp25.generation import assembled, transform_figures
from dsp25.render.document import Finding, Rows
from dsp25.render.units import counted, decibels
from dsp25.reports.accuracy import Words, power, ratio_db
from dsp25.reports.advice import from_warnings, on_real_time
from dsp25.reports.realtime import RealTime
from dsp25.signals import default_noise
from simulator.image import Image
from simulator.machine import Engine
from simulator.qformat import FULL_SCALE, ROUNDING_POWER
from simulator.simulate import Outcome, simulate


@dataclass(frozen=True)
class Spectrum:
    """Mean powers, in decibels from full scale."""

    x: Floats
    x_label: str
    reference_db: Floats
    measured_db: Floats
    error_db: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class TransformReport:
    """`reference` and `measured` have a row for each frame, with any exponent applied.

    `noise` is each source's predicted power in one word, in units of one rounding.
    """

    design: TransformDesign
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
    made: Compiled,
    words: Words | None = None,
    *,
    rate: float | None = None,
    engine: Engine = "auto",
) -> TransformReport:
    """Measure on `words`, or on the default noise. `rate` serves if the design has none."""
    block, board = made.transform, made.board
    assert block
    design = block.design
    given = default_noise(block.default_samples) if words is None else words
    frames, findings = _framed(given, design.words_in)
    image = assembled(made.source)
    outcome = simulate(image, frames, board=board, engine=engine, max_cycles=2**62)
    measured, (reference, noise, clipped) = block.values(outcome.output), block.expected(frames)
    error, fs = measured - reference, design.fs or rate
    listed, fields = transform_figures(made, fs)
    fields |= {
        "snr_db": ratio_db(noise.signal_power, power(error)),
        "limit_snr_db": noise.limit_snr_db,
        "predicted_snr_db": noise.snr_db,
        "overflows": outcome.overflows,
        "clipped_outputs": clipped,
        "frames": len(frames),
        "peak_error_steps": float(np.abs(error).max())
        * FULL_SCALE ** (1 + (design.output == "power")),
    }
    snr, limit, predicted = (decibels(fields[f"{k}snr_db"]) for k in ("", "limit_", "predicted_"))
    rows = {"SNR": f"{snr} (predicted {predicted}; 16-bit limit {limit})", **dict(listed)}
    rows["Overflows"] = f"{outcome.overflows:,} in {counted(len(frames), 'frame')}"
    del rows["Predicted SNR"]
    if words is not None and design.words_in > design.frame_samples:
        rows["Reads"] += " (for a mono signal, set real = true)"
    if outcome.overflows:
        findings.append(_on_overflow(design, outcome, clipped))
    time = RealTime(made.cycles_per_sample, board.cycle_ns, fs)
    findings += on_real_time(time, "Use a shorter transform, a lower rate or a faster clock.")
    findings += from_warnings("compiler", made.said("warning"))
    findings += from_warnings("simulator", outcome.warnings)
    return TransformReport(
        design=design,
        title=wording.title(design),
        fields=fields,
        rows=list(rows.items()),
        noise=[(s.node, s.power / ROUNDING_POWER) for s in noise.sources if s.kind != "clipping"],
        findings=findings,
        source=made.source,
        image=image,
        outcome=outcome,
        reference=reference,
        measured=measured,
        spectrum=_spectrum(design, reference, measured, fs),
    )


def _bin_powers(design: TransformDesign, values: Floats) -> Floats:
    if isinstance(design, ConvolutionDesign):
        signal = np.pad(values.ravel(), (0, -values.size % design.length))
        window = np.blackman(design.length)
        bins = np.fft.rfft(signal.reshape(-1, design.length) * window / window.sum())
        return np.asarray(np.abs(bins) ** 2)
    if design.output == "power":
        return np.abs(values)
    return np.asarray(values[:, 0::2] ** 2 + values[:, 1::2] ** 2)


def _spectrum(
    design: TransformDesign, reference: Floats, measured: Floats, fs: float | None
) -> Spectrum:
    curves = (reference, measured, measured - reference)
    means = [_bin_powers(design, values).mean(axis=0) for values in curves]
    x = np.array(design.bins if isinstance(design, GoertzelDesign) else range(len(means[0])), float)
    label = "Sample" if isinstance(design, FftDesign) and design.inverse else "Bin"
    if fs and label == "Bin":
        if isinstance(design, FftDesign) and not design.real:
            x[x >= design.length / 2] -= design.length
        x, label = x * fs / design.length, "Frequency (Hz)"
    order = np.argsort(x)
    return Spectrum(x[order], label, *(10 * np.log10(np.maximum(m[order], 1e-20)) for m in means))


def _framed(words: Words, size: int) -> tuple[Floats, list[Finding]]:
    count, left_over = divmod(len(words), size)
    if count == 0:
        padded = np.pad(words.astype(np.float64), (0, size - len(words)))
        text = f"The input is under one frame of {size} words, so zeros fill it."
        return padded[None, :], [Finding("caution", "input", text)]
    frames = words[: count * size].astype(np.float64).reshape(count, size)
    text = f"The input ends with {counted(left_over, 'word')} of a frame of {size}, left unused."
    return frames, [Finding("note", "input", text)] if left_over else []


def _on_overflow(design: TransformDesign, outcome: Outcome, clipped: int) -> Finding:
    first = min(site[1] for site in outcome.overflow_sites.values())
    frame = max(first, 0) // design.words_in
    cause = f", and the exact output has {counted(clipped, 'word')} past full scale" * bool(clipped)
    text = f"The accumulator saturated {counted(outcome.overflows, 'time')}, first in frame {frame}"
    return Finding("problem", "overflow", f"{text}{cause}.", wording.overflow_advice(design))
