"""The sum of a marginal node, from which nothing is lost, since nothing in its loop decays.

Each coefficient is written as digits. The node takes the first, and a helper each later one. A
helper passes its word on to the sum above it and keeps its residue for the next sample, so the
least input adds up until it shows. The node keeps a low word, which its loop reads.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from codegen.filters.arrangements import UnsuitedError
from codegen.ir.fixed import ACCUMULATOR_LIMIT, FixedNode, Product, Word
from codegen.ir.graph import Term
from codegen.options import WORD_BITS
from simulator.qformat import FULL_SCALE

_POINT = 15  # of a helper, and the finest for the node
_MOST_HELPERS = 4
_MOST_TERMS = 256
# How nearly the gains into the loop are kept, in single and in double precision.
_TOLERANCES = {False: 2.0**-13, True: 2.0**-18}
_LOOP_TOLERANCE = 2.0**-36

# Products as the addends and the multiplications that the chip does best.
Splitter = Callable[[list[Product]], tuple[tuple[Product, ...], tuple[Product, ...]]]


class Input(NamedTuple):
    word: Word
    gain: float  # from word to word
    ratio: float  # the source's full scale over the node's
    in_loop: bool
    has_low: bool


def lossless(
    start: FixedNode, inputs: list[Input], split: Splitter, *, double: bool
) -> list[FixedNode]:
    """The helpers, then the node. In single precision, the loop's gains have one digit."""
    if start.dropped_bits or len(inputs) > _MOST_TERMS:
        raise UnsuitedError(
            f"a pole on the unit circle needs 16-bit data and at most {_MOST_TERMS} terms a sum"
        )
    reach = FULL_SCALE * (sum(abs(term.gain) for term in inputs) + 0.5)
    point = min(_POINT, math.floor(math.log2(ACCUMULATOR_LIMIT / reach)))
    if point < 1:
        raise UnsuitedError(f"the gain into its {start.role} is too high for a 32-bit accumulator")
    inexact = sum(term.has_low + (not (term.gain * 2**point).is_integer()) for term in inputs)
    # A helper's word counts this many bits of the sum above, so that all its products fit in it.
    coarser = max(inexact.bit_length() - 1, 0)
    step = _POINT - coarser
    for count in range(1, _MOST_HELPERS + 1):
        bits = point + count * step
        values = _rounded(start.name, inputs, bits, bits if double else point)
        if _is_near(inputs, [value / 2**bits for value in values], double):
            break
    pairs = list(zip(inputs, values, strict=True))
    lows = [(term, round(value / 2**WORD_BITS)) for term, value in pairs if term.has_low]
    whole = {term.word: value for term, value in pairs}
    whole |= {term.word._replace(low=True): value for term, value in lows}

    own = {term.word: term.gain for term in inputs if term.in_loop}
    is_whole = all(word.node == start.name and gain.is_integer() for word, gain in own.items())
    # With the loop's own recurrence, the residues are simply further words of its state.
    feedback = {word.delay: int(gain) for word, gain in own.items()} if is_whole else {1: 1}
    nodes: list[FixedNode] = []
    carry: list[Product] = []
    for level in range(count, 0, -1):
        digits = {
            word: (v + (1 << step - 1)) % (1 << step) - (1 << step - 1) for word, v in whole.items()
        }
        whole = {word: value - digits[word] >> step for word, value in whole.items()}
        if terms := carry + [Product(word, digit) for word, digit in digits.items() if digit]:
            name = f"{start.name}_part{level}"
            terms += [Product(Word(name, delay, True), gain) for delay, gain in feedback.items()]
            addends, products = split(terms)
            nodes.append(
                FixedNode(
                    name=name,
                    section=start.section,
                    role=f"what is too small yet for the {start.role}",
                    scale=start.scale * 2.0 ** (_POINT - point - level * step),
                    point=_POINT,
                    gains=(),
                    coefficient_point=_POINT,
                    addends=addends,
                    products=products,
                    low="residue",
                    part_of=start.name,
                )
            )
            carry = [Product(Word(name, 0), 1 << coarser)]
    addends, products = split(carry + [Product(word, v) for word, v in whole.items() if v])

    def gains(kept: list[tuple[Input, int]], unit: float) -> tuple[Term, ...]:
        return tuple(Term(*term.word[:2], v * unit / term.ratio) for term, v in kept if v)

    node = replace(
        start,
        point=point,
        half=1 << point - 1,
        offset=1 << point - 1,
        gains=gains(pairs, 2.0**-bits),
        low_gains=gains(lows, 2.0 ** (WORD_BITS - bits)),
        coefficient_point=bits,
        addends=addends,
        products=products,
        low="fraction",
        marginal=True,
    )
    return [*nodes, node]


def _rounded(name: str, inputs: list[Input], bits: int, loop_bits: int) -> list[int]:
    """In units of 2**-bits. Feedback that adds up to 1 still does, so a pole stays at z = 1."""
    values = [
        round(term.gain * 2**loop_bits) << bits - loop_bits
        if term.in_loop
        else round(term.gain * 2**bits)
        for term in inputs
    ]
    own = [index for index, term in enumerate(inputs) if term.word.node == name]
    if own and math.isclose(sum(inputs[index].gain for index in own), 1, abs_tol=1e-9):
        values[own[0]] += (1 << bits) - sum(values[index] for index in own)
    return values


def _is_near(inputs: list[Input], gains: list[float], double: bool) -> bool:
    """What builds up is each source's gains added together, however large they are apart."""
    pairs = list(zip(inputs, gains, strict=True))
    for source in {term.word.node for term in inputs}:
        own = [(term, gain) for term, gain in pairs if term.word.node == source]
        error = sum(abs(gain - term.gain) for term, gain in own)
        largest, total = max(abs(t.gain) for t, _ in own), abs(sum(t.gain for t, _ in own))
        if own[0][0].in_loop:
            allowed = _LOOP_TOLERANCE if double else math.inf
        else:
            allowed = _TOLERANCES[double] * (total if total > 1e-12 * largest else largest)
        if error > allowed:
            return False
    return True
