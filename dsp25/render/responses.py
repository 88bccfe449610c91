"""Plots of a filter's gain, phase, impulse response and error, expected beside measured."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from codegen.designs import Band, Complexes, FilterDesign, Floats, System
from dsp25.designs.frequencies import filter_rate, lowest_radians, radian_grid, wants_log_axis
from dsp25.render.drawing import BLUE, GREY, INK, RED, SKY, is_narrow, legend_above, plain_log_ticks
from dsp25.render.units import gain_db
from simulator.qformat import ROUNDING_POWER

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Gains = Complexes | Floats

_RESPONSE_RANGE_DB = 110
_PASSBAND_DEPTH_DB = 6
_PHASE_DEPTH_DB = 40  # further down, a measured phase is mostly noise
_MOST_STEMS = 100
_MEASURED = "measured"
_IDEAL: dict[str, Any] = {"color": SKY, "lw": 4, "alpha": 0.6, "label": "ideal"}
_LINE: dict[str, Any] = {"color": BLUE, "lw": 1}
_DOTS: dict[str, Any] = {"color": RED, "ls": "", "marker": "o", "ms": 3}


class Axis(NamedTuple):
    """A frequency axis, which is logarithmic unless it starts at 0."""

    lowest: float
    highest: float
    is_hertz: bool


class Responses(NamedTuple):
    """The design's response at some frequencies, and what is set beside it."""

    at: Floats
    ideal: Gains
    actual: Gains | None


class Curves(NamedTuple):
    """`lines` have the quantised response, and `dots` the measured one."""

    axis: Axis
    lines: Responses
    dots: Responses | None
    bands: Sequence[Band]

    def beside_ideal(self) -> list[tuple[Floats, Gains, Gains, str, dict[str, Any]]]:
        both = ((self.lines, "quantised", _LINE), (self.dots, _MEASURED, _DOTS))
        return [
            (shown.at, shown.ideal, shown.actual, label, style)
            for shown, label, style in both
            if shown and shown.actual is not None
        ]


def axis_for(design: FilterDesign | None, lowest: float, rate: float, is_hertz: bool) -> Axis:
    is_logarithmic = design and wants_log_axis(design) and lowest < rate / 20
    return Axis(lowest if is_logarithmic else 0, rate / 2, is_hertz)


def curves_of(
    design: FilterDesign, quantised: System | None, measured: tuple[Floats, Complexes] | None = None
) -> Curves:
    """`measured` has frequencies in radians, and the response at each."""
    radians, rate = radian_grid(design), filter_rate(design)
    to_hertz, ideal = rate / (2 * np.pi), design.system.response
    rounded = quantised.response(radians) if quantised else None
    return Curves(
        axis_for(design, lowest_radians(design) * to_hertz, rate, bool(design.fs)),
        Responses(radians * to_hertz, ideal(radians), rounded),
        Responses(measured[0] * to_hertz, ideal(measured[0]), measured[1]) if measured else None,
        design.specification,
    )


def response(curves: Curves, figure: Figure) -> None:
    figure.set_figheight(4.5)
    gain, change = figure.subplots(2, sharex=True, height_ratios=(3, 1.15))
    ideal = gain_db(curves.lines.ideal)
    top = ideal.max()
    gain.plot(curves.lines.at, ideal, **_IDEAL)
    for at, wanted, actual, label, style in curves.beside_ideal():
        gain.plot(at, gain_db(actual), label=label, **style)
        passes = gain_db(wanted) > top - _PASSBAND_DEPTH_DB
        change.plot(at, np.where(passes, gain_db(actual) - gain_db(wanted), np.nan), **style)
    depth = np.clip(top - np.percentile(ideal, 1) + 8, 12, _RESPONSE_RANGE_DB)
    gain.set_ylim(top - depth, top + 0.07 * depth)
    _shade_limits(gain, curves.bands)
    gain.set_ylabel("Gain (dB)")
    _finish(figure, change, "dB", curves.axis)


