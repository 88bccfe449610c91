"""Boards: their files, the starter kit, shared RAM, sample ports, channels and the console."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import dsp25

CASES = Path(__file__).with_name("data") / "boards"
TABLE_READ_AS_DATA = Path(__file__).parents[1] / "assembler/data/field/org-table-read-as-data.asm"
ENGINES = pytest.mark.parametrize("engine", ["interpreter", "jit"])


def saved(name, text):
    Path(name).write_text(text)
    return name


def figures(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@ENGINES
@pytest.mark.parametrize("options", [(), ("--real-time", "serial"), ("--board", "dsk")])
def test_the_kits_vector_keeps_arp(cli, engine, options):
    program = CASES / "dsk-vector-keeps-arp.asm"
    result = cli(
        "run", program, "-i", "silence:samples=4", "--out-port", "7=-", "--engine", engine, *options
    )
    assert result.stdout == "1234\n"


def test_a_dsk_image_gets_the_kit(cli):
    assert cli("asm", CASES / "dsk-vector-keeps-arp.asm", "-o", "a.dsk").exit_code == 0
    assert cli("run", "a.dsk", "-i", "silence:samples=4", "--out-port", "7=-").stdout == "1234\n"


@pytest.mark.parametrize(
    "options", [("--origin", "0FA00h"), ("--board", "dsk"), ("--board", "b.toml")]
)
def test_a_raw_image_loads_at_its_origin(cli, options):
    assert dsp25.load_program(CASES / "raw-image-origin.asm").program == {
        0xFA00: 0xFF80,
        0xFA01: 0xFA00,
    }
    Path("a.bin").write_bytes(bytes.fromhex("FF80FA00"))
    saved("b.toml", "origin = 0xFA00")
    assert figures(cli("run", "a.bin", "--json", *options))["stop"] == "halt"


def test_a_raw_image_that_runs_away_is_asked_for_its_origin(cli):
    Path("a.bin").write_bytes(bytes.fromhex("FF80FA00"))
    result = cli("run", "a.bin")
    assert (result.exit_code, "--origin" in result.stderr) == (1, True)


@ENGINES
def test_shared_ram_serves_a_table_as_data(cli, engine):
    run = ("run", TABLE_READ_AS_DATA, "--out-port", "7=-", "--engine", engine)
    shared = cli(*run, "--board", saved("b.toml", "shared_ram = [0x800, 0xFFFF]"))
    assert shared.stdout == "4321\n"
    assert "warning" not in shared.stderr
    elsewhere = cli(*run, "--board", saved("b.toml", "shared_ram = [0x1000, 0xFFFF]"))
    assert elsewhere.stdout == "0\n"
    assert "warning" in elsewhere.stderr


@ENGINES
def test_code_in_shared_ram_can_be_rewritten_as_data(engine):
    image = dsp25.assemble("""
        LDPK 10h
loop    IN   10,0
        LAC  10
        ORK  0CA00h     ; LACK
        SACL 0
        CALL 800h
        SACL 10
        OUT  10,1
        B    loop
        .org 800h
        NOP
        RET
""")
    board = dsp25.Board(shared_ram=(0x800, 0x8FF))
    assert dsp25.run(image, range(20), board=board, engine=engine).output.tolist() == [*range(20)]


@pytest.mark.parametrize(
    "wiring",
    [
        ("--in-port", "6=step:samples=8", "--out-port", "6=x.txt"),
        ("--board", "b.toml", "-i", "step:samples=8", "-o", "x.txt"),
    ],
)
@pytest.mark.parametrize("clock", [(), ("--real-time", "bio")])
def test_counts_follow_the_ports_that_carry_the_samples(cli, wiring, clock):
    saved("b.toml", "input_port = 6\noutput_port = 6")
    run = figures(cli("run", CASES / "samples-on-another-port.asm", "--json", *wiring, *clock))
    assert (run["samples_in"], run["samples_out"], run["missed_samples"]) == (8, 8, 0)
    assert len(Path("x.txt").read_text().split()) == 8
    # BIOZ, IN, OUT and B take 3 + 2 + 2 + 3; a poll finds a sample within a lap of 5.
    assert run["cycles_per_sample"] in (range(1245, 1256) if clock else [10])


def test_input_on_the_wrong_port_is_pointed_out(cli):
    result = cli("run", CASES / "samples-on-another-port.asm", "-i", "step", "--max-cycles", 999)
    assert result.exit_code == 1
    assert "reads port 6, and the input is on port 0" in result.stderr


def test_a_side_port_is_not_taken_for_the_samples(cli):
    saved("p.asm", " LDPK 0\nloop IN 60h,0\n OUT 60h,1\n OUT 60h,2\n OUT 60h,2\n B loop")
    run = figures(cli("run", "p.asm", "-i", "step:samples=5", "--out-port", "2=x.txt", "--json"))
    assert run["samples_out"] == 5


@ENGINES
def test_a_program_that_only_transmits_needs_no_input(cli, engine):
    options = ("--real-time", "serial", "--fs", 8000, "--cycles", 10_000, "--engine", engine)
    result = cli("run", CASES / "transmit-only-serial.asm", *options, "-o", "-")
    assert (result.exit_code, len(result.stdout.split())) == (0, 8)
    assert "missed" not in result.stderr
    assert "at 8000 Hz" in result.stderr


def test_clocked_input_that_is_never_read_is_pointed_out(cli):
    options = ("--real-time", "serial", "-i", "noise:samples=9")
    assert "without reading" in cli("run", CASES / "transmit-only-serial.asm", *options).stderr


KIT_ECHO = """
        .ps   0FA0Ah
        B     receive
        RET
        .ps   0FB00h
        .entry
