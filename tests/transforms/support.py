"""Runs generated transforms on NumPy arrays, in units of one step."""

import json
from functools import cache

import numpy as np

from assembler.assemble import assemble_text
from codegen.compile import compile_design
from dsp25.designs.transforms import parse_transform
from simulator.simulate import simulate


@cache
def _generated(text):
    return compile_design(parse_transform(json.loads(text)))


def generated(**table):
    return _generated(json.dumps(table, sort_keys=True))


@cache
def image(made):
    return assemble_text(made.source)


def noise(shape, peak=8192, seed=1):
    return np.random.default_rng(seed).integers(-peak, peak, shape)


def complex_noise(shape, peak=8192, seed=1):
    return noise(shape, peak, seed) + 1j * noise(shape, peak, seed + 100)


def as_words(signal):
    signal = np.ascontiguousarray(signal)
    parts = signal.view(float) if np.iscomplexobj(signal) else signal
    return np.clip(np.rint(parts), -32768, 32767).astype(np.int16)


def run(signal, **table):
    """Return the written words, a row for each row of `signal`, and the count of overflows."""
    words = np.atleast_2d(as_words(signal))
    outcome = simulate(image(generated(**table)), words, engine="interpreter")
    assert (outcome.stop, outcome.warnings) == ("end_of_input", [])
    return outcome.output.reshape(len(words), -1).astype(float), outcome.overflows


def bins(signal, **table):
    """The complex output, with any exponent applied. An overflow fails the test."""
    written, overflows = run(signal, **table)
    assert overflows == 0
    if table.get("scaling") == "block":
        written = written[:, :-1] * 2 ** written[:, -1:]
    return np.ascontiguousarray(written).view(complex)


def worst(error):
    return max(np.abs(error.real).max(), np.abs(error.imag).max())


def db_over_one_rounding(error):
    return 10 * np.log10(12 * np.mean(np.abs(error) ** 2) / (1 + np.iscomplexobj(error)))
