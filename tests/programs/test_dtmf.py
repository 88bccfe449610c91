import itertools
import math

import numpy as np
import pytest
from scipy import signal

from assembler.assemble import assemble_text
from tests.programs.harness import FOLDER, power_up, run, sine, snr_db, words

KEYS = "123A456B789C*0#D"
ROWS = (697, 770, 852, 941)
COLUMNS = (1209, 1336, 1477, 1633)
TONE, GAP, HOP = 560, 600, 80
SHORT_TONE, SHORT_GAP = 320, 400  # the least that an exchange must accept


def press(key, *, peak=0.2, twist_db=0.0, errors=(0, 0), length=TONE, phases=(0, 0)):
    row, column = divmod(KEYS.index(key), 4)
    low = sine(ROWS[row] * (1 + errors[0]), length, phase=phases[0])
    high = sine(COLUMNS[column] * (1 + errors[1]), length, phase=phases[1])
    return peak * (low * 10 ** (-twist_db / 40) + high * 10 ** (twist_db / 40))


def dial(presses, gap=GAP):
    return np.concatenate([part for tone in presses for part in (np.zeros(gap), tone)])


def heard(fractions):
    result = run("dtmf_detect.asm", words(fractions))
    assert result.machine.overflows == 0
    return "".join(map(chr, result.output))


def test_generator_makes_each_key_then_a_gap():
    slots = run("dtmf_generate.asm").output.reshape(16, TONE + GAP)
    for key, slot in zip("0123456789*#ABCD", slots, strict=True):
        assert snr_db(slot[:TONE], 32768 * press(key, peak=0.25)) > 36
        assert not slot[TONE:].any()


def test_detector_hears_the_generator_which_pauses_on_other_characters():
    source = (FOLDER / "dtmf_generate.asm").read_text().replace("0123456789*#ABCD", "55,9")
    output = run(assemble_text(source)).output
    assert len(output) == 4 * (TONE + GAP)
    assert heard(output / 32768) == "559"


@pytest.mark.parametrize("errors", list(itertools.product((-0.015, 0.015), repeat=2)))
def test_every_key_under_every_impairment_at_once(errors):
    random = np.random.default_rng(7)
    cases = list(itertools.product(KEYS, (-6, 6)))
    tones = [
        press(
            key,
            peak=random.choice((0.02, 0.4)),
            twist_db=twist,
            errors=errors,
            length=SHORT_TONE,
            phases=random.uniform(0, 2 * np.pi, 2),
        )
        for key, twist in cases
    ]
    line = np.r_[dial(tones, SHORT_GAP + 3), np.zeros(HOP)]
    line += random.normal(0, 0.005, len(line))  # 12 dB under the quiet keys
    assert heard(line) == "".join(key for key, _ in cases)


def test_a_repeated_key_of_40_ms_is_written_promptly_at_every_alignment():
    tone = press("D", twist_db=4, errors=(0.015, -0.015), length=SHORT_TONE)
    slot = np.r_[tone, np.zeros(SHORT_GAP - 1)]
    assert math.gcd(len(slot), HOP) == 1
    machine, written = power_up("dtmf_detect.asm"), []
    machine.ports.feed(0, [words(np.tile(slot, HOP)).astype(np.int16)])
    machine.ports.on_write(1, lambda key: written.append((chr(key), machine.samples_in)))
    machine.run()
    keys, times = zip(*written, strict=True)
    into_press = np.array(times) - len(slot) * np.arange(HOP)
    assert keys == ("D",) * HOP
    assert 8 * 30 <= into_press.min() <= into_press.max() <= 8 * 42


def test_a_key_that_ends_with_the_input():
    assert heard(np.r_[np.zeros(50), press("#")]) == "#"


def test_a_long_press_with_dropouts_is_one_key():
    tone = press("5", length=8000)
    for start in range(1000, 7000, 730):
        tone[start : start + 80] = 0
    assert heard(tone) == "5"


def test_keys_with_no_gap_between_them():
    assert heard(np.r_[press("1"), press("2"), press("1")]) == "121"


def test_an_offset_and_hum_are_ignored():
    line = dial([press(key, peak=0.03) for key in "147"])
    assert heard(line + 0.2 + 0.01 * sine(50, len(line))) == "147"


NOT_KEYS = {
    "silence": np.zeros(2000),
    "noise": np.random.default_rng(1).uniform(-1, 1, 8000),
    "single tones": dial([0.3 * sine(hertz, TONE) for hertz in ROWS + COLUMNS]),
    "full-scale square": np.sign(sine(697, 2000)),
    "dial tone": 0.2 * (sine(350, 2000) + sine(440, 2000)),
    "two keys": press("1") + press("9"),
    "23 ms": dial([press(key, length=184) for key in KEYS * 5], gap=217),
    "row 3.5% off": dial([press(k, errors=(e, 0)) for k in "159D" for e in (-0.035, 0.035)]),
    "column 3.5% off": dial([press(k, errors=(0, e)) for k in "159D" for e in (-0.035, 0.035)]),
    "twist": dial([press("5", twist_db=-12), press("5", twist_db=12)]),
    "too quiet": press("5", peak=0.002),
}


@pytest.mark.parametrize("name", NOT_KEYS)
def test_silent_on(name):
    assert heard(NOT_KEYS[name]) == ""


def test_silent_on_vowels_with_formants_on_a_row_and_a_column():
    vowels = []
    for pitch, formants in itertools.product((96, 110, 121, 134, 154), ((770, 1209), (697, 1336))):
        pulses = np.diff(np.floor(np.arange(801) * pitch / 8000))
        voice = signal.lfilter([1, -1], np.poly([0.95, 0.95]), pulses)
        for hertz in (*formants, 2500):
            pole = np.exp((-np.pi * 100 + 2j * np.pi * hertz) / 8000)
            voice = signal.lfilter([1], np.poly([pole, pole.conjugate()]), voice)
        vowels.append(0.5 * voice / abs(voice).max())
    assert heard(np.concatenate(vowels)) == ""