set_up  .macro word
        LACK  3
        SACL  1
        IDLE
        LALK  word
        SACL  1
        IDLE
        ZAC
        SACL  1
        IDLE
        .endm
        LDPK  0
        LACK  20h
        SACL  4
        set_up 25*512+25*4
        set_up 20*512+20*4+2
        LACK  10h
        SACL  4
sleep   IDLE
        B     sleep
receive LAC   0
        SACL  1
        RET
"""


@ENGINES
def test_the_codec_takes_its_set_up_words(cli, engine):
    words = np.arange(-20, 20, dtype="<i2") * 101
    words.tofile("in.raw")
    run = figures(
        cli(
            "run",
            saved("k.asm", KIT_ECHO),
            "-i",
            "in.raw",
            "-o",
            "o.wav",
            "--json",
            "--engine",
            engine,
        )
    )
    heard, rate = soundfile.read("o.wav", dtype="int16")
    assert heard.tolist() == (words & ~3).tolist()  # 14 bits
    assert rate == 10_000_000 / (2 * 25 * 20)
    assert (run["cycles_per_sample"], run["warnings"]) == (1000, [])


def test_input_at_another_rate_than_the_codecs_is_pointed_out(cli):
    result = cli("run", saved("k.asm", KIT_ECHO), "-i", "tone:1000,samples=20")
    assert "converts at 10000 Hz but the signals are at 8000 Hz" in result.stderr


def test_a_kit_program_that_polls_port_0_still_gets_its_samples_there():
    image = dsp25.assemble(" .ps 0FB00h\n .entry\n LDPK 0\nloop IN 60h,0\n OUT 60h,1\n B loop")
    assert dsp25.run(image, [1, 2, 3]).output.tolist() == [1, 2, 3]


UART = """
[console]
port = 4
status_port = 5
receive_ready = 0x02
transmit_ready = 0x01
"""
SHOUT = """
        LDPK 0
get     IN   60h,5
        BIT  60h,14
        BBZ  get
        IN   61h,4
        LAC  61h
        ANDK 5Fh
        SACL 61h
put     IN   60h,5
        BIT  60h,15
        BBZ  put
        OUT  61h,4
        B    get
