"""Comments, `#if` and macros, which tree-sitter leaves alone. Every line keeps its number."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from dsp25.designs.formats import truncated
from simulator.errors import Dsp25Error

_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.){0,400}"|\'\\?.\'|(/\*.*?(?:\*/|\Z)|//[^\n]*)', re.S)
_TOKEN = re.compile(r"\.?\d(?:[eEpP][-+]|[\w.])*|[A-Za-z_]\w*|##|\s+|.", re.S)
_DIRECTIVE = re.compile(r"[ \t]*#[ \t]*(\w*)(.*)", re.S)
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]*)', re.M)
_DEFINITION = re.compile(r"\s*([A-Za-z_]\w*)(?:\(([^()]*)\))?(.*)", re.S)
_DEFINED = re.compile(r"\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))")
_MOST_TOKENS = 2_000_000
_DEEPEST = 40


@dataclass
class Macro:
    parameters: list[str] | None
    body: list[str]
    line: int
    is_used: bool = False


@dataclass
class Source:
    code: str = ""
    comments: str = ""
    includes: str = ""  # the names of the headers, which are never opened
    macros: dict[str, Macro] = field(default_factory=dict)
    # The body of each macro without parameters, expanded in full.
    constants: dict[str, str] = field(default_factory=dict)
    # Settings, as NAME=VALUE, of macros that an #if tests and the file does not define.
    switches: list[str] = field(default_factory=list)
    skipped: set[int] = field(default_factory=set)  # lines in a branch that is not taken


@dataclass
class _Branch:
    is_active: bool
    was_taken: bool


def split_comments(text: str) -> tuple[str, str]:
    """The code, with its strings emptied, and the comments."""
    comments = []

    def blank(found: re.Match[str]) -> str:
        if not found[1]:
            return '""' if found[0][0] == '"' else "0"
        comments.append(found[1])
        return " " + "\n" * found[1].count("\n")

    return _COMMENT.sub(blank, text), "\n".join(comments)


def preprocess(text: str, given: Mapping[str, str], is_true: Callable[[str], bool]) -> Source:
    """`given` are macros from outside the file. `is_true` judges an expanded condition."""
    return _Preprocessor(given, is_true).run(text)


class _Preprocessor:
    def __init__(self, given: Mapping[str, str], is_true: Callable[[str], bool]) -> None:
        self.source = Source()
        self.macros = self.source.macros
        self.macros |= {name: Macro(None, _TOKEN.findall(x), 0, True) for name, x in given.items()}
        self.given, self.is_true = given, is_true
        self.branches: list[_Branch] = []
        self.budget = _MOST_TOKENS

    def run(self, text: str) -> Source:
        code, self.source.comments = split_comments(text)
        self.source.includes = " ".join(_INCLUDE.findall(text))
        done: list[str] = []
        pending: list[str] = []  # a macro's arguments may run over several lines
        for number, line, count in _logical_lines(code):
            directive = _DIRECTIVE.match(line)
            is_active = not self.branches or self.branches[-1].is_active
            if directive:
                done.append(self._expanded("".join(pending)))
                is_in_list = re.search(r"(,|=\s*\{)$", "".join(done[-8:]).rstrip()[-80:])
                is_included = is_active and directive[1] == "include" and is_in_list
                pending = ["values_of_an_include,"] if is_included else []
                self._directive(directive[1].casefold(), directive[2], number, is_active)
            elif not is_active and line.strip():
                self.source.skipped.add(number)
            pending.append((line if is_active and not directive else "") + "\n" * count)
        self.source.code = "".join([*done, self._expanded("".join(pending))])
        if self.branches and not self.branches[-1].is_active and not self.source.switches:
            raise truncated("an #if has no #endif")
        unused = [macro for macro in self.macros.values() if not macro.is_used]
        for name, macro in self.macros.items():
            if macro.parameters is None and macro.body:
                self.source.constants[name] = self._expanded(name)
        for macro in unused:
            macro.is_used = False
        return self.source

    def _directive(self, word: str, rest: str, line: int, is_active: bool) -> None:
        if word in ("if", "ifdef", "ifndef"):
            holds = is_active and self._holds(word, rest)
            self.branches.append(_Branch(holds, holds or not is_active))
        elif word in ("elif", "else") and self.branches:
            branch = self.branches[-1]
            branch.is_active = not branch.was_taken and (word == "else" or self._holds("if", rest))
            branch.was_taken |= branch.is_active
        elif word == "endif" and self.branches:
            self.branches.pop()
        elif word == "undef" and is_active:
            self.macros.pop(rest.strip(), None)
        elif word == "define" and is_active and (parts := _DEFINITION.match(rest)):
            name, body = parts[1], _TOKEN.findall(" ".join(parts[3].split()))
            parameters = None if parts[2] is None else re.findall(r"\w+|\.\.\.", parts[2])
            if name not in self.given:
                self.macros[name] = Macro(parameters, body, line)
            if not body and f"{name}=1" in self.source.switches:  # an include guard
                self.source.switches.remove(f"{name}=1")

    def _holds(self, word: str, condition: str) -> bool:
        if word != "if":
            condition = f"{'!' * (word == 'ifndef')}defined({''.join(condition.split()[:1])})"
        unknown = [x or y for x, y in _DEFINED.findall(condition) if (x or y) not in self.macros]
        condition = _DEFINED.sub(lambda x: str(int((x[1] or x[2]) in self.macros)), condition)
        condition = self._expanded(condition)
        compared = dict(re.findall(r"\b([A-Za-z_]\w*)\s*[=><!]=\s*\(?(\d+)", condition))
        for name in [*unknown, *re.findall(r"\b[A-Za-z_]\w*", condition)]:
            switch = f"{name}={compared.get(name, 1)}"
            if name != "__cplusplus" and switch not in self.source.switches[:64]:
                self.source.switches.append(switch)
        return self.is_true(re.sub(r"\b[A-Za-z_]\w*", lambda x: "01"[x[0] == "true"], condition))

    def _expanded(self, text: str) -> str:
        if not self.macros:
            return text
        return "".join(self._expand(_TOKEN.findall(text), frozenset(), 0))

    def _expand(self, tokens: list[str], hidden: frozenset[str], depth: int) -> list[str]:
        self.budget -= len(tokens) + 1
        if self.budget < 0 or depth > _DEEPEST:
            raise Dsp25Error(
                f"its macros expand past the limit of {_MOST_TOKENS} tokens, nested {_DEEPEST} "
                "deep. Copy the filter to a file of its own."
            )
        result: list[str] = []
        index = 0
        while index < len(tokens):
            name, start = tokens[index], index
            index += 1
            macro = None if name in hidden else self.macros.get(name)
            # A macro may stand for the name of one that takes arguments.
            if macro and len(macro.body) == 1 and macro.parameters is None:
                target = self.macros.get(macro.body[0])
                macro = target if target and target.parameters is not None else macro
            body = macro.body if macro else None
            if macro and macro.parameters is not None:
                arguments, index = self._arguments(tokens, index)
                body = self._substituted(macro, arguments, hidden, depth) if arguments else None
            if macro is None or body is None:
                result.append(name)
                continue
            macro.is_used = True
            lines = "".join(tokens[start:index]).count("\n")
            result += [" ", *self._expand(body, hidden | {name}, depth + 1), " " + "\n" * lines]
        return result

    def _arguments(self, tokens: list[str], start: int) -> tuple[list[list[str]] | None, int]:
        arguments: list[list[str]] = []
        depth = 0
        for index in range(start, len(tokens)):
            self.budget -= 1
            token = " " if tokens[index].isspace() else tokens[index]
            if (not depth and token not in "( ") or self.budget < 0:
                break
            depth += (token == "(") - (token == ")")
            if depth == 1 and token in "(,":
                arguments.append([])
            elif depth:
                arguments[-1].append(token)
            elif token == ")":
                return arguments, index + 1
        return None, start

    def _substituted(
        self, macro: Macro, arguments: list[list[str]], hidden: frozenset[str], depth: int
    ) -> list[str]:
        names = macro.parameters or []
        if "..." in names:
            rest = [token for item in arguments[len(names) - 1 :] for token in (",", *item)][1:]
            names, arguments = [*names[:-1], "__VA_ARGS__"], [*arguments[: len(names) - 1], rest]
        values = {
            name: self._expand(argument, hidden, depth + 1)
            for name, argument in zip(names, arguments, strict=False)
        }
        self.budget -= sum(len(values.get(token, "")) for token in macro.body)
        if self.budget < 0:
            return []
        body = [part for token in macro.body for part in values.get(token, [token])]
        if "##" not in body:
            return body
        return _TOKEN.findall("".join(part.strip() for part in "".join(body).split("##")))


def _logical_lines(code: str) -> Iterator[tuple[int, str, int]]:
    """Each line's number, its text with continuations joined, and how many lines it took."""
    parts: list[str] = []
    for number, line in enumerate([*code.split("\n"), ""], 1):
        parts.append(line.rstrip().removesuffix("\\"))
        if not line.rstrip().endswith("\\"):
            yield number - len(parts) + 1, " ".join(parts), len(parts)
            parts = []
