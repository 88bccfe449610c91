"""The frequencies at which a design is worth looking at."""

import numpy as np

from codegen.analysis.factoring import system_poles
from codegen.analysis.marginal import NEAR
from codegen.designs import Complexes, FilterDesign, Floats, System

_CLEAR_OF_A_POLE = 1e-3  # radians


def poles(system: System) -> Complexes:
    """The poles away from the origin."""
    found = system_poles(system)
    return np.asarray(found[found != 0])


def radian_grid(design: FilterDesign, points: int = 2048) -> Floats:
    """From 0 to half the rate, with extra points at low frequencies and around each pole."""
    found = poles(design.system)
    around_poles = [
        abs(np.angle(pole)) + (1 - abs(pole)) * np.linspace(-8, 8, 65)
        for pole in found
        if pole.imag >= 0 and abs(pole) > 0.95
    ]
    grid = np.concatenate(
        [np.linspace(0, np.pi, points + 1), np.geomspace(1e-4, np.pi, points // 4), *around_poles]
    )
    # At a pole on the unit circle the gain has no limit, and would dwarf the rest.
    for pole in found[1 - np.abs(found) <= NEAR]:
        grid = grid[np.abs(grid - abs(np.angle(pole))) >= _CLEAR_OF_A_POLE]
    return np.unique(grid[(grid >= 0) & (grid <= np.pi)])


def filter_rate(design: FilterDesign) -> float:
    """The rate at which the system runs. Without `fs`, frequencies are fractions of it."""
    return (design.fs or 1.0) * design.up


def wants_log_axis(design: FilterDesign) -> bool:
    """True when the response changes most at frequencies that a linear axis would crowd."""
    radians = radian_grid(design)
    gain = np.abs(design.system.response(radians))
    change = np.abs(np.diff(gain))
    return bool(change[radians[1:] < 0.04 * np.pi].sum() > 0.3 * change.sum() > 1e-6 * gain.max())


def lowest_radians(design: FilterDesign) -> float:
    """Where a logarithmic axis starts: well under the lowest corner."""
    corners = np.abs(np.log(poles(design.system)))
    corners = np.where(corners <= NEAR, 8 * _CLEAR_OF_A_POLE, corners)
    return float(np.clip(corners.min(initial=0.1) / 8, 1e-4, 0.01))
