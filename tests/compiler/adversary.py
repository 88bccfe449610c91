"""Inputs that try to break a bound, built from SciPy's responses and nothing of the proof's."""

import math

import numpy as np

from assembler.assemble import assemble_text
from codegen.designs import Output
from codegen.systems.noise import as_quantised
from simulator.simulate import simulate


def wanted(made):
    """Of a design with one output."""
    return made.design.outputs[0] if made.system else Output((made.design,))


def quantised(made):
    if made.system:
        return made.system.routes[0].quantised
    return Output((as_quantised(made.filter.realisation),))


def weights(output, length):
    """What each of `length` inputs counts for in each of the last outputs of a whole period."""
    period = math.prod(stage.down for stage in output.filters)
    count = int(period * output.ratio)
    length += -length % period
    rows = np.zeros((count, length))
    for phase in range(period):
        response = output.filtered(np.eye(1, length, phase)[0]).reshape(-1, count)
        rows[:, phase::period] = response[::-1].T
    return rows


def attacks(made, length, peak=1.0, seed=0):
    """By name. `length` is how long the filter takes to settle."""
    rng, top = np.random.default_rng(seed), math.floor(peak * 32768)
    exact = weights(wanted(made), length)
    found, size = {}, exact.shape[1]
    for name, rows in (("error", weights(quantised(made), length) - exact), ("gain", exact)):
        signs = np.sign(rows[np.abs(rows).sum(axis=1).argmax()])
        # Lower levels too, where the output does not clip, and a little noise for the roundings.
        levels = (1, -1, 0.7, -0.45, 0.2) if name == "error" else (1, -1)
        parts = [level * signs * (top - rng.integers(0, top // 64 + 1, size)) for level in levels]
        found[f"signs of the {name}"] = np.concatenate([top * signs, *parts, np.zeros(size)])
    holds = [3, -2, 1000 * peak, *rng.integers(-top, top, 4), top, -top, 0]
    found["holds"] = np.repeat(holds, size)
    found["slow ramp"] = np.resize(np.arange(-20, 20, 40 / size), 2 * size) + top // 3
    loud = [top * rng.choice([-1, 1], size // 2), top * (-1) ** np.arange(size // 2)]
    found["overload and recovery"] = np.concatenate([*loud, rng.integers(-2, 3, size)])
    found["noise"] = rng.integers(-top, top, 2 * size)
    return {
        k: np.clip(np.rint(v), -top, min(top, 32767)).astype(np.int16) for k, v in found.items()
    }


def errors(made, words):
    """On the simulator, in steps, against the design's output clipped to 16 bits."""
    written = simulate(assemble_text(made.source), words, board=made.board).output
    exact = np.clip(wanted(made).filtered(words.astype(float)), -32768, 32767)
    return written - exact[: len(written)]


def provoked(made, length, peak=1.0, seed=0):
    """The largest error under all the attacks, and the largest output long after each one."""
    period = math.prod(stage.down for stage in wanted(made).filters)
    parts, silence = [], []
    for words in attacks(made, length, peak, seed).values():
        parts.append(np.pad(words, (0, 2 * length + -(len(words) + 2 * length) % period)))
        silence.append(sum(map(len, parts)))
    found, ratio = np.abs(errors(made, np.concatenate(parts))), wanted(made).ratio
    ends = [found[int((end - length // 4) * ratio) : int(end * ratio)] for end in silence]
    return float(found.max()), round(max(float(end.max(initial=0)) for end in ends))