"""


@ENGINES
def test_a_console_is_polled_through_its_status_port(cli, engine):
    run = ("run", saved("p.asm", SHOUT), "--board", saved("b.toml", UART), "--engine", engine)
    result = cli(*run, stdin="one\r\ntwo\n")
    assert (result.exit_code, result.stdout_bytes) == (0, b"ONE\rTWO\r")
    assert "warning" not in result.stderr
    cli(*run, "--in-port", f"4={saved('keys.txt', 'abc')}", "--out-port", "4=shown.txt")
    assert Path("shown.txt").read_text() == "ABC"


def test_a_console_answers_before_its_input_ends(cli):
    command = ["-m", "dsp25", "run", saved("p.asm", SHOUT), "--board", saved("b.toml", UART)]
    environment = os.environ | {"PYTHONPATH": str(Path(dsp25.__file__).parents[1])}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, *command], env=environment, bufsize=0, **pipes) as run:
        for key in (b"a", b"b"):
            run.stdin.write(key)
            assert run.stdout.read(1) == key.upper()
        run.communicate(timeout=60)
    assert run.returncode == 0


def test_options_change_a_named_board(cli):
    program = saved("p.asm", " NOP\n NOP\n IDLE")
    slow = (
        "run",
        program,
        "--json",
        "--board",
        saved("b.toml", "clock_mhz = 20\nprogram_wait = 2"),
    )
    plain = figures(cli("run", program, "--json"))
    assert figures(cli(*slow))["cycles"] > plain["cycles"]
    assert figures(cli(*slow, "--program-wait", 0))["seconds"] == 2 * plain["seconds"]
    assert dsp25.load_board("default") == dsp25.Board()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_board_file_reads_as_people_save_it(tmp_path, encoding):
    text = 'CPU = "C26"\r\nio-wait = 1\r\nshared_ram = ["800h", 65535]\r\n'
    (tmp_path / "b.toml").write_bytes(text.encode(encoding))
    expected = dsp25.Board(cpu="c26", io_wait=1, shared_ram=(0x800, 0xFFFF))
    assert dsp25.load_board(tmp_path / "b.toml") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("clock = 40", "clock_mhz"),
        ("clock_mhz = 0", "Check the unit"),
        ("clock_mhz = nan", "Check the unit"),
        ("clock_mhz = 40\ncycle_ns = 100", "Keep one"),
        ("origin = 0FA00h", "line 1"),
        ("origin = 70000", "0xFFFF"),
        ("data_wait = true", "whole number"),
        ("shared_ram = [9, 1]", "ends before"),
        ("shared_ram = [9]", "pair"),
        ("input_port = 16", "no port 16"),
        ('real_time = "usb"', "serial"),
        ("[console]\nport = 4\ndata_wait = 1", "above the line [console]"),
        ("[console]\nport = 4\nstatus_port = 5", "masks"),
        ("input_port = 4\n[console]\nport = 4", "its own port"),
    ],
)
def test_a_bad_board_file_gets_one_message(cli, text, cause):
    result = cli("run", saved("p.asm", " IDLE"), "--board", saved("b.toml", text))
    assert result.exit_code == 1
    assert "b.toml: " in result.stderr and cause in result.stderr


def test_generated_code_takes_only_a_boards_timing(cli):
    board = saved("b.toml", "clock_mhz = 50\ninput_port = 6")
    result = cli(
        "gen", saved("d.json", '{"fs": 8000, "b": [0.5, 0.25]}'), "-o", "f.asm", "--board", board
    )
    assert "port 0" in result.stderr
    assert "--cycle-ns 80" in Path("f.asm").read_text()


SWAP = " LDPK 0\nloop IN 60h,0\n IN 61h,0\n OUT 61h,1\n OUT 60h,1\n B loop\n"
STEREO = "DSP25_CHANNELS_IN .set 2\nDSP25_CHANNELS_OUT .set 2\n"


@pytest.mark.parametrize(
    ("header", "options"), [(STEREO, ()), ("", ("--channels-in", 2)), ("", ("--channel", "all"))]
)
def test_stereo_in_gives_stereo_out(cli, header, options):
    frames = np.arange(200, dtype=np.int16).reshape(-1, 2)
    soundfile.write("in.wav", frames, 11_025)
    cli("run", saved("p.asm", header + SWAP), "-i", "in.wav", "-o", "out.wav", *options)
    written, rate = soundfile.read("out.wav", dtype="int16")
    assert (written.tolist(), rate) == (frames[:, ::-1].tolist(), 11_025)


def test_a_clock_brings_every_channel_at_the_inputs_rate(cli):
    saved("p.asm", STEREO + " LDPK 0\nwait BIOZ get\n B wait\nget IN 60h,0\n OUT 60h,1\n B wait")
    run = figures(cli("run", "p.asm", "-i", "noise:samples=80", "--real-time", "bio", "--json"))
    assert run["seconds"] == pytest.approx(80 / 8000, rel=0.02)


@ENGINES
def test_a_program_that_sleeps_finishes_its_last_frame(engine):
    image = dsp25.assemble("""
        B    start
        IN   60h,0
        RET
start   LDPK 0
        LACK 1
        SACL 4
        LARP 1
frame   IDLE
        IDLE
        LRLK 1,9999     ; 30 sample periods of work
work    BANZ work,*-
        OUT  60h,1
        B    frame
""")
    result = dsp25.run(image, [5, 6], fs=10_000, real_time="int0", engine=engine)
    assert result.output.tolist() == [6]
