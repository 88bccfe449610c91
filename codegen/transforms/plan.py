"""Factors a transform into stages of in-place butterflies on numbered points."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codegen.designs import ConvolutionDesign, FftDesign, prime_powers
from codegen.ir.frames import Butterfly, Fft, OverlapSave, Stage
from codegen.transforms import kernels
from codegen.transforms.kernels import Arithmetic, Rounding
from simulator.errors import Dsp25Error

# Just under 1/sqrt(2): at this size, no rotation of a full-scale complex number overflows.
GUARD_GAIN = 0.705


class _Level(NamedTuple):
    """Joins `radix` transforms of `span` points, whose last `span / coprime` need twiddles."""

    radix: int
    span: int
    coprime: int


def plan_fft(design: FftDesign) -> Fft:
    structure, points = fft_structure(design), design.points
    dimensions = _dimensions(points, structure)
    levels = _levels(dimensions)
    scrambled = [_input_position(n, dimensions) for n in range(points)]
    ordered = [_output_position(k, dimensions) for k in range(points)]
    in_time = structure != "radix-2-dif"
    input_order, output_order = (scrambled, ordered) if in_time else (ordered, scrambled)
    levels = levels if in_time else levels[::-1]
    stages = [] if design.window.is_flat else [_window_stage(design, input_order)]
    if design.is_real_inverse:
        input_order = [*input_order, points]
        stages.append(_merge_stage(design, input_order))
    for index, level in enumerate(levels):
        arithmetic = _arithmetic(design, levels, index)
        name = f"stage {index + 1}, radix {level.radix}"
        exponent = int(design.scaling == "block")
        butterflies = _butterflies(points, level, 1 if design.inverse else -1, arithmetic, in_time)
        stages.append(
            Stage(name, f"stage{index + 1}", butterflies, level.radix * level.span, exponent)
        )
    if design.real and not design.inverse:
        gain = {"halve": 0.5 / GUARD_GAIN, "none": 1.0, "block": 0.5}[design.scaling]
        stages.append(_split_stage(points, gain))
        output_order = [*output_order, points]
    floating = design.scaling == "block"
    return Fft(
        points, stages, input_order, output_order, floating, design.output, design.kept_words
    )


def plan_convolution(design: ConvolutionDesign) -> OverlapSave:
    """Forward by frequency and back by time, so that the spectrum is never put in order."""
    points = design.length
    dimensions = _dimensions(points, "radix-4")

    def transform(name: str, levels: Sequence[_Level], sign: int, exponent: int) -> list[Stage]:
        stages = []
        for index, level in enumerate(levels):
            arithmetic = Arithmetic(gain=0.5 / level.radix, mean_rounding=Rounding.TIES_UP)
            butterflies = _butterflies(points, level, sign, arithmetic, in_time=sign > 0)
            title = f"{name} stage {index + 1}, radix {level.radix}"
            lost = 1 + exponent * int(math.log2(level.radix))
            stages.append(
                Stage(title, f"{name}{index + 1}", butterflies, level.radix * level.span, lost)
            )
        return stages

    response = np.fft.fft(design.taps, points)
    exponent = 1 + math.ceil(math.log2(np.abs(response).max()))
    factors = {_input_position(k, dimensions): response[k] / 2.0**exponent for k in range(points)}
    products = [Butterfly(kernels.product(complex(factors[p])), (p,)) for p in range(points)]
    stages = [
        *transform("forward", _levels(dimensions)[::-1], -1, 0),
        Stage("product with the filter's spectrum", "product", products, 1, exponent),
        *transform("inverse", _levels(dimensions), 1, 1),
    ]
    valid = range(len(design.taps) - 1, points)
    return OverlapSave(Fft(points, stages, range(points), valid, True), len(design.taps) - 1)


def fft_structure(design: FftDesign) -> str:
    primes = prime_powers(design.points)
    usable = ["radix-4", "radix-2-dit", "radix-2-dif"] if list(primes) == [2] else []
    usable += ["prime-factor"] * (len(primes) > 1) + ["mixed-radix"]
    if design.real:  # its last stage needs the bins in order
        usable = [name for name in usable if name not in ("radix-2-dif", "prime-factor")]
    if design.structure not in ("auto", *usable):
        raise Dsp25Error(
            f"{design.structure} cannot compute {'a real' if design.real else 'an'} FFT of "
            f"{design.length} points. Use one of: {', '.join(usable)}."
        )
    return usable[0] if design.structure == "auto" else design.structure


def _dimensions(points: int, structure: str) -> list[list[int]]:
    """The radices, in runs whose lengths are coprime and so need no twiddles between them.

    The last stages set the noise, and radix 2 is the noisiest, so it goes first.
    """
    powers = prime_powers(points)
    runs = {prime: [prime] * round(math.log(power, prime)) for prime, power in powers.items()}
    twos = runs.pop(2, [])
    if structure.startswith("radix-2"):
        return [twos]
    lone, fours = [2] * (len(twos) % 2), [4] * (len(twos) // 2)
    if structure != "prime-factor":
        return [
            [*lone, *(radix for prime in (11, 7, 3, 5) for radix in runs.get(prime, [])), *fours]
        ]
    ordered = (
        [lone + fours, *runs.values()] if len(twos) in (1, 3) else [*runs.values(), lone + fours]
    )
    return [run for run in ordered if run]


def _levels(dimensions: Sequence[Sequence[int]]) -> list[_Level]:
    levels, span = [], 1
    for radices in dimensions:
        coprime = span
        for radix in radices:
            levels.append(_Level(radix, span, coprime))
            span *= radix
    return levels


def _input_position(sample: int, dimensions: Sequence[Sequence[int]]) -> int:
    """Good's map across the dimensions, and digit reversal within each."""
    points = math.prod(map(math.prod, dimensions))
    position = 0
    for radices in reversed(dimensions):
        size = math.prod(radices)
        index = sample * pow(points // size, -1, size) % size
        for radix in reversed(radices):
            index, residue = divmod(index, radix)
            position = position * radix + kernels.residues(radix).index(residue)
    return position


def _output_position(frequency: int, dimensions: Sequence[Sequence[int]]) -> int:
    position = 0
    for size in map(math.prod, reversed(dimensions)):
        position = position * size + frequency % size
    return position


def _arithmetic(design: FftDesign, levels: Sequence[_Level], index: int) -> Arithmetic:
    radix, span, _ = levels[index]
    # Ties go down, except in enough stages to keep their bias from adding up in bin 0.
    ties_up = index % 2 == 1 or (index > 0 and radix == 4)
    if design.structure == "radix-2-dif":  # its last sums also take in the bias of differences
        ties_up = (len(levels) - index) % 2 == 1
    mean = Rounding.TIES_UP if ties_up else Rounding.TIES_DOWN
    if design.scaling != "halve":
        gain = 1.0 if design.scaling == "none" else 0.5 / radix
        return Arithmetic(gain=gain, direct=radix != 4, mean_rounding=mean)
    guarded = design.is_guarded
    restores = design.inverse if design.real else design.guard
    clips = restores and index == len(levels) - 1
    first = GUARD_GAIN if guarded and index == 0 and not design.is_real_inverse else 1
    gain = first / (_inner_size(design) if clips else 1)
    # Later stages divide this one's noise power, so far from the end a short cut costs little.
    quieter = math.prod(level.radix for level in levels[index + 1 :]) / (2 if guarded else 1)
    return Arithmetic(
        gain=gain / radix,
        direct=quieter <= 4 if radix == 2 else radix != 4 and quieter < 4,
        clips=clips,
        roomy=span <= 4 and not guarded,
        rotation_rounding=_rounding(truncates=radix == 4 and quieter >= 4),
        pair_rounding=_rounding(truncates=radix == 4 and quieter >= 16),
        mean_rounding=mean,
    )


def _inner_size(design: FftDesign) -> float:
    """Of a guarded FFT's values. Merging can make a point 1.41 times as large as any bin."""
    return GUARD_GAIN**2 if design.is_real_inverse and design.guard else GUARD_GAIN


def _rounding(*, truncates: bool) -> Rounding:
    return Rounding.TRUNCATE if truncates else Rounding.TIES_DOWN


def _butterflies(
    points: int, level: _Level, sign: int, arithmetic: Arithmetic, in_time: bool
) -> list[Butterfly]:
    """Those that share twiddles come together."""
    radix, span, coprime = level
    make = kernels.time_butterfly if in_time else kernels.frequency_butterfly
    butterflies = []
    for start in range(0, span, coprime):
        kernel = make(radix, sign, start / (span * radix), arithmetic)
        for group in range(start, points, span * radix):
            for first in range(group, group + coprime):
                legs = range(first, first + span * radix, span)
                butterflies.append(Butterfly(kernel, tuple(legs)))
    return butterflies


def _window_stage(design: FftDesign, input_order: Sequence[int]) -> Stage:
    weights = design.window.weights(design.length)
    pairs = (weights if design.real else weights.repeat(2)).reshape(-1, 2).tolist()
    placed = sorted(zip(input_order, pairs, strict=True))
    return Stage(
        "window", "window", [Butterfly(kernels.weighting(*w), (point,)) for point, w in placed], 1
    )


def _merge_stage(design: FftDesign, order: Sequence[int]) -> Stage:
    points = design.points
    gain = {"halve": _inner_size(design), "none": 2.0, "block": 0.5}[design.scaling]
    butterflies = []
    for k in sorted(range(points), key=order.__getitem__):
        legs = tuple(dict.fromkeys((order[k], order[points - k])))
        if legs[0] <= legs[-1]:
            butterflies.append(Butterfly(kernels.real_merge(k / design.length, gain), legs))
    name = "merge into a complex signal's bins"
    return Stage(name, "merge", butterflies, points, int(design.scaling == "block"))


def _split_stage(points: int, gain: float) -> Stage:
    butterflies = [
        Butterfly(kernels.real_split(k / (2 * points), gain), tuple(sorted({k, points - k})))
        for k in range(points // 2 + 1)
    ]
    return Stage("split into the real signal's bins", "split", butterflies, points)
