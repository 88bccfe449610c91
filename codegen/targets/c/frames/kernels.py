"""A butterfly as a C function. An addition saturates only where the constants let it overflow."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codegen.ir.frames import Shape, Term
from codegen.targets.c.text import function, literal

_LEAST, _MOST = -(2**31), 2**31 - 1
_WORD = (-(2**15), 2**15 - 1)
_Factors = NDArray[np.int64] | int  # one for each set of constants


class _Accumulator:
    """Writes the additions, and knows `sum` to be in `base` plus `factors` times the values."""

    def __init__(self, legs: int) -> None:
        self.lines: list[str] = []
        self.ranges = [_WORD] * 2 * legs
        self.clear()

    def clear(self) -> None:
        self.base, self.is_clear = (0, 0), True
        self.factors: dict[int, _Factors] = {}

    def extent(self) -> tuple[int, int]:
        low = high = np.zeros(1, np.int64)
        for value, factor in self.factors.items():
            one, other = (factor * end for end in self.ranges[value])
            low, high = low + np.minimum(one, other), high + np.maximum(one, other)
        return self.base[0] + int(np.min(low)), self.base[1] + int(np.max(high))

    def add(self, text: str, sign: int, value: int | None, factor: _Factors) -> None:
        """`text` is `factor`, times the value if there is one."""
        if value is None:
            self.base = self.base[0] + sign * int(factor), self.base[1] + sign * int(factor)
        else:
            self.factors[value] = self.factors.get(value, 0) + sign * factor
        self._write(text, sign)

    def add_anything(self, text: str, sign: int) -> None:
        self.base, self.factors = (2 * _LEAST, 2 * _MOST), {}
        self._write(text, sign)

    def scale(self, by: int) -> None:
        """By -1 or 2."""
        low, high = sorted(by * end for end in self.base)
        self.base, self.factors = (low, high), {v: by * f for v, f in self.factors.items()}
        self.is_clear = by < 0
        self._write("sum", by)

    def store(self) -> None:
        low, high = self.extent()
        self.ranges.append((low >> 16, high >> 16))

    def _write(self, text: str, sign: int) -> None:
        low, high = self.extent()
        if low < _LEAST or high > _MOST:
            self.base, self.factors = (max(low, _LEAST), min(high, _MOST)), {}
            how = "add" if sign > 0 else "subtract"
            line = f"sum = {how}_saturated({0 if self.is_clear else 'sum'}, {text});"
        elif self.is_clear:
            line = f"sum = {text};" if sign > 0 else f"sum = -({text});"
        else:
            line = f"sum {'+' if sign > 0 else '-'}= {text};"
        self.lines.append(line)
        self.is_clear = False


def kernel_function(name: str, shape: Shape, bits: int, words: Sequence[Sequence[int]]) -> str:
    """For every set of constants in `words`. Its legs start at `p`, and are `gap` words apart."""
    constants, inputs = np.array(words, dtype=np.int64), 2 * shape.legs
    used = {term.value for total in shape.sums for term in total.terms}
    legs = ["0", "gap", *(f"{leg} * gap" for leg in range(2, shape.legs))][: shape.legs]
    places = [f"p[{leg}{part}]" for leg in legs for part in ("", " + 1")]
    places[1] = "p[1]"
    acc = _Accumulator(shape.legs)
    for value, total in enumerate(shape.sums, inputs):
        if total.start < 0 and not acc.is_clear:
            acc.scale(-1)
        elif not total.start:
            acc.clear()
        for step in total.steps:
            _add(acc, step, constants, bits)
        if total.doubled and not acc.is_clear:
            acc.scale(2)
        acc.store()
        word = "0" if acc.is_clear else "(int16_t)shift_right(sum, 16)"
        if value in used:
            acc.lines.append(f"const int16_t v{value} = {word};")
            word = f"v{value}"
        if total.target is not None:
            acc.lines.append(f"{places[total.target]} = {word};")
    parameters = ["int16_t *p", *["int gap"] * (shape.legs > 1)]
    parameters += ["const int16_t *c"] * bool(constants.size)
    lines = [f"const int16_t v{v} = {places[v]};" for v in range(inputs) if v in used]
    lines += ["int32_t sum;"] * bool(used) + acc.lines
    return function(f"static void {name}({', '.join(parameters)})", lines)


def _add(acc: _Accumulator, step: Term | int, constants: NDArray[np.int64], bits: int) -> None:
    if isinstance(step, int):
        acc.add(literal(abs(step)), 1 if step > 0 else -1, None, abs(step))
        return
    sign, size = 1 if step.weight > 0 else -1, abs(step.weight)
    if step.slot is None:
        acc.add(f"(int32_t)v{step.value} * {literal(size)}", sign, step.value, size)
        return
    text, factors = f"(int32_t)v{step.value} * c[{step.slot}]", constants[:, step.slot]
    for _ in range(size):
        if bits == 16:
            acc.add(text, sign, step.value, factors)
        elif factors.min() > _WORD[0]:
            acc.add(f"{text} * 2", sign, step.value, 2 * factors)
        else:
            acc.add_anything(f"wrap32((uint32_t)({text}) * 2u)", sign)
