"""Turns a file's arrays into a system, and says which signs and binary point were assumed."""

import numpy as np

from codegen.designs import Rational, System, leaves
from dsp25.designs import systems
from dsp25.designs.bands import gains_db
from dsp25.designs.formats import Array, Found, Reading
from dsp25.designs.formats.choosing import Parts, choose_parts, is_cmsis_q15
from dsp25.designs.formats.names import role_of
from dsp25.designs.notices import Notices
from simulator.errors import Dsp25Error

# Smaller whole numbers, such as 1 2 1, are taken to mean what they say.
SMALLEST_FIXED_POINT = 128

_UNITY_DB = 6.1
_SIGN_NOTES = {
    "scipy": "feedback signs as in SciPy and MATLAB (a1 and a2 are subtracted)",
    "reversed": "feedback signs reversed, as in miniDSP and CMSIS (a1 and a2 are added)",
}


def interpret(found: Found, reading: Reading, notices: Notices) -> System:
    notices.warnings += found.warnings
    remarks: list[str] = []
    parts, names = ({}, []) if found.stages else choose_parts(found, reading, notices)
    is_a_choice = sum(array.size > 1 for array in found.arrays.values()) > len(names)
    source = found.format + (f" ({', '.join(names)})" if is_a_choice else "")
    if found.stages:
        system = _in_series(found.stages, found, reading, remarks, notices)
    elif "poles" in parts:
        system = systems.from_zpk(parts["zeros"], parts["poles"], parts.get("gain", 1.0))
        remarks.append("zeros, poles and gain")
    elif "sos" in parts:
        system = _sections(parts, found, reading, remarks, notices)
    else:
        system = _polynomials(parts, found, reading, remarks, notices)
    notices.notes.append(f"read as {source}: {'; '.join(remarks)}.")
    return system


def rate_in(found: Found) -> float | None:
    """A variable such as `fs` or SAMPLE_RATE, else what the file's remarks say."""
    for name, array in found.arrays.items():
        if role_of(name) == "fs" and array.size and 2 < array.flat[0].real < 1e12:
            return float(array.flat[0].real)
    return found.fs


def _sections(
    parts: Parts, found: Found, reading: Reading, remarks: list[str], notices: Notices
) -> System:
    rows = parts["sos"]
    remarks.append(f"{len(rows)} second-order section{'s' * (len(rows) != 1)}")
    usual = found.signs
    if is_cmsis_q15(rows):
        rows, usual = np.delete(rows, 1, axis=1), "reversed"
    has_a0 = rows.shape[1] == 6
    if not has_a0:
        # Feedback reaches 2, so a section's words keep one more integer bit than taps do.
        bits, is_guess = _binary_point(rows, found, reading, integer_bits=1)
        if found.fraction_bits in (15, 31) and reading.fraction_bits is None:
            bits, is_guess = bits - 1, True  # "Q15" names the data, not these words
        rows = np.insert(rows / 2.0**bits, 3, 1, axis=1)
        _say_binary_point(bits, is_guess, remarks, notices.warnings)
    elif np.abs(rows[:, 3]).min() >= SMALLEST_FIXED_POINT:
        remarks.append("binary point from a0")
    # As in MATLAB, a gain comes before each section, and any left over come after the last.
    gains = systems.vector(parts.get("gain", 1.0), "gain")
    before = np.concatenate([gains, np.ones(len(rows))])[: len(rows)]
    stages = [
        systems.scaled(systems.from_sos(row), float(gain))
        for row, gain in zip(rows, before, strict=True)
    ]
    system = systems.in_series([*stages, Rational((float(np.prod(gains[len(rows) :])),))])
    return _signed(system, usual or ("scipy" if has_a0 else None), reading, remarks, notices)


def _in_series(
    stages: list[tuple[Array, Array]],
    found: Found,
    reading: Reading,
    remarks: list[str],
    notices: Notices,
) -> System:
    system = systems.in_series([systems.from_ba(b, a) for b, a in stages])
    count = len(leaves(system))
    remarks.insert(0, f"{count} section{'s' * (count != 1)} in series")
    return _signed(system, found.signs or "scipy", reading, remarks, notices)


