"""JSON that other programs wrote: other names for the keys, and extra keys beside them."""

from collections.abc import Mapping
from contextlib import suppress

from dsp25.designs import specification, systems
from dsp25.designs.formats import Found, Reading
from dsp25.designs.formats.names import role_of
from dsp25.designs.formats.saved_arrays import from_pyfda
from dsp25.designs.notices import Notices, shown
from dsp25.designs.table import folded_keys
from dsp25.designs.transforms import TRANSFORM_KEYS
from simulator.errors import Dsp25Error, did_you_mean

_OWN_MARKS = frozenset({"chain", "bank", *TRANSFORM_KEYS})
_READ_KEYS = specification.COEFFICIENT_KEYS | {"fs", "gain", "name", "description"}
_READ_KEYS |= {"up", "down", "limit"}
_OTHER_NAMES = {
    **dict.fromkeys(("num", "numerator", "taps", "h", "coefficients", "coeffs", "coefs"), "b"),
    **dict.fromkeys(("den", "denominator"), "a"),
    **dict.fromkeys(("k", "g"), "gain"),
    "sections": "sos",
    "z": "zeros",
    "p": "poles",
}


def read_foreign_json(document: Mapping[str, object], reading: Reading) -> Found | None:
    """Return None for JSON that can be read as one of this program's own tables."""
    if "ba" in document or "zpk" in document:
        return from_pyfda(document, "JSON")
    table = folded_keys(document)
    if reading == Reading(reading.fs) or table.keys() & {
        *_OWN_MARKS,
        "type",
        "up",
        "down",
        "limit",
    }:
        return None
    found = Found("JSON", signs="scipy", fraction_bits=0)
    for key, value in table.items():
        with suppress(Dsp25Error):
            found.arrays[key] = systems.numbers(value, key)
    return found if found.arrays.keys() - {"fs"} and "poles" not in table else None


def with_own_keys(document: Mapping[str, object], notices: Notices) -> dict[str, object]:
    """Rename the keys of a file of coefficients, and drop those that only describe it."""
    table = folded_keys(document)
    if table.keys() & _OWN_MARKS or ("type" in table and not table.keys() & {"b", "sos"}):
        return table
    for key, value in list(table.items()):
        own = "fs" if role_of(key) == "fs" else _OTHER_NAMES.get(key, key)
        if own not in table and (own in ("fs", "gain") or isinstance(value, list)):
            table[own] = table.pop(key)
    if not table.keys() & specification.COEFFICIENT_KEYS:
        return table
    described = [key for key in table if key not in _READ_KEYS and _only_describes(key, table[key])]
    if "sos" in table and {"b", "a"} <= table.keys():  # one filter, saved in two forms
        described += ["b", "a"]
    if described:
        notices.warnings.append(f"ignored the keys {', '.join(map(shown, described[:12]))}.")
    return {key: value for key, value in table.items() if key not in described}


def _only_describes(key: str, value: object) -> bool:
    """False for what may be a misspelt key, or part of the filter."""
    if key in specification.KEYS:
        return not (key in _OTHER_NAMES and isinstance(value, list))
    if isinstance(value, str | bool):
        return True
    return not (isinstance(value, list) or role_of(key) or did_you_mean(key, _READ_KEYS))
