"""The report on a program names one cause first, and says nothing against a correct one."""

import json
import pickle
import re
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from scipy.signal import lfilter

import dsp25
from dsp25.diagnosis.mistake import OutputCode, RunCode
from tests.diagnosis.specimens import (
    BIQUAD,
    CASCADE,
    FLAG,
    HANDLER,
    LOOP,
    MACD,
    POLLED,
    TAPS,
    UNUSUAL,
)
from tests.programs.harness import noise

CODES = {*get_args(RunCode), *get_args(OutputCode)}
NOISE = noise(300, peak=0.25)
AT_MACD, AT_STORE = "0FF00h,*- => 0FF00h,*- @", "SACH Y => SACH Y @"
REVERSED = "0.05, 0.10, -0.15, 0.25, 0.40 => 0.40, 0.25, -0.15, 0.10, 0.05"
LATE = ("SACH Y| OUT Y,1 => SACH Y", "IN XN,0 => IN XN,0| OUT Y,1 @", "XN+0 => Y")
UNCLEARED = "SACL *+ => NOP"

MUTANTS = [
    (MACD, [REVERSED, AT_MACD], "reversed", "The table is at line 28"),
    (MACD, LATE, "late", "--delay 1"),
    (MACD, ["SPM 1 => NOP", AT_STORE], "gain", "use SPM 1"),
    (MACD, ["SPM 1 => SPM 2 @"], "gain", "8 times"),
    (MACD, ["SACH Y => SACL Y @"], "low-half", "SACH"),
    (MACD, ["ZAC => NOP", AT_MACD], "sum-carried", "ZAC"),
    (MACD, ["MACD 0FF00h,*- => MAC 0FF00h,*- @"], "line-still", "MACD for MAC"),
    (MACD, ["RPTK N-1 => RPTK N-2", "IN XN,0 => IN XN,0 @"], "sample-unread", "RPTK"),
    (
        MACD,
        ["B loop => B again", "LACK 0 => again: LACK 0", "SACL *+ => SACL *+ @"],
        "line-overwritten",
        "once",
    ),
    (MACD, ["APAC => PAC @"], "sum-restarted", "Use APAC"),
    (MACD, ["RPTK N-1 => RPTK N+1", AT_MACD], "sum-overruns", "to 02FFh"),
    (MACD, ["-0.15 => -0.51", AT_MACD], "tap-wrong", "h[2] acts as -0.51"),
    (MACD, ["CNFP => NOP", AT_MACD], "table-unmapped", "silent"),
    (MACD, ["APAC => NOP", AT_STORE], "product-dropped", "without h[0]"),
    (MACD, ["MPYK 0 => NOP", AT_MACD], "product-carried", "h[1] acts as 0.65"),
    (LOOP, ["SACH Y,1 => SACH Y @"], "gain", "1/2 of"),
    (LOOP, ["LRLK 2,210h => LRLK 2,211h", "*-,3 => *-,3 @"], "unset-word", "reads 0210h"),
    (POLLED, ["RPTK 5 => RPTK 4", "taps,*- => taps,*- @"], "tap-missing", "without h[0]"),
    (BIQUAD, ["0.9, -0.5 => -0.9, 0.5", "C+3 => C+3 @"], "feedback-signs", "line 32"),
    (BIQUAD, ["0.9, -0.5 => 0.8, -0.5", "C+3 => C+3 @"], "tap-wrong", "a1 acts as -0.8"),
    (BIQUAD, ["LTD Y1 => LTA Y1", "C+4 => C+4 @"], "tap-missing", "without a2"),
    (BIQUAD, ["SPM 1 => SPM 2 @"], "product-scale", "use SPM 1"),
    (BIQUAD, ["LRLK 1,X0 => LRLK 1,X1", "C+2 => C+2 @"], "other-coefficients", "b0 acts as 0 "),
    (CASCADE, ["SACH X,1 => SACH X @"], "gain", "1/2 of"),
    (CASCADE, ["MPYK -614 => MPYK 614 @"], "feedback-signs", "a2 of section 2"),
    (FLAG, ["SPAC => APAC", "MPY A1 => MPY A1 @"], "feedback-signs", "a1"),
    (FLAG, ["LDPK 6 => NOP", "SACL X => SACL X @"], "wrong-page", "LDPK 6"),
    (FLAG, ["EINT| RET => RET @"], "handler-stays-disabled", "EINT"),
]


def report_on(specimen, samples=NOISE, **options):
    return dsp25.report_program(
        specimen.image, samples, design=specimen.design, real_time=specimen.real_time, **options
    )


def codes(report):
    return [finding.code for finding in report.findings if finding.severity != "note"]


@pytest.mark.parametrize(("specimen", "edits", "code", "words"), MUTANTS)
def test_a_mistake_is_one_finding_with_its_line(specimen, edits, code, words):
    mutant = specimen.with_(*edits)
    report = report_on(mutant)
    first = report.findings[0]
    assert codes(report) == [code]
    assert first.values["line"] == mutant.marked_line
    assert f"line {mutant.marked_line} of p.asm" in report.verdict
    assert words in f"{first.text} {first.advice}"


@pytest.mark.parametrize("specimen", [MACD, CASCADE, POLLED, FLAG, UNUSUAL["circular buffer"]])
def test_a_correct_program_gets_no_finding(specimen):
    report = report_on(specimen)
    assert report.snr_db > 40
    assert CODES.isdisjoint(codes(report))
    assert report.passed
    assert "Expected" not in report.to_text()


