"""Assemble, load, save and disassemble programs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath

from assembler import assemble as _assembler
from assembler import disassemble as _disassembler
from assembler import formats, limits
from assembler.dialects import DialectName
from assembler.formats import Format
from assembler.formats.records import Addressing, ByteOrder
from assembler.layout import Options
from assembler.link_script import SCRIPT_EXTENSIONS, read_script, stem
from assembler.sources import Source, find_include
from assembler.textfile import read_bytes
from dsp25.outputs import write_files
from simulator.errors import Dsp25Error
from simulator.image import Cpu, Image

FilePath = str | PathLike[str]


def assemble(
    source: str,
    *,
    name: str = "<source>",
    cpu: Cpu | None = None,
    dialect: DialectName | None = None,
    sections: Mapping[str, int | str] | None = None,
    include_dirs: Iterable[FilePath] = (),
    defines: Mapping[str, int] | None = None,
) -> Image:
    """Assemble source text. One `Dsp25Error` lists every fault; warnings are in `Image.warnings`.

    `name` is what messages call the source. `cpu` and `dialect` are told from the text when left
    out. `sections` gives addresses to named sections, or "data" or "data:300h" to put one in data
    memory. `defines` gives values to symbols, overriding the source's own.
    """
    if not isinstance(source, str):
        raise Dsp25Error("assemble() takes source text. To assemble a file, use load_program().")
    return _assembler.assemble_text(
        source,
        name=name,
        cpu=cpu,
        dialect=dialect,
        sections=sections,
        include_dirs=_paths(include_dirs),
        defines=defines,
    )


def load_program(
    path: FilePath | Iterable[FilePath],
    *,
    cpu: Cpu | None = None,
    dialect: DialectName | None = None,
    sections: Mapping[str, int | str] | None = None,
    include_dirs: Iterable[FilePath] = (),
    defines: Mapping[str, int] | None = None,
    byte_order: ByteOrder | None = None,
    addressing: Addressing | None = None,
    origin: int | None = None,
    link: FilePath | None = None,
) -> Image:
    """Read an image file of any format, or assemble one source file or several.

    Source takes the options of `assemble`. For an image, `byte_order` defaults to the high byte
    first, and `addressing` says whether its addresses count bytes or words where it does not show.
    `origin` is where a raw image loads and starts. `link` is a TI linker command file.
    """
    paths = _paths(path)
    options = Options(cpu, dialect, sections or {}, _paths(include_dirs), defines or {})
    paths, options = with_script(paths, None if link is None else Path(link), options)
    image = read_program(paths, options, byte_order, addressing, origin)
    if not image.program:
        raise Dsp25Error(
            f"{paths[0]}: there is no program in this. Check that it is the right file."
        )
    return image


def save_image(
    image: Image,
    path: FilePath,
    *,
    format: Format | None = None,
    byte_order: ByteOrder = "big",
    addressing: Addressing | None = None,
) -> list[str]:
    """Write an image in the format that the extension names.

    Return a warning for each part of it that the format cannot hold.
    """
    path = Path(path)
    content, warnings = formats.write_image(
        image, str(path), output_format(path, format), byte_order=byte_order, addressing=addressing
    )
    write_files({path: content})
    return warnings


def disassemble(image: Image) -> str:
    """Return source that assembles to the same image, whatever its words are."""
    formats.check_words(image)
    return _disassembler.disassemble(image)


def with_script(
    paths: list[Path], link: Path | None, options: Options
) -> tuple[list[Path], Options]:
    """Take a linker command file from among the paths, or from `link`. Return the sources."""
    scripts = [path for path in paths if path.suffix.lower() in SCRIPT_EXTENSIONS]
    sources = [path for path in paths if path not in scripts]
    scripts += [link] if link else []
    if not scripts:
        return paths, options
    if len(scripts) > 1:
        raise Dsp25Error(f"{scripts[1]}: only one linker command file is read. Join them into one.")
    script = read_script(Source.read(scripts[0]))
    order = [stem(name) for name in script.objects]
    if not sources:
        sources = [_source_of(name, scripts[0]) for name in script.objects]
    elif {stem(path.name) for path in sources} <= set(order):
        sources.sort(key=lambda path: order.index(stem(path.name)))
    return sources, replace(options, link=script)


def _source_of(object_file: str, script: Path) -> Path:
    name = str(PureWindowsPath(object_file).with_suffix(".asm"))
    if not (path := find_include(name, [script.parent])):
        raise Dsp25Error(
            f"{script}: there is no source beside this for {object_file}, and object files "
            "cannot be read. Name the sources too."
        )
    return path


def read_program(
    paths: list[Path],
    options: Options,
    byte_order: ByteOrder | None,
    addressing: Addressing | None,
    origin: int | None,
) -> Image:
    _assembler.check_options(options)
    content = read_bytes(paths[0], limits.FILE_BYTES) if len(paths) == 1 else None
    found = None if content is None else formats.detect_format(paths[0], content)
    if origin is not None and found != "bin":
        raise Dsp25Error(
            "Only a raw image (.bin) takes an origin: other programs hold their own addresses. "
            "Leave the origin out, or place a source with --section."
        )
    if found and options.link:
        raise Dsp25Error(f"{paths[0]}: an image is linked already. Leave out the command file.")
    if content is None:
        return _assembler.assemble(read_sources(paths), options).image
    if found is None:
        return _assembler.assemble([Source.from_bytes(content, paths[0])], options).image
    return formats.read_image(
        content,
        str(paths[0]),
        found,
        cpu=options.cpu,
        byte_order=byte_order,
        addressing=addressing,
        origin=origin,
    )


def read_sources(paths: list[Path]) -> list[Source]:
    if not paths:
        raise Dsp25Error("No file was given. Name a source or an image.")
    sources = []
    for path in paths:
        content = read_bytes(path, limits.FILE_BYTES)
        if formats.detect_format(path, content):
            raise Dsp25Error(f"{path}: this is an image. Turn it into source with 'dsp25 disasm'.")
        sources.append(Source.from_bytes(content, path))
    return sources


def output_format(path: Path, chosen: Format | None) -> Format:
    found = chosen or formats.format_by_extension(path)
    if found not in formats.FORMATS:
        raise Dsp25Error(
            f"{path}: the image format is not known. End the name in .bin, .hex, .srec, .tag or "
            f".dsk, or give one of these formats: {', '.join(formats.FORMATS)}."
        )
    return found


def _paths(given: FilePath | Iterable[FilePath]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else [Path(each) for each in given]
