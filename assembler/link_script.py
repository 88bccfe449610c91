"""Reads TI's linker command files: MEMORY, SECTIONS and the options that bear on placement."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import PureWindowsPath
from typing import NamedTuple, NoReturn

from assembler import limits
from assembler.diagnostics import Problem, Span, quoted
from assembler.expressions import Value, evaluate, parse
from assembler.sections import Space
from assembler.sources import Source
from simulator.errors import Dsp25Error, did_you_mean
from simulator.memory import SPACE

SCRIPT_EXTENSIONS = (".cmd", ".lnk", ".lcf")
IO_PAGE = 2  # its sections only give numbers to ports
PAGES: dict[int, Space] = {0: "program", 1: "data", IO_PAGE: "data"}
_TOKEN = re.compile(
    r"(?P<skipped>/\*.*?\*/|//[^\n]*+|\s++)|(?P<open>/\*)"
    r'|"[^"\n]*+"|(?<!\S)--?[A-Za-z][^\s]*?(?=\s|/\*|\Z)'
    r"|(?:[A-Za-z]:\\)?[\w.$\\]++(?:(?:[-/][\w.$]++){1,20}(?<=\.obj)|\*(?=[\s)]))?|<<|>>|.",
    re.DOTALL,
)
_OPERATORS = ("+", "-", "*", "/", "<<", "&")
_WITH_VALUE = ("-stack", "-heap", "-e", "-o", "-m", "-l", "-i", "-f", "-u", "-g")
_SIZED = {"-stack": (".stack", "__STACK_SIZE"), "-heap": (".sysmem", "__SYSMEM_SIZE")}


class Area(NamedTuple):
    name: str
    page: int
    extent: range
    attributes: str


@dataclass
class Target:
    """Where a section is stored, or where it runs."""

    page: int | None = None
    address: int | None = None
    areas: list[str] = field(default_factory=list)
    attributes: str = ""


class Input(NamedTuple):
    file: str | None  # without its folder and extension
    section: str
    is_leftover: bool = False  # it takes only what no other line names


class Mark(NamedTuple):
    """`name = .`, `. += words` or `. = align(n)`, among the inputs of a section."""

    name: str | None
    words: int
    line: int
    alignment: int = 1


@dataclass(eq=False)
class Rule:
    """One output section, or one GROUP of them."""

    name: str
    place: str
    inputs: list[Input | Mark] = field(default_factory=list)
    load: Target = field(default_factory=Target)
    run: Target | None = None
    alignment: int = 1
    blocking: int = SPACE
    is_loaded: bool = True


@dataclass
class Script:
    source: Source
    areas: list[Area] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    objects: list[str] = field(default_factory=list)
    entry: str | None = None
    symbols: dict[str, int] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def slot(self, section: str, file: str) -> tuple[int, int] | None:
        """Which rule takes a source's section, and as which of its inputs."""
        found = [
            (each.is_leftover, number, position)
            for number, rule in enumerate(self.rules)
            for position, each in enumerate(rule.inputs)
            if isinstance(each, Input)
            if each.file in (None, stem(file)) and fnmatchcase(section, each.section)
        ]
        return min(found)[1:] if found else None

    def page(self, target: Target, natural: Space) -> int:
        usual = int(natural == "data")
        pages = {area.page for area in self.areas if area.name in target.areas}
        if target.page is not None:
            return target.page
        return usual if usual in pages else min(pages, default=usual)


def stem(file: str) -> str:
    return PureWindowsPath(file).stem.casefold()


def read_script(source: Source) -> Script:
    return _Parser(source).script()


