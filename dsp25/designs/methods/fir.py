"""Low-pass, high-pass, band-pass and band-stop FIR filters with linear phase."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import signal

from codegen.designs import Band, Floats, Rational
from dsp25.designs.bands import TOLERANCE_DB, excess_db, meets, shifted
from dsp25.designs.methods import Designed, equiripple
from dsp25.designs.methods.selective import Selective, deviation, ripple_of
from dsp25.designs.notices import named
from dsp25.designs.systems import MOST_COEFFICIENTS, from_ba
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import Dsp25Error

METHODS = ("window", "kaiser", "equiripple", "least-squares", "frequency-sampling")
METHOD_ALIASES = {
    "remez": "equiripple",
    "parksmcclellan": "equiripple",
    "firls": "least-squares",
    "firwin": "window",
}
MOST_OPTIMISED_TAPS = 4096

_WINDOWS = {
    "rectangular": "boxcar",
    "bartlett": "bartlett",
    "triangular": "triang",
    "hann": "hann",
    "hamming": "hamming",
    "blackman": "blackman",
    "blackman-harris": "blackmanharris",
    "nuttall": "nuttall",
    "flat-top": "flattop",
    "kaiser": "kaiser",
}
_WINDOW_ALIASES = {"hanning": "hann", "boxcar": "rectangular", "none": "rectangular"}
# Where books and tools mean different things by a name.
_WINDOW_CONVENTIONS = {
    "bartlett": "the bartlett window is the triangle whose end points are zero; "
    '"triangular" has none that are.',
    "triangular": "the triangular window has no zero end points, as in SciPy and MATLAB. Many "
    'books mean the one that has: that is "bartlett".',
    "hann": "the hann window has end points of zero, unlike MATLAB's hanning().",
}
_LONGEST_SEARCH = {"equiripple": 2048, "least-squares": 1024}
_LONGEST_WINDOW_SEARCH = 8192
_MOST_SCANNED = 1500  # lengths
_MOST_REFUSALS = 8  # a longer filter has a finer grid, so one refusal is not final

_Designer = Callable[[int], Floats]


def limits_of(wanted: Selective) -> tuple[Band, ...]:
    """An FIR filter's passband ripples about a gain of 1."""
    if not wanted.ripple_db:
        return wanted.bands(None)
    error = deviation(wanted.ripple_db)
    return wanted.bands((20 * math.log10(1 - error), 20 * math.log10(1 + error)))


def design_fir(table: Table, wanted: Selective, method: str) -> Designed:
    for key, edges in (("ripple_db", "passband"), ("attenuation_db", "stopband")):
        if key in table and edges not in table and (key, method) != ("attenuation_db", "kaiser"):
            raise BadKeyError(
                f"{named(key)} needs {named(edges)}, the edge that it holds up to.", key
            )
    odd_only = wanted.passes_nyquist or method == "least-squares"
    if "taps" in table or "order" in table:
        taps = _designer(table, wanted, method)(read_length(table, method, odd_only=odd_only))
    else:
        aim = wanted
        if method in ("window", "kaiser") and wanted.attenuation_db and not wanted.ripple_db:
            # A window leaves the same error in every band.
            aim = replace(wanted, ripple_db=ripple_of(10 ** (-wanted.attenuation_db / 20)))
        aim.limits("taps")
        taps = shortest(table, aim, method, 2 if odd_only else 1)
        excess = max(excess_db(from_ba(taps), aim.rate, band) for band in limits_of(aim))
        near = f" It is {excess:.1g} dB past a limit; up to {TOLERANCE_DB:g} dB counts as met."
        table.notices.notes.append(
            f"the shortest {method} design found has {len(taps)} taps." + near * (excess > 0)
        )
    if method in ("equiripple", "least-squares"):
        equiripple.warn_of_transition_peak(taps, _edges(wanted), wanted.rate, table.notices)
    note_ripple_convention(table, wanted)
    return Designed(from_ba(taps), limits_of(wanted))


def note_ripple_convention(table: Table, wanted: Selective) -> None:
    if wanted.ripple_db and "ripple_db" not in table.assumed:
        table.notices.notes.append(
            f"the ripple is taken peak to peak: {wanted.ripple_db / 2:.3g} dB each way. "
            "If a book's figure is for one side, double it."
        )


