"""FIR filters of other shapes: many bands, sampled gains, differentiators, Hilbert, averages."""

import numpy as np
from scipy import signal

from codegen.designs import Floats
from dsp25.designs.methods import Designed, equiripple, fir
from dsp25.designs.notices import named
from dsp25.designs.systems import from_ba
from dsp25.designs.table import Table


def design_moving_average(table: Table) -> Designed:
    taps = fir.read_length(table)
    return Designed(from_ba(np.full(taps, 1 / taps)))


def design_multiband(table: Table) -> Designed:
    method = table.choice(
        "method", ("equiripple", "least-squares"), "equiripple", {"remez": "equiripple"}
    )
    edges = table.hertz("edges", None, ends=True)
    if len(edges) % 2 or len(set(edges)) < len(edges) or len(edges) > 128:
        raise table.wrong("edges", "a low and a high edge for each band, up to 64, all different")
    count = len(edges) // 2
    gains = table.numbers("gains")
    if len(gains) != count and (len(gains) != len(edges) or method == "equiripple"):
        raise table.wrong("gains", f"{count} numbers, one for each band")
    odd_only = method == "least-squares" or (edges[-1] == table.rate / 2 and gains[-1] != 0)
    length = fir.read_length(table, method, odd_only=odd_only)
    weights = fir.read_weights(table, count)
    if method == "equiripple":
        density = table.whole("grid_density", equiripple.GRID_DENSITY, least=4, most=1024)
        taps = equiripple.equiripple(length, edges, gains, weights, table.rate, density=density)
    else:
        desired = np.repeat(gains, len(edges) // len(gains))
        taps = signal.firls(length, edges, desired, weight=weights, fs=table.rate)
    equiripple.warn_of_transition_peak(taps, edges, table.rate, table.notices)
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
    method = table.choice("method", ("window", "equiripple"), default, {"remez": "equiripple"})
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
