"""One machine's native side: the state array, the blocks linked into it, and calls into them."""

import ctypes
import mmap
import struct
from array import array
from collections.abc import Iterable
from operator import attrgetter

from simulator.interpreter import Interpreter
from simulator.memory import SPACE
from simulator.translator import event_loop, layout
from simulator.translator.block import Block, Draft
from simulator.translator.burst import DECLARATIONS
from simulator.translator.layout import LINKS, SCALARS, SLOTS, STEPS
from simulator.translator.native import BLOCK_TYPE, Loaded, check_host, compile_module, load
from simulator.translator.state import METADATA
from simulator.translator.support import SUPPORT

_REGISTERS = struct.Struct(f"{SLOTS['overflow_list_length']}q")
_BUFFER = struct.Struct("3q")
_read_scalars = attrgetter(*SCALARS)
_AR, _STACK = SLOTS["ar0"], SLOTS["stack0"]


def module_text(drafts: list[Draft]) -> str:
    helpers = sorted({helper for draft in drafts for helper in draft.helpers})
    return "\n".join([DECLARATIONS, METADATA, *helpers, *(draft.text for draft in drafts)])


class Runtime:
    def __init__(self, core: Interpreter) -> None:
        check_host()
        self.has_event_loop = False
        self._core = core
        self._support = load(compile_module(SUPPORT))
        self._enter = BLOCK_TYPE(self._support.address_of("enter"))
        self._give_up = self._support.address_of("give_up")
        self._empty = {
            LINKS: self._support.address_of("no_block"),
            STEPS: self._support.address_of("no_step"),
        }
        self._bytes = mmap.mmap(-1, 8 * layout.STATE_SLOTS, access=mmap.ACCESS_COPY)
        self._slots = memoryview(self._bytes).cast("q")
        self._state_address = ctypes.addressof(ctypes.c_char.from_buffer(self._bytes))
        self._memory = memoryview(core.memory)  # holding a view stops the array from moving
        self._memory_address = core.memory.buffer_info()[0]
        self._modules: list[Loaded] = []
        self._functions: dict[int, int] = {}  # by serial
        self._heads: dict[int, int] = {}  # what each slot of LINKS and STEPS has, or would have
        self._breakpoints: frozenset[int] = frozenset()
        self._counting: dict[int, Block] = {}  # by serial
        for cnf, memory_map in enumerate(core.maps):
            start = 8 * layout.KINDS + cnf * layout.KINDS_STRIDE
            self._bytes[start : start + SPACE + 1] = memory_map.data_kinds
        self._slots[SLOTS["on_late"]] = self._support.address_of("late")
        self.unlink_all()

    def add(self, blocks: list[Block], machine_code: bytes) -> None:
        """Load blocks. They run once they are in a chain."""
        module = load(machine_code)
        self._modules.append(module)
        for block in blocks:
            self._functions[block.serial] = module.address_of(block.name)
            for address in block.words:
                self._bytes[8 * layout.TRANSLATED + address] = 1
        self._counting |= {block.serial: block for block in blocks if block.exits}

    def chain(self, start: int, is_step: bool, versions: Iterable[Block]) -> None:
        """Have these tried at `start`, the last first."""
        table = STEPS if is_step else LINKS
        head = self._empty[table]
        for block in versions:
            self._slots[layout.FALLBACKS + block.serial] = head
            head = self._functions[block.serial]
        self._heads[table + start] = head
        self._refresh(start)

    def link_event_loop(self) -> None:
        module = load(compile_module(event_loop.event_loop_text(self._core)))
        self._modules.append(module)
        self._slots[SLOTS["on_event"]] = module.address_of(event_loop.NAME)
        self.has_event_loop = True

    def stop_at(self, breakpoints: frozenset[int]) -> None:
        """No block may pass through one of these, other than at its start."""
        changed, self._breakpoints = breakpoints ^ self._breakpoints, breakpoints
        for address in changed:
            self._refresh(address)

    def _refresh(self, address: int) -> None:
        stops = self._bytes[8 * layout.BREAKPOINTS + address] = address in self._breakpoints
        for table, empty in self._empty.items():
            head = self._heads.get(table + address, empty)
            self._slots[table + address] = self._give_up if stops else head

    def is_translated(self, address: int) -> bool:
        return bool(self._bytes[8 * layout.TRANSLATED + address])

    def mark_untranslated(self, address: int) -> None:
        self._bytes[8 * layout.TRANSLATED + address] = 0

    def unlink_all(self) -> None:
        self.collect_counts()
        for table, empty in self._empty.items():
            self._slots[table : table + SPACE] = array("q", [empty]) * SPACE
        self._bytes[8 * layout.TRANSLATED : 8 * layout.TRANSLATED + SPACE] = bytes(SPACE)
        self._slots[SLOTS["on_event"]], self.has_event_loop = self._give_up, False
        for kept in (self._modules, self._functions, self._heads, self._counting):
            kept.clear()
        for address in self._breakpoints:
            self._refresh(address)

    def call(self) -> int:
        """Run from PC for as long as there are blocks, and say why it ended."""
        core, slots = self._core, self._slots
        _REGISTERS.pack_into(self._bytes, 0, *_read_scalars(core), *core.ar, *core.stack)
        inputs = [(SLOTS[f"in{port}_buffer"], feed) for port, feed in core.ports.inputs.items()]
        outputs = [(SLOTS[f"out{port}_buffer"], out) for port, out in core.ports.outputs.items()]
        for slot, feed in inputs:
            address, length = feed.block.words.buffer_info()
            _BUFFER.pack_into(self._bytes, 8 * slot, address, feed.position, length)
        for slot, output in outputs:
            address, length = output.words.buffer_info()
            _BUFFER.pack_into(self._bytes, 8 * slot, address, output.position, length - 1)
        try:
            return int(self._enter(self._state_address, self._memory_address, core.pc, core.cycles))
        finally:
            values = _REGISTERS.unpack_from(self._bytes)
            before = core.cycles
            vars(core).update(zip(SCALARS, values, strict=False))
            if core.cycles != before:
                core.here = -1
            core.ar, core.stack = list(values[_AR:_STACK]), list(values[_STACK:])
            for slot, feed in inputs:
                feed.position = slots[slot + 1]
            for slot, output in outputs:
                output.position = slots[slot + 1]

    def collect_overflows(self) -> None:
        slots, length_slot = self._slots, SLOTS["overflow_list_length"]
        for address in slots[layout.OVERFLOW_LIST : layout.OVERFLOW_LIST + slots[length_slot]]:
            times, first = (
                slots[t + address] for t in (layout.OVERFLOW_TIMES, layout.OVERFLOW_FIRST)
            )
            self._core.count_overflows(address, times, first)
            slots[layout.OVERFLOW_TIMES + address] = 0
        slots[length_slot] = 0

    def collect_counts(self) -> None:
        """Move what native code has counted into the interpreter's profile."""
        core, slots = self._core, self._slots
        if core.counts is None or not self._modules:
            return
        for block in self._counting.values():
            for slot, counts in enumerate(block.exits, layout.EXITS + block.first_exit):
                times, slots[slot] = slots[slot], 0
                for address, runs, cycles in counts if times else ():
                    core.count(address, times * runs, times * cycles)
        for address, cycles in enumerate(slots[layout.CYCLES : layout.CYCLES + SPACE]):
            if cycles or slots[layout.RUNS + address]:
                core.count(address, slots[layout.RUNS + address], cycles)
                slots[layout.RUNS + address] = slots[layout.CYCLES + address] = 0
