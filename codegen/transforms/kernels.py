"""Butterflies and their relatives, as short lists of rounded sums.

Coefficients stay exact. One that is 0 or a power of two costs no multiply, which is how trivial
twiddles become free.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from codegen.ir.frames import ONE_STEP, Kernel, Shape, Sum, Term

_TOLERANCE = 1e-11


class Rounding(Enum):
    TIES_DOWN = auto()  # so that 32767.5 does not overflow
    TIES_UP = auto()
    TRUNCATE = auto()


@dataclass(frozen=True)
class _Exact:
    """`terms` are (value, coefficient). `target` is a word of the legs, or None for a temporary.

    A `doubled` sum is added up at half size and then doubled, so only its total can saturate.
    """

    terms: tuple[tuple[int, float], ...]
    target: int | None
    rounding: Rounding = Rounding.TIES_DOWN
    doubled: bool = False


def root(turns: float) -> complex:
    return cmath.exp(2j * math.pi * turns)


def _shift_weight(coefficient: float) -> int | None:
    weight = round(coefficient * ONE_STEP)
    is_shift = abs(weight).bit_count() == 1 and abs(weight / ONE_STEP - coefficient) < _TOLERANCE
    return weight if is_shift else None


def _rounding_offset(total: _Exact, grain: int) -> int:
    """The accumulator will be a multiple of `grain`."""
    if total.doubled:
        return ONE_STEP // 4
    if grain >= ONE_STEP or total.rounding is Rounding.TRUNCATE:
        return 0
    if total.rounding is Rounding.TIES_UP and grain > 1:
        return ONE_STEP // 2
    # With one bit to drop, every inexact result is a tie.
    return 0 if grain == ONE_STEP // 2 else ONE_STEP // 2 - 1


def _kernel(legs: int, sums: Iterable[_Exact]) -> Kernel:
    constants: list[float] = []

    def term(value: int, coefficient: float) -> Term:
        if weight := _shift_weight(coefficient):
            return Term(value, None, weight)
        for slot, constant in enumerate(constants):
            if abs(abs(constant) - abs(coefficient)) < _TOLERANCE:
                return Term(value, slot, 1 if constant * coefficient > 0 else -1)
        constants.append(coefficient)
        return Term(value, len(constants) - 1, 1)

    shapes = []
    for total in sums:
        scale = 0.5 if total.doubled else 1.0
        terms = tuple(term(value, c * scale) for value, c in total.terms if abs(c) > _TOLERANCE)
        grain = min((abs(term.weight) for term in terms), default=ONE_STEP)
        shapes.append(Sum(terms, _rounding_offset(total, grain), total.target, total.doubled))
    return Kernel(Shape(legs, tuple(shapes)), tuple(constants))


class _Point(NamedTuple):
    """A complex number: `factor` times the values `re` and `im`."""

    re: int
    im: int
    factor: complex = 1

    def times(self, factor: complex) -> "_Point":
        return self._replace(factor=self.factor * factor)

    @property
    def is_rotated(self) -> bool:
        return min(abs(self.factor.real), abs(self.factor.imag)) > _TOLERANCE

    @property
    def is_diagonal(self) -> bool:
        return abs(abs(self.factor.real) - abs(self.factor.imag)) < _TOLERANCE


def _leg(leg: int) -> _Point:
    return _Point(2 * leg, 2 * leg + 1)


class _Row(NamedTuple):
    """The sum of `points`, bound for a leg or for a temporary."""

    points: Sequence[_Point]
    leg: int | None = None
    rounding: Rounding = Rounding.TIES_DOWN

    def part(self, imaginary: int) -> _Exact:
        terms: list[tuple[int, float]] = []
        for re, im, factor in self.points:
            turned = factor * (-1j if imaginary else 1)
            terms += (re, turned.real), (im, -turned.imag)
        return _Exact(
            tuple(terms), None if self.leg is None else 2 * self.leg + imaginary, self.rounding
        )


class _Builder:
    def __init__(self, legs: int) -> None:
        self.legs = legs
        self.sums: list[_Exact] = []

    def add(self, rows: Sequence[_Row]) -> list[_Point]:
        """All real parts come first, as neighbours that share terms can share the accumulator."""
        first = 2 * self.legs + len(self.sums)
        self.sums += [row.part(imaginary) for imaginary in (0, 1) for row in rows]
        return [_Point(first + i, first + i + len(rows)) for i in range(len(rows))]

    def keep(self, point: _Point, scale: float, rounding: Rounding) -> _Point:
        """Multiply `point` out into temporaries that hold `scale` times it."""
        return self.add([_Row([point.times(scale)], None, rounding)])[0].times(1 / scale)

    def finish(self, *, doubled: bool = False) -> Kernel:
        sums = [replace(s, doubled=doubled and s.target is not None) for s in self.sums]
        return _kernel(self.legs, sums)


@dataclass(frozen=True, kw_only=True)
class Arithmetic:
    """How one stage's butterflies scale and round."""

    gain: float
    direct: bool = False  # each output is one sum of the inputs: slower, with less noise
    clips: bool = False  # direct, and one output's saturation spoils no other
    roomy: bool = False  # a rotated leg is held at half size, where it cannot overflow
    rotation_rounding: Rounding = Rounding.TIES_DOWN
    pair_rounding: Rounding = Rounding.TIES_DOWN
    mean_rounding: Rounding = Rounding.TIES_DOWN  # of output 0, where bias adds up over stages


