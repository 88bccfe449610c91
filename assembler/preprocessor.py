"""Work on a line's text before it is read: `#define`, TASM's `\\`, and local labels."""

import re
from collections.abc import Callable, Container
from typing import NamedTuple

from assembler import limits
from assembler.diagnostics import LimitReached, Problem, Span
from assembler.substitution import bounded_sub
from assembler.syntax import QUOTED, Statement, split_operands, up_to_semicolon

_NAME = r"[^\W\d]\w*+"
_DEFINITION = re.compile(rf"(\.?{_NAME})(?:\(([^()]*+)\))?(?![\w(])\s*+(.*)")
_WORD = re.compile(rf"{QUOTED}|(?<![\w$])(\.?)({_NAME})")
_NESTING = re.compile(rf"{QUOTED}|[()]")
_OPENING = re.compile(r"\s*+\(")
_C_COMMENT = re.compile(r"/\*.*?\*/|//.*")
_DEFINED = re.compile(rf"\bdefined\s*+(?:\(\s*+({_NAME})\s*+\)|\s({_NAME}))")
_STATEMENT = re.compile(rf"(?:[^\\'\"]++|{QUOTED}|['\"])*+")
_TASM_ORIGIN = re.compile(r"^\s*+[*$]\s*+=")
_TASM_HERE = re.compile(r"(?i)((?:\.org|\.equ|\s=)\s*+\(?)\*")
_TASM_LOCAL = re.compile(rf"{QUOTED}|(?<![\w$])(_\w*+)")
_ASL_LABEL = re.compile(rf"({_NAME})(?!\s*+(?:(?:equ|set|eval)\b|:?=))", re.IGNORECASE)
_ASL_LOCAL = re.compile(rf"{QUOTED}|(?<![\w$])({_NAME})?(\.|\$\$)({_NAME})")
_NAMELESS_LABEL = re.compile(r"[-+/](?=\s|$)")
_NAMELESS_USE = re.compile(r"(\w\s++)(-{1,3}|\+{1,3})(?=\s*+(?:,|$))")
_LEFT_ALONE = (".define", ".defcont", ".undef", ".ifdef", ".ifndef", ".function", ".module")


class _Define(NamedTuple):
    parameters: list[str] | None
    text: str
    is_function: bool = False  # its arguments are values, not text


