"""The targets for SNR and cycles, and the prediction that the search relies on."""

import json

import numpy as np
import pytest
from scipy import signal

from codegen.designs import Band, leaves
from codegen.filters.choice import Choice
from codegen.notices import RefusalError
from simulator.board import Board
from simulator.errors import Dsp25Error
from tests.compiler.designs import (
    RECURSIVE,
    TAPPED,
    ba,
    compiled,
    measured,
    noise,
    run,
    snr_db,
    sos,
)

WORDS = noise(40_000)
MAX = {"min_snr": "max"}
EVERY = RECURSIVE | TAPPED


@pytest.mark.parametrize("name", EVERY)
def test_the_default_reaches_its_target_as_predicted(name):
    filter_ = compiled(EVERY[name])
    snr, limit = measured(filter_, WORDS)
    assert snr >= min(60, limit - 3)
    assert filter_.predict_noise(WORDS).snr_db == pytest.approx(snr, abs=1)
    assert filter_.predict_noise().snr_db == pytest.approx(snr, abs=1)
    assert filter_.warnings == ()


@pytest.mark.parametrize("name", EVERY)
def test_max_is_at_the_16_bit_limit(name):
    snr, limit = measured(compiled(EVERY[name], min_snr="max"), WORDS)
    assert snr > limit - 0.3


@pytest.mark.parametrize("name", EVERY)
def test_the_textbook_cycles_can_be_had(name):
    sections = leaves(EVERY[name].system)
    most = 16 * len(sections) + 12 if name in RECURSIVE else len(sections[0].b) + 20
    filter_ = compiled(EVERY[name], precision="single", cycle_budget=most)
    assert run(filter_, WORDS[:5]).cycles_per_sample <= most


@pytest.mark.parametrize("emit", ["program", "routine"])
def test_single_precision_limits_word_length_and_not_cycles(emit):
    filter_ = compiled(RECURSIVE["ecg"], precision="single", emit=emit)
    assert filter_.choice.precision == "single"
    output = filter_.run_model(WORDS).output
    assert snr_db(filter_.design.reference(WORDS.astype(float)), output) > 60


def test_no_code_of_the_same_cycles_is_quieter():
    design = sos(signal.cheby1(4, 1, 0.02, output="sos"))
    usual = compiled(design)
    rival = compiled(design, cycle_budget=usual.cycles_per_sample)
    assert usual.noise.snr_db > rival.noise.snr_db - 0.1


def test_double_precision_costs_no_more_than_the_best():
    double, best = (compiled(TAPPED["fir-63"], **o) for o in ({"precision": "double"}, MAX))
    assert double.cycles_per_sample <= best.cycles_per_sample
    snr, limit = measured(double, WORDS)
    assert snr > limit - 1


@pytest.mark.parametrize(
    "b_a", [signal.butter(2, 20, "highpass", fs=48000), signal.iirnotch(50, 35, 48000)]
)
def test_a_tight_budget_is_kept_for_very_narrow_biquads(b_a):
    filter_ = compiled(ba(*b_a), cycle_budget=28)
    words = noise(300, 1)
    outcome = run(filter_, words)
    assert outcome.cycles_per_sample <= 28
    assert outcome.output.tolist() == filter_.run_model(words).output.tolist()


def test_the_textbook_fir_loop():
    filter_ = compiled(TAPPED["fir-256"], rounding="truncate", board=Board(timing="textbook"))
    assert run(filter_, WORDS[:5]).cycles_per_sample <= 266
    assert filter_.predict_noise().snr_db == pytest.approx(measured(filter_, WORDS)[0], abs=0.3)


def test_truncation_bias_is_predicted():
    filter_ = compiled(
        ba([0.1237], [1, -0.8713]), rounding="truncate", error_feedback=False, min_snr=0
    )
    words = WORDS[:8000]
    error = run(filter_, words).output - filter_.quantised.filter(words.astype(float))
    bias = sum(s.power for s in filter_.predict_noise().sources if s.kind == "bias")
    assert np.sqrt(bias) * 32768 == pytest.approx(-error.mean(), rel=0.05)


