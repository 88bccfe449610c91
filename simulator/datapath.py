"""The units that instructions share: address generator, adder, shifters, stack and status words."""

from collections.abc import Callable

from simulator.core import STACK_LEVELS, WORD, Core
from simulator.decoding import Decoded
from simulator.instructions import INDIRECT_MODES

LONG = 0xFFFF_FFFF
ACC_MAX = 0x7FFF_FFFF
ACC_MIN = -0x8000_0000


def _mirror(word: int) -> int:
    word = (word & 0x5555) << 1 | word >> 1 & 0x5555
    word = (word & 0x3333) << 2 | word >> 2 & 0x3333
    word = (word & 0x0F0F) << 4 | word >> 4 & 0x0F0F
    return (word & 0x00FF) << 8 | word >> 8 & 0x00FF


_UPDATES: dict[int, Callable[[Core, int], int]] = {
    INDIRECT_MODES["*"]: lambda m, ar: ar,
    INDIRECT_MODES["*-"]: lambda m, ar: ar - 1,
    INDIRECT_MODES["*+"]: lambda m, ar: ar + 1,
    INDIRECT_MODES["*0-"]: lambda m, ar: ar - m.ar[0],
    INDIRECT_MODES["*0+"]: lambda m, ar: ar + m.ar[0],
    INDIRECT_MODES["*BR0-"]: lambda m, ar: _mirror(_mirror(ar) - _mirror(m.ar[0])),
    INDIRECT_MODES["*BR0+"]: lambda m, ar: _mirror(_mirror(ar) + _mirror(m.ar[0])),
}


def updated_ar(m: Core, op: Decoded) -> int:
    return _UPDATES[op.update](m, m.ar[m.arp]) & WORD


def choose_ar(m: Core, number: int) -> None:
    m.arb = m.arp
    m.arp = number


def update_pointers(m: Core, op: Decoded) -> None:
    if op.update:
        m.ar[m.arp] = updated_ar(m, op)
    if op.next_arp is not None:
        choose_ar(m, op.next_arp)


def operand_address(m: Core, op: Decoded) -> int:
    """Return the address of the memory operand, and apply its indirect update."""
    if not op.indirect:
        return m.dp << 7 | op.offset
    address = m.ar[m.arp]
    update_pointers(m, op)
    return address


def load(m: Core, op: Decoded) -> int:
    return m.read(operand_address(m, op))


def store(m: Core, op: Decoded, value: int) -> None:
    m.write(operand_address(m, op), value & WORD)


def extended(m: Core, word: int) -> int:
    return m.select(m.sxm, m.signed(word, 16), word)


def product_shifts(pm: int) -> tuple[int, int]:
    """How far PM shifts the product: to the left, then to the right."""
    return (pm == 1) + (pm == 2) * 4, (pm == 3) * 6


def product(m: Core) -> int:
    left, right = product_shifts(m.pm)
    return m.signed(m.p << left, 32) >> right


def multiply(m: Core, word: int) -> None:
    m.p = m.signed(m.t, 16) * m.signed(word, 16)


def _saturated_or_wrapped(m: Core, total: int) -> int:
    m.note_overflow()
    return m.select(m.ovm, m.select(total < 0, ACC_MIN, ACC_MAX), m.signed(total, 32))


def _wrapped(m: Core, total: int) -> int:
    m.note_overflow()
    return m.signed(total, 32)


def accumulated(m: Core, left: int, sign: int, right: int, *, can_saturate: bool = True) -> int:
    """Return `left + sign * right` as the accumulator holds it, noting an overflow."""
    return m.sum32(left, sign, right, _saturated_or_wrapped if can_saturate else _wrapped)


def add(m: Core, value: int) -> None:
    m.c = m.acc + value & LONG < m.acc & LONG
    m.acc = accumulated(m, m.acc, 1, value)


def subtract(m: Core, value: int) -> None:
    m.c = m.acc & LONG >= value & LONG
    m.acc = accumulated(m, m.acc, -1, value)


def push(m: Core, word: int) -> None:
    full = m.stack_depth == STACK_LEVELS
    m.warn_if(
        full,
        "stack overflow: the oldest of the 8 levels is lost. "
        "Nest fewer calls, or save levels with POPD.",
    )
    m.stack_depth = m.stack_depth + 1 - full
    m.stack_top = m.stack_top + 1 & STACK_LEVELS - 1
    m.stack[m.stack_top] = word


def pop(m: Core, use: Callable[[int], None]) -> None:
    """Hand the top level to `use`, then drop it. The deepest level keeps its value."""
    empty = m.stack_depth == 0
    m.warn_if(empty, "the stack is empty, so this pops a stale word. Match each pop with a push.")
    use(m.stack[m.stack_top])
    m.stack_depth = m.stack_depth - 1 + empty
    m.stack[m.stack_top] = m.stack[m.stack_top + 1 & STACK_LEVELS - 1]
    m.stack_top = m.stack_top - 1 & STACK_LEVELS - 1


def status0(m: Core) -> int:
    return m.arp << 13 | m.ov << 12 | m.ovm << 11 | 1 << 10 | m.intm << 9 | m.dp


def load_status0(m: Core, word: int) -> None:
    m.arp, m.ov, m.ovm, m.dp = word >> 13, word >> 12 & 1, word >> 11 & 1, word & 0x1FF


def status1(m: Core) -> int:
    bit7 = m.cnf >> 1 if m.cpu == "c26" else 1
    high = m.arb << 13 | (m.cnf & 1) << 12 | m.tc << 11 | m.sxm << 10 | m.c << 9 | 1 << 8
    return high | bit7 << 7 | m.hm << 6 | m.fsm << 5 | m.xf << 4 | m.fo << 3 | m.txm << 2 | m.pm


def load_status1(m: Core, word: int) -> None:
    m.remap(word >> 12 & 1 | (word >> 6 & 2 if m.cpu == "c26" else 0))
    m.arb, m.tc, m.sxm, m.c = word >> 13, word >> 11 & 1, word >> 10 & 1, word >> 9 & 1
    m.hm, m.fsm, m.xf = word >> 6 & 1, word >> 5 & 1, word >> 4 & 1
    m.fo, m.txm, m.pm = word >> 3 & 1, word >> 2 & 1, word & 3
