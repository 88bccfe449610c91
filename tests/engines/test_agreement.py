"""The translator against the interpreter, which tests/oracle holds to MAME."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assembler.assemble import assemble_text
from simulator.board import Board
from simulator.translator import block, engine, library
from tests.engines.outcomes import assert_engines_agree
from tests.engines.random_programs import POINTERS, random_event_image, random_image

boards = st.builds(
    Board,
    rom=st.booleans(),
    program_wait=st.sampled_from([0, 2]),
    data_wait=st.sampled_from([0, 1]),
    io_wait=st.sampled_from([0, 3]),
    timing=st.sampled_from(["chip", "chip", "chip", "textbook"]),
    shared_ram=st.sampled_from([None, None, (0x800, 0xFFFF)]),
)


@pytest.mark.parametrize("clock", [None, (30_000, "int1"), (40_000, "bio"), (50_000, "serial")])
@pytest.mark.parametrize("cpu", ["c25", "c26"])
def test_random_programs(cpu, clock):
    @settings(max_examples=5 if clock else 15)
    @given(seed=st.integers(0, 2**32), board=boards, pause=st.integers(1, 900))
    def check(seed, board, pause):
        rng = random.Random(f"{seed} {cpu} {clock} {board} {pause}")
        registers = [(f"AR{number}", rng.choice(POINTERS)) for number in range(8)]
        assert_engines_agree(
            random_image(rng.random(), cpu),
            board=board,
            blocks=[[rng.getrandbits(16) for _ in range(length)] for length in (7, 30, 1)],
            limits=(pause, 4000),
            clock=clock,
            registers=[*registers, ("INTM", rng.randrange(2)), ("OVM", rng.randrange(2))],
            profile=rng.random() < 0.5,
            breakpoints=rng.sample(range(0x20, 0x70), rng.choice([0, 0, 3])),
            may_end_at_once=True,
        )

    check()


def event_case(seed):
    rng = random.Random(seed)
    image = random_event_image(rng.random())
    via = rng.choice([None, "bio", "bio", "int0", "int2", "serial", "serial"])
    words = [[rng.getrandbits(16) for _ in range(n)] for n in (3, rng.choice([9, 200]), 1)]
    return image, {
        "board": Board(
            rom=rng.random() < 0.3,
            program_wait=rng.choice([0, 0, 1]),
            io_wait=rng.choice([0, 2]),
            codec_mhz=rng.choice([None, 10.0]),
        ),
        "blocks": None if via and rng.random() < 0.15 else words,
        "limits": (rng.randrange(1, 2000), 6000),
        "clock": via and (rng.choice([44_100, 100_000, 170_001]), via),
        "profile": rng.random() < 0.6,
        "breakpoints": rng.sample(sorted(image.lines), rng.choice([0, 0, 1, 3])),
    }


@settings(max_examples=50)
@given(seed=st.integers(0, 2**32))
def test_random_programs_that_live_by_events(seed):
    image, conditions = event_case(seed)
    assert_engines_agree(image, may_end_at_once=True, **conditions)


@pytest.mark.parametrize("seed", range(8))
def test_big_programs_are_cut_compiled_quickly_and_optimised_later(seed, monkeypatch):
    monkeypatch.setattr(block, "MAX_INSTRUCTIONS", 4)
    monkeypatch.setattr(engine, "_REGION_WORDS", 20)
    monkeypatch.setattr(library, "_OPTIMISED_WORDS", 0)
    monkeypatch.setattr(library, "_CYCLES_THAT_REPAY_A_WORD", 20)
    assert_engines_agree(random_image(seed), blocks=[range(40)], limits=[4000])


@pytest.mark.parametrize("seed", range(10))
def test_blocks_that_expect_their_data_on_chip(seed, monkeypatch):
    monkeypatch.setattr(engine, "_WORTH_LOADING_LLVM", 0)
    monkeypatch.setattr(engine.TranslatingEngine, "_is_often", lambda self, times: True)
    rng = random.Random(seed)
    conditions = {
        "board": Board(data_wait=1),
        "blocks": [range(40)],
        "limits": [4000],
        "registers": [(f"AR{number}", rng.choice(POINTERS)) for number in range(8)],
        "profile": True,
    }
    assert_engines_agree(random_image(seed), engine="auto", **conditions)


def test_every_cycle_limit_stops_both_engines_at_the_same_instruction():
    image = assemble_text("""
        LDPK 6
        LARP 1
