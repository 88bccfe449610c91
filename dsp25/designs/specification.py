"""Turns the keys of a TOML or JSON design into a `FilterDesign`."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from assembler.textfile import one_line
from codegen.designs import Band, Bank, FilterDesign, Lattice, System
from codegen.filters.structures import MOST_LATTICE_POLES
from dsp25.designs import bands, systems
from dsp25.designs.methods import Designed
from dsp25.designs.notices import Notices, named
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import Dsp25Error

MOST_RATIO = 512
MOST_DEPTH = 8
HIGHEST_RATE = 1e12

COEFFICIENT_KEYS = frozenset({"b", "a", "sos", "zeros", "poles"})
METHOD_KEYS = frozenset(
    {
        *("type", "method", "order", "taps", "cutoff", "passband", "stopband", "ripple_db"),
        *("attenuation_db", "window", "beta", "normalise", "transform", "prewarp", "frequency"),
        *("bandwidth", "q", "gain_db", "edges", "gains", "weights", "frequencies"),
        *("grid_density", "impulse_response", "numerator", "denominator"),
    }
)
WRITTEN_KEYS = frozenset({"equations", "reflection", "ladder"})
_STAGE_KEYS = (
    COEFFICIENT_KEYS
    | METHOD_KEYS
    | WRITTEN_KEYS
    | {"chain", "bank", "gain", "name", "description", "delay"}
)
_FILTER_KEYS = _STAGE_KEYS | {"fs", "up", "down", "limit"}
# The one list of a design's keys, in TOML and in JSON.
KEYS = _FILTER_KEYS | {"stages", "output", "channels"}
# Keys that say more than a list of coefficients can, so they mark a file as one of our designs.
STRUCTURE_KEYS = (
    KEYS - COEFFICIENT_KEYS - METHOD_KEYS - {"fs", "gain", "name", "description", "stages", "delay"}
)
_LIMIT_KEYS = ("name", "band", "min_db", "max_db")

_Result = TypeVar("_Result")


def design_from_table(
    mapping: Mapping[str, object], fs: float | None, name: str, notices: Notices
) -> FilterDesign:
    """`fs` replaces the table's own rate."""
    table = Table(mapping)
    table.refuse_unknown(KEYS)
    fs = read_rate(table, fs)
    up, down = (table.whole(key, 1, most=MOST_RATIO) for key in ("up", "down"))
    table.known_rate = None if fs is None else fs * up
    if up * down > 1 and not table.values.keys() & (_STAGE_KEYS - {"name", "description", "gain"}):
        table.assume({"type": "lowpass", "method": "kaiser"})
        table.assume(default_low_pass(table, max(up, down)))
    limits = read_limits(table, table.known_rate)
    name = one_line(table.text("name", name))

    is_designed = not table.values.keys() & {"b", "sos"} and _has_type(table.values)
    system, own_bands = _Builder().stage(table, 0)
    if up > 1 and is_designed:
        # Stuffing zeros divides the level by `up`.
        system, own_bands = _amplified(Designed(system, own_bands), up)
        level = 20 * math.log10(up)
        limits = bands.shifted(limits, level, level)
    notices.absorb(table.notices, "")
    return FilterDesign(system, fs, up, down, (*own_bands, *limits), name)


def read_rate(table: Table, asked: float | None) -> float | None:
    own = table.number("fs", above=0, most=HIGHEST_RATE) if "fs" in table else None
    return own if asked is None else asked


def read_limits(table: Table, rate: float | None) -> tuple[Band, ...]:
    table.known_rate = rate
    return tuple(each(table, "limit", _limit)) if "limit" in table else ()


def checked(design: FilterDesign, notices: Notices) -> FilterDesign:
    """Refuse a filter that cannot be run, and warn of the limits that it misses."""
    design = replace(design, system=systems.without_running_sum(design.system, notices))
    systems.check(design.system, notices)
    for band in design.specification if design.fs else ():
        rate = (design.fs or 0) * design.up
        warn_if_missed(band, bands.excess_db(design.system, rate, band), notices)
    return design


def warn_if_missed(band: Band, excess_db: float, notices: Notices) -> None:
    if excess_db > bands.TOLERANCE_DB:
        notices.warnings.append(
            f"even before quantisation, the design misses its {band.name} ({band.low_hz:g} to "
            f"{band.high_hz:g} Hz) by {excess_db:.3g} dB. Raise its order, or relax the limit."
        )


class _Builder:
    """Counts stages as it goes, so that an oversized design is refused before it is designed."""

    def __init__(self) -> None:
        self._stages = 0

    def stage(self, table: Table, depth: int) -> Designed:
        self._stages += 1
        if depth > MOST_DEPTH or self._stages > systems.MOST_STAGES:
            raise Dsp25Error(
                f"past the limit of {systems.MOST_STAGES} stages, nested {MOST_DEPTH} deep."
            )
        table.text("name", "")
        table.text("description", "")
        if "chain" in table:
            what = "a chain; put it in one of the stages"
            stages = each(table, "chain", lambda part: self._part(part, depth))
            designed = chained(stages, table.known_rate)
        elif "bank" in table:
            what = "a bank; put it in one of the branches"
            branches = each(table, "bank", lambda part: self._branch(part, depth))
            designed = Designed(Bank(tuple(branches)))
        elif "equations" in table:
            from dsp25.designs.equations.flow import read_equations

            what, designed = "equations", Designed(read_equations(table))
        elif "reflection" in table or "ladder" in table:
            what, designed = "a lattice", Designed(_lattice(table))
        elif "type" in table:
            from dsp25.designs.methods.catalogue import design_by_type

            what = f"this {table.text('type')} design"
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                designed = design_by_type(table)
        else:
            what, designed = "given coefficients", Designed(_given(table))
        if "gain" in table:
            designed = _amplified(designed, table.number("gain"))
        table.refuse_unread(what)
        return designed

    def _part(self, table: Table, depth: int) -> Designed:
        for key in sorted(KEYS - _STAGE_KEYS):
            if key in table and key in ("up", "down", "stages"):
                raise BadKeyError(
                    f"'{key}' cannot be inside a bank, whose branches are summed at one rate. "
                    "Change the rate in a [[chain]] table before or after the bank.",
                    key,
                )
            if key in table:
                raise BadKeyError(f"'{key}' belongs at the top, above the first table.", key)
        table.refuse_unknown(_STAGE_KEYS | {"weight"})
        return self.stage(table, depth + 1)

    def _branch(self, table: Table, depth: int) -> tuple[float, System]:
        return table.number("weight", 1.0), self._part(table, depth).system


