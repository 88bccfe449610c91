"""Gathers the tables, CMSIS-DSP filters and difference equations of one source file."""

import itertools
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dsp25.designs.formats import (
    UNNAMED,
    Found,
    Reading,
    line_of,
    listed,
    option_for,
    records,
    truncated,
)
from dsp25.designs.formats.c import assignments, cmsis, conventions, statements, syntax
from dsp25.designs.formats.c.declarations import Program, Shape, Variable, flattened, is_real
from dsp25.designs.formats.c.preprocessor import Source, preprocess, split_comments
from dsp25.designs.formats.c.values import NotConstantError, is_true
from dsp25.designs.formats.layouts import is_symmetric
from dsp25.designs.formats.names import role_of, words_of
from dsp25.designs.formats.remarks import with_remarks
from simulator.errors import Dsp25Error

_NUMBERS_IN_BRACES = re.compile(rb"\{\s*[-+]?\.?\d[\w.+-]*\s*,\s*[-+.\d]")
_C_MARK = re.compile(
    r"[\]=>]\s{0,80}(?:\w{1,80}\s{0,80}=?\s{0,80})?\{"  # an initialiser
    r"|\)\s{0,80}\{"
    r"|^[ \t]*#[ \t]*(?:define[ \t]+\w|include[ \t]*[<\"])"
    r"|\b(?:float|double|int|short|\w{1,20}_t)[ \t]+\w{1,80}[ \t]*[=\[][^;]{0,300};"
    r"|^[ \t]*\((?:(?:un)?signed )?\w{3,20}\)[ \t]*[-+(.\d].{0,80},"  # a cast in a bare list
    r"|^[ \t]*_?[a-z]\w{0,20}\([-+. \de]{1,40}f?\)[ \t]*,"  # or a macro
    r"|\][ \t]*=[^;\n=]{0,200}\*[^;\n=]{0,40}\[[^;]{0,2000};",  # a difference equation
    re.I | re.M,
)
_SCRIPT_LIST = re.compile(r"[=(][ \t]{0,80}\[[\s\[]{0,80}[-+.\d]")  # never in C
_MOST_SWITCHES = 8
_LONG_TEXT = 200_000
_DEEPEST = 64
_LENGTH_ARRAYS = re.compile(r"(?:^|_)[NDB]L(?:_|\d*$)", re.I)  # of MATLAB's headers
# mkfilter prints its recurrence over several lines, and with no semicolon.
_RECURRENCE = re.compile(r"^[ \t]*y\[n\][ \t]*=[^;\n]*(?:\n\s{0,80}[-+][ \t][^;\n]*)*$", re.M)


def is_c_source(text: str) -> bool:
    """Whether the code, and not just a comment, has something that only C and its kin have."""
    code = re.sub(
        r"(?m)^[ \t]*(%|#(?![ \t]*(define|include|if)\w*\b)).*", "", split_comments(text)[0]
    )
    return bool(_C_MARK.search(code) or _RECURRENCE.search(code)) and not _SCRIPT_LIST.search(code)


def read_c_source(text: str, reading: Reading) -> Found | None:
    """Return None if the code holds no table and no filter. `Reading.macros` steers each #if."""
    try:
        if ";" in text or len(equations := list(_RECURRENCE.finditer(text))) != 1:
            return _with_other_branches(text, reading)
        above = "\n" * text.count("\n", 0, equations[0].start())
        found = _with_other_branches(f"{above}{equations[0][0]};", reading)
        if found and re.search(r"\bgain\b", text, re.I):
            found.warnings.append(
                "only the equation is read, without the gain that the text gives."
            )
        return found and with_remarks(found, text)
    except RecursionError:
        raise _too_deep() from None


def _with_other_branches(text: str, reading: Reading) -> Found | None:
    """Read as a compiler would, and say so if a macro from outside would change the filter."""
    source = preprocess(text, reading.macros, is_true)
    found = _read(source, reading)
    others = _branches(text, reading, source, found)
    if _content(found) or not others:
        if others:
            option = option_for(",".join(filter(None, [reading.variable, next(iter(others))])))
            found.warnings.append(
                f"an #if gives other coefficients with {listed(list(others))}. The file does not "
                f"define that, so it is taken as undefined; otherwise, add {option}."
            )
        return found if _content(found) or found.errors or found.refusal else None
    switch, only = next(iter(others.items()))
    if len(others) > 1:
        raise Dsp25Error(
            f"its coefficients depend on a macro that it does not define: {'; '.join(others)}. "
            f"Choose one, as in {option_for(switch)}."
        )
    only.notes.append(f"the coefficients are under an #if, so {switch} is assumed.")
    return only


