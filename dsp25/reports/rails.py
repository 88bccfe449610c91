"""What a report says of integrators and oscillators, in place of the figures that they lack."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

from codegen.notices import note, warning
from dsp25.measure.generated import Trial
from dsp25.measure.rails import probe
from dsp25.render.document import Finding, Rows
from dsp25.render.units import counted, frequency
from dsp25.reports.advice import finding

_PROMPT_SAMPLES = 100  # a filter after the integrator may take this long to follow it
_FEW_SAMPLES = 1000


@note
def rail_reached(samples: int) -> str:
    return (
        f"A state reaches its rail and stays within it, where the float64 design goes on. So the "
        f"SNR is of the first {counted(samples, 'sample')}, and each sample at a rail counts as an "
        "overflow."
    )


@warning
def slow_to_leave_the_rail(samples: int) -> str:
    return f"After an overload, the output stays at the rail for {counted(samples, 'sample')}."


@warning
def small_input_lost(steps: int, exact_steps: float) -> str:
    return f"A constant input of one step builds up to {steps:,} steps, not {exact_steps:,.1f}."


class RailStudy:
    def __init__(self, trial: Trial) -> None:
        self._ramps, self._ringings = probe(trial.made, trial.bench)
        self._compared, self._fs = trial.compared, trial.time.fs
        self._is_cut = trial.compared < len(trial.measured.words)
        self._outputs = len(trial.made.fixed.paths)

    def _of(self, label: str, output: int) -> str:
        return label + f", output {output}" * (self._outputs > 1)

    def rows(self) -> Rows:
        rows: list[tuple[str, str]] = []
        for ramp in self._ramps:
            built = (
                f"one step for {counted(ramp.samples, 'sample')} gives {ramp.steps:,} steps "
                f"(exact: {ramp.exact_steps:,.1f})"
            )
            rail = "not reached in the trial"
            if ramp.samples_at_rail is not None:
                wait = counted(ramp.samples_at_rail, "sample") + " after"
                rail = f"held; left {wait if ramp.samples_at_rail else 'as soon as'} the input "
                rail += "changes sign"
            rows += (
                (self._of("Least input", ramp.output), built),
                (self._of("Rail", ramp.output), rail),
            )
        for ring in self._ringings:
            text = (
                f"at {frequency(ring.frequency * (self._fs or 1), self._fs, 7)}, "
                f"{counted(ring.samples, 'sample')} after an impulse: phase "
                f"{ring.phase_error_degrees:+.2g} degrees and amplitude "
                f"{ring.amplitude_error_percent:+.2g}% from the design's"
            )
            rows.append((self._of("Drift", ring.output), text))
        return rows

    def fields(self) -> Mapping[str, object]:
        return {
            "samples_compared": self._compared,
            "integrator_trials": [asdict(ramp) for ramp in self._ramps],
            "oscillator_trials": [asdict(ring) for ring in self._ringings],
        }

    def findings(self) -> Iterator[Finding]:
        if self._is_cut:
            remedy = "A quieter input gives a longer comparison." * (self._compared < _FEW_SAMPLES)
            yield finding("rail", rail_reached(self._compared), remedy)
        for ramp in self._ramps:
            if abs(ramp.steps - ramp.exact_steps) > 1 + abs(ramp.exact_steps) / 100:
                lost = small_input_lost(ramp.steps, ramp.exact_steps)
                yield finding("rail", lost, "Use --precision double.")
            if (ramp.samples_at_rail or 0) > _PROMPT_SAMPLES:
                remedy = (
                    "A slow filter, or another integrator that has wound up, stands in the way. "
                    "In one stage, with --structure integrating, integrators are held together."
                )
                yield finding("rail", slow_to_leave_the_rail(ramp.samples_at_rail or 0), remedy)