loop    IN   0,0
        LRLK 1,3FCh
        RPTK 7
        ADD  *+,15
        CALL store
        B    loop
store   SACH 1
        OUT  1,1
        RET
""")
    for stride in (1, 7, 41):
        assert_engines_agree(image, blocks=[range(12)], limits=[*range(1, 200, stride), None])


def test_code_that_rewrites_its_next_instruction():
    image = assemble_text("""
        LDPK 6
loop    IN   0,0
        LAC  0
        ORK  0CA00h     ; LACK with the input as its constant
        SACL 1
        LALK patch
        TBLW 1
patch   LACK 0
        SACL 2
        OUT  2,1
        B    loop
""")
    seen = assert_engines_agree(image, blocks=[range(40)])
    assert list(seen["written"][1]) == list(range(40))


def test_code_in_b0_that_is_rewritten_as_data():
    image = assemble_text("""
        LDPK 4
        LALK 0CE26h     ; RET
        SACL 1
loop    IN   10,0
        LAC  10
        ORK  0CA00h
        SACL 0
        CNFP
        CALL 0FF00h
        CNFD
        SACL 10
        OUT  10,1
        B    loop
""")
    words = [1, 2, 1, 1, 3, *range(60), 2]
    assert list(assert_engines_agree(image, blocks=[words])["written"][1]) == words


def test_a_repeat_that_changes_its_own_data_page():
    # The first pass finds no memory and loads page 0, where the second finds GREG.
    image = assemble_text("loop LDPK 1\n RPTK 9\n LST 5\n B loop")
    assert_engines_agree(image, board=Board(data_wait=3), limits=[900])


def test_a_subroutine_called_on_many_pages():
    image = assemble_text("""
loop    LDPK 0
        IN   60h,0
        LAC  60h
        LDP  60h
        CALL add_up
        B    loop
add_up  ADD  0
        SACL 0
        OUT  0,1
        RET
""")
    pages = list(range(8, 70))
    seen = assert_engines_agree(image, blocks=[pages * 2])
    assert list(seen["written"][1]) == pages + [2 * page for page in pages]


@pytest.mark.parametrize("level", [300, 32767])
@pytest.mark.parametrize("taps", [7, 18, 19, 100, 256])
@pytest.mark.parametrize(("pm", "shift"), [(0, 0), (1, 1), (2, 4), (3, -6)])
def test_vector_macd_saturates_as_each_pass_would(taps, level, pm, shift):
    rng = np.random.default_rng(taps)
    coefficients = rng.integers(-2000, 2000, taps)
    samples = rng.integers(-level, level, taps + 20)
    image = assemble_text(f"""
        SOVM
        SPM  {pm}
        LDPK 5
        LARP 1
loop    IN   7Fh,0
        LRLK 1,2FFh+{taps - 1}
        MPYK 0
        ZAC
        RPTK {taps - 1}
        MACD table,*-
        APAC
        SACH 0
        OUT  0,1
        B    loop
table   .word {",".join(map(str, coefficients[::-1]))}
""")
    expected, line = [], [0] * taps
    for sample in samples.tolist():
        line, total = [sample, *line[:-1]], 0
        for x, h in zip(line[::-1], coefficients[::-1].tolist(), strict=True):
            term = x * h << shift if shift >= 0 else x * h >> -shift
            total = min(max(total + term, -(2**31)), 2**31 - 1)
        expected.append(total >> 16)
    assert list(assert_engines_agree(image, blocks=[samples])["written"][1]) == expected


def test_blocks_of_input_and_output_join_without_a_gap():
    image = assemble_text(" LDPK 6\nloop IN 0,0\n OUT 0,1\n B loop")
    samples = np.arange(70_000).astype(np.int16)
    seen = assert_engines_agree(image, blocks=np.split(samples, [5, 5, 66_000]))
    assert np.array_equal(seen["written"][1], samples)
