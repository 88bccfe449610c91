import re
from array import array

import numpy as np

from simulator.board import Board
from simulator.errors import Dsp25Error
from simulator.machine import REGISTER_NAMES, Machine

COUNTS = (
    *("cycles", "idle_cycles", "samples_in", "samples_out", "missed_samples", "sample_periods"),
    *("cycles_per_sample", "busy_cycles_per_sample", "overflow_sites", "stack_depth", "warnings"),
    *("is_waiting", "codec_rate_hz"),
)
MOST_BREAKS = 60


def outcome(
    image,
    engine,
    *,
    board=None,
    blocks=(),
    limits=(None,),
    clock=None,
    registers=(),
    profile=False,
    breakpoints=(),
):
    """Return the machine, and all that can be seen of it after running to each limit in turn.

    With `blocks` None there is no input. The breakpoints are set once the first limit is reached.
    """
    machine = Machine(image, board or Board(), engine)
    written = {1: array("h"), 2: array("h")}
    if blocks is not None:
        machine.ports.feed(0, blocks)
    machine.ports.feed(3, [np.arange(30_000, dtype=np.int16)])
    machine.ports.collect(1, written[1].extend)
    machine.ports.on_write(2, written[2].append)
    for name, value in registers:
        machine[name] = value
    if clock:
        machine.clock_input(*clock)
    if profile:
        machine.start_profile()
    stops = []
    try:
        for limit in limits:
            stop = None
            while stop is None:
                stop = machine.run_to(breakpoints if 0 < len(stops) < MOST_BREAKS else (), limit)
                stops.append((stop, machine.cycles, machine["PC"]))
    except Dsp25Error as error:
        stops.append(re.sub(r"^program address \w+: ", "", str(error)))
    return machine, {
        "stops": stops,
        "written": written,
        "memory": machine.snapshot().memory[:-1].tobytes(),
        "profile": [+counter for counter in machine.profile],
        **{name: machine[name] for name in REGISTER_NAMES},
        **{name: getattr(machine, name) for name in COUNTS},
    }


def assert_engines_agree(image, *, engine="jit", may_end_at_once=False, **conditions):
    _, interpreted = outcome(image, "interpreter", **conditions)
    machine, translated = outcome(image, engine, **conditions)
    assert [name for name in interpreted if interpreted[name] != translated[name]] == []
    assert machine.native_cycles > 0 or (may_end_at_once and machine.cycles < 1000)
    if conditions.get("profile"):
        assert translated["profile"][1].total() == machine.cycles
    return translated
