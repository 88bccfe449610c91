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
from dsp25.diagnosis.variants import Variant, fitted_sections, measured_taps, variants
from dsp25.measure.accuracy import best_alignment, measure_accuracy, nearest_words, shifted
from dsp25.signals import Words
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

_RELATED_DB = 6.0  # under this at every gain and delay, an output is unrelated
_EXPLAINED_DB = 20.0  # an explanation must predict the output this well,
_BETTER_DB = 12.0  # and this much better than the design does,
_SIMPLER_DB = 3.0  # and this much better than a simpler one
_CLOSE_DB = 36.0  # and this well, if it has many figures to choose or few samples to go by
_PROBE_SAMPLES = 1024
_PROBE_LEVELS = (1, 1 / 16, 1 / 256)  # the quiet ones show a loud or unstable filter unclipped
_LEAST_SAMPLES = 3
_FAINT_STEPS = 8  # a signal under this tells nothing
_UNCLIPPED = 0.9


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


class _Probe(NamedTuple):
    signal: Floats
    written: Words


class _Fit(NamedTuple):
    snr_db: float
    gain: float = 1.0  # beyond that which was expected
    late: int = 0  # likewise


class Enquiry:
    """Finds no mistake in an output that is right, or is only noisy."""

    def __init__(self, evidence: Evidence, landmarks: Landmarks) -> None:
        self._evidence, self._landmarks = evidence, landmarks
        self._output, self._wanted = self._lined_up(evidence.written, evidence.reference)
        clipped = np.clip(self._wanted, -1, 1 - 1 / FULL_SCALE)
        accuracy = measure_accuracy(self._output, clipped)
        self._snr_db = _snr_db(self._output, clipped)
        is_faint = not len(self._wanted) or np.abs(self._wanted).max() * FULL_SCALE < _FAINT_STEPS
        self._is_beyond_doubt = is_faint or accuracy.shortfall_db < _BETTER_DB

    def mistakes(self) -> list[Mistake]:
        places = self._landmarks
        if self._is_beyond_doubt:
            return []
        if self._is_silent:
            silent = Mistake("silent", places.store, {"level": int(self._output[-1])})
            if unread := places.unread_sample():
                values = {"address": unread[1], "first": unread[2][0], "last": unread[2][-1]}
                return [Mistake("sample-unread", unread[0], values, symptom=silent)]
            return [silent]
        if found := self._wrapping() or self._explained():
            return found
        if not self.is_unrelated:
            return []
        if (store := places.low_half_store()) is not None:
            return [Mistake("low-half", store)]
        has_design = self._evidence.design is not None
        return [Mistake("unrelated", places.store, {"has_design": has_design})]

    def _lined_up(self, written: Words, reference: Floats) -> tuple[Words, Floats]:
        return shifted(written, self._evidence.gain * reference, self._evidence.delay)

    @cached_property
    def _is_silent(self) -> bool:
        swing, wanted = np.ptp(self._output.astype(np.int32)), np.ptp(self._wanted) * FULL_SCALE
        is_zero = np.abs(self._output.astype(np.int32)).max() <= 1
        is_still = swing <= 1 and (is_zero or wanted >= _FAINT_STEPS)
        return bool(is_still) and self._snr_db < _RELATED_DB

    @cached_property
    def is_unrelated(self) -> bool:
        """Whether no gain, delay or offset, and no quieter input, makes it like the reference."""
        if self._is_beyond_doubt or self._snr_db >= _RELATED_DB:
            return False
        if self._is_silent:
            return True
        written, reference = self._evidence.written, self._evidence.reference
        centred = nearest_words((written - written.mean()) / FULL_SCALE)
        fits = (
            best_alignment(centred, reference - reference.mean()),
            best_alignment(written, reference),
        )
        return not (any(fit and fit.snr_db >= _RELATED_DB for fit in fits) or self._works_quietly)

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
        places, wrapped = self._landmarks, _wrapped(self._output / FULL_SCALE - self._wanted)
        is_exact = np.std(wrapped) < 0.03 * np.std(self._wanted)
        # Feedback hides every wrap but the first, and a wrap inside the filter shows in none.
        starts_so = abs(wrapped[jumps[0]]) < 0.01
        may_be_clipping = places.overflow is not None and places.saturates and not starts_so
        if not is_exact and (may_be_clipping or not self._works_quietly):
            return []
        by_store = places.overflow is None or places.saturates
        values = {"count": len(jumps), "first": int(jumps[0]), "by_store": by_store}
        return [Mistake("wrapping", places.store if by_store else places.overflow, values)]

    def _explained(self) -> list[Mistake]:
        evidence, design = self._evidence, self._evidence.design
        trials = [(evidence.written, evidence.reference)]
        if design:  # the user's input may be a tone, on which any error is a delay and a gain
            trials = [(probe.written, design.reference(probe.signal)) for probe in self._probes]
        best, found = -math.inf, []
        for written, reference in trials:
            aligned = best_alignment(written, reference)
            plain = _snr_db(*self._lined_up(written, reference))
            enough = max(_EXPLAINED_DB, plain + _BETTER_DB, best + _SIMPLER_DB)
            if aligned and aligned.snr_db >= enough:
                best = aligned.snr_db
                found = self._misaligned(_snapped(aligned.gain / evidence.gain), aligned.delay)
        if not design:
            return found
        for variant in self._variants(design):
            fit = self._fit(replace(design, system=variant.system))
            # Reversing an antisymmetric filter inverts it, and is the likelier slip.
            is_likelier = variant.code == "reversed" and fit.gain == 1 and not fit.late
            enough = max(_EXPLAINED_DB, best + (-1 if is_likelier and found else _SIMPLER_DB))
            if variant.code == "other-coefficients":  # with so much freedom, it always fits well
                enough = max(_CLOSE_DB, best + 2 * _BETTER_DB)
            if fit.snr_db >= enough:
                best, found = fit.snr_db, [self._of_variant(variant)]
                found += self._misaligned(fit.gain, evidence.delay + fit.late)
        return found

    def _variants(self, design: FilterDesign) -> Iterator[Variant]:
        """The usual slips, then whatever coefficients the program's own response shows."""
        system, gain = design.system, self._evidence.gain
        yield from variants(system)
        if design.up > 1 or design.down > 1:
            return
        if isinstance(system, Rational) and len(system.a) == 1:
            yield from self._from_impulse(np.array(system.b))
            return
        for probe in self._probes:
            written, signal = shifted(probe.written, probe.signal, self._evidence.delay)
            if len(written) and np.abs(written / FULL_SCALE).max() < _UNCLIPPED:
                yield from fitted_sections(
                    system, signal, written.astype(float) / FULL_SCALE / gain
                )
                return

    def _from_impulse(self, taps: Floats) -> Iterator[Variant]:
        evidence = self._evidence
        impulse = np.zeros(len(taps) + abs(evidence.delay) + 1)
        impulse[0] = 0.5 / max(np.abs(evidence.gain * taps).max(), 1)
        with suppress(Dsp25Error):
            written = self._lined_up(evidence.run(nearest_words(impulse)), taps)[0]
            step = 1 / (FULL_SCALE * impulse[0] * evidence.gain)
            tolerance = 2 * abs(step) + 2.0**-12  # for truncation, and for the 13 bits of MPYK
            if len(written) == len(taps) and (
                variant := measured_taps(taps, written.astype(float) * step, tolerance)
            ):
                yield variant

    def _fit(self, variant: FilterDesign) -> _Fit:
        """How well `variant` predicts the probes, where it does so better than the design."""
        best = _Fit(-math.inf)
        for probe, expected in zip(self._probes, self._expected_of_probes, strict=True):
            with np.errstate(all="ignore"):
                reference = variant.reference(probe.signal)
            for late in (0, 1):  # a handler often sends the last result as the next sample comes
                fit = self._fit_probe(probe.written[late:], reference, expected)
                best = max(best, fit._replace(late=late))
        return best

    def _fit_probe(self, written: Words, reference: Floats, expected: Floats) -> _Fit:
        with np.errstate(all="ignore"):
            output, predicted = self._lined_up(written, reference)
            too_loud = np.flatnonzero(~(np.abs(predicted) < _UNCLIPPED))
        end = too_loud[0] if len(too_loud) else len(predicted)
        output, predicted = output[:end], predicted[:end]
        telling = np.count_nonzero(np.abs(predicted) * FULL_SCALE > _FAINT_STEPS)
        if telling < _LEAST_SAMPLES:
            return _Fit(-math.inf)
        gain = 1.0
        if not len(too_loud):
            gain = _snapped(float(output @ predicted / (predicted @ predicted)) / FULL_SCALE)
        if not gain or not math.log2(abs(gain)).is_integer():
            return _Fit(-math.inf)
        snr_db = _snr_db(output, gain * predicted)
        is_better = snr_db >= _snr_db(output, expected[:end]) + _BETTER_DB
        is_sure = telling > _LEAST_SAMPLES or snr_db >= _CLOSE_DB
        return _Fit(snr_db if is_better and is_sure else -math.inf, gain)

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
        if variant.code == "line-still" and (store := places.line_overwriter()):
            return Mistake("line-overwritten", store.address)
        if variant.code == "line-still" and (load := places.sum_restarter()):
            return Mistake("sum-restarted", load.address, {"instruction": load.name})
        address, table_at = places.multiplication_by(variant.coefficient), None
        if variant.code in ("reversed", "tap-wrong", "other-coefficients", "feedback-signs"):
            table_at = places.table_word(variant.coefficient)
        return Mistake(variant.code, address, variant.values, table_at=table_at)

    def _misaligned(self, gain: float, delay: int) -> list[Mistake]:
        evidence, places = self._evidence, self._landmarks
        values = {"late": delay - evidence.delay, "delay": delay, "allowed": gain * evidence.gain}
        if gain != 1:
            is_shift = gain > 0 and math.log2(gain).is_integer()
            # In a recursive filter PM would have moved the poles too.
            sections = leaves(evidence.design.system) if evidence.design else []
            pm = None if any(len(section.a) > 1 for section in sections) else places.pm
            address = (is_shift and pm is not None and places.product_shift) or places.store
            return [Mistake("gain", address, values | {"gain": gain, "pm": pm})]
        return [Mistake("late", places.output, values)] if values["late"] else []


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
