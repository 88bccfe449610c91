"""`dsp25 design`: design a filter from options or a file, check it, and save it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from codegen.options import flag_of
from dsp25.commands.design_options import DesignReading, design_reading_options
from dsp25.commands.printing import print_json, print_notices
from dsp25.outputs import refuse_clashes, write_files
from simulator.errors import Dsp25Error

if TYPE_CHECKING:
    from dsp25.designs import LoadedDesign

# Each option is the key of a specification file with the same name.
_KEY_OPTIONS = {
    "type": (
        "NAME",
        "lowpass, highpass, bandpass, bandstop, notch, resonator, peaking, lowshelf, highshelf, "
        "allpass, moving-average, differentiator, hilbert, multiband, frequency-sampling, prony, "
        "pade, shanks, least-squares-inverse, hold-equaliser or analog.",
    ),
    "method": (
        "NAME",
        "butterworth, chebyshev1, chebyshev2, elliptic, bessel, window, kaiser, equiripple, "
        "least-squares, frequency-sampling, biquad or pole-zero.",
    ),
    "order": ("N", "The whole filter's order. Leave it out for the least that meets the limits."),
    "taps": ("N", "The length of an FIR filter."),
    "cutoff": ("HZ[,HZ]", "The edge, or the two edges, of a filter of given order."),
    "passband": ("HZ[,HZ]", "The passband's edge or edges."),
    "stopband": ("HZ[,HZ]", "The stopband's edge or edges."),
    "ripple_db": ("DB", "The most ripple in the passband, peak to peak."),
    "attenuation_db": ("DB", "The least attenuation in the stopband."),
    "window": ("NAME", "hamming, hann, blackman, kaiser, rectangular and others."),
    "transform": (
        "NAME",
        "bilinear, impulse-invariance, step-invariance, matched-z or backward-difference.",
    ),
    "frequency": ("HZ", "The centre of a band, notch, resonator, peak or shelf."),
    "bandwidth": ("HZ", "The width of a band, notch, resonator or peak."),
    "q": ("Q", "The centre frequency divided by the width."),
    "gain_db": ("DB", "The boost or cut of a peak or shelf."),
    "edges": ("HZ,HZ...", "A low and a high edge for each band of a multiband filter."),
    "gains": ("G,G...", "The linear gain of each band, or of each edge."),
    "stages": ("auto", "Split a change of rate into the stages that cost least."),
    "weights": ("W,W...", "How much the error in each band counts."),
}
_TEXT_KEYS = ("type", "method", "window", "transform", "stages", "equations", "name", "description")


def _key_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for key, (metavar, text) in reversed(_KEY_OPTIONS.items()):
        flag = flag_of(key)
        flags = (flag, flag.removesuffix("-db")) if key[0] in "ra" else (flag,)
        command = click.option(*flags, key, metavar=metavar, help=text)(command)
    return command


@click.command("design")
@click.argument("source", metavar="[DESIGN]", required=False, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Save the float coefficients as .json, or the options as a .toml specification.",
)
@_key_options
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Any other key.")
@design_reading_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    source: Path | None,
    output: Path | None,
    settings: tuple[str, ...],
    design_reading: DesignReading,
    as_json: bool,
    **keys: str | None,
) -> None:
    """Design a filter from options or a specification, or read another tool's coefficients.

    \b
    dsp25 design --fs 8000 --type lowpass --method elliptic --passband 1000 \\
        --stopband 1300 --ripple-db 1 --attenuation-db 60 -o lowpass.toml
    dsp25 design fdacoefs.h --fs 8000 -o filter.json
    """
    table = _table(keys, settings)
    if source is None:
        ratios = {"up": design_reading["up"], "down": design_reading["down"]}
        table |= {key: ratio for key, ratio in ratios.items() if ratio}
    if (source is None) == (not table):
        raise click.UsageError("Give either a DESIGN file, or --type and its options.")
    refuse_clashes([source], [output])
    from codegen.designs import TransformDesign
    from dsp25.designs import documents, load_design, summary
    from dsp25.render import terminal

    if design_reading["fs"]:
        table = {"fs": design_reading["fs"], **table}
    loaded = load_design(source, **design_reading) if source else _from_options(table, output)
    design = loaded.design
    if isinstance(design, TransformDesign):
        raise Dsp25Error("This is a transform, with no filter to design. Give it to gen or report.")
    fields = summary.summary_fields(design)

    if output and output.suffix.casefold() == ".json":
        write_files({output: documents.json_text(fields["design"])})
    elif output and output.suffix.casefold() == ".toml" and not source:
        write_files({output: _toml_text(table)})
    elif output:
        raise Dsp25Error(
            f"{output}: design writes coefficients as .json, or its options as .toml. "
            "For quantised coefficients as a C header or .coe, use gen --export."
        )
    print_notices("note", loaded.notes)
    print_notices("warning", loaded.warnings)
    if as_json:
        print_json({**fields, "notes": loaded.notes, "warnings": loaded.warnings})
    else:
        click.echo(terminal.laid_out([terminal.labelled(summary.summary_rows(design, fields))]))


def _table(keys: Mapping[str, str | None], settings: tuple[str, ...]) -> dict[str, object]:
    texts = {key: text for key in _KEY_OPTIONS if (text := keys[key]) is not None}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise click.BadParameter(f"'{setting}' is not KEY=VALUE.", param_hint="--set")
        texts[key.strip().casefold().replace("-", "_")] = text
    return {key: text if key in _TEXT_KEYS else _value(text) for key, text in texts.items()}


def _value(text: str) -> object:
    """A number such as 1.5k, a list of them, true or false. Anything else stays as it is."""
    values: list[object] = []
    for item in text.strip("[] ").casefold().replace(",", " ").split():
        digits = re.sub(r"k$", "e3", re.sub(r"(hz|db)$", "", item))
        try:
            number = float(digits)
            values.append(int(number) if number.is_integer() and abs(number) < 1e15 else number)
        except ValueError:
            values.append({"true": True, "false": False}.get(item, item))
    return values[0] if len(values) == 1 else values


def _from_options(table: Mapping[str, object], output: Path | None) -> LoadedDesign:
    from dsp25.designs import make_design
    from dsp25.designs.notices import keys_spelt

    with keys_spelt({key: flag_of(key) for key in ("fs", "up", "down", *_KEY_OPTIONS)}):
        return make_design(table, name=output.stem if output and "name" not in table else None)


def _toml_text(table: Mapping[str, object]) -> str:
    # JSON writes numbers, text, true, false and lists as TOML does.
    values = {key: json.dumps(value, ensure_ascii=False) for key, value in table.items()}
    return "".join(f"{key} = {text.removesuffix('.0')}\n" for key, text in values.items())
