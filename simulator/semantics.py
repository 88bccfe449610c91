"""What each instruction does in one pass. Both engines run these; core.py gives the rules."""

from collections.abc import Callable
from functools import partial

from simulator.core import WORD, Core
from simulator.datapath import (
    LONG,
    accumulated,
    add,
    choose_ar,
    extended,
    load,
    load_status0,
    load_status1,
    multiply,
    operand_address,
    pop,
    product,
    push,
    status0,
    status1,
    store,
    subtract,
    update_pointers,
    updated_ar,
)
from simulator.decoding import Decoded

Effect = Callable[[Core, Decoded], None]
Formula = Callable[[Core, Decoded], int]

TRAP_VECTOR = 0x1E


def _sets(register: str, formula: Formula) -> Effect:
    return lambda m, op: setattr(m, register, formula(m, op))


def _sets_to(register: str, value: int) -> Effect:
    return lambda m, op: setattr(m, register, value)


def _adds(formula: Formula) -> Effect:
    return lambda m, op: add(m, formula(m, op))


def _subtracts(formula: Formula) -> Effect:
    return lambda m, op: subtract(m, formula(m, op))


def _stores(formula: Formula) -> Effect:
    return lambda m, op: store(m, op, formula(m, op))


def _shifted(m: Core, op: Decoded) -> int:
    return extended(m, load(m, op)) << op.shift


def _shifted_by_t(m: Core, op: Decoded) -> int:
    return extended(m, load(m, op)) << (m.t & 15)


def _shifted_constant(m: Core, op: Decoded) -> int:
    return extended(m, op.k) << op.shift


def _high_half(m: Core, op: Decoded) -> int:
    return m.signed(load(m, op), 16) << 16


def _constant(m: Core, op: Decoded) -> int:
    return op.k


def _product(m: Core, op: Decoded) -> int:
    return product(m)


def _abs(m: Core, op: Decoded) -> None:
    m.c = 0
    m.acc = accumulated(m, 0, -1, m.signed(m.select(m.acc < 0, m.acc, -m.acc), 32))


def _neg(m: Core, op: Decoded) -> None:
    m.c = m.acc == 0
    m.acc = accumulated(m, 0, -1, m.acc)


def _addh(m: Core, op: Decoded) -> None:
    carry = m.c
    add(m, _high_half(m, op))
    m.c = m.c | carry


def _subh(m: Core, op: Decoded) -> None:
    carry = m.c
    subtract(m, _high_half(m, op))
    m.c = m.c & carry


def _subc(m: Core, op: Decoded) -> None:
    divisor = extended(m, load(m, op)) << 15
    m.c = m.acc & LONG >= divisor & LONG
    difference = accumulated(m, m.acc, -1, divisor, can_saturate=False)
    m.acc = m.signed(m.select(difference >= 0, 2 * difference + 1, 2 * m.acc), 32)


def _norm(m: Core, op: Decoded) -> None:
    doubled = m.acc << 1
    m.tc = (m.acc == 0) | (m.signed(doubled, 32) != doubled)
    m.acc = m.select(m.tc, m.acc, m.signed(doubled, 32))
    m.ar[m.arp] = m.select(m.tc, m.ar[m.arp], updated_ar(m, op))


def _shift_left(m: Core, incoming: int) -> None:
    m.c = m.acc < 0
    m.acc = m.signed(m.acc << 1 | incoming, 32)


def _sfr(m: Core, op: Decoded) -> None:
    m.c, m.acc = m.acc & 1, m.select(m.sxm, m.acc, m.acc & LONG) >> 1


def _ror(m: Core, op: Decoded) -> None:
    m.c, m.acc = m.acc & 1, m.signed((m.acc & LONG) >> 1 | m.c << 31, 32)


