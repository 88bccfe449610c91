"""How much of a transform is straight-line code."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

from codegen.designs import TransformDesign
from codegen.notices import RefusalError, error
from codegen.targets.c25.frames.parts import FrameCode
from codegen.targets.c25.frames.passes import Passes, Routine

# Given the routines to write straight-line, and whether to unroll the other loops too.
Writer = Callable[[Collection[Routine], bool], FrameCode]


@error
def too_long_straight(length: int, limit: int) -> str:
    return (
        f"straight-line code for {length} points needs more than the {limit:,} words "
        'of program memory. Use code = "auto", which loops what does not fit.'
    )


@error
def too_long_looped(words: int, limit: int) -> str:
    return (
        f"even looped, this transform needs {words:,} words of program memory, and "
        f"the limit is {limit:,}. Raise 'max_program_words' or use fewer points."
    )


def fitted(design: TransformDesign, other_words: int, passes: Passes, write: Writer) -> FrameCode:
    """By default, as much straight-line code as there is room for."""
    most = design.max_program_words
    limit = most - other_words
    uses = Counter(passes.calls)
    if design.code != "looped" and sum(routine.instructions for routine in uses) <= limit:
        code = write(uses, True)
        if code.words <= limit:
            return replace(code, style="straight")
    if design.code == "straight":
        raise RefusalError(too_long_straight(design.length, most))
    looped = write((), False)
    if looped.words > limit:
        raise RefusalError(too_long_looped(looped.words + other_words, most))
    if design.code == "looped":
        return looped
    unroll = write((), True).words <= (looped.words + limit) // 2
    spare = limit - write((), unroll).words
    straight = set()
    # A word of code saves the most where it runs most often, and then where the loops are short.
    for routine in sorted(uses, key=lambda r: (-uses[r], -_constants_per_butterfly(r))):
        rolled = passes.body(routine, False).words
        if routine.instructions - rolled <= spare:
            growth = passes.body(routine, True).words - rolled
            if growth <= spare:
                straight.add(routine)
                spare -= growth
    return replace(write(straight, unroll), style="mixed" if straight or unroll else "looped")


def _constants_per_butterfly(routine: Routine) -> float:
    return len({kernel for kernel, _ in routine.butterflies}) / len(routine.butterflies)


def copies(unroll: bool) -> int:
    """How many times the body of a loop over single words is written out."""
    return 32 if unroll else 4
