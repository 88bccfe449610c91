"""Expected sections come from the formulas of the Audio EQ Cookbook."""

import numpy as np
import pytest

from dsp25.designs import load_design
from simulator.errors import Dsp25Error
from tests.inputs.responses import assert_response, gain_db, of_ba


def peaking(hertz, decibels, q, fs=48000):
    level, angle = 10 ** (decibels / 40), 2 * np.pi * hertz / fs
    alpha, middle = np.sin(angle) / (2 * q), -2 * np.cos(angle)
    return of_ba(
        [1 + alpha * level, middle, 1 - alpha * level],
        [1 + alpha / level, middle, 1 - alpha / level],
    )


def shelf(side, hertz, decibels, q, fs=48000):
    """`side` is 1 for a low shelf and -1 for a high one."""
    level, angle = 10 ** (decibels / 40), 2 * np.pi * hertz / fs
    up, down, c = level + 1, level - 1, side * np.cos(angle)
    beta = np.sqrt(level) * np.sin(angle) / q
    b = [up - down * c + beta, 2 * side * (down - up * c), up - down * c - beta]
    a = [up + down * c + beta, -2 * side * (down + up * c), up + down * c - beta]
    return level * of_ba(b, a)


def test_an_autoeq_preset(write):
    text = """Preamp: -6.2 dB
Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70
Filter 2: ON PK Fc 2400 Hz Gain -3.1 dB Q 1.41
Filter 3: OFF PK Fc 5000 Hz Gain 9 dB Q 1
Filter 4: ON HSC Fc 10000 Hz Gain -2.0 dB Q 0.70
"""
    loaded = load_design(write(text), fs=48000)
    parts = shelf(1, 105, 5.5, 0.7) * peaking(2400, -3.1, 1.41) * shelf(-1, 10000, -2, 0.7)
    assert_response(loaded, 10 ** (-6.2 / 20) * parts)
    assert not loaded.warnings


def test_a_rew_export_with_decimal_commas_and_grouped_thousands(write):
    text = """Filter Settings file

Room EQ V5,20
Dated: 01.03.2024 10:00:00
Equaliser: Generic
Filter  1: ON  PK       Fc    63,5 Hz  Gain  -5,0 dB  Q  4,000
Filter  2: ON  PK       Fc   1.250 Hz  Gain   2,5 dB  Q  2,00
Filter  3: ON  None
"""
    loaded = load_design(write(text))
    assert_response(loaded, peaking(63.5, -5, 4) * peaking(1250, 2.5, 2))
    assert "--fs" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("line", "hertz", "decibels"),
    [
        ("LP Fc 1000 Hz", 1000, -3.01),
        ("HPQ Fc 1000 Hz Q 2", 1000, 6.02),
        ("BP Fc 1000 Hz Q 3", 1000, 0),
        ("AP Fc 1000 Hz Q 3", 700, 0),
        ("NO Fc 1200 Hz", 1220.09, -3.01),
        ("PK Fc 1000 Hz Gain 6 dB BW Oct 1", 1414, 3),
        ("LS Fc 300 Hz Gain 8 dB", 300, 4),
        ("LS 12dB Fc 300 Hz Gain 8 dB", 300 * 10**0.1, 4),
        ("HS 6dB Fc 3000 Hz Gain 8 dB", 3000 / 10**0.2, 4),
    ],
)
def test_each_type_has_its_gain_at_a_known_frequency(line, hertz, decibels, write):
    loaded = load_design(write(f"Filter: ON {line}"), fs=48000)
    assert gain_db(loaded, hertz) == pytest.approx(decibels, abs=0.02)


def test_filters_for_two_channels_need_a_choice(write):
    path = write("Preamp: -6 dB\nChannel: L\nPreamp: -1 dB\nChannel: R\nPreamp: -2 dB")
    with pytest.raises(Dsp25Error, match=r"L, R.*--variable"):
        load_design(path)
    assert gain_db(load_design(path, variable="r"), 100) == pytest.approx(-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Filter: ON PK Fc 100 Hz Gain 3 dB", "width is missing"),
        ("Filter: ON PK Fc 10", "frequency is missing"),
        ("Filter: ON XY Fc 100 Hz", "'XY' is not known"),
        ("Filter: ON LP Fc 30000 Hz", "half the sample rate"),
        ("GraphicEQ: 20 0; 40 1", "not a parametric filter"),
    ],
)
def test_a_bad_line_is_named(line, cause, write):
    with pytest.raises(Dsp25Error, match=f"line 2: .*{cause}"):
        load_design(write(f"Preamp: -1 dB\n{line}"))


@pytest.mark.parametrize(
    ("written", "hertz"), [("1e3", 1000), ("0.500", 500), ("12,000", 12000), ("63.50", 63.5)]
)
def test_frequencies_follow_its_own_rule_for_thousands(written, hertz, write):
    loaded = load_design(write(f"Filter Bass: ON PK Fc {written} Hz Gain 6 dB Q 2"))
    assert_response(loaded, peaking(hertz, 6, 2))


def test_a_line_for_another_device_is_skipped_even_if_it_selects_a_channel(write):
    path = write(
        "Preamp: -1 dB\nDevice: USB Phones; Dock\nChannel: 2\nPreamp: -2 dB\n"
        "Device: Speakers\nPreamp: -4 dB\nDevice: all\nPreamp: -8 dB"
    )
    for variable, decibels in (("Phones", -11), ("dock/R", -11), ("Speakers (Realtek)", -13)):
        assert gain_db(load_design(path, variable=variable), 100) == pytest.approx(decibels)


@pytest.mark.parametrize("start", ["Fliter 2:", "Filter 2", "# Filter 2:"])
def test_a_damaged_filter_line_is_not_dropped_in_silence(start, write):
    loaded = load_design(write(f"Preamp: -6 dB\n{start} ON PK Fc 100 Hz Gain 3 dB Q 1"), fs=48000)
    assert gain_db(loaded, 100) == pytest.approx(-6)
    assert ["line 2" in warning for warning in loaded.warnings] == [True] * (start[0] != "#")
