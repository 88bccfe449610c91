"""Lists the filters that a file could mean, and finds the arrays of the one that is named.

Each candidate is written as the value of --variable that chooses it, so the advice in a question
and the reading that follows it cannot differ.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from dsp25.designs.formats import UNNAMED, Array, Found, Reading, listed, option_for
from dsp25.designs.formats.layouts import is_symmetric
from dsp25.designs.formats.names import (
    complex_part,
    is_other_data,
    role_of,
    sounds_like_a_filter,
    stem_of,
)
from dsp25.designs.notices import Notices, shown
from simulator.errors import Dsp25Error, did_you_mean

# Sections and roots keep more accuracy than one polynomial, so they come first.
_FORMS = (("sos",), ("zeros", "poles"), ("zpk",), ("b", "a"), ("ba",), ("b",), ("taps",))
_SLICE = re.compile(r"(?:(.*)\.)?(?:(row|column|)(\d{1,6})|phases)", re.I)
_STAGE = re.compile(r"(?:stage|section|sect?|sos)[_ #]{0,2}(\d{1,3})(?!\d)", re.I)


@dataclass(frozen=True)
class Choice:
    """One filter: where it is, and the name of the array in each role."""

    found: Found
    names: dict[str, str]


def candidates(found: Found, notices: Notices) -> list[str]:
    """Every filter that the file could mean, the likeliest first."""
    if found.stages or found.refusal:
        return [UNNAMED]
    if found.offered:
        return found.offered
    forms = _by_role(found)
    taken = found.claimed | {name for form in forms for name in form}
    others = [
        name
        for name, array in found.arrays.items()
        if name not in taken and (name == UNNAMED or (array.size > 1 and array.any()))
    ]
    _refuse_lattice(found, others, is_alone=not found.filters)
    inside_others = {name for inner in found.filters.values() for name in inner.claimed}
    wholes = [name for name in found.filters if name not in inside_others]
    labels = [*(wholes or found.filters), *(",".join(form) for form in forms)]
    if not labels:
        labels = _without_roles(found, others)
    else:
        unknown = [name for name in others if not role_of(name) and not is_other_data(name)]
        rivals = [name for name in unknown if _is_rival(name, forms, found)]
        if passed := [name for name in unknown if name not in rivals]:
            notices.warnings.append(
                f"{listed(passed)} is not used. If it is the filter, add {option_for(passed[0])}."
            )
        labels += rivals
    _refuse_complex_parts(found, labels)
    if _are_stages(labels):
        notices.notes.append(f"{listed(labels)} are numbered as stages, so they run in series.")
        return ["+".join(sorted(labels, key=_stage_number))]
    return labels


def several(labels: list[str], found: Found) -> Dsp25Error:
    arrays = not found.filters.keys() & set(labels)
    return Dsp25Error(
        f"it has several {'arrays that could be the filter' if arrays else 'filters'}: "
        f"{('; ' if any(',' in x for x in labels) else ', ').join(labels[:12])}"
        f"{', ...' * (len(labels) > 12)}. Choose one, as in {option_for(labels[0])}. "
        f"To run them in series, join their names with +."
    )


def chosen(found: Found, variable: str, reading: Reading) -> list[Choice]:
    """The filters, in series, that a value of --variable names."""
    if found.refusal:
        raise found.refusal
    if found.stages:
        return [Choice(found, {})]
    items = [variable] if _is_known(variable, found) else variable.split("+")
    if len(items) == 1 and not _is_known(variable, found):
        names = [name.strip() for name in variable.split(",")]
        are_siblings = len({re.sub(r"\d+", "", name) for name in names}) == 1
        if reading.read_as == "sos" or (are_siblings and reading.read_as is None):
            items = names if _as_sections(found, names, reading) else items
    items = [item.strip() for item in items]
    if joined := _as_sections(found, items, reading):
        return [joined]
    return [choice for item in items for choice in _one(found, item, reading)]


def _one(found: Found, variable: str, reading: Reading) -> list[Choice]:
    if inner := _filter_named(variable, found):
        inner = replace(inner, fs=inner.fs or found.fs)
        labels = candidates(inner, Notices())
        if len(labels) > 1:
            raise several(labels, inner)
        return chosen(inner, labels[0], reading)
    wanted = [variable] if _is_known(variable, found) else variable.split(",")
    found = replace(found, arrays=dict(found.arrays))
    names = [_array_named(name.strip(), found) for name in wanted]
    roles = [role_of(name) for name in names]
    if len(names) > 3:
        raise Dsp25Error("--variable takes one array, or b and a, or zeros, poles and gain.")
    if "lattice" in roles and not reading.read_as:
        raise lattice_refusal(names)
    if len(names) == 3 or roles == ["zeros", "poles"]:
        return [Choice(found, dict(zip(("zeros", "poles", "gain"), names, strict=False)))]
    if len(names) == 2:
        is_scaled = roles[1] == "gain" or (roles[0] == "sos" and roles[1] not in ("sos", "a"))
        return [
            Choice(found, dict(zip(("sos", "gain") if is_scaled else "ba", names, strict=True)))
        ]
    partners = [x for x in _with_role(found, "a") if stem_of(x) == stem_of(names[0])]
    if roles == ["b"] and len(partners) == 1 and not reading.read_as:
        return [Choice(found, {"b": names[0], "a": partners[0]})]
    role = roles[0] if roles[0] in ("sos", "ba", "zpk", "b", "taps") else UNNAMED
    return [Choice(found, {role: names[0]})]


def gains_of(choice: Choice) -> list[str]:
    """The names of what may be this filter's gain."""
    found = choice.found
    stem = stem_of(next(iter(choice.names.values())))
    taken = found.claimed | set(choice.names.values())
    names = [name for name in found.arrays if role_of(name) == "gain" and name not in taken]
    lists = {stem_of(x) for x in found.arrays if found.arrays[x].size > 1 and x not in names}
    own = [name for name in names if stem_of(name) == stem]
    return own or [name for name in names if not stem_of(name) or stem_of(name) not in lists]


