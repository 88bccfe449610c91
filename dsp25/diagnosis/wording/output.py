"""Prose for the mistakes that an output shows."""

import math

from dsp25.diagnosis.wording.writer import CHECK_THE_COUNT, Writer, listed

_MOST_NAMED = 4


def _samples(count: int) -> str:
    return f"{count:,} sample{'s' * (count != 1)}"


def _lateness(samples: int) -> str:
    return f"{_samples(abs(samples))} {'late' if samples > 0 else 'early'}"


def _allowance(delay: int, gain: float) -> str:
    flags = [f"--delay {delay}"] * (delay != 0) + [f"--gain {gain:.7g}"] * (gain != 1)
    return f"If this is meant, give {' '.join(flags) or 'no --delay or --gain'}."


def _factor(gain: float) -> str:
    size = abs(gain)
    if math.log2(size).is_integer() and size < 1:
        return f"1/{1 / size:,.0f} of"
    return f"{size:,.6g} times"


class OutputWriter(Writer):
    def silent(self, level: int) -> tuple[str, str]:
        return (
            f"the output is silent: it stays at {level}, whatever the input.",
            "Check that the coefficients are loaded, that the sample reaches the sum, and that the "
            "sum is stored in the word that is sent.",
        )

    def sample_unread(self, address: int, first: int, last: int) -> tuple[str, str]:
        return (
            f"nothing reads the sample that this stores in {self.word(address)}: the sum takes "
            f"only {self.span(first, last)}.",
            CHECK_THE_COUNT,
        )

    def late(self, late: int, delay: int, allowed: float) -> tuple[str, str]:
        remedy = "Store each input before the sum is formed, and send each result after it."
        if late < 0:
            remedy = "Check that the sum takes as many samples as the table has taps."
        return (
            f"the output is right, but {_lateness(late)}.",
            f"{remedy} {_allowance(delay, allowed)}",
        )

    def gain(
        self, gain: float, late: int, delay: int, allowed: float, pm: int | None
    ) -> tuple[str, str]:
        shift = math.log2(abs(gain))
        parts = [f"{_factor(gain)} what it should be"] * (shift != 0)
        parts += ["inverted"] * (gain < 0) + [_lateness(late)] * (late != 0)
        cause, remedy = f"the output is {listed(parts)}", "Check the coefficients' scale"
        if shift == 0:
            remedy = "Check the coefficients' signs, and SPAC or LTS for APAC or LTA"
        elif shift.is_integer():
            cause += ": the gain is off by a power of two"
            remedy = self._shift_remedy(int(shift), pm)
        return f"{cause}.", f"{remedy}. {_allowance(delay, allowed)}"

    def low_half(self) -> tuple[str, str]:
        return "the output is the low half of the sum.", "Store the high half, with SACH."

    @staticmethod
    def _shift_remedy(shift: int, pm: int | None) -> str:
        shifts = (0, 1, 4, -6)  # of the product, for each PM
        change = f"{abs(shift)} {'less' if shift > 0 else 'more'}"
        if pm is not None and shifts[pm] - shift in shifts:
            wanted = shifts.index(shifts[pm] - shift)
            return f"PM is {pm}: use SPM {wanted}, or shift the sum left by {change} in SACH"
        return f"Shift the sum left by {change}: check SPM and the shift of SACH"

    def product_scale(self, gain: float, pm: int | None) -> tuple[str, str]:
        return (
            f"every sum, with its feedback, is {_factor(gain)} the design's: a gain off by a power "
            "of two, which moves the poles.",
            f"{self._shift_remedy(int(math.log2(gain)), pm)}.",
        )

    def reversed(self, part: str) -> tuple[str, str]:
        if part == "taps":
            return (
                "the taps are reversed: the impulse response is the design's, backwards.",
                "Reverse the table. A sum that starts at the oldest sample, as MACD and LTD do, "
                "meets the last tap first.",
            )
        return (
            f"the {part} coefficients are in reversed order.",
            "Pair each coefficient with its own delay: the oldest sample takes the last.",
        )

    def line_still(self) -> tuple[str, str]:
        return (
            "every tap but the first is missing: the older samples never reach the sum.",
            "Move the delay line for each sample, with MACD for MAC, LTD for LTA, or DMOV.",
        )

    def line_overwritten(self) -> tuple[str, str]:
        return (
            "this overwrites the delay line each time, so all taps but the first are missing.",
            "Clear the line once, and have the loop branch to after the start-up code.",
        )

    def sum_restarted(self, instruction: str) -> tuple[str, str]:
        instead = {"PAC": "APAC", "LTP": "LTA or LTD"}.get(instruction)
        return (
            f"{instruction} replaces the sum so far, so all taps but the first are missing.",
            f"Use {instead}, which adds P to it." if instead else "Put it before the sum starts.",
        )

    def tap_missing(self, names: list[str]) -> tuple[str, str]:
        shown = listed(names) if len(names) < 5 else f"{names[0]} to {names[-1]}"
        return (
            f"{'a tap is' if len(names) == 1 else f'{len(names)} taps are'} missing: the response "
            f"is the design's without {shown}.",
            "Check the repeat count (RPTK k runs k + 1 times), where the pointer starts, that "
            "every sample is moved along (LTD, DMOV), and that APAC adds the last product.",
        )

    def tap_wrong(self, name: str, expected: float, actual: float) -> tuple[str, str]:
        remedy = "Correct that coefficient."
        if abs(expected) >= 1:
            remedy = "Q15 cannot hold it: store half of it, and add the product twice."
        return (
            f"the coefficient {name} acts as {actual:.4g}, but the design has {expected:.4g}.",
            remedy,
        )

    def other_coefficients(
        self, names: list[str], expected: list[float], actual: list[float]
    ) -> tuple[str, str]:
        parts = [
            f"{name} acts as {has:.4g} for {meant:.4g}"
            for name, meant, has in zip(names[:_MOST_NAMED], expected, actual, strict=False)
        ]
        if len(names) > _MOST_NAMED:
            parts.append(f"{len(names) - _MOST_NAMED:,} more differ")
        return (
            f"the program computes another filter than the design: {listed(parts)}.",
            "Check the table against the design, and which sample each coefficient multiplies.",
        )

    def feedback_signs(self, name: str = "", section: str = "") -> tuple[str, str]:
        return (
            f"the feedback sign of {name} is wrong."
            if name
            else f"the feedback signs{section} are wrong.",
            "The design subtracts a1 y[n-1] + a2 y[n-2]: store -a1 and -a2 and add the products, "
            "or subtract them with LTS and SPAC.",
        )

    def sum_carried(self) -> tuple[str, str]:
        return (
            "each output is added to the one before: ACC is carried over from the last sample.",
            "Start each sum with ZAC.",
        )

    def wrapping(self, count: int, first: int, by_store: bool) -> tuple[str, str]:
        return (
            f"the output wraps round: {_samples(count)} on the wrong side of zero, the first at "
            f"sample {first:,}.",
            "The store drops the sum's high bits, which SOVM cannot prevent. Scale down, or shift "
            "with SPM so that the sum saturates in ACC."
            if by_store
            else "Put SOVM in the start-up code so that sums clip, or scale the input or the "
            "coefficients down.",
        )

    def unrelated(self, has_design: bool) -> tuple[str, str]:
        return (
            f"the output is unrelated to the {'design' if has_design else 'reference'}, at any "
            "gain or delay.",
            "Check that these are the right files; then the coefficients' order, signs and binary "
            "point, and step through one sample with `dsp25 debug`.",
        )
