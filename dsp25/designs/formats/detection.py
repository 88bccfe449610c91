"""Tells a text file's format from its content."""

import re

from dsp25.designs.formats import (
    Found,
    Reading,
    biquads,
    coe,
    columns,
    equalizer_apo,
    fcf,
    memory,
    script,
)
from dsp25.designs.formats.c.reader import is_c_source, read_c_source
from dsp25.designs.formats.remarks import with_remarks

_STATEMENT = re.compile(r"\w ?[-+]?=[^;=\n]{0,200}\*[^;=]{1,2000};")


def read_marked_text(text: str, reading: Reading) -> Found | None:
    """Read a format that has an unmistakable mark, or return None."""
    if equalizer_apo.is_equalizer_apo(text):
        return equalizer_apo.read_equalizer_apo(text, reading.fs, reading.variable)
    if is_c_source(text) and (found := read_c_source(text, reading)):
        return found
    if fcf.is_fcf(text):
        return fcf.read_fcf(text)
    return with_remarks(coe.read_coe(text), text) if coe.is_coe(text) else None


def read_other_text(text: str, suffix: str, reading: Reading) -> Found:
    if re.search(r"^[ \t]*biquad ?\d+[ \t]*,?[ \t]*$", text, re.I | re.M):
        found = biquads.read_biquad_list(text)
    elif words := memory.read_memory(text, suffix):
        found = words
    elif script.is_script(text) and not (biquads.is_biquad_list(text) and "[" not in text):
        found = script.read_script(text)
    elif biquads.is_biquad_list(text):
        found = biquads.read_biquad_list(text)
    elif _STATEMENT.search(text) and (code := read_c_source(text, reading)):
        return code
    else:
        found = columns.read_columns(text)
    return with_remarks(found, text)
