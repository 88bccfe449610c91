"""Joins the sums into a flow graph that can be computed, from the input x to the output y."""

import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

from codegen.analysis.sections import sections_of
from codegen.designs import Equations, WrittenSum
from codegen.ir.graph import INPUT, Graph, Node, Term
from codegen.names import c_identifier
from dsp25.designs.equations import linear, syntax
from dsp25.designs.equations.linear import Sum
from dsp25.designs.notices import Notices, shown
from dsp25.designs.table import BadKeyError, Table
from simulator.errors import did_you_mean

MOST_SUMS = 256
MOST_SUMS_IN_A_LOOP = 80
OUTPUT = "y"


def read_equations(table: Table) -> Equations:
    given = table.take("equations")
    lines = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(line, str) for line in lines):
        raise table.wrong("equations", "text in quotes, with one equation a line")
    text = "\n".join(map(str, lines)).replace("\r\n", "\n")
    try:
        sums = _by_name(linear.sums(syntax.statements(text), table.known_rate))
    except RecursionError:
        raise BadKeyError("'equations' nests too deeply. Simplify it.", "equations") from None
    graph = _without_zeros(_graph(_in_order(_needed(sums, table.notices))), sums, table.notices)
    if max(map(len, graph.groups)) > MOST_SUMS_IN_A_LOOP:
        raise BadKeyError(
            f"one feedback loop has more lines than the limit of {MOST_SUMS_IN_A_LOOP}.",
            "equations",
        )
    names = _node_names(node.name for node in graph.nodes)
    written = tuple(
        WrittenSum(
            names[node.name],
            tuple((names[source], delay, gain) for source, delay, gain in node.terms),
            sums[node.name].statement.line,
        )
        for node in graph.nodes
    )
    renamed = Graph(tuple(Node(s.name, tuple(Term(*t) for t in s.terms)) for s in written), OUTPUT)
    return Equations(sections_of(renamed), written, text)


def _by_name(sums: Iterable[Sum]) -> dict[str, Sum]:
    found: dict[str, Sum] = {}
    for each in sums:
        error, left = each.statement.error, each.statement.left
        if each.name == INPUT:
            raise error(left, "x is the input, so no line can set it. Use another name.")
        if each.name in found:
            raise error(
                left,
                f"line {found[each.name].statement.line} has set {each.name} already. Each line "
                "is one stored sum, so give this one a name of its own.",
            )
        if len(found) == MOST_SUMS:
            raise error(left, f"there are more signals than the limit of {MOST_SUMS}.")
        found[each.name] = each
    for each in found.values():
        for (source, _), word in each.words.items():
            if source != INPUT and source not in found:
                hint = did_you_mean(source, [INPUT, *found]) or "The input is x."
                raise each.statement.error(
                    word, f"{shown(source)} is not defined: no line sets {source}[n]. {hint}"
                )
    if OUTPUT not in found:
        raise BadKeyError("no line of 'equations' sets the output. Add y[n] = ...", "equations")
    return found


def _needed(sums: Mapping[str, Sum], notices: Notices) -> dict[str, Sum]:
    _in_order(sums)  # a mistake in a line that is left out is still a mistake
    graph = _graph(sums.values())
    unused = [name for name in sums if name != OUTPUT and OUTPUT not in graph.downstream([name])]
    if unused:
        notices.warnings.append(
            f"left out of the equations, as y does not depend on it: {', '.join(unused[:12])}."
        )
    return {name: each for name, each in sums.items() if name not in unused}


def _without_zeros(graph: Graph, sums: Mapping[str, Sum], notices: Notices) -> Graph:
    """A gain of 0, as for a controller's derivative, switches a branch off."""
    reached = {INPUT, *graph.downstream([INPUT])}
    if OUTPUT not in reached:
        statement = sums[OUTPUT].statement
        raise statement.error(statement.left, "y is always zero, as nothing reaches it from x.")
    if zeros := [node.name for node in graph.nodes if node.name not in reached]:
        notices.warnings.append(
            f"left out of the equations, as nothing reaches it from x: {', '.join(zeros[:12])}."
        )
    nodes = (
        Node(node.name, tuple(term for term in node.terms if term.source in reached))
        for node in graph.nodes
        if node.name in reached
    )
    return Graph(tuple(nodes), OUTPUT)


def _graph(sums: Iterable[Sum]) -> Graph:
    nodes = (Node(s.name, tuple(Term(*key, gain) for key, gain in s.gains.items())) for s in sums)
    return Graph(tuple(nodes), OUTPUT)


def _in_order(sums: Mapping[str, Sum]) -> list[Sum]:
    """As written, except that a line waits for the present values that it reads."""
    needs = {
        name: [source for source, delay in each.gains if not delay and source != INPUT]
        for name, each in sums.items()
    }
    sorter = TopologicalSorter(needs)
    try:
        sorter.prepare()
    except CycleError as error:
        loop = error.args[1][::-1]
        raise sums[loop[0]].statement.error(
            sums[loop[0]].words[loop[1], 0],
            f"this is a delay-free loop: {' needs '.join(f'{name}[n]' for name in loop)}. "
            f"Put a delay in it, such as {loop[1]}[n-1].",
        ) from None
    ready: list[tuple[int, str]] = []
    ordered = []
    while sorter.is_active():
        for name in sorter.get_ready():
            heappush(ready, (sums[name].statement.start, name))
        name = heappop(ready)[1]
        ordered.append(sums[name])
        sorter.done(name)
    return ordered


def _node_names(names: Iterable[str]) -> dict[str, str]:
    """A letter with or without digits stays as it is. Any other name might be a label of the
    generated code or a word of C, so it ends in _n, which none of those does.
    """
    found = {INPUT: INPUT}
    for name in names:
        if re.fullmatch(r"[a-wyz][0-9]{0,9}", name):
            found[name] = name
        else:
            found[name] = f"{c_identifier(name)}_n"
            while list(found.values()).count(found[name]) > 1:
                found[name] += "n"
    return found
