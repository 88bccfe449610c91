"""Goertzel's recursion for a few bins: s = x + 2 cos(w) s1 - s2, then X = exp(jw) s1 - s2.

The input is scaled for each bin so that no input can overflow its state.
"""

import math

import numpy as np

from codegen.designs import Floats, GoertzelDesign, TransformDesign, overlapped
from codegen.ir.frames import Bin, Goertzel, Scale
from codegen.transforms.noise import CONSTANTS
from simulator.errors import Dsp25Error


def _impulse_response(coefficient: float, length: int) -> Floats:
    states = [0.0, 1.0]
    for _ in range(length - 1):
        states.append(coefficient * states[-1] - states[-2])
    return np.array(states[1:])


def plan_goertzel(design: GoertzelDesign) -> Goertzel:
    bins = []
    is_double = design.precision == "double"
    for number in design.bins:
        radians = 2 * math.pi * number / design.length
        stored = -abs(math.cos(radians)) * 2**15
        high = math.floor(stored + 0.5)
        low = min(round((stored - high) * 2**16), 0x7FFF) * is_double
        response = _impulse_response((high + low / 2**16) / 2**14, design.length)
        is_real = 2 * number % design.length == 0
        growth = 1.01 * max(0 if is_real else np.abs(response).sum(), design.length)
        # In units of a full-scale input at shift 0, a single-precision rounding adds up to 1.
        room = 2**16 / growth - (not is_double)
        if room < 1 and not is_double:
            raise Dsp25Error(
                f"bin {number} of {design.length} grows {growth:,.0f} times, which leaves nothing "
                "of a 16-bit state. Use double precision."
            )
        shift, sign = math.floor(math.log2(room)), -1 if math.cos(radians) > 0 else 1
        factor = 2.0 ** (16 - shift) / design.length
        scales = _factored(factor), _factored(factor * math.sin(radians))
        bins.append(Bin(number, high, low, sign, shift, is_real, scales))
    weights = [] if design.window.is_flat else design.window.weights(design.length).tolist()
    window = tuple(min(round(weight * 32768), 32767) for weight in weights)
    return Goertzel(design.length, tuple(bins), is_double, window, design.output, design.kept_words)


def _factored(factor: float) -> Scale:
    """The shift leaves a spare bit."""
    shift = max(0, math.floor(math.log2(factor)) - 1) if factor > 1 else 0
    times = int(factor / 2**shift / 0.4999) + 1
    return Scale(shift, times, round(factor / 2**shift / times * 2**16))


def predict(design: TransformDesign, plan: Goertzel, frames: Floats) -> dict[str, Floats]:
    """Each source's noise for each frame, as `noise.predict` gives it."""
    bins, length, frames = plan.bins, design.length, overlapped(frames, plan.kept)
    weights = design.window.weights(length)
    rounded_weights = weights if design.window.is_flat else np.array(plan.window) / 32768
    state_step = 4 if plan.is_double else 2**16
    errors, at_input = [], np.zeros(3)
    for b in bins:
        radians = 2 * math.pi * b.number / length
        actual = ideal = np.exp(-1j * radians * np.arange(length))
        if not b.is_real:
            to_s1 = _impulse_response(b.coefficient, length)[::-1]
            actual = complex(b.coefficient / 2, math.sin(radians)) * to_s1 - np.append(to_s1[1:], 0)
        errors.append(frames @ (actual * rounded_weights - ideal * weights) / length)
        is_exact = b.is_real and plan.is_double
        steps = not design.window.is_flat, (b.shift < 0) / 2.0**b.shift, state_step / 2.0**b.shift
        at_input += np.square(steps) * (1, 1, not is_exact)
    # White noise at the input is spread over N bins of two words.
    spread = at_input / (2 * length * len(bins))
    powers = dict(zip(("window", "input scaling", "recursion"), spread, strict=True))
    powers["output"] = 1 - np.mean([b.is_real for b in bins]) / 2
    powers["magnitude"] = plan.output == "magnitude"
    noise = {source: np.full(len(frames), power) for source, power in powers.items() if power}
    return noise | {CONSTANTS: 6 * np.mean(np.abs(errors) ** 2, axis=0)}
