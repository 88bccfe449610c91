"""Turns measurements into findings: what is wrong, why, and what to change."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePath

from codegen.notices import Notice, error, note, warning
from dsp25.measure.accuracy import Accuracy
from dsp25.measure.bench import Measurement, Overflow
from dsp25.measure.probing import Burst, LimitCycle, LimitCycleSearch, Stuck
from dsp25.measure.response import BandCheck
from dsp25.realtime import RealTime
from dsp25.render.document import Finding, Severity
from dsp25.render.units import counted, decibels, hertz, number, percent
from simulator.qformat import FULL_SCALE

GOOD_SNR_DB = 60.0  # what the compiler aims for by default
POOR_SNR_DB = 30.0
NEAR_LIMIT_DB = 3.5  # the compiler's 3 dB, and room for a finite measurement
FAINT_SNR_DB = 40.0
AGREEMENT_DB = 1.0  # between predicted and measured SNR
_FEW_SAMPLES = 256
_TIGHT_LOAD_PERCENT = 90
_LARGE_LIMIT_CYCLE_STEPS = 33  # -60 dBFS
_NOTABLY_STUCK_STEPS = 1.5
_NEAR_MISS_DB = 0.5

NOT_WHITE = "Rounding errors are white only while every sum moves by many steps at random."
_SEVERITIES: dict[str, Severity] = {"note": "note", "warning": "caution", "error": "problem"}
_SHAPES = {"square": "a {} square wave at resonance", "noise": "{} noise", "step": "a {} step"}


def finding(
    topic: str, notice: Notice, advice: str = "", severity: Severity | None = None, more: str = ""
) -> Finding:
    """The notice is the headline, and `more` follows it. It is graded as its kind, by default."""
    text, graded = f"{notice} {more}".strip(), severity or _SEVERITIES[notice.severity]
    return Finding(graded, topic, text, advice, notice.code, notice.values, str(notice))


def passed_on(topic: str, texts: Iterable[str], severity: Severity = "caution") -> list[Finding]:
    """What a reader of files, the assembler or the simulator has said."""
    return [Finding(severity, topic, text, code=topic) for text in dict.fromkeys(texts)]


@error
def no_snr_to_require(required_db: float) -> str:
    return f"The reference is silent, so it cannot show the {required_db:g} dB required."


@error
def snr_under_required(snr_db: float, required_db: float) -> str:
    return f"The SNR is {decibels(snr_db)}, under the {required_db:g} dB required."


def on_required_snr(accuracy: Accuracy, required: float | None) -> Iterator[Finding]:
    if required is None or accuracy.snr_db >= required:
        return
    if not accuracy.signal_power:
        remedy = "Measure with another input."
        yield finding("min-snr", no_snr_to_require(required), remedy, "failure")
        return
    more = remedy = ""
    if accuracy.limit_snr_db < required:
        more = f"No 16-bit output can beat {decibels(accuracy.limit_snr_db)} on this input."
        remedy = "Change the level of the input, or require less."
    yield finding("min-snr", snr_under_required(accuracy.snr_db, required), remedy, "failure", more)


def snr_severity(accuracy: Accuracy, required: float | None) -> Severity | None:
    """How much it matters that the output is under the 16-bit limit."""
    if accuracy.shortfall_db <= NEAR_LIMIT_DB or not accuracy.signal_power:
        return None
    if accuracy.snr_db >= (GOOD_SNR_DB if required is None else required):
        return "note"
    return "problem" if accuracy.snr_db < POOR_SNR_DB else "caution"


@warning
def snr_under_limit(snr_db: float, shortfall_db: float) -> str:
    if math.isinf(shortfall_db):
        return f"The SNR is {decibels(snr_db)}, where an exact output is possible."
    return f"The SNR is {decibels(snr_db)}, {decibels(shortfall_db)} under the 16-bit limit."


@warning
def silent_reference() -> str:
    return "The float64 output is silent, so there is no SNR to measure."


@warning
def few_samples(samples: int) -> str:
    return f"An SNR from {counted(samples, 'sample')} says little."


@warning
def faint_output(rms_steps: float | None, limit_snr_db: float) -> str:
    size = "faint" if rms_steps is None else f"only {rms_steps:.3g} steps RMS"
    return f"The output is {size}, so no 16-bit output can beat {decibels(limit_snr_db)}."


SILENCE = finding("silence", silent_reference(), "Use an input with something in the pass band.")


def on_signal(measured: Measurement, *, is_samples: bool = True) -> Iterator[Finding]:
    """What the input, rather than the code, does to the figures."""
    accuracy = measured.accuracy
    if not accuracy.signal_power:
        yield SILENCE
        return
    if len(measured.output) < _FEW_SAMPLES:
        yield finding("short-input", few_samples(len(measured.output)), "Use some thousands.")
    yield from on_faintness(accuracy, is_samples=is_samples)


def on_faintness(accuracy: Accuracy, *, is_samples: bool) -> Iterator[Finding]:
    if accuracy.signal_power and accuracy.limit_snr_db < FAINT_SNR_DB and not accuracy.clipped:
        steps = math.sqrt(accuracy.signal_power) * FULL_SCALE if is_samples else None
        faint = faint_output(steps, accuracy.limit_snr_db)
        yield finding("faint", faint, "Raise the input's level or the design's gain.")


@error
def output_clips(peak: float, samples: int) -> str:
    times = counted(samples, "sample")
    return f"The output needs {peak:.3g} times full scale, and passes it in {times}."


def on_clipping(measured: Measurement) -> Iterator[Finding]:
    if clipped := measured.accuracy.clipped:
        peak = float(abs(measured.exact).max())
        lower = decibels(20 * math.log10(peak) + 0.05)
        remedy = f"Lower the input or the design's gain by {lower}."
        yield finding("clipping", output_clips(peak, clipped), remedy)


def place(overflow: Overflow) -> str:
    line = f"line {overflow.line}" if overflow.line else f"address {overflow.address or 0:04X}h"
    line = f"{line} of {PurePath(overflow.file).name}" if overflow.file else line
    return f"node {overflow.node} ({line})" if overflow.node else line


@error
def too_slow(cycles: float, fs: float, available: float) -> str:
    return f"A sample takes {number(cycles)} cycles, but {hertz(fs)} allows {number(available)}."


@warning
def tight_load(load_percent: float) -> str:
    return f"The load is {percent(load_percent)}, and the cycle tables are unverified."


def on_real_time(time: RealTime, remedy: str) -> Iterator[Finding]:
    if not (time.fs and time.available and time.load_percent):
        return
    if not time.fits:
        slow = too_slow(time.cycles_per_sample, time.fs, time.available)
        highest = f"That is for each of {time.channels} channels. " * (time.channels > 1)
        highest += f"The highest rate is {hertz(time.max_sample_rate_hz)}."
        yield finding("real-time", slow, remedy, "failure", highest)
    elif time.load_percent > _TIGHT_LOAD_PERCENT:
        remedy = "Time it on the board before you rely on it."
        yield finding("real-time", tight_load(time.load_percent), remedy)


@error
def band_missed(band: str, low_hz: float, high_hz: float, by_db: float) -> str:
    return (
        f"The quantised filter misses its specification by {by_db:.2f} dB in "
        f"{band} ({hertz(low_hz)} to {hertz(high_hz)})."
    )


def on_bands(checks: Iterable[BandCheck], remedy: str) -> Iterator[Finding]:
    for check in checks:
        if check.passed:
            continue
        band = check.band
        missed = band_missed(band.name, band.low_hz, band.high_hz, -check.margin_db)
        severity: Severity = "caution" if check.margin_db > -_NEAR_MISS_DB else "problem"
        if check.ideal_passed:
            yield finding("specification", missed, remedy, severity)
        else:
            more = f"The float64 design misses it by {-check.ideal_margin_db:.2f} dB."
            relax = "Raise the order, or relax the limit."
            yield finding("specification", missed, relax, severity, more)


def burst_text(burst: Burst) -> str:
    if burst.shape == "offset":
        return f"an offset of {round(burst.level * FULL_SCALE)} steps"
    size = "full-scale" if burst.level == 1 else f"{20 * math.log10(burst.level):.0f} dBFS"
    return _SHAPES[burst.shape].format(size)


def cycle_text(steps: int, period: int | None) -> str:
    size = f"{counted(steps, 'step')} ({20 * math.log10(steps / FULL_SCALE):.0f} dBFS)"
    if period == 1:
        return f"a constant offset of {size}"
    return f"an oscillation of {size} with {f'period {period}' if period else 'no short period'}"


@warning
def limit_cycle(amplitude_steps: int, period: int | None, after: str) -> str:
    return f"After {after}, a silent input leaves {cycle_text(amplitude_steps, period)}."


@error
def no_recovery(amplitude_steps: int) -> str:
    return "The filter does not recover from overload."


def on_limit_cycles(
    search: LimitCycleSearch | None, remedy: str, overflow_remedy: str
) -> Iterator[Finding]:
    largest: dict[str, LimitCycle] = {}
    for cycle in search.found if search else ():
        largest.setdefault(cycle.kind, cycle)
    for kind, cycle in largest.items():
        left = limit_cycle(cycle.amplitude_steps, cycle.period, burst_text(cycle.after))
        if kind == "overflow":
            stuck = no_recovery(cycle.amplitude_steps)
            yield finding("overflow-oscillation", stuck, overflow_remedy, more=str(left))
        elif cycle.amplitude_steps >= _LARGE_LIMIT_CYCLE_STEPS:
            yield finding("limit-cycle", left, remedy)


def stuck_text(stuck: Stuck) -> str:
    given = (
        f"a constant {stuck.input}" if stuck.input else f"silence after an offset of {stuck.after}"
    )
    return f"{given} leaves it at {stuck.output}, not {stuck.exact:.10g}"


@warning
def output_sticks(error_steps: float, examples: str) -> str:
    steps = counted(error_steps, "step")
    return f"The output sticks, up to {steps} from its exact value: {examples}."


def on_dead_band(search: LimitCycleSearch | None, remedy: Callable[[], str]) -> Iterator[Finding]:
    if search and search.stuck:
        worst = {bool(stuck.input): stuck for stuck in reversed(search.stuck)}
        examples = "; ".join(stuck_text(worst[held]) for held in sorted(worst, reverse=True))
        error_steps = search.stuck[0].error
        severity: Severity = "caution" if error_steps >= _NOTABLY_STUCK_STEPS else "note"
        yield finding("dead-band", output_sticks(error_steps, examples), remedy(), severity)


@note
def model_does_not_apply(predicted_snr_db: float) -> str:
    return f"The white-noise model predicts {decibels(predicted_snr_db)}, but does not apply here."


def on_prediction(predicted_db: float, cause: str) -> Finding:
    return finding("prediction", model_does_not_apply(predicted_db), more=cause)
