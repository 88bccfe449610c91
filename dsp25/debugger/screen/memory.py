"""The memory panes: one follows the program's data, and one its table of coefficients."""

from rich.text import Text

from dsp25.debugger.screen.listing import TABLE_READERS
from dsp25.debugger.screen.moment import Moment
from dsp25.debugger.screen.pane import CHANGED, FAINT, NAME, POINTER, ScrollingPane
from dsp25.places import Places, Region, Space
from simulator.memory import (
    B1,
    BLOCKS_START,
    EXTERNAL,
    MAPPED_AS_PROGRAM,
    ON_CHIP,
    REGISTER,
    RESERVED,
    SPACE,
)
from simulator.qformat import signed

_KINDS = {ON_CHIP: "on chip", EXTERNAL: "external", REGISTER: "registers", RESERVED: "reserved"}
_NAME_WIDTH = 9
_WIDTH_FOR_OLD_WORDS, _WIDTH_FOR_BARS = 43, 52


class MemoryPane(ScrollingPane):
    """Words in hex and in a Q format, with the pointers to them and what they were before."""

    def __init__(self, moment: Moment, name: str, places: Places, region: Region) -> None:
        super().__init__(moment, name)
        self._places = places
        self._region = region
        self.fraction_bits = 15

    @property
    def row_count(self) -> int:
        return SPACE

    @property
    def space(self) -> Space:
        return self._region.space

    def look_at(self, region: Region) -> None:
        self._region = region
        self.reveal(region.start, region.start + min(region.size, self.content_size.height) - 1)

    def on_resize(self) -> None:
        self.look_at(self._region)

    def scroll_rows(self, top: int) -> None:
        super().scroll_rows(top)
        self.entitle(self._title())

    def _title(self) -> str:
        in_sight = range(self.top, self.top + self.content_size.height)
        address = self._region.start if self._region.start in in_sight else self.top
        mapping = self.now.memory_map
        if self.space == "program":
            place = mapping.program_place(address).name
            where = {"RAM": "on chip", "EXTERNAL": "external"}.get(place, place)
        elif mapping.data_kinds[address] == MAPPED_AS_PROGRAM:
            return f"Not data now: program {address - BLOCKS_START + mapping.window_start:04X}h"
        else:
            where = _KINDS[mapping.data_kinds[address]]
        return f"{self.space.capitalize()}, {where}, Q{self.fraction_bits}"

    def lines(self, width: int, height: int) -> list[Text]:
        addresses = range(self.top, min(self.top + height, SPACE))
        words = [signed(self.now.word(self.space, address), 16) for address in addresses]
        peak = max(map(abs, words), default=0)
        lines = []
        for address, word in zip(addresses, words, strict=True):
            name = self._places.name(self.space, address)
            old = self.before.word(self.space, address)
            style = "" if word else FAINT
            has_changed = old != word & 0xFFFF
            line = Text.assemble(
                self._pointer(address),
                (f"{address:04X} ", FAINT),
                (f"{_shortened(name):{_NAME_WIDTH}} ", NAME),
                (f"{word & 0xFFFF:04X}", CHANGED if has_changed else style),
                (f" {self._number(word)}", "#f5c451" if has_changed else style),
            )
            if width >= _WIDTH_FOR_OLD_WORDS:
                line.append(f" was {old:04X}" if has_changed else " " * 9, FAINT)
            if width >= _WIDTH_FOR_BARS or _WIDTH_FOR_OLD_WORDS > width >= len(line) + 8:
                line.append(" " + _bar(word, peak, (width - len(line) - 1) // 2), "#5f9bd0")
            lines.append(line)
        return lines

    def _number(self, word: int) -> str:
        decimals = max(6 - len(str(1 << max(15 - self.fraction_bits, 0))), 0)
        return f"{word / (1 << self.fraction_bits):8.{decimals if self.fraction_bits else 0}f}"

    def _pointer(self, address: int) -> tuple[str, str]:
        registers = self.now.registers
        if self.space == "program":
            return "", ""
        if address == self.now.pointer:
            return f"AR{registers['ARP']}▶", POINTER
        others = [number for number in range(8) if registers[f"AR{number}"] == address]
        return f"AR{others[0]} " if others else "    ", FAINT


class DataPane(MemoryPane):
    """Goes where the last step read or wrote, or where the current pointer has moved to."""

    def __init__(self, moment: Moment, places: Places) -> None:
        symbols = places.image.symbols.values()
        start = min((s.value for s in symbols if s.space == "data"), default=B1.start)
        super().__init__(moment, "memory", places, Region("data", start, 1))
        self._held: Region | str | None = None

    def hold(self, what: Region | str | None) -> None:
        """Stay on a region, or with one pointer such as "AR2". None follows the program again."""
        self._held = what
        self.look_at(self._wanted() or Region("data", self.now.pointer, 1))

    def show(self, now: Moment, before: Moment) -> None:
        has_moved = before is not self.before
        super().show(now, before)
        if has_moved:
            self.look_at(self._wanted() or self._region)

    def _title(self) -> str:
        held = f"*{self._held}" if isinstance(self._held, str) else "held"
        return super()._title() + (f" ({held})" if self._held else "")

    def _wanted(self) -> Region | None:
        now, before = self.now, self.before
        if isinstance(self._held, str):
            return Region("data", now.registers[self._held], 1)
        if self._held:
            return self._held
        touched = [a.address for a in now.step.accesses if a.space == "data"] if now.step else []
        if not touched and (changed := self._changed_words()):
            return Region("data", changed[0], changed[-1] - changed[0] + 1)
        if touched:
            reach = max(self.content_size.height - 2, 1)
            near = [address for address in touched if abs(address - touched[-1]) < reach]
            return Region("data", min(near), max(near) - min(near) + 1)
        points_at_memory = now.memory_map.data_kinds[now.pointer] not in (REGISTER, RESERVED)
        if now.pointer != before.pointer and points_at_memory:
            return Region("data", now.pointer, 1)
        return None

    def _changed_words(self) -> list[int]:
        """After a run or a step back: the changes in sight if there are any, or else the first."""
        new, old, first = self.now.memory, self.before.memory, 0x60
        if new[first:SPACE] == old[first:SPACE]:
            return []
        changed = [address for address in range(first, SPACE) if new[address] != old[address]]
        in_sight = range(self.top, self.top + self.content_size.height)
        seen = [address for address in changed if address in in_sight]
        return seen or [address for address in changed if address <= changed[0] + len(in_sight)]


class TablePane(MemoryPane):
    """Shows what the next or the last MAC, MACD or BLKP reads from program memory."""

    def __init__(self, moment: Moment, places: Places) -> None:
        code = places.image.lines or places.image.program
        tables = (_table_of(moment, address) for address in sorted(code))
        first = next(filter(None, tables), None)
        super().__init__(moment, "table", places, first or Region("program", 0, 1))
        self.is_of_use = first is not None

    def show(self, now: Moment, before: Moment) -> None:
        has_moved = before is not self.before
        super().show(now, before)
        if has_moved:
            nearby = (_table_of(now, address) for address in self._code_from(now.pc))
            self.look_at(next(filter(None, nearby), self._region))

    def _code_from(self, address: int, count: int = 8) -> list[int]:
        addresses = [self.now.step.address] if self.now.step else []
        for _ in range(count):
            addresses.append(address)
            op = self.now.instruction(address)
            address += op.instruction.words if op else 1
        return addresses


def _table_of(moment: Moment, address: int) -> Region | None:
    op, previous = moment.instruction(address), moment.instruction(address - 1)
    if op is None or op.instruction.name not in TABLE_READERS:
        return None
    is_repeated = previous and previous.instruction.name == "RPTK"
    return Region("program", op.k, previous.k + 1 if previous and is_repeated else 1)


def _shortened(name: str) -> str:
    """Keep the end of a long name, which has its offset."""
    return name if len(name) <= _NAME_WIDTH else f"{name[:4]}…{name[5 - _NAME_WIDTH :]}"


def _bar(word: int, peak: int, half_width: int) -> str:
    """A bar to the left or right of the middle, in half cells, scaled to the largest in sight."""
    whole, half = divmod(round(2 * half_width * abs(word) / (peak or 1)), 2)
    if word < 0:
        return ("▐" * half + "█" * whole).rjust(half_width)
    return " " * half_width + "█" * whole + "▌" * half
