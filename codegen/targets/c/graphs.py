"""A graph as a function that filters a block of words, with its state in locals meanwhile."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from codegen.ir.fixed import FixedGraph, FixedNode, Product
from codegen.ir.graph import INPUT
from codegen.names import comment_text
from codegen.targets.c.lines import Line
from codegen.targets.c.sums import Plan, SumWriter, plan
from codegen.targets.c.terms import Loop, Signal, Tap
from codegen.targets.c.text import Field, braced, counter_kind

_LONGEST_STEM = 24


class GraphCode(NamedTuple):
    """`body` has `state`, `input`, `count` and `output`, and returns how many words it wrote.

    Where low words are passed, it has `input_low` or `output_low` as well.
    """

    fields: list[Field]
    tables: list[str]
    body: list[str]


def graph_code(
    graph: FixedGraph, prefix: str, *, takes_low: bool = False, gives_low: bool = False
) -> GraphCode:
    return _GraphWriter(graph, prefix, takes_low, gives_low).code()


class _GraphWriter:
    def __init__(self, graph: FixedGraph, prefix: str, takes_low: bool, gives_low: bool) -> None:
        self._graph, self._takes_low, self._gives_low = graph, takes_low, gives_low
        self._slow = graph.slow
        self._stems = _stems([INPUT, *(node.name for node in graph.nodes)])
        self._lines: dict[Signal, Line] = {}
        self._plans = self._needed_plans()
        self._writer = SumWriter(graph, prefix, self._lines, self._stems)

    def _tap(self, product: Product) -> Tap:
        (node, delay, low), value = product
        if node == INPUT and self._graph.up > 1:
            return Tap(Signal(node, low), *divmod(delay, self._graph.up), value)
        age = delay // self._graph.down if node in self._slow else delay
        return Tap(Signal(node, low), age, None, value)

    def _needed_plans(self) -> list[Plan]:
        """Only what the output depends on, since C compilers warn of unused variables."""
        graph = self._graph
        for low in {False, self._gives_low}:
            self._read(Signal(graph.output, low), 0, 0)
        plans: dict[str, Plan] = {}
        wanted = {graph.output}
        while wanted:
            node = graph[wanted.pop()]
            plans[node.name] = planned = plan(node, self._tap, graph.up)
            for step in planned.steps:
                if isinstance(step, Loop):
                    self._read(step.signal, step.first, step.last)
                else:
                    for tap in step.taps:
                        self._read(tap.signal, tap.age, tap.age)
            wanted |= {signal.node for signal in self._lines} | {node.carries or INPUT}
            wanted -= {INPUT, *plans}
        return [plans[node.name] for node in graph.nodes if node.name in plans]

    def _read(self, signal: Signal, newest: int, oldest: int) -> None:
        stem = self._stems[signal.node] + "_low" * signal.low
        line = self._lines.setdefault(signal, Line(stem))
        line.depth, line.span = max(line.depth, oldest), max(line.span, oldest - newest)

    def _lines_of(self, nodes: Iterable[str]) -> list[Line]:
        signals = (Signal(node, low) for node in nodes for low in (False, True))
        return [self._lines[signal] for signal in signals if signal in self._lines]

    def _sample(self, plans: list[Plan]) -> tuple[list[str], list[str]]:
        """What comes before the words of these nodes are used, and what comes after."""
        lines = self._lines_of(planned.node.name for planned in plans)
        body = [text for line in lines for text in line.open()]
        for planned in plans:
            body += ["", _title(planned.node), *self._writer.statements(planned)]
        return [*body, ""], [text for line in lines for text in line.close()]

    def code(self) -> GraphCode:
        graph = self._graph
        counters: dict[str, int] = {}
        work = self._work(counters)
        lines, taken, unused = self._lines_of(self._stems), [], []
        for low, source in (False, "input"), (True, "input_low"):
            is_given = self._takes_low or not low
            if line := self._lines.get(Signal(INPUT, low)):
                taken += [*line.open(), *line.define(f"{source}[i]" if is_given else "0")]
                work += line.close()
            elif is_given:
                unused.append(source)
        fields = [field for line in lines for field in line.fields()]
        fields += [Field(counter_kind(largest), name) for name, largest in counters.items()]
        changes_rate = graph.up * graph.down > 1
        body = [
            *self._writer.declarations,
            *(text for line in lines for text in line.load()),
            *(f"size_t {name} = state->{name};" for name in counters),
            *["size_t written = 0;"] * changes_rate,
            *(f"(void){name};" for name in unused + ["state"] * (not fields)),
            "",
            *braced("for (size_t i = 0; i < count; i++)", _tidied(taken + work)),
            "",
            *(text for line in lines for text in line.save()),
            *(f"state->{name} = ({counter_kind(top)}){name};" for name, top in counters.items()),
            f"return {'written' if changes_rate else 'count'};",
        ]
        return GraphCode(fields, self._writer.tables, _tidied(body))

    def _work(self, counters: dict[str, int]) -> list[str]:
        """What is done for one input word. It adds the counters that it needs."""
        graph = self._graph
        up, down = graph.up, graph.down
        at = "written" if up * down > 1 else "i"
        kept = [f"output[{at}] = (int16_t){self._lines[Signal(graph.output)].word()};"]
        if self._gives_low:
            kept += [
                f"output_low[{at}] = (int16_t){self._lines[Signal(graph.output, True)].word()};"
            ]
        kept += ["written++;"] * (at == "written")
        fast = [planned for planned in self._plans if planned.node.name not in self._slow]
        slow = [planned for planned in self._plans if planned.node.name in self._slow]
        (before, after), (opening, closing) = self._sample(fast), self._sample(slow)
        when_kept = _tidied([*opening, *kept, *closing])
        if up > 1 and not fast:
            counters["phase"] = up + down
            loop = f"for (; phase < {up}u; phase += {down}u)"
            return [*braced(loop, when_kept), f"phase -= {up}u;"]
        if down > 1:
            counters["skip"] = down
            kept = [*braced("if (skip == 0)", [*when_kept, f"skip = {down}u;"]), "skip--;"]
        work = [*before, *kept, *after]
        if up > 1:
            return braced(f"for (size_t phase = 0; phase < {up}u; phase++)", _tidied(work))
        return work


def _title(node: FixedNode) -> str:
    formats = f"Full scale is {node.scale:.4g}; the sum has {node.point} more bits"
    return f"/* {comment_text(f'{node.name}: {node.role}')}. {formats}. */"


def _tidied(lines: list[str]) -> list[str]:
    """With no blank line at the start, or after another."""
    return [line for line, before in zip(lines, ["", *lines], strict=False) if line or before]


def _stems(names: Iterable[str]) -> dict[str, str]:
    """The nodes' own names, as far as C allows. Each leaves room for a low word's beside it."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name)[:_LONGEST_STEM].strip("_")
        stem = plain = plain if plain[:1].isalpha() else f"v{plain}"
        number = 1
        while {stem, f"{stem}_low"} & taken:
            number += 1
            stem = f"{plain}_{number}"
        stems[name] = stem
        taken |= {stem, f"{stem}_low"}
    return stems
