"""Follows the CMSIS-DSP init call or instance that uses a table, to the filter that it runs."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tree_sitter import Node

from dsp25.designs.formats import UNNAMED, Array, Found, check_count, layouts
from dsp25.designs.formats.c.declarations import Program, Shape, Variable, flattened
from dsp25.designs.formats.c.syntax import declared, line_of, text_of, walk
from dsp25.designs.formats.c.values import arguments_of
from dsp25.designs.formats.names import is_other_data, role_of
from simulator.errors import Dsp25Error

_NAME = re.compile(
    r"arm_(?P<family>biquad|fir_decimate|fir_interpolate|fir_lattice|fir_sparse|iir_lattice|fir"
    r"|lms)_?\w*?(?:(?P<init>init)_|ins(?:t|tance)?_)?(?P<format>f16|f32|f64|q7|q15|q31)",
    re.I,
)
# For each family, an init function's arguments after the instance, and the instance's fields.
_ORDERS = {
    "biquad": ("numStages pCoeffs pState postShift", "numStages pState pCoeffs postShift"),
    "fir": ("numTaps pCoeffs", "numTaps pState pCoeffs"),
    "fir_decimate": ("numTaps M pCoeffs", "M numTaps pCoeffs"),
    "fir_interpolate": ("L numTaps pCoeffs", "L phaseLength pCoeffs"),
    "fir_lattice": ("numStages pCoeffs", "numStages pState pCoeffs"),
    "iir_lattice": ("numStages pkCoeffs pvCoeffs", "numStages pState pkCoeffs pvCoeffs"),
    "fir_sparse": (
        "numTaps pCoeffs pState pTapDelay",
        "numTaps index pState pCoeffs most pTapDelay",
    ),
    "lms": ("numTaps pCoeffs", "numTaps pState pCoeffs"),
}
_LONGEST_POINTER_CHAIN = 8


@dataclass
class _Use:
    function: str
    family: str
    bits: int  # of the fraction in its words; 0 for floating point
    instance: str
    line: int
    settings: dict[str, Node] = field(default_factory=dict)


@dataclass
class _Table:
    name: str
    values: Array
    is_fraction: bool = False  # floats that arm_float_to_q15 or the like turns into words


def add_filters(program: Program, found: Found) -> None:
    loose = []
    uses = _uses(program)
    check_count(len(uses), "filters")
    for use in uses:
        keys = [
            key for key in ("pCoeffs", "pkCoeffs", "pvCoeffs", "pTapDelay") if key in use.settings
        ]
        try:
            tables: dict[str, _Table] = {key: _table(use.settings[key], program) for key in keys}
        except (Dsp25Error, LookupError, TypeError, ValueError):
            tables = {}
        if tables:
            _add(use, tables, program, found)
        else:
            loose.append(use)
        found.claimed.add(use.instance)
    for variable in list(program.variables.values()):
        if variable.name in found.arrays and variable.name not in found.claimed:
            _match_by_type(variable, loose, program, found)


def is_instance(variable: Variable) -> bool:
    return bool(_NAME.fullmatch(variable.shape.kind.name))


def _uses_in_calls(program: Program) -> list[_Use]:
    uses: list[_Use] = []
    for call in program.calls:
        check_count(len(uses), "filters")
        name = _NAME.fullmatch(text_of(call.child_by_field_name("function")))
        if not (name and (arguments := arguments_of(call))):
            continue
        if name["init"]:
            uses += (
                _initialised(name, given, line_of(call)) for given in _as_called(call, program)
            )
            continue
        use = _use(name, text_of(arguments[0]), line_of(call))
        if all(use.instance != other.instance for other in uses):
            if not _is_declared(use.instance, program):
                use.settings = _assigned(use.instance, program)
            uses.append(use)
    return [x for x in uses if x.settings or not _is_declared(x.instance, program)]


def _uses(program: Program) -> list[_Use]:
    uses = _uses_in_calls(program)
    for declaration in walk(program.root, "declaration"):
        for declarator in declaration.children_by_field_name("declarator"):
            instance, shape = program.shape_of(declaration, declarator)
            if name := _NAME.fullmatch(shape.kind.name):
                value = declarator.child_by_field_name("value")
                lists = value.named_children if value and shape.sizes else [value]
                for index, fields in enumerate(lists):
                    label = f"{instance}[{index}]" if len(lists) > 1 else instance
                    use = _use(name, label, line_of(declarator))
                    use.settings = _fields(use, fields) | _assigned(instance, program)
                    if use.settings or all(instance != other.instance for other in uses):
                        uses.append(use)
    return uses


def _initialised(name: re.Match[str], arguments: list[Node], line: int) -> _Use:
    use = _use(name, text_of(arguments[0]), line)
    use.settings = dict(zip(_ORDERS[use.family][0].split(), arguments[1:], strict=False))
    return use


def _as_called(call: Node, program: Program) -> list[list[Node]]:
    """The call's arguments; inside a wrapper, with its parameters as each of its callers gives."""
    arguments, function = arguments_of(call), call.parent
    while function and function.type != "function_definition":
        function = function.parent
    header = function and function.child_by_field_name("declarator")
    if not header:
        return [arguments]
    parameters = [
        declared(parameter.child_by_field_name("declarator"))[0]
        for parameter in walk(header, "parameter_declaration")
    ]
    versions = []
    for outer in program.calls_by_name.get(declared(header)[0], []):
        given = dict(zip(parameters, arguments_of(outer), strict=False))
        versions.append([given.get(text_of(_uncast(node)), node) for node in arguments])
    return [version for version in versions if version != arguments] or [arguments]


