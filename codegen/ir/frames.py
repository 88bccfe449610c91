"""A transform as fixed-point operations on frames: everything that decides an output word.

Words have 16 bits. Sums are made in a 32-bit accumulator that saturates at every addition, and
storing one keeps its high word. `frame_model` is the definition of each operation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

ONE_STEP = 1 << 16  # one step of a stored word, in the accumulator
HALF_STEP = ONE_STEP // 2 - 1  # rounds, with ties going down

POLAR_OUTPUTS = ("magnitude", "phase", "decibels")  # each is one word for a bin
STEPS_PER_DECIBEL = 128
# Polynomials in w, from -1 to 0 in Q15, with the highest power first. They are Chebyshev fits,
# with the last terms moved a little to offset truncation.
MAGNITUDE_CURVE = (-320, -1478, -3640, -8097, -32760, 1)  # 65536 (sqrt(1 - w) - 1)
PHASE_CURVE = (274, 1181, 2513, 4074, 6945, 20861)  # 65536 atan(t) / (pi t), where w = -t^2
DECIBEL_CURVE = (-1934, -37, -5049, 17712, 0)  # 8192 * 10 log10(1 + w/2)
OCTAVE = 24660  # 8192 * 10 log10(2)
MOST_OCTAVES = 84  # of power under full scale: -252.9 dB, and the mantissa takes up to 3 more


class Term(NamedTuple):
    """`weight` times a value, or if there is a `slot`, times that constant as well."""

    value: int
    slot: int | None
    weight: int
    slot_first: bool = False  # the factor that the multiplier holds; it changes no word


class Sum(NamedTuple):
    """`terms` and `offset` say what is added up, and `start` and `steps` in what order.

    The accumulator starts at `start` (0, 1 or -1) times the last sum. A step is a number, a value
    times a signed power of two, or a product that is added abs(`weight`) times. The order matters
    only if a partial sum saturates. A `doubled` sum is then added to itself.
    """

    terms: tuple[Term, ...]
    offset: int  # added to round
    target: int | None  # a word of the legs, or None for a temporary
    doubled: bool
    start: int = 0
    steps: tuple[Term | int, ...] = ()


class Shape(NamedTuple):
    """Sums that work in place on a few complex points, the legs.

    Values 2p and 2p + 1 are the parts of leg p as they came in, and each sum makes the next value.
    """

    legs: int
    sums: tuple[Sum, ...]


@dataclass(frozen=True, eq=False)
class Kernel:
    """Kernels of one shape can share a loop. The exact constants serve the noise model."""

    shape: Shape
    constants: tuple[float, ...]

    def words(self, fraction_bits: int) -> tuple[int, ...]:
        return tuple(min(round(c * (1 << fraction_bits)), 0x7FFF) for c in self.constants)


class Butterfly(NamedTuple):
    kernel: Kernel
    points: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Stage:
    """Butterflies that share no point, and cross no multiple of `reach` points.

    In block floating point, the results are 2**`exponent` times smaller than they stand for.
    """

    name: str
    label: str
    butterflies: Sequence[Butterfly]
    reach: int
    exponent: int = 0

    @cached_property
    def fraction_bits(self) -> int:
        """Of the constants. With 15, each product is doubled, and wraps if it must."""
        kernels = {butterfly.kernel for butterfly in self.butterflies}
        return 16 if all(abs(c) <= 0.5 for kernel in kernels for c in kernel.constants) else 15


@dataclass(frozen=True)
class Fft:
    """The orders give the point that holds each pair of input words, and each bin.

    A real FFT has one more bin than it has points, and keeps it in point number `points`.
    A frame starts with the last `kept` words of the one before; at first they are 0.
    If `floating`, the frame is shifted as far left as it goes before each stage.
    """

    points: int
    stages: Sequence[Stage]
    input_order: Sequence[int]
    output_order: Sequence[int]
    floating: bool
    output: str = "complex"
    kept: int = 0

    @property
    def writes_exponent(self) -> bool:
        return self.floating and self.output not in ("phase", "decibels")

    @property
    def words_in(self) -> int:
        return 2 * len(self.input_order) - self.kept

    @property
    def words_out(self) -> int:
        return words_per_bin(self.output) * len(self.output_order) + self.writes_exponent


@dataclass(frozen=True)
class OverlapSave:
    """Two blocks, each after `saved` older samples, go through `fft` as real and imaginary parts.

    The points in its output order come back to fixed point, and leave a block at a time.
    """

    fft: Fft
    saved: int

    @property
    def words_in(self) -> int:
        return 2 * (self.fft.points - self.saved)

    words_out = words_in


class Scale(NamedTuple):
    """A factor of 2**shift * times * mantissa / 65536."""

    shift: int
    times: int
    mantissa: int


@dataclass(frozen=True)
class Bin:
    """s = x * 2**shift + 2 cos(w) s1 - s2. Then cos(w) s1 - s2 and s1 are scaled to give the bin.

    A double-precision value is high * 65536 + low, with both words signed. cos(w) is held as minus
    its size, which reaches -1. A real bin, 0 or N/2, needs no second pole: s = x + cos(w) s1.
    """

    number: int
    high: int
    low: int
    sign: int  # cos(w) over the value that is held
    shift: int
    is_real: bool
    scales: tuple[Scale, Scale]

    @property
    def coefficient(self) -> float:
        return (self.high + self.low / 2**16) / 2**14 * self.sign


@dataclass(frozen=True)
class Goertzel:
    length: int
    bins: tuple[Bin, ...]
    is_double: bool
    window: tuple[int, ...]  # in Q15, or empty
    output: str = "complex"
    kept: int = 0

    @property
    def words_in(self) -> int:
        return self.length - self.kept

    @property
    def words_out(self) -> int:
        return words_per_bin(self.output) * len(self.bins)


Frames = Fft | OverlapSave | Goertzel


def words_per_bin(output: str) -> int:
    return 1 if output in POLAR_OUTPUTS else 2


def words_of(points: Sequence[int]) -> list[int]:
    return [2 * point + part for point in points for part in (0, 1)]
