"""Makes a checked design from a file, a specification or arrays."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assembler import textfile
from assembler.textfile import one_line
from codegen.designs import Design, FilterDesign
from dsp25.designs import composition, documents, export, realisation, specification, systems
from dsp25.designs.formats import Found, Layout, Reading, Signs, detection, foreign_json, meaning
from dsp25.designs.formats.interpreting import interpret
from dsp25.designs.formats.saved_arrays import read_saved_arrays
from dsp25.designs.notices import Notices, shown
from dsp25.designs.realisation import Realisation
from dsp25.designs.table import BadKeyError, folded_keys
from dsp25.designs.transforms import TRANSFORM_KEYS, parse_transform
from dsp25.signals.delimited import plain
from simulator.errors import Dsp25Error

LARGEST_FILE = 1 << 25
LONGEST_TEXT = 1 << 21  # for every text format but JSON, which is quick to parse
MOST_NUMBERS = 140_000  # two columns of the longest filter, with decimal commas
_MACRO = re.compile(r"[A-Za-z_]\w*=\w+")


@dataclass(frozen=True)
class LoadedDesign:
    """A design, with what was assumed in reading it (`notes`) and what looks wrong."""

    design: Design
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    realisation: Realisation | None = None

    def __repr__(self) -> str:
        rate = f" at {self.design.fs:g} Hz" if self.design.fs else ""
        return f"<LoadedDesign {self.design.name!r:.40}{rate}>"


def load_design(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    read_as: Layout | None = None,
    variable: str | None = None,
    fraction_bits: int | None = None,
    feedback_signs: Signs | None = None,
    up: int | None = None,
    down: int | None = None,
) -> LoadedDesign:
    """Read a specification, a saved realisation, or coefficients in any format that is known.

    The format is told from the content. `fs`, `up` and `down` replace the file's input rate and
    change of rate. The other options settle what a coefficient file leaves open: what an unlabelled
    table is, which array to take, the binary point, and the signs of the feedback terms.
    """
    path = Path(path)
    reading = _checked(Reading(fs, read_as, variable, fraction_bits, feedback_signs, up, down))
    content = textfile.read_bytes(path, LARGEST_FILE)
    try:
        with np.errstate(all="ignore"):
            return _from_content(content, path, reading)
    except Dsp25Error as error:
        key, quoted = (error.key, error.quoted) if isinstance(error, BadKeyError) else ("", "")
        line = key and documents.line_of_key(textfile.decode(content), key, quoted)
        raise Dsp25Error(f"{path}: {f'line {line}: ' if line else ''}{error}") from None


def make_design(
    specification: Mapping[str, object] | None = None,
    *,
    b: ArrayLike | None = None,
    a: ArrayLike | None = None,
    sos: ArrayLike | None = None,
    zpk: tuple[ArrayLike, ArrayLike, float] | None = None,
    fs: float | None = None,
    name: str | None = None,
    up: int | None = None,
    down: int | None = None,
) -> LoadedDesign:
    """Make a design from the keys of a specification file, or from arrays with SciPy's meanings.

    With arrays, `specification` may still give other keys, such as `limit`.
    """
    if not isinstance(specification, Mapping | None):
        raise Dsp25Error("a specification is a mapping. Pass arrays by name, as b=, sos= or zpk=.")
    arrays: dict[str, object] = {"b": b, "a": a, "sos": sos, "name": name, "up": up, "down": down}
    if zpk is not None:
        if len(zpk) != 3:
            raise Dsp25Error("zpk must be three things: zeros, poles and gain.")
        arrays |= dict(zip(("zeros", "poles", "gain"), zpk, strict=True))
    with np.errstate(all="ignore"):
        table = folded_keys(specification or {}) | folded_keys(arrays)
        return _from_table(table, _checked(Reading(fs)).fs, None, Notices())


def _checked(reading: Reading) -> Reading:
    if reading.fs is not None and not 0 < reading.fs <= specification.HIGHEST_RATE:
        raise Dsp25Error(f"the sample rate must be above 0 Hz and finite, not {reading.fs}.")
    for option, value, allowed in (
        ("read_as", reading.read_as, ("taps", "ba", "sos")),
        ("feedback_signs", reading.feedback_signs, ("scipy", "reversed")),
        ("fraction_bits", reading.fraction_bits, range(65)),
        ("up", reading.up, range(1, specification.MOST_RATIO + 1)),
        ("down", reading.down, range(1, specification.MOST_RATIO + 1)),
    ):
        if value is not None and value not in allowed:
            choices = (
                f"a whole number from {allowed[0]} to the limit of {allowed[-1]}"
                if isinstance(allowed, range)
                else f"in {allowed}"
            )
            raise Dsp25Error(f"{option} must be {choices}, not {shown(value)}.")
    up, down = (None if ratio is None else int(ratio) for ratio in (reading.up, reading.down))
    fs = None if reading.fs is None else float(reading.fs)
    items = (reading.variable or "").split(",")
    macros = dict(item.split("=") for item in items if _MACRO.fullmatch(item))
    variable = ",".join(item for item in items if not _MACRO.fullmatch(item)) or None
    return replace(reading, fs=fs, up=up, down=down, variable=variable, macros=macros)


def _from_content(content: bytes, path: Path, reading: Reading) -> LoadedDesign:
    if found := read_saved_arrays(content, path.suffix.casefold()):
        return _from_found(found, reading, path.stem)
    text = re.sub(r"(?m)^```.*", "", plain(textfile.decode(content)))
    if not text.strip():
        raise Dsp25Error("the file is empty. It should hold a specification or coefficients.")
    if "\0" in text:
        raise Dsp25Error(
            "not a known kind of design: it is not text, .npy, .npz or .mat. "
            "Check that it is the right file."
        )
    if isinstance(document := documents.parse_json(text), list):
        return _from_found(foreign_json.read_json_list(document), reading, path.stem)
    if document is not None:
        return _from_json(document, reading, path.stem)
    if (
        len(text) > LONGEST_TEXT
        or len(re.findall(r"\d[\d.]*(?:[eE][-+]?\d+)?", text)) > MOST_NUMBERS
    ):
        raise Dsp25Error(
            f"past the limit of {LONGEST_TEXT >> 20} MiB and {MOST_NUMBERS} numbers for a design "
            f"in text; a filter has at most {systems.MOST_COEFFICIENTS} coefficients. "
            "Check that it is the right file."
        )
    suffix = path.suffix.casefold()
    if document := documents.parse_yaml(text, is_expected=suffix in (".yml", ".yaml")):
        return _from_json(document, reading, path.stem)
    toml = documents.parse_toml(text, is_expected=suffix == ".toml")
    if isinstance(toml, dict):
        return _from_document(toml, reading, path.stem, Notices())
    if found := detection.read_marked_text(text, reading):
        return _from_found(found, reading, path.stem)
    if toml is not None:
        raise toml
    return _from_found(detection.read_other_text(text, suffix, reading), reading, path.stem)


def _from_json(document: dict[str, Any], reading: Reading, name: str) -> LoadedDesign:
    notices = Notices()
    if document.get("format") == realisation.FORMAT:
        table, saved = realisation.read_realisation(document)
        if isinstance(table, Mapping) and any(
            table.get(key, 1) != ratio for key, ratio in reading.ratios.items()
        ):
            raise Dsp25Error(
                "a saved realisation keeps its change of rate. "
                "Give --up and --down with the design that it was made from."
            )
        return replace(_from_document(table, reading, name, notices), realisation=saved)
    if document.get("format") == export.FORMAT:
        realisation.check_version(document.get("version"), export.VERSION)
        return _from_document(document.get("design", {}), reading, name, notices)
    if found := foreign_json.read_foreign_json(document, reading):
        return _from_found(found, reading, name)
    return _from_document(foreign_json.with_own_keys(document, notices), reading, name, notices)


def _from_document(
    document: Mapping[str, object], reading: Reading, name: str, notices: Notices
) -> LoadedDesign:
    if not isinstance(document, Mapping):
        raise Dsp25Error("'design' must be a table. Save the file again.")
    table = folded_keys(document)
    if reading.is_for_coefficients:
        notices.warnings.append(
            "--read-as, --variable, --fraction-bits and --feedback-signs do not apply to this "
            "kind of file, and were ignored."
        )
    elif "a" not in table and _are_words(table.get("b")):
        notices.warnings.append(
            "'b' holds large whole numbers, which are used as they are. "
            "If they are fixed-point words, give --fraction-bits."
        )
    if isinstance(own := table.get("fs"), int | float) and table.keys() & {"b", "sos", "poles"}:
        _warn_of_new_rate(own, reading.fs, reading.up or 1, notices)
    if reading.ratios and table.keys() & set(TRANSFORM_KEYS):
        raise Dsp25Error("--up and --down are for a filter, and this is a transform. Remove them.")
    return _from_table(table | reading.ratios, reading.fs, name, notices)


def _are_words(taps: object) -> bool:
    if not isinstance(taps, list) or not all(isinstance(tap, int) for tap in taps):
        return False
    return max(map(abs, taps), default=0) >= meaning.SMALLEST_FIXED_POINT


def _from_table(
    table: dict[str, object], fs: float | None, name: str | None, notices: Notices
) -> LoadedDesign:
    if composition.is_system(table):
        return _loaded(composition.system_from_table(table, fs, name or "system", notices), notices)
    if table.keys() & set(TRANSFORM_KEYS):
        table = table | ({"fs": fs} if fs else {})
        transform = parse_transform(table, name=name or "transform")
        return _loaded(replace(transform, name=one_line(transform.name)), notices)
    return _finished(specification.design_from_table(table, fs, name or "filter", notices), notices)


def _from_found(found: Found, reading: Reading, name: str) -> LoadedDesign:
    notices = Notices()
    stated = interpret(found, reading, notices)
    system, own = stated.system, stated.fs
    up, down = reading.up or stated.up, reading.down or stated.down
    _warn_of_new_rate(own, reading.fs, reading.up or 1, notices)
    if reading.fs is None and not found.is_rate_assumed:
        notices.notes.append(
            f"the sample rate is {own:g} Hz, from the file."
            if own
            else "the file gives no sample rate; --fs sets it."
        )
    if stated.up * stated.down > 1 and (up, down) == (stated.up, stated.down):
        notices.notes.append(f"as the file says, it resamples: up {up}, down {down}.")
    elif stated.up * stated.down > 1:
        notices.warnings.append(
            f"the file says up {stated.up}, down {stated.down}; the options make it up {up}, "
            f"down {down}."
        )
    if own and reading.fs is None and up > stated.up:
        notices.warnings.append(
            f"the file's {own:g} Hz is taken as the input rate, so the filter runs at {own * up:g} "
            f"Hz. If it was designed to run at {own:g} Hz, add --fs {own / up:.10g}."
        )
    if max(up, down) > specification.MOST_RATIO:
        raise Dsp25Error(f"the change of rate is past the limit of {specification.MOST_RATIO}.")
    return _finished(FilterDesign(system, reading.fs or own, up, down, (), one_line(name)), notices)


def _warn_of_new_rate(own: float | None, asked: float | None, up: int, notices: Notices) -> None:
    if not (own and asked and 0 < own <= specification.HIGHEST_RATE):
        return
    if not (math.isclose(own, asked) or math.isclose(own, asked * up)):
        asked *= up
        notices.warnings.append(
            f"the coefficients were designed for {own:g} Hz. At {asked:g} Hz, every frequency of "
            f"the response is {asked / own:.4g} times what it was."
        )


def _finished(design: FilterDesign, notices: Notices) -> LoadedDesign:
    return _loaded(specification.checked(design, notices), notices)


def _loaded(design: Design, notices: Notices) -> LoadedDesign:
    return LoadedDesign(design, tuple(notices.notes), tuple(dict.fromkeys(notices.warnings)))
