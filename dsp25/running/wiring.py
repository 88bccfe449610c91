"""Ties a machine's ports to files and to the terminal. Everything is streamed."""

from __future__ import annotations

import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsp25.outputs import replacing
from dsp25.running import console
from dsp25.running.rates import RatioMeter, simplest_ratio
from dsp25.running.sample_ports import (
    CHANNELS_IN,
    CHANNELS_OUT,
    codec_notices,
    has_codec,
    settle_sample_ports,
    start_clock,
    stated_channels,
)
from dsp25.signal_formats import SOUND_OUTPUTS
from simulator.board import Via
from simulator.machine import Machine
from simulator.ports import BLOCK_WORDS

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
    reading: Mapping[str, Any] = field(default_factory=dict)  # how to read the samples' file
    output_format: str | None = None  # of the samples, in place of what their file's name implies
    channels_in: int | None = None
    channels_out: int | None = None

    def with_console(self, port: int) -> Ties:
        """Give the terminal to a board's console, as far as nothing else needs it."""
        is_piped = self.output_format and self.writes_terminal
        return replace(
            self,
            inputs=self.inputs if self.reads_terminal else {port: CONSOLE, **self.inputs},
            outputs=self.outputs if is_piped else {port: CONSOLE, **self.outputs},
        )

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
        self.input_length: int | None = None
        self.sinks: dict[int, Sink] = {}
        self._machine, self._ties, self._emit = machine, ties, emit
        self._streams: list[SignalStream] = []
        self._writers: dict[int, SignalWriter] = {}
        self._meter = RatioMeter(lambda: machine.samples_out)
        self._rate = ties.fs  # of one channel
        self._channels_in = ties.channels_in or stated_channels(machine.image, CHANNELS_IN)
        self._uart = machine.board.console
        self._via = settle_sample_ports(
            machine, _of_signals(ties.inputs), _of_signals(ties.outputs), ties.real_time
        )
        self._clock_hz: float | None = None

    @property
    def clock_hz(self) -> float | None:
        """Words a second, in a real-time run."""
        return (
            (self._clock_hz or self._machine.codec_rate_hz)
            if self._machine.sample_periods and self._via
            else None
        )

    @property
    def warnings(self) -> list[str]:
        """Complete only once the files are closed."""
        files: list[SignalStream | SignalWriter] = [*self._streams, *self._writers.values()]
        warnings = [warning for file in files for warning in file.warnings]
        return warnings + codec_notices(self._machine, self._rate, "--fs")

    def connect_outputs(self) -> None:
        for port, sink in self.sinks.items():
            if self._ties.outputs[port] == CONSOLE:  # at once, so that a prompt shows before a read
                self._machine.ports.on_write(port, _word_by_word(sink))
            else:
                self._machine.ports.collect(port, sink)

    def open(self, files: ExitStack) -> None:
        machine, ties = self._machine, self._ties
        for port, name in ties.inputs.items():
            enter = self._uart.enter if self._uart and port == self._uart.port else None
            if name == CONSOLE:
                machine.ports.feed(port, console.typed(enter), console.is_typed)
            elif enter is not None and name != STANDARD_STREAM:
                machine.ports.feed(port, console.text_of(Path(name), enter))
            else:
                machine.ports.feed(port, self._open_signal(port, name, files))
        if self._via:
            # A codec keeps its own time, unless the user has asked for the input's.
            follows_codec = has_codec(machine, self._via) and not (ties.fs or ties.real_time)
            channels = (self._channels_in or 1) if machine.ports.has_samples else self._channels_out
            self._clock_hz = self._rate * channels if self._rate and not follows_codec else None
            start_clock(machine, self._via, self._clock_hz, ("--input", "--fs"))
        for port, name in ties.outputs.items():
            self.sinks[port] = self._open_output(port, name, files)

    def set_output_rates(self) -> None:
        machine = self._machine
        inputs = machine.samples_in + machine.missed_samples
        for port, writer in self._writers.items():
            is_main = port == machine.ports.sample_output
            rate = self._rate or machine.codec_rate_hz
            if rate and inputs:
                ratio = (self._meter.ratio if is_main else simplest_ratio)(inputs, writer.length)
                rate = float(rate * ratio * (self._channels_in or 1) / writer.channels)
            writer.rate = rate

    @property
    def _channels_out(self) -> int:
        stated = stated_channels(self._machine.image, CHANNELS_OUT)
        return self._ties.channels_out or stated or self._channels_in or 1

    def _open_signal(self, port: int, name: str, files: ExitStack) -> Iterable[Any]:
        from dsp25.signals import open_signal
        from dsp25.signals.builtin import DEFAULT_RATE, is_built_in

        is_main = port == self._machine.ports.sample_input
        fs = self._ties.fs if is_built_in(name) else None
        reading = {**self._ties.reading, "channels": self._channels_in or 1} if is_main else {}
        stream = files.enter_context(open_signal(name, fs=fs, **reading))
        self._streams.append(stream)
        if not is_main:
            return _joined(stream)
        self._rate = self._rate or stream.rate or (DEFAULT_RATE if is_built_in(name) else None)
        self.input_length, self._channels_in = stream.length, stream.channels
        return self._meter.watch(_joined(stream)) if self._writes_sound() else _joined(stream)

    def _writes_sound(self) -> bool:
        """Whether the samples go to a format that states its rate."""
        from dsp25.signals import output_format

        name = self._ties.outputs.get(self._machine.ports.sample_output, CONSOLE)
        asked = self._ties.output_format
        if name in TERMINAL:
            return asked in SOUND_OUTPUTS
        return output_format(name, asked) in SOUND_OUTPUTS

    def _open_output(self, port: int, name: str, files: ExitStack) -> Sink:
        if name == CONSOLE:
            return _as_text(self._emit)
        if self._uart and port == self._uart.port and name != STANDARD_STREAM:
            scratch = files.enter_context(replacing(Path(name)))
            return _as_text(files.enter_context(scratch.open("wb")).write)
        is_main = port == self._machine.ports.sample_output
        asked = self._ties.output_format if is_main else None
        if name == STANDARD_STREAM and not asked:
            return lambda words: self._emit("".join(f"{word}\n" for word in words).encode())
        from dsp25.signals import signal_writer, stream_writer

        channels = self._channels_out if is_main else 1
        if name == STANDARD_STREAM and asked:
            writer = stream_writer(
                _write_standard_output, "standard output", asked, channels=channels
            )
        else:
            writer = signal_writer(name, file_format=asked, channels=channels)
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


def _joined(blocks: Iterable[Any]) -> Iterator[array[int]]:
    """Long blocks, each made at its full size, which is quicker than growing it."""
    words, filled = array("H"), 0
    for block in blocks:
        if filled + len(block) > len(words):
            del words[filled:]
            yield words
            words, filled = array("H", [0]) * max(BLOCK_WORDS, len(block)), 0
        memoryview(words)[filled : filled + len(block)] = block.view("u2")
        filled += len(block)
    del words[filled:]
    yield words


def _as_text(write: Callable[[bytes], object]) -> Sink:
    return lambda words: write(bytes(word & 0xFF for word in words))


def _of_signals(names: Mapping[int, str]) -> list[int]:
    return [port for port, name in names.items() if name != CONSOLE]
