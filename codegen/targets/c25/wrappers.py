"""Main programs that call the filter as a routine. They keep their own words in B2."""

from __future__ import annotations

import math

from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import Op

_SAVED = ("st0", "st1", "acc_hi", "acc_lo", "p_hi", "p_lo", "t_reg", "ar_0", "ar_1")
TAKEN_NAMES = {*_SAVED, "sample", "start", "loop", "step", "next", "wait", "on_sample"}
TAKEN_NAMES |= {f"ar{number}" for number in range(8)} | {f"pa{number}" for number in range(16)}


def _once(*ops: Op) -> list[Op]:
    for op in ops:
        op.times = 0
    return list(ops)


def rate_changer(name: str, up: int, down: int, memory: Allocator) -> list[Op]:
    """Run the routine at `up` times the input rate, and write one result in `down`."""
    memory.take("sample", 1, "page0")
    kept = math.ceil(up / down)
    return [
        *_once(
            Op("CALL", (f"{name}_init",), label="start"),
            Op("LARK", ("AR3", 0), "results to drop before the next output"),
        ),
        Op("LRLK", ("AR2", up - 1), "zeros to follow this sample", label="loop"),
        Op("LDPK", (0,)),
        Op("IN", ("sample", 0)),
        Op("LAC", ("sample",)),
        Op("CALL", (name,), label="step", taken=True, times=up),
        Op("LARP", ("AR3",), times=up),
        Op("BANZ", ("next", "*-"), "drop this result", taken=True, times=up - kept),
        Op("LDPK", (0,), times=kept),
        Op("SACL", ("sample",), times=kept),
        Op("OUT", ("sample", 1), times=kept),
        # Counted twice, for the BANZ above when it is not taken, which costs the same.
        Op("LRLK", ("AR3", down - 1), times=2 * kept),
        Op("ZAC", label="next", times=up),
        Op("LARP", ("AR2",), times=up),
        Op("BANZ", ("step", "*-"), taken=True, times=up),
        Op("B", ("loop",), taken=True),
    ]


def interrupt_handler(name: str, memory: Allocator) -> list[Op]:
    """Filter one sample for each INT0, and leave the interrupted code as it was."""
    for word in ("sample", *_SAVED):
        memory.take(word, 1, "page0")
    return [
        *_once(
            Op("CALL", (f"{name}_init",), label="start"),
            Op("LDPK", (0,)),
            Op("LACK", (1,)),
            Op("SACL", (4,), "IMR: INT0 alone"),
            Op("EINT"),
            Op("IDLE", (), "background work can go here", label="wait"),
        ),
        # Counted three times: taking the interrupt and the vector's branch each cost the same.
        Op("B", ("wait",), taken=True, times=3),
        Op("SST", ("st0",), label="on_sample", heading="INT0: save what the filter uses"),
        Op("SST1", ("st1",)),
        Op("LDPK", (0,)),
        Op("SACH", ("acc_hi",)),
        Op("SACL", ("acc_lo",)),
        Op("SPM", (0,)),
        Op("SPH", ("p_hi",)),
        Op("SPL", ("p_lo",)),
        Op("MPYK", (1,), "T can only be read through P"),
        Op("SPL", ("t_reg",)),
        Op("SAR", ("AR0", "ar_0")),
        Op("SAR", ("AR1", "ar_1")),
        Op("IN", ("sample", 0), heading="Filter one sample"),
        Op("LAC", ("sample",)),
        Op("CALL", (name,), taken=True),
        Op("LDPK", (0,)),
        Op("SACL", ("sample",)),
        Op("OUT", ("sample", 1)),
        Op("LAR", ("AR0", "ar_0"), heading="Restore"),
        Op("LAR", ("AR1", "ar_1")),
        Op("LT", ("p_lo",)),
        Op("MPYK", (1,)),
        Op("LPH", ("p_hi",)),
        Op("LT", ("t_reg",)),
        Op("ZALH", ("acc_hi",)),
        Op("OR", ("acc_lo",)),
        Op("LST1", ("st1",)),
        Op("LST", ("st0",)),
        Op("EINT"),
        Op("RET", taken=True),
    ]
