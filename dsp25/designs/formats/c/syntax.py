"""The syntax tree, after the commonest C++ and compiler extensions are respelled as plain C."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import tree_sitter_c
from tree_sitter import Language, Node, Parser

_INTEGER_TYPES = (
    (r"(?<![a-z])_*[su]?int8|\bchar\b|\bq7_t|\b[sui]8\b", 8),
    (r"int16|\bshort\b|\bq15_t|fract?16|\b[sui]16\b|\bfractional\b|\bword16\b", 16),
    (r"\bq31_t|fract?32", 32),
    # Wider types hold any Q format, so their width tells nothing of the binary point.
    (r"int(32|64)|\b(int|long|unsigned|signed|size_t|q63_t|[sui](32|64)|word32)\b", 0),
)
_TYPE = r"(?:\w+_[tT]|_*[SsUu]?[Ii]nt\d+|[sui](?:8|16|32)|[Ff]rac\w*|[Ff]loat\d*|[Ww]ord\d+)"
_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_RESPELLINGS = (
    (r"\bnext (input|output) value\b", r"next_\1_value"),  # mkfilter's placeholders
    (rf"\b(?:__attribute__|__declspec|alignas|_Alignas|__ALIGNED|__align\w*) ?{_BRACKETS}", ""),
    (r"\b(?:PROGMEM|(?:[DI]RAM|RTC_DATA)_ATTR|DMAMEM|__flash|__code|__far|final|inline)\b", ""),
    (r"\bconstexpr\b", "const"),
    (r"\b(?:public|private|protected)\b[ \t]*:?|\bthis->|\b\w{1,80}::", ""),
    (r"\b(?:(?:float|double) (?:_C|c)omplex|(?:_C|c)omplex (?:float|double))\b", "complex_t"),
    (r"(?<=[\d ]\})(?=\s{0,80}(?:\Z|\n ?\w{1,80}(?:\[\w*\])? ?=))", ";"),  # as in b = {1, 2}
    (r"(\A\s*|;\s{0,80})(\w+)(?:\[\w*\])? ?= ?(?=\{)", r"\1untyped \2[] = "),  # no declaration
    (r"\bcomplex ?< ?\w+ ?>", "complex_t"),
    (r"\barray ?< ?(?:array ?<([^<>,]*),([^<>]*)>) ?,([^<>]*)> ?(\w+)", r"\1 \4[\3][\2]"),
    (r"\barray ?<([^<>,]*),([^<>]*)> ?(\w+)", r"\1 \3[\2]"),
    (r"\b(?:vector|valarray) ?<(?: ?vector ?<)?([^<>]*)>(?: ?>)? ?(\w+)", r"\1 \2[]"),
    (r"\b(?:static|const|reinterpret)_cast ?<([^<>]*)>", r"(\1)"),
    (r"(?<=\w) ?((?:\[\]){1,2}) (\w+)(?= ?=)", r" \2\1"),  # Java's double[] h
    (r"\bnew \w+ ?(?:\[\w*\]){1,2}", ""),
    (
        r"(?<=\])[ \t]+[A-Z_]{2,40}(?:\([^()]{0,40}\))?(?=\s{0,80}=\s{0,80}\{)",
        "",
    ),  # a placement macro
    (r"(?<=\])(?=\s{0,80}\{)", " ="),
    (rf"(?<![\w)] )(?<![\w)])\( ?({_TYPE}) ?\)", r"(const \1)"),  # or (T)-1 is a subtraction
)
_KEYWORDS = r"\b(STATIC|CONST|FLOAT|DOUBLE|SHORT|LONG|INT|CHAR|UNSIGNED|STRUCT|TYPEDEF|VOID)\b"
_CODE_LINE = re.compile(
    r"[;{}]|^\s*(?:static|const|extern|typedef|struct|class|namespace|float|double|void|int|short"
    r"|\w+_t)\b|\w\s+\w+\s*[\[(]|[,=]\s*$|\w\[.*=",
    re.I,
)


@dataclass(frozen=True)
class Kind:
    """What a type's name tells: `bits` is None unless it is an integer, and 0 if a wide one."""

    name: str
    bits: int | None

    @property
    def is_complex(self) -> bool:
        return bool(re.search(r"comp(lex)?(?![a-z])|cm?plx|cpx|\bcf32|\bcfloat", self.name, re.I))


@functools.lru_cache(maxsize=256)
def kind_of(name: str) -> Kind:
    if not re.search(r"float|double|real", name, re.I):
        for pattern, bits in _INTEGER_TYPES:
            if re.search(pattern, name, re.I):
                return Kind(name, bits)
    return Kind(name, None)


def as_plain_c(code: str) -> str:
    code = re.sub(r"[ \t]+", " ", code)
    code = re.sub(_KEYWORDS, lambda word: word[0].lower(), code)
    for pattern, plain in _RESPELLINGS:
        code = re.sub(pattern, functools.partial(_on_same_lines, plain), code)
    lines = code.split("\n")
    first = next((n for n, line in enumerate(lines) if _CODE_LINE.search(line[:300])), 0)
    titles = [line if re.match(r"\s*[-+.\d(]", line) else "" for line in lines[:first]]
    return "\n".join([*titles, *lines[first:]])


def _on_same_lines(plain: str, found: re.Match[str]) -> str:
    text = found.expand(plain)
    return text + "\n" * (found[0].count("\n") - text.count("\n"))


@functools.cache
def _parser() -> Parser:
    return Parser(Language(tree_sitter_c.language()))


def parse(code: str) -> Node:
    return _parser().parse(code.encode(errors="replace")).root_node


def parse_expression(text: str) -> Node | None:
    root = parse(f"int value = {text};")
    lists = None if root.has_error else root.children[0].child_by_field_name("declarator")
    return lists and lists.child_by_field_name("value")


def text_of(node: Node | None) -> str:
    return (node.text or b"").decode(errors="replace") if node else ""


def line_of(node: Node) -> int:
    return node.start_point[0] + 1


def walk(root: Node, *types: str) -> Iterator[Node]:
    """The nodes of these types, in the order of the text. Lists of values are not entered."""
    stack = [root]
    while stack:
        node = stack.pop()
        if node.type in types:
            yield node
        if node.type != "initializer_list":
            stack += reversed(node.named_children)


def declared(declarator: Node | None) -> tuple[str, list[Node | None], bool]:
    """A declarator's name, the size of each dimension, and whether it is a pointer."""
    sizes: list[Node | None] = []
    is_pointer = False
    while declarator and "identifier" not in declarator.type:
        if "array" in declarator.type:
            sizes.insert(0, declarator.child_by_field_name("size"))
        is_pointer |= "pointer" in declarator.type
        inner = declarator.child_by_field_name("declarator")
        if declarator.type == "parenthesized_declarator" and declarator.named_children:
            inner = declarator.named_children[0]
        declarator = inner
    return text_of(declarator), sizes, is_pointer


def names_in_products(code: Node) -> set[str]:
    operations = walk(code, "binary_expression")
    products = (x for x in operations if text_of(x.child_by_field_name("operator")) == "*")
    return {name for product in products for name in re.findall(r"\w+", text_of(product)[:200])}
