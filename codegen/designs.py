"""What can be asked for: a filter or a transform as its author meant it, in float64."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from codegen.polynomials import Complexes as Complexes
from codegen.polynomials import Floats as Floats
from codegen.polynomials import filtered, value
from simulator.memory import B0_AS_PROGRAM

Scalar = TypeVar("Scalar", bound=np.generic)

MAX_LENGTH = 4096  # of a transform
ON_CHIP_POINTS = 256
PRIMES = (2, 3, 5, 7, 11)  # that an FFT's length can have as factors
PROGRAM_WORDS = B0_AS_PROGRAM  # B0 can hide the rest


@dataclass(frozen=True)
class Rational:
    """b(z)/a(z) in rising powers of 1/z, with a[0] = 1. An FIR filter has a = (1,)."""

    b: tuple[float, ...]
    a: tuple[float, ...] = (1.0,)

    def filter(self, signal: Floats) -> Floats:
        return filtered(np.array(self.b, dtype=float), np.array(self.a, dtype=float), signal)

    def response(self, radians: Floats) -> Complexes:
        exponents = np.asarray(-1j * radians, dtype=np.complex128)
        top, bottom = value(np.array(self.b), exponents), value(np.array(self.a), exponents)
        # At a pole on the unit circle, the gain is as large as float64 can tell.
        return np.asarray(top / np.where(bottom == 0, 1e-16, bottom))


@dataclass(frozen=True)
class Chain:
    """Systems in series. Second-order sections are a chain of `Rational`s."""

    stages: tuple[System, ...]

    def filter(self, signal: Floats) -> Floats:
        for stage in self.stages:
            signal = stage.filter(signal)
        return signal

    def response(self, radians: Floats) -> Complexes:
        return np.asarray(np.prod([stage.response(radians) for stage in self.stages], axis=0))


@dataclass(frozen=True)
class Bank:
    """Systems fed by one input, whose outputs are summed: (weight, system) pairs."""

    branches: tuple[tuple[float, System], ...]

    def filter(self, signal: Floats) -> Floats:
        return np.asarray(sum(weight * part.filter(signal) for weight, part in self.branches))

    def response(self, radians: Floats) -> Complexes:
        return np.asarray(sum(weight * part.response(radians) for weight, part in self.branches))


System = Rational | Chain | Bank


@dataclass(frozen=True)
class Lattice(Rational):
    """A lattice by its own coefficients: FIR with no `ladder`, and else a lattice-ladder."""

    reflection: tuple[float, ...] = ()
    ladder: tuple[float, ...] = ()  # the weight of each backward signal, from order 0 up
    gain: float = 1.0

    @classmethod
    def of(cls, reflection: Sequence[float], ladder: Sequence[float], gain: float) -> Lattice:
        steps = [np.ones(1)]
        for k in reflection:
            longer = np.append(steps[-1], 0.0)
            steps.append(longer + k * longer[::-1])
        b, a = (np.zeros(len(ladder)), steps[-1]) if ladder else (steps[-1], steps[0])
        for weight, step in zip(ladder, steps, strict=False):
            b[: len(step)] += weight * step[::-1]
        a = np.trim_zeros(a, "b")
        return cls(
            tuple((gain * b).tolist()), tuple(a.tolist()), tuple(reflection), tuple(ladder), gain
        )


class WrittenSum(NamedTuple):
    name: str
    terms: tuple[tuple[str, int, float], ...]  # source, delay and gain
    line: int


@dataclass(frozen=True)
class WrittenSection(Rational):
    """The part of a user's equations that the named sums make."""

    sums: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Equations(Chain):
    """A user's flow graph from x to y, with `gain` on x. `stages` is the same, in sections."""

    sums: tuple[WrittenSum, ...]
    text: str
    gain: float = 1.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equations) and (self.sums, self.gain) == (other.sums, other.gain)

    def __hash__(self) -> int:
        return hash((self.sums, self.gain))


def is_written(system: System) -> bool:
    """Whether the user has drawn the structure of any part of it."""
    if isinstance(system, Rational | Equations):
        return isinstance(system, Lattice | Equations)
    parts = system.stages if isinstance(system, Chain) else [part for _, part in system.branches]
    return any(map(is_written, parts))


def in_turn(system: System) -> list[System]:
    """The stages of a chain and of the chains in it."""
    if isinstance(system, Chain):
        return [part for stage in system.stages for part in in_turn(stage)]
    return [system]


