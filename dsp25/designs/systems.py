"""Builds systems from arrays of coefficients, and refuses those that cannot be run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codegen.analysis import marginal
from codegen.analysis.factoring import counted_poles, is_long, order, poles_of
from codegen.designs import Bank, Chain, Floats, Rational, System, leaves
from codegen.designs import scaled as scaled
from dsp25.designs.cancelling import cancelled
from dsp25.designs.notices import Notices
from dsp25.signals.source import not_finite
from simulator.errors import Dsp25Error

MOST_COEFFICIENTS = 32_768  # with their delay line, they fill the data space
MOST_POLES = 512
MOST_STAGES = 256
LARGEST_COEFFICIENT = 1e30


class UnstableError(Dsp25Error):
    """A design with a pole outside the unit circle."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".rstrip())
        self.cause = cause


def numbers(values: object, name: str, *, allow_complex: bool = False) -> NDArray[Any]:
    """Return `values` as an array of finite floats, or of complex numbers where allowed."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "OU" and None not in array.flat:
            array = array.astype(np.float64)  # numbers in quotes, or too long for int64
    except (ValueError, TypeError, OverflowError):
        raise Dsp25Error(f"'{name}' must hold only numbers, in rows of equal length.") from None
    if array.dtype.kind not in "iufc":
        raise Dsp25Error(f"'{name}' must hold only numbers: no text, blanks or true and false.")
    if array.size > MOST_COEFFICIENTS:
        raise Dsp25Error(
            f"'{name}' has {array.size} values, past the limit of {MOST_COEFFICIENTS}. "
            "Use a shorter filter."
        )
    if not (finite := np.isfinite(array)).all():
        index = int(np.argmin(finite))
        raise Dsp25Error(
            f"value {index + 1} of '{name}' is {not_finite(array.flat[index])}. "
            "The design that made it has failed; design it again."
        )
    if array.size and np.abs(array).max() > LARGEST_COEFFICIENT:
        raise Dsp25Error(f"'{name}' has a value past the limit of {LARGEST_COEFFICIENT:g}.")
    if allow_complex:
        return array.astype(np.complex128)
    if array.size and np.abs(array.imag).max() > 1e-9 * np.abs(array).max():
        raise Dsp25Error(f"'{name}' is complex. Only filters with real coefficients can be run.")
    return np.asarray(array.real, dtype=np.float64)


def vector(values: object, name: str) -> Floats:
    array = np.atleast_1d(np.squeeze(numbers(values, name)))
    if not array.size:
        raise Dsp25Error(f"'{name}' is empty. A filter needs at least one coefficient.")
    if array.ndim > 1:
        raise Dsp25Error(
            f"'{name}' must be one list of numbers, not a table of shape {array.shape}."
        )
    return array


def from_ba(b: ArrayLike, a: ArrayLike = 1.0) -> Rational:
    numerator, denominator = vector(b, "b"), vector(a, "a")
    if abs(denominator[0]) < 1 / LARGEST_COEFFICIENT:
        raise Dsp25Error("a0 is zero. The denominator starts with the weight of y[n], usually 1.")
    feedback = np.trim_zeros(denominator / denominator[0], "b") + 0.0  # + 0.0 turns -0.0 into 0.0
    return Rational(tuple((numerator / denominator[0] + 0.0).tolist()), tuple(feedback.tolist()))


def from_sos(sos: ArrayLike) -> System:
    rows = numbers(sos, "sos")
    if not rows.size:
        raise Dsp25Error("'sos' is empty. A filter needs at least one section.")
    rows = np.atleast_2d(rows)
    if rows.ndim != 2 or rows.shape[1] != 6:
        raise Dsp25Error(
            f"each row of 'sos' needs six numbers, b0 b1 b2 a0 a1 a2; its shape is {rows.shape}."
        )
    return in_series([from_ba(row[:3], row[3:]) for row in rows])


def from_zpk(zeros: ArrayLike, poles: ArrayLike, gain: ArrayLike) -> System:
    """Missing zeros or poles lie at the origin, as in SciPy, so no delay is added."""
    from scipy.signal import zpk2sos

    roots: list[NDArray[Any]] = [paired(zeros, "zeros"), paired(poles, "poles")]
    if len(scale := vector(gain, "gain")) != 1:
        raise Dsp25Error("'gain' must be one number.")
    return from_sos(zpk2sos(roots[0], roots[1], float(scale[0])))


def paired(values: object, name: str) -> NDArray[np.complex128]:
    """Return roots in exact conjugate pairs, forgiving the last printed digits."""
    roots = numbers(values, name, allow_complex=True).ravel()
    if len(roots) > MOST_POLES:
        raise Dsp25Error(f"there are {len(roots)} {name}, past the limit of {MOST_POLES}.")
    is_real = np.abs(roots.imag) <= 1e-12 * np.abs(roots)
    upper = roots[~is_real & (roots.imag > 0)]
    lower = list(roots[~is_real & (roots.imag < 0)])
    alone = []
    for root in upper:
        gaps = np.abs(np.conj(lower) - root)
        if len(gaps) and gaps.min() <= 1e-6 * abs(root):
            del lower[int(gaps.argmin())]
        else:
            alone.append(root)
    if alone or lower:
        raise Dsp25Error(
            f"{(alone + lower)[0]:.6g} in '{name}' has no conjugate, so the coefficients would be "
            "complex. List both roots of each pair."
        )
    return np.concatenate([roots[is_real].real, upper, upper.conj()])


def in_series(stages: Sequence[System]) -> System:
    """Chain the stages. One that is only a gain joins the next, or at the end the last.

    The levels between stages then stay as designed, which matters when scaling is off.
    """
    gain = 1.0
    kept: list[System] = []
    for stage in stages:
        if isinstance(stage, Rational) and len(stage.a) == 1 and not any(stage.b[1:]):
            gain *= stage.b[0]
            continue
        joined, gain = scaled(stage, gain), 1.0
        kept += joined.stages if type(joined) is Chain else [joined]
    if not kept:
        return Rational((gain,))
    kept[-1] = scaled(kept[-1], gain)
    return kept[0] if len(kept) == 1 else Chain(tuple(kept))


def with_feedback_reversed(system: System) -> System:
    match system:
        case Rational(b, a):
            return Rational(b, (1.0, *(0.0 - value for value in a[1:])))
        case Chain(stages):
            return Chain(tuple(map(with_feedback_reversed, stages)))
        case Bank(branches):
            return Bank(tuple((weight, with_feedback_reversed(part)) for weight, part in branches))


def without_running_sum(system: System, notices: Notices) -> System:
    """A recursive moving average or CIC filter cancels its poles at z = 1, and is really FIR."""
    if counted_poles(system) > MOST_POLES or any(map(_is_rounded_to_the_circle, leaves(system))):
        return system
    rest = _without_unstable_poles(cancelled(system))
    if isinstance(rest, Rational) and order(system) and not order(rest):
        notices.notes.append(f"zeros cancel every pole, so it is read as {len(rest.b)} FIR taps.")
    elif count := order(system) - order(rest):
        notices.notes.append(f"zeros cancel {count} of its poles, on the unit circle.")
    return rest


def _without_unstable_poles(system: System) -> System:
    if not isinstance(system, Rational) or not 1 < len(system.a) <= min(len(system.b), 16):
        return system
    if is_stable(system):
        return system
    from scipy.signal import deconvolve

    taps, remainder = deconvolve(system.b, system.a)
    if not (np.isfinite(taps).all() and np.abs(remainder).max() <= 1e-12 * max(map(abs, system.b))):
        return system
    return from_ba(taps)


def is_stable(system: System) -> bool:
    is_small = counted_poles(system) <= MOST_POLES
    return is_small and all(marginal.is_stable(part.a) for part in leaves(system))


def check(system: System, notices: Notices) -> None:
    """Refuse a system that is too large, silent or unstable."""
    parts = leaves(system)
    for count, limit, what in (
        (len(parts), MOST_STAGES, "sections"),
        (counted_poles(system), MOST_POLES, "poles"),
        (sum(len(part.b) for part in parts), MOST_COEFFICIENTS, "coefficients"),
    ):
        if count > limit:
            raise Dsp25Error(f"it has {count} {what}, past the limit of {limit}. Use fewer.")
    if not all(abs(value) <= LARGEST_COEFFICIENT for part in parts for value in part.b + part.a):
        raise Dsp25Error(f"a coefficient is past the limit of {LARGEST_COEFFICIENT:g}.")
    if _is_silent(system):
        raise Dsp25Error(
            "the design is empty: a numerator or gain is all zeros, so the output would be "
            "silence. Check that the coefficients were saved with enough digits."
        )
    for number, part in enumerate(parts, 1):
        if not (found := marginal.split(part.a)) or _is_rounded_to_the_circle(part):
            raise _unstable(part, f"section {number}" if len(parts) > 1 else "it")
        if not found.factors:
            _warn_if_coarse(part, notices)


def _is_silent(system: System) -> bool:
    match system:
        case Rational(b, _):
            return not any(b)
        case Chain(stages):
            return any(map(_is_silent, stages))
        case Bank(branches):
            return all(weight == 0 or _is_silent(part) for weight, part in branches)


def _decimals(part: Rational) -> int:
    """How many its denominator has, or 0 if that is more than a display shows."""
    return next((n for n in range(9) if all(round(x, n) == x for x in part.a)), 0)


def _is_rounded_to_the_circle(part: Rational) -> bool:
    """A narrow filter's denominator, copied to a few decimals, can happen to vanish at z = 1."""
    found, places = marginal.split(part.a), _decimals(part)
    if places < 4 or not found or marginal.INTEGRATOR not in found.factors:
        return False
    could_be_a_lag = len(part.a) == 3 and abs(sum(part.b)) > 1e-9 * max(map(abs, part.b))
    return abs(sum(found.rest)) < 50 * 10.0**-places and not could_be_a_lag


