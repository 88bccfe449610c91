"""Characters on their way to a port, from standard input or a file."""

import select
import sys
from collections.abc import Iterator
from pathlib import Path

from assembler.textfile import decode, read_bytes

_CHUNK = 1 << 16
_LARGEST_TEXT = 1 << 24


def typed(enter: str | None) -> Iterator[list[int]]:
    """Standard input as it comes. With `enter`, each line ends in that."""
    held = b""
    while chunk := sys.stdin.buffer.read1(_CHUNK):  # type: ignore[union-attr]
        if enter is not None:
            is_split = held == b"\r" and chunk.startswith(b"\n")
            held, lines = chunk[-1:], chunk[is_split:].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            chunk = lines.replace(b"\n", enter.encode())
        yield list(chunk)


def is_typed() -> bool:
    """Whether reading standard input would not have to wait."""
    try:
        if sys.platform == "win32":
            import msvcrt

            return not sys.stdin.isatty() or msvcrt.kbhit()
        return bool(select.select([sys.stdin], [], [], 0)[0])
    except (OSError, ValueError):  # it is no real file, so it is all there
        return True


def text_of(path: Path, enter: str) -> list[list[int]]:
    return [list(decode(read_bytes(path, _LARGEST_TEXT)).replace("\n", enter).encode())]
