"""Every kind of program, on other boards, from a dirty reset, and on MAME."""

import numpy as np
import pytest

from codegen.compile import compile_design
from dsp25.designs.transforms import parse_transform
from simulator.board import Board
from simulator.machine import Machine
from simulator.simulate import simulate
from tests.oracle.mame import needs_mame, outputs_of_all_on_mame
from tests.transforms.support import generated, image, noise

WITHOUT_BIT_REVERSAL = [
    {"fft": 32, "bit_reversed": False},
    {"fft": 32, "bit_reversed": False, "structure": "radix-2-dif", "code": "looped"},
    {"fft": 60, "guard": True},
    {"fft": 360, "code": "looped"},
    {"fft": 24, "real": True, "window": "hann", "output": "power", "scaling": "block"},
    {"goertzel": [0, 852, 3000], "length": 205, "fs": 8000, "window": "hann"},
    {"goertzel": [852, 4000], "length": 64, "fs": 8000, "precision": "single"},
    {"irfft": 28, "scaling": "block", "code": "looped"},
    {"fft": 11, "hop": 4, "output": "phase"},
    {"rfft": 8, "output": "decibels", "bit_reversed": False},
    {"goertzel": [1], "length": 8, "fs": 8, "hop": 2, "output": "magnitude"},
    {"overlap_save": 16, "b": [0.5, 0.25, -0.125]},
]
each_kind = pytest.mark.parametrize("table", [{"fft": 32}, *WITHOUT_BIT_REVERSAL], ids=str)


def two_frames(made):
    return noise(2 * made.transform.frames.words_in).astype(np.int16)


@each_kind
def test_runs_from_reset_whatever_the_memory_and_registers_held(table):
    made = generated(**table)
    machine, written = Machine(image(made), engine="interpreter"), []
    junk = noise(0x1000, 32768, seed=3)
    for address in (*range(0x60, 0x80), *range(0x200, 0x1000)):
        machine.write_data(address, junk[address])
    dirt = {"ACC": -(2**31), "P": 2**30, "T": 77, "DP": 300, "ARP": 5, "OVM": 0, "TC": 1}
    for name, value in (dirt | {f"AR{n}": 0xABCD for n in range(8)}).items():
        machine[name] = value
    machine.ports.feed(0, [two_frames(made)])
    machine.ports.collect(1, written.extend)
    machine.run()
    assert written == simulate(image(made), two_frames(made), engine="interpreter").output.tolist()
    assert machine.overflows == 0


@each_kind
@pytest.mark.parametrize(
    "board",
    [Board(), Board(rom=True, program_wait=1, data_wait=2, io_wait=3)],
    ids=["plain", "rom"],
)
def test_every_frame_takes_the_stated_cycles(table, board):
    made = compile_design(parse_transform(table), board=board)
    words = two_frames(made)
    one, two = (
        simulate(image(made), w, board=board, engine="interpreter") for w in (words[::2], words)
    )
    assert two.cycles - one.cycles == made.frame.cycles
    assert two.samples_out == 2 * made.transform.frames.words_out


def test_a_c26_with_slow_memory_writes_the_same_words_later():
    table, board = {"fft": 360, "code": "looped"}, Board(cpu="c26", data_wait=3)
    usual, other = generated(**table), compile_design(parse_transform(table), board=board)
    words = two_frames(usual)
    outputs = [
        simulate(image(usual), words).output,
        simulate(image(other), words, board=board).output,
    ]
    assert np.array_equal(*outputs)
    # External data is touched only by input, output and two trips to the chip: 720 words each way.
    assert other.frame.cycles - usual.frame.cycles == 3 * 720 * 6


@needs_mame
def test_mame_writes_the_same_words():
    programs = [generated(**table) for table in WITHOUT_BIT_REVERSAL]
    runs = [(image(made), two_frames(made)) for made in programs]
    for (program, words), theirs in zip(runs, outputs_of_all_on_mame(runs), strict=True):
        assert np.array_equal(theirs, simulate(program, words, engine="interpreter").output)