def _unstable(part: Rational, which: str) -> UnstableError:
    sizes = np.abs(poles_of(part.a) if is_long(part.a) else np.roots(part.a))
    radius = max(1.0, float(sizes.max(initial=0)))
    if is_long(part.a):
        remedy = (
            "The gain round a delay must be below 1, or exactly 1 with nothing else in its loop."
        )
    elif radius < 1.0001:
        remedy = (
            "The denominator needs more digits: export second-order sections, at full precision. "
            "An integrator or an oscillator is exact in a section of its own, with a = [1, -1] or "
            "[1, -2 cos w, 1]."
        )
    elif len(part.a) > 3 and radius < 1.2:
        remedy = (
            "One long denominator needs more digits than these: export second-order sections, "
            "at full precision."
        )
    else:
        remedy = "Check the denominator: it is 1 + a1/z + a2/z^2..., with SciPy's signs."
    digits = 6 if radius > 1.0001 else 10
    rule = "no pole may be outside the unit circle"
    if _is_rounded_to_the_circle(part):
        rule = "it seems to be there only through rounding"
    return UnstableError(
        f"the filter is unstable: {which} has a pole at radius {radius:.{digits}g}, and {rule}.",
        remedy,
    )


def _warn_if_coarse(part: Rational, notices: Notices) -> None:
    """Catch coefficients copied from a display of four or five decimals, where that matters."""
    places = _decimals(part)
    if places < 4 or not 2 < len(part.a) < 64:
        return
    at_poles = np.exp(1j * np.angle(np.roots(part.a)))
    doubt = 0.5 * 10.0**-places * np.sqrt(len(part.a) - 1)
    if doubt > 0.1 * np.abs(np.polyval(part.a, at_poles)).min():
        notices.warnings.append(
            f"a denominator has only {places} decimals, and its poles are so sensitive that this "
            "rounding can change the gain by over 10%. Export it at full precision."
        )
