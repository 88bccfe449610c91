"""Shows words in hex, as signed integers and in a Q format."""

import math
from collections.abc import Iterator

from dsp25.places import Places, Region
from simulator.machine import Machine
from simulator.qformat import signed


def word_text(word: int, bits: int = 16, fraction_bits: int | None = None) -> str:
    """A word three ways. The Q format is Q15, or Q31 for 32 bits, unless one is given."""
    point = bits - 1 if fraction_bits is None else fraction_bits
    value = signed(word, bits)
    digits = math.ceil(point * math.log10(2)) + 1 if point else 0  # enough to tell words apart
    width = len(str(-(1 << bits - 1)))
    return f"{word:0{bits // 4}X}h  {value:{width}}  {value / (1 << point): .{digits}f} Q{point}"


def dump_lines(
    machine: Machine, places: Places, region: Region, fraction_bits: int | None = None
) -> Iterator[str]:
    names = [places.name(region.space, address) for address in region.addresses]
    width = max(map(len, names))
    for address, name, word in zip(region.addresses, names, region.read(machine), strict=True):
        columns = (f"{region.space} {address:04X}h", name.ljust(width))
        yield "  ".join([*filter(None, columns), word_text(word, 16, fraction_bits)])
