"""The mean power in each bin of a transform's output."""

from typing import Literal, NamedTuple

import numpy as np

from codegen.designs import ConvolutionDesign, FftDesign, Floats, GoertzelDesign, TransformDesign
from codegen.transforms.block import TransformBlock
from codegen.transforms.outputs import bin_powers
from dsp25.measure.bench import Measurement
from simulator.qformat import FULL_SCALE


class Spectrum(NamedTuple):
    """The levels are of the exact output, the output and the error, in decibels from full scale."""

    at: Floats
    unit: Literal["hertz", "bin", "sample"]
    levels: list[Floats]


def measure_spectrum(block: TransformBlock, measured: Measurement, fs: float | None) -> Spectrum:
    """`fs` is the rate at which the transform takes its input."""
    design, frames = block.design, len(measured.written) // block.frames.words_out
    exact, output = measured.exact, measured.output / FULL_SCALE
    curves = (values.reshape(frames, -1) for values in (exact, output, output - exact))
    means = [_bin_powers(design, values).mean(axis=0) for values in curves]
    bins = design.bins if isinstance(design, GoertzelDesign) else range(len(means[0]))
    at, is_inverse = np.array(bins, float), isinstance(design, FftDesign) and design.inverse
    if fs and not is_inverse:
        if isinstance(design, FftDesign) and not design.real:
            at[at >= design.length / 2] -= design.length
        at *= fs / design.length
    order = np.argsort(at)
    levels = [10 * np.log10(np.maximum(mean[order], 1e-20)) for mean in means]
    return Spectrum(at[order], "sample" if is_inverse else "hertz" if fs else "bin", levels)


def _bin_powers(design: TransformDesign, values: Floats) -> Floats:
    if isinstance(design, ConvolutionDesign):
        signal = np.pad(values.ravel(), (0, -values.size % design.length))
        window = np.blackman(design.length)
        bins = np.fft.rfft(signal.reshape(-1, design.length) * window / window.sum())
        return np.asarray(np.abs(bins) ** 2)
    if isinstance(design, FftDesign) and design.is_real_inverse:
        return values**2
    return bin_powers(design.output, values)
