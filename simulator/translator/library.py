"""One machine's translations: makes them, links them, and drops those that no longer hold."""

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from simulator.interpreter import Interpreter
from simulator.memory import HOLDS_CODE
from simulator.timing import Place
from simulator.translator import cache
from simulator.translator.block import Block, Draft, Request, translate_block
from simulator.translator.cache import Region
from simulator.translator.layout import MAX_BLOCKS, MAX_EXITS, MODES
from simulator.translator.native import compile_module
from simulator.translator.runtime import Runtime, module_text

Modes = dict[str, int]

# A big program gets quick, unoptimised code past this size, until it has run long enough.
_OPTIMISED_WORDS = 1_200
_CYCLES_THAT_REPAY_A_WORD = 150_000
_WORDS_WORTH_KEEPING = 500
_SPECIALISED_VERSIONS = 4  # of one block; later ones are generic in all but ARP and CNF
_MAX_VERSIONS = 36
_REWRITES_BEFORE_VOLATILE = 3


class Library:
    def __init__(
        self,
        core: Interpreter,
        is_start: Callable[[int], bool],
        is_likely: Callable[[int], bool],
        stays_on_chip: Callable[[], bool],
    ) -> None:
        """Two tests say of an address that runs have often begun there, and that one may."""
        self.runtime = Runtime(core)
        self.blocks: dict[int, list[Block]] = {}
        self.steps: dict[int, list[Block]] = {}
        self._core, self._is_start, self._is_likely = core, is_start, is_likely
        self._stays_on_chip = stays_on_chip
        self._regions: list[Region] = []
        self._refused: dict[int, set[tuple[int, ...]]] = {}
        self._rewrites: Counter[int] = Counter()
        self._breakpoints: set[int] = set()  # all that there have been
        self._words_to_optimise = _OPTIMISED_WORDS
        self._unoptimised_words = self._unsaved_words = 0
        self._serial = self._exits = 0

    def has(self, start: int, modes: Modes, *, is_step: bool = False) -> bool:
        versions = self._table(is_step).get(start, ())
        return any(block.assumed.items() <= modes.items() for block in versions)

    def has_refused(self, start: int, modes: Modes, *, is_step: bool = False) -> bool:
        return _refusal(modes, is_step) in self._refused.get(start, ())

    def draft(self, start: int, modes: Modes, *, is_step: bool = False) -> Draft | None:
        """Translate a block, which `link` must then be given."""
        versions = len(self._table(is_step).get(start, ()))
        kept = modes if is_step or versions < _SPECIALISED_VERSIONS else ("arp", "cnf")
        request = Request(
            start=start,
            is_step=is_step,
            modes={name: modes[name] for name in kept},
            serial=self._serial,
            first_exit=self._exits,
            stays_on_chip=self._stays_on_chip(),
            is_boundary=lambda address: address in self.blocks or self._is_start(address),
            is_likely=self._is_likely,
            is_volatile=lambda address: self._rewrites[address] >= _REWRITES_BEFORE_VOLATILE,
            is_breakpoint=self._breakpoints.__contains__,
        )
        draft = translate_block(self._core, request) if versions < _MAX_VERSIONS else None
        if draft is None:
            self._refused.setdefault(start, set()).add(_refusal(modes, is_step))
        else:
            self._enrol(draft.block)
        return draft

    def link(self, drafts: list[Draft]) -> None:
        words = sum(len(draft.block.words) for draft in drafts)
        text, optimised = module_text(drafts), words <= self._words_to_optimise
        packed_text = b"" if optimised else zlib.compress(text.encode(), 1)
        blocks = [draft.block for draft in drafts]
        self._add(Region(blocks, compile_module(text, optimised), packed_text))
        self._unsaved_words += words

    def _table(self, is_step: bool) -> dict[int, list[Block]]:
        return self.steps if is_step else self.blocks

    def _enrol(self, block: Block) -> None:
        self._table(block.is_step).setdefault(block.start, []).append(block)
        self._serial = max(self._serial, block.serial + 1)
        self._exits = max(self._exits, block.first_exit + len(block.exits))

    def _add(self, region: Region) -> None:
        self._regions.append(region)
        self.runtime.add(region.blocks, region.machine_code)
        for start, is_step in {(block.start, block.is_step) for block in region.blocks}:
            self.runtime.chain(start, is_step, self._table(is_step)[start])
        words = sum(len(block.words) for block in region.blocks)
        if not region.packed_text:
            self._words_to_optimise -= words
        else:
            self._unoptimised_words += words

    def make_room(self) -> None:
        if self._serial > MAX_BLOCKS * 0.9 or self._exits > MAX_EXITS * 0.9:
            self.forget_all()

    def optimise_if_due(self, busy_cycles: int) -> None:
        if 0 < self._unoptimised_words * _CYCLES_THAT_REPAY_A_WORD < busy_cycles:
            regions, self._regions = self._live_regions(), []
            self._unsaved_words += self._unoptimised_words
            self._unoptimised_words, self._words_to_optimise = 0, MAX_EXITS
            for region in regions:
                if region.packed_text:
                    text = zlib.decompress(region.packed_text).decode()
                    self._add(Region(region.blocks, compile_module(text), b""))
                else:
                    self._regions.append(region)

    def stop_at(self, breakpoints: frozenset[int]) -> None:
        if new := breakpoints - self._breakpoints:
            self._breakpoints |= new
            self._forget(lambda block: block.passes_through(new))
        self.runtime.stop_at(breakpoints)

    def forget_address(self, address: int) -> None:
        self._refused.pop(address, None)
        if self.runtime.is_translated(address):
            self._rewrites[address] += 1
            self._forget(lambda block: address in block.words)
            self.runtime.mark_untranslated(address)

    def forget_outdated(self) -> None:
        """Look at every block again, after memory has been replaced."""
        self._refused.clear()
        self._forget(lambda block: not self._holds(block))

    def forget_all(self) -> None:
        for kept in (self.blocks, self.steps, self._regions, self._refused):
            kept.clear()
        self.runtime.unlink_all()
        self._words_to_optimise = max(self._words_to_optimise, _OPTIMISED_WORDS)
        self._serial = self._exits = self._unoptimised_words = self._unsaved_words = 0

    def _forget(self, is_outdated: Callable[[Block], bool]) -> None:
        for is_step in (False, True):
            table = self._table(is_step)
            for start in [start for start, found in table.items() if any(map(is_outdated, found))]:
                table[start] = [block for block in table[start] if not is_outdated(block)]
                self.runtime.chain(start, is_step, table[start])
                if not table[start]:
                    del table[start]

    def _holds(self, block: Block) -> bool:
        core, layout = self._core, self._core.maps[block.cnf]
        return not block.trusts_warnings and all(
            layout.program_place(address) == Place.RAM  # which the block checks for itself
            or (
                core.memory[layout.program_index(address)] == word
                and (word or core.memory[HOLDS_CODE + address])
            )
            for address, word in block.words.items()
        )

    def fetch_kept(self, description: str) -> None:
        """Take up what an earlier run has translated. Nothing may be linked yet."""
        entry = cache.entry_for(description)
        for region in cache.read(entry) if entry else ():
            blocks = [
                block
                for block in region.blocks
                if self._holds(block) and not block.passes_through(self._breakpoints)
            ]
            for block in blocks:
                self._enrol(block)
            self._add(replace(region, blocks=blocks))

    def keep(self, describe: Callable[[], str]) -> None:
        """Save the translations for later runs, if making them again would take long."""
        if self._unsaved_words < _WORDS_WORTH_KEEPING:
            return
        self._unsaved_words = 0
        if entry := cache.entry_for(describe()):
            cache.write(entry, self._live_regions())

    def _live_regions(self) -> list[Region]:
        tables = (*self.blocks.values(), *self.steps.values())
        live = {block.serial for found in tables for block in found}
        regions = [
            replace(region, blocks=[block for block in region.blocks if block.serial in live])
            for region in self._regions
        ]
        return [region for region in regions if region.blocks]


def _refusal(modes: Modes, is_step: bool) -> tuple[int, ...]:
    return (is_step, *(modes[name] for name in MODES))
