"""Turns a kernel's sums into accumulator instructions, before any address is known.

Each product is accumulated by the instruction that starts the next one.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from codegen.ir.frames import HALF_STEP, Shape, Term


class Operand(NamedTuple):
    """A "value" is a kernel's value; scheduling ends with each as a "leg" word or a "temp"."""

    kind: Literal["value", "leg", "temp", "slot", "one", "half"]
    number: int = 0


class Step(NamedTuple):
    mnemonic: str
    operand: Operand | None = None
    shift: int = 0


@dataclass(frozen=True)
class Schedule:
    steps: tuple[Step, ...]
    temporaries: int
    words: tuple[int, ...]  # of the legs, in the order they are read and written


class _Product(NamedTuple):
    held: Operand  # in T
    other: Operand
    weight: int


@cache
def schedule(shape: Shape) -> Schedule:
    return _placed(shape, list(_pipelined(shape)))


def kernel_cost(shape: Shape) -> int:
    """Instructions, and one more for each leg whose pointer cannot share the others' stride."""
    made = schedule(shape)
    visits = [[word for word in made.words if word // 2 == leg] for leg in range(shape.legs)]
    strides = Counter(words[0] - words[-1] for words in visits)
    return len(made.steps) + shape.legs - max(strides.values())


def _product(term: Term) -> _Product:
    value, slot = Operand("value", term.value), Operand("slot", term.slot or 0)
    return _Product(*((slot, value) if term.slot_first else (value, slot)), term.weight)


def _addition(step: Term | int, loads: bool) -> Iterator[Step]:
    if isinstance(step, Term):
        operand, weight = Operand("value", step.value), step.weight
    elif step % HALF_STEP:
        operand, weight = Operand("one"), step
    else:
        operand, weight = Operand("half"), step // HALF_STEP
    if loads and weight < 0:
        yield Step("ZAC")
    low, high = ("SUB", "SUBH") if weight < 0 else ("LAC", "ZALH") if loads else ("ADD", "ADDH")
    shift = abs(weight).bit_length() - 1
    yield Step(high, operand) if shift == 16 else Step(low, operand, shift)


class _Multiplier:
    """Knows what T and P hold, and issues only what is missing."""

    def __init__(self) -> None:
        self.held: Operand | None = None
        self.multiplied = False

    def accumulate(self, now: _Product, loads: bool, then: _Product | None) -> Iterator[Step]:
        """Add `now`, and start `then` with the same instruction where there is one for it."""
        if not self.multiplied:
            if self.held != now.held:
                yield Step("LT", now.held)
            yield Step("MPY", now.other)
        self.held, self.multiplied = now.held, False
        if loads and now.weight < 0:
            yield Step("ZAC")
        letter = "S" if now.weight < 0 else "P" if loads else "A"
        plain = Step({"A": "APAC", "S": "SPAC", "P": "PAC"}[letter])
        yield from [plain] * (abs(now.weight) - 1)
        if then and then.held != now.held:
            self.held = then.held
            yield Step(f"LT{letter}", then.held)
        elif then and letter != "P":
            self.multiplied = True
            yield Step(f"MPY{letter}", then.other)
        else:
            yield plain


def _pipelined(shape: Shape) -> Iterator[Step]:
    terms = (step for total in shape.sums for step in total.steps if isinstance(step, Term))
    queue = [_product(term) for term in terms if term.slot is not None][::-1]
    multiplier = _Multiplier()
    for index, total in enumerate(shape.sums):
        result = Operand("value", 2 * shape.legs + index)
        if total.start < 0 or not (total.start or total.steps):
            yield Step("NEG" if total.start else "ZAC")
        for position, step in enumerate(total.steps):
            loads = not (total.start or position)
            if isinstance(step, int) or step.slot is None:
                yield from _addition(step, loads)
                continue
            now, then = queue.pop(), queue[-1] if queue else None
            if then and any(f.kind == "value" and f >= result for f in (then.held, then.other)):
                then = None  # it has not been stored yet
            yield from multiplier.accumulate(now, loads, then)
        if total.doubled:
            high, low = (Operand("value", -2 * index - half) for half in (1, 2))
            yield from (
                Step("SACH", high),
                Step("SACL", low),
                Step("ADDS", low),
                Step("ADDH", high),
            )
        yield Step("SACH", result)


def _placed(shape: Shape, steps: list[Step]) -> Schedule:
    """Give each value a home, copying any input that is still needed once it is overwritten."""
    inputs = 2 * shape.legs
    targets = {inputs + i: s.target for i, s in enumerate(shape.sums) if s.target is not None}
    overwritten: set[int] = set()
    copies: dict[int, list[Step]] = {}
    for index, step in enumerate(steps):
        if step.operand is None or step.operand.kind != "value":
            continue
        value = step.operand.number
        if value in overwritten:
            copies[value] = [Step("LAC", Operand("leg", value)), Step("SACL", step.operand)]
        elif value in targets or 0 <= value < inputs:
            steps[index] = step._replace(operand=Operand("leg", targets.get(value, value)))
            if value in targets:
                overwritten.add(targets[value])
    steps = [step for value in sorted(copies) for step in copies[value]] + steps
    temporaries = _share_temporaries(steps)
    words = [step.operand.number for step in steps if step.operand and step.operand.kind == "leg"]
    return Schedule(tuple(steps), temporaries, tuple(words))


def _share_temporaries(steps: list[Step]) -> int:
    last_use = {step.operand: index for index, step in enumerate(steps)}
    homes: dict[Operand, int] = {}
    count = 0
    for index, step in enumerate(steps):
        if step.operand and step.operand.kind == "value":
            if step.operand not in homes:
                homes[step.operand] = min(set(range(count + 1)) - set(homes.values()))
                count = max(count, homes[step.operand] + 1)
            steps[index] = step._replace(operand=Operand("temp", homes[step.operand]))
            if last_use[step.operand] == index:
                del homes[step.operand]
    return count
