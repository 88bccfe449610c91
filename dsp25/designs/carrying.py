"""The limits that a chain with changes of rate inherits from its stages."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codegen.analysis.chains import chain_levels, tone_levels_db
from codegen.designs import Band, FilterDesign
from dsp25.designs import bands
from dsp25.designs.notices import Notices

_FLAT_DB = 1.0
_STEPS = 200


class Piece(NamedTuple):
    """What one stage of a file became, and its limits from a tone in to a tone out."""

    filters: tuple[FilterDesign, ...]
    limits: tuple[Band, ...]
    stated: tuple[Band, ...] = ()  # those among them that stand even if they are missed

    @classmethod
    def of(cls, design: FilterDesign) -> "Piece":
        level = -20 * math.log10(design.up)
        return cls((design,), bands.shifted(design.specification, level, level))

    @property
    def fs(self) -> float:
        return self.filters[0].fs or 0.0

    def range_db(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        return chain_levels(self.filters, self.fs, [Band("", low_hz, high_hz)])[0]


def highest_rate(filters: Sequence[FilterDesign]) -> float | None:
    return max(((stage.fs or 0) * stage.up for stage in filters), default=0) or None


def carried_limits(pieces: Sequence[Piece], notices: Notices) -> tuple[Band, ...]:
    """Those that the whole chain meets. A stage that misses its own is warned of by itself."""
    if not any(piece.limits for piece in pieces):
        return ()
    filters = [stage for piece in pieces for stage in piece.filters]
    if len(pieces) == 1:
        choices = [[band] for band in pieces[0].limits]
    else:
        choices = [[band] for band in _passbands(pieces)] + _stopbands(pieces)
    offered = list(dict.fromkeys(band for choice in choices for band in choice))
    levels = dict(zip(offered, chain_levels(filters, pieces[0].fs, offered), strict=True))
    kept = []
    for choice in choices:
        met = [band for band in choice if band.excess_db(*levels[band]) <= bands.TOLERANCE_DB]
        kept += choice if choice[0] in pieces[0].stated else met[:1]
        if met and met[0] != choice[0]:
            notices.notes.append(
                f"a stopband of {met[0].max_db:.1f} dB ends at {met[0].high_hz:g} Hz. Above that, "
                f"aliases or images come through at up to {levels[choice[0]].highest_db:.1f} dB."
            )
    kept = list(dict.fromkeys(kept))
    for band in [band for band in kept if band not in pieces[0].stated]:
        if any(_covers(other, band) for other in kept):
            kept.remove(band)
    return tuple(kept)


def _covers(wider: Band, band: Band) -> bool:
    """Whether a stopband makes another needless."""
    if wider == band or wider.min_db is not None or band.min_db is not None:
        return False
    is_inside = wider.low_hz <= band.low_hz and band.high_hz <= wider.high_hz
    return is_inside and (wider.max_db or 0) <= (band.max_db or 0)


def _passbands(pieces: Sequence[Piece]) -> list[Band]:
    """Where the stages' passbands overlap, moved by what the stages that state none do there."""
    stated = [[band for band in piece.limits if band.min_db is not None] for piece in pieces]
    if not any(stated):
        return []
    shared = [Band("passband", 0.0, min(piece.fs for piece in pieces) / 2, 0.0, 0.0)]
    for own in filter(None, stated):
        overlaps = (_overlap(band, other) for band in shared for other in own)
        shared = [band for band in overlaps if band.low_hz <= band.high_hz]
    for piece in (piece for piece, own in zip(pieces, stated, strict=True) if not own):
        shared = [moved for band in shared for moved in _passed(piece, band)]
    return shared


def _passed(piece: Piece, band: Band) -> list[Band]:
    """The band moved by a stage. If that cuts deep into it, the widest part that it leaves flat."""
    low, high = piece.range_db(band.low_hz, band.high_hz)
    if not math.isfinite(high) or high < bands.MASKED_DB + piece.range_db(0, piece.fs / 2)[1]:
        return []
    if low < high + bands.MASKED_DB:
        hertz = np.linspace(band.low_hz, band.high_hz, _STEPS + 1)
        is_flat = tone_levels_db(piece.filters, piece.fs, hertz) > high - _FLAT_DB
        runs = np.split(hertz, np.flatnonzero(np.diff(is_flat)) + 1)[int(not is_flat[0]) :: 2]
        if len(widest := max(runs, key=len, default=hertz[:0])) < 2:
            return []
        band = replace(band, low_hz=float(widest[0]), high_hz=float(widest[-1]))
        low, high = piece.range_db(band.low_hz, band.high_hz)
    return [band.shifted(low, high)] * (low >= high + bands.MASKED_DB)


def _overlap(first: Band, second: Band) -> Band:
    low, high = max(first.low_hz, second.low_hz), min(first.high_hz, second.high_hz)
    top = None if second.max_db is None else first.max_db
    moved = Band(second.name, low, high, first.min_db, top)
    return moved.shifted(second.min_db or 0.0, second.max_db or 0.0)


def _stopbands(pieces: Sequence[Piece]) -> list[list[Band]]:
    """Each raised by the other stages' peak gains. One that ends at half its stage's rate is
    offered first as reaching to half the highest rate, so that it takes in aliases and images.
    """
    peaks = [piece.range_db(0, piece.fs / 2)[1] for piece in pieces]
    top = (highest_rate([stage for piece in pieces for stage in piece.filters]) or 0) / 2
    choices = []
    for index, piece in enumerate(pieces):
        others = sum(peaks[:index] + peaks[index + 1 :])
        own_top = (highest_rate(piece.filters) or 0) / 2
        for band in piece.limits if math.isfinite(others) else ():
            if band.min_db is None:
                moved = band.shifted(others, others)
                choices.append([replace(moved, high_hz=top)] * (band.high_hz == own_top) + [moved])
    return choices
