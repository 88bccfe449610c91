"""The C of compiled filters against the C25 program on the simulator, overload included."""

import random

import pytest
from scipy import signal

from codegen.options import OVERFLOWS, SCALINGS
from simulator.errors import Dsp25Error
from tests.c.harness import ROUGH, run_c
from tests.compiler import test_special
from tests.compiler.designs import RECURSIVE, ba, compiled, run, sos
from tests.compiler.test_bit_exact import ARITHMETICS, CASES, example, realised


def every_structure():
    rng = random.Random(25)
    for structure, recursive in CASES:
        design = example(structure, recursive, rng.uniform(0.15, 0.7), rng.choice([1, 0.1, 3]))
        for arithmetic in rng.sample(ARITHMETICS, 3):
            settings = {"scaling": rng.choice(SCALINGS), "overflow": rng.choice(OVERFLOWS)}
            try:
                yield realised(design, structure, arithmetic, **settings).made
            except Dsp25Error:
                continue


def every_option():
    low, long = sos(signal.butter(3, 0.1, output="sos")), ba(3 * signal.firwin(70, 0.2))
    for options in (
        {"data_bits": 8, "coefficient_bits": 8},
        {"round_products": True, "rounding": "truncate"},
        {"input_peak": 0.1, "power_of_two": True},
        {"overflow": "saturate-each"},
        {"no_dead_band": True},
        {"min_snr": "max"},
    ):
        yield from (compiled(design, **options).made for design in (low, long))
    yield compiled(RECURSIVE["subwoofer"], cycle_budget=57).made
    yield compiled(RECURSIVE["equaliser"], max_error=0.51).made
    for up, down in (1, 4), (3, 1), (2, 3):
        yield compiled(ba(*signal.butter(2, 0.05), up=up, down=down), min_snr="max").made
        yield compiled(ba(up * signal.firwin(60, 0.2), up=up, down=down)).made


def every_special_kind():
    return map(test_special.made, test_special.DESIGNS)


@pytest.mark.parametrize("kinds", [every_structure, every_option, every_special_kind])
def test_c_gives_the_simulators_words(kinds):
    compilations = list(kinds())
    assert len(compilations) >= 12
    outputs = run_c([made.fixed for made in compilations], ROUGH)
    for made, output in zip(compilations, outputs, strict=True):
        assert output == run(made, ROUGH).output.tolist(), made.filter.choice