def _polynomials(
    parts: Parts, found: Found, reading: Reading, remarks: list[str], notices: Notices
) -> System:
    b, a = systems.numbers(parts["b"], "b"), systems.numbers(parts.get("a", np.ones(1)), "a")
    if b.ndim == 2 and a.ndim == 2 and len(b) == len(a):
        if a.shape[1] == 2 and b.shape[1] == 3 and (a[:, 0] != 1).any():
            return _sections({"sos": np.hstack([b, a])}, found, reading, remarks, notices)
        if np.abs(a[:, 0]).min() >= SMALLEST_FIXED_POINT:
            remarks.append("binary point from a0")
        return _in_series(list(zip(b, a, strict=True)), found, reading, remarks, notices)
    b, a = b.ravel(), a.ravel()
    if a[0] == 1 and not a[1:].any():
        return _taps(b, found, reading, remarks, notices)
    usual: str | None = found.signs or "scipy"
    if found.format == "C source" and len(a) == len(b) - 1 and np.frexp(a[0])[0] != 0.5:
        a, usual = np.concatenate([[1], a]), found.signs
        notices.warnings.append("'a' is one shorter than 'b', so it is taken to leave out a0 = 1.")
    system = systems.from_ba(b, a)
    remarks.append(f"b and a of order {max(len(system.b), len(system.a)) - 1}")
    if a[0] != 1:
        remarks.append(f"divided by a0 = {a[0]:g}")
    return _signed(system, usual, reading, remarks, notices)


def _taps(
    b: Array, found: Found, reading: Reading, remarks: list[str], notices: Notices
) -> Rational:
    bits, is_guess = _binary_point(b, found, reading, integer_bits=0)
    system = systems.from_ba(b / 2.0**bits)
    remarks.append(f"{len(b)} FIR tap{'s' * (len(b) != 1)}")
    peak_db = float(gains_db(system, 1, 0, 0.5).max())
    doubts = notices.warnings if abs(peak_db) > _UNITY_DB and bits else []
    _say_binary_point(bits, is_guess, remarks, doubts, f" The peak gain is then {peak_db:+.1f} dB.")
    return system


def _binary_point(
    values: Array, found: Found, reading: Reading, *, integer_bits: int
) -> tuple[int, bool]:
    """The number of fraction bits, and whether it is a guess."""
    is_whole = bool((values == np.rint(values)).all())
    if reading.fraction_bits is not None:
        if reading.fraction_bits and not is_whole:
            raise Dsp25Error("--fraction-bits is for whole numbers, and these are not. Remove it.")
        return reading.fraction_bits, False
    if not is_whole:
        return 0, False
    largest = int(max(values.max(), -values.min() - 1))
    if found.fraction_bits is not None:
        return found.fraction_bits, False
    if not found.word_bits and largest < SMALLEST_FIXED_POINT:
        return 0, largest > 1
    fitting = (bits for bits in (16, 18, 24, 32) if largest.bit_length() < bits)
    return (found.word_bits or next(fitting, largest.bit_length() + 1)) - 1 - integer_bits, True


def _say_binary_point(
    bits: int, is_guess: bool, remarks: list[str], warnings: list[str], effect: str = ""
) -> None:
    if not is_guess:
        remarks += [f"{bits} fraction bits (Q{bits})"] * bool(bits)
        return
    point = f"{bits} fraction bits (Q{bits})" if bits else "plain whole numbers"
    remarks.append(f"binary point assumed, {point}, which --fraction-bits changes")
    warnings.append(
        f"the file does not give the binary point, so {point} is assumed.{effect} "
        "Set it with --fraction-bits."
    )


def _signed(
    system: System, usual: str | None, reading: Reading, remarks: list[str], notices: Notices
) -> System:
    """Apply the sign convention; where the format has none, stability usually tells."""
    readings = {"scipy": system, "reversed": systems.with_feedback_reversed(system)}
    if readings["scipy"] == readings["reversed"]:
        return system
    stable = [signs for signs, candidate in readings.items() if systems.is_stable(candidate)]
    signs = reading.feedback_signs or usual or (stable or ["scipy"])[0]
    remarks.append(_SIGN_NOTES[signs])
    if stable and signs not in stable:
        try:
            systems.check(readings[signs], Notices())
        except systems.UnstableError as error:
            raise Dsp25Error(
                f"{error} It is stable with the other signs: --feedback-signs {stable[0]}."
            ) from None
    if not (reading.feedback_signs or usual):
        if len(stable) == 1:
            remarks[-1] += ", the only stable reading, which --feedback-signs changes"
        else:
            notices.warnings.append(
                "the file does not say whether a1 and a2 are subtracted or added, and both are "
                "stable. SciPy's signs are assumed; for miniDSP's or CMSIS's, add "
                "--feedback-signs reversed."
            )
    return readings[signs]
