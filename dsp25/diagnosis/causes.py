"""Joins what the run showed with what the output shows, so that one cause is one mistake."""

from dataclasses import replace
from typing import NamedTuple

from dsp25.diagnosis.landmarks import Landmarks
from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Replay
from dsp25.diagnosis.response import Enquiry, Evidence
from dsp25.diagnosis.watcher import THOROUGH, run_mistakes
from simulator.machine import Machine

# What almost any mistake in the run can look like from outside. The rest are causes themselves.
_SYMPTOMS = (
    *("silent", "sample-unread", "unrelated", "sum-carried"),
    *("line-still", "line-overwritten", "sum-restarted"),
    *("tap-missing", "tap-wrong", "other-coefficients"),
)


class Diagnosis(NamedTuple):
    causes: list[Mistake]  # of a wrong output
    others: list[Mistake]  # that the output does not show
    is_unrelated: bool  # the output has nothing to do with the reference


def diagnose(finished: Machine, evidence: Evidence | None = None) -> Diagnosis:
    replay = Replay(finished, THOROUGH)
    others = run_mistakes(replay)
    if stalls := [each for each in others if each.code == "handler-stays-disabled"]:
        return Diagnosis(stalls, [each for each in others if each not in stalls], is_unrelated=True)
    if evidence is None:
        return Diagnosis([], others, is_unrelated=False)
    if finished.board.random_state is not None:  # then no start from zero hides them
        others = [
            replace(each, is_latent=False, misdirects=True) if each.is_latent else each
            for each in others
        ]
    enquiry, causes = Enquiry(evidence, Landmarks(replay)), []
    for seen in enquiry.mistakes():
        cause = next((each for each in others if _explains(each, seen)), None)
        if cause:
            others.remove(cause)
            causes.append(replace(cause, symptom=seen.symptom or seen, is_latent=False))
        elif not any(_explains(each, seen) for each in causes if each.symptom):
            causes.append(seen)
    return Diagnosis(causes, others, enquiry.is_unrelated)


def _explains(cause: Mistake, seen: Mistake) -> bool:
    register = cause.values.get("register")
    if (register, seen.code) in (("OVM", "wrapping"), ("ACC", "sum-carried")):
        return True
    if cause.is_latent:
        return False
    if seen.code == "late" and cause.code in ("unset-word", "table-empty"):
        return True  # the table is out of place
    return seen.code in _SYMPTOMS or cause.misdirects or cause.code == "handler-spoils"
