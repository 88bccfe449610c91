import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp25.generation import generate
from dsp25.reports.budget import budget, highest_order
from dsp25.signals import default_noise
from simulator.board import Board
from simulator.simulate import simulate
from tests.reports.conftest import SMOOTHER


def test_the_textbook_case_and_why_the_chip_does_less(cli):
    figures = json.loads(cli("budget", "--fs", 8000, "--order", 255, "--json").stdout)
    textbook = figures["textbook_cost"]
    assert textbook["cycles_per_sample"] == 266
    assert round(textbook["max_sample_rate_hz"], -2) == 37_600
    assert round(textbook["max_bandwidth_hz"], -2) == 18_800
    assert figures["cycles_available"] == 1250
    assert figures["textbook_longest_fir"]["order"] == 1239
    assert 500 < figures["longest_fir"]["order"] < 1239
    assert "544 words" in figures["notes"][0]


def test_the_longest_fir_fits_on_the_simulator_and_one_more_tap_does_not():
    taps = budget(fs=100_000).longest_fir.order + 1

    def cycles(count):
        b = np.random.default_rng(1).choice([-0.05, 0.04, 0.06], count)
        image = generate({"b": b}, precision="single").image
        return simulate(image, default_noise(8)).cycles_per_sample

    assert cycles(taps) <= 100 < cycles(taps + 1)


@given(st.integers(1, 6000), st.integers(0, 1000), st.integers(1, 8), st.integers(1, 5000))
def test_the_search_agrees_with_trying_every_order(available, knee, slope, most):
    def cycles(order):
        return (
            9 + order + (order > knee) * (40 + slope * (order - knee)) if order < most else np.inf
        )

    fitting = [order for order in range(4096) if cycles(order) <= available]
    assert highest_order(cycles, available) == max(fitting, default=None)


def test_load_and_spare_cycles_follow_the_clock():
    cost = budget(fs=250_000, cycles=20, board=Board(cycle_ns=80)).cost
    assert (cost.load_percent, cost.spare_cycles, cost.max_sample_rate_hz) == (40, 30, 625_000)


@pytest.mark.parametrize(
    ("arguments", "status", "opening"),
    [
        (["design.json"], 0, "Fits."),
        (["--taps", 64], 0, "With cycles of 100 ns"),
        (["--fs", "2000k"], 0, "At 2 MHz"),
        (["--fs", "400k", "--cycles", 26], 1, "Does not fit."),
        ([], 2, ""),
        (["design.json", "--taps", 3], 2, ""),
    ],
)
def test_exit_status(cli, design_file, arguments, status, opening):
    design_file(SMOOTHER | {"fs": 400_000})
    result = cli("budget", *arguments)
    assert result.exit_code == status
    assert result.stdout.startswith(opening)


def test_the_longest_fir_for_a_c26_fits_though_its_line_runs_off_the_chip():
    assert budget(fs=8000, board=Board(cpu="c26")).longest_fir.spare_cycles >= 0
