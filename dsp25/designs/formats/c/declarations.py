"""The variables that a file initialises, laid out by their types: lists, tables and structs."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tree_sitter import Node

from dsp25.designs.formats import check_count, signed
from dsp25.designs.formats.c.syntax import Kind, declared, kind_of, line_of, text_of, walk
from dsp25.designs.formats.c.values import Evaluator, NotConstantError, Word, converted
from dsp25.designs.systems import MOST_COEFFICIENTS
from simulator.errors import Dsp25Error

_MOST_VALUES = 16 * MOST_COEFFICIENTS
_BYTES = {"double": 8, "float64_t": 8, "real64_T": 8}


@dataclass(frozen=True)
class Shape:
    """A type: what its elements are, and each dimension's size where that is known."""

    kind: Kind
    sizes: tuple[int | None, ...] = ()
    is_pointer: bool = False


@dataclass
class Variable:
    """`value` is a number, a list of values, a dict of them for a struct, or a Node: an address."""

    name: str
    line: int
    shape: Shape
    value: Any = None
    error: Dsp25Error | None = None
    point: int | None = None  # where its arithmetic shows the binary point
    width: int | None = None
    missing: int = 0  # values that were declared and not listed
    is_local: bool = False


@dataclass
class _Items:
    """An initialiser's items, and how many have been used. C lets inner braces be left out."""

    nodes: list[Node]
    used: int = 0

    @property
    def next(self) -> Node | None:
        return self.nodes[self.used] if self.used < len(self.nodes) else None