def _uncast(node: Node) -> Node:
    while node.type in ("cast_expression", "parenthesized_expression"):
        node = node.named_children[-1]
    return node


def _is_declared(name: str, program: Program) -> bool:
    return name in program.variables and is_instance(program.variables[name])


def _use(name: re.Match[str], instance: str, line: int) -> _Use:
    bits = int(name["format"][1:]) if name["format"][0] in "qQ" else 0
    return _Use(name[0], name["family"].casefold(), bits, instance.strip("&() "), line)


def _fields(use: _Use, initialiser: Node | None) -> dict[str, Node]:
    if initialiser is None or initialiser.type != "initializer_list":
        return {}
    items = initialiser.named_children
    if items and all(item.type == "initializer_pair" for item in items):
        return {text_of(x.named_children[0]).lstrip(". "): x.named_children[-1] for x in items}
    fields = dict(zip(_ORDERS[use.family][1].split(), items, strict=False))
    return fields if len(fields) > 1 else {}


def _assigned(instance: str, program: Program) -> dict[str, Node]:
    """Fields that are set one at a time, as in S.pCoeffs = table."""
    settings = {}
    for node in program.assignments:
        owner, _, name = (
            text_of(node.child_by_field_name("left")).replace("->", ".").rpartition(".")
        )
        if owner == instance and (value := node.child_by_field_name("right")):
            settings[name] = value
    return settings


def _table(node: Node | None, program: Program, depth: int = 0) -> _Table:
    """The values from the address that `node` gives to the end of their array."""
    if node is None or depth > _LONGEST_POINTER_CHAIN:
        raise ValueError
    part = node.child_by_field_name
    if node.type in ("cast_expression", "parenthesized_expression", "pointer_expression"):
        return _table(node.named_children[-1], program, depth + 1)
    if node.type == "compound_literal_expression" and (items := part("value")):
        kind = program.kind(re.sub(r"\[.*", "", text_of(part("type"))))
        variable = program.initialised(UNNAMED, Shape(kind, (None,)), items)
        return _Table(UNNAMED, np.array(variable.value, dtype=float))
    if node.type == "subscript_expression" or text_of(part("operator")) == "+":
        table = _table(part("argument") or part("left"), program, depth + 1)
        index = program.value(part("index") or part("right"))
        rest = table.values[index:]
        if not 0 <= index < len(table.values):
            raise ValueError
        is_row = rest.ndim > 1 and node.type == "subscript_expression"
        # A row runs on into the next, as memory does.
        return _Table(table.name, rest.reshape(-1, *rest.shape[2:]) if is_row else rest)
    for call in program.calls:
        arguments = arguments_of(call)
        is_conversion = text_of(call).startswith("arm_float_to_q") and len(arguments) == 3
        if is_conversion and text_of(arguments[1]) == text_of(node):
            source = _table(arguments[0], program, depth + 1)
            return _Table(source.name, source.values, is_fraction=True)
    value = program.stored(node)
    if isinstance(value, Node):
        return _table(value, program, depth + 1)
    if not isinstance(value, list) or not any(flattened(value)):
        raise ValueError
    return _Table(re.sub(r"\s", "", text_of(node)), np.array(value, dtype=float))


