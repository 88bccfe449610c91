"""The plots. Each takes arrays and, last, the figure, so a `partial` of one is a `Drawing`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from codegen.designs import Band, Complexes, Floats
from dsp25.render.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    bar_axes,
    legend_above,
    plain_log_ticks,
)
from dsp25.render.units import gain_db
from simulator.qformat import ROUNDING_POWER

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RESPONSE_RANGE_DB = 110
_PASSBAND_DEPTH_DB = 6
_MEASURED = "measured on the simulator"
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
    ideal: Complexes
    actual: Complexes | None


def response(
    axis: Axis, lines: Responses, dots: Responses | None, bands: Sequence[Band], figure: Figure
) -> None:
    figure.set_figheight(4.5)
    gain, change = figure.subplots(2, sharex=True, height_ratios=(3, 1.15))
    ideal = gain_db(lines.ideal)
    top = ideal.max()
    gain.plot(lines.at, ideal, color=SKY, lw=4, alpha=0.6, label="ideal")
    for shown, label, style in ((lines, "quantised", _LINE), (dots, _MEASURED, _DOTS)):
        if shown and shown.actual is not None:
            wanted, actual = gain_db(shown.ideal), gain_db(shown.actual)
            gain.plot(shown.at, actual, label=label, **style)
            passes = wanted > top - _PASSBAND_DEPTH_DB
            change.plot(shown.at, np.where(passes, actual - wanted, np.nan), **style)
    depth = np.clip(top - np.percentile(ideal, 1) + 8, 12, _RESPONSE_RANGE_DB)
    gain.set_ylim(top - depth, top + 0.07 * depth)
    _shade_limits(gain, bands)
    gain.set_ylabel("Gain (dB)")
    change.set_ylabel("Pass-band\nerror (dB)")
    reach = max(*np.abs(change.get_ylim()), 0.002)
    change.set_ylim(-reach, reach)
    _frequency_axis(change, axis)
    legend_above(gain)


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


def _frequency_axis(axes: Axes, axis: Axis) -> None:
    axes.set_xlabel(f"Frequency ({'Hz' if axis.is_hertz else 'fraction of the input rate'})")
    axes.set_xlim(axis.lowest, axis.highest)
    if axis.lowest:
        plain_log_ticks(axes)


def poles_and_zeros(
    ideal: tuple[Complexes, Complexes], quantised: tuple[Complexes, Complexes], figure: Figure
) -> None:
    """Each argument is (poles, zeros). The second panel enlarges the pole that matters most."""
    figure.set_figheight(4.2)
    has_poles = len(quantised[0]) > 0 and len(ideal[0]) > 0
    panels = [figure.add_subplot(1, 1 + has_poles, 1 + n) for n in range(1 + has_poles)]
    for axes in panels:
        _draw_roots(axes, ideal, quantised)
    reach = np.clip(1.1 * np.abs(np.concatenate(ideal + quantised)).max(initial=0), 1.15, 2.5)
    panels[0].set(xlim=(-reach, reach), ylim=(-reach, reach))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4)
    if has_poles:
        _enlarge_outermost(panels[1], ideal[0], quantised[0])


def _draw_roots(
    axes: Axes, ideal: tuple[Complexes, Complexes], quantised: tuple[Complexes, Complexes]
) -> None:
    from matplotlib.patches import Circle

    axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    scale = 0.6 if len(ideal[1]) > 80 else 1
    for roots, name, colour, size, width in (
        (ideal, "ideal", SKY, 10, 3),
        (quantised, "quantised", INK, 6, 1),
    ):
        for points, marker, kind in zip(roots, "xo", ("poles", "zeros"), strict=True):
            if len(points):
                style: dict[str, Any] = {
                    "color": colour,
                    "ms": size * scale,
                    "mew": width * scale,
                    "mfc": "none",
                }
                axes.plot(points.real, points.imag, marker, label=f"{name} {kind}", **style)
    axes.set(aspect="equal", xlabel="Real", ylabel="Imaginary")
    axes.locator_params(nbins=5)


def _enlarge_outermost(axes: Axes, ideal: Complexes, quantised: Complexes) -> None:
    pole = ideal[np.argmax(np.abs(ideal) + 1e-12 * ideal.imag)]
    reach = 1.6 * max(abs(1 - abs(pole)), np.abs(quantised - pole).min(), 1e-7)
    axes.set_xlim(pole.real - reach, pole.real + reach)
    axes.set_ylim(pole.imag - reach, pole.imag + reach)
    axes.locator_params(nbins=4)
    axes.set_title("The pole nearest the unit circle", fontsize="medium")


def error_spectrum(axis: Axis, at: Floats, densities: Sequence[Floats], figure: Figure) -> None:
    """The densities are of the exact output, the error, and perhaps the predicted noise."""
    axes = figure.add_subplot()
    levels = [10 * np.log10(np.maximum(density, 1e-30)) for density in densities]
    labels = ("float64 output", "error", "predicted rounding noise")
    for level, label, colour in zip(levels, labels, (BLUE, RED, INK), strict=False):
        axes.plot(at, level, color=colour, lw=1, label=label)
    floor = 10 * math.log10(ROUNDING_POWER)
    top = max(floor + 20, *(level.max() for level in levels[:2]))
    axes.axhline(floor, color=GREY, ls="--", lw=1, label="one 16-bit rounding")
    axes.set(ylim=(floor - 25, top + 6), ylabel="Level (dBFS)")
    _frequency_axis(axes, axis)
    legend_above(axes)


def transform_spectrum(x: Floats, x_label: str, curves: Sequence[Floats], figure: Figure) -> None:
    """The curves are the reference, the measured output and the error, in decibels."""
    axes = figure.add_subplot()
    marker = "o" if len(x) <= 32 else ""
    for level, label, colour, width in zip(
        curves, ("NumPy", "measured", "error"), (SKY, BLUE, RED), (4, 1, 1), strict=True
    ):
        shown = np.maximum(level, -130)
        axes.plot(x, shown, marker=marker, ms=4, color=colour, lw=width, label=label)
    axes.set(xlabel=x_label, ylabel="Mean power (dBFS)")
    axes.margins(x=0.01)
    legend_above(axes)


def noise_by_source(
    sources: Sequence[tuple[str, float]], total: float, measured: float | None, figure: Figure
) -> None:
    """Powers are in units of one rounding."""
    bars = [*sources, ("predicted total", total)]
    if measured is not None:
        bars.append(("measured", measured))
    axes = bar_axes(figure, [name for name, _ in bars])
    powers = [power for _, power in bars]
    drawn = axes.barh(range(len(bars)), powers, 0.7, color=[*[SKY] * len(sources), BLUE, RED])
    axes.bar_label(
        drawn,
        [f"{power:,.0f}" if power >= 100 else f"{power:.3g}" for power in powers],
        padding=4,
    )
    axes.set_xlim(0, 1.12 * max(powers) or 1)
    axes.set_xlabel("Noise power at the output (one 16-bit rounding is 1)")


def headroom(names: Sequence[str], bounds: Floats, peaks: Floats, figure: Figure) -> None:
    axes = bar_axes(figure, names)
    rows, bound_db, peak_db = range(len(names)), gain_db(bounds), gain_db(peaks)
    shown = np.concatenate([bound_db, peak_db])
    left = max(6 * math.floor(shown[shown > -200].min(initial=0) / 6) - 6, -96)
    right = max(shown.max(), 0) + 3
    for level, height, colour, label in (
        (bound_db, 0.72, PALE, "worst-case bound"),
        (peak_db, 0.4, [RED if peak > 1 else GREEN for peak in peaks], None),
    ):
        width = np.maximum(level - left, 0)
        axes.barh(rows, width, height, left, color=colour, label=label, ec=GREY, lw=0.4)
    axes.barh(0, 0, color=GREEN, label="measured peak")
    axes.axvline(0, color=RED, lw=1.2, label="full scale")
    axes.set(xlim=(left, right), xlabel="Level (dB from the node's full scale)")
    legend_above(axes)


def cycle_profile(parts: Sequence[tuple[str, float]], figure: Figure) -> None:
    axes = bar_axes(figure, [name for name, _ in parts])
    cycles = [count for _, count in parts]
    labels = [f"{count:,.4g} ({100 * count / sum(cycles):.0f}%)" for count in cycles]
    axes.bar_label(axes.barh(range(len(parts)), cycles, 0.7, color=BLUE), labels, padding=4)
    axes.set(xlim=(0, 1.18 * max(cycles)), xlabel="Cycles for one input sample")


class Point(NamedTuple):
    cycles: float
    snr_db: float
    name: str
    group: str
    best: bool


def trade_offs(points: Sequence[Point], limit_db: float, figure: Figure) -> None:
    figure.set_figheight(5.2)
    axes = figure.add_subplot()
    finite = [db for db in (limit_db, *(point.snr_db for point in points)) if math.isfinite(db)]
    top = max(finite, default=0.0)
    span = max(top - min(finite, default=0.0), 3)
    shown = [
        point._replace(snr_db=min(point.snr_db, top + 0.05 * span))
        for point in points
        if point.snr_db > -math.inf
    ]
    styles = itertools.cycle(zip((BLUE, ORANGE, GREEN, PURPLE, GREY, SKY), "osD^vP", strict=True))
    for group in dict.fromkeys(sorted(point.group for point in shown)):
        colour, marker = next(styles)
        x, y = zip(*(point[:2] for point in shown if point.group == group), strict=True)
        axes.plot(x, y, marker, color=colour, ms=6, label=group)
    if best := [point[:2] for point in shown if point.best]:
        style: dict[str, Any] = {
            "ms": 12,
            "mfc": "none",
            "lw": 1,
            "drawstyle": "steps-post",
            "zorder": 1.9,
        }
        axes.plot(*zip(*best, strict=True), "o-", color=RED, label="best trade-offs", **style)
    if math.isfinite(limit_db):
        axes.axhline(limit_db, color=INK, ls="--", lw=0.8, label="16-bit limit", zorder=1.8)
    cycles = [point.cycles for point in points]
    axes.set(xlabel="Cycles per sample", ylabel="Measured SNR (dB)")
    axes.set(xlim=(0.85 * min(cycles), 1.2 * max(cycles)))
    axes.set(ylim=(top - 1.1 * span, top + 0.14 * span))
    if max(cycles) > 3 * min(cycles):
        plain_log_ticks(axes)
    figure.legend(loc="outside upper center", ncols=6, columnspacing=1, handletextpad=0.3)
    distinct = {(point.cycles, round(point.snr_db, 1), point.name): point for point in shown[::-1]}
    _name_points(figure, axes, sorted(distinct.values(), key=lambda point: not point.best))


def _name_points(figure: Figure, axes: Axes, points: Sequence[Point]) -> None:
    """Put each name where it covers no other name and no point, or leave it out."""
    from matplotlib.transforms import Bbox

    figure.draw_without_rendering()
    centres = [axes.transData.transform(point[:2]) for point in points]
    taken = [Bbox([centre - 3, centre + 3]) for centre in centres]
    for point in points:
        for x, y in ((0, 8), (0, -7), (8, 0), (-8, 0)):
            label = axes.annotate(
                point.name,
                point[:2],
                (x, y),
                textcoords="offset points",
                ha={0: "center", 8: "left", -8: "right"}[x],
                va={0: "center", 8: "bottom", -7: "top"}[y],
                fontsize=8,
                fontweight="bold" if point.best else "normal",
                in_layout=False,
            )
            box = label.get_window_extent().padded(1.5)
            if not box.count_overlaps(taken) and axes.bbox.containsx(box.x0):
                taken.append(box)
                break
            label.remove()
