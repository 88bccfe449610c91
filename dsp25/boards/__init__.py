"""Reads a board from a TOML file. Those in this folder can be asked for by name."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from assembler.expressions import literal
from assembler.textfile import decode, one_line, read_bytes
from simulator.board import Board, Console, cycle_ns_of
from simulator.errors import Dsp25Error, did_you_mean
from simulator.ports import PORT_COUNT

SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
_LARGEST_FILE = 1 << 14

_KINDS = {
    int: "a whole number, such as 2 or 0x800",
    float: "a number",
    bool: "true or false",
    str: "text in double quotes",
    tuple: "a list of whole numbers in square brackets",
    dict: "a table, which starts with a line [console]",
}
_BOARD_KEYS: dict[str, type] = {
    **dict.fromkeys(("cpu", "real_time"), str),
    **dict.fromkeys(("clock_mhz", "cycle_ns", "codec_mhz"), float),
    **dict.fromkeys(("rom", "monitor"), bool),
    **dict.fromkeys(("program_wait", "data_wait", "io_wait"), int),
    **dict.fromkeys(("origin", "input_port", "output_port"), int),
    **{"shared_ram": tuple, "console": dict},
}
_CONSOLE_KEYS: dict[str, type] = {
    **dict.fromkeys(("port", "status_port", "receive_ready", "transmit_ready", "active_low"), int),
    **{"setup_ports": tuple, "enter": str},
}


def load_board(name: str | os.PathLike[str]) -> Board:
    """Read a board's TOML file, or take one that is shipped: "default" or "dsk"."""
    path = SHIPPED.get(name.casefold(), Path(name)) if isinstance(name, str) else Path(name)
    if not path.suffix and not path.exists():
        raise Dsp25Error(
            f"There is no board '{one_line(str(name))}'. "
            f"Choose {' or '.join(SHIPPED)}, or give the path of a TOML file."
        )
    text = decode(read_bytes(path, _LARGEST_FILE))
    try:
        return _board(_parsed(text))
    except Dsp25Error as error:
        raise Dsp25Error(f"{path}: {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise Dsp25Error("this is nested too deeply to be a board. Check the file.") from None
    except ValueError as error:
        raise Dsp25Error(
            f"not valid TOML: {error}. Write each line as key = value, with text in double quotes "
            "and hexadecimal as 0x800."
        ) from None


def _board(table: Mapping[str, Any]) -> Board:
    values = _checked(table, _BOARD_KEYS)
    if "clock_mhz" in values:
        if "cycle_ns" in values:
            raise Dsp25Error("clock_mhz and cycle_ns say the same thing. Keep one.")
        values["cycle_ns"] = cycle_ns_of(values.pop("clock_mhz"))
    if not 0.01 <= values.get("cycle_ns", 1) <= 1e9:
        raise Dsp25Error(
            "the cycle is outside 0.01 ns to 1 s. Check the unit: the standard chip has "
            "clock_mhz = 40, or cycle_ns = 100."
        )
    for key in values.keys() & {"cpu", "real_time"}:
        values[key] = one_line(values[key]).casefold()
    if "console" in values:
        console = _checked(values["console"], _CONSOLE_KEYS)
        if "port" not in console:
            raise Dsp25Error("[console] does not say where its characters go. Give it a port.")
        values["console"] = Console(**console)
        _keep_samples_off(values["console"], values)
    return Board(**values)


def _keep_samples_off(console: Console, values: dict[str, Any]) -> None:
    """A board with no converter may have its console on ports 0 and 1."""
    free = [port for port in range(PORT_COUNT) if port not in console.ports]
    for key in ("input_port", "output_port"):
        if key not in values and getattr(Board(), key) in console.ports and free:
            values[key] = free[-1]
        elif values.get(key) in console.ports:
            raise Dsp25Error(f"{key} is one of the console's ports. Give each job its own port.")


def _checked(table: Mapping[str, Any], kinds: Mapping[str, type]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = written.casefold().replace("-", "_")
        if key not in kinds:
            hint = did_you_mean(key, kinds) or f"The keys are {', '.join(kinds)}."
            if key in _BOARD_KEYS.keys() | _CONSOLE_KEYS.keys():
                hint = f"Put it {'above' if key in _BOARD_KEYS else 'under'} the line [console]."
            raise Dsp25Error(f"'{one_line(written)[:40]}' is not a key here. {hint}")
        if key in values:
            raise Dsp25Error(f"{key} is given twice. Keep one.")
        values[key] = _converted(value, kinds[key])
        if values[key] is None:
            raise Dsp25Error(f"{key} must be {_KINDS[kinds[key]]}.")
    return values


def _converted(value: Any, kind: type) -> Any:
    """None if the value is not of that kind. An address may be text, as in "800h"."""
    if kind is tuple and isinstance(value, list):
        items = tuple(_converted(item, int) for item in value)
        return None if None in items else items
    if kind is int and isinstance(value, str):
        return literal(value)
    if kind is float and type(value) is int and abs(value) < 1 << 64:
        return float(value)
    return value if type(value) is kind else None
