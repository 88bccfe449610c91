import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.running.sources import DOUBLED, SAMPLES


def raw(name):
    return np.fromfile(name, "<i2").tolist()


def run_json(cli, *arguments, **options):
    result = cli("run", *arguments, "--json", **options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("engine", ["auto", "interpreter", "jit"])
def test_the_fixed_keys(cli, engine):
    fields = run_json(
        cli, "double.asm", "--input", "in.raw", "--output", "out.raw", "--engine", engine
    )
    expected = {"cycles": 2 + 5 * 16, "samples_in": 5, "samples_out": 5, "cycles_per_sample": 16}
    assert fields.items() >= (expected | {"overflows": 2, "stop": "end_of_input"}).items()
    assert fields["overflow_sites"] == [
        {"address": 10, "file": "double.asm", "line": 11, "count": 2, "first_sample": 2}
    ]
    assert raw("out.raw") == DOUBLED


def test_the_summary_names_the_line_that_overflows(cli):
    result = cli("run", "double.asm", "-i", "in.raw")
    assert "2 at double.asm:11, first at sample 2" in result.stdout
    assert "at most 16" in result.stdout
    assert result.stderr == ""


def test_a_converter_on_another_port_gives_the_output_its_rate(cli):
    Path("halve.asm").write_text(" LDPK 0\nloop IN 60h,6\n IN 60h,6\n OUT 60h,6\n B loop")
    soundfile.write("in.wav", np.zeros(101, np.int16), 10_000)
    fields = run_json(cli, "halve.asm", "--in-port", "6=in.wav", "--out-port", "6=out.wav")
    assert (soundfile.info("out.wav").samplerate, fields["warnings"]) == (5000, [])


def test_an_image_runs_as_its_source_does(cli):
    Path("echo.bin").write_bytes(bytes.fromhex("8060 E160 FF80 0000"))
    assert run_json(cli, "echo.bin", "-i", "in.raw", "-o", "out.raw")["cycles_per_sample"] == 7
    assert raw("out.raw") == SAMPLES


@pytest.mark.parametrize(
    ("options", "cycles", "ns"),
    [
        ("--timing textbook", 3, 100),
        ("--rom", 2 + 1 + 3, 100),
        ("--program-wait 1", 3 + 3 + 6, 100),
        ("--io-wait 2 --data-wait 9", 7 + 2 + 2, 100),
        ("--cycle-ns 80", 7, 80),
        ("--clock-mhz 20", 7, 200),
    ],
)
def test_board_options(cli, options, cycles, ns):
    fields = run_json(cli, "echo.asm", "-i", "in.raw", *options.split())
    assert fields["cycles_per_sample"] == cycles
    assert fields["seconds"] == pytest.approx(5 * cycles * ns * 1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.asm", "absent.asm: no such file"),
        ("echo.asm -i absent.wav", "absent.wav: no such file"),
        ("undefined.asm -i in.raw", "undefined opcode CE10h at address 0002h"),
        ("runaway.asm", "10,000,000 cycles without taking input"),
        ("runaway.asm --max-cycles 1000", "cycle limit of 1,000"),
        ("echo.asm -i in.raw --max-cycles 10", "--cycles"),
        ("echo.asm -i in.raw --dump nowhere", "no symbol 'nowhere'"),
        ("echo.asm -i in.raw --real-time bio", "--fs"),
        ("echo.asm --real-time bio --fs 8000", "--input"),
        ("echo.asm -i in.raw --out-port 2=no/folder.raw", "cannot be written"),
        ("echo.asm -i in.raw --out-port 2=out.raw", "another output"),
        ("echo.asm -i out.raw", "an input"),
    ],
)
def test_a_failed_run_says_why_and_keeps_existing_outputs(cli, arguments, cause):
    Path("out.raw").write_bytes(b"kept")
    before = sorted(Path().iterdir())
    result = cli("run", *arguments.split(), "--output", "out.raw")
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr
    assert Path("out.raw").read_bytes() == b"kept"
    assert sorted(Path().iterdir()) == before


def test_a_run_at_its_limit_still_gives_its_counts_as_json(cli):
    result = cli("run", "runaway.asm", "--max-cycles", 100, "--json", "--vcd", "pins.vcd")
    fields = json.loads(result.stdout)
    assert (result.exit_code, fields["stop"], fields["cycles"]) == (1, "cycle_limit", 101)
    assert fields["error"].startswith("runaway.asm:2: ")
    assert not Path("pins.vcd").exists()


def test_a_crash_comes_with_the_warning_that_explains_it(cli):
    Path("pop.asm").write_text(" LALK 500h\n RPTK 8\n PUSH\n RET\n")
    result = cli("run", "pop.asm")
    assert "pop.asm:3: stack overflow" in result.stderr
    assert "pop.asm:4: the program runs away" in result.stderr


def test_an_endless_program_can_be_run_for_a_set_time(cli):
    assert run_json(cli, "runaway.asm", "--cycles", 501, "-o", "out.raw")["stop"] == "cycle_limit"
    assert raw("out.raw") == [0] * 100