def read_length(table: Table, method: str = "window", *, odd_only: bool = False) -> int:
    optimised = method in ("equiripple", "least-squares")
    most = MOST_OPTIMISED_TAPS if optimised else MOST_COEFFICIENTS
    if "order" in table and "taps" not in table:
        key, taps = "order", table.whole("order", most=most - 1) + 1
    else:
        key, taps = "taps", table.whole("taps", least=2 if optimised else 1, most=most)
    if odd_only and taps % 2 == 0:
        reason = (
            "least squares needs an odd number of taps"
            if method == "least-squares"
            else "an even number of taps gives no gain at half the sample rate"
        )
        raise BadKeyError(f"{reason}. Use {key} = {taps + (key == 'taps')}.", key)
    return taps


def read_window(table: Table, default: str, attenuation_db: float | None = None) -> Any:
    """The window, as SciPy names it."""
    name = table.choice("window", _WINDOWS, default, _WINDOW_ALIASES)
    if name in _WINDOW_CONVENTIONS:
        table.notices.notes.append(_WINDOW_CONVENTIONS[name])
    if name != "kaiser":
        return _WINDOWS[name]
    if "beta" in table or attenuation_db is None:
        return "kaiser", table.number("beta", above=-1e-9, most=50)
    return "kaiser", signal.kaiser_beta(attenuation_db)


def from_frequency_samples(gains: Floats, taps: int) -> Floats:
    """The linear-phase filter whose gain at k / `taps` of the sample rate is `gains[k]`."""
    delay = np.exp(-1j * np.pi * np.arange(len(gains)) * (taps - 1) / taps)
    found = np.fft.irfft(gains * delay, taps)
    return np.asarray((found + found[::-1]) / 2)


def _designer(table: Table, wanted: Selective, method: str) -> _Designer:
    rate = wanted.rate
    gains = [float((band % 2 == 0) == wanted.passes_dc) for band in range(wanted.edge_count + 1)]
    if method in ("window", "kaiser"):
        attenuation = wanted.attenuation_db
        if attenuation and wanted.ripple_db:
            attenuation = max(attenuation, -20 * math.log10(deviation(wanted.ripple_db)))
        window = read_window(table, "kaiser" if method == "kaiser" else "hamming", attenuation)
        normalise = table.take("normalise", False)
        if not isinstance(normalise, bool):
            raise table.wrong("normalise", "true or false")
        cutoff = wanted.middles()
        return lambda taps: signal.firwin(
            taps, cutoff, window=window, pass_zero=wanted.passes_dc, scale=normalise, fs=rate
        )
    if method == "frequency-sampling":
        return lambda taps: _sampled(wanted, gains, taps)
    if wanted.cutoff or not (wanted.passband and wanted.stopband):
        raise Dsp25Error(
            f"the {method} method takes {named('passband')} and {named('stopband')}, "
            f"not {named('cutoff')}."
        )
    weights = _weights(table, wanted, gains, squared=method == "least-squares")
    if method == "least-squares":
        desired = np.repeat(gains, 2)
        return lambda taps: signal.firls(taps, _edges(wanted), desired, weight=weights, fs=rate)
    density = table.whole("grid_density", equiripple.GRID_DENSITY, least=4, most=1024)
    return lambda taps: equiripple.equiripple(
        taps, _edges(wanted), gains, weights, rate, density=density
    )


def _edges(wanted: Selective) -> list[float]:
    return [0.0, *sorted(wanted.passband + wanted.stopband), wanted.rate / 2]


def _weights(table: Table, wanted: Selective, gains: list[float], *, squared: bool) -> list[float]:
    if "weights" in table or not (wanted.ripple_db and wanted.attenuation_db):
        return read_weights(table, len(gains))
    ratio = deviation(wanted.ripple_db) * 10 ** (wanted.attenuation_db / 20)
    return [1.0 if gain else ratio ** (2 if squared else 1) for gain in gains]


def read_weights(table: Table, count: int) -> list[float]:
    weights = table.numbers("weights", count) if "weights" in table else [1.0] * count
    if min(weights) <= 0:
        raise table.wrong("weights", "above 0")
    return weights


