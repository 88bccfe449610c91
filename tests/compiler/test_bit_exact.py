"""The simulator, MAME and the integer model give the same words for every structure."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal

from assembler.assemble import assemble_text
from codegen.designs import Bank, FilterDesign
from codegen.filters.choice import Choice, Section
from codegen.filters.compiler import applicable_structures
from codegen.options import OVERFLOWS, SCALINGS, STRUCTURES
from simulator.board import Board
from simulator.errors import Dsp25Error
from tests.compiler.designs import (
    ba,
    compiled,
    dirty_machine,
    measured,
    noise,
    outputs,
    rough_input,
    section,
    sos,
)
from tests.oracle.mame import needs_mame, outputs_of_all_on_mame

ARITHMETICS = [
    Section(),
    Section(rounding="truncate"),
    Section(feedback=1, rounding="truncate"),
    Section(feedback=2, extra_bits=1),
    Section(shift_products=True, extra_bits=2),
    Section(double_coefficients=True, feedback=1),
    Section(double_coefficients=True, double_state=True),
]
FIR_ONLY = ("folded", "frequency-sampling", "polyphase")
SPECIAL = ("as-written", "sparse", "running-sum", "integrating")  # each has tests of its own
IIR_ONLY = ("parallel", "allpass", "coupled")
CASES = [(name, True) for name in STRUCTURES if name not in FIR_ONLY + SPECIAL] + [
    (name, False) for name in ("direct", "transposed", "cascade", "lattice", *FIR_ONLY)
]


def example(structure, recursive, cutoff=0.3, gain=1.0):
    if recursive:
        rows = signal.ellip(3, 1, 40, cutoff, output="sos")
        rows[0, :3] *= gain
        return sos(rows)
    return ba(gain * signal.firwin(9, cutoff), down=3 if structure == "polyphase" else 1)


def realised(design, structure, arithmetic, **settings):
    """The structure with one given arithmetic in every section, whatever a search would pick."""
    plain = compiled(design, structure=structure, precision="double").choice
    sections = tuple(replace(arithmetic, form=old.form) for old in plain.sections)
    return compiled(design, saved=Choice(structure=structure, sections=sections, **settings))


def check_against_model(filter_, words):
    machine = dirty_machine(filter_.source, filter_.board)
    assert outputs(machine, words).tolist() == filter_.run_model(words).output.tolist()
    assert machine.warnings == assemble_text(filter_.source).warnings == []
    return machine


@pytest.mark.parametrize(("structure", "recursive"), CASES)
@settings(max_examples=4)
@given(
    cutoff=st.floats(0.15, 0.7),
    gain=st.sampled_from([1.0, 0.1, 3.0]),
    arithmetic=st.sampled_from(ARITHMETICS),
    scaling=st.sampled_from(SCALINGS),
    overflow=st.sampled_from(OVERFLOWS),
)
def test_simulator_equals_model(structure, recursive, cutoff, gain, arithmetic, scaling, overflow):
    design = example(structure, recursive, cutoff, gain)
    try:
        filter_ = realised(design, structure, arithmetic, scaling=scaling, overflow=overflow)
    except Dsp25Error:
        assume(False)
    machine = check_against_model(filter_, rough_input(filter_, quiet=20))
    assert machine.cycles_per_sample == filter_.cycles_per_sample


@pytest.mark.parametrize(("structure", "recursive"), CASES)
def test_each_structure_is_the_design(structure, recursive):
    filter_ = compiled(example(structure, recursive), structure=structure, precision="double")
    words = noise(600)
    reference = filter_.design.reference(words.astype(float))
    assert np.abs(filter_.run_model(words).output - reference).max() < 0.7


@needs_mame
def test_mame_gives_the_same_words():
    filters = [
        realised(example(*case, gain=2.0), case[0], ARITHMETICS[(index + step) % 7])
        for index, case in enumerate(CASES)
        for step in (0, 3)
    ]
    filters += [
        compiled(ba(signal.firwin(700, 0.3)), precision="single"),
        compiled(ba(signal.firwin(100, 0.3)), board=Board(program_wait=2), precision="single"),
        compiled(example("df1", True), data_bits=8, coefficient_bits=8, structure="df1"),
        compiled(example("df1", True), data_address=0x500, structure="df1"),
        compiled(ba([300.0, -41.5])),
    ]
    runs = [
        (assemble_text(f.source), rough_input(f, 700 * (len(f.coefficients) > 500)))
        for f in filters
    ]
    for filter_, (_, words), got in zip(filters, runs, outputs_of_all_on_mame(runs), strict=True):
        assert got.tolist() == filter_.run_model(words).output.tolist(), filter_.choice


@pytest.mark.parametrize(
    "options",
    [
        {"data_bits": 8, "coefficient_bits": 8},
        {"data_bits": 12, "overflow": "wrap", "scaling": "none"},
        {"round_products": True, "rounding": "truncate"},
        {"input_peak": 0.1, "power_of_two": True},
        {"data_address": 0x3F8},
        {"board": Board(rom=True, data_wait=1, io_wait=2)},
        {"board": Board(cpu="c26")},
    ],
    ids=str,
)
@pytest.mark.parametrize("recursive", [True, False])
def test_options_keep_to_the_model_and_the_cycle_count(options, recursive):
    structure = "df1" if recursive else "direct"
    filter_ = compiled(example(structure, recursive), structure=structure, **options)
    machine = check_against_model(filter_, rough_input(filter_))
    assert machine.cycles_per_sample == filter_.cycles_per_sample


@pytest.mark.parametrize(("up", "down"), [(1, 4), (3, 1), (2, 3), (5, 2), (4, 2)])
@pytest.mark.parametrize("recursive", [True, False])
def test_rate_changes(up, down, recursive):
    cutoff = 0.8 / max(up, down)
    b, a = signal.butter(2, cutoff) if recursive else (signal.firwin(40, cutoff), [1])
    filter_ = compiled(ba(up * b, a, up=up, down=down), precision="double" if recursive else None)
    words = noise(101)
    machine = check_against_model(filter_, words)
    expected = signal.lfilter(up * b, a, signal.upfirdn([1] + [0] * up, words, up))
    got = filter_.run_model(words).output
    assert np.abs(got - expected[: len(words) * up : down]).max() < 3
    assert 0 <= filter_.cycles_per_sample - machine.cycles_per_sample <= 2


def test_a_decimator_spreads_its_taps_over_its_inputs():
    filter_ = compiled(ba(signal.firwin(200, 0.08), down=10))
    assert check_against_model(filter_, noise(250)).cycles_per_sample < 200 / 10 + 25


def test_a_long_sparse_line_is_not_shifted():
    filter_ = compiled(ba([0.5, *[0] * 999, 0.4]))
    assert check_against_model(filter_, noise(2100)).cycles_per_sample < 50


def test_slow_program_memory_puts_the_taps_in_b0():
    filter_ = compiled(ba(signal.firwin(200, 0.3)), board=Board(program_wait=3))
    assert check_against_model(filter_, noise(210)).cycles_per_sample < 2 * 200


def test_thousands_of_large_taps_reach_the_limit():
    design = ba(np.random.default_rng(0).normal(size=2500) / 80)
    snr, limit = measured(compiled(design, precision="double"), noise(3000))
    assert snr > limit - 1


def test_a_bank_sums_its_branches():
    peaks = [(gain, section(*signal.iirpeak(f, 2))) for gain, f in ((0.5, 0.01), (-0.7, 0.3))]
    filter_ = compiled(FilterDesign(Bank(((1.0, section([1])), *peaks))), min_snr="max")
    check_against_model(filter_, rough_input(filter_))
    snr, limit = measured(filter_, noise(4000))
    assert snr > limit - 0.5


def test_a_branch_whose_weight_rounds_to_nothing():
    faint = Bank(((1e-9, section([1], [1, -0.5])),))
    filter_ = compiled(FilterDesign(faint), precision="single")
    assert not outputs(dirty_machine(filter_.source, Board()), noise(20)).any()


def test_second_names_and_unsuited_structures_are_not_listed():
    assert applicable_structures(ba([0.5, 0.3, 0.1])) == [
        "direct",
        "transposed",
        "cascade",
        "lattice",
        "frequency-sampling",
    ]
    assert set(IIR_ONLY) <= set(applicable_structures(example("df1", True)))
