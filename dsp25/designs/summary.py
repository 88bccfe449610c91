"""What `dsp25 design` says of a filter or a system, before anything is quantised."""

import math
from typing import Any

import numpy as np

from codegen.analysis.chains import chain_levels
from codegen.analysis.factoring import system_poles
from codegen.analysis.marginal import is_marginal
from codegen.designs import Band, Bank, FilterDesign, Output, Rational, System, SystemDesign, leaves
from codegen.transforms.wording import title
from dsp25.designs import bands
from dsp25.designs.documents import design_table

_MOST_SHOWN = 64


def summary_fields(design: FilterDesign | SystemDesign) -> dict[str, Any]:
    if isinstance(design, FilterDesign):
        return _filter_fields(design) | {"design": design_table(design)}
    outputs = [_output_fields(output, design.fs) for output in design.outputs]
    return {"channels": design.channels, "outputs": outputs, "design": design_table(design)}


def summary_rows(
    design: FilterDesign | SystemDesign, fields: dict[str, Any]
) -> list[tuple[str, str]]:
    rows = [("Sample rate", f"{design.fs:g} Hz" if design.fs else "not given")]
    if isinstance(design, FilterDesign):
        return [("Filter", _shape(design, fields)), *rows, *_filter_rows(design, fields)]
    if design.fs and design.outputs[0].ratio != 1:
        rows.append(("Output rate", f"{design.fs * design.outputs[0].ratio:g} Hz"))
    rows += [("Channels", str(design.channels))] * (design.channels > 1)
    for number, (output, own) in enumerate(zip(design.outputs, fields["outputs"], strict=True), 1):
        rows += [(f"Output {number}", output.name)] * (len(design.outputs) > 1)
        for place, (stage, found) in enumerate(zip(output.filters, own["stages"], strict=True), 1):
            parts = [stage.name, stage.rate_change * (stage.rate_change not in stage.name)]
            text = ", ".join(filter(None, parts)) + f": {_shape(stage, found)}"
            rows.append((f"Stage {place}", text + (f", from {stage.fs:g} Hz" if stage.fs else "")))
        rows += [("Transform", own["transform"])] if own["transform"] else []
        rows += _limit_rows(own)
    return rows


def _output_fields(output: Output, fs: float | None) -> dict[str, Any]:
    levels = chain_levels(output.filters, fs or 1, output.specification)
    return {
        "name": output.name,
        "stages": [
            {"name": stage.name, "fs": stage.fs, "up": stage.up, "down": stage.down}
            | _filter_fields(stage)
            for stage in output.filters
        ],
        "transform": output.transform and title(output.transform),
        "specification": list(map(_checked, output.specification, levels)),
    }


def _filter_fields(design: FilterDesign) -> dict[str, Any]:
    rate = (design.fs or 1) * design.up
    peak = float(bands.gains_db(design.system, rate, 0, rate / 2).max())
    return {
        "order": _order(design.system),
        "peak_gain_db": math.inf if is_marginal(design.system) else peak,
        "largest_pole_radius": float(np.abs(system_poles(design.system)).max(initial=0)),
        "specification": [
            _checked(band, bands.gain_range_db(design.system, rate, band))
            for band in design.specification
        ],
    }


def _shape(design: FilterDesign, fields: dict[str, Any]) -> str:
    kind = "IIR" if fields["largest_pole_radius"] else "FIR"
    parts = list(leaves(design.system))
    shape = f"{kind}, order {fields['order']}"
    if len(parts) > 1:
        shape += f", {len(parts)} sections" + " in a bank" * isinstance(design.system, Bank)
    return shape


def _filter_rows(design: FilterDesign, fields: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    if design.up * design.down > 1:
        rows.append(("Resampling", f"up {design.up}, down {design.down}"))
    peak = fields["peak_gain_db"]
    rows.append(("Peak gain", "without limit" if peak == math.inf else _decibels(peak)))
    if fields["largest_pole_radius"]:
        rows.append(("Pole radius", f"{fields['largest_pole_radius']:.6g} at most"))
    rows += _limit_rows(fields)
    if sum(len(part.b) + len(part.a) - 1 for part in leaves(design.system)) <= _MOST_SHOWN:
        rows += _coefficient_rows(design.system)
    return rows


def _limit_rows(fields: dict[str, Any]) -> list[tuple[str, str]]:
    lines = fields["specification"]
    return [("Met" if line["met"] else "MISSED", _band_text(line)) for line in lines]


def _order(system: System) -> int:
    if isinstance(system, Rational):
        return len(system.b) - 1 if len(system.a) == 1 else max(_degrees(system))
    if not isinstance(system, Bank):
        if any(isinstance(stage, Bank) for stage in system.stages):
            return sum(map(_order, system.stages))
        # A section with a spare zero may be matched by another with a spare pole.
        return int(np.sum([_degrees(part) for part in leaves(system)], axis=0).max())
    poles = [sum(len(r.a) - 1 for r in leaves(part)) for _, part in system.branches]
    orders = [_order(part) for _, part in system.branches]
    return sum(poles) + max(order - count for order, count in zip(orders, poles, strict=True))


def _degrees(part: Rational) -> tuple[int, int]:
    """Of the numerator and the denominator."""
    zeros, poles = (len(np.trim_zeros(np.array(terms), "b")) - 1 for terms in (part.b, part.a))
    return zeros, poles


def _checked(band: Band, range_db: tuple[float, float]) -> dict[str, object]:
    lowest, highest = range_db
    return {
        "name": band.name,
        "band": [band.low_hz, band.high_hz],
        "min_db": band.min_db,
        "max_db": band.max_db,
        "lowest_db": lowest,
        "highest_db": highest,
        "met": band.excess_db(lowest, highest) <= bands.TOLERANCE_DB,
    }


def _band_text(line: dict[str, Any]) -> str:
    sides = [
        f"{word} {_decibels(line[f'{word}_db'])} (limit {_decibels(line[limit])})"
        for word, limit in (("lowest", "min_db"), ("highest", "max_db"))
        if line[limit] is not None
    ]
    return "{}, {:g} to {:g} Hz: ".format(line["name"], *line["band"]) + ", ".join(sides)


def _decibels(level: float) -> str:
    return f"{round(level, 2) + 0.0:.2f} dB"


def _coefficient_rows(system: System) -> list[tuple[str, str]]:
    if isinstance(system, Rational):
        named = [("b", system.b)] + [("a", system.a)] * (len(system.a) > 1)
        return [(name, "  ".join(f"{value:.10g}" for value in terms)) for name, terms in named]
    if not isinstance(system, Bank):
        return [row for stage in system.stages for row in _coefficient_rows(stage)]
    return [
        row
        for weight, part in system.branches
        for row in [("Weight", f"{weight:.10g}"), *_coefficient_rows(part)]
    ]
