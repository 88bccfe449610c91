"""What stays in native code, where there can be none, and what is kept between runs."""

import platform
from pathlib import Path

import numpy as np
import pytest

from assembler.assemble import assemble_files, assemble_text
from dsp25.debugger.monitor import Monitor
from simulator.machine import Machine
from simulator.simulate import simulate
from simulator.translator import cache, library, native, runtime
from tests.engines.outcomes import outcome

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
WORDS = np.arange(30_000).astype(np.int16)


@pytest.fixture
def returns(monkeypatch):
    """Has an item for each return from native code to Python."""
    seen, call = [], runtime.Runtime.call
    monkeypatch.setattr(runtime.Runtime, "call", lambda self: seen.append(1) or call(self))
    return seen


@pytest.mark.parametrize("profile", [False, True])
@pytest.mark.parametrize(("number", "via"), [(None, None), (1, "bio"), (2, "int0"), (3, "serial")])
def test_events_do_not_pass_through_python(returns, number, via, profile):
    if via:
        image = assemble_text(f"VIA .set {number}\n" + (BENCHMARKS / "clocked.asm").read_text())
    else:
        image = assemble_files([BENCHMARKS / "timer.asm"])
    machine = Machine(image)
    machine.ports.feed(0, [WORDS])
    if via:
        machine.clock_input(44_100, via)
    if profile:
        machine.start_profile()
    assert machine.run() == "end_of_input"
    assert machine.samples_out == len(WORDS)
    assert machine.native_cycles > 0.98 * machine.cycles
    assert len(returns) < len(WORDS) / 100


def test_memory_that_is_not_there_needs_python_only_for_its_warning(returns):
    source = " CNFP\n LARP 1\nloop IN 60h,0\n LRLK 1,23Fh\n RPTK 63\n MACD 0,*-\n B loop"
    warnings = simulate(assemble_text(source), WORDS).warnings
    assert len(warnings) == 1
    assert len(returns) < len(WORDS) / 100


LATE_ARRIVAL = """
        LDPK 6
loop    IN   0,0
        LAC  0
        SBLK 25000
        BNZ  loop
found   OUT  0,1
        B    loop
"""


@pytest.mark.parametrize("commands", [("break found", "continue"), ("until found",)])
def test_the_debugger_reaches_a_breakpoint_in_native_code(commands):
    machine = Machine(assemble_text(LATE_ARRIVAL))
    machine.ports.feed(0, [WORDS])
    monitor = Monitor(machine, lambda line: None)
    for command in commands:
        monitor.execute(command)
    assert (machine["PC"], machine.samples_in) == (machine.image.symbols["found"].value, 25_001)
    assert machine.native_cycles > 0.9 * machine.cycles


def test_a_breakpoint_stops_a_loop_that_was_unrolled():
    machine = Machine(assemble_text(" LARP 1\n LRLK 1,999\nloop BANZ loop,*-\n IDLE"), engine="jit")
    machine.run(300)
    before = machine["AR1"]
    for laps in range(1, 20):
        assert (machine.run_to([3]), machine["AR1"]) == (None, before - laps)


def test_a_host_without_tail_calls_gets_the_interpreter(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "ppc64le")
    monkeypatch.setattr(native, "_target_machine", None)  # LLVM must not be asked
    outcome = simulate(assemble_text(" LDPK 6\nloop IN 0,0\n OUT 0,1\n B loop"), [7], engine="jit")
    assert outcome.output.tolist() == [7]
    assert "ppc64le" in outcome.warnings[0]


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """A function that runs a program, and says how many blocks it translated."""
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr(library, "_WORDS_WORTH_KEEPING", 5)
    drafts, translate = [], library.translate_block
    monkeypatch.setattr(library, "translate_block", lambda *a: drafts.append(1) or translate(*a))

    def run(step=1):
        drafts.clear()
        body = f" ADDK {step}\n" * 10
        image = assemble_text(f" LDPK 6\nloop IN 0,0\n LAC 0\n{body} SACL 0\n OUT 0,1\n B loop")
        output = simulate(image, range(50), engine="jit").output
        assert output.tolist() == [word + 10 * step for word in range(50)]
        return len(drafts)

    return run


def entries(folder):
    return sorted(folder.glob("translations/*"))


@pytest.mark.parametrize("optimised_words", [0, 1000])
def test_a_second_run_translates_nothing(kept, monkeypatch, optimised_words):
    monkeypatch.setattr(library, "_OPTIMISED_WORDS", optimised_words)
    assert kept() > 0
    monkeypatch.setattr(library, "_CYCLES_THAT_REPAY_A_WORD", 1)
    assert kept() == 0
    assert kept(step=2) > 0


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[: len(old) // 2], lambda old: old[:-9] + b"x" + old[-8:]],
)
def test_a_damaged_entry_is_made_again(kept, tmp_path, damage):
    kept()
    [entry] = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert kept() > 0
    assert kept() == 0


@pytest.mark.parametrize("part", ["_version", "host_identity"])
def test_another_version_or_host_does_not_use_an_entry(kept, monkeypatch, part):
    kept()
    monkeypatch.setattr(cache, part, lambda: "another")
    assert kept() > 0


def test_the_cache_is_bounded(kept, tmp_path, monkeypatch):
    kept()
    monkeypatch.setattr(cache, "MAX_BYTES", int(2.5 * entries(tmp_path)[0].stat().st_size))
    for step in range(2, 6):
        kept(step)
    assert len(entries(tmp_path)) == 2
    assert kept(5) == 0


def test_a_cache_that_cannot_be_written_only_costs_time(kept, tmp_path):
    (tmp_path / "translations").write_text("in the way")
    assert kept() == kept() > 0


LEAVES_THE_CHIP = """
        LDPK 6
        LARP 1
loop    IN   0,0
        LAC  0,13
        SACH 1
        LAC  1
        ADLK 200h
        SACL 1
        LAR  1,1        ; from 200h, one further for every eight samples
        RPTK 3
        SACL *+
        ADD  *-
        SACL 1
        OUT  1,1
        B    loop
"""


def test_a_pointer_that_leaves_the_chip_late_costs_one_more_translation(returns):
    image, conditions = assemble_text(LEAVES_THE_CHIP), {"blocks": [range(12_000)], "profile": True}
    machine, translated = outcome(image, "auto", **conditions)
    assert translated == outcome(image, "interpreter", **conditions)[1]
    assert machine.native_cycles > 0.95 * machine.cycles
    assert len(returns) < 120
