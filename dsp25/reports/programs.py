"""The report on a user's own program, against a design or the output that it should give."""

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from codegen.designs import FilterDesign
from codegen.notices import error, note
from dsp25.diagnosis.causes import diagnose
from dsp25.diagnosis.response import Evidence
from dsp25.diagnosis.warnings import warning
from dsp25.measure import probing
from dsp25.measure.accuracy import best_alignment
from dsp25.measure.bench import Bench, measurement
from dsp25.measure.reference import Reference
from dsp25.measure.stimulus import Stimulus
from dsp25.realtime import RealTime
from dsp25.render.document import Details, Finding, Rows, Section, Table
from dsp25.render.units import counted, decibels, number
from dsp25.reports import advice, mistakes, sections
from dsp25.reports.advice import finding
from dsp25.reports.result import Study
from dsp25.running.driving import stop_notices
from dsp25.signals import Words
from simulator.errors import Dsp25Error
from simulator.machine import Engine, Machine
from simulator.qformat import FULL_SCALE

_WORTH_ALIGNING_DB = 6.0


@error
def samples_missed(samples: int) -> str:
    return f"The program was too slow, and missed {counted(samples, 'sample')}."


@note
def never_idles() -> str:
    return "The program missed no sample. It never idles, so its waiting counts as load."


@error
def wrong_length(written: int, expected: int) -> str:
    return f"The program wrote {counted(written, 'sample')}, but the reference has {expected:,}."


@error
def accumulator_overflowed(count: int, place: str, first_sample: int) -> str:
    times = counted(count, "time")
    return f"The accumulator overflowed {times}, first at {place} in sample {first_sample:,}."


def _run(bench: Bench, words: Words, engine: Engine) -> tuple[Words, Machine]:
    written = array("h")
    machine = bench.machine(words, written, engine)
    try:
        bench.finish(machine)
    except Dsp25Error as failure:
        raise _with_mistakes(str(failure), machine) from None
    return np.array(written, dtype=np.int16), machine


def _with_mistakes(message: str, machine: Machine) -> Dsp25Error:
    """A run that leaves nothing to report on has often been brought down by a mistake."""
    causes, others, _ = diagnose(machine)
    found = [warning(each, machine) for each in (*causes, *others) if not each.is_latent]
    return Dsp25Error("\n".join([*found, message]))


