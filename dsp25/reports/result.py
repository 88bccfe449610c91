"""A finished report, and what every kind of study gives to make one."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from codegen.analysis.bounds.proof import Bounds
from codegen.analysis.bounds.wording import briefly
from dsp25.measure.bench import Measurement, Overflow
from dsp25.measure.stimulus import Stimulus
from dsp25.realtime import RealTime
from dsp25.render import notebook, page, terminal
from dsp25.render.document import SEVERITIES, Details, Finding, Headline, Rows, Summary, Table
from dsp25.render.drawing import render
from dsp25.render.units import counted, decibels, hertz, level, number, percent
from dsp25.signals import Words

Grade = Literal["works", "cautions", "problems", "fails"]

_GRADES: dict[str, Grade] = {"failure": "fails", "problem": "problems", "caution": "cautions"}
_OPENINGS = {
    "works": "Works",
    "cautions": "Works, with cautions",
    "problems": "Has problems",
    "fails": "Fails",
}
_FIGURES = (
    *("verdict", "grade", "passed", "snr_db", "limit_snr_db", "predicted_snr_db"),
    *("cycles_per_sample", "max_sample_rate_hz", "load_percent", "overflows"),
    *("error_bound_steps", "silence_bound_steps"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Report:
    """What a run on the simulator showed. `print` gives the short table.

    An SNR is infinite when the output is exact, and NaN when both signals are silent.
    """

    title: str
    snr_db: float
    limit_snr_db: float
    predicted_snr_db: float | None
    cycles_per_sample: float
    max_sample_rate_hz: float | None
    load_percent: float | None
    overflows: int
    findings: tuple[Finding, ...]
    output: Words
    worst_case_input: Words | None = None
    _study: Study

    @property
    def grade(self) -> Grade:
        return _GRADES.get(self.findings[0].severity, "works") if self.findings else "works"

    @property
    def passed(self) -> bool:
        """False if the SNR that was asked for is missed, the code is too slow, or the output of a
        program is unrelated to its reference."""
        return self.grade != "fails"

    @property
    def verdict(self) -> str:
        return f"{_OPENINGS[self.grade]}: {self._reason()}"

    @property
    def error_bound_steps(self) -> float | None:
        """Proved for every input. None for a user's own program, or if it cannot be proved."""
        return self._study.bounds.error_steps if self._study.bounds else None

    @property
    def silence_bound_steps(self) -> int | None:
        return self._study.bounds.silence_steps if self._study.bounds else None

    def to_json(self) -> dict[str, object]:
        figures = {key: getattr(self, key) for key in _FIGURES}
        return {
            **figures,
            **{key: value for key, value in self._study.fields().items() if key not in figures},
            "findings": [_as_json(finding) for finding in self.findings],
        }

    def to_text(self, *, detail: bool = False, colour: bool = False, width: int = 100) -> str:
        sections = self._details.sections if detail else ()
        return terminal.report_text(self._summary, sections, colour=colour, width=width)

    def to_html(self) -> str:
        """One page that needs no other file and no network."""
        return page.report_page(self._summary, self._details)

    def plots(self, file_format: str = "png") -> dict[str, bytes]:
        """Each plot of the page, by name, as a PNG or SVG file's bytes."""
        sections = self._details.sections
        return {part.name: render(part.plot, file_format) for part in sections if part.plot}

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        cycles = counted(self.cycles_per_sample, "cycle")
        return f"<Report on {self.title!r:.40}: {self.grade}, {decibels(self.snr_db)}, {cycles}>"

    def _repr_html_(self) -> str:
        return notebook.report_cell(self._summary, self._details.sections)

    @functools.cached_property
    def _details(self) -> Details:
        return self._study.details()

    @property
    def _summary(self) -> Summary:
        predicted, load, rate = self.predicted_snr_db, self.load_percent, self.max_sample_rate_hz
        is_predicted = predicted is not None and math.isfinite(predicted)
        fastest = f"up to {hertz(rate)}" if rate else ""
        figures = (
            (self._study.snr_text(), "SNR", f"predicted {decibels(predicted)}" * is_predicted),
            (decibels(self.limit_snr_db), "16-bit limit", "the best for this input"),
            (number(self.cycles_per_sample), "cycles a sample", fastest),
            ("unknown" if load is None else percent(load), "load", "of real time"),
            (number(self.overflows), "overflows", "on this input"),
        )
        rows, tables = self._study.rows(), self._study.tables()
        return Summary(self.title, self.verdict, self.grade, figures, rows, self.findings, tables)

    def _reason(self) -> str:
        if self.grade in ("fails", "problems"):
            sentence = self.findings[0].headline or self.findings[0].text
            return sentence[0].lower() + sentence[1:]
        parts = [f"SNR {decibels(self.snr_db)}"]
        parts.append("overflow" if self.overflows else "no overflow")
        if self.load_percent is not None:
            parts.append(f"{percent(self.load_percent)} load")
        elif self.max_sample_rate_hz:
            parts.append(f"real time up to {hertz(self.max_sample_rate_hz)}")
        proved = briefly(self._study.bounds) if self._study.bounds else ""
        return f"{', '.join(parts)}. {proved}".strip()


