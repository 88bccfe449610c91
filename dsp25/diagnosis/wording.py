"""Prose for a mistake: what is wrong, and what to do about it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from assembler.diagnostics import hexadecimal
from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.usage import POINTERS
from dsp25.places import Places
from simulator.image import Cpu, Image
from simulator.memory import PAGE_WORDS

_MOST_NAMED = 4
_SETTERS = {
    "ACC": "Start the sum with ZAC, or with a load such as LAC or PAC",
    "T": "Load it with LT first",
    "TC": "Set it with BIT or CMPR first",
    "OVM": "Put SOVM (clip) or ROVM (wrap) in the start-up code",
}
_KEEPERS = {
    "ACC": "ACC with SACH and SACL, then ZALS and ADDH",
    "P": "P with SPH and SPL, then LT, MPYK 1 and LPH",
    "T": "T with MPYK 1 and SPL, then LT",
    **dict.fromkeys(("DP", "ARP", "OV", "OVM"), "ST0 with SST, then LST"),
    **dict.fromkeys(("PM", "SXM", "CNF", "TC", "C"), "ST1 with SST1, then LST1"),
    **{name: f"{name} with SAR, then LAR" for name in POINTERS},
}


class Words(NamedTuple):
    """`cause` starts as a clause, to follow a place."""

    cause: str
    remedy: str


def describe(mistake: Mistake, image: Image, cpu: Cpu) -> Words:
    writer = _Writer(image, cpu, mistake.address)
    write: Callable[..., tuple[str, str]] = getattr(writer, mistake.code.replace("-", "_"))
    cause, remedy = write(**mistake.values)
    if mistake.table_at is not None:
        remedy += f" The table is at {writer.line(mistake.table_at)}."
    return Words(cause, remedy)


def _listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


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


class _Writer:
    """Has a method for each code, whose arguments are the mistake's values."""

    def __init__(self, image: Image, cpu: Cpu, address: int | None) -> None:
        self._image, self._places, self._cpu, self._address = image, Places(image), cpu, address

    def line(self, address: int) -> str:
        line = self._image.lines.get(address) or self._image.table_lines.get(address)
        here = self._image.lines.get(self._address or 0)
        if line and here and line.file == here.file:
            return f"line {line.number}"
        return f"{line.file}:{line.number}" if line else self._places.line(address)

    def _word(self, address: int) -> str:
        name = self._places.name("data", address)
        return f"{name} ({hexadecimal(address)})" if name else hexadecimal(address)

    def _mapper(self, cnf: int = 1) -> str:
        return "CNFP" if self._cpu == "c25" else f"CONF {cnf}"

    def runs_into_data(self, address: int) -> tuple[str, str]:
        name = self._places.name("program", address)
        return (
            f"after this the program runs on into the data at {name or hexadecimal(address)}.",
            "End the loop with a branch, or the routine with RET.",
        )

    def stack_overflow(self, by: str, interrupt: bool) -> tuple[str, str]:
        return (
            f"stack overflow: {'the interrupt ' * interrupt}{by} needs a ninth level, so the "
            "oldest of the 8 is lost.",
            "End each call with RET and match each PUSH with a POP; nest fewer calls, or save "
            "levels with POPD.",
        )

    def handler_spoils(self, interrupt: str, registers: list[str], used_at: int) -> tuple[str, str]:
        ways = dict.fromkeys(_KEEPERS[name] for name in registers)
        return (
            f"the {interrupt} interrupt handler changes {_listed(registers)} and does not restore "
            f"{'them' if len(registers) > 1 else 'it'}, which spoils the interrupted code at "
            f"{self.line(used_at)}.",
            f"Save and restore {'; '.join(ways)}.",
        )

    def handler_stays_disabled(self, interrupt: str) -> tuple[str, str]:
        return (
            f"the {interrupt} handler returns with interrupts disabled, so it runs only once.",
            "Put EINT before the RET.",
        )

    def unset_mask(self) -> tuple[str, str]:
        return (
            "interrupts are enabled, but nothing has set IMR, which reset leaves undefined.",
            "Store the handler's bit in IMR, at address 4 of page 0 (LDPK 0), before EINT.",
        )

    def unset_register(
        self, register: str, page: int | None = None, loaded: str | None = None
    ) -> tuple[str, str]:
        undefined = f"nothing has set {register}, which reset leaves undefined"
        if register == "DP":
            wanted = "LDPK" if page is None else f"LDPK {page}"
            return f"this is a direct address, but {undefined}.", f"Put {wanted} before it."
        if register == "ARP":
            wanted = f"LARP {loaded}" if loaded else "LARP"
            return f"this uses the current AR, but {undefined}.", f"Put {wanted} before it."
        if register == "OVM":
            return f"this overflows, but {undefined}.", f"{_SETTERS[register]}."
        remedy = _SETTERS.get(register, f"Load it with LRLK {register} or LARK {register}")
        if loaded and loaded != register:
            remedy += f", or choose {loaded} with LARP"
        return f"this uses {register}, but {undefined}.", f"{remedy}."

    def wrong_page(
        self, meant: int, reached: int, set_at: int | None, status_store: bool
    ) -> tuple[str, str]:
        page, wanted = reached // PAGE_WORDS, meant // PAGE_WORDS
        start = f"{self._word(meant)} is on data page {wanted}, but"
        end = f"so this reaches {hexadecimal(reached)}."
        if status_store:
            return (
                f"{start} a direct SST or SST1 always uses page 0, {end}",
                "Use a word in B2 (60h-7Fh), or address it indirectly.",
            )
        origin = "" if set_at is None else f" (from {self.line(set_at)})"
        return f"{start} DP is {page}{origin}, {end}", f"Use LDPK {wanted} before it."

    def pointer_drifts(self, register: str, stride: int) -> tuple[str, str]:
        return (
            f"{register} is not loaded again for each sample, so every sum starts {abs(stride)} "
            f"words {'higher' if stride > 0 else 'lower'} than the last, outside its data.",
            f"Put LRLK {register} inside the loop, before the sum.",
        )

    def no_memory(self, address: int, is_program: bool, direct: bool) -> tuple[str, str]:
        check = "the page given to LDPK" if direct else "the AR, and that LARP chooses it"
        if is_program:
            mapper = self._mapper()
            return (
                f"this stores to {hexadecimal(address)} while that on-chip RAM is mapped as "
                "program memory, so the word is lost.",
                f"Check {check}, and keep variables out of that block."
                if direct
                else f"Fill the block before {mapper}, and keep variables out of it.",
            )
        return (
            f"this stores to {hexadecimal(address)}, in reserved data memory (0006h-005Fh, "
            "0080h-01FFh), so the word is lost.",
            f"Use 0060h-007Fh or from 0200h on, and check {check}.",
        )

    def table_unmapped(self, instruction: str, address: int, cnf: int) -> tuple[str, str]:
        block = "B0" if cnf == 1 else "that block"
        return (
            f"{instruction} fetches its table from program address {hexadecimal(address)}, where "
            f"nothing is loaded: {block} is still data memory.",
            f"Put {self._mapper(cnf)} after the code that fills {block}.",
        )

    def table_empty(
        self, instruction: str, address: int, cause: str, **facts: Any
    ) -> tuple[str, str]:
        start = f"{instruction} fetches from program address {hexadecimal(address)}"
        mapper, moved = self._mapper(), facts["as_program"]
        if cause == "hidden":
            return (
                f"{start}, where {mapper} has put on-chip RAM over the table that was loaded.",
                f"Leave out {mapper}, or copy the table into the RAM with BLKP first.",
            )
        if cause == "data-address":
            return (
                f"{start}, where nothing is loaded: the table is at that address in data memory.",
                f"Map it with {mapper}, and give its program address, {hexadecimal(moved)}."
                if moved
                else f"Keep the table in program memory, or in B0 after {mapper}.",
            )
        if cause == "short":
            return (
                f"{start}, past the end of its table: it takes {facts['read']} words, and "
                f"only {facts['set']} are there.",
                "Check the counts: RPTK k runs the next instruction k + 1 times.",
            )
        if cause == "not-copied":
            return (
                f"{start}, in on-chip RAM that nothing has filled.",
                f"Copy the table there with BLKP before {mapper}.",
            )
        return f"{start}, where nothing is loaded.", "Give the table's label as its address."

    def line_off_chip(self, instruction: str, address: int) -> tuple[str, str]:
        return (
            f"{instruction} moves words only within on-chip RAM, so the delay line does not move "
            f"from {self._word(address)} to {hexadecimal(address + 1)}.",
            "Keep the whole line in on-chip RAM, such as block B1 (0300h-03FFh), and not in "
            "external memory.",
        )

    def line_backwards(self, instruction: str, address: int) -> tuple[str, str]:
        return (
            f"{instruction} reads {self._word(address)} just after a move has overwritten it, so "
            "one sample fills the delay line.",
            "Start at the oldest sample, at the highest address, and work down, as with *-.",
        )

    def product_dropped(self, instruction: str, made_at: int, stored: bool) -> tuple[str, str]:
        if stored:
            return (
                f"the last product, from the {instruction} at {self.line(made_at)}, is still in P "
                "when this stores the sum, and is never added to it.",
                "Put APAC before the store.",
            )
        return (
            f"the product of this {instruction} is never added: the next multiplication "
            "overwrites P.",
            "Add it with APAC, or with LTA or LTD in place of the next LT.",
        )

    def product_carried(self, instruction: str) -> tuple[str, str]:
        instead = {"LTA": "LT", "LTS": "LT", "LTD": "LT and DMOV"}.get(instruction)
        return (
            f"{instruction} takes a stale product: P is left over from the last sample or sum, or "
            "from power-up.",
            "Clear P with MPYK 0 before it" + (f", or start with {instead}." if instead else "."),
        )

    def unset_word(self, first: int, last: int, in_program: bool, **_: bool) -> tuple[str, str]:
        words = self._span(first, last)
        if in_program:
            table = f"the table {self._places.name('program', first)}".rstrip()
            return (
                f"this reads data memory at {hexadecimal(first)}, which nothing has set: "
                f"{table} is at that address in program memory.",
                "Read it with TBLR or copy it with BLKP, put its section in data memory, or use a "
                "board whose RAM is shared by both spaces.",
            )
        return (
            f"this reads {words}, which nothing has set, so on a chip the result is random.",
            "Store a value there first, or check the address and any repeat count.",
        )

    def unset_state(self, first: int, last: int, delay_line: bool, **_: bool) -> tuple[str, str]:
        what = "the delay line is never cleared: " * delay_line
        return (
            f"{what}this reads {self._span(first, last)} before anything has set "
            f"{'them' if last > first else 'it'}, and a chip's RAM is uninitialised at power-up.",
            f"Clear {'them' if last > first else 'it'} in the start-up code, with ZAC and SACL.",
        )

    def _span(self, first: int, last: int) -> str:
        return self._word(first) + (f" to {self._word(last)}" if last > first else "")

    def silent(self, level: int) -> tuple[str, str]:
        return (
            f"the output is silent: it stays at {level}, whatever the input.",
            "Check that the coefficients are loaded, that the sample reaches the sum, and that the "
            "sum is stored in the word that is sent.",
        )

    def sample_unread(self, address: int, first: int, last: int) -> tuple[str, str]:
        return (
            f"nothing reads the sample that this stores in {self._word(address)}: the sum takes "
            f"only {self._span(first, last)}.",
            "Check the repeat count (RPTK k runs k + 1 times), and where the pointer starts.",
        )

    def late(self, late: int, delay: int, allowed: float) -> tuple[str, str]:
        remedy = "Store each input before the sum is formed, and send each result after it."
        if late < 0:
            remedy = "Check where the new sample is stored."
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
        cause, remedy = f"the output is {_listed(parts)}", "Check the coefficients' scale"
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

    def tap_missing(self, names: list[str]) -> tuple[str, str]:
        shown = _listed(names) if len(names) < 5 else f"{names[0]} to {names[-1]}"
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
            f"the program computes another filter than the design: {_listed(parts)}.",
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
