"""Realisations of one design, measured side by side."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from codegen.designs import FilterDesign
from codegen.filters.compiler import applicable_structures
from codegen.options import PRECISIONS, WORD_BITS, Options, as_flags
from dsp25.designs import LoadedDesign
from dsp25.generation import DesignLike, as_loaded, assembled, build
from dsp25.render import terminal
from dsp25.render.document import Table
from dsp25.render.drawing import render
from dsp25.render.units import decibels, number, percent
from dsp25.reports import plots
from dsp25.reports.accuracy import measure_accuracy
from dsp25.reports.bench import Bench
from dsp25.reports.filters import filter_time
from dsp25.reports.headroom import measure_headroom
from dsp25.reports.stimulus import SamplesLike, Stimulus, as_stimulus
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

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
    predicted_snr_db: float
    load_percent: float | None
    program_words: int
    overflows: int
    best: bool = False
    options: str


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`candidates` are fastest first. `refused` maps flags to the compiler's reason."""

    title: str
    limit_snr_db: float
    candidates: tuple[Candidate, ...]
    refused: Mapping[str, str]
    warnings: tuple[str, ...]
    _input: str = field(repr=False)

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
        return render(plots.trade_offs(points, self.limit_snr_db), file_format)

    def __str__(self) -> str:
        rows = [
            (
                "*" * one.best,
                number(one.cycles_per_sample),
                decibels(one.snr_db),
                "" if one.load_percent is None else percent(one.load_percent),
                f"{one.program_words:,}",
                f"{one.overflows:,}",
                one.options or f"(none: it chooses {one.structure}, {one.precision})",
            )
            for one in self.candidates
        ]
        table = Table(("", "Cycles", "SNR", "Load", "Words", "Overflows", "Options for gen"), rows)
        opening = (
            f"{self.title} on {self._input}. The 16-bit limit is {decibels(self.limit_snr_db)}."
        )
        closing = "* marks the best trade-offs: nothing else is both as fast and as good."
        causes = [(flags, _cause(reason)) for flags, reason in self.refused.items()]
        refusals = [terminal.labelled(causes)] if causes else []
        return terminal.laid_out(
            [opening, terminal.tabulated(table), closing + " Refused:" * bool(refusals), *refusals]
        )


def _cause(refusal: str) -> str:
    """The middle of "X cannot realise this design: CAUSE. REMEDY"."""
    return refusal.rpartition("this design: ")[2].partition(". ")[0]


def compare(
    design: DesignLike,
    samples: SamplesLike = None,
    *,
    structures: Sequence[str] = (),
    precisions: Sequence[str] = (),
    word_lengths: Sequence[int] = (),
    fs: float | None = None,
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
    loaded = replace(as_loaded(design, fs), realisation=None)
    stimulus = as_stimulus(samples, loaded.design.fs)
    shared = Options(**options).given
    variants = [shared | own for own in _variants(loaded, structures, precisions, word_lengths)]
    jobs = {" ".join(as_flags(variant)): variant for variant in variants}
    if not jobs:
        raise Dsp25Error("Short words go with single precision only. Add single, or 16 bits.")

    results: dict[str, tuple[Candidate, float] | str] = {}
    progress = progress or (lambda done, total: None)
    progress(0, len(jobs))
    for flags, result in _results(executor, loaded, stimulus, board, jobs):
        results[flags] = result
        progress(len(results), len(jobs))

    ordered = {flags: results[flags] for flags in jobs}
    measured = [result for result in ordered.values() if isinstance(result, tuple)]
    refused = {flags: result for flags, result in ordered.items() if isinstance(result, str)}
    if not measured:
        raise Dsp25Error(next(iter(refused.values())))
    return Comparison(
        title=loaded.design.name,
        limit_snr_db=measured[0][1],
        candidates=mark_best(candidate for candidate, _ in measured),
        refused=refused,
        warnings=(*loaded.warnings, *stimulus.warnings),
        _input=stimulus.describe(),
    )


def mark_best(candidates: Iterable[Candidate]) -> tuple[Candidate, ...]:
    marked, to_beat = [], -math.inf
    for one in sorted(candidates, key=lambda one: (one.cycles_per_sample, -one.snr_db)):
        is_best = one.snr_db > to_beat
        to_beat = one.snr_db + _SAME_SNR_DB if is_best else to_beat
        marked.append(replace(one, best=is_best))
    return tuple(marked)


def _variants(
    loaded: LoadedDesign, structures: Sequence[str], precisions: Sequence[str], bits: Sequence[int]
) -> Iterator[dict[str, Any]]:
    design = loaded.design
    if not isinstance(design, FilterDesign):
        from dsp25.reports.transforms import transform_variants

        if any(length != WORD_BITS for length in bits):
            raise Dsp25Error("Transforms have 16-bit words only. Leave out the word lengths.")
        yield from transform_variants(design, structures, precisions)
        return

    if not (structures or precisions or bits):
        yield from ({}, {"min_snr": "max"})
        yield from ({"coefficient_bits": n, "data_bits": n} for n in _SHORT_WORDS)
    for structure in structures or applicable_structures(design):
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
) -> Iterator[tuple[str, tuple[Candidate, float] | str]]:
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
) -> tuple[Candidate, float] | str:
    """A candidate and the 16-bit limit, or why there is none."""
    flags = " ".join(as_flags(options))
    try:
        made = build(loaded, board, Options(**options))
        if made.transform:
            from dsp25.reports.transforms import compared_figures

            figures, limit_snr_db = compared_figures(made, stimulus)
            return Candidate(**figures, bits=WORD_BITS, options=flags), limit_snr_db
    except Dsp25Error as error:
        return str(error)
    words, bench = stimulus.words, Bench(assembled(made.source), board)
    output, machine = bench.run(words)
    reference = made.filter.design.reference(words / FULL_SCALE)
    accuracy = measure_accuracy(output, reference)
    time = filter_time(made, machine, stimulus)
    overflows = 0
    if stimulus.peak > made.filter.safe_input_peak:
        headroom = measure_headroom(made, bench, words, reference, machine.overflow_sites)
        overflows = headroom.overflow_count
    candidate = Candidate(
        structure=made.filter.choice.structure,
        precision=made.filter.choice.precision,
        bits=min(made.filter.choice.coefficient_bits, made.filter.choice.data_bits),
        cycles_per_sample=time.cycles_per_sample,
        snr_db=accuracy.snr_db,
        predicted_snr_db=made.filter.predict_noise(words).snr_db,
        load_percent=time.load_percent,
        program_words=made.memory.program_words,
        overflows=overflows,
        options=flags,
    )
    return candidate, accuracy.limit_snr_db
