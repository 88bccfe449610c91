"""`dsp25 disasm`: an image to source."""

from pathlib import Path
from typing import Any

import click

from assembler.layout import Options
from dsp25.assembly import disassemble, read_program, with_script
from dsp25.commands.printing import print_notices
from dsp25.commands.program_options import program_options
from dsp25.outputs import refuse_clashes, write_files
from simulator.image import Cpu


@click.command("disasm")
@click.argument("path", metavar="IMAGE", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    metavar="SOURCE",
    type=click.Path(path_type=Path),
    help="Write the source to a file instead.",
)
@click.option(
    "--cpu",
    type=click.Choice(["c25", "c26"], case_sensitive=False),
    help="The chip.  [default: as the code suggests, else c25]",
)
@program_options
def command(
    path: Path, output: Path | None, cpu: Cpu | None, program_options: dict[str, Any]
) -> None:
    """Print source that assembles to the same image, whatever its words are.

    IMAGE is raw words (.bin), Intel HEX, S-records, TI-tagged or .dsk. Source is assembled first.
    """
    byte_order, addressing = program_options.pop("byte_order"), program_options.pop("addressing")
    origin, link = program_options.pop("origin"), program_options.pop("link")
    paths, options = with_script([path], link, Options(cpu, **program_options))
    refuse_clashes([path, *paths, *([link] if link else [])], [output])
    image = read_program(paths, options, byte_order, addressing, origin)
    if not image.program:
        image.warnings.append(f"{path}: there is nothing in program memory.")
    print_notices("warning", image.warnings)
    if output:
        write_files({output: disassemble(image)})
    else:
        click.echo(disassemble(image), nl=False)
