"""The C of systems against the integer model, which other tests set beside the simulator."""

from dataclasses import replace

from tests.c.harness import assert_same
from tests.compiler.test_systems import CASES, compiled


def test_chains_channels_and_outputs_give_the_words_of_the_model():
    systems = [compiled(name, min_snr=goal).fixed for name, goal in CASES]
    assert_same(systems + [replace(system, lag=5) for system in systems[:7:3]])