def _as_json(finding: Finding) -> dict[str, object]:
    keys = ("severity", "topic", "code", "text", "advice")
    values = {k: v for k, v in finding.values.items() if isinstance(v, str | int | float | None)}
    return {**{key: getattr(finding, key) for key in keys}, "values": values}


def input_text(stimulus: Stimulus) -> str:
    length = counted(len(stimulus.words) // stimulus.channels, "sample")
    length += f" in each of {stimulus.channels} channels" * (stimulus.channels > 1)
    return f"{stimulus.name}, {length}, peak {level(stimulus.peak)}"


@dataclass(kw_only=True, eq=False)
class Study(ABC):
    """Judges a measurement. It holds plain data only, so that its report pickles."""

    title: str
    stimulus: Stimulus
    measured: Measurement
    fs: float | None
    time: RealTime | None
    overflows: Sequence[Overflow]
    predicted_snr_db: float | None = None
    bounds: Bounds | None = None  # of generated code

    @abstractmethod
    def findings(self, required_snr: float | None) -> Iterator[Finding]: ...

    @abstractmethod
    def rows(self) -> Rows: ...

    @abstractmethod
    def details(self) -> Details: ...

    def tables(self) -> Sequence[Table]:
        """Those that are shown under the findings."""
        return ()

    def snr_text(self) -> str:
        return decibels(self.measured.accuracy.snr_db)

    def fields(self) -> Mapping[str, object]:
        return {
            **self.stimulus.as_json(),
            "fs": self.fs,
            "samples_in": len(self.measured.words),
            "samples_out": len(self.measured.written),
            "spare_cycles": self.time.spare_cycles if self.time else None,
            "bias_steps": self.measured.accuracy.bias_steps,
            "peak_error_steps": self.measured.accuracy.peak_error_steps,
            "overflow_sites": [asdict(overflow) for overflow in self.overflows],
        }

    @property
    def overflow_count(self) -> int:
        return sum(overflow.count for overflow in self.overflows)

    def hardest_input(self) -> Words | None:
        return None

    def input_and_snr_rows(self) -> Rows:
        accuracy, predicted = self.measured.accuracy, self.predicted_snr_db
        beside = f"predicted {decibels(predicted)}, " * (predicted is not None)
        beside += f"16-bit limit {decibels(accuracy.limit_snr_db)}"
        snr = Headline("SNR", f"{self.snr_text()} ({beside})")
        return [("Input", input_text(self.stimulus)), snr]

    def report(self, required_snr: float | None, cautions: Iterable[Finding]) -> Report:
        accuracy, time = self.measured.accuracy, self.time
        findings = [*self.findings(required_snr), *cautions]
        return Report(
            title=self.title,
            snr_db=accuracy.snr_db,
            limit_snr_db=accuracy.limit_snr_db,
            predicted_snr_db=self.predicted_snr_db,
            cycles_per_sample=time.cycles_per_sample if time else 0,
            max_sample_rate_hz=time.max_sample_rate_hz if time else None,
            load_percent=time.load_percent if time else None,
            overflows=self.overflow_count,
            findings=tuple(sorted(findings, key=lambda found: SEVERITIES.index(found.severity))),
            output=self.measured.written,
            worst_case_input=self.hardest_input(),
            _study=self,
        )
