"""The memory map. One array of words holds data space, then program space.

On-chip RAM lives at its data address even while it is mapped as program memory, and so does
external RAM that the board shares between the two spaces.
"""

from array import array
from dataclasses import dataclass
from functools import cache

from simulator.image import Cpu
from simulator.timing import Place

SPACE = 0x10000
PROGRAM = SPACE  # index of program address 0
HOLDS_CODE = 2 * SPACE  # a flag for each program address that has been loaded or written
DISCARD = 3 * SPACE  # a spare word, which takes the writes that have no effect
MEMORY_WORDS = DISCARD + 1
# The C25's on-chip RAM, by data address.
B0 = range(0x200, 0x300)
B1 = range(0x300, 0x400)
B2 = range(0x60, 0x80)
B0_AS_PROGRAM = 0xFF00  # where CNFP puts B0
BLOCKS_START = B0.start
PAGE_WORDS = 0x80  # what direct addressing reaches
REGISTERS = {"DRR": 0, "DXR": 1, "TIM": 2, "PRD": 3, "IMR": 4, "GREG": 5}

# What a data address is. The first two are also its `Place`.
ON_CHIP, EXTERNAL, REGISTER, RESERVED, MAPPED_AS_PROGRAM = range(5)
# What is said of an access to each kind that holds nothing. A read of one gives 0.
NO_MEMORY = {
    RESERVED: "this reads or writes reserved data memory (0006h-005Fh, 0080h-01FFh), which holds "
    "nothing. Use 0060h-007Fh or from 0200h on, and check DP.",
    MAPPED_AS_PROGRAM: "this reads or writes on-chip RAM that is mapped as program memory, so it "
    "is not there as data. Map it back first.",
}


# A word has a cell of twice its size. On AMD Zen 5, reading one half of 32 bits just after a write
# to the other half stalls, which made big programs four times slower in native code.
CELL_BITS = 32


def blank_memory() -> "array[int]":
    return array("I", [0]) * MEMORY_WORDS


@dataclass(frozen=True)
class MemoryMap:
    """The map for one value of CNF."""

    data_kinds: bytes  # with one entry past the end, for the address after FFFFh
    window_start: int  # on-chip RAM is program memory from here
    window_end: int
    rom_end: int
    shared: range  # external addresses at which both spaces have the same RAM

    def program_index(self, address: int) -> int:
        if self.window_start <= address < self.window_end:
            return address - self.window_start + BLOCKS_START
        return address if address in self.shared else address + PROGRAM

    def program_place(self, address: int) -> Place:
        if self.window_start <= address < self.window_end:
            return Place.RAM
        return Place.ROM if address < self.rom_end else Place.EXTERNAL


@cache
def memory_maps(
    cpu: Cpu, rom: bool, shared_ram: tuple[int, int] | None = None
) -> tuple[MemoryMap, ...]:
    """Return the map for each value of CNF."""
    if cpu == "c26":
        block_size, blocks, movable, window_start, rom_size = 0x200, 3, 3, 0xFA00, 0x100
    else:
        block_size, blocks, movable, window_start, rom_size = len(B0), 2, 1, B0_AS_PROGRAM, 0x1000
    first, last = shared_ram or (0, -1)
    shared = range(max(first, BLOCKS_START + blocks * block_size, rom_size * rom), last + 1)
    maps = []
    for cnf in range(movable + 1):
        moved = cnf * block_size
        kinds = bytearray([EXTERNAL]) * (SPACE + 1)
        for start, end, kind in (
            (0, BLOCKS_START, RESERVED),
            (0, len(REGISTERS), REGISTER),
            (B2.start, B2.stop, ON_CHIP),
            (BLOCKS_START, BLOCKS_START + blocks * block_size, ON_CHIP),
            (BLOCKS_START, BLOCKS_START + moved, MAPPED_AS_PROGRAM),
        ):
            kinds[start:end] = bytes([kind]) * (end - start)
        window_end = window_start + moved
        maps.append(MemoryMap(bytes(kinds), window_start, window_end, rom_size * rom, shared))
    return tuple(maps)