def _sampled(wanted: Selective, gains: list[float], taps: int) -> Floats:
    hertz = np.arange((taps + 1) // 2) * wanted.rate / taps
    if wanted.cutoff or not (wanted.passband and wanted.stopband):
        # A sample exactly on a cutoff belongs to the passband.
        below, above = (
            np.searchsorted(wanted.middles(), hertz, side) for side in ("left", "right")
        )
        return from_frequency_samples(
            np.maximum(np.take(gains, below), np.take(gains, above)), taps
        )
    slope = np.interp(hertz, _edges(wanted), np.repeat(gains, 2))
    return from_frequency_samples(np.sin(np.pi / 2 * slope) ** 2, taps)


def shortest(table: Table, wanted: Selective, method: str, step: int = 1) -> Floats:
    bands = limits_of(wanted)
    taps = _search(_designer(table, wanted, method), wanted, method, bands, step)
    may_peak = method in ("equiripple", "least-squares") and wanted.edge_count == 2
    if may_peak and (taps is None or equiripple.transition_peak(taps, _edges(wanted), wanted.rate)):
        # An optimal filter rings in the wider of two unequal transition bands, so narrow it.
        width = wanted.narrowest_transition()
        pairs = zip(wanted.passband, wanted.stopband, strict=True)
        wanted = replace(wanted, stopband=[x + math.copysign(width, y - x) for x, y in pairs])
        taps = _search(_designer(table, wanted, method), wanted, method, bands, step)
    if taps is None:
        better = "elliptic" if method in ("kaiser", "equiripple") else "kaiser"
        raise Dsp25Error(
            f"no {method} design was found that meets this specification, up to the limit of "
            f"{_LONGEST_SEARCH.get(method, _LONGEST_WINDOW_SEARCH)} taps. Widen the transition "
            f'band, ask for less attenuation, give {named("taps")}, or use method = "{better}".'
        )
    return taps


def _search(
    design: _Designer, wanted: Selective, method: str, bands: tuple[Band, ...], step: int
) -> Floats | None:
    """Grow from an estimate until the bands are met, then bisect, then look a little lower."""
    ripple, attenuation = wanted.limits("taps")
    longest = _LONGEST_SEARCH.get(method, _LONGEST_WINDOW_SEARCH)
    transition = wanted.narrowest_transition() / wanted.rate
    estimate = equiripple.estimated_taps(deviation(ripple), 10 ** (-attenuation / 20), transition)

    refusals: list[Dsp25Error] = []

    @cache
    def attempt(length: int) -> Floats | None:
        try:
            taps = design(length)
        except Dsp25Error as error:
            refusals.append(error)
            return None
        return taps if meets(Rational(tuple(taps)), wanted.rate, bands) else None

    lengths = range(3, longest + 1, step)
    failed, index = -1, (estimate - 3) // step + 1
    while index < len(lengths) and attempt(lengths[index]) is None:
        if len(refusals) > _MOST_REFUSALS:
            raise refusals[0]
        failed, index = index, math.ceil(index * 1.15) + 1
    if method == "window":
        # A fixed window's ripple does not shrink with length: it only moves past the bands' edges.
        # So a length can be far shorter than the next that passes, and miss by a mere tolerance.
        slack = min(TOLERANCE_DB, ripple / 20)
        eased = shifted(bands, -slack, slack)
        start = bisect_left(lengths, 0.8 * estimate)
        for place in range(start, min(index, len(lengths), start + _MOST_SCANNED)):
            taps, limits = design(lengths[place]), eased if place < 0.8 * index else bands
            if _holds_near_edges(taps, wanted, limits) and meets(
                from_ba(taps), wanted.rate, limits
            ):
                return taps
    if index >= len(lengths):
        return None
    while index - failed > 1:
        middle = (index + failed) // 2
        failed, index = (middle, index) if attempt(lengths[middle]) is None else (failed, middle)
    # One tap more is not always better: parity and the place of each sidelobe matter.
    lower = index - 1
    while lower >= max(0, index - (4 if method in _LONGEST_SEARCH else 24)):
        index = index if attempt(lengths[lower]) is None else lower
        lower -= 1
    return attempt(lengths[index])


def _holds_near_edges(taps: Floats, wanted: Selective, bands: tuple[Band, ...]) -> bool:
    """A quick test that most lengths fail, as the first ripples are the largest."""
    steps = np.arange(4) * wanted.rate / len(taps) / 4
    for band in bands:
        hertz = np.clip([*band.low_hz + steps, *band.high_hz - steps], band.low_hz, band.high_hz)
        phases = np.outer(
            2 * np.pi * hertz / wanted.rate, np.arange(len(taps)) - (len(taps) - 1) / 2
        )
        gains = 20 * np.log10(np.abs(np.cos(phases) @ taps) + 1e-20)
        if band.excess_db(gains.min(), gains.max()) > 0:
            return False
    return True
