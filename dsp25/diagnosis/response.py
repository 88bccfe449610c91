"""Explains a wrong output, by measuring the program and finding the slip that predicts it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from codegen.designs import FilterDesign, Floats, Rational, leaves
from dsp25.diagnosis.landmarks import Landmarks
from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.variants import Variant, measured_taps, variants
from dsp25.measure.accuracy import best_alignment, measure_accuracy, nearest_words, shifted
from dsp25.signals import Words
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

_RELATED_DB = 6.0  # under this at every gain and delay, an output is unrelated
_EXPLAINED_DB = 20.0  # an explanation must predict the output this well,
_BETTER_DB = 12.0  # and this much better than the design does,
_SIMPLER_DB = 3.0  # and this much better than a simpler one
_PROBE_SAMPLES = 2048
_PROBE_LEVELS = (1, 1 / 16, 1 / 256)  # the quiet ones show a loud or unstable filter unclipped
_LEAST_SAMPLES = 4


@dataclass(frozen=True)
class Evidence:
    """The program wrote `written`, and should have written `reference` with `gain` and `delay`.

    With a `design`, `run` is used to try it on other input.
    """

    written: Words
    reference: Floats
    delay: int
    gain: float
    design: FilterDesign | None
    run: Callable[[Words], Words]
    overflowed_at: int | None  # the address of the first overflow


class _Probe(NamedTuple):
    signal: Floats
    written: Words


class _Fit(NamedTuple):
    snr_db: float
    gain: float = 1.0  # beyond that which was expected


def output_mistakes(evidence: Evidence, landmarks: Landmarks) -> list[Mistake]:
    """None if the output is right, or is only noisy."""
    return list(_Enquiry(evidence, landmarks).mistakes())


class _Enquiry:
    def __init__(self, evidence: Evidence, landmarks: Landmarks) -> None:
        self._evidence, self._landmarks = evidence, landmarks
        self._output, self._wanted = self._lined_up(evidence.written, evidence.reference)
        self._snr_db = _snr_db(self._output, self._wanted)

    def mistakes(self) -> Iterator[Mistake]:
        evidence, output, places = self._evidence, self._output, self._landmarks
        if np.ptp(self._wanted) * FULL_SCALE < 8:
            return  # too faint to tell anything by
        if np.ptp(output.astype(np.int32)) <= 1 and self._snr_db < _RELATED_DB:
            yield Mistake("silent", places.store, {"level": int(output[-1])})
        elif found := self._wrapping() or self._explained() or self._low_half():
            yield from found
        elif not self._is_related:
            yield Mistake("unrelated", places.store, {"has_design": evidence.design is not None})

    def _lined_up(self, written: Words, reference: Floats) -> tuple[Words, Floats]:
        return shifted(written, self._evidence.gain * reference, self._evidence.delay)

    @property
    def _is_related(self) -> bool:
        written = self._evidence.written
        centred = nearest_words((written - written.mean()) / FULL_SCALE)
        fit = best_alignment(centred, self._evidence.reference - self._evidence.reference.mean())
        return max(self._snr_db, fit.snr_db if fit else 0) >= _RELATED_DB or self._works_quietly

    @cached_property
    def _probes(self) -> list[_Probe]:
        design = self._evidence.design
        if design is None:
            return []
        memory = sum(len(section.b) for section in leaves(design.system))
        length = design.down * (_PROBE_SAMPLES + 2 * memory) // design.up
        noise = np.random.default_rng(25).uniform(-1, 1, length)
        noise[0] = 1  # an unstable filter shows only its first few outputs
        loudest = np.abs(self._evidence.gain * design.reference(noise)).max()
        probes = []
        for level in _PROBE_LEVELS:
            words = nearest_words(noise * level * 0.25 / max(loudest, 1))
            with suppress(Dsp25Error):
                probes.append(_Probe(words / FULL_SCALE, self._evidence.run(words)))
        return probes

    @cached_property
    def _works_quietly(self) -> bool:
        design = self._evidence.design
        return design is not None and any(
            _snr_db(*self._lined_up(probe.written, design.reference(probe.signal))) >= _EXPLAINED_DB
            for probe in self._probes
        )

    def _wrapping(self) -> list[Mistake]:
        error = self._output / FULL_SCALE - np.clip(self._wanted, -1, 1)
        jumps = np.flatnonzero(np.abs(error) > 1)
        if not len(jumps):
            return []
        wrapped = _wrapped(self._output / FULL_SCALE - self._wanted)
        if not (np.std(wrapped) < 0.03 * np.std(self._wanted) or self._works_quietly):
            return []
        overflowed_at = self._evidence.overflowed_at
        values = {"count": len(jumps), "first": int(jumps[0]), "by_store": overflowed_at is None}
        address = self._landmarks.store if overflowed_at is None else overflowed_at
        return [Mistake("wrapping", address, values)]

    def _explained(self) -> list[Mistake]:
        evidence, design = self._evidence, self._evidence.design
        trials = [(evidence.written, evidence.reference)]
        if design:
            trials += [(probe.written, design.reference(probe.signal)) for probe in self._probes]
        best, found = -math.inf, []
        for written, reference in trials:
            fit = best_alignment(written, reference)
            plain = _snr_db(*self._lined_up(written, reference))
            if fit and fit.snr_db >= max(_EXPLAINED_DB, plain + _BETTER_DB, best + _SIMPLER_DB):
                best = fit.snr_db
                found = self._misaligned(_snapped(fit.gain / evidence.gain), fit.delay)
        if not design:
            return found
        for variant in self._variants(design):
            snr_db, gain = self._fit(replace(design, system=variant.system))
            # A variant that needs no gain as well is as simple as a gain alone.
            margin = -1 if gain == 1 and found and found[0].code == "gain" else _SIMPLER_DB
            if snr_db >= max(_EXPLAINED_DB, best + margin):
                best, found = snr_db, [self._of_variant(variant)]
                found += self._misaligned(gain, evidence.delay)
        return found

    def _variants(self, design: FilterDesign) -> Iterator[Variant]:
        yield from variants(design.system)
        system = design.system
        if isinstance(system, Rational) and len(system.a) == 1 and design.up == design.down == 1:
            taps = np.array(system.b)
            height = 0.5 / max(np.abs(self._evidence.gain * taps).max(), 1)
            impulse = np.zeros(len(taps) + abs(self._evidence.delay) + 1)
            impulse[0] = height
            with suppress(Dsp25Error):
                written = self._lined_up(self._evidence.run(nearest_words(impulse)), taps)[0]
                if len(written) == len(taps):
                    step = 1 / (FULL_SCALE * height * self._evidence.gain)
                    # Wide enough for truncation, and for the 13 bits of MPYK.
                    tolerance = 2 * abs(step) + 2.0**-12
                    if variant := measured_taps(taps, written.astype(float) * step, tolerance):
                        yield variant

    def _fit(self, variant: FilterDesign) -> _Fit:
        """How well `variant` predicts the probes, where it does so better than the design."""
        best = _Fit(-math.inf)
        for probe, expected in zip(self._probes, self._expected_of_probes, strict=True):
            with np.errstate(all="ignore"):
                output, predicted = self._lined_up(probe.written, variant.reference(probe.signal))
                too_loud = np.flatnonzero(~(np.abs(predicted) < 0.9))
            end = too_loud[0] if len(too_loud) else len(predicted)
            output, predicted = output[:end], predicted[:end]
            if np.count_nonzero(np.abs(predicted) * FULL_SCALE > 8) < _LEAST_SAMPLES:
                continue
            gain = 1.0
            if not len(too_loud):
                gain = _snapped(float(output @ predicted / (predicted @ predicted)) / FULL_SCALE)
            if not gain or not math.log2(abs(gain)).is_integer():
                continue
            snr_db = _snr_db(output, gain * predicted)
            if snr_db >= _snr_db(output, expected[:end]) + _BETTER_DB:
                best = max(best, _Fit(snr_db, gain))
        return best

    @cached_property
    def _expected_of_probes(self) -> list[Floats]:
        design = self._evidence.design
        assert design is not None
        return [
            self._lined_up(each.written, design.reference(each.signal))[1] for each in self._probes
        ]

    def _of_variant(self, variant: Variant) -> Mistake:
        places = self._landmarks
        if variant.code == "product-scale":
            address = places.product_shift or places.store
            return Mistake(variant.code, address, variant.values | {"pm": places.pm})
        return Mistake(variant.code, places.multiplication_by(variant.coefficient), variant.values)

    def _misaligned(self, gain: float, delay: int) -> list[Mistake]:
        evidence, places = self._evidence, self._landmarks
        values = {"late": delay - evidence.delay, "allow": (delay, gain * evidence.gain)}
        if gain != 1:
            is_shift = gain > 0 and math.log2(gain).is_integer()
            address = (is_shift and places.product_shift) or places.store
            return [Mistake("gain", address, values | {"gain": gain, "pm": places.pm})]
        return [Mistake("late", places.output, values)] if values["late"] else []

    def _low_half(self) -> list[Mistake]:
        """The low half of a sum looks like noise, but for an input of one step."""
        design = self._evidence.design
        if design is None:
            return []
        impulse = np.zeros(_PROBE_SAMPLES, np.int16)
        impulse[0] = 1
        with suppress(Dsp25Error):
            output, wanted = self._lined_up(
                self._evidence.run(impulse), design.reference(impulse / FULL_SCALE)
            )
            steady = output[-1] / FULL_SCALE if len(output) else 0  # the rounding constant
            for gain in (2.0**16, 2.0**15, 2.0**14):
                error = _wrapped(output / FULL_SCALE - steady - gain * wanted)
                if np.linalg.norm(error) < 0.03 * np.linalg.norm(_wrapped(gain * wanted)):
                    return [Mistake("low-half", self._landmarks.store)]
        return []


def _snr_db(output: Words, reference: Floats) -> float:
    snr_db = measure_accuracy(output, reference).snr_db
    return -math.inf if math.isnan(snr_db) else snr_db


def _wrapped(fractions: Floats) -> Floats:
    return (fractions + 1) % 2 - 1


def _snapped(gain: float) -> float:
    """The signed power of two that is within 2% of `gain`, if there is one."""
    if not gain:
        return gain
    nearest = math.copysign(2.0 ** round(math.log2(abs(gain))), gain)
    return nearest if abs(gain / nearest - 1) < 0.02 else gain
