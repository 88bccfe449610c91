"""The report on a generated filter."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from codegen.compile import as_program, compile_design
from codegen.compiled import Compiled
from codegen.filters.compiler import node_can_overflow
from codegen.filters.reasons import default_target_missed
from codegen.options import WORD_BITS, Options
from dsp25.generation import assembled, memory_text, realisation_fields
from dsp25.render.document import Details, Finding, Overflow, Rows, Section, Table
from dsp25.render.units import counted, decibels, number, safe_level
from dsp25.reports import advice, probing, sections
from dsp25.reports.accuracy import measure_accuracy
from dsp25.reports.bench import Bench
from dsp25.reports.coefficients import BAND_TOLERANCE_DB, check_bands, largest_move
from dsp25.reports.headroom import measure_headroom, run_worst_cases
from dsp25.reports.realtime import RealTime
from dsp25.reports.result import Report
from dsp25.reports.stimulus import Stimulus
from simulator.errors import Dsp25Error
from simulator.machine import Engine, Machine
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

_FORECASTS = {default_target_missed: "snr", node_can_overflow: "overflow"}
_STAND_IN = Finding(
    "note",
    "emit",
    "The same arithmetic was measured as a polled program, whose lines the report shows. "
    "The cycles and memory are the compiler's count for the form that was asked for.",
)
_KIND_NAMES = {"bias": "truncation bias", "coefficients": "coefficient error"}


def filter_time(made: Compiled, machine: Machine, stimulus: Stimulus) -> RealTime:
    """Measured cycles, unless the input was too short to show them or a stand-in was run."""
    is_timed = made.options.emit == "program" and len(stimulus.words) > 2 * made.filter.design.down
    cycles = machine.cycles_per_sample if is_timed else made.cycles_per_sample
    return RealTime(cycles, made.board.cycle_ns, made.design.fs or stimulus.rate)


class FilterStudy:
    """Runs the code on the input, on its worst cases and into silence, and judges the results."""

    def __init__(self, made: Compiled, stimulus: Stimulus, engine: Engine) -> None:
        self.asked, self.made = made, as_program(made)
        self.design, self.stimulus = made.filter.design, stimulus
        self.bench = Bench(assembled(self.made.source), made.board)
        words = stimulus.words
        self.reference = self.design.reference(words / FULL_SCALE)
        self.output, self.machine = self.bench.run(words, engine)
        self.accuracy = measure_accuracy(self.output, self.reference)
        self.noise = made.filter.predict_noise(words)
        self.headroom = measure_headroom(
            self.made, self.bench, words, self.reference, self.machine.overflow_sites
        )
        self.bands = check_bands(self.design, made.filter.quantised)
        self.settling = probing.settling_samples(self.design, made.filter.quantised)
        self.limit_cycles = (
            probing.search_limit_cycles(
                self.bench.output, self.design, self.settling, made.filter.safe_input_peak
            )
            if len(made.filter.poles())
            else None
        )
        self.worst_cases = run_worst_cases(self.made, self.bench)
        self.time = filter_time(made, self.machine, stimulus)

    def report(self, required_snr: float | None, cautions: list[Finding]) -> Report:
        accuracy, time = self.accuracy, self.time
        findings = [
            *self._on_snr(required_snr),
            *self._on_time(),
            *self._on_overflow(),
            *self._on_stability(),
            *advice.on_bands(self.bands, self._precision_remedy()),
            *self._on_limit_cycles(),
            *advice.on_signal(accuracy, len(self.output)),
            *cautions,
            *advice.from_warnings("simulator", self.machine.warnings),
            *self._on_prediction(),
            *([] if self.made is self.asked else [_STAND_IN]),
        ]
        # Where the trouble was measured, the compiler's forecast of it adds nothing.
        topics = {finding.topic for finding in findings if finding.severity != "note"}
        warnings = [
            str(notice)
            for notice in self.asked.notices
            if notice.severity == "warning" and _FORECASTS.get(notice.kind) not in topics
        ]
        findings += advice.from_warnings("compiler", warnings)
        return Report(
            title=self.design.name,
            snr_db=accuracy.snr_db,
            limit_snr_db=accuracy.limit_snr_db,
            predicted_snr_db=self.noise.snr_db,
            cycles_per_sample=time.cycles_per_sample,
            max_sample_rate_hz=time.max_sample_rate_hz,
            load_percent=time.load_percent,
            overflows=self.headroom.overflow_count,
            findings=tuple(findings),
            output=self.output,
            worst_case_input=max(self.worst_cases, key=lambda case: case.bound).words,
            _rows=self._rows(),
            _fields=self._fields,
            _explain=self._details,
        )

    def _rows(self) -> Rows:
        accuracy, overflows = self.accuracy, self.headroom.overflows
        count = number(self.headroom.overflow_count)
        if overflows:
            count += f", first at {overflows[0].place} in sample {overflows[0].first_sample:,}"
        worst = max(self.worst_cases, key=lambda case: case.bound)
        rows = [
            ("Structure", self._structure()),
            ("Input", self.stimulus.describe()),
            (
                "SNR",
                f"{decibels(accuracy.snr_db)} (predicted {decibels(self.noise.snr_db)}, "
                f"16-bit limit {decibels(accuracy.limit_snr_db)})",
            ),
            *self.time.rows(),
            ("Memory", memory_text(self.asked)),
            ("Overflows", count),
            ("Safe input peak", safe_level(self.made.filter.safe_input_peak)),
            (
                "Worst-case input",
                f"takes {self._labels[worst.node]} to {worst.peak:.3g} of full scale",
            ),
        ]
        if self.limit_cycles:
            rows.append(("Limit cycles", self.limit_cycles.describe()))
        if self.bands:
            margin = min(check.margin_db for check in self.bands)
            result = "met" if margin >= 0 else f"met within the {BAND_TOLERANCE_DB} dB tolerance"
            if not all(check.passed for check in self.bands):
                result = "MISSED"
            rows.append(("Specification", f"{result}; least margin {margin:+.2f} dB"))
        return rows

    def _structure(self) -> str:
        choice = self.made.filter.choice
        parts = [choice.structure]
        if len(choice.sections) > 1:
            parts.append(counted(len(choice.sections), "section"))
        if min(choice.coefficient_bits, choice.data_bits) < WORD_BITS:
            parts.append(f"{choice.coefficient_bits}-bit coefficients, {choice.data_bits}-bit data")
        else:
            parts.append(f"{choice.precision} precision")
        if any(section.feedback for section in choice.sections):
            parts.append("error feedback")
        return ", ".join(parts)

    def _fields(self) -> dict[str, object]:
        made = self.made
        radius = float(np.abs(made.filter.poles()).max(initial=0))
        return {
            **realisation_fields(self.asked),
            **self.stimulus.as_json(),
            "fs": self.time.fs,
            "samples_out": len(self.output),
            "spare_cycles": self.time.spare_cycles,
            "worst_cycles_per_sample": self.asked.cycles_per_sample,
            "bias_steps": self.accuracy.bias_steps,
            "peak_error_steps": self.accuracy.peak_error_steps,
            "noise": self.accuracy.error_power / ROUNDING_POWER,
            "noise_sources": [
                {"node": source.node, "kind": source.kind, "noise": source.power / ROUNDING_POWER}
                for source in self.noise.sources
            ],
            "stability_margin": 1 - radius,
            "largest_pole_move": largest_move(made.filter.ideal_poles(), made.filter.poles()),
            "largest_zero_move": largest_move(made.filter.ideal_zeros(), made.filter.zeros()),
            "specification": [check.as_json() for check in self.bands],
            "nodes": [asdict(node) for node in self.headroom.nodes],
            "overflow_sites": [asdict(overflow) for overflow in self.headroom.overflows],
            "worst_cases": [case.as_json() for case in self.worst_cases],
            **(self.limit_cycles or probing.NOT_SEARCHED).as_json(),
        }

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {node.name: f"{node.name} ({node.role})" for node in self.made.filter.nodes}

    @cached_property
    def _sources(self) -> list[tuple[str, float]]:
        return [
            (
                f"{_KIND_NAMES.get(source.kind, source.kind)} at "
                + self._labels.get(source.node, source.node),
                source.power / ROUNDING_POWER,
            )
            for source in self.noise.sources
        ]

    def _on_snr(self, required: float | None) -> Iterator[Finding]:
        accuracy = self.accuracy
        missed = next(
            advice.on_required_snr(accuracy.snr_db, accuracy.limit_snr_db, required), None
        )
        if missed:
            yield missed if missed.advice else replace(missed, advice=self._better_code())
            return
        severity = advice.snr_severity(
            accuracy, advice.GOOD_SNR_DB if required is None else required
        )
        has_own_finding = accuracy.clipped or self._inner_overflows
        if severity is None or has_own_finding:
            return
        text = advice.shortfall_text(accuracy)
        name, power = max(self._sources, key=lambda source: source[1], default=("", 0.0))
        if power and self._prediction_holds:
            share = power * ROUNDING_POWER / self.noise.noise_power
            text += f" The largest source is {name}, with {share:.0%}."
        remedy = self._precision_remedy() if severity == "note" else self._better_code()
        yield Finding(severity, "snr", text, remedy)

    def _better_code(self) -> str:
        """Advice that was tried: the best code there is, measured on the same input."""
        try:
            best = compile_design(self.design, Options(min_snr="max"), self.bench.board)
        except Dsp25Error:
            return ""
        output = replace(self.bench, image=assembled(best.source)).output(self.stimulus.words)
        accuracy = measure_accuracy(output, self.reference)
        if not accuracy.snr_db > self.accuracy.snr_db + advice.AGREEMENT_DB:
            return "No other code does much better on this input."
        return (
            f"--min-snr max{self._alone} gives {decibels(accuracy.snr_db)} on this input, "
            f"in {counted(best.cycles_per_sample, 'cycle')}."
        )

    @property
    def _alone(self) -> str:
        """Words for advice that was tried without the user's other options."""
        return "" if self.asked.options.given.keys() <= {"min_snr"} else ", with no other option,"

    def _precision_remedy(self) -> str:
        request = self.asked.options
        if request.short_words:
            return "Use longer words."
        if request.precision == "single":
            return "Use --precision double."
        if request.min_snr == "max" or self.made.filter.choice.precision == "double":
            return ""
        return "--min-snr max spends cycles to get nearer."

    def _on_time(self) -> Iterator[Finding]:
        cycles = max(self.time.cycles_per_sample, self.asked.cycles_per_sample)
        worst = replace(self.time, cycles_per_sample=cycles)
        return advice.on_real_time(worst, "" if worst.fits else self._faster_code())

    def _faster_code(self) -> str:
        budget = math.floor(self.time.available or 0)
        try:
            fast = compile_design(self.design, Options(cycle_budget=budget), self.bench.board)
        except Dsp25Error:
            return "Lower the order or the rate, or raise the clock; dsp25 budget shows what fits."
        snr = decibels(fast.filter.predict_noise(self.stimulus.words).snr_db)
        return f"--cycle-budget {budget}{self._alone} fits, with a predicted {snr}."

    @property
    def _inner_overflows(self) -> list[Overflow]:
        return [
            found for found in self.headroom.overflows if found.node != self.made.filter.output_node
        ]

    def _on_overflow(self) -> Iterator[Finding]:
        made, choice = self.made, self.made.filter.choice
        inner = self._inner_overflows
        if choice.input_peak < self.stimulus.peak:
            remedy = "Raise --input-peak"
        elif choice.scaling != "l1":
            remedy = "Use --scaling l1"
        else:
            remedy = "Try another --structure"
        remedy += f", or keep the input under {safe_level(made.filter.safe_input_peak)}."
        if inner:
            first, nodes = inner[0], len({found.node for found in inner})
            text = (
                f"Overflow at {first.place}, {counted(first.count, 'time')}, "
                f"first in sample {first.first_sample:,}."
            )
            if nodes > 1:
                text += f" It also overflows at {counted(nodes - 1, 'other node')}."
            yield Finding("problem", "overflow", text, remedy)
        elif self.headroom.overflows and not self.accuracy.clipped:
            clipped = counted(self.headroom.overflow_count, "sample")
            text = f"The code's own error takes the output past full scale in {clipped}."
            yield Finding("caution", "clipping", text, "Lower the input a little.")
        yield from advice.on_clipping(self.accuracy, float(np.abs(self.reference).max()))

    def _on_stability(self) -> Iterator[Finding]:
        radius = np.abs(self.made.filter.poles()).max(initial=0)
        if radius >= 1:
            text = f"The quantised filter is unstable: a pole has radius {radius:.7g}."
            yield Finding("problem", "unstable", text, self._precision_remedy())

    def _on_limit_cycles(self) -> Iterator[Finding]:
        if not self.limit_cycles:
            return
        choice = self.made.filter.choice
        if choice.overflow == "wrap":
            on_overflow = "Use --overflow saturate."
        elif choice.scaling != "l1" or choice.input_peak < 1:
            on_overflow = "Use --scaling l1, with an --input-peak of 1."
        else:
            on_overflow = "Use --structure cascade."
        on_rounding = (
            "" if self.asked.options.min_snr == "max" else "If that matters, try --min-snr max."
        )
        yield from advice.on_limit_cycles(self.limit_cycles, on_rounding, on_overflow)

    @property
    def _prediction_holds(self) -> bool:
        return math.isclose(self.accuracy.snr_db, self.noise.snr_db, abs_tol=advice.AGREEMENT_DB)

    def _on_prediction(self) -> Iterator[Finding]:
        if self._prediction_holds or not self.accuracy.signal_power:
            return
        if self.headroom.overflows:
            cause = "Overflow is not noise."
        elif self.noise.caveats:
            cause = " ".join(self.noise.caveats)
        elif self.settling is None or len(self.stimulus.words) < 4 * self.settling:
            cause = "The input is too short for this filter's noise to average out."
        else:
            cause = advice.NOT_WHITE
        yield advice.on_prediction(self.noise.snr_db, cause)

    def _details(self) -> Details:
        made, design, bench = self.made, self.design, self.bench
        peak, words = made.filter.choice.input_peak, self.stimulus.words
        measured = probing.measure_response(bench.output, design, self.settling, peak)
        output_rate = (self.time.fs or 1.0) * design.up / design.down
        profile = bench.profile(words, design.down, design.down)
        nodes = {
            at: made.listing.line_nodes.get(bench.image.lines[at].number, "") for at in profile
        }
        parts = [
            sections.response(design, made.filter.quantised, measured, self.bands),
            sections.poles_and_zeros(
                design,
                (made.filter.ideal_poles(), made.filter.ideal_zeros()),
                (made.filter.poles(), made.filter.zeros()),
            ),
            sections.error_spectrum(
                self.output,
                self.reference,
                self.accuracy,
                replace(design, fs=self.time.fs),
                output_rate,
                made.filter.roundoff_spectrum if design.up == design.down == 1 else None,
            ),
            sections.noise(
                self._sources, self.accuracy.error_power / ROUNDING_POWER, self.noise.caveats
            ),
            sections.headroom(
                self.headroom, len(words), peak, made.filter.safe_input_peak, self.worst_cases
            ),
            *([sections.limit_cycles(self.limit_cycles)] if self.limit_cycles else []),
            sections.cycle_profile(
                profile,
                {at: self._labels.get(node, "ports and loop") for at, node in nodes.items()},
            ),
            self._realisation(),
        ]
        return Details(parts, bench.listing(made.source, profile, self.headroom.overflows))

    def _realisation(self) -> Section:
        rows = [
            (
                item.node,
                f"{item.source}[n-{item.delay}]" if item.delay else f"{item.source}[n]",
                f"{item.ideal:.10g}",
                f"{item.quantised:.10g}",
                str(item.word),
                str(item.fraction_bits),
            )
            for item in self.made.filter.coefficients
        ]
        table = Table(("Sum", "Multiplies", "Ideal", "Quantised", "Word", "Fraction bits"), rows)
        text = " ".join(
            [
                *map(str, self.made.filter.reasons),
                "The coefficients are shown as scaled in the code.",
            ]
        )
        return Section("realisation", "Realisation", text, tables=[table])