_ARITHMETIC: dict[str, Effect] = {
    "ABS": _abs,
    "ADD": _adds(_shifted),
    "ADDC": _adds(lambda m, op: load(m, op) + m.c),
    "ADDH": _addh,
    "ADDK": _adds(_constant),
    "ADDS": _adds(load),
    "ADDT": _adds(_shifted_by_t),
    "ADLK": _adds(_shifted_constant),
    "AND": _sets("acc", lambda m, op: m.acc & load(m, op)),
    "ANDK": _sets("acc", lambda m, op: m.acc & op.k << op.shift),
    "CMPL": _sets("acc", lambda m, op: ~m.acc),
    "LAC": _sets("acc", _shifted),
    "LACK": _sets("acc", _constant),
    "LACT": _sets("acc", _shifted_by_t),
    "LALK": _sets("acc", _shifted_constant),
    "NEG": _neg,
    "NORM": _norm,
    "OR": _sets("acc", lambda m, op: m.acc | load(m, op)),
    "ORK": _sets("acc", lambda m, op: m.acc | op.k << op.shift),
    "ROL": lambda m, op: _shift_left(m, m.c),
    "ROR": _ror,
    "SACH": _stores(lambda m, op: m.acc >> 16 - op.shift),
    "SACL": _stores(lambda m, op: m.acc << op.shift),
    "SBLK": _subtracts(_shifted_constant),
    "SFL": lambda m, op: _shift_left(m, 0),
    "SFR": _sfr,
    "SUB": _subtracts(_shifted),
    "SUBB": _subtracts(lambda m, op: load(m, op) + 1 - m.c),
    "SUBC": _subc,
    "SUBH": _subh,
    "SUBK": _subtracts(_constant),
    "SUBS": _subtracts(load),
    "SUBT": _subtracts(_shifted_by_t),
    "XOR": _sets("acc", lambda m, op: m.acc ^ load(m, op)),
    "XORK": _sets("acc", lambda m, op: m.acc ^ op.k << op.shift),
    "ZAC": _sets_to("acc", 0),
    "ZALH": _sets("acc", _high_half),
    "ZALR": _sets("acc", lambda m, op: _high_half(m, op) | 0x8000),
    "ZALS": _sets("acc", load),
}

Accumulate = Callable[[Core, int], None]


def _replace_acc(m: Core, value: int) -> None:
    m.acc = value


def _load_t(accumulate: Accumulate, m: Core, op: Decoded) -> None:
    m.t = load(m, op)
    accumulate(m, product(m))


def _multiply_after(accumulate: Accumulate, m: Core, op: Decoded) -> None:
    word = load(m, op)
    accumulate(m, product(m))
    multiply(m, word)


def _square(accumulate: Accumulate, m: Core, op: Decoded) -> None:
    _load_t(accumulate, m, op)
    multiply(m, m.t)


def _ltd(m: Core, op: Decoded) -> None:
    address = operand_address(m, op)
    m.t = m.read(address)
    add(m, product(m))
    m.move_up(address, m.t)


def _table_word(m: Core, start: int) -> int:
    return m.read_table(start + m.pass_number & WORD)


def _mac(load_t: Effect, m: Core, op: Decoded) -> None:
    coefficient = _table_word(m, op.k)
    load_t(m, op)
    multiply(m, coefficient)


_MULTIPLIER: dict[str, Effect] = {
    "APAC": _adds(_product),
    "LPH": _sets("p", lambda m, op: _high_half(m, op) | m.p & WORD),
    "LT": _sets("t", load),
    "LTA": partial(_load_t, add),
    "LTD": _ltd,
    "LTP": partial(_load_t, _replace_acc),
    "LTS": partial(_load_t, subtract),
    "MAC": partial(_mac, partial(_load_t, add)),
    "MACD": partial(_mac, _ltd),
    "MPY": lambda m, op: multiply(m, load(m, op)),
    "MPYA": partial(_multiply_after, add),
    "MPYK": lambda m, op: multiply(m, op.k),
    "MPYS": partial(_multiply_after, subtract),
    "MPYU": _sets("p", lambda m, op: m.signed(m.t * load(m, op), 32)),
    "PAC": _sets("acc", _product),
    "SPAC": _subtracts(_product),
    "SPH": _stores(lambda m, op: product(m) >> 16),
    "SPL": _stores(_product),
    "SPM": _sets("pm", _constant),
    "SQRA": partial(_square, add),
    "SQRS": partial(_square, subtract),
}


def _add_to_ar(m: Core, amount: int) -> None:
    m.ar[m.arp] = m.ar[m.arp] + amount & WORD


def _loads_ar(formula: Formula) -> Effect:
    def effect(m: Core, op: Decoded) -> None:
        m.ar[op.register] = formula(m, op)  # after the indirect update, so the load wins

    return effect


def _compare(m: Core, op: Decoded) -> int:
    current, ar0 = m.ar[m.arp], m.ar[0]
    return (current == ar0, current < ar0, current > ar0, current != ar0)[op.k]


def _dmov(m: Core, op: Decoded) -> None:
    address = operand_address(m, op)
    m.move_up(address, m.read(address))


_POINTERS_AND_MOVES: dict[str, Effect] = {
    "ADRK": lambda m, op: _add_to_ar(m, op.k),
    "BLKD": _stores(lambda m, op: m.read_source(op.k + m.pass_number & WORD)),
    "BLKP": _stores(lambda m, op: _table_word(m, op.k)),
    "CMPR": _sets("tc", _compare),
    "DMOV": _dmov,
    "IN": _stores(lambda m, op: m.read_port(op.k)),
    "LAR": _loads_ar(load),
    "LARK": _loads_ar(_constant),
    "LARP": lambda m, op: choose_ar(m, op.register),
    "LDP": _sets("dp", lambda m, op: load(m, op) & 0x1FF),
    "LDPK": _sets("dp", _constant),
    "LRLK": _loads_ar(_constant),
    "MAR": update_pointers,
    "OUT": lambda m, op: m.write_port(op.k, load(m, op)),
    "SAR": _stores(lambda m, op: m.ar[op.register]),
    "SBRK": lambda m, op: _add_to_ar(m, -op.k),
    "TBLR": _stores(lambda m, op: _table_word(m, m.acc)),
    "TBLW": lambda m, op: m.write_table(m.acc + m.pass_number & WORD, load(m, op)),
}


