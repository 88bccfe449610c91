"""From a design, in whatever form a user has it, to assembly source."""

from __future__ import annotations

import functools
import math
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np

from assembler.assemble import assemble_text
from codegen.compile import compile_filter
from codegen.compiled import CompiledFilter
from codegen.designs import FilterDesign
from codegen.request import Request
from dsp25.designs import (
    LoadedDesign,
    coefficients_text,
    load_design,
    make_design,
    realisation_text,
)
from dsp25.outputs import write_files
from dsp25.render import terminal
from dsp25.render.document import Rows
from dsp25.render.units import decibels, hertz, number
from dsp25.reports.realtime import RealTime
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error, did_you_mean
from simulator.image import Image

if TYPE_CHECKING:
    from dsp25.transforms import GeneratedTransform

# A file's name, a table such as {"fs": 8000, "b": [...]}, or what load_design returned.
DesignLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | LoadedDesign


class Options(TypedDict, total=False):
    """What may be asked of the compiler. Each is the flag of `dsp25 gen` with the same name."""

    structure: str | None
    precision: Literal["single", "double"] | None
    min_snr: float | Literal["max"] | None
    cycle_budget: int | None
    scaling: Literal["l1", "l2", "linf", "none"] | None
    input_peak: float | None
    power_of_two: bool | None
    keep_order: bool | None
    rounding: Literal["round", "truncate"] | None
    round_products: bool | None
    overflow: Literal["saturate", "saturate-each", "wrap"] | None
    error_feedback: bool | None
    coefficient_bits: int | None
    data_bits: int | None
    emit: Literal["program", "routine", "interrupt"] | None
    name: str | None
    data_address: int | None