def _match_by_type(variable: Variable, uses: list[_Use], program: Program, found: Found) -> None:
    """An instance that is set up elsewhere still tells what a table of its own type is for."""
    values, role = found.arrays[variable.name], role_of(variable.name)
    if (
        values.ndim == 0
        or not values.any()
        or is_other_data(variable.name)
        or values.dtype != float
    ):
        return
    bits = variable.shape.kind.bits
    typed = [use for use in uses if use.bits == (0 if bits is None else (bits or 32) - 1)]
    fitting = {}
    for use in typed:
        width = 6 if use.bits == 15 else 5
        if use.family == "biquad":
            fits = not values.size % width and values.shape[1:] in ((), (width,))
            fits = fits and not (width == 6 and values.ravel()[1::6].any())
            fits = fits and not layouts.is_symmetric(values.ravel()) and role in ("", "sos", "taps")
        else:
            fits = values.ndim == 1 and role in ("", "b", "taps") and "lattice" not in use.family
        if "lattice" in use.family and role not in ("sos", "fs"):
            found.errors[variable.name] = Dsp25Error(
                f"{variable.name} may belong to the lattice {use.instance}, but the call that says "
                "how is not in the file. Add the init call."
            )
        elif fits:
            fitting[use.family] = use
    if len(fitting) > 1 and role == "sos":
        fitting = {family: use for family, use in fitting.items() if family == "biquad"}
    if len(fitting) == 1:
        use = fitting.popitem()[1]
        _add(use, {"pCoeffs": _Table(variable.name, values)}, program, found, is_certain=False)


def _add(
    use: _Use, tables: dict[str, _Table], program: Program, found: Found, *, is_certain: bool = True
) -> None:
    first = next(iter(tables.values()))
    result = Found(f"CMSIS-DSP table for {use.function}", aliases=(use.instance,))
    if not is_certain:
        result.notes.append(
            f"{first.name} is taken to be for {use.function}, by its type and size."
        )
    try:
        _Builder(use, tables, program, result).build()
    except Dsp25Error as error:
        result.refusal = Dsp25Error(f"line {use.line}: {error}")
    names = [table.name for table in tables.values()]
    result.warnings += [found.doubts[name] for name in names if name in found.doubts]
    found.claimed |= set(names)
    options = (first.name, use.instance, f"{use.instance}@{use.line}")
    name = next((x for x in options if x and x not in found.filters), None)
    found.filters[name or f"{use.instance}#{len(found.filters)}"] = result