def _branches_if(condition: Callable[[Core], int]) -> Effect:
    def effect(m: Core, op: Decoded) -> None:
        m.branch(condition(m), op.k)
        update_pointers(m, op)

    return effect


def _take_ov(m: Core) -> int:
    was_set, m.ov = m.ov, 0
    return was_set


def _call(m: Core, target: int) -> None:
    push(m, m.pc)
    m.branch(1, target)


def _call_address(m: Core, op: Decoded) -> None:
    _call(m, op.k)
    update_pointers(m, op)


_BRANCHES: dict[str, Effect] = {
    "B": _branches_if(lambda m: 1),
    "BACC": lambda m, op: m.branch(1, m.acc & WORD),
    "BANZ": _branches_if(lambda m: m.ar[m.arp] != 0),
    "BBNZ": _branches_if(lambda m: m.tc),
    "BBZ": _branches_if(lambda m: m.tc == 0),
    "BC": _branches_if(lambda m: m.c),
    "BGEZ": _branches_if(lambda m: m.acc >= 0),
    "BGZ": _branches_if(lambda m: m.acc > 0),
    "BIOZ": _branches_if(lambda m: m.bio_is_low()),
    "BLEZ": _branches_if(lambda m: m.acc <= 0),
    "BLZ": _branches_if(lambda m: m.acc < 0),
    "BNC": _branches_if(lambda m: m.c == 0),
    "BNV": _branches_if(lambda m: _take_ov(m) == 0),
    "BNZ": _branches_if(lambda m: m.acc != 0),
    "BV": _branches_if(_take_ov),
    "BZ": _branches_if(lambda m: m.acc == 0),
    "CALA": lambda m, op: _call(m, m.acc & WORD),
    "CALL": _call_address,
    "RET": lambda m, op: pop(m, partial(m.branch, 1)),
    "TRAP": lambda m, op: _call(m, TRAP_VECTOR),
}


def _eint(m: Core, op: Decoded) -> None:
    m.enable_interrupts()
    m.defer_interrupts()


def _repeats(count: Formula) -> Effect:
    def effect(m: Core, op: Decoded) -> None:
        m.rptc = count(m, op) & 0xFF
        m.defer_interrupts()

    return effect


def _status_operand(m: Core, op: Decoded) -> int:
    return load(m, op._replace(next_arp=None))


def _lst1(m: Core, op: Decoded) -> None:
    load_status1(m, _status_operand(m, op))
    m.arp = m.arb


def _store_status(status: Callable[[Core], int], m: Core, op: Decoded) -> None:
    word = status(m)
    m.write(operand_address(m, op) if op.indirect else op.offset, word)


_CONTROL: dict[str, Effect] = {
    "BIT": _sets("tc", lambda m, op: load(m, op) >> 15 - op.k & 1),
    "BITT": _sets("tc", lambda m, op: load(m, op) >> 15 - (m.t & 15) & 1),
    "CNFD": lambda m, op: m.remap(0),
    "CNFP": lambda m, op: m.remap(1),
    "CONF": lambda m, op: m.remap(op.k),
    "DINT": _sets_to("intm", 1),
    "EINT": _eint,
    "FORT": _sets("fo", _constant),
    "IDLE": lambda m, op: m.wait_for_interrupt(),
    "LST": lambda m, op: load_status0(m, _status_operand(m, op)),
    "LST1": _lst1,
    "NOP": lambda m, op: None,
    "POP": lambda m, op: pop(m, partial(_replace_acc, m)),
    "POPD": lambda m, op: pop(m, partial(store, m, op)),
    "PSHD": lambda m, op: push(m, load(m, op)),
    "PUSH": lambda m, op: push(m, m.acc & WORD),
    "RPT": _repeats(load),
    "RPTK": _repeats(_constant),
    "SST": partial(_store_status, status0),
    "SST1": partial(_store_status, status1),
}

# RC and SC, ROVM and SOVM, and so on.
_FLAGS: dict[str, Effect] = {
    verb + flag: _sets_to(flag.lower(), value)
    for flag in ("C", "FSM", "HM", "OVM", "SXM", "TC", "TXM", "XF")
    for verb, value in (("R", 0), ("S", 1))
}

EFFECTS = _ARITHMETIC | _MULTIPLIER | _POINTERS_AND_MOVES | _BRANCHES | _CONTROL | _FLAGS
