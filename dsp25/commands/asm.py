"""`dsp25 asm`: source files to an image, a listing and a symbol map."""

import gc
from pathlib import Path
from typing import Any

import click

from assembler.assemble import assemble, collector_paused
from assembler.formats import FORMATS, Format, write_image
from assembler.layout import Options
from assembler.listing import listing, symbol_map
from dsp25.assembly import output_format, read_sources, with_script
from dsp25.commands.printing import print_json, print_notices
from dsp25.commands.program_options import program_options
from dsp25.outputs import refuse_clashes, write_files
from simulator.errors import Dsp25Error
from simulator.image import Cpu

_FILE = click.Path(path_type=Path)


@click.command("asm")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=_FILE)
@click.option(
    "-o",
    "--output",
    metavar="IMAGE",
    type=_FILE,
    required=True,
    help="The image to write: .bin, .hex, .srec, .tag or .dsk.",
)
@click.option(
    "--format",
    "chosen_format",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="The image's format, whatever its extension.",
)
@click.option(
    "--listing", "listing_path", type=_FILE, help="Write each line's address, words and cycles."
)
@click.option("--map", "map_path", type=_FILE, help="Write where each section and symbol went.")
@click.option(
    "--cpu",
    type=click.Choice(["c25", "c26"], case_sensitive=False),
    help="The chip.  [default: as the source says, else c25]",
)
@program_options
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def command(
    sources: tuple[Path, ...],
    output: Path,
    chosen_format: Format | None,
    listing_path: Path | None,
    map_path: Path | None,
    cpu: Cpu | None,
    program_options: dict[str, Any],
    as_json: bool,
) -> None:
    """Assemble source files into one image.

    TI's dialects, TASM and Macroassembler AS are told apart by their text. A linker command
    file (.cmd) may stand among the sources.
    """
    byte_order, addressing = program_options.pop("byte_order"), program_options.pop("addressing")
    origin = program_options.pop("origin")
    link = program_options.pop("link")
    paths, options = with_script(list(sources), link, Options(cpu, **program_options))
    outputs = [output, listing_path, map_path]
    refuse_clashes([*sources, *paths, *([link] if link else [])], outputs)
    file_format = output_format(output, chosen_format)
    with collector_paused():
        assembly = assemble(read_sources(paths), options)
        gc.freeze()  # the process ends soon, so sweeping these objects would only cost time
    refuse_clashes(assembly.included, outputs)
    if not any(statement.operation for statement in assembly.statements):
        raise Dsp25Error(f"{sources[0]}: there is nothing to assemble. Check that it is complete.")
    image = assembly.image
    content, losses = write_image(
        image,
        str(output),
        file_format,
        byte_order=byte_order or "big",
        addressing=addressing,
        origin=origin,
    )
    files: dict[Path, bytes | str] = {output: content}
    if listing_path:
        files[listing_path] = listing(assembly)
    if map_path:
        files[map_path] = symbol_map(assembly)
    write_files(files)
    warnings = image.warnings + losses
    if not image.program:
        warnings.append(f"{output}: the source puts nothing in program memory.")
    print_notices("warning", warnings)
    if as_json:
        print_json(
            {
                "program_words": len(image.program),
                "data_words": len(image.data),
                "entry": image.entry,
                "cpu": image.cpu,
                "warnings": warnings,
            }
        )
