"""The full scale of the word that passes from one stage to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from codegen.analysis import linear
from codegen.analysis.factoring import system_poles
from codegen.designs import FilterDesign, leaves, scaled
from codegen.filters.scaling import MARGIN, power_of_two_above
from codegen.options import Options

_TIME_CONSTANTS = 20
_STEPS_PER_OCTAVE = 32


def worst_gain(design: FilterDesign) -> float:
    """The largest output for any input within 1. It is infinite if a pole never decays."""
    poles = system_poles(design.system)
    if not linear.is_stable(poles):
        return math.inf
    ringing = _TIME_CONSTANTS / -math.log(max(linear.radius(poles), 0.5))
    length = sum(len(leaf.b) for leaf in leaves(design.system))
    length += min(math.ceil(ringing), linear.LONGEST_RESPONSE)
    response = design.system.filter(np.eye(1, length + -length % design.up)[0])
    return float(np.abs(response).reshape(-1, design.up).sum(axis=0).max())


def output_scales(stages: Sequence[FilterDesign], options: Options) -> list[float]:
    """What each stage's full-scale output stands for. Only the last, at 1, can clip."""
    scales, level = [], options.input_peak
    for stage in stages[:-1]:
        level *= worst_gain(stage)
        if options.scaling == "none" or not 0 < level < math.inf or 1 / MARGIN < level < 1 + 1e-9:
            level = 1.0  # so that a controller keeps its rails, and an average its exact gain
        elif options.power_of_two:
            level = power_of_two_above(level * MARGIN)
        else:
            steps = math.ceil(_STEPS_PER_OCTAVE * math.log2(level * MARGIN))
            level = 2.0 ** (steps / _STEPS_PER_OCTAVE)
        scales.append(level)
    return [*scales, 1.0][: len(stages)]


def rescaled(stages: Sequence[FilterDesign], scales: Sequence[float]) -> list[FilterDesign]:
    """The stages from word to word. Together they still have the design's gain."""
    result = []
    for stage, before, after in zip(stages, (1.0, *scales), scales, strict=False):
        if before != after:
            level = 20 * math.log10(before / after)
            bands = tuple(band.shifted(level, level) for band in stage.specification)
            stage = replace(stage, system=scaled(stage.system, before / after), specification=bands)
        result.append(stage)
    return result
