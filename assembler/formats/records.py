"""What the text formats share: memory as records of an address and some bytes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from simulator.errors import Dsp25Error
from simulator.memory import SPACE

ByteOrder = Literal["big", "little"]
# What a record's address counts. Tools differ, and no format says which.
Addressing = Literal["bytes", "words"]


class Record(NamedTuple):
    address: int
    content: bytearray
    line: int


def runs(memory: Mapping[int, int], longest: int) -> Iterator[tuple[int, list[int]]]:
    """Yield each stretch of consecutive words, cut to the given length, with its address."""
    start = 0
    words: list[int] = []
    for address in sorted(memory):
        if words and (address != start + len(words) or len(words) == longest):
            yield start, words
            words = []
        if not words:
            start = address
        words.append(memory[address])
    if words:
        yield start, words


def evident_addressing(records: Sequence[Record]) -> Addressing | None:
    """Tell from how records follow each other, or return None if they would do for either."""
    ordered = sorted(record for record in records if record.content)
    steps = [(b.address - a.address, len(a.content)) for a, b in pairwise(ordered)]
    if any(len(record.content) % 2 for record in ordered):
        return "bytes"
    if any(record.address % 2 for record in ordered):
        return "words"
    if any(0 < step < length for step, length in steps):
        return "words"
    if any(step == length for step, length in steps):
        return "bytes"
    return "bytes" if ordered and ordered[-1].address >= SPACE else None


def to_words(
    records: Sequence[Record], name: str, byte_order: ByteOrder, addressing: Addressing
) -> dict[int, int]:
    found: dict[int, int] = {}
    lines: dict[int, int] = {}
    for record in records:
        start = record.address * (2 if addressing == "words" else 1)
        if record.content and start + len(record.content) > 2 * SPACE:
            raise Dsp25Error(
                f"{name}:{record.line}: this record lies past the 64K words of memory, with "
                f"addresses counting {addressing}. Check that the file is for this chip."
            )
        for address, byte in enumerate(record.content, start):
            if found.setdefault(address, byte) != byte:
                raise Dsp25Error(
                    f"{name}:{record.line}: this record overlaps line {lines[address]} at word "
                    f"{address // 2:04X}h, with addresses counting {addressing}. "
                    "Remove one of them, or set --addressing."
                )
            lines[address] = record.line
    for address in found:
        if address ^ 1 not in found:
            raise Dsp25Error(
                f"{name}:{lines[address]}: word {address // 2:04X}h has only one of its two bytes. "
                "If the file is one of a pair of 8-bit ROMs, interleave the pair first."
            )
    return {
        address // 2: int.from_bytes((found[address], found[address + 1]), byte_order)
        for address in sorted(found)
        if address % 2 == 0
    }


def cut_short(name: str) -> Dsp25Error:
    return Dsp25Error(
        f"{name}: the file ends without its closing record, so it may have been cut short. "
        "Copy or convert it again."
    )