class ProgramStudy(Study):
    """`names` are the program's and the reference's. With a `design`, it is probed as a filter."""

    def __init__(
        self,
        names: tuple[str, str],
        bench: Bench,
        reference: Reference,
        design: FilterDesign | None,
        stimulus: Stimulus,
        fs: float | None,
        engine: Engine,
    ) -> None:
        self.names, self.bench, self.reference, self.design = names, bench, reference, design
        words = reference.period.whole(stimulus.words)
        written, machine = _run(bench, words, engine)
        measured = measurement(reference, words, written, machine)
        cycles = measured.cycles_per_sample
        super().__init__(
            title=" against ".join(names),
            stimulus=stimulus,
            measured=measured,
            fs=fs,
            time=RealTime(cycles, bench.board.cycle_ns, fs, stimulus.channels) if cycles else None,
            overflows=measured.overflows,
        )
        if not len(measured.output):
            raise _with_mistakes(self._no_output_message(machine), machine)
        diagnosis = diagnose(machine, self._evidence())
        self.causes = mistakes.cause_findings(diagnosis, machine)
        self.hazards = list(mistakes.other_findings(diagnosis, machine))
        # Polling a flag, or work in the background, fills whatever time a sample leaves.
        self.never_idles = bool(bench.clock and self.time and not machine.idle_cycles)
        self.is_silent = diagnosis.is_unrelated and not measured.output.any()

        self.limit_cycles, self.settling = None, None
        if design and (settling := probing.settling_samples(design)):
            # Its own coefficients may put the poles nearer the circle than the design's.
            self.settling = 2 * settling + abs(reference.delay) + 256
        if design and self._is_whole and not self.causes:
            # Its inner gains are unknown, so the quiet trials keep well under the output's limit.
            gain = abs(reference.gain) * probing.largest_gain(design, self.settling or 1)
            self.limit_cycles = probing.search_limit_cycles(
                bench.output, [design], self.settling, 0.25 / max(gain, 1)
            )

    def _evidence(self) -> Evidence | None:
        """None if the output is wrong for a reason that has its own finding."""
        measured, reference = self.measured, self.reference
        if measured.missed_samples:
            return None
        return Evidence(
            *(measured.written, measured.unshifted, reference.delay, reference.gain),
            *(self.design, self.bench.output),
        )

    @property
    def _is_whole(self) -> bool:
        """Whether it wrote as many samples as the reference has, give or take its delay."""
        spare = len(self.measured.written) - len(self.measured.unshifted)
        return abs(spare) <= abs(self.reference.delay) + 1

    def _no_output_message(self, machine: Machine) -> str:
        name = self.names[0]
        if len(self.measured.written):
            return f"{name}: a delay of {self.reference.delay} leaves no samples to compare."
        notices = stop_notices(machine, "idle")
        hint = f" It seems that {notices[0]}" if notices else " Write each output with OUT x,1."
        return f"{name}: the program wrote nothing to port 1.{hint}"

    def findings(self, required_snr: float | None) -> Iterator[Finding]:
        missed = list(advice.on_required_snr(self.measured.accuracy, required_snr))
        # A cause goes before the failure that it leads to, and stands for its other effects.
        yield from (replace(each, severity="failure") if missed else each for each in self.causes)
        yield from missed
        if not any(each.code == "handler-stays-disabled" for each in self.causes):
            yield from self._on_time()
            yield from self._on_length()
        yield from self.hazards
        if not self.causes:
            yield from self._on_snr(required_snr)
            yield from self._on_overflow()
        yield from advice.on_clipping(self.measured)
        yield from advice.on_limit_cycles(
            self.limit_cycles,
            "Round each sum, or keep the state in double precision.",
            "Saturate with SOVM, and scale so that no stored word overflows.",
        )
        if not self.causes:
            yield from advice.on_signal(self.measured)

    def tables(self) -> Sequence[Table]:
        is_poor = advice.snr_severity(self.measured.accuracy, None) == "problem"
        return [mistakes.first_outputs(self.measured).table()] if self.causes or is_poor else []

    def snr_text(self) -> str:
        return "silent" if self.is_silent else super().snr_text()

    def fields(self) -> Mapping[str, object]:
        return {
            **super().fields(),
            "delay": self.reference.delay,
            "gain": self.reference.gain,
            "first_outputs": mistakes.first_outputs(self.measured)._asdict(),
            "memory": {"program_words": len(self.bench.image.program)},
            **sections.limit_cycle_fields(self.limit_cycles),
        }

    def rows(self) -> Rows:
        (name, against), reference = self.names, self.reference
        against += f", times {reference.gain:g}" * (reference.gain != 1)
        against += f", {counted(reference.delay, 'sample')} late" * bool(reference.delay)
        unknown = [("Cycles per sample", "unknown: under two reads")]
        return [
            ("Program", name),
            ("Reference", against),
            *self.input_and_snr_rows(),
            *(self.time.rows() if self.time else unknown),
            ("Memory", f"{len(self.bench.image.program):,} program words"),
            ("Overflows", number(self.overflow_count)),
            *sections.limit_cycle_rows(self.limit_cycles),
        ]

    def _on_time(self) -> Iterator[Finding]:
        remedy = "The cycle profile (--detail) shows where the time goes."
        if missed := self.measured.missed_samples:
            yield finding("real-time", samples_missed(missed), remedy, "failure")
        elif self.never_idles:
            yield finding("real-time", never_idles())
        elif self.time:
            yield from advice.on_real_time(self.time, remedy)

    def _on_length(self) -> Iterator[Finding]:
        if not self._is_whole:
            wrote, wanted = len(self.measured.written), len(self.measured.unshifted)
            yield finding(
                "length",
                wrong_length(wrote, wanted),
                severity="caution" if abs(wrote - wanted) < 0.1 * wanted else "problem",
                more=f"The first {len(self.measured.output):,} are compared.",
            )

    def _on_snr(self, required: float | None) -> Iterator[Finding]:
        accuracy = self.measured.accuracy
        severity = advice.snr_severity(accuracy, required)
        if severity is None:
            return
        fit = best_alignment(self.measured.written, self.measured.unshifted)
        remedy = ""
        if fit and fit.snr_db > max(accuracy.snr_db, 0) + _WORTH_ALIGNING_DB:
            flags = [f"--delay {fit.delay}"] if fit.delay else []
            if not math.isclose(fit.gain, 1, rel_tol=1e-5):
                flags.append(f"--gain {fit.gain:.7g}")
            remedy = (
                f"It differs mostly in {'delay' if fit.delay != self.reference.delay else 'gain'}: "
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
        short = advice.snr_under_limit(accuracy.snr_db, accuracy.shortfall_db)
        yield finding("snr", short, remedy, severity)

    def _on_overflow(self) -> Iterator[Finding]:
        if not self.overflows:
            return
        first = self.overflows[0]
        seen = accumulator_overflowed(self.overflow_count, advice.place(first), first.first_sample)
        if self.measured.accuracy.snr_db >= advice.GOOD_SNR_DB:
            yield finding("overflow", seen, "", "note", "The output does not suffer from it.")
        else:
            yield finding("overflow", seen, "Scale the input or the coefficients down.")

    def details(self) -> Details:
        bench, design, measured = self.bench, self.design, self.measured
        parts = self._responses(design) if design else []
        ratio = len(measured.unshifted) / len(measured.words)
        parts.append(sections.error_spectrum(measured, design, self.fs, ratio))
        if self.limit_cycles:
            parts.append(sections.limit_cycles(self.limit_cycles))
        profile = bench.profile(measured.words, self.reference.period)
        labels = sections.labels_at(bench, profile)
        overflows = sections.overflow_tables(self.overflows)
        parts.append(sections.cycle_profile(profile, labels, overflows))
        return Details(parts, sections.listing(bench, None, profile, self.overflows))

    def _responses(self, design: FilterDesign) -> list[Section]:
        run, reference = self.bench.output, self.reference
        heard = probing.measure_response(run, design, self.settling)
        heard = heard and heard.without(reference.gain, reference.delay * design.down)
        impulse = probing.measure_impulse(run, reference, self.settling, self.stimulus.peak)
        return sections.responses(design, None, heard, impulse)
