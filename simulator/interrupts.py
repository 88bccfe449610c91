"""The chip's interrupts."""

from typing import NamedTuple


class Interrupt(NamedTuple):
    bit: int  # in IMR and IFR
    vector: int


# Highest priority first.
INTERRUPTS = {
    "INT0": Interrupt(0x01, 0x02),
    "INT1": Interrupt(0x02, 0x04),
    "INT2": Interrupt(0x04, 0x06),
    "TINT": Interrupt(0x08, 0x18),
    "RINT": Interrupt(0x10, 0x1A),
    "XINT": Interrupt(0x20, 0x1C),
}
TINT, RINT, XINT = (INTERRUPTS[name].bit for name in ("TINT", "RINT", "XINT"))
# What each way of bringing real-time samples requests.
CLOCK_REQUESTS = {None: 0, "bio": 0, "serial": RINT | XINT} | {
    pin: INTERRUPTS[pin.upper()].bit for pin in ("int0", "int1", "int2")
}
