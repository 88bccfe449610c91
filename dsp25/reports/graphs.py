"""Judges code made from flow graphs, be it a lone filter or a system."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from codegen.analysis.bounds.wording import verdict
from codegen.analysis.noise import NoisePrediction
from codegen.compile import compile_design
from codegen.filters.block import FilterBlock
from codegen.notices import error, warning
from codegen.options import Options
from dsp25.figures import (
    NO_STEADY_STATE,
    bound_fields,
    bound_rows,
    costliest,
    marginal_fields,
    memory_text,
)
from dsp25.measure import probing
from dsp25.measure.accuracy import Accuracy
from dsp25.measure.bench import Overflow
from dsp25.measure.generated import Trial
from dsp25.measure.headroom import WorstCase
from dsp25.measure.response import BAND_TOLERANCE_DB, BandCheck
from dsp25.render.document import Finding, Rows, Section
from dsp25.render.units import counted, decibels, number, safe_level
from dsp25.reports import advice, sections
from dsp25.reports.advice import finding, place
from dsp25.reports.generated import GeneratedStudy
from dsp25.reports.rails import RailStudy
from dsp25.signals import Words
from simulator.errors import Dsp25Error
from simulator.qformat import ROUNDING_POWER

_TRANSFORM_SLACK_DB = 3.0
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


class Judged(NamedTuple):
    """A signal that must be good by itself. Its name is empty if it is the only one."""

    name: str
    accuracy: Accuracy
    noise: NoisePrediction


class GraphStudy(GeneratedStudy):
    """A subclass also runs the code on its worst cases and into silence."""

    output_nodes: set[str]
    bands: Sequence[BandCheck]
    settling: int | None
    limit_cycles: probing.LimitCycleSearch | None = None
    worst_cases: tuple[WorstCase, ...] = ()

    def __init__(self, trial: Trial, filters: Sequence[FilterBlock], safe_peak: float) -> None:
        self.headroom = trial.headroom
        super().__init__(trial, trial.made.design.name)
        self.filters, self.safe_peak = filters, safe_peak
        self.rails = RailStudy(trial) if trial.made.is_marginal else None
        self.input_peak = filters[0].choice.input_peak if filters else 1.0
        self.labels = {node.name: f"{node.name} ({node.role})" for node in self.headroom.nodes}
        self.radius = float(max((np.abs(f.poles()).max(initial=0) for f in filters), default=0))

    @abstractmethod
    def structure_rows(self) -> Rows: ...

    def snr_rows(self) -> Rows:
        return []

    @property
    def judged(self) -> list[Judged]:
        return [Judged("", self.accuracy, self.noise)]

    @property
    def _worst(self) -> WorstCase | None:
        return max(self.worst_cases, key=lambda case: case.level.bound, default=None)

    def hardest_input(self) -> Words | None:
        return self._worst.measured.words if self._worst else None

    def findings(self, required_snr: float | None) -> Iterator[Finding]:
        if self.rails:
            # Advice to lower the gain or move a pole would make it another controller.
            bands = advice.on_bands(self.bands, self._precision_remedy())
            own = self.rails.findings()
            return self.with_notices([*self._on_snr(required_snr), *self._on_time(), *bands, *own])
        return self.with_notices(
            [
                *self._on_snr(required_snr),
                *self._on_time(),
                *self._on_overflow(),
                *self._on_stability(),
                *advice.on_bands(self.bands, self._precision_remedy()),
                *self._on_limit_cycles(),
                *self._on_signal(),
                *self._on_prediction(),
            ]
        )

    def rows(self) -> Rows:
        count = number(self.overflow_count)
        for first in self.overflows[:1]:
            count += f", first at {place(first)} in sample {first.first_sample:,}"
        rows = [
            *self.structure_rows(),
            *self.input_and_snr_rows(),
            *self.snr_rows(),
            *self.time.rows(),
            ("Memory", memory_text(self.asked)),
            ("Overflows", count),
        ]
        if self.rails:
            rows += ("Safe input peak", NO_STEADY_STATE), *self.rails.rows()
        elif self.filters:
            rows.append(("Safe input peak", safe_level(self.safe_peak)))
        if self._worst:
            node, peak = self.labels[self._worst.level.name], self._worst.level.peak
            rows.append(("Worst-case input", f"takes {node} to {peak:.3g} of full scale"))
        rows += bound_rows(self.asked.bounds)
        rows += sections.limit_cycle_rows(self.limit_cycles)
        if self.bands:
            margin = min(check.margin_db for check in self.bands)
            result = "met" if margin >= 0 else f"met within the {BAND_TOLERANCE_DB} dB tolerance"
            if not all(check.passed for check in self.bands):
                result = "MISSED"
            rows.append(("Specification", f"{result}; least margin {margin:+.2f} dB"))
        return rows

    def fields(self) -> Mapping[str, object]:
        return {
            **super().fields(),
            "worst_cycles_per_sample": self.asked.cycles_per_sample,
            "noise": self.accuracy.error_power / ROUNDING_POWER,
            "noise_sources": [
                {"node": source.node, "kind": source.kind, "noise": source.power / ROUNDING_POWER}
                for source in self.noise.sources
            ],
            "stability_margin": 0.0 if self.rails else 1 - self.radius,
            "specification": [check.as_json() for check in self.bands],
            "nodes": [
                asdict(node) | {"bound": node.bound if math.isfinite(node.bound) else None}
                for node in self.headroom.nodes
            ],
            "worst_cases": [case.as_json() for case in self.worst_cases],
            **bound_fields(self.asked.bounds),
            **sections.limit_cycle_fields(self.limit_cycles),
            **({**marginal_fields(self.asked), **self.rails.fields()} if self.rails else {}),
        }

    def noise_sections(self) -> list[Section]:
        """Noise by source, headroom and limit cycles."""
        if self.rails:
            return []
        power, samples = self.accuracy.error_power / ROUNDING_POWER, len(self.measured.words)
        parts = [sections.noise(self._sources(self.noise), power, self.noise.caveats)]
        if self.headroom.nodes:
            peaks = self.input_peak, self.safe_peak
            parts.append(sections.headroom(self.headroom, samples, *peaks, self.worst_cases))
        if self.limit_cycles:
            bounds = self.asked.bounds
            proved = verdict(bounds) * (bounds.error_steps is not None)
            parts.append(sections.limit_cycles(self.limit_cycles, proved))
        return parts

    def _sources(self, noise: NoisePrediction) -> list[tuple[str, float]]:
        """A transform's sources are not nodes, and their names say what they are."""
        name = self.labels.get
        return [
            (
                f"{_KIND_NAMES.get(source.kind, source.kind)} at {name(source.node, source.node)}"
                if source.node in self.labels or not self.made.frame
                else source.node,
                source.power / ROUNDING_POWER,
            )
            for source in noise.sources
        ]

    def _on_snr(self, required: float | None) -> Iterator[Finding]:
        """Of the worst of the signals."""
        heard = [one for one in self.judged if one.accuracy.signal_power] or self.judged
        judged = sorted(heard, key=lambda one: one.accuracy.snr_db)
        name, accuracy, _ = judged[0]
        for missed in advice.on_required_snr(accuracy, required):
            text = missed.text + f" That is in {name}." * bool(name)
            yield replace(missed, text=text, advice=missed.advice or self._better_code(judged[0]))
            return
        # A transform comes no nearer to the limit than a few decibels, whatever its code.
        slack = _TRANSFORM_SLACK_DB if self.made.frame else 0
        short_of = [j for j in judged if j.accuracy.shortfall_db > advice.NEAR_LIMIT_DB + slack]
        name, accuracy, noise = worst = (short_of or judged)[0]
        severity = advice.snr_severity(accuracy, required) if short_of else None
        has_own_finding = accuracy.clipped or self._inner_overflows
        if severity is None or has_own_finding:
            return
        more = f"That is in {name}. " * bool(name)
        name, power = max(self._sources(noise), key=lambda source: source[1], default=("", 0.0))
        if power and self._prediction_holds:
            share = power * ROUNDING_POWER / noise.noise_power
            more += f"The largest source is {name}, with {share:.0%}."
        remedy = self._precision_remedy() if severity == "note" else self._better_code(worst)
        short = advice.snr_under_limit(accuracy.snr_db, accuracy.shortfall_db)
        yield finding("snr", short, remedy, severity, more)

    def _better_code(self, signal: Judged) -> str:
        """Advice that was tried: the best code there is, measured on the same input."""
        try:
            best = compile_design(self.made.design, Options(min_snr="max"), self.made.board)
        except Dsp25Error:
            return ""
        measured = Trial(best, self.stimulus).measured
        lane = [one.name for one in self.judged].index(signal.name)
        accuracy = measured.lanes[lane].accuracy if measured.lanes else measured.accuracy
        if not accuracy.snr_db > signal.accuracy.snr_db + advice.AGREEMENT_DB:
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
        if request.min_snr == "max" or all(
            f.choice.precision in ("double", "triple") for f in self.filters
        ):
            return ""
        return "--min-snr max spends cycles to get nearer."

    def _on_time(self) -> Iterator[Finding]:
        cycles = max(self.time.cycles_per_sample, self.asked.cycles_per_sample)
        worst = replace(self.time, cycles_per_sample=cycles)
        remedy = "" if worst.fits else f"{costliest(self.asked)} {self._faster_code()}".strip()
        return advice.on_real_time(worst, remedy)

    def _faster_code(self) -> str:
        budget = math.floor(self.time.available or 0)
        try:
            fast = compile_design(self.made.design, Options(cycle_budget=budget), self.made.board)
        except Dsp25Error:
            return "Lower the order or the rate, or raise the clock; dsp25 budget shows what fits."
        if fast.is_marginal:
            return f"--cycle-budget {budget}{self._alone} fits."
        snr = decibels(fast.block.predict_noise(self.measured.words).snr_db)
        return f"--cycle-budget {budget}{self._alone} fits, with a predicted {snr}."

    @property
    def _inner_overflows(self) -> list[Overflow]:
        inner = self.labels.keys() - self.output_nodes
        return [found for found in self.overflows if found.node in inner]

    def _on_overflow(self) -> Iterator[Finding]:
        inner = self._inner_overflows
        if self.input_peak < self.stimulus.peak:
            remedy = "Raise --input-peak"
        elif any(f.choice.scaling != "l1" for f in self.filters):
            remedy = "Use --scaling l1"
        else:
            remedy = "Try another --structure"
        remedy += f", or keep the input under {safe_level(self.safe_peak)}."
        if inner:
            first, others = inner[0], len({found.node for found in inner}) - 1
            more = f"It also overflows at {counted(others, 'other node')}." * bool(others)
            seen = node_overflowed(place(first), first.count, first.first_sample)
            yield finding("overflow", seen, remedy, more=more)
        yield from self.on_clipping()

    def on_clipping(self) -> Iterator[Finding]:
        if self.overflows and not (self.accuracy.clipped or self._inner_overflows):
            yield finding("clipping", error_clips(self.overflow_count), "Lower the input a little.")
        yield from advice.on_clipping(self.measured)

    def _on_stability(self) -> Iterator[Finding]:
        if self.radius >= 1:
            yield finding("unstable", quantised_unstable(self.radius), self._precision_remedy())

    def _on_limit_cycles(self) -> Iterator[Finding]:
        if not self.limit_cycles:
            return
        choice = self.filters[0].choice
        if choice.overflow == "wrap":
            on_overflow = "Use --overflow saturate."
        elif choice.scaling != "l1" or choice.input_peak < 1:
            on_overflow = "Use --scaling l1, with an --input-peak of 1."
        else:
            on_overflow = "Use --structure cascade."
        on_rounding = "If that matters, use --no-dead-band."
        yield from advice.on_limit_cycles(self.limit_cycles, on_rounding, on_overflow)
        yield from advice.on_dead_band(self.limit_cycles, self._settling_code)

    def _on_signal(self) -> Iterator[Finding]:
        """One faint output among loud ones does not show in the figures for them all."""
        is_samples = not self.made.frame
        if found := list(advice.on_signal(self.measured, is_samples=is_samples)):
            yield from found
            return
        for signal in self.judged:
            for faint in advice.on_faintness(signal.accuracy, is_samples=is_samples):
                yield replace(faint, text=f"{faint.text} That is in {signal.name}.")

    def _settling_code(self) -> str:
        try:
            exact = compile_design(self.made.design, Options(no_dead_band=True), self.made.board)
        except Dsp25Error:
            return ""
        cycles = counted(exact.cycles_per_sample, "cycle")
        return f"--no-dead-band{self._alone} is proved to cure that, in {cycles}."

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
