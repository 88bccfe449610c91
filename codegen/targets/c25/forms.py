"""The forms that a stream of steps can take: a polled loop, a routine, or a loop fed by a queue."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

from codegen.designs import TransformDesign
from codegen.notices import RefusalError, error
from codegen.targets.c25 import wrappers
from codegen.targets.c25.costs import Timer
from codegen.targets.c25.framing import COUNT, Framing
from codegen.targets.c25.graphs.layout import Layout
from codegen.targets.c25.memory import Need
from codegen.targets.c25.ops import (
    CODE_START,
    INPUT_PORT,
    MOST_PASSES,
    OUTPUT_PORT,
    Address,
    Cell,
    Constant,
    Indirect,
    Op,
    can_be_cut,
    final_modes,
    hexadecimal,
    piece_of,
    repeated,
    setter,
    table,
    with_merged_loads,
    with_modes,
    words_in,
)
from codegen.targets.c25.spreading import Spread
from codegen.targets.c25.stream import SAMPLE, Flat, Give, Stream, call
from simulator.memory import B0, B0_AS_PROGRAM

_NEXT_STEP, _OUT = Cell("next_step"), "out"
_WORDS_OF_SETUP = 200


@error
def frames_in_one_call() -> str:
    return (
        "One input would fill more than one frame, which a routine cannot give back. "
        "Use a longer transform, or --emit program."
    )


@dataclass
class Form:
    """A whole program or routine, and its cost in cycles for each input word."""

    code: list[Op]
    most: float  # for any one word, leaving out the work on full frames
    mean: float
    by_node: dict[str | None, int] = field(default_factory=dict)  # over the period
    by_block: dict[str, float] = field(default_factory=dict)  # the mean, by tag
    frame_cycles: int = 0
    style: str = ""
    table_words: int = 0
    most_outputs: int | None = None  # of a routine that gives a count


class Builder:
    """Makes one form, and takes its memory from the timer's allocator."""

    def __init__(
        self,
        stream: Stream,
        transforms: Sequence[TransformDesign],
        timer: Timer,
        most_words: int,
        name: str = "",
    ) -> None:
        """Only a routine has a `name`."""
        self._stream, self._transforms, self._timer = stream, transforms, timer
        self._most_words, self._name = most_words, name
        self._prefix = f"{name}_" if name else ""
        self._needs = dict(stream.needs)
        self._framing = None
        if transforms:
            self._framing = Framing(stream.system, timer.memory, self._prefix, buffered=bool(name))
            self._needs |= self._framing.needs

    def for_ports(self) -> Flat:
        """Each word's code starts with its IN."""

        def take(cell: Cell) -> list[Op]:
            return [Op("IN", (cell, INPUT_PORT), "next sample, from port 0")]

        return self._flat(take, self._to_port, take_keeps_sum=True)

    def polled(self, flat: Flat, spread: Spread | None = None) -> Form | None:
        """None if the tables are to go in B0, and there are none or too many."""
        if spread:
            self._needs |= spread.needs
            opening, loop = spread.opening, spread.loop
        else:
            opening, loop = [], [op for ops in _headed(flat.words) for op in ops]
        loop[0].label = "loop"
        loop.append(Op("B", ("loop",), taken=True))
        preset = flat.preset + ([] if spread else _rewinding_by_branch(loop))
        clearing, images = self._placed(flat, [*loop, *opening, *preset])
        modes = final_modes(loop)  # a loop starts in the modes that it ends in
        loop = with_modes(loop, modes)
        entry = [*preset, *opening, *([Op(needs=modes)] if final_modes(preset + opening) else [])]
        opening = [op for op in with_modes(entry, modes) if op.name]
        setup, tables = _cleared("start", clearing), self._tables()
        if self._timer.tables_in_b0:
            if not 0 < words_in(tables) <= len(B0):
                return None
            setup.append(Op("LRLK", ("AR1", B0.start), "copy the coefficients into B0"))
            setup += repeated(words_in(tables), "BLKP", "coefficients")
            setup.append(Op("CNFP", (), "as program memory, B0 has no wait states"))
            tables = self._tables_for_b0()
        ready = [Op("SSXM", (), "words are signed"), *(setter(*m) for m in sorted(modes.items()))]
        rest = [*_apart(loop), *_joined(flat.subroutines), *tables, *images]
        form = self._form(setup, [*ready, *opening, *rest], loop, MOST_PASSES)
        form.most = self._timer.between_inputs(loop, opening)
        form.table_words = words_in(tables)
        return form

    def routine(self) -> Form:
        name, counts = self._name, [0]

        def take(cell: Cell) -> list[Op]:
            counts.append(0)
            return [Op("SACL", (cell,), "the new sample")]

        results: list[Cell] = []
        most = self._stream.most_outputs

        def give(step: Give) -> list[Op]:
            results.append(step.cell)
            counts[-1] += 1
            if self._stream.system.is_one_for_one:
                return []
            return [Op("LAC", (step.cell,)), Op("SACL", (Cell(_OUT, counts[-1] - 1),))]

        flat = self._flat(take, give, take_keeps_sum=False)
        if self._framing:
            lanes = len(self._stream.system.lanes)
            if most > lanes * self._framing.words_in:
                raise RefusalError(frames_in_one_call())
            most = lanes * self._framing.words_out
            endings = [Op("LAC", (COUNT,), "how many words are ready") for _ in flat.words]
        elif self._stream.system.is_one_for_one:
            endings = [Op("LAC", (cell,), "the result") for cell in results]
        else:
            self._needs[_OUT] = Need(most, "the words that the last call gave")
            endings = [_number(count, "how many words are ready") for count in counts[1:]]
        turns = [
            with_merged_loads([*ops, ending, Op("RET", taken=True)])
            for ops, ending in zip(_headed(flat.words), endings, strict=True)
        ]
        entry = [Op("SSXM", label=name)]
        if any(op.name in ("LAR", "CALL") for ops in turns for op in ops):
            entry.append(Op("LARP", ("AR1",)))
        preset = flat.preset + self._dispatch(entry, turns)
        clearing, images = self._placed(flat, [*entry, *_joined(turns), *preset])
        if len(turns) == 1:
            entry, turns = [], [entry + turns[0]]
        # A routine can assume nothing.
        entry, *turns = (with_modes(ops, {}) for ops in (entry, *turns))
        setup = [*_cleared(f"{name}_init", clearing), *with_modes(preset, {})]
        rest = [*_apart(entry + _joined(turns)), *_joined(flat.subroutines), *self._tables()]
        timed = [op for ops in turns for op in (*entry, *ops)]
        form = self._form(setup, [Op("RET"), *rest, *images], timed, MOST_PASSES)
        form.most = max(sum(map(self._timer.cycles, entry + ops)) for ops in turns)
        is_direct = self._stream.system.is_one_for_one and not self._framing
        return replace(form, most_outputs=None if is_direct else most)

    def _dispatch(self, entry: list[Op], turns: list[list[Op]]) -> list[Op]:
        """Make each call take the next turn, and return the code that sets up the first."""
        if self._framing:
            for ops in turns:
                ops[1:1] = Op("ZAC"), Op("SACL", (COUNT,))
        if len(turns) == 1:
            return []
        self._needs[_NEXT_STEP.area] = Need(1, "where the next call goes")
        labels = [f"{self._prefix}input{number + 1}" for number in range(len(turns))]
        entry += Op("SACL", (SAMPLE,)), Op("LAC", (_NEXT_STEP,)), Op("BACC", taken=True)
        for ops, (label, after) in zip(turns, pairwise([*labels, labels[0]]), strict=True):
            first = Op("LALK", (after,), label=label, heading=ops[0].heading)
            ops[0].heading = ""
            ops[:0] = first, Op("SACL", (_NEXT_STEP,)), Op("LAC", (SAMPLE,))
        return [Op("LALK", (labels[0],)), Op("SACL", (_NEXT_STEP,))]

    def queued(self, longest_repeat: int) -> Form:
        """INT0 puts each word in a queue, and the main loop sleeps while that is empty."""
        next_word = wrappers.queue_reader()

        def take(cell: Cell) -> list[Op]:
            return [call(next_word[1:]), Op("SACL", (cell,), "the new sample")]

        flat = self._flat(take, self._to_port, take_keeps_sum=False)
        loop = [*_joined(_headed(flat.words)), Op("B", ("loop",), taken=True)]
        loop[0].label = "loop"
        for ops in (loop, *flat.subroutines):
            ops[:] = _in_pieces(ops, longest_repeat)
        clearing, images = self._placed(flat, [*loop, *flat.preset])
        loop = with_modes(loop, {})
        # The work can fall behind by no more than the words that set it off.
        backlog = len(flat.words) + (1 / self._frames_per_word if self._framing else 0)
        start, handler = wrappers.queue(int(backlog), self._timer.memory)
        setup = [*_cleared("start", clearing), *with_modes(flat.preset, {})]
        rest = [*start, *_apart(loop), *next_word, *handler, *_joined(flat.subroutines)]
        timed = loop + handler * len(flat.words)
        form = self._form(setup, [*rest, *self._tables(), *images], timed, longest_repeat)
        return replace(form, most=form.mean)

    def _to_port(self, step: Give) -> list[Op]:
        return [Op("OUT", (step.cell, OUTPUT_PORT), "result, to port 1")]

    def _flat(
        self,
        take: Callable[[Cell], list[Op]],
        give: Callable[[Give], list[Op]],
        *,
        take_keeps_sum: bool,
    ) -> Flat:
        give = self._framing.give if self._framing else give
        return self._stream.flattened(
            take, give, take_keeps_sum=take_keeps_sum, most_words=self._most_words
        )

    def _placed(self, flat: Flat, ops: list[Op]) -> tuple[list[Op], list[Op]]:
        """Give the data addresses. Return the code that clears it, and that code's tables."""
        called = list(flat.subroutines)
        if self._framing:
            called += *self._framing.collectors, self._framing.full
        layout = Layout(self._needs, ops + _joined(called), self._timer.memory, self._prefix)
        for subroutine in called:
            subroutine[:] = with_modes(subroutine, {})
        return layout.clearing()

    @property
    def _frames_per_word(self) -> Fraction:
        system = self._stream.system
        return (
            system.ratio / system.channels / self._framing.words_in if self._framing else Fraction()
        )

    def _form(self, setup: list[Op], rest: list[Op], timed: list[Op], longest_repeat: int) -> Form:
        """`timed` is all that runs in a period. Transforms come last, and take what is left."""
        timer, system = self._timer, self._stream.system
        words = system.period * system.channels
        by_node: Counter[str | None] = Counter()
        by_block: dict[str, float] = defaultdict(float)
        for op in timed:
            for part in (op, *op.calls):
                cycles = timer.cycles(replace(part, calls=()) if part.calls else part)
                by_node[part.node] += cycles
                by_block[part.block] += cycles / words
        form = Form(setup + rest, 0, 0, dict(by_node), by_block)
        if framing := self._framing:
            used = CODE_START + _WORDS_OF_SETUP + words_in(form.code)
            framing.finish(self._transforms, longest_repeat, used)
            form.code = [*setup, *framing.setup, Op("LARP", ("AR1",)), *rest, *framing.code]
            for op in framing.each_frame:
                form.frame_cycles += (cycles := timer.cycles(op))
                by_block[op.block] += cycles * float(self._frames_per_word)
            form.style = framing.style
        form.mean = sum(by_block.values())
        return form

    def _tables(self) -> list[Op]:
        return [op for t in self._stream.tables for op in table(t.name, t.values, t.meaning)]

    def _tables_for_b0(self) -> list[Op]:
        ops = [Op(label="coefficients", heading="These are copied into B0")]
        for one in self._stream.tables:
            address = hexadecimal(B0_AS_PROGRAM + words_in(ops))
            ops.append(Op(".set", (address,), label=one.name, heading=one.meaning))
            ops += table("", one.values)
        return ops


