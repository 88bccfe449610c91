"""Names lines and words as the user's source does."""

from collections.abc import Sequence

from assembler.diagnostics import hexadecimal
from dsp25.places import Places
from simulator.image import Cpu, Image

CHECK_THE_COUNT = "Check the repeat count (RPTK k runs k + 1 times), and where the pointer starts."


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


class Writer:
    """A subclass has a method for each code, whose arguments are the mistake's values."""

    def __init__(self, image: Image, cpu: Cpu, address: int | None) -> None:
        self._image, self._places, self._cpu, self._address = image, Places(image), cpu, address

    def line(self, address: int) -> str:
        line = self._image.lines.get(address) or self._image.table_lines.get(address)
        here = self._image.lines.get(self._address or 0)
        if line and here and line.file == here.file:
            return f"line {line.number}"
        return f"{line.file}:{line.number}" if line else self._places.line(address)

    def word(self, address: int) -> str:
        name = self._places.name("data", address)
        return f"{name} ({hexadecimal(address)})" if name else hexadecimal(address)

    def span(self, first: int, last: int) -> str:
        return self.word(first) + (f" to {self.word(last)}" if last > first else "")
