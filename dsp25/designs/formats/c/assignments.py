"""Tables that statements fill or alter after their declaration."""

from collections import defaultdict
from contextlib import suppress

from tree_sitter import Node

from dsp25.designs.formats.c.declarations import Program, Variable
from dsp25.designs.formats.c.syntax import line_of, text_of
from dsp25.designs.formats.c.values import converted
from dsp25.designs.formats.names import is_other_data
from dsp25.designs.systems import MOST_COEFFICIENTS
from simulator.errors import Dsp25Error

_FEWEST_FILLED = 3


def apply_assignments(program: Program) -> dict[str, str]:
    """Carry out plain runs such as `h[0] = 0.25;`. Return a doubt for each altered table."""
    writes: dict[str, list[Node]] = defaultdict(list)
    for node in program.assignments:
        target = node.child_by_field_name("left")
        while target and target.type in ("subscript_expression", "field_expression"):
            target = target.child_by_field_name("argument")
        if target != node.child_by_field_name("left"):
            writes[text_of(target)].append(node)
    doubts = {}
    for name, nodes in writes.items():
        variable = program.variables.get(name)
        if not variable or not variable.shape.sizes or is_other_data(name):
            continue
        had_values = isinstance(variable.value, list) and any(variable.value)
        is_applied = (had_values or len(nodes) >= _FEWEST_FILLED) and _applied(
            nodes, variable, program
        )
        if had_values:
            used = "those changes are applied" if is_applied else "its first values are read"
            doubts[name] = f"the code changes {name}, from line {line_of(nodes[0])}; {used}."
    return doubts


def _applied(nodes: list[Node], variable: Variable, program: Program) -> bool:
    """Only if every one is certain to run, in one block, and sets an element of its own."""
    blocks = {node.parent.parent if node.parent else None for node in nodes}
    block = blocks.pop()
    owner = block.parent if block else None
    if blocks or (owner and owner.type != "function_definition") or len(variable.shape.sizes) > 1:
        return False
    before, size = variable.value, variable.shape.sizes[0] or 0
    if size > MOST_COEFFICIENTS or not isinstance(before, list | None):
        return False
    variable.value = [*(before or []), *[0] * (size - len(before or []))]
    program.scales, program.word_bits = set(), variable.shape.kind.bits or 16
    done: set[int] = set()
    with suppress(Dsp25Error, TypeError, ValueError, LookupError, ArithmeticError):
        for node in nodes:
            part = node.child_by_field_name
            index = program.value((part("left") or node).child_by_field_name("index"))
            if index in done or not 0 <= index < MOST_COEFFICIENTS:
                raise ValueError
            done.add(index)
            variable.value += [0] * (index + 1 - len(variable.value)) * (not size)
            value = program.value(part("right"))
            if sign := text_of(part("operator"))[:-1]:
                value = program.combined(sign, variable.value[index], value)
            variable.value[index] = converted(value, variable.shape.kind)
        if before is None:
            variable.width = variable.shape.kind.bits or None
            variable.point = next(iter(program.scales)) if len(program.scales) == 1 else None
        return True
    variable.value = before
    return False
