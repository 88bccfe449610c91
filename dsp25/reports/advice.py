"""Turns measurements into findings: what is wrong, why, and what to change."""

import math
from collections.abc import Iterable, Iterator

from dsp25.render.document import Finding, Severity
from dsp25.render.units import counted, decibels, hertz, number, percent
from dsp25.reports.accuracy import Accuracy
from dsp25.reports.coefficients import BandCheck
from dsp25.reports.probing import LimitCycleSearch
from dsp25.reports.realtime import RealTime
from simulator.qformat import FULL_SCALE

GOOD_SNR_DB = 60.0  # what the compiler aims for by default
POOR_SNR_DB = 30.0
NEAR_LIMIT_DB = 3.5  # the compiler's 3 dB, and room for a finite measurement
FAINT_SNR_DB = 40.0
AGREEMENT_DB = 1.0  # between predicted and measured SNR
_FEW_SAMPLES = 256
_TIGHT_LOAD_PERCENT = 90
_LARGE_LIMIT_CYCLE_STEPS = 33  # -60 dBFS
_NEAR_MISS_DB = 0.5

SILENCE = Finding(
    "caution",
    "silence",
    "The float64 output is silent, so there is no SNR to measure.",
    "Use an input with something in the pass band.",
)
NOT_WHITE = "Rounding errors are white only while every sum moves by many steps at random."


def on_required_snr(snr_db: float, limit_db: float, required: float | None) -> Iterator[Finding]:
    if required is None or snr_db >= required:
        return
    if math.isnan(snr_db) or snr_db == -math.inf:
        text = f"The reference is silent, so it cannot show the {required:g} dB required."
        yield Finding("failure", "min-snr", text, "Measure with another input.")
        return
    text = f"The SNR is {decibels(snr_db)}, under the {required:g} dB required."
    advice = ""
    if limit_db < required:
        text += f" No 16-bit output can beat {decibels(limit_db)} on this input."
        advice = "Change the level of the input, or require less."
    yield Finding("failure", "min-snr", text, advice)


def snr_severity(accuracy: Accuracy, enough_db: float = GOOD_SNR_DB) -> Severity | None:
    """How much it matters that the output is under the 16-bit limit."""
    if accuracy.shortfall_db <= NEAR_LIMIT_DB or not accuracy.signal_power:
        return None
    if accuracy.snr_db >= enough_db:
        return "note"
    return "problem" if accuracy.snr_db < POOR_SNR_DB else "caution"


def shortfall_text(accuracy: Accuracy) -> str:
    if not accuracy.limit_power:
        return f"The SNR is {decibels(accuracy.snr_db)}, where an exact output is possible."
    return (
        f"The SNR is {decibels(accuracy.snr_db)}, "
        f"{decibels(accuracy.shortfall_db)} under the 16-bit limit."
    )


def on_signal(accuracy: Accuracy, samples: int) -> Iterator[Finding]:
    """What the input, rather than the code, does to the figures."""
    if not accuracy.signal_power:
        yield SILENCE
        return
    if samples < _FEW_SAMPLES:
        text = f"An SNR from {counted(samples, 'sample')} says little."
        yield Finding("caution", "short-input", text, "Use some thousands.")
    if accuracy.limit_snr_db < FAINT_SNR_DB and not accuracy.clipped:
        steps = math.sqrt(accuracy.signal_power) * FULL_SCALE
        text = (
            f"The output is only {steps:.3g} steps RMS, "
            f"so no 16-bit output can beat {decibels(accuracy.limit_snr_db)}."
        )
        yield Finding("caution", "faint", text, "Raise the input's level or the design's gain.")


def on_clipping(accuracy: Accuracy, peak: float) -> Iterator[Finding]:
    """`peak` is the float64 output's."""
    if accuracy.clipped:
        yield Finding(
            "problem",
            "clipping",
            f"The output needs {peak:.3g} times full scale, and passes it in "
            f"{counted(accuracy.clipped, 'sample')}.",
            f"Lower the input or the design's gain by {decibels(20 * math.log10(peak) + 0.05)}.",
        )


def on_real_time(time: RealTime, remedy: str) -> Iterator[Finding]:
    if not (time.fs and time.available and time.load_percent):
        return
    if not time.fits:
        yield Finding(
            "failure",
            "real-time",
            f"A sample takes {number(time.cycles_per_sample)} cycles, but {hertz(time.fs)} allows "
            f"{number(time.available)}. The highest rate is {hertz(time.max_sample_rate_hz)}.",
            remedy,
        )
    elif time.load_percent > _TIGHT_LOAD_PERCENT:
        yield Finding(
            "caution",
            "real-time",
            f"The load is {percent(time.load_percent)}, and the cycle tables are unverified.",
            "Time it on the board before you rely on it.",
        )


def on_bands(checks: Iterable[BandCheck], remedy: str) -> Iterator[Finding]:
    for check in checks:
        if check.passed:
            continue
        band = check.band
        text = (
            f"The quantised filter misses its specification by {-check.margin_db:.2f} dB in "
            f"{band.name} ({hertz(band.low_hz)} to {hertz(band.high_hz)})."
        )
        severity: Severity = "caution" if check.margin_db > -_NEAR_MISS_DB else "problem"
        if check.ideal_passed:
            yield Finding(severity, "specification", text, remedy)
        else:
            text += f" The float64 design misses it by {-check.ideal_margin_db:.2f} dB."
            yield Finding(severity, "specification", text, "Raise the order, or relax the limit.")


def on_limit_cycles(
    search: LimitCycleSearch, remedy: str, overflow_remedy: str
) -> Iterator[Finding]:
    for kind in ("overflow", "zero-input"):
        cycle = next((cycle for cycle in search.found if cycle.kind == kind), None)
        if cycle is None:
            continue
        text = f"After {cycle.after}, a silent input leaves {cycle.describe()}."
        if kind == "overflow":
            text = f"The filter does not recover from overload. {text}"
            yield Finding("problem", "overflow-oscillation", text, overflow_remedy)
        elif cycle.amplitude_steps >= _LARGE_LIMIT_CYCLE_STEPS:
            yield Finding("caution", "limit-cycle", text, remedy)


def on_prediction(predicted_db: float, cause: str) -> Finding:
    text = f"The white-noise model predicts {decibels(predicted_db)}, but does not apply here."
    return Finding("note", "prediction", f"{text} {cause}")


def from_warnings(topic: str, warnings: Iterable[str]) -> Iterator[Finding]:
    for warning in dict.fromkeys(warnings):
        yield Finding("caution", topic, warning)
