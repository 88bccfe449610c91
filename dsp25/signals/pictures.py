"""Pictures as words: the width, the height and 1 (grey) or 3 (RGB), then the pixels row by row.

A pixel's word is 128 times its 8-bit level, which leaves seven bits of fraction and a sign.
"""

import codecs
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsp25.signals.channels import Selection, Wanted
from dsp25.signals.source import BLOCK_FRAMES, Source, Values, Words, cut_short
from simulator.errors import Dsp25Error
from simulator.qformat import FULL_SCALE

if TYPE_CHECKING:
    from PIL.Image import Image

SUFFIXES = frozenset({".png", ".pgm", ".ppm", ".pbm", ".pnm", ".jpg", ".jpeg", ".bmp"})
MOST_SIDE = 4096
LEVEL = 128

_WHITE = 255 * LEVEL
_FORMATS = ("PNG", "PPM", "JPEG", "BMP")  # Pillow's names; its PPM covers all of Netpbm
_MOST_BYTES = 1 << 28
_PLANES = ("red", "green", "blue", "luma")
_LUMA = (0.299, 0.587, 0.114)
# "P5" alone could head a column of samples, so a line with the size must follow.
_MAGIC = re.compile(rb"\x89PNG\r\n\x1a\n|P[56]\s+(#[^\n]*\n)*\d+ \d+\s")
_RAW_NETPBM = re.compile(rb"P([56])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,9})" * 3 + rb"\s")


def has_picture_header(head: bytes) -> bool:
    return bool(_MAGIC.match(head))


def picture_source(path: Path, wanted: Wanted) -> Source:
    notices: list[str] = []
    pixels = _decoded(path, notices)
    is_colour = pixels.shape[2] == 3 and bool((pixels != pixels[..., :1]).any())
    if is_colour and wanted.count == 1 and wanted.text is None:
        notices.append(
            "it is in colour, and is read as grey. --channel luma asks for that; "
            "red, green or blue takes one colour, and all takes the three."
        )
    return pixel_source(pixels, wanted, notices)


