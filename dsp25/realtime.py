"""Whether a count of cycles fits between two samples."""

import math
from dataclasses import dataclass

from dsp25.render.document import Headline
from dsp25.render.units import hertz, number, percent

# The textbook's FIR of order N, at one cycle for each instruction, takes N + 11 cycles.
TEXTBOOK_FIR_OVERHEAD = 11


def cycles_available(fs: float, cycle_ns: float) -> float:
    # Rounded so that float noise cannot turn 1250 cycles into 1249.
    return round(1e9 / (cycle_ns * fs), 9)


def textbook_fir_order(fs: float, cycle_ns: float) -> int | None:
    """The highest order that fits by the textbook's formula, or None if none does."""
    order = math.floor(cycles_available(fs, cycle_ns)) - TEXTBOOK_FIR_OVERHEAD
    return order if order >= 0 else None


@dataclass(frozen=True)
class RealTime:
    """A cost set against the time there is. Without a sample rate, the load is unknown."""

    cycles_per_sample: float
    cycle_ns: float
    fs: float | None
    channels: int = 1  # each has `fs` samples a second

    @property
    def max_sample_rate_hz(self) -> float:
        return 1e9 / (self.cycle_ns * self.cycles_per_sample * self.channels)

    @property
    def available(self) -> float | None:
        return cycles_available(self.fs * self.channels, self.cycle_ns) if self.fs else None

    @property
    def load_percent(self) -> float | None:
        cycles = self.cycles_per_sample * self.channels
        return cycles * self.cycle_ns * self.fs / 1e7 if self.fs else None

    @property
    def spare_cycles(self) -> float | None:
        return self.available - self.cycles_per_sample if self.available else None

    @property
    def fits(self) -> bool:
        return self.available is None or self.cycles_per_sample <= self.available

    def rows(self) -> list[tuple[str, str]]:
        load = "unknown without a sample rate; give --fs"
        if self.fs and self.load_percent is not None and self.spare_cycles is not None:
            margin = f"{number(abs(self.spare_cycles))} cycles {'spare' if self.fits else 'short'}"
            load = f"{percent(self.load_percent)} at {hertz(self.fs)}, {margin}"
        each = f" for each of {self.channels} channels" * (self.channels > 1)
        return [
            Headline("Cycles per sample", number(self.cycles_per_sample) + each),
            ("Load", load),
            Headline("Highest sample rate", hertz(self.max_sample_rate_hz)),
        ]

    def as_json(self) -> dict[str, object]:
        return {
            "cycles_per_sample": self.cycles_per_sample,
            "max_sample_rate_hz": self.max_sample_rate_hz,
            "load_percent": self.load_percent,
            "spare_cycles": self.spare_cycles,
        }
