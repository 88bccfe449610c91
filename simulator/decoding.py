"""An instruction's words, taken apart for execution."""

from functools import lru_cache
from typing import NamedTuple

from simulator.image import Cpu
from simulator.instructions import INDIRECT, NEXT_ARP, CycleClass, Instruction, Kind, decode

# Taking one of these branches can change its own condition, or leaves something on the stack.
_NEVER_SPIN = ("BANZ", "BIOZ", "BV", "CALL")
_LEAVES = (CycleClass.BRANCH, CycleClass.COMPUTED_BRANCH, CycleClass.IDLE)


class Decoded(NamedTuple):
    instruction: Instruction
    indirect: bool = False
    offset: int = 0  # within the page, when direct
    update: int = 0  # the indirect mode
    next_arp: int | None = None
    shift: int = 0
    register: int = 0
    k: int = 0  # the constant, port or address operand

    @property
    def leaves_pointers(self) -> bool:
        return not self.update and self.next_arp is None

    @property
    def ends_a_run(self) -> bool:
        """Whether what follows this may be something other than the next instruction."""
        return self.instruction.cycle_class in _LEAVES

    def spins_at(self, address: int) -> bool:
        """Whether this is a branch to itself that, once taken, only an interrupt can leave."""
        return (
            self.instruction.cycle_class == CycleClass.BRANCH
            and self.k == address
            and self.instruction.name not in _NEVER_SPIN
        )


@lru_cache(maxsize=1 << 16)
def take_apart(word: int, second_word: int, cpu: Cpu) -> Decoded | None:
    """Return None for an undefined word. A one-word instruction ignores `second_word`."""
    instruction = decode(word, cpu)
    if instruction is None:
        return None
    op = Decoded(instruction)
    for operand in instruction.operands:
        value = operand.extract(word, second_word)
        if operand.kind is Kind.MEMORY and not value & INDIRECT:
            op = op._replace(offset=value)
        elif operand.kind in (Kind.MEMORY, Kind.BRANCH_MODE):
            next_arp = value & 7 if value & NEXT_ARP else None
            op = op._replace(indirect=True, update=value >> 4 & 7, next_arp=next_arp)
        elif operand.kind is Kind.NORM_MODE:
            op = op._replace(update=value)
        elif operand.kind is Kind.SHIFT:
            op = op._replace(shift=value)
        elif operand.kind is Kind.REGISTER:
            op = op._replace(register=value)
        else:
            op = op._replace(k=value)
    return op
