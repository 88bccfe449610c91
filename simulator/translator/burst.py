"""Does the middle passes of a repeated MAC or MACD with vector instructions.

The sum is used only if the totals of its positive and of its negative products show that no
partial sum can overflow. The last two passes are left to the ordinary semantics, which then give
T, P and the carry their values.
"""

from typing import cast

from simulator.core import WORD, Core
from simulator.datapath import ACC_MAX, ACC_MIN, product, product_shifts
from simulator.decoding import Decoded
from simulator.instructions import INDIRECT_MODES
from simulator.memory import EXTERNAL, ON_CHIP
from simulator.timing import Costs
from simulator.translator.symbolic import SymbolicCore
from simulator.translator.values import Number, Value, bounds, ref

_LANES = 16
_SHORTEST = 6
_REFUSED = ACC_MAX + 1
_DROPPED_BITS = 8  # from each product, so that the totals of 256 of them fit in 32 bits
_TOTAL = f"@llvm.vector.reduce.add.v{_LANES}i32"
DECLARATIONS = f"""
declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)
declare i32 {_TOTAL}(<{_LANES} x i32>)
"""


def run_burst(m: SymbolicCore, op: Decoded, costs: Costs, left: Number) -> tuple[Number, str]:
    """After the first pass, do what can be done of the `left` others.

    Return how many were done, and the function that the module must include.
    """
    falling, moves = op.update == INDIRECT_MODES["*-"], op.instruction.name == "MACD"
    # A rising MACD smears one word along the whole line, so it has no parallel form.
    is_linear = falling or (op.update == INDIRECT_MODES["*+"] and not moves)
    if not is_linear or isinstance(m.pm, Value) or op.k == WORD or bounds(left)[1] < _SHORTEST:
        return 0, ""
    table = op.k + 1
    place = m.program_place(table)
    room = 1
    while room < 256 and table + room <= WORD and _follows_on(m, table, room):
        room += 1
    count = m.select(left - 2 < room, m.select(left < 2, 0, left - 2), room) & 0xFF
    first = m.ar[m.arp]
    last = first - count + 1 if falling else first + count - 1
    # Each kind of plain memory is one stretch, or too far from the next for a repeat to span.
    kind = m.kind_of(first)
    fits = (kind <= EXTERNAL) & (last >= 0) & (last <= WORD) & (m.kind_of(last & WORD) == kind)
    if moves:
        fits &= m.kind_of(first + 1) == kind
    count = m.select(fits, count, 0)

    name = f"burst_{op.instruction.name}_{op.update}_{m.pm}"
    start = m.acc + product(cast(Core, m))
    arguments = (first, m.program_index(table), count, start, kind == ON_CHIP)
    listed = ", ".join(f"i64 {ref(argument)}" for argument in arguments)
    total = Value(
        m.code, m.code.emit(f"call i64 @{name}(ptr %memory, {listed})"), ACC_MIN, _REFUSED
    )
    succeeded = total != _REFUSED
    done = m.select(succeeded, count, 0)
    m.acc, m.p = m.select(succeeded, m.signed(total, 32), m.acc), m.select(succeeded, 0, m.p)
    m.ar[m.arp] = (first - done if falling else first + done) & WORD
    spent = done * m.select(kind == ON_CHIP, costs[0][place][1], costs[1][place][1])
    m.cycles += spent
    m.count(m.here, 0, spent)
    return done, _kernel(name, m.pm, falling=falling, moves=moves)


def _follows_on(m: SymbolicCore, table: int, offset: int) -> bool:
    """Whether this word of a table is in the same stretch of the same memory as its first."""
    is_adjacent = m.program_index(table + offset) == m.program_index(table) + offset
    return bool(is_adjacent and m.program_place(table + offset) == m.program_place(table))


def _in_each_lane(value: int) -> str:
    return "<" + ", ".join([f"i32 {value}"] * _LANES) + ">"


