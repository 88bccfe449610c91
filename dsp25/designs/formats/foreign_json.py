"""JSON that other programs wrote: other names for the keys, and extra keys beside them."""

from collections.abc import Mapping
from typing import TypeGuard

from dsp25.designs import specification, systems
from dsp25.designs.formats import Found, Reading, camilladsp, records
from dsp25.designs.formats.names import is_descriptive, role_of, term_of
from dsp25.designs.formats.saved_arrays import from_pyfda
from dsp25.designs.notices import Notices, shown
from dsp25.designs.table import BadKeyError, Table, folded_keys
from dsp25.designs.transforms import TRANSFORM_KEYS
from simulator.errors import Dsp25Error, did_you_mean

_RATIO_KEYS = ("up", "down")
_MOST_RECORDS = 256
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
    if camilladsp.is_camilladsp(document):
        return camilladsp.read_camilladsp(document, reading.fs)
    if _is_pyfda(document):
        return from_pyfda(document, "JSON")
    table = folded_keys(document)
    if _has_structure(table) or _is_specification(table):
        return None
    is_nested = not _renamed(table).keys() & specification.COEFFICIENT_KEYS and any(
        isinstance(value, Mapping) for value in table.values()
    )
    is_nested |= bool(table.keys() & {"ba", "zpk", "b0"}) or any(
        _is_records(value) and key not in specification.KEYS - {"sos", "stages"}
        for key, value in table.items()
    )
    if not (reading.is_for_coefficients or is_nested):
        return None
    found = Found("JSON or YAML", signs="scipy", fraction_bits=0, is_settings=True)
    found.up, found.down = (
        Table(table).whole(key, 1, most=specification.MOST_RATIO) for key in _RATIO_KEYS
    )
    _add_arrays({key: table[key] for key in table if key not in _RATIO_KEYS}, "", found)
    if not (found.filters or any(array.ndim for array in found.arrays.values())):
        return None
    if not (reading.variable or is_nested):
        if "poles" in table:
            return None
        with_own_keys(document, Notices())  # an option for one doubt does not excuse an unknown key
    return found


def read_json_list(items: list[Mapping[str, object]]) -> Found:
    """A list of objects: pyfda's memory slots, sections, or separate filters."""
    if not all(map(_is_pyfda, items)):
        found = Found("JSON", signs="scipy", fraction_bits=0)
        _add_records("filter", items, found)
        return found
    found = Found("pyfda JSON", offered=["slot0"])
    for number, item in enumerate(items[:_MOST_RECORDS]):
        found.filters[f"slot{number}"] = slot = from_pyfda(item, f"JSON, slot {number}")
        slot.aliases = (str(number),)
    if len(items) > 1:
        found.filters["slot0"].notes.append(
            f"the file has {len(items)} slots, and the first, which pyfda shows, is read. "
            "--variable slot1 reads the next."
        )
    return found


def _is_pyfda(document: Mapping[str, object]) -> bool:
    return bool(document.keys() & {"ba", "zpk"} and document.keys() & {"_id", "f_S", "ft"})


def _is_records(value: object) -> TypeGuard[list[Mapping[str, object]]]:
    return isinstance(value, list) and bool(value) and all(isinstance(x, Mapping) for x in value)


def _add_records(name: str, items: list[Mapping[str, object]], found: Found) -> None:
    """Objects are in series if they are sections or complex parts; else each is a filter."""
    keys = {key.casefold() for item in items for key in item}
    is_cascade = role_of(name) == "sos" or "stages" in name or any(map(term_of, keys))
    if is_cascade or keys in ({"re", "im"}, {"real", "imag"}):
        records.add_value(name, items, found)
        return
    for number, item in enumerate(items[:_MOST_RECORDS], 1):
        inner = Found(found.format, signs="scipy", fraction_bits=0, aliases=(str(number),))
        _add_arrays(item, "", inner)
        label = str(item.get("name", ""))[:40]
        if any(array.ndim for array in inner.arrays.values()):
            found.filters[label if label and label not in found.filters else f"{name}{number}"] = (
                inner
            )


