"""The integer model of a transform. Arrays have a row for each frame."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codegen.designs import overlapped
from codegen.ir.frames import (
    DECIBEL_CURVE,
    HALF_STEP,
    MAGNITUDE_CURVE,
    MOST_OCTAVES,
    OCTAVE,
    PHASE_CURVE,
    Bin,
    Fft,
    Frames,
    Goertzel,
    OverlapSave,
    Scale,
    Shape,
    Stage,
    words_of,
)

Ints = NDArray[np.int64]


def run_frames(frames: Frames, samples: ArrayLike) -> NDArray[np.int16]:
    """The words that are written for `samples`. A last frame that is not whole gives none."""
    words = np.asarray(samples, dtype=np.int64).ravel()
    rows = words[: len(words) - len(words) % frames.words_in].reshape(-1, frames.words_in)
    if not len(rows):
        return np.zeros(0, dtype=np.int16)
    if isinstance(frames, OverlapSave):
        written = _overlap_save(frames, rows)
    elif isinstance(frames, Goertzel):
        written = _finished(frames.output, _goertzel(frames, overlapped(rows, frames.kept)), 0)
    else:
        bins, exponent = _fft(frames, overlapped(rows, frames.kept))
        written = _finished(frames.output, bins, exponent if frames.floating else 0)
        if frames.writes_exponent:
            written = np.hstack([written, exponent << (frames.output == "power")])
    return written.astype(np.int16).ravel()


def _sum(total: Ints | int, *addends: Ints | int) -> Ints:
    for addend in addends:
        total = np.clip(total + addend, -(2**31), 2**31 - 1)
    return np.asarray(total)


def _wrapped(value: Ints, bits: int) -> Ints:
    return value << 64 - bits >> 64 - bits


def _fft(fft: Fft, rows: Ints) -> tuple[Ints, Ints]:
    words = np.zeros((len(rows), 2 * fft.points + 2), dtype=np.int64)
    words[:, words_of(fft.input_order)] = rows
    exponent = np.full((len(rows), 1), sum(stage.exponent for stage in fft.stages))
    for stage in fft.stages:
        if fft.floating:
            largest = np.maximum(words, ~words).max(axis=1, keepdims=True)
            shift = 15 - np.frexp(largest)[1]
            words, exponent = words << shift, exponent - shift
        _run_stage(stage, words)
    return words[:, words_of(fft.output_order)], exponent


def _run_stage(stage: Stage, words: Ints) -> None:
    bits = stage.fraction_bits
    by_shape: dict[Shape, list[tuple[list[int], tuple[int, ...]]]] = {}
    for kernel, points in stage.butterflies:
        by_shape.setdefault(kernel.shape, []).append((words_of(points), kernel.words(bits)))
    for shape, butterflies in by_shape.items():
        places, constants = (np.array(column).T for column in zip(*butterflies, strict=True))
        values = [words[:, place] for place in places]
        total = values[0]
        for each in shape.sums:
            total = _sum(0, each.start * total)
            for step in each.steps:
                if isinstance(step, int):
                    total = _sum(total, step)
                elif step.slot is None:
                    total = _sum(total, step.weight * values[step.value])
                else:
                    product = _wrapped(values[step.value] * constants[step.slot] << 16 - bits, 32)
                    total = _sum(total, step.weight * product)
            values.append(_sum(total, total * each.doubled) >> 16)
            if each.target is not None:
                words[:, places[each.target]] = values[-1]


def _finished(output: str, bins: Ints, exponent: Ints | int) -> Ints:
    re, im = bins[:, 0::2], bins[:, 1::2]
    if output in ("magnitude", "phase"):
        return _polar(output, re, im)
    power = _sum(re**2, im**2)
    if output == "decibels":
        return _decibels(np.maximum(power, 1), exponent)
    if output == "power":
        bins[:, 0::2], bins[:, 1::2] = power >> 16, power
    return bins


def _curve(coefficients: tuple[int, ...], w: Ints) -> Ints:
    y = np.zeros_like(w)
    for coefficient in coefficients:
        y = coefficient + (y * w >> 15)
    return y


def _polar(output: str, re: Ints, im: Ints) -> Ints:
    """From t, the smaller part over the larger. An angle of 32768 is pi."""
    across, up = (np.minimum(np.abs(part), 0x7FFF) for part in (re, im))
    large, small = np.maximum(across, up), np.minimum(across, up)
    t = ((small << 15) + (large >> 1)) // np.maximum(large, 1)
    w = 2**14 - t * t >> 15
    if output == "magnitude":
        return _sum((large << 16) + 2**15, large * _curve(MAGNITUDE_CURVE, w)) >> 16
    angle = t * _curve(PHASE_CURVE, w) + 2**15 >> 16
    angle = np.where(up > across, 2**14 - angle, angle)
    angle = np.where(re < 0, 2**15 - angle, angle)
    return np.asarray(np.where(im < 0, -angle, angle))


def _decibels(power: Ints, exponent: Ints | int) -> Ints:
    shift = 31 - np.frexp(power)[1]
    octaves = np.minimum(shift - 2 * exponent - 1, MOST_OCTAVES)
    w = (power << shift >> 15) - 2**16
    return np.asarray(_curve(DECIBEL_CURVE, w) - OCTAVE * octaves + 32 >> 6)


def packed_blocks(filtering: OverlapSave, rows: NDArray[np.generic]) -> Ints:
    """What goes into the FFT for each frame."""
    blocks = overlapped(rows.astype(np.int64).reshape(2 * len(rows), -1), filtering.saved)
    return np.stack([blocks[0::2], blocks[1::2]], axis=-1).reshape(len(rows), -1)


def _overlap_save(filtering: OverlapSave, rows: Ints) -> Ints:
    words, exponent = _fft(filtering.fft, packed_blocks(filtering, rows))
    words = (words << np.clip(exponent + 16, 1, 16)) + 2**15 >> 16
    words = np.clip(words << np.clip(exponent, 0, 15), -(2**15), 2**15 - 1)
    return np.hstack([words[:, 0::2], words[:, 1::2]])


def _goertzel(goertzel: Goertzel, rows: Ints) -> Ints:
    if goertzel.window:
        rows = 2 * rows * goertzel.window + HALF_STEP >> 16
    parts: list[Ints] = []
    for b in goertzel.bins:
        s1 = s2 = (0 * rows[:, 0], 0 * rows[:, 0])
        for x in rows.T:
            scaled = x << b.shift if b.shift >= 0 else (x << 16 + b.shift) + 2**15 >> 16
            high, low = _split(_sum(scaled, *_feedback(b, s1, s2, 2, goertzel.is_double)))
            s1, s2 = (high, low * goertzel.is_double), s1
        totals = _sum(0, *_feedback(b, s1, s2, 1, goertzel.is_double)), _sum(s1[0] << 16, s1[1])
        parts += map(_scaled, totals, b.scales)
    return np.stack(parts, axis=1)


def _split(total: Ints) -> tuple[Ints, Ints]:
    return _sum(total, 2**15) >> 16, _wrapped(total, 16)


def _feedback(
    b: Bin, s1: tuple[Ints, Ints], s2: tuple[Ints, Ints], cosines: int, is_double: bool
) -> list[Ints]:
    """What adds up to `cosines` times cos(w) s1, less s2."""
    if b.is_real:
        return [-b.sign * s1[0] << 16, -b.sign * s1[1]]
    cross = _sum(s1[1] * b.high, s1[0] * b.low, HALF_STEP) >> 16
    product = s1[0] * b.high * 2 if is_double else _wrapped(s1[0] * b.high * 2, 32)
    return [-s2[0] << 16, -s2[1], b.sign * cross << cosines, b.sign * cosines * product]


def _scaled(total: Ints, scale: Scale) -> Ints:
    high, low = _split(_wrapped(total << scale.shift, 32))
    factor = scale.times * scale.mantissa
    return _sum(HALF_STEP, scale.times * (scale.mantissa * low >> 16), factor * high) >> 16
