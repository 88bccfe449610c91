"""Reads users' files, however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from simulator.errors import Dsp25Error

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CTRL_Z = "\x1a"


class MissingFileError(Dsp25Error):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: no such file. Check the name and the folder.")
        self.path = path


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the file's bytes, refusing a file of more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise MissingFileError(path) from None
    except IsADirectoryError:
        raise Dsp25Error(f"{path}: this is a folder. Name a file in it.") from None
    except OSError as error:
        raise Dsp25Error(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise Dsp25Error(
            f"{path}: larger than the limit of {limit / 2**20:g} MiB for this kind of file. "
            "Check that it is the right file."
        )
    return content


def decode(content: bytes) -> str:
    """Return text with LF line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = wide_encoding(content)
    if encoding:
        text = content.decode(encoding, errors="replace")
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            # Which code page it was only affects comments and titles.
            text = content.decode("cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    # DOS editors close a file with Ctrl-Z, and some pad the last block after it.
    body, mark, padding = text.partition(_CTRL_Z)
    return body if mark and not padding.strip(f"{_CTRL_Z}\0 \n") else text


def wide_encoding(content: bytes) -> str | None:
    """Name the UTF-16 or UTF-32 encoding that the first bytes of a file show, if any."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in most pairs of bytes, always on the same side.
    even, odd = content[0:4096:2], content[1:4096:2]
    if odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 4 * odd.count(0):
        return "utf-16-be"
    return None


def one_line(text: str) -> str:
    """A user's text, with nothing that could start a line or steer a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
