"""Design files that describe systems: rates, transforms, outputs, channels and split stages."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal

from codegen.analysis.chains import chain_levels, tone_levels_db
from codegen.designs import Band, FftDesign, FilterDesign, Rational, SystemDesign
from dsp25 import load_design, make_design
from dsp25.commands.design import command
from dsp25.designs.documents import design_table, json_text
from simulator.errors import Dsp25Error

HIGH_PASS = {"type": "highpass", "order": 2, "cutoff": 100}
SPECTRUM = {"fft": 64, "real": True}
TELEPHONE = {"passband": 3400, "stopband": 4000, "ripple_db": 0.869, "attenuation_db": 46}
NOISE = np.random.default_rng(1).uniform(-1, 1, 600)
SYSTEMS = {
    "spectrum": {"fs": 48000, "chain": [HIGH_PASS, {"gain": 2, "b": [1]}, {"down": 6}, SPECTRUM]},
    "split": {"fs": 240000, "down": 30, "stages": "auto", "type": "lowpass", **TELEPHONE},
    "one split stage": {"fs": 8000, "up": 2, "stages": "auto"},
    "no rate": {"channels": 2, "b": [0.5, 0.25]},
    "stereo spectrum": {"channels": 2, "output": "power", **SPECTRUM},
    "crossover": {
        "fs": 44100,
        "channels": 2,
        "chain": [HIGH_PASS],
        "limit": [{"band": [0, 5], "max_db": -40}],
        "output": [
            {"name": "woofer", "type": "lowpass", "order": 4, "cutoff": 2000},
            {"chain": [{"up": 3, "down": 2}, {"up": 2, "down": 3, "name": "back"}]},
        ],
    },
}


def tone_peaks_db(filters, fs, hertz):
    """The loudest line in SciPy's output for a complex tone that falls on a bin."""
    levels = []
    for frequency in hertz:
        samples = np.exp(2j * np.pi * frequency / fs * np.arange(round(0.3 * fs)))
        for stage in filters:
            samples = signal.upfirdn(stage.system.b, samples, stage.up, stage.down)
        rate = fs * np.prod([stage.up / stage.down for stage in filters])
        steady = samples[round(0.2 * rate) : round(0.3 * rate)]
        levels.append(20 * np.log10(np.abs(np.fft.fft(steady)).max() / len(steady)))
    return np.array(levels)


def test_stages_run_as_upfirdn_does_and_are_designed_at_their_own_rate():
    taps = [0.5, 0.25, -0.125]
    low = {"type": "lowpass", "taps": 31, "cutoff": 1000}
    chain = [{"b": taps, "up": 3, "down": 2}, low, {"b": [1, 1]}, {**low, "up": 2}]
    (output,) = make_design({"fs": 8000, "chain": chain}).design.outputs
    assert [(f.fs, f.up, f.down) for f in output.filters] == [
        (8000, 3, 2),
        (12000, 1, 1),
        (12000, 2, 1),
    ]
    expected = signal.upfirdn(taps, NOISE, 3, 2)
    expected = np.convolve(expected, signal.firwin(31, 1000, fs=12000, scale=False))
    last = 2 * signal.firwin(31, 1000, fs=24000, scale=False)
    expected = signal.upfirdn(last, np.convolve(expected, [1, 1]), 2)
    assert output.filtered(NOISE) == pytest.approx(expected[:1800])


def test_a_transform_gets_the_rate_that_reaches_it_even_from_fs():
    (output,) = make_design(SYSTEMS["spectrum"], fs=24000).design.outputs
    assert [stage.name for stage in output.filters] == ["highpass and filter", "down 6"]
    assert (output.transform.fs, output.transform.length) == (4000, 64)


def test_what_comes_to_one_block_is_not_a_system():
    plain = make_design({"fs": 8000, "down": 4}, name="a").design
    assert make_design({"fs": 8000, "chain": [{"down": 4}]}, name="a").design == plain
    assert make_design({"fs": 8000, "output": [{"down": 4}]}, name="a").design == plain
    assert make_design({"fs": 8000, "down": 4, "channels": 1}, name="a").design == plain
    assert isinstance(make_design({"chain": [{"fft": 16}]}).design, FftDesign)
    halved = make_design({"chain": [{"b": [0.5]}, {"b": [1, 2], "down": 2}]}).design
    assert halved.system == Rational((0.5, 1.0))


def test_other_programs_keys_keep_their_meaning(write):
    row = [1, 2, 1, 1, -0.5, 0.25]
    for extra in ({"output": "sos"}, {"stages": 1}):
        design = load_design(write(json.dumps({"sos": [row], **extra}))).design
        assert design.system == Rational((1, 2, 1), (1, -0.5, 0.25))


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_is_saved_exactly(name, write):
    design = load_design(write(json.dumps(SYSTEMS[name]))).design
    assert isinstance(design, SystemDesign)
    again = load_design(write(json_text(design_table(design)), "saved.json"))
    assert (again.design, again.warnings) == (design, ())


def test_levels_are_those_of_tones_run_through_scipy():
    taps = np.random.default_rng(2).normal(size=(3, 40))
    for ratios in ([(1, 4), (4, 1)], [(2, 3), (5, 2), (1, 2)], [(4, 2)], [(2, 1), (1, 2)]):
        filters = [
            FilterDesign(Rational(tuple(b)), None, *r) for b, r in zip(taps, ratios, strict=False)
        ]
        hertz = np.array([130.0, 1770.0, 4310.0, 5990.0])
        assert tone_levels_db(filters, 12000, hertz) == pytest.approx(
            tone_peaks_db(filters, 12000, hertz), abs=1e-3
        )


