"""A system as C: its blocks' functions, and the code that passes words between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from codegen.ir.fixed import FixedGraph
from codegen.ir.system import FixedSystem, Path
from codegen.targets.c.counts import most_given, most_waiting
from codegen.targets.c.frames.printing import frame_code
from codegen.targets.c.graphs import graph_code
from codegen.targets.c.text import (
    Field,
    FrameCode,
    Structures,
    braced,
    counter_kind,
    function,
)

_CHUNK = 32  # words of each channel that go through the blocks at a time


class SystemCode(NamedTuple):
    types: list[str]
    definitions: list[str]
    state_bytes: int


def process_signature(name: str) -> str:
    return _signature(f"size_t {name}_process", name)


def _signature(opening: str, prefix: str, *lows: str) -> str:
    usual = f"{prefix}_state *state, const int16_t *input, size_t count, int16_t *output"
    return f"{opening}({', '.join([usual, *lows])})"


def system_code(system: FixedSystem, name: str) -> SystemCode:
    return _Joiner(system, name).code()


def _passes_low(before: FixedGraph, after: FixedGraph) -> bool:
    return after.wide_input and before[before.output].low == "fraction"


class _Joiner:
    def __init__(self, system: FixedSystem, name: str) -> None:
        self._system, self._name = system, name
        self._lanes = system.channels * len(system.paths)
        self._structures = Structures()
        self._fields: list[Field] = []
        self._definitions: list[str] = []
        self._buffers: dict[str, int] = {}
        self._chunk = next(
            (size for size in range(_CHUNK, 1, -1) if self._widest(size) <= 2 * _CHUNK), 1
        )

    def _widest(self, chunk: int) -> int:
        return max(max(most_given(path.graphs, chunk)) for path in self._system.paths)

    def code(self) -> SystemCode:
        system, name = self._system, self._name
        graphs, frames = system.paths[0]
        if self._lanes == len(graphs) == 1 and not frames:
            self._fields, tables, body = graph_code(graphs[0], name)
            self._definitions += tables
        else:
            body = self._joined()
        if system.lag:
            self._definitions.append(function(_signature(f"static size_t {name}_run", name), body))
            body = self._lagging()
        self._structures.add(f"{name}_state", self._fields)
        cleared = [
            "unsigned char *const bytes = (unsigned char *)state;",
            *braced("for (size_t i = 0; i < sizeof *state; i++)", ["bytes[i] = 0;"]),
        ]
        self._definitions += [
            function(f"void {name}_init({name}_state *state)", cleared),
            function(process_signature(name), body),
        ]
        size = self._structures.bytes_in(f"{name}_state")
        return SystemCode(self._structures.definitions, self._definitions, size)

    def _counter(self, name: str, largest: int, remark: str, length: int | None = None) -> str:
        """Adds it to the state, and returns the cast that a store needs."""
        self._fields.append(Field(counter_kind(largest), name, length, remark))
        return f"({counter_kind(largest)})"

    def _buffer(self, name: str, length: int) -> str:
        self._buffers[name] = max(self._buffers.get(name, 0), length)
        return name

    def _lagging(self) -> list[str]:
        lag = self._system.lag
        self._fields.append(Field("int16_t", "lag_words", lag, "input that waits, as on the C25"))
        self._counter("lag_count", lag, "how much of it there is")
        cast = self._counter("lag_next", lag, "the oldest")
        each = [
            "const size_t at = state->lag_next;",
            f"if (state->lag_count < {lag}u) {{",
            "    state->lag_count++;",
            "} else {",
            "    due[ready++] = state->lag_words[at];",
            "}",
            "state->lag_words[at] = *input++;",
            f"state->lag_next = {cast}ring_index(at + 1, {lag}u);",
        ]
        chunk = [
            f"int16_t due[{_CHUNK}] = {{0}};",
            "size_t ready = 0;",
            *braced(f"for (; count > 0 && ready < {_CHUNK}; count--)", each),
            f"written += {self._name}_run(state, due, ready, output + written);",
        ]
        return ["size_t written = 0;", *braced("while (count > 0)", chunk), "return written;"]

    def _block(self, member: str, fields: list[Field]) -> None:
        kind, channels = f"{self._name}_{member}_state", self._system.channels
        self._structures.add(kind, fields)
        self._fields.append(Field(kind, member, channels if channels > 1 else None))

    def _state_of(self, member: str, channel: str) -> str:
        return f"&state->{member}" + f"[{channel}]" * (self._system.channels > 1)

    def _paths(self) -> Iterator[tuple[str, Path]]:
        paths = self._system.paths
        for number, path in enumerate(paths, 1):
            yield f"output{number}_" * (len(paths) > 1), path

    def _through(self, tag: str, path: Path, source: str, count: str, target: str) -> list[str]:
        """Takes words through a path's graphs to `target`, and leaves their number in `ready`."""
        graphs, lines = path.graphs, []
        lows = [False, *(_passes_low(*pair) for pair in pairwise(graphs)), False]
        for stage, (graph, size) in enumerate(
            zip(graphs, most_given(graphs, self._chunk)[1:], strict=True), 1
        ):
            member = f"{tag}stage{stage}"
            prefix, takes_low, gives_low = f"{self._name}_{member}", lows[stage - 1], lows[stage]
            fields, tables, body = graph_code(
                graph, prefix, takes_low=takes_low, gives_low=gives_low
            )
            self._block(member, fields)
            more = ["const int16_t *input_low"] * takes_low + ["int16_t *output_low"] * gives_low
            signature = _signature(f"static size_t {prefix}", prefix, *more)
            self._definitions += [*tables, function(signature, body)]
            into = target
            if stage < len(graphs):
                into = self._buffer(("pong", "ping")[stage % 2], size)
            arguments = [self._state_of(member, "channel"), source, count, into]
            arguments += [f"{source}_low"] * takes_low
            arguments += [self._buffer(f"{into}_low", size)] if gives_low else []
            lines.append(f"ready = {prefix}({', '.join(arguments)});")
            source, count = into, "ready"
        if not graphs:
            copy = braced(
                f"for (size_t i = 0; i < {count}; i++)", [f"({target})[i] = {source}[i];"]
            )
            lines += [*copy, f"ready = {count};"]
        return lines

    def _joined(self) -> list[str]:
        system = self._system
        if self._lanes == 1 and not system.paths[0].graphs:
            each = self._framing("input[i]")
            loop = braced("for (size_t i = 0; i < count; i++)", each)
            return ["size_t written = 0;", *loop, "return written;"]
        work = self._one_lane() if self._lanes == 1 else self._several_lanes()
        most = self._chunk * system.channels
        chunk = [
            f"const size_t taken = count < {most}u ? count : {most}u;",
            "size_t ready;",
            *work,
            "input += taken;",
            "count -= taken;",
        ]
        return [
            *(f"int16_t {name}[{length}];" for name, length in self._buffers.items()),
            "size_t written = 0;",
            "",
            *braced("while (count > 0)", chunk),
            "return written;",
        ]

    def _one_lane(self) -> list[str]:
        path = self._system.paths[0]
        if not path.frames:
            lines = self._through("", path, "input", "taken", "output + written")
            return [*lines, "written += ready;"]
        words = self._buffer("filtered", most_given(path.graphs, self._chunk)[-1])
        lines = self._through("", path, "input", "taken", words)
        return lines + braced("for (size_t i = 0; i < ready; i++)", self._framing(f"{words}[i]"))

    def _several_lanes(self) -> list[str]:
        """Each lane's words join its queue, and leave when it is their turn."""
        system, lanes = self._system, self._lanes
        channels, outputs = system.channels, len(system.paths)
        room = most_waiting(system) + max(
            most_given(path.graphs, self._chunk)[-1] for path in system.paths
        )
        source, count, work = "input", "taken", []
        if channels > 1:
            source, count = self._buffer("own", self._chunk), "owned"
            first = f"ring_index(channel + {channels}u - state->channel, {channels}u)"
            loop = f"for (size_t i = {first}; i < taken; i += {channels}u)"
            work += ["size_t owned = 0;", *braced(loop, ["own[owned++] = input[i];"])]
        cast = f"({counter_kind(room)})"
        for number, (tag, path) in enumerate(self._paths()):
            lane = str(number)
            if channels > 1:
                lane = "channel" if outputs == 1 else f"{outputs} * channel + {number}"
            work.append(f"lane = &state->lanes[{lane}];")
            work += self._through(tag, path, source, count, "lane->words + lane->count")
            work.append(f"lane->count = {cast}(lane->count + ready);")
        counts = [Field(counter_kind(room), name) for name in ("count", "gone")]
        self._structures.add(f"{self._name}_lane", [*counts, Field("int16_t", "words", room)])
        self._fields.append(Field(f"{self._name}_lane", "lanes", lanes, "words that wait to leave"))
        turn = self._counter("turn", lanes, "the lane whose word is next to leave")
        if channels > 1:
            cast_channel = self._counter("channel", channels, "of the next input word")
            work = braced(f"for (size_t channel = 0; channel < {channels}u; channel++)", work)
            work.append(f"state->channel = {cast_channel}((state->channel + taken) % {channels}u);")
        word = "lane->words[lane->gone++]"
        leave = [f"output[written++] = {word};"]
        if system.paths[0].frames:
            leave = [f"const int16_t word = {word};", *self._framing("word")]
        leave += [f"turn = ring_index(turn + 1, {lanes}u);", "lane = &state->lanes[turn];"]
        moved = ["lane->words[i] = lane->words[lane->gone + i];"]
        close_up = [
            f"lane->count = {cast}(lane->count - lane->gone);",
            *braced("for (size_t i = 0; i < lane->count; i++)", moved),
            "lane->gone = 0;",
        ]
        return [
            "size_t turn = state->turn;",
            f"{self._name}_lane *lane;",
            "",
            *work,
            "",
            "lane = &state->lanes[turn];",
            *braced("while (lane->gone < lane->count)", leave),
            f"state->turn = {turn}turn;",
            *braced(f"for (lane = state->lanes; lane < state->lanes + {lanes}; lane++)", close_up),
        ]

    def _framing(self, word: str) -> list[str]:
        """Gives the word to the frame of lane `turn`. After the last word of all, they leave."""
        system = self._system
        channels, outputs = system.channels, len(system.paths)
        codes = []
        for tag, (_, frames) in self._paths():
            assert frames
            code = frame_code(frames, f"{self._name}_{tag}frame")
            self._block(f"{tag}frame", code.fields)
            self._definitions.append(code.definitions.strip())
            codes.append((f"{tag}frame", code))
        assert frames
        self._counter("filled", frames.words_in, "words in the frame so far")

        def for_all(call: Callable[[FrameCode, str], str]) -> list[str]:
            calls = [call(code, self._state_of(member, "channel")) for member, code in codes]
            loop = f"for (size_t channel = 0; channel < {channels}u; channel++)"
            return braced(loop, calls) if channels > 1 else calls

        lines = []
        for number, (member, code) in enumerate(codes):
            state = self._state_of(member, "turn" if outputs == 1 else f"turn / {outputs}")
            put = [f"{code.put}({state}, state->filled, {word});"]
            lines += braced(f"if (turn % {outputs} == {number})", put) if outputs > 1 else put
        given = for_all(lambda code, state: f"output[written++] = {code.get}({state}, j);")
        leave = [
            "state->filled = 0;",
            *for_all(lambda code, state: f"{code.run}({state});"),
            *braced(f"for (size_t j = 0; j < {frames.words_out}u; j++)", given),
        ]
        is_last = f"turn == {self._lanes - 1}u && " * (self._lanes > 1)
        return lines + braced(f"if ({is_last}++state->filled == {frames.words_in}u)", leave)
