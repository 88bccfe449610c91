"""Chooses the design method that a table's `type` and `method` name."""

from collections.abc import Callable
from functools import partial

from dsp25.designs.methods import Designed, analog, fir, fits, iir, sections, shaped
from dsp25.designs.methods.selective import KINDS, Kind, read_selective
from dsp25.designs.table import Table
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
    "remez": "equiripple",
    "parksmcclellan": "equiripple",
    "firls": "least-squares",
    "firwin": "window",
}
_TYPE_ALIASES = {"peak": "peaking", "bandreject": "bandstop", "padé": "pade", "analogue": "analog"}


def read_method(table: Table, default: str) -> str:
    methods = (*iir.FAMILIES, *fir.METHODS, "biquad", "pole-zero")
    return table.choice("method", methods, default, _METHOD_ALIASES)


def _design_selective(table: Table, kind: Kind) -> Designed:
    if "q" in table:
        default = "biquad"
    elif "window" in table or "taps" in table:
        default = "window"
    else:
        default = "butterworth"
    method = read_method(table, default)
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
    **{kind: partial(fits.design_fit, kind=kind) for kind in ("prony", "pade")},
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
