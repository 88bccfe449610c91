"""A raw image: program words from address 0 or a given origin, with zeros in the gaps."""

import struct

from assembler.formats.records import ByteOrder
from simulator.errors import Dsp25Error
from simulator.image import Image
from simulator.memory import SPACE


def read(content: bytes, name: str, byte_order: ByteOrder) -> Image:
    if len(content) > 2 * SPACE:
        raise Dsp25Error(
            f"{name}: {len(content)} bytes is past the limit of {2 * SPACE} that program "
            "memory holds. Check that it is the right file."
        )
    if len(content) % 2:
        raise Dsp25Error(
            f"{name}: {len(content)} bytes is an odd number, but an image is 16-bit words. "
            "Check that the file is complete."
        )
    words = struct.unpack(_packing(len(content) // 2, byte_order), content)
    return Image(dict(enumerate(words)), is_raw=True)


def write(image: Image, byte_order: ByteOrder, origin: int) -> bytes:
    addresses = range(origin, max(image.program, default=-1) + 1)
    return to_bytes([image.program.get(address, 0) for address in addresses], byte_order)


def to_bytes(words: list[int], byte_order: ByteOrder) -> bytes:
    return struct.pack(_packing(len(words), byte_order), *words)


def _packing(count: int, byte_order: ByteOrder) -> str:
    return f"{'>' if byte_order == 'big' else '<'}{count}H"
