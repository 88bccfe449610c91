"""The text that every exported C header has."""

from collections.abc import Iterable, Mapping, Sequence
from textwrap import wrap
from typing import NamedTuple

from codegen.designs import FilterDesign
from codegen.names import c_identifier, comment_text, include_guard

USE_THE_C = "--target c writes C that gives the measured words."


class Export(NamedTuple):
    text: str
    warnings: tuple[str, ...] = ()


def rate_factors(design: FilterDesign) -> list[tuple[str, int]]:
    factors = ("Interpolation", design.up), ("Decimation", design.down)
    return [(kind, factor) for kind, factor in factors if factor > 1]


def c_header(
    design: FilterDesign,
    about: Sequence[str],
    constants: Mapping[str, float],
    body: Sequence[str],
    warnings: Sequence[str],
) -> Export:
    """The first line of `about` is the title."""
    macro, guard = c_identifier(design.name).upper(), include_guard(design.name)
    rates = {"SAMPLE_RATE": design.fs} if design.fs else {}
    rates |= {f"{kind.upper()}_FACTOR": factor for kind, factor in rate_factors(design)}
    cautions = [line for text in warnings for line in wrap(f"Warning: {text}", 96)]
    remarks = [f"Name: {comment_text(design.name)}", *about[1:], *cautions]
    lines = [
        f"/* {about[0]}",
        *(f" * {line}" for line in remarks),
        " */",
        f"#ifndef {guard}\n#define {guard}\n\n#include <stdint.h>\n",
        *(f"#define {macro}_{key} {value:.12g}" for key, value in {**rates, **constants}.items()),
        "",
        *body,
        "\n#endif\n",
    ]
    return Export("\n".join(lines), tuple(warnings))


def wrapped(words: Iterable[object]) -> list[str]:
    text = ", ".join(map(str, words)) + ","
    return wrap(text, 92, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
