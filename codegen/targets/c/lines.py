"""Where a signal's past is kept: in locals if it is short, and otherwise in a ring."""

from __future__ import annotations

from dataclasses import dataclass

from codegen.targets.c.text import Field, braced, counter_kind

WORD = "int_fast16_t"
_DEEPEST_IN_LOCALS = 8


@dataclass
class Line:
    """Every name has a suffix, so none can be a keyword or a macro of the standard headers.

    A ring's newest word is at `_at`, and older ones follow. Its start is repeated after its end,
    so that a loop never has to wrap.
    """

    stem: str
    depth: int = 0  # the age of the oldest word that is read
    span: int = 0  # the most by which the ages in one loop differ

    @property
    def is_ring(self) -> bool:
        return self.depth > _DEEPEST_IN_LOCALS or self.span > 0

    @property
    def _length(self) -> int:
        return self.depth + 1

    @property
    def _repeated(self) -> int:
        """Where nearly all is repeated, all is: that saves tests."""
        return self._length if self.span >= 0.75 * self.depth else self.span

    @property
    def _past(self) -> list[str]:
        return [self.word(age) for age in range(1, self._length)]

    def word(self, age: int = 0) -> str:
        if age and self.is_ring:
            return self.in_ring(age, age)
        return f"{self.stem}_n{age or ''}"

    def in_ring(self, age: int, oldest: int) -> str:
        """The word of that age, at a place where those up to `oldest` follow it."""
        index = f"{self.stem}_at + {age}u" if age else f"{self.stem}_at"
        if oldest > self._repeated:
            index = f"ring_index({index}, {self._length}u)"
        return f"state->{self.stem}_ring[{index}]"

    def fields(self) -> list[Field]:
        if not self.is_ring:
            return [Field("int16_t", word) for word in self._past]
        return [
            Field("int16_t", f"{self.stem}_ring", self._length + self._repeated),
            Field(counter_kind(self.depth), f"{self.stem}_at"),
        ]

    def load(self) -> list[str]:
        if self.is_ring:
            return [f"size_t {self.stem}_at = state->{self.stem}_at;"]
        return [f"{WORD} {word} = state->{word};" for word in self._past]

    def save(self) -> list[str]:
        if self.is_ring:
            return [f"state->{self.stem}_at = ({counter_kind(self.depth)}){self.stem}_at;"]
        return [f"state->{word} = (int16_t){word};" for word in self._past]

    def open(self) -> list[str]:
        """Before anything reads the line in a sample."""
        at = f"{self.stem}_at"
        return [f"{at} = {at} > 0 ? {at} - 1 : {self.depth}u;"] * self.is_ring

    def define(self, value: str) -> list[str]:
        lines = [f"const {WORD} {self.word()} = {value};"]
        if not self.is_ring:
            return lines
        ring, at, word = f"state->{self.stem}_ring", f"{self.stem}_at", f"(int16_t){self.word()}"
        lines.append(f"{ring}[{at}] = {word};")
        again = [f"{ring}[{at} + {self._length}u] = {word};"]
        if self._repeated == self._length:
            return lines + again
        return lines + braced(f"if ({at} < {self._repeated}u)", again) * bool(self._repeated)

    def close(self) -> list[str]:
        """After the last read in a sample."""
        ages = () if self.is_ring else range(self.depth, 0, -1)
        return [f"{self.word(age)} = {self.word(age - 1)};" for age in ages]