def test_a_correct_program_that_clips_is_not_said_to_wrap_but_one_that_wraps_is():
    loud = MACD.with_("0.05, 0.10, -0.15, 0.25, 0.40 => 0.9, 0.9, 0.9, 0.9, 0.9")
    loud, samples = loud._replace(design={"b": [0.9] * 5}), noise(300, peak=0.9)
    assert CODES.isdisjoint(codes(report_on(loud, samples)))
    for edits, code, remedy in (
        (["SOVM => ROVM"], "wrapping", "Put SOVM"),
        (["SOVM => NOP"], "unset-register", "SOVM (clip)"),
        (["SPM 1 => NOP", "SACH Y => SACH Y,1"], "wrapping", "drops the sum's high bits"),
    ):
        first = report_on(loud.with_(*edits), samples).findings[0]
        assert (first.code, remedy in first.advice, "wraps" in first.text) == (code, True, True)


def test_the_cause_of_a_wrong_output_goes_before_a_mistake_that_zeros_hide():
    assert codes(report_on(MACD.with_(REVERSED, UNCLEARED))) == ["reversed", "unset-state"]
    assert codes(report_on(MACD.with_(REVERSED, *LATE))) == ["reversed", "late"]
    on_page_zero = CASCADE.with_("LDPK 0 => NOP", "APAC| SACH X,1 => SACH X,1")
    assert codes(report_on(on_page_zero)) == ["product-dropped", "unset-register"]


def test_a_program_that_relies_on_dp_after_reset_is_not_said_to_work():
    report = report_on(CASCADE.with_("LDPK 0 => NOP"))
    assert (report.grade, report.snr_db > 40) == ("problems", True)
    assert "LDPK" in report.findings[0].advice


def test_a_tone_does_not_pass_a_wrong_filter_off_as_a_late_one():
    tone = 0.25 * np.sin(0.3 * np.arange(2000))
    assert codes(report_on(MACD.with_(REVERSED), tone)) == ["reversed"]


def test_on_a_random_start_what_was_never_set_is_the_one_cause():
    report = report_on(CASCADE.with_("RPTK 7 => NOP"), board=dsp25.Board(random_state=3))
    assert CODES.intersection(codes(report)) == {"unset-state"}


def test_the_cause_goes_before_the_requirement_that_it_misses():
    report = report_on(MACD.with_("SPM 1 => NOP"), require_snr=60)
    assert codes(report) == ["gain", "snr-under-required"]


def test_only_an_output_that_is_unlike_the_design_fails():
    other = report_on(MACD._replace(design={"b": [0.1, 0, -0.1], "a": [1, 1.2, 0.8]}))
    assert (codes(other), other.passed) == (["unrelated"], False)
    echo = report_on(MACD.with_("OUT Y,1 => OUT XN,1"))
    assert (codes(echo), echo.passed) == (["other-coefficients"], False)
    assert report_on(MACD.with_(*LATE)).passed
    assert codes(report_on(MACD.with_(*LATE), delay=1)) == []


def test_a_reference_serves_in_place_of_a_design():
    exact = lfilter(TAPS, 1, NOISE / 32768)
    for edit, code in (("SPM 1 => NOP", "gain"), ("APAC => NOP", "product-dropped")):
        assert codes(dsp25.report_program(MACD.with_(edit).image, NOISE, reference=exact)) == [code]


@pytest.mark.parametrize(
    ("specimen", "edit", "message"),
    [
        (MACD, "B loop => NOP @", "runs on into the data at taps"),
        (HANDLER.with_("B main => B $"), "SACL 4| LDPK 6| SACL COUNT| SOVM| LARP 2"
         "| LRLK 2,301h| EINT => EINT @| B $", "nothing has set IMR"),
    ],
)  # fmt: skip
def test_a_run_that_gives_nothing_to_measure_is_explained(specimen, edit, message):
    mutant = specimen.with_(edit)
    with pytest.raises(dsp25.Dsp25Error, match=rf"^p\.asm:{mutant.marked_line}: .*{message}"):
        report_on(mutant)


def test_the_first_outputs_are_side_by_side_in_the_terminal_the_json_and_the_page(cli):
    Path("p.asm").write_text(MACD.with_("CNFP => NOP").source)
    Path("fir.json").write_text(json.dumps(MACD.design))
    np.save("in.npy", np.array([0] * 20 + [10_000] + [0] * 300, np.int16))
    arguments = ("report", "fir.json", "--program", "p.asm", "-i", "in.npy")

    shown = cli(*arguments, "--html", "page.html")
    assert shown.exit_code == 1
    assert re.search(r"SNR +silent", shown.stdout)
    assert re.search(r"Expected +Actual\n(.*\n){2} +20 +4000 +0\n +21 +2500 +0", shown.stdout)
    assert re.search(r"Put CNFP.*>20<.*>4000<", Path("page.html").read_text(), re.DOTALL)

    fields = json.loads(cli(*arguments, "--json").stdout)
    expected = [0, 0, 4000, 2500, -1500, 1000, 500, 0]
    assert fields["first_outputs"] == {"start": 18, "expected": expected, "actual": [0] * 8}
    values = fields["findings"][0]["values"]
    assert (values["line"], values["symptom"], values["address"]) == (23, "silent", 0xFF00)


def test_a_report_with_a_cause_pickles():
    report = report_on(MACD.with_(REVERSED))
    assert pickle.loads(pickle.dumps(report)).findings == report.findings


@pytest.mark.parametrize("structure", ["df1", "parallel"])
def test_generated_code_gets_no_finding(structure):
    image = dsp25.generate(CASCADE.design, structure=structure, precision="single").image
    assert CODES.isdisjoint(codes(dsp25.report_program(image, NOISE, design=CASCADE.design)))


def test_the_manual_lists_every_code():
    manual = (Path(__file__).parents[2] / "docs" / "mistakes.md").read_text(encoding="utf-8")
    assert {code for code in CODES if f"`{code}`" not in manual} == set()