def with_own_keys(document: Mapping[str, object], notices: Notices) -> dict[str, object]:
    """Rename the keys of a file of coefficients, and drop those that only describe it."""
    original = folded_keys(document)
    if _is_specification(original):
        return original
    table = _renamed(original)
    if not table.keys() & specification.COEFFICIENT_KEYS:
        return table
    described = [key for key in table if _only_describes(key, table[key])]
    if "sos" in table and {"b", "a"} <= table.keys():  # one filter, saved in two forms
        described += ["b", "a"]
    for key in table:
        if key not in specification.KEYS and key not in described:
            raise _unknown(key, original)
    if described:
        notices.warnings.append(f"ignored the keys {', '.join(map(shown, described[:12]))}.")
    return {key: value for key, value in table.items() if key not in described}


def _has_structure(table: Mapping[str, object]) -> bool:
    return bool(table.keys() & (specification.STRUCTURE_KEYS - {*_RATIO_KEYS, "output"}))


def _is_specification(table: Mapping[str, object]) -> bool:
    if table.keys() & {"chain", "bank", *specification.WRITTEN_KEYS, *TRANSFORM_KEYS}:
        return True
    if isinstance(table.get("stages"), str):
        return True
    if _is_records(table.get("output")) or isinstance(table.get("output"), Mapping):
        return True
    return "type" in table and not table.keys() & {"b", "sos"}


def _renamed(original: Mapping[str, object]) -> dict[str, object]:
    table = dict(original)
    for key, value in original.items():
        own = _own_name(key)
        if own not in table and (own in ("fs", "gain") or isinstance(value, list)):
            table[own] = table.pop(key)
    return table


def _own_name(key: str) -> str:
    return "fs" if role_of(key) == "fs" else _OTHER_NAMES.get(key, key)


def _add_arrays(table: Mapping[str, object], prefix: str, found: Found) -> None:
    terms = {key: value for key, value in table.items() if term_of(key)}
    if len(terms) > 3:
        records.add_value(prefix.rstrip(".") or "section", terms, found)
    for key, value in table.items():
        if key in terms and len(terms) > 3:
            continue
        if isinstance(value, Mapping):
            _add_arrays(value, f"{prefix}{key}.", found)
        elif _is_records(value):
            _add_records(prefix + key, value, found)
        elif key == "zpk" and (roots := from_pyfda({key: value}, "").arrays):
            found.arrays[prefix + key] = roots[key]
        elif not _only_describes(key, value):
            try:
                array = systems.numbers(value, key)
                if array.ndim or role_of(key) or not isinstance(value, str):
                    found.arrays[prefix + key] = array
                if not array.ndim and not role_of(key):
                    found.unplaced.append(f"the key {shown(prefix + key)}")
            except Dsp25Error as error:
                if isinstance(value, list) and role_of(key):
                    found.errors[prefix + key] = error


def _only_describes(key: str, value: object) -> bool:
    """Whether a key beside coefficients says how they were made, and not what to do with them."""
    if key in specification.METHOD_KEYS:
        return not (key in _OTHER_NAMES and isinstance(value, list))
    if key in ("output", "stages") and isinstance(value, str | int):  # SciPy's argument; a count
        return True
    is_long = isinstance(value, list) and len(value) > 4 and isinstance(value[0], int | float)
    return key not in specification.KEYS and not is_long and is_descriptive(key)


def _unknown(key: str, table: Mapping[str, object]) -> BadKeyError:
    names = {_own_name(name): name for name in table if isinstance(table[name], list)}
    form = ("sos",) if "sos" in names else ("b", "a")
    chosen = ",".join(names[own] for own in form if own in names)
    can_choose = chosen and not _has_structure(table)
    hint = did_you_mean(key, specification.KEYS - specification.METHOD_KEYS)
    return BadKeyError(
        f"unknown key {shown(key)}, which may change what the filter does. {hint}".rstrip()
        + " Correct or remove it"
        + (f", or read the coefficients alone with --variable {chosen}." if can_choose else "."),
        key,
    )