def _branches(text: str, reading: Reading, source: Source, found: Found) -> dict[str, Found]:
    """What else the file holds under each setting of macros, written as for --variable."""
    others: dict[str, Found] = {}
    given = [f"{name}={value}" for name, value in reading.macros.items()]
    pending = [[*given, x] for x in source.switches if not (given and _content(found))]
    for switches in itertools.islice(pending, _MOST_SWITCHES if len(text) < _LONG_TEXT else 2):
        with suppress(Dsp25Error):
            branch = preprocess(text, dict(x.split("=") for x in switches), is_true)
            other = _read(branch, reading)
            if not _content(other):  # it may lie under a further #if
                pending += [[*switches, x] for x in branch.switches if x not in source.switches]
            elif all(_content(other) != _content(x) for x in (found, *others.values())):
                others[",".join(switches)] = other
    return others


def _content(found: Found) -> list[Any]:
    """What is compared between two branches."""
    lists = [x for x in found.arrays.values() if x.ndim and x.any()]
    lists += [part for stage in found.stages for part in stage]
    return [np.trim_zeros(x.ravel(), "b").tobytes() for x in lists] + [
        (inner.points, _content(inner)) for inner in found.filters.values()
    ]


def _read(source: Source, reading: Reading) -> Found:
    code = syntax.as_plain_c(source.code)
    _check_brackets(code)
    if is_fragment := not re.search(r"[=;]\s*\S", code) and bool(re.search(r"[\d)fF]\s*,", code)):
        code = f"untyped fragment[] = {{{code.replace(';', ' ').rstrip().rstrip('}')}\n}};"
    program = Program(syntax.parse(code))
    if is_fragment and "fragment" in program.variables:
        program.variables["fragment"].name = UNNAMED
    is_matlab = bool(re.search(r"\bMWSPT_NSEC\b|\b(real(32|64)|u?int\d+)_T\b", source.code))
    is_matlab |= "MWSPT_NSEC" in map(str.upper, source.macros)
    found = Found("MATLAB C header" if is_matlab else "C source", is_source=True)
    found.signs = "scipy" if is_matlab else None
    found.likely_signs = "reversed" if re.search(r"\barm_math\b", source.includes) else None
    changed = assignments.apply_assignments(program)
    variables = [*_macros(source, program), *_literals(program), *program.variables.values()]
    stated = "".join(f"\n{x.name} = {x.value};" for x in variables if type(x.value) is int)
    with_remarks(found, source.comments + stated, source.comments)
    for variable in variables:
        _add(variable, found)
    found.doubts |= changed
    conventions.take_conventions(program, found)
    cmsis.add_filters(program, found)
    # An option about the tables means that the user wants them read as tables.
    reasons = []
    if not (_content(found) and (reading.read_as or reading.feedback_signs)):
        is_scaled = bool(_content(found)) and reading.fraction_bits is not None
        reasons = statements.add_filters(program, found, only_unscaled=is_scaled)
    _drop_what_code_explains(found)
    if not any(inner.stages for inner in found.filters.values()):
        conventions.join_terms(program, found)
    for numbers in _NUMBERS_IN_BRACES.finditer(encoded := code.encode(errors="replace")):
        if not any(start <= numbers.start() < end for start, end in program.read_spans):
            line = encoded.count(b"\n", 0, numbers.start()) + 1
            found.unplaced.append(f"the list on line {line}")
            break
    if is_matlab and "NUM" in (names := set(map(str.upper, found.arrays))) and "DEN" not in names:
        raise truncated("this IIR filter's DEN array is missing")
    has_terms = any(name.casefold() in ("b0", "h0", "b1") for name in found.arrays)
    if not _content(found) and not found.errors and not has_terms:
        if found.unplaced:
            found.refusal = Dsp25Error(
                f"{found.unplaced[0]} is in a declaration that is not understood. "
                "Write it as in: const float h[] = {0.25, 0.5, 0.25};"
            )
        elif reasons and not reasons[0].startswith("code:"):
            found.refusal = Dsp25Error(
                f"no coefficients were found: it has no table, and no function that reads as a "
                f"filter ({'; '.join(reasons[:3])}). Write b and a as arrays."
            )
    return found


def _check_brackets(code: str) -> None:
    opened: list[int] = []
    for bracket in re.finditer(r"[{}()]", code):
        if bracket[0] in "{(":
            opened.append(bracket.start())
        elif opened:
            opened.pop()
        if len(opened) > _DEEPEST:
            raise _too_deep()
    if braces := [position for position in opened if code[position] == "{"]:
        raise truncated(f"the '{{' on line {line_of(code, braces[0])} is never closed")


def _too_deep() -> Dsp25Error:
    return Dsp25Error(f"the code nests past the limit of {_DEEPEST}. Write the values out.")


