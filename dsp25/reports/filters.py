"""The report on a generated filter."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from codegen.compile import compile_design
from codegen.notices import error, warning
from codegen.options import WORD_BITS, Options
from dsp25.figures import memory_text, realisation_fields
from dsp25.measure import probing
from dsp25.measure.bench import Overflow
from dsp25.measure.generated import Trial
from dsp25.measure.headroom import run_worst_cases
from dsp25.measure.response import BAND_TOLERANCE_DB, check_bands, largest_move
from dsp25.render.document import Details, Finding, Rows, Section, Table
from dsp25.render.units import counted, decibels, number, safe_level
from dsp25.reports import advice, sections
from dsp25.reports.advice import finding, place
from dsp25.reports.generated import GeneratedStudy
from simulator.errors import Dsp25Error
from simulator.qformat import ROUNDING_POWER

_KIND_NAMES = {"bias": "truncation bias", "coefficients": "coefficient error"}


@error
def node_overflowed(place: str, count: int, first_sample: int) -> str:
    return f"Overflow at {place}, {counted(count, 'time')}, first in sample {first_sample:,}."


@warning
def error_clips(samples: int) -> str:
    return f"The code's own error takes the output past full scale in {counted(samples, 'sample')}."


@error
def quantised_unstable(radius: float) -> str:
    return f"The quantised filter is unstable: a pole has radius {radius:.7g}."


class FilterStudy(GeneratedStudy):
    """Also runs the code on its worst cases and into silence."""

    def __init__(self, trial: Trial) -> None:
        self.headroom = trial.headroom
        super().__init__(trial, trial.made.design.name)
        self.block = block = trial.made.filter
        self.design = design = block.design
        self.bands = check_bands(design, block.quantised)
        self.settling = probing.settling_samples(design, block.quantised)
        self.limit_cycles = None
        if len(block.poles()):
            self.limit_cycles = probing.search_limit_cycles(
                trial.bench.output, design, self.settling, block.safe_input_peak
            )
        self.worst_cases = run_worst_cases(self.made, trial.bench, trial.reference)
        self.worst = max(self.worst_cases, key=lambda case: case.level.bound)
        self.worst_case_input = self.worst.measured.words

    def findings(self, required_snr: float | None) -> Iterator[Finding]:
        return self.with_notices(
            [
                *self._on_snr(required_snr),
                *self._on_time(),
                *self._on_overflow(),
                *self._on_stability(),
                *advice.on_bands(self.bands, self._precision_remedy()),
                *self._on_limit_cycles(),
                *advice.on_signal(self.measured),
                *self._on_prediction(),
            ]
        )

    def rows(self) -> Rows:
        count, worst = number(self.overflow_count), self.worst.level
        for first in self.overflows[:1]:
            count += f", first at {place(first)} in sample {first.first_sample:,}"
        rows = [
            ("Structure", self._structure()),
            *self.input_and_snr_rows(),
            *self.time.rows(),
            ("Memory", memory_text(self.asked)),
            ("Overflows", count),
            ("Safe input peak", safe_level(self.block.safe_input_peak)),
            (
                "Worst-case input",
                f"takes {self._labels[worst.name]} to {worst.peak:.3g} of full scale",
            ),
            *sections.limit_cycle_rows(self.limit_cycles),
        ]
        if self.bands:
            margin = min(check.margin_db for check in self.bands)
            result = "met" if margin >= 0 else f"met within the {BAND_TOLERANCE_DB} dB tolerance"
            if not all(check.passed for check in self.bands):
                result = "MISSED"
            rows.append(("Specification", f"{result}; least margin {margin:+.2f} dB"))
        return rows

    def _structure(self) -> str:
        choice = self.block.choice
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

    def fields(self) -> Mapping[str, object]:
        block = self.block
        radius = float(np.abs(block.poles()).max(initial=0))
        return {
            **realisation_fields(self.asked),
            **super().fields(),
            "worst_cycles_per_sample": self.asked.cycles_per_sample,
            "noise": self.accuracy.error_power / ROUNDING_POWER,
            "noise_sources": [
                {"node": source.node, "kind": source.kind, "noise": source.power / ROUNDING_POWER}
                for source in self.noise.sources
            ],
            "stability_margin": 1 - radius,
            "largest_pole_move": largest_move(block.ideal_poles(), block.poles()),
            "largest_zero_move": largest_move(block.ideal_zeros(), block.zeros()),
            "specification": [check.as_json() for check in self.bands],
            "nodes": [asdict(node) for node in self.headroom.nodes],
            "worst_cases": [case.as_json() for case in self.worst_cases],
            **sections.limit_cycle_fields(self.limit_cycles),
        }

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {node.name: f"{node.name} ({node.role})" for node in self.block.nodes}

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
        if missed := next(advice.on_required_snr(accuracy, required), None):
            yield missed if missed.advice else replace(missed, advice=self._better_code())
            return
        severity = advice.snr_severity(accuracy, required)
        has_own_finding = accuracy.clipped or self._inner_overflows
        if severity is None or has_own_finding:
            return
        more = ""
        name, power = max(self._sources, key=lambda source: source[1], default=("", 0.0))
        if power and self._prediction_holds:
            share = power * ROUNDING_POWER / self.noise.noise_power
            more = f"The largest source is {name}, with {share:.0%}."
        remedy = self._precision_remedy() if severity == "note" else self._better_code()
        short = advice.snr_under_limit(accuracy.snr_db, accuracy.shortfall_db)
        yield finding("snr", short, remedy, severity, more)

    def _better_code(self) -> str:
        """Advice that was tried: the best code there is, measured on the same input."""
        try:
            best = compile_design(self.design, Options(min_snr="max"), self.made.board)
        except Dsp25Error:
            return ""
        accuracy = Trial(best, self.stimulus).measured.accuracy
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
        if request.min_snr == "max" or self.block.choice.precision == "double":
            return ""
        return "--min-snr max spends cycles to get nearer."

    def _on_time(self) -> Iterator[Finding]:
        cycles = max(self.time.cycles_per_sample, self.asked.cycles_per_sample)
        worst = replace(self.time, cycles_per_sample=cycles)
        return advice.on_real_time(worst, "" if worst.fits else self._faster_code())

    def _faster_code(self) -> str:
        budget = math.floor(self.time.available or 0)
        try:
            fast = compile_design(self.design, Options(cycle_budget=budget), self.made.board)
        except Dsp25Error:
            return "Lower the order or the rate, or raise the clock; dsp25 budget shows what fits."
        snr = decibels(fast.filter.predict_noise(self.stimulus.words).snr_db)
        return f"--cycle-budget {budget}{self._alone} fits, with a predicted {snr}."

    @property
    def _inner_overflows(self) -> list[Overflow]:
        return [found for found in self.overflows if found.node != self.block.output_node]

    def _on_overflow(self) -> Iterator[Finding]:
        block, choice, inner = self.block, self.block.choice, self._inner_overflows
        if choice.input_peak < self.stimulus.peak:
            remedy = "Raise --input-peak"
        elif choice.scaling != "l1":
            remedy = "Use --scaling l1"
        else:
            remedy = "Try another --structure"
        remedy += f", or keep the input under {safe_level(block.safe_input_peak)}."
        if inner:
            first, others = inner[0], len({found.node for found in inner}) - 1
            more = f"It also overflows at {counted(others, 'other node')}." * bool(others)
            seen = node_overflowed(place(first), first.count, first.first_sample)
            yield finding("overflow", seen, remedy, more=more)
        elif self.overflows and not self.accuracy.clipped:
            yield finding("clipping", error_clips(self.overflow_count), "Lower the input a little.")
        yield from advice.on_clipping(self.measured)

    def _on_stability(self) -> Iterator[Finding]:
        radius = np.abs(self.block.poles()).max(initial=0)
        if radius >= 1:
            yield finding("unstable", quantised_unstable(radius), self._precision_remedy())

    def _on_limit_cycles(self) -> Iterator[Finding]:
        if not self.limit_cycles:
            return
        choice = self.block.choice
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
        if self.overflows:
            cause = "Overflow is not noise."
        elif self.noise.caveats:
            cause = " ".join(self.noise.caveats)
        elif self.settling is None or len(self.stimulus.words) < 4 * self.settling:
            cause = "The input is too short for this filter's noise to average out."
        else:
            cause = advice.NOT_WHITE
        yield advice.on_prediction(self.noise.snr_db, cause)

    def details(self) -> Details:
        block, design = self.block, self.design
        peak, words = block.choice.input_peak, self.stimulus.words
        measured = probing.measure_response(self.trial.bench.output, design, self.settling, peak)
        impulse = probing.measure_impulse(
            self.trial.bench.output, self.trial.reference, self.settling, peak
        )
        predicted = block.roundoff_spectrum if design.up == design.down == 1 else None
        parts = [
            *sections.responses(design, block.quantised, measured, impulse, self.bands),
            sections.poles_and_zeros(
                design,
                (block.ideal_poles(), block.ideal_zeros()),
                (block.poles(), block.zeros()),
            ),
            sections.error_spectrum(
                self.measured, design, self.fs, design.up / design.down, predicted
            ),
            sections.noise(
                self._sources, self.accuracy.error_power / ROUNDING_POWER, self.noise.caveats
            ),
            sections.headroom(
                self.headroom, len(words), peak, block.safe_input_peak, self.worst_cases
            ),
            *([sections.limit_cycles(self.limit_cycles)] if self.limit_cycles else []),
        ]
        return self.with_code(parts, self._labels, self._realisation())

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
            for item in self.block.coefficients
        ]
        table = Table(("Sum", "Multiplies", "Ideal", "Quantised", "Word", "Fraction bits"), rows)
        text = " ".join(
            [
                *map(str, self.block.reasons),
                "The coefficients are shown as scaled in the code.",
            ]
        )
        return Section("realisation", "Realisation", text, tables=[table])
