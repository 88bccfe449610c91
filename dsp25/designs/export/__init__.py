"""Writes a filter's coefficients for other programs.

own    the words that the generated code uses, as JSON, a C header or a Xilinx .coe file
cmsis  the design as CMSIS-DSP's functions take it
plain  what ordinary fixed-point code makes of either
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from codegen.options import check_name
from dsp25.designs.export import cmsis, own
from dsp25.designs.export.header import Export
from simulator.errors import Dsp25Error

if TYPE_CHECKING:
    from codegen.filters.block import FilterBlock

FORMAT, VERSION = own.FORMAT, own.VERSION
HEADER_FORMATS = ("dsp25", *cmsis.FORMATS)


def exported(block: FilterBlock, path: str | os.PathLike[str], form: str | None = None) -> Export:
    """The extension of `path` names the format, and `form` the layout of a C header."""
    form = form.casefold() if isinstance(form, str) else form
    check_name("--export-format", form or HEADER_FORMATS[0], HEADER_FORMATS)
    try:
        match Path(path).suffix.casefold():
            case ".h":
                found = cmsis.header(block, form) if form in cmsis.FORMATS else own.header(block)
            case ".json":
                found = Export(own.json_file(block))
            case ".coe":
                found = Export(own.coe_file(block))
            case _:
                raise Dsp25Error("the extension chooses the format. Use .json, .h or .coe.")
    except Dsp25Error as error:
        raise Dsp25Error(f"{path}: {error}") from None
    return Export(found.text, tuple(f"{path}: {warning}" for warning in found.warnings))
