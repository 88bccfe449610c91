"""The 16 I/O ports. Words travel in blocks, so that native code need not stop for each one."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from simulator.errors import Dsp25Error

PORT_COUNT = 16
# Native code leaves the end of each block to the interpreter, so long runs need long blocks.
BLOCK_WORDS = 1 << 19
_FIRST_OUTPUT_WORDS = 1 << 13
_PIECE_WORDS = 1 << 15  # a larger copy would take fresh pages from the system each time
_FIRST_WORDS = 4096


class InputUsedUp(Exception):
    """A read found no more words, which is how a run normally ends."""


def _as_words(block: Any) -> array[int]:
    """Copy a 16-bit buffer at once, or any other sequence of integers word by word.

    An array of unsigned words is taken over as it is.
    """
    if isinstance(block, array) and block.typecode == "H":
        return block
    try:
        view = memoryview(block)
    except TypeError:
        view = None
    if view is not None and view.format in ("h", "H"):
        words = array("H")
        words.frombytes(view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes())
        return words
    return array("H", (int(word) & 0xFFFF for word in block))


@dataclass
class Block:
    """Blocks are chained, so that a snapshot keeps alive all that it would read again."""

    words: array[int]
    next: Block | None = None


class Input:
    def __init__(self, blocks: Iterable[Any], is_ready: Callable[[], bool]) -> None:
        self._blocks, self._is_ready = iter(blocks), is_ready
        self.block = Block(array("H"))
        self.position = 0
        self.first_words = array("H")  # kept, so that the start of a run can be played again

    def has_word(self, *, wait: bool = True) -> bool:
        """Without `wait`, a word that has yet to be typed does not count."""
        while self.position == len(self.block.words):
            if self.block.next is None:
                following = next(self._blocks, None) if wait or self._is_ready() else None
                if following is None:
                    return False
                self.block.next = Block(_as_words(following))
                self.first_words += self.block.next.words[: _FIRST_WORDS - len(self.first_words)]
            self.block, self.position = self.block.next, 0
        return True

    def take(self) -> int:
        if self.position == len(self.block.words) and not self.has_word():
            raise InputUsedUp
        self.position += 1
        return self.block.words[self.position - 1]


class Output:
    def __init__(self, sink: Callable[[array[int]], object], capacity: int) -> None:
        self._sink, self._capacity = sink, capacity
        # `put` fills the last slot and flushes; native code stops one short of it.
        self.words = array("h", [0]) * min(capacity, _FIRST_OUTPUT_WORDS)
        self.position = 0

    def put(self, word: int) -> None:
        self.words[self.position] = (word ^ 0x8000) - 0x8000
        self.position += 1
        if self.position == len(self.words):
            self.flush()
            if len(self.words) < self._capacity:
                self.words = array("h", [0]) * self._capacity

    def flush(self) -> None:
        if not self.position:
            return
        filled, self.position = self.position, 0
        for start in range(0, filled, _PIECE_WORDS):
            self._sink(self.words[start : min(start + _PIECE_WORDS, filled)])


class Ports:
    """Words may come in signed or unsigned; they go out signed.

    Reads of `sample_input` and writes to `sample_output` are what the machine counts as samples.
    With nothing connected, `sample_input` is used up, other ports read 0, and writes are dropped.
    """

    def __init__(self, sample_input: int, sample_output: int) -> None:
        self.sample_input = sample_input
        self.sample_output = sample_output
        self.inputs: dict[int, Input] = {}
        self.outputs: dict[int, Output] = {}

    @property
    def has_samples(self) -> bool:
        return self.sample_input in self.inputs

    def feed(
        self, port: int, blocks: Iterable[Any], is_ready: Callable[[], bool] = lambda: True
    ) -> None:
        """Read `port` from a stream of blocks of words. The run ends when they are used up.

        `is_ready` says whether the next block can be had without waiting.
        """
        self.inputs[checked_port(port)] = Input(blocks, is_ready)

    def on_read(self, port: int, callback: Callable[[], int | None]) -> None:
        """Ask `callback` for each word as it is read. None ends the run."""

        def words() -> Iterator[list[int]]:
            while (word := callback()) is not None:
                yield [word]

        self.feed(port, words())

    def collect(self, port: int, sink: Callable[[array[int]], object]) -> None:
        """Give `sink` the words written to `port`, in blocks, and the rest when the run stops."""
        self.outputs[checked_port(port)] = Output(sink, BLOCK_WORDS)

    def on_write(self, port: int, callback: Callable[[int], object]) -> None:
        """Give `callback` each word as it is written."""
        self.outputs[checked_port(port)] = Output(lambda words: callback(words[0]), 1)

    def take(self, port: int) -> int:
        if port not in self.inputs:
            raise InputUsedUp
        return self.inputs[port].take()

    def flush(self) -> None:
        for output in self.outputs.values():
            output.flush()


def checked_port(port: int) -> int:
    if isinstance(port, bool) or port not in range(PORT_COUNT):
        raise Dsp25Error(f"There is no port {port}. Ports are numbered 0 to {PORT_COUNT - 1}.")
    return port
