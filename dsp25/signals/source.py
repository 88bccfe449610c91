"""What every signal format hands to the reader."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.errors import Dsp25Error

Words = NDArray[np.int16]
Values = NDArray[Any]

BLOCK_FRAMES = 1 << 16


@dataclass
class Source:
    """Samples in the file's own units. `blocks` starts again each time that it is called."""

    blocks: Callable[[], Iterator[Values]]
    length: int  # in samples, counting every channel
    full_scale: float  # the value that stands for 1.0 unless the user says otherwise
    rate: float | None = None
    warnings: list[str] = field(default_factory=list)
    # Set where the format has no fixed full scale: the largest magnitude, and the unit if named.
    peak: float | None = None
    unit: str | None = None
    is_sound: bool = False  # --full-scale is then a fraction, whatever the encoding
    channels: int = 1  # interleaved in the blocks
    hint: str | None = None  # another reading that the values suggest
    zero: float = 0  # the value that stands for silence
    has_bit_patterns: bool = False  # a negative value is then only a word whose top bit is set


def not_finite(value: complex) -> str:
    return "NaN" if np.isnan(value) else "infinite"


def cut_short(promised: int, found: int, what: str) -> Dsp25Error:
    return Dsp25Error(
        f"truncated: the header promises {promised} {what} and the file has {found}. "
        "Copy or export it again."
    )
