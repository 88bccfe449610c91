"""A run's mistakes as warnings, in place of what others have said of the same causes."""

from collections.abc import Iterable, Sequence

from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Replay
from dsp25.diagnosis.watcher import QUICK, run_mistakes
from dsp25.diagnosis.wording import describe
from simulator.machine import Machine


def run_warnings(finished: Machine) -> list[str]:
    """The mistakes of a run that is over, then the assembler's and the simulator's warnings."""
    mistakes = run_mistakes(Replay(finished, QUICK))
    others = unexplained([*finished.image.warnings, *finished.warnings], mistakes, finished)
    return [*(_warning(mistake, finished) for mistake in mistakes), *others]


def unexplained(
    warnings: Iterable[str], mistakes: Sequence[Mistake], machine: Machine
) -> list[str]:
    """Leave out the warnings, each of which starts with its place, that repeat a mistake."""
    places = tuple({f"{_place(at, machine)}: " for mistake in mistakes for at in mistake.echoes})
    return [warning for warning in warnings if not warning.startswith(places)]


def _warning(mistake: Mistake, machine: Machine) -> str:
    cause, remedy = describe(mistake, machine.image, machine.cpu)
    return f"{_place(mistake.address or 0, machine)}: {cause} {remedy}"


def _place(address: int, machine: Machine) -> str:
    line = machine.image.lines.get(address)
    return f"{line.file}:{line.number}" if line else f"program address {address:04X}h"
