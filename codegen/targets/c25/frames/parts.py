"""The parts that a transform's code is handed to the linker in, and the ends that they join."""

from dataclasses import dataclass
from typing import Literal

from codegen.ir.frames import HALF_STEP
from codegen.targets.c25.code import Code
from codegen.targets.c25.ops import INPUT_PORT, OUTPUT_PORT, Cell, Op

BUFFER = 2  # the auxiliary register that points into a source or a sink
Style = Literal["looped", "straight", "mixed"]


@dataclass(frozen=True)
class FrameCode:
    """Run `setup` once, and `read`, `work` and `write` for each frame. `rest` lies out of the way.

    Each instruction knows how often it runs in a frame, so a `Timer` gives exact cycles.
    """

    setup: list[Op]
    read: list[Op]
    work: list[Op]
    write: list[Op]
    rest: list[Op]  # subroutines and tables
    words: int
    style: Style = "looped"


class FrameWriter(Code):
    """Takes words from port 0 or `source`, and gives them to port 1 or `sink`.

    With a prefix, other code may run between the parts, so each sets the modes that it needs.
    """

    source: Cell | None = None
    sink: Cell | None = None
    kept = 0  # words of a frame that the next starts with, in the area `history`

    def fresh(self) -> "FrameWriter":
        """An empty one with the same ends, once it has begun the set-up."""
        code = FrameWriter(self.name, self.memory, self.prefix, self.longest_repeat)
        code.source, code.sink, code.kept = self.source, self.sink, self.kept
        code.set_modes()
        code.emit("LACK", 1)
        code.emit("SACL", "one")
        code.emit("LALK", HALF_STEP)
        code.emit("SACL", "half")
        return code

    def set_modes(self) -> None:
        self.emit("SOVM", comment="an overflow saturates")
        self.emit("SSXM")
        self.emit("LDPK", self.memory.page(self.cell("one")))

    def next_part(self, buffer: Cell | None = None, *, runs_on: bool = True) -> list[Op]:
        """Return the part that ends here. The next starts with AR2 in `buffer`."""
        ops = self.cut(runs_on=runs_on and not self.prefix)
        if self.prefix:
            self.set_modes()
        if buffer:
            self.targets[BUFFER] = buffer
        return ops

    def begin_reading(self, heading: str) -> list[Op]:
        """Return the set-up. If frames overlap, the history is the source from here on."""
        history = self.cell("history")
        if self.kept:
            hop = self.memory.areas[history.area].size - self.kept
            self.emit("ZAC", comment="silence came before the first frame")
            self.point(1, self.cell("history", hop))
            self.repeat(self.kept, 1, "SACL", "*+")
        setup = self.next_part(self.source, runs_on=False)
        if self.kept:
            self.section("slide", "Keep the end of the last frame, and add the new samples.")
            self.point(1, history)
            self.copy(self.cell("history", hop), self.kept)
            self.take_run(self.cell("history", self.kept), hop)
            self.point(BUFFER, history)
            self.source = history
        self.section("read", heading)
        return setup

    def take(self, register: int, mode: str) -> None:
        if self.source:
            self.through(BUFFER, "LAC", "*+")
            self.through(register, "SACL", mode)
        else:
            self.through(register, "IN", mode, f"PA{INPUT_PORT}")

    def give(self, register: int, mode: str) -> None:
        if self.sink:
            self.through(register, "LAC", mode)
            self.through(BUFFER, "SACL", "*+")
        else:
            self.through(register, "OUT", mode, f"PA{OUTPUT_PORT}")

    def take_word(self, name: str) -> None:
        if self.source:
            self.through(BUFFER, "LAC", "*+")
            self.emit("SACL", name)
        else:
            self.emit("IN", name, f"PA{INPUT_PORT}")

    def give_word(self, name: str) -> None:
        if self.sink:
            self.emit("LAC", name)
            self.through(BUFFER, "SACL", "*+")
        else:
            self.emit("OUT", name, f"PA{OUTPUT_PORT}")

    def take_run(self, first: Cell, count: int) -> None:
        self.point(1, first)
        if self.source:
            for _ in self.unrolled(count, 8, BUFFER):
                self.take(1, "*+")
        else:
            self.repeat(count, 1, "IN", "*+", f"PA{INPUT_PORT}")

    def give_run(self, first: Cell, count: int, mode: str = "*+") -> None:
        if self.sink and mode == "*+":
            self.copy(first, count, register=BUFFER)
            return
        self.point(1, first)
        if self.sink:
            for _ in self.unrolled(count, 8):
                self.give(1, mode)
        else:
            self.repeat(count, 1, "OUT", mode, f"PA{OUTPUT_PORT}")
