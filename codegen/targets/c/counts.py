"""How many words a system gives, for the sizes of its buffers and of the caller's."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from codegen.ir.fixed import FixedGraph
from codegen.ir.system import FixedSystem

Counts = NDArray[np.int64]


def most_given(graphs: Iterable[FixedGraph], count: int) -> list[int]:
    """`count`, and then the most that each graph in turn can give for it, in any phase."""
    counts = [count]
    for graph in graphs:
        counts.append(-(-counts[-1] * graph.up // graph.down))
    return counts


def most_waiting(system: FixedSystem) -> int:
    """The most words of one lane that are ready before their turn."""
    ready, gone = _progress(system, _period(system))
    lanes = len(ready)
    return max(int((own - (gone + lanes - 1 - at) // lanes).max()) for at, own in enumerate(ready))


def most_output(system: FixedSystem) -> str:
    """A C expression in `count`. No step of it is much larger than its result."""
    _, gone = _progress(system, _period(system))
    up, down = (system.ratio * len(system.paths)).as_integer_ratio()
    ahead = gone * down - np.arange(len(gone)) * up
    slack, count = int(ahead.max() - ahead.min()), "(size_t)(count)"
    if down == 1:
        words = count + f" * {up}u" * (up > 1) + f" + {slack}u" * bool(slack)
    elif up == 1:
        words = f"({count} + {slack}u) / {down}u"
    else:
        rest = f"({count} % {down}u * {up}ul + {slack}u) / {down}u"
        words = f"{count} / {down}u * {up}u + (size_t)({rest})"
    if frames := system.paths[0].frames:
        taken, given = (len(system.lanes) * size for size in (frames.words_in, frames.words_out))
        words = f"({words} + {taken - 1}u) / {taken}u * {given}u"
    return f"({words})"


def words_given(system: FixedSystem, count: int) -> int:
    """For the first `count` input words."""
    words = int(_progress(system, np.array([max(0, count - system.lag)]))[1][0])
    frames, lanes = system.paths[0].frames, len(system.lanes)
    return words // (lanes * frames.words_in) * lanes * frames.words_out if frames else words


def _period(system: FixedSystem) -> Counts:
    return np.arange(system.period * system.channels + 1, dtype=np.int64)


def _progress(system: FixedSystem, read: Counts) -> tuple[list[Counts], Counts]:
    """After so many input words: the words that each lane's graphs have made, and all that left."""
    channels, ready = system.channels, []
    for path, channel, _ in system.lanes:
        made = (read + channels - 1 - channel) // channels
        for graph in path.graphs:
            made = -(-made * graph.up // graph.down)
        ready.append(made)
    return ready, np.min([own * len(ready) + at for at, own in enumerate(ready)], axis=0)
