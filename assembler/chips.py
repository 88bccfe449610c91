"""Which chip a source is for, and the refusal of one that is for another."""

import re
from collections import Counter
from collections.abc import Iterable

from assembler.diagnostics import Problem, printable
from assembler.directives import directive
from assembler.expressions import unquote
from assembler.flow import MEMORY_INDEX
from assembler.hints import EQUIVALENTS, IMMEDIATE_FORMS
from assembler.layout import Layout
from assembler.sources import Source
from assembler.syntax import Statement, canonical
from simulator.errors import Dsp25Error
from simulator.image import Cpu
from simulator.instructions import INDIRECT
from simulator.memory import B2, REGISTERS

_TMS320 = re.compile(r"(?:tms)?(?:320)?(?:[cepf]|l[cf]|vc)?([0-9][0-9x]{1,4})a?", re.IGNORECASE)
_OWN: dict[str, Cpu] = {"20": "c25", "25": "c25", "26": "c26", "28": "c25", "2x": "c25"}
_SUCCESSOR = "TMS320C2xx or C5x"
# Operations that the C25 lacks, by the chips that they point to.
_FOREIGN = {
    _SUCCESSOR: " ".join(EQUIVALENTS),
    "TMS320C3x or C4x": "LDI STI LDF STF ADDI SUBI MPYI MPYF ADDF SUBF CMPI RETS RPTS MPYF3 ADDF3",
    "TMS320C54x": "LD STM STL STH LDM STLM MVDD MVDK MVKD MVPD RSBX SSBX PSHM POPM PORTR PORTW",
    "TMS320C28x": "MOVL MOVW MOVZ MOVB LCR LRETR EALLOW EDIS ADDL",
    "TMS320C55x": "AMOV AMAR AADD BCC RPTBLOCAL PSH PSHBOTH XCC",
    "TMS320C6x": "MVK MVKL MVKH LDW STW LDH MV MVC",
    "Motorola processor, such as a DSP56000": "MOVE MOVEP MOVEC MOVEM MACR JCLR JSET DO REP",
    "68000": "MOVE.B MOVE.W MOVE.L MOVEQ MOVEM.L LEA BRA.S BSR DBRA DBF",
    "Microchip AVR": "RJMP RCALL SBI CBI BRNE BREQ CPI LDS STS SEI SBIS SBRC",
    "Microchip PIC": "MOVLW MOVWF MOVF CLRF BSF BCF BTFSS BTFSC DECFSZ RETLW GOTO",
    "Analog Devices ADSP-21xx": "AX0 AX1 AY0 AY1 MX0 MX1 MY0 MY1 MR SR0 CNTR .ENDMOD",
    "general-purpose processor": "MOV JMP JP JR JSR RTS LDA STA LDX LDR STR DJNZ INC DEC CMP BNE",
}
_FAMILIES = {
    canonical(name): family for family, names in _FOREIGN.items() for name in names.split()
}
_SHARED_BY_MANY = ("MOV", "LDI", "LD", "RTS")
_C1X_NAMES = """
    ABS ADD ADDH ADDS AND APAC B BANZ BGEZ BGZ BIOZ BLEZ BLZ BNZ BV BZ CALA CALL DINT DMOV EINT IN
    LAC LACK LAR LARK LARP LDP LDPK LST LT LTA LTD MAR MPY MPYK NOP OR OUT PAC POP PUSH RET ROVM
    SACH SACL SAR SOVM SPAC SST SUB SUBC SUBH SUBS TBLR TBLW XOR ZAC ZALH ZALS
"""
_C1X_INSTRUCTIONS = set(_C1X_NAMES.split())
_NAMES_C1X = re.compile(r"\b(?:tms ?)?320[cemp]?1[04-7x]\b", re.IGNORECASE)
_NAMES_C2X = re.compile(r"320[cep]?2[0-9x]|\bc2[56x]\b", re.IGNORECASE)


def _refusal(statement: Statement, chip: str, evidence: str, remedy: str = "") -> Dsp25Error:
    remedy = remedy or "To assemble it for the C25 all the same, use --cpu c25."
    return Dsp25Error(
        f"{statement.line.place}: this source is for {chip} ({evidence}), not the C25 or C26. "
        f"{remedy}"
    )


