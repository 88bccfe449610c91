"""Why a step of a proof does not go through."""

from __future__ import annotations

from codegen.notices import Notice, note


class UnprovedError(Exception):
    def __init__(self, reason: Notice) -> None:
        super().__init__(reason)
        self.reason = reason


def steps(count: float) -> str:
    return f"{count:,.10g} step{'s' * (count != 1)}"


@note
def overflow_not_excluded(node: str, role: str, reach: float) -> str:
    return (
        f"Node {node} ({role}) may overflow: with its rounding errors it is only known to keep "
        f"within {reach:.4g} times its full scale."
    )


@note
def accumulator_not_safe(node: str, role: str) -> str:
    return f"The accumulator may overflow part of the way through node {node} ({role})."


@note
def response_persists(samples: int) -> str:
    return (
        f"A response does not die away within {samples:,} samples, so rounding errors may add up "
        "without limit."
    )


@note
def poles_on_the_circle() -> str:
    return "It has poles on the unit circle, so neither its output nor an error in it dies away."


@note
def ill_conditioned() -> str:
    return (
        "A feedback loop is too sensitive for float64 to bound its gain. Give the design as "
        "second-order sections."
    )


@note
def proof_too_long() -> str:
    return "The filter has too many sums, or rings for too long, to be proved in a few seconds."


@note
def arithmetic_not_covered(what: str) -> str:
    return f"The proof does not cover {what}."


@note
def transform_may_saturate(stage: str) -> str:
    return f"A sum may saturate at {stage} for some full-scale input."
