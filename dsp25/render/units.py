"""Numbers as every table, sentence and plot writes them."""

import math

import numpy as np

from codegen.designs import Complexes, Floats


def gain_db(response: Complexes | Floats) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(np.abs(response), 1e-15)))


def decibels(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "exact" if value > 0 else "no signal"
    return f"{value:.1f} dB"


def hertz(value: float, digits: int = 4) -> str:
    for size, unit in ((1e6, "MHz"), (1e3, "kHz")):
        if value >= size:
            return f"{value / size:.{digits}g} {unit}"
    return f"{value:.{digits}g} Hz"


def frequency(value: float, fs: float | None, digits: int = 4) -> str:
    """A frequency in hertz, or as a fraction of the sample rate when that is unknown."""
    return hertz(value, digits) if fs else f"{value:.{digits}g} fs"


def percent(value: float) -> str:
    return f"{value:,.1f}%" if value >= 1 else f"{value:.2g}%"


def number(value: float) -> str:
    """A count that may have a fraction, such as the cycles in a sample period."""
    return f"{value:,.1f}".removesuffix(".0")


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def level(peak: float) -> str:
    """A fraction of full scale."""
    if peak >= 32767 / 32768:
        return "full scale"
    return f"{peak:.3g} ({20 * math.log10(peak):.1f} dBFS)" if peak else "0"


def safe_level(peak: float) -> str:
    """A level that must not be passed, so it is rounded down."""
    unit = 10.0 ** (math.floor(math.log10(peak)) - 2)
    return level(math.floor(peak / unit + 1e-9) * unit)
