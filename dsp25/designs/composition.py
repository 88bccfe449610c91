"""Turns a table with rate changes in its chain, a transform, outputs or channels into a design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from assembler.textfile import one_line
from codegen.analysis.chains import chain_levels
from codegen.designs import (
    Band,
    Design,
    FilterDesign,
    Output,
    Rational,
    SystemDesign,
    TransformDesign,
    scaled,
)
from dsp25.designs import bands, specification
from dsp25.designs.cancelling import with_cancelling_stages_joined
from dsp25.designs.carrying import Piece, carried_limits, highest_rate
from dsp25.designs.methods import Designed, selective
from dsp25.designs.notices import Notices
from dsp25.designs.specification import MOST_RATIO, each, read_limits
from dsp25.designs.systems import MOST_STAGES
from dsp25.designs.table import BadKeyError, Table, folded_keys
from dsp25.designs.transforms import TRANSFORM_KEYS, parse_transform
from simulator.errors import Dsp25Error

MOST_CHANNELS = 16
MOST_OUTPUTS = 16
MOST_FILTERS = 16  # in series, once neighbours at one rate have merged
MOST_PERIOD = 4096  # samples at any stage, before every stage is back in its first phase

_RATIO_KEYS = ("up", "down")
_TOP_KEYS = ("fs", "channels")
_LABEL_KEYS = ("name", "description")
_BLOCK_KEYS = {*_RATIO_KEYS, "stages", *TRANSFORM_KEYS}
_LOW_PASS_KEYS = ("passband", "stopband", "ripple_db", "attenuation_db")


def is_system(table: Mapping[str, object]) -> bool:
    return bool(table.keys() & {"channels", "stages"}) or _has_outputs(table) or _has_blocks(table)


def system_from_table(
    mapping: Mapping[str, object], fs: float | None, name: str, notices: Notices
) -> Design:
    """`fs` replaces the table's own rate. What comes to one filter or transform is just that."""
    table = Table(mapping)
    fs = specification.read_rate(table, fs)
    channels = table.whole("channels", 1, most=MOST_CHANNELS)
    name = one_line(table.text("name", name))
    start = _Path(None if fs is None else Fraction(fs))
    if "stages" in table and table.choice("stages", ("auto", "kept")) == "kept":
        start.is_kept = True
        del table.values["stages"]
    for key in (*_TOP_KEYS, "name"):
        table.values.pop(key, None)
    if _has_outputs(table.values):
        outputs, is_split = _outputs(table, start)
    else:
        outputs, is_split = [start.finished(table, "", [])], start.is_split
    notices.absorb(table.notices, "")
    _check_outputs(outputs, channels)
    filters, transform = outputs[0].filters, outputs[0].transform
    if len(outputs) * channels == 1 and not (is_split or start.is_kept):
        if transform and not filters:
            return replace(transform, name=name)
        if len(filters) == 1 and not transform:
            return replace(filters[0], name=name)
    return SystemDesign(tuple(outputs), channels, fs, name)


def _has_outputs(table: Mapping[str, object]) -> bool:
    """A transform has a key of that name too, which is text."""
    return isinstance(table.get("output"), list | tuple | Mapping)


def _has_blocks(table: Mapping[str, object], depth: int = 0) -> bool:
    """Whether a stage of its chain, at any depth, changes the rate or is a transform."""
    chain = table.get("chain")
    stages = chain if isinstance(chain, list | tuple) else [chain]
    inner = (folded_keys(stage) for stage in stages if isinstance(stage, Mapping))
    return depth <= specification.MOST_DEPTH and any(
        stage.keys() & _BLOCK_KEYS or _has_blocks(stage, depth + 1) for stage in inner
    )


def _outputs(table: Table, front: "_Path") -> tuple[list[Output], bool]:
    """Also returns whether any stage was to be split."""
    for key in table.values.keys() - {"output", "chain", "limit", "gain", "description"}:
        table.refuse_unknown(specification.KEYS | set(TRANSFORM_KEYS))
        raise BadKeyError(
            f"'{key}' stands above the [[output]] tables, so it could be meant before them or in "
            "each. Put it in each [[output]], or in a [[chain]] table, which runs before them all.",
            key,
        )
    if len(table.tables("output")) > MOST_OUTPUTS:
        raise Dsp25Error(f"there are more [[output]] tables than the limit of {MOST_OUTPUTS}.")
    if "chain" in table:
        each(table, "chain", front.add)
    if "gain" in table:
        front.amplify(table.number("gain"))
    paths = []

    def read(part: Table) -> Output:
        paths.append(path := replace(front, pieces=list(front.pieces)))
        name = one_line(part.text("name", ""))
        part.values.pop("name", None)
        return path.finished(part, name, [table])

    return each(table, "output", read), any(path.is_split for path in paths)


