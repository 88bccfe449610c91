"""The page of keys and commands."""

from typing import ClassVar

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from dsp25.debugger.monitor import Monitor
from dsp25.debugger.screen.pane import NAME

_KEYS = (
    ("→ or F7, ← or F6", "Step forwards or back. The arrows do so on an empty line."),
    ("F8", "Step, but run through calls and interrupt handlers."),
    ("F5, F3", "Continue, forwards or backwards."),
    ("F9, F4", "Toggle a breakpoint at the source's cursor; run to it."),
    ("Esc or Ctrl-C", "Stop a run, or else clear the command line."),
    ("Enter", "On an empty line, repeat the last stepping command."),
    ("Tab", "Complete a word, or on an empty line go to the next pane."),
    ("↑ ↓ PgUp PgDn", "Recall commands, scroll messages, or move in a pane."),
    ("Mouse", "Scroll a pane. Click a line's number for a breakpoint."),
    ("Ctrl-Q", "Write the output files, and leave."),
)
_FOLLOW = (
    "follow [NAME] [qN]",
    "Hold the memory pane on a symbol, an address or *AR2. Alone, follow the program again.",
)
_MARKS = (
    ("▶  ●", "The next instruction; a breakpoint."),
    ("33  ~33", "Cycles: known, or (~) expected until it is stepped."),
    ("Amber", "What the last command changed."),
)


class HelpScreen(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,f1,q,enter,ctrl+c", "dismiss")]
    DEFAULT_CSS = """
    HelpScreen { align: center middle; }
    HelpScreen VerticalScroll {
        max-width: 124; height: auto; max-height: 100%; padding: 0 1;
        border: round #7cc4fa; background: #14181f; scrollbar-size-vertical: 1;
    }
    """

    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        helps = map(monitor.help_of, monitor.commands)
        self._commands = [(f"{short:3}{usage}", purpose) for short, usage, purpose in helps]
        self._commands.append((f"   {_FOLLOW[0]}", _FOLLOW[1]))

    def compose(self) -> ComposeResult:
        parts: list[Text | Table] = []
        for heading, rows in (("Keys", _KEYS), ("Marks", _MARKS), ("Commands", self._commands)):
            table = Table.grid(padding=(0, 1))
            table.add_column(style=NAME, min_width=16)
            for row in rows:
                table.add_row(*map(Text, row))
            parts += [Text(f"\n{heading}" if parts else heading, style="bold"), table]
        with VerticalScroll() as page:
            page.border_title, page.border_subtitle = "Help", "↑ ↓ scroll, Esc closes"
            yield Static(Group(*parts))
