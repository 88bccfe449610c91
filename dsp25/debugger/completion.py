"""What can come next on a command line."""

from collections.abc import Iterable

from dsp25.debugger.monitor import Monitor
from simulator.errors import Dsp25Error
from simulator.machine import REGISTER_NAMES
from simulator.peripherals import INTERRUPTS


def completions(monitor: Monitor, line: str, view_commands: Iterable[str] = ()) -> list[str]:
    """The words that the last word of `line` could become. A view's commands take a NAME."""
    *before, begun = line.split(" ")
    words = [word for word in before if word]
    choices = _choices(monitor, words, list(view_commands))
    prefix, colon, rest = begun.rpartition(":")
    return sorted({prefix + colon + c for c in choices if c.casefold().startswith(rest.casefold())})


def _choices(monitor: Monitor, words: list[str], view_commands: list[str]) -> Iterable[str]:
    symbols = monitor.places.image.symbols
    variables = [*symbols, *REGISTER_NAMES, "sample", "cycles"]
    if not words:
        return [*monitor.commands, *view_commands]
    if words[-1] == "if":
        return variables
    if words[0] in view_commands:
        return symbols
    try:
        command = monitor.command_name(words[0])
    except Dsp25Error:
        return ()
    if command == "delete":
        return map(str, list(monitor.traps))
    if len(words) > 1:
        return symbols if command == "set" else ()
    labels = [name for name, symbol in symbols.items() if symbol.space == "program"]
    operands: dict[str, Iterable[str]] = {
        "break": [*labels, "overflow", "warning", "interrupt"],
        "rwatch": symbols,
        "interrupt": INTERRUPTS,
        "help": monitor.commands,
        **dict.fromkeys(("until", "list"), labels),
        **dict.fromkeys(("print", "set", "watch"), variables),
    }
    return operands.get(command, ())
