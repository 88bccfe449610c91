"""What fits between two samples: by the textbook's formula, and by code that was run."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codegen.compiled import Compiled
from codegen.designs import FilterDesign, Rational
from codegen.filters.compiler import MOST_TAPS
from codegen.options import NO_OPTIONS, Options
from dsp25.designs import LoadedDesign
from dsp25.figures import costliest
from dsp25.generation import DesignLike, as_loaded, build, describe
from dsp25.measure.generated import Trial
from dsp25.measure.stimulus import Stimulus
from dsp25.realtime import (
    TEXTBOOK_FIR_OVERHEAD,
    RealTime,
    cycles_available,
    textbook_fir_order,
)
from dsp25.render import notebook, plots, terminal
from dsp25.render.document import CYCLES_UNVERIFIED, Table
from dsp25.render.units import hertz, number, percent
from dsp25.signals import default_noise
from simulator.board import DEFAULT_BOARD, Board
from simulator.errors import Dsp25Error

MAX_FIR_ORDER = MOST_TAPS - 1
_LONGEST_SEARCHED = 4095  # longer filters take many seconds each to compile
_NOT_OVERLAP_SAVE = "The longest FIR is in direct form. --taps or --order costs overlap-save."


@dataclass(frozen=True)
class Cost:
    """One workload's cycles, against a rate if there is one. `order` is an FIR filter's."""

    name: str
    order: int | None
    cycles_per_sample: float
    max_sample_rate_hz: float
    load_percent: float | None
    spare_cycles: float | None

    def to_json(self) -> dict[str, object]:
        taps = None if self.order is None else self.order + 1
        return {**vars(self), "taps": taps, "max_bandwidth_hz": self.max_sample_rate_hz / 2}


@dataclass(frozen=True, kw_only=True)
class Budget:
    """`cost` is of the design, FIR filter or cycle count that was asked about."""

    fs: float | None
    cycle_ns: float
    cycles_available: float | None
    cost: Cost | None
    textbook_cost: Cost | None
    longest_fir: Cost | None
    textbook_longest_fir: Cost | None
    cycles_by_block: Mapping[str, float] = field(default_factory=dict)  # a system's means
    notes: tuple[str, ...] = field(repr=False)

    @property
    def fits(self) -> bool:
        return self.cost is None or (self.cost.spare_cycles or 0) >= 0

    def to_json(self) -> dict[str, object]:
        plain = {k: v.to_json() if isinstance(v, Cost) else v for k, v in vars(self).items()}
        return {"fits": self.fits, **plain, "notes": list(self.notes)}

    def __str__(self) -> str:
        tables = [terminal.tabulated(self._table())] if self._costs else []
        return terminal.laid_out([self._opening(), *tables, *self.notes])

    def __repr__(self) -> str:
        cost = f"{number(self.cost.cycles_per_sample)} cycles a sample, " if self.cost else ""
        available = number(self.cycles_available) if self.cycles_available else "unknown cycles"
        return f"<Budget: {cost}{available} available>"

    def _repr_html_(self) -> str:
        parts = []
        if bars := [(cost.name, cost.cycles_per_sample) for cost in self._costs]:
            plot = functools.partial(plots.budget, bars, self.cycles_available)
            parts = [notebook.tabulated(self._table()), notebook.picture(plot)]
        return notebook.cell(self._opening(), *parts, notebook.paragraphs(self.notes))

    @property
    def _costs(self) -> list[Cost]:
        costs = (self.textbook_cost, self.cost, self.textbook_longest_fir, self.longest_fir)
        return [cost for cost in costs if cost]

    def _table(self) -> Table:
        rows = [
            (
                cost.name,
                "" if cost.order is None else f"{cost.order:,}",
                number(cost.cycles_per_sample),
                "" if cost.load_percent is None else percent(cost.load_percent),
                "" if cost.spare_cycles is None else number(cost.spare_cycles),
                hertz(cost.max_sample_rate_hz, 3),
                hertz(cost.max_sample_rate_hz / 2, 3),
            )
            for cost in self._costs
        ]
        headings = ("", "Order", "Cycles", "Load", "Spare", "Highest rate", "Bandwidth")
        used = [column for column in range(len(headings)) if any(row[column] for row in rows)]
        return Table([headings[n] for n in used], [[row[n] for n in used] for row in rows])

    def _opening(self) -> str:
        cycle = f"cycles of {self.cycle_ns:g} ns"
        if not (self.fs and self.cycles_available):
            return f"With {cycle}. Give --fs to see the load and the longest FIR that fits."
        verdict = "" if self.cost is None else "Fits. " if self.fits else "Does not fit. "
        return (
            f"{verdict}At {hertz(self.fs)} a sample lasts {number(self.cycles_available)} {cycle}."
        )


def budget(
    design: DesignLike | None = None,
    *,
    fs: float | None = None,
    up: int | None = None,
    down: int | None = None,
    fir_order: int | None = None,
    cycles: float | None = None,
    board: Board = DEFAULT_BOARD,
    **options: Any,
) -> Budget:
    """Set a design, an FIR filter of some order, or a count of cycles against the time at `fs`.

    With a rate, also find the longest FIR filter that fits. `options` apply to `design` if there
    is one, and otherwise to the FIR filters.
    """
    _check(design, fs, fir_order, cycles)
    if design is None and (up or down):
        raise Dsp25Error("up and down go with a design. Give one, or leave them out.")
    asked = Options(**options)
    loaded = None if design is None else as_loaded(design, fs, up, down)
    rate: float | None = loaded.design.fs if loaded else fs
    # Overlap-save's cost jumps with its FFT's length, so the search for the longest cannot use it.
    is_framed = not loaded and asked.structure == "overlap-save"
    searched = asked.changed(structure=None) if is_framed else asked
    fir = _DenseFir(board, NO_OPTIONS if loaded else searched)

    def costed(name: str, order: int | None, count: float, channels: int = 1) -> Cost:
        time = RealTime(count, board.cycle_ns, rate, channels)
        return Cost(
            name, order, count, time.max_sample_rate_hz, time.load_percent, time.spare_cycles
        )

    blocks: Mapping[str, float] = {}
    cost = textbook_cost = longest = textbook_longest = None
    notes = [_NOT_OVERLAP_SAVE] * bool(is_framed and rate)
    if loaded:
        made = build(loaded, board, asked)
        generated, channels = describe(loaded, made), made.fixed.channels
        cost = costed(generated.title, None, generated.cycles_per_sample, channels)
        blocks = made.cycles_by_part
        notes += _on_system(made)
        notes += [*generated.notes, *(f"warning: {warning}" for warning in loaded.warnings)]
    elif cycles is not None:
        cost = costed("Your code", None, cycles)
    elif fir_order is not None:
        textbook_cost = costed(
            "FIR, textbook formula", fir_order, fir_order + TEXTBOOK_FIR_OVERHEAD
        )
        own = _DenseFir(board, asked) if is_framed else fir
        name = f"FIR, {'overlap-save' if is_framed else 'generated code'}"
        cost = costed(name, fir_order, own.measured_cycles(fir_order))

    available = cycles_available(rate, board.cycle_ns) if rate else None
    if rate and available is not None:
        if (order := textbook_fir_order(rate, board.cycle_ns)) is not None:
            name = "Longest FIR, textbook formula"
            textbook_longest = costed(name, order, order + TEXTBOOK_FIR_OVERHEAD)
        if (order := highest_order(fir.cycles, available)) is not None:
            longest = costed("Longest FIR, generated code", order, fir.measured_cycles(order))
        else:
            notes.append("No generated FIR filter fits at this rate.")
    shown = longest or (cost if textbook_cost and not is_framed else None)
    if shown and shown.order is not None:
        notes.append(fir.explanation(shown.order, is_longest=shown is longest))
    return Budget(
        fs=rate,
        cycle_ns=board.cycle_ns,
        cycles_available=available,
        cost=cost,
        textbook_cost=textbook_cost,
        longest_fir=longest,
        textbook_longest_fir=textbook_longest,
        cycles_by_block=dict(blocks),
        notes=(*notes, CYCLES_UNVERIFIED),
    )


def _on_system(made: Compiled) -> Iterator[str]:
    if (channels := made.fixed.channels) > 1:
        yield f"Cycles, used and spare, are for each of {channels} channels; the load is of all."
    if slowest := costliest(made):
        means = (f"{place}, {cycles:,.1f}" for place, cycles in made.cycles_by_part.items())
        rest = "The rest goes to input, output, control and work that comes unevenly."
        yield f"{slowest} By block: {'; '.join(means)}. {rest}"


def _check(design: object, fs: float | None, fir_order: int | None, cycles: float | None) -> None:
    asked = sum(workload is not None for workload in (design, fir_order, cycles))
    if asked > 1 or not (asked or fs):
        raise Dsp25Error("Give a sample rate, and at most one design, FIR order or cycle count.")
    for name, value in (("sample rate", fs), ("cycle count", cycles)):
        if value is not None and not 0 < value < math.inf:
            raise Dsp25Error(f"The {name} cannot be {value}. Give a number above 0.")
    if fir_order is not None and fir_order not in range(MAX_FIR_ORDER + 1):
        raise Dsp25Error(f"An FIR order cannot be {fir_order}. Give 0 to {MAX_FIR_ORDER:,}.")


def highest_order(cycles: Callable[[int], float], available: float) -> int | None:
    """Narrow down the highest order that fits. Cost is nearly linear, so secants need few tries."""
    if cycles(0) > available:
        return None
    low, high = 0, min(int(available), _LONGEST_SEARCHED + 1)  # no tap takes under a cycle
    before, last = 0, min(high - 1, 255)
    while high - low > 1:
        low, high = (last, high) if cycles(last) <= available else (low, last)
        slope = (cycles(last) - cycles(before)) / (last - before)
        guess = (
            last + (available - cycles(last)) / slope if 0 < slope < math.inf else (low + high) / 2
        )
        before, last = last, min(max(math.floor(guess), low + 1), high - 1)
    return low


class _DenseFir:
    """Code for FIR filters with no tap that could be skipped or shared."""

    def __init__(self, board: Board, options: Options) -> None:
        self._board = board
        self._options = Options(structure="direct", precision="single").changed(**options.given)
        self._compiled = functools.cache(self._compile)

    def _compile(self, order: int) -> Compiled:
        random = np.random.default_rng(25)
        taps = random.uniform(0.5, 1, order + 1) * random.choice([-1, 1], order + 1)
        design = FilterDesign(Rational(tuple(0.5 * taps / math.sqrt(order + 1))))
        return build(LoadedDesign(design), self._board, self._options)

    def cycles(self, order: int) -> float:
        try:
            return float(self._compiled(order).cycles_per_sample)
        except Dsp25Error:
            if order == 0:
                raise  # so it is the options that are at fault
            return math.inf  # too long for memory

    def measured_cycles(self, order: int) -> float:
        made = self._compiled(order)
        trial = Trial(made, Stimulus("noise", default_noise(8)))
        return max(trial.time.cycles_per_sample, made.cycles_per_sample)

    def explanation(self, order: int, *, is_longest: bool) -> str:
        made = self._compiled(order)
        text = (
            f"The textbook charges an FIR of order N, which has N + 1 taps, N + "
            f"{TEXTBOOK_FIR_OVERHEAD} cycles: one for every instruction and every pass of MACD, "
            "with memory for any N. "
        )
        if made.memory.external_words:
            text += (
                "The chip has 544 words of RAM, and MACD moves a delay line only inside the 512 of "
                f"blocks B0 and B1. At order {order:,}, {made.memory.external_words:,} words are "
                "in external RAM, where other instructions must keep the line, and where the chip "
                "takes an extra cycle for each read."
            )
        else:
            text += (
                f"At order {order:,} the delay line fits in the chip's 544 words of RAM, so a tap "
                "costs the same; the difference is in input, output, the branch, starting MACD, "
                "rounding and clipping."
            )
        if is_longest and order == _LONGEST_SEARCHED:
            text += " The search stops at this order, so longer filters may fit: try --order."
        elif is_longest and math.isinf(self.cycles(order + 1)):
            text += " Here it is memory, not time, that allows no more taps."
        return text