class Program(Evaluator):
    def __init__(self, root: Node) -> None:
        super().__init__()
        self.root = root
        self.calls = list(walk(root, "call_expression"))
        self.calls_by_name: dict[str, list[Node]] = {}
        for call in self.calls:
            name = text_of(call.child_by_field_name("function"))
            self.calls_by_name.setdefault(name, []).append(call)
        self.assignments = list(walk(root, "assignment_expression"))
        self.variables: dict[str, Variable] = {}
        self.by_position: dict[int, Variable] = {}  # of the declarator
        self.structs: dict[str, dict[str, Shape]] = {}
        self.read_spans: list[tuple[int, int]] = []
        self._type_names: dict[str, str] = {}
        self._budget = _MOST_VALUES
        self._digits = self._missing = 0
        self._widths: set[int] = set()
        kinds = ("struct_specifier", "type_definition", "enumerator_list", "declaration")
        for node in walk(root, *kinds):
            if node.type == "declaration":
                self._declaration(node)
            elif node.type == "type_definition":
                self._type_definition(node)
            elif node.type == "struct_specifier":
                self._struct(node)
            else:
                self._enumeration(node)

    def kind(self, name: str) -> Kind:
        name = re.sub(r"\b(const|volatile|struct)\b", "", name).strip()
        # q31_t says more than the int32_t that it stands for.
        return kind_of(name if kind_of(name).bits else self._type_names.get(name, name))

    def variable(self, node: Node) -> Any:
        value = self.stored(node)
        if not isinstance(value, int | float | complex):
            raise ValueError
        return value

    def stored(self, node: Node | None) -> Any:
        """The value, of any kind, of a name, an element or a field."""
        if node is None:
            raise ValueError
        part = node.child_by_field_name
        if node.type == "subscript_expression":
            return self.stored(part("argument"))[self.value(part("index"))]
        if node.type == "field_expression":
            return self.stored(part("argument"))[text_of(part("field"))]
        if text_of(node) in self.variables:
            return self.variables[text_of(node)].value
        return super().variable(node)

    def other(self, node: Node) -> Any:
        if node.type != "sizeof_expression":
            raise ValueError
        operand = text_of(node).removeprefix("sizeof").strip("() ")
        variable = self.variables.get(re.sub(r"\[.*|\*", "", operand).strip())
        kind = variable.shape.kind if variable else self.kind(operand)
        value: Any = variable.value if variable else 0
        for _ in range(operand.count("[") + operand.count("*")):
            value = value[0]
        if value is None or not (variable or re.search(r"_t$|float|double|int|short", operand)):
            raise ValueError
        return len(flattened(value)) * _BYTES.get(kind.name, (kind.bits or 32) // 8)

    def shape_of(self, declaration: Node, declarator: Node | None) -> tuple[str, Shape]:
        name, sizes, is_pointer = declared(declarator)
        specifier = declaration.child_by_field_name("type")
        words = text_of(specifier)
        if specifier and specifier.type == "struct_specifier":
            words = self._struct(specifier)
        elif any(child.type == "ERROR" for child in declaration.children) and declarator:
            words = text_of(declaration)[: declarator.start_byte - declaration.start_byte]
        return name, Shape(self.kind(words), tuple(map(self._size, sizes)), is_pointer)

    def initialised(self, name: str, shape: Shape, node: Node) -> Variable:
        variable = Variable(name, line_of(node), shape)
        self.scales, self.word_bits = set(), shape.kind.bits or 16
        self._digits, self._missing, self._widths = 0, 0, set()
        if node.type == "initializer_list" or shape.sizes or "{" in text_of(node):
            self.read_spans.append((node.start_byte, node.end_byte))
            check_count(len(self.read_spans), "tables")
        if node.type == "initializer_list" and not shape.sizes and not self._fields(shape):
            shape = Shape(shape.kind)  # a container or struct from another header
        try:
            variable.value = self._filled(shape, _Items([node]))
        except Dsp25Error as error:
            variable.error = Dsp25Error(f"line {variable.line}: in {name}, {error}")
        variable.point = next(iter(self.scales)) if len(self.scales) == 1 else None
        variable.width = next(iter(self._widths)) if len(self._widths) == 1 else None
        variable.missing = self._missing
        if self._digits and not variable.width and not variable.error:
            bits = 16 if self._digits <= 4 else 32 if self._digits > 6 else 24
            variable.value = _as_signed(variable.value, bits)
        return variable

    def _size(self, node: Node | None) -> int | None:
        with suppress(Dsp25Error):
            size = self.value(node)
            return size if isinstance(size, int) and size > 0 else None
        return None

    def _declaration(self, node: Node) -> None:
        is_local = node.parent != self.root and not re.search("static|const", text_of(node)[:40])
        for declarator in node.children_by_field_name("declarator"):
            name, shape = self.shape_of(node, declarator)
            value = declarator.child_by_field_name("value")
            if value is None:
                self.variables.setdefault(name, Variable(name, line_of(node), shape))
                continue
            variable = self.initialised(name or f"line{line_of(node)}", shape, value)
            variable.is_local = is_local
            self.by_position[declarator.start_byte] = variable
            earlier = self.variables.get(variable.name)
            if earlier and isinstance(earlier.value, list) and earlier.value != variable.value:
                earlier.name = f"{earlier.name}@{earlier.line}"  # the same name in another scope
                self.variables[earlier.name] = earlier
            self.variables[variable.name] = variable

    def _type_definition(self, node: Node) -> None:
        for declarator in node.children_by_field_name("declarator"):
            name, shape = self.shape_of(node, declarator)
            self._type_names[name] = shape.kind.name

    def _struct(self, node: Node) -> str:
        name = text_of(node.child_by_field_name("name")) or f"struct{node.start_byte}"
        if body := node.child_by_field_name("body"):
            self.structs[name] = dict(
                self.shape_of(member, declarator)
                for member in body.named_children
                for declarator in member.children_by_field_name("declarator")
                if declarator.type != "function_declarator"
            )
        return name

    def _enumeration(self, node: Node) -> None:
        value = -1
        for item in node.named_children:
            with suppress(Dsp25Error):
                given = item.child_by_field_name("value")
                value = self.value(given) if given else value + 1
                name = text_of(item.child_by_field_name("name"))
                self.variables[name] = Variable(name, line_of(item), Shape(kind_of("int")), value)

    def _fields(self, shape: Shape) -> dict[str, Shape]:
        return {} if shape.is_pointer else self.structs.get(shape.kind.name, {})

    def _filled(self, shape: Shape, items: _Items) -> Any:
        """Take one value of this shape from the items."""
        self._budget -= 1
        if self._budget < 0:
            raise Dsp25Error(f"the file's tables are past the limit of {_MOST_VALUES} values.")
        node = items.next
        if node and node.type == "compound_literal_expression" and not shape.is_pointer:
            node = node.child_by_field_name("value")
        is_whole = not shape.sizes and not self._fields(shape)
        if node is None or node.type != "initializer_list":
            if not is_whole:
                return self._members(shape, items)
            items.used += node is not None
            return 0 if node is None else self._scalar(shape, node)
        items.used += 1
        if errors := [child for child in node.children if child.is_error or child.is_missing]:
            raise NotConstantError(
                errors[0].prev_named_sibling if errors[0].is_missing else errors[0]
            )
        inner = _Items(node.named_children)
        if is_whole and any(item.type == "initializer_pair" for item in inner.nodes):
            return self._designated(shape, inner.nodes)
        shape = Shape(shape.kind, (None,)) if is_whole else shape
        only = inner.nodes[0] if len(inner.nodes) == 1 else None
        is_flat = len(shape.sizes) == 1 and (shape.kind.bits is not None or is_real(shape.kind))
        if only and only.type == "initializer_list" and is_flat and shape.sizes != (None,):
            return self._filled(shape, inner)  # the doubled braces of std::array
        value = self._members(shape, inner)
        if inner.next:
            raise Dsp25Error("there are more values than its declaration has room for.")
        return value

    def _members(self, shape: Shape, items: _Items) -> Any:
        if not shape.sizes:
            return self._struct_members(self._fields(shape), items)
        size, element = shape.sizes[0], Shape(shape.kind, shape.sizes[1:], shape.is_pointer)
        values: dict[int, Any] = {}
        index = 0
        while (node := items.next) and (index != size or node.type == "initializer_pair"):
            before = items.used
            if node.type == "initializer_pair":
                designator, *deeper = node.children_by_field_name("designator")
                if deeper or designator.type != "subscript_designator":
                    raise NotConstantError(node)
                index = self._size(designator.named_children[0]) or 0
                values[index] = self._filled(element, _Items(node.named_children[-1:]))
                items.used += 1
            else:
                values[index] = self._filled(element, items)
            if items.used == before:
                raise NotConstantError(node)
            index += 1
        count = max(size or 0, max(values, default=-1) + 1)
        if not any(flattened(list(values.values()))) and count > 64:
            return list(values.values())  # a buffer
        if count > MOST_COEFFICIENTS * 4:
            raise Dsp25Error(f"{count} values is past the limit of {MOST_COEFFICIENTS}.")
        if len(values) > 1 or any(flattened(list(values.values()))):
            self._missing += count - len(values)
        return [
            values[n] if n in values else self._filled(element, _Items([])) for n in range(count)
        ]

    def _struct_members(self, fields: dict[str, Shape], items: _Items) -> dict[str, Any]:
        names = list(fields)
        values: dict[str, Any] = {}
        index = 0
        while (node := items.next) and (index < len(names) or node.type == "initializer_pair"):
            source = items
            if node.type == "initializer_pair":
                designator = text_of(node.named_children[0]).lstrip(". ")
                if designator not in fields or len(node.named_children) != 2:
                    raise NotConstantError(node)
                index, source = names.index(designator), _Items(node.named_children[1:])
                items.used += 1
            values[names[index]] = self._filled(fields[names[index]], source)
            index += 1
        missing = self._missing  # a struct's tables are often made with room to spare
        values = {
            x: values[x] if x in values else self._filled(fields[x], _Items([])) for x in names
        }
        self._missing = missing
        return values

    def _designated(self, shape: Shape, nodes: list[Node]) -> dict[str, Any]:
        """The fields of a struct whose definition is in another file."""
        values = {}
        for node in nodes:
            if node.type != "initializer_pair" or len(node.named_children) != 2:
                raise NotConstantError(node)
            name, value = node.named_children
            values[text_of(name).lstrip(". ")] = self._filled(shape, _Items([value]))
        return values

    def _scalar(self, shape: Shape, node: Node) -> Any:
        kind = shape.kind
        if shape.is_pointer or node.type == "string_literal":
            return node
        try:
            value = self.value(node)
        except NotConstantError:
            if kind.bits is None and not is_real(kind) and not kind.is_complex:
                return node  # perhaps an address, in a struct from another header
            raise
        if node.type == "cast_expression" and not kind.bits:
            kind = self.kind(text_of(node.child_by_field_name("type")))
        self._widths |= {kind.bits} if kind.bits else set()
        if word := re.fullmatch(r"0x([\da-f]+)u?l*", text_of(node), re.I):
            self._digits = max(self._digits, 8 if "32" in kind.name else len(word[1]))
        is_plain_fraction = node.type == "number_literal" and isinstance(value, float)
        if kind.bits is None or isinstance(value, Word | complex) or is_plain_fraction:
            return float(value) if isinstance(value, int) and is_real(kind) else value
        if not math.isfinite(value):
            return value
        # Coefficients in an unsigned type are still two's complement.
        whole = converted(value, kind)
        return signed(whole, kind.bits) if kind.bits else whole


def is_real(kind: Kind) -> bool:
    return bool(re.search(r"float|double|real", kind.name, re.I)) and not kind.is_complex


def flattened(value: Any) -> list[Any]:
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return [value]
    return [leaf for item in value for leaf in flattened(item)]


def _as_signed(value: Any, bits: int) -> Any:
    if isinstance(value, list):
        return [signed(x, bits) if isinstance(x, int) else _as_signed(x, bits) for x in value]
    return {x: _as_signed(y, bits) for x, y in value.items()} if isinstance(value, dict) else value
