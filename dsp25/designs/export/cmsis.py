"""A header whose table CMSIS-DSP's biquad and FIR functions take as it is.

The table comes from the design, since that library's arithmetic is not the generated code's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from codegen.analysis import linear
from codegen.analysis.factoring import collapse, order, system_poles
from codegen.analysis.marginal import is_marginal
from codegen.analysis.spectra import Grid
from codegen.designs import FilterDesign, Rational, in_turn
from codegen.filters.arrangements import UnsuitedError, arrange
from codegen.names import c_identifier
from dsp25.designs.export.header import USE_THE_C, Export, c_header, wrapped
from dsp25.designs.export.plain import Words, measured_snr_db, rounded
from simulator.errors import Dsp25Error

if TYPE_CHECKING:
    from codegen.filters.block import FilterBlock

_AS_GOOD_DB = 3.0


class _Kind(NamedTuple):
    suffix: str
    c_type: str
    bits: int | None


FORMATS = {
    "cmsis-q15": _Kind("q15", "int16_t", 16),
    "cmsis-q31": _Kind("q31", "int32_t", 32),
    "cmsis-f32": _Kind("f32", "float", None),
}


class _Table(NamedTuple):
    """`arguments` are those of the init function, after the instance."""

    function: str
    instance: str
    init: str
    arguments: list[str]
    constants: dict[str, float]
    rows: list[list[float]]
    state: str
    words: list[Words]


def header(block: FilterBlock, form: str) -> Export:
    design, kind = block.design, FORMATS[form]
    name = c_identifier(design.name)
    table = (_biquads if order(design.system) else _fir)(design, kind, name)
    about = [
        f"Coefficients from dsp25 for CMSIS-DSP's {table.function}.",
        f"Call {name}_init with a state of {table.state}.",
    ]
    warnings = []
    if is_marginal(design.system):
        warnings.append(f"this library has no guard against wind-up or drift. {USE_THE_C}")
    elif kind.bits:
        snr = measured_snr_db(design, table.words, bits=kind.bits)
        about.append(f"A model of that function gives an SNR of {snr:.1f} dB on the default noise.")
        if snr < (ours := block.predict_noise().snr_db) - _AS_GOOD_DB:
            warnings.append(
                f"{table.function} gives an SNR of {snr:.1f} dB with these, where the generated "
                f"code has {ours:.1f} dB. {USE_THE_C}"
            )
    show = (lambda value: f"{np.float32(value)!s}f") if kind.bits is None else int
    parameters = [f"{table.instance} *instance", f"{kind.c_type} *state"]
    parameters += ["uint32_t block_size"] * (not order(design.system))
    body = [
        '#include "arm_math.h"\n',
        f"static const {kind.c_type} {name}_coefficients[{sum(map(len, table.rows))}] = {{",
        *(line for row in table.rows for line in wrapped(map(show, row))),
        "};",
        "",
        f"static inline void {name}_init(\n    {', '.join(parameters)})",
        f"{{\n    {table.init}(\n        instance, {', '.join(table.arguments)});\n}}",
    ]
    return c_header(design, about, table.constants, body, warnings)


def _fir(design: FilterDesign, kind: _Kind, name: str) -> _Table:
    if design.up > 1 and design.down > 1:
        raise Dsp25Error(f"CMSIS-DSP has no function that goes both up and down. {USE_THE_C}")
    taps, macro = list(collapse(design.system).b), name.upper()
    action, factor = "", []
    if design.rate_change:
        action = "_interpolate" if design.up > 1 else "_decimate"
        factor = [f"{macro}_{'INTERPOLATION' if design.up > 1 else 'DECIMATION'}_FACTOR"]
    if design.up > 1:
        taps += [0.0] * (-len(taps) % design.up)
    elif kind.bits == 16 and not action:
        taps += [0.0] * max(len(taps) % 2, 4 - len(taps))
    words = []
    if kind.bits:
        if max(map(abs, taps)) > 1:
            raise Dsp25Error(
                f"a tap is {max(taps, key=abs):.4g}, and CMSIS-DSP's fixed-point FIR functions "
                "take none above 1. Lower the design's gain, or use cmsis-f32."
            )
        top = (1 << kind.bits - 1) - 1
        section = rounded(taps, [1.0], kind.bits - 1)
        words = [section._replace(b=[min(word, top) for word in section.b])]
        taps = list(words[0].b)
    sizes = [*factor, f"{macro}_TAPS"][:: 1 if design.up > 1 else -1]
    return _Table(
        f"arm_fir{action}_{kind.suffix}",
        f"arm_fir{action}_instance_{kind.suffix}",
        f"arm_fir{action}_init_{kind.suffix}",
        [*sizes, f"{name}_coefficients", "state", "block_size"],
        {"TAPS": len(taps)},
        [taps[::-1]],
        f"{macro}_TAPS + 2 * block_size words",
        words,
    )


def _biquads(design: FilterDesign, kind: _Kind, name: str) -> _Table:
    if design.rate_change:
        raise Dsp25Error(f"CMSIS-DSP's biquads do not change the rate. {USE_THE_C}")
    sections, macro = _sections(design), name.upper()
    constants: dict[str, float] = {"STAGES": len(sections)}
    arguments = [f"{macro}_STAGES", f"{name}_coefficients", "state"]
    words: list[Words] = []
    terms: Sequence[tuple[Sequence[float], Sequence[float]]] = [(s.b, s.a) for s in sections]
    if kind.bits:
        constants["POST_SHIFT"], words = _with_post_shift(design, sections, kind.bits)
        arguments.append(f"{macro}_POST_SHIFT")
        terms = [(section.b, section.a) for section in words]
    gap = [0] * (kind.bits == 16)
    return _Table(
        f"arm_biquad_cascade_df1_{kind.suffix}",
        f"arm_biquad_casd_df1_inst_{kind.suffix}",
        f"arm_biquad_cascade_df1_init_{kind.suffix}",
        arguments,
        constants,
        [[b[0], *gap, b[1], b[2], 0 - a[1], 0 - a[2]] for b, a in terms],
        f"4 * {macro}_STAGES words",
        words,
    )


def _sections(design: FilterDesign) -> list[Rational]:
    """In series, with a peak gain of 1 to every output but the last."""
    try:
        found = in_turn(arrange(design, "df1", keep_order=False))
    except UnsuitedError:
        found = in_turn(design.system)
    sections = [s for s in found if isinstance(s, Rational) and max(len(s.b), len(s.a)) <= 3]
    if len(sections) < len(found):
        raise Dsp25Error(f"this design is not a chain of second-order sections. {USE_THE_C}")
    scales = np.ones(len(sections) + 1)
    if not is_marginal(design.system):
        radians = Grid(2 * len(sections), system_poles(design.system)).radians
        gains = np.cumprod([section.response(radians) for section in sections[:-1]], axis=0)
        scales[1:-1] = [np.abs(gain).max() for gain in gains]
    return [
        Rational(
            tuple((np.pad(s.b, (0, 3 - len(s.b))) * before / after).tolist()),
            (*s.a, 0.0, 0.0)[:3],
        )
        for s, before, after in zip(sections, scales, scales[1:], strict=False)
    ]


def _with_post_shift(
    design: FilterDesign, sections: Sequence[Rational], bits: int
) -> tuple[int, list[Words]]:
    for shift in range(15):
        words = [rounded(section.b, section.a, bits - 1 - shift) for section in sections]
        if all(section.width <= bits for section in words):
            break
    else:
        raise Dsp25Error(f"the design's gain is too high for a postShift. {USE_THE_C}")
    poles = np.concatenate([np.roots(section.a) for section in words]).astype(complex)
    if not (linear.is_stable(poles) or is_marginal(design.system)):
        raise Dsp25Error(f"with {bits}-bit coefficients these sections are unstable. {USE_THE_C}")
    return shift, words
