"""What each kind of transform should write, in float64 and in words.

Signals are arrays with a row for each frame. Values are in steps: full scale is 32768.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from codegen.designs import Complexes, ConvolutionDesign, FftDesign, Floats, GoertzelDesign
from codegen.transforms import convolution, goertzel, noise
from codegen.transforms.fft import fft_program
from codegen.transforms.plan import plan_convolution, plan_fft
from codegen.transforms.program import Program
from dsp25.render.units import counted
from dsp25.reports.accuracy import nearest_words, power
from simulator.qformat import FULL_SCALE

_POWER_WORDS = "its squared magnitude in 32 bits with 30 of fraction, high word first"


@dataclass(frozen=True)
class Expected:
    """`limit` is the best that 16-bit words can do. `noise` is in units of one rounding."""

    reference: Floats
    limit: Floats
    noise: dict[str, float]
    error_power: float
    clipped: int


@dataclass(frozen=True)
class Spectrum:
    """Mean powers, in decibels from full scale."""

    x: Floats
    x_label: str
    reference_db: Floats
    measured_db: Floats
    error_db: Floats


class Kind(ABC):
    title: str
    reads: str
    writes: str
    overflow_advice: str = "Lower the input."
    is_power: bool = False
    default_words: int = 40_000
    warnings: tuple[str, ...] = ()
    program: Program

    @abstractmethod
    def linear_reference(self, frames: Floats) -> Floats:
        """The exact output words, before any squaring."""

    @abstractmethod
    def noise(self, frames: Floats) -> dict[str, Floats]: ...

    @abstractmethod
    def axis(self, fs: float | None) -> tuple[Floats, str]: ...

    def values(self, written: Floats) -> Floats:
        """What the written words stand for."""
        if not self.is_power:
            return written
        return np.asarray(written[:, 0::2] * 65536 + written[:, 1::2] % 65536)

    def bin_powers(self, values: Floats) -> Floats:
        return np.abs(values) if self.is_power else _squared(values)

    def expected(self, frames: Floats) -> Expected:
        reference, sources = self.linear_reference(frames), self.noise(frames)
        limit = nearest_words(reference / FULL_SCALE).astype(np.float64)
        variance = np.sum(list(sources.values()), axis=0)[:, None] / 12
        clipped = np.abs(limit - reference) > 1
        if self.is_power:
            reference, limit = _squared(reference), _squared(limit)
            # For Gaussian errors a and b, this is the mean square of |X + a + jb|^2 - |X|^2.
            variance = 4 * reference * variance + 8 * variance**2
        lost = power(limit - reference) if clipped.any() else 0.0
        return Expected(
            reference,
            limit,
            {source: float(powers.mean()) for source, powers in sources.items()},
            float(variance.mean()) + lost,
            int(clipped.sum()),
        )

    def spectrum(self, reference: Floats, measured: Floats, fs: float | None) -> Spectrum:
        x, label = self.axis(fs)
        order = np.argsort(x)
        means = (
            self.bin_powers(v).mean(axis=0) for v in (reference, measured, measured - reference)
        )
        levels = (10 * np.log10(np.maximum(mean[order] / FULL_SCALE**2, 1e-20)) for mean in means)
        return Spectrum(x[order], label, *levels)


def _squared(words: Floats) -> Floats:
    return np.asarray(words[:, 0::2] ** 2 + words[:, 1::2] ** 2)


def _interleaved(bins: Complexes) -> Floats:
    return np.ascontiguousarray(bins).view(np.float64)


def _frequencies(bins: Floats, length: int, fs: float | None) -> tuple[Floats, str]:
    return (bins * fs / length, "Frequency (Hz)") if fs else (bins, "Bin")


def _windowed(design: FftDesign | GoertzelDesign) -> str:
    return "" if design.window.is_flat else f", {design.window.name} window"


class Fft(Kind):
    def __init__(self, design: FftDesign) -> None:
        self.design, self.plan, self.is_power = design, plan_fft(design), design.power
        self.program = fft_program(design, self.plan)
        length = design.length
        kind = "real " * design.real + "inverse " * design.inverse
        self.title = f"{length}-point {kind}FFT{_windowed(design)}"
        self.reads = (
            f"{length} real samples"
            if design.real
            else f"{length} complex samples, each real word then imaginary"
        )
        self.writes = self._layout()
        if design.scaling == "none":
            self.overflow_advice = 'Lower the input, or use scaling = "halve" or "block".'
        elif design.scaling == "halve" and not (design.guard or design.real):
            self.overflow_advice = (
                "Keep each complex sample's magnitude under full scale, or set guard = true, "
                "with which only a bin that is itself too large clips."
            )

    def _layout(self) -> str:
        design = self.design
        count = len(self.plan.output_order)
        value = f"the sum of X[k] exp(2 pi j n k / {design.length})" if design.inverse else "X[k]"
        if design.scaling != "none":
            value += f" / {design.length}"
        words = _POWER_WORDS if design.power else "real word then imaginary"
        text = f"{value} for {'n' if design.inverse else 'k'} = 0 to {count - 1}, {words}"
        if self.plan.floating:
            text += "; then an exponent e: multiply each value by 2^e"
        return text

    def linear_reference(self, frames: Floats) -> Floats:
        design = self.design
        samples = frames if design.real else frames.view(np.complex128)
        samples = samples * design.window.weights(design.length)
        if design.inverse:
            bins = np.fft.ifft(samples, norm="forward")
        else:
            bins = np.fft.rfft(samples.real) if design.real else np.fft.fft(samples)
        return _interleaved(bins / (1 if design.scaling == "none" else design.length))

    def noise(self, frames: Floats) -> dict[str, Floats]:
        return noise.predict(self.plan, frames)

    def values(self, written: Floats) -> Floats:
        if not self.plan.floating:
            return super().values(written)
        return np.asarray(super().values(written[:, :-1]) * 2 ** written[:, -1:])

    def axis(self, fs: float | None) -> tuple[Floats, str]:
        length = self.design.length
        bins = np.arange(len(self.plan.output_order), dtype=np.float64)
        if self.design.inverse:
            return bins, "Sample"
        if fs and not self.design.real:
            bins[bins >= length / 2] -= length
        return _frequencies(bins, length, fs)


class Goertzel(Kind):
    def __init__(self, design: GoertzelDesign) -> None:
        self.design, self.is_power = design, design.power
        self.program = goertzel.goertzel_program(design)
        self.title = (
            f"{design.length}-point Goertzel, {counted(len(design.bins), 'bin')}{_windowed(design)}"
        )
        self.reads = f"{design.length} real samples"
        spacing = (design.fs or 1) / design.length
        bins = ", ".join(f"{k} ({k * spacing:.5g} Hz)" for k in design.bins)
        words = _POWER_WORDS if design.power else "real word then imaginary"
        self.writes = f"X[k] / {design.length} for k = {bins}, {words}"
        self.warnings = tuple(
            f"Bin {k} is too near an end of the spectrum for a 32-bit state, so it may be noisier "
            "than predicted. Shorten 'length', or use a real FFT."
            for k in goertzel.strained_bins(design)
        )

    def linear_reference(self, frames: Floats) -> Floats:
        design = self.design
        bins = np.fft.rfft(frames * design.window.weights(design.length), norm="forward")
        return _interleaved(bins[:, list(design.bins)])

    def noise(self, frames: Floats) -> dict[str, Floats]:
        return goertzel.predict(self.design, frames)

    def axis(self, fs: float | None) -> tuple[Floats, str]:
        return _frequencies(np.array(self.design.bins, dtype=np.float64), self.design.length, fs)


class Convolution(Kind):
    overflow_advice = "Lower the input or the filter's gain."
    default_words = 10_000  # each costs hundreds of cycles, and the SNR has settled by then

    def __init__(self, design: ConvolutionDesign) -> None:
        self.design, self.plan = design, plan_convolution(design)
        self.program = convolution.convolution_program(design, self.plan)
        self.title = f"{len(design.taps)}-tap FIR by overlap-save, {design.length}-point FFTs"
        self.reads = f"{2 * design.hop} real samples"
        self.writes = "the filter's output for each of them, at the design's own gain"

    def linear_reference(self, frames: Floats) -> Floats:
        return np.convolve(frames.ravel(), self.design.taps)[: frames.size].reshape(frames.shape)

    def noise(self, frames: Floats) -> dict[str, Floats]:
        return convolution.predict(self.design, self.plan, frames)

    def bin_powers(self, values: Floats) -> Floats:
        length = self.design.length
        signal = np.pad(values.ravel(), (0, -values.size % length)).reshape(-1, length)
        window = np.blackman(length)
        return np.asarray(np.abs(np.fft.rfft(signal * window / window.sum())) ** 2)

    def axis(self, fs: float | None) -> tuple[Floats, str]:
        length = self.design.length
        return _frequencies(np.arange(length // 2 + 1, dtype=np.float64), length, fs)
