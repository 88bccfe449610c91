import json

import numpy as np
import pytest
import soundfile

from dsp25 import generate, report
from tests.transforms.support import as_words, complex_noise, noise


@pytest.mark.parametrize(
    "table",
    [
        {"fft": 4},
        {"fft": 32},
        {"fft": 60},
        {"fft": 32, "structure": "radix-2-dif"},
        {"fft": 16, "guard": True},
        {"fft": 64, "scaling": "block"},
        {"fft": 16, "scaling": "none"},
        {"fft": 16, "real": True, "window": "hann", "output": "power"},
        {"goertzel": [500, 1500, 2500], "length": 16, "fs": 8000},
        {"goertzel": [500, 1500, 2500], "length": 16, "fs": 8000, "precision": "single"},
        {"overlap_save": 16, "b": [0.51, 0.27, -0.13]},
    ],
    ids=str,
)
def test_predicted_noise_is_within_a_decibel(table):
    words = noise(2400, 2048 if table.get("scaling") == "none" else 8192).astype(np.int16)
    fields = report(table, words, engine="interpreter").to_json()
    assert fields["snr_db"] == pytest.approx(fields["predicted_snr_db"], abs=1)


def test_a_short_input_is_filled_and_a_ragged_end_is_named():
    short, ragged = (report({"fft": 8}, as_words(noise(n))) for n in (5, 35))
    assert (short.to_json()["frames"], ragged.to_json()["frames"]) == (1, 2)
    assert "zeros fill it" in short.findings[0].text
    assert "3 words" in ragged.findings[0].text


def test_overflow_and_a_blown_budget_are_said():
    square = 32767 * np.array([1 + 1j, 1 + 1j, -1 + 1j, -1 + 1j, -1 - 1j, -1 - 1j, 1 - 1j, 1 - 1j])
    words = as_words(np.concatenate([0 * square, square]))
    result = report({"fft": 8}, words, fs=1e6)
    assert result.to_json()["clipped_outputs"] == 1
    too_slow, overflow = result.findings
    assert "first in frame 1" in overflow.text
    assert "guard = true" in overflow.advice
    assert (too_slow.severity, too_slow.topic) == ("failure", "real-time")


def test_gen_warns_of_a_transform_that_is_too_slow():
    # At 10 MHz there is one cycle for each sample, and a read alone takes more.
    assert "too slow" in generate({"fft": 8, "fs": 1e7}).warnings[0]
    assert not generate({"fft": 8, "fs": 8000}).warnings


def test_gen_run_and_report_agree_with_numpy(cli, tmp_path):
    (tmp_path / "fft.json").write_text('{"fft": 32, "fs": 8000}')
    x = complex_noise((20, 32))
    as_words(x).tofile(tmp_path / "x.raw")
    assert cli("gen", "fft.json", "-o", "fft.asm").exit_code == 0
    ran = json.loads(
        cli("run", "fft.asm", "--input", "x.raw", "--output", "y.raw", "--json").stdout
    )
    found = np.fromfile(tmp_path / "y.raw", "<i2").astype(float).view(complex)
    exact = np.fft.fft(x, norm="forward").ravel()

    def snr_db(values):
        return 10 * np.log10(np.sum(abs(exact) ** 2) / np.sum(abs(values - exact) ** 2))

    report = json.loads(cli("report", "fft.json", "--input", "x.raw", "--json").stdout)
    assert report["snr_db"] == pytest.approx(snr_db(found))
    assert report["limit_snr_db"] == pytest.approx(snr_db(np.rint(exact)))
    cycles = ran["cycles"] / x.size
    assert report["cycles_per_sample"] == pytest.approx(cycles, rel=0.01)
    assert report["max_sample_rate_hz"] == pytest.approx(1e7 / cycles, rel=0.01)
    assert report["load_percent"] == pytest.approx(cycles / 12.5, rel=0.01)
    assert report["overflows"] == ran["overflows"] == 0


def test_a_mono_wav_feeds_a_real_transform(cli, tmp_path):
    (tmp_path / "real.toml").write_text('fft = 64\nreal = true\ncode = "looped"\n')
    soundfile.write(tmp_path / "tone.wav", 0.5 * np.cos(np.arange(128) * np.pi / 4), 8000)
    cli("gen", "real.toml", "-o", "real.asm")
    assert cli("run", "real.asm", "--input", "tone.wav", "--output", "y.raw").exit_code == 0
    spectra = np.fromfile(tmp_path / "y.raw", "<i2").reshape(2, 33, 2)
    assert spectra[:, :, 0] == pytest.approx(np.tile(8192 * (np.arange(33) == 8), (2, 1)), abs=2)
