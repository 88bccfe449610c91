import json
import shlex

import numpy as np
import pytest
from scipy import signal

from dsp25.designs import load_design
from tests.inputs.responses import DATA, assert_response, of_sos

LOW = shlex.split("design --fs 8k --type lowpass --method elliptic --passband 1k --stopband 1300")
LIMITS = ["--ripple-db", "1", "--attenuation-db", "60"]


def test_options_give_a_checked_design(cli):
    fields = json.loads(cli(*LOW, *LIMITS, "--json").stdout)
    assert fields["order"] == signal.ellipord(1000, 1300, 1, 60, fs=8000)[0]
    response = signal.sosfreqz(fields["design"]["sos"], np.linspace(1300, 4000, 9999), fs=8000)[1]
    stopband = fields["specification"][1]
    assert stopband["highest_db"] == pytest.approx(20 * np.log10(abs(response).max()), abs=0.01)
    assert stopband["met"]


def test_the_specification_travels_through_both_outputs(cli, tmp_path):
    assert cli(*LOW, *LIMITS, "-o", "low.toml").exit_code == 0
    assert cli("design", "low.toml", "-o", "low.json").exit_code == 0
    design = load_design(tmp_path / "low.json").design
    assert design == load_design(tmp_path / "low.toml").design
    assert [band.max_db for band in design.specification] == [0.1, -60]


def test_a_missed_limit_is_said_plainly(cli):
    result = cli(*LOW, *LIMITS, "--order", "4")
    assert "MISSED" in result.stdout
    assert "misses its stopband" in result.stderr


def test_coefficients_convert_to_json(cli, tmp_path):
    result = cli("design", DATA / "minidsp.txt", "--fs", "8000", "-o", "out.json")
    assert "feedback signs reversed" in result.stderr
    expected = json.loads((DATA / "expected.json").read_text())["minidsp.txt"]
    assert json.loads((tmp_path / "out.json").read_text()) == {"name": "minidsp", **expected}


def test_any_key_can_be_set(cli, tmp_path):
    options = ["--type", "analog", "--set", "numerator=1000", "--set", "denominator=1,1000"]
    assert cli("design", "--fs", "8000", *options, "-o", "rc.toml").exit_code == 0
    expected = signal.tf2sos(*signal.bilinear([1000], [1, 1000], 8000))
    assert_response(load_design(tmp_path / "rc.toml"), of_sos(expected))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["design"], 2, "either a DESIGN"),
        ([*LOW, "-o", "old.json"], 1, "--ripple-db, --attenuation-db missing"),
        ([*LOW, *LIMITS, "-o", "old.h"], 1, "gen --export"),
        (["design", "old.json", "-o", "old.json"], 1, "also an input"),
        (["design", "old.json", "--fs", "nan"], 2, "not a number above 0"),
    ],
)
def test_a_refusal_leaves_files_as_they_were(arguments, status, message, cli, write):
    old = write('{"b": [1]}', "old.json")
    result = cli(*arguments)
    assert (result.exit_code, message in result.stderr) == (status, True)
    assert [file.read_text() for file in old.parent.iterdir()] == ['{"b": [1]}']


@pytest.mark.parametrize("name", ["taps.h", "taps.json"])
def test_a_change_of_rate_goes_with_a_coefficient_file(name, cli, write, tmp_path):
    write("float h[] = {0.25, 0.5, 0.25};", "taps.h")
    write('{"b": [0.25, 0.5, 0.25]}', "taps.json")
    rates = [name, "--fs", "8000", "--up", "3", "--down", "2"]
    design = json.loads(cli("design", *rates, "--json").stdout)["design"]
    assert (design["up"], design["down"], design["b"]) == (3, 2, [0.25, 0.5, 0.25])
    words = np.arange(-40, 40, dtype="<i2") * 400
    write(words.tobytes(), "in.raw")
    assert cli("gen", *rates, "-o", "up.asm").exit_code == 0
    assert cli("run", "up.asm", "--input", "in.raw", "--output", "out.raw").exit_code == 0
    expected = signal.upfirdn([0.25, 0.5, 0.25], words, 3, 2)[:120]
    assert np.fromfile(tmp_path / "out.raw", "<i2") == pytest.approx(expected, abs=1)
