"""Single sections in closed form: placed poles and zeros, and audio equaliser biquads."""

import math
from collections.abc import Sequence

import numpy as np

from codegen.designs import Rational
from dsp25.designs.methods import Designed
from dsp25.designs.methods.selective import Selective
from dsp25.designs.notices import Notices, named
from dsp25.designs.systems import from_ba
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import Dsp25Error

BUTTERWORTH_Q = math.sqrt(0.5)

_WORST_PLACEMENT = 0.1  # of the cutoff


def biquad(kind: str, angle: float, q: float, gain_db: float = 0.0) -> Rational:
    """The bilinear transform, prewarped to `angle`, of a second-order H(s) centred on s = j.

    These are the filters of Robert Bristow-Johnson's Audio EQ Cookbook.
    """
    level = 10 ** (gain_db / 40)
    slope = math.sqrt(level) / q
    plain = (1, 1 / q, 1)
    numerator, denominator = {
        "lowpass": ((0, 0, 1), plain),
        "highpass": ((1, 0, 0), plain),
        "bandpass": ((0, 1 / q, 0), plain),
        "notch": ((1, 0, 1), plain),
        "allpass": ((1, -1 / q, 1), plain),
        "peaking": ((1, level / q, 1), (1, 1 / (level * q), 1)),
        "lowshelf": ((level, level * slope, level**2), (level, slope, 1)),
        "highshelf": ((level**2, level * slope, level), (1, slope, level)),
    }[kind]
    return bilinear(numerator, denominator, angle)


def bilinear(numerator: Sequence[float], denominator: Sequence[float], angle: float) -> Rational:
    """An H(s) of first or second order, highest power first, with s = j moved to `angle`."""
    k = math.tan(angle / 2)
    second_order = [[1, -2, 1], [k, 0, -k], [k * k, 2 * k * k, k * k]]
    substitution = np.array(second_order if len(denominator) == 3 else [[1, -1], [k, k]])
    return from_ba(np.dot(numerator, substitution), np.dot(denominator, substitution))


def q_of_octaves(octaves: float, angle: float) -> float:
    return 0.5 / math.sinh(min(50, math.log(2) / 2 * octaves * angle / math.sin(angle)))


def q_of_slope(slope: float, gain_db: float) -> float:
    """A shelf's Q, where a `slope` of 1 is 12 dB per octave."""
    level = 10 ** (gain_db / 40)
    damping = (level + 1 / level) * (1 / slope - 1) + 2
    if damping <= 0:
        raise Dsp25Error("this shelf is too steep for its gain. Use 12 dB per octave or less.")
    return float(damping**-0.5)


def design_equaliser(table: Table, kind: str) -> Designed:
    frequency = table.hertz("frequency")[0]
    gain_db = 0.0 if kind == "allpass" else table.number("gain_db", above=-100, most=100)
    if kind == "peaking":
        q = frequency / read_bandwidth(table, frequency)
    else:
        q = table.number("q", BUTTERWORTH_Q, above=1e-6)
    return Designed(biquad(kind, 2 * math.pi * frequency / table.rate, q, gain_db))


def design_narrow_band(table: Table, kind: str) -> Designed:
    """A notch with unit gain at 0 Hz, or a resonator with unit gain at its centre."""
    frequency = table.hertz("frequency")[0]
    bandwidth = read_bandwidth(table, frequency)
    default = "pole-zero" if kind == "notch" else "bilinear"
    method = table.choice("method", ("pole-zero", "bilinear"), default)
    angle, width = 2 * math.pi * frequency / table.rate, math.pi * bandwidth / table.rate
    widest = math.pi / 2 if method == "bilinear" else 1.0
    if width >= widest:
        raise Dsp25Error(
            f"a {method} {kind} must be less than {widest * table.rate / math.pi:.4g} Hz wide. "
            "Narrow it, or design a bandpass or bandstop filter."
        )
    if method == "bilinear":
        q = math.sin(angle) / (2 * math.tan(width))  # puts the 3 dB points `bandwidth` apart
        return Designed(biquad("notch" if kind == "notch" else "bandpass", angle, q))
    radius = 1 - width
    b = np.array([1, -2 * math.cos(angle), 1] if kind == "notch" else [1, 0, -1])
    a = [1, -2 * radius * math.cos(angle), radius**2]
    gain = abs(from_ba(b, a).response(np.array([0 if kind == "notch" else angle]))[0])
    return Designed(from_ba(b / gain, a))


def design_one_section(table: Table, wanted: Selective, method: str) -> Designed:
    """A low-pass or high-pass: a biquad with a given Q, or one placed pole."""
    if wanted.edge_count == 2:
        centred = "resonator" if wanted.kind == "bandpass" else "notch"
        raise BadKeyError(f'for one {wanted.kind} section, use type = "{centred}".', "type")
    order = 2 if method == "biquad" else 1
    if table.number("order", order) != order:
        raise table.wrong("order", f"{order} for the {method} method")
    angle = 2 * math.pi * wanted.middles()[0] / wanted.rate
    bands = wanted.bands((-wanted.ripple_db, wanted.ripple_db) if wanted.ripple_db else None)
    if method == "biquad":
        q = table.number("q", BUTTERWORTH_Q, above=1e-6)
        return Designed(biquad(wanted.kind, angle, q), bands)
    pole = _placed_pole(angle, wanted.rate, table.notices)
    sign = 1 if wanted.passes_dc else -1
    gain = (1 - sign * pole) / 2
    return Designed(from_ba([gain, sign * gain], [1, -pole]), bands)


def _placed_pole(angle: float, rate: float, notices: Notices) -> float:
    """By the textbooks' rule, which holds only near 0 Hz and half the rate."""
    pole = 1 - angle if angle < math.pi / 2 else math.pi - 1 - angle
    actual = 2 * math.atan((1 - pole) / (1 + pole))
    hertz = actual * rate / (2 * math.pi)
    if abs(actual - angle) <= _WORST_PLACEMENT * angle:
        notices.notes.append(
            f"the placement rule is approximate: the gain is 3 dB down at {hertz:.4g} Hz. "
            "A butterworth filter of order 1 is exact."
        )
        return pole
    exact = math.tan(math.pi / 4 - angle / 2)
    notices.warnings.append(
        f"the placement rule fails at this cutoff: its pole, {pole:.4g}, would be 3 dB down at "
        f"{hertz:.4g} Hz. The pole is put at {round(exact, 12):.4g} instead, which is exact."
    )
    return exact


def read_bandwidth(table: Table, frequency: float) -> float:
    if ("q" in table) == ("bandwidth" in table):
        raise Dsp25Error(f"give either {named('bandwidth')} in hertz or {named('q')}.")
    if "q" in table:
        return frequency / table.number("q", above=1e-6)
    return table.number("bandwidth", above=0)