def phase(curves: Curves, delay: float, figure: Figure) -> None:
    """`delay`, in samples, is roughly the filter's. Without it a long filter would not unwrap."""
    figure.set_figheight(4.2)
    angle, change = figure.subplots(2, sharex=True, height_ratios=(3, 1.15))
    axis, (grid, ideal, _) = curves.axis, curves.lines
    top, slope = gain_db(ideal).max(), np.pi * delay * grid / axis.highest
    is_heard = gain_db(ideal) > top - _PHASE_DEPTH_DB
    turned = np.full(len(grid), np.nan)
    turned[is_heard] = np.unwrap(np.angle(ideal * np.exp(1j * slope))[is_heard]) - slope[is_heard]
    if not is_heard[0]:  # with no phase at 0 Hz to start from, count turns from the peak
        turned -= 2 * np.pi * np.round(turned[np.argmax(np.abs(ideal))] / (2 * np.pi))
    angle.plot(grid, np.degrees(turned), **_IDEAL)
    for at, wanted, actual, label, style in curves.beside_ideal():
        error = np.angle(actual * wanted.conj(), deg=True)
        error[gain_db(wanted) <= top - _PHASE_DEPTH_DB] = np.nan
        angle.plot(at, np.degrees(np.interp(at, grid, turned)) + error, label=label, **style)
        change.plot(
            at, np.where(gain_db(wanted) > top - _PASSBAND_DEPTH_DB, error, np.nan), **style
        )
    angle.set_ylabel("Phase (degrees)")
    _finish(figure, change, "°", axis)


def _finish(figure: Figure, change: Axes, unit: str, axis: Axis) -> None:
    reach = max(*np.abs(change.get_ylim()), 0.002)
    change.set(ylim=(-reach, reach), ylabel=f"Pass-band\nerror ({unit})")
    _frequency_axis(figure, change, axis)
    legend_above(figure)


def impulse(exact: Floats, measured: Floats, figure: Figure) -> None:
    figure.set_figheight(4.0)
    axes, change = figure.subplots(2, sharex=True, height_ratios=(3, 1.15))
    at = np.arange(len(exact))
    if len(exact) <= _MOST_STEMS:
        axes.vlines(at, 0, exact, color=SKY, lw=1.5)
        axes.plot(at, exact, "o", color=SKY, ms=4 if is_narrow(figure) else 7, label="ideal")
        style = _DOTS | {"ms": 2 if is_narrow(figure) else 3}
    else:
        axes.plot(at, exact, **_IDEAL)
        style = _LINE | {"color": RED}
    axes.plot(at, measured, label=_MEASURED, **style)
    change.plot(at, measured - exact, **style)
    axes.set_ylabel("Output for an input of 1")
    change.set(xlabel="Output sample", ylabel="Error")
    change.locator_params(axis="x", integer=True)
    change.margins(x=0.02)
    legend_above(figure)


def _shade_limits(axes: Axes, bands: Sequence[Band]) -> None:
    """Mark each limit with a strip on its forbidden side."""
    bottom, top = axes.get_ylim()
    strip = 0.05 * (top - bottom)
    label: str | None = "past the specification"
    for band in bands:
        for limit, side in ((band.min_db, -strip), (band.max_db, strip)):
            if limit is not None and bottom < limit < top:
                edges = [max(band.low_hz, 1e-9), band.high_hz]
                axes.fill_between(edges, limit, limit + side, color="#f7dfa8", lw=0, label=label)
                label = None


def _frequency_axis(figure: Figure, axes: Axes, axis: Axis) -> None:
    axes.set_xlabel(f"Frequency ({'Hz' if axis.is_hertz else 'fraction of the input rate'})")
    axes.set_xlim(axis.lowest, axis.highest)
    if axis.lowest:
        plain_log_ticks(axes, is_sparse=is_narrow(figure))


def error_spectrum(axis: Axis, at: Floats, densities: Sequence[Floats], figure: Figure) -> None:
    """The densities are of the exact output, the error, and perhaps the predicted noise."""
    axes = figure.add_subplot()
    levels = [10 * np.log10(np.maximum(density, 1e-30)) for density in densities]
    labels = ("float64 output", "error", "predicted rounding")
    for level, label, colour in zip(levels, labels, (BLUE, RED, INK), strict=False):
        axes.plot(at, level, color=colour, lw=1, label=label)
    floor = 10 * math.log10(ROUNDING_POWER)
    top = max(floor + 20, *(level.max() for level in levels[:2]))
    axes.axhline(floor, color=GREY, ls="--", lw=1, label="one 16-bit rounding")
    axes.set(ylim=(floor - 25, top + 6), ylabel="Level (dBFS)")
    _frequency_axis(figure, axes, axis)
    legend_above(figure)
