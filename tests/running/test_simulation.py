import numpy as np
import pytest

from dsp25.assembly import assemble
from dsp25.running.simulation import Simulator, run
from simulator.board import Board
from simulator.errors import Dsp25Error
from tests.running.sources import DOUBLE, DOUBLED, SAMPLES


def test_arrays_go_in_and_come_out():
    result = run(assemble(DOUBLE), np.array(SAMPLES))
    assert (result.output.dtype, result.output.tolist()) == (np.int16, DOUBLED)
    assert (result.cycles_per_sample, result.overflows, result.stop) == (16, 2, "end_of_input")
    assert (result.overflow_sites[0].line, result.warnings, result.profile) == (11, (), None)


def test_floats_are_fractions_and_clipping_is_reported():
    result = run("echo.asm", [0.5, -1.5], board=Board(timing="textbook"))
    assert (result.output.tolist(), result.cycles) == ([16384, -32768], 6)
    assert "clipped" in result.warnings[0]


def test_callbacks_can_close_a_loop():
    written = [1]
    result = run(
        "double.asm",
        inputs={0: lambda: written[-1] if len(written) < 5 else None},
        outputs={1: written.append},
        engine="jit",
    )
    assert written == [1, 2, 4, 8, 16]
    assert result.output.tolist() == written[1:]


def test_every_port_that_is_written_is_kept():
    result = run(assemble("go IN 60h,5\n OUT 60h,9\n B go"), inputs={5: [1, 2]})
    assert {port: words.tolist() for port, words in result.outputs.items()} == {9: [1, 2]}


def test_real_time_and_a_profile():
    result = run("serial.asm", SAMPLES, fs=8000, real_time="serial", profile=True)
    assert result.output.tolist() == SAMPLES
    assert result.profile.labels[0].label == "wait"
    assert sum(line.cycles for line in result.profile.lines) == result.cycles


def test_an_endless_program_needs_a_length():
    assert len(run("runaway.asm", cycles=501).output) == 100


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"samples": SAMPLES, "max_cycles": 10}, "`max_cycles`"),
        ({"cycles": 5, "max_cycles": 5}, "only one"),
        ({"cycles": 0}, "from 1"),
        ({"samples": [[1, 2]]}, "one-dimensional"),
        ({"samples": [1], "inputs": {0: [1]}}, "Keep one"),
        ({"inputs": {0: lambda: 0.5}}, "returned 0.5"),
        ({"inputs": {16: [1]}}, "no port 16"),
        ({"samples": [1], "real_time": "bio"}, "`fs`"),
        ({"engine": "fast"}, "no engine"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(Dsp25Error, match=cause):
        run("echo.asm", **options)


def test_stepping_and_state():
    simulator = Simulator("double.asm", SAMPLES)
    assert simulator.run(until="double") is None
    assert (simulator.cycles, simulator.read("x").tolist()) == (7, [100])
    simulator.write("x", -0.25)
    step = simulator.step()
    assert (step.address, step.cycles, simulator["ACC"]) == (9, 1, 0xE0000000)
    simulator["OVM"] = 0
    assert simulator.run() == "end_of_input"
    assert simulator.output.tolist() == [-16384, -400, 40000 - 65536, 65536 - 40000, 10]
    assert (simulator.registers["OV"], simulator.overflows) == (1, 2)


def test_words_are_written_signed_or_not_to_either_space():
    simulator = Simulator("double.asm", [3])
    simulator.write(0x380, [0xFFFF, -2])
    simulator.write("double+1", 0x5500)  # NOP
    simulator.run()
    assert (simulator.read(0x380, 2).tolist(), simulator.output.tolist()) == ([-1, -2], [3])


@pytest.mark.parametrize("engine", ["interpreter", "jit"])
def test_snapshots_restore_in_any_order_with_their_input_and_output(engine):
    simulator = Simulator("double.asm", SAMPLES, engine=engine)
    assert simulator.run(2 + 16) == "cycle_limit"
    early = simulator.snapshot()
    simulator.run()
    late = simulator.snapshot()
    simulator.restore(early)
    assert (simulator.output.tolist(), simulator.overflows) == (DOUBLED[:1], 0)
    simulator["OVM"] = 0
    simulator.run()
    assert simulator.output[2] == 40000 - 65536
    simulator.restore(late)
    assert (simulator.output.tolist(), simulator.cycles) == (DOUBLED, 82)
    with pytest.raises(Dsp25Error, match="another simulator"):
        Simulator("double.asm").restore(early)
