"""A mistake as data. `wording` makes prose of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

RunCode = Literal[
    "runs-into-data",
    "stack-overflow",
    "handler-spoils",
    "handler-stays-disabled",
    "unset-mask",
    "unset-register",
    "wrong-page",
    "pointer-drifts",
    "no-memory",
    "sum-overruns",
    "table-unmapped",
    "table-empty",
    "line-off-chip",
    "line-backwards",
    "product-dropped",
    "product-carried",
    "unset-word",
    "unset-state",
]
OutputCode = Literal[
    "silent",
    "sample-unread",
    "late",
    "gain",
    "low-half",
    "product-scale",
    "reversed",
    "line-still",
    "line-overwritten",
    "sum-restarted",
    "tap-missing",
    "tap-wrong",
    "other-coefficients",
    "feedback-signs",
    "sum-carried",
    "wrapping",
    "unrelated",
]


@dataclass(frozen=True)
class Mistake:
    """`address` is that of the instruction to look at.

    `echoes` are the instructions at which the assembler or the simulator may warn of the same
    cause. A mistake that `misdirects` sends reads or writes astray, which explains much else.
    One that `is_latent` may do no harm here, where RAM and registers start at zero, but will on a
    chip. `symptom` is what it does to the output, and `table_at` the program address of a
    coefficient to look at.
    """

    code: RunCode | OutputCode
    address: int | None
    values: Mapping[str, Any] = field(default_factory=dict)
    echoes: frozenset[int] = frozenset()
    misdirects: bool = False
    is_latent: bool = False
    symptom: "Mistake | None" = None
    table_at: int | None = None
