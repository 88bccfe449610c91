"""Which registers an instruction reads and writes, found by running its effect on a stand-in."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, cast

from simulator.core import STACK_LEVELS, Core
from simulator.decoding import Decoded
from simulator.instructions import INSTRUCTIONS
from simulator.semantics import EFFECTS

POINTERS = tuple(f"AR{number}" for number in range(8))
MODES = ("DP", "ARP", "PM", "SXM", "OVM", "CNF")
WATCHED = (*MODES, "ACC", "P", "T", *POINTERS, "TC", "C", "OV")
MOVES = ("DMOV", "LTD", "MACD")
STATUS_STORES = ("SST", "SST1")
SAVES = (*STATUS_STORES, "SAR")
_ON_POINTER = ("ADRK", "SBRK", "CMPR", "NORM")


class Usage(NamedTuple):
    reads: frozenset[str] = frozenset()
    writes: frozenset[str] = frozenset()
    can_saturate: bool = False  # so that OVM counts when it overflows
    reads_table: bool = False
    has_operand: bool = False  # in data memory
    pushes: bool = False


class _Pointers:
    def __init__(self, probe: "_Probe") -> None:
        self._probe = probe

    def __getitem__(self, number: int) -> int:
        self._probe.note_read(POINTERS[number])
        return 0

    def __setitem__(self, number: int, value: int) -> None:
        self._probe.writes.add(POINTERS[number])


class _Probe:
    """Stands in for `Core`. Effects never branch on a value, so one run shows all that they do."""

    def __init__(self, arp: int) -> None:
        self.reads: set[str] = set()
        self.writes: set[str] = set()
        self.called: set[str] = set()
        self.ar, self.stack = _Pointers(self), [0] * STACK_LEVELS
        self.cpu, self.current, self.can_saturate = "c25", arp, False

    def note_read(self, name: str) -> None:
        if name not in self.writes:
            self.reads.add(name)

    def __getattr__(self, name: str) -> Any:
        if callable(getattr(Core, name, None)):
            self.called.add(name)
            return lambda *arguments: 0
        self.note_read(name.upper())
        return self.current if name == "arp" else 0

    def __setattr__(self, name: str, value: Any) -> None:
        if name in Core.__annotations__ and name not in ("ar", "stack", "cpu"):
            self.writes.add(name.upper())
        else:
            super().__setattr__(name, value)

    def sum32(self, left: int, sign: int, right: int, overflowed: Callable[[Any, int], int]) -> int:
        aside = _Probe(self.current)
        overflowed(aside, 0)
        self.can_saturate |= "OVM" in aside.reads
        return 0

    def remap(self, cnf: int) -> None:
        self.writes.add("CNF")


def usage_of(op: Decoded, arp: int) -> Usage:
    """What `op` does while ARP is `arp`."""
    name = op.instruction.name
    if op.k or op.offset or op.shift:  # these change no usage, and would only fill the cache
        op = op._replace(k=op.k if name == "CMPR" else int(op.k != 0), offset=0, shift=0)
    return _probed(name, op[1:], arp if op.indirect or name in _ON_POINTER else 0)


@lru_cache(maxsize=4096)
def _probed(name: str, fields: tuple[Any, ...], arp: int) -> Usage:
    op, probe = Decoded(INSTRUCTIONS[name], *fields), _Probe(arp)
    EFFECTS[name](cast(Core, probe), op)
    reads = probe.reads.intersection(WATCHED)
    if name not in STATUS_STORES and reads.isdisjoint(POINTERS):
        reads.discard("ARP")  # it is only copied to ARB
    if name == "MPYK" and not op.k:
        reads.discard("T")
    if name in ("ADDH", "SUBH"):
        reads.discard("C")  # it is only kept
    return Usage(
        frozenset(reads),
        frozenset(probe.writes.intersection(WATCHED)),
        probe.can_saturate,
        "read_table" in probe.called,
        not probe.called.isdisjoint(("read", "write")),
        "STACK_TOP" in probe.writes and name not in ("RET", "POP", "POPD"),
    )
