"""Works each statement out as a constant, or as a sum of delayed signals. Nothing is executed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dsp25.designs.equations.syntax import Statement
from dsp25.designs.notices import shown
from dsp25.designs.systems import LARGEST_COEFFICIENT
from simulator.errors import did_you_mean

LONGEST_DELAY = 30_000

_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "atan", "tanh", "exp", "sqrt")},
    **{name: getattr(math, name) for name in ("log", "log2", "log10", "floor", "ceil")},
    "ln": math.log,
    "abs": abs,
    "round": lambda value: math.copysign(math.floor(abs(value) + 0.5), value),
}
_TIME = ("n", 0)  # stands among the signals while an index is worked out
_LINEAR = "Only sums of signals times constants can be compiled."


class Sum(NamedTuple):
    """`name`[n] is the sum of gain * source[n - delay]. Each is kept with its word in the text."""

    name: str
    gains: dict[tuple[str, int], float]
    words: dict[tuple[str, int], Any]
    statement: Statement


class _Value(NamedTuple):
    constant: float
    gains: dict[tuple[str, int], float]  # by signal, and samples ahead of n

    def times(self, factor: float) -> _Value:
        return _Value(self.constant * factor, {key: g * factor for key, g in self.gains.items()})


def sums(statements: Sequence[Statement], fs: float | None) -> list[Sum]:
    """A statement whose left side is a bare name defines a constant, for any other line to use."""
    known = _Constants({"pi": math.pi, "\u03c0": math.pi} | ({"fs": fs} if fs else {}), {})
    for statement in statements:
        if statement.left.data == "name":
            word: Any = statement.left.children[0]
            if word in known.waiting or (word == "fs" and fs):
                raise statement.error(word, f"{shown(str(word))} is defined twice. Keep one.")
            known.waiting[str(word)] = statement
            known.values.pop(word, None)
    for name, statement in known.waiting.items():
        _Reader(statement, known).constant_named(statement.left.children[0], name)
    return [_Reader(s, known).equation() for s in statements if s.left.data != "name"]


class _Constants(NamedTuple):
    values: dict[str, float]  # NaN while one is being worked out
    waiting: dict[str, Statement]


class _Reader:
    """Has a method for each rule of the grammar."""

    def __init__(self, statement: Statement, known: _Constants) -> None:
        self._statement, self._known = statement, known
        self._error = statement.error
        self._words: dict[tuple[str, int], Any] = {}
        self._time: str | None = None
        self._in_index = False

    def equation(self) -> Sum:
        """The left side may hold past values too, as in y[n] - 0.5*y[n-1] = x[n]."""
        left = self._value(self._statement.left)
        names = {name for name, _ in left.gains}
        if len(names) != 1 or not left.gains[newest := max(left.gains)]:
            raise self._error(
                self._statement.left, "the left side must be one signal, as in w[n] = ..."
            )
        right = self._value(self._statement.right)
        if left.constant or right.constant:
            raise self._error(
                self._statement.left if left.constant else self._statement.right,
                f"a constant is added to signals, which is not linear. {_LINEAR}",
            )
        factor = left.gains.pop(newest)
        gains, words = {}, {}
        for key, gain in _added([right, left.times(-1)]).gains.items():
            word, delay = self._words[key], newest[1] - key[1]
            if delay < 0:
                raise self._error(word, f"this value of {key[0]} is still in the future.")
            if delay > LONGEST_DELAY:
                raise self._error(word, f"this delay is past the limit of {LONGEST_DELAY}.")
            if not abs(gain / factor) <= LARGEST_COEFFICIENT:
                raise self._error(word, f"its gain is past the limit of {LARGEST_COEFFICIENT:g}.")
            if gain:
                gains[key[0], delay], words[key[0], delay] = gain / factor, word
        return Sum(newest[0], gains, words, self._statement)

    def constant_named(self, word: Any, name: str) -> float:
        values, waiting = self._known
        if name not in values and name in waiting:
            values[name] = math.nan
            statement = waiting[name]
            value = _Reader(statement, self._known)._value(statement.right)
            if value.gains:
                raise statement.error(statement.left, f"a signal needs its time: write {name}[n].")
            values[name] = value.constant
        if name not in values:
            hint = did_you_mean(name, [*values, *waiting]) or (
                f"For a signal, write {name}[n]; for a constant, add a line such as {name} = 0.5."
            )
            raise self._error(word, f"{shown(name)} is not defined. {hint}")
        if math.isnan(values[name]):
            raise self._error(
                word, f"{name} is defined by itself. For a signal, write {name}[n] or {name}[n-1]."
            )
        return values[name]

    def _value(self, tree: Any) -> _Value:
        try:
            value: _Value = getattr(self, f"_{tree.data}")(*tree.children)
            if not math.isfinite(value.constant):
                raise OverflowError
        except (ArithmeticError, ValueError):
            raise self._error(tree, "this does not come to a finite real number.") from None
        return value

    def _constant(self, tree: Any, place: str) -> float:
        value = self._value(tree)
        if value.gains:
            raise self._error(tree, f"a signal {place} is not linear. {_LINEAR}")
        return value.constant

    def _number(self, word: str) -> _Value:
        return _Value(float(word), {})

    def _name(self, word: Any) -> _Value:
        if self._in_index and not self._is_constant(word):
            self._time = self._time or str(word)
        if self._in_index and word == self._time:
            return _Value(0.0, {_TIME: 1.0})
        return _Value(self.constant_named(word, str(word)), {})

    def _is_constant(self, name: str) -> bool:
        return name in self._known.values or name in self._known.waiting

    def _called(self, word: Any, inner: Any) -> _Value:
        if self._is_constant(word):
            raise self._error(word, f"{word} is a constant. To multiply, write {word}*(...).")
        if word in _FUNCTIONS:
            return _Value(_FUNCTIONS[word](self._constant(inner, f"inside {word}()")), {})
        if any(part.data == "indexed" for part in inner.iter_subtrees()):
            raise self._error(word, f"{word}() of a signal is not linear. {_LINEAR}")
        return self._indexed(word, inner)

    def _indexed(self, word: Any, inner: Any) -> _Value:
        if self._is_constant(word):
            raise self._error(word, f"{word} is both a constant and a signal. Rename one.")
        was_in_index, self._in_index = self._in_index, True
        index = self._value(inner)
        self._in_index = was_in_index
        ahead = round(index.constant)
        if was_in_index or index.gains != {_TIME: 1} or abs(index.constant - ahead) > 1e-9:
            raise self._error(
                word, f"the index of {word} must be n, less a whole number, as in {word}[n-1]."
            )
        self._words[str(word), ahead] = word
        return _Value(0.0, {(str(word), ahead): 1.0})

    def _negated(self, sign: str, tree: Any) -> _Value:
        return self._value(tree).times(-1 if sign == "-" else 1)

    def _raised(self, base: Any, _: str, exponent: Any) -> _Value:
        return _Value(math.pow(*(self._constant(t, "in a power") for t in (base, exponent))), {})

    def _sum(self, first: Any, *rest: Any) -> _Value:
        return _added([self._value(first), *map(self._negated, rest[::2], rest[1::2])])

    def _product(self, first: Any, *rest: Any) -> _Value:
        value, operator, has_divided = self._value(first), "", False
        for item in rest:
            if isinstance(item, str):
                operator, has_divided = item, item == "/"
                continue
            if operator == "/":
                divisor = self._constant(item, "as a divisor")
                gains = {key: gain / divisor for key, gain in value.gains.items()}
                value = _Value(value.constant / divisor, gains)
            else:
                factor = self._value(item)
                if value.gains and factor.gains:
                    raise self._error(item, f"a product of signals is not linear. {_LINEAR}")
                if not operator and (value.gains or (has_divided and not factor.gains)):
                    raise self._error(item, "an operator is missing before this. Add it.")
                value = (
                    factor.times(value.constant) if factor.gains else value.times(factor.constant)
                )
            operator = ""
        return value


def _added(values: Sequence[_Value]) -> _Value:
    gains: dict[tuple[str, int], float] = {}
    for value in values:
        for key, gain in value.gains.items():
            gains[key] = gains.get(key, 0.0) + gain
    return _Value(sum(value.constant for value in values), gains)
