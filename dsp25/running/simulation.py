"""The Python way in: `run` for a whole run, and `Simulator` for stepping and state."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp25.assembly import load_program
from dsp25.diagnosis.warnings import run_warnings
from dsp25.places import Places
from dsp25.running.driving import one_limit, runaway_message, stop_notices
from dsp25.running.profile import Profile, Profiler
from dsp25.running.recording import Recording, SavedState
from dsp25.running.sample_ports import (
    CHANNELS_IN,
    CHANNELS_OUT,
    codec_notices,
    settle_sample_ports,
    start_clock,
    stated_channels,
)
from dsp25.running.statistics import RunStatistics, counted, summary_rows
from dsp25.signals import as_words
from simulator.board import DEFAULT_BOARD, Board, Via
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.machine import REGISTER_NAMES, Engine, Machine, Step, Stop

if TYPE_CHECKING:
    from dsp25.generation import Generated

Words = NDArray[np.int16]
Program: TypeAlias = "Image | Generated | str | os.PathLike[str]"
Reader = Callable[[], int | None]
Writer = Callable[[int], object]


@dataclass(frozen=True, eq=False, kw_only=True)
class RunResult(RunStatistics):
    """`output` is what port 1 took; `outputs` has that of every port that was written."""

    output: Words
    outputs: dict[int, Words]
    profile: Profile | None
    _clock_hz: float | None = None

    def __repr__(self) -> str:
        return (
            f"<RunResult: {self.samples_in:,} in, {self.samples_out:,} out, "
            f"{self.cycles:,} cycles, {self.overflows:,} overflows, {self.stop}>"
        )

    def _repr_html_(self) -> str:
        from dsp25.render import notebook, plots

        rows = summary_rows(self, self.cycles / (self.seconds or 1), self._clock_hz)
        rows += [("warning", warning) for warning in self.warnings]
        plot = partial(plots.signal, self.output) if len(self.output) else None
        return notebook.cell(
            "A run on the TMS320C25", notebook.labelled(rows), notebook.picture(plot)
        )


class Simulator:
    """A program loaded into a chip at reset. The arguments are those of `run`.

    `simulator["ACC"]` reads or sets a register or status field, as an unsigned number.
    """

    def __init__(
        self,
        program: Program,
        samples: ArrayLike | None = None,
        *,
        board: Board = DEFAULT_BOARD,
        engine: Engine = "auto",
        inputs: Mapping[int, ArrayLike | Reader] | None = None,
        outputs: Mapping[int, Writer] | None = None,
        fs: float | None = None,
        real_time: Via | None = None,
    ) -> None:
        image, board, designed_fs = _loaded(program, board)
        self._fs = fs = designed_fs if fs is None else fs
        self._machine = machine = Machine(image, board, engine)
        self._places = Places(machine.image)
        self._recording = Recording(machine)
        self._warnings: list[str] = []  # of the signals
        sources = dict(inputs or {})
        if samples is not None:
            if board.input_port in sources:
                raise Dsp25Error(
                    f"Port {board.input_port} has both `samples` and an entry in `inputs`. "
                    "Keep one."
                )
            sources[board.input_port] = samples
        for port, source in sources.items():
            if callable(source):
                machine.ports.on_read(port, _checked_reader(port, source))
            else:
                signal = as_words(source, name=f"the input of port {port}")
                machine.ports.feed(port, [signal.words])
                self._warnings += signal.warnings
        for port, callback in (outputs or {}).items():
            machine.ports.on_write(port, self._recorded(port, callback))
        if via := settle_sample_ports(machine, sources, outputs or (), real_time):
            way = CHANNELS_IN if machine.ports.has_samples else CHANNELS_OUT
            rate = fs and fs * (stated_channels(machine.image, way) or 1)
            start_clock(machine, via, rate, ("`samples`", "`fs`"))

    def step(self) -> Step:
        """Run one instruction with all its passes, enter one interrupt, or wait for one event."""
        return self._machine.step()

    def run(self, cycles: int | None = None, *, until: str | int | None = None) -> Stop | None:
        """Run to a stop, and return its name; or return None on reaching the label `until`.

        With `cycles`, stop as "cycle_limit" once that many more have run.
        """
        machine = self._machine
        limit = None if cycles is None else machine.cycles + cycles
        if until is None:
            return machine.run(limit)
        return machine.run_to(self._places.code_addresses(str(until)), limit)

    def __getitem__(self, name: str) -> int:
        return self._machine[name]

    def __setitem__(self, name: str, value: int) -> None:
        if not isinstance(value, Integral):
            raise Dsp25Error(f"{name} holds an integer, not {value!r}. Convert it with to_fixed.")
        self._machine[name] = value

    @property
    def registers(self) -> dict[str, int]:
        return {name: self._machine[name] for name in REGISTER_NAMES}

    def read(self, where: str | int, count: int | None = None) -> Words:
        """Return the words at a symbol, or at a data address. "program:20h" is in program space."""
        words = self._places.region(where, count).read(self._machine)
        return np.array(words, np.uint16).view(np.int16)

    def write(self, where: str | int, values: ArrayLike) -> None:
        """Store integers as words, signed or not, or floats as Q15. `where` is as for `read`."""
        given = np.atleast_1d(values)
        if (
            given.dtype.kind in "iu"
            and given.size
            and given.min() >= -0x8000
            and given.max() <= 0xFFFF
        ):
            given = given.astype(np.int16)
        signal = as_words(given, name=f"the values for '{where}'")
        self._warnings += signal.warnings
        region = self._places.region(where, len(signal.words))
        store = self._machine.write_data if region.space == "data" else self._machine.write_program
        for address, word in zip(region.addresses, signal.words, strict=True):
            store(address, word)

    def request_interrupt(self, name: str) -> None:
        """Latch a request for INT0, INT1, INT2, TINT, RINT or XINT."""
        self._machine.request_interrupt(name)

    def snapshot(self) -> SavedState:
        return self._recording.save()

    def restore(self, state: SavedState) -> None:
        """Return to a snapshot, with its input position and its output so far."""
        if state._machine is not self._machine:
            raise Dsp25Error("This snapshot is of another simulator. Restore it there.")
        self._recording.restore(state)

    @property
    def cycles(self) -> int:
        return self._machine.cycles

    @property
    def overflows(self) -> int:
        return self._machine.overflows

    @property
    def output(self) -> Words:
        """What port 1, or the board's output port, has taken so far."""
        return np.array(self._recording.written[self._machine.board.output_port], np.int16)

    @property
    def outputs(self) -> dict[int, Words]:
        written = enumerate(self._recording.written)
        return {port: np.array(words, np.int16) for port, words in written if words}

    @property
    def warnings(self) -> list[str]:
        return [*self._machine.image.warnings, *self._warnings, *self._machine.warnings]

    def _recorded(self, port: int, callback: Writer) -> Writer:
        def write(word: int) -> None:
            self._recording.written[port].append(word)
            callback(word)

        return write