def _is_known(name: str, found: Found) -> bool:
    return name in found.arrays or name in found.errors or name in found.filters


def _filter_named(name: str, found: Found) -> Found | None:
    for key, inner in found.filters.items() if name not in found.filters else ():
        if name.casefold() in (alias.casefold() for alias in (key, *inner.aliases)):
            return inner
    return found.filters.get(name)


def _array_named(wanted: str, found: Found) -> str:
    """Find an array whatever its case. A row or column of a table is added to `found`."""
    everything = list(found.arrays | found.errors)
    folded = [name for name in everything if name.casefold() == wanted.casefold()]
    if folded:
        return wanted if wanted in folded else folded[0]
    part = _SLICE.fullmatch(wanted)
    tables = [name for name, array in found.arrays.items() if array.ndim == 2]
    tables = [name for name in tables if part and part[1] in (None, name)]
    if part and len(tables) == 1 and not found.filters.keys() & {"1", "0"}:
        name, values = _sliced(found.arrays[tables[0]], part[2], part[3])
        found.arrays[name] = values
        found.widths = found.widths | _renamed(found.widths, tables[0], name)
        found.points = found.points | _renamed(found.points, tables[0], name)
        return name
    everything = list(dict.fromkeys([*found.filters, *everything]))
    hint = did_you_mean(wanted, everything) or f"It has {listed(everything)}."
    raise Dsp25Error(f"there is no array {shown(wanted)} for --variable. {hint}")


def _sliced(table: Array, kind: str | None, number: str | None) -> tuple[str, Array]:
    if number is None:
        return "phases", table.T.ravel()
    kind = (kind or "column").casefold()
    lists = table if kind == "row" else table.T
    if not 0 < int(number) <= len(lists):
        raise Dsp25Error(f"there is no {kind} {number}; they run from 1 to {len(lists)}.")
    return f"{kind}{number}", lists[int(number) - 1]


def _renamed(facts: dict[str, int], old: str, new: str) -> dict[str, int]:
    return {new: facts[old]} if old in facts else {}