@directive(".cpu", ".version")
def _cpu(layout: Layout, statement: Statement) -> None:
    layout.define_label(statement)
    if layout.options.cpu or (statement.name == ".version" and not statement.operands):
        return
    (span,) = statement.expect(1, 1, f"{statement.name} c25")
    name = unquote(span.text) or span.text
    match = _TMS320.fullmatch(name)
    cpu = _OWN.get(match[1].lower()) if match else None
    if statement.name == ".version" and (cpu or not match):
        return  # TI's own sources for the C26 say 25 here
    if not cpu:
        is_tms320 = match and (statement.name == ".version" or re.match(r"(?i)tms|320|c", name))
        chip = f"TMS320C{match[1].lower()}" if match and is_tms320 else printable(name[:40])
        family = ", a C1x" if chip.startswith("TMS320C1") else ""
        raise _refusal(statement, f"the {chip}{family}", f"it names {span}")
    if statement.dialect.name == "asl":
        layout.passing_cpu = cpu
    elif layout.cpu not in (None, cpu):
        raise Problem(f"An earlier line chose the {layout.cpu}. Choose one with --cpu.", span)
    layout.cpu = cpu


@directive(".port")
def _port(layout: Layout, statement: Statement) -> None:
    """The C compiler writes this when it compiles for the C25's successors."""
    layout.define_label(statement)
    if not layout.options.cpu:
        raise _refusal(statement, f"a {_SUCCESSOR}", "it uses .port")


def refuse_foreign_operations(layout: Layout) -> None:
    """One such line may be a slip, and gets its own message. More are another chip's source."""
    if layout.options.cpu or not layout.diagnostics.error_count:
        return
    found = {each.line[:2]: each for each in layout.unknown if each.name in _FAMILIES}
    found |= {each.line[:2]: each for each in layout.statements if _has_immediate(each)}
    if len(found) < 2:
        return
    families = {each: _FAMILIES.get(each.name, _SUCCESSOR) for each in found.values()}
    # Many chips have '#' and MOV, so these decide only when nothing else does.
    votes = Counter(
        family
        for each, family in families.items()
        if each.name in _FAMILIES and each.name not in _SHARED_BY_MANY
    )
    ((family, _),) = (votes or Counter(families.values())).most_common(1)
    first = next(each for each in families if families[each] == family)
    remedy = "Use that chip's own tools."
    if family == _SUCCESSOR:
        remedy = "With --cpu c25, each such line is listed with what the C25 has instead."
    shown = first.name if first.name in _FAMILIES else f"{first.name} with '#'"
    article = "an" if family[0] == "A" else "a"
    raise _refusal(first, f"{article} {family}", f"it uses {shown}", remedy)


def _has_immediate(statement: Statement) -> bool:
    if statement.name not in IMMEDIATE_FORMS:
        return False
    return any(span.text.startswith("#") for span in statement.operands)


def check_for_c1x(layout: Layout, sources: Iterable[Source], code: Iterable[Statement]) -> None:
    """C1x source assembles for the C25 too, but its variables lie where the C25 has no RAM."""
    texts = [source.text for source in sources]
    code = list(code)
    if layout.options.cpu or not code or any(each.name not in _C1X_INSTRUCTIONS for each in code):
        return
    named = next(filter(None, map(_NAMES_C1X.search, texts)), None)
    if any(map(_NAMES_C2X.search, texts)):
        return
    if any(each.name == "LDPK" and each.words[0] & 0x1FF > 1 for each in code):
        return  # a C1x has two pages
    direct = [each for each in code if each.name in MEMORY_INDEX and not each.words[0] & INDIRECT]
    low = [each for each in direct if each.words[0] & 0x7F < B2.start]
    reserved = {each.words[0] & 0x7F for each in low} - set(REGISTERS.values())
    knows_page = not any(each.name == "LDP" for each in code)
    if not named:
        is_old = code[0].dialect.name == "old" and any(each.name == "LDPK" for each in code)
        if is_old and knows_page and len(reserved) > 2:
            evidence = "it uses only that chip's instructions, and data where only it has RAM"
            raise _refusal(low[0], "a TMS320C1x", evidence)
        return
    if knows_page and (reserved or len(low) > 2):
        evidence = f"it names the {named[0]}, and keeps data where only that chip has RAM"
        raise _refusal(low[0], "a TMS320C1x", evidence)
    layout.warn(
        code[0],
        f"This source names the {named[0]} and uses only that chip's instructions. The C25 has "
        "another memory map and other vectors. If it is meant for the C25, say --cpu c25.",
    )