def test_a_band_above_the_input_holds_the_images():
    hold = FilterDesign(Rational((1.0, 1.0)), 8000, up=2)  # its gain is cos(pi f / 16000)
    (levels,) = chain_levels([hold], 8000, [Band("images", 6000, 8000, None, -40)])
    assert levels.highest_db == pytest.approx(20 * np.log10(np.cos(np.pi * 6 / 16)))


def test_limits_carry_over_and_a_missed_one_is_a_warning():
    rough = {"b": [0.25] * 4, "down": 4}
    sharp = {"type": "lowpass", "method": "kaiser", "down": 2, **TELEPHONE}
    limit = {"name": "alias band", "band": [4000, 32000], "max_db": -46}
    loaded = make_design({"fs": 64000, "chain": [rough, sharp], "limit": [limit]})
    spans = [(b.name, b.low_hz, b.high_hz) for b in loaded.design.outputs[0].specification]
    assert spans == [("passband", 0, 3400), ("stopband", 4000, 8000), ("alias band", 4000, 32000)]
    assert "misses its alias band" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("fs", "up", "down", "keys", "most_cycles"),
    [
        (240000, 1, 30, TELEPHONE, 25),
        (44100, 80, 441, {}, 35),
        (8000, 6, 1, TELEPHONE, 300),
        (64000, 1, 8, {**TELEPHONE, "stopband": 4600, "method": "kaiser"}, 40),
    ],
)
def test_split_stages_meet_the_limits_as_one_filter(fs, up, down, keys, most_cycles):
    loaded = make_design({"fs": fs, "up": up, "down": down, "stages": "auto", **keys})
    filters = loaded.design.outputs[0].filters
    assert len(filters) > 1 and not loaded.warnings
    # By the noble identities, the stages are one filter at fs * up.
    whole, cycles = np.ones(1), 0
    for stage in filters:
        spread = signal.upfirdn([1], stage.system.b, round(fs * up / (stage.fs * stage.up)))
        whole = signal.fftconvolve(whole, spread)
        taps = np.count_nonzero(stage.system.b) / stage.up
        cycles += stage.fs / fs * (6 + (taps + 12) * stage.up / stage.down)
    hertz, gain = signal.freqz(whole / up, worN=1 << 19, fs=fs * up)
    gain_db = 20 * np.log10(np.abs(gain) + 1e-20)
    assert np.abs(gain_db[hertz <= keys.get("passband", 3200)]).max() < (0.44 if keys else 0.05)
    assert gain_db[hertz >= keys.get("stopband", 4000)].max() < -keys.get("attenuation_db", 60)
    assert cycles < most_cycles


def test_halving_the_rate_uses_a_half_band_filter():
    keys = {**TELEPHONE, "stopband": 4600, "ripple_db": 0.01, "attenuation_db": 60}
    loaded = make_design({"fs": 16000, "down": 2, "stages": "auto", **keys})
    taps = loaded.design.outputs[0].filters[0].system.b
    assert sorted(set(taps[1::2])) == [0, 0.5]
    assert "half-band" in loaded.notes[-1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"output": [{"down": 2}, {"down": 3}]}, "by 1/2 and output 2 by 1/3"),
        ({"output": [SPECTRUM, {"b": [1]}]}, "only one ends in a transform"),
        ({"output": [SPECTRUM, {"rfft": 32}]}, "differ in size"),
        ({"chain": [SPECTRUM, {"down": 2}]}, "chain 2: it comes after a transform"),
        ({"chain": [HIGH_PASS, {"fft": 64}]}, "real = true"),
        ({"channels": 2, "fft": 64}, "real = true"),
        ({"bank": [{"b": [1], "down": 2}, {"b": [1]}]}, "'down' cannot be inside a bank"),
        ({"down": 2, "output": [{"b": [1]}, {"b": [1]}]}, "'down' stands above"),
        ({"down": 2, "chain": [{"down": 2}]}, "'down' stands above"),
        ({"chain": [{"down": 2, "fs": 4000}]}, "'fs' belongs at the top"),
        ({"chain": [{"down": 2}, {"type": "notch", "frequency": 3000, "q": 5}]}, "below 2000"),
        ({"stages": "auto", **HIGH_PASS}, "beside 'up' or 'down'"),
        ({"stages": 3, "down": 8}, "'stages' must be"),
        ({"channels": 17, "b": [1]}, "limit of 16"),
        ({"chain": [{"b": [1], "down": 100}] * 2}, "limit of 4096"),
    ],
)
def test_an_unclear_system_is_refused(table, message):
    with pytest.raises(Dsp25Error, match=message):
        make_design({"fs": 8000, **table})


def test_the_design_command_shows_each_stage(write):
    text = "fs = 48000\nchannels = 2\n[[chain]]\ndown = 6\n[[chain]]\nrfft = 64\n"
    shown = CliRunner().invoke(command, [str(write(text, "a.toml"))]).output
    for part in ("8000 Hz", "down 6: FIR", "64-point", "stopband, 4000 to 24000 Hz"):
        assert part in shown