def _as_sections(found: Found, names: list[str], reading: Reading) -> Choice | None:
    """Arrays of one section each as a single table, so that they share signs and binary point."""
    if len(names) < 2 or reading.read_as == "taps" or found.filters.keys() & set(names):
        return None
    if not all(name in found.arrays and name not in found.errors for name in names):
        return None
    rows = [found.arrays[name].ravel() for name in names]
    if {len(row) for row in rows} not in ({5}, {6}):
        return None
    if reading.read_as is None and all(map(is_symmetric, rows)):
        return None
    name = "+".join(names)
    joined = replace(
        found,
        arrays=found.arrays | {name: np.array(rows)},
        widths=_renamed(found.widths, names[0], name),
        points=_renamed(found.points, names[0], name),
    )
    return Choice(joined, {"sos": name})


def _stage_number(label: str) -> int:
    stage = _STAGE.search(label)
    return int(stage[1]) if stage else -1


def _are_stages(labels: list[str]) -> bool:
    numbers = sorted(map(_stage_number, labels))
    is_family = len({re.sub(r"\d+", "", label) for label in labels}) == 1 < len(labels)
    # MATLAB and SciPy users call whole filters sos1 and sos2.
    is_plain = any(re.fullmatch(r"sos_?\d+", label, re.I) for label in labels)
    is_run = numbers in (list(range(first, first + len(labels))) for first in (0, 1))
    return is_family and is_run and not is_plain


def _with_role(found: Found, role: str) -> list[str]:
    return [name for name in found.arrays | found.errors if role_of(name) == role]


def _by_role(found: Found) -> list[list[str]]:
    """The arrays whose names say what they are, grouped into filters."""
    forms: list[list[str]] = []
    taken = set(found.claimed)
    # A script often goes on to compute other forms of its filter, which cannot be read.
    for with_errors in (False, True):
        for form in _FORMS:
            is_first = not forms and not found.filters
            groups = [_untaken(found, role, taken, with_errors, is_first) for role in form]
            if form in (("b",), ("taps",)) and is_first:
                groups += filter(None, [_untaken(found, "a", taken, True, is_first)])
            if all(groups):
                new = _paired(*groups) if len(groups) == 2 else [[name] for name in groups[0]]
                forms += new
                taken |= {name for names in new for name in names}
        if forms or (found.filters and not found.is_source):
            break
    return forms


def _untaken(
    found: Found, role: str, taken: set[str], with_errors: bool, is_first: bool
) -> list[str]:
    names = [name for name in _with_role(found, role) if name not in taken]
    names = [name for name in names if with_errors or name not in found.errors]
    if role not in ("zeros", "poles"):  # a table of zeros is filled in when the program runs
        filled = [name for name in names if name in found.errors or found.arrays[name].any()]
        names = filled or (names if is_first and not found.is_source else [])
    lists = [name for name in names if name in found.errors or found.arrays[name].size != 1]
    if lists or not (is_first or role == "a"):
        return lists
    # One number counts only under an unmistakable name: source code is full of other constants.
    plain = (role, role[0], "num", "den") if role in ("b", "a", "zeros", "poles") else ()
    return [
        name
        for name in names
        if name.casefold() in plain or (found.arrays[name].ndim and not found.is_source)
    ]


def _paired(firsts: list[str], seconds: list[str]) -> list[list[str]]:
    """Match b to a, or zeros to poles: by the rest of their names, or else in order."""
    by_stem = {stem_of(name): name for name in seconds}
    pairs = [[name, by_stem[stem_of(name)]] for name in firsts if stem_of(name) in by_stem]
    firsts = [name for name in firsts if stem_of(name) not in by_stem]
    seconds = [name for name in seconds if all(name != pair[1] for pair in pairs)]
    if not (firsts and seconds):  # one of a pair was given twice, and the other goes with both
        kept = {name: pair for pair in pairs for name in pair}
        again = [(name, name.partition("@")[0]) for name in firsts + seconds]
        return pairs + [[x if x != y else z for x in kept[y]] for z, y in again if y in kept]
    if len(firsts) == len(seconds):
        return pairs + [list(pair) for pair in zip(firsts, seconds, strict=True)]
    return pairs + [[first, second] for first in firsts[:12] for second in seconds[:12]]


