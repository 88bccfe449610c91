"""What the rest of a file says about its tables: their scale, and which terms go together."""

import re
from collections import Counter, defaultdict
from contextlib import suppress

import numpy as np

from dsp25.designs.formats import Array, Found
from dsp25.designs.formats.c.declarations import Program
from dsp25.designs.formats.c.syntax import names_in_products, text_of, walk
from dsp25.designs.formats.layouts import sections_from_terms
from dsp25.designs.formats.names import words_of
from simulator.errors import Dsp25Error

_POINT_NAME = re.compile(
    r"(\w*_)?(Q|Q_?(FORMAT|BITS|SHIFT)|(COEFF?S?|FIR|TAPS?)_(SHIFT|Q)|FRAC\w*BITS"
    r"|SCALE_?(BITS|SHIFT))",
    re.I,
)
_TERM_IN_NAME = re.compile(r"(?:(\w+)_)?([ab])_?(\d)(?:_(\w+))?", re.I)


def take_conventions(program: Program, found: Found) -> None:
    scalars = {name: x.item() for name, x in found.arrays.items() if not x.ndim}
    lists = {name: x for name, x in found.arrays.items() if x.ndim}
    if not any(np.any(x.real % 1) for x in lists.values()):
        _take_named_point(scalars, found)
        found.hinted_bits = _shift_after_products(program, set(lists)) or found.hinted_bits

    # WinFilter calls its numerator ACoef, and divides the output by DCgain.
    divisors = [name for name in scalars if name.casefold() == "dcgain"]
    has_tables = any(re.match(r"(A|FIR)Coef", name, re.I) for name in lists)
    if divisors and has_tables and 0 < scalars[divisors[0]] < 2**63:
        found.divisor = scalars[divisors[0]]
        found.claimed.add(divisors[0])
    if lists.keys() == {"ACoef", "BCoef"} and (divisors or "NCoef" in scalars):
        found.offered = ["ACoef,BCoef"]
        found.notes.append("as WinFilter writes them, ACoef is the numerator.")


def _take_named_point(scalars: dict[str, float], found: Found) -> None:
    points = {}
    for name, value in scalars.items():
        if _POINT_NAME.fullmatch(name) and value in range(4, 33):
            points[name] = int(value)
        elif "scale" in words_of(name) and 128 <= value < 2**32 and np.frexp(value)[0] == 0.5:
            points[name] = int(value).bit_length() - 1
    if len(set(points.values())) == 1 and found.fraction_bits is None:
        found.fraction_bits = next(iter(points.values()))
        found.claimed |= points.keys()


def _shift_after_products(program: Program, tables: set[str]) -> int | None:
    """The one right shift, as in `sum >> 15`, of the functions that multiply by a table."""
    shifts = set()
    for function in walk(program.root, "function_definition"):
        if tables.isdisjoint(names_in_products(function)):
            continue
        for node in walk(function, "binary_expression", "assignment_expression"):
            if text_of(node.child_by_field_name("operator")).startswith(">>"):
                with suppress(Dsp25Error):
                    shifts.add(program.value(node.child_by_field_name("right")))
    return int(shifts.pop()) if len(shifts) == 1 and shifts <= set(range(5, 33)) else None


def join_terms(program: Program, found: Found) -> None:
    """Constants such as LP_B0 to LP_A2 are one section, unless code has shown how they are used."""
    scalars = {
        x: y.item() for x, y in found.arrays.items() if not y.ndim and x not in found.claimed
    }
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in scalars:
        if term := _TERM_IN_NAME.fullmatch(name):
            stem = "_".join(filter(None, (term[1], term[4])))
            groups[stem][term[2].casefold() + term[3]] = name
    declarations = Counter(variable.name for variable in program.by_position.values())
    for stem, names in groups.items():
        terms: dict[str, Array] = {term: np.array([scalars[x]]) for term, x in names.items()}
        is_biquad = all(term[1] in "012" and declarations[x] < 2 for term, x in names.items())
        if is_biquad and (rows := sections_from_terms(terms)) is not None and rows.any():
            found.arrays[f"{stem}.sos".lstrip(".")] = rows
