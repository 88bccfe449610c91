"""A transform's arithmetic, and everything that can be said about it without running it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codegen.analysis.noise import DEFAULT_SAMPLES, NoisePrediction, NoiseSource
from codegen.designs import (
    ConvolutionDesign,
    FftDesign,
    FilterDesign,
    Floats,
    GoertzelDesign,
    TransformDesign,
)
from codegen.ir.frame_model import run_frames
from codegen.ir.frames import Fft, Frames, Goertzel
from codegen.notices import Notice, RefusalError
from codegen.options import FFT_STRUCTURES, TABLE, Options, as_flags, check_name
from codegen.targets.profile import Profile
from codegen.transforms import goertzel, noise, outputs, plan, wording
from codegen.transforms.convolution import as_overlap_save
from codegen.transforms.ordering import ordered
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

_DEFAULT_SEED = 25
_SOURCE_KINDS: dict[str, Literal["bias", "coefficients"]] = {
    noise.BIAS: "bias",
    noise.CONSTANTS: "coefficients",
}


class Expected(NamedTuple):
    """The exact values, a row for each frame. `clipped` counts the words that pass full scale."""

    reference: Floats
    noise: NoisePrediction
    clipped: int


@dataclass(frozen=True, eq=False)
class TransformBlock:
    design: TransformDesign
    structure: str
    frames: Frames
    notices: Sequence[Notice] = ()

    @property
    def default_samples(self) -> int:
        """Whole frames. Overlap-save takes fewer words, as each costs hundreds of cycles."""
        design = self.design
        words = DEFAULT_SAMPLES // (4 if isinstance(design, ConvolutionDesign) else 1)
        frames = math.ceil(words / (design.words_in + design.kept_words))
        # The first overlapping frames are partly silence, and must not count for much.
        return design.words_in * (frames + 4 * math.ceil(design.kept_words / design.words_in))

    def predict_noise(self, words: ArrayLike | None = None) -> NoisePrediction:
        """For whole frames, or by default for white noise with a peak of 1/4 of full scale."""
        return self._default_noise if words is None else self.expected(words).noise

    @cached_property
    def _default_noise(self) -> NoisePrediction:
        white = np.random.default_rng(_DEFAULT_SEED).uniform(-0.25, 0.25, self.default_samples)
        return self.expected(np.rint(white * FULL_SCALE)).noise

    def run_model(self, words: ArrayLike) -> NDArray[np.int16]:
        return run_frames(self.frames, words)

    def values(self, written: ArrayLike, reference: Floats | None = None) -> Floats:
        """What the words stand for, in the form of the `reference`, which only a phase needs."""
        rows = np.asarray(written, dtype=np.float64).reshape(-1, self.frames.words_out)
        scale: Floats | float = 1.0
        if isinstance(self.frames, Fft) and self.frames.writes_exponent:
            rows, scale = rows[:, :-1], 2 ** rows[:, -1:]
        return outputs.values_of(self.design.output, rows, reference) * scale

    def expected(self, words: ArrayLike) -> Expected:
        """For one or more whole frames of input."""
        rows = np.asarray(words, dtype=np.float64).reshape(-1, self.frames.words_in)
        if isinstance(self.frames, Goertzel):
            sources = goertzel.predict(self.design, self.frames, rows)
        else:
            sources = noise.predict(self.frames, rows)
        output, bins = self.design.output, self.design.linear_reference(rows / FULL_SCALE)
        reference, limit = outputs.exact_values(output, bins), outputs.best_values(output, bins)
        stored = reference if output == "magnitude" else bins
        clipped = int(np.sum((stored > 1) | (stored < -1 - 1 / FULL_SCALE)))
        variance = np.sum(list(sources.values()), axis=0)[:, None] * ROUNDING_POWER
        gain = outputs.noise_gain(output, reference, variance)
        floor = float(np.mean((limit - reference) ** 2))
        found = [
            NoiseSource(name, _SOURCE_KINDS.get(name, "rounding"), level * ROUNDING_POWER)
            for name, powers in sources.items()
            if (level := float(np.mean(powers[:, None] * gain)))
        ]
        if own := outputs.own_noise(output, reference):
            found.append(NoiseSource(output, "rounding", own))
        found += [NoiseSource("output", "clipping", floor)] * bool(clipped)
        prediction = NoisePrediction(float(np.mean(reference**2)), tuple(found), floor)
        return Expected(reference, prediction, clipped)


def compile_transform(
    design: TransformDesign | FilterDesign, options: Options, chip: Profile
) -> TransformBlock:
    """A filter is computed by overlap-save. Options replace the design's own keys."""
    design = _with_options(
        as_overlap_save(design) if isinstance(design, FilterDesign) else design, options
    )
    notices: list[Notice] = []
    frames: Frames
    if isinstance(design, GoertzelDesign):
        structure, frames = "goertzel", goertzel.plan_goertzel(design)
        # These states move so slowly that their rounding errors are not white.
        notices += [wording.strained_bin(b.number) for b in frames.bins if b.shift <= -4]
    elif isinstance(design, ConvolutionDesign):
        structure, frames = "overlap-save", plan.plan_convolution(design)
        frames = replace(frames, fft=ordered(frames.fft, chip.kernel_cost))
    else:
        assert isinstance(design, FftDesign)
        structure, frames = (
            plan.fft_structure(design),
            ordered(plan.plan_fft(design), chip.kernel_cost),
        )
    block = TransformBlock(design, structure, frames, notices)
    predicted = block.predict_noise()
    if isinstance(options.min_snr, float) and predicted.snr_db < options.min_snr:
        title = wording.title(design)
        raise RefusalError(wording.transform_too_noisy(title, options.min_snr, predicted.snr_db))
    if any(source.kind == "clipping" for source in predicted.sources):
        notices.append(wording.noise_overflows(wording.overflow_advice(design)))
    return block


def _with_options(design: TransformDesign, options: Options) -> TransformDesign:
    if unused := {k: value for k, value in options.given.items() if not TABLE[k].for_transforms}:
        raise Dsp25Error(
            f"{' '.join(as_flags(unused))}: this is for filters. "
            "A transform's scaling, window and code are keys of its design."
        )
    if isinstance(design, GoertzelDesign):
        if options.structure:
            raise Dsp25Error("Goertzel bins have only one structure. Leave out --structure.")
        return replace(design, precision=options.precision or design.precision)
    if options.precision == "double":
        raise Dsp25Error(
            'An FFT keeps 16-bit words. Leave out --precision; scaling = "block" lowers the noise.'
        )
    if options.structure:
        is_fft = isinstance(design, FftDesign)
        check_name("--structure", options.structure, FFT_STRUCTURES if is_fft else ["overlap-save"])
    if isinstance(design, FftDesign):
        return replace(design, structure=options.structure or design.structure)
    return design
