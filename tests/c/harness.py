"""Compiles many systems' C as one program, under the sanitizers, and runs it."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from codegen.ir.system import run_system
from codegen.targets.c.source import Module
from tests.compiler.designs import noise

WARNINGS = ["-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Wshadow", "-Werror"]
SANITIZERS = ["-fsanitize=undefined,address", "-fno-sanitize-recover=all"]
ROUGH = np.concatenate(
    [noise(300), noise(300, 1), [-32768] * 90, [32767] * 90, [32767, -32768] * 30, noise(161)]
).astype(np.int16)

# Each array is as long as it is promised to be and no longer, so that the sanitizer sees overruns.
_DRIVER = """
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static int16_t words[200000];
static size_t total;
static const size_t cuts[] = {1, 0, 2, 1, 1, 7, 64, 3, 33, 150, 1, 5};
#define RUN(NAME, IN_PLACE) for (int whole = 0; whole < 2; whole++) { \\
    NAME##_state *state = malloc(sizeof *state); \\
    memset(state, 0x5A, sizeof *state); \\
    NAME##_init(state); \\
    for (size_t at = 0, call = 0; at < total; call++) { \\
        size_t count = whole ? total : cuts[call % 12]; \\
        if (count > total - at) count = total - at; \\
        int16_t *input = malloc(2 * count), *output = malloc(2 * NAME##_MAX_OUTPUT(count)); \\
        memcpy(input, words + at, 2 * count); \\
        int16_t *into = IN_PLACE && whole ? input : output; \\
        size_t written = NAME##_process(state, input, count, into); \\
        if (written > NAME##_MAX_OUTPUT(count)) return 3; \\
        for (size_t i = 0; i < written; i++) printf("%d ", into[i]); \\
        free(input); free(output); at += count; \\
    } \\
    printf("%zu\\n", sizeof *state); free(state); }
int main(void) {
    total = fread(words, 2, 200000, stdin);
"""


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def call(*command, stdin=b""):
    done = subprocess.run([*map(str, command)], input=stdin, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()[:3000]
    return done.stdout.decode()


def joined(systems):
    """The modules d0, d1 and so on, and their text as one file."""
    modules = [Module(system, f"d{number}") for number, system in enumerate(systems)]
    return modules, "".join(module.source(None) for module in modules)


def run_c(systems, words):
    """Each system's output, which must be the same for one call as for many."""
    need("gcc")
    modules, text = joined(systems)
    runs = "".join(f"RUN({m.name}, {int('may be `input`' in m.header)})\n" for m in modules)
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(folder, "all.c"), Path(folder, "all")
        source.write_text(f"{text}{_DRIVER}{runs}return 0; }}\n", encoding="utf-8")
        call("gcc", "-std=c99", *WARNINGS, *SANITIZERS, source, "-o", program)
        lines = call(program, stdin=np.asarray(words, np.int16).tobytes()).splitlines()
    outputs = []
    for module, cut, whole in zip(modules, lines[::2], lines[1::2], strict=True):
        *output, size = map(int, whole.split())
        assert cut == whole, f"{module.name} depends on how its input is cut"
        assert size == module.state_bytes
        outputs.append(output)
    return outputs


def assert_same(systems, words=ROUGH):
    for number, (system, output) in enumerate(zip(systems, run_c(systems, words), strict=True)):
        assert output == run_system(system, words).output.tolist(), f"system {number}"
