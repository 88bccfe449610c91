"""Puts an image into a machine that has just been reset."""

from array import array
from random import Random

from simulator.instructions import INSTRUCTIONS
from simulator.interpreter import Interpreter
from simulator.memory import HOLDS_CODE, PROGRAM, REGISTERS, SPACE
from simulator.peripherals import INTERRUPTS
from simulator.registers import UNDEFINED_AT_RESET, WIDTHS
from simulator.semantics import TRAP_VECTOR

_VECTORS = (0, *(interrupt.vector for interrupt in INTERRUPTS.values()), TRAP_VECTOR)


def load_image(core: Interpreter) -> None:
    image = core.image
    if core.board.random_state is not None:
        _power_up_at_random(core, int(core.board.random_state))
    for address, word in image.program.items():
        core.memory[PROGRAM + address] = word
        core.memory[HOLDS_CODE + address] = 1
    for address, word in image.data.items():
        if address < len(REGISTERS):
            core.peripherals.write(address, word, 0)
        else:
            core.memory[address] = word
    core.pc = core.here = image.entry
    if core.cpu == "c26" and image.entry >= core.maps[0].window_start:
        _boot_as_starter_kit(core)


def _power_up_at_random(core: Interpreter, seed: int) -> None:
    generator = Random(seed)
    core.memory[:SPACE] = array("H", generator.randbytes(2 * SPACE))
    for name in UNDEFINED_AT_RESET:
        value = generator.getrandbits(WIDTHS[name])
        setattr(core, name, core.signed(value, 32))
    for words in (core.ar, core.stack):
        for index in range(len(words)):
            words[index] = generator.getrandbits(16)


def _boot_as_starter_kit(core: Interpreter) -> None:
    """TI's C26 kit loads code into on-chip RAM, and forwards each vector to a table at FA00h."""
    program, table = core.image.program, core.maps[0].window_start
    last = max(program, default=table)
    core.cnf = next(cnf for cnf, layout in enumerate(core.maps) if last < layout.window_end)
    for address, word in program.items():
        core.memory[core.maps[core.cnf].program_index(address)] = word
    for slot, vector in enumerate(_VECTORS):
        if vector not in program and table + 2 * slot in program:
            core.store_program(vector, INSTRUCTIONS["B"].base)
            core.store_program(vector + 1, table + 2 * slot)