def _joined(parts: Iterable[list[Op]]) -> list[Op]:
    return [op for ops in parts for op in ops]


def _headed(words: list[list[Op]]) -> list[list[Op]]:
    for number, ops in enumerate(words if len(words) > 1 else (), 1):
        ops[0].heading = f"Input {number} of {len(words)}"
    return words


def _cleared(label: str, clearing: list[Op]) -> list[Op]:
    heading = "Clear the state and load the constants"
    return [Op("LARP", ("AR1",), label=label, heading=heading), *clearing]


def _apart(body: list[Op]) -> list[Op]:
    return body if body[0].heading else [Op(), *body]


def _number(value: int, comment: str) -> Op:
    return Op("LACK" if value <= 0xFF else "LALK", (value,), comment)


def _in_pieces(ops: list[Op], longest: int) -> list[Op]:
    """An interrupt cannot break into a repeat."""
    return [
        piece_of(op, range(start, min(start + longest, op.passes))) if can_be_cut(op) else op
        for op in ops
        for start in (range(0, op.passes, longest) if can_be_cut(op) else [0])
    ]


def _rewinding_by_branch(loop: list[Op]) -> list[Op]:
    """When one pointer walks one line, the closing branch can take it back for nothing.

    Return what must then run before the loop.
    """
    loads = [op for op in loop if op.name in ("LAR", "LRLK", "CALL")]
    if len(loads) != 1 or loads[0].opens_sum:  # that one is the textbook's loop
        return []
    constant = loads[0].operands[-1]
    if not (isinstance(constant, Constant) and isinstance(constant.value, Cell)):
        return []
    walked = sum(op.passes for op in loop if any(isinstance(o, Indirect) for o in op.operands))
    loop[-1].operands, loop[-1].comment = ("loop", "*0+"), "and take the pointer back"
    loop[:] = [op for op in loop if op is not loads[0]]
    return [
        Op("LRLK", ("AR1", Address(constant.value)), loads[0].comment),
        Op("LRLK", ("AR0", walked), "how far it walks for each sample"),
    ]
