"""Decides what to translate and when, and passes control between native code and the interpreter.

Code is translated once interpreting it has cost about as much as translating would, or once the
input that is waiting shows that it will. So a short run never loads LLVM.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import TYPE_CHECKING

from simulator import events
from simulator.interpreter import Interpreter
from simulator.memory import REGISTERS
from simulator.registers import NEVER
from simulator.translator.layout import INTERPRET, LATE, MISSING, MODES, POINTERS

if TYPE_CHECKING:
    from simulator.translator.library import Library, Modes

_WORTH_LOADING_LLVM = 100_000  # cycles of work
_ROUND_CYCLES = 10  # what attending to an event costs in Python, as work
_ENOUGH_TO_FORESEE = 3_000
_HOT = 100  # entries to a block
_REGION_WORDS = 500  # compiled at once, during which Ctrl-C has to wait
_SLICE_CYCLES = 20_000_000  # busy ones, between looks at Ctrl-C
_MOST_SLICES_AT_ONCE = 16
_read_modes = attrgetter(*MODES)


class TranslatingEngine:
    def __init__(self, core: Interpreter, at_once: bool) -> None:
        self.notices: list[str] = []
        self.native_cycles = 0
        self._core = core
        self._at_once = at_once
        self._library: Library | None = None
        self._entries: Counter[int] = Counter()  # at the addresses where a block could start
        self._lates: Counter[int] = Counter()  # how often an event fell inside each block
        self._register_uses: Counter[tuple[int, ...]] = Counter()
        self._unfinished: dict[int, Modes] = {}  # hot blocks that a full region left out
        self._paused: set[int] = set()  # in mid-block, where going on should not start a block
        self._work = self._events = 0
        self._slice = _SLICE_CYCLES
        self._wiring: object = None
        self._stays_on_chip = not at_once  # at first sight, there is nothing to go by
        self._has_looked_in_cache = False
        core.on_code_change = self._forget_address

    def begin(self) -> None:
        """Blocks are made for the ports, the profile and the memories in use at the time."""
        core, ports = self._core, self._core.ports
        self._stays_on_chip &= not core.has_gone_off_chip
        wiring = (
            *(ports.sample_input, ports.sample_output, sorted(ports.inputs), sorted(ports.outputs)),
            *(core.clocked_by, core.counts is None, self._stays_on_chip),
        )
        if self._library:
            if wiring != self._wiring:
                self._library.forget_all()
                self._has_looked_in_cache = False
            self._library.stop_at(core.breakpoints)
        self._wiring = wiring

    def finish(self) -> None:
        if self._library:
            self._library.runtime.collect_overflows()
            self._library.keep(self._description)

    def _description(self) -> str:
        core = self._core
        return repr((core.image.program, core.cpu, replace(core.board, cycle_ns=1), self._wiring))

    def run(self) -> None:
        """Run to the horizon or a breakpoint, unless native code cannot be made."""
        core = self._core
        self._note_event()
        may_start = self._is_resumed_at_a_start()
        while core.cycles < core.horizon and not self.notices:
            why, before = MISSING, core.cycles
            if may_start or self._has_code(core.pc):
                why = self._run_native()
                is_stopped = core.cycles != before and core.pc in core.breakpoints
                # A repeat that native code began must be finished.
                if not core.pass_number and (core.cycles >= core.horizon or is_stopped):
                    return
            before = core.cycles
            op = core.execute()
            self._work += core.cycles - before
            if core.has_gone_off_chip and self._stays_on_chip:
                self.begin()
            may_start = (why == INTERPRET or op.ends_a_run) and self._is_resumed_at_a_start()
            if core.pc in core.breakpoints:
                core.horizon = 0
        if not may_start:
            self._paused.add(core.pc)

    def _is_resumed_at_a_start(self) -> bool:
        was_paused = self._core.pc in self._paused
        self._paused.discard(self._core.pc)
        return not was_paused

    def _has_code(self, address: int) -> bool:
        library = self._library
        return library is not None and (address in library.blocks or address in library.steps)

    def _note_event(self) -> None:
        core = self._core
        if events.next_event(core) == NEVER and not events.is_requested(core):
            return
        self._events += 1
        self._work += _ROUND_CYCLES
        is_linked = self._library and self._library.runtime.has_event_loop
        if not is_linked and self._is_often(self._events):
            self._attempt(_link_event_loop)

    def _run_native(self) -> int:
        core = self._core
        if core.rptc or core.pass_number or core.stale_fetches or core.pc in core.breakpoints:
            return INTERPRET
        is_ready = self._has_code(core.pc)
        while is_ready or self._translate_if_hot():
            why = self._call()
            if core.cycles >= core.horizon or core.pc in core.breakpoints or core.pass_number:
                return why
            if why == MISSING and not core.rptc:
                if not self._is_resumed_at_a_start():
                    return MISSING
                is_ready = False
            elif why == LATE and self._creep_if_hot():
                is_ready = True
            else:
                self._note_register_use()
                return why
        is_refused = self._library and self._library.has_refused(core.pc, self._modes())
        return INTERPRET if is_refused else MISSING

    def _call(self) -> int:
        """Run native code for one slice at most."""
        core, library = self._core, self._library
        assert library is not None
        limit, before, idle_before = core.limit, core.cycles, core.idle_cycles
        input_before = core.last_input_at
        slice_end = core.limit = min(limit, before + self._slice)
        core.horizon = min(core.horizon, slice_end)
        try:
            why = library.runtime.call()
        finally:
            core.limit = limit
            self.native_cycles += core.cycles - before
        if slice_end < limit and (core.cycles >= slice_end or core.horizon == slice_end):
            core.horizon = 0 if why == LATE else core.horizon
            elapsed = core.cycles - before
            busy = max(elapsed - (core.idle_cycles - idle_before), 1)
            self._slice = _SLICE_CYCLES * min(max(elapsed // busy, 1), _MOST_SLICES_AT_ONCE)
        elif why == LATE and core.horizon == limit and core.last_input_at != input_before:
            core.horizon = 0  # taking input has put the default limit off
        library.optimise_if_due(core.cycles - core.idle_cycles)
        return why

    def _foresight(self) -> float:
        """How many times the work so far the whole run will be, judging by the waiting input."""
        core = self._core
        feed = core.ports.inputs.get(core.ports.sample_input)
        if feed is None or not core.samples_in or core.cycles < _ENOUGH_TO_FORESEE:
            return 1
        return 1 + (len(feed.block.words) - feed.position) / core.samples_in

    def _is_often(self, times: int) -> bool:
        return self._at_once or (times > 1 and times * self._foresight() >= _HOT)

    def _is_hot(self, address: int) -> bool:
        return address in self._unfinished or self._is_often(self._entries[address])

    def _modes(self) -> Modes:
        return dict(zip(MODES, _read_modes(self._core), strict=True))

    def _attempt(self, translate: Callable[[Library], bool]) -> bool:
        """Translate, if the run is worth it and the host allows."""
        is_worth_it = self._at_once or self._work * self._foresight() >= _WORTH_LOADING_LLVM
        if self.notices or not (self._library or is_worth_it):
            return False
        try:
            return translate(self._open_library())
        except (ImportError, OSError, RuntimeError) as error:
            cause = str(error).strip().partition("\n")[0]
            remedy = " Install llvmlite." if isinstance(error, ImportError) else ""
            self.notices.append(
                f"native code cannot be made here ({cause}), so the slower interpreter runs. "
                f"Results are the same.{remedy}"
            )
            return False

    def _open_library(self) -> Library:
        from simulator.translator.library import Library

        if self._library is None:
            self._library = Library(
                self._core,
                is_start=lambda address: self._entries[address] > 1,
                is_likely=lambda address: self._at_once or self._entries[address] > 0,
                stays_on_chip=lambda: self._stays_on_chip,
            )
            self._library.stop_at(self._core.breakpoints)
        if not self._has_looked_in_cache:
            self._has_looked_in_cache = True
            self._library.fetch_kept(self._description())
        self._library.make_room()
        return self._library

    def _translate_if_hot(self) -> bool:
        start = self._core.pc
        self._entries[start] += 1
        if not self._is_hot(start):
            return False
        had_library = self._library is not None
        if self._library and self._library.has_refused(start, self._modes()):
            return False
        return self._attempt(
            lambda library: (
                (not had_library and start in library.blocks) or self._translate_region(library)
            )
        )

    def _translate_region(self, library: Library) -> bool:
        """Translate the block at PC and the hot ones that follow from it."""
        core, modes = self._core, self._modes()
        promised = self._unfinished.pop(core.pc, {})
        pointers = dict(zip(POINTERS, core.ar, strict=True))
        if promised.items() <= (modes | pointers | {"rptc": 0}).items():
            modes |= promised
        first = library.draft(core.pc, modes)
        if first is None:
            return False
        region, words = [first], len(first.block.words)
        for draft in region:
            runs_on = len(draft.successors) == 1  # then what follows is as hot as this is
            for start, modes in draft.successors:
                if library.has(start, modes) or not (runs_on or self._is_hot(start)):
                    continue
                if words >= _REGION_WORDS:
                    self._unfinished[start] = modes
                elif following := library.draft(start, modes):
                    region.append(following)
                    words += len(following.block.words)
        library.link(region)
        return True

    def _creep_if_hot(self) -> bool:
        """Give a block steps, once events keep falling inside it."""
        core = self._core
        if core.horizon >= core.limit or core.rptc:
            return False
        self._lates[core.pc] += 1
        return self._is_often(self._lates[core.pc]) and self._attempt(self._translate_steps)

    def _translate_steps(self, library: Library) -> bool:
        start = self._core.pc
        inside = {address for block in library.blocks.get(start, ()) for address in block.words}
        wanted, drafts = [(start, self._modes() | {"rptc": 0})], []
        for address, modes in wanted:
            is_new = not (
                library.has(address, modes, is_step=True)
                or library.has_refused(address, modes, is_step=True)
            )
            if (
                address in inside
                and is_new
                and (draft := library.draft(address, modes, is_step=True))
            ):
                drafts.append(draft)
                wanted += draft.successors
        if drafts:
            library.link(drafts)
        return bool(drafts)

    def _note_register_use(self) -> None:
        """A block cannot tell that a computed address is a register's. A step made for it can."""
        core = self._core
        pointer = core.ar[core.arp]
        if core.rptc or not core.reaches_a_register():
            return
        modes = self._modes() | {"rptc": 0}
        if pointer < len(REGISTERS):
            modes[POINTERS[core.arp]] = pointer
        key = (core.pc, *modes.values())
        self._register_uses[key] += 1
        if self._register_uses[key] == (1 if self._at_once else _HOT):
            self._attempt(lambda library: _link_step(library, core.pc, modes))

    def _forget_address(self, address: int) -> None:
        if self._library:
            self._library.forget_address(address)

    def forget_outdated(self) -> None:
        if self._library:
            self._library.forget_outdated()

    def collect_counts(self) -> None:
        if self._library:
            self._library.runtime.collect_counts()


def _link_event_loop(library: Library) -> bool:
    library.runtime.link_event_loop()
    return True


def _link_step(library: Library, address: int, modes: Modes) -> bool:
    draft = library.draft(address, modes, is_step=True)
    if draft:
        library.link([draft])
    return draft is not None
