"""What the panes share: their colours, and drawing lines of text from two moments.

Lines are always `Text`, never strings, so that nothing in a user's file is read as markup.
"""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.widget import Widget

from dsp25.debugger.screen.moment import Moment

# Reversed as well as coloured, so that a terminal without colour shows it too.
CHANGED = "bold reverse #f5c451"
FAINT = "#8791a3"
NAME = "#7cc4fa"
POINTER = "bold #7ee0a3"
ALARM = "bold #ff8080"
_WHEEL_ROWS = 3


def printable(text: str) -> str:
    """Keep the columns of a line, but nothing that could steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in text.expandtabs())


class Pane(Widget):
    """Draws `now`, and marks how it differs from `before`."""

    ALLOW_SELECT = False

    def __init__(self, moment: Moment, name: str) -> None:
        super().__init__(id=name)
        self.now = self.before = moment

    def show(self, now: Moment, before: Moment) -> None:
        self.now, self.before = now, before
        self.refresh()

    def lines(self, width: int, height: int) -> list[Text]:
        raise NotImplementedError

    def entitle(self, title: str) -> None:
        self.border_title = Text(printable(title))

    def render(self) -> Text:
        width, height = self.content_size
        lines = self.lines(width, height)
        for line in lines:
            line.truncate(width, overflow="ellipsis")
        return Text("\n", no_wrap=True).join(lines)


class ScrollingPane(Pane, can_focus=True):
    """A window on many rows, of which only those in sight are ever drawn."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "page(-1)"),
        Binding("pagedown", "page(1)"),
    ]
    top = 0

    @property
    def row_count(self) -> int:
        raise NotImplementedError

    def scroll_rows(self, top: int) -> None:
        self.top = max(min(top, self.row_count - self.content_size.height), 0)
        self.refresh()

    def reveal(self, first: int, last: int, margin: int = 1) -> None:
        """Scroll only if these rows are not in sight, so that what moves is the data."""
        height = self.content_size.height
        margin = max(min(margin, (height - (last - first + 1)) // 2), 0)
        top = max(self.top, last + margin + 1 - height)
        is_far = last < self.top - 2 or first > self.top + height + 1
        if is_far:
            top = first - max((height - (last - first + 1)) // 4, margin)
        self.scroll_rows(min(top, first - margin))

    def action_move(self, rows: int) -> None:
        self.scroll_rows(self.top + rows)

    def action_page(self, direction: int) -> None:
        self.action_move(direction * max(self.content_size.height - 1, 1))

    def on_mouse_scroll_up(self, _event: events.MouseScrollUp) -> None:
        self.scroll_rows(self.top - _WHEEL_ROWS)

    def on_mouse_scroll_down(self, _event: events.MouseScrollDown) -> None:
        self.scroll_rows(self.top + _WHEEL_ROWS)
