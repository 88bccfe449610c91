"""Whether numbers with labels among them are one list, several lists, or separate settings."""

import re

import numpy as np

from dsp25.designs.formats import UNNAMED, Array, Found, listed
from dsp25.designs.formats.layouts import is_symmetric
from dsp25.designs.formats.names import is_descriptive, role_of, term_of
from dsp25.designs.notices import shown
from simulator.errors import Dsp25Error

_WHOLE = "all"


def refuse_settings(labels: list[str]) -> None:
    """Values with a label each are taps only if the labels are alike: "tap 0", "tap 1"."""
    if len(labels) > 1 and not are_alike(labels):
        raise Dsp25Error(
            f"its values have separate labels ({listed([shown(x) for x in labels[:6]])}), so they "
            "are settings and not a list of taps. Write the filter as b and a."
        )


def under_headings(blocks: list[tuple[str, Array]], whole: Found) -> Found:
    """`blocks` are the runs of numbers between comments, and `whole` reads them as one."""
    names, arrays = [name for name, _ in blocks], [np.squeeze(array) for _, array in blocks]
    if len(blocks) < 2:
        return whole
    if all(array.size == 1 for array in arrays):
        refuse_settings(names)
        return whole
    roles = set(map(role_of, names))
    are_sections = all(np.shape(array) in ((1, 5), (1, 6)) for _, array in blocks)
    if are_sections and not {"b", "a"} <= roles and not all(map(is_symmetric, arrays)):
        return whole
    flat = np.concatenate([array.ravel() for array in arrays])
    has_halves = not any(array.size > 2 and is_symmetric(array) for array in arrays)
    if not roles & {"a", "fs", "gain", "poles", "lattice"}:
        if is_symmetric(flat) and has_halves:
            return whole  # a remark such as "centre tap"
        if has_halves and min(array.size for array in arrays) == 1:
            whole.warnings.append("comments part the values, but all are read as one list.")
            return whole
    found = Found(whole.format)
    for number, (name, array) in enumerate(zip(names, arrays, strict=True), 1):
        name = re.sub(r"[,+]", "", name)[:40].strip()
        is_usable = name and name != _WHOLE and name not in found.arrays
        found.arrays[name if is_usable else f"{name} part{number}".strip()] = array
    found.unplaced = [
        f"the value under {shown(name)}"
        for name, array in found.arrays.items()
        if array.size == 1 and not (role_of(name) or is_descriptive(name))
    ]
    lists = [name for name, array in found.arrays.items() if array.size > 1]
    if len(lists) > 1 and not roles & {"a", "poles", "gain", "lattice"} and not _are_stages(lists):
        found.arrays[_WHOLE] = whole.arrays.get(UNNAMED, flat)
        found.offered = [*lists, _WHOLE]
    return found


def between_gaps(lines: list[int], column: Array) -> list[tuple[str, Array]]:
    """The runs that empty lines part, if each is symmetric as a filter of its own would be."""
    steps = np.diff(lines)
    runs = np.split(column.ravel(), np.flatnonzero(steps > steps.min(initial=2)) + 1)
    are_filters = len(runs) > 1 and all(len(run) > 2 and is_symmetric(run) for run in runs)
    return [("", run) for run in runs] if are_filters else []


def without_count(found: Found, line: int) -> Found:
    """A list that opens with its own length, or with a setting such as the sample rate."""
    values = np.squeeze(found.arrays.get(UNNAMED, np.zeros(0)))
    if values.ndim != 1 or len(values) < 3 or np.iscomplexobj(values) or values[0] % 1:
        return found
    first, rest = values[0], values[1:]
    stands_out = bool((rest % 1).any()) and first > max(2, 2 * np.abs(rest).max())
    if first == len(rest) and (stands_out or (len(rest) > 4 and is_symmetric(rest))):
        found.arrays[UNNAMED] = rest
        found.errors.pop(UNNAMED, None)
        found.notes.append(f"the {first:g} on line {line} is taken as the number of values.")
    elif stands_out and (first > 16 * np.abs(rest).max() or first == len(rest) - 1):
        found.errors[UNNAMED] = Dsp25Error(
            f"line {line}: {first:g} looks like a count or a sample rate, not a coefficient. "
            "Remove it; or, if it is a tap, add --read-as taps."
        )
    return found


def are_alike(labels: list[str]) -> bool:
    """Most may be the same but for their numbers, while one says "centre"; none may be a rate."""
    stems = [re.sub(r"[^a-z]", "", label.casefold()) for label in labels]
    if any(role_of(label) in ("fs", "gain") and not term_of(label) for label in labels):
        return len(set(stems)) == 1 and role_of(labels[0]) == "gain"
    return 2 * max(map(stems.count, set(stems[:8]))) > len(stems)


def _are_stages(names: list[str]) -> bool:
    return all(re.fullmatch(r"(stage|section)[ _#]*\d+:?", name, re.I) for name in names)