def test_clipping_on_the_given_input_is_predicted():
    filter_ = compiled(ba([1], [1, -1.2728, 0.81]))
    words = noise(5000, 0.5)
    prediction = filter_.predict_noise(words)
    assert max(prediction.sources, key=lambda source: source.power).kind == "clipping"
    assert prediction.snr_db == pytest.approx(measured(filter_, words)[0], abs=0.1)


def test_the_prediction_says_where_it_does_not_apply():
    filter_ = compiled(TAPPED["fir-63"])
    assert filter_.predict_noise(WORDS).caveats == ()
    assert (
        "not the white noise"
        in filter_.predict_noise(np.eye(1, 500, dtype=np.int16)[0]).caveats[-1]
    )


def test_a_higher_target_never_costs_fewer_cycles():
    filters = [compiled(RECURSIVE["speech"], min_snr=snr) for snr in (40, 62, 72)]
    assert all(f.predict_noise().snr_db >= f.target_snr_db for f in filters)
    assert (
        filters[0].cycles_per_sample < filters[1].cycles_per_sample < filters[2].cycles_per_sample
    )


def test_a_cycle_budget_is_spent_on_snr():
    tight, loose = (compiled(RECURSIVE["speech"], cycle_budget=budget) for budget in (38, 50))
    assert tight.cycles_per_sample <= 38 < loose.cycles_per_sample <= 50
    assert measured(loose, WORDS)[0] > measured(tight, WORDS)[0] + 3


@pytest.mark.parametrize(
    ("options", "flag", "keyword"),
    [
        ({"min_snr": 100}, "--min-snr", "min_snr"),
        ({"cycle_budget": 10}, "--cycle-budget", "cycle_budget"),
        ({"min_snr": 70, "cycle_budget": 24}, "--cycle-budget", "cycle_budget"),
    ],
)
def test_the_impossible_is_refused_with_something_possible(options, flag, keyword):
    design = ba(*signal.butter(2, 0.2))
    with pytest.raises(RefusalError) as refusal:
        compiled(design, **options)
    offered = json.loads(str(refusal.value).split(f"{flag} ")[1].split()[0].rstrip(",."))
    assert compiled(design, **options | {keyword: offered}).cycles_per_sample > 10


def test_ordering_lowers_the_noise():
    design = sos(signal.cheby1(12, 1, 0.25, output="sos"))
    plain = {"structure": "df1", "precision": "single", "error_feedback": False, "min_snr": "max"}
    given, best = (compiled(design, keep_order=keep, **plain) for keep in (True, False))
    assert measured(best, WORDS[:5000])[0] > measured(given, WORDS[:5000])[0] + 6


def test_the_specification_is_kept():
    taps = signal.firwin(101, 0.3, window=("kaiser", 10))
    filter_ = compiled(ba(taps, fs=2.0, specification=(Band("stop", 0.38, 1.0, max_db=-90),)))
    stopband = filter_.quantised.response(np.linspace(0.38, 1, 2000) * np.pi)
    assert np.abs(stopband).max() < 10 ** (-90 / 20)
    assert filter_.cycles_per_sample > compiled(ba(taps)).cycles_per_sample


def test_a_saved_choice_gives_the_same_code():
    first = compiled(RECURSIVE["ecg"], min_snr=70)
    saved = Choice.from_json(json.loads(json.dumps(first.choice.to_json())))
    again = compiled(RECURSIVE["ecg"], saved=saved)
    assert again.source.partition("\n\n")[2] == first.source.partition("\n\n")[2]
    with pytest.raises(Dsp25Error, match="does not fit"):
        compiled(RECURSIVE["subwoofer"], saved=Choice(structure="df1", sections=saved.sections))


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"sections": []},
        {"sections": [3]},
        {"sections": [{"feedback": 9}]},
        {"odd": 1},
        {"keep_order": "no"},
        {"input_peak": "1"},
    ],
    ids=str,
)
def test_a_damaged_choice_is_refused(change):
    with pytest.raises(Dsp25Error):
        Choice.from_json({"version": 1, "structure": "direct", "sections": [{}]} | change)
