"""Compiles IR to machine code with llvmlite, and loads it. Importing this module loads LLVM."""

import ctypes
import platform
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
BLOCK_TYPE = ctypes.CFUNCTYPE(_INTEGER, _POINTER, _POINTER, _INTEGER, _INTEGER)
# Where LLVM cannot make a tail call, as on ppc64le, it ends the process and raises nothing.
_HOSTS_WITH_TAIL_CALLS = ("x86_64", "amd64", "aarch64", "arm64")


@dataclass(frozen=True)
class Loaded:
    """The code lives as long as this object does."""

    engine: Any

    def address_of(self, name: str) -> int:
        return int(self.engine.get_function_address(name))


def check_host() -> None:
    # They differ for a 32-bit Python on a 64-bit system.
    for host in (platform.machine(), llvm.get_process_triple().partition("-")[0]):
        if host.lower() not in _HOSTS_WITH_TAIL_CALLS:
            raise RuntimeError(f"it needs an x86-64 or ARM64 host, and this one is {host}")


@cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    llvm.add_symbol("memmove", ctypes.cast(ctypes.memmove, _POINTER).value)
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.Target.from_triple(llvm.get_process_triple()), llvm.get_host_cpu_name(), features


def host_identity() -> str:
    """All that machine code depends on, besides its IR."""
    return " ".join([llvmlite.__version__, llvm.get_process_triple(), *_host()[1:]])


def _target_machine(optimised: bool) -> Any:
    target, cpu, features = _host()
    return target.create_target_machine(cpu=cpu, features=features, opt=int(optimised), jit=True)


@lru_cache(maxsize=256)
def compile_module(text: str, optimised: bool = True) -> bytes:
    """Unoptimised code is several times quicker to make, and several times slower to run."""
    machine = _target_machine(optimised)
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # The translator has done the folding that matters; a full pipeline costs more than it gains.
    passes = llvm.create_new_module_pass_manager()
    passes.add_aggressive_dce_pass()
    if optimised:
        passes.add_instruction_combine_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))


@lru_cache(maxsize=256)
def load(machine_code: bytes) -> Loaded:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine(False))
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    return Loaded(engine)
