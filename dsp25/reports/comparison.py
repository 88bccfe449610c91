"""Realisations of one design, measured side by side."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple

from codegen.analysis.factoring import order
from codegen.designs import (
    Design,
    FftDesign,
    FilterDesign,
    GoertzelDesign,
    SystemDesign,
    TransformDesign,
)
from codegen.filters.block import FilterBlock
from codegen.filters.compiler import applicable_structures
from codegen.filters.reasons import unsuited
from codegen.notices import RefusalError
from codegen.options import FFT_STRUCTURES, PRECISIONS, WORD_BITS, Options, as_flags
from codegen.transforms.block import TransformBlock
from dsp25.designs import LoadedDesign
from dsp25.generation import DesignLike, as_loaded, build
from dsp25.measure.generated import Trial
from dsp25.measure.stimulus import SamplesLike, Stimulus, as_stimulus
from dsp25.render import notebook, plots, terminal
from dsp25.render.document import Table
from dsp25.render.drawing import Drawing, render
from dsp25.render.units import counted, decibels, number, percent
from dsp25.reports.result import input_text
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error

_SHORT_WORDS = (12, 8)
_SAME_SNR_DB = 0.1  # a smaller gain is not worth a cycle


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """`dsp25 gen` writes it with `options`. It is `best` if no other is as fast and as good."""

    structure: str
    precision: str
    bits: int
    cycles_per_sample: float
    snr_db: float
    predicted_snr_db: float | None
    load_percent: float | None
    program_words: int
    overflows: int
    best: bool = False
    options: str
    error_bound_steps: float | None = None
    silence_bound_steps: int | None = None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`candidates` are fastest first. `refused` maps flags to the compiler's reason."""

    title: str
    limit_snr_db: float
    candidates: tuple[Candidate, ...]
    refused: Mapping[str, str]
    warnings: tuple[str, ...]
    _input: str = field(repr=False)
    _causes: Mapping[str, str] = field(repr=False)

    def to_json(self) -> dict[str, object]:
        return {
            "limit_snr_db": self.limit_snr_db,
            "candidates": [asdict(candidate) for candidate in self.candidates],
            "refused": [{"options": flags, "reason": why} for flags, why in self.refused.items()],
            "warnings": list(self.warnings),
        }

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(column.name for column in fields(Candidate))
        for candidate in self.candidates:
            # A spreadsheet would take a cell that starts with a dash for a formula.
            cells = asdict(candidate) | {"options": f"gen {candidate.options}".strip()}
            writer.writerow(
                f"{cell:.6g}" if isinstance(cell, float) else cell for cell in cells.values()
            )
        return text.getvalue()

    def plot(self, file_format: str = "png") -> bytes:
        """SNR against cycles, as a PNG or SVG file's bytes."""
        return render(self._drawing(), file_format)

    def _drawing(self) -> Drawing:
        points = [
            plots.Point(
                one.cycles_per_sample,
                one.snr_db,
                one.structure,
                f"{one.precision} precision" if one.bits == WORD_BITS else f"{one.bits}-bit words",
                one.best,
            )
            for one in self.candidates
        ]
        return partial(plots.trade_offs, points, self.limit_snr_db)

    def _table(self) -> Table:
        rows = [
            (
                "*" * one.best,
                number(one.cycles_per_sample),
                decibels(one.snr_db),
                _bound(one.error_bound_steps),
                _bound(one.silence_bound_steps),
                "" if one.load_percent is None else percent(one.load_percent),
                f"{one.program_words:,}",
                f"{one.overflows:,}",
                one.options or f"(none: it chooses {one.structure}, {one.precision})",
            )
            for one in self.candidates
        ]
        figures = ("Cycles", "SNR", "Error", "Silence", "Load", "Words", "Overflows")
        return Table(("", *figures, "Options for gen"), rows)

    @property
    def _opening(self) -> str:
        return f"{self.title} on {self._input}. The 16-bit limit is {decibels(self.limit_snr_db)}."

    @property
    def _closing(self) -> str:
        legend = "* marks the best trade-offs: nothing else is both as fast and as good."
        legend += " Error and Silence are proved bounds, in steps; - is unproved."
        return legend + " Refused:" * bool(self._causes)

    def __str__(self) -> str:
        refusals = [terminal.labelled(self._causes.items())] if self._causes else []
        table = terminal.tabulated(self._table())
        return terminal.laid_out([self._opening, table, self._closing, *refusals])

    def __repr__(self) -> str:
        return f"<Comparison of {self.title!r:.40}: {counted(len(self.candidates), 'candidate')}>"

    def _repr_html_(self) -> str:
        return notebook.cell(
            self._opening,
            notebook.picture(self._drawing()),
            notebook.tabulated(self._table()),
            notebook.paragraphs([self._closing]),
            notebook.labelled([*self._causes.items(), *(("warning", w) for w in self.warnings)]),
        )


