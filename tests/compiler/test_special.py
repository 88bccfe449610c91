"""Poles on the unit circle, poles that are cancelled, and long sparse delays, against SciPy."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dsp25
from dsp25.render.responses import curves_of
from tests.compiler.designs import dirty_machine, noise, outputs

PI = {"b": [0.102, -0.1], "a": [1, -1]}
OSCILLATOR = {"fs": 8000, "b": [0, 0.707107], "a": [1, -1.414214, 1]}


def cic(ratio, stages, gain):
    comb = np.polynomial.polynomial.polypow(np.r_[1, np.zeros(ratio - 1), -1], stages)
    return {"b": list(comb / gain), "a": list(np.poly([1] * stages))}


def delayed(first, last, delay):
    return [first, *[0] * (delay - 1), last]


DESIGNS = {
    "pi": PI,
    "pid": {"b": [1.3, -2.2, 0.91], "a": [1, -1.5, 0.5]},
    "slow integrator": {"b": [1e-6], "a": [1, -1]},
    "double integrator": {"b": [1e-3], "a": [1, -2, 1]},
    "oscillator": OSCILLATOR,
    "filter, then pi": {"chain": [{"b": [0.1], "a": [1, -0.9], "down": 4}, PI]},
    "cic": cic(20, 4, 160000) | {"down": 20},
    "cic of three words": cic(100, 4, 1e8) | {"down": 100},
    "cic up": cic(10, 3, 100) | {"up": 10},
    "average": {"b": [1 / 1500] * 1500},
    "echo": {"b": [0.5], "a": delayed(1, -0.5, 3000)},
    "reverberator": {"b": delayed(-0.7, 1, 351), "a": delayed(1, -0.7, 351)},
}


@cache
def made(name):
    return dsp25.generate(DESIGNS[name])._made


def written(name, words):
    code, words = made(name), np.asarray(words, np.int16)
    return dsp25.run(dsp25.assemble(code.source), words).output.astype(float)


def exact(name, words):
    return signal.lfilter(DESIGNS[name]["b"], DESIGNS[name]["a"], np.asarray(words, float))


@pytest.mark.parametrize(
    ("name", "samples"),
    [("pi", 5000), ("pid", 5000), ("slow integrator", 2_000_000), ("double integrator", 5000)],
)
def test_the_least_error_gives_a_ramp(name, samples):
    ones = np.ones(samples)
    assert exact(name, ones)[-1] > 1.9
    assert abs(written(name, ones) - exact(name, ones)).max() < 0.6


@pytest.mark.parametrize("name", ["pi", "pid"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_controller_holds_at_the_rail_and_leaves_at_once(name, sign):
    y = sign * written(name, sign * np.repeat([20000, -50], [20000, 200]))
    assert (y[5000:20000] >= 32767).all()
    assert (y[20000:] < 32767).all()
    assert y.min() > 0


def test_a_stage_before_a_controller_loses_none_of_its_input():
    x = np.ones(40_000)
    expected = exact("pi", signal.lfilter([0.1], [1, -0.9], x)[::4])
    assert abs(written("filter, then pi", x) - expected).max() < 0.6


def test_an_oscillator_keeps_its_frequency_and_its_level():
    impulse = 16384 * np.eye(1, 100_000)[0]
    assert abs(written("oscillator", impulse) - exact("oscillator", impulse)).max() < 1
    [stated] = dsp25.generate(OSCILLATOR).to_json()["oscillators"]
    assert stated["frequency_hz"] == pytest.approx(8000 * np.arccos(0.707107) / 2 / np.pi)


def test_a_report_gives_no_figure_that_a_controller_lacks():
    result = dsp25.report(PI, "noise:samples=2000")
    fields = result.to_json()
    assert result.passed
    assert [fields[key] for key in ("predicted_snr_db", "error_bound_steps")] == [None, None]
    assert fields["integrator_trials"][0]["samples_at_rail"] == 0


def test_a_controllers_plot_shows_its_gain_away_from_the_pole():
    curves = curves_of(dsp25.make_design(PI).design, None)
    _, exact = signal.freqz(PI["b"], PI["a"], 2 * np.pi * curves.lines.at)
    assert np.allclose(curves.lines.ideal, exact)
    assert abs(exact).max() < 3


def test_a_controllers_c_states_no_snr_and_its_design_no_peak_gain(cli):
    assert dsp25.generate(PI, target="c").to_json()["measured_snr_db"] is None
    Path("pi.json").write_text(json.dumps(PI))
    summary = json.loads(cli("design", "pi.json", "--json").stdout)
    assert (summary["peak_gain_db"], summary["largest_pole_radius"]) == (None, 1)


def test_a_pole_just_outside_the_circle_is_refused():
    with pytest.raises(dsp25.Dsp25Error, match="unstable"):
        dsp25.generate({"b": [1], "a": [1, -1.000001]})


@pytest.mark.parametrize(
    ("name", "ratio", "stages"), [("cic", 20, 4), ("cic of three words", 100, 4), ("cic up", 10, 3)]
)
def test_a_cic_filter_is_exact_at_full_scale(name, ratio, stages):
    up, down = (DESIGNS[name].get(key, 1) for key in ("up", "down"))
    taps = up * np.polynomial.polynomial.polypow(np.ones(ratio) / ratio, stages)
    x = np.r_[noise(600, 1), [32767] * 500, [-32768] * 500]
    y = written(name, x)
    assert made(name).filter.choice.structure == "running-sum"
    assert abs(y - signal.upfirdn(taps, x, up, down)[: len(x) * up // down]).max() < 0.51


def test_a_cic_filter_that_is_too_slow_for_its_rate_becomes_taps():
    generated = dsp25.generate(DESIGNS["cic"], fs=160_000)
    assert generated.to_json()["structure"] == "polyphase"
    assert generated.cycles_per_sample <= 62.5


@pytest.mark.parametrize(("name", "steps"), [("average", 0.51), ("echo", 2), ("reverberator", 9)])
def test_a_long_delay_takes_few_cycles(name, steps):
    x = noise(10_000)
    b, a = DESIGNS[name]["b"], DESIGNS[name].get("a", [1])
    assert abs(written(name, x) - signal.lfilter(b, a, x.astype(float))).max() < steps
    assert made(name).cycles_per_sample <= 50


@pytest.mark.parametrize("name", ["pid", "cic", "reverberator"])
def test_it_starts_clean_whatever_the_ram_held(name):
    x, code = noise(800, 1), made(name)
    assert np.array_equal(outputs(dirty_machine(code.source, code.board), x), written(name, x))
