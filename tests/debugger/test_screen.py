"""The full-screen view, driven by keys and judged by what its panes draw."""

import asyncio
import os
import re
import select
import subprocess
import sys
import time
from functools import wraps
from pathlib import Path

import numpy as np
import pytest
from textual import events

import dsp25
from dsp25.debugger.monitor import Monitor
from dsp25.debugger.screen.app import DebuggerApp
from dsp25.debugger.screen.pane import CHANGED
from simulator.machine import Machine
from tests.debugger.sources import DELAY_LINE
from tests.running.sources import DOUBLE, DOUBLED, SAMPLES, write_sources


class User:
    def __init__(self, pilot, monitor):
        self.pilot, self.app, self.monitor = pilot, pilot.app, monitor
        self.machine = monitor.timeline.machine

    async def press(self, *keys, wait=True):
        """The keys arrive together, as they do over a slow link."""
        for key in keys:
            self.app.post_message(events.Key(key, key if len(key) == 1 else None))
        await self.pilot.pause(0.01)
        if wait:
            await self.until(lambda: not self.app.is_busy)
            await self.pilot.pause(0.01)

    async def type(self, script, wait=True):
        keys = [key for line in script.split("|") for key in (*line, "enter")]
        await self.press(*keys, wait=wait)

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    def sees(self, pane):
        text = self.app.query_one(f"#{pane}").render().plain
        return "\n".join(" ".join(line.split()) for line in text.split("\n"))

    def marked(self, pane):
        text = self.app.query_one(f"#{pane}").render()
        return [text.plain[span.start : span.end] for span in text.spans if span.style == CHANGED]

    @property
    def line(self):
        return self.app.query_one("CommandLine").value


def viewing(source, samples=SAMPLES, size=(80, 24), name="test.asm"):
    """Run an async test with a `User` in front of the view of this source."""

    def decorate(test):
        async def session(folder):
            path = folder / name
            path.write_bytes(source if isinstance(source, bytes) else source.encode())
            machine = Machine(dsp25.load_program(path), engine="interpreter")
            machine.ports.feed(0, [samples[:2], samples[2:]])
            monitor = Monitor(machine, print)
            async with DebuggerApp(monitor, name).run_test(size=size) as pilot:
                await pilot.pause(0.01)
                await test(User(pilot, monitor))

        @wraps(test, assigned=("__name__", "__doc__"))
        def run(tmp_path):
            asyncio.run(session(tmp_path))

        del run.__wrapped__  # pytest would take the fixtures' names from it
        return run

    return decorate


@viewing(DOUBLE)
async def test_keys_step_both_ways_and_mark_what_changed(user):
    assert "▶ 3 1 start SOVM" in user.sees("source")
    await user.press("right")
    assert ("OVM=1" in user.sees("registers"), user.marked("registers")) == (True, ["1"])
    await user.press("f7", "f7", "f8")  # through the call: 100 + 100, in the high word
    assert user.marked("registers")[0] == "00C80000"
    assert "▶ 7" in user.sees("source")
    assert "6 3 CALL double" in user.sees("source")
    await user.type("print x")
    assert user.marked("registers")[0] == "00C80000"
    await user.press("left")
    assert "stack 0005" in user.sees("registers")
    await user.press("f6", "enter")
    assert user.machine.cycles == 7
    await user.press("f5")
    assert "in 0 5 words 0005" in user.sees("ports")
    assert "out 1 5 words 000A" in user.sees("ports")
    assert "the input is used up" in user.sees("messages")
    await user.type("back 16")
    assert "in 0 3 words 4E20 0.61035" in user.sees("ports")


@viewing(DELAY_LINE, [0x4000, 0x2000, 0x1000])
async def test_memory_follows_a_macd_along_its_delay_line(user):
    await user.type("break shift if sample == 2|c")
    assert "AR1▶0303 line+3 0000" in user.sees("memory")
    await user.press("right")
    assert user.marked("memory") == ["1000", "2000", "4000"]
    assert "0302 line+2 2000 0.25000\n0303 line+3 4000 0.50000" in user.sees("memory")
    await user.press("left")
    assert "0302 line+2 4000 0.50000" in user.sees("memory")

    await user.pilot.resize_terminal(160, 45)
    await user.press("right")
    assert "0302 line+2 2000 0.25000 was 4000" in user.sees("memory")
    assert "FF01 2000 0.25000" in user.sees("table")

    await user.type("follow 200h q12|step")
    assert "0200 4000 4.00000" in user.sees("memory")
    assert "program FF00h" in user.app.query_one("#memory").border_title
    await user.type("follow|step 3")
    assert "line+1" in user.sees("memory")


@viewing(DELAY_LINE, [1, 2])
async def test_expected_cycles_are_those_that_stepping_then_takes(user):
    await user.pilot.resize_terminal(80, 50)
    await user.pilot.pause(0.01)
    expected = user.sees("source")
    await user.type("step 14|restart")
    assert "~" in expected
    assert user.sees("source") == expected.replace("~", "")


