"""The words that a transform reaches by direct addressing. They share one data page."""

from collections.abc import Sequence

from codegen.targets.c25.code import Code
from codegen.targets.c25.memory import Region
from simulator.memory import B2, PAGE_WORDS

EXTERNAL = 0x800  # past the C26's RAM too
_MEANINGS = {
    "one": "1",
    "half": "7FFFh: rounds the accumulator's high word, with ties going down",
    "pointer": "the next word of a table",
    "peak": "its top bit marks the largest word of the frame",
    "shift": "how far left the frame can go",
    "exponent": "of the block",
    "c0": "constants",
    "t0": "temporaries",
}
_ALWAYS = ("one", "half", "pointer")


def take_buffer(code: Code, name: str, size: int, meaning: str, align: int = 1) -> None:
    code.memory.take(
        code.prefix + name, size, "external", meaning=meaning, align=align, lowest=EXTERNAL
    )


def take_page(code: Code, names: Sequence[str], region: Region | None = None) -> None:
    """A word for each name, in order, after those that every transform has."""
    memory, names = code.memory, (*_ALWAYS, *names)
    region = region or _region(code, len(names))
    start = max(memory.free(region).start, EXTERNAL * (region == "external"))
    if start % PAGE_WORDS + len(names) > PAGE_WORDS:
        start += -start % PAGE_WORDS
    for name in names:
        memory.take(code.prefix + name, 1, region, meaning=_MEANINGS.get(name, ""), lowest=start)


def _region(code: Code, size: int) -> Region:
    """B1 ends with a page, so words that fit on chip also fit in one page of it."""
    if size <= len(code.memory.free("page0")):
        return "page0"
    return "chip" if size <= len(code.memory.free("chip")) else "external"


def take_scratch(code: Code, names: Sequence[str], least: int, temporaries: int) -> list[str]:
    """Return a pool of `least` words or more: constants at its start, temporaries at its end."""
    named = len(_ALWAYS) + len(names)
    spare = len(code.memory.free("page0")) - named
    size = spare if spare >= least else max(least, len(B2) - named)
    pool = [f"c{number}" for number in range(size - temporaries)]
    pool += [f"t{number}" for number in reversed(range(temporaries))]
    take_page(code, [*names, *pool])
    return pool
