"""Writes the butterflies of one stage, as straight-line code or as loops.

Each of up to five legs has its own register, from AR1; more legs share three. Each access leaves
its register at the next word wanted from it, by a step of 1 or of AR0, so addressing is nearly free
in both forms.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from codegen.ir.frame_loops import Nest, nests
from codegen.ir.frames import Kernel
from codegen.targets.c25.code import INNER_COUNTER, OUTER_COUNTER, Code
from codegen.targets.c25.frames.schedule import Operand, schedule
from codegen.targets.c25.ops import Cell

_LOADER = INNER_COUNTER  # constants are loaded outside the inner loop
LAST_BIN = 1 << 20  # stands for the address of a real FFT's extra bin, which is not in the frame


class Workspace(NamedTuple):
    """The area that butterflies work in, and the words for their constants and temporaries."""

    area: str
    pool: Sequence[str]

    def cell(self, code: Code, address: int) -> Cell:
        if address > LAST_BIN // 2:
            return code.cell("last_re", address - LAST_BIN)
        return code.cell(self.area, address)


class Placed(NamedTuple):
    """A butterfly, with the address of each leg in the workspace."""

    kernel: Kernel
    addresses: tuple[int, ...]


def _register(leg: int, legs: int) -> int:
    """Legs q and `legs` - q are added together, so they never share."""
    return 1 + (leg if legs <= 5 else (leg > 0) + (2 * leg > legs))


def _accesses(butterflies: Sequence[Placed]) -> dict[int, list[int]]:
    """For each register, every address that it reads or writes, in order."""
    accesses: dict[int, list[int]] = {}
    for kernel, addresses in butterflies:
        for word in schedule(kernel.shape).words:
            register = _register(word // 2, len(addresses))
            accesses.setdefault(register, []).append(addresses[word // 2] + word % 2)
    return dict(sorted(accesses.items()))


class _Walker:
    """Steps the legs' registers through their accesses."""

    def __init__(self, code: Code, space: Workspace, accesses: dict[int, list[int]]) -> None:
        self.code, self.space = code, space
        self.ahead = {register: addresses[::-1] for register, addresses in accesses.items()}
        self.at: dict[int, int] = {}
        self.modes = {0: "*", 1: "*+", -1: "*-"}
        jumps = Counter(abs(b - a) for run in accesses.values() for a, b in pairwise(run))
        if strides := [stride for stride, _ in jumps.most_common() if 1 < stride < LAST_BIN // 2]:
            self.modes |= {strides[0]: "*0+", -strides[0]: "*0-"}
            code.point(0, strides[0])

    def write(self, kernel: Kernel, slots: Sequence[int]) -> None:
        """`slots` says where in the pool each of the kernel's constants is."""
        for mnemonic, operand, shift in schedule(kernel.shape).steps:
            shifts = [shift] if shift else []
            if operand is None:
                self.code.emit(mnemonic)
            elif operand.kind == "leg":
                register = _register(operand.number // 2, kernel.shape.legs)
                self.code.through(register, mnemonic, self._reach(register), *shifts)
            else:
                self.code.emit(mnemonic, self._name(operand, slots), *shifts)

    def _name(self, operand: Operand, slots: Sequence[int]) -> str:
        if operand.kind == "slot":
            return self.space.pool[slots[operand.number]]
        return self.space.pool[-1 - operand.number] if operand.kind == "temp" else operand.kind

    def _reach(self, register: int) -> str:
        """Bring the register to its next address, and return the mode that follows it."""
        ahead = self.ahead[register]
        address = ahead.pop()
        if register in self.at and abs(address - self.at[register]) < LAST_BIN // 2:
            self.code.advance(register, address - self.at[register])
        else:
            self.code.point(register, self.space.cell(self.code, address))
        step = ahead[-1] - address if ahead and ahead[-1] - address in self.modes else 0
        self.at[register] = address + step
        return self.modes[step]


def write_straight(code: Code, space: Workspace, butterflies: Sequence[Placed], bits: int) -> None:
    walker = _Walker(code, space, _accesses(butterflies))
    room = len(space.pool) - max(schedule(kernel.shape).temporaries for kernel, _ in butterflies)
    words = [kernel.words(bits) for kernel, _ in butterflies]
    loaded: list[int] = []
    for index, (kernel, addresses) in enumerate(butterflies):
        if not set(words[index]) <= set(loaded):
            loaded = _next_constants(words[index:], room)
            code.point(_LOADER, code.cell(space.pool[0]))
            code.through(_LOADER, "BLKP", code.table(loaded), "*+", passes=len(loaded))
        if len(addresses) > 1:
            code.comment(_points(addresses))
        walker.write(kernel, [loaded.index(word) for word in words[index]])


def _points(addresses: Sequence[int]) -> str:
    return "points " + ", ".join("N/2" if at == LAST_BIN else str(at // 2) for at in addresses)


def _next_constants(wanted: Sequence[Sequence[int]], room: int) -> list[int]:
    """The constants of as many coming butterflies as there is room for."""
    batch: dict[int, None] = {}
    for words in wanted:
        if len(larger := batch | dict.fromkeys(words)) > room:
            break
        batch = larger
    return list(batch)


def write_looped(code: Code, space: Workspace, butterflies: Sequence[Placed], bits: int) -> None:
    for nest in nests(butterflies):
        _write_nest(code, space, nest, bits)


def _write_nest(code: Code, space: Workspace, nest: Nest, bits: int) -> None:
    kernels, count, addresses, spacing, _ = nest
    kernel, constants = kernels[0], len(kernels[0].constants)
    legs = {_register(leg, kernel.shape.legs): leg for leg in range(kernel.shape.legs)}
    strides = {r: (nest.strides if count > 1 else spacing)[leg] for r, leg in legs.items()}
    code.comment(f"{len(kernels)} x {count}, from {_points(addresses)}")
    accesses = _accesses([Placed(kernel, addresses)])
    walker = _Walker(code, space, {r: [*run, run[0] + strides[r]] for r, run in accesses.items()})
    for register, run in accesses.items():
        # Start each register where a pass before the first would have left it.
        arrives = run[0] + strides[register] - run[-1] in walker.modes
        walker.at[register] = run[0] if arrives else run[-1] - strides[register]
        code.point(register, space.cell(code, walker.at[register]))
    first = _register(schedule(kernel.shape).words[0] // 2, kernel.shape.legs)
    if constants:
        code.emit("LALK", code.table([word for k in kernels for word in k.words(bits)]))
        code.emit("SACL", "pointer")
    with code.loop(len(kernels), _LOADER if constants > 2 else first, OUTER_COUNTER):
        _read_constants(code, space, constants)
        with code.loop(count, first):
            walker.write(kernel, range(constants))
        if len(kernels) > 1:
            for register, leg in legs.items():
                code.advance(register, spacing[leg] - count * strides[register])


def _read_constants(code: Code, space: Workspace, count: int) -> None:
    if count == 0:
        return
    code.emit("LAC", "pointer")
    if count > 2:
        code.point(_LOADER, code.cell(space.pool[0]))
        code.through(_LOADER, "TBLR", "*+", passes=count)
        code.emit("ADDK", count)
    else:
        for number in range(count):
            code.emit("TBLR", space.pool[number])
            code.emit("ADDK", 1)
    code.emit("SACL", "pointer")
