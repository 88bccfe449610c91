"""The source pane: the code, with the next instruction, breakpoints, cycles and a cursor."""

import re
from pathlib import PurePath

from rich.text import Text
from textual import events
from textual.message import Message

from assembler.disassemble import instruction_text
from dsp25.debugger.screen.listing import Row, cycles_text, disassembly_rows, source_rows
from dsp25.debugger.screen.moment import Moment
from dsp25.debugger.screen.pane import ALARM, FAINT, NAME, POINTER, ScrollingPane, printable
from simulator.board import Board
from simulator.image import Image

_NEXT_ROW, _CURSOR_ROW = "on #1f4a3a", "on #323b4d"
_WIDTH_FOR_ADDRESSES = 56
_GUTTER_CLICK_WIDTH = 6


class SourcePane(ScrollingPane):
    class GutterClicked(Message):
        """The cursor is on the row."""

    def __init__(self, moment: Moment, image: Image, board: Board) -> None:
        super().__init__(moment, "source")
        self._image, self._board = image, board
        self._source = _indexed(source_rows(image))
        self._disassembly = _indexed([])
        self._rows, self._row_of = self._source
        self._cursor = 0
        self.go_to(moment.pc)

    @property
    def row_count(self) -> int:
        return len(self._rows)

    @property
    def chosen_addresses(self) -> tuple[int, ...]:
        """The code at the cursor, or the first after it."""
        return next((row.addresses for row in self._rows[self._cursor :] if row.addresses), ())

    @property
    def chosen_place(self) -> str:
        """The same, as a command's operand."""
        first, *others = self.chosen_addresses
        if not others:
            return f"0{first:X}h"
        line = self._image.lines[first]
        if line.file == self._image.lines.get(self._image.entry, self._rows[0]).file:
            return f":{line.number}"
        name = PurePath(line.file).name
        return f"0{first:X}h" if re.search(r"[\s,=#;]", name) else f"{name}:{line.number}"

    def show(self, now: Moment, before: Moment) -> None:
        has_moved = (now.pc, now.cycles) != (self.now.pc, self.now.cycles)
        super().show(now, before)
        if has_moved:
            self.go_to(now.pc)

    def go_to(self, address: int) -> None:
        if address not in self._source[1] and address not in self._disassembly[1]:
            self._disassembly = _indexed(disassembly_rows(self._image, self.now, address))
        has_source = address in self._source[1]
        self._rows, self._row_of = self._source if has_source else self._disassembly
        self._cursor = self._row_of[address]
        self.action_move(0)

    def action_move(self, rows: int) -> None:
        self._cursor = max(min(self._cursor + rows, self.row_count - 1), 0)
        self.entitle(PurePath(self._rows[self._cursor].file).name or "Disassembly")
        if self.is_mounted:
            self.reveal(self._cursor, self._cursor, margin=self.content_size.height // 4)

    def on_resize(self) -> None:
        self.action_move(0)

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset is not None and self.top + offset.y < self.row_count:
            self._cursor = self.top + offset.y
            self.refresh()
            if offset.x < _GUTTER_CLICK_WIDTH:
                self.post_message(self.GutterClicked())

    def lines(self, width: int, height: int) -> list[Text]:
        rows = self._rows[self.top : self.top + height]
        breakpoints = frozenset[int]().union(*self.now.breakpoints.values())
        digits = max(len(str(max((row.number for row in rows), default=0))), 2)
        lines = []
        for index, row in enumerate(rows, self.top):
            is_next = self.now.pc in row.addresses
            address = self.now.pc if is_next else next(iter(row.addresses), None)
            line = Text.assemble(
                (" " if breakpoints.isdisjoint(row.addresses) else "●", ALARM),
                ("▶" if is_next else "›" if index == self._cursor else " ", POINTER),  # noqa: RUF001
                (f"{row.number or '':{digits}} " if row.file else "", FAINT),
            )
            if width >= _WIDTH_FOR_ADDRESSES or not row.file:
                line.append("     " if address is None else f"{address:04X} ", FAINT)
            cycles = ""
            if address is not None:
                cycles = cycles_text(address, self.now, self._board, self._row_of)
            line.append(f"{cycles:>4} ", "#d9a8f5")
            line.append(self._code(row, address, width - len(line)))
            if is_next or index == self._cursor:
                line.truncate(width, overflow="ellipsis", pad=True)
                line.stylize(_NEXT_ROW if is_next else _CURSOR_ROW)
            lines.append(line)
        return lines

    def _code(self, row: Row, address: int | None, width: int) -> Text:
        text = row.text
        if address is not None:
            first, second = (self.now.word("program", address + offset) for offset in (0, 1))
            if not row.file:
                text = " " + instruction_text(first, second, self.now.cpu)[0]
            elif first != self._image.program.get(address):
                text = f"        {instruction_text(first, second, self.now.cpu)[0]} ; rewritten"
            elif address == self.now.pc:
                text = self._image.lines[address].text  # with a macro's arguments filled in
        text = printable(text[:500]).rstrip()
        if len(text) > width:  # close the gap before a comment, to show more of it
            text = re.sub(r"(?<=\S) {3,};", "  ;", text, count=1)
        code = Text(text)
        if address is not None:
            code.highlight_regex(r"^\S*\s+(?P<bold>\w+)")  # the mnemonic
        code.highlight_regex(r"^[^\s;*]+", NAME)
        code.highlight_regex(r"^\*.*|;.*", f"not bold {FAINT}")
        return code


def _indexed(rows: list[Row]) -> tuple[list[Row], dict[int, int]]:
    return rows, {address: index for index, row in enumerate(rows) for address in row.addresses}
