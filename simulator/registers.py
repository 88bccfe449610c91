"""All of a machine's state but its memory, as plain integers that both engines share."""

from dataclasses import dataclass, field

from simulator.core import STACK_LEVELS

NEVER = 1 << 60  # the cycle of an event that is not coming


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
    limit: int = 0  # the cycle at which this run must stop
    horizon: int = 0  # instructions start until this cycle; then events are attended to
    deferred_at: int = NEVER  # no interrupt is taken while `cycles` has this value
    waiting: int = 0  # in IDLE
    waiting_at: int = 0  # the address of that IDLE
    spin_cycles: int = 0  # the cost of the branch to itself that was just taken
    spin_is_plain: int = 0  # it leaves the pointers alone
    idle_cycles: int = 0

    ifr: int = 0
    imr: int = 0
    greg: int = 0
    drr: int = 0
    dxr: int = 0
    prd: int = 0xFFFF
    timer_zero_at: int = 0xFFFF
    timer_was_zero_at: int = NEVER
    sent_at: int = NEVER  # when the word in the serial transmitter is out
    bio_low: int = 1  # without a clock, a sample is always ready

    # The sample clock. Its period is period_whole + period_part / period_parts cycles.
    period_whole: int = 0
    period_part: int = 0
    period_parts: int = 1
    next_tick: int = NEVER  # until the clock starts
    tick_lateness: int = 0  # what rounding up added to `next_tick`, in parts
    ticks: int = 0
    latch: int = 0
    unread: int = 0
    missed: int = 0
    input_ended: int = 0
    has_slept: int = 0  # in IDLE, since it took its first sample
    polling_since: int = NEVER

    samples_in: int = 0
    samples_out: int = 0
    last_sample_at: int = 0
    last_input_at: int = 0  # on any port
    cycles_per_sample: int = 0
    busy_at_last_sample: int = 0
    busy_cycles_per_sample: int = 0

    codec_phase: int = 0  # a `codec.Phase`
    codec_ta: int = 9
    codec_tb: int = 36
    codec_is_set: int = 0
    codec_holds: int = 0  # the input waits for set-up to end, or for this many more outputs
    console_polls: int = 0  # in a row, with nothing else done
    console_polled_at: int = 0
    console_traffic: int = 0  # the samples in and out at the last poll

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
