"""Prose for the mistakes that a run shows."""

from typing import Any

from assembler.diagnostics import hexadecimal
from dsp25.diagnosis.usage import POINTERS
from dsp25.diagnosis.wording.writer import CHECK_THE_COUNT, Writer, listed
from simulator.memory import PAGE_WORDS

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


class RunWriter(Writer):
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
            f"the {interrupt} interrupt handler changes {listed(registers)} and does not restore "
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
        start = f"{self.word(meant)} is on data page {wanted}, but"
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

    def sum_overruns(self, instruction: str, last: int, address: int) -> tuple[str, str]:
        return (
            f"{instruction} runs on past {self.word(last)} to {hexadecimal(address)}, where there "
            "is no data memory.",
            CHECK_THE_COUNT,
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
            f"from {self.word(address)} to {hexadecimal(address + 1)}.",
            "Keep the whole line in on-chip RAM, such as block B1 (0300h-03FFh), and not in "
            "external memory.",
        )

    def line_backwards(self, instruction: str, address: int) -> tuple[str, str]:
        return (
            f"{instruction} reads {self.word(address)} just after a move has overwritten it, so "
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
        words = self.span(first, last)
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
            f"{what}this reads {self.span(first, last)} before anything has set "
            f"{'them' if last > first else 'it'}, and a chip's RAM is uninitialised at power-up.",
            f"Clear {'them' if last > first else 'it'} in the start-up code, with ZAC and SACL.",
        )
