"""Predicts a plan's noise, stage by stage, for given frames of input.

Each rounding is an independent error with a known mean and variance. The means go through the
stages as a signal does. A stage is orthogonal but for its gain, so it passes earlier variance at
its mean power gain. The frames only set how large the error from rounded constants is, and the
exponents in block floating point. Powers are per word, in units of one rounding to 16 bits (a step
squared, over 12).
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from codegen.designs import Floats, overlapped
from codegen.ir.frame_model import packed_blocks
from codegen.ir.frames import ONE_STEP, Fft, Kernel, OverlapSave, Shape, Stage, words_of

CONSTANTS = "rounded constants"
BIAS = "rounding bias"


class _Response(NamedTuple):
    """Of a kernel: its exact matrix, each output's mean error, and two sums over its outputs."""

    matrix: Floats
    bias: Floats
    variance: float
    constant_error: float  # for inputs of unit power


def predict(plan: Fft | OverlapSave, frames: Floats) -> dict[str, Floats]:
    """Each source's noise at the output, for each frame. A frame is a row of input words."""
    if isinstance(plan, OverlapSave):
        packed = packed_blocks(plan, frames).astype(np.float64)
        return predict(plan.fft, packed) | {"output": np.ones(len(frames))}
    state = np.zeros((2, len(frames), 2 * plan.points + 2))
    words, bias = state
    words[:, words_of(plan.input_order)] = overlapped(frames, plan.kept)
    step = np.ones(len(frames))  # what one step of a stored word stands for
    noise = {CONSTANTS: np.zeros(len(frames))}
    for stage in plan.stages:
        grain = 1
        if plan.floating:
            peak = np.abs(words).max(axis=1)
            spare = 2 ** np.clip(np.floor(np.log2(32767.5 / np.maximum(peak, 1))), 0, 15)
            state *= spare[:, None]
            step /= spare
            grain = int(np.sort(spare)[len(spare) // 2])
        input_power = np.mean(words**2, axis=1)
        gain, variance, constant_error = _run(stage, state, grain)
        step *= 2.0**stage.exponent
        noise = {source: power * gain * 4.0**stage.exponent for source, power in noise.items()}
        noise[stage.name] = 12 * variance * step**2
        noise[CONSTANTS] += 12 * constant_error * input_power * step**2
    if plan.output == "magnitude":
        noise["magnitude"] = step**2
    noise[BIAS] = 12 * np.mean(bias[:, words_of(plan.output_order)] ** 2, axis=1) * step**2
    noise[CONSTANTS] = noise.pop(CONSTANTS)
    return noise


def _run(stage: Stage, state: Floats, grain: int) -> Floats:
    """Apply the stage to the words and their bias. Return its power gain and its two errors.

    The words are multiples of `grain`, if a shift has just filled their low bits with zeros.
    """
    by_kernel: dict[Kernel, list[list[int]]] = {}
    for kernel, points in stage.butterflies:
        by_kernel.setdefault(kernel, []).append(words_of(points))
    totals, outputs, bits = np.zeros(3), 0, stage.fraction_bits
    for kernel, places in by_kernel.items():
        matrix, bias, variance, constant_error = _response(kernel, bits, grain)
        results = state[:, :, places] @ matrix.T
        results[1] += bias
        state[:, :, places] = results
        totals += len(places) * np.array([np.sum(matrix**2), variance, constant_error])
        outputs += len(places) * len(matrix)
    return totals / outputs


def _response(kernel: Kernel, bits: int, grain: int) -> _Response:
    inputs = 2 * kernel.shape.legs
    exact = _linear_map(kernel, kernel.constants)
    rounded = _linear_map(kernel, [word / (1 << bits) for word in kernel.words(bits)])
    means, variances = _rounding_errors(kernel.shape, grain)
    matrix, paths = exact[:, :inputs], exact[:, inputs:]
    constant_error = np.sum((rounded[:, :inputs] - matrix) ** 2)
    return _Response(matrix, paths @ means, np.sum(paths**2 @ variances), constant_error)


def _linear_map(kernel: Kernel, constants: Sequence[float]) -> Floats:
    """Each output word in terms of the input words and then of each sum's rounding error."""
    legs, sums = kernel.shape
    values = np.eye(2 * legs + len(sums))
    outputs = list(range(2 * legs))
    for index, total in enumerate(sums, 2 * legs):
        for value, slot, weight, _ in total.terms:
            coefficient = weight / ONE_STEP if slot is None else weight * constants[slot]
            values[index] += (1 + total.doubled) * coefficient * values[value]
        if total.target is not None:
            outputs[total.target] = index
    return values[outputs]


@cache
def _rounding_errors(shape: Shape, input_grain: int) -> Floats:
    """Each sum's mean error, then its variance, when the bits that it drops are equally likely."""
    grains = [input_grain] * 2 * shape.legs
    errors = []
    for total in shape.sums:
        scale = 1 + total.doubled
        steps = (abs(t.weight) * grains[t.value] if t.slot is None else 1 for t in total.terms)
        grain = scale * min(steps, default=ONE_STEP)
        grains.append(max(grain // ONE_STEP, 1))
        grain = min(grain, ONE_STEP)
        mean = (scale * total.offset // grain * grain - (ONE_STEP - grain) / 2) / ONE_STEP
        errors.append((mean, (1 - (grain / ONE_STEP) ** 2) / 12))
    return np.array(errors).T
