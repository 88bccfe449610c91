"""The plots. Each takes arrays and, last, the figure, so a `partial` of one is a `Drawing`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codegen.designs import Complexes, Floats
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
    is_narrow,
    legend_above,
    plain_log_ticks,
)
from dsp25.render.units import gain_db
from simulator.qformat import FULL_SCALE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIGNAL_POINTS = 2000


def poles_and_zeros(
    ideal: tuple[Complexes, Complexes], quantised: tuple[Complexes, Complexes], figure: Figure
) -> None:
    """Each argument is (poles, zeros). The second panel enlarges the pole that matters most."""
    has_poles = len(quantised[0]) > 0 and len(ideal[0]) > 0
    shape = (1 + has_poles, 1) if is_narrow(figure) else (1, 1 + has_poles)
    figure.set_figheight(4.2 if shape[0] == 1 else 7.2)
    panels = [figure.add_subplot(*shape, 1 + n) for n in range(1 + has_poles)]
    for axes in panels:
        _draw_roots(axes, ideal, quantised)
    reach = np.clip(1.1 * np.abs(np.concatenate(ideal + quantised)).max(initial=0), 1.15, 2.5)
    panels[0].set(xlim=(-reach, reach), ylim=(-reach, reach))
    legend_above(figure)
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
    legend_above(figure)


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
    axes.set_xlim(0, (1.3 if is_narrow(figure) else 1.12) * max(powers) or 1)
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.locator_params(axis="x", nbins=3 if is_narrow(figure) else 8)
    axes.set_xlabel("Noise power (one rounding is 1)")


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
    axes.set(xlim=(left, right), xlabel="Level (dB from its full scale)")
    legend_above(figure)


def cycle_profile(parts: Sequence[tuple[str, float]], figure: Figure) -> None:
    axes = bar_axes(figure, [name for name, _ in parts])
    cycles = [count for _, count in parts]
    labels = [f"{count:,.4g} ({100 * count / sum(cycles):.0f}%)" for count in cycles]
    axes.bar_label(axes.barh(range(len(parts)), cycles, 0.7, color=BLUE), labels, padding=4)
    axes.set(
        xlim=(0, (1.6 if is_narrow(figure) else 1.18) * max(cycles)),
        xlabel="Cycles for one input sample",
    )


def budget(costs: Sequence[tuple[str, float]], available: float | None, figure: Figure) -> None:
    axes = bar_axes(figure, [name for name, _ in costs])
    cycles = [count for _, count in costs]
    colours = [RED if count > (available or math.inf) else BLUE for count in cycles]
    axes.barh(range(len(costs)), cycles, 0.7, color=colours)
    axes.set_xlabel("Cycles for one input sample")
    if available:
        axes.axvline(available, color=INK, ls="--", label="the time between samples")
        legend_above(figure)


def signal(words: NDArray[np.int16], figure: Figure) -> None:
    """A long signal is drawn as the band between its lowest and highest values."""
    figure.set_figheight(2.6)
    axes, values = figure.add_subplot(), np.asarray(words) / FULL_SCALE
    if len(values) <= _SIGNAL_POINTS:
        axes.plot(values, color=BLUE, lw=1, marker="o" if len(values) <= 64 else "", ms=3)
    else:
        starts = np.linspace(0, len(values), _SIGNAL_POINTS // 2, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        axes.fill_between(starts, low, high, color=BLUE, lw=0.6)
    axes.set(xlabel="Word written to port 1", ylabel="Fraction of full scale")
    axes.margins(x=0.01)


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
    legend_above(figure)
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
