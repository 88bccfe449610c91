"""Small integer choices made by their effect at the output: roundings, and error feedback."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from codegen.analysis.spectra import Spectra
from codegen.designs import Floats
from codegen.ir.graph import Node

MOST_JOINT_TERMS = 6
# Beside white noise, this much of the input's power is taken to be DC. It keeps a low-pass
# filter's gain at 1 and a high-pass filter's at 0.
_DC_SHARE = 0.02
_FEEDBACK_GAINS = (0, 1, -1, 2, -2)


def round_jointly(node: Node, exact: Floats, units: Floats, spectra: Spectra) -> Floats:
    """Round a short sum's coefficients together, so that their errors cancel at the output.

    `units` is the gain that a coefficient of 1 stands for. No coefficient moves more than one step
    from its nearest integer, and a section that could stay stable does.
    """
    nearest = np.round(exact)
    steps = [(0,) if abs(error) < 1e-9 else (0, -1, 1) for error in nearest - exact]
    trials = nearest + np.array(list(product(*steps)))
    grid = spectra.grid
    paths = np.array(
        [
            unit * spectra.from_input[source] * grid.delay**delay * spectra.to_output[node.name]
            for (source, delay, _), unit in zip(node.terms, units, strict=True)
        ]
    )
    weights = grid.weights.copy()
    weights[0] += _DC_SHARE
    # The paths of a narrow filter are nearly parallel, too nearly for their Gram matrix.
    weighted = paths * np.sqrt(weights)
    triangle = np.asarray(np.linalg.qr(np.hstack([weighted.real, weighted.imag]).T, mode="r"))
    costs = (((trials - exact) @ triangle.T) ** 2).sum(axis=1)
    usable = _is_stable(node, trials * units) & _has_input(node, trials)
    return np.asarray(trials[np.lexsort((costs, ~usable))[0]])


def _is_stable(node: Node, gains: Floats) -> np.ndarray:
    """For each row of gains, whether the node's own first two delays make a stable loop."""
    own = {delay: gains[:, i] for i, (s, delay, _) in enumerate(node.terms) if s == node.name}
    if not own.keys() <= {1, 2}:
        return np.ones(len(gains), dtype=np.bool_)
    first, second = (own.get(delay, np.zeros(len(gains))) for delay in (1, 2))
    return np.asarray((second > -1) & (np.abs(first) + second < 1 - 1e-12))


def _has_input(node: Node, values: Floats) -> np.ndarray:
    outside = [term.source != node.name for term in node.terms]
    return np.asarray(values[:, outside].any(axis=1))


def feedback_gains(
    name: str, order: int, spectra: Spectra, *, truncates: bool, carried: bool
) -> Sequence[int]:
    """The multiples of a node's last errors that, added back, leave the least at the output."""
    grid = spectra.grid

    def noise(gains: tuple[int, ...]) -> float:
        shaping = grid.polynomial(np.array([1.0, *(-gain for gain in gains)]))
        path = spectra.to_output[name] * shaping - carried
        return grid.power(path) / 12 + truncates * float(abs(path[0])) ** 2 / 4

    return min(product(_FEEDBACK_GAINS, repeat=order), key=noise)
