"""What to write instead of an operation that the C25 does not have."""

from collections.abc import Sequence
from functools import lru_cache

from assembler.diagnostics import Problem, Span
from assembler.syntax import Statement, canonical
from simulator.errors import did_you_mean

# Mnemonics of the C2xx and C5x, and how the C25 does the same.
_SUCCESSORS = {
    "LACC": "LAC for a word in memory, or LALK for a constant; ZALH for a shift of 16",
    "LACL": "ZALS for a word in memory, or LACK for a constant",
    "SPLK": "LALK, then SACL",
    "SETC": "SC, SOVM, SSXM, STC, SXF or SHM; DINT for INTM; CNFP for CNF",
    "CLRC": "RC, ROVM, RSXM, RTC, RXF or RHM; EINT for INTM; CNFD for CNF",
    "BCND BCNDD": "BZ, BNZ, BGZ, BGEZ, BLZ, BLEZ, BC, BNC, BV, BNV, BBZ, BBNZ or BIOZ",
    "CC CCD": "a branch on the opposite condition around a CALL",
    "RETC RETCD": "a branch on the opposite condition around a RET",
    "XC": "a branch on the opposite condition",
    "BLDD": "BLKD",
    "BLPD": "BLKP",
    "BLDP": "TBLW",
    "BD": "B, after the instructions in the delay slots",
    "BACCD": "BACC, after the instructions in the delay slots",
    "BANZD": "BANZ, after the instructions in the delay slots",
    "CALLD": "CALL, after the instructions in the delay slots",
    "CALAD": "CALA, after the instructions in the delay slots",
    "RETD": "RET, after the instructions in the delay slots",
    "RETE": "EINT, then RET",
    "RETI": "RET, having restored the registers yourself",
    "INTR NMI": "TRAP, or DINT and a CALL to the vector",
    "IDLE2": "IDLE",
    "RPTB": "a loop closed by BANZ",
    "RPTZ": "ZAC and MPYK 0, then RPTK",
    "ZAP": "ZAC, then MPYK 0",
    "ZPR": "MPYK 0",
    "LAMM": "LDPK 0, then ZALS",
    "SAMM": "LDPK 0, then SACL",
    "LMMR SMMR": "LAC and SACL, with LDPK 0 for the register",
    "MADD": "MACD, with the table's address as its operand",
    "MADS": "MAC, with the table's address as its operand",
    "BSAR SATH SATL": "RPTK, then SFR",
    "APL": "LAC, ANDK, then SACL",
    "OPL": "LAC, ORK, then SACL",
    "XPL": "LAC, XORK, then SACL",
    "CPL": "LAC and SBLK, then BZ or BNZ",
    "SACB": "SACH and SACL into two words of memory",
    "LACB EXAR": "ZALH and ADDS, with the second accumulator in two words of memory",
    "ADDB ADCB": "ADDS and ADDH, with the second accumulator in two words of memory",
    "SBB SBBB": "SUBS and SUBH, with the second accumulator in two words of memory",
    "ANDB ORB XORB": "AND, OR or XOR on each half of a value kept in memory",
    "CRGT CRLT": "SUBS and SUBH, then BGZ or BLZ",
    "ROLB RORB SFLB SFRB": "ROL or ROR on each part of the value, through the carry",
}
EQUIVALENTS = {name: text for names, text in _SUCCESSORS.items() for name in names.split()}
# The same mnemonic, but with the successors' `#constant` in place of a memory operand.
IMMEDIATE_FORMS = {
    "ADD": "ADDK or ADLK",
    "SUB": "SUBK or SBLK",
    "AND": "ANDK",
    "OR": "ORK",
    "XOR": "XORK",
    "LAC": "LACK or LALK",
    "LAR": "LARK or LRLK",
    "LDP": "LDPK",
    "MPY": "MPYK",
    "RPT": "RPTK",
    "LST": "LST for ST0 or LST1 for ST1",
    "SST": "SST for ST0 or SST1 for ST1",
}


def unknown_operation(statement: Statement, known: Sequence[str]) -> Problem:
    span, label, name = statement.operation, statement.label, statement.name
    assert span
    if name in EQUIVALENTS:
        return _successor(span)
    following = statement.line.text[statement.rest :].split(maxsplit=1)
    if not label and following and canonical(following[0]) in known:
        remedy = "If it is a label, start it in column 1 or put ':' after it."
    else:
        remedy = _nearest(name[:20], tuple(known))
    if label and label.text.upper() in EQUIVALENTS and (len(name) < 4 or not remedy):
        return _successor(label)
    if label and not remedy:
        remedy = f"{label} is a label because it starts in column 1; indent it if it is not one."
    kind = "a directive" if name.startswith(".") else "an instruction or a macro"
    remedy = remedy or "Check the spelling. A label starts in column 1, and a comment with ';'."
    return Problem(f"{span} is not {kind}. {remedy}", span)


def _successor(word: Span) -> Problem:
    equivalent = EQUIVALENTS[word.text.upper()]
    return Problem(f"{word} is a C2xx or C5x instruction. On the C25, use {equivalent}.", word)


@lru_cache(maxsize=256)
def _nearest(name: str, known: tuple[str, ...]) -> str:
    return did_you_mean(name, known)
