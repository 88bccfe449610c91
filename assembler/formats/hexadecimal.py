"""Intel HEX and Motorola S-records. bincopy packs and checks each record."""

from collections.abc import Callable, Iterator

from assembler.formats.raw import to_bytes
from assembler.formats.records import (
    Addressing,
    ByteOrder,
    Record,
    cut_short,
    evident_addressing,
    runs,
    to_words,
)
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.memory import SPACE

_RECORD_WORDS = 8
_DATA, _END, _SEGMENT, _SEGMENT_START, _UPPER_ADDRESS, _START = range(6)


def read_intel(text: str, name: str, order: ByteOrder, addressing: Addressing | None) -> Image:
    import bincopy

    records = []
    base = entry = 0
    rows = _unpacked(text, name, ":", "an Intel HEX record", bincopy.unpack_ihex)
    for line, kind, address, content in rows:
        number = int.from_bytes(content, "big")
        if kind == _DATA:
            records.append(Record(base + address, content, line))
        elif kind == _END:
            for later, *_ in rows:
                raise Dsp25Error(
                    f"{name}:{later}: this record follows the closing one on line {line}. "
                    "If two files were joined, remove that line."
                )
            return _image(records, entry, name, order, addressing)
        elif kind in (_SEGMENT, _UPPER_ADDRESS):
            base = number << (4 if kind == _SEGMENT else 16)
        elif kind in (_SEGMENT_START, _START):
            entry = number if kind == _START else (number >> 16 << 4) + (number & 0xFFFF)
        else:
            raise Dsp25Error(
                f"{name}:{line}: Intel HEX has no record type {kind}. Convert the file again."
            )
    raise cut_short(name)


def read_motorola(text: str, name: str, order: ByteOrder, addressing: Addressing | None) -> Image:
    import bincopy

    records = []
    entry, is_closed = 0, False
    for line, kind, address, content in _unpacked(
        text, name, "S", "an S-record", bincopy.unpack_srec
    ):
        if kind in (1, 2, 3):
            records.append(Record(address, content, line))
        elif kind in (5, 6) and address != len(records):
            raise Dsp25Error(
                f"{name}:{line}: this record counts {address} data records, but there are "
                f"{len(records)}. Copy or convert the file again."
            )
        elif kind in (7, 8, 9):
            entry = address
        is_closed = kind >= 5
    if not is_closed:
        raise cut_short(name)
    return _image(records, entry, name, order, addressing)


def write_intel(image: Image, order: ByteOrder, addressing: Addressing) -> str:
    import bincopy

    def record(kind: int, address: int, content: bytes) -> str:
        return f"{bincopy.pack_ihex(kind, address, len(content), content)}\n"

    rows, upper = [], 0
    for address, content in _pieces(image, order, addressing):
        if address >> 16 != upper:
            upper = address >> 16
            rows.append(record(_UPPER_ADDRESS, 0, upper.to_bytes(2, "big")))
        rows.append(record(_DATA, address & 0xFFFF, content))
    if image.entry:
        rows.append(record(_START, 0, (image.entry * _scale(addressing)).to_bytes(4, "big")))
    return "".join(rows) + record(_END, 0, b"")


def write_motorola(image: Image, order: ByteOrder, addressing: Addressing) -> str:
    import bincopy

    highest = max([*image.program, image.entry]) * _scale(addressing)
    data, end = ("1", "9") if highest <= 0xFFFF else ("2", "8")
    rows = [
        ("0", 0, b""),
        *((data, address, content) for address, content in _pieces(image, order, addressing)),
        (end, image.entry * _scale(addressing), b""),
    ]
    return "".join(
        f"{bincopy.pack_srec(kind, address, len(content), content)}\n"
        for kind, address, content in rows
    )


def _scale(addressing: Addressing) -> int:
    return 2 if addressing == "bytes" else 1


def _pieces(image: Image, order: ByteOrder, addressing: Addressing) -> list[tuple[int, bytes]]:
    """Cut the program into records that show what their addresses count."""
    pieces = []
    for in_lower_half in (True, False):  # a record may not cross 64 KiB
        half = {at: word for at, word in image.program.items() if (at < 0x8000) == in_lower_half}
        pieces += [
            (address * _scale(addressing), to_bytes(words, order))
            for address, words in runs(half, _RECORD_WORDS)
        ]
    records = [Record(address, bytearray(content), 0) for address, content in pieces]
    if pieces and evident_addressing(records) != addressing and (pieces[-1][0] or image.entry):
        index = max(range(len(pieces)), key=lambda index: len(pieces[index][1]))
        address, content = pieces[index]
        if len(content) > 2:
            halves = [(address, content[:2]), (address + _scale(addressing), content[2:])]
            pieces[index : index + 1] = halves
        elif addressing == "bytes":
            pieces[index : index + 1] = [(address, content[:1]), (address + 1, content[1:])]
    return pieces


def _unpacked(
    text: str,
    name: str,
    mark: str,
    what: str,
    unpack: Callable[[str], tuple[int | str, int, int, bytearray]],
) -> Iterator[tuple[int, int, int, bytearray]]:
    """Yield the line number, type, address and content of each record."""
    import bincopy

    for line, row in enumerate(text.split("\n"), 1):
        row = row.strip("\0\x02\x03\x1a").strip().upper()
        if not row or row.startswith((";", "#", "//")):
            continue
        try:
            kind, address, _, content = unpack(row)
        except (bincopy.Error, ValueError, IndexError) as error:
            cause = "its checksum is wrong" if "crc" in str(error) else "it is damaged"
            if not row.startswith(mark):
                cause = f"it does not start with '{mark}'"
            raise Dsp25Error(
                f"{name}:{line}: this line cannot be read as {what}: {cause}. "
                "Remove it if it is a note; otherwise copy or convert the file again."
            ) from None
        yield line, int(kind), address, content


def _image(
    records: list[Record], entry: int, name: str, order: ByteOrder, addressing: Addressing | None
) -> Image:
    addressing = addressing or evident_addressing(records) or ("words" if entry % 2 else None)
    image = Image(to_words(records, name, order, addressing or "bytes"))
    image.entry = entry // _scale(addressing or "bytes")
    if image.entry >= SPACE:
        raise Dsp25Error(
            f"{name}: the start address {entry:X}h lies past the 64K words of memory. "
            "Check that the file is for this chip."
        )
    if not addressing and (entry or any(record.address for record in records)):
        image.warnings.append(
            f"{name}: nothing shows whether the addresses count bytes or words; they are taken as "
            "bytes. Say which with --addressing."
        )
    return image
