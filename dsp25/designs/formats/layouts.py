"""Tells from its shape and values what one array holds: taps, b and a, sections or roots."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from dsp25.designs import systems
from dsp25.designs.formats import UNNAMED, Array, Found, Layout, Reading, counts, option_for
from dsp25.designs.formats.names import words_of
from dsp25.designs.notices import Notices
from simulator.errors import Dsp25Error

Parts = dict[str, Array]

SECTION_TERMS = ("b0", "b1", "b2", "a0", "a1", "a2")
_TAP_WORDS = {"fir", "taps", "tap", "h", "b", "kernel"}


def unpacked(name: str, role: str, found: Found, reading: Reading, notices: Notices) -> Parts:
    """Return the array as b; b and a; sos; or zeros, poles and gain."""
    array = np.squeeze(found.arrays[name])
    if array.shape[1:] == (2, 3):  # b and a for each section
        array = array.reshape(-1, 6)
    if array.ndim > 2:
        raise Dsp25Error(f"the array has {array.ndim} dimensions. Save a list or a table.")
    if role == "zpk" or (role == UNNAMED and not reading.read_as and _is_zpk(array)):
        rows = array if array.ndim == 2 and _is_gain_row(array[-1]) and len(array) == 3 else array.T
        if rows.ndim != 2 or len(rows) != 3:
            raise Dsp25Error("zeros, poles and gain need three rows or three columns.")
        return {"zeros": rows[0], "poles": rows[1], "gain": rows[2, :1]}
    array = np.atleast_1d(systems.numbers(array, name or "the table"))
    layout = reading.read_as or {"sos": "sos", "ba": "ba"}.get(role) or found.layout
    is_tap_name = bool(_TAP_WORDS & set(words_of(name)))
    if layout == "sos" or (layout is None and not is_tap_name):
        headed = _under_legend(array, found.legend, is_certain=layout == "sos")
        if headed is not None:
            return {"sos": headed}
    if layout is None and array.ndim == 1:
        layout = _list_layout(array, found, is_tap_name, notices)
    elif layout is None or (layout == "taps" and not found.layout):
        _refuse_several_lists(name, array, is_taps=layout == "taps")
    return _as_layout(layout or _table_layout(name, array, found), array)


def sections_from_terms(terms: Mapping[str, Array]) -> Array | None:
    """Rows of sections from columns named b0, a1 and so on; None if one is missing."""
    if "b0" not in terms and "a0" in terms:  # some texts call the numerator a
        terms = {name.translate(str.maketrans("ab", "ba")): x for name, x in terms.items()}
    if not {"b1", "b2", "a1", "a2"} <= terms.keys():
        return None
    terms = {"b0": np.ones_like(terms["b1"])} | dict(terms)
    return np.column_stack([terms[name] for name in SECTION_TERMS if name in terms])


def _under_legend(array: Array, legend: tuple[str, ...], *, is_certain: bool) -> Array | None:
    """The sections that a heading such as "b1, b2, a1, a2" describes, if the values bear it out."""
    if not legend or array.shape[1:] not in ((), (len(legend),)):
        return None
    rows = _rows_of(array, len(legend))
    if not len(rows) or (is_symmetric(array.ravel()) and not is_certain):
        return None
    terms = {term.lstrip("-"): rows[:, index] for index, term in enumerate(legend)}
    sections = sections_from_terms(terms)
    if sections is None or (sections.shape[1] == 6 and not has_a0_column(sections)):
        return None
    return sections if _is_stable("sos", _as_fractions(sections)) else None


def _as_layout(layout: str, array: Array) -> Parts:
    if layout == "taps":
        return {"b": array[:, 1] if _is_indexed(array) else array.ravel()}
    if layout == "ba":
        if array.ndim != 2 or 2 not in array.shape:
            raise Dsp25Error(f"b and a need two rows or two columns; the shape is {array.shape}.")
        is_rows = len(array) == 2 and (array.shape[1] != 2 or array[1, 0] == 1)
        b, a = array if is_rows else array.T
        return {"b": b, "a": a}
    if array.ndim == 2 and array.shape[1] == 7 and counts(array[:, 0]):
        return {"sos": array[:, 1:]}
    if array.ndim == 2 and array.shape[1] not in (5, 6) and len(array) in (5, 6):
        array = array.T
    if array.ndim == 1:
        sixes = _rows_of(array, 6)
        fits_six = len(sixes) and (array.size % 5 or has_a0_column(sixes) or is_padded(sixes))
        array = sixes if fits_six else _rows_of(array, 5)
    elif array.shape[1] == 3 and not len(array) % 2:  # b and a take turns
        array = _rows_of(array, 6)
    if not array.size or array.shape[1] not in (5, 6):
        raise Dsp25Error(
            "sections need five or six values each, b0 b1 b2 (a0) a1 a2, so the file may be "
            "truncated. If these are FIR taps, add --read-as taps."
        )
    return {"sos": array}


def _list_layout(values: Array, found: Found, is_tap_name: bool, notices: Notices) -> Layout:
    if is_symmetric(values):
        return "taps"
    for count in range(2, min(len(values) // 5, 16) + 1):
        sets = _rows_of(values, len(values) // count)
        if len(sets) == count and all(x.any() and is_symmetric(x) for x in sets):
            notices.warnings.append(
                f"the list falls into {count} symmetric runs, which may be separate filters. "
                "It is read as one; otherwise, keep one run in the file."
            )
            return "taps"
    sixes = _rows_of(values, 6)
    if has_a0_column(sixes) and _is_stable("sos", sixes):
        notices.warnings.append(
            "every sixth value from the fourth is the same, as a0 would be, so the list is read as "
            "sections. If it is FIR taps, add --read-as taps."
        )
        return "sos"
    if is_tap_name:
        return "taps"
    rows = np.delete(sixes, 1, axis=1) if _has_padding(sixes) else _rows_of(values, 5)
    if not len(rows) or not _is_stable("sos", rows := _as_fractions(rows)):
        return "taps"
    is_typical = all(map(_is_typical_section, rows))
    if is_typical and found.is_source:
        notices.warnings.append(
            "the values fall into stable biquads, so the list is read as sections. "
            "If it is FIR taps, add --read-as taps."
        )
        return "sos"
    if is_typical or found.is_source:
        notices.warnings.append(
            "the list is read as FIR taps, but would also make stable biquads. "
            "If it is sections, add --read-as sos."
        )
    return "taps"


def _is_typical_section(row: Array) -> bool:
    """Whether b0 b1 b2 a1 a2 has the symmetry of a usual design, which taps have only by chance."""
    b0, b1, b2, a1, a2 = np.abs(row)

    def near(x: float, y: float) -> bool:
        return bool(abs(x - y) <= 2e-3 * max(x, y))

    is_first_order = b2 == a2 == 0 and near(b0, b1)
    has_zeros_on_circle = near(b0, b2) and (near(b1, 2 * b0) or b1 == 0 or max(a1, b1) > 1)
    return bool(a1 and b0 and (is_first_order or has_zeros_on_circle or min(a1, b1) > 1))


def _refuse_several_lists(name: str, table: Array, *, is_taps: bool) -> None:
    """Taps side by side, or one filter to a row, must never be run together."""
    if table.ndim < 2 or _is_indexed(table):
        return
    if is_taps and table.shape[1] == 2 < len(table) and not is_symmetric(table.ravel()):
        raise _which_list(name, table, "column")
    if not is_taps and (has_a0_column(table) or (table.shape[1] == 5 and (table[:, 2] == 1).all())):
        return  # equal sections, or all-pass ones, are symmetric too
    for kind, lists in (("column", table.T), ("row", table)):
        is_equal_sections = kind == "column" and table.shape[1] in (5, 6) and len(table) < 5
        if lists.shape[1] > 2 and all(map(is_symmetric, lists)) and not is_equal_sections:
            raise _which_list(name, table, kind)


def _which_list(name: str, table: Array, kind: str) -> Dsp25Error:
    count = table.shape[kind == "column"]
    first, last = (f"{name}.{kind}{number}".lstrip(".") for number in (1, count))
    return Dsp25Error(
        f"{name or 'the table'} has {count} {kind}s that could each be a filter, {first} to "
        f"{last}. Choose one, as in {option_for(first)}."
        + " If they are real and imaginary parts, the taps are complex and cannot be run."
        * (count == 2)
    )


def _table_layout(name: str, array: Array, found: Found) -> Layout:
    # In source code, rows that mirror each other are the phases of a filter, not a wrapped list.
    if _is_indexed(array) or (is_symmetric(array.ravel()) and not found.is_source):
        return "taps"
    width = array.shape[1] - (array.shape[1] == 7 and counts(array[:, 0]))
    possible: dict[Layout, bool] = {}  # whether each reading has its mark, a0 = 1
    if width in (5, 6):
        possible["sos"] = width == 5 or has_a0_column(array[:, -6:]) or is_padded(array)
    if 2 in array.shape:
        possible["ba"] = _as_layout("ba", array)["a"][0] == 1
    marked = [layout for layout, has_mark in possible.items() if has_mark]
    if marked == ["sos", "ba"] and width == 6:
        marked = ["sos"]
    stable = [layout for layout in marked or possible if _is_stable(layout, array)]
    if len(marked) == 1 or (len(stable) == 1 and (marked or _has_word_for_a0(stable[0], array))):
        return (stable or marked)[0]
    kind = "column" if len(array) > array.shape[1] else "row"
    meanings = {"sos": "sections", "ba": "b and a"}
    choices = [f"--read-as {layout} for {meanings[layout]}" for layout in stable or possible]
    choices.append(f"{option_for(f'{name}.{kind}1'.lstrip('.'))} for one {kind} of taps")
    if is_symmetric(array.T.ravel()):
        choices.append(f"{option_for(f'{name}.phases'.lstrip('.'))} if each row is one phase")
    choices += ["--read-as taps for one list of taps, row after row"] * (array.shape[1] > 2)
    raise Dsp25Error(
        f"a table of {len(array)} rows and {array.shape[1]} columns does not show what it is. "
        f"Add {'; or '.join(choices)}."
        + " Real and imaginary parts are complex taps, which cannot be run."
        * (width == 2)
    )


def _has_word_for_a0(layout: str, array: Array) -> bool:
    """Whether an a0 that is not 1 is plausible. Two lists of taps are often stable by chance."""
    a0 = _as_layout("ba", array)["a"][0] if layout == "ba" else 1
    return bool(a0 >= 1)


def _is_stable(layout: str, array: Array) -> bool:
    with suppress(Dsp25Error):
        parts = _as_layout(layout, array)
        if layout == "ba":
            return systems.is_stable(systems.from_ba(parts["b"], parts["a"]))
        rows = parts["sos"]
        if len(rows) > systems.MOST_STAGES:
            return False
        if rows.shape[1] == 6:
            return systems.is_stable(systems.from_sos(rows))
        system = systems.from_sos(np.insert(rows, 3, 1, axis=1))
        return systems.is_stable(system) or systems.is_stable(
            systems.with_feedback_reversed(system)
        )
    return False


def _as_fractions(rows: Array) -> Array:
    """Sections of whole words, at the usual binary point: one integer bit."""
    largest = np.abs(rows).max()
    if largest < 128 or rows.shape[1] == 6:
        return rows
    return rows / 2.0 ** (14 if largest <= 1 << 15 else 22 if largest <= 1 << 23 else 30)


def _has_padding(rows: Array) -> bool:
    is_words = rows.shape[1:] == (6,) and len(rows) and np.abs(rows).max() > 255
    return bool(is_words and not rows[:, 1].any() and (rows == np.rint(rows)).all())


def is_padded(rows: Array) -> bool:
    """CMSIS-DSP pads each Q15 section to b0, 0, b1, b2, a1, a2, and b2 may look like an a0."""
    return _has_padding(rows) and not (has_a0_column(rows) and _is_stable("sos", rows))


def has_a0_column(rows: Array) -> bool:
    """The fourth of six columns is all 1, or all one larger power of two."""
    if not len(rows) or rows.shape[1] != 6:
        return False
    a0 = rows[:, 3]
    return bool((a0 == a0[0]).all() and a0[0] >= 1 and np.frexp(a0[0])[0] == 0.5)


def is_symmetric(values: Array) -> bool:
    return bool(np.allclose(np.abs(values), np.abs(values[::-1]), rtol=1e-6, atol=1e-12))


def _rows_of(array: Array, width: int) -> Array:
    return np.zeros((0, width)) if array.size % width else array.reshape(-1, width)


def _is_indexed(array: Array) -> bool:
    return array.shape[1:] == (2,) and len(array) > 2 and counts(array[:, 0])


def _is_gain_row(row: Array) -> bool:
    return bool(row[:1].any() and not row[1:].any())


def _is_zpk(array: Array) -> bool:
    """Three rows or columns, the last of them a gain padded with zeros."""
    return array.ndim == 2 and any(len(t) == 3 and _is_gain_row(t[2]) for t in (array, array.T))