def _bound(steps: float | None) -> str:
    return "-" if steps is None else f"{steps:,.10g}"


def _cause(error: Dsp25Error) -> str:
    if isinstance(error, RefusalError) and error.notice.kind is unsuited:
        return str(error.notice.values["cause"])
    return str(error)


class _Row(NamedTuple):
    candidate: Candidate
    limit_snr_db: float
    input_text: str


def compare(
    design: DesignLike,
    samples: SamplesLike = None,
    *,
    structures: Sequence[str] = (),
    precisions: Sequence[str] = (),
    word_lengths: Sequence[int] = (),
    fs: float | None = None,
    up: int | None = None,
    down: int | None = None,
    board: Board = DEFAULT_BOARD,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Comparison:
    """Generate and measure each structure at each precision and word length.

    With none of the three given, take every structure that applies at both precisions, the
    compiler's own choices, and 12-bit and 8-bit words. `options` apply to all. The work is done on
    `executor`, or else here; `progress` is called with the number done and the total.
    """
    loaded = replace(as_loaded(design, fs, up, down), realisation=None)
    stimulus = as_stimulus(samples, loaded.design.fs, loaded.design)
    shared = Options(**options).given
    if word_lengths and shared.keys() & {"coefficient_bits", "data_bits"}:
        raise Dsp25Error("--bits sets both --coefficient-bits and --data-bits. Leave one out.")
    structures = _listed("structure", structures, shared)
    precisions = _listed("precision", precisions, shared)
    bits = [Options(data_bits=length).data_bits for length in word_lengths]
    shared = {key: value for key, value in shared.items() if key not in ("structure", "precision")}
    variants = [shared | own for own in _variants(loaded.design, structures, precisions, bits)]
    jobs = {" ".join(as_flags(variant)): variant for variant in variants}
    if not jobs:
        raise Dsp25Error("Short words go with single precision only. Add single, or 16 bits.")

    results: dict[str, _Row | Dsp25Error] = {}
    progress = progress or (lambda done, total: None)
    progress(0, len(jobs))
    for flags, result in _results(executor, loaded, stimulus, board, jobs):
        results[flags] = result
        progress(len(results), len(jobs))

    ordered = {flags: results[flags] for flags in jobs}
    measured = [result for result in ordered.values() if isinstance(result, tuple)]
    refused = {flags: result for flags, result in ordered.items() if isinstance(result, Dsp25Error)}
    if not measured:
        raise next(iter(refused.values()))
    return Comparison(
        title=loaded.design.name,
        limit_snr_db=measured[0].limit_snr_db,
        candidates=mark_best(row.candidate for row in measured),
        refused={flags: str(error) for flags, error in refused.items()},
        warnings=(*loaded.warnings, *stimulus.warnings),
        _input=measured[0].input_text,
        _causes={flags: _cause(error) for flags, error in refused.items()},
    )


def mark_best(candidates: Iterable[Candidate]) -> tuple[Candidate, ...]:
    marked, to_beat = [], -math.inf
    for one in sorted(candidates, key=lambda one: (one.cycles_per_sample, -one.snr_db)):
        is_best = one.snr_db > to_beat
        to_beat = one.snr_db + _SAME_SNR_DB if is_best else to_beat
        marked.append(replace(one, best=is_best))
    return tuple(marked)


def _listed(key: str, given: Sequence[str], shared: Mapping[str, Any]) -> list[str]:
    """The values to try for an option, which may also have been given alone."""
    if given and key in shared:
        raise Dsp25Error(f"{key} and {key}s are both given. Keep one.")
    values = [shared[key]] if key in shared else [given] if isinstance(given, str) else given
    return [Options(**{key: value}).given[key] for value in values]


def _stages(design: Design) -> tuple[list[FilterDesign], TransformDesign | None]:
    if isinstance(design, SystemDesign):
        return [f for output in design.outputs for f in output.filters], design.outputs[0].transform
    return ([design], None) if isinstance(design, FilterDesign) else ([], design)


def _kind(block: FilterBlock | TransformBlock) -> tuple[str, str, int]:
    """Its structure, precision and word length."""
    if isinstance(block, TransformBlock):
        return block.structure, getattr(block.design, "precision", "single"), WORD_BITS
    choice = block.choice
    return choice.structure, choice.precision, min(choice.coefficient_bits, choice.data_bits)


def _variants(
    design: Design, structures: Sequence[str], precisions: Sequence[str], bits: Sequence[int]
) -> Iterator[dict[str, Any]]:
    filters, transform = _stages(design)
    is_fft = isinstance(transform, FftDesign)
    if not filters:
        if any(length != WORD_BITS for length in bits):
            raise Dsp25Error("Transforms have 16-bit words only. Leave out the word lengths.")
        is_goertzel = isinstance(transform, GoertzelDesign)
        for structure in structures or FFT_STRUCTURES * is_fft or [""]:
            for precision in precisions or PRECISIONS * is_goertzel or [""]:
                yield Options(structure=structure or None, precision=precision or None).given
        return

    # In a system, a structure goes to the stages with poles before any other.
    varied = [stage for stage in filters if order(stage.system)] or filters
    suited = dict.fromkeys(name for stage in varied for name in applicable_structures(stage))
    if isinstance(design, SystemDesign) and all(
        f.rate_change and not order(f.system) for f in varied
    ):
        suited = {"polyphase": None}  # the others compute every sample that it would drop
    if not (structures or precisions or bits):
        yield from ({}, {"min_snr": "max"})
        yield from ({"coefficient_bits": n, "data_bits": n} for n in _SHORT_WORDS)
        yield from ({"structure": name} for name in FFT_STRUCTURES * is_fft)
    for structure in structures or suited:
        if structure == "overlap-save":
            yield {"structure": structure}
            continue
        for length in bits or (WORD_BITS,):
            if length == WORD_BITS:
                yield from (
                    {"structure": structure, "precision": p} for p in precisions or PRECISIONS
                )
            elif "single" in (precisions or PRECISIONS):
                yield {"structure": structure, "coefficient_bits": length, "data_bits": length}


def _results(
    executor: Executor | None,
    loaded: LoadedDesign,
    stimulus: Stimulus,
    board: Board,
    jobs: Mapping[str, Mapping[str, Any]],
) -> Iterator[tuple[str, _Row | Dsp25Error]]:
    if executor is None:
        yield from ((flags, _try(loaded, stimulus, board, job)) for flags, job in jobs.items())
        return
    futures = {
        executor.submit(_try, loaded, stimulus, board, job): flags for flags, job in jobs.items()
    }
    try:
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _try(
    loaded: LoadedDesign, stimulus: Stimulus, board: Board, options: Mapping[str, Any]
) -> _Row | Dsp25Error:
    try:
        made = build(loaded, board, Options(**options))
    except Dsp25Error as error:
        return error
    trial = Trial(made, stimulus)
    blocks = (
        [p.block for p in made.system.parts] if made.system else [made.transform or made.filter]
    )
    structures, precisions, bits = zip(*map(_kind, blocks), strict=True)
    candidate = Candidate(
        structure=" + ".join(dict.fromkeys(structures)),
        precision=precisions[0] if len(set(precisions)) == 1 else "mixed",
        bits=min(bits),
        cycles_per_sample=trial.time.cycles_per_sample,
        snr_db=trial.measured.accuracy.snr_db,
        predicted_snr_db=trial.predicted_snr_db,
        load_percent=trial.time.load_percent,
        program_words=made.memory.program_words,
        overflows=sum(overflow.count for overflow in trial.overflows),
        options=" ".join(as_flags(options)),
        error_bound_steps=made.bounds.error_steps,
        silence_bound_steps=made.bounds.silence_steps,
    )
    return _Row(candidate, trial.measured.accuracy.limit_snr_db, input_text(trial.stimulus))