def _kernel(name: str, pm: int, *, falling: bool, moves: bool) -> str:
    """Whole vectors are loaded, and spare lanes masked. They stay inside the memory array:
    plain data starts at 60h, and a table is followed by other parts of the array."""
    words, longs = (f"<{_LANES} x i{bits}>" for bits in (16, 32))
    lanes = list(range(_LANES))
    rising = ", ".join(f"i32 {lane}" for lane in lanes)
    pass_order = ", ".join(f"i32 {lane}" for lane in sorted(lanes, reverse=falling))
    left, right = product_shifts(pm)
    return f"""
define internal i64 @{name}(ptr %memory, i64 %first, i64 %table, i64 %count, i64 %acc,
    i64 %on_chip) noinline nounwind {{
entry:
  %nothing = icmp eq i64 %count, 0
  br i1 %nothing, label %refuse, label %sum
sum:
  %at = phi i64 [0, %entry], [%next, %sum]
  %net = phi {longs} [zeroinitializer, %entry], [%new_net, %sum]
  %rise = phi {longs} [zeroinitializer, %entry], [%new_rise, %sum]
  %fall = phi {longs} [zeroinitializer, %entry], [%new_fall, %sum]
  %lane0 = {"sub" if falling else "add"} i64 %first, %at
  %data_index = sub i64 %lane0, {_LANES - 1 if falling else 0}
  %data_at = getelementptr i32, ptr %memory, i64 %data_index
  %loaded = load {longs}, ptr %data_at, align 4
  %data = shufflevector {longs} %loaded, {longs} poison, {longs} <{pass_order}>
  %table_index = add i64 %table, %at
  %table_at = getelementptr i32, ptr %memory, i64 %table_index
  %coefficients = load {longs}, ptr %table_at, align 4
  %x16 = trunc {longs} %data to {words}
  %h16 = trunc {longs} %coefficients to {words}
  %x = sext {words} %x16 to {longs}
  %h = sext {words} %h16 to {longs}
  %products = mul {longs} %x, %h
  %raised = shl {longs} %products, {_in_each_lane(left)}
  %shifted = ashr {longs} %raised, {_in_each_lane(right)}
  %to_go = sub i64 %count, %at
  %to_go32 = trunc i64 %to_go to i32
  %in_lane0 = insertelement {longs} poison, i32 %to_go32, i32 0
  %in_all = shufflevector {longs} %in_lane0, {longs} poison, {longs} zeroinitializer
  %wanted = icmp slt {longs} <{rising}>, %in_all
  %terms = select <{_LANES} x i1> %wanted, {longs} %shifted, {longs} zeroinitializer
  %coarse = ashr {longs} %terms, {_in_each_lane(_DROPPED_BITS)}
  %is_gain = icmp sgt {longs} %coarse, zeroinitializer
  %gains = select <{_LANES} x i1> %is_gain, {longs} %coarse, {longs} zeroinitializer
  %losses = sub {longs} %coarse, %gains
  %new_net = add {longs} %net, %terms
  %new_rise = add {longs} %rise, %gains
  %new_fall = add {longs} %fall, %losses
  %next = add i64 %at, {_LANES}
  %more = icmp slt i64 %next, %count
  br i1 %more, label %sum, label %check
check:
  %change32 = call i32 {_TOTAL}({longs} %new_net)
  %gained32 = call i32 {_TOTAL}({longs} %new_rise)
  %lost32 = call i32 {_TOTAL}({longs} %new_fall)
  %acc32 = trunc i64 %acc to i32
  %total32 = add i32 %acc32, %change32
  %total = sext i32 %total32 to i64
  %gained = sext i32 %gained32 to i64
  %lost = sext i32 %lost32 to i64
  %rounded_up = add i64 %gained, %count
  %most = shl i64 %rounded_up, {_DROPPED_BITS}
  %least = shl i64 %lost, {_DROPPED_BITS}
  %highest = add i64 %acc, %most
  %lowest = add i64 %acc, %least
  %too_high = icmp sgt i64 %highest, {ACC_MAX}
  %too_low = icmp slt i64 %lowest, {ACC_MIN}
  %may_overflow = or i1 %too_high, %too_low
  br i1 %may_overflow, label %refuse, label %accept
accept:
  %moves = icmp ne i64 {"%on_chip" if moves else 0}, 0
  br i1 %moves, label %move, label %done
move:
  %below = sub i64 %first, %count
  %base = getelementptr i32, ptr %memory, i64 %below
  %from = getelementptr i32, ptr %base, i64 1
  %to = getelementptr i32, ptr %base, i64 2
  %bytes = shl i64 %count, 2
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %bytes, i1 false)
  br label %done
done:
  ret i64 %total
refuse:
  ret i64 {_REFUSED}
}}
"""
