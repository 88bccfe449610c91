"""The integer model against the simulator, on input that overloads as well."""

import pickle

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from codegen.notices import RefusalError
from simulator.simulate import simulate
from tests.transforms.support import generated, image


def hard_frames(words, seed):
    """Corners of the range, loud noise, faint noise, the most negative word, and silence."""
    rng = np.random.default_rng(seed)
    levels = [rng.integers(-peak, peak, words) for peak in (32768, 3000, 9)]
    rails = [rng.choice([-32768, 32767], words), np.full(words, -32768)]
    return np.concatenate([*rails, *levels, np.zeros(words)]).astype(np.int16)


def merged(*choices):
    return st.tuples(*map(st.sampled_from, choices)).map(
        lambda parts: {key: value for part in parts for key, value in part.items()}
    )


WINDOWS = [{}, {"window": "flat-top"}]
OUTPUTS = [{"output": name} for name in ("complex", "power", "magnitude", "phase", "decibels")]
SCALINGS = [{"guard": True}, *({"scaling": name} for name in ("halve", "block", "none"))]
STYLES = [{}, {"code": "looped"}]
FFTS = merged(
    [{"fft": n} for n in (4, 6, 10, 12, 14, 16, 18, 22, 30, 32)],
    [{}, {"real": True}, {"inverse": True}, {"structure": "mixed-radix"}, {"hop": 3}],
    SCALINGS,
    STYLES,
    WINDOWS,
    OUTPUTS,
)
GOERTZELS = merged(
    [{"goertzel": [0, 1, 3, n // 2], "length": n, "fs": n} for n in (8, 15, 50)],
    [{}, {"precision": "single"}, {"hop": 5}],
    WINDOWS,
    OUTPUTS,
)
CONVOLUTIONS = merged([{"overlap_save": 16}], [{"b": [0.9] * 4}, {"b": [0.001, -0.002]}])
REAL_INVERSES = merged([{"irfft": n} for n in (4, 6, 14, 16, 24, 32)], SCALINGS, STYLES)
TABLES = FFTS | REAL_INVERSES | GOERTZELS | CONVOLUTIONS


@settings(max_examples=40)
@given(table=TABLES, seed=st.integers(0, 1000))
@example(table={"fft": 16, "structure": "radix-2-dif"}, seed=0)
@example(table={"goertzel": [1], "length": 700, "fs": 700}, seed=0)
def test_the_model_writes_the_simulators_words(table, seed):
    made = generated(**table)
    words = hard_frames(made.design.words_in, seed)[:-1]
    written = simulate(image(made), words, engine="interpreter").output
    assert np.array_equal(made.transform.run_model(words), written)


def test_a_result_and_a_refusal_survive_pickling():
    made = generated(fft=12, scaling="none")
    copy, words = pickle.loads(pickle.dumps(made)), hard_frames(24, 1)
    assert (copy.source, copy.notices) == (made.source, made.notices)
    assert np.array_equal(copy.transform.run_model(words), made.transform.run_model(words))
    with pytest.raises(RefusalError, match="even looped") as raised:
        generated(fft=64, max_program_words=100)
    assert pickle.loads(pickle.dumps(raised.value)).notice == raised.value.notice
