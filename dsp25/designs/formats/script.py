"""Assignments pasted from MATLAB, Octave or Python, and values copied from a command window."""

import re
from collections.abc import Mapping

import numpy as np

from dsp25.designs.formats import (
    UNNAMED,
    Array,
    Found,
    TruncatedError,
    check_count,
    line_of,
    truncated,
)
from dsp25.designs.formats.expressions import evaluate
from dsp25.designs.formats.names import role_of
from dsp25.designs.notices import shown
from simulator.errors import Dsp25Error

_ASSIGNMENT = re.compile(
    r"(?:^|;|(?<=\])(?!, ?dtype),?)[ \t]*(?:>>+[ \t]*)?(?!dtype)"
    r"(?P<name>[A-Za-z_][\w.]{0,80}|\[[\w, ]{1,80}\]|[A-Za-z]\w{0,40}(?:, ?\w{1,40}){1,2})[ \t]*"
    r"(?:=(?!=)|<-|:(?=[ \t]*(?:\[|array|-?[\d.]+(?:e[-+]?\d+)?, ?-?\d*\.)))",
    re.M,
)
_A_LIST = re.compile(
    r"[^\n=]{0,80}\["  # in brackets
    r"|\s*(\(\s*[-\d.]|[\w.]+\()"  # a tuple or a call
    r"|[ \t]*\n\s*[-\d.C]"  # displayed below
    r"|[-\d. e]+, *-?[\d.]+[\de-]* *(,|$|\n)"  # bare
)
_OCTAVE_VARIABLE = re.compile(r"^# name: (\w+)\n(?:#.*\n)*([^#]*)", re.M)
_VHDL_CONSTANT = re.compile(r"^[ \t]*constant\s+(\w+)\s*:[^:;]*:=\s*\(([^()]*)\)", re.M | re.I)
_COLUMN_BANNER = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*$", re.I)
_FLAT_LIST = re.compile(r"\[([^\[\]]*)\]")
_STRAY_ROW = re.compile(
    r"\][ \t;)]{0,9}\n\s{0,80}([-+]?\.?\d[-+\d.,e \t]*)$(?![^\[]{0,2000}\])", re.M
)
# Rust's and JavaScript's declarations, and Python's annotations.
_DECLARATION = re.compile(
    r"^[ \t]*(?:(?:pub|export|const|static|let|var|mut) ){0,3}"
    r"(\w+)(?:: [^=\n]{1,60}?)? = ?&?(?=\[)",
    re.M,
)
_YAML_KEY = re.compile(r"^[ \t-]{0,80}\w{1,80}:", re.M)
_DEEPEST = 8
_LITERAL = "_literal"


def is_script(text: str) -> bool:
    code = _without_comments(text)
    return bool(
        _OCTAVE_VARIABLE.search(text)
        or _VHDL_CONSTANT.search(text)
        or re.match(r"\s*(?:\(?(?:np\.|numpy\.)?array\()?[\[({]\s*[-+\[({.\d]", code)
        or any(_A_LIST.match(code[m.end() : m.end() + 200]) for m in _ASSIGNMENT.finditer(code))
    )


