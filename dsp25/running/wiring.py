"""Ties a machine's ports to files and to the terminal. Everything is streamed."""

from __future__ import annotations

import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsp25.running.rates import RatioMeter, simplest_ratio
from dsp25.signal_formats import SOUND_OUTPUTS
from simulator.errors import Dsp25Error
from simulator.machine import Machine
from simulator.peripherals import Via

if TYPE_CHECKING:
    from dsp25.signals import SignalStream, SignalWriter

CONSOLE = "console"  # a character for each word
STANDARD_STREAM = "-"  # a signal on standard input; a number for each word on standard output
TERMINAL = (CONSOLE, STANDARD_STREAM)
_STANDARD_OUTPUT = ("/dev/stdout", "/dev/fd/1")

Sink = Callable[["array[int]"], object]


@dataclass(frozen=True, kw_only=True)
class Ties:
    """What each port is tied to: a file, a built-in signal, `CONSOLE` or `STANDARD_STREAM`."""

    inputs: Mapping[int, str] = field(default_factory=dict)
    outputs: Mapping[int, str] = field(default_factory=dict)
    fs: float | None = None
    real_time: Via | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)  # how to read port 0's file
    output_format: str | None = None  # of port 1, in place of what its name implies

    @property
    def reads_terminal(self) -> bool:
        return any(name in TERMINAL for name in self.inputs.values())

    @property
    def writes_terminal(self) -> bool:
        return any(name in (*TERMINAL, *_STANDARD_OUTPUT) for name in self.outputs.values())

    @property
    def input_files(self) -> list[Path]:
        return [Path(name) for name in self.inputs.values() if name not in TERMINAL]

    @property
    def output_files(self) -> list[Path]:
        return [Path(name) for name in self.outputs.values() if name not in TERMINAL]


class Wiring:
    """The open files of a run. The inputs are connected; the caller connects the `sinks`."""

    def __init__(self, machine: Machine, ties: Ties, emit: Callable[[bytes], object]) -> None:
        self.rate = ties.fs
        self.input_length: int | None = None
        self.sinks: dict[int, Sink] = {}
        self._machine, self._ties, self._emit = machine, ties, emit
        self._streams: list[SignalStream] = []
        self._writers: dict[int, SignalWriter] = {}
        self._meter = RatioMeter(lambda: machine.samples_out)
        # The port that sets the rate: 0, or on a board whose converter is elsewhere, the lowest.
        self._lead = min(ties.inputs, default=0)
        self._words_fed = 0  # to that port, if it is not port 0

    @property
    def clock_hz(self) -> float | None:
        return self.rate if self._ties.real_time else None

    @property
    def warnings(self) -> list[str]:
        """Complete only once the files are closed."""
        files: list[SignalStream | SignalWriter] = [*self._streams, *self._writers.values()]
        return [warning for file in files for warning in file.warnings]

    def connect_outputs(self) -> None:
        for port, sink in self.sinks.items():
            if self._ties.outputs[port] == CONSOLE:  # at once, so that a prompt shows before a read
                self._machine.ports.on_write(port, _word_by_word(sink))
            else:
                self._machine.ports.collect(port, sink)

    def open(self, files: ExitStack) -> None:
        for port, name in self._ties.inputs.items():
            self._machine.ports.feed(port, self._open_input(port, name, files))
        if self._ties.real_time:
            if 0 not in self._ties.inputs:
                raise Dsp25Error("A real-time run clocks its input in. Give --input.")
            if not self.rate:
                raise Dsp25Error(
                    f"{self._ties.inputs[0]}: a real-time run needs a sample rate, and this input "
                    "has none. Give --fs."
                )
            self._machine.clock_input(self.rate, self._ties.real_time)
        for port, name in self._ties.outputs.items():
            self.sinks[port] = self._open_output(port, name, files)

    def set_output_rates(self) -> None:
        inputs = self._machine.samples_in + self._machine.missed_samples
        if self._words_fed:
            reader = self._machine.ports.inputs[self._lead]
            inputs = self._words_fed - (len(reader.block.words) - reader.position)
        for port, writer in self._writers.items():
            find_ratio = self._meter.ratio if (self._lead, port) == (0, 1) else simplest_ratio
            writer.rate = self.rate and float(self.rate * find_ratio(inputs, writer.length))

    def _open_input(self, port: int, name: str, files: ExitStack) -> Iterable[Any]:
        if name == CONSOLE:
            return (list(line) for line in iter(sys.stdin.buffer.readline, b""))
        from dsp25.signals import open_signal
        from dsp25.signals.builtin import DEFAULT_RATE, is_built_in

        fs = self._ties.fs if is_built_in(name) else None
        assumed_rate = DEFAULT_RATE if is_built_in(name) else None
        reading = self._ties.reading if port == 0 else {}
        stream = files.enter_context(open_signal(name, fs=fs, **reading))
        self._streams.append(stream)
        if port != self._lead:
            return stream
        self.rate = self.rate or stream.rate or assumed_rate
        if port != 0:
            return self._counted(stream)
        self.input_length = stream.length
        return self._meter.watch(stream) if self._writes_sound() else stream

    def _writes_sound(self) -> bool:
        """Whether port 1 goes to a format that states its rate."""
        from dsp25.signals import output_format

        name, asked = self._ties.outputs.get(1, CONSOLE), self._ties.output_format
        if name in TERMINAL:
            return asked in SOUND_OUTPUTS
        return output_format(name, asked) in SOUND_OUTPUTS

    def _counted(self, blocks: Iterable[Any]) -> Iterator[Any]:
        for block in blocks:
            self._words_fed += len(block)
            yield block

    def _open_output(self, port: int, name: str, files: ExitStack) -> Sink:
        if name == CONSOLE:
            return lambda words: self._emit(bytes(word & 0xFF for word in words))
        asked = self._ties.output_format if port == 1 else None
        if name == STANDARD_STREAM and not asked:
            return lambda words: self._emit("".join(f"{word}\n" for word in words).encode())
        from dsp25.signals import signal_writer, stream_writer

        if name == STANDARD_STREAM and asked:
            writer = stream_writer(_write_standard_output, "standard output", asked)
        else:
            writer = signal_writer(name, file_format=asked)
        self._writers[port] = files.enter_context(writer)
        return self._writers[port].write


@contextmanager
def wired(machine: Machine, ties: Ties, emit: Callable[[bytes], object]) -> Iterator[Wiring]:
    """Open the files. `emit` prints. If the block fails, existing outputs are kept."""
    wiring = Wiring(machine, ties, emit)
    with ExitStack() as files:
        wiring.open(files)
        yield wiring
        wiring.set_output_rates()


def _write_standard_output(content: bytes) -> None:
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def _word_by_word(sink: Sink) -> Callable[[int], object]:
    return lambda word: sink(array("h", [word]))
