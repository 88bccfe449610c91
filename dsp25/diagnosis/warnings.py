"""A run's mistakes as warnings, in place of what others have said of the same causes."""

from collections.abc import Sequence

from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Replay
from dsp25.diagnosis.watcher import QUICK, run_mistakes
from dsp25.diagnosis.wording import describe
from simulator.machine import Machine
from simulator.memory import memory_maps


def run_warnings(finished: Machine) -> list[str]:
    """The mistakes of a run that is over, then the assembler's and the simulator's warnings."""
    mistakes = run_mistakes(Replay(finished, QUICK))
    assembler, simulator = unexplained(mistakes, finished)
    return [*(warning(mistake, finished) for mistake in mistakes), *assembler, *simulator]


def unexplained(mistakes: Sequence[Mistake], finished: Machine) -> tuple[list[str], list[str]]:
    """The assembler's warnings and the simulator's, less those whose place a mistake echoes at."""
    image, board = finished.image, finished.board
    places = tuple({f"{_place(at, finished)}: " for mistake in mistakes for at in mistake.echoes})
    shared = memory_maps(finished.cpu, board.rom, board.shared_ram)[0].shared
    holding = [
        each for each in image.warnings if image.split_memory_warnings.get(each, -1) not in shared
    ]
    return (
        [each for each in holding if not each.startswith(places)],
        [each for each in finished.warnings if not each.startswith(places)],
    )


def warning(mistake: Mistake, machine: Machine) -> str:
    cause, remedy = describe(mistake, machine.image, machine.cpu)
    return f"{_place(mistake.address or 0, machine)}: {cause} {remedy}"


def _place(address: int, machine: Machine) -> str:
    line = machine.image.lines.get(address)
    return f"{line.file}:{line.number}" if line else f"program address {address:04X}h"
