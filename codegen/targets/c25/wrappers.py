"""What stands around the generated code: drivers, handlers and a queue. Their words are in B2."""

from __future__ import annotations

import math

from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import Address, Cell, Indirect, Op
from simulator.board import Board

_SAVED = ("st0", "st1", "acc_hi", "acc_lo", "p_hi", "p_lo", "t_reg", "ar_0", "ar_1")
TAKEN_NAMES = {*_SAVED, "sample", "start", "loop", "step", "next", "wait", "on_sample"}
TAKEN_NAMES |= {f"ar{number}" for number in range(8)} | {f"pa{number}" for number in range(16)}
_QUEUE = Cell("queue")
_QUEUE_WORDS = ("st0", "st1", "acc_hi", "acc_lo", "ar_1", "queue_put", "queue_got")
_CYCLES_TO_READ = 36  # from an interrupt that had to wait, to the handler's IN
_USUAL_REPEAT = 32


def routine_usage(
    name: str, most_outputs: int | None, has_frames: bool, is_transform: bool
) -> tuple[str, ...]:
    lines = [f"CALL {name}_init once. Then CALL {name} with a Q15 sample in ACC's low half;"]
    if most_outputs is None:
        lines.append("the result comes back there, sign-extended. B0 must be data memory (CNFD).")
    else:
        lines.append(f"ACC comes back with the number of words, up to {most_outputs}, that are")
        lines.append(f"now in {name}_out. B0 must be data memory (CNFD).")
    if is_transform:
        lines.append(f"Or put a whole frame in {name}_in and CALL {name}_frame.")
    registers = "AR0 to AR7, TC" if has_frames else "AR0, AR1"
    return (*lines, f"Changes ACC, P, T, {registers}, ARP, ARB, DP, PM, OVM, OV, C and SXM.")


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


def longest_repeat(available: float | None, board: Board) -> int:
    """The passes that an interrupt can wait for, and still read its sample before the next."""
    if available is None:
        return _USUAL_REPEAT
    wait = max(board.program_wait, board.data_wait, board.io_wait)
    return max(4, int(available / (1 + wait) - _CYCLES_TO_READ) // 3)


def _stepped(pointer: str) -> list[Op]:
    return [
        Op("ZALS", (pointer,)),
        Op("ADDK", (1,)),
        Op("AND", ("queue_mask",)),
        Op("OR", ("queue_base",), "the next place, round the queue"),
    ]


def queue_reader() -> list[Op]:
    """A subroutine that starts at its second instruction."""
    return [
        Op("IDLE", label="wait", heading="Take a sample from the queue, into ACC"),
        Op("LDPK", (0,), label="next_word"),
        Op("DINT", (), "so that none can come between the test and the IDLE"),
        Op("ZALS", ("queue_got",)),
        Op("XOR", ("queue_put",)),
        Op("BZ", ("wait",)),
        Op("EINT"),
        Op("LAR", ("AR1", "queue_got")),
        *_stepped("queue_got"),
        Op("SACL", ("queue_got",)),
        Op("LAC", (Indirect("*", _QUEUE),)),
        Op("RET", taken=True),
    ]


def queue(backlog: int, memory: Allocator) -> tuple[list[Op], list[Op]]:
    """The code that starts a queue with room for `backlog` words, and the handler that fills it."""
    for word in (*_QUEUE_WORDS, "queue_mask", "queue_base"):
        memory.take(word, 1, "page0")
    size = 1 << (backlog + 2).bit_length()
    is_small = size <= _USUAL_REPEAT and len(memory.free("chip")) >= 2 * size
    meaning = "samples that wait for the main loop"
    memory.take(_QUEUE.area, size, "chip" if is_small else "external", meaning=meaning, align=size)
    start = [
        Op("SSXM", (), "words are signed"),
        Op("LDPK", (0,)),
        Op("LALK", (Address(_QUEUE),), "the queue is empty"),
        *(Op("SACL", (f"queue_{word}",)) for word in ("put", "got", "base")),
        Op("LALK", (size - 1,)),
        Op("SACL", ("queue_mask",)),
        Op("LACK", (1,)),
        Op("SACL", (4,), "IMR: INT0 alone"),
        Op("EINT"),
    ]
    handler = [
        Op("SST", ("st0",), label="on_sample", heading="INT0: put the sample in the queue"),
        Op("SST1", ("st1",)),
        Op("LDPK", (0,)),
        Op("SACH", ("acc_hi",)),
        Op("SACL", ("acc_lo",)),
        *_stepped("queue_put"),
        Op("XOR", ("queue_got",)),
        Op("BZ", ("queue_full",), "the work is too slow, and this sample is missed"),
        Op("SAR", ("AR1", "ar_1")),
        Op("LAR", ("AR1", "queue_put")),
        Op("LARP", ("AR1",)),
        Op("IN", (Indirect("*", _QUEUE), 0)),
        Op("XOR", ("queue_got",)),
        Op("SACL", ("queue_put",)),
        Op("LAR", ("AR1", "ar_1")),
        Op("ZALH", ("acc_hi",), label="queue_full"),
        Op("OR", ("acc_lo",)),
        Op("LST1", ("st1",)),
        Op("LST", ("st0",)),
        Op("EINT"),
        # Counted three times: taking the interrupt and the vector's branch each cost the same.
        Op("RET", taken=True, times=3),
    ]
    return start, handler
