"""FIR filters of other shapes: many bands, sampled gains, differentiators, Hilbert and more."""

from itertools import pairwise

import numpy as np
from scipy import signal

from codegen.designs import Floats
from dsp25.designs.methods import Designed, equiripple, exchange, fir
from dsp25.designs.notices import named
from dsp25.designs.systems import from_ba
from dsp25.designs.table import Table


def design_moving_average(table: Table) -> Designed:
    taps = fir.read_length(table)
    return Designed(from_ba(np.full(taps, 1 / taps)))


def design_multiband(table: Table) -> Designed:
    """With a gain for each edge, the gain slopes in a straight line across each band."""
    default = "window" if "window" in table else "equiripple"
    methods = ("equiripple", "least-squares", "window")
    method = table.choice("method", methods, default, fir.METHOD_ALIASES)
    edges = table.hertz("edges", None, ends=True)
    apart = edges if method != "window" else sorted(set(edges))  # its bands may touch
    widths = np.diff(edges)[::2]
    if len(edges) % 2 or len(set(apart)) < len(apart) or len(edges) > 128 or not widths.all():
        raise table.wrong("edges", "a low and a high edge for each band, up to 64, all different")
    count, rate = len(edges) // 2, table.rate
    gains = table.numbers("gains")
    if len(gains) not in (count, len(edges)):
        raise table.wrong("gains", f"{count} numbers, one for each band; or one for each edge")
    at_edges = np.repeat(gains, len(edges) // len(gains))
    reaches_top = edges[-1] == rate / 2 or method == "window"
    odd_only = method == "least-squares" or (reaches_top and gains[-1] != 0)
    length = fir.read_length(table, method, odd_only=odd_only)
    if method == "window":
        return Designed(from_ba(_windowed(table, _ideal_bands(length, edges, at_edges, rate))))
    weights = fir.read_weights(table, count)
    if method == "least-squares":
        taps = signal.firls(length, edges, at_edges, weight=weights, fs=rate)
    elif len(gains) == count:
        density = table.whole("grid_density", equiripple.GRID_DENSITY, least=4, most=1024)
        taps = equiripple.equiripple(length, edges, gains, weights, rate, density=density)
    else:
        taps = exchange.minimax(
            length,
            edges,
            lambda hertz: np.interp(hertz, edges, at_edges),
            lambda hertz: np.interp(hertz, edges, np.repeat(weights, 2)),
            rate,
        )
    equiripple.warn_of_transition_peak(taps, edges, rate, table.notices)
    return Designed(from_ba(taps))


def _ideal_bands(length: int, edges: list[float], gains: Floats, rate: float) -> Floats:
    """The inverse transform of the bands, each with its edges' gains held to the gap's middle."""
    gaps = [(x + y) / 2 for x, y in zip(edges[1::2], edges[2::2], strict=False)]
    bounds = [0.0, *gaps, rate / 2]
    n, ideal = _from_centre(length), np.zeros(length)
    for band, (start, end) in enumerate(pairwise(bounds)):
        own = slice(2 * band, 2 * band + 2)
        points = np.array([start, *edges[own], end]) / rate
        lines = zip(pairwise(points), pairwise(np.repeat(gains[own], 2)), strict=True)
        for (low, high), (first, last) in lines:
            ideal += 2 * (last * high * np.sinc(2 * high * n) - first * low * np.sinc(2 * low * n))
            slope = np.sinc((high + low) * n) * np.sinc((high - low) * n)
            ideal -= (last - first) * (high + low) * slope
    return ideal


def design_hold_equaliser(table: Table) -> Designed:
    """Undoes the droop, sin(x)/x, of a converter that holds each sample until the next."""
    rate = table.known_rate or 1.0
    top = table.hertz("passband")[0] if "passband" in table else 0.4 * rate
    edges = [0.0, top]
    if "stopband" in table:
        edges += [table.hertz("stopband")[0], rate / 2]
        if edges[2] <= top:
            raise table.wrong("stopband", "above 'passband'")
    weights = fir.read_weights(table, len(edges) // 2)
    taps = exchange.minimax(
        fir.read_length(table, "equiripple"),
        edges,
        lambda hertz: (hertz <= top) / np.sinc(hertz / rate),
        lambda hertz: np.where(hertz <= top, weights[0], weights[-1]) * np.sinc(hertz / rate),
        rate,
    )
    hertz = np.linspace(0, top, 1024)
    held = np.abs(from_ba(taps).response(2 * np.pi * hertz / rate)) * np.sinc(hertz / rate)
    table.notices.notes.append(
        f"up to {top / rate:.3g} of the sample rate, the hold alone droops by "
        f"{-20 * np.log10(np.sinc(top / rate)):.2f} dB; with this filter it is flat within "
        f"{np.abs(20 * np.log10(held)).max():.2g} dB."
    )
    return Designed(from_ba(taps))


def design_sampled(table: Table) -> Designed:
    """Gains at k * fs / taps, met exactly; or at any frequencies, joined by straight lines."""
    gains = table.numbers("gains")
    if "frequencies" not in table:
        length = fir.read_length(table) if "taps" in table or "order" in table else None
        length = length or 2 * len(gains) - 1
        if len(gains) > (length + 1) // 2:
            raise table.wrong("gains", f"at most {(length + 1) // 2} numbers for {length} taps")
        return Designed(from_ba(fir.from_frequency_samples(np.array(gains), length)))
    hertz = table.hertz("frequencies", len(gains), ends=True)
    if hertz[0] != 0 or hertz[-1] != table.rate / 2:
        raise table.wrong("frequencies", f"a list from 0 to {table.rate / 2:g} Hz")
    length = fir.read_length(table, odd_only=gains[-1] != 0)
    window = fir.read_window(table, "hamming")
    return Designed(from_ba(signal.firwin2(length, hertz, gains, window=window, fs=table.rate)))


def design_differentiator(table: Table) -> Designed:
    """The gain is j times the frequency in radians per sample: the output is change per sample."""
    method, length = _method_and_length(table)
    if method == "window":
        n = _from_centre(length)
        with np.errstate(invalid="ignore", divide="ignore"):
            ideal = np.where(n == 0, 0, (np.cos(np.pi * n) - np.sinc(n)) / n)
        return Designed(from_ba(_windowed(table, ideal)))
    rate = table.known_rate or 1.0
    top = table.hertz("passband", ends=True)[0] if "passband" in table else 0.4 * rate
    if length % 2 and top == rate / 2:
        raise table.wrong("passband", "below half the sample rate for an odd number of taps")
    edges, gains = [0.0, top], [2 * np.pi]
    if "stopband" in table:
        edges, gains = [*edges, table.hertz("stopband")[0], rate / 2], [*gains, 0]
        if edges[2] <= top:
            raise table.wrong("stopband", f"above {named('passband')}")
    taps = equiripple.equiripple(
        length, edges, gains, [1] * len(gains), rate, kind="differentiator"
    )
    return Designed(from_ba(_with_quadrature_sign(taps, top / 2 / rate, +1)))


def design_hilbert(table: Table) -> Designed:
    """The gain is -j: a cosine becomes a sine, delayed by half the filter's length."""
    method, length = _method_and_length(table)
    if method == "window":
        n = _from_centre(length)
        ideal = np.where(n % 2 == 0, 0, np.pi * n / 2 * np.sinc(n / 2) ** 2)
        return Designed(from_ba(_windowed(table, ideal)))
    rate = table.known_rate or 1.0
    band = table.hertz("passband", 2) if "passband" in table else [0.05 * rate, 0.45 * rate]
    taps = equiripple.equiripple(length, band, [1], [1], rate, kind="hilbert")
    equiripple.warn_of_transition_peak(taps, band, rate, table.notices)
    return Designed(from_ba(_with_quadrature_sign(taps, sum(band) / 2 / rate, -1)))


def _method_and_length(table: Table) -> tuple[str, int]:
    default = "equiripple" if "passband" in table else "window"
    method = table.choice("method", ("window", "equiripple"), default, fir.METHOD_ALIASES)
    return method, fir.read_length(table, method)


def _from_centre(length: int) -> Floats:
    return np.arange(length, dtype=np.float64) - (length - 1) / 2


def _windowed(table: Table, ideal: Floats) -> Floats:
    window = signal.get_window(fir.read_window(table, "hamming"), len(ideal), fftbins=False)
    return np.asarray(ideal * window)


def _with_quadrature_sign(taps: Floats, cycles: float, sign: int) -> Floats:
    """Tools disagree on the sign of antisymmetric taps; make the gain at `cycles` `sign` * j."""
    quadrature = -taps @ np.sin(2 * np.pi * cycles * _from_centre(len(taps)))
    return taps if quadrature * sign > 0 else -taps
