"""The filters that a design becomes through each of the usual slips."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from codegen.designs import Bank, Chain, Floats, Rational, System, leaves
from dsp25.diagnosis.mistake import OutputCode

_PRODUCT_SCALES = (0.5, 2.0, 0.25, 4.0, 0.125, 8.0, 1 / 16, 16.0)
_MOST_COEFFICIENTS = 60  # that are tried one by one


class Variant(NamedTuple):
    """`coefficient` is the value of the one to look at, in the program or else in the design."""

    system: System
    code: OutputCode
    values: dict[str, Any]
    coefficient: float | None = None


def variants(system: System) -> Iterator[Variant]:
    """The simplest explanations come first."""
    sections = leaves(system)
    is_recursive = any(len(section.a) > 1 for section in sections)
    backwards = _each(system, lambda section: Rational(section.b[::-1], section.a))
    yield Variant(backwards, "reversed", {"part": "numerator" if is_recursive else "taps"})
    yield Variant(_each(system, _carried, len(sections) - 1), "sum-carried", {})
    if not is_recursive:
        return
    first = next(section.a[1] for section in sections if len(section.a) > 1)
    yield Variant(_each(system, _flipped), "feedback-signs", {}, first)
    swapped = _each(system, lambda section: Rational(section.b, (1.0, *section.a[:0:-1])))
    yield Variant(swapped, "reversed", {"part": "feedback"}, first)
    for scale in _PRODUCT_SCALES:
        yield Variant(_each(system, _scaled_by(scale)), "product-scale", {"gain": scale})
    if sum(len(section.b) + len(section.a) for section in sections) <= _MOST_COEFFICIENTS:
        for index, section in enumerate(sections):
            suffix = f" of section {index + 1}" if len(sections) > 1 else ""
            yield from _of_section(system, index, section, suffix)


def _of_section(system: System, index: int, section: Rational, suffix: str) -> Iterator[Variant]:
    if suffix and len(section.a) > 1:
        values: dict[str, Any] = {"section": suffix}
        yield Variant(_each(system, _flipped, index), "feedback-signs", values, section.a[1])
    for side, start in (("b", 0), ("a", 1)):
        row: tuple[float, ...] = getattr(section, side)
        for place, value in enumerate(row[start:], start):
            name = f"{side}{place}{suffix}"
            for wrong in _slips(value):
                changed = (*row[:place], wrong, *row[place + 1 :])
                new = Rational(changed, section.a) if side == "b" else Rational(section.b, changed)
                result = _each(system, _replaced_by(new), index)
                if not wrong:
                    yield Variant(result, "tap-missing", {"names": [name]}, value)
                elif wrong == -value and side == "a":
                    yield Variant(result, "feedback-signs", {"name": name}, value)
                else:
                    values = {"name": name, "expected": value, "actual": wrong}
                    yield Variant(result, "tap-wrong", values, wrong)


def _slips(value: float) -> list[float]:
    """Left out, negated, halved, doubled; and clipped or wrapped where Q15 cannot hold it."""
    beyond = [math.copysign(1, value), (value + 1) % 2 - 1] if abs(value) > 1 else []
    return [0.0, -value, value / 2, 2 * value, *beyond] if value else []


def measured_taps(taps: Floats, measured: Floats, tolerance: float) -> Variant | None:
    """An FIR whose measured impulse response lacks some taps, or has just one wrong."""
    wrong = np.flatnonzero(np.abs(measured - taps) > tolerance)
    system = Rational(tuple(np.where(np.abs(measured - taps) > tolerance, measured, taps)))
    names = [f"h[{index}]" for index in wrong]
    if len(wrong) and np.all(np.abs(measured[wrong]) <= tolerance):
        return Variant(system, "tap-missing", {"names": names}, taps[wrong[0]])
    if len(wrong) == 1:
        expected, actual = float(taps[wrong[0]]), float(measured[wrong[0]])
        values = {"name": names[0], "expected": expected, "actual": actual}
        return Variant(system, "tap-wrong", values, actual)
    return None


Change = Callable[[Rational], Rational]


def _flipped(section: Rational) -> Rational:
    return Rational(section.b, (1.0, *(-value for value in section.a[1:])))


def _carried(section: Rational) -> Rational:
    a = (*section.a, 0.0)
    return Rational(section.b, (1.0, a[1] - 1, *section.a[2:]))


def _scaled_by(scale: float) -> Change:
    return lambda section: Rational(
        tuple(scale * value for value in section.b),
        (1.0, *(scale * value for value in section.a[1:])),
    )


def _replaced_by(new: Rational) -> Change:
    return lambda section: new


def _each(system: System, change: Change, only: int | None = None) -> System:
    """`system` with every section changed, or `only` that one."""
    count = -1

    def rebuilt(part: System) -> System:
        nonlocal count
        if isinstance(part, Rational):
            count += 1
            return change(part) if only in (None, count) else part
        if isinstance(part, Chain):
            return Chain(tuple(map(rebuilt, part.stages)))
        return Bank(tuple((weight, rebuilt(branch)) for weight, branch in part.branches))

    return rebuilt(system)
