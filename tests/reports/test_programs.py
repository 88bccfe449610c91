"""Users' own assembly, and transforms."""

import json
from pathlib import Path

import numpy as np
import pytest

from dsp25.assembly import assemble
from dsp25.generation import generate
from dsp25.reports.reporting import report, report_program
from dsp25.signals import default_noise
from simulator.board import Board
from simulator.errors import Dsp25Error
from tests.reports.conftest import SHORT_NOISE, SMOOTHER, finding, topics

# Writes the last sample but one, times 1/256, truncated.
LATE_AND_QUIET = """\
X0      .set    60h
X1      .set    61h
Y       .set    62h
        LDPK    0
        SSXM
loop:   IN      X0,0
        LAC     X1,8
        SACH    Y
        OUT     Y,1
        DMOV    X0
        B       loop
"""
DOUBLER = """\
        LDPK    0
        SOVM
loop:   IN      60h,0
        ZALH    60h
        ADDH    60h
        SACH    61h
        OUT     61h,1
        B       loop
"""


def test_a_delay_and_a_gain_are_pointed_out_and_then_allowed_for():
    image, design = assemble(LATE_AND_QUIET), {"b": [1 / 128]}
    plain = report_program(image, design=design)
    assert plain.snr_db < 0
    assert "--delay 1 --gain 0.5" in finding(plain, "snr").advice.replace("0.49", "0.50")

    aligned = report_program(image, design=design, delay=1, gain=0.5)
    assert aligned.limit_snr_db - aligned.snr_db == pytest.approx(10 * np.log10(4), abs=0.1)
    assert "truncation" in finding(aligned, "snr").advice


def test_a_program_is_measured_against_a_float_file(cli):
    words = default_noise(2000)
    Path("twice.asm").write_text(DOUBLER)
    np.save("in.npy", words)
    np.savetxt("out.txt", 2.002 * words / 32768)
    arguments = ("report", "--program", "twice.asm", "-i", "in.npy", "--reference", "out.txt")
    assert json.loads(cli(*arguments, "--json").stdout)["snr_db"] == pytest.approx(60, abs=0.02)
    assert [cli(*arguments, "--min-snr", db).exit_code for db in (59, 61)] == [0, 1]
    assert cli(*arguments, "--precision", "double").exit_code == 2


def test_an_overflow_in_a_program_has_its_line_and_first_sample():
    words = np.array([100] * 300 + [20_000] * 3)
    result = report_program(assemble(DOUBLER, name="twice.asm"), words, design={"b": [2]})
    assert "3 times, first at line 5 of twice.asm in sample 300" in finding(result, "overflow").text


def test_generated_code_measures_the_same_as_anyones():
    own = report_program(generate(SMOOTHER).image, SHORT_NOISE, design=SMOOTHER)
    usual = report(SMOOTHER, SHORT_NOISE)
    assert (own.snr_db, own.load_percent) == (usual.snr_db, usual.load_percent)


def test_an_interrupt_driven_program_needs_its_clock_and_must_keep_up():
    image, words = generate(SMOOTHER, emit="interrupt").image, default_noise(300)
    with pytest.raises(Dsp25Error, match="--real-time to int0"):
        report_program(image, words, design=SMOOTHER)
    exact = np.convolve(words / 32768, SMOOTHER["b"])[:300]
    assert report_program(image, words, reference=exact, fs=8000, real_time="int0").snr_db > 70
    late = report_program(image, words, reference=exact, fs=1e6, real_time="int0")
    assert "real-time" in topics(late, "failure")


def test_an_output_of_the_wrong_length_is_a_problem():
    result = report_program(assemble(DOUBLER), [1] * 300, reference=[2] * 600)
    assert "wrote 300 samples, but the reference has 600" in result.verdict


def test_a_runaway_program_is_stopped_with_its_line():
    with pytest.raises(Dsp25Error, match=r"spin\.asm:\d: stopped"):
        report_program(assemble("a: ADDK 1\n B a\n", name="spin.asm"), design=SMOOTHER)


def test_an_fft_is_measured_against_numpy_whoever_wrote_it():
    design, words = {"fft": 16, "fs": 8000}, default_noise(640)
    result = report(design, words)
    exact = np.fft.fft((words[::2] + 1j * words[1::2]).reshape(-1, 16)).ravel() / 16
    error = result.output[::2] + 1j * result.output[1::2] - exact
    assert result.snr_db == pytest.approx(
        20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(error))
    )

    own = report_program(generate(design).image, words, design=design)
    assert own.snr_db == pytest.approx(result.snr_db)
    assert own.load_percent == pytest.approx(result.load_percent, rel=0.05)


def test_a_transforms_troubles_are_graded():
    loud = report({"fft": 16, "scaling": "none", "fs": 2e6}, default_noise(330, peak=0.9))
    graded = {(found.severity, found.topic) for found in loud.findings}
    assert graded >= {("failure", "real-time"), ("problem", "overflow"), ("note", "input")}
    assert sum("load" in found.text for found in loud.findings) == 0


def test_a_boards_own_clock_brings_the_samples():
    image = generate(SMOOTHER, emit="interrupt").image
    result = report_program(
        image, default_noise(300), design=SMOOTHER, board=Board(real_time="int0")
    )
    assert result.snr_db > 70
