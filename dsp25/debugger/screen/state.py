"""The panes of registers, ports and messages."""

from collections.abc import Collection, Iterable
from textwrap import wrap

from rich.text import Text

from dsp25.debugger.screen.moment import Moment, Traffic
from dsp25.debugger.screen.pane import (
    ALARM,
    CHANGED,
    FAINT,
    NAME,
    POINTER,
    Pane,
    ScrollingPane,
    printable,
)
from dsp25.running.trace import STATUS_FIELDS
from simulator.core import STACK_LEVELS
from simulator.memory import REGISTERS
from simulator.qformat import signed

_BLOCKS = " ▁▂▃▄▅▆▇█"
_MESSAGES_KEPT = 5000


class RegistersPane(Pane):
    is_roomy = False

    def lines(self, width: int, height: int) -> list[Text]:
        decimals = 9 if width >= 70 else 6
        sums = [self._fraction(name, 32, decimals) for name in ("ACC", "P")]
        sums.append(self._fraction("T", 16, 5))
        pointers = [self._item(f"AR{number}", "04X") for number in range(8)]
        pointers[self.now.registers["ARP"]].stylize(f"underline {POINTER}", 0, 3)
        status = [self._item(name, "d", "=") for name in (*STATUS_FIELDS, "RPTC", "BIO")]
        mapped = REGISTERS if self.is_roomy else ("IMR",)
        devices = [self._item(name, "04X") for name in (*mapped, "IFR")]
        lines = _flow(sums, width, 3)
        for row in (pointers,) if width >= 71 else (pointers[:4], pointers[4:]):
            lines += _flow(row, width, 1 if 71 <= width < 78 else 2)
        if not self.is_roomy:
            return lines + _flow([*status, *devices, self._stack(4)], width, 1)
        return lines + _flow(status, width, 1) + _flow(devices, width, 1) + [self._stack(8)]

    def _item(self, name: str, form: str, between: str = " ") -> Text:
        value = self.now.registers[name]
        style = ALARM if name == "OV" and value else ""
        has_changed = value != self.before.registers[name]
        return Text.assemble(
            (name, NAME), (between, FAINT), (f"{value:{form}}", CHANGED if has_changed else style)
        )

    def _fraction(self, name: str, bits: int, decimals: int) -> Text:
        value = signed(self.now.registers[name], bits) / (1 << bits - 1)
        return self._item(name, f"0{bits // 4}X").append(f" {value: .{decimals}f}")

    def _stack(self, most: int) -> Text:
        depth = min(self.now.stack_depth, STACK_LEVELS)
        words = [f"{self.now.registers[f'STK{STACK_LEVELS - 1 - n}']:04X}" for n in range(depth)]
        text = " ".join(words[:most]) + ("…" if depth > most else "") or "empty"
        has_changed = self.now.stack_depth != self.before.stack_depth
        return Text.assemble(("stack ", NAME), (text, CHANGED if has_changed else ""))


def _flow(items: Iterable[Text], width: int, gap: int) -> list[Text]:
    lines: list[Text] = []
    for item in items:
        if lines and len(lines[-1]) + gap + len(item) <= width:
            lines[-1].append(" " * gap).append(item)
        else:
            lines.append(item)
    return lines


