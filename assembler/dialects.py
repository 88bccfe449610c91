"""Tells the dialects apart by what a file contains."""

import re
from typing import Literal, NamedTuple, get_args

DialectName = Literal["old", "coff", "dsk", "tasm", "asl"]
DIALECT_NAMES: tuple[DialectName, ...] = get_args(DialectName)
# How operators rank. These are the start rules of expressions.lark.
Ranking = Literal["ranked", "flat", "asl"]
_RANKINGS: dict[DialectName, Ranking] = {"old": "flat", "tasm": "flat", "asl": "asl"}
_TITLES: dict[DialectName, str] = {"tasm": "TASM", "asl": "Macroassembler AS"}


class Dialect(NamedTuple):
    """When not `certain`, text that old and later assemblers read differently gets a warning.

    So does text that the `rival` reads differently: a dialect that the file may also be in.
    """

    name: DialectName
    certain: bool = True
    rival: DialectName | None = None

    @property
    def ranking(self) -> Ranking:
        return _RANKINGS.get(self.name, "ranked")

    @property
    def other_ranking(self) -> Ranking | None:
        if self.rival:
            return Dialect(self.rival).ranking
        return None if self.certain else "ranked" if self.name == "old" else "flat"

    def may_be(self, name: DialectName) -> bool:
        return name in (self.name, self.rival)

    def doubt(self, name: DialectName, theirs: str, ti: str) -> str | None:
        """A warning, if a meaning depends on whether the file is in dialect `name`."""
        if not (self.rival and self.may_be(name)):
            return None
        if self.name == name:
            taken = f"This file reads as {_TITLES[name]} source, so {theirs}; for TI's tools, {ti}"
        else:
            taken = (
                f"As for TI's tools, {ti}; but this may be {_TITLES[name]} source, where {theirs}"
            )
        return f"{taken}. Choose with --dialect {name} or --dialect coff."


def _operation(pattern: str) -> re.Pattern[str]:
    """Match where the operation field of a line that is no comment matches `pattern`."""
    label = r"(?:[^\s;*][^\s;]*+[ \t]++|[ \t]*+(?:\w++:[ \t]*+)?)"
    return re.compile(rf"^{label}(?:{pattern})", re.IGNORECASE | re.MULTILINE)


_DSK = _operation(r"\.(?:ps|ds|entry)\b")
_DOTTED = _operation(r"\.[a-z]")
_OLD_DIRECTIVE = _operation(r"(?<=[ \t:])(?:[ard]org|[pdc]seg|idt|titl|\$macro)\b(?!:)")
_OLD_NUMBER = _operation(r"(?!if\b)\w++[ \t]++(?:[^\s;'\"]*?[-+*/(,])?(?:>[0-9a-f]|\?[01])")
# Later cross-assemblers kept these directives, with C's precedence.
_OLD_OR_LATER = _operation(r"(?<=[ \t:])(?:equ|data|bss|bes|text|def|ref|copy)[ \t]")
_LATER = _operation(r"(?:cpu|org|include)[ \t]|\w++[ \t]++[^\s;]*?\b(?:[0-9][0-9a-f]*+h\b|0x)")
_STAR_COMMENT = re.compile(r"^\*", re.MULTILINE)
_TI_ONLY = _operation(r"\.(?:u?sect|asect|bss|mmregs|globa?l|def|ref|asg|macro|func)\b")
_TASM_ONLY = _operation(
    r"#[ \t]*+(?:define|if|ifn?def|include)\b|\.text[ \t]++\"|\.(?:define|d[bw]|fill|block|lsfirst"
    r"|module|echo|eject|nopage|export|addinstr|(?:no)?codes|avsym|[bcdnx]seg)\b(?!:)"
    r"|(?!\.?(?:include|copy|title)\b)\.?\w++[^;'\"\n\\]*+\\[ \t]++\.?[a-z]"
)
# $1 after a branch is one of TI's local labels.
_DOLLAR_HEX = _operation(
    r"(?!(?:b(?!it|lk)\w*+|call)[ \t]++\$[0-9]\b)(?:\.?\w++[ \t]|=)[ \t]*+"
    r"(?:[^;'\"\n]*?[-+*/(,&|^<>~][ \t]*+)?\$[0-9a-f]++\b"
)
_DOLLAR_LABEL = re.compile(
    r"^(?:\$[0-9a-f]++\b|[ \t]++\$[0-9a-f]++:)", re.IGNORECASE | re.MULTILINE
)
_FUNCTION = _operation(r"\.func\b")  # the C compiler has a .block too
_MSFIRST = _operation(r"\.msfirst\b")
_ASL_CPU = _operation(r"cpu[ \t]")
_ASL_LIKE = _operation(
    r"(?:cpu|org|include|macro|irpc?|rept|while|switch|segment|port|function|enum|phase|rstring"
    r"|listing|align|eval)\b|:="
)


def detect(text: str, inherited: Dialect | None = None, *, tries_asl: bool = False) -> Dialect:
    """`inherited` is the dialect of the file that includes this one.

    Much of AS's source also reads as TI's, and keeps that meaning. It is taken as AS's own only
    with `tries_asl`, after the first reading has failed.
    """
    text = text.replace("\f", "")
    dialect = _ti_dialect(text, inherited)
    if dialect == Dialect("old"):
        return dialect
    family = inherited.name if inherited and inherited.name in _TITLES else None
    if tries_asl and (family == "asl" or may_be_asl(text)) and not _TI_ONLY.search(text):
        return Dialect("asl", rival="coff")
    if _ASL_CPU.search(text):
        return dialect._replace(rival="asl")
    has_hex = "$" in text and _DOLLAR_HEX.search(text) and not _DOLLAR_LABEL.search(text)
    if family == "tasm" or has_hex or _TASM_ONLY.search(text):
        # TASM has no .ps, so without a #define to rename it, it is the starter kit's.
        is_dsk = dialect.name == "dsk" and "#" not in text and family != "tasm"
        if not (is_dsk or _TI_ONLY.search(text)):
            return Dialect("tasm", rival="coff")
        return dialect._replace(rival="tasm" if has_hex or not _FUNCTION.search(text) else None)
    if _MSFIRST.search(text):
        return dialect._replace(rival="tasm")
    return dialect._replace(rival=inherited.rival) if inherited and not family else dialect


def may_be_asl(text: str) -> bool:
    return bool(_ASL_LIKE.search(text))


def _ti_dialect(text: str, inherited: Dialect | None) -> Dialect:
    is_old = _OLD_DIRECTIVE.search(text) or _OLD_NUMBER.search(text)
    if _DOTTED.search(text):
        if _DSK.search(text) or (inherited and inherited.name == "dsk"):
            return Dialect("dsk")
        return Dialect("coff", certain=not is_old)
    if is_old:
        return Dialect("old")
    if inherited:
        return inherited
    if _LATER.search(text):
        return Dialect("coff")
    if _OLD_OR_LATER.search(text):
        return Dialect("old", certain=False)
    if _STAR_COMMENT.search(text) and ";" not in text:
        return Dialect("old", certain=False)
    return Dialect("coff")
