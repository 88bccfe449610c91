"""What is said of poles on the unit circle: how a state is held, and how an oscillator drifts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from codegen.analysis import linear, marginal
from codegen.filters.realisation import Realisation
from codegen.notices import Notice, note, warning

_SAMPLES = 1_000_000
_FLOAT_DOUBT = 1e-11  # of a radius that comes from eigenvalues
_NOTABLE_ERROR = 1e-3  # of the frequency


@dataclass(frozen=True)
class Oscillation:
    """Frequencies are in cycles for each sample at the filter's own rate."""

    node: str
    frequency: float  # the design's
    frequency_error: float  # what the quantised coefficients add to it
    growth: float  # of the amplitude, as a fraction for each sample
    doubt: float  # in the design's frequency, if its coefficient was rounded to a few decimals


@note
def holds_at_the_rail(wraps: bool) -> str:
    limit = "wraps round" if wraps else "stops where it alone gives a full-scale output"
    return (
        f"It has poles on the unit circle. Their state loses no input, however small, and {limit}. "
        "With no steady state, it has no predicted SNR, safe input peak or error bound."
    )


@note
def oscillates(found: Oscillation, rate: float | None) -> str:
    unit, scale = ("Hz", rate) if rate else ("of the sample rate", 1.0)
    text = (
        f"It oscillates at {(found.frequency + found.frequency_error) * scale:.9g} {unit}. Against "
        f"the design, in a million samples its phase drifts by "
        f"{360 * _SAMPLES * found.frequency_error:.2g} degrees, and its amplitude "
    )
    change = 100 * math.expm1(_SAMPLES * found.growth)
    text += f"by {change:.2g}%." if change else "only by rounding noise."
    if found.doubt:
        text += (
            " The design's coefficient has few decimals: if it was rounded, the frequency that was "
            f"meant may be {found.doubt * scale:.2g} {unit} away."
        )
    return text


@warning
def frequency_is_off(share: float) -> str:
    return (
        f"The oscillator's frequency is {share:+.2%} off the design's. "
        "Leave out --precision single and --cycle-budget."
    )


def oscillations(made: Realisation) -> list[Oscillation]:
    found = []
    quantised = {node.name: group for group in made.fixed.linear.groups for node in group}
    for group in made.ideal.built.graph.groups:
        parts = marginal.split(linear.denominator(group)) if group[0].marginal else None
        for factor in (f for f in parts.factors if len(f) == 3) if parts else ():
            radians = marginal.angle(factor)
            poles = np.roots(linear.denominator(quantised[group[0].name]))
            pole = poles[np.abs(poles - np.exp(1j * radians)).argmin()]
            places = next((n for n in range(9) if round(factor[1], n) == factor[1]), 0)
            doubt = 10.0**-places / 4 / math.sin(radians) * (places > 2)
            growth = float(abs(pole)) - 1
            found.append(
                Oscillation(
                    group[0].name,
                    radians / math.tau,
                    round(float(abs(np.angle(pole))) - radians, 15) / math.tau,
                    growth * (abs(growth) > _FLOAT_DOUBT),
                    doubt / math.tau,
                )
            )
    return found


def marginal_notices(made: Realisation) -> Iterator[Notice]:
    yield holds_at_the_rail(made.choice.overflow == "wrap")
    for found in oscillations(made):
        yield oscillates(found, made.design.fs and made.design.fs * made.design.up)
        if abs(share := found.frequency_error / found.frequency) > _NOTABLE_ERROR:
            yield frequency_is_off(share)
