"""The bounds in plain words."""

from __future__ import annotations

from codegen.analysis.bounds.proof import Bounds
from codegen.analysis.bounds.reasons import steps


def worst_error(bounds: Bounds) -> str:
    if bounds.error_steps is None:
        return f"not proved. {bounds.reason}"
    return f"{steps(bounds.error_steps)} at most, proved for {_inputs(bounds)}"


def in_silence(bounds: Bounds) -> str:
    if bounds.silence_steps is None:
        return "not proved"
    if not bounds.silence_steps:
        return "the output ends at 0, proved: no limit cycle"
    return (
        f"the output ends within {steps(bounds.silence_steps)} of 0, proved; "
        "--no-dead-band asks for 0"
    )


def verdict(bounds: Bounds) -> str:
    """In whole sentences."""
    silence = "0" if not bounds.silence_steps else f"most {steps(bounds.silence_steps)} from 0"
    if bounds.error_steps is None:
        known = f" Once the input is silent, the output ends at {silence}."
        return f"No error bound is proved. {bounds.reason}" + known * (
            bounds.silence_steps is not None
        )
    return (
        f"Proved for {_inputs(bounds)}: no output is more than {steps(bounds.error_steps)} from "
        f"the exact one, and in silence the output ends at {silence}."
    )


def briefly(bounds: Bounds) -> str:
    """Empty if no error bound is proved."""
    if bounds.error_steps is None:
        return ""
    within = f" for inputs within {bounds.input_peak:g}" * (bounds.input_peak < 1)
    silence = f"within {bounds.silence_steps} of 0" if bounds.silence_steps else "at 0"
    return (
        f"Proved{within}: never more than {steps(bounds.error_steps)} out; silence ends {silence}."
    )


def _inputs(bounds: Bounds) -> str:
    return "every input" + f" within {bounds.input_peak:g} of full scale" * (bounds.input_peak < 1)
