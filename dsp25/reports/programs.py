"""The report on a user's own program, against a design or the output that it should give."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from codegen.designs import FilterDesign, Floats
from dsp25.render.document import Details, Finding, Rows
from dsp25.render.units import counted, decibels, number
from dsp25.reports import advice, probing, sections
from dsp25.reports.accuracy import best_alignment, measure_accuracy, shifted
from dsp25.reports.bench import Bench
from dsp25.reports.headroom import site_overflows
from dsp25.reports.realtime import RealTime
from dsp25.reports.result import Report
from dsp25.reports.stimulus import Stimulus
from dsp25.running.driving import stop_notices
from dsp25.running.places import Places
from simulator.errors import Dsp25Error
from simulator.machine import Engine
from simulator.qformat import FULL_SCALE

_WORTH_ALIGNING_DB = 6.0


@dataclass(frozen=True)
class Expectation:
    """What the program should write: `reference`, `delay` samples late. `design` may explain it."""

    name: str
    reference: Floats
    design: FilterDesign | None = None
    delay: int = 0
    gain: float = 1.0
    fs: float | None = None
    frame: tuple[int, int] | None = None  # a transform's words and samples in a frame


class ProgramStudy:
    def __init__(
        self, name: str, bench: Bench, stimulus: Stimulus, expected: Expectation, engine: Engine
    ) -> None:
        self.name, self.bench, self.stimulus, self.expected = name, bench, stimulus, expected
        self.written, self.machine = bench.run(stimulus.words, engine)
        self.output, self.reference = shifted(
            self.written, expected.gain * expected.reference, expected.delay
        )
        if not len(self.output):
            raise Dsp25Error(self._no_output_message())
        self.accuracy = measure_accuracy(self.output, self.reference)
        self.overflows = list(site_overflows(bench, self.machine.overflow_sites, {}))
        cycles: float = self.machine.busy_cycles_per_sample
        if expected.frame and cycles:
            # A transform works between frames, so it is the mean that has to fit.
            words, samples = expected.frame
            busy = self.machine.cycles - self.machine.idle_cycles
            cycles = busy / self.machine.samples_in * words / samples
        self.time = RealTime(cycles, bench.board.cycle_ns, expected.fs) if cycles else None

        self.limit_cycles, self.settling = None, None
        if expected.design and (settling := probing.settling_samples(expected.design)):
            # Its own coefficients may put the poles nearer the circle than the design's.
            self.settling = 2 * settling + abs(expected.delay) + 256
        if expected.design and self._is_whole:
            # Its inner gains are unknown, so the quiet trials keep well under the output's limit.
            gain = abs(expected.gain) * probing.largest_gain(expected.design, self.settling or 1)
            self.limit_cycles = probing.search_limit_cycles(
                bench.output, expected.design, self.settling, 0.25 / max(gain, 1)
            )

    @property
    def _is_whole(self) -> bool:
        """Whether it wrote as many samples as the reference has, give or take its delay."""
        return abs(len(self.written) - len(self.expected.reference)) <= abs(self.expected.delay) + 1

    def _no_output_message(self) -> str:
        if len(self.written):
            return f"{self.name}: a delay of {self.expected.delay} leaves no samples to compare."
        notices = stop_notices(self.machine, "idle", clocked=bool(self.bench.clock))
        hint = f" It seems that {notices[0]}" if notices else " Write each output with OUT x,1."
        return f"{self.name}: the program wrote nothing to port 1.{hint}"

    def report(self, required_snr: float | None, cautions: list[Finding]) -> Report:
        accuracy, time = self.accuracy, self.time
        findings = [
            *advice.on_required_snr(accuracy.snr_db, accuracy.limit_snr_db, required_snr),
            *self._on_time(),
            *self._on_length(),
            *self._on_snr(required_snr),
            *self._on_overflow(),
            *advice.on_clipping(accuracy, float(np.abs(self.reference).max())),
            *advice.on_limit_cycles(
                self.limit_cycles or probing.NOT_SEARCHED,
                "Round each sum, or keep the state in double precision.",
                "Saturate with SOVM, and scale so that no stored word overflows.",
            ),
            *advice.on_signal(accuracy, len(self.output)),
            *cautions,
            *advice.from_warnings("assembler", self.bench.image.warnings),
            *advice.from_warnings("simulator", self.machine.warnings),
        ]
        return Report(
            title=f"{self.name} against {self.expected.name}",
            snr_db=accuracy.snr_db,
            limit_snr_db=accuracy.limit_snr_db,
            predicted_snr_db=None,
            cycles_per_sample=time.cycles_per_sample if time else 0,
            max_sample_rate_hz=time.max_sample_rate_hz if time else None,
            load_percent=time.load_percent if time else None,
            overflows=self.machine.overflows,
            findings=tuple(findings),
            output=self.written,
            _rows=self._rows(),
            _fields=self._fields,
            _explain=self._details,
        )

    def _fields(self) -> dict[str, object]:
        return {
            **self.stimulus.as_json(),
            "fs": self.expected.fs,
            "samples_out": len(self.written),
            "spare_cycles": self.time.spare_cycles if self.time else None,
            "delay": self.expected.delay,
            "gain": self.expected.gain,
            "bias_steps": self.accuracy.bias_steps,
            "peak_error_steps": self.accuracy.peak_error_steps,
            "memory": {"program_words": len(self.bench.image.program)},
            "overflow_sites": [asdict(overflow) for overflow in self.overflows],
            **(self.limit_cycles or probing.NOT_SEARCHED).as_json(),
        }

    def _rows(self) -> Rows:
        accuracy, expected = self.accuracy, self.expected
        against = expected.name
        if expected.gain != 1:
            against += f", times {expected.gain:g}"
        if expected.delay:
            against += f", {counted(expected.delay, 'sample')} late"
        rows = [
            ("Program", self.name),
            ("Reference", against),
            ("Input", self.stimulus.describe()),
            (
                "SNR",
                f"{decibels(accuracy.snr_db)} (16-bit limit {decibels(accuracy.limit_snr_db)})",
            ),
            *(
                self.time.rows()
                if self.time
                else [("Cycles per sample", "unknown: under two reads")]
            ),
            ("Memory", f"{len(self.bench.image.program):,} program words"),
            ("Overflows", number(self.machine.overflows)),
        ]
        if self.limit_cycles:
            rows.append(("Limit cycles", self.limit_cycles.describe()))
        return rows

    def _on_time(self) -> Iterator[Finding]:
        remedy = "The cycle profile (--detail) shows where the time goes."
        if missed := self.machine.missed_samples:
            text = f"The program was too slow, and missed {counted(missed, 'sample')}."
            yield Finding("failure", "real-time", text, remedy)
        elif self.time:
            yield from advice.on_real_time(self.time, remedy)

    def _on_length(self) -> Iterator[Finding]:
        if not self._is_whole:
            wrote, wanted = len(self.written), len(self.expected.reference)
            yield Finding(
                "caution" if abs(wrote - wanted) < 0.1 * wanted else "problem",
                "length",
                f"The program wrote {counted(wrote, 'sample')}, but the reference has {wanted:,}. "
                f"The first {len(self.output):,} are compared.",
            )

    def _on_snr(self, required: float | None) -> Iterator[Finding]:
        accuracy, expected = self.accuracy, self.expected
        severity = advice.snr_severity(
            accuracy, advice.GOOD_SNR_DB if required is None else required
        )
        if severity is None:
            return
        fit = best_alignment(self.written, expected.reference)
        remedy = ""
        if fit and fit.snr_db > max(accuracy.snr_db, 0) + _WORTH_ALIGNING_DB:
            flags = [f"--delay {fit.delay}"] if fit.delay else []
            if not math.isclose(fit.gain, 1, rel_tol=1e-5):
                flags.append(f"--gain {fit.gain:.7g}")
            remedy = (
                f"It differs mostly in {'delay' if fit.delay != expected.delay else 'gain'}: "
                f"with {' '.join(flags) or 'no --delay or --gain'} "
                f"the SNR is {decibels(fit.snr_db)}."
            )
        elif accuracy.bias_steps**2 > 0.5 * accuracy.error_power * FULL_SCALE**2:
            remedy = (
                f"Most of the error is an offset of {accuracy.bias_steps:+.3g} steps, as "
                "truncation gives. Add half a step before each SACH."
            )
        elif severity == "problem" and not self.overflows:
            remedy = (
                "Check the coefficients' order, signs and binary point, "
                "and that no shifted store drops high bits."
            )
        yield Finding(severity, "snr", advice.shortfall_text(accuracy), remedy)

    def _on_overflow(self) -> Iterator[Finding]:
        if not self.overflows:
            return
        first = self.overflows[0]
        text = (
            f"The accumulator overflowed {counted(self.machine.overflows, 'time')}, "
            f"first at {first.place} in sample {first.first_sample:,}."
        )
        if self.accuracy.snr_db >= advice.GOOD_SNR_DB:
            yield Finding("note", "overflow", f"{text} The output does not suffer from it.")
        else:
            yield Finding("problem", "overflow", text, "Scale the input or the coefficients down.")

    def _details(self) -> Details:
        bench, design, gain = self.bench, self.expected.design, self.expected.gain
        parts = []
        if design:
            measured = probing.measure_response(bench.output, design, self.settling)
            if measured:
                measured = probing.MeasuredResponse(measured.radians, measured.response / gain)
            parts.append(sections.response(design, None, measured))
        ratio = len(self.expected.reference) / len(self.stimulus.words)
        rate = self.expected.fs * ratio if self.expected.fs else None
        parts.append(
            sections.error_spectrum(self.output, self.reference, self.accuracy, design, rate)
        )
        if self.limit_cycles:
            parts.append(sections.limit_cycles(self.limit_cycles))
        frame = self.expected.frame or (design.down if design else 1,) * 2
        profile = bench.profile(self.stimulus.words, *frame)
        places = Places(bench.image)
        labels = {at: places.label(at) or "(no label)" for at in profile}
        parts.append(
            sections.cycle_profile(profile, labels, sections.overflow_tables(self.overflows))
        )
        return Details(parts, bench.listing(None, profile, self.overflows))
