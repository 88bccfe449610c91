"""From H(s) to H(z). Here s is in radians per sample, which keeps the numbers near 1."""

import math

import numpy as np
from scipy import linalg, signal

from codegen.designs import Complexes, Rational, System
from dsp25.designs.methods import Designed
from dsp25.designs.systems import from_zpk, in_series, paired, scaled
from dsp25.designs.table import Table
from simulator.errors import Dsp25Error

_TRANSFORMS = (
    "bilinear",
    "impulse-invariance",
    "step-invariance",
    "matched-z",
    "backward-difference",
)
_ALIASES = {
    "tustin": "bilinear",
    **dict.fromkeys(("impulse", "impulseinvariant"), "impulse-invariance"),
    **dict.fromkeys(("step", "stepinvariant", "zoh"), "step-invariance"),
    **dict.fromkeys(("backward", "backwarddiff", "backwardeuler"), "backward-difference"),
}
_MOST_ORDER = 64
_CHECKED_SAMPLES = 1000
_ON_AXIS = 1e-12


def read_transform(table: Table) -> str:
    return table.choice("transform", _TRANSFORMS, "bilinear", _ALIASES)


def design_analog(table: Table) -> Designed:
    transform = read_transform(table)
    zeros, poles, gain = _read_roots(table)
    if len(zeros) > len(poles) and transform != "backward-difference":
        raise Dsp25Error(
            "H(s) has more zeros than poles, so its gain has no bound. Add a pole above the band, "
            'or use transform = "backward-difference".'
        )
    on_axis = np.abs(poles.real) <= _ON_AXIS * np.abs(poles)  # integrators and oscillators
    poles = np.where(on_axis, 1j * poles.imag, poles)
    if on_axis.any() and transform == "matched-z":
        raise Dsp25Error(
            "H(s) has a pole on the imaginary axis, so the matched z-transform has no passband "
            'to match its gain in. Use transform = "bilinear".'
        )
    if len(poles) and poles.real.max() > 0:
        raise Dsp25Error(
            f"H(s) is unstable: it has a pole at s = {poles[poles.real.argmax()]:.6g}. No pole "
            "may have a positive real part; coefficients go from the highest power of s down."
        )
    rate = table.rate
    if transform == "bilinear" and "prewarp" in table:
        half_angle = math.pi * table.hertz("prewarp")[0] / rate
        rate *= half_angle / math.tan(half_angle)
    excess = len(poles) - len(zeros)
    gain *= math.prod([1 / rate] * excess + [rate] * -excess)
    return Designed(digitise(zeros / rate, poles / rate, gain, transform))


def digitise(zeros: Complexes, poles: Complexes, gain: float, transform: str) -> System:
    zeros, poles = np.asarray(zeros, complex), np.asarray(poles, complex)
    if transform == "bilinear":
        return from_zpk(*signal.bilinear_zpk(zeros, poles, gain, fs=1))
    if transform == "matched-z":
        return _matched_z(zeros, poles, gain)
    if transform == "backward-difference":  # s = 1 - 1/z
        scale = gain * np.prod(1 - zeros) / np.prod(1 - poles)
        return from_zpk(1 / (1 - zeros), 1 / (1 - poles), scale.real)
    return _invariant(zeros, poles, gain, of_step=transform == "step-invariance")


def _read_roots(table: Table) -> tuple[Complexes, Complexes, float]:
    if "poles" in table:
        zeros = paired(table.roots("zeros"), "zeros")
        poles = paired(table.roots("poles"), "poles")
        return zeros, poles, 1.0
    b, a = (
        np.trim_zeros(np.array(table.numbers(key)), "f") for key in ("numerator", "denominator")
    )
    if not (0 < len(b) <= _MOST_ORDER + 1 and 0 < len(a) <= _MOST_ORDER + 1):
        raise Dsp25Error(
            f"'numerator' and 'denominator' each need from 1 to {_MOST_ORDER + 1} coefficients, "
            "not all zero."
        )
    return np.roots(b).astype(complex), np.roots(a).astype(complex), float(b[0] / a[0])


def _matched_z(zeros: Complexes, poles: Complexes, gain: float) -> System:
    """z = exp(s) for each root; zeros at infinity go to z = -1; gains agree in the passband."""
    if np.abs(np.concatenate([zeros, poles]).imag).max(initial=0) > np.pi:
        raise Dsp25Error(
            "a pole or zero lies above half the sample rate, where the matched z-transform would "
            'alias it. Use transform = "bilinear".'
        )
    mapped = np.concatenate([np.exp(zeros), -np.ones(len(poles) - len(zeros))]), np.exp(poles)
    radians = np.concatenate([[0], np.geomspace(1e-6, 3.0, 4000)])
    s = 1j * radians[:, np.newaxis]
    analog = gain * np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1)
    at = 0 if abs(analog[0]) > np.abs(analog).max() / 2 else int(np.abs(analog).argmax())
    system = from_zpk(*mapped, 1.0)
    return scaled(system, math.copysign(abs(analog[at] / system.response(radians)[at]), gain))


def _invariant(zeros: Complexes, poles: Complexes, gain: float, *, of_step: bool) -> System:
    """h[n] = T h(nT); or the samples of the step response are those of the analog filter's.

    `signal.cont2discrete` subtracts two nearly equal polynomials, which leaves nothing of a narrow
    filter's numerator. Here it comes from the first samples of the impulse response.
    """
    sampled = np.append(poles, [0] * of_step)  # a step response is the impulse response of H(s)/s
    if len(zeros) >= len(sampled):
        raise Dsp25Error(
            "impulse invariance needs a response that dies away at high frequencies, and this "
            'one would alias. Use transform = "bilinear".'
        )
    order = len(sampled)
    step = linalg.expm(linalg.companion(np.poly(sampled).real))
    output = np.concatenate([np.zeros(order - len(zeros) - 1), np.atleast_1d(np.poly(zeros)).real])
    state = np.eye(order)[0]
    response = np.empty(_CHECKED_SAMPLES)
    for n in range(_CHECKED_SAMPLES):
        response[n] = output @ state
        state = step @ state
    if of_step:
        response = np.diff(response, prepend=0)
    b = np.convolve(np.poly(np.exp(poles)).real, response[:order])[:order]
    delay = int(order - len(zeros) > 1)  # h(0) is then zero
    system = from_zpk(np.roots(b[delay:]), np.exp(poles), gain * b[delay])
    if delay:
        system = _delayed(system)
    error = system.filter(signal.unit_impulse(_CHECKED_SAMPLES)) - gain * response
    if not np.abs(error).max() <= 1e-5 * np.abs(gain * response).max():
        raise Dsp25Error(
            f"{'step' if of_step else 'impulse'} invariance loses its accuracy at this order and "
            'bandwidth. Lower the order, or use transform = "bilinear".'
        )
    return system


def _delayed(system: System) -> System:
    """Delay by one sample, in a section whose numerator has room."""
    sections = [part for part in getattr(system, "stages", [system]) if isinstance(part, Rational)]
    index = next((n for n, part in enumerate(sections) if part.b[-1] == 0), None)
    if index is None:
        return in_series([system, Rational((0.0, 1.0))])
    sections[index] = Rational((0.0, *sections[index].b[:-1]), sections[index].a)
    return in_series(sections)
