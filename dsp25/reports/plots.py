"""The plots. Each function returns a drawing, and no work is done until that is rendered."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from codegen.designs import Complexes, FilterDesign, Floats, System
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
    Drawing,
    bar_axes,
    legend_above,
    plain_log_ticks,
)
from dsp25.reports.coefficients import filter_rate, gain_db, radian_grid
from dsp25.reports.probing import MeasuredResponse, lowest_radians, wants_log_axis
from dsp25.signals import Words
from simulator.qformat import FULL_SCALE, ROUNDING_POWER

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RESPONSE_RANGE_DB = 110
_PASSBAND_DEPTH_DB = 6


def response(
    design: FilterDesign, quantised: System | None, measured: MeasuredResponse | None
) -> Drawing:
    def draw(figure: Figure) -> None:
        figure.set_figheight(4.5)
        gain, change = figure.subplots(2, sharex=True, height_ratios=(3, 1.15))
        radians, to_hertz = radian_grid(design), filter_rate(design) / (2 * np.pi)
        ideal = gain_db(design.system.response(radians))
        passes = ideal > ideal.max() - _PASSBAND_DEPTH_DB
        gain.plot(radians * to_hertz, ideal, color=SKY, lw=4, alpha=0.6, label="ideal")
        if quantised:
            rounded = gain_db(quantised.response(radians))
            gain.plot(radians * to_hertz, rounded, color=BLUE, lw=1, label="quantised")
            change.plot(radians * to_hertz, np.where(passes, rounded - ideal, np.nan), color=BLUE)
        if measured:
            at, heard = measured.radians * to_hertz, gain_db(measured.response)
            wanted = gain_db(design.system.response(measured.radians))
            near = wanted > ideal.max() - _PASSBAND_DEPTH_DB
            gain.plot(at, heard, "o", color=RED, ms=3, label="measured on the simulator")
            change.plot(at[near], (heard - wanted)[near], "o", color=RED, ms=3)
        top = ideal.max()
        depth = np.clip(top - np.percentile(ideal, 1) + 8, 12, _RESPONSE_RANGE_DB)
        gain.set_ylim(top - depth, top + 0.07 * depth)
        _shade_limits(gain, design)
        gain.set_ylabel("Gain (dB)")
        change.set_ylabel("Pass-band\nerror (dB)")
        reach = max(*np.abs(change.get_ylim()), 0.002)
        change.set_ylim(-reach, reach)
        _frequency_axis(change, design, filter_rate(design), lowest_radians(design) * to_hertz)
        legend_above(gain)

    return draw


def _shade_limits(axes: Axes, design: FilterDesign) -> None:
    """Mark each limit with a strip on its forbidden side."""
    bottom, top = axes.get_ylim()
    strip = 0.05 * (top - bottom)
    label: str | None = "past the specification"
    for band in design.specification:
        for limit, side in ((band.min_db, -strip), (band.max_db, strip)):
            if limit is not None and bottom < limit < top:
                edges = [max(band.low_hz, 1e-9), band.high_hz]
                axes.fill_between(edges, limit, limit + side, color="#f7dfa8", lw=0, label=label)
                label = None


def _frequency_axis(axes: Axes, design: FilterDesign | None, rate: float, lowest: float) -> None:
    known = rate != 1 if design is None else bool(design.fs)
    axes.set_xlabel("Frequency (Hz)" if known else "Frequency (fraction of the input rate)")
    if design and wants_log_axis(design) and lowest < rate / 20:
        axes.set_xlim(lowest, rate / 2)
        plain_log_ticks(axes)
    else:
        axes.set_xlim(0, rate / 2)


def poles_and_zeros(
    ideal: tuple[Complexes, Complexes], quantised: tuple[Complexes, Complexes]
) -> Drawing:
    """Each argument is (poles, zeros). The second panel enlarges the pole that matters most."""

    def draw(figure: Figure) -> None:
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

    return draw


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


def error_spectrum(
    output: Words,
    reference: Floats,
    design: FilterDesign | None,
    rate: float,
    predicted: Callable[[Floats], Floats] | None,
) -> Drawing:
    """`rate` is the output's. A white signal reads its whole power at every frequency."""

    def draw(figure: Figure) -> None:
        from scipy.signal import welch

        axes = figure.add_subplot()
        logarithmic = design is not None and wants_log_axis(design)
        length = min(len(output), max(64, min(8192 if logarithmic else 512, len(output) // 4)))
        curves = (
            (reference, "float64 output", BLUE),
            (output / FULL_SCALE - reference, "error", RED),
        )
        floor = 10 * math.log10(ROUNDING_POWER)
        top = floor + 20
        for signal, label, colour in curves:
            at, density = welch(signal, 1, "blackmanharris", length, detrend=False)
            density[1 : (length + 1) // 2] /= 2
            if logarithmic:
                at, density = _pooled(at), _pooled(density)
            level = 10 * np.log10(np.maximum(density, 1e-30))
            top = max(top, level.max())
            axes.plot(at * rate, level, color=colour, lw=1, label=label)
        if predicted:
            level = 10 * np.log10(np.maximum(predicted(2 * np.pi * at), 1e-30))
            axes.plot(at * rate, level, color=INK, lw=1.2, label="predicted rounding noise")
        axes.axhline(floor, color=GREY, ls="--", lw=1, label="one 16-bit rounding")
        axes.set(ylim=(floor - 25, top + 6), ylabel="Level (dBFS)")
        _frequency_axis(axes, design, rate, rate / length)
        legend_above(axes)

    return draw


def _pooled(values: Floats) -> Floats:
    """Means over groups of equal width on a logarithmic axis, where bins would crowd."""
    edges = np.unique(np.geomspace(1, len(values), 400).astype(int))
    return np.asarray(np.add.reduceat(values, edges[:-1]) / np.diff(edges))


def transform_spectrum(x: Floats, x_label: str, curves: Sequence[Floats]) -> Drawing:
    """The curves are the reference, the measured output and the error, in decibels."""

    def draw(figure: Figure) -> None:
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

    return draw


def noise_by_source(
    sources: Sequence[tuple[str, float]], total: float, measured: float | None
) -> Drawing:
    """Powers are in units of one rounding."""

    def draw(figure: Figure) -> None:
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

    return draw


def headroom(names: Sequence[str], bounds: Floats, peaks: Floats) -> Drawing:
    def draw(figure: Figure) -> None:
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

    return draw


def cycle_profile(parts: Sequence[tuple[str, float]]) -> Drawing:
    def draw(figure: Figure) -> None:
        axes = bar_axes(figure, [name for name, _ in parts])
        cycles = [count for _, count in parts]
        labels = [f"{count:,.4g} ({100 * count / sum(cycles):.0f}%)" for count in cycles]
        axes.bar_label(axes.barh(range(len(parts)), cycles, 0.7, color=BLUE), labels, padding=4)
        axes.set(xlim=(0, 1.18 * max(cycles)), xlabel="Cycles for one input sample")

    return draw


class Point(NamedTuple):
    cycles: float
    snr_db: float
    name: str
    group: str
    best: bool


def trade_offs(points: Sequence[Point], limit_db: float) -> Drawing:
    def draw(figure: Figure) -> None:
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
        styles = itertools.cycle(
            zip((BLUE, ORANGE, GREEN, PURPLE, GREY, SKY), "osD^vP", strict=True)
        )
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
        distinct = {
            (point.cycles, round(point.snr_db, 1), point.name): point for point in shown[::-1]
        }
        _name_points(figure, axes, sorted(distinct.values(), key=lambda point: not point.best))

    return draw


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
