"""From a design, in whatever form a user has it, to assembly or C source."""

from __future__ import annotations

import functools
import math
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from assembler.assemble import assemble_text
from codegen.compile import as_program, compile_design
from codegen.compiled import Compiled
from codegen.filters.block import FilterBlock
from codegen.options import Options, as_flags
from dsp25.designs import (
    LoadedDesign,
    exported,
    load_design,
    make_design,
    realisation_text,
)
from dsp25.figures import costliest, figures, real_time
from dsp25.outputs import write_files
from dsp25.porting import Port, check_options
from dsp25.render import notebook, responses, terminal
from dsp25.render.document import Rows
from dsp25.render.units import decibels, hertz, number
from simulator.board import DEFAULT_BOARD, Board, bare
from simulator.errors import Dsp25Error
from simulator.image import Image

# A file's name, a table such as {"fs": 8000, "b": [...]}, or what load_design returned.
DesignLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | LoadedDesign


GENERATED_FILE = "generated.asm"


@dataclass(frozen=True, kw_only=True, eq=False)
class Generated:
    """Assembly or C, and what is known of it before it runs. `print` gives the short table."""

    source: str = field(repr=False)  # C begins with its header's text, so it compiles alone
    title: str
    cycles_per_sample: float
    predicted_snr_db: float | None  # None with poles on the unit circle
    error_bound_steps: float | None  # proved; None if it cannot be, and to_json has the reason
    silence_bound_steps: int | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _rows: Rows = field(repr=False)
    _fields: Mapping[str, object] = field(repr=False)
    _made: Compiled = field(repr=False)
    _port: Port | None = field(default=None, repr=False)

    @functools.cached_property
    def image(self) -> Image:
        """The C25's code, whatever the target."""
        return assembled(self._made.source)

    def write(self, path: str | os.PathLike[str], *, self_test: bool = False) -> None:
        """Write the source. Beside x.c go x.h and, if it is asked for, the self-test x_test.c."""
        write_files(source_files(self, Path(path), with_self_test=self_test))

    def to_json(self) -> dict[str, object]:
        return {**self._fields, "notes": list(self.notes), "warnings": list(self.warnings)}

    def export_coefficients(
        self, path: str | os.PathLike[str], *, format: str | None = None
    ) -> tuple[str, ...]:
        """Write a filter's quantised coefficients as .json, a C header (.h) or a Xilinx .coe.

        A header's `format` may be "cmsis-q15", "cmsis-q31" or "cmsis-f32". Returns any warnings.
        """
        text, warnings = exported(as_filter(self._made).filter, path, format)
        write_files({Path(path): text})
        return warnings

    def save_realisation(self, path: str | os.PathLike[str]) -> None:
        """Write the design and every choice made, as a design that gives the same words."""
        write_files({Path(path): realisation_text(self._made)})

    def __str__(self) -> str:
        return terminal.laid_out([terminal.labelled(self._rows)])

    def __repr__(self) -> str:
        cycles, snr = number(self.cycles_per_sample), decibels(self.predicted_snr_db)
        return f"<Generated {self.title!r:.40}: {cycles} cycles a sample, {snr} predicted>"

    def _repr_html_(self) -> str:
        said = [*(("note", n) for n in self.notes), *(("warning", w) for w in self.warnings)]
        block, plot = self._made.block, None
        if isinstance(block, FilterBlock):
            curves = responses.curves_of(block.design, block.quantised)
            plot = functools.partial(responses.response, curves)
        rows = notebook.labelled([*self._rows, *said])
        return notebook.cell(self.title, rows, notebook.picture(plot), notebook.source(self.source))


def generate(
    design: DesignLike,
    *,
    fs: float | None = None,
    up: int | None = None,
    down: int | None = None,
    board: Board = DEFAULT_BOARD,
    **options: Any,
) -> Generated:
    """Compile a filter, a transform or a system. `fs`, `up` and `down` replace the design's own.

    `options` are the compiler's flags. Those for the chip go in `board`, and those that say how
    to read a file go to `load_design`.
    """
    loaded = as_loaded(design, fs, up, down)
    return describe(loaded, build(loaded, board, Options(**options)))


