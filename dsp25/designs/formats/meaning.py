"""Turns the chosen arrays into a system, and records which signs and binary point were assumed."""

from dataclasses import dataclass, field

import numpy as np

from codegen.designs import Rational, System, leaves
from dsp25.designs import systems
from dsp25.designs.bands import gains_db
from dsp25.designs.formats import UNNAMED, Array, Reading, Signs, layouts, listed, option_for
from dsp25.designs.formats.choosing import Choice, gains_of
from dsp25.designs.formats.layouts import Parts
from dsp25.designs.notices import Notices
from simulator.errors import Dsp25Error

# Smaller whole numbers, such as 1 2 1, are taken to mean what they say.
SMALLEST_FIXED_POINT = 128
UNITY_DB = 6.1
ABSURD_DB = 30.0

_SIGN_NOTES = {
    "scipy": "feedback signs as in SciPy and MATLAB (a1 and a2 are subtracted)",
    "reversed": "feedback signs reversed, as in miniDSP and CMSIS (a1 and a2 are added)",
}


@dataclass
class Meaning:
    """One reading of a filter, and each point on which another reading could differ."""

    system: System = field(default_factory=lambda: Rational((1.0,)))
    remarks: list[str] = field(default_factory=list)
    notices: Notices = field(default_factory=Notices)
    form: str = ""
    signs: Signs | None = None  # None without feedback
    bits: int | None = None  # None where the values cannot be fixed-point words
    is_point_assumed: bool = False
    largest: float = 0.0  # of the values that `bits` scales


def meaning_of(choice: Choice, reading: Reading) -> Meaning:
    return _Interpreter(choice, reading).read()


def peak_db(system: System) -> float:
    return float(gains_db(system, 1, 0, 0.5).max())


