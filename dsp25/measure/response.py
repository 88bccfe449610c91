"""What rounding the coefficients did: to the response, the poles and zeros, and the bands."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from codegen.designs import Band, Complexes, FilterDesign, Floats, System
from dsp25.designs.frequencies import filter_rate, radian_grid
from dsp25.render.units import gain_db

# Design methods put band edges exactly on the limit, so any rounding at all would cross it.
BAND_TOLERANCE_DB = 0.05


def largest_move(ideal: Complexes, quantised: Complexes) -> float | None:
    """The furthest that a root moved, when each is paired with the one it became."""
    from scipy.optimize import linear_sum_assignment

    if not (len(ideal) and len(quantised)):
        return None
    distance = np.abs(ideal[:, None] - quantised[None, :])
    return float(distance[linear_sum_assignment(distance)].max())


def spectral_density(signal: Floats, length: int) -> tuple[Floats, Floats]:
    """At fractions of the rate. A white signal reads its whole power at every frequency."""
    from scipy.signal import welch

    at, density = welch(signal, 1, "blackmanharris", length, detrend=False)
    density[1 : (length + 1) // 2] /= 2
    return at, density


def pooled(values: Floats) -> Floats:
    """Means over groups of equal width on a logarithmic axis, where bins would crowd."""
    edges = np.unique(np.geomspace(1, len(values), 400).astype(int))
    return np.asarray(np.add.reduceat(values, edges[:-1]) / np.diff(edges))


@dataclass(frozen=True)
class BandCheck:
    """One band of the specification. A margin is the least distance inside its limits."""

    band: Band
    lowest_db: float
    highest_db: float
    margin_db: float
    ideal_margin_db: float

    @property
    def passed(self) -> bool:
        return self.margin_db >= -BAND_TOLERANCE_DB

    @property
    def ideal_passed(self) -> bool:
        return self.ideal_margin_db >= -BAND_TOLERANCE_DB

    def as_json(self) -> dict[str, object]:
        return {
            **asdict(self.band),
            "lowest_db": self.lowest_db,
            "highest_db": self.highest_db,
            "margin_db": self.margin_db,
            "ideal_margin_db": self.ideal_margin_db,
            "passed": self.passed,
        }


def check_bands(design: FilterDesign, quantised: System) -> tuple[BandCheck, ...]:
    if not design.specification:
        return ()
    grid = radian_grid(design)
    checks = []
    for band in design.specification:
        low, high = 2 * np.pi * np.array([band.low_hz, band.high_hz]) / filter_rate(design)
        radians = np.concatenate([np.linspace(low, high, 4096), grid[(grid > low) & (grid < high)]])
        gains = gain_db(quantised.response(radians))
        ideal_margin = _margin(band, gain_db(design.system.response(radians)))
        checks.append(
            BandCheck(
                band, float(gains.min()), float(gains.max()), _margin(band, gains), ideal_margin
            )
        )
    return tuple(checks)


def _margin(band: Band, gains: Floats) -> float:
    under = math.inf if band.max_db is None else band.max_db - gains.max()
    over = math.inf if band.min_db is None else gains.min() - band.min_db
    return float(min(under, over))
