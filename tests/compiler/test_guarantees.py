"""--max-error and --no-dead-band, and what the report says of an output that sticks."""

import numpy as np
import pytest
from scipy import signal

import dsp25
from codegen.filters import reasons
from codegen.notices import RefusalError
from tests.compiler.adversary import errors, provoked
from tests.compiler.designs import RECURSIVE, ba, compiled, run, sos

SMOOTHER = {"b": [0.2], "a": [1, -0.8]}
BLOCKER = {"b": [1, -1], "a": [1, -0.984375]}
SLOW = dict(zip("ba", signal.butter(1, 2, "highpass", fs=44100), strict=True))


@pytest.mark.parametrize(
    ("design", "length"),
    [
        (RECURSIVE["ecg"], 4000),
        (sos(signal.butter(2, 20, "highpass", fs=48000, output="sos")), 4000),
        (ba(signal.firwin(600, 0.2)), 600),
    ],
    ids=["ecg", "20 Hz", "600 taps"],
)
def test_one_step_is_within_reach_at_full_scale(design, length):
    made = compiled(design, max_error=1).made
    assert provoked(made, length)[0] <= made.bounds.error_steps <= 1


def test_a_looser_bound_costs_no_more_and_the_defaults_own_costs_no_more_than_it():
    design = RECURSIVE["equaliser"]
    usual = compiled(design)
    limits = (0.6, usual.bounds.error_steps, 1000)
    made = [compiled(design, max_error=limit) for limit in limits]
    assert all(one.bounds.error_steps <= limit for one, limit in zip(made, limits, strict=True))
    tight, same, loose = (one.cycles_per_sample for one in made)
    assert tight > usual.cycles_per_sample >= same > loose


def test_an_impossible_bound_is_refused_with_one_that_works():
    with pytest.raises(RefusalError) as refusal:
        compiled(ba(**SMOOTHER), max_error=0.3)
    assert refusal.value.notice.kind is reasons.error_out_of_reach
    best = refusal.value.notice.values["best"]
    assert 0.5 <= compiled(ba(**SMOOTHER), max_error=best).bounds.error_steps <= best < 0.51


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"max_error": 1, "cycle_budget": 22}, reasons.guarantee_needs_more_cycles),
        ({"no_dead_band": True, "data_bits": 12}, reasons.dead_band_remains),
        ({"max_error": 9, "scaling": "none", "structure": "df2"}, reasons.nothing_provable),
    ],
)
def test_options_that_rule_the_guarantee_out_are_refused(options, kind):
    with pytest.raises(RefusalError) as refusal:
        compiled(ba(**SMOOTHER), **options)
    assert refusal.value.notice.kind is kind


@pytest.mark.parametrize(
    ("design", "words", "exact", "stuck"),
    [
        (SMOOTHER, [3] * 200, 3, {"input": 3, "after": 0, "output": 1, "exact": 3}),
        (BLOCKER, [1000] * 2000, 0, {"input": 1000, "after": 0, "output": 4, "exact": 0}),
        (
            SLOW,
            [-8000] * 60_000 + [0] * 60_000,
            0,
            {"input": 0, "after": -8000, "output": 4, "exact": 0},
        ),
    ],
    ids=["smoother", "blocker", "2 Hz"],
)
def test_an_output_that_sticks_is_reported_and_cured_on_request(design, words, exact, stuck):
    result = dsp25.report(design, "noise:samples=2000")
    assert stuck in result.to_json()["stuck_outputs"]
    assert result.to_json()["limit_cycles"][0]["amplitude_steps"] <= result.silence_bound_steps
    assert [f.severity for f in result.findings if f.topic == "dead-band"] == ["caution"]

    cured = compiled(ba(**design), no_dead_band=True)
    assert run(cured, np.array(words, dtype=np.int16)).output[-1] == exact
    assert cured.bounds.silence_steps == 0
    assert cured.filter.reasons[-1].values["extra_cycles"] > 0


def test_a_gain_error_is_not_taken_for_a_dead_band():
    design = {"b": [0.123], "a": [1, -0.1]}
    result = dsp25.report(design, "noise:samples=2000", coefficient_bits=5)
    assert result.to_json()["stuck_outputs"] == []
    made = compiled(ba(**design), coefficient_bits=5).made
    assert abs(errors(made, np.full(50, 12345, dtype=np.int16))[-1]) > 10


def test_the_bounds_are_in_every_output_and_a_saved_copy_keeps_them(tmp_path):
    design = {"b": [0.001], "a": [1, -0.9999]}
    generated = dsp25.generate(design, max_error=0.7, input_peak=0.1)
    bound = generated.to_json()["error_bound_steps"]
    assert bound == generated.error_bound_steps <= 0.7
    assert f"{bound} steps" in str(generated)
    assert "every input within 0.1 of full scale" in generated.source
    generated.save_realisation(tmp_path / "saved.json")
    again = dsp25.generate(tmp_path / "saved.json")
    assert (again.error_bound_steps, again.image) == (bound, generated.image)

    result = dsp25.report(SMOOTHER, "noise:samples=2000")
    assert f"never more than {result.error_bound_steps} steps out" in result.verdict
    compared = dsp25.compare(SMOOTHER, "noise:samples=2000", structures=["df1"])
    assert result.error_bound_steps in [one.error_bound_steps for one in compared.candidates]
