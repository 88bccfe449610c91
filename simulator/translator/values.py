"""Symbolic integers. Python's operators on them write LLVM IR.

Each value is an i64 with known bounds. The bounds remove masks and overflow checks that cannot
matter, and prove that every memory index is inside its array. Constants stay Python integers, so
they fold by themselves. The IR is written as text because that is several times quicker than
building it with `llvmlite.ir`, and translation time is part of every run.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from simulator import qformat

# An `int` or a `Value`. The semantics are typed for `int`, which a `Value` stands in for.
Number = Any


def bounds(number: Number) -> tuple[int, int]:
    return (number.low, number.high) if isinstance(number, Value) else (int(number), int(number))


def ref(number: Number) -> str:
    return number.name if isinstance(number, Value) else str(int(number))


class Code:
    """The body of one function."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.label = "body"
        self.is_aside = False
        self._names = 0
        self._known: dict[str, Value] = {}

    def name(self, prefix: str = "%v") -> str:
        self._names += 1
        return f"{prefix}{self._names}"

    def emit(self, expression: str) -> str:
        name = self.name()
        self.lines.append(f"{name} = {expression}")
        return name

    def start(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.label = label

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Write code that may not run, so that what follows reuses none of its values."""
        known, was_aside, self.is_aside = len(self._known), self.is_aside, True
        yield
        self.is_aside = was_aside
        while len(self._known) > known:
            self._known.popitem()

    def pure(self, expression: str, low: int, high: int) -> Number:
        if low == high:
            return low
        assert low >= -(2**63) and high < 2**63, expression
        if expression not in self._known:
            self._known[expression] = Value(self, self.emit(expression), low, high)
        return self._known[expression]

    def test(self, predicate: str, left: Number, right: Number) -> Number:
        expression = f"icmp {predicate} i64 {ref(left)}, {ref(right)}"
        if expression not in self._known:
            flag = self.emit(expression)
            self._known[expression] = self.pure(f"zext i1 {flag} to i64", 0, 1)
            self._known[expression].flag = flag
            if predicate == "slt":
                self._known[expression].orders = ref(left), ref(right)
        return self._known[expression]

    def flag(self, condition: Value) -> str:
        """The i1 that is true when `condition` is not zero."""
        return condition.flag or str(self.test("ne", condition, 0).flag)

    def select(self, condition: Number, if_true: Number, if_false: Number) -> Number:
        if not isinstance(condition, Value):
            return if_true if condition else if_false
        if condition.low > 0 or if_true is if_false:
            return if_true
        lows, highs = zip(bounds(if_true), bounds(if_false), strict=True)
        is_greater = condition.orders == (ref(if_false), ref(if_true))
        low = max(lows) if is_greater else min(lows)
        choices = f"i64 {ref(if_true)}, i64 {ref(if_false)}"
        return self.pure(f"select i1 {self.flag(condition)}, {choices}", low, max(highs))

    def signed(self, number: Number, bits: int) -> Number:
        half = 1 << bits - 1
        if not isinstance(number, Value):
            return qformat.signed(number, bits)
        if -half <= number.low and number.high < half:
            return number
        narrow = self.pure(f"trunc i64 {number.name} to i{bits}", -half, half - 1)
        return self.pure(f"sext i{bits} {narrow.name} to i64", -half, half - 1)

    def narrowed(self, number: Number) -> str:
        """Its low bits, as an i32."""
        if not isinstance(number, Value):
            return str(qformat.signed(int(number), 32))
        return number.narrow or self.emit(f"trunc i64 {number.name} to i32")

    def widened(self, narrow: str) -> Value:
        value = Value(self, self.emit(f"sext i32 {narrow} to i64"), -(2**31), 2**31 - 1)
        value.narrow = narrow
        return value

    def pointer(self, base: str, bits: int, index: Number, size: int) -> str:
        """The address of item `index` in an array of `size` items."""
        low, high = bounds(index)
        assert low >= 0 and high < size, "an index may leave its array"
        return self.emit(f"getelementptr inbounds i{bits}, ptr {base}, i64 {ref(index)}")

    def load(self, pointer: str, bits: int, low: int, high: int) -> Value:
        name = self.emit(f"load i{bits}, ptr {pointer}")
        return Value(
            self, name if bits == 64 else self.emit(f"zext i{bits} {name} to i64"), low, high
        )

    def store(self, pointer: str, bits: int, number: Number) -> None:
        narrow = ref(number) if bits == 64 else self.emit(f"trunc i64 {ref(number)} to i{bits}")
        self.lines.append(f"store i{bits} {narrow}, ptr {pointer}")


class Value:
    __slots__ = ("base", "code", "flag", "high", "low", "name", "narrow", "offset", "orders")

    def __init__(self, code: Code, name: str, low: int, high: int) -> None:
        self.code, self.name, self.low, self.high = code, name, low, high
        self.flag = self.narrow = ""  # the same as an i1 or an i32, where there is one
        self.orders: tuple[str, str] | None = None  # as a test, that the first is the lesser
        # Sums with constants are kept as one sum, so that counts do not form long chains.
        self.base, self.offset = name, 0

    def __bool__(self) -> bool:
        raise TypeError("a machine value has no truth at translation time: use select")

    def _apply(self, operation: str, other: Number, low: int, high: int) -> Number:
        return self.code.pure(f"{operation} i64 {self.name}, {ref(other)}", low, high)

    def __add__(self, other: Number) -> Number:
        low, high = bounds(other)
        if isinstance(other, Value):
            return self._apply("add", other, self.low + low, self.high + high)
        if low == 0:
            return self
        offset = self.offset + low
        total = self.code.pure(f"add i64 {self.base}, {offset}", self.low + low, self.high + low)
        if isinstance(total, Value):
            total.base, total.offset = self.base, offset
        return total

    def __sub__(self, other: Number) -> Number:
        if not isinstance(other, Value):
            return self + -other
        if other.base == self.base:
            return self.offset - other.offset
        return self._apply("sub", other, self.low - other.high, self.high - other.low)

    def __rsub__(self, other: int) -> Number:
        expression = f"sub i64 {ref(other)}, {self.name}"
        return self.code.pure(expression, other - self.high, other - self.low)

    def __neg__(self) -> Number:
        return 0 - self

    def __invert__(self) -> Number:
        return -1 - self

    def __mul__(self, other: Number) -> Number:
        if bounds(other) == (1, 1):
            return self
        ends = [mine * theirs for mine in (self.low, self.high) for theirs in bounds(other)]
        return self._apply("mul", other, min(ends), max(ends))

    def __floordiv__(self, divisor: Number) -> Number:
        """Like `%`, this is only for numbers that are not negative."""
        assert bounds(divisor)[0] > 0
        return self._apply("udiv", divisor, 0, self.high)

    def __mod__(self, divisor: Number) -> Number:
        assert bounds(divisor)[0] > 0
        if not isinstance(divisor, Value):
            return self._apply("urem", divisor, 0, divisor - 1)
        # Division is slow, and an event is usually less than one period late.
        code, before = self.code, self.code.label
        divide, joined = code.name("divide"), code.name("joined")
        is_small = code.emit(f"icmp ult i64 {self.name}, {divisor.name}")
        code.lines.append(f"br i1 {is_small}, label %{joined}, label %{divide}")
        code.start(divide)
        rest = code.emit(f"urem i64 {self.name}, {divisor.name}")
        code.lines.append(f"br label %{joined}")
        code.start(joined)
        merged = code.emit(f"phi i64 [{self.name}, %{before}], [{rest}, %{divide}]")
        return Value(code, merged, 0, divisor.high - 1)

    def __lshift__(self, count: Number) -> Number:
        return _shift(self.code, "shl", self, count)

    def __rlshift__(self, number: int) -> Number:
        return _shift(self.code, "shl", number, self)

    def __rshift__(self, count: Number) -> Number:
        return _shift(self.code, "ashr", self, count)

    def __rrshift__(self, number: int) -> Number:
        return _shift(self.code, "ashr", number, self)

    def _bit_bounds(self, other: Number) -> tuple[int, int]:
        ends = (self.low, self.high, *bounds(other))
        size = 1 << max((~end if end < 0 else end).bit_length() for end in ends)
        return -size if min(ends) < 0 else 0, size - 1

    def __and__(self, other: Number) -> Number:
        low, high = bounds(other)
        is_mask = low == high and high & high + 1 == 0
        if is_mask and self.low >= 0 and self.high <= high:
            return self
        ceilings = [top for bottom, top in ((low, high), (self.low, self.high)) if bottom >= 0]
        limits = (0, min(ceilings)) if ceilings else self._bit_bounds(other)
        return self._apply("and", other, *limits)

    def __or__(self, other: Number) -> Number:
        if bounds(other) == (0, 0):
            return self
        return self._apply("or", other, *self._bit_bounds(other))

    def __xor__(self, other: Number) -> Number:
        return self._apply("xor", other, *self._bit_bounds(other))

    __radd__, __rmul__, __rand__, __ror__, __rxor__ = __add__, __mul__, __and__, __or__, __xor__

    def __lt__(self, other: Number) -> Number:
        return _less(self.code, "slt", self, other, 0)

    def __le__(self, other: Number) -> Number:
        return _less(self.code, "sle", self, other, 1)

    def __gt__(self, other: Number) -> Number:
        return _less(self.code, "slt", other, self, 0)

    def __ge__(self, other: Number) -> Number:
        return _less(self.code, "sle", other, self, 1)

    def __eq__(self, other: Number) -> Number:
        return self._equality("eq", other, if_same=1)

    def __ne__(self, other: Number) -> Number:
        return self._equality("ne", other, if_same=0)

    def _equality(self, predicate: str, other: Number, if_same: int) -> Number:
        low, high = bounds(other)
        if other is self:
            return if_same
        if high < self.low or self.high < low:
            return 1 - if_same
        return self.code.test(predicate, self, other)


def _shift(code: Code, operation: str, number: Number, count: Number) -> Number:
    least, most = bounds(count)
    assert least >= 0 and most < 64
    if most == 0:
        return number
    left = operation == "shl"
    ends = [end << by if left else end >> by for end in bounds(number) for by in (least, most)]
    return code.pure(f"{operation} i64 {ref(number)}, {ref(count)}", min(ends), max(ends))


def _less(code: Code, predicate: str, left: Number, right: Number, or_equal: int) -> Number:
    (left_low, left_high), (right_low, right_high) = bounds(left), bounds(right)
    if left_high < right_low + or_equal:
        return 1
    if left_low >= right_high + or_equal:
        return 0
    return code.test(predicate, left, right)