def as_loaded(
    design: DesignLike, fs: float | None = None, up: int | None = None, down: int | None = None
) -> LoadedDesign:
    if fs is not None and not (isinstance(fs, Real) and 0 < fs < math.inf):
        raise Dsp25Error(f"fs is {fs!r}. Give a sample rate in hertz, above 0.")
    fs = None if fs is None else float(fs)
    if isinstance(design, str | os.PathLike):
        return load_design(design, fs=fs, up=up, down=down)
    if isinstance(design, Mapping):
        return make_design(design, fs=fs, up=up, down=down)
    if not isinstance(design, LoadedDesign):
        raise Dsp25Error(
            f"A design cannot be a {type(design).__name__}. Give a file's name, or a table such "
            'as {"b": taps} or {"sos": sections, "fs": 8000}.'
        )
    if up is not None or down is not None:
        raise Dsp25Error("Give up and down where this design is loaded or made.")
    if fs and design.design.fs and fs != design.design.fs:
        raise Dsp25Error(
            f"This design was made for {design.design.fs:g} Hz. Give fs where it is loaded or made."
        )
    return replace(design, design=replace(design.design, fs=fs)) if fs else design


def build(
    loaded: LoadedDesign, board: Board, options: Options, origin: Sequence[str] = ()
) -> Compiled:
    """`origin` names the design in the source's header."""
    check_options(options)
    design, saved = loaded.design, loaded.realisation
    board, usual = bare(board), asdict(DEFAULT_BOARD)
    changed = {key: value for key, value in asdict(board).items() if value != usual[key]}
    flags = [*options.flags, *as_flags(changed)]
    command = shlex.join(["dsp25", "gen", *(origin or ["DESIGN"]), *flags])
    if saved is None or options.structure == "overlap-save":
        return compile_design(design, options, board, command=command)
    made = compile_design(
        design, saved.applied_to(options), board, saved=saved.choice, command=command
    )
    return replace(made, notices=(*made.notices, *saved.notices_for(made)))


def as_filter(made: Compiled) -> Compiled:
    if not isinstance(made.block, FilterBlock):
        raise Dsp25Error(
            "Only a lone filter has coefficients to export. Use --save to keep this design's "
            "arithmetic, or --target c to take it elsewhere."
        )
    return made


def source_files(generated: Generated, path: Path, *, with_self_test: bool) -> dict[Path, str]:
    if generated._port:
        return generated._port.files(path, with_self_test=with_self_test)
    if with_self_test:
        raise Dsp25Error("The self-test is for C. Add --target c.")
    return {path: generated.source}


def assembled(source: str) -> Image:
    return assemble_text(source, name=GENERATED_FILE)


def runnable(generated: Generated, board: Board) -> tuple[Image, Board, float | None]:
    """Its image, board and sample rate. A routine has no loop, so it is given a program's."""
    made = generated._made
    image = (
        assembled(as_program(made).source) if made.options.emit == "routine" else generated.image
    )
    return image, made.board if board is DEFAULT_BOARD else board, made.design.fs


def describe(loaded: LoadedDesign, made: Compiled) -> Generated:
    rows, fields = figures(made)
    warnings = [*loaded.warnings, *made.said("warning")]
    port = Port(made, warnings) if made.options.target == "c" else None
    if port:
        rows, fields = port.rows, fields | port.fields
    elif not (time := real_time(made)).fits:
        highest = f"the highest sample rate is {hertz(time.max_sample_rate_hz)}"
        warnings.append(f"too slow for real time: {highest}. {costliest(made)}".rstrip())
    return Generated(
        source=port.module.source(None) if port else made.source,
        title=fields["transform"] if made.transform else made.design.name,
        cycles_per_sample=made.cycles_per_sample,
        predicted_snr_db=made.predicted_snr_db,
        error_bound_steps=made.bounds.error_steps,
        silence_bound_steps=made.bounds.silence_steps,
        notes=(*loaded.notes, *made.said("note")),
        warnings=tuple(warnings),
        _rows=rows,
        _fields=fields,
        _made=made,
        _port=port,
    )
