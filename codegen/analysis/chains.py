"""What filters in series do to a tone when some of them change the rate.

Raising the rate copies a tone into images, and lowering it folds each copy to an alias. Every copy
is followed to the output. Levels are of the tone that comes out against the tone that went in, so
an interpolator whose filter has a gain of `up` is at 0 dB.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from codegen.designs import Band, Bank, Chain, Complexes, FilterDesign, Floats, System, leaves

_POINTS_PER_RIPPLE = 32
_LEAST_POINTS = 512
_MOST_POINTS = 1 << 20
_POINTS_FOR_POLES = 2048
_VALUES_AT_ONCE = 1 << 18
_LONG_FILTER = 32
_FLOOR = 1e-20

_Response = Callable[[Floats], Complexes]


class Levels(NamedTuple):
    lowest_db: float
    highest_db: float


class _Copies(NamedTuple):
    """A row for each copy, and a column for each tone."""

    levels_db: Floats
    image_hertz: Floats  # where the copy last arose as an image; -1 if it never did


def tone_levels_db(filters: Sequence[FilterDesign], fs: float, hertz: Floats) -> Floats:
    """For a tone at each input frequency, the loudest that comes out, at whatever frequency."""
    return np.concatenate([part.levels_db.max(axis=0) for part in _followed(filters, fs, hertz)])


def chain_levels(filters: Sequence[FilterDesign], fs: float, bands: Sequence[Band]) -> list[Levels]:
    """The range of levels in each band, to hold against it with `Band.excess_db`.

    A band takes in the tones that enter in it, wherever they come out, and the images that arise
    in it. So it may reach past half of `fs`, as an interpolator's stopband does.
    """
    if not bands:
        return []
    tones = _tones(filters, fs, bands)
    found = [Levels(math.inf, -math.inf)] * len(bands)
    done, slack = 0, 1e-12 * fs
    for levels, images in _followed(filters, fs, tones):
        hertz = tones[done : done + levels.shape[1]]
        done += len(hertz)
        for index, band in enumerate(bands):
            low, high = band.low_hz - slack, band.high_hz + slack
            enters = (low <= hertz) & (hertz <= high)
            counts = enters | ((low <= images) & (images <= high))
            loudest = np.where(counts, levels, -np.inf).max(axis=0)
            wanted = enters if low <= fs / 2 else counts.any(axis=0)
            found[index] = Levels(
                float(np.fmin.reduce(loudest[wanted], initial=found[index].lowest_db)),
                float(np.fmax.reduce(loudest, initial=found[index].highest_db)),
            )
    return found


def _rates(filters: Sequence[FilterDesign]) -> list[Fraction]:
    """Into each filter and out of the last, as multiples of the input's."""
    rates = [Fraction(1)]
    for stage in filters:
        rates.append(rates[-1] * stage.up / stage.down)
    return rates


def _tones(filters: Sequence[FilterDesign], fs: float, bands: Sequence[Band]) -> Floats:
    """Close enough to find each ripple's peak, with the tones whose images land on an edge."""
    rates = [float(rate) * fs for rate in _rates(filters)]
    seconds = sum(
        (len(part.b) + len(part.a)) / (rate * stage.up)
        for stage, rate in zip(filters, rates, strict=False)
        for part in leaves(stage.system)
    )
    count = min(_MOST_POINTS, _LEAST_POINTS + int(_POINTS_PER_RIPPLE * seconds * fs / 2))
    edges = np.array([(band.low_hz, band.high_hz) for band in bands])
    grids = [np.linspace(0, fs / 2, count), *(_folded(edges.ravel(), rate) for rate in rates)]
    if any(len(part.a) > 1 for stage in filters for part in leaves(stage.system)):
        # An IIR filter's ripples crowd towards the edges.
        crowded = (1 - np.cos(np.linspace(0, np.pi, _POINTS_FOR_POLES))) / 2
        grids += [low + (high - low) * crowded for low, high in edges]
    return np.unique(_folded(np.concatenate(grids), fs))


def _folded(hertz: Floats, rate: float) -> Floats:
    return np.asarray(np.abs(hertz - rate * np.round(hertz / rate)))


def _followed(filters: Sequence[FilterDesign], fs: float, tones: Floats) -> Iterator[_Copies]:
    """The copies of the tones, some tones at a time."""
    rates = _rates(filters)
    # Copies lie whole numbers of this unit from their tone, so those that meet can be told exactly.
    units = math.lcm(*(rate.denominator for rate in rates))
    unit = fs / units
    responses = [_response(stage.system) for stage in filters]
    step = max(
        1, _VALUES_AT_ONCE // min(math.prod(f.up for f in filters), units * math.ceil(max(rates)))
    )
    for start in range(0, len(tones), step):
        hertz = tones[start : start + step]
        offsets = np.zeros(1, dtype=np.int64)
        gains, images = np.ones((1, len(hertz)), complex), np.full((1, len(hertz)), -1.0)
        for stage, response, rate in zip(filters, responses, rates, strict=False):
            before = int(rate * units)
            high = before * stage.up
            offsets = (offsets[:, None] + before * np.arange(stage.up)).ravel()
            at = hertz + unit * offsets[:, None]
            with np.errstate(all="ignore"):
                gains = gains.repeat(stage.up, 0) * response(at / (unit * high)) / stage.up
            if stage.up > 1:
                at = _folded(at, unit * high)
                images = np.where(at >= unit * before / 2, at, images.repeat(stage.up, 0))
            offsets, place = np.unique(offsets % (high // stage.down), return_inverse=True)
            meeting = np.argsort(place, kind="stable").reshape(len(offsets), -1)
            loudest = np.abs(gains[meeting]).argmax(axis=1, keepdims=True)
            images = np.take_along_axis(images[meeting], loudest, 1)[:, 0]
            gains = gains[meeting].sum(axis=1)
        yield _Copies(20 * np.log10(np.maximum(np.abs(gains), _FLOOR)), images)


def _response(system: System) -> _Response:
    """As a function of cycles a sample."""
    if isinstance(system, Chain):
        stages = [_response(stage) for stage in system.stages]
        return lambda cycles: np.prod([stage(cycles) for stage in stages], axis=0)
    if isinstance(system, Bank) or len(system.a) > 1 or len(system.b) < _LONG_FILTER:
        return lambda cycles: system.response(2 * np.pi * cycles)
    from scipy import ndimage

    # A spline through an FFT this fine is within a millionth of the peak gain.
    size = 1 << (_POINTS_PER_RIPPLE * len(system.b)).bit_length()
    spectrum = np.fft.fft(system.b, size)
    spline = ndimage.spline_filter(spectrum, output=complex, mode="grid-wrap")
    return lambda cycles: ndimage.map_coordinates(
        spline, [cycles * size % size], mode="grid-wrap", prefilter=False
    )