def each(table: Table, key: str, read: Callable[[Table], _Result]) -> list[_Result]:
    results = []
    items = table.tables(key)
    if len(items) > systems.MOST_STAGES:
        raise Dsp25Error(
            f"{len(items)} [[{key}]] tables is past the limit of {systems.MOST_STAGES}."
        )
    for number, mapping in enumerate(items, 1):
        try:
            part = Table(mapping, table.known_rate)
            results.append(read(part))
        except Dsp25Error as error:
            place = (error.key, error.quoted) if isinstance(error, BadKeyError) else ()
            raise BadKeyError(f"{key} {number}: {error}", *place) from None
        table.notices.absorb(part.notices, f"{key} {number}: ")
    return results


def _given(table: Table) -> System:
    if "sos" in table:
        return systems.from_sos(systems.numbers(table.take("sos"), "sos"))
    if "b" in table or "a" in table:
        b, a = systems.vector(table.take("b"), "b"), systems.vector(table.take("a", 1.0), "a")
        return systems.from_ba(b, a)
    if "zeros" in table or "poles" in table:
        return systems.from_zpk(table.roots("zeros"), table.roots("poles"), 1.0)
    if table.values.keys() & METHOD_KEYS:
        raise Dsp25Error(f'{named("type")} is missing. Add it, as in type = "lowpass".')
    raise Dsp25Error(
        "the design is empty. Give a 'type' to design, or coefficients as 'b' and 'a', 'sos', or "
        "'zeros' and 'poles'; or give 'equations' or 'reflection'."
    )


def _lattice(table: Table) -> Lattice:
    reflection = table.numbers("reflection")
    ladder = table.numbers("ladder") if "ladder" in table else []
    most = MOST_LATTICE_POLES if ladder else systems.MOST_POLES
    if len(reflection) > most:
        raise table.wrong("reflection", f"no longer than the limit of {most} numbers")
    if len(ladder) > len(reflection) + 1:
        raise table.wrong("ladder", f"at most {len(reflection) + 1} numbers, one for each order")
    if ladder and max(map(abs, reflection)) >= 1:
        raise table.wrong("reflection", "between -1 and 1 for a lattice with poles to be stable")
    if not ladder:
        table.notices.notes.append(
            "with no 'ladder', the lattice is the FIR filter A(z). For the all-pole filter "
            "1/A(z), add ladder = [1]."
        )
    return Lattice.of(reflection, ladder, 1.0)


def _has_type(value: object) -> bool:
    """Whether any stage is designed here, rather than given as coefficients."""
    if isinstance(value, Mapping):
        inner = {str(key).casefold(): item for key, item in value.items()}
        return "type" in inner or _has_type(inner.get("chain")) or _has_type(inner.get("bank"))
    return isinstance(value, list | tuple) and any(map(_has_type, value))


def _amplified(designed: Designed, gain: float) -> Designed:
    level = 20 * math.log10(abs(gain) or 1)
    return Designed(
        systems.scaled(designed.system, gain), bands.shifted(designed.bands, level, level)
    )


def chained(stages: Sequence[Designed], rate: float | None) -> Designed:
    """Each stage's limits carry over, moved by what the other stages do in the same band."""
    carried = []
    for index, stage in enumerate(stages):
        others = [other.system for other in (*stages[:index], *stages[index + 1 :])]
        for band in stage.bands if rate else ():
            low, high = bands.gain_range_db(systems.in_series(others), rate or 0, band)
            moved = bands.shifted([band], low, high)[0]
            carried.append(replace(moved, min_db=None) if low < high + bands.MASKED_DB else moved)
    return Designed(systems.in_series([stage.system for stage in stages]), tuple(carried))


def _limit(table: Table) -> Band:
    table.refuse_unknown(_LIMIT_KEYS)
    edges = table.hertz("band", None, ends=True)
    if len(edges) > 2:
        raise table.wrong("band", "one frequency, or a low and a high one")
    low, high = (table.number(key) if key in table else None for key in ("min_db", "max_db"))
    if low is None and high is None:
        raise Dsp25Error("give 'min_db', 'max_db' or both.")
    if low is not None and high is not None and low > high:
        raise table.wrong("min_db", "below 'max_db'")
    return Band(one_line(table.text("name", "limit")), edges[0], edges[-1], low, high)


def default_low_pass(table: Table, ratio: int) -> dict[str, object]:
    nyquist = table.rate / ratio / 2
    table.notices.notes.append(
        f"no filter is given, so the resampler gets a low-pass that is flat to {0.8 * nyquist:g} "
        f"Hz and 60 dB down from {nyquist:g} Hz."
    )
    return {"passband": 0.8 * nyquist, "stopband": nyquist, "ripple_db": 0.1, "attenuation_db": 60}
