"""Builds generated C for a Cortex-M0, and runs it in unicorn, counting instructions."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

COMPILER = "arm-none-eabi-gcc"
_FLAGS = ["-mcpu=cortex-m0", "-mthumb", "-std=c99", "-nostartfiles", "-Wl,-e,0"]
_STATE, _INPUT, _OUTPUT, _STACK, _RETURN = 0x100000, 0x200000, 0x300000, 0x3FFF00, 0x100


class Run(NamedTuple):
    output: list[int]
    instructions: int  # in the calls of NAME_process


class Program:
    def __init__(self, source: str, optimisation: str = "-O2") -> None:
        self._core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self._core.mem_map(0, 0x400000)
        self._count = 0
        self._lengths: dict[tuple[int, int], int] = {}
        self._core.hook_add(unicorn.UC_HOOK_BLOCK, self._count_block)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "program.elf")
            command = [COMPILER, *_FLAGS, optimisation, "-x", "c", "-", "-o", str(path)]
            subprocess.run(command, input=source.encode(), check=True)
            with path.open("rb") as file:
                elf = ELFFile(file)
                for segment in elf.iter_segments("PT_LOAD"):
                    self._core.mem_write(segment["p_vaddr"], segment.data())
                symbols = elf.get_section_by_name(".symtab").iter_symbols()
                self._symbols = {symbol.name: symbol.entry for symbol in symbols}

    def flash_bytes(self, name: str) -> int:
        """Of the functions and tables that have this prefix."""
        own = (entry for key, entry in self._symbols.items() if key.startswith(f"{name}_"))
        return sum(entry["st_size"] for entry in own)

    def run(self, name: str, words: np.ndarray, block: int) -> Run:
        self._call(f"{name}_init", _STATE)
        self._core.mem_write(_INPUT, words.astype("<i2").tobytes())
        self._count = written = 0
        for at in range(0, len(words), block):
            count = min(block, len(words) - at)
            arguments = _STATE, _INPUT + 2 * at, count, _OUTPUT + 2 * written
            written += self._call(f"{name}_process", *arguments)
        output = np.frombuffer(self._core.mem_read(_OUTPUT, 2 * written), "<i2")
        return Run(output.tolist(), self._count)

    def _call(self, function: str, *arguments: int) -> int:
        for number, value in enumerate(arguments):
            self._core.reg_write(arm_const.UC_ARM_REG_R0 + number, value)
        self._core.reg_write(arm_const.UC_ARM_REG_SP, _STACK)
        self._core.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        self._core.emu_start(self._symbols[function]["st_value"] | 1, _RETURN)
        return int(self._core.reg_read(arm_const.UC_ARM_REG_R0))

    def _count_block(self, core: unicorn.Uc, address: int, size: int, _: object) -> None:
        if (address, size) not in self._lengths:
            code, at, length = core.mem_read(address, size), 0, 0
            while at < size:
                at += 4 if code[at + 1] >= 0xE8 else 2  # how Thumb marks a 32-bit instruction
                length += 1
            self._lengths[address, size] = length
        self._count += self._lengths[address, size]
