"""The words in B2, which every transform reaches by direct addressing with DP = 0."""

from collections.abc import Iterable

from codegen.targets.c25.code import Code
from codegen.transforms.schedule import HALF_STEP
from simulator.memory import B2

INPUT_PORT = "PA0"
OUTPUT_PORT = "PA1"
_MEANINGS = {
    "one": "1",
    "half": "7FFFh: rounds the accumulator's high word, with ties going down",
    "pointer": "the next word of a table",
    "peak": "its top bit marks the largest word of the frame",
    "shift": "how far left the frame can go",
    "exponent": "of the block",
    "last_re": "bin N/2",
    "last_im": "",
}


class Scratch:
    """Named words, then constants c0, c1, ... upwards, and temporaries t0, t1, ... from the top."""

    def __init__(self, names: Iterable[str]) -> None:
        self.addresses = dict(zip(("one", "half", "pointer", *names), B2, strict=False))
        self.first_constant = B2.start + len(self.addresses)
        self.room = B2.stop - self.first_constant
        self._temporaries = 2
        self._constants = 0

    def temporary(self, number: int) -> str:
        self._temporaries = max(self._temporaries, number + 1)
        return f"t{number}"

    def constant(self, number: int) -> str:
        self._constants = max(self._constants, number + 1)
        return f"c{number}"

    def define(self, code: Code) -> None:
        for name, address in self.addresses.items():
            code.define(name, address, _MEANINGS[name])
        for number in range(self._constants):
            code.define(f"c{number}", self.first_constant + number, "" if number else "constants")
        for number in range(self._temporaries):
            code.define(f"t{number}", B2[-1 - number], "" if number else "temporaries")


def start_from_reset(code: Code, page: int = 0) -> None:
    """Set what reset leaves unset, and the words `one` and `half`."""
    code.comment()
    code.directive(".org", "0")
    code.emit("B", "start")
    code.directive(".org", "20h")
    code.words += 0x20 - 2
    code.label("start")
    code.emit("SOVM", comment="an overflow saturates")
    code.emit("SSXM")
    code.emit("LDPK", page)
    code.emit("LACK", 1)
    code.emit("SACL", "one")
    code.emit("LALK", HALF_STEP)
    code.emit("SACL", "half")