def run(
    program: Program,
    samples: ArrayLike | None = None,
    *,
    board: Board = DEFAULT_BOARD,
    engine: Engine = "auto",
    inputs: Mapping[int, ArrayLike | Reader] | None = None,
    outputs: Mapping[int, Writer] | None = None,
    fs: float | None = None,
    real_time: Via | None = None,
    max_cycles: int | None = None,
    cycles: int | None = None,
    profile: bool = False,
) -> RunResult:
    """Run an image, generated code, or a source or image file, with `samples` on port 0.

    Integer samples are Q15 words and floats are fractions of full scale. `inputs` ties other ports
    to arrays, or to functions that return a word (None ends the run); `outputs` ties ports to
    functions that take one. `real_time` brings the samples at `fs` hertz, by "bio", "int0", "int1",
    "int2" or "serial". Reaching `max_cycles`, or the default limit, raises `Dsp25Error`; `cycles`
    ends an endless program with success.
    """
    limit = one_limit(max_cycles, cycles)
    simulator = Simulator(
        *(program, samples),
        board=board,
        engine=engine,
        inputs=inputs,
        outputs=outputs,
        fs=fs,
        real_time=real_time,
    )
    machine = simulator._machine
    profiler = Profiler(machine) if profile else None
    stop = machine.run(limit)
    if stop == "cycle_limit" and cycles is None:
        raise Dsp25Error(runaway_message(machine, max_cycles, _keyword))
    hints = stop_notices(machine, stop, _keyword) + codec_notices(machine, fs, "`fs`")
    return RunResult(
        **counted(machine, stop, [*simulator._warnings, *run_warnings(machine), *hints]),
        output=simulator.output,
        outputs=simulator.outputs,
        profile=profiler.profile() if profiler else None,
        _clock_hz=simulator._fs if real_time else None,
    )


def _loaded(program: Program, board: Board) -> tuple[Image, Board, float | None]:
    if isinstance(program, Image):
        return program, board, None
    if isinstance(program, str | os.PathLike):
        return load_program(program, cpu=board.cpu), board, None
    from dsp25.generation import Generated, runnable

    if not isinstance(program, Generated):
        raise Dsp25Error(
            f"A program cannot be a {type(program).__name__}. "
            "Give a file's name, or what assemble or generate returned."
        )
    return runnable(program, board)


def _keyword(option: str) -> str:
    """The argument of `run` that does the job of a command-line option."""
    return "`samples`" if option == "--input" else f"`{option[2:].replace('-', '_')}`"


def _checked_reader(port: int, callback: Reader) -> Reader:
    def read() -> int | None:
        word = callback()
        if word is None or (isinstance(word, Integral) and -0x8000 <= word <= 0xFFFF):
            return word
        raise Dsp25Error(
            f"The function for port {port} returned {word!r}. "
            "Return an integer from -32768 to 65535, or None to end the run."
        )

    return read
