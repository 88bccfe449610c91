"""Finds a run's mistakes, and keeps one for each cause, the likeliest to explain the rest first."""

from dataclasses import replace
from typing import get_args

from dsp25.diagnosis import addressing, control
from dsp25.diagnosis.mistake import Mistake, RunCode
from dsp25.diagnosis.products import Products
from dsp25.diagnosis.replay import Replay
from dsp25.diagnosis.trials import Trials
from dsp25.diagnosis.unset import UnsetReads
from dsp25.diagnosis.usage import POINTERS
from simulator.memory import PAGE_WORDS

# The steps that are watched at most.
QUICK, THOROUGH = 3_000, 60_000


def run_mistakes(replay: Replay) -> list[Mistake]:
    if crash := control.runs_into_data(replay):
        return [crash]
    trials = Trials(replay)
    unset, products = UnsetReads(replay, trials), Products(replay)
    # Most programs have no suspect, or none that matters, and then one trial clears them all.
    in_doubt = trials.effect([*unset.suspects, *products.carried.values()])
    registers = list(unset.in_registers()) if in_doubt else []
    found = [*control.stack_overflow(replay), *control.handlers(replay)]
    found += control.handler_left_disabled(replay)
    if _misdirected(found):  # a spoilt ARP chooses pointers that were never meant to be loaded
        registers = [each for each in registers if each.values.get("register") not in POINTERS]
    found += [mistake for mistake in registers if mistake.misdirects]
    if not _misdirected(found):
        found += addressing.named_pages(replay)
    blank = unset.blank_words if in_doubt else set()
    if not _misdirected(found):
        found += addressing.drifting_pointers(replay, blank)
    if not _misdirected(found) and (page := addressing.implied_page(replay, blank)):
        found.append(_for_want_of_ldpk(page, registers))
    for search in (addressing.lost_stores, addressing.delay_lines, addressing.overrunning_sums):
        if not _misdirected(found):
            found += search(replay)
    if not _misdirected(found):
        found += [*control.unset_mask(replay), *registers, *unset.in_overflow_mode()]
        found += unset.in_reserved_memory()
        if in_doubt:
            found += [*unset.in_tables(), *products.carried_over(trials), *unset.in_data()]
        if not any(mistake.code == "handler-spoils" for mistake in found):
            found += products.dropped()
    causes: dict[object, Mistake] = {}
    for mistake in found:
        causes.setdefault((mistake.code, _subject(mistake)), mistake)
    order = get_args(RunCode)
    return sorted(causes.values(), key=lambda each: (each.is_latent, order.index(each.code)))


def _for_want_of_ldpk(page: Mistake, registers: list[Mistake]) -> Mistake:
    """A wrong page that no instruction chose is the fault of the unset DP."""
    unset = next((each for each in registers if each.values.get("register") == "DP"), None)
    if unset is None or page.values["set_at"] is not None:
        return page
    values = {**unset.values, "page": page.values["meant"] // PAGE_WORDS}
    return replace(unset, values=values, misdirects=True, is_latent=False)


def _misdirected(found: list[Mistake]) -> bool:
    return any(mistake.misdirects for mistake in found)


def _subject(mistake: Mistake) -> object:
    """What tells two mistakes of one code apart."""
    return next((mistake.values[key] for key in _SUBJECTS if key in mistake.values), None)


_SUBJECTS = ("register", "interrupt", "set_at")
