"""The filters that a design becomes through each of the usual slips."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from codegen.designs import Bank, Chain, Floats, Rational, System, leaves
from dsp25.diagnosis.mistake import OutputCode

_PRODUCT_SCALES = (0.5, 2.0, 0.25, 4.0, 0.125, 8.0, 1 / 16, 16.0)
_MOST_COEFFICIENTS = 60  # that are tried one by one
_FIT_TOLERANCE = 0.004  # more than a coefficient loses by being stored in a word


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
    if _count_coefficients(sections) <= _MOST_COEFFICIENTS:
        for index, section in enumerate(sections):
            yield from _of_section(system, index, section, _suffix(sections, index))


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
    """The FIR filter that has this impulse response, if it differs from `taps`."""
    actual = np.where(np.abs(measured - taps) > tolerance, measured, taps)
    names = [f"h[{index}]" for index in range(len(taps))]
    system = Rational(tuple(actual))
    only_first = actual[0] == taps[0] and np.all(np.abs(measured[1:]) <= tolerance)
    if only_first and np.count_nonzero(taps[1:]) > 1:
        return Variant(system, "line-still", {})
    return _differing(system, names, taps, actual, tolerance)


def fitted_sections(system: System, signal: Floats, output: Floats) -> Iterator[Variant]:
    """For each section of a cascade, the coefficients that fit best if the others are right."""
    sections = leaves(system)
    if _count_coefficients(sections) > _MOST_COEFFICIENTS:
        return
    for index, section in enumerate(sections):
        fed = Chain((*sections[:index], *sections[index + 1 :])).filter(signal)
        zeros, poles = len(section.b), len(section.a) - 1
        columns = [_delayed(fed, lag) for lag in range(zeros)]
        columns += [-_delayed(output, lag + 1) for lag in range(poles)]
        fitted = np.linalg.lstsq(np.column_stack(columns), output, rcond=None)[0]
        meant = np.array([*section.b, *section.a[1:]])
        tolerance = _FIT_TOLERANCE * np.r_[[np.abs(section.b).max()] * zeros, [1] * poles]
        actual = np.where(np.abs(fitted - meant) > tolerance, fitted, meant)
        names = [f"b{lag}" for lag in range(zeros)] + [f"a{lag + 1}" for lag in range(poles)]
        names = [name + _suffix(sections, index) for name in names]
        new = Rational(tuple(actual[:zeros]), (1.0, *actual[zeros:]))
        changed = _each(system, _replaced_by(new), index)
        if variant := _differing(changed, names, meant, actual, tolerance):
            yield variant


def _differing(
    system: System, names: list[str], meant: Floats, actual: Floats, tolerance: float | Floats
) -> Variant | None:
    wrong = np.flatnonzero(actual != meant)
    if not len(wrong):
        return None
    names, first = [names[index] for index in wrong], wrong[0]
    if np.all((np.abs(actual) <= tolerance)[wrong]):
        return Variant(system, "tap-missing", {"names": names}, meant[first])
    if len(wrong) == 1:
        values = {"name": names[0], "expected": float(meant[first]), "actual": float(actual[first])}
        return Variant(system, "tap-wrong", values, actual[first])
    shown = np.where(np.abs(actual) <= tolerance, 0, actual)
    values = {"names": names, "expected": meant[wrong].tolist(), "actual": shown[wrong].tolist()}
    return Variant(system, "other-coefficients", values)


def _delayed(signal: Floats, lag: int) -> Floats:
    return np.pad(signal, (lag, 0))[: len(signal)]


def _count_coefficients(sections: list[Rational]) -> int:
    return sum(len(section.b) + len(section.a) for section in sections)


def _suffix(sections: list[Rational], index: int) -> str:
    return f" of section {index + 1}" if len(sections) > 1 else ""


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
