"""Failures that come from around the program get one line, and no traceback."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def python(folder, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=False
    )


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("simulator", "--help"),
        ("assembler", "examples"),
        ("codegen", "gen"),
        ("programs", "examples"),
    ],
)
def test_a_module_that_hides_ours_is_named(name, command, tmp_path):
    (tmp_path / f"{name}.py").write_text("speed = 1")
    result = python(tmp_path, "-m", "dsp25", command)
    assert (result.returncode, result.stderr.count(b"\n")) == (1, 1)
    assert f"{name}.py hides dsp25's own package".encode() in result.stderr


def test_a_script_that_hides_our_package_is_told_and_not_run_twice(tmp_path):
    (tmp_path / "simulator.py").write_text("import dsp25\nprint('mine')\ndsp25.assemble(' NOP')")
    result = python(tmp_path, "simulator.py")
    assert result.stdout.split() == [b"mine"]
    assert b"simulator.py hides" in result.stderr.splitlines()[-1]


def test_a_console_that_lacks_a_character_shows_its_code(tmp_path):
    (tmp_path / "Ω.json").write_text('{"fs": 8000, "b": [0.5, 0.25]}')
    command = ["-m", "dsp25", "gen", "Ω.json", "-o", "Ω.asm"]
    result = python(tmp_path, *command, PYTHONIOENCODING="cp1252")
    assert result.returncode == 0
    assert b"\\u03a9" in result.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
@pytest.mark.parametrize("loaded", ["sys", "dsp25.commands.report"])
def test_running_out_of_memory_under_a_cap(loaded, tmp_path):
    (tmp_path / "d.json").write_text('{"fs": 8000, "b": [0.5, 0.25]}')
    script = f"""
import resource, {loaded}
from dsp25.cli import main
cap = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize() + (20 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
main(['report', 'd.json', '--input', 'noise:samples=3e7'])
"""
    result = python(tmp_path, "-c", script)
    assert (result.returncode, result.stderr.count(b"\n")) == (1, 1)
    assert result.stderr.startswith(b"Out of memory")
