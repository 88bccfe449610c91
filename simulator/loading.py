"""Puts an image into a machine that has just been reset."""

from array import array
from random import Random

from simulator import peripherals
from simulator.board import KIT_PROGRAM, Board
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.instructions import INSTRUCTIONS, NEXT_ARP
from simulator.interpreter import Interpreter
from simulator.interrupts import INTERRUPTS
from simulator.memory import HOLDS_CODE, REGISTERS, SPACE, memory_maps
from simulator.registers import UNDEFINED_AT_RESET, WIDTHS
from simulator.semantics import TRAP_VECTOR

_VECTORS = (0, *(interrupt.vector for interrupt in INTERRUPTS.values()), TRAP_VECTOR)
_NOT_FOR_THE_KIT = (
    "the program starts below 0FA00h, where the starter kit has no memory for it. It runs here, "
    "but for the kit put it at 0FB00h."
)


def load_image(core: Interpreter) -> None:
    image = core.image
    if core.board.random_state is not None:
        _power_up_at_random(core, int(core.board.random_state))
    for address, word in image.program.items():
        core.memory[core.maps[0].program_index(address)] = word
        core.memory[HOLDS_CODE + address] = 1
    for address, word in image.data.items():
        if address < len(REGISTERS):
            peripherals.set_register(core, address, word)
        else:
            _check_for_clash(core, address, word)
            core.store_data(address, word)
    core.pc = core.here = image.entry
    if core.board.monitor and image.entry >= KIT_PROGRAM:
        _boot_as_starter_kit(core)


def warnings_on(board: Board, image: Image) -> list[str]:
    """What there is to say of an image on this board, before it runs."""
    shared = memory_maps(board.cpu or image.cpu, board.rom, board.shared_ram)[0].shared
    met = {text for text, address in image.split_memory_warnings.items() if address in shared}
    warnings = [text for text in image.warnings if text not in met]
    if board.monitor and image.entry < KIT_PROGRAM and _NOT_FOR_THE_KIT not in warnings:
        warnings.append(_NOT_FOR_THE_KIT)
    return warnings


def _power_up_at_random(core: Interpreter, seed: int) -> None:
    generator = Random(seed)
    core.memory[:SPACE] = array(core.memory.typecode, array("H", generator.randbytes(2 * SPACE)))
    for name in UNDEFINED_AT_RESET:
        value = generator.getrandbits(WIDTHS[name])
        setattr(core, name, core.signed(value, 32))
    for words in (core.ar, core.stack):
        for index in range(len(words)):
            words[index] = generator.getrandbits(16)


def _check_for_clash(core: Interpreter, address: int, word: int) -> None:
    if address in core.maps[0].shared and core.image.program.get(address, word) != word:
        raise Dsp25Error(
            f"The image loads both program and data at {address:04X}h, which on this board is "
            "one word of shared RAM. Move one of them."
        )


def _boot_as_starter_kit(core: Interpreter) -> None:
    """TI's C26 kit loads code into on-chip RAM, and forwards each vector to a table at FA00h.

    It does so by `B address,*,AR0`, which leaves the interrupted code's ARP in ARB. TI's handlers
    count on that: they save only ST1, whose reload restores ARP.
    """
    program = core.image.program
    last = max([KIT_PROGRAM, *program])
    core.cnf = next(cnf for cnf, layout in enumerate(core.maps) if last < layout.window_end)
    for address, word in program.items():
        core.memory[core.maps[core.cnf].program_index(address)] = word
    for slot, vector in enumerate(_VECTORS):
        if vector not in program and KIT_PROGRAM + 2 * slot in program:
            core.store_program(vector, INSTRUCTIONS["B"].base | NEXT_ARP)
            core.store_program(vector + 1, KIT_PROGRAM + 2 * slot)
