"""Fits a filter to an impulse response, or to its inverse."""

import math

import numpy as np
from scipy import linalg

from codegen.designs import Floats, System
from dsp25.designs.methods import Designed
from dsp25.designs.notices import named
from dsp25.designs.systems import from_ba, is_stable
from dsp25.designs.table import Table
from simulator.errors import Dsp25Error

_MOST_ORDER = 64
_MOST_INVERSE_TAPS = 4096
_POOR_FIT = 0.1


def design_fit(table: Table, kind: str) -> Designed:
    """Padé matches the first samples exactly. Prony takes its poles from all, by least squares,
    and Shanks then takes its zeros from all as well.
    """
    response = np.array(table.numbers("impulse_response"))
    zeros = table.whole("zeros", least=0, most=_MOST_ORDER)
    poles = table.whole("poles", most=_MOST_ORDER)
    if len(response) <= zeros + poles:
        raise Dsp25Error(
            f"{zeros} zeros and {poles} poles need at least {zeros + poles + 1} samples of "
            f"'impulse_response', and it has {len(response)}. Give more, or lower the orders."
        )
    used = response[: zeros + poles + 1] if kind == "pade" else response
    delayed = linalg.toeplitz(used, np.zeros(poles + 1))
    tail = delayed[zeros + 1 :]
    a = np.concatenate([[1], np.linalg.lstsq(tail[:, 1:], -tail[:, 0])[0]])
    system = from_ba(delayed[: zeros + 1] @ a, a)
    if not is_stable(system):
        raise Dsp25Error(
            f"the {kind} fit with {zeros} zeros and {poles} poles is unstable. Change the orders, "
            'or use type = "prony" with a response long enough to have died away.'
        )
    if kind == "shanks":
        ringing = from_ba([1], a).filter(np.eye(1, len(response))[0])
        b = np.linalg.lstsq(linalg.toeplitz(ringing, np.zeros(zeros + 1)), response)[0]
        system = from_ba(b, a)
    return _fitted(table, system, response)


def design_inverse(table: Table) -> Designed:
    """The taps that come nearest, by least squares, to turning the response into an impulse.

    With `poles` in place of `taps`, that inverse is the denominator of a model of the response.
    """
    response = np.array(table.numbers("impulse_response"))
    if ("poles" in table) == ("taps" in table) or not response.any():
        raise Dsp25Error(
            f"give an {named('impulse_response')} that is not all zeros, and either "
            f"{named('taps')}, to undo it, or {named('poles')}, for an all-pole model of it."
        )
    if "poles" in table:
        if not response[0]:
            raise table.wrong("impulse_response", "without leading zeros for an all-pole model")
        inverse = _inverse(response, table.whole("poles", most=_MOST_ORDER) + 1, 0)
        return _fitted(table, from_ba(response[:1], inverse / inverse[0]), response)
    length = table.whole("taps", most=_MOST_INVERSE_TAPS)
    onset = int(np.flatnonzero(response)[0])
    delay = table.whole("delay", onset, least=onset, most=length + len(response) - 2)
    inverse = _inverse(response, length, delay)
    left = np.convolve(response, inverse) - np.eye(1, length + len(response) - 1, delay)[0]
    remedy = f" More {named('taps')} or another {named('delay')} may do better."
    _say_error(table, float(np.linalg.norm(left)), "after the response, the inverse's", remedy)
    return Designed(from_ba(inverse))


def _inverse(response: Floats, length: int, delay: int) -> Floats:
    padded = np.pad(response, (0, length))
    correlation = np.correlate(padded, response)[:length]
    return np.asarray(linalg.solve_toeplitz(correlation, padded[delay - np.arange(length)]))


def _fitted(table: Table, system: System, response: Floats) -> Designed:
    error = np.linalg.norm(system.filter(np.eye(1, len(response))[0]) - response)
    whose = f"over the {len(response)} samples given, the fit's"
    _say_error(table, float(error / np.linalg.norm(response)), whose)
    return Designed(system)


def _say_error(table: Table, error: float, whose: str, remedy: str = "") -> None:
    if error > _POOR_FIT:
        table.notices.warnings.append(f"{whose} error is {20 * math.log10(error):.1f} dB.{remedy}")
    elif error > 1e-12:
        table.notices.notes.append(f"{whose} error is {20 * math.log10(error):.1f} dB.")
