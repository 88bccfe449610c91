"""The same argument for an FFT with fixed scaling: a linear map, plus an error at each sum.

Ranges are followed stage by stage, for each word and for each point's modulus, since a rotation
grows the one and not the other. The map itself is worked out whole, and compared with the DFT.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codegen.analysis.bounds import reasons
from codegen.analysis.bounds.reasons import UnprovedError
from codegen.designs import FftDesign, Floats, TransformDesign
from codegen.ir.frame_model import run_frames
from codegen.ir.frames import ONE_STEP, Fft, Frames, OverlapSave, Shape, Stage, words_of
from simulator.qformat import FULL_SCALE

MOST_WORDS = 2048
_MOST_CLIPPED = 32  # steps: a sum that saturates by no more just has a larger error
_ROUNDOFF = 2.0**-38  # far more than float64 can lose in one butterfly, relative to its inputs


class TransformBound(NamedTuple):
    """In steps, for input words anywhere in their range."""

    coefficients: float
    rounding: float
    gain: float  # the design's, on an error in its input


class _Sizes(NamedTuple):
    """The most that each word can be, and each point's modulus."""

    words: Floats
    moduli: Floats

    def of_legs(self, places: NDArray[np.intp]) -> _Sizes:
        return _Sizes(self.words[places], self.moduli[places[:, ::2] // 2])

    def reach(self, forms: Floats, errors: Floats) -> Floats:
        """Of a row of weights for each butterfly: on its words, and then on its sums' errors."""
        count = self.words.shape[1]
        pairs = np.abs(forms[:, :count]).reshape(len(forms), -1, 2)
        by_words = (pairs * self.words.reshape(pairs.shape)).sum(axis=2)
        legs = np.minimum(by_words, np.linalg.norm(pairs, axis=2) * self.moduli)
        whole = legs.sum(axis=1) + (np.abs(forms[:, count:]) * errors).sum(axis=1)
        return np.asarray(whole + _ROUNDOFF * FULL_SCALE)

    def after(self, outputs: Floats, errors: Floats) -> _Sizes:
        """`outputs` has the weights for each butterfly and each of its words."""
        butterflies, count, _ = outputs.shape
        words = np.stack([self.reach(outputs[:, word], errors) for word in range(count)], axis=1)
        blocks = outputs[:, :, :count].reshape(butterflies, count // 2, 2, count // 2, 2)
        (a, b), (c, d) = blocks.transpose(2, 4, 0, 1, 3)
        gains = (np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2  # largest singular values
        added = (np.abs(outputs[:, :, count:]) * errors[:, None]).sum(axis=2)
        moduli = (gains * self.moduli[:, None]).sum(axis=2) + np.hypot(
            added[:, ::2], added[:, 1::2]
        )
        moduli = np.minimum(
            moduli + _ROUNDOFF * FULL_SCALE, np.hypot(words[:, ::2], words[:, 1::2])
        )
        return _Sizes(words, moduli)

    def put(self, places: NDArray[np.intp], legs: _Sizes) -> None:
        self.words[places], self.moduli[places[:, ::2] // 2] = legs


def silent_words(frames: Frames) -> int | None:
    """The largest word of a silent frame, if the words are plain samples or bins."""
    is_plain = isinstance(frames, Fft) and frames.output == "complex" and not frames.floating
    if not (is_plain or isinstance(frames, OverlapSave)):
        return None
    return int(np.abs(run_frames(frames, np.zeros(frames.words_in)).astype(int)).max())


def prove_transform(fft: Frames, design: TransformDesign) -> TransformBound:
    if not (isinstance(fft, Fft) and isinstance(design, FftDesign)):
        raise UnprovedError(reasons.arithmetic_not_covered("Goertzel filters or fast convolution"))
    if fft.floating or fft.output != "complex" or design.is_real_inverse:
        what = "block floating point" if fft.floating else f"the {fft.output} of a bin"
        what = "the real inverse FFT" if design.is_real_inverse else what
        raise UnprovedError(reasons.arithmetic_not_covered(what))
    inputs, outputs = words_of(fft.input_order), words_of(fft.output_order)
    whole, errors = (_Sizes(np.zeros(2 * fft.points + 2), np.zeros(fft.points + 1)) for _ in "ab")
    whole.words[inputs] = FULL_SCALE
    whole.moduli[list(fft.input_order)] = FULL_SCALE * 1.4142136
    steps, doubt = [], 0.0
    for stage in fft.stages:
        growth = 1.0
        for shape, places, constants in _by_shape(stage):
            legs, is_last = whole.of_legs(places), stage is fft.stages[-1]
            weights, added = _butterflies(stage, shape, constants, legs, is_last=is_last)
            for sizes in (whole, errors):
                sizes.put(places, sizes.of_legs(places).after(weights, added))
            steps.append((places, weights[:, :, : places.shape[1]]))
            growth = max(growth, float(np.abs(steps[-1][1]).sum(axis=2).max()))
        doubt = growth * (doubt + _ROUNDOFF * FULL_SCALE)
    if len(inputs) > MOST_WORDS:
        raise UnprovedError(reasons.arithmetic_not_covered(f"frames of over {MOST_WORDS} words"))
    matrix = np.zeros((len(whole.words), len(inputs)))
    matrix[inputs, np.arange(len(inputs))] = 1
    for places, weights in steps:
        matrix[places] = weights @ matrix[places]
    exact = _exact_matrix(design)
    return TransformBound(
        FULL_SCALE * (float(np.abs(matrix[outputs] - exact).sum(axis=1).max()) + _ROUNDOFF) + doubt,
        float(errors.words[outputs].max()),
        float(np.abs(exact).sum(axis=1).max()) + _ROUNDOFF,
    )


def _by_shape(stage: Stage) -> Iterator[tuple[Shape, NDArray[np.intp], Floats]]:
    """The words and the rounded constants, with a row for each butterfly."""
    found: dict[Shape, list[tuple[list[int], tuple[int, ...]]]] = {}
    for kernel, points in stage.butterflies:
        row = words_of(points), kernel.words(stage.fraction_bits)
        found.setdefault(kernel.shape, []).append(row)
    for shape, rows in found.items():
        places, constants = (np.array(column) for column in zip(*rows, strict=True))
        yield shape, places, constants / 2**stage.fraction_bits


def _butterflies(
    stage: Stage, shape: Shape, constants: Floats, legs: _Sizes, *, is_last: bool
) -> tuple[Floats, Floats]:
    """The weights that give each output word, and the most that each sum errs by, in steps.

    A saturating addition leaves the sum no further from the exact one than it was before, or than
    the exact one is past the end of the range.
    """
    count, butterflies = 2 * shape.legs, len(constants)
    units = np.eye(count + len(shape.sums))
    values = [np.tile(unit, (butterflies, 1)) for unit in units[:count]]
    outputs, errors = list(values), np.zeros((butterflies, len(shape.sums)))
    form, offset, lost = 0 * values[0], 0.0, np.zeros(butterflies)
    read = {step.value for each in shape.sums for step in each.steps if not isinstance(step, int)}

    def past_range(weights: Floats, constant: float) -> Floats:
        return legs.reach(weights, errors) + abs(constant) - (FULL_SCALE - 1 / ONE_STEP)

    for index, each in enumerate(shape.sums):
        form, offset, lost = each.start * form, each.start * offset, abs(each.start) * lost
        lost = np.maximum(lost, past_range(form, offset))
        for step in each.steps:
            if isinstance(step, int):
                offset += step / ONE_STEP
            elif step.slot is None:
                form = form + step.weight / ONE_STEP * values[step.value]
            else:
                product = constants[:, step.slot, None] * values[step.value]
                if ((constants[:, step.slot] == -1) & (past_range(product, 0) > 0)).any():
                    raise UnprovedError(reasons.transform_may_saturate(stage.name))
                form = form + step.weight * product
            lost = np.maximum(lost, past_range(form, offset))
        times = 1 + each.doubled
        clipped = times * lost
        # Doubling clips an output just as the reference is clipped.
        if not is_last or count + index in read:
            clipped = np.maximum(clipped, past_range(times * form, times * offset))
        if clipped.max() > _MOST_CLIPPED:
            raise UnprovedError(reasons.transform_may_saturate(stage.name))
        errors[:, index] = max(abs(times * offset), abs(times * offset - 1)) + clipped
        values.append(times * form + units[count + index])
        if each.target is not None:
            outputs[each.target] = values[-1]
    return np.stack(outputs, axis=1), errors


def _exact_matrix(design: FftDesign) -> Floats:
    """From the frame's words to the bins' words. Each root of unity is certified by flint."""
    from flint import acb, ctx

    length = design.length
    with ctx.workprec(128):
        roots = np.array([complex((acb(2 * n) / length).exp_pi_i()) for n in range(length)])
    bins = np.arange(length // 2 + 1 if design.real else length)
    turns = np.outer(bins, np.arange(length)) * (1 if design.inverse else -1)
    terms = roots[turns % length] * design.window.weights(length)
    terms /= 1 if design.scaling == "none" else length
    if not design.real:
        terms = np.stack([terms, 1j * terms], axis=2).reshape(length, -1)
    return np.stack([terms.real, terms.imag], axis=1).reshape(2 * len(bins), -1)
