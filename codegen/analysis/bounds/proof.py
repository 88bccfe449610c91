"""Proves bounds for a system: each path's graphs in turn, against the design as a whole."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeVar

from codegen.analysis.bounds import reasons
from codegen.analysis.bounds.arithmetic import UNROUNDED, Arithmetic, Range
from codegen.analysis.bounds.reasons import UnprovedError
from codegen.analysis.bounds.reference import reference
from codegen.analysis.bounds.responses import (
    IMPULSE,
    Effort,
    Response,
    Responses,
    Source,
    Span,
    total,
)
from codegen.analysis.bounds.transforms import prove_transform, silent_words
from codegen.designs import FilterDesign, SystemDesign, TransformDesign
from codegen.ir.fixed import FixedGraph, FixedNode
from codegen.ir.frames import Frames
from codegen.ir.graph import INPUT, is_loop
from codegen.ir.system import FixedSystem
from codegen.notices import Notice
from simulator.qformat import FULL_SCALE

QUICK, PATIENT = 6e8, 6e9  # the multiplications that a proof may take
_LOWEST, _HIGHEST = -FULL_SCALE, FULL_SCALE - 1
_MOST_CLIPPED = 2  # steps: an inner word that clips by no more just has a larger error
Figure = TypeVar("Figure", int, float)


@dataclass(frozen=True)
class Bounds:
    """In steps of 2**-15, for every input within `input_peak`. None has a `reason`."""

    error_steps: float | None = None  # from the design's exact output, clipped to 16 bits
    silence_steps: int | None = None  # from zero, in the end, once the input is silent
    constant_steps: float | None = None  # the error in the end, once the input is constant
    reason: Notice | None = None
    input_peak: float = 1.0
    remembers: bool = True  # it has feedback, so its output depends on more than the last inputs

    @property
    def has_no_dead_band(self) -> bool:
        """Whether 0 gives 0, and any feedback settles less than a step from the exact output."""
        settles = self.constant_steps is not None and self.constant_steps < 1
        return (settles or not self.remembers) and self.silence_steps == 0


class Stream(NamedTuple):
    """What passes from one graph to the next: the input's response, plus errors."""

    signal: Response
    words: Range
    errors: Span = Span()
    errors_at_rest: Span = Span()
    storing: Span = Span()  # the error of the word alone, if a low word takes it back


def prove_system(
    system: FixedSystem, design: SystemDesign, input_peak: float = 1.0, effort: float = QUICK
) -> Bounds:
    """The worst of the outputs. Channels are copies, and have the same bounds."""
    found = []
    for path, output in zip(system.paths, design.outputs, strict=True):
        if not (path.frames and output.transform):
            found.append(prove(path.graphs, output.filters, input_peak, effort))
            continue
        before = Bounds(0, 0, 0, None, input_peak, remembers=False)
        if path.graphs:
            before = prove(path.graphs, output.filters, input_peak, effort, may_clip=False)
        found.append(_through_transform(before, path.frames, output.transform))
    return Bounds(
        _worst([bounds.error_steps for bounds in found]),
        _worst([bounds.silence_steps for bounds in found]),
        _worst([bounds.constant_steps for bounds in found]),
        next((bounds.reason for bounds in found if bounds.reason), None),
        input_peak,
        any(bounds.remembers for bounds in found),
    )


def _through_transform(before: Bounds, frames: Frames, design: TransformDesign) -> Bounds:
    silence = silent_words(frames) if before.silence_steps == 0 else None
    try:
        own = prove_transform(frames, design)
    except UnprovedError as failure:
        return Bounds(None, silence, None, failure.reason, before.input_peak)
    if before.error_steps is None or before.silence_steps is None:
        return replace(before, silence_steps=silence)
    error = rounded_up(own.coefficients + own.rounding + own.gain * before.error_steps)
    if silence is None:
        silence = math.floor(own.coefficients + own.rounding + own.gain * before.silence_steps)
    return Bounds(error, silence, error, None, before.input_peak)


def _worst(figures: list[Figure | None]) -> Figure | None:
    known = [figure for figure in figures if figure is not None]
    return max(known) if len(known) == len(figures) else None


@lru_cache(maxsize=64)
def prove(
    graphs: tuple[FixedGraph, ...],
    stages: tuple[FilterDesign, ...],
    input_peak: float = 1.0,
    effort: float = QUICK,
    may_clip: bool = True,
) -> Bounds:
    """For graphs in series, against the filters in series that they stand for.

    Unless the output `may_clip`, the bound is from the exact output as it is.
    """
    peak = math.ceil(input_peak * FULL_SCALE)
    inputs = Span(-peak, min(peak, _HIGHEST))
    falls_silent = False
    try:
        wide = [after.wide_input for _, after in pairwise(graphs)] + [False]
        parts = [Arithmetic(graph, passes_low=low) for graph, low in zip(graphs, wide, strict=True)]
        falls_silent = all(
            part.graph.output in part.silent_nodes(input_falls_silent=True) for part in parts
        )
        stream, budget = Stream(IMPULSE, (-peak, min(peak, _HIGHEST))), Effort(effort)
        for number, part in enumerate(parts, 1):
            try:
                stream = _Stage(part, stream, inputs, budget).run(
                    is_last=may_clip and part is parts[-1]
                )
            except UnprovedError as failure:
                place = f"Stage {number}" * (len(parts) > 1)
                raise UnprovedError(replace(failure.reason, place=place)) from None
        wanted = reference(stages, effort)
    except UnprovedError as failure:
        silence = 0 if falls_silent else None
        return Bounds(None, silence, None, failure.reason, input_peak, not falls_silent)
    difference = stream.signal.plus(wanted.response, -1)
    # A short word's largest value is that much under the largest of 16 bits.
    short = (1 << graphs[-1][graphs[-1].output].dropped_bits) - 1
    errors = stream.errors.widened(wanted.doubt * peak)
    return Bounds(
        rounded_up(max(short, total([errors, coefficient_error(difference, inputs)]).size)),
        math.floor(stream.errors_at_rest.size),
        rounded_up(max(short, errors.widened(difference.settled(peak)).size)),
        None,
        input_peak,
        not falls_silent,
    )