@pytest.mark.parametrize(
    "options",
    [
        *("--cycles 5 --max-cycles 5", "--max-cycles 0", "--cycle-ns 1e-7", "--dump 60h,many"),
        *("--cycle-ns nan", "--clock-mhz 40e6"),
        *("--cycle-ns 80 --clock-mhz 50", "--in-port 16=in.raw", "--in-port in.raw", "--fs 0"),
        *("-i in.raw --in-port 0=in.raw", "-i - --in-port 2=console", "--program-wait -1"),
    ],
)
def test_wrong_usage(cli, options):
    assert cli("run", "echo.asm", *options.split()).exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [("echo.asm", "--input"), ("serial.asm -i in.raw", "--real-time to serial")],
)
def test_a_run_that_reads_nothing_names_the_missing_option(cli, arguments, remedy):
    result = cli("run", *arguments.split())
    assert result.exit_code == 0
    assert remedy in result.stderr


def resampler(reads, writes):
    """Reads a whole group, and then writes one."""
    read = f" LDPK 0\n LARP 0\nloop LRLK AR0,{reads - 1}\nin IN 60h,0\n BANZ in\n"
    return f"{read} LRLK AR0,{writes - 1}\nout OUT 60h,1\n BANZ out\n B loop\n"


@pytest.mark.parametrize(
    ("reads", "writes", "length", "rate"),
    [
        (1, 1, 1000, 44100),
        (1, 4, 1000, 176400),
        (3, 1, 1000, 14700),
        (3, 1, 7, 14700),
        (147, 160, 10_000, 48000),
        (512, 512, 2000, 44100),
        (512, 256, 30_001, 22050),
    ],
)
def test_a_wav_output_has_the_input_rate_times_the_programs_ratio(cli, reads, writes, length, rate):
    Path("ratio.asm").write_text(resampler(reads, writes))
    soundfile.write("in.wav", np.zeros(length, np.int16), 44100)
    assert run_json(cli, "ratio.asm", "-i", "in.wav", "-o", "out.wav")["warnings"] == []
    info = soundfile.info("out.wav")
    assert (info.samplerate, info.frames) == (rate, length // reads * writes)


def test_fs_gives_a_rate_to_input_that_has_none(cli):
    cli("run", "double.asm", "-i", "in.raw", "--fs", 600, "-o", "out.wav")
    words, rate = soundfile.read("out.wav", dtype="int16")
    assert (words.tolist(), rate) == (DOUBLED, 600)


def test_other_ports_take_files(cli):
    Path("sum.asm").write_text(
        " LDPK 0\ngo IN 60h,2\n IN 61h,15\n LAC 60h\n ADD 61h\n SACL 60h\n OUT 60h,3\n B go"
    )
    Path("ones.txt").write_text("2\n2\n2\n")
    ties = "--in-port 2=in.raw --in-port PA15=ones.txt --out-port 3=sum.csv"
    assert run_json(cli, "sum.asm", *ties.split())["warnings"] == []
    assert Path("sum.csv").read_text().split() == ["102", "-198", "20002"]


def test_the_console_is_text_and_has_standard_output_to_itself(cli):
    Path("next.asm").write_text(
        " LDPK 0\ngo IN 60h,2\n LAC 60h\n ADDK 1\n SACL 60h\n OUT 60h,2\n B go"
    )
    ties = ("--in-port", "2=console", "--out-port", "2=console")
    assert cli("run", "next.asm", *ties, stdin="HAL").stdout == "IBM"
    result = cli("run", "next.asm", *ties, "--json", stdin="HAL")
    assert (json.loads(result.stdout)["stop"], result.stderr) == ("end_of_input", "IBM\n")


def test_a_dash_pipes_numbers(cli):
    assert cli("run", "double.asm", "-i", "-", "-o", "-", stdin="3\n-4\n").stdout == "6\n-8\n"


@pytest.mark.parametrize(("program", "via"), [("polled.asm", "bio"), ("serial.asm", "serial")])
def test_real_time(cli, program, via):
    fields = run_json(
        cli, program, "-i", "in.raw", "-o", "out.raw", "--real-time", via, "--fs", 8000
    )
    assert raw("out.raw") == SAMPLES
    assert fields["cycles"] == pytest.approx(5 * 1250, abs=20)
    assert fields["busy_cycles"] + fields["idle_cycles"] == fields["cycles"]
    assert (fields["missed_samples"], fields["busy_cycles"] < 150) == (0, True)


def test_missed_samples_are_a_warning(cli):
    result = cli(
        "run", "polled.asm", "-i", "noise:samples=100", "--real-time", "bio", "--fs", "2e6"
    )
    assert "of 100 samples were missed" in result.stderr
    assert "at most 12 busy, of 5 at 2e+06 Hz" in result.stdout


def test_memory_stays_flat_on_long_input(cli):
    def peak(samples):
        np.zeros(samples, "<i2").tofile("long.raw")
        tracemalloc.start()
        fields = run_json(cli, "echo.asm", "-i", "long.raw", "-o", "out.wav", "--engine", "jit")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert fields["samples_out"] == samples
        return most

    peak(1000)  # so that imports are not counted
    assert peak(5_000_000) < 1.5 * peak(500_000)


def test_a_run_imports_nothing_heavy():
    script = (
        "import sys; from dsp25.cli import main;"
        "main('run echo.asm -i in.raw -o out.raw'.split(), standalone_mode=False);"
        "print({'scipy', 'matplotlib', 'rich', 'llvmlite', 'soundfile', 'vcd'} & set(sys.modules))"
    )
    root = Path(__file__).parents[2]
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(root)!r}); {script}"],
        text=True,
    )
    assert printed.endswith("set()\n")
