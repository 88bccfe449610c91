"""Chains, channels and several outputs, in every form, against SciPy and the integer model."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import dsp25
from assembler.assemble import assemble_text
from codegen.compile import compile_design, relinked
from codegen.designs import FftDesign, GoertzelDesign, Output, SystemDesign
from codegen.ir.system import run_system
from codegen.notices import RefusalError
from codegen.options import Options
from simulator.board import DEFAULT_BOARD, Board
from tests.compiler.designs import ba, dirty_machine, noise, outputs, run, snr_db, sos

HIGH_PASS = signal.butter(2, 100, "highpass", fs=8000)
LOW, HIGH = (signal.butter(4, 0.2, kind, output="sos") for kind in ("lowpass", "highpass"))
SPECTRUM = FftDesign(length=32, real=True)


def low_pass(taps, up=1, down=1):
    return ba(up * signal.firwin(taps, 0.9 / max(up, down)), up=up, down=down)


def chain(*filters, transform=None, **fields):
    return SystemDesign((Output(filters, transform),), **fields)


SYSTEMS = {
    "high-pass, down": chain(ba(*HIGH_PASS), low_pass(22, down=4)),
    "down, down": chain(low_pass(49, down=10), low_pass(133, down=3)),
    "down, IIR, up": chain(low_pass(21, down=2), sos(LOW), low_pass(21, up=2)),
    "two ratios": chain(low_pass(30, 2, 3), low_pass(45, 5, 7)),
    "IIR rate changes": chain(sos(LOW[:1], up=3), sos(LOW[1:], down=2)),
    "stereo": chain(sos(LOW), channels=2),
    "three channels down": chain(low_pass(25, down=3), ba(*HIGH_PASS), channels=3),
    "stereo crossover": SystemDesign((Output((sos(LOW),)), Output((sos(HIGH),))), channels=2),
    "uneven outputs": SystemDesign(
        (Output((low_pass(15, down=3), low_pass(15, up=3))), Output((ba([0, 0.5]),)))
    ),
    "spectrum": chain(ba(*HIGH_PASS), low_pass(31, down=4), transform=SPECTRUM),
    "stereo spectrum": chain(transform=SPECTRUM, channels=2),
    "tones": SystemDesign(
        tuple(
            Output((low_pass(9, down=2),), GoertzelDesign(length=20, bins=bins))
            for bins in ((1, 3), (2, 5))
        )
    ),
}
WIDE = ("high-pass, down", "down, down", "two ratios", "IIR rate changes", "spectrum")
CASES = [*((name, None) for name in SYSTEMS), *((name, "max") for name in WIDE)]


@cache
def compiled(name, **options):
    return compile_design(SYSTEMS[name], Options(**options))


def by_scipy(design, words):
    """Each lane's exact output, worked out without the design's own methods."""
    lanes = []
    for channel in range(design.channels):
        for output in design.outputs:
            samples = words[channel :: design.channels] / 32768
            for stage in output.filters:
                samples = np.kron(samples, np.eye(1, stage.up)[0])
                for section in getattr(stage.system, "stages", [stage.system]):
                    samples = signal.lfilter(section.b, section.a, samples)
                samples = samples[:: stage.down]
            if transform := output.transform:
                frames = samples[: len(samples) // transform.length * transform.length]
                bins = np.fft.rfft(frames.reshape(-1, transform.length)) / transform.length
                samples = bins[:, getattr(transform, "bins", slice(None))].ravel().view(float)
            lanes.append(samples)
    return np.array(lanes).T.ravel() * 32768


@pytest.mark.parametrize(("name", "goal"), CASES)
def test_the_noise_is_as_predicted(name, goal):
    made, words = compiled(name, min_snr=goal), noise(50_400)
    exact = by_scipy(SYSTEMS[name], words)
    measured, limit = (snr_db(exact, got) for got in (run(made, words).output, np.round(exact)))
    assert made.noise.snr_db == pytest.approx(measured, abs=1)
    assert made.block.predict_noise(words).snr_db == pytest.approx(measured, abs=1)
    if made.frame:
        assert measured > limit - 6
    else:
        assert measured > (limit - 1 if goal else min(60, limit - 3))


ROUGH = np.concatenate([noise(400, 1), [-32768] * 90, [32767] * 90, noise(421)]).astype(np.int16)


def caller(routine, gives_count):
    lines = [" B main", " .org 20h", "main CALL f_init", "again LDPK 0", " IN 60h,0", " LAC 60h"]
    lines += " CALL f", " LDPK 0", " SACL 60h"
    if gives_count:
        lines += " LRLK AR2,f_out", " LAR AR3,60h", "more LARP AR3", " BANZ out,*-,AR2"
        lines += " B again", "out OUT *+,1", " B more"
    else:
        lines += " OUT 60h,1", " B again"
    return "\n".join([" .bss mine,150", *lines, routine])


@pytest.mark.parametrize(("name", "goal"), CASES)
def test_every_form_gives_the_words_of_the_model(name, goal):
    made = compiled(name, min_snr=goal)
    expected = run_system(made.fixed, ROUGH).output.tolist()
    assert len(expected) > 20
    assert outputs(dirty_machine(made.source, DEFAULT_BOARD), ROUGH).tolist() == expected
    routine = relinked(made, emit="routine", name="f")
    source = caller(routine.source, made.frame or not made.fixed.is_one_for_one)
    assert outputs(dirty_machine(source, DEFAULT_BOARD), ROUGH).tolist() == expected
    image = assemble_text(relinked(made, emit="interrupt").source)
    result = dsp25.run(image, ROUGH, real_time="int0", fs=2000)
    assert (result.output.tolist(), result.missed_samples) == (expected, 0)


@pytest.mark.parametrize(
    "name", [name for name in SYSTEMS if not SYSTEMS[name].outputs[0].transform]
)
def test_the_cycles_are_those_of_the_run(name):
    assert run(compiled(name), ROUGH).cycles_per_sample == compiled(name).cycles_per_sample


def test_the_mean_cycles_of_frames_are_those_of_the_run():
    made = compiled("spectrum")
    short, long = (run(made, noise(128 * frames)).cycles for frames in (2, 5))
    assert (long - short) / (3 * 128) == pytest.approx(made.cycles_per_sample, rel=0.01)


def test_a_channel_gives_the_words_of_the_filter_alone():
    alone = run(compile_design(sos(LOW)), ROUGH[1::2]).output
    assert run(compiled("stereo"), ROUGH).output[1::2].tolist() == alone.tolist()


def test_a_slow_stage_is_spread_so_that_240_khz_fits():
    made = compile_design(SystemDesign(SYSTEMS["down, down"].outputs, fs=240_000))
    words = noise(3000, 1)
    outcome = run(made, words)
    assert compiled("down, down").cycles_per_sample > 41 >= outcome.cycles_per_sample
    assert outcome.output.tolist() == run(compiled("down, down"), words).output.tolist()


STAGES = st.one_of(
    st.builds(low_pass, st.sampled_from([7, 40, 170]), st.integers(1, 3), st.integers(2, 5)),
    st.sampled_from([ba(*HIGH_PASS), sos(LOW, down=3), ba([0.5, *[0] * 90, 0.25])]),
)


@settings(max_examples=6)
@given(
    st.lists(STAGES, min_size=2, max_size=3),
    st.integers(1, 2),
    st.integers(0, 1),
    st.integers(900, 999),
)
def test_any_chain_equals_its_model_however_it_is_spread(stages, channels, waits, length):
    board = Board(program_wait=waits)
    plain = compile_design(chain(*stages, channels=channels), Options(min_snr=30), board)
    mean = sum(plain.cycles_by_part.values())
    made = relinked(plain, cycle_budget=int(1.15 * mean) + 25)
    outcome = run(made, ROUGH[:length])
    assert outcome.output.tolist() == run_system(made.fixed, ROUGH[:length]).output.tolist()
    assert outcome.cycles_per_sample <= made.cycles_per_sample <= plain.cycles_per_sample


def test_a_long_period_calls_its_parts():
    design = chain(ba(*HIGH_PASS), low_pass(60, 4, 7), low_pass(70, 4, 7), low_pass(99, 5, 9))
    made = compile_design(design)
    assert made.memory.program_words < 441 * compile_design(ba(*HIGH_PASS)).cycles_per_sample
    assert run(made, ROUGH).output.tolist() == run_system(made.fixed, ROUGH).output.tolist()


def test_a_budget_is_spent_on_snr():
    tight, loose = (compiled("high-pass, down", cycle_budget=budget) for budget in (55, 250))
    assert tight.cycles_per_sample <= 55 < loose.cycles_per_sample <= 250
    assert loose.noise.snr_db > tight.noise.snr_db + 3
    with pytest.raises(RefusalError, match="Nothing fits in 12 cycles"):
        compiled("high-pass, down", cycle_budget=12)


def test_a_refusal_names_its_place():
    with pytest.raises(RefusalError, match=r"^output 1: 90 dB is out of reach"):
        compiled("stereo crossover", min_snr=90)
    with pytest.raises(RefusalError, match=r"^stage 2: The design is unstable"):
        compile_design(chain(low_pass(9, down=2), ba([1], [1, -1.5])))
    with pytest.raises(RefusalError, match="The largest block is stage 2"):
        compile_design(chain(low_pass(9, down=2), ba([0.5, *[0] * 9000, 0.5]), channels=16))


@pytest.mark.parametrize(
    "design", [FftDesign(length=128, real=True, fs=32_000), low_pass(200, 1, 4)]
)
def test_a_lone_block_on_interrupts_misses_no_sample(design):
    made, words = compile_design(design, Options(emit="interrupt")), noise(1280)
    result = dsp25.run(assemble_text(made.source), words, real_time="int0", fs=32_000)
    assert result.missed_samples == 0
    assert result.output.tolist() == run_system(made.fixed, words).output.tolist()


def test_work_that_is_too_slow_for_its_queue_misses_samples():
    made = compile_design(FftDesign(length=32, real=True), Options(emit="interrupt"))
    assert dsp25.run(
        assemble_text(made.source), noise(2000), real_time="int0", fs=150_000
    ).missed_samples


def test_a_system_pickles():
    assert pickle.loads(pickle.dumps(compiled("spectrum"))).source == compiled("spectrum").source


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ({"fs": 8000, "chain": [{"b": [1, -1], "a": [1, -0.9]}, {"down": 3}]}, {"min_snr": "max"}),
        (
            {"channels": 2, "chain": [{"b": [0.5, 0.5], "down": 2}, {"rfft": 16}]},
            {"emit": "routine"},
        ),
        ({"fft": 16}, {"structure": "radix-2-dif"}),
        (
            {"chain": [{"b": [0.5, 0.5], "down": 8}, {"b": [0.1], "a": [1, -0.9]}]},
            {"cycle_budget": 22},
        ),
    ],
)
def test_a_saved_system_gives_the_same_words(table, options, tmp_path):
    made = dsp25.generate(table, **options)
    made.save_realisation(tmp_path / "saved.json")
    again = dsp25.generate(tmp_path / "saved.json")
    assert (again.image.program, again.warnings) == (made.image.program, made.warnings)


def test_a_system_that_is_too_slow_names_its_costliest_block():
    stages = [{"b": [0.5, 0.5], "down": 2}, {"b": signal.firwin(200, 0.3).tolist()}]
    (warning,) = dsp25.generate({"fs": 96_000, "channels": 2, "chain": stages}).warnings
    assert "too slow" in warning and "costs most is stage 2" in warning
