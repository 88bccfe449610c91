"""The files that `gen --target c` writes, under other compilers and on other processors."""

import json
import re
import subprocess
from pathlib import Path

import pytest

import dsp25
from tests.c.harness import ROUGH, WARNINGS, call, need

LOWPASS = {"fs": 48000, "type": "lowpass", "order": 4, "cutoff": 120}
DESIGNS = {
    "iir": LOWPASS,
    "fir": {"fs": 8000, "type": "lowpass", "taps": 41, "cutoff": 1000, "gain": 2},
    "pi": {"b": [0.102, -0.1], "a": [1, -1]},
    "resampler": {"fs": 8000, "up": 3, "down": 2},
    "analyser": {"channels": 2, "chain": [{"b": [0.3, 0.5, 0.2], "down": 2}, {"rfft": 12}]},
    "levels": {"fft": 8, "scaling": "block", "output": "decibels", "window": "hann"},
    "tones": {"goertzel": [1, 3], "length": 16, "fs": 16},
    "convolver": {"overlap_save": 16, "b": [0.9, 0.5, -0.2]},
}
# Prints each self-test's result on the serial port, which simavr echoes, and then stops.
AVR_MAIN = """
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <stdint.h>
typedef char int_has_16_bits[sizeof(int) == 2 ? 1 : -1];
static void put(char c) { while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = c; }
#define CHECK(name) { uint32_t name##_self_test(void); put(name##_self_test() ? 'F' : 'P'); }
int main(void) { UCSR0B = 1 << TXEN0; put('<'); %s put('>'); put('\\n'); cli(); sleep_mode(); }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    for name, design in DESIGNS.items():
        dsp25.generate(design, target="c", name=name).write(folder / f"{name}.c", self_test=True)
    return folder


def test_every_self_test_passes_where_int_has_16_bits(folder):
    need("avr-gcc", "simavr")
    main, program = folder / "avr_main.avr", folder / "avr.elf"
    main.write_text(AVR_MAIN % "".join(f"CHECK({name})" for name in DESIGNS))
    flags = ["-mmcu=atmega1284p", "-Os", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    sources = [*folder.glob("*.c"), "-x", "c", main]
    call("avr-gcc", *flags, "-DDSP25_NO_MAIN", *sources, "-o", program)
    done = subprocess.run(
        ["simavr", "-m", "atmega1284p", "-f", "16000000", program], capture_output=True, timeout=120
    )
    assert re.search(rb"<(\w*)>", done.stdout + done.stderr)[1] == b"P" * len(DESIGNS)


def test_it_compiles_clean_as_cpp_and_includes_only_two_standard_headers(folder):
    need("g++")
    sources = [folder / f"{name}.c" for name in DESIGNS]
    call("g++", "-x", "c++", "-std=c++11", *WARNINGS, "-fsyntax-only", *sources)
    text = "".join(path.read_text() for path in folder.glob("*.[ch]"))
    assert set(re.findall(r"#include <(.*)>", text)) == {"stddef.h", "stdint.h"}


def test_a_cortex_m0_gives_the_simulators_words():
    need("arm-none-eabi-gcc")
    pytest.importorskip("unicorn")
    from benchmarks.cortex_m0 import Program

    generated = dsp25.generate(LOWPASS, target="c", name="f", min_snr="max")
    output = Program(generated.source).run("f", ROUGH, 50).output
    assert output == dsp25.run(generated, ROUGH).output.tolist()


def test_the_command_writes_a_self_test_that_sees_a_wrong_word(cli):
    need("gcc")
    hostile = "*/ #error no \\\n ??/"
    Path("low.json").write_text(json.dumps(LOWPASS | {"name": hostile}))
    options = ["--target", "c", "--name", "low", "--self-test"]
    assert cli("gen", "low.json", "-o", "low.c", *options).exit_code == 0
    assert re.search(r"dB measured.*RAM: \d+ bytes", Path("low.h").read_text(), re.S)

    def status():
        call("gcc", "-std=c99", *WARNINGS, "low.c", "low_test.c", "-o", "check")
        return subprocess.run(["./check"], check=False).returncode

    assert status() == 0
    Path("low.c").write_text(Path("low.c").read_text().replace("input[i]", "input[i] / 2"))
    assert status() == 1
