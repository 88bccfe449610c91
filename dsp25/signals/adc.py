"""Codes from an analogue-to-digital converter: unsigned, offset, or narrower than a word."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dsp25.signals.binary import peak_of
from dsp25.signals.source import Source, Values
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

_USUAL_BITS = (8, 10, 11, 12, 14, 16, 18, 20, 24)
_FEWEST_FOR_A_HINT = 4
_WORD = 2 * FULL_SCALE


def converted(source: Source, adc: int | str) -> Source:
    """Centre and scale the codes. `adc` is 12 or "u12", "12:2010" with its zero, or "s12"."""
    bits, is_signed, zero = _parse(adc)
    if source.full_scale == 1 and (source.peak or 0) < min(1 << bits - 1, 16):
        raise Dsp25Error(
            "--adc is for a converter's whole-number codes, and these values are fractions or "
            "volts. Leave it out; --full-scale scales them."
        )
    span = 1 << bits
    lowest = -span // 2 if is_signed else 0

    def blocks() -> Iterator[Values]:
        start = 0
        for block in source.blocks():
            codes = block.astype(np.float64)
            if source.has_bit_patterns and not is_signed:
                codes[(codes < 0) & (codes >= -FULL_SCALE)] += _WORD
            outside = np.flatnonzero((codes < lowest) | (codes >= span))
            if len(outside):
                code = codes[outside[0]]
                remedy = f"Signed codes take --adc s{bits}." if code < 0 and not is_signed else ""
                raise Dsp25Error(
                    f"sample {start + outside[0]} is {code:.10g}, which is not a code of a "
                    f"{bits}-bit converter. {remedy or 'Check --adc and --channel.'}"
                )
            if is_signed:  # two's complement that was printed as unsigned
                codes[codes >= span // 2] -= span
            start += len(codes)
            yield codes - zero

    centred = replace(source, blocks=blocks, full_scale=span // 2, zero=0)
    return replace(centred, peak=peak_of(blocks()), unit=None, is_sound=False)


def hint(source: Source) -> str | None:
    """Advice, if the first samples are never negative and sit at the middle of a usual range."""
    if source.full_scale != FULL_SCALE or source.is_sound or source.unit:
        return None
    codes = next(source.blocks(), np.zeros(0)).astype(np.float64)
    if len(codes) < _FEWEST_FOR_A_HINT or codes.min() < 0 or codes.min() == codes.max():
        return None
    highest = max(codes.max(), source.peak or 0)
    if source.zero and highest >= FULL_SCALE / 2:
        return None  # unsigned words that fill their range are centred already
    wrapped = np.where(codes < FULL_SCALE, codes, codes - _WORD)
    if highest < _WORD and 2 * np.abs(np.diff(wrapped)).sum() < np.abs(np.diff(codes)).sum():
        return "the values look like signed words printed as unsigned. If so, add --adc s16."
    for bits in _USUAL_BITS:
        if highest < 1 << bits and 0.4 <= codes.mean() / (1 << bits) <= 0.6:
            return (
                f"the values look like unsigned {bits}-bit ADC codes, centred on "
                f"{1 << bits - 1}. If so, add --adc {bits}."
            )
    return None


def _parse(adc: int | str) -> tuple[int, bool, float]:
    """The bits, whether the codes are signed, and the code for silence."""
    text = str(adc).strip().casefold()
    found = re.fullmatch(r"([us]?)(\d\d?)(?:[ -]?bits?)?(?::(-?\d{1,10}(?:\.\d{1,9})?))?", text)
    if found and 2 <= (bits := int(found[2])) <= 32:
        is_signed = found[1] == "s"
        middle = 0 if is_signed else 1 << bits - 1
        zero = float(found[3] or middle)
        if abs(zero - middle) <= 1 << bits - 1:
            return bits, is_signed, zero
    raise Dsp25Error(
        f"--adc takes from 2 to 32 bits, as in 12 (unsigned, centred on 2048), 12:2010 (centred "
        f"on that code) or s12 (signed), not {adc!r}."
    )
