"""From what a reader found to one filter, or to a question."""

from dataclasses import dataclass, replace

import numpy as np

from codegen.designs import System
from dsp25.designs import systems
from dsp25.designs.formats import Found, Reading, advice, choosing, listed, option_for
from dsp25.designs.formats.meaning import meaning_of
from dsp25.designs.formats.names import role_of
from dsp25.designs.notices import Notices
from simulator.errors import Dsp25Error

_MOST_COMPARED = 16
_RADIANS = np.linspace(0, np.pi, 129) ** 2 / np.pi  # dense at the low end, where audio filters act
_SAME = 1e-3
_SAME_IN_ANOTHER_FORM = 0.1  # b and a lose much by rounding


@dataclass(frozen=True)
class Interpreted:
    system: System
    fs: float | None
    up: int
    down: int


def interpret(found: Found, reading: Reading, notices: Notices) -> Interpreted:
    found = replace(found, fs=_rate_in(found))
    variable = reading.variable or _only_candidate(found, reading, notices)
    choices = choosing.chosen(found, variable, reading)
    if len(choices) > systems.MOST_STAGES:
        raise Dsp25Error(f"{len(choices)} stages is past the limit of {systems.MOST_STAGES}.")
    for source in (found, *(choice.found for choice in choices)):
        if source.unplaced and not reading.variable:
            remedy = f", or pass over it with {option_for(variable)}" if variable else ""
            raise Dsp25Error(
                f"{listed(source.unplaced)} may be part of the filter, but has no known place in "
                f"it. Remove it{remedy}."
            )
        notices.notes += [note for note in source.notes if note not in notices.notes]
        notices.warnings += source.warnings
    stages: list[System] = []
    lists = sum(array.size > 1 for array in found.arrays.values())
    for choice in choices:
        meaning = meaning_of(choice, reading)
        names = list(choice.names.values())
        named = f" ({', '.join(names)})" if lists > len(names) and any(names) else ""
        note = f"read as {choice.found.format}{named}: {'; '.join(meaning.remarks)}."
        notices.notes.insert(len(stages), note)
        notices.absorb(meaning.notices, "")
        # One stage of several may well be loud or quiet.
        advice.judge(choice, reading, meaning, notices if len(choices) == 1 else Notices())
        stages.append(meaning.system)
    return _joined(stages, [choice.found for choice in choices], found)


def _joined(stages: list[System], sources: list[Found], whole: Found) -> Interpreted:
    ratios = [(source.up, source.down) for source in sources]
    if len(stages) > 1 and any(ratio not in ((1, 1), (whole.up, whole.down)) for ratio in ratios):
        raise Dsp25Error("these stages change the rate, so they are read one at a time.")
    up, down = ratios[0] if ratios[0] != (1, 1) else (whole.up, whole.down)
    system = stages[0] if len(stages) == 1 else systems.in_series(stages)
    return Interpreted(system, _rate_in(sources[0]) or whole.fs, up, down)


def _rate_in(found: Found) -> float | None:
    """A variable such as `fs` or SAMPLE_RATE, else what the file's remarks say."""
    for name, array in found.arrays.items():
        is_rate = role_of(name) == "fs" and name not in found.claimed and array.size == 1
        if is_rate and 2 < array.flat[0].real < 1e12:
            scale = 1e3 if name.casefold().endswith("khz") else 1
            return float(array.flat[0].real) * scale
    return found.fs


def _only_candidate(found: Found, reading: Reading, notices: Notices) -> str:
    first, *others = choosing.candidates(found, notices)
    refusals = {found.filters.get(label, found).refusal for label in (first, *others)}
    if len(refusals) == 1 and (shared := refusals.pop()):
        raise shared
    can_agree = len(others) < _MOST_COMPARED and not found.are_distinct
    if others and not (can_agree and all(_is_same(first, x, found, reading) for x in others)):
        raise choosing.several([first, *others], found)
    if others:
        notices.notes.append(f"the same filter is also given as {listed(others)}.")
    return first


def _is_same(first: str, second: str, found: Found, reading: Reading) -> bool:
    try:
        (one,), (other,) = (choosing.chosen(found, label, reading) for label in (first, second))
        x, y = meaning_of(one, reading), meaning_of(other, reading)
    except (Dsp25Error, ValueError):
        return False
    if (one.found.up, one.found.down, one.found.fs) != (
        other.found.up,
        other.found.down,
        other.found.fs,
    ):
        return False
    is_another_form = x.form != y.form and "b" not in (x.form, y.form)
    if is_another_form and y.form == "a" and not systems.is_stable(y.system):
        return True  # rounding has ruined the long polynomial
    response = x.system.response(_RADIANS)
    gap = np.abs(y.system.response(_RADIANS) - response).max()
    return bool(gap <= (_SAME_IN_ANOTHER_FORM if is_another_form else _SAME) * abs(response).max())