class _Interpreter:
    def __init__(self, choice: Choice, reading: Reading) -> None:
        self.choice, self.found, self.reading = choice, choice.found, reading
        self.name = next(iter(choice.names.values()), UNNAMED)
        self.result = Meaning()
        self.remarks, self.warnings = self.result.remarks, self.result.notices.warnings

    def read(self) -> Meaning:
        if self.found.is_source and are_unscaled_taps(self.found.stages):
            system: System = self._taps(self.found.stages[0][0])
        elif self.found.stages:
            self.result.form, system = "stages", self._in_series(self.found.stages)
        else:
            parts = self._parts()
            self.result.form = next(key for key in ("poles", "sos", "a", "b") if key in parts)
            if "poles" in parts:
                system = self._roots(parts)
            else:
                system = self._sections(parts) if "sos" in parts else self._polynomials(parts)
        if self.found.divisor != 1:
            self.remarks.append(f"output divided by {self.found.divisor:g}")
        self.result.system = systems.scaled(system, 1 / self.found.divisor)
        return self.result

    def _parts(self) -> Parts:
        found, names = self.found, self.choice.names
        for role, name in names.items():
            is_settled = (name, self.reading.read_as) == (UNNAMED, "taps") and name in found.arrays
            if name in found.errors and not is_settled:
                raise found.errors[name]
            if name in found.doubts:
                self.warnings.append(found.doubts[name])
            systems.numbers(found.arrays[name], name or "the table", allow_complex=True)
            if not found.arrays[name].size and role not in ("zeros", "poles"):
                raise Dsp25Error(f"'{name or 'the table'}' is empty. A filter needs coefficients.")
        parts = {role: np.squeeze(found.arrays[name]) for role, name in names.items()}
        if len(names) == 1:
            role = next(iter(names))
            parts = layouts.unpacked(self.name, role, found, self.reading, self.result.notices)
        if "gain" not in parts:
            self._add_gain(parts)
        return parts

    def _add_gain(self, parts: Parts) -> None:
        """Sections and roots take the file's gain, if it has just one."""
        names, arrays = gains_of(self.choice), self.found.arrays
        is_table = "sos" in parts or np.ndim(parts.get("a", 0)) == 2
        if len(names) == 1 and (is_table or "poles" in parts):
            gain = arrays[names[0]].ravel()
            # pyfda pads the gain of a zpk to a whole column.
            parts["gain"] = gain[:1] if "poles" in parts and not gain[1:].any() else gain
            if self.found.is_source and (gain != 1).any():
                self.remarks.append(f"times {names[0]}")
        elif unused := [name for name in names if (arrays[name] != 1).any()]:
            self.warnings.append(
                f"{listed(unused)} may be a gain, but is not applied. Check the filter's level."
            )
        elif "poles" in parts:
            self.warnings.append("there is no gain 'k', so the gain is taken as 1.")

    def _roots(self, parts: Parts) -> System:
        self.remarks.append("zeros, poles and gain")
        return systems.from_zpk(parts["zeros"], parts["poles"], parts.get("gain", 1.0))

    def _sections(self, parts: Parts) -> System:
        rows = np.atleast_2d(systems.numbers(parts["sos"], "sos"))
        if rows.ndim != 2 or rows.shape[1] not in (5, 6):
            raise Dsp25Error(f"sections need five or six values each; the shape is {rows.shape}.")
        if len(rows) > systems.MOST_STAGES:
            raise Dsp25Error(f"{len(rows)} sections is past the limit of {systems.MOST_STAGES}.")
        self.remarks.append(f"{len(rows)} second-order section{'s' * (len(rows) != 1)}")
        usual = self.found.signs
        if layouts.is_padded(rows):
            rows, usual = np.delete(rows, 1, axis=1), "reversed"
        has_a0 = rows.shape[1] == 6
        if not has_a0 or ((rows[:, 3] == 1).all() and _are_words(rows[:, 4:])):
            rows = np.insert(self._feedback_words(rows[:, [0, 1, 2, -2, -1]]), 3, 1, axis=1)
        elif np.abs(rows[:, 3]).min() >= SMALLEST_FIXED_POINT:
            self.remarks.append("binary point from a0")
        system = self._with_gains([systems.from_sos(row) for row in rows], parts)
        return self._signed(system, usual or ("scipy" if has_a0 else None))

    def _with_gains(self, stages: list[System], parts: Parts) -> System:
        """As in MATLAB, a gain comes before each section, and any left over come after the last."""
        gains = systems.vector(parts.get("gain", 1.0), "gain")
        if self.found.is_source and len(gains) == 1 and gains[0] > 2:
            level = peak_db(systems.in_series(stages))
            if abs(level - 20 * np.log10(gains[0])) < 1:
                gains = 1 / gains
                self.remarks[:] = [x.replace("times ", "divided by ") for x in self.remarks]
        before = np.concatenate([gains, np.ones(len(stages))])[: len(stages)]
        stages = [systems.scaled(x, float(gain)) for x, gain in zip(stages, before, strict=True)]
        return systems.in_series([*stages, Rational((float(np.prod(gains[len(stages) :])),))])

    def _in_series(self, stages: list[tuple[Array, Array]], parts: Parts | None = None) -> System:
        system = self._with_gains([systems.from_ba(b, a) for b, a in stages], parts or {})
        count = len(leaves(system))
        self.remarks.insert(0, f"{count} section{'s' * (count != 1)} in series")
        return self._signed(system, self.found.signs or "scipy")

    def _polynomials(self, parts: Parts) -> System:
        b, a = systems.numbers(parts["b"], "b"), systems.numbers(parts.get("a", np.ones(1)), "a")
        if b.ndim == 2 and a.ndim == 2 and len(b) == len(a):
            if a.shape[1] == 2 and b.shape[1] == 3 and (a[:, 0] != 1).any():
                return self._sections(parts | {"sos": np.hstack([b, a])})
            if np.abs(a[:, 0]).min() >= SMALLEST_FIXED_POINT:
                self.remarks.append("binary point from a0")
            return self._in_series(list(zip(b, a, strict=True)), parts)
        if b.ndim > 1 or a.ndim > 1:
            raise Dsp25Error(
                f"b and a must be two lists, or two tables with a row for each section; their "
                f"shapes are {b.shape} and {a.shape}."
            )
        b, a = b.ravel(), a.ravel()
        if a[0] == 1 and not a[1:].any():
            return self._taps(b)
        usual: Signs | None = self.found.signs or "scipy"
        if self.choice.names.get("a") in self.found.unfollowed:
            usual = self.found.signs  # that code may well add its feedback
        if self.found.is_source and len(a) == len(b) - 1 and np.frexp(a[0])[0] != 0.5:
            self.warnings.append("'a' is one shorter than 'b', so it is taken to leave out a0 = 1.")
            a, usual = np.concatenate([[1], a]), self.found.signs
        if a[0] == 1 and _are_words(a[1:]) and _are_words(b):
            values = self._feedback_words(np.concatenate([b, a[1:]]))
            b, a = values[: len(b)], np.concatenate([[1], values[len(b) :]])
        elif a[0] == 1 and np.abs(b).max() >= SMALLEST_FIXED_POINT:
            self.result.bits = self.reading.fraction_bits or 0
            b = b / 2.0**self.result.bits
        system = systems.from_ba(b, a)
        self.remarks.append(f"b and a of order {max(len(system.b), len(system.a)) - 1}")
        if a[0] != 1:
            self.remarks.append(f"divided by a0 = {a[0]:g}")
        names = self.choice.names
        if b[0] == 1 and abs(a[0]) < 1 and "a" in names and self.reading.variable is None:
            self.warnings.append(
                f"{names['b']} starts with 1, as a denominator does, and {names['a']} does not. If "
                f"{names['a']} is the numerator, add {option_for(names['a'] + ',' + names['b'])}."
            )
        return self._signed(system, usual)

    def _taps(self, b: Array) -> Rational:
        self.remarks.append(f"{len(b)} FIR tap{'s' * (len(b) != 1)}")
        if self.name in self.found.unfollowed and not layouts.is_symmetric(b):
            self.warnings.append(
                f"the code that uses {self.name} is not followed "
                f"({self.found.unfollowed[self.name]}), so the table is taken as the whole impulse "
                "response, first tap first. If it is reversed or half of one, write it out."
            )
        level = peak_db(systems.from_ba(b))

        def level_at(bits: int) -> float:
            return float(level - 20 * np.log10(2.0**bits))

        bits, is_guess = self._binary_point(b, integer_bits=0)
        hinted = self.found.hinted_bits if is_guess else None
        # The remark is believed unless the taps themselves speak against it.
        if hinted and (abs(level_at(hinted)) <= UNITY_DB or abs(level_at(bits)) > UNITY_DB):
            bits, is_guess = hinted, abs(level_at(hinted)) > UNITY_DB
        is_doubtful = abs(level_at(bits)) > UNITY_DB and bits > 0
        effect = f" The peak gain is then {level_at(bits):+.1f} dB."
        self._say_binary_point(bits, is_guess, is_doubtful, effect)
        return systems.from_ba(b / 2.0**bits)

    def _feedback_words(self, values: Array) -> Array:
        # Feedback reaches 2, so a section's words keep one more integer bit than taps do.
        bits, is_guess = self._binary_point(values, integer_bits=1)
        hinted = self.found.hinted_bits
        # Q15 and Q31 usually name the data, not these words.
        if is_guess and hinted not in (None, 15, 31) and hinted < bits + 2:
            bits, is_guess = hinted, False
        self._say_binary_point(bits, is_guess, is_doubtful=True)
        return values / 2.0**bits

    def _binary_point(self, values: Array, *, integer_bits: int) -> tuple[int, bool]:
        """The number of fraction bits, and whether it is a guess."""
        found, asked = self.found, self.reading.fraction_bits
        is_whole = bool((values == np.rint(values)).all())
        self.result.largest = float(np.abs(values).max())
        if not is_whole and self.result.largest <= 2 and self.name not in found.points:
            if asked:
                raise Dsp25Error(
                    "--fraction-bits is for whole numbers or scaled values, and these are "
                    "fractions already. Remove it."
                )
            return 0, False
        self.result.bits = 0
        if (stated := found.points.get(self.name) if asked is None else asked) is not None:
            return stated, False
        if not is_whole or found.divisor != 1:
            return 0, False
        if found.fraction_bits is not None:
            return found.fraction_bits, False
        largest, width = int(max(values.max(), -values.min() - 1)), found.widths.get(self.name)
        if not width and largest < SMALLEST_FIXED_POINT:
            return 0, largest > 1
        fitting = (bits for bits in (16, 18, 24, 32) if largest.bit_length() < bits)
        return (width or next(fitting, largest.bit_length() + 1)) - 1 - integer_bits, True

    def _say_binary_point(
        self, bits: int, is_guess: bool, is_doubtful: bool, effect: str = ""
    ) -> None:
        if self.result.bits is not None:
            self.result.bits = bits
        self.result.is_point_assumed = is_guess and is_doubtful
        point = f"{bits} fraction bits (Q{bits})" if bits else "plain whole numbers"
        if not is_guess:
            self.remarks += [point] * bool(bits)
            return
        self.remarks.append(f"binary point assumed, {point}, which --fraction-bits changes")
        if is_doubtful:
            self.warnings.append(
                f"the file does not give the binary point, so {point} is assumed.{effect} "
                "Set it with --fraction-bits."
            )

    def _signed(self, system: System, usual: Signs | None) -> System:
        """Apply the sign convention; where the format has none, stability usually tells."""
        readings: dict[Signs, System] = {
            "scipy": system,
            "reversed": systems.with_feedback_reversed(system),
        }
        if readings["scipy"] == readings["reversed"]:
            return system
        signs = self.reading.feedback_signs or usual
        reason = ""
        if signs is None:
            stable = [name for name, candidate in readings.items() if systems.is_stable(candidate)]
            signs = stable[0] if stable else "scipy"
            if len(stable) == 1:
                reason = ", the only stable reading, which --feedback-signs changes"
            elif stable:
                signs = self._likelier(readings)
                other = "scipy" if signs == "reversed" else "reversed"
                verb = "added" if signs == "reversed" else "subtracted"
                self.warnings.append(
                    "the file does not show whether a1 and a2 are subtracted or added, and both "
                    f"are stable. They are taken to be {verb}; otherwise, add "
                    f"--feedback-signs {other}."
                )
        self.result.signs = signs
        self.remarks.append(_SIGN_NOTES[signs] + reason)
        return readings[signs]

    def _likelier(self, readings: dict[Signs, System]) -> Signs:
        """Most designs peak at a gain of exactly 1, which the wrong signs would spoil."""
        level = [signs for signs, system in readings.items() if abs(peak_db(system)) < 0.1]
        if len(level) == 1:
            return level[0]
        is_negated = {"-a1", "-a2"} <= set(self.found.legend)
        return "reversed" if is_negated else self.found.likely_signs or "scipy"


def are_unscaled_taps(stages: list[tuple[Array, Array]]) -> bool:
    """Code that returns its whole sum of products leaves the binary point open."""
    return len(stages) == 1 and len(stages[0][1]) == 1 and _are_words(stages[0][0])


def _are_words(values: Array) -> bool:
    is_large = values.size and np.abs(values).max() >= SMALLEST_FIXED_POINT
    return bool(is_large and (values == np.rint(values)).all())
