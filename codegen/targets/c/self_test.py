"""A small program that checks a port on the real board."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from codegen.ir.system import FixedSystem, run_system
from codegen.targets.c.counts import words_given
from codegen.targets.c.text import comment, table
from simulator.qformat import FULL_SCALE

_USUAL_WORDS, _FEWEST_OUT, _MOST_WORDS = 128, 32, 1 << 24
_LONGEST_CALL = 7
# Long inputs repeat one table, and long outputs are checked by their end and a checksum.
_LONGEST_TABLE = 256
_MULTIPLIER = 31


def self_test(system: FixedSystem, name: str, header_file: str) -> str:
    pattern, length = _pattern(), _length(system)
    output = run_system(system, np.resize(pattern, length)).output.tolist()
    expected, checksum = output[-_LONGEST_TABLE:], 0
    for word in output:
        checksum = (checksum * _MULTIPLIER + word % (1 << 16)) % (1 << 32)
    call = _LONGEST_CALL if system.ratio <= _LONGEST_CALL else 1
    about = [
        f"Checks that {name}_process gives, on this processor and with this compiler, the words "
        "that dsp25 expects. The input has quiet noise, loud noise and both limits.",
        f"{name}_self_test() returns 0 if all is well. Otherwise it returns the number, from 1, "
        "of the first word that was seen to be wrong.",
        "Define DSP25_NO_MAIN to call it from your own program.",
    ]
    return f"""{comment(about)}

#include "{header_file}"

#define WORDS_IN {length}ul /* the table, over and over */
#define WORDS_OUT {len(output)}ul
#define UNLISTED {len(output) - len(expected)}ul /* first words, which only the checksum covers */
#define CHECKSUM {checksum}ul
#define LONGEST_CALL {call}u

{table("int16_t", "input", pattern.tolist())}

{table("int16_t", "expected", expected)}

uint32_t {name}_self_test(void);

uint32_t {name}_self_test(void)
{{
    static {name}_state state;
    static int16_t output[{name}_MAX_OUTPUT(LONGEST_CALL)];
    int16_t words[LONGEST_CALL];
    uint32_t taken = 0, given = 0, checksum = 0;

    {name}_init(&state);
    for (size_t call = 0; taken < WORDS_IN; call++) {{
        size_t count = 0;
        while (count <= call % LONGEST_CALL && taken < WORDS_IN) {{
            words[count++] = input[taken++ % {len(pattern)}u];
        }}
        count = {name}_process(&state, words, count, output);
        for (size_t i = 0; i < count; i++) {{
            const uint32_t number = ++given;
            if (number > WORDS_OUT) {{
                return number;
            }}
            if (number > UNLISTED && output[i] != expected[number - UNLISTED - 1]) {{
                return number;
            }}
            checksum = checksum * {_MULTIPLIER}u + (uint16_t)output[i];
        }}
    }}
    return given == WORDS_OUT && checksum == CHECKSUM ? 0 : given + 1;
}}

#ifndef DSP25_NO_MAIN
int main(void)
{{
    return {name}_self_test() != 0;
}}
#endif
"""


def _pattern() -> NDArray[np.int16]:
    words = np.random.default_rng(25).integers(-FULL_SCALE, FULL_SCALE, _USUAL_WORDS)
    words[:48] >>= 2
    words[80:104], words[104:] = FULL_SCALE - 1, -FULL_SCALE
    return words[:-1].astype(np.int16)  # a prime length, so that no frame is like the last


def _length(system: FixedSystem) -> int:
    """Enough to pass through the longest delays, and for two frames or some words to come out."""
    longest = 0.0
    for graphs, _ in system.paths:
        delay, apart = 0.0, float(system.channels)
        for graph in graphs:
            apart /= graph.up
            deepest = (max((p.word.delay for p in node.reads), default=0) for node in graph.nodes)
            delay += apart * sum(deepest)
            apart *= graph.down
        longest = max(longest, delay)
    frames = system.paths[0].frames
    wanted = len(system.lanes) * (2 * frames.words_out if frames else _FEWEST_OUT)
    filling = bisect_left(range(_MOST_WORDS), wanted, key=lambda n: words_given(system, n))
    return int(longest) + max(filling, _USUAL_WORDS)