class _Builder:
    def __init__(
        self, use: _Use, tables: dict[str, _Table], program: Program, found: Found
    ) -> None:
        self.use, self.tables, self.program, self.found = use, tables, program, found

    def build(self) -> None:
        family = self.use.family
        if family == "lms":
            raise Dsp25Error("this is an adaptive (LMS) filter, whose taps change as it runs.")
        if family == "biquad":
            self._biquads()
        elif "lattice" in family:
            self._lattice()
        else:
            self._fir()

    def _setting(self, key: str) -> int | None:
        value: Any = None
        with suppress(Dsp25Error):
            value = self.program.value(self.use.settings.get(key))
        return value if isinstance(value, int) else None

    def _values(self, key: str, count: int | None) -> Array:
        if key not in self.tables:
            raise Dsp25Error(f"{self.use.function} has no table for {key} in this file. Add it.")
        table = self.tables[key]
        values = table.values.ravel()
        name = table.name or key
        if count is not None and not 0 < count <= len(values):
            raise Dsp25Error(
                f"{self.use.function} is told to use {count} values of {name}, which has "
                f"{len(values)}. Correct the count; or the table may be truncated."
            )
        if count is not None and values[count:].any():
            self.found.warnings.append(
                f"line {self.use.line} uses only {count} values of {name}, so only those are read."
            )
        return values[:count] * (2.0**self.use.bits if table.is_fraction else 1)

    def _biquads(self) -> None:
        bits, stages = self.use.bits, self._setting("numStages")
        width = 6 if bits == 15 else 5  # a zero after b0 aligns the pairs
        values = self._values("pCoeffs", None if stages is None else stages * width)
        if len(values) % width:
            raise Dsp25Error(f"{self.use.function} takes {width} values for each stage.")
        rows = values.reshape(-1, width)
        if width == 6 and rows[:, 1].any():
            raise Dsp25Error(
                f"{self.use.function} takes b0, 0, b1, b2, a1, a2 for each stage, and a second "
                "value here is not 0. Correct the table."
            )
        self.found.arrays = {UNNAMED: rows[:, [0, -4, -3, -2, -1]]}
        self.found.layout, self.found.signs = "sos", "reversed"
        shift = self._setting("postShift")
        is_left_out = "postShift" not in self.use.settings and "pCoeffs" in self.use.settings
        if not bits:
            self.found.fraction_bits = 0
        elif shift is None and not is_left_out:
            self.found.widths = {UNNAMED: bits + 1}
        elif 0 <= (shift or 0) <= bits:
            self.found.points = {UNNAMED: bits - (shift or 0)}
            self.found.format += f" with a postShift of {shift or 0}"
        else:
            raise Dsp25Error(f"a postShift of {shift} is outside 0 to {bits}. Correct it.")

    def _fir(self) -> None:
        found, family = self.found, self.use.family
        count = self._setting("numTaps")
        if family in ("fir_decimate", "fir_interpolate"):
            key, option = ("M", "--down") if family == "fir_decimate" else ("L", "--up")
            ratio = self._setting(key)
            if ratio is None or ratio < 1:
                found.warnings.append(f"the file does not give the factor {key}. Add {option}.")
            elif key == "M":
                found.down = ratio
            else:
                found.up = ratio
                count = count or (self._setting("phaseLength") or 0) * ratio or None
        taps = self._values("pCoeffs", count)
        if family == "fir_sparse":
            delays = self._values("pTapDelay", len(taps)).astype(int)
            if not 0 <= delays.min() <= delays.max() < 1 << 16:
                raise Dsp25Error("a delay of the sparse filter is outside 0 to 65535. Correct it.")
            taps = np.bincount(delays, taps)
        else:
            taps = taps[::-1]
            found.format += ", last tap first"
        found.arrays, found.layout, found.points = {UNNAMED: taps}, "taps", {UNNAMED: self.use.bits}

    def _lattice(self) -> None:
        """The step-up recursion. An IIR lattice stores both of its tables last first."""
        stages, scale = self._setting("numStages"), 2.0**self.use.bits
        is_fir = self.use.family == "fir_lattice"
        reflection = self._values("pCoeffs" if is_fir else "pkCoeffs", stages) / scale
        if len(reflection) > 512:
            raise Dsp25Error("the lattice is past the limit of 512 stages.")
        orders = [np.ones(1)]
        for k in reflection if is_fir else reflection[::-1]:
            padded = np.append(orders[-1], 0)
            orders.append(padded + k * padded[::-1])
        b, a = orders[-1], np.ones(1)
        if not is_fir:
            ladder = self._values("pvCoeffs", len(orders))[::-1] / scale
            backward = [np.pad(x[::-1], (0, len(orders) - len(x))) for x in orders]
            b, a = ladder @ np.array(backward), orders[-1]
        self.found.stages, self.found.signs = [(b, a)], "scipy"
        self.found.format += ", a lattice turned into b and a"
