"""The report on a generated filter."""

from collections.abc import Mapping
from dataclasses import replace

from codegen.options import WORD_BITS
from dsp25.figures import realisation_fields
from dsp25.measure import probing
from dsp25.measure.generated import Trial
from dsp25.measure.headroom import run_worst_cases
from dsp25.measure.response import check_bands, largest_move
from dsp25.render.document import Details, Rows
from dsp25.render.units import counted
from dsp25.reports import sections
from dsp25.reports.graphs import GraphStudy


class FilterStudy(GraphStudy):
    def __init__(self, trial: Trial) -> None:
        self.block = block = trial.made.filter
        self.design = design = block.design
        super().__init__(trial, [block], block.safe_input_peak)
        self.output_nodes = {block.output_node}
        self.bands = check_bands(design, block.quantised)
        self.settling = probing.settling_samples(design, block.quantised)
        if self.rails:
            self.settling = None
            return
        if len(block.poles()):
            self.limit_cycles = probing.search_limit_cycles(
                trial.bench.output,
                [design],
                self.settling,
                block.safe_input_peak,
                [replace(design, system=block.quantised)],
            )
        self.worst_cases = run_worst_cases(self.made, trial.bench, trial.reference)

    def structure_rows(self) -> Rows:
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
        return [("Structure", ", ".join(parts))]

    def fields(self) -> Mapping[str, object]:
        block = self.block
        return {
            **realisation_fields(self.asked),
            **super().fields(),
            "largest_pole_move": largest_move(block.ideal_poles(), block.poles()),
            "largest_zero_move": largest_move(block.ideal_zeros(), block.zeros()),
        }

    def details(self) -> Details:
        block, design = self.block, self.design
        peak = self.input_peak
        measured = probing.measure_response(self.trial.bench.output, design, self.settling, peak)
        impulse = probing.measure_impulse(
            self.trial.bench.output, self.trial.reference, self.settling, peak
        )
        predicted = block.roundoff_spectrum if design.up == design.down == 1 else None
        parts = [
            *sections.responses(design, block.quantised, measured, impulse, self.bands),
            sections.poles_and_zeros(block),
            sections.error_spectrum(
                self.measured, design, self.fs, design.up / design.down, predicted
            ),
            *self.noise_sections(),
        ]
        return self.with_code(parts, self.labels, sections.realisation(block))
