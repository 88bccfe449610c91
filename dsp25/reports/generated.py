"""What the reports on all generated code share."""

from collections.abc import Iterator, Mapping, Sequence

from codegen.filters.compiler import node_can_overflow
from codegen.filters.reasons import default_target_missed
from codegen.notices import note
from dsp25.measure.generated import Trial
from dsp25.realtime import RealTime
from dsp25.render.document import Details, Finding, Section
from dsp25.reports import advice, sections
from dsp25.reports.result import Study

# Where trouble of a topic was measured, the compiler's forecast of it adds nothing.
_FORECASTS = {default_target_missed.code: "snr", node_can_overflow.code: "overflow"}


@note
def measured_as_a_program() -> str:
    return (
        "The same arithmetic was measured as a polled program, whose lines the report shows. "
        "The cycles and memory are the compiler's count for the form that was asked for."
    )


class GeneratedStudy(Study):
    time: RealTime

    def __init__(self, trial: Trial, title: str) -> None:
        super().__init__(
            title=title,
            stimulus=trial.stimulus,
            measured=trial.measured,
            fs=trial.time.fs,
            time=trial.time,
            overflows=trial.overflows,
            predicted_snr_db=trial.predicted_snr_db,
            bounds=trial.asked.bounds,
        )
        self.trial, self.asked, self.made = trial, trial.asked, trial.made
        self.accuracy, self.noise = trial.measured.accuracy, trial.noise

    def with_notices(self, findings: Sequence[Finding]) -> Iterator[Finding]:
        """The findings, then what the simulator and the compiler add to them."""
        yield from findings
        yield from advice.passed_on("simulator", self.measured.warnings)
        if self.made is not self.asked:
            yield advice.finding("emit", measured_as_a_program())
        topics = {found.topic for found in findings if found.severity != "note"}
        for notice in self.asked.notices:
            if _FORECASTS.get(notice.code) not in topics:
                yield advice.finding("design" if notice.severity == "note" else "compiler", notice)

    def with_code(
        self,
        parts: Sequence[Section],
        labels: Mapping[str, str],
        *closing: Section,
        rest: str | None = None,
    ) -> Details:
        """Add the cycle profile and the listing. `labels` give the nodes fuller names.

        `rest` names the instructions that belong to no node.
        """
        bench, nodes = self.trial.bench, self.made.listing.line_nodes
        profile = bench.profile(self.measured.words, self.trial.reference.period)
        if nodes:
            numbers = {at: bench.image.lines[at].number for at in profile}
            owners = {
                at: nodes.get(number, rest or "ports and loop") for at, number in numbers.items()
            }
        else:
            owners = sections.labels_at(bench, profile)
        cycles = sections.cycle_profile(profile, {at: labels.get(n, n) for at, n in owners.items()})
        listing = sections.listing(bench, self.made.source, profile, self.overflows)
        return Details([*parts, cycles, *closing], listing)
