"""The processor's state: its registers at reset, and the counts kept beside them."""

from dataclasses import dataclass, field

from simulator.core import STACK_LEVELS


@dataclass(eq=False)
class Registers:
    """What reset leaves undefined starts at zero. core.py describes the chip's own registers."""

    pc: int = 0
    acc: int = 0
    p: int = 0
    t: int = 0
    arp: int = 0
    arb: int = 0
    dp: int = 0
    ov: int = 0
    ovm: int = 0
    intm: int = 1
    cnf: int = 0
    tc: int = 0
    sxm: int = 1
    c: int = 1
    hm: int = 1
    fsm: int = 1
    xf: int = 1
    fo: int = 0
    txm: int = 0
    pm: int = 0
    rptc: int = 0
    pass_number: int = 0
    stack_top: int = 0
    stack_depth: int = 0
    cycles: int = 0
    deferred_at: int = -1  # no interrupt is taken while `cycles` has this value
    samples_in: int = 0
    samples_out: int = 0
    last_sample_at: int = 0
    last_input_at: int = 0  # on any port
    cycles_per_sample: int = 0
    ar: list[int] = field(default_factory=lambda: [0] * 8)
    stack: list[int] = field(default_factory=lambda: [0] * STACK_LEVELS)


# The width of each register or status field that can be named.
WIDTHS = (
    {"pc": 16, "acc": 32, "p": 32, "t": 16, "arp": 3, "arb": 3, "dp": 9, "pm": 2, "rptc": 8}
    | dict.fromkeys(("ov", "ovm", "intm", "tc", "sxm", "c", "hm", "fsm", "xf", "fo", "txm"), 1)
    | {"cnf": 2}
)
# Besides these, reset leaves the ARs, the stack and RAM as they were.
UNDEFINED_AT_RESET = ("acc", "p", "t", "arp", "arb", "dp", "ovm", "tc")