class Preprocessor:
    def __init__(self, given: Container[str], is_operation: Callable[[str], bool]) -> None:
        self._given = given  # names from the command line, which override the source's
        self._is_operation = is_operation
        self._defines: dict[str, _Define] = {}
        self._latest: str | None = None
        self._scope = ""  # TASM's module, or the last ordinary label in AS source
        self._behind: list[str] = []  # AS's nameless labels: those that `-` can reach
        self._ahead = 0  # and how many that `+` can reach have gone by
        self.steps = 0  # the replacements in the last line

    def __contains__(self, name: str) -> bool:
        return name in self._defines or name in self._given

    def perform(self, statement: Statement) -> None:
        """Carry out a directive that changes what is replaced."""
        rest = up_to_semicolon(statement.line.text, statement.rest)
        text = _C_COMMENT.sub("", rest.text).strip() if '"' not in rest.text else rest.text
        if statement.name == ".undef":
            self._defines.pop(text, None)
        elif statement.name == ".module":
            self._scope = re.sub(r"\W", "_", text)
        elif statement.name == ".function":
            *names, value = [span.text for span in split_operands(rest)] or [""]
            if not (statement.label and names):
                raise Problem("This cannot be read. Write: name function x,value", rest)
            self._defines[statement.label.text] = _Define(names, f"({value})", is_function=True)
        elif statement.name == ".define":
            self._define(text, rest)
        elif self._latest is None:
            raise Problem("There is no #define to continue. Add one above.", statement.operation)
        elif before := self._defines.get(self._latest):
            self._defines[self._latest] = before._replace(text=f"{before.text} {text}")

    def _define(self, text: str, rest: Span) -> None:
        match = _DEFINITION.fullmatch(text)
        if not match:
            raise Problem("This cannot be read. Write: #define name[(a,b)] [text]", rest)
        self._latest, listed, body = match.groups()
        names = None if listed is None else listed.replace(",", " ").split()
        if match[1] not in self._given:
            self._defines[match[1]] = _Define(names, body)

    def lines(self, statement: Statement) -> list[str] | None:
        """The lines that the statement stands for, or None if it stands for itself."""
        dialect, text = statement.dialect, statement.line.text
        is_plain = not (self._defines or dialect.may_be("tasm") or dialect.name == "asl")
        if is_plain or statement.name in _LEFT_ALONE:
            return None
        if dialect.name == "tasm":
            text = _TASM_HERE.sub(r"\1$", _TASM_ORIGIN.sub(" .org ", text))
        span = up_to_semicolon(text)
        if not span.text or span.text[0] == "*":
            return None
        end = span.column + len(span.text)
        code, self.steps = text[:end], 0
        if statement.name in (".if", ".elseif"):
            code = _DEFINED.sub(lambda match: str(int((match[1] or match[2]) in self)), code)
        if self._defines and not (statement.name == ".include" and '"' in code):
            code = self._expanded(code, ())
        if statement.name == ".include":
            parts = [code]  # a DOS path is no list of statements
        elif dialect.name == "asl":
            parts = [self._with_nameless_labels(self._with_asl_labels(code))]
        else:
            parts = self._tasm_statements(
                code, may_split=dialect.name == "tasm" or code != text[:end]
            )
        parts[-1] += text[end:]
        return None if parts == [statement.line.text] else parts

    def _expanded(self, text: str, within: tuple[str, ...]) -> str:
        """A name is not replaced again inside its own text."""
        pieces, position, length = [], 0, 0
        while self._defines and (match := _WORD.search(text, position)):
            dot, name, stop = match[1], match[2], match.end()
            if match[0] in self._defines:
                dot, name = "", match[0]
            define = None if name in within else self._defines.get(name)
            replacement = match[0]
            if define and (define.parameters is None or _OPENING.match(text, stop)):
                self._count_step(len(within))
                body, stop = self._filled(define, name, text, stop, within)
                body = self._expanded(body, (*within, name))
                replacement = body if body.startswith(".") else dot + body
            pieces += [text[position : match.start()], replacement]
            position, length = stop, length + len(replacement)
            if length > limits.LINE_CHARACTERS:
                raise LimitReached(
                    f"#define takes this line past the limit of {limits.LINE_CHARACTERS} "
                    "characters. Look for a name that keeps doubling."
                )
        return "".join(pieces) + text[position:]

    def _count_step(self, depth: int) -> None:
        self.steps += 1
        if depth >= limits.NESTING or self.steps > limits.REPLACEMENTS:
            raise LimitReached(
                f"#define is past the limit of {limits.NESTING} levels or {limits.REPLACEMENTS} "
                "replacements in a line. Give it the final text."
            )

    def _filled(
        self, define: _Define, name: str, text: str, start: int, within: tuple[str, ...]
    ) -> tuple[str, int]:
        """The text with its arguments put in, and where those arguments end."""
        if define.parameters is None:
            return define.text, start
        opening, depth = text.index("(", start), 0
        for match in _NESTING.finditer(text, opening):
            depth += (match[0] == "(") - (match[0] == ")")
            if not depth:
                break
        else:
            raise Problem(f"The arguments of '{name}' are left open. Add ')'.")
        arguments = split_operands(Span(text[opening + 1 : match.start()].strip(), 0))
        if len(arguments) != len(define.parameters):
            raise Problem(
                f"'{name}' has {len(arguments)} arguments here. "
                f"Write: {name}({','.join(define.parameters)})"
            )
        # The empty name counts a level, so that arguments nest only as deep as the limit.
        texts = (self._expanded(span.text, (*within, "")) for span in arguments)
        form = "({})" if define.is_function else "{}"
        values = dict(zip(define.parameters, map(form.format, texts), strict=True))

        def replace(word: re.Match[str]) -> str:
            return word[1] + values[word[2]] if word[2] in values else word[0]

        return bounded_sub(_WORD, replace, define.text), match.end()

    def _tasm_statements(self, code: str, *, may_split: bool) -> list[str]:
        if self._scope:
            code = _TASM_LOCAL.sub(lambda m: f"{m[0]}${self._scope}" if m[1] else m[0], code)
        parts, position = [], 0
        while may_split and (match := _STATEMENT.match(code, position)) and match.end() < len(code):
            parts.append(match[0])
            position = match.end() + 1
        return [*parts, code[position:]]

    def _with_nameless_labels(self, code: str) -> str:
        """`-` is the nearest label `-` or `/` above, and `++` the second `+` or `/` below."""
        if label := _NAMELESS_LABEL.match(code):
            self._ahead += label[0] != "-"
            name = f"back${len(self._behind)}" if label[0] == "-" else f"ahead${self._ahead}"
            self._behind += [name] if label[0] != "+" else []
            code = f"{name}:{code[1:]}"

        def replace(match: re.Match[str]) -> str:
            count = len(match[2])
            if match[2][0] == "+":
                return f"{match[1]}ahead${self._ahead + count}"
            return match[1] + self._behind[-count] if count <= len(self._behind) else match[0]

        return _NAMELESS_USE.sub(replace, code)

    def _with_asl_labels(self, code: str) -> str:
        """`.name` and `$$name` belong to the ordinary label above them."""
        if label := _ASL_LABEL.match(code):
            self._scope = label[1]

        def replace(match: re.Match[str]) -> str:
            if not match[2] or (not match[1] and self._is_operation(match[0].lower())):
                return match[0]
            return f"{match[1] or self._scope}{'$' * len(match[2])}{match[3]}"

        return _ASL_LOCAL.sub(replace, code)
