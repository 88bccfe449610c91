"""Chooses the design method that a table's `type` and `method` name."""

import math
from collections.abc import Callable
from functools import partial

from dsp25.designs.methods import Designed, analog, fir, fits, iir, sections, shaped
from dsp25.designs.methods.selective import KINDS, Kind, read_selective
from dsp25.designs.notices import named
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import Dsp25Error

_METHOD_ALIASES = {
    "butter": "butterworth",
    "cheby1": "chebyshev1",
    "chebyshev": "chebyshev1",
    "chebyshevi": "chebyshev1",
    "cheby2": "chebyshev2",
    "chebyshevii": "chebyshev2",
    "ellip": "elliptic",
    "cauer": "elliptic",
    **fir.METHOD_ALIASES,
}
_TYPE_ALIASES = {
    "peak": "peaking",
    "bandreject": "bandstop",
    "padé": "pade",
    "analogue": "analog",
    **dict.fromkeys(("holdequalizer", "droop", "inversesinc"), "hold-equaliser"),
    "inverse": "least-squares-inverse",
}


def read_method(table: Table, default: str) -> str:
    methods = (*iir.FAMILIES, *fir.METHODS, "biquad", "pole-zero")
    return table.choice("method", methods, default, _METHOD_ALIASES)


def _add_edges(table: Table, method: str) -> None:
    """Edges `bandwidth` apart, with the centre of the method's response at `frequency`."""
    key = "passband" if "stopband" in table else "cutoff"
    if clash := table.values.keys() & {"cutoff", "passband"}:
        raise BadKeyError(f"give either {named(min(clash))} or {named('frequency')}.", "frequency")
    centre, rate = table.hertz("frequency")[0], table.rate
    half = sections.read_bandwidth(table, centre) / 2
    middle = centre
    if method in iir.FAMILIES and analog.read_transform(table) == "bilinear":
        cosine = math.cos(2 * math.pi * centre / rate) * math.cos(2 * math.pi * half / rate)
        middle = math.acos(cosine) * rate / (2 * math.pi)
    elif method in iir.FAMILIES:
        middle = math.hypot(centre, half)
    if not (half < middle < rate / 2 - half):
        raise Dsp25Error("this band reaches past 0 Hz or half the sample rate. Narrow it.")
    table.values[key] = [middle - half, middle + half]
    if key == "cutoff" and method in iir.FAMILIES:
        table.values.setdefault("order", 2)
    table.notices.notes.append(
        f"the band's edges are at {middle - half:.6g} and {middle + half:.6g} Hz."
    )


def _design_selective(table: Table, kind: Kind) -> Designed:
    is_centred = kind.startswith("band") and "frequency" in table
    if "q" in table and not is_centred:
        default = "biquad"
    elif "window" in table or "taps" in table:
        default = "window"
    else:
        default = "butterworth"
    method = read_method(table, default)
    if is_centred and method == "pole-zero":
        return sections.design_narrow_band(table, "resonator" if kind == "bandpass" else "notch")
    if is_centred:
        _add_edges(table, method)
    wanted = read_selective(table, kind)
    if method in iir.FAMILIES:
        return iir.design_iir(table, wanted, method)
    if method in fir.METHODS:
        return fir.design_fir(table, wanted, method)
    return sections.design_one_section(table, wanted, method)


_TYPES: dict[str, Callable[[Table], Designed]] = {
    **{kind: partial(_design_selective, kind=kind) for kind in KINDS},
    **{kind: partial(sections.design_narrow_band, kind=kind) for kind in ("notch", "resonator")},
    **{
        kind: partial(sections.design_equaliser, kind=kind)
        for kind in ("peaking", "lowshelf", "highshelf", "allpass")
    },
    "moving-average": shaped.design_moving_average,
    "differentiator": shaped.design_differentiator,
    "hilbert": shaped.design_hilbert,
    "multiband": shaped.design_multiband,
    "frequency-sampling": shaped.design_sampled,
    **{kind: partial(fits.design_fit, kind=kind) for kind in ("prony", "pade", "shanks")},
    "least-squares-inverse": fits.design_inverse,
    "hold-equaliser": shaped.design_hold_equaliser,
    "analog": analog.design_analog,
}


def read_type(table: Table, default: str | None = None) -> str:
    return table.choice("type", _TYPES, default, _TYPE_ALIASES)


def design_by_type(table: Table) -> Designed:
    kind = read_type(table)
    try:
        return _TYPES[kind](table)
    except (ValueError, ArithmeticError) as error:  # SciPy's own checks
        raise Dsp25Error(
            f"this {kind} filter cannot be designed ({str(error).strip().rstrip('.')}). "
            "Check its frequencies, or lower its order."
        ) from None
