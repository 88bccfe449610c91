"""A copy of all that the screen shows, so that drawing never touches a machine that is running."""

from array import array
from dataclasses import dataclass
from typing import NamedTuple

from dsp25.debugger.monitor import Monitor
from dsp25.places import Space
from simulator.decoding import Decoded, take_apart
from simulator.image import Cpu
from simulator.machine import REGISTER_NAMES, Step
from simulator.memory import REGISTERS, SPACE, MemoryMap, memory_maps
from simulator.qformat import signed

_WORDS_KEPT = 400  # of each port: more than any screen is wide


class Traffic(NamedTuple):
    count_so_far: int
    last_words: list[int]  # signed, oldest first


@dataclass(frozen=True)
class Moment:
    cpu: Cpu
    registers: dict[str, int]
    memory: "array[int]"
    memory_map: MemoryMap
    cycles: int
    samples_in: int
    overflows: int
    stack_depth: int
    is_waiting: bool
    ports: dict[tuple[str, int], Traffic]  # by "in" or "out", and number
    breakpoints: dict[int, frozenset[int]]  # the addresses of each, by its number
    took: dict[int, int]
    step: Step | None  # the last of the command that led here, if it stepped

    @classmethod
    def of(cls, monitor: Monitor) -> "Moment":
        timeline, machine = monitor.timeline, monitor.timeline.machine
        ports = {}
        for port in sorted(machine.ports.inputs):
            count, words = timeline.words_read(port, _WORDS_KEPT)
            ports["in", port] = Traffic(count, [signed(word, 16) for word in words])
        for port, written in enumerate(timeline.recording.written):
            if written or port == machine.ports.sample_output:
                ports["out", port] = Traffic(len(written), written[-_WORDS_KEPT:].tolist())
        memory = machine.snapshot().memory
        for address in REGISTERS.values():
            memory[address] = machine.read_data(address)
        return cls(
            cpu=machine.cpu,
            registers={name: machine[name] for name in REGISTER_NAMES},
            memory=memory,
            memory_map=memory_maps(machine.cpu, machine.board.rom)[machine["CNF"]],
            cycles=machine.cycles,
            samples_in=machine.samples_in,
            overflows=machine.overflows,
            stack_depth=machine.stack_depth,
            is_waiting=machine.is_waiting,
            ports=ports,
            breakpoints={number: trap.addresses for number, trap in monitor.traps.items()},
            took=dict(timeline.took),
            step=timeline.last_step,
        )

    @property
    def pc(self) -> int:
        return self.registers["PC"]

    @property
    def pointer(self) -> int:
        return self.registers[f"AR{self.registers['ARP']}"]

    def word(self, space: Space, address: int) -> int:
        address %= SPACE
        return self.memory[address if space == "data" else self.memory_map.program_index(address)]

    def instruction(self, address: int) -> Decoded | None:
        words = self.word("program", address), self.word("program", address + 1)
        return take_apart(*words, self.cpu)

    def has_same_state(self, other: "Moment") -> bool:
        same_registers = (self.cycles, self.registers) == (other.cycles, other.registers)
        return same_registers and memoryview(self.memory) == memoryview(other.memory)