def _macros(source: Source, program: Program) -> list[Variable]:
    """Macros that are a number, and lists that no declaration uses."""
    variables = []
    spans = list(program.read_spans)
    for name, body in list(source.constants.items())[:2000]:
        body, macro = syntax.as_plain_c(body).strip(), source.macros[name]
        is_list = not macro.is_used and bool(re.match(r"\{|[-+.\d][^(),]*,", body))
        node = syntax.parse_expression(f"{{{body}}}" if is_list and body[0] != "{" else body)
        if node and is_list == (node.type == "initializer_list"):
            variable = program.initialised(name, Shape(syntax.kind_of("untyped")), node)
            variables.append(replace(variable, line=macro.line))
    program.read_spans = spans
    return variables


def _literals(program: Program) -> list[Variable]:
    """Lists that are assigned with no declaration, as in `h = {1, 2};`."""
    variables = []
    for node in syntax.walk(program.root, "initializer_list"):
        is_read = any(start <= node.start_byte < end for start, end in program.read_spans)
        before = node.prev_named_sibling
        if (
            not is_read
            and before
            and node.parent
            and node.parent.type != "compound_literal_expression"
        ):
            name = re.findall(r"[A-Za-z_]\w*", syntax.text_of(before).partition("[")[0])[-1:]
            shape = Shape(syntax.kind_of("untyped"))
            variables.append(program.initialised("".join(name) or UNNAMED, shape, node))
    return variables


def _add(variable: Variable, found: Found) -> None:
    name, value, shape = variable.name, variable.value, variable.shape
    if cmsis.is_instance(variable):
        return
    if variable.error:
        if shape.sizes or (not variable.is_local and role_of(name) in ("sos", "taps")):
            found.errors[name] = variable.error
        return
    leaves = flattened(value)
    if isinstance(value, int | float):
        # A scalar called a or k is a variable of the program, not part of the filter.
        if len(name) > 1 and not (variable.is_local and not value):
            found.arrays[name] = np.asarray(float(value))
        return
    if not any(isinstance(leaf, int | float | complex) and leaf for leaf in leaves):
        if isinstance(value, list) and role_of(name) and len(leaves) > 1 and not shape.is_pointer:
            _add_unknown_values(variable, found)
        return
    if _LENGTH_ARRAYS.search(name) and set(leaves) <= {0, 1, 2, 3}:
        return
    is_numeric = shape.kind.bits is not None or is_real(shape.kind) or shape.kind.name == "untyped"
    if (
        isinstance(value, list)
        and (shape.sizes or is_numeric)
        and _add_unknown_values(variable, found)
    ):
        return
    is_complex = shape.kind.is_complex or {"complex", "cplx", "cmplx"} & set(words_of(name))
    names = records.add_value(name, value, found, is_complex=bool(is_complex))
    inner = found.filters.get(name)
    for target in (found, inner) if inner else (found,):
        target.points |= {x: variable.point for x in names if variable.point is not None}
        target.widths |= {x: variable.width for x in names if variable.width}
    if not inner:
        _note_doubts(variable, found)


def _note_doubts(variable: Variable, found: Found) -> None:
    name, count = variable.name, len(flattened(variable.value))
    is_half = "half" in words_of(name) and "band" not in words_of(name) and name in found.arrays
    if is_half and not is_symmetric(found.arrays[name].ravel()):
        found.doubts[name] = f"{name} may be half of a symmetric filter. If so, write all its taps."
    if variable.missing:
        found.doubts[name] = (
            f"{name} is declared with {count} values but lists {count - variable.missing}; "
            "it may be truncated."
        )


def _add_unknown_values(variable: Variable, found: Found) -> bool:
    """A list with a name in it whose value the file does not give is an error, if it is chosen."""
    if any(isinstance(item, dict) for item in variable.value):
        return False
    for leaf in flattened(variable.value):
        if not isinstance(leaf, int | float | complex) and leaf.type != "string_literal":
            found.errors[variable.name] = Dsp25Error(
                f"line {variable.line}: in {variable.name or 'the list'}, {NotConstantError(leaf)}"
            )
            return True
    return False


def _drop_what_code_explains(found: Found) -> None:
    """A function that was followed outranks the guess from the names of the tables it uses."""
    traced = [inner for inner in found.filters.values() if inner.stages and not inner.refusal]
    for inner in traced:
        tables = [x for x in inner.claimed if x in found.filters or np.ndim(found.arrays.get(x, 0))]
        if len(tables) == 1:  # of several, each name still chooses its own table
            inner.aliases += (tables[0],)
            if tables[0] in found.filters and not found.filters[tables[0]].stages:
                del found.filters[tables[0]]
    if traced:
        found.offered, found.notes = [], []