class _Parser:
    def __init__(self, source: Source) -> None:
        self._script = Script(source)
        self._tokens: list[tuple[str, int]] = []
        self._index, line = 0, 1
        for match in _TOKEN.finditer("\n".join(source.lines)):
            if not match["skipped"]:
                self._tokens.append((match[0].strip('"') or match[0], line))
            if match["open"] or len(self._tokens) > limits.SCRIPT_TOKENS:
                self._index = len(self._tokens)
                too_long = f"this is past the limit of {limits.SCRIPT_TOKENS} words. Shorten it."
                self._fail("this comment is never closed. Add */." if match["open"] else too_long)
            line += match[0].count("\n")

    def script(self) -> Script:
        while self._peek():
            word = self._take()
            if word.upper() in ("MEMORY", "SECTIONS"):
                self._expect("{")
                (self._memory if word.upper() == "MEMORY" else self._sections)()
            elif word.startswith("-"):
                self._option(word)
            elif self._accept("="):
                self._script.symbols[word] = self._number()
                self._accept(";")
            elif word.lower().endswith(".lib"):
                self._warn(f"the library {quoted(word)} is not linked. Give its sources instead.")
            elif re.fullmatch(r"(?i).*\.o(?:bj)?|\w+", word) and self._peek() != "{":
                self._script.objects.append(word)
            elif word not in (",", ";"):
                self._fail(f"{quoted(word)} is not MEMORY, SECTIONS, an option or an object file.")
        self._check_areas()
        if not (self._script.areas or self._script.rules or self._script.objects):
            self._fail("there is no MEMORY or SECTIONS here. Check that it is the right file.")
        return self._script

    def _option(self, word: str) -> None:
        flag = next((each for each in _WITH_VALUE if word.lower().startswith(each)), word.lower())
        value = word[len(flag) :].lstrip("=")
        if flag in _WITH_VALUE and not value:
            value = self._take()
        if flag in _SIZED:
            section, symbol = _SIZED[flag]
            self._script.sizes[section] = self._script.symbols[symbol] = self._value(value)
        elif flag == "-e":
            self._script.entry = value
        elif flag == "-l":
            self._warn(f"the library {quoted(value)} is not linked. Give its sources instead.")
        elif flag in ("-c", "-cr"):
            self._warn(f"{flag} is ignored: no C start-up code is added, so nothing reads .cinit.")
        elif flag == "-f":
            self._warn("gaps are not filled.")

    def _memory(self) -> None:
        page = 0
        while not self._accept("}"):
            name = self._take()
            if numbered := re.fullmatch(r"(?i)page([0-9]?)", name):
                page = int(numbered[1]) if numbered[1] else self._value(self._take())
                self._accept(":")
                continue
            attributes = self._in_parentheses().upper() if self._peek() == "(" else "RWXI"
            self._accept(":")
            values = {}
            while re.fullmatch(r"(?i)o(rg|rigin)?|l(en|ength)?|f(ill)?", self._peek()) and (
                self._peek(1) not in (":", "(")
            ):
                key = self._take()[0].lower()
                self._accept("=")
                values[key] = self._number()
                self._accept(",", ";")
            if not values.keys() >= {"o", "l"}:
                self._fail(f"{quoted(name)} is not complete. Write: NAME : origin = 0, length = 32")
            if "f" in values:
                self._warn("gaps are not filled.")
            extent = range(values["o"], min(values["o"] + values["l"], SPACE))
            self._script.areas.append(Area(name, page, extent, attributes))

    def _sections(self) -> None:
        while not self._accept("}"):
            if self._accept(",", ";"):
                continue
            self._script.rules.append(self._rule(may_group=True))

    def _rule(self, *, may_group: bool) -> Rule:
        rule = Rule(self._section_name(may_group=may_group), self._place())
        is_group = rule.name.upper() == "GROUP"
        target = rule.load
        while True:
            word, is_name = self._peek().lower(), self._peek(1) in (":", "{")
            if word in ("load", "run") and self._peek(1) != ":":
                self._take()
                if word == "run":
                    rule.run = Target()
                target = rule.run if rule.run and word == "run" else rule.load
                self._accept("=", ">")
                self._target(target)
            elif self._accept(">", ">>") or word[:1].isdigit():
                self._target(target)
            elif re.fullmatch(r"page[0-9]", word):
                target.page = int(self._take()[-1])
            elif word == "page" or (word in ("align", "block", "fill") and not is_name):
                self._setting(rule, target)
            elif word in ("(", "type"):
                self._type(rule)
            elif self._accept("="):
                self._number()
                self._warn("gaps are not filled.")
            elif self._accept("{"):
                rule.inputs += self._members() if is_group else self._inputs()
            elif not self._accept(":", ","):
                break
        rule.inputs.append(Input(None, rule.name, is_leftover=bool(rule.inputs)))
        return rule

    def _section_name(self, *, may_group: bool) -> str:
        name = self._take()
        if name.upper() == "UNION" or (name.upper() == "GROUP" and not may_group):
            self._fail(f"{name} cannot be linked here. Give each section its own line.")
        if not re.match(r"[\w.$]", name) or self._peek() == "=":
            self._fail(f"{quoted(name)} is not a section. Write: .text : > NAME PAGE 0")
        return name

    def _type(self, rule: Rule) -> None:
        if self._accept("type", "TYPE"):
            self._accept("=")
        kind = self._in_parentheses() if self._peek() == "(" else self._take()
        if kind.upper() != "NOLOAD":
            self._fail(f"a section of type {quoted(kind)} cannot be linked. Remove the type.")
        rule.is_loaded = False

    def _setting(self, rule: Rule, target: Target) -> None:
        key = self._take().lower()
        self._accept("=")
        number = self._number()
        if key == "page":
            target.page = number
        elif key == "fill":
            self._warn("gaps are not filled.")
        elif number < 1:
            self._fail(f"{key} cannot be {number}. Use a power of two.")
        elif key == "align":
            rule.alignment = number
        else:
            rule.blocking = number

    def _target(self, target: Target) -> None:
        if self._peek()[:1].isdigit():
            target.address = self._number()
        elif self._peek() == "(":
            target.attributes = self._in_parentheses().upper()
        elif self._peek().lower() not in ("align", "block", "page"):
            target.areas.append(self._take())
            while self._accept("|"):
                target.areas.append(self._take())

    def _members(self) -> list[Input | Mark]:
        inputs: list[Input | Mark] = []
        while not self._accept("}"):
            member = self._rule(may_group=False)
            inputs += [Mark(None, 0, self._line(), member.alignment), *member.inputs]
        return inputs

    def _mark(self, name: str) -> Mark:
        line = self._line()
        if name == "." and self._accept("+"):
            self._expect("=")
            return Mark(None, self._number(), line)
        self._expect("=")
        if name == "." and self._accept("align", "ALIGN"):
            return Mark(None, 0, line, max(1, self._number()))
        is_here = self._accept(".")
        if is_here and name == "." and self._accept("+"):
            return Mark(None, self._number(), line)
        if not is_here or name == "." or self._peek() in _OPERATORS:
            self._fail("this assignment cannot be linked. Write 'name = .;' or '. += words;'.")
        return Mark(name, 0, line)

    def _inputs(self) -> list[Input | Mark]:
        inputs: list[Input | Mark] = []
        while not self._accept("}"):
            word = self._take()
            if word == "." or self._peek() in ("=", "+"):
                inputs.append(self._mark(word))
            elif word not in (",", ";"):
                names = self._in_parentheses() if self._peek() == "(" else "*"
                file = None if word == "*" else stem(word)
                inputs += [Input(file, name) for name in names.replace(",", " ").split()]
        return inputs

    def _check_areas(self) -> None:
        script = self._script
        for rule in script.rules:
            for target in filter(None, (rule.load, rule.run)):
                known = [area.name for area in script.areas if target.page in (None, area.page)]
                for name in (name for name in target.areas if name not in known):
                    where = "" if target.page is None else f" on PAGE {target.page}"
                    remedy = did_you_mean(name, known) or "Add it, or choose another."
                    raise Dsp25Error(f"{rule.place}: MEMORY has no {quoted(name)}{where}. {remedy}")

    def _in_parentheses(self) -> str:
        self._expect("(")
        return " ".join(iter(self._take, ")"))

    def _number(self) -> int:
        text, depth = "", 0
        while True:
            while self._accept("("):
                text, depth = f"{text}(", depth + 1
            text += self._take()
            while depth and self._accept(")"):
                text, depth = f"{text})", depth - 1
            if self._peek() not in _OPERATORS:
                return self._value(text)
            text += self._take()

    def _value(self, text: str) -> int:
        def look_up(name: Span) -> Value:
            if name.text not in self._script.symbols:
                raise Problem(f"{name} is not a number. Write 512, 200h or 0x200.")
            return Value(self._script.symbols[name.text])

        # To TI's linker, as in C, a leading zero means octal.
        text = re.sub(r"\b0([0-7]+)\b", r"\1q", text)
        try:
            number = int(evaluate(parse(text, "ranked"), look_up, real=False).number)
        except Problem as problem:
            self._fail(problem.message)
        if number < 0:
            self._fail(f"{quoted(text)} is negative. Use a value from 0 up.")
        return number

    def _peek(self, ahead: int = 0) -> str:
        index = self._index + ahead
        return self._tokens[index][0] if index < len(self._tokens) else ""

    def _take(self) -> str:
        if not (word := self._peek()):
            self._fail("the file ends too soon. Look for a missing '}' or ')'.")
        self._index += 1
        return word

    def _accept(self, *words: str) -> bool:
        found = self._peek() in words
        self._index += found
        return found

    def _expect(self, word: str) -> None:
        if not self._accept(word):
            self._fail(f"'{word}' is missing after this. Add it.")

    def _line(self) -> int:
        return self._tokens[max(0, self._index - 1)][1] if self._tokens else 1

    def _place(self) -> str:
        return f"{self._script.source.name}:{self._line()}"

    def _warn(self, message: str) -> None:
        self._script.warnings.append(f"{self._place()}: {message}")

    def _fail(self, message: str) -> NoReturn:
        raise Dsp25Error(f"{self._place()}: {message}")
