"""A whole program around a plan: how much of it is straight-line, and its header."""

import textwrap
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from codegen.designs import ConvolutionDesign, FftDesign
from codegen.targets.c25.code import Code
from codegen.transforms.passes import Passes, Routine
from simulator.errors import Dsp25Error


@dataclass(frozen=True)
class Program:
    """`text` has no header. `style` is "looped", "straight" or "mixed"."""

    text: str
    structure: str
    style: str
    frame_samples: int
    words_in: int
    words_out: int
    on_chip_words: int
    external_words: int


def header(paragraphs: Sequence[str]) -> str:
    """Comment lines. A name from a design file cannot break out of them."""
    lines = []
    for paragraph in paragraphs:
        printable = "".join(c if c.isprintable() and c.isascii() else "?" for c in paragraph)
        lines += textwrap.wrap(printable, 96, initial_indent="; ", subsequent_indent=";   ")
    return "\n".join(lines) + "\n\n"


# Given the routines to write straight-line, and whether to unroll the other loops too.
Writer = Callable[[Collection[Routine], bool], Code]


def fitted(design: FftDesign | ConvolutionDesign, passes: Passes, write: Writer) -> tuple[str, str]:
    """The text and its style: by default, as much straight-line code as there is room for."""
    limit = design.max_program_words
    uses = Counter(passes.calls)
    if design.code != "looped" and sum(routine.instructions for routine in uses) <= limit:
        code = write(uses, True)
        if code.words <= limit:
            return code.text(), "straight"
    if design.code == "straight":
        raise Dsp25Error(
            f"straight-line code for {design.length} points needs more than the {limit:,} words "
            'of program memory. Use code = "auto", which loops what does not fit.'
        )
    looped = write((), False)
    if looped.words > limit:
        raise Dsp25Error(
            f"even looped, this transform needs {looped.words:,} words of program memory, and "
            f"the limit is {limit:,}. Raise 'max_program_words' or use fewer points."
        )
    if design.code == "looped":
        return looped.text(), "looped"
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
    return write(straight, unroll).text(), "mixed" if straight or unroll else "looped"


def _constants_per_butterfly(routine: Routine) -> float:
    return len({kernel for kernel, _ in routine.butterflies}) / len(routine.butterflies)


def copies(unroll: bool) -> int:
    """How many times the body of a loop over single words is written out."""
    return 32 if unroll else 4