@dataclass
class _Path:
    """The stages from the input to one output, as they are read."""

    rate: Fraction | None  # that the stages so far leave
    is_kept: bool = False  # each table of a chain stays a filter of its own
    is_split: bool = False
    pieces: list[Piece] = field(default_factory=list)
    transform: TransformDesign | None = None
    tables: int = 0

    def finished(self, table: Table, name: str, above: Sequence[Table]) -> Output:
        """Add the last table. The limits in it and in those `above` are for the whole path."""
        fs = self.pieces[0].fs if self.pieces else float(self.rate or 0)
        is_series = "chain" in table and (self.is_kept or _has_blocks(table.values))
        is_alone = not (self.pieces or is_series or table.values.keys() & set(TRANSFORM_KEYS))
        stated = [*above] if is_alone else [*above, table]
        own = Table({k: v for k, v in table.values.items() if is_alone or k != "limit"})
        self._add_series(own) if is_series else self.add(own)
        table.notices.absorb(own.notices, "")

        pieces = self.pieces if self.is_kept else _merged(self.pieces)
        filters = with_cancelling_stages_joined([f for piece in pieces for f in piece.filters])
        _check_period(filters)
        top = highest_rate(filters) or fs or None
        limits = tuple(band for source in stated for band in read_limits(source, top))
        for index, stage in enumerate(filters):
            said = Notices()
            filters[index] = specification.checked(stage, said)
            table.notices.absorb(said, f"{stage.name}: " * (len(filters) > 1))
        for band, levels in zip(limits, chain_levels(filters, fs, limits), strict=True):
            specification.warn_if_missed(band, band.excess_db(*levels), table.notices)
        if self.is_kept:
            return Output(tuple(filters), self.transform, limits, name)
        if len(filters) == 1:  # its search can then aim at them
            level = 20 * math.log10(filters[0].up)
            own_limits = filters[0].specification + bands.shifted(limits, level, level)
            filters[0] = replace(filters[0], specification=own_limits)
        carried = carried_limits(pieces, table.notices)
        return Output(tuple(filters), self.transform, carried + limits, name)

    def add(self, table: Table) -> None:
        self.tables += 1
        if self.tables > MOST_STAGES:
            raise Dsp25Error(f"past the limit of {MOST_STAGES} stages.")
        if self.transform:
            raise Dsp25Error(
                "it comes after a transform, whose frames are the program's output. "
                "Make the transform the last stage."
            )
        for key in (*_TOP_KEYS, *["output"] * _has_outputs(table.values)):
            if key in table:
                raise BadKeyError(f"'{key}' belongs at the top, above the first table.", key)
        fs = None if self.rate is None else float(self.rate)
        if _has_blocks(table.values):
            self._add_series(table)
        elif table.values.keys() & set(TRANSFORM_KEYS):
            if "chain" in table:
                raise Dsp25Error("put the transform's keys in a last [[chain]] table of its own.")
            transform = parse_transform(table.values | ({"fs": fs} if fs else {}))
            self.transform = replace(transform, name=one_line(transform.name))
        elif "stages" in table:
            self._add_split(table)
        else:
            self._append(Piece.of(_filter(table, fs)))

    def amplify(self, gain: float) -> None:
        fs = None if self.rate is None else float(self.rate)
        self.pieces.append(Piece.of(FilterDesign(Rational((gain,)), fs, name="gain")))

    def _append(self, piece: Piece) -> None:
        self.pieces.append(piece)
        if self.rate:
            self.rate *= Output(piece.filters).ratio

    def _add_series(self, table: Table) -> None:
        table.refuse_unknown(specification.KEYS | set(TRANSFORM_KEYS))
        for key in sorted(table.values.keys() - {"chain", "gain", *_LABEL_KEYS}):
            raise BadKeyError(
                f"'{key}' stands above a chain whose stages change the rate or end in a transform, "
                "so its place is not clear. Put it in one of the [[chain]] tables.",
                key,
            )
        if "gain" in table:
            self.amplify(table.number("gain"))
        each(table, "chain", self.add)

    def _add_split(self, table: Table) -> None:
        table.choice("stages", ["auto"])
        table.refuse_unknown(specification.KEYS)
        del table.values["stages"]
        ratio = Fraction(*(table.whole(key, 1, most=MOST_PERIOD) for key in _RATIO_KEYS))
        if not table.values.keys() & set(_RATIO_KEYS):
            raise BadKeyError("'stages' splits a change of rate. Put it beside 'up' or 'down'.")
        self.is_split = True
        if ratio != 1 and _can_split(table):
            table.known_rate = (self.rate and float(self.rate) * ratio.numerator) or None
            self._append(_split(table, self.rate or Fraction(table.rate), ratio))
            return
        table.notices.notes.append(
            "it stays one stage: only a change of rate with an FIR low-pass that is given by its "
            "limits, or with the default one, can be split."
        )
        self._append(Piece.of(_filter(table, None if self.rate is None else float(self.rate))))


