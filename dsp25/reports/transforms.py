"""The report on a generated transform."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from codegen.designs import FftDesign
from codegen.notices import error, note, warning
from codegen.transforms import wording
from codegen.transforms.block import TransformBlock
from dsp25.figures import transform_figures
from dsp25.measure.bench import Measurement, Overflow
from dsp25.measure.generated import Trial
from dsp25.measure.spectrum import measure_spectrum
from dsp25.render import plots
from dsp25.render.document import Details, Finding, Headline, Rows, Section
from dsp25.render.units import counted, decibels
from dsp25.reports import advice, sections
from dsp25.reports.advice import finding
from dsp25.reports.generated import GeneratedStudy
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

_AXES = {"hertz": "Frequency (Hz)", "bin": "Bin", "sample": "Sample"}


@warning
def under_one_frame(frame_words: int) -> str:
    return f"The input is under one frame of {frame_words} words, so zeros fill it."


@note
def part_of_a_frame(words: int, frame_words: int) -> str:
    return f"The input ends with {counted(words, 'word')} of a frame of {frame_words}, left unused."


@error
def accumulator_saturated(count: int, first_frame: int, clipped: int) -> str:
    cause = f", and the exact output has {counted(clipped, 'word')} past full scale" * bool(clipped)
    times = counted(count, "time")
    return f"The accumulator saturated {times}, first in frame {first_frame}{cause}."


@warning
def low_snr(snr_db: float) -> str:
    return f"The SNR is only {decibels(snr_db)}."


class TransformStudy(GeneratedStudy):
    def __init__(self, trial: Trial, block: TransformBlock) -> None:
        super().__init__(trial, wording.title(block.design))
        self.block, self.period = block, trial.reference.period
        self.frames = len(self.measured.words) // self.period.words

    def findings(self, required_snr: float | None) -> Iterator[Finding]:
        faster = "Use a shorter transform, a lower rate or a faster clock."
        return self.with_notices(
            [
                *advice.on_required_snr(self.accuracy, required_snr),
                *on_framing(self.trial),
                *self._on_output(),
                *advice.on_real_time(self.time, faster),
            ]
        )

    def rows(self) -> Rows:
        listed, _ = transform_figures(self.asked, self.fs)
        takes_pairs = self.block.design.is_complex and not self.stimulus.is_default
        hint = [("", "The input is taken as complex pairs. For a mono signal, set real = true.")]
        signal, snr = self.input_and_snr_rows()
        return [
            ("Transform", self.title),
            signal,
            *hint * takes_pairs,
            snr,
            *(row for row in listed if not isinstance(row, Headline)),
            ("Overflows", f"{self.overflow_count:,} in {counted(self.frames, 'frame')}"),
        ]

    def fields(self) -> Mapping[str, object]:
        step = 1 / FULL_SCALE if self.block.design.output == "power" else 1
        return {
            **transform_figures(self.asked, self.fs)[1],
            **super().fields(),
            "clipped_outputs": self.accuracy.clipped,
            "frames": self.frames,
            "bias_steps": self.accuracy.bias_steps / step,
            "peak_error_steps": self.accuracy.peak_error_steps / step,
        }

    def _on_output(self) -> Iterator[Finding]:
        design, snr_db = self.block.design, self.accuracy.snr_db
        if not self.accuracy.signal_power:
            yield advice.SILENCE
        elif self.overflows:
            yield saturation(self.trial, self.block, self.overflows)
        else:
            if snr_db < advice.FAINT_SNR_DB:
                remedy = "Raise the input's level."
                if isinstance(design, FftDesign) and design.scaling == "halve":
                    remedy = (
                        'Halving at each stage leaves quiet input few bits; try scaling = "block".'
                    )
                yield finding("snr", low_snr(snr_db), remedy)
            if abs(snr_db - self.noise.snr_db) > advice.AGREEMENT_DB:
                yield advice.on_prediction(self.noise.snr_db, advice.NOT_WHITE)

    def details(self) -> Details:
        is_linear = self.block.design.output != "power"
        power = self.accuracy.error_power / ROUNDING_POWER if is_linear else None
        sources = [
            (source.node, source.power / ROUNDING_POWER)
            for source in self.noise.sources
            if source.kind != "clipping"
        ]
        overflows = sections.overflow_tables(self.overflows)
        bins = replace(spectrum(self.block, self.measured, self.fs), tables=overflows)
        return self.with_code([bins, sections.noise(sources, power, ())], {})


def on_framing(trial: Trial) -> Iterator[Finding]:
    period, given, used = trial.reference.period, trial.stimulus.words, trial.measured.words
    size = period.words if period.is_frame else period.channels
    if len(given) < len(used):
        yield finding("input", under_one_frame(size))
    elif len(given) > len(used):
        yield finding("input", part_of_a_frame(len(given) - len(used), size))


def saturation(trial: Trial, block: TransformBlock, overflows: Sequence[Overflow]) -> Finding:
    frame = max(overflows[0].first_sample, 0) // trial.reference.period.words
    count, clipped = sum(found.count for found in overflows), trial.measured.accuracy.clipped
    remedy = wording.overflow_advice(block.design)
    return finding("overflow", accumulator_saturated(count, frame, clipped), remedy)


def spectrum(block: TransformBlock, measured: Measurement, fs: float | None) -> Section:
    at, unit, levels = measure_spectrum(block, measured, fs)
    return Section(
        "error",
        "Spectrum and error",
        "The mean power in each bin, over all frames, beside NumPy's for the same input.",
        partial(plots.transform_spectrum, at, _AXES[unit], levels),
    )