GENERATED_FILE = "generated.asm"
_FOR_TRANSFORMS = {"structure", "precision", "min_snr", "cycle_budget"}
_FOR_SAVED_REALISATIONS = {"min_snr", "cycle_budget", "emit", "name", "data_address"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Generated:
    """Assembly source, and what is known of it before it runs. `print` gives the short table."""

    source: str = field(repr=False)
    title: str
    cycles_per_sample: float
    predicted_snr_db: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _rows: Rows = field(repr=False)
    _fields: Mapping[str, object] = field(repr=False)
    _made: CompiledFilter | GeneratedTransform = field(repr=False)

    @functools.cached_property
    def image(self) -> Image:
        return assembled(self.source)

    def to_json(self) -> dict[str, object]:
        return {**self._fields, "notes": list(self.notes), "warnings": list(self.warnings)}

    def export_coefficients(self, path: str | os.PathLike[str]) -> None:
        """Write a filter's quantised coefficients as .json, a C header (.h) or a Xilinx .coe."""
        write_files({Path(path): coefficients_text(as_filter(self._made), path)})

    def save_realisation(self, path: str | os.PathLike[str]) -> None:
        """Write a filter's design and every choice made, as a design that gives the same words."""
        write_files({Path(path): realisation_text(as_filter(self._made))})

    def __str__(self) -> str:
        return terminal.laid_out([terminal.labelled(self._rows)])


def generate(
    design: DesignLike,
    *,
    fs: float | None = None,
    board: Board = DEFAULT_BOARD,
    **options: Unpack[Options],
) -> Generated:
    """Compile a filter or a transform. `fs` replaces the design's sample rate."""
    loaded = as_loaded(design, fs)
    return describe(loaded, build(loaded, board, options), board)


def as_loaded(design: DesignLike, fs: float | None = None) -> LoadedDesign:
    if fs is not None and not (isinstance(fs, Real) and 0 < fs < math.inf):
        raise Dsp25Error(f"fs is {fs!r}. Give a sample rate in hertz, above 0.")
    fs = None if fs is None else float(fs)
    if isinstance(design, str | os.PathLike):
        return load_design(design, fs=fs)
    if isinstance(design, Mapping):
        return make_design(design, fs=fs)
    if not isinstance(design, LoadedDesign):
        raise Dsp25Error(
            f"A design cannot be a {type(design).__name__}. Give a file's name, or a table such "
            'as {"b": taps} or {"sos": sections, "fs": 8000}.'
        )
    if fs and design.design.fs and fs != design.design.fs:
        raise Dsp25Error(
            f"This design was made for {design.design.fs:g} Hz. Give fs where it is loaded or made."
        )
    return replace(design, design=replace(design.design, fs=fs)) if fs else design


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that say something, after a check that each exists."""
    for key in options:
        if key not in Options.__annotations__:
            hint = did_you_mean(key, Options.__annotations__)
            raise TypeError(f"There is no option '{key}'. {hint}".rstrip())
    return _meaningful(options)


def _meaningful(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in options.items()
        if value is not None and (value is not False or key == "error_feedback")
    }


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """The words that give these options on a command line."""
    words = []
    for key, value in _meaningful(options).items():
        words.append(f"--{'no-' * (value is False)}{key.replace('_', '-')}")
        if not isinstance(value, bool):
            words.append(f"{value:.10g}" if isinstance(value, float) else str(value))
    return words


def build(
    loaded: LoadedDesign, board: Board, options: Mapping[str, Any], origin: Sequence[str] = ()
) -> CompiledFilter | GeneratedTransform:
    """Run the compiler that suits the design. `origin` names it in the source's header."""
    asked, design = given(options), loaded.design
    if not isinstance(design, FilterDesign) or asked.get("structure") == "overlap-save":
        return _build_transform(loaded, board, asked)

    usual = asdict(DEFAULT_BOARD)
    changed = {key: value for key, value in asdict(board).items() if value != usual[key]}
    command = shlex.join(["dsp25", "gen", *(origin or ["DESIGN"]), *as_flags(asked | changed)])
    is_search = asked.keys() - _FOR_SAVED_REALISATIONS or asked.get("min_snr") == "max"
    asked["output"] = asked.pop("emit", "program")
    request = Request(**asked, board=board, command=command)
    if loaded.realisation is None or is_search:
        return compile_filter(design, request)
    made = compile_filter(design, loaded.realisation.applied_to(request))
    return replace(made, warnings=(*made.warnings, *loaded.realisation.warnings_for(made)))


def _build_transform(
    loaded: LoadedDesign, board: Board, asked: Mapping[str, Any]
) -> GeneratedTransform:
    from dsp25.transforms import as_overlap_save, generate_transform

    if unused := {key: asked[key] for key in asked if key not in _FOR_TRANSFORMS}:
        raise Dsp25Error(
            f"{' '.join(as_flags(unused))}: this is for filters. "
            "A transform's scaling, window and code are keys of its design."
        )
    Request(min_snr=asked.get("min_snr"), cycle_budget=asked.get("cycle_budget"))  # checks them
    design = loaded.design
    made = generate_transform(
        as_overlap_save(design) if isinstance(design, FilterDesign) else design,
        structure=asked.get("structure"),
        precision=asked.get("precision"),
        board=board,
    )
    snr_db, cycles = made.fields["predicted_snr_db"], made.fields["cycles_per_sample"]
    if asked.get("min_snr", "max") != "max" and snr_db < asked["min_snr"]:
        raise Dsp25Error(
            f"The {made.title} cannot reach {asked['min_snr']:g} dB: it is predicted to give "
            f"{decibels(snr_db)}. Lower --min-snr."
        )
    if cycles > asked.get("cycle_budget", math.inf):
        raise Dsp25Error(
            f"The {made.title} cannot fit in {asked['cycle_budget']} cycles a sample: it takes "
            f"{number(cycles)}. Raise --cycle-budget."
        )
    return made


def as_filter(made: CompiledFilter | GeneratedTransform) -> CompiledFilter:
    if not isinstance(made, CompiledFilter):
        raise Dsp25Error(
            "Only a filter has coefficients to export or a realisation to save. "
            "A transform's design always gives the same words."
        )
    return made


def assembled(source: str) -> Image:
    return assemble_text(source, name=GENERATED_FILE)


def describe(
    loaded: LoadedDesign, made: CompiledFilter | GeneratedTransform, board: Board
) -> Generated:
    if isinstance(made, CompiledFilter):
        title, (rows, fields) = made.design.name, _filter_figures(made)
    else:
        title, rows, fields = made.title, made.rows, made.fields
    warnings = [*loaded.warnings, *made.warnings]
    time = RealTime(fields["cycles_per_sample"], board.cycle_ns, loaded.design.fs)
    if not time.fits:
        warnings.append(
            f"too slow for real time: the highest sample rate is {hertz(time.max_sample_rate_hz)}."
        )
    return Generated(
        source=made.source,
        title=title,
        cycles_per_sample=fields["cycles_per_sample"],
        predicted_snr_db=fields["predicted_snr_db"],
        notes=(*loaded.notes, *realisation_notes(loaded, made)),
        warnings=tuple(warnings),
        _rows=rows,
        _fields=fields,
        _made=made,
    )


def realisation_notes(loaded: LoadedDesign, made: CompiledFilter | GeneratedTransform) -> list[str]:
    if loaded.realisation is None or (isinstance(made, CompiledFilter) and made.request.choice):
        return []
    return ["the options ask for a new search, so the saved realisation is not used."]


def _filter_figures(made: CompiledFilter) -> tuple[Rows, dict[str, Any]]:
    noise = made.predict_noise()
    time = RealTime(made.cycles_per_sample, made.request.board.cycle_ns, made.design.fs)
    rows = [
        ("Structure", made.choice.describe()),
        ("Why", made.reasons[-1]),
        (
            "Predicted SNR",
            f"{decibels(noise.snr_db)} on noise (16-bit limit {decibels(noise.limit_snr_db)})",
        ),
        *time.rows(),
        ("Memory", memory_text(made)),
    ]
    figures = {"predicted_snr_db": noise.snr_db, "limit_snr_db": noise.limit_snr_db}
    return rows, {**figures, **time.as_json(), **realisation_fields(made)}


def memory_text(made: CompiledFilter) -> str:
    memory = made.memory
    text = f"{memory.program_words:,} program words, {memory.on_chip_words:,} of on-chip RAM"
    return text + (f", {memory.external_words:,} of external RAM" if memory.external_words else "")


def realisation_fields(made: CompiledFilter) -> dict[str, object]:
    return {
        "fs": made.design.fs,
        "structure": made.choice.structure,
        "precision": made.choice.precision,
        "description": made.choice.describe(),
        "reasons": list(made.reasons),
        "memory": asdict(made.memory),
        "safe_input_peak": made.safe_input_peak,
    }
