"""C for transforms against the integer model, which tests/transforms holds to the simulator."""

import numpy as np
import pytest

from dsp25 import generate
from simulator.simulate import simulate
from tests.c.harness import ROUGH, assert_same, run_c
from tests.transforms.support import generated, image
from tests.transforms.test_model import hard_frames

BINS = {"goertzel": [0, 1, 3, 8], "length": 16, "fs": 16}
WORDS = np.concatenate([hard_frames(64, seed=1), ROUGH])
KINDS = {
    "ffts": [
        {"fft": 60},
        {"fft": 14, "scaling": "none"},
        {"ifft": 16, "guard": True},
        {"fft": 16, "structure": "radix-2-dif", "window": "hann", "scaling": "block"},
        {"irfft": 22},
        {"irfft": 8, "scaling": "block"},
    ],
    "spectra": [
        {"rfft": 8, "output": "power", "scaling": "block"},
        {"rfft": 12, "output": "magnitude", "window": "flat-top"},
        {"fft": 4, "output": "phase", "scaling": "none", "hop": 3},
        {"rfft": 8, "output": "decibels", "hop": 2},
    ],
    "others": [
        BINS | {"window": "hann"},
        BINS | {"precision": "single", "hop": 5, "output": "decibels"},
        {"goertzel": [1], "length": 700, "fs": 700},
        {"overlap_save": 16, "b": [0.9] * 4},
        {"overlap_save": 16, "b": [0.001]},
    ],
}


@pytest.mark.parametrize("kind", KINDS)
def test_c_writes_the_models_words_overload_included(kind):
    assert_same([generated(**table).fixed for table in KINDS[kind]], WORDS)


def test_a_stereo_chain_writes_the_simulators_words():
    stages = [{"b": [0.3, 0.5, 0.2], "down": 2}, {"rfft": 16, "hop": 8, "output": "decibels"}]
    made = generate({"channels": 2, "chain": stages})._made
    written = simulate(image(made), WORDS, engine="interpreter").output
    assert len(written) > 700
    assert run_c([made.fixed], WORDS) == [written.tolist()]
