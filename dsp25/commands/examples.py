"""`dsp25 examples`: list the shipped programs and designs, or copy them out."""

from pathlib import Path

import click

from dsp25.commands.printing import print_json, print_notices
from dsp25.examples import CopiedExamples, Example, copy_examples, list_examples

_HEADINGS = {
    "program": "Programs",
    "design": "Designs",
    "notebook": "Notebooks, for Jupyter",
    "include": "Include files",
}


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--copy",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Copy the examples, and the files that they need, into this folder.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(names: tuple[str, ...], folder: Path | None, as_json: bool) -> None:
    """List the shipped programs and designs, or copy them out.

    With a NAME and no --copy, print that example. A copy never replaces a file that you
    have changed.
    """
    if folder is not None:
        _print_copy(folder, copy_examples(folder, names), as_json)
        return
    examples = list_examples(names)
    if as_json:
        keys = ("name", "kind", "summary", "commands")
        print_json({"examples": [{key: getattr(one, key) for key in keys} for one in examples]})
    elif names:
        click.echo("\n".join(example.text for example in examples), nl=False)
    else:
        _print_list(examples)


def _print_list(examples: list[Example]) -> None:
    width = max(len(example.name) for example in examples)
    for kind, heading in _HEADINGS.items():
        click.echo(heading)
        for example in examples:
            if example.kind == kind:
                click.echo(f"  {example.name:{width}}  {example.summary}")
        click.echo()
    click.echo("Read one:     dsp25 examples NAME\nCopy them:    dsp25 examples --copy DIR")


def _print_copy(folder: Path, copied: CopiedExamples, as_json: bool) -> None:
    print_notices(
        "warning",
        (
            f"{path}: kept, because it differs from the example. Move it away for a fresh copy."
            for path in copied.kept
        ),
    )
    if as_json:
        print_json({key: [str(path) for path in paths] for key, paths in vars(copied).items()})
        return
    count = len(copied.written)
    present = f" ({len(copied.identical)} already there)" if copied.identical else ""
    click.echo(
        f"Copied {count} file{'s' * (count != 1)} to {folder.absolute()}{present}.\n"
        "The comment at the top of each says how to run it."
    )
