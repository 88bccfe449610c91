"""A TMS320C25 simulator, assembler and filter compiler. What this module exports is public.

Each name is imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from dsp25 import shadowing

if TYPE_CHECKING:
    from dsp25.assembly import assemble, disassemble, load_program, save_image
    from dsp25.boards import load_board
    from dsp25.designs import LoadedDesign, load_design, make_design
    from dsp25.examples import copy_examples, list_examples
    from dsp25.generation import Generated, generate
    from dsp25.reports.budget import Budget, budget
    from dsp25.reports.comparison import Comparison, compare
    from dsp25.reports.reporting import report, report_program
    from dsp25.reports.result import Report
    from dsp25.running.simulation import RunResult, Simulator, run
    from dsp25.signals import Signal, load_signal, save_signal
    from simulator.board import Board
    from simulator.errors import Dsp25Error
    from simulator.image import Image
    from simulator.qformat import to_fixed, to_float

__all__ = [
    "Board",
    "Budget",
    "Comparison",
    "Dsp25Error",
    "Generated",
    "Image",
    "LoadedDesign",
    "Report",
    "RunResult",
    "Signal",
    "Simulator",
    "assemble",
    "budget",
    "compare",
    "copy_examples",
    "disassemble",
    "generate",
    "list_examples",
    "load_board",
    "load_design",
    "load_program",
    "load_signal",
    "make_design",
    "report",
    "report_program",
    "run",
    "save_image",
    "save_signal",
    "to_fixed",
    "to_float",
]

_EXPORTS = {
    "dsp25.assembly": ("assemble", "disassemble", "load_program", "save_image"),
    "dsp25.boards": ("load_board",),
    "dsp25.designs": ("LoadedDesign", "load_design", "make_design"),
    "dsp25.examples": ("copy_examples", "list_examples"),
    "dsp25.generation": ("Generated", "generate"),
    "dsp25.reports.budget": ("Budget", "budget"),
    "dsp25.reports.comparison": ("Comparison", "compare"),
    "dsp25.reports.reporting": ("report", "report_program"),
    "dsp25.reports.result": ("Report",),
    "dsp25.running.simulation": ("RunResult", "Simulator", "run"),
    "dsp25.signals": ("Signal", "load_signal", "save_signal"),
    "simulator.board": ("Board",),
    "simulator.errors": ("Dsp25Error",),
    "simulator.image": ("Image",),
    "simulator.qformat": ("to_fixed", "to_float"),
}


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def _imported(module: str) -> object:
        hidden = shadowing.hidden_package(shadowing.ALWAYS_NEEDED)
        if not hidden:
            try:
                return importlib.import_module(module)
            except ImportError:
                if not (hidden := shadowing.hidden_package(shadowing.PACKAGES)):
                    raise
        raise ImportError(hidden)

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                return getattr(_imported(module), name)
        raise AttributeError(f"module 'dsp25' has no attribute '{name}'")