class PortsPane(Pane):
    """For each port in use: its count of words, the last one, and a plot of those before it."""

    plot_rows = 1
    most_rows = 2

    def __init__(self, moment: Moment, text_ports: Collection[int]) -> None:
        super().__init__(moment, "ports")
        self._text_ports = text_ports
        self._shown = list(moment.ports)

    def show(self, now: Moment, before: Moment) -> None:
        super().show(now, before)
        # If they do not all fit, those that were just used come first, then those in sight.
        self._shown = sorted(
            now.ports,
            key=lambda key: (
                now.ports[key] == before.ports.get(key),
                self._shown.index(key) if key in self._shown else 0,
            ),
        )

    def lines(self, width: int, height: int) -> list[Text]:
        keys = sorted(self._shown[: self.most_rows])
        rows = max(min(self.plot_rows, self.most_rows // len(keys)), 1)
        return [line for key in keys for line in self._port(key, width, rows)]

    def _port(self, key: tuple[str, int], width: int, rows: int) -> list[Text]:
        count, words = self.now.ports[key]
        has_changed = count != self.before.ports.get(key, Traffic(0, [])).count_so_far
        head = Text.assemble((f"{key[0]:3} {key[1]:<2}", NAME), (f"{count:>9,} ", FAINT))
        blank = [Text() for _ in range(rows - 1)]
        if not words:
            return [head.append("words", FAINT), *blank]
        head.append("word  " if count == 1 else "words ", FAINT)
        head.append(f"{words[-1] & 0xFFFF:04X}", CHANGED if has_changed else "")
        head.append(f" {words[-1] / 32768:8.5f}  ")
        words = words[-max(width - len(head), 1) :]
        if key[0] == "out" and key[1] in self._text_ports:
            return [head.append(printable("".join(chr(w & 0xFF or 32) for w in words))), *blank]
        peak = max(map(abs, words))
        heads = [head, *(Text(" " * len(head)) for _ in blank)]
        if blank:
            heads[1] = Text.assemble((f"peak {peak / 32768:.5f}  ".rjust(len(head)), FAINT))
        colour = "#5f9bd0" if key[0] == "in" else "#63b98a"
        plot = _plot(words, peak, rows)
        return [left.append(right, colour) for left, right in zip(heads, plot, strict=True)]


def _plot(words: list[int], peak: int, rows: int) -> list[str]:
    """Columns that rise from minus the peak, top row first."""
    levels = [1 + round((word / (peak or 1) + 1) / 2 * (8 * rows - 1)) for word in words]
    return [
        "".join(_BLOCKS[max(min(level - 8 * row, 8), 0)] for level in levels)
        for row in reversed(range(rows))
    ]


class MessagesPane(ScrollingPane):
    """What the monitor has said, wrapped to the width."""

    def __init__(self, moment: Moment) -> None:
        super().__init__(moment, "messages")
        self._messages: list[tuple[str, str]] = []
        self._rows: list[tuple[str, str]] = []
        self._rows_to_read = 0

    @property
    def row_count(self) -> int:
        return len(self._rows)

    def add(self, texts: Iterable[str], style: str = "") -> int:
        """Return the rows that they take."""
        new = [(printable(line), style) for text in texts for line in text.split("\n")]
        if len(new) > _MESSAGES_KEPT:
            kept = _MESSAGES_KEPT - 1
            new = [*new[:kept], (f"{len(new) - kept:,} more lines are not shown.", ALARM)]
        rows = self._wrapped(new)
        self._messages = (self._messages + new)[-_MESSAGES_KEPT:]
        self._rows = (self._rows + rows)[-max(_MESSAGES_KEPT, len(rows)) :]
        self.read_last(0)
        return len(rows)

    def read_last(self, rows: int) -> None:
        """Scroll to the end, or to where an answer of this many rows starts if it does not fit."""
        self._rows_to_read = rows
        self.scroll_rows(self.row_count - rows)

    def scroll_rows(self, top: int) -> None:
        super().scroll_rows(top)
        below = self.row_count - self.top - self.content_size.height
        self.entitle(f"Messages ({below:,} more below: PgDn)" if below > 0 else "Messages")

    def on_resize(self) -> None:
        self._rows = self._wrapped(self._messages)
        self.read_last(self._rows_to_read)

    def lines(self, width: int, height: int) -> list[Text]:
        return [Text.assemble(row) for row in self._rows[self.top : self.top + height]]

    def _wrapped(self, messages: list[tuple[str, str]]) -> list[tuple[str, str]]:
        width = max(self.content_size.width, 20)
        return [
            (row, style)
            for text, style in messages
            for row in ([text] if len(text) <= width else wrap(text, width, subsequent_indent="  "))
        ]