@viewing(DOUBLE)
async def test_breakpoints_by_key_and_by_mouse(user):
    await user.press("tab")
    await user.press("down", "down", "down")
    await user.press("f9")
    assert re.search("●. 6 3 CALL", user.sees("source"))
    await user.press("f5", "f5")
    assert (user.machine["PC"], user.machine.samples_in) == (3, 2)
    await user.press("f3")
    assert (user.machine["PC"], user.machine.samples_in) == (3, 1)
    row = user.sees("source").split("\n").index("●▶ 6 3 CALL double")
    await user.pilot.click("#source", offset=(2, row + 1))
    await user.press()
    assert "●" not in user.sees("source")
    await user.press("down", "down")
    await user.press("f4")
    assert user.machine["PC"] == 6
    await user.press("p")
    assert user.line == "p"


@viewing(DOUBLE)
async def test_history_completion_pasting_and_help(user):
    await user.press(*"unt", "tab", *"dou", "tab")
    assert user.line == "until double "
    await user.press("enter", *"print A", "tab")
    assert "ACC AR0 AR1" in user.sees("messages")
    await user.press("up")
    assert user.line == "until double"
    await user.press("down")
    assert user.line == "print A"
    await user.press("enter")
    assert "There is no symbol 'A'" in user.sees("messages")
    user.app.post_message(events.Paste("set x 7\r\nstep\r\nprint x"))
    await user.press()
    assert (user.machine["ACC"], user.line) == (7 << 16, "print x")
    await user.press("escape")
    await user.type("print x 12")
    assert user.sees("messages").startswith("data 0300h x 0007h")
    await user.press("pagedown")
    assert "data 030Bh" in user.sees("messages")
    await user.type("help")
    await user.press("f7")
    assert (len(user.app.screen_stack), user.machine["ACC"]) == (2, 7 << 16)
    await user.press("escape")
    assert len(user.app.screen_stack) == 1


@viewing("loop ADDK 1\n B loop\n")
async def test_a_long_run_leaves_the_screen_alive_and_can_be_stopped(user):
    await user.type("step 1000000000|set T 5", wait=False)
    await user.until(lambda: "RUNNING" in user.sees("status"))
    await user.press("x", wait=False)
    assert (user.line, user.app.is_busy) == ("x", True)
    await user.press("ctrl+c")
    assert user.sees("messages").endswith("Interrupted.")
    assert user.machine["T"] == 0  # what was waiting is dropped
    await user.press("f5", wait=False)
    await user.press("ctrl+q", wait=False)
    await user.until(lambda: user.monitor.finished)


@viewing("; [/b] \x1b[2J\n NOP ; [red]x[/] :smile:\n IDLE\n", name="[b]x[i].asm")
async def test_a_users_text_is_never_markup(user):
    await user.type("print [/x]")
    assert user.sees("source").startswith("1 ; [/b] [2J\n▶ 2 1 NOP ; [red]x[/] :smile:")
    assert "There is no symbol '[/x]'" in user.sees("messages")
    assert user.app.export_screenshot().count("[b]x[i].asm") == 2


@viewing(bytes.fromhex("8060 E160 FF80 0000"), name="echo.bin")
async def test_an_image_and_a_fault(user):
    await user.press("right")
    assert re.search("▶0001 ~?2 OUT", user.sees("source"))
    await user.type("set PC 0FFFFh|step")
    assert "▶FFFF" in user.sees("source")
    assert "runs away" in user.sees("messages")


@viewing("up .macro N\n ADDK :N:\n .endm\n ZAC\n up 3\n up 4\n IDLE\n")
async def test_a_macro_shows_the_expansion_that_is_next(user):
    await user.press("right")
    await user.press("f9")
    await user.press("f5")
    assert "●▶ 2 1 ADDK 4" in user.sees("source")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("flags", [[], ["--line-mode"]], ids=["screen", "line mode"])
def test_at_a_terminal(tmp_path, flags):
    write_sources(tmp_path)
    ours, theirs = os.openpty()
    settings = {"TERM": "xterm", "PYTHONPATH": str(Path(dsp25.__file__).parent.parent)}
    arguments = ["debug", "double.asm", "-i", "in.raw", "-o", "out.raw", *flags]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    command = [sys.executable, "-m", "dsp25", *arguments]
    process = subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings, **streams)
    shown, keys, deadline = b"", b"continue\rquit\r", time.monotonic() + 90
    try:
        while process.poll() is None and time.monotonic() < deadline:
            if select.select([ours], [], [], 0.05)[0]:
                shown += os.read(ours, 1 << 16)
            if keys and b"(dsp25)" in shown:
                keys = keys[os.write(ours, keys) :]
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    assert process.wait() == 0
    assert (b"Registers" in shown) == (not flags)
    assert np.fromfile(tmp_path / "out.raw", "<i2").tolist() == DOUBLED


def test_textual_is_imported_only_when_the_view_opens():
    code = "import sys, dsp25.commands.debug; sys.exit('textual' in sys.modules)"
    root = Path(dsp25.__file__).parent.parent
    assert subprocess.run([sys.executable, "-c", code], cwd=root).returncode == 0
