"""An FFT's stages as loops over its butterflies. In C text, `$` stands for the prefix."""

from collections.abc import Sequence

import numpy as np

from codegen.ir.frame_loops import Nest, nests
from codegen.ir.frames import Fft, Shape
from codegen.targets.c.frames.kernels import kernel_function
from codegen.targets.c.text import braced, function, table

_NORMALISE = """\
/* Shifts the words left as far as the largest can go, and returns how far. */
static int $_normalise(int16_t *words, int count)
{
    int32_t peak = 0;
    int shift = 15;
    for (int i = 0; i < count; i++) {
        peak |= words[i] < 0 ? -1 - words[i] : words[i];
    }
    for (; peak != 0; peak /= 2) {
        shift--;
    }
    for (int i = 0; i < count; i++) {
        words[i] = (int16_t)(words[i] * ((int32_t)1 << shift));
    }
    return shift;
}
"""


def fft_definitions(fft: Fft) -> list[str]:
    """They end with `$_transform`, which works on the field `words` and may set `exponent`."""
    uses: dict[tuple[Shape, int], set[tuple[int, ...]]] = {}
    tables, body = [], []
    if fft.floating:
        body.append(f"int exponent = {sum(stage.exponent for stage in fft.stages)};")
    for stage in fft.stages:
        bits, constants = stage.fraction_bits, list[int]()
        body += "", f"/* {stage.name.capitalize()}. */"
        if fft.floating:
            points = len(fft.input_order) if stage is fft.stages[0] else fft.points
            body.append(f"exponent -= $_normalise(w, {2 * points});")
        for nest in nests(stage.butterflies):
            key, sets = (nest.kernels[0].shape, bits), [k.words(bits) for k in nest.kernels]
            uses.setdefault(key, set()).update(sets)
            sets = sets if len(set(sets)) > 1 else sets[:1]
            start = f"&$_{stage.label}[{_index(len(constants), len(sets[0]) * (len(sets) > 1))}]"
            name = f"$_butterfly{list(uses).index(key) + 1}"
            body += _loops(nest, name, [start] * bool(sets[0]))
            constants += (word for words in sets for word in words)
        tables += [table("int16_t", f"$_{stage.label}", constants)] if constants else []
    body += ["s->exponent = (int16_t)exponent;"] * fft.floating
    functions = [
        kernel_function(f"$_butterfly{number}", shape, bits, list(sets))
        for number, ((shape, bits), sets) in enumerate(uses.items(), 1)
    ]
    main = function("static void $_transform($_state *s)", ["int16_t *const w = s->words;", *body])
    return [*tables, *functions, *[_NORMALISE] * fft.floating, main]


def _loops(nest: Nest, name: str, constants: Sequence[str]) -> list[str]:
    # The legs of every kernel are evenly spaced.
    first, *others = 2 * np.array([nest.first, nest.spacing, nest.strides]).T
    gap = [_index(*second - first) for second in others[:1]]
    arguments = ", ".join([f"&w[{_index(*first)}]", *gap, *constants])
    lines = [f"{name}({arguments});"]
    for counter, count in (("j", nest.repeats), ("i", len(nest.kernels))):
        if count > 1:
            lines = braced(f"for (int {counter} = 0; {counter} < {count}; {counter}++)", lines)
    return lines


def _index(first: int, per_i: int, per_j: int = 0) -> str:
    terms = ((first, ""), (per_i, " * i"), (per_j, " * j"))
    text = " + ".join(f"{number}{times}" for number, times in terms if number)
    return text.replace("+ -", "- ") or "0"


def ordering(name: str, order: Sequence[int], point: str) -> tuple[list[str], str]:
    """Any table that is needed, and the index in `words` of the real part of number `point`."""
    if list(order) == list(range(len(order))):
        return [], f"2 * ({point})" if " " in point else f"2 * {point}"
    return [table("uint16_t", name, [2 * place for place in order])], f"{name}[{point}]"