def pixel_source(pixels: Values, wanted: Wanted, notices: list[str]) -> Source:
    """`pixels` are unsigned integers by row, column and colour; their type's largest is white."""
    height, width, _ = pixels.shape
    if wanted.text is None:
        selection = Selection([_PLANES.index("luma")] if wanted.count == 1 else range(3))
    else:
        selection = wanted.select(_PLANES, range(3), notices)
    colours = max(selection.width, wanted.count)
    if colours not in (1, 3) or selection.width not in (1, colours) or wanted.count == 2:
        raise Dsp25Error(
            "a picture gives one channel (grey) or three (red, green and blue). "
            "Ask for one of those, with a program that takes pictures."
        )

    def blocks() -> Iterator[Values]:
        yield np.array([width, height, colours], np.int16)
        flat = pixels.reshape(width * height, -1)
        for start in range(0, len(flat), BLOCK_FRAMES):
            part = flat[start : start + BLOCK_FRAMES] * (_WHITE / np.iinfo(pixels.dtype).max)
            rgb = np.broadcast_to(part, (len(part), 3))
            chosen = selection(np.column_stack([rgb, (rgb * _LUMA).sum(axis=1)]))
            yield np.repeat(np.rint(chosen).astype(np.int16), colours // selection.width)

    length = 3 + width * height * colours
    return Source(blocks, length, FULL_SCALE, warnings=notices, channels=colours)


def encoded(name: str, kind: str, words: Words, notices: list[str]) -> bytes:
    """The bytes of a "png", "pgm" or "ppm" file of 8 bits."""
    from PIL import Image

    width, height, colours = _stated_size(name, words)
    if kind == "pgm" and colours == 3:
        raise Dsp25Error(f"{name}: the picture is in colour and PGM is grey. Write .ppm or .png.")
    pixels = words[3:].reshape(height, width, colours)
    if below := np.count_nonzero(pixels < -LEVEL // 2):
        notices.append(
            f"{name}: {below} of {pixels.size} values are below black and were clipped. "
            "A .npy or .csv file keeps them."
        )
    levels = ((pixels.clip(0, _WHITE) + LEVEL // 2) // LEVEL).astype(np.uint8)
    picture = Image.fromarray(levels if colours == 3 else levels[..., 0])
    file = io.BytesIO()
    picture = picture.convert("RGB") if kind == "ppm" else picture
    picture.save(file, "PNG" if kind == "png" else "PPM")
    return file.getvalue()


def _stated_size(name: str, words: Words) -> tuple[int, int, int]:
    if not len(words):
        raise Dsp25Error(
            f"{name}: no picture was written. Check that the program has every input that its "
            "header asks for, each of a kind and a size that it takes."
        )
    size = words[:3].tolist()
    if len(size) < 3 or min(size) < 1 or size[2] not in (1, 3):
        raise Dsp25Error(
            f"{name}: a picture starts with its width, its height and 1 (grey) or 3 (colour), but "
            f"these words start {', '.join(map(str, size))}. Write them to a .npy or .csv file."
        )
    width, height, colours = size
    if len(words) - 3 != width * height * colours:
        raise Dsp25Error(
            f"{name}: a {'grey' if colours == 1 else 'colour'} picture of {width} by {height} has "
            f"{width * height * colours} words after its size, but {len(words) - 3} were written. "
            "Write them to a .npy or .csv file to see what there is."
        )
    return width, height, colours


def _decoded(path: Path, notices: list[str]) -> Values:
    from PIL import Image, ImageOps, UnidentifiedImageError

    if path.stat().st_size > _MOST_BYTES:
        raise Dsp25Error(f"a picture's file may have up to {_MOST_BYTES >> 20} MiB. Scale it down.")
    content = _checked_netpbm(path.read_bytes().removeprefix(codecs.BOM_UTF8), notices)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of size and of metadata; the size is checked here
            with Image.open(io.BytesIO(content), formats=_FORMATS) as picture:
                _check_size(*picture.size)
                picture.verify()  # decoding alone does not look at a PNG's checksums
            with Image.open(io.BytesIO(content), formats=_FORMATS) as picture:
                if picture.format == "PNG" and getattr(picture, "n_frames", 1) > 1:
                    notices.append("it is an animation, and only its first picture is read.")
                return _pixels(ImageOps.exif_transpose(picture) or picture, notices)
    except Image.DecompressionBombError:
        raise _too_large("it has too many") from None
    except UnidentifiedImageError:
        raise Dsp25Error(
            "this is not a PNG, PGM, PPM, JPEG or BMP picture, or its header is damaged. "
            "Export it again as PNG."
        ) from None
    except (OSError, SyntaxError, ValueError, IndexError):  # Pillow's decoders raise all of these
        raise Dsp25Error("the picture is truncated or damaged. Copy or export it again.") from None


def _pixels(picture: "Image", notices: list[str]) -> Values:
    if picture.mode == "F":
        raise Dsp25Error("its pixels are floats, with no fixed white. Export it as PNG.")
    if picture.mode.startswith("I"):
        pixels = np.asarray(picture).astype(np.uint16)[..., None]
        opacity = 255 * (pixels != picture.info.get("transparency", -1))
    elif picture.has_transparency_data:
        pixels, opacity = np.split(np.asarray(picture.convert("RGBA")), [3], axis=2)
    else:
        return np.atleast_3d(np.asarray(picture.convert("L" if picture.mode in "1L" else "RGB")))
    if opacity.min() == 255:
        return pixels
    notices.append("it has transparent parts, which are read as if over white.")
    white = np.iinfo(pixels.dtype).max
    ink = (white - pixels).astype(np.uint32) * opacity
    return np.asarray(white - (ink + 127) // 255, pixels.dtype)


def _checked_netpbm(content: bytes, notices: list[str]) -> bytes:
    """Pillow takes the LF of a header that ends in CR LF for a pixel, and ignores spare bytes."""
    if not (header := _RAW_NETPBM.match(content)):
        return content
    kind, width, height, white = map(int, header.groups())
    _check_size(width, height)
    start, promised = header.end(), width * height * (3 if kind == 6 else 1) * (1 + (white > 255))
    spare = len(content) - start - promised
    if spare < 0:
        raise cut_short(promised, len(content) - start, "bytes of pixels")
    if spare and content[start - 1 : start + 1] == b"\r\n":
        if content[start + 1 + promised :] not in (b"", b"\r\n"):
            raise Dsp25Error(
                "its line ends were changed to CR LF, which has added bytes among the pixels. "
                "Copy or write it again as a binary file."
            )
        return content[:start] + content[start + 1 :]
    if content[start + promised :].strip():
        notices.append(f"the {spare} bytes after its {width} by {height} pixels are not read.")
    return content


def _check_size(width: int, height: int) -> None:
    if max(width, height) > MOST_SIDE:
        raise _too_large(f"it has {width} by {height}")


def _too_large(found: str) -> Dsp25Error:
    return Dsp25Error(
        f"{found} pixels, and the limit is {MOST_SIDE} each way. Crop it or scale it down."
    )
