"""What native code and Python agree on: the state array, and how a block returns.

A block is `i64 (ptr %state, ptr %memory, i64 %pc, i64 %cycles)`. It ends by tail-calling the entry
of `LINKS` for the next address, so control stays in native code from block to block. A step is a
block of one instruction, which serves where a whole block would run past an event. The IR holds no
host address, so one compiled module serves every machine that runs the same code.
"""

from dataclasses import fields
from itertools import accumulate

from simulator.core import STACK_LEVELS, WORD
from simulator.memory import SPACE
from simulator.ports import PORT_COUNT
from simulator.registers import NEVER, WIDTHS, Registers

# Blocks are specialised on those of these that they read before they set them.
MODES = ("arp", "cnf", "dp", "pm", "ovm", "sxm")
# And on these, where the block before ran straight into them and knew their values.
POINTERS = tuple(f"ar{number}" for number in range(8))

# Why native code returned: there is no block for PC in these modes; the interpreter must run the
# instruction at PC; the block at PC might run past the horizon. A block returns GUARDED in place of
# INTERPRET, so that a step may be tried first.
MISSING, INTERPRET, LATE, GUARDED = range(4)

_COUNT = (0, NEVER)
_FLAGS = ("waiting", "spin_is_plain", "bio_low", "unread", "input_ended", "has_slept")
SCALARS = tuple(field.name for field in fields(Registers) if field.name not in ("ar", "stack"))
# Each slot of the state, in order, with the bounds that its value keeps.
BOUNDS: dict[str, tuple[int, int]] = (
    {name: (0, 2 ** WIDTHS[name] - 1) if name in WIDTHS else _COUNT for name in SCALARS}
    | dict.fromkeys(("acc", "p"), (-(2**31), 2**31 - 1))
    | dict.fromkeys(("drr", "dxr", "prd", "latch", "waiting_at", "spin_cycles"), (0, WORD))
    | dict.fromkeys(_FLAGS, (0, 1))
    | {"stack_top": (0, STACK_LEVELS - 1), "ifr": (0, 0x3F), "imr": (0, 0x3F), "greg": (0, 0xFF)}
    | dict.fromkeys(POINTERS, (0, WORD))
    | {f"stack{level}": (0, WORD) for level in range(STACK_LEVELS)}
    | dict.fromkeys(("overflow_list_length", "why"), _COUNT)
    | dict.fromkeys(("on_late", "on_event"), _COUNT)  # functions of a block's type
    | {
        f"{direction}{port}_{part}": _COUNT
        for direction in ("in", "out")
        for port in range(PORT_COUNT)
        for part in ("buffer", "position", "end")
    }
)
SLOTS = {name: slot for slot, name in enumerate(BOUNDS)}

MAX_BLOCKS = SPACE
MAX_EXITS = 16 * SPACE
KINDS_STRIDE = SPACE + 8
# Tables after the registers, as offsets in slots. Untouched pages of them cost no memory.
(
    LINKS,  # the newest block at each program address
    STEPS,  # and the newest step
    FALLBACKS,  # for each block, what to try when its modes do not match
    OVERFLOW_TIMES,  # by program address
    OVERFLOW_FIRST,
    OVERFLOW_LIST,  # the addresses that have overflowed
    RUNS,  # the part of the profile that is only known at run time, by program address
    CYCLES,
    EXITS,  # how often each way out of a block was taken, which gives the rest
    TRANSLATED,  # a byte for each program address that is part of a block
    BREAKPOINTS,  # a byte for each program address
    KINDS,  # `MemoryMap.data_kinds` for each CNF
    STATE_SLOTS,
) = accumulate(
    (
        *(len(SLOTS), SPACE, SPACE, MAX_BLOCKS, SPACE, SPACE, SPACE, SPACE, SPACE, MAX_EXITS),
        *(SPACE // 8, SPACE // 8, KINDS_STRIDE // 2),
    )
)

SIGNATURE = "(ptr noalias %state, ptr noalias %memory, i64 %pc, i64 %cycles) nounwind"


def slot_pointer(slot: int) -> str:
    return f"getelementptr inbounds i64, ptr %state, i64 {slot}"
