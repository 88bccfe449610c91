import json
from pathlib import Path

import pytest

from dsp25.examples import copy_examples, list_examples
from tests.programs.harness import FOLDER

SHIPPED = {
    path.name: path
    for path in FOLDER.rglob("*")
    if path.suffix in (".asm", ".inc", ".toml", ".ipynb")
}


def test_the_list_names_every_file_with_its_summary(cli):
    listing = cli("examples").stdout
    assert all(name in listing for name in SHIPPED)
    assert "A first FIR filter" in listing


def test_the_json_list_has_the_commands(cli):
    [entry] = json.loads(cli("examples", "speech-bandpass", "--json").stdout)["examples"]
    assert entry["kind"] == "design"
    assert entry["commands"] == ["dsp25 report speech-bandpass.toml"]


@pytest.mark.parametrize("name", ["dtmf_detect.asm", "DTMF-detect", "programs/dtmf_detect.asm"])
def test_a_name_prints_the_file(cli, name):
    assert cli("examples", name).stdout == SHIPPED["dtmf_detect.asm"].read_text()


def test_copy_makes_the_folder_and_writes_every_file(cli):
    assert cli("examples", "--copy", "new/folder").exit_code == 0
    copied = {path.name: path.read_text() for path in Path("new/folder").iterdir()}
    assert copied == {name: path.read_text() for name, path in SHIPPED.items()}


def test_copy_by_name_brings_what_the_example_needs(cli):
    cli("examples", "--copy", ".", "adpcm_decode", "heart_rate")
    assert {path.name for path in Path().iterdir()} == {
        *("adpcm_decode.asm", "adpcm_encode.asm", "adpcm.inc"),
        *("heart_rate.asm", "ecg.toml", "ecg_source.asm"),
    }


def test_copy_keeps_a_changed_file_and_says_so(cli):
    cli("examples", "--copy", ".", "fir", "biquad")
    Path("fir.asm").write_text("; mine\n")
    result = cli("examples", "--copy", ".", "fir", "biquad", "divide", "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout) == {
        "written": ["divide.asm"],
        "identical": ["biquad.asm"],
        "kept": ["fir.asm"],
    }
    assert "fir.asm: kept" in result.stderr
    assert Path("fir.asm").read_text() == "; mine\n"


def test_copy_leaves_a_folder_or_a_broken_link_of_the_same_name(tmp_path):
    (tmp_path / "fir.asm").mkdir()
    (tmp_path / "biquad.asm").symlink_to("elsewhere")
    assert len(copy_examples(tmp_path, ["fir", "biquad"]).kept) == 2
    assert not (tmp_path / "elsewhere").exists()


def test_an_unknown_name_is_refused_before_anything_is_written(cli):
    result = cli("examples", "--copy", "out", "fir", "equalizer")
    assert result.exit_code == 1
    assert "Did you mean 'equaliser.toml'?" in result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("folder", ["notes", "notes/inside"])
def test_a_file_in_place_of_the_folder_is_refused(cli, folder):
    Path("notes").write_text("mine")
    result = cli("examples", "--copy", folder)
    assert result.exit_code == 1
    assert result.stderr.startswith(folder)
    assert Path("notes").read_text() == "mine"


def test_one_name_may_be_given_as_a_string():
    assert [example.name for example in list_examples("qmf")] == ["qmf.asm"]