def residues(radix: int) -> Sequence[int]:
    """The decimated sequence on each leg. Radix 4 swaps two, so that its order is bit-reversed."""
    return (0, 2, 1, 3) if radix == 4 else range(radix)


def time_butterfly(radix: int, sign: int, turns: float, arithmetic: Arithmetic) -> Kernel:
    """Decimation in time: rotate sequence q by q * `turns`, then take a DFT of `radix` points."""
    builder = _Builder(radix)
    inputs = [_leg(leg).times(root(sign * turns * q)) for q, leg in enumerate(residues(radix))]
    # The accumulator holds a rotated middle leg while the outputs that share it are stored.
    order = [*range(radix)[::-1]]
    if radix % 2 == 0:
        order = [3, 1, 2, 0] if radix == 4 else [1, 0]
        if not inputs[radix // 2].is_rotated:
            order = [0, 2, 3, 1] if radix == 4 else [0, 1]
    outputs = _dft(builder, inputs, sign, arithmetic)
    rounding = [arithmetic.mean_rounding] + [Rounding.TIES_DOWN] * radix
    builder.add([_Row(outputs[k], k, rounding[k]) for k in order])
    return builder.finish(doubled=arithmetic.clips)


def frequency_butterfly(radix: int, sign: int, turns: float, arithmetic: Arithmetic) -> Kernel:
    """Decimation in frequency: take a DFT of `radix` points, then rotate bin k by k * `turns`."""
    builder = _Builder(radix)
    outputs = _dft(builder, [_leg(leg) for leg in range(radix)], sign, arithmetic)
    twiddles = [root(sign * turns * k) for k in range(radix)]
    rows = [_Row(outputs[0], 0, arithmetic.mean_rounding)]
    others = list(enumerate(residues(radix)))[1:]
    if turns in (0, 0.25) or arithmetic.direct or arithmetic.clips:
        rows += [_Row([x.times(twiddles[k]) for x in outputs[k]], leg) for leg, k in others]
        builder.add(rows)
    else:
        held = builder.add(rows + [_Row(outputs[k]) for _, k in others])
        for leg, k in others:
            builder.add([_Row([held[leg].times(twiddles[k])], leg)])
    return builder.finish(doubled=arithmetic.clips)


def _dft(
    builder: _Builder, inputs: list[_Point], sign: int, arithmetic: Arithmetic
) -> list[list[_Point]]:
    """The points that add up to each bin, after any temporaries that they need."""
    radix, gain = len(inputs), arithmetic.gain
    size = min(1.0, gain * radix)
    # Past radix 5, the temporaries' roundings are too small to be worth any multiplies.
    if (arithmetic.direct or arithmetic.clips) and radix <= 5:
        if radix == 5:  # all its rotations at once would need 40 constants
            inputs = [
                builder.keep(x, size, Rounding.TIES_DOWN) if x.is_rotated else x for x in inputs
            ]
        return [
            [x.times(gain * root(sign * q * k / radix)) for q, x in enumerate(inputs)]
            for k in range(radix)
        ]
    outputs = [[inputs[0].times(gain)] for _ in range(radix)]
    if radix % 2 == 0:
        for k, points in enumerate(outputs):
            points.append(inputs[radix // 2].times(gain * (-1) ** k))
    # Sequences q and radix - q meet conjugate roots, so only their sum and difference matter.
    pair_size = 1.0 if gain == 1 else size / 2
    for q in range(1, (radix + 1) // 2):
        near, far = inputs[q], inputs[radix - q]
        if far.is_rotated and not far.is_diagonal:
            far_size = 0.5 if arithmetic.roomy else size
            far = builder.keep(far, far_size, arithmetic.rotation_rounding)
        rows = [
            _Row([near.times(pair_size), far.times(s * pair_size)], None, arithmetic.pair_rounding)
            for s in (1, -1)
        ]
        total, difference = (held.times(gain / pair_size) for held in builder.add(rows))
        for k, points in enumerate(outputs):
            turn = root(sign * q * k / radix)
            points += total.times(turn.real), difference.times(1j * turn.imag)
    return outputs


def product(factor: complex) -> Kernel:
    """One point times a complex constant."""
    builder = _Builder(1)
    builder.add([_Row([_leg(0).times(factor)], 0)])
    return builder.finish()


def weighting(first: float, second: float) -> Kernel:
    """Each word of one point times its own weight."""
    return _kernel(1, [_Exact(((0, first),), 0), _Exact(((1, second),), 1)])


def real_split(turns: float, gain: float) -> Kernel:
    """Bins k and N/2 - k of N real samples, from the FFT of those samples packed in pairs.

    `turns` is k/N. Bin 0 reads leg 0 alone and gives bin N/2 as well; bin N/4 has one leg.
    """
    if turns == 0:
        both = [_Exact(((0, gain), (1, -gain)), 2), _Exact(((0, gain), (1, gain)), 0)]
        return _kernel(2, [*both, _Exact((), 3), _Exact((), 1)])
    if turns == 0.25:
        return _kernel(1, [_Exact(((0, gain),), 0), _Exact(((1, -gain),), 1)])
    return _mirrored(gain / 2, -1j * root(-turns))


def real_merge(turns: float, gain: float) -> Kernel:
    """The other way: with a gain of 1, it undoes `real_split`. Bins 0 and N/2 count as real."""
    if turns == 0:
        both = [_Exact(((0, gain / 2), (2, sign * gain / 2)), int(sign < 0)) for sign in (-1, 1)]
        return _kernel(2, [*both, _Exact((), 3), _Exact((), 2)])
    return real_split(turns, gain) if turns == 0.25 else _mirrored(gain / 2, 1j * root(turns))


def _mirrored(gain: float, twiddle: complex) -> Kernel:
    """Each leg times 1 + w, plus the other's conjugate times 1 - w; w is conjugated for leg 1."""
    sums = []
    for leg, turn in enumerate((twiddle, twiddle.conjugate())):
        own = _leg(leg).times(gain * (1 + turn))
        # Swapping the parts of a point conjugates it and multiplies it by j.
        swapped = _Point(3 - 2 * leg, 2 - 2 * leg, -1j * gain * (1 - turn))
        sums += [_Row([own, swapped], leg).part(part) for part in (0, 1)]
    return _kernel(2, sums)
