"""Expected responses come from SciPy's designs, and from each type's gain at known frequencies."""

import numpy as np
import pytest
import yaml
from scipy import signal

from dsp25.designs import load_design
from simulator.errors import Dsp25Error
from tests.inputs.responses import assert_response, gain_db, of_ba, of_sos


def configuration(kind, parameters):
    return (
        f"devices:\n  samplerate: 48000\nfilters:\n  f:\n    type: {kind}\n"
        f"    parameters: {{{parameters}}}\npipeline:\n- type: Filter\n  names: [f]\n"
    )


@pytest.mark.parametrize("side", ["Lowpass", "Highpass"])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_crossovers(side, order, write):
    butterworth = of_sos(signal.butter(order, 2000, side.lower(), fs=48000, output="sos"))
    for family, copies in (("Butterworth", 1), ("LinkwitzRiley", 2)):
        parameters = f"type: {family}{side}, freq: 2e3, order: {order * copies}"
        loaded = load_design(write(configuration("BiquadCombo", parameters)))
        assert_response(loaded, butterworth**copies)


@pytest.mark.parametrize(
    ("parameters", "gains"),
    [
        ("Highpass, freq: 1000, q: 2", {1000: 6.02, 24000: 0}),
        ("Peaking, freq: 1000, gain: 6, bandwidth: 1", {1000: 6, 1414: 3}),
        ("Lowshelf, freq: 300, gain: 8, slope: 6", {0: 8, 300: 4, 24000: 0}),
        ("Highshelf, freq: 300, gain: 8, q: 0.5", {0: 0, 300: 4, 24000: 8}),
        ("LowshelfFO, freq: 300, gain: -8", {0: -8, 300: -4, 24000: 0}),
        ("HighshelfFO, freq: 300, gain: 8", {0: 0, 300: 4, 24000: 8}),
        ("AllpassFO, freq: 300", {0: 0, 700: 0}),
        ("GeneralNotch, freq_z: 900, freq_p: 300, q_p: 1, normalize_at_dc: true", {0: 0}),
        ("LinkwitzTransform, freq_act: 50, q_act: 1, freq_target: 25, q_target: 1", {0: 12.04}),
    ],
)
def test_each_biquad_has_its_gain_at_known_frequencies(parameters, gains, write):
    loaded = load_design(write(configuration("Biquad", f"type: {parameters}")))
    assert gain_db(loaded, *gains) == pytest.approx(list(gains.values()), abs=0.02)


def test_each_channel_takes_its_own_way_through_a_mixer(write):
    sources = [{"channel": 1, "gain": 0.5, "scale": "linear", "inverted": True}]
    document = {
        "devices": {"samplerate": 8000, "capture": {"channels": 2}},
        "filters": {
            "pole": {"type": "DiffEq", "parameters": {"b": [0.5], "a": [1, -0.5]}},
            "taps": {"type": "Conv", "parameters": {"type": "Values", "values": [0.75, 0.25]}},
            "late": {"type": "Delay", "parameters": {"delay": 0.25}},
        },
        "mixers": {"m": {"mapping": [{"dest": n, "sources": sources} for n in (0, 1)]}},
        "pipeline": [
            {"type": "Filter", "channel": 1, "names": ["pole"]},
            {"type": "Mixer", "name": "m"},
            {"type": "Filter", "channels": [0], "names": ["taps", "late"]},
            {"type": "Filter", "channels": [0], "names": ["pole"], "bypassed": True},
        ],
    }
    path = write(yaml.safe_dump(document))
    with pytest.raises(Dsp25Error, match=r"channel0, channel1.*--variable"):
        load_design(path)
    first = of_ba(-0.25 * np.array([0, 0, 0.75, 0.25]), [1, -0.5])
    assert_response(load_design(path, variable="channel0"), first)
    assert_response(load_design(path, variable="taps"), of_ba([0.75, 0.25]))


@pytest.mark.parametrize(
    ("kind", "parameters", "cause"),
    [
        ("Conv", "type: Wav, filename: room.wav", "room.wav"),
        ("Limiter", "clip_limit: -3", "'Limiter' is not read"),
        ("Biquad", "type: Lowpass, freq: 100", "'q' is missing"),
        ("Biquad", "type: Lowpass, freq: 100, q: 1, order: 4", "'order' is not known"),
        ("Biquad", "type: Lowpass, freq: 30000, q: 1", "between 0 and 24000"),
    ],
)
def test_what_is_not_read_is_named(kind, parameters, cause, write):
    with pytest.raises(Dsp25Error, match=f"CamillaDSP.*{cause}"):
        load_design(write(configuration(kind, parameters)))