def _filter(table: Table, fs: float | None) -> FilterDesign:
    design = specification.design_from_table(table.values, fs, "", table.notices)
    usual = design.rate_change or one_line(str(table.values.get("type", "filter")))
    return design if "name" in table else replace(design, name=usual)


def _can_split(table: Table) -> bool:
    from dsp25.designs.methods import catalogue, fir

    others = {*_RATIO_KEYS, *_LABEL_KEYS, "type", "method", "gain", "limit"}
    if table.values.keys() - {*_LOW_PASS_KEYS, *others}:
        return False
    kind = catalogue.read_type(table, "lowpass")
    return kind == "lowpass" and catalogue.read_method(table, "equiripple") in fir.METHODS


def _split(table: Table, rate: Fraction, ratio: Fraction) -> Piece:
    from dsp25.designs.methods import catalogue, fir, multistage

    limits = read_limits(table, table.rate)
    if not table.values.keys() & set(_LOW_PASS_KEYS):
        most = max(ratio.as_integer_ratio())
        level = -20 * math.log10(abs(table.number("gain", 1.0)) or 1)
        within = _low_pass_within(bands.shifted(limits, level, level))
        table.assume(within or specification.default_low_pass(table, most))
    is_kaiser = catalogue.read_method(table, "equiripple") == "kaiser"
    if is_kaiser and "ripple_db" not in table:
        error = 10 ** (-table.number("attenuation_db", above=0) / 20)
        table.assume({"ripple_db": selective.ripple_of(error)})
    for key in _LOW_PASS_KEYS:
        table.take(key)
    wanted = selective.read_selective(table, "lowpass")
    fir.note_ripple_convention(table, wanted)
    filters = multistage.split(wanted, rate, ratio, most_ratio=MOST_RATIO, kaiser=is_kaiser)
    table.notices.notes.append(
        f"the stages that cost least: {', then '.join(map(multistage.described, filters))}."
    )
    top = (highest_rate(filters) or 0) / 2
    own, limits = (
        tuple(replace(b, low_hz=min(b.low_hz, top), high_hz=min(b.high_hz, top)) for b in given)
        for given in (fir.limits_of(wanted), limits)
    )
    if label := one_line(table.text("name", "")):
        filters = tuple(replace(stage, name=f"{label}, {stage.name}") for stage in filters)
    piece = _amplified(Piece(filters, own), table.number("gain", 1.0))
    for band, levels in zip(limits, chain_levels(piece.filters, piece.fs, limits), strict=True):
        specification.warn_if_missed(band, band.excess_db(*levels), table.notices)
    return piece._replace(limits=piece.limits + limits, stated=limits)


def _low_pass_within(limits: Sequence[Band]) -> dict[str, object]:
    """The keys of a low-pass that meets the limits, if they describe one."""
    flat = [band for band in limits if band.min_db is not None]
    stopped = [band for band in limits if band.min_db is None]
    if not (flat and stopped):
        return {}
    room = min(min(-(b.min_db or 0), math.inf if b.max_db is None else b.max_db) for b in flat)
    edges = max(band.high_hz for band in flat), min(band.low_hz for band in stopped)
    depth = max(-(band.max_db or 0) for band in stopped)
    if not (0 < 2 * room < depth and 0 < edges[0] < edges[1]):
        return {}
    ripple = selective.ripple_of(1 - 10 ** (-room / 20))
    return dict(zip(_LOW_PASS_KEYS, (*edges, ripple, depth), strict=True))