def leaves(system: System) -> list[Rational]:
    if isinstance(system, Rational):
        return [system]
    parts = system.stages if isinstance(system, Chain) else [part for _, part in system.branches]
    return [leaf for part in parts for leaf in leaves(part)]


@dataclass(frozen=True)
class Band:
    """One line of a specification: from `low_hz` to `high_hz` the gain stays within limits."""

    name: str
    low_hz: float
    high_hz: float
    min_db: float | None = None
    max_db: float | None = None

    def shifted(self, low_db: float, high_db: float) -> Band:
        low = None if self.min_db is None else self.min_db + low_db
        high = None if self.max_db is None else self.max_db + high_db
        return Band(self.name, self.low_hz, self.high_hz, low, high)

    def excess_db(self, lowest_db: float, highest_db: float) -> float:
        """How far gains in this range go past the limits; negative when there is room to spare."""
        return max(
            -math.inf if self.min_db is None else self.min_db - lowest_db,
            -math.inf if self.max_db is None else highest_db - self.max_db,
        )


@dataclass(frozen=True)
class FilterDesign:
    """A system, its input rate, and the specification that it was designed to.

    A resampler puts `up - 1` zeros after each input, filters at `fs * up`, and keeps outputs
    0, `down`, 2 * `down` and so on.
    """

    system: System
    fs: float | None = None
    up: int = 1
    down: int = 1
    specification: tuple[Band, ...] = ()
    name: str = "filter"

    @property
    def rate_change(self) -> str:
        """In words; empty if there is none."""
        if self.up > 1:
            return f"up {self.up}" + f", down {self.down}" * (self.down > 1)
        return f"down {self.down}" * (self.down > 1)

    def reference(self, signal: Floats) -> Floats:
        """The exact output for `signal`: what generated code is measured against."""
        system = self.system
        if self.up > 1 and len(signal) and isinstance(system, Rational) and system.a == (1.0,):
            from scipy.signal import upfirdn

            # Skipping the zeros saves a factor of `up` in time and memory.
            length = -(-len(signal) * self.up // self.down)
            taps = np.pad(system.b, (0, self.up))  # so that the result is never too short
            return np.asarray(upfirdn(taps, signal, self.up, self.down)[:length])
        stuffed = np.zeros(len(signal) * self.up)
        stuffed[:: self.up] = signal
        return self.system.filter(stuffed)[:: self.down] if len(signal) else stuffed


@dataclass(frozen=True)
class Window:
    name: str = "rectangular"
    beta: float | None = None
    symmetric: bool = False  # otherwise periodic, which is the form for spectra

    @property
    def is_flat(self) -> bool:
        return self.name == "rectangular"

    def weights(self, length: int) -> Floats:
        if self.is_flat:
            return np.ones(length)
        from scipy.signal import get_window

        name = self.name.replace("-", "")
        weights = get_window(
            name if self.beta is None else (name, self.beta), length, not self.symmetric
        )
        return np.asarray(np.minimum(weights, 1), dtype=np.float64)


@dataclass(frozen=True, kw_only=True)
class TransformDesign:
    """A design that works on frames of `length` points, which start `hop` samples apart."""

    length: int
    fs: float | None = None
    name: str = "transform"
    hop: int | None = None
    window: Window = Window()
    output: str = "complex"
    bit_reversed: bool = True
    code: str = "auto"
    max_program_words: int = PROGRAM_WORDS

    @property
    def frame_samples(self) -> int:
        """The new samples in a frame."""
        return self.hop or self.length

    @property
    def is_complex(self) -> bool:
        """Whether each sample that comes in is two words."""
        return False

    @property
    def words_in(self) -> int:
        return self.frame_samples * (1 + self.is_complex)

    @property
    def kept_words(self) -> int:
        """What a frame shares with the last one."""
        return (self.length - self.hop) * (1 + self.is_complex) if self.hop else 0

    def linear_reference(self, frames: Floats) -> Floats:
        """The exact output, as complex bins whatever `output` is. A row of words is a frame."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class FftDesign(TransformDesign):
    inverse: bool = False
    real: bool = False
    scaling: str = "halve"
    guard: bool = False
    structure: str = "auto"

    @property
    def points(self) -> int:
        """The length of the complex transform that does the work."""
        return self.length // 2 if self.real else self.length

    @property
    def is_complex(self) -> bool:
        return not self.real

    @property
    def is_real_inverse(self) -> bool:
        return self.real and self.inverse

    @property
    def words_in(self) -> int:
        return self.length + 2 if self.is_real_inverse else super().words_in

    @property
    def is_guarded(self) -> bool:
        return self.guard or self.real

    def linear_reference(self, frames: Floats) -> Floats:
        if self.is_real_inverse:
            signal = np.fft.irfft(frames.view(np.complex128), self.length)
            return signal * (self.length if self.scaling == "none" else 1)
        frames = overlapped(frames, self.kept_words)
        samples = frames if self.real else frames.view(np.complex128)
        samples = samples * self.window.weights(self.length)
        if self.inverse:
            bins = np.fft.ifft(samples, norm="forward")
        else:
            bins = np.fft.rfft(samples.real) if self.real else np.fft.fft(samples)
        return _parts(bins / (1 if self.scaling == "none" else self.length))


@dataclass(frozen=True, kw_only=True)
class GoertzelDesign(TransformDesign):
    bins: tuple[int, ...]
    precision: str = "double"

    def linear_reference(self, frames: Floats) -> Floats:
        frames = overlapped(frames, self.kept_words)
        bins = np.fft.rfft(frames * self.window.weights(self.length), norm="forward")
        return _parts(bins[:, list(self.bins)])


@dataclass(frozen=True, kw_only=True)
class ConvolutionDesign(TransformDesign):
    """An FIR filter by overlap-save, with FFTs of `length` points. A frame is two blocks."""

    taps: tuple[float, ...]

    @property
    def frame_samples(self) -> int:
        return 2 * (self.length - len(self.taps) + 1)

    def linear_reference(self, frames: Floats) -> Floats:
        return np.convolve(frames.ravel(), self.taps)[: frames.size].reshape(frames.shape)


@dataclass(frozen=True)
class Output:
    """Filters in series, each at the rate that the one before leaves, and perhaps a transform.

    `specification` is for the filters together, in hertz at the input. A tone in a band with only
    a `max_db` comes out no louder than that, at whatever frequencies it comes out.
    """

    filters: tuple[FilterDesign, ...]
    transform: TransformDesign | None = None
    specification: tuple[Band, ...] = ()
    name: str = ""

    @property
    def ratio(self) -> Fraction:
        """Of the filters together: samples out for each sample in."""
        return math.prod((Fraction(f.up, f.down) for f in self.filters), start=Fraction(1))

    def filtered(self, signal: Floats) -> Floats:
        for stage in self.filters:
            signal = stage.reference(signal)
        return signal


@dataclass(frozen=True)
class SystemDesign:
    """Outputs that share one input, and `channels` copies of it all. `fs` is of one channel."""

    outputs: tuple[Output, ...]
    channels: int = 1
    fs: float | None = None
    name: str = "system"

    @property
    def lanes(self) -> int:
        """How many signals are interleaved at the output."""
        return self.channels * len(self.outputs)


Design = FilterDesign | TransformDesign | SystemDesign


def scaled(system: System, gain: float) -> System:
    match system:
        case Lattice():
            return Lattice.of(system.reflection, system.ladder, gain * system.gain)
        case Rational(b, _):
            return replace(system, b=tuple(gain * tap for tap in b))
        case Equations(stages):
            own = (scaled(stages[0], gain), *stages[1:])
            return replace(system, stages=own, gain=gain * system.gain)
        case Chain(stages):
            return Chain((scaled(stages[0], gain), *stages[1:]))
        case Bank(branches):
            return Bank(tuple((gain * weight, part) for weight, part in branches))


def interleaved(streams: Sequence[NDArray[Scalar]]) -> NDArray[Scalar]:
    """A value from each in turn, until it is the turn of one that has run out."""
    count = len(streams)
    result = np.zeros(min(len(s) * count + at for at, s in enumerate(streams)), streams[0].dtype)
    for at, stream in enumerate(streams):
        result[at::count] = stream[: len(result[at::count])]
    return result


def overlapped(rows: NDArray[Scalar], kept: int) -> NDArray[Scalar]:
    """Each row after the `kept` words that came before it. Silence came before the first."""
    signal, hop = np.pad(rows.ravel(), (kept, 0)), rows.shape[1]
    return np.lib.stride_tricks.sliding_window_view(signal, kept + hop)[::hop].copy()


def _parts(bins: Complexes) -> Floats:
    return np.ascontiguousarray(bins).view(np.float64)


def prime_powers(length: int) -> dict[int, int]:
    """The powers of `PRIMES` in `length`, keyed by their prime."""
    powers = {prime: math.gcd(length, prime**12) for prime in PRIMES}
    return {prime: power for prime, power in powers.items() if power > 1}
