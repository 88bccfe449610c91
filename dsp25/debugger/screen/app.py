"""Lays the panes out, and turns keys into the monitor's commands.

Commands run in order on one other thread, so the screen stays alive through a long one. The panes
draw from the `Moment` that each leaves behind.
"""

import asyncio
import re
import time
from collections import deque
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid, Horizontal
from textual.widgets import Input, Static

from dsp25.debugger.completion import completions
from dsp25.debugger.monitor import REPEATED_BY_ENTER, Monitor
from dsp25.debugger.screen.command_line import CommandLine
from dsp25.debugger.screen.help import HelpScreen
from dsp25.debugger.screen.memory import DataPane, TablePane
from dsp25.debugger.screen.moment import Moment
from dsp25.debugger.screen.pane import ALARM, CHANGED, FAINT, NAME, Pane, printable
from dsp25.debugger.screen.source import SourcePane
from dsp25.debugger.screen.state import MessagesPane, PortsPane, RegistersPane
from dsp25.debugger.values import find_region, take_format
from simulator.errors import Dsp25Error

_KEYS = (
    *(("→", "step"), ("←", "back"), ("F8", "next"), ("F5", "continue")),
    *(("F9", "break"), ("Tab", "panes"), ("F1", "help"), ("^Q", "quit")),
)
_KEYS_WHILE_RUNNING = (("Esc", "stop"), ("^Q", "quit"))
_TICK_SECONDS = 0.2
_WIDE, _WIDER, _TALL = 110, 156, 32  # columns and rows
_MOST_OFFERED = 60


class _Reply(NamedTuple):
    command: str | None
    lines: list[str]
    error: str | None
    moment: Moment