def coefficient_error(difference: Response, inputs: Span) -> Span:
    return difference.reach(inputs)


def rounded_up(steps: float) -> float:
    """To three digits, or to a thousandth."""
    unit = Fraction(10) ** (math.floor(math.log10(max(steps, 0.1))) - 2)
    return max(steps, float(math.ceil(Fraction(steps) / unit) * unit))


class _Stage:
    """Follows one graph's errors, and shows that nothing in it overflows.

    Until the first overflow the graph is linear, so every word keeps within its linear bound. If
    those bounds all fit, there is no first overflow.
    """

    def __init__(self, part: Arithmetic, entering: Stream, inputs: Span, effort: Effort) -> None:
        self._part, self._fixed = part, part.fixed
        self._words = {INPUT: entering.words}
        up, impulse = part.fixed.up, IMPULSE.rows
        is_silent = not entering.errors_at_rest.size
        self._silent = part.silent_nodes(input_falls_silent=is_silent)
        own, others = {}, []
        if entering.errors.size:
            others.append(Source({INPUT: impulse}, entering.errors, entering.errors_at_rest, up))
        if entering.storing.size:
            at_rest = Span() if is_silent else entering.storing
            others.append(Source(part.storing_drives(INPUT), entering.storing, at_rest, up))
        for node in part.nodes:
            summing, storing = part.summing_error(node), part.storing_error(node)
            if part.taken_back[node.name]:
                others.append(Source(part.storing_drives(node.name), *self._both(node, storing)))
            else:
                summing = total([summing, storing])
            own[node.name] = Source({node.name: impulse}, *self._both(node, summing))
        own[UNROUNDED] = Source({UNROUNDED: impulse}, Span(), Span())
        rows, stride = entering.signal.interpolated(up)
        self._found = Responses(Source({INPUT: rows}, inputs, Span(), stride), own, others, effort)

    def _both(self, node: FixedNode, span: Span) -> tuple[Span, Span]:
        return span, Span() if node.name in self._silent else span

    def run(self, *, is_last: bool) -> Stream:
        part, found, output = self._part, self._found, self._part.graph.output
        for group in part.graph.groups:
            found.add(group)
            nodes = [self._fixed[node.name] for node in group if node.name != UNROUNDED]
            sums = {node.name: self._range(node, in_loop=is_loop(group)) for node in nodes}
            for node in nodes:
                is_free = is_last and node.name == output and not part.graph.readers[output]
                self._store(node, sums[node.name], is_free=is_free, in_loop=is_loop(group))
            for node in nodes:
                if not part.accumulator_is_exact(node, self._words, sums[node.name]):
                    raise UnprovedError(reasons.accumulator_not_safe(node.name, node.role))
        at_rest = found.errors(output, at_rest=True)
        if output in self._silent or (output != UNROUNDED and at_rest.size < 1):
            at_rest = Span()
        last = self._fixed[self._fixed.output]
        return Stream(
            found.signal(output).decimated(self._fixed.down),
            self._words[last.name],
            found.errors(output),
            at_rest,
            part.storing_error(last) if output == UNROUNDED else Span(),
        )

    def _range(self, node: FixedNode, *, in_loop: bool) -> Range:
        """The words that a sum reads have 16 bits, whatever errors came before them."""
        low, high = _whole(self._found.reach(node.name))
        if not in_loop and (direct := self._part.word_range(node, self._words)):
            least, most = _whole(direct)
            return max(low, least), min(high, most)
        return low, high

    def _store(self, node: FixedNode, sums: Range, *, is_free: bool, in_loop: bool) -> None:
        """The last word of all `is_free` to clip, because the reference clips too."""
        unit = 1 << node.dropped_bits
        low, high, top = sums[0] + -sums[0] % unit, sums[1] - sums[1] % unit, FULL_SCALE - unit
        self._words[node.name] = max(low, _LOWEST), min(high, top)
        clipped = Span(min(top - high, 0), max(_LOWEST - low, 0))
        if not clipped.size or (is_free and self._part.may_clip(node)):
            return
        is_slight = clipped.size <= _MOST_CLIPPED * unit
        if in_loop or not (is_slight and self._part.may_clip(node)):
            reach = max(-low, high + 1) / FULL_SCALE
            raise UnprovedError(reasons.overflow_not_excluded(node.name, node.role, reach))
        self._found.widen(node.name, *self._both(node, clipped))


def _whole(span: Span) -> Range:
    return math.ceil(span.low), math.floor(span.high)
