import numpy as np
import pytest
from scipy.signal import firwin, lfilter

from codegen.designs import Bank, Chain, FilterDesign, Rational
from codegen.transforms.convolution import as_overlap_save
from dsp25 import generate
from simulator.errors import Dsp25Error
from tests.transforms.support import generated, noise, run, worst

LONG = {"b": firwin(400, 0.3).tolist(), "overlap_save": 1024, "code": "looped", "fs": 8000}


def filtered(x, **table):
    frame = generated(**table).design.words_in
    x = x[: len(x) // frame * frame]
    written, overflows = run(x.reshape(-1, frame), **table)
    return written.ravel(), lfilter(table["b"], 1, x), overflows


def direct_cycles(taps):
    dense = {"b": np.linspace(0.5, 0.9, taps) / taps}
    return generate(dense, structure="direct", precision="single").cycles_per_sample


def test_an_impulse_gives_the_taps_in_order_at_once():
    found, _, _ = filtered(8000 * (np.arange(60) == 0), b=[0.5, 0.25, -0.125], overlap_save=16)
    assert found[:5] == pytest.approx([4000, 2000, -1000, 0, 0], abs=1)


@pytest.mark.parametrize(("taps", "length"), [(1, 16), (16, 16), (9, 32)])
@pytest.mark.parametrize("peak", [3, 8192])
def test_blocks_join_without_a_seam(taps, length, peak):
    b = (noise(taps, seed=5) / 8192 / taps).tolist()
    found, exact, overflows = filtered(noise(100, peak), b=b, overlap_save=length)
    assert worst(found - exact) < (4 if peak > 3 else 0.51)
    assert overflows == 0


def test_an_output_past_full_scale_clips():
    found, exact, overflows = filtered(noise(104, 32768), b=[0.9] * 4, overlap_save=16)
    assert worst(found - np.clip(exact, -32768, 32767)) < 50
    assert {-32768, 32767} <= set(found)
    assert overflows > 0


def test_a_long_filter_beats_the_direct_form():
    found, exact, _ = filtered(noise(2500), **LONG)
    assert 10 * np.log10(np.sum(exact**2) / np.sum((found - exact) ** 2)) > 58
    made = generate(LONG)
    fields, even = made.to_json(), made.to_json()["break_even_taps"]
    assert fields["latency_samples"] == 2 * (1024 - 399)
    assert fields["latency_seconds"] == pytest.approx(
        1250 / 8000 + fields["cycles_per_frame"] * 1e-7
    )
    assert fields["cycles_per_sample"] < fields["direct_cycles_per_sample"]
    assert fields["cycles_per_frame"] / (2 * (1025 - even)) < direct_cycles(even)
    assert fields["cycles_per_frame"] / (2 * (1026 - even)) >= direct_cycles(even - 1)
    assert made.warnings == ()


def test_a_short_filter_is_told_of_the_direct_form():
    made = generate({"b": [0.5, 0.25, -0.125], "overlap_save": 16})
    assert made.to_json()["break_even_taps"] is None
    assert "direct form is faster" in made.warnings[0]


def test_chains_and_banks_become_one_list_of_taps():
    chain = Chain((Rational((1, 1)), Rational((1, -1))))
    design = as_overlap_save(FilterDesign(Bank(((0.5, chain), (2, Rational((0.125,)))))))
    assert design.taps == (0.75, 0, -0.5)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (FilterDesign(Rational((1,), (1, -0.5))), "has poles"),
        (FilterDesign(Rational((1, 1)), down=2), "sample rate"),
    ],
)
def test_only_plain_fir_filters_are_taken(design, message):
    with pytest.raises(Dsp25Error, match=message):
        as_overlap_save(design)
