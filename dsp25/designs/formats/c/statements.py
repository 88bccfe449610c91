"""Reads a difference equation that is written out as statements.

One step of the code is traced with names in place of the samples. What it reads before writing is
its state, and the one thing that it reads and never writes is its input. Rounding and clipping are
left out, as they belong to that program's arithmetic and not to the design.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tree_sitter import Node

from dsp25.designs.formats import UNNAMED, Array, Found
from dsp25.designs.formats.c.declarations import Program, Variable, flattened
from dsp25.designs.formats.c.linear import Sum, stages_of
from dsp25.designs.formats.c.syntax import Kind, declared, line_of, names_in_products, text_of, walk
from dsp25.designs.formats.c.values import Evaluator, NotConstantError, arguments_of, converted
from dsp25.designs.formats.meaning import are_unscaled_taps
from simulator.errors import Dsp25Error

_MOST_STEPS = 150_000  # for the whole file
_OFFSET = "^"  # h^5 is the address of h[5]
_DEEPEST_CALL = 8
_LOOPS = ("for_statement", "while_statement", "do_statement")
_ROUNDS_OR_CLIPS = re.compile(r"l?(round|rint)f?|_*ssat|sat\w*|clip\w*|clamp\w*|constrain", re.I)
_RELATIVE = re.compile(r"(.*)\[([^\[\]]*)([-+]\d+)\]")  # an element such as y[n-1]


class _ReturnedError(Exception):
    def __init__(self, value: Any) -> None:
        self.value = value


@dataclass
class _Scope:
    prefix: str
    places: dict[str, str] = field(default_factory=dict)  # local names, and what pointers point to
    pointers: set[str] = field(default_factory=set)


@dataclass
class _Budget:
    steps: int = _MOST_STEPS


def add_filters(program: Program, found: Found, *, only_unscaled: bool) -> list[str]:
    """Add each function that is a linear filter. Return why the others could not be followed."""
    functions = {}
    for node in walk(program.root, "function_definition"):
        if list(walk(node.child_by_field_name("declarator") or node, "parameter_list")):
            functions[declared(node.child_by_field_name("declarator"))[0]] = node
    loose = [x for x in program.root.named_children if x.type.endswith("_statement")]
    bodies = {name: [node] for name, node in functions.items()} | ({"code": loose} if loose else {})
    reasons, inner, budget = [], set(), _Budget()
    for name, nodes in bodies.items():
        try:
            tracer, stages = _traced(nodes, program, functions, budget)
        except Dsp25Error as error:
            reasons.append(f"{name}: {error}")
            for node in nodes:
                found.unfollowed |= dict.fromkeys(names_in_products(node), reasons[-1])
            continue
        if only_unscaled and not are_unscaled_taps(stages):
            continue
        if len(stages) > 1 or sum(x.astype(bool).sum() for x in stages[0]) > 2:
            found.filters[name] = Found(
                f"C statements ({name})", stages=stages, signs="scipy", claimed=tracer.tables
            )
            _share_binary_point(found, tracer.tables, found.filters[name])
            found.claimed |= tracer.tables
            inner |= tracer.called_functions
    for name in inner & found.filters.keys():
        del found.filters[name]
    return reasons


def _share_binary_point(whole: Found, tables: set[str], traced: Found) -> None:
    traced.is_source = True
    traced.fraction_bits, traced.hinted_bits = whole.fraction_bits, whole.hinted_bits
    for facts, own in ((whole.widths, traced.widths), (whole.points, traced.points)):
        if len(values := {facts[name] for name in tables if name in facts}) == 1:
            own[UNNAMED] = values.pop()


def _traced(
    nodes: list[Node], program: Program, functions: dict[str, Node], budget: _Budget
) -> tuple["_Tracer", list[tuple[Array, Array]]]:
    """A loop of known length is unrolled; if that fails, it may be the loop over the samples."""
    failure = None
    for unrolls in (True, False):
        changing: set[str] = set()
        try:
            while True:
                tracer = _Tracer(program, functions, budget, changing, unrolls)
                tracer.run(nodes)
                if not (stale := tracer.assumed & tracer.written.keys()):
                    return tracer, tracer.stages()
                changing |= stale
        except (TypeError, ValueError, ArithmeticError, LookupError):
            failure = failure or Dsp25Error("it is not a sum of samples times constants")
        except NotConstantError as error:
            failure = failure or Dsp25Error(
                f"{error.shown} is not a sum of samples times constants"
            )
        except Dsp25Error as error:
            failure = failure or error
    raise failure or AssertionError


class _Tracer(Evaluator):
    def __init__(
        self,
        program: Program,
        functions: dict[str, Node],
        budget: _Budget,
        changing: set[str],
        unrolls: bool,
    ) -> None:
        super().__init__()
        self.program, self.functions, self.budget = program, functions, budget
        self.changing, self.unrolls = changing, unrolls
        self.scopes = [_Scope("")]
        self.initial: dict[str, Any] = {}
        self.written: dict[str, Any] = {}
        self.kinds: dict[str, Kind] = {}
        self.assumed: set[str] = set()  # initial values that were taken as constants
        self.indices: set[str] = set()
        self.tables: set[str] = set()
        self.called_functions: set[str] = set()
        self.outputs: list[Sum] = []
        self.last_place = ""
        self.loaded: set[str] = set()
        self.is_in_loop = False

    def run(self, nodes: list[Node]) -> None:
        with suppress(_ReturnedError):
            for node in nodes:
                if node.type != "function_definition":
                    self._execute(node)
                elif isinstance(result := self._call(node, None), Sum):
                    self.outputs = [result]

    def stages(self) -> list[tuple[Array, Array]]:
        if self.indices & self.written.keys():
            raise Dsp25Error("it keeps its samples in a circular buffer")
        output = self._output()
        updates: dict[str, Sum] = {}
        sources, pending = set(), list(output.weights)
        while pending:
            name = pending.pop()
            relative = _RELATIVE.fullmatch(name)
            if name in updates:
                continue
            if relative and -4096 < int(relative[3]) < 0:
                update = self._read(f"{relative[1]}[{relative[2]}{int(relative[3]) + 1:+}]")
            elif name in self.written:
                update = self.written[name]
            else:
                sources.add(name)
                continue
            updates[name] = update if isinstance(update, Sum) else Sum({})
            pending += updates[name].weights
        if len(sources) != 1:
            raise Dsp25Error(f"it has {len(sources)} inputs, and a filter has one")
        return stages_of(output, updates, sources.pop())

    def _output(self) -> Sum:
        """What is returned or sent; else what is stored for others; else the last sum made."""
        sums = {name: x for name, x in self.written.items() if isinstance(x, Sum)}
        read = {name for x in sums.values() for name in x.weights}
        stored = [
            x for name, x in sums.items() if name not in read and re.search("out|dst", name, re.I)
        ]
        outputs = self.outputs or stored or [sums[self.last_place]]
        if any(other.weights != outputs[0].weights for other in outputs):
            raise Dsp25Error("it has several outputs")
        return outputs[0]

    # Places: each variable, element or field is known by a path such as s.x[2].

    def _place(self, node: Node | None) -> str:
        if node is None:
            raise ValueError
        part = node.child_by_field_name
        match node.type:
            case "identifier":
                return self.scopes[-1].places.get(text_of(node)) or self._global(text_of(node))
            case "field_expression":
                return f"{_pointed_at(self._place(part('argument')))}.{text_of(part('field'))}"
            case "subscript_expression":
                array, _, offset = self._place(part("argument")).partition(_OFFSET)
                return f"{array}[{self._index(part('index'), int(offset or 0))}]"
            case "binary_expression" if text_of(part("operator")) == "+":
                return self._address(part("left"), part("right"))
            case "pointer_expression" | "parenthesized_expression" | "cast_expression":
                inner = node.named_children[-1]
                if inner.type == "update_expression" and self.is_in_loop:  # *in++
                    inner = inner.named_children[0]
                sign = text_of(part("operator"))
                if sign == "&" and inner.type == "subscript_expression":
                    return self._address(*map(inner.child_by_field_name, ("argument", "index")))
                return _pointed_at(self._place(inner)) if sign == "*" else self._place(inner)
        raise NotConstantError(node)

    def _address(self, array: Node | None, index: Node | None) -> str:
        name, _, offset = self._place(array).partition(_OFFSET)
        return f"{name}{_OFFSET}{int(self._index(index, int(offset or 0)))}"

    def _index(self, node: Node | None, offset: int) -> str:
        index = self.value(node) + offset
        if not isinstance(index, Sum):
            return str(int(index))
        ((name, weight),) = index.weights.items()
        if weight != 1:
            raise ValueError
        self.indices.add(name)
        return f"{name}{int(index.constant):+}"

    def _global(self, name: str) -> str:
        if name not in self.loaded and name in self.program.variables:
            self.loaded.add(name)
            variable = self.program.variables[name]
            if not variable.is_local:
                self._load(name, variable)
        return name

    def _load(self, place: str, variable: Variable) -> None:
        """Zeros are a delay line or an input, unless they stand among coefficients."""
        self.kinds[place] = variable.shape.kind
        if variable.error:
            raise variable.error
        if any(isinstance(x, int | float) and x for x in flattened(variable.value)):
            self.tables.add(variable.name)
            pending = [(place, variable.value)]
            while pending:
                path, value = pending.pop()
                if isinstance(value, list):
                    pending += [(f"{path}[{n}]", item) for n, item in enumerate(value)]
                elif isinstance(value, dict):
                    pending += [(f"{path}.{key}", item) for key, item in value.items()]
                elif isinstance(value, int | float):
                    self.initial[path] = value

    def _read(self, place: str) -> Any:
        if place in self.written:
            return self.written[place]
        if place in self.initial and place not in self.changing:
            self.assumed.add(place)
            return self.initial[place]
        return Sum.of(place)

    def _write(self, place: str, value: Any) -> Any:
        if place in self.kinds:
            value = converted(value, self.kinds[place])
        self.written[place] = value
        if isinstance(value, Sum) and len(value.weights) > 1:
            self.last_place = place
        return value

    # Expressions

    def value(self, node: Node | None) -> Any:
        self._spend()
        return super().value(node)

    def kind(self, name: str) -> Kind:
        return self.program.kind(name)

    def variable(self, node: Node) -> Any:
        place = self._place(node)
        if node.type == "identifier" and text_of(node) in ("M_PI", "PI", "SHRT_MAX", "INT16_MAX"):
            return super().variable(node)
        return self._read(place)

    def other(self, node: Node) -> Any:
        part = node.child_by_field_name
        sign = text_of(part("operator"))
        if node.type == "pointer_expression" and sign == "*":
            return self._read(self._place(node))
        if node.type == "comma_expression":
            return [self.value(part("left")), self.value(part("right"))][1]
        if node.type in ("update_expression", "assignment_expression"):
            target = text_of(part("argument") or part("left"))
            if target in self.scopes[-1].pointers:
                raise ValueError  # a pointer that moves
        if node.type == "update_expression":
            place = self._place(part("argument"))
            old = self._read(place)
            new = self._write(place, old + (1 if sign == "++" else -1))
            return new if node.children[0].type == sign else old
        if node.type == "assignment_expression":
            value, place = self.value(part("right")), self._place(part("left"))
            if sign != "=":
                value = self.combined(sign[:-1], self._read(place), value)
            return self._write(place, value)
        return self.program.other(node)

    def selected(self, node: Node) -> Any:
        part = node.child_by_field_name
        if not self._is_limit_test(part("condition")):
            return super().selected(node)
        values = [self.value(part("consequence")), self.value(part("alternative"))]
        (signal,) = (value for value in values if isinstance(value, Sum))
        return signal

    def called(self, node: Node) -> Any:
        name, arguments = text_of(node.child_by_field_name("function")), arguments_of(node)
        if _ROUNDS_OR_CLIPS.fullmatch(name) and isinstance(first := self.value(arguments[0]), Sum):
            return first
        if name in self.functions:
            self.called_functions.add(name)
            return self._call(self.functions[name], arguments)
        if re.search(r"read|adc|get|input", name, re.I) and "pgm" not in name:
            return Sum.of(text_of(node))
        if re.search(r"write|dac|put|print|send", name, re.I):
            for argument in arguments:
                with suppress(NotConstantError):
                    value = self.value(argument)
                    # A bare unknown is a pin or a handle.
                    if isinstance(value, Sum) and value.weights.keys() != {text_of(argument)}:
                        self.outputs.append(value)
            return 0
        return 0 if re.match(r"delay|wait", name) else super().called(node)

    def _is_limit_test(self, condition: Node | None) -> bool:
        """Whether a signal is compared with a large or full-scale constant, as in clipping."""
        while condition and condition.type == "parenthesized_expression":
            condition = condition.named_children[0]
        if not condition or text_of(condition.child_by_field_name("operator"))[:1] not in (
            "<",
            ">",
        ):
            return False
        sides = [self.value(side) for side in condition.named_children]
        limits = [side for side in sides if not isinstance(side, Sum)]
        return len(limits) == 1 and abs(limits[0]) >= 0.99

    # Statements

    def _spend(self) -> None:
        self.budget.steps -= 1
        if self.budget.steps < 0:
            raise Dsp25Error(f"it is past the limit of {_MOST_STEPS} steps")

    def _call(self, function: Node, arguments: list[Node] | None) -> Any:
        """With no arguments, each parameter is an unknown."""
        if len(self.scopes) > _DEEPEST_CALL:
            raise ValueError
        header = function.child_by_field_name("declarator") or function
        scope = _Scope(f"{declared(header)[0]}:")
        for index, parameter in enumerate(next(walk(header, "parameter_list")).named_children):
            name, shape = self.program.shape_of(
                parameter, parameter.child_by_field_name("declarator")
            )
            place = scope.prefix + name
            if not name:
                continue
            if shape.is_pointer or shape.sizes or parameter.has_error:
                place = place if arguments is None else self._place(arguments[index])
            else:
                value = Sum.of(f"({place})") if arguments is None else self.value(arguments[index])
                self.written[place] = converted(value, shape.kind)
            scope.places[name] = place
        self.scopes.append(scope)
        try:
            self._execute(function.child_by_field_name("body"))
        except _ReturnedError as returned:
            return returned.value
        finally:
            self.scopes.pop()
        return 0

    def _execute(self, node: Node | None) -> None:
        self._spend()
        if node is None or (node.type == "expression_statement" and not node.named_children):
            return
        part = node.child_by_field_name
        if node.type in ("compound_statement", "else_clause"):
            for statement in node.named_children:
                self._execute(statement)
        elif node.type == "declaration" and not node.has_error:
            for declarator in node.children_by_field_name("declarator"):
                self._declare(node, declarator)
        elif node.type == "expression_statement":
            self.value(node.named_children[0] if not node.has_error else node)
        elif node.type == "return_statement":
            raise _ReturnedError(self.value(node.named_children[0]) if node.named_children else 0)
        elif node.type == "if_statement":
            is_clipping = self._is_limit_test(part("condition")) and re.fullmatch(
                r"\{?\s*(return|[\w\[\].>-]+\s*=)[-\s(]*(\d[\w.]*|\w+_M(AX|IN))[\s)]*;\s*\}?",
                text_of(part("consequence")),
            )
            holds = not is_clipping and self.value(part("condition"))
            self._execute(part("consequence" if holds else "alternative"))
        elif node.type in _LOOPS:
            self._loop(node)
        elif node.type.endswith("_expression"):
            self.value(node)
        else:
            raise Dsp25Error(f"the statement on line {line_of(node)} cannot be followed")

    def _declare(self, declaration: Node, declarator: Node) -> None:
        scope = self.scopes[-1]
        name, shape = self.program.shape_of(declaration, declarator)
        value, place = declarator.child_by_field_name("value"), scope.prefix + name
        if shape.is_pointer and value:
            scope.places[name] = self._place(value)
            scope.pointers.add(name)
            return
        scope.places[name], self.kinds[place] = place, shape.kind
        is_static = bool(re.match(r"[\w\s]*\bstatic\b", text_of(declaration)[:40]))
        if value and (is_static or value.type == "initializer_list"):
            self._load(place, self.program.by_position[declarator.start_byte])
        elif value:
            self._write(place, self.value(value))

    def _loop(self, node: Node) -> None:
        part = node.child_by_field_name
        condition = part("condition")
        self._execute(part("initializer"))
        is_outermost = len(self.scopes) <= 2 and not self.is_in_loop
        is_last = not any(x.type in _LOOPS for x in _following(node))
        try:
            is_endless = condition is None or text_of(condition).strip("() ") in ("1", "true")
            is_counted = not is_endless and isinstance(self.value(condition), int)
        except (NotConstantError, TypeError):
            is_counted = False
        may_be_samples = is_outermost and is_last and not self.unrolls
        if is_counted and node.type != "do_statement" and not may_be_samples:
            while self.value(condition):
                self._execute(part("body"))
                self._execute(part("update"))
            return
        if not is_outermost:
            raise Dsp25Error(f"the loop on line {line_of(node)} has no known length")
        self._step(node)

    def _step(self, loop: Node) -> None:
        """The loop over the samples: its body is the step, and all before it is setting up."""
        self.initial |= {name: x for name, x in self.written.items() if not isinstance(x, Sum)}
        self.written, self.assumed, self.outputs, self.is_in_loop = {}, set(), [], True
        for counter in walk(loop.child_by_field_name("update") or loop.children[0], "identifier"):
            self.initial.pop(self._place(counter), None)
        self._execute(loop.child_by_field_name("body"))
        raise _ReturnedError(0)


def _pointed_at(place: str) -> str:
    array, _, offset = place.partition(_OFFSET)
    return f"{array}[{offset}]" if offset else array


def _following(node: Node) -> list[Node]:
    siblings = node.parent.named_children if node.parent else []
    return [sibling for sibling in siblings if sibling.start_byte > node.start_byte]