class DebuggerApp(App[None]):
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "CommandLine, VerticalScroll"
    CSS_PATH = "screen.css"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f7,right", "command('step')"),
        Binding("f6,left", "command('back')"),
        Binding("f8", "command('next')"),
        Binding("f5", "command('continue')"),
        Binding("f3", "command('reverse-continue')"),
        Binding("f9", "toggle_breakpoint"),
        Binding("f4", "run_to_cursor"),
        Binding("f1", "help"),
        Binding("escape,ctrl+c", "interrupt", priority=True),
        Binding("ctrl+q,ctrl+d", "quit", priority=True),
    ]

    def __init__(self, monitor: Monitor, program: str, text_ports: Collection[int] = ()) -> None:
        super().__init__()
        self._monitor, self._machine = monitor, monitor.timeline.machine
        self._program = printable(program)
        monitor.says_position = False
        self._now = self._before = now = Moment.of(monitor)
        self._source = SourcePane(now, self._machine.image, self._machine.board)
        self._memory, self._table = DataPane(now, monitor.places), TablePane(now, monitor.places)
        self._registers, self._ports = RegistersPane(now, "registers"), PortsPane(now, text_ports)
        self._panes = (self._source, self._memory, self._table, self._registers, self._ports)
        self._grid = Grid(*self._panes)
        self._messages = MessagesPane(now)
        self._status, self._keys = Static(id="status"), Static(id="keys")
        self._line = CommandLine(lambda line: completions(monitor, line, ["follow"]))
        self._thread = ThreadPoolExecutor(1)
        self._waiting: deque[str] = deque()
        self._busy_since: float | None = None
        self._is_stopping = False
        self._repeated = ""
        self._reply_rows = 0

    @property
    def is_busy(self) -> bool:
        return self._busy_since is not None

    def run_to_end(self) -> None:
        """Return only when the machine is at rest, however the view was closed."""
        try:
            self.run()
        finally:
            self._monitor.interrupted = True
            self._thread.shutdown()
        if self.return_code:
            raise Dsp25Error("The full-screen view failed. Use --line-mode.")

    def compose(self) -> ComposeResult:
        yield self._status
        yield self._grid
        yield self._messages
        yield Horizontal(Static("(dsp25)", id="prompt"), self._line, id="command")
        yield self._keys

    def on_mount(self) -> None:
        self._registers.entitle("Registers")
        self._ports.entitle("Ports")
        self._messages.add((f"warning: {text}" for text in self._machine.image.warnings), ALARM)
        if not self._machine.ports.inputs:
            self._messages.add(["There is no --input, so reading a sample ends the run."], FAINT)
        self.set_interval(_TICK_SECONDS, self._tick)
        self._arrange()
        self._show_status()

    def on_resize(self) -> None:
        self.call_next(self._arrange)

    def _arrange(self) -> None:
        """Fit the panes to the window. The messages grow for a long answer, until the next."""
        width, height = self.size
        is_wide, is_tall = width >= _WIDE and height >= 28, height >= _TALL
        self._table.display = is_wide and width >= _WIDER and self._table.is_of_use
        self.set_class(is_wide, "wide")
        self.set_class(is_tall, "tall")
        self._registers.is_roomy = is_tall
        self._ports.plot_rows = max((height - 20) // 9, 1)
        self._ports.most_rows = max((height - 16) // 4, 2)
        columns = [52 if is_wide else max(33, width - 56), *([40] if self._table.display else [])]
        across = width - sum(column + 1 for column in columns) if is_wide else width
        rows = [
            len(self._registers.lines(across, height)) + 1,
            len(self._ports.lines(across, height)) + is_tall,
        ]
        self._grid.styles.grid_size_columns = len(columns) + 1
        self._grid.styles.grid_columns = " ".join(map(str, ["1fr", *columns]))
        self._grid.styles.grid_rows = " ".join(map(str, ["1fr", *rows]))
        usual = max(height // 8, 3 if height >= 24 else 1)
        self._messages.styles.height = 1 + max(usual, min(self._reply_rows, height // 2 - 4))

    # Keys.

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action == "quit" or not isinstance(self.screen, HelpScreen)

    def on_key(self, event: events.Key) -> None:
        """Typing goes to the command line from any pane."""
        if not isinstance(self.focused, Pane):
            return
        if event.key == "enter":
            self.action_command(self._repeated)
        elif event.key == "space":
            self.action_toggle_breakpoint()
        elif event.is_printable and event.character:
            self.set_focus(self._line)
            self._line.insert_text_at_cursor(event.character)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.action_command(event.value)

    def on_command_line_offered(self, event: CommandLine.Offered) -> None:
        more = ["…"] if len(event.words) > _MOST_OFFERED else []
        self._messages.add(["  ".join([*event.words[:_MOST_OFFERED], *more])], NAME)

    def on_source_pane_gutter_clicked(self) -> None:
        self.action_toggle_breakpoint()

    def action_toggle_breakpoint(self) -> None:
        if addresses := self._source.chosen_addresses:
            here = [n for n, at in self._now.breakpoints.items() if not at.isdisjoint(addresses)]
            numbers = " ".join(map(str, here))
            self.action_command(
                f"delete {numbers}" if here else f"break {self._source.chosen_place}"
            )

    def action_run_to_cursor(self) -> None:
        if self._source.chosen_addresses:
            self.action_command(f"until {self._source.chosen_place}")

    def action_page_messages(self, direction: int) -> None:
        self._messages.action_page(direction)

    def action_help(self) -> None:
        self.push_screen(HelpScreen(self._monitor))

    def action_interrupt(self) -> None:
        if self.is_busy:
            self._waiting.clear()
            self._is_stopping = self._monitor.interrupted = True
        else:
            self._line.value, self._reply_rows = "", 0
            self._line.focus()
            self._arrange()

    async def action_quit(self) -> None:
        self.action_interrupt()
        self.action_command("quit")

    def on_unmount(self) -> None:
        self._monitor.interrupted = True

    # Commands.

    def action_command(self, line: str) -> None:
        """An empty line repeats the last stepping command."""
        self._waiting.append(line)
        if not self.is_busy:
            self._busy_since = time.monotonic()
            self.run_worker(self._work_through())

    async def _work_through(self) -> None:
        while self._waiting and not self._monitor.finished:
            self._busy_since, self._is_stopping = time.monotonic(), False
            if line := self._waiting.popleft() or self._repeated:
                await self._carry_out(line)
        self._busy_since = None
        if self._monitor.finished:
            self.exit()
        else:
            self._show_status()

    async def _carry_out(self, line: str) -> None:
        self._messages.add([f"(dsp25) {line}"], FAINT)
        first, *operands = line.split()
        try:
            if self._is_for_the_view(first.casefold(), operands):
                return
        except Dsp25Error as error:
            self._messages.add([str(error)], ALARM)
            return
        loop = asyncio.get_running_loop()
        reply = await loop.run_in_executor(self._thread, self._execute, line)
        self._repeated = line if reply.command in REPEATED_BY_ENTER else ""
        rows = self._messages.add(reply.lines)
        rows += self._messages.add([reply.error] if reply.error else [], ALARM)
        is_still = reply.moment.has_same_state(self._now)
        # The marks stay through commands that only look, and the panes hold still while stepping.
        self._before, self._now = self._before if is_still else self._now, reply.moment
        self._reply_rows = 0 if reply.command in ("step", "next") and not is_still else rows
        self._messages.read_last(rows if is_still and not reply.error else 0)
        for pane in self._panes:
            pane.show(self._now, self._before)
        self._arrange()

    def _execute(self, line: str) -> _Reply:
        """Runs on the other thread."""
        lines: list[str] = []
        command = problem = None
        self._monitor.say, self._monitor.timeline.last_step = lines.append, None
        try:
            command = self._monitor.execute(line)
        except (Dsp25Error, OSError) as error:
            problem = str(error)
        return _Reply(command, lines, problem, Moment.of(self._monitor))

    def _is_for_the_view(self, first: str, operands: list[str]) -> bool:
        """Carry out `follow`, and the commands that the view can show better than say."""
        if first == "follow":
            self._follow(operands)
        elif first in ("help", "h", "?") and operands in ([], ["follow"]):
            self.action_help()
        elif first in ("list", "l") and len(operands) < 2:
            places = self._monitor.places
            self._source.go_to(places.code_address(operands[0]) if operands else self._now.pc)
        else:
            return False
        return True

    def _follow(self, operands: list[str]) -> None:
        words = ["follow", *operands]
        fraction_bits = take_format(words)
        if len(words) > 2:
            raise Dsp25Error("Write it as: follow [NAME] [qN]")
        pointer = re.fullmatch(r"\*?(AR[0-7])", words[-1].upper())
        region = None
        if words[1:] and not pointer and words[1] != "*":
            region = find_region(words[1], None, self._machine, self._monitor.places)
        self._memory.fraction_bits = 15 if fraction_bits is None else fraction_bits
        self._memory.hold(pointer[1] if pointer else region)

    # The top and bottom lines.

    def _tick(self) -> None:
        if self._busy_since is not None:
            # A command clears the flag as it starts, which can be after the key was pressed.
            self._monitor.interrupted |= self._is_stopping
            self._show_status(is_running=time.monotonic() - self._busy_since > _TICK_SECONDS)

    def _show_status(self, *, is_running: bool = False) -> None:
        now = self._now
        counts = self._machine if is_running else now  # plain numbers, safe to read during a run
        status = Text.assemble(
            (f" {self._program[:24]} ", "bold"),
            (" RUNNING ", CHANGED) if is_running else f" PC {now.pc:04X}",
            f"  cycle {counts.cycles:,}",
            f"  sample {counts.samples_in - 1:,}" if counts.samples_in else "",
        )
        if now.is_waiting and not is_running:
            status.append("  in IDLE")
        if now.overflows and not is_running:
            status.append(f"  {now.overflows:,} overflow{'s' * (now.overflows > 1)}", ALARM)
        self._status.update(status)
        keys = Text()
        for key, action in _KEYS_WHILE_RUNNING if is_running else _KEYS:
            keys.append(f" {key}", f"bold {NAME}").append(f" {action} ")
        self._keys.update(keys)