def read_script(text: str) -> Found:
    found = Found("MATLAB or Python text")
    if saved := _OCTAVE_VARIABLE.findall(text):
        found.format = "Octave text file"
        text = "".join(f"{name} = [{values.strip()}]\n" for name, values in saved)
    elif constants := _VHDL_CONSTANT.findall(text):
        found.format = "VHDL package"
        text = "".join(f"{name} = [{values.strip()}]\n" for name, values in constants)
    code = _without_comments(text)
    assignments = list(_ASSIGNMENT.finditer(code))
    check_count(len(assignments), "assignments")
    found.is_settings = len(_YAML_KEY.findall(code)) > 1 and "=" not in code and bool(assignments)
    if not assignments:
        found.arrays = _printed(code.replace("{", "[").replace("}", "]"))
    ends = [assignment.start() for assignment in assignments[1:]] + [len(code)]
    lines: dict[str, int] = {}
    for assignment, end in zip(assignments, ends, strict=False):
        names = re.findall(r"[\w.]+", assignment["name"])
        source, line = code[assignment.end() : end], line_of(code, assignment.end())
        try:
            value = _right_side(source, found.arrays)
            if len(names) > 1:
                raise Dsp25Error("assign one variable at a time.")
            earlier = found.arrays.get(names[0], np.zeros(0))
            is_update = re.search(rf"(?<![\w.]){re.escape(names[0])}\b", source)
            if earlier.size > 1 and not is_update:
                found.arrays[f"{names[0]}@{lines[names[0]]}"] = earlier  # a second candidate
            found.arrays[names[0]], lines[names[0]] = value, line
            if stray := _STRAY_ROW.search(source):
                number = line + source.count("\n", 0, stray.start(1))
                found.unplaced.append(f"the row of numbers on line {number}")
            found.errors.pop(names[0], None)
        except Dsp25Error as error:
            where = f"line {line}"
            if isinstance(error, TruncatedError):
                raise Dsp25Error(f"{where}: {error}") from None
            found.errors |= dict.fromkeys(names, Dsp25Error(f"{where}: {error}"))
    _add_other_statements(code, found)
    return found


def _add_other_statements(code: str, found: Found) -> None:
    for setting in re.finditer(r"^[ \t]*(\w{2,80}): (\d{1,12})[ \t]*$", code, re.M):  # as in YAML
        if role_of(setting[1]) in ("", "fs"):
            found.arrays.setdefault(setting[1], np.asarray(float(setting[2])))
    for changed in re.finditer(
        r"^[ \t]*(\w+)(?:[(\[][^=\n]{0,80}[)\]] ?|\s?[-+*/])=(?!=)", code, re.M
    ):
        found.errors[changed[1]] = Dsp25Error(
            f"line {line_of(code, changed.start())}: '{changed[1]}' is changed here, and code is "
            "not run. Write its final values out."
        )


def _printed(code: str) -> dict[str, Array]:
    """Values with no name: one expression, or lists side by side as `print(b, a)` gives them."""
    lists = _FLAT_LIST.findall(code)
    if len(lists) < 2 or not re.fullmatch(r"([\s,;()]|np\.|array)*", _FLAT_LIST.sub("", code)):
        return {UNNAMED: _expression(code, {})}
    rows = [_matrix(text, {}).ravel() for text in lists]
    if len(rows) == 2 and len(rows[0]) != len(rows[1]) and rows[1][:1].tolist() == [1]:
        return {"b": rows[0], "a": rows[1]}
    return {UNNAMED: _stacked([row.tolist() for row in rows])}


def _without_comments(text: str) -> str:
    text = re.sub(
        r"^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}|\Z)",
        lambda block: "\n" * block[0].count("\n"),
        text,
        flags=re.M | re.S,
    )
    return _DECLARATION.sub(r"\1 =", re.sub(r"(%|#|//).*", "", text))


def _right_side(text: str, names: Mapping[str, Array]) -> Array:
    if re.search(r"\.\.\.,? *[-\d]", text):
        raise truncated("the values were printed with '...' in place of the middle ones")
    text = re.sub(r"(\.\.\..*|\\)\n", " ", text)
    first, _, rest = text.partition("\n")
    if not first.strip() and not rest.lstrip().startswith("["):
        return _displayed(rest, names)
    return _expression(text, names)


