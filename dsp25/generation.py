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
from typing import TYPE_CHECKING, Any, TypeAlias

from assembler.assemble import assemble_text
from codegen.compile import compile_design
from codegen.compiled import Compiled
from codegen.designs import FilterDesign
from codegen.options import TABLE, Options, as_flags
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
from simulator.errors import Dsp25Error
from simulator.image import Image

if TYPE_CHECKING:
    from dsp25.transforms import GeneratedTransform

# A file's name, a table such as {"fs": 8000, "b": [...]}, or what load_design returned.
DesignLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | LoadedDesign


GENERATED_FILE = "generated.asm"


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
    _made: Compiled | GeneratedTransform = field(repr=False)

    @functools.cached_property
    def image(self) -> Image:
        return assembled(self.source)

    def to_json(self) -> dict[str, object]:
        return {**self._fields, "notes": list(self.notes), "warnings": list(self.warnings)}

    def export_coefficients(self, path: str | os.PathLike[str]) -> None:
        """Write a filter's quantised coefficients as .json, a C header (.h) or a Xilinx .coe."""
        write_files({Path(path): coefficients_text(as_filter(self._made).filter, path)})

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
    **options: Any,
) -> Generated:
    """Compile a filter or a transform. `fs` replaces the design's sample rate.

    Each of `options` is the flag of `dsp25 gen` with the same name.
    """
    loaded = as_loaded(design, fs)
    return describe(loaded, build(loaded, board, Options(**options)), board)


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


def build(
    loaded: LoadedDesign, board: Board, options: Options, origin: Sequence[str] = ()
) -> Compiled | GeneratedTransform:
    """`origin` names the design in the source's header."""
    design, saved = loaded.design, loaded.realisation
    if not isinstance(design, FilterDesign) or options.structure == "overlap-save":
        return _build_transform(loaded, board, options.given)

    usual = asdict(DEFAULT_BOARD)
    changed = {key: value for key, value in asdict(board).items() if value != usual[key]}
    flags = [*options.flags, *as_flags(changed)]
    command = shlex.join(["dsp25", "gen", *(origin or ["DESIGN"]), *flags])
    if saved is None:
        return compile_design(design, options, board, command=command)
    made = compile_design(
        design, saved.applied_to(options), board, saved=saved.choice, command=command
    )
    return replace(made, notices=(*made.notices, *saved.notices_for(made)))


def _build_transform(
    loaded: LoadedDesign, board: Board, asked: Mapping[str, Any]
) -> GeneratedTransform:
    from dsp25.transforms import as_overlap_save, generate_transform

    if unused := {key: asked[key] for key in asked if not TABLE[key].for_transforms}:
        raise Dsp25Error(
            f"{' '.join(as_flags(unused))}: this is for filters. "
            "A transform's scaling, window and code are keys of its design."
        )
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


def as_filter(made: Compiled | GeneratedTransform) -> Compiled:
    if not isinstance(made, Compiled):
        raise Dsp25Error(
            "Only a filter has coefficients to export or a realisation to save. "
            "A transform's design always gives the same words."
        )
    return made


def assembled(source: str) -> Image:
    return assemble_text(source, name=GENERATED_FILE)


def describe(loaded: LoadedDesign, made: Compiled | GeneratedTransform, board: Board) -> Generated:
    if isinstance(made, Compiled):
        title, (rows, fields) = made.design.name, _filter_figures(made)
    else:
        title, rows, fields = made.title, made.rows, made.fields
    said = made.said("warning") if isinstance(made, Compiled) else made.warnings
    warnings = [*loaded.warnings, *said]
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
        notes=(*loaded.notes, *compiler_notes(made)),
        warnings=tuple(warnings),
        _rows=rows,
        _fields=fields,
        _made=made,
    )


def compiler_notes(made: Compiled | GeneratedTransform) -> tuple[str, ...]:
    return made.said("note") if isinstance(made, Compiled) else ()


def _filter_figures(made: Compiled) -> tuple[Rows, dict[str, Any]]:
    noise = made.noise
    time = RealTime(made.cycles_per_sample, made.board.cycle_ns, made.design.fs)
    rows = [
        ("Structure", made.filter.choice.describe()),
        ("Why", str(made.filter.reasons[-1])),
        (
            "Predicted SNR",
            f"{decibels(noise.snr_db)} on noise (16-bit limit {decibels(noise.limit_snr_db)})",
        ),
        *time.rows(),
        ("Memory", memory_text(made)),
    ]
    figures = {"predicted_snr_db": noise.snr_db, "limit_snr_db": noise.limit_snr_db}
    return rows, {**figures, **time.as_json(), **realisation_fields(made)}


def memory_text(made: Compiled) -> str:
    memory = made.memory
    text = f"{memory.program_words:,} program words, {memory.on_chip_words:,} of on-chip RAM"
    return text + (f", {memory.external_words:,} of external RAM" if memory.external_words else "")


def realisation_fields(made: Compiled) -> dict[str, object]:
    return {
        "fs": made.design.fs,
        "structure": made.filter.choice.structure,
        "precision": made.filter.choice.precision,
        "description": made.filter.choice.describe(),
        "reasons": [*map(str, made.filter.reasons)],
        "memory": asdict(made.memory),
        "safe_input_peak": made.filter.safe_input_peak,
    }
