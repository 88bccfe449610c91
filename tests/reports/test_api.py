"""The Python functions take what the commands take, and return plain data."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dsp25
from dsp25 import Dsp25Error, budget, compare, generate, report, report_program
from tests.reports.conftest import SMOOTHER, SPEECH_BAND, finding

NOISE = "noise:samples=400"
SPIN = "a: ADDK 1\n B a\n"


def test_a_runaway_gets_no_advice_to_use_flags_that_report_lacks(cli, design_file):
    Path("spin.asm").write_text(SPIN)
    result = cli("report", design_file(SMOOTHER), "--program", "spin.asm")
    assert result.exit_code == 1
    assert "endless loop" in result.stderr
    assert "--" not in result.stderr


@pytest.mark.parametrize("order", [1, 3, 5, 6])
def test_design_gives_the_order_that_was_asked_for(cli, order):
    flags = ("--type", "lowpass", "--cutoff", 1000, "--fs", 8000, "--order", order, "--json")
    assert json.loads(cli("design", *flags).stdout)["order"] == order


def test_design_names_flags_and_a_file_names_keys(cli):
    flags = ("--type", "lowpass", "--cutoff", 5000, "--fs", 8000, "--order", 2)
    assert "--cutoff must be" in cli("design", *flags).stderr
    with pytest.raises(Dsp25Error, match="'cutoff' must be"):
        dsp25.make_design({"type": "lowpass", "cutoff": 5000, "fs": 8000, "order": 2})


def test_budget_costs_overlap_save(cli):
    result = cli("budget", "--structure", "overlap-save", "--fs", "400k", "--taps", 3, "--json")
    own = generate({"b": [0.2, -0.25, 0.22]}, structure="overlap-save")
    cost = json.loads(result.stdout)["cost"]["cycles_per_sample"]
    assert cost == pytest.approx(own.cycles_per_sample, rel=0.1)
    assert cli("budget", "--structure", "overlap-save", "--fs", "400k").exit_code == 0


def test_compare_keeps_to_one_precision_and_takes_names_in_any_case():
    (only,) = compare(SPEECH_BAND, NOISE, structures=["DF1"], precision="Double").candidates
    assert (only.structure, only.precision) == ("df1", "double")
    assert only.options == "--structure df1 --precision double"
    with pytest.raises(Dsp25Error, match="both given"):
        compare(SPEECH_BAND, NOISE, precisions=["single"], precision="double")


@pytest.mark.parametrize("function", [generate, report, compare, budget])
def test_every_function_checks_its_options_by_the_one_table(function):
    with pytest.raises(Dsp25Error, match="True or False"):
        function(SMOOTHER, keep_order="no")


def test_a_report_takes_options_in_any_case():
    result = report(SPEECH_BAND, NOISE, structure="DF1", min_snr="MAX")
    assert result.to_json()["structure"] == "df1"


def test_up_and_down_go_with_a_coefficient_file(cli):
    taps, words = signal.firwin(12, 0.3), dsp25.load_signal(NOISE).words
    np.savetxt("taps.txt", taps)
    rates = {"fs": 400_000, "up": 2, "down": 3}
    result = report("taps.txt", words, **rates)
    assert result.output == pytest.approx(signal.upfirdn(taps, words, 2, 3)[:267], abs=2)
    (row,) = compare(
        "taps.txt", words, structure="polyphase", precision="single", **rates
    ).candidates
    cost = budget("taps.txt", **rates).cost
    assert row.cycles_per_sample == cost.cycles_per_sample == result.cycles_per_sample

    flags = ("taps.txt", "--fs", "400k", "--up", 2, "--down", 3, "--json")
    assert json.loads(cli("report", *flags, "-i", NOISE).stdout)["samples_out"] == 267
    assert json.loads(cli("budget", *flags).stdout)["cost"] == cost.to_json()
    compared = cli("compare", *flags, "-i", NOISE, "--structure", "polyphase", "-j", 1)
    assert row.snr_db in [one["snr_db"] for one in json.loads(compared.stdout)["candidates"]]


def test_a_finding_has_a_code_and_values():
    result = report({"b": [0.9] * 4}, np.full(300, -1.0))
    found = finding(result, "clipping")
    assert (found.code, found.values) == ("output-clips", {"peak": 3.6, "samples": 299})
    assert result.to_json()["findings"][0]["values"] == found.values


def test_results_pickle():
    image = generate(SMOOTHER).image
    reports = [report(design, NOISE) for design in (SPEECH_BAND, {"fft": 8})]
    reports.append(report_program(image, [1, 2, 3], reference=[0.0, 0.0, 0.1]))
    for result in reports:
        detail = result.to_text(detail=True)
        assert pickle.loads(pickle.dumps(result)).to_text(detail=True) == detail
    others = [compare(SMOOTHER, NOISE, structures=["direct"]), budget(cycles=9), generate(SMOOTHER)]
    for result in others:
        assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()


def test_a_process_pool_returns_reports_and_errors():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert pool.submit(report, SMOOTHER, NOISE).result().passed
        for call, cause in (
            (pool.submit(report, SMOOTHER, min_snr=200), "out of reach"),
            (pool.submit(report, {"type": "lopass"}), "lowpass"),
            (pool.submit(dsp25.assemble, " NOPE"), "NOPE"),
        ):
            with pytest.raises(Dsp25Error, match=cause):
                call.result()