def _expression(text: str, names: Mapping[str, Array]) -> Array:
    """Evaluate one statement, with each bracketed list set aside under a name."""
    text = text.strip()
    if re.match(r"(c?\(\s*)?[-+.\de]+\s*,", text):  # a tuple, or a list without brackets
        text = f"[{text.removeprefix('c').split(';')[0].strip().strip('()')}]"
    known = dict(names)
    statement, depth, start = "", 0, 0
    for mark in re.finditer(r"[\[\];\n]|\Z", text):
        if mark[0] == "[":
            depth += 1
            if depth > _DEEPEST:
                raise Dsp25Error(f"brackets nest past the limit of {_DEEPEST}.")
            if depth == 1:
                statement, start = statement + text[start : mark.start()], mark.end()
        elif mark[0] == "]" and depth:
            depth -= 1
            if not depth:
                name = f"{_LITERAL}{len(known)}"
                known[name] = _matrix(text[start : mark.start()], names)
                statement, start = statement + name, mark.end()
        elif not depth:
            pending = statement + text[start : mark.start()]
            if mark[0] != "\n" or pending.count("(") <= pending.count(")"):
                statement = pending
                break
    if depth:
        raise truncated("a '[' is never closed")
    try:
        return evaluate(re.sub(r"\.?'", "", " ".join(statement.split())).rstrip(","), known)
    except Dsp25Error as error:
        raise Dsp25Error(re.sub(rf"{_LITERAL}\d+", "[...]", str(error))) from None


def _matrix(text: str, names: Mapping[str, Array]) -> Array:
    if _has_decimal_commas(text):
        text = text.replace(",", ".")
    if text.lstrip().startswith("["):
        rows = [_row(row, names) for row in _FLAT_LIST.findall(text)]
    else:
        rows = [row for line in re.split(r"[;\n]", text) if (row := _row(line, names))]
        is_wrapped = len({len(row) for row in rows}) > 1 or re.search(r",[ \t]*\n", text)
        if ";" not in text and is_wrapped:
            rows = [[value for row in rows for value in row]]
    return _stacked(rows)


def _has_decimal_commas(text: str) -> bool:
    """As in [0,25 0,5] or [1; -0,05], where no one means whole numbers."""
    cells = text.replace(";", " ").split()
    are_numbers = all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", cell) for cell in cells)
    return are_numbers and bool(re.search(r"-0,|,0\d|(?<!\d)0,\d\d|,\d+[ \t]+[-\d]", text))


def _row(text: str, names: Mapping[str, Array]) -> list[complex]:
    # Blanks separate elements, except around an operator: "1 - 2i" is one, and "1 -2" is two.
    text = re.sub(r" ?([*/^]) ?|(?<=[^\s,]) ([-+]) ", r"\1\2", " ".join(text.split()))
    text = re.sub(r"(?<=[\d.]) (?=[-+][\d.]+(e[-+]?\d+)?j)", "", text)
    values: list[complex] = []
    for element in re.findall(r"(?:[^\s,()]|\((?:[^()]|\([^()]*\))*\)|[()])+", text):
        values += evaluate(element, names).ravel().tolist()
    return values


def _displayed(text: str, names: Mapping[str, Array]) -> Array:
    """A command window's layout: a common factor first, then the columns a group at a time."""
    factor = 1.0
    groups: list[list[list[complex]]] = [[]]
    for line in filter(str.strip, text.split("\n")):
        if _COLUMN_BANNER.match(line):
            groups.append([])
        elif common := re.fullmatch(r"\s*(1\.0+e[-+]\d+)\s*\*\s*", line):
            factor = float(common[1])
        elif re.match(r"\s*([-+]?[\d.]|-?(nan|inf)\b)", line, re.I):
            groups[-1].append(_row(line, names))
        else:
            break
    blocks = [np.atleast_2d(_stacked(rows)) for rows in groups if rows]
    if len({len(block) for block in blocks}) != 1:
        raise Dsp25Error(f"no whole table of numbers follows the '=': {shown(text.strip())}.")
    return np.asarray(factor * np.hstack(blocks))


def _stacked(rows: list[list[complex]]) -> Array:
    if len({len(row) for row in rows}) > 1:
        raise Dsp25Error("the rows have different lengths. Look for a missing value.")
    return np.array(rows)
