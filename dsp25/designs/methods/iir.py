"""The classical IIR families, at a given order or the least that meets a specification."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import signal

from dsp25.designs.methods import Designed
from dsp25.designs.methods.analog import digitise, read_transform
from dsp25.designs.methods.selective import Selective
from dsp25.designs.notices import named
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import Dsp25Error

MOST_ORDER = 64

# SciPy's name for each family, and its order formula.
FAMILIES: dict[str, tuple[Any, Callable[..., tuple[int, Any]] | None]] = {
    "butterworth": ("butter", signal.buttord),
    "chebyshev1": ("cheby1", signal.cheb1ord),
    "chebyshev2": ("cheby2", signal.cheb2ord),
    "elliptic": ("ellip", signal.ellipord),
    "bessel": ("bessel_mag", None),
}


def design_iir(table: Table, wanted: Selective, family: str) -> Designed:
    transform = read_transform(table)

    def radians(hertz: list[float]) -> Any:
        """Analog frequencies in radians per sample, prewarped for the bilinear transform."""
        angles = 2 * np.pi * np.squeeze(hertz) / wanted.rate
        return 2 * np.tan(angles / 2) if transform == "bilinear" else angles

    if "order" in table:
        order = _given_order(table, wanted)
        wanted, edges = _given_edges(wanted, family, order, radians)
        ripple, attenuation = wanted.ripple_db, wanted.attenuation_db
    else:
        order, edges, ripple, attenuation = _least_order(wanted, family, radians)
        table.notices.notes.append(
            f"the least {family} order for this specification is {order * wanted.edge_count}."
        )
    zeros, poles, gain = signal.iirfilter(
        order, edges, ripple, attenuation, wanted.kind, True, FAMILIES[family][0], "zpk"
    )
    # The passband's top is at 0 dB; quantisation needs a little room above it.
    limits = (-wanted.ripple_db, wanted.ripple_db / 10) if wanted.ripple_db else None
    return Designed(digitise(zeros, poles, float(gain), transform), wanted.bands(limits))


def _given_order(table: Table, wanted: Selective) -> int:
    """The order of the low-pass prototype."""
    order = table.whole("order", most=MOST_ORDER)
    if order % wanted.edge_count:
        raise BadKeyError(
            f"{named('order')} counts all the poles, so a {wanted.kind} filter's is even. "
            f"SciPy's or MATLAB's N = {order} is order = {2 * order}.",
            "order",
        )
    return order // wanted.edge_count


def _given_edges(
    wanted: Selective, family: str, order: int, radians: Callable[[list[float]], Any]
) -> tuple[Selective, Any]:
    """Return the request with the edge that `cutoff` implies, and SciPy's critical frequencies."""
    needs = {
        "ripple_db": family in ("chebyshev1", "elliptic")
        or bool(wanted.passband and wanted.cutoff),
        "attenuation_db": family in ("chebyshev2", "elliptic") or bool(wanted.stopband),
    }
    for key, needed in needs.items():
        if needed and getattr(wanted, key) is None:
            raise Dsp25Error(f"this {family} design needs {named(key)}. Add it.")
    if family == "chebyshev2":
        edges = wanted.cutoff or wanted.stopband
        wanted = replace(wanted, stopband=wanted.stopband or edges)
    else:
        edges = wanted.cutoff or wanted.passband
        if family in ("chebyshev1", "elliptic"):
            wanted = replace(wanted, passband=wanted.passband or edges)
    if not edges:
        raise Dsp25Error(f"give {named('cutoff')}, in hertz.")
    if family in ("butterworth", "bessel") and wanted.ripple_db and not wanted.passband:
        raise BadKeyError(
            f"a {family} filter is 3 dB down at {named('cutoff')}. For another loss at the edge, "
            f"give {named('passband')} in its place.",
            "ripple_db",
        )
    if family == "butterworth" and wanted.ripple_db and not wanted.cutoff:
        return wanted, _half_power_edges(wanted, radians(edges), order, wanted.ripple_db)
    return wanted, radians(edges)


def _half_power_edges(wanted: Selective, edges: Any, order: int, loss_db: float) -> Any:
    """Where a Butterworth filter is 3 dB down, if it is `loss_db` down at `edges`."""
    widening = (10 ** (loss_db / 10) - 1) ** (-0.5 / order)
    if wanted.passes_nyquist:
        widening = 1 / widening
    if wanted.edge_count == 1:
        return edges * widening
    half_width = (edges[1] - edges[0]) * widening / 2
    return np.sqrt(half_width**2 + edges[0] * edges[1]) + np.array([-half_width, half_width])


def _least_order(
    wanted: Selective, family: str, radians: Callable[[list[float]], Any]
) -> tuple[int, Any, float, float]:
    """Return the order, critical frequencies, ripple and attenuation to design with."""
    formula = FAMILIES[family][1]
    if formula is None:
        raise Dsp25Error(f"a {family} design needs {named('order')} and {named('cutoff')}.")
    ripple, attenuation = wanted.limits("order")
    if wanted.cutoff:
        raise BadKeyError(
            f"{named('cutoff')} goes with {named('order')}. Add that, or remove {named('cutoff')}.",
            "cutoff",
        )

    def with_margin(share: float) -> tuple[int, Any, float, float]:
        limits = ripple * (1 - share / 5), attenuation + 3 * share
        with warnings.catch_warnings(action="ignore"):
            order, edges = formula(
                radians(wanted.passband), radians(wanted.stopband), *limits, True
            )
        return max(int(order), 1), edges, *limits

    exact = with_margin(0)
    if exact[0] * wanted.edge_count > MOST_ORDER:
        raise Dsp25Error(
            f"this specification needs a {family} filter of order {exact[0] * wanted.edge_count}, "
            f"past the limit of {MOST_ORDER}. Widen the transition band, ask for less "
            'attenuation, or use method = "elliptic".'
        )
    # Rounding the order up leaves slack. Spent on both limits, it lets the quantised filter pass.
    tighter = (with_margin(0.7**step) for step in range(12))
    return next((choice for choice in tighter if choice[0] == exact[0]), exact)
