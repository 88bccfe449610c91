"""The command line, with history and completion."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from textual import events
from textual.message import Message
from textual.widgets import Input

_ACTIONS = {
    **{"enter": "submit", "tab": "complete", "up": "recall(-1)", "down": "recall(1)"},
    **{"left": "cursor_left", "right": "cursor_right", "backspace": "delete_left"},
    **{"pageup": "app.page_messages(-1)", "pagedown": "app.page_messages(1)"},
}
_ON_AN_EMPTY_LINE = {"left": "back", "right": "step"}


class CommandLine(Input):
    @dataclass
    class Offered(Message):
        """Several words would complete the line."""

        words: list[str]

    def __init__(self, complete: Callable[[str], list[str]]) -> None:
        super().__init__(placeholder=" type a command; Tab completes", select_on_focus=False)
        self.cursor_blink = False
        self._complete = complete
        self._history: list[str] = []
        self._recalled = 0
        self._draft = ""

    async def on_key(self, event: events.Key) -> None:
        """A binding would act only after the letters typed ahead of it had joined the line."""
        if not self.value and event.key in _ON_AN_EMPTY_LINE:
            self.post_message(self.Submitted(self, _ON_AN_EMPTY_LINE[event.key]))
        elif event.key in _ACTIONS:
            await self.run_action(_ACTIONS[event.key])
        else:
            return
        event.stop()

    async def on_paste(self, event: events.Paste) -> None:
        """Run each whole line of a pasted script."""
        event.prevent_default().stop()
        for line in event.text.splitlines(keepends=True):
            self.insert_text_at_cursor("".join(c if c.isprintable() else " " for c in line))
            if line.endswith(("\r", "\n")) and self.value.strip():
                await self.action_submit()

    async def action_submit(self) -> None:
        line, self.value = self.value.strip(), ""
        if line and self._history[-1:] != [line]:
            self._history.append(line)
        self._recalled = len(self._history)
        self.post_message(self.Submitted(self, line))

    def action_recall(self, direction: int) -> None:
        if self._recalled == len(self._history):
            self._draft = self.value
        self._recalled = max(min(self._recalled + direction, len(self._history)), 0)
        self.value = [*self._history, self._draft][self._recalled]
        self.cursor_position = len(self.value)

    def action_complete(self) -> None:
        if not self.value:
            self.screen.focus_next()
            return
        typed, rest = self.value[: self.cursor_position], self.value[self.cursor_position :]
        begun, words = typed.rpartition(" ")[2], self._complete(typed)
        shared = words[0] + " " if len(words) == 1 else os.path.commonprefix(words)  # noqa: RUF071
        if len(shared) >= len(begun):
            typed = typed.removesuffix(begun) + shared
            self.value, self.cursor_position = typed + rest, len(typed)
        if len(words) > 1:
            self.post_message(self.Offered(words))