def _amplified(piece: Piece, gain: float) -> Piece:
    level = 20 * math.log10(abs(gain) or 1)
    *before, last = piece.filters
    last = replace(
        last,
        system=scaled(last.system, gain),
        specification=bands.shifted(last.specification, level, level),
    )
    limits, stated = (bands.shifted(given, level, level) for given in (piece.limits, piece.stated))
    return Piece((*before, last), limits, stated)


def _merged(pieces: Sequence[Piece]) -> list[Piece]:
    """Neighbours at one rate become one filter, and a mere gain joins a change of rate."""
    merged: list[Piece] = []
    gain = 1.0
    for changes_rate, neighbours in groupby(pieces, lambda p: bool(p.filters[0].rate_change)):
        run = list(neighbours)
        if not changes_rate:
            piece = run[0] if len(run) == 1 else _as_one([p.filters[0] for p in run])
            system = piece.filters[0].system
            is_gain = isinstance(system, Rational) and len(system.b + system.a) == 2
            if isinstance(system, Rational) and is_gain and len(run) < len(pieces):
                gain = system.b[0]
                continue
            run = [piece]
        merged += [_amplified(run[0], gain), *run[1:]] if gain != 1 else run
        gain = 1.0
    return [*merged[:-1], _amplified(merged[-1], gain)] if gain != 1 else merged


def _as_one(filters: Sequence[FilterDesign]) -> Piece:
    stages = [Designed(stage.system, stage.specification) for stage in filters]
    system, limits = specification.chained(stages, filters[0].fs)
    names = list(dict.fromkeys(stage.name for stage in filters if stage.name != "gain"))
    name = " and ".join(names) if 0 < len(names) < 3 else "filter"
    return Piece.of(FilterDesign(system, filters[0].fs, specification=limits, name=name))


def _check_period(filters: Sequence[FilterDesign]) -> None:
    if len(filters) > MOST_FILTERS:
        raise Dsp25Error(f"{len(filters)} filters in series is past the limit of {MOST_FILTERS}.")
    ratios = [Output(tuple(filters[:count])).ratio for count in range(len(filters) + 1)]
    period = math.lcm(*(ratio.denominator for ratio in ratios)) * max(ratios)
    if period > MOST_PERIOD:
        raise Dsp25Error(
            f"the changes of rate repeat only after {period} samples, past the limit of "
            f"{MOST_PERIOD}. Use smaller values of 'up' and 'down'."
        )


def _check_outputs(outputs: Sequence[Output], channels: int) -> None:
    first = outputs[0]
    for number, output in enumerate(outputs, 1):
        if output.ratio != first.ratio:
            raise Dsp25Error(
                f"output 1 changes the rate by {first.ratio} and output {number} by "
                f"{output.ratio}, so their samples cannot take turns on one port. Give them the "
                "same ratio, or a design file each."
            )
        transform = output.transform
        if bool(transform) != bool(first.transform):
            raise Dsp25Error(
                f"of outputs 1 and {number}, only one ends in a transform, so they cannot take "
                "turns on one port. End both in one, or give them a design file each."
            )
        if not (transform and first.transform):
            continue
        if transform.words_in != transform.frame_samples and (
            output.filters or len(outputs) * channels > 1
        ):
            raise Dsp25Error(
                "this transform reads pairs of real and imaginary words, but filters, channels "
                "and outputs carry real samples. "
                "For their spectrum, use real = true, with a forward FFT."
            )
        if _frame(transform) != _frame(first.transform):
            raise Dsp25Error(
                f"the frames of outputs 1 and {number} differ in size, so their words cannot take "
                "turns on one port. Make them the same, or give them a design file each."
            )


def _frame(transform: TransformDesign) -> tuple[int, int, bool]:
    """Words in, values out, and whether each value is a pair of words."""
    values = transform.linear_reference(np.zeros((1, transform.words_in))).size
    return transform.words_in, values, transform.output == "complex"
