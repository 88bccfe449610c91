import pytest

from dsp25 import generate
from dsp25.designs.transforms import parse_transform, transform_table
from simulator.errors import Dsp25Error

TONES = {"goertzel": [697], "length": 205, "fs": 8000}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"fft": 257}, "Use 256 or 264"),
        ({"fft": 13}, "Use 12 or 14"),
        ({"fft": 15, "real": True}, "even, .* Use 14 or 16"),
        ({"fft": 2}, r"Use 4\."),
        ({"fft": -8}, r"Use 4\."),
        ({"fft": 10**9}, r"Use 4096\."),
        ({"fft": 10**400}, "finite number"),
        ({"fft": 16.5}, "Use 16 or 18"),
        ({"fft": "many"}, "must be a number"),
        ({"fft": True}, "must be a number"),
        ({"fft": float("nan")}, "finite number"),
        ({"fft": 16, "windwo": "hann"}, "Did you mean 'window'"),
        ({"fft": 16, "window": "haming"}, "Did you mean 'hamming'"),
        ({"fft": 16, "window": "kaiser"}, "'beta' is missing"),
        ({"fft": 16, "beta": 3}, "only for window"),
        ({"fft": 16, "real": "yes"}, "true or false"),
        ({"irfft": 16, "window": "hann"}, "writes plain samples"),
        ({"ifft": 16, "hop": 8}, "cannot overlap"),
        ({"fft": 16, "hop": 17}, "'hop' .* 16"),
        ({"fft": 256, "hop": 3}, "'hop' .* 4"),
        ({"fft": 16, "overlap": 0.3}, "whole samples"),
        ({"fft": 16, "overlap": 16}, "0 to 15 samples"),
        ({"fft": 16, "overlap": 8, "hop": 8}, "Remove one"),
        ({"fft": 16, "guard": True, "scaling": "none"}, "'guard' is only for"),
        ({"ifft": 16, "inverse": False}, "already sets"),
        ({"fft": 16, "fs": 0}, "above 0"),
        ({"fft": 16, "goertzel": [1]}, "exactly one"),
        ({"fft": 12, "structure": "radix-4"}, "Use one of: prime-factor, mixed-radix"),
        ({"fft": 16, "structure": "dif", "real": True}, "cannot compute a real FFT"),
        ({"fft": 64, "max_program_words": 100}, "even looped"),
        ({"fft": 64, "max_program_words": 1000, "code": "straight"}, "needs more than the 1,000"),
        ({"goertzel": [697], "fs": 8000}, "'length' is missing"),
        ({"goertzel": [697], "length": 205}, "Give --fs"),
        (TONES | {"goertzel": []}, "a list of some numbers"),
        (TONES | {"goertzel": [4001]}, "half the sample rate"),
        (TONES | {"goertzel": [697, 700]}, "both fall in bin 18"),
        (TONES | {"goertzel": list(range(100, 2200, 100))}, "limit is 20"),
        ({"overlap_save": True}, "'b' is missing"),
        ({"overlap_save": True, "b": [0, 1e-320]}, "every tap"),
        ({"overlap_save": True, "b": [1] * 4000}, "up to 3840 taps"),
        ({"overlap_save": 16, "b": [1] * 17}, r"holds the taps \(32, "),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_refusal_names_the_cause(table, message):
    with pytest.raises(Dsp25Error, match=message):
        generate(table)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"fft": 16}, {"structure": "lattice"}, "Use one of: radix-4"),
        ({"fft": 16}, {"precision": "double"}, "Leave out --precision"),
        (TONES, {"structure": "radix-4"}, "Leave out --structure"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(table, options, message):
    with pytest.raises(Dsp25Error, match=message):
        generate(table, **options)


def test_case_punctuation_and_float_lengths_change_nothing():
    loose = {"fft": 16.0, "structure": "Radix 2 DIF", "window": "Blackman_Harris", "real": 0}
    exact = {"fft": 16, "structure": "radix-2-dif", "window": "blackman-harris"}
    assert parse_transform(loose) == parse_transform(exact)


@pytest.mark.parametrize(("key", "flag"), [("ifft", "inverse"), ("rfft", "real")])
def test_numpys_names_are_shorthands(key, flag):
    assert parse_transform({key: 16}) == parse_transform({"fft": 16, flag: True})


def test_an_overlap_is_in_samples_or_a_fraction():
    assert [parse_transform({"fft": 20, "overlap": n}).hop for n in (15, 0.75, 0)] == [5, 5, None]


@pytest.mark.parametrize(
    "table",
    [
        {"irfft": 14, "guard": True, "code": "looped", "name": "back"},
        {"fft": 8, "hop": 2, "window": "kaiser", "beta": 3, "symmetric": True, "output": "dB"},
        {"goertzel": [0, 697, 4000], "length": 205, "fs": 8000, "precision": "single"},
        {"overlap_save": True, "b": [0.5, 0.25], "max_program_words": 3000},
    ],
    ids=str,
)
def test_a_design_is_read_back_from_its_table(table):
    design = parse_transform(table)
    assert parse_transform(transform_table(design)) == design


def test_a_name_stays_in_its_comment():
    plain, named = (
        generate({"fft": 4, "name": name}) for name in ("x", "x\n IDLE\r .include 'y'\u2028 NOP")
    )
    assert named.image == plain.image
