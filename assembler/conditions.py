"""Keeps track of .if, .elseif, .else and .endif."""

from collections.abc import Callable
from dataclasses import dataclass

from assembler.diagnostics import Problem
from assembler.expressions import Value, unquote
from assembler.layout import Layout
from assembler.syntax import Statement

_OPENERS = (".if", ".ifdef", ".ifndef", ".ifb", ".ifnb", ".switch")
CONDITIONS = {*_OPENERS, ".elseif", ".case", ".else", ".endif"}


@dataclass
class _Condition:
    opened: Statement
    decided: bool  # no later branch may be taken
    active: bool = False
    in_else: bool = False


class Conditions:
    """The open conditions of one file, macro or loop."""

    def __init__(self, layout: Layout, holds: Callable[[Statement], bool]) -> None:
        self._layout = layout
        self._holds = holds
        self._open: list[_Condition] = []
        self.skipping = False

    def step(self, statement: Statement) -> None:
        if statement.name in _OPENERS:
            self._open.append(_Condition(statement, decided=self.skipping))
        elif not self._open:
            raise Problem("No .if is open here. Add one, or remove this.", statement.operation)
        condition = self._open[-1]
        if len(self._open) == 1 or self._open[-2].active:
            self._layout.define_label(statement)
        try:
            if statement.name == ".endif":
                self._open.pop()
            else:
                self._start_branch(statement, condition)
        finally:
            self.skipping = bool(self._open) and not self._open[-1].active

    def close(self) -> None:
        for condition in self._open:
            problem = Problem("This is never closed. Add .endif.", condition.opened.operation)
            self._layout.report(condition.opened, problem)

    def _start_branch(self, statement: Statement, condition: _Condition) -> None:
        if condition.in_else:
            raise Problem("This follows .else. Close the .if first.", statement.operation)
        condition.active, condition.in_else = False, statement.name == ".else"
        if condition.decided or statement.name == ".switch":
            return
        if statement.name == ".case":
            holds = self._matches(statement, condition.opened)
        else:
            holds = condition.in_else or self._holds(statement)
        condition.active = condition.decided = holds

    def _matches(self, case: Statement, switch: Statement) -> bool:
        def keys(statement: Statement) -> set[object]:
            spans = self._layout.comments.operands(statement)
            found = (
                unquote(span.text) or self._layout.value_now(span, statement) for span in spans
            )
            return {key.number if isinstance(key, Value) else key for key in found}

        if switch.name != ".switch":
            raise Problem("No switch is open here. Add one, or remove this.", case.operation)
        return bool(keys(case) & keys(switch))
