"""Image files: which format a file has, and reading and writing each."""

import re
from pathlib import Path
from typing import Literal, get_args

from assembler.disassemble import reachable
from assembler.formats import hexadecimal, raw, tagged
from assembler.formats.records import Addressing, ByteOrder
from assembler.sections import DSK_PROGRAM_RAM, kit_start
from assembler.textfile import decode
from simulator.errors import Dsp25Error
from simulator.image import STARTER_KIT, Cpu, Image

Format = Literal["bin", "hex", "srec", "tagged", "dsk"]
FORMATS: tuple[Format, ...] = get_args(Format)

_EXTENSIONS: dict[Format, tuple[str, ...]] = {
    "bin": (".bin", ".rom"),
    "hex": (".hex", ".ihex", ".ihx", ".mcs"),
    "srec": (".srec", ".s19", ".s28", ".s37", ".mot"),
    "tagged": (".tag", ".ti", ".tagged", ".mpo"),
    "dsk": (".dsk",),
}
_SOURCE_EXTENSIONS = (".asm", ".s", ".inc", ".src")
_FIRST_RECORDS: dict[Format, str] = {
    "hex": r":[0-9A-Fa-f]{10,}\s*$",
    "srec": r"S[0-9][0-9A-Fa-f]{8,}\s*$",
    "dsk": r"K_DSK",
    "tagged": r"[K019][0-9A-F]{4}.*[78][0-9A-F]{4}F",
}
_COFF_MARKS = (b"\x92\x00", b"\x00\x92", b"\xc1\x00", b"\xc2\x00")
# B and CALL with their bytes exchanged.
_SWAPPED_JUMPS = (0x80FF, 0x80FE)


def format_by_extension(path: Path) -> Format | None:
    suffix = path.suffix.lower()
    return next((name for name, suffixes in _EXTENSIONS.items() if suffix in suffixes), None)


def is_program_name(path: Path) -> bool:
    return bool(format_by_extension(path)) or path.suffix.lower() in _SOURCE_EXTENSIONS


def detect_format(path: Path, content: bytes) -> Format | None:
    """None means source. Text formats go by their content, since they get all sorts of names."""
    named = format_by_extension(path)
    if named == "bin" or path.suffix.lower() in _SOURCE_EXTENSIONS:
        return named
    if content[:2] in _COFF_MARKS and b"\0" in content[2:22]:
        raise Dsp25Error(
            f"{path}: this is a COFF object file, which cannot be read. "
            "Use its source, or convert it to Intel HEX or TI-tagged."
        )
    rows = [row.strip() for row in decode(content[:8192]).split("\n")]
    # Without an image's extension, only the first line counts: source may quote a record.
    for row in [row[:1024] for row in rows if row][: 20 if named else 1]:
        for name, pattern in _FIRST_RECORDS.items():
            if re.match(pattern, row):
                return "dsk" if (name, named) == ("tagged", "dsk") else name
    return named


def read_image(
    content: bytes,
    name: str,
    file_format: Format,
    *,
    cpu: Cpu | None = None,
    byte_order: ByteOrder | None = None,
    addressing: Addressing | None = None,
    origin: int | None = None,
) -> Image:
    _check_options(byte_order, addressing)
    if file_format == "bin":
        image = raw.read(content, name, byte_order or "big")
        image = image if origin is None else image.moved_to(origin)
    elif file_format in ("hex", "srec"):
        read = hexadecimal.read_intel if file_format == "hex" else hexadecimal.read_motorola
        image = read(decode(content), name, byte_order or "big", addressing)
    else:
        image = tagged.read(decode(content), name, addressing, is_dsk=file_format == "dsk")
    if not byte_order and image.program.get(image.entry) in _SWAPPED_JUMPS:
        image.warnings.append(
            f"{name}: the first word is a branch with its bytes exchanged. "
            "If the file has the low byte first, use --byte-order little."
        )
    if file_format == "dsk":
        image.board, image.entry = STARTER_KIT, image.entry or kit_start(image.program)
    image.cpu = cpu or _likely_cpu(image)
    return image


def write_image(
    image: Image,
    name: str,
    file_format: Format,
    *,
    byte_order: ByteOrder = "big",
    addressing: Addressing | None = None,
    origin: int | None = None,
) -> tuple[bytes, list[str]]:
    """Return the file's content, and a warning for each thing that the format cannot hold."""
    _check_options(byte_order, addressing)
    check_words(image)
    warnings = []
    if image.data and file_format != "dsk":
        warnings.append(
            f"{name}: this format holds only program memory, so the initial contents of data "
            "memory are left out. Write a .dsk file to keep them."
        )
    if file_format == "bin":
        origin = origin or 0
        if min(image.program, default=origin) < origin:
            raise Dsp25Error(
                f"{name}: the program has words below the origin {origin:04X}h. Lower --origin."
            )
        if image.entry != origin:
            warnings.append(
                f"{name}: a raw image has no entry point, so it will start at {origin:X}h and "
                f"not at {image.entry:04X}h. Put a branch there, or write a .hex or .dsk file."
            )
        return raw.write(image, byte_order, origin), warnings
    if origin is not None:
        raise Dsp25Error(f"{name}: only a raw image (.bin) takes an origin. Leave it out.")
    if file_format in ("hex", "srec"):
        write = hexadecimal.write_intel if file_format == "hex" else hexadecimal.write_motorola
        return write(image, byte_order, addressing or "bytes").encode(), warnings
    if byte_order != "big" or addressing == "bytes":
        raise Dsp25Error(
            f"{name}: this format is written in whole words. Leave out the byte order and the "
            "addressing, or write a .bin, .hex or .srec file."
        )
    return tagged.write(image, name, is_dsk=file_format == "dsk").encode(), warnings


def check_words(image: Image) -> None:
    """An image may have been built by hand."""
    for memory in (image.program, image.data, {image.entry: 0}):
        for address, word in memory.items():
            if not (0 <= address <= 0xFFFF and 0 <= word <= 0xFFFF):
                raise Dsp25Error(
                    f"An image cannot hold {word} at address {address}. "
                    "Keep words and addresses from 0 to 65535."
                )


def _check_options(byte_order: str | None, addressing: str | None) -> None:
    if byte_order not in (None, *get_args(ByteOrder)):
        raise Dsp25Error(f"There is no byte order '{byte_order}'. Choose big or little.")
    if addressing not in (None, *get_args(Addressing)):
        raise Dsp25Error(f"There is no addressing '{addressing}'. Choose bytes or words.")


def _likely_cpu(image: Image) -> Cpu:
    """No format names the chip, so go by the instructions that only one of them has."""
    names = set(reachable(image).values())
    if names & {"CNFD", "CNFP"}:
        return "c25"
    return "c26" if "CONF" in names or image.entry in DSK_PROGRAM_RAM else "c25"
