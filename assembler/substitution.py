"""Text substitution: macro parameters and the symbols of .asg and .eval."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from assembler import limits
from assembler.diagnostics import LimitReached
from assembler.expressions import unquote
from assembler.syntax import QUOTED, Statement, split_operands, up_to_semicolon
from simulator.instructions import INSTRUCTIONS

_NAME = r"[^\W\d][\w$]*+"
_FORCED = re.compile(rf":({_NAME})(?:\.([SVL]))?:", re.IGNORECASE)
_TOKEN = re.compile(rf"{QUOTED}|(?<![\w$.])({_NAME})(\?(?![0-9])|\.[SVL]\b)?")
_ASL_WORD = re.compile(r"\w+")
_ARGUMENT = rf"\s*+({QUOTED}|[^\s,()]*+)\s*+"
_FUNCTION = re.compile(
    rf"\$(symlen|symcmp|isdefed)\s*+\({_ARGUMENT}(?:,{_ARGUMENT})?\)", re.IGNORECASE
)


@dataclass
class Expansion:
    """One call of a macro. An old-style macro marks each use: `:A.S:`, or `A.V` in a condition."""

    number: int
    values: dict[str, str]
    is_old_style: bool
    is_asl: bool = False  # names are in capitals, and those of its own labels end in a colon
    is_loop: bool = False


class Substitutions:
    def __init__(self, is_defined: Callable[[str], bool]) -> None:
        self._is_defined = is_defined
        self._assigned: dict[str, str] = {}
        self.expansions: list[Expansion] = []

    def __contains__(self, name: str) -> bool:
        return self._text(name) is not None

    def assign(self, name: str, text: str) -> None:
        local = self.expansions[-1].values if self.expansions else {}
        (local if name in local else self._assigned)[name] = text

    def text_of(self, statement: Statement) -> str:
        """The statement's line with every substitution made."""
        text = statement.line.text
        if not (self._assigned or self.expansions or ("$" in text and _FUNCTION.search(text))):
            return text
        if not (statement.label or statement.operation) or statement.name in (".macro", ".var"):
            return text
        if self.expansions and self.expansions[-1].is_asl:
            return self._as_asl_does(text)
        start, stop = _naming_part(statement)
        before, name, after = map(self._force, (text[:start], text[start:stop], text[stop:]))
        return self._apply(before) + name + self._apply(after)

    def _as_asl_does(self, text: str) -> str:
        """Any letter case, between underscores too, and inside a string if in capitals."""
        values: dict[str, str] = {}
        for expansion in self.expansions:
            # The text of a loop is part of the macro around it, but that of a macro is not.
            values = (values if expansion.is_loop else {}) | expansion.values
        labels = {name: value for name, value in values.items() if name.endswith(":")}

        def label(match: re.Match[str]) -> str:
            return labels.get(f"{match[0].upper()}:", match[0])

        def word(match: re.Match[str]) -> str:
            if match[0][0] in "'\"":
                return _ASL_WORD.sub(lambda inner: values.get(inner[0], inner[0]), match[0])
            return values.get(match[0].strip("\\").upper(), match[0])

        names = "|".join(re.escape(name) for name in values if name not in labels) or "(?!)"
        words = re.compile(rf"(?i){QUOTED}|\\(?:{names})\\|(?<![^\W_])(?:{names})(?![^\W_])")
        span = up_to_semicolon(text)
        end = span.column + len(span.text)
        return bounded_sub(words, word, _TOKEN.sub(label, text[:end])) + text[end:]

    def _force(self, text: str) -> str:
        """Replace `:name:`, which works inside words and strings too."""

        def replace(match: re.Match[str]) -> str:
            value = self._text(match[1])
            return match[0] if value is None else _component(value, match[2] or "S")

        return bounded_sub(_FORCED, replace, text) if ":" in text else text

    def _apply(self, text: str) -> str:
        """Replace functions, then whole words outside strings. The comment stays as it is."""
        span = up_to_semicolon(text)
        if not span.text:
            return text
        end = span.column + len(span.text)
        code = _FUNCTION.sub(self._call, text[:end]) if "$" in text else text[:end]
        return self._replace_words(code, ()) + text[end:]

    def _replace_words(self, text: str, within: tuple[str, ...]) -> str:
        expansion = self.expansions[-1] if self.expansions and not within else None

        def replace(match: re.Match[str]) -> str:
            name, suffix = match[1], match[2] or ""
            if expansion and suffix == "?":
                return f"{match[0]}{expansion.number}"
            if expansion and name in expansion.values:
                if suffix:
                    return _component(expansion.values[name], suffix[1])
                return name if expansion.is_old_style else expansion.values[name]
            if name not in self._assigned or name in within or suffix:
                return match[0]
            if len(within) >= limits.NESTING:
                raise LimitReached(
                    f"Substitution is past the limit of {limits.NESTING} levels. "
                    "Give .asg the final text."
                )
            return self._replace_words(self._assigned[name], (*within, name))

        return bounded_sub(_TOKEN, replace, text)

    def _text(self, name: str) -> str | None:
        if self.expansions and name in self.expansions[-1].values:
            return self.expansions[-1].values[name]
        return self._assigned.get(name)

    def _call(self, match: re.Match[str]) -> str:
        function = match[1].lower()
        first, second = (self._argument(text or "") for text in match.group(2, 3))
        if function == "symlen":
            return str(len(first))
        if function == "symcmp":
            return f"({(first > second) - (first < second)})"
        return str(int(self._is_defined(first) or first in self._assigned))

    def _argument(self, text: str) -> str:
        return next(found for found in (unquote(text), self._text(text), text) if found is not None)


def _naming_part(statement: Statement) -> tuple[int, int]:
    """The columns that name an instruction or a symbol being assigned, and so are left alone."""
    text = statement.line.text
    if statement.name in (".asg", ".eval", ".ifdef", ".ifndef"):
        operands = split_operands(up_to_semicolon(text, statement.rest))
        return operands[-1].column if operands else len(text), len(text)
    if statement.name == "$ASG":
        return len(re.split(r"(?i)\sTO\s", text)[0]), len(text)
    if statement.operation and statement.name in INSTRUCTIONS:
        return statement.operation.column, statement.rest
    return 0, 0


def _component(value: str, letter: str) -> str:
    return {"S": value, "V": f"({value or 0})", "L": str(len(value))}[letter.upper()]


def bounded_sub(
    pattern: re.Pattern[str], replace: Callable[[re.Match[str]], str], text: str
) -> str:
    length = len(text)

    def counted(match: re.Match[str]) -> str:
        nonlocal length
        replacement = replace(match)
        length += len(replacement) - len(match[0])
        if length > limits.LINE_CHARACTERS:
            raise LimitReached(
                f"Substitution takes this line past the limit of {limits.LINE_CHARACTERS} "
                "characters. Look for a symbol or an argument that keeps doubling."
            )
        return replacement

    return pattern.sub(counted, text)
