"""A finished report."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

from dsp25.render import page, terminal
from dsp25.render.document import SEVERITIES, Details, Finding, Rows
from dsp25.render.drawing import render
from dsp25.render.units import decibels, hertz, percent
from dsp25.signals import Words

Grade = Literal["works", "cautions", "problems", "fails"]

_GRADES: dict[str, Grade] = {"failure": "fails", "problem": "problems", "caution": "cautions"}
_OPENINGS = {
    "works": "Works",
    "cautions": "Works, with cautions",
    "problems": "Has problems",
    "fails": "Fails",
}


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
    output: Words = field(repr=False)
    worst_case_input: Words | None = field(default=None, repr=False)
    _rows: Rows = field(repr=False)
    _fields: Callable[[], Mapping[str, object]] = field(repr=False)
    _explain: Callable[[], Details] = field(repr=False)

    def __post_init__(self) -> None:
        worst_first = sorted(self.findings, key=lambda found: SEVERITIES.index(found.severity))
        object.__setattr__(self, "findings", tuple(worst_first))

    @property
    def grade(self) -> Grade:
        return _GRADES.get(self.findings[0].severity, "works") if self.findings else "works"

    @property
    def passed(self) -> bool:
        """False if the SNR that was asked for is missed, or the code is too slow."""
        return self.grade != "fails"

    @property
    def verdict(self) -> str:
        return f"{_OPENINGS[self.grade]}: {self._reason()}"

    def to_json(self) -> dict[str, object]:
        return {
            "verdict": self.verdict,
            "grade": self.grade,
            "passed": self.passed,
            "snr_db": self.snr_db,
            "limit_snr_db": self.limit_snr_db,
            "predicted_snr_db": self.predicted_snr_db,
            "cycles_per_sample": self.cycles_per_sample,
            "max_sample_rate_hz": self.max_sample_rate_hz,
            "load_percent": self.load_percent,
            "overflows": self.overflows,
            **self._fields(),
            "findings": [asdict(finding) for finding in self.findings],
        }

    def to_text(self, *, detail: bool = False, colour: bool = False, width: int = 100) -> str:
        sections = self._details.sections if detail else ()
        return terminal.report_text(self, self._rows, sections, colour=colour, width=width)

    def to_html(self) -> str:
        """One page that needs no other file and no network."""
        return page.report_page(self, self._rows, self._details)

    def plots(self, file_format: str = "png") -> dict[str, bytes]:
        """Each plot of the page, by name, as a PNG or SVG file's bytes."""
        sections = self._details.sections
        return {part.name: render(part.plot, file_format) for part in sections if part.plot}

    def __str__(self) -> str:
        return self.to_text()

    @functools.cached_property
    def _details(self) -> Details:
        return self._explain()

    def _reason(self) -> str:
        if self.grade in ("fails", "problems"):
            sentence = self.findings[0].text.partition(". ")[0].removesuffix(".")
            return f"{sentence[0].lower()}{sentence[1:]}."
        parts = [f"SNR {decibels(self.snr_db)}"]
        parts.append("overflow" if self.overflows else "no overflow")
        if self.load_percent is not None:
            parts.append(f"{percent(self.load_percent)} load")
        elif self.max_sample_rate_hz:
            parts.append(f"real time up to {hertz(self.max_sample_rate_hz)}")
        return f"{', '.join(parts)}."
