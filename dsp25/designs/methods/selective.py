"""What a low-pass, high-pass, band-pass or band-stop filter is asked to do."""

import math
from dataclasses import dataclass
from typing import Literal

from codegen.designs import Band
from dsp25.designs.notices import named
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import Dsp25Error

Kind = Literal["lowpass", "highpass", "bandpass", "bandstop"]
KINDS: tuple[Kind, ...] = ("lowpass", "highpass", "bandpass", "bandstop")

_ORDER_OF_EDGES = {
    "lowpass": "{stopband} above {passband}",
    "highpass": "{stopband} below {passband}",
    "bandpass": "the two {stopband} edges outside the two {passband} edges",
    "bandstop": "the two {stopband} edges between the two {passband} edges",
}


@dataclass(frozen=True)
class Selective:
    """Edges in hertz: one each for low-pass and high-pass, two for the others, or none."""

    kind: Kind
    rate: float
    cutoff: list[float]
    passband: list[float]
    stopband: list[float]
    ripple_db: float | None  # peak to peak
    attenuation_db: float | None

    @property
    def passes_dc(self) -> bool:
        return self.kind in ("lowpass", "bandstop")

    @property
    def passes_nyquist(self) -> bool:
        return self.kind in ("highpass", "bandstop")

    @property
    def edge_count(self) -> int:
        return 2 if self.kind.startswith("band") else 1

    def limits(self, size_key: str) -> tuple[float, float]:
        """Ripple and attenuation, for a design whose order is to be found."""
        if not (self.passband and self.stopband and self.ripple_db and self.attenuation_db):
            keys = ("passband", "stopband", "ripple_db", "attenuation_db")
            missing = ", ".join(named(key) for key in keys if not getattr(self, key))
            raise Dsp25Error(
                f"give {named(size_key)}, or a whole specification for the least order that "
                "meets it: "
                f"{missing} missing."
            )
        return self.ripple_db, self.attenuation_db

    def middles(self) -> list[float]:
        """The cutoff, or else the middle of each transition band."""
        if self.cutoff:
            return self.cutoff
        if not (self.passband and self.stopband):
            raise Dsp25Error(
                f"give {named('cutoff')}, or both {named('passband')} and {named('stopband')}, "
                "in hertz."
            )
        return [(x + y) / 2 for x, y in zip(self.passband, self.stopband, strict=True)]

    def narrowest_transition(self) -> float:
        return min(abs(x - y) for x, y in zip(self.passband, self.stopband, strict=True))

    def bands(self, ripple_limits: tuple[float, float] | None) -> tuple[Band, ...]:
        found = []
        if ripple_limits:
            spans = self._spans(self.passband, self.passes_dc)
            found += [Band("passband", low, high, *ripple_limits) for low, high in spans]
        if self.attenuation_db:
            spans = self._spans(self.stopband, not self.passes_dc)
            found += [
                Band("stopband", low, high, None, -self.attenuation_db) for low, high in spans
            ]
        return tuple(sorted(found, key=lambda band: band.low_hz))

    def _spans(self, edges: list[float], from_dc: bool) -> list[tuple[float, float]]:
        if not edges:
            return []
        points = [0.0, *edges, self.rate / 2][0 if from_dc else 1 :]
        return list(zip(points[::2], points[1::2], strict=False))


def read_selective(table: Table, kind: Kind) -> Selective:
    count = 2 if kind.startswith("band") else 1
    cutoff, passband, stopband = (
        table.hertz(key, count) if key in table else []
        for key in ("cutoff", "passband", "stopband")
    )
    ripple, attenuation = (
        table.number(key, above=1e-6, most=most) if key in table else None
        for key, most in (("ripple_db", 40), ("attenuation_db", 200))
    )
    if ripple and attenuation and attenuation <= ripple:
        raise table.wrong("attenuation_db", f"more than ripple_db ({ripple:g})")
    if passband and stopband:
        first, second = (passband, stopband)[:: 1 if kind in ("lowpass", "bandstop") else -1]
        if first[0] >= second[0] or (count == 2 and second[1] >= first[1]):
            order = _ORDER_OF_EDGES[kind].format(
                passband=named("passband"), stopband=named("stopband")
            )
            raise BadKeyError(f"a {kind} filter needs {order}.", "stopband")
    return Selective(kind, table.rate, cutoff, passband, stopband, ripple, attenuation)


def deviation(ripple_db: float) -> float:
    """d, such that a gain between 1 - d and 1 + d has this peak-to-peak ripple."""
    return math.tanh(ripple_db * math.log(10) / 40)


def ripple_of(error: float) -> float:
    """The inverse of `deviation`."""
    return 20 * math.log10((1 + error) / (1 - error))