def _without_roles(found: Found, names: list[str]) -> list[str]:
    names = names or [name for name, array in found.arrays.items() if array.size != 1]
    lists = [name for name in names if _may_be_a_filter(name, found)]
    if len(lists) == 1 and role_of(lists[0]) in ("a", "poles", "zeros"):
        raise Dsp25Error(
            f"it has '{lists[0]}' but not the rest of the filter, so it may be truncated. "
            f"If those are FIR taps, add {option_for(lists[0])}."
        )
    if len(lists) == 1 and _is_a_setting(lists[0], found):
        lists = []
    if lists or found.errors:
        return lists or [max(found.errors, key=lambda name: not is_other_data(name))]
    # Under a name such as w or weights: fractions, or the file's only list.
    neutral = [
        name
        for name in names
        if re.fullmatch(r".|.*(weights?|win(dow)?)", name, re.I)
        and (np.any(found.arrays[name].real % 1) or len(found.arrays) == 1)
    ]
    if neutral and not found.unplaced:
        return neutral
    if names:
        raise Dsp25Error(
            f"no coefficients were found: what it has ({listed(names)}) is not named like a "
            f"filter. If that is wrong, name the filter, as in {option_for(names[0])}."
        )
    raise Dsp25Error("the design is empty: no list of coefficients was found.")


def _may_be_a_filter(name: str, found: Found) -> bool:
    if is_other_data(name):
        return False
    if sounds_like_a_filter(name):
        return True
    if role := role_of(name):
        return role not in ("gain", "fs") or len(name) == 1  # g or k may as well be taps
    values = found.arrays[name].ravel()
    return not found.is_settings or (len(np.unique(values)) > 2 and is_symmetric(values))


def _is_a_setting(name: str, found: Found) -> bool:
    """Whole numbers, small or rising as an index does, under an unknown name and not alone."""
    values = found.arrays[name].real.ravel()
    is_rising = np.sum(np.diff(values) > 0) > 0.7 * len(values)
    is_small = not np.any(values % 1) and (is_rising or np.abs(values).max(initial=0) < 128)
    is_unknown = name != UNNAMED and not role_of(name) and not sounds_like_a_filter(name)
    is_alone = len(found.arrays) + len(found.errors) == 1 and values[:1].any()
    return (
        is_small and is_unknown and not is_alone and not (len(values) > 2 and is_symmetric(values))
    )


def _is_rival(name: str, forms: list[list[str]], found: Found) -> bool:
    """Whether an array with no role is enough like a filter to ask about."""
    if sounds_like_a_filter(name):
        return True
    taps = [form[0] for form in forms if len(form) == 1] + sorted(found.claimed)

    def kind(name: str) -> tuple[bool, bool, int | None]:
        values = found.arrays[name].real
        return bool(np.any(values % 1)), bool(np.abs(values).max() > 127), found.widths.get(name)

    return any(kind(x) == kind(name) for x in taps if x in found.arrays and found.arrays[x].size)


def _refuse_lattice(found: Found, others: list[str], *, is_alone: bool) -> None:
    names = [name for name in others if role_of(name) == "lattice"]
    letters = {name.casefold(): name for name in others}
    if "k" in letters and not _by_role(found) and np.abs(found.arrays[letters["k"]]).max() < 1:
        names += [letters[letter] for letter in "kvc" if letter in letters]
    if names and is_alone and not _by_role(found):
        raise lattice_refusal(names)
    if names:
        found.unplaced.append(f"the lattice {listed(names)}")


def lattice_refusal(names: list[str]) -> Dsp25Error:
    return Dsp25Error(
        f"{listed(names)}: these are the coefficients of a lattice, and their order and signs "
        "differ from tool to tool. Convert them to b and a, as MATLAB's latc2tf does."
    )


def _refuse_complex_parts(found: Found, labels: list[str]) -> None:
    imaginary = [x for x in found.arrays if complex_part(x) == "im" and found.arrays[x].any()]
    if imaginary and any(complex_part(label) == "re" for label in labels):
        raise Dsp25Error(
            f"the taps are complex: {listed(imaginary)} holds imaginary parts. "
            "Only filters with real coefficients can be run."
        )
