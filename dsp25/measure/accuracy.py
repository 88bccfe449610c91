"""How far a 16-bit output is from its float64 reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from codegen.designs import Floats
from dsp25.signals import Words
from simulator.qformat import FULL_SCALE


def power(signal: Floats) -> float:
    return float(np.mean(np.abs(signal) ** 2)) if signal.size else 0.0


def ratio_db(signal_power: float, noise_power: float) -> float:
    """The ratio in decibels: infinite without noise, and NaN when there is no signal either."""
    if noise_power == 0:
        return math.inf if signal_power else math.nan
    return 10 * math.log10(signal_power / noise_power) if signal_power else -math.inf


def nearest_words(reference: Floats) -> Words:
    """The best that any 16-bit output can be."""
    return np.clip(np.rint(reference * FULL_SCALE), -FULL_SCALE, FULL_SCALE - 1).astype(np.int16)


@dataclass(frozen=True)
class Accuracy:
    """Powers are mean squares with full scale as 1. A step is one least significant bit."""

    signal_power: float
    error_power: float
    limit_power: float
    bias_steps: float
    peak_error_steps: float
    clipped: int  # reference samples that no 16-bit word can hold

    @property
    def snr_db(self) -> float:
        return ratio_db(self.signal_power, self.error_power)

    @property
    def limit_snr_db(self) -> float:
        return ratio_db(self.signal_power, self.limit_power)

    @property
    def shortfall_db(self) -> float:
        """How far the output is under the 16-bit limit."""
        if self.error_power <= self.limit_power:
            return 0.0
        return ratio_db(self.error_power, self.limit_power)


def measure_accuracy(output: Words | Floats, reference: Floats) -> Accuracy:
    """`output` is in steps, and `reference` in fractions of full scale."""
    error_steps = output - reference * FULL_SCALE
    best_steps = nearest_words(reference) - reference * FULL_SCALE
    return Accuracy(
        signal_power=power(reference),
        error_power=power(error_steps) / FULL_SCALE**2,
        limit_power=power(best_steps) / FULL_SCALE**2,
        bias_steps=float(np.mean(error_steps)) if len(output) else 0.0,
        peak_error_steps=float(np.max(np.abs(error_steps), initial=0)),
        clipped=int(np.count_nonzero(np.abs(best_steps) > 1)),
    )


def together(parts: Sequence[Accuracy]) -> Accuracy:
    """Of signals of much the same length, taken as one."""
    return Accuracy(
        signal_power=fmean(part.signal_power for part in parts),
        error_power=fmean(part.error_power for part in parts),
        limit_power=fmean(part.limit_power for part in parts),
        bias_steps=fmean(part.bias_steps for part in parts),
        peak_error_steps=max(part.peak_error_steps for part in parts),
        clipped=sum(part.clipped for part in parts),
    )


@dataclass(frozen=True)
class Alignment:
    """The delay and gain that bring a reference closest to an output, and the SNR then."""

    delay: int
    gain: float
    snr_db: float


def shifted(output: Words, reference: Floats, delay: int) -> tuple[Words, Floats]:
    """The part that both signals share, when the output comes `delay` samples late."""
    output, reference = output[max(delay, 0) :], reference[max(-delay, 0) :]
    length = min(len(output), len(reference))
    return output[:length], reference[:length]


def best_alignment(output: Words, reference: Floats) -> Alignment | None:
    """Find the delay and gain that hand-written code so often adds. None if there is no signal."""
    from scipy.signal import correlate, correlation_lags

    if not (output.any() and reference.any()):
        return None
    match = np.abs(correlate(output.astype(np.float64), reference))
    lags = correlation_lags(len(output), len(reference))
    match[np.abs(lags) > min(len(output), len(reference)) // 2] = 0
    # A narrow-band signal has a broad peak, so the fit decides among the highest few.
    delays = sorted({0, *lags[np.argsort(match)[-8:]].tolist()}, key=abs)
    fits = [fit for delay in delays if (fit := _fit_gain(output, reference, delay))]
    return max(fits, key=lambda fit: fit.snr_db, default=None)


def _fit_gain(output: Words, reference: Floats, delay: int) -> Alignment | None:
    output, reference = shifted(output, reference, delay)
    if not (output.any() and reference.any()):
        return None
    gain = float(output @ reference / (reference @ reference)) / FULL_SCALE
    return Alignment(delay, gain, measure_accuracy(output, gain * reference).snr_db)
