"""A transform between two buffers, in what memory other blocks have left."""

import numpy as np
import pytest

from assembler.assemble import assemble_text
from codegen.options import NO_OPTIONS
from codegen.targets.c25.costs import Timer
from codegen.targets.c25.frames.selection import frame_code
from codegen.targets.c25.link import laid_out, profile
from codegen.targets.c25.memory import Allocator
from codegen.targets.c25.ops import Address, Cell, Op, repeated
from codegen.targets.c25.text import render
from codegen.transforms.block import compile_transform
from dsp25.designs.transforms import parse_transform
from simulator.board import Board
from simulator.simulate import simulate
from tests.transforms.support import noise

SPOIL = [Op("ROVM"), Op("RSXM"), Op("LDPK", (99,)), Op("SPM", (3,)), Op("LARP", (5,))]


def through_port(name, area, count, port):
    moves = [Op(name, ("*+", port), passes=op.passes) for op in repeated(count, name)]
    return [Op("LARP", (1,)), Op("LRLK", ("AR1", Address(Cell(area)))), *moves]


def entering(part, area):
    return [*SPOIL, Op("LRLK", ("AR2", Address(Cell(area)))), *part]


@pytest.mark.parametrize(
    ("table", "page0", "chip"),
    [
        ({"fft": 16}, 10, 5),
        ({"fft": 60, "code": "looped", "scaling": "block"}, 30, 450),
        ({"rfft": 24, "output": "power", "window": "hann"}, 32, 512),
        ({"rfft": 28, "hop": 7, "output": "decibels"}, 3, 3),
        ({"irfft": 16}, 3, 3),
        ({"rfft": 256, "code": "looped"}, 10, 300),
        ({"goertzel": [1, 5], "length": 20, "fs": 20, "window": "hann"}, 0, 120),
        ({"overlap_save": 16, "b": [0.5, 0.25, -0.125]}, 20, 1),
    ],
    ids=str,
)
def test_the_words_and_cycles_hold_beside_other_blocks(table, page0, chip):
    block, memory = (
        compile_transform(parse_transform(table), NO_OPTIONS, profile(Board())),
        Allocator(),
    )
    frames, board = block.frames, Board(data_wait=1)
    memory.take("others", page0, "page0")
    memory.take("more", chip, "chip")
    memory.take("given", frames.words_in, "external")
    memory.take("made", frames.words_out, "external")
    ends = {"source": Cell("given"), "sink": Cell("made")}
    code = frame_code(frames, block.design, memory, prefix="f_", longest_repeat=7, **ends)
    loop = [
        Op(label="again"),
        *through_port("IN", "given", frames.words_in, 0),
        *entering(code.read, "given"),
        *entering(code.work, "given"),
        *entering(code.write, "made"),
        *through_port("OUT", "made", frames.words_out, 1),
        Op("B", ("again",), taken=True),
        *code.rest,
    ]
    ops, _ = laid_out([Op(label="start"), *code.setup, *loop], memory, NO_OPTIONS)
    image, words = assemble_text(render([], ops).source), noise(2 * frames.words_in, 32768)
    one, two = (simulate(image, w, board=board, engine="interpreter") for w in (words[::2], words))
    assert np.array_equal(two.output, block.run_model(words))
    # The timer takes the test's own transfers to be on chip. Outside, each word costs 2 more.
    outside = 2 * (frames.words_in + frames.words_out)
    assert two.cycles - one.cycles == Timer(board, memory).total(loop, 0) + outside
