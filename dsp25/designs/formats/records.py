"""Nested values, as C structs and JSON objects hold them, laid out as named arrays."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from dsp25.designs.formats import Array, Found
from dsp25.designs.formats.layouts import sections_from_terms
from dsp25.designs.formats.names import (
    complex_part,
    is_descriptive,
    is_other_data,
    role_of,
    term_of,
    words_of,
)
from simulator.errors import Dsp25Error


def add_value(name: str, value: Any, found: Found, *, is_complex: bool = False) -> list[str]:
    """Add a list, a table, a record or a list of records. Return the names of the arrays.

    A record becomes one of the file's filters, so that its fields stay together.
    """
    fields = dict(_fields(name, value))
    if is_complex or (len(fields) == 2 and {*map(_part, fields)} == {"re", "im"}):
        fields = {name: _as_complex(fields)}
    if list(fields) == [name]:
        found.arrays[name] = fields[name]
        return [name]
    inner = replace(
        found,
        **{key: {} for key in ("arrays", "filters", "errors", "doubts", "points", "widths")},  # type: ignore[arg-type]
        **{key: [] for key in ("unplaced", "notes", "warnings")},  # type: ignore[arg-type]
        claimed=set(),
    )
    terms = {term_of(key): array.ravel() for key, array in fields.items() if term_of(key)}
    if (
        len({len(x) for x in terms.values()}) == 1
        and (rows := sections_from_terms(terms)) is not None
    ):
        fields = {key: array for key, array in fields.items() if not term_of(key)}
        inner.arrays[f"{name}.sos"], inner.legend = rows, ()
    _sort_fields(fields, inner)
    if any(array.ndim and not is_other_data(key) for key, array in inner.arrays.items()):
        found.filters[name] = inner
        found.arrays |= inner.arrays
        found.claimed |= inner.arrays.keys()
    return list(inner.arrays)


def _sort_fields(fields: dict[str, Array], inner: Found) -> None:
    sizes = {size for x in (*fields.values(), *inner.arrays.values()) for size in x.shape}
    has_gain = any(role_of(key) == "gain" for key in fields)
    has_sections = bool(inner.arrays)
    for key, array in fields.items():
        member = key.rpartition(".")[2]
        is_count = not array.ndim and not role_of(key) and float(array.real) in sizes
        is_aside = is_descriptive(member) or is_other_data(member)
        if not array.any() or is_count or (is_aside and not array.ndim and not role_of(key)):
            continue
        if role_of(key) or (array.ndim and not has_sections):
            inner.arrays[key] = array
        elif not is_aside:
            inner.unplaced.append(key)
        if has_gain and array.shape[1:] == (4,) and len(inner.legend) != 4:
            inner.refusal = Dsp25Error(
                f"{key} has rows of four values beside a gain, and nothing says in which order. "
                "Write each section as b0, b1, b2, a1, a2."
            )


def _part(name: str) -> str:
    letter = "".join(words_of(name.rpartition(".")[2]))
    return complex_part(name) or {"r": "re", "i": "im"}.get(letter, "")


def _as_complex(fields: dict[str, Array]) -> Array:
    parts = [fields[name] for name in sorted(fields, key=lambda name: _part(name) == "im")]
    if len(parts) == 1 and (np.iscomplexobj(parts[0]) or parts[0].size % 2):
        return parts[0]
    pairs = parts[0].reshape(-1, 2).T if len(parts) == 1 else parts
    if len(pairs) != 2 or pairs[0].shape != pairs[1].shape:
        return np.array([1j, 1j])
    return np.asarray(pairs[0] + 1j * pairs[1])


def _fields(name: str, value: Any) -> list[tuple[str, Array]]:
    """In a list of records, each field becomes a column. What is not a number is left out."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        keys = dict.fromkeys(key for item in value for key in item)
        value = {key: [item.get(key, 0) for item in value] for key in keys}
    if isinstance(value, dict):
        return [pair for key, item in value.items() for pair in _fields(f"{name}.{key}", item)]
    if (array := _as_array(value)) is not None:
        return [(name, array)]
    if not isinstance(value, list):
        return []
    if all(isinstance(row, list) for row in value) and len({len(row) for row in value}) == 1:
        value = [list(column) for column in zip(*value, strict=True)]  # records of unknown type
    return _fields(name, {f"field{number}": item for number, item in enumerate(value, 1)})


def _as_array(value: Any) -> Array | None:
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", value, re.I):
        return np.asarray(float(value))
    if isinstance(value, bool) or not isinstance(value, list | int | float | complex):
        return None
    if not isinstance(value, list):
        return np.asarray(value * 1.0)
    if all(type(item) in (int, float) for item in value):
        return np.array(value, dtype=float)
    items = [_as_array(item) for item in value]
    rows = [item for item in items if item is not None]
    if len(rows) < len(items) or len({row.shape for row in rows}) > 1:
        return None
    return np.array(rows)
