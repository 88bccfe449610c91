"""`dsp25 gen`."""

from pathlib import Path
from typing import Any

import click

from assembler.formats import format_by_extension
from codegen.options import Options, as_flags
from dsp25.commands.board_options import board_options
from dsp25.commands.compiler_options import compiler_options
from dsp25.commands.design_options import DesignReading, design_reading_options
from dsp25.commands.printing import print_json, print_notices
from dsp25.designs import exported, load_design, realisation_text
from dsp25.designs.export import HEADER_FORMATS
from dsp25.generation import as_filter, build, describe, source_files
from dsp25.outputs import refuse_clashes, write_files
from dsp25.porting import C_SUFFIXES, c_paths
from simulator.board import Board, bare
from simulator.errors import Dsp25Error

_FILE = click.Path(path_type=Path, readable=False)

_ONLY_TIMING = (
    "only the board's chip, clock and wait states were used. A generated program starts at 0, "
    "reads port 0, writes port 1 and needs separate program and data memory. "
    "To fit it to this board, use --emit routine and call it from your own code."
)
_NOT_C = "the file is named as C, but holds C25 assembly. For C, add --target c."


@click.command()
@click.argument("design", type=_FILE)
@click.option(
    "-o",
    "--output",
    type=_FILE,
    required=True,
    metavar="SOURCE",
    help="File to write; - prints the source.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--export",
    "exports",
    type=_FILE,
    multiple=True,
    metavar="FILE",
    help="Also write the quantised coefficients: .json, .h or .coe. May be repeated.",
)
@click.option(
    "--export-format",
    type=click.Choice(HEADER_FORMATS, case_sensitive=False),
    help="The layout of an exported .h file: our own, or one that CMSIS-DSP takes as it is.",
)
@click.option(
    "--save",
    type=_FILE,
    metavar="FILE",
    help="Also write the realisation: a JSON design that always gives the same words.",
)
@click.option(
    "--self-test",
    is_flag=True,
    help="With --target c, also write SOURCE_test.c, which checks the words on your board.",
)
@compiler_options()
@design_reading_options
@board_options
def command(
    design: Path,
    output: Path,
    as_json: bool,
    exports: tuple[Path, ...],
    export_format: str | None,
    save: Path | None,
    self_test: bool,
    options: dict[str, Any],
    design_reading: DesignReading,
    board: Board,
) -> None:
    """Compile DESIGN, a TOML specification or a coefficient file, to TMS320C25 assembly or C.

    The program reads port 0 and writes port 1. With no options, it is the fastest found that gives
    60 dB on white noise, or 3 dB under the 16-bit limit if that is less. With --target c, the same
    arithmetic is written as SOURCE.c and SOURCE.h.
    """
    is_printed = str(output) == "-"
    if is_printed and as_json:
        raise click.UsageError("-o - and --json both use standard output. Name a file for -o.")
    is_c = options.get("target") == "c"
    if self_test and (is_printed or not is_c):
        raise click.UsageError("--self-test needs --target c, and a .c file for -o.")
    if export_format and not any(path.suffix.casefold() == ".h" for path in exports):
        raise click.UsageError("--export-format is for a C header. Add --export FILE.h.")
    sources = c_paths(output, with_self_test=self_test) if is_c and not is_printed else [output]
    if format_by_extension(output):
        raise Dsp25Error(
            f"{output}: gen writes source, not an image. Name an .asm file, then use dsp25 asm."
        )
    refuse_clashes([design], [*sources, *exports, save])
    loaded = load_design(design, **design_reading)
    made = build(loaded, board, Options(**options), origin=[design.name, *as_flags(design_reading)])
    generated = describe(loaded, made)
    files = {} if is_printed else source_files(generated, output, with_self_test=self_test)
    tables = {path: exported(as_filter(made).filter, path, export_format) for path in exports}
    files |= {path: table.text for path, table in tables.items()}
    files |= {save: realisation_text(made)} if save else {}
    write_files(files)
    print_notices("note", generated.notes)
    print_notices("warning", generated.warnings)
    print_notices("warning", [text for table in tables.values() for text in table.warnings])
    if not is_c:
        print_notices("warning", [_ONLY_TIMING] * (board != bare(board)))
        print_notices("warning", [_NOT_C] * (output.suffix.casefold() in C_SUFFIXES))
    if is_printed:
        click.echo(generated.source, nl=False)
    elif as_json:
        print_json({"output": str(output), **generated.to_json()})
    else:
        click.echo(f"Wrote {', '.join(map(str, files))}\n\n{generated}")
