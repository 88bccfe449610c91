"""TOML and JSON text to tables, and designs back to JSON."""

import itertools
import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from codegen.designs import (
    Band,
    Bank,
    Chain,
    Design,
    Equations,
    Lattice,
    Output,
    Rational,
    System,
    SystemDesign,
    TransformDesign,
)
from dsp25.designs.formats import truncated
from dsp25.designs.notices import shown
from dsp25.designs.specification import STRUCTURE_KEYS
from dsp25.designs.transforms import TRANSFORM_KEYS, transform_table
from simulator.errors import Dsp25Error

_SPECIFICATION_KEYS = ("type", "method", *STRUCTURE_KEYS, *TRANSFORM_KEYS)
_SPECIFICATION_LINE = re.compile(
    rf"^[ \t]*(\[\[ ?({'|'.join(STRUCTURE_KEYS)})|(type|method|fft|goertzel) *=.*[^;\s]$)",
    re.I | re.M,
)
_KEY_OR_TABLE = re.compile(r"[A-Za-z][\w -]{0,40}[=:].*(?<![,;])$|[\[\]]")
_JSON_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*")|//.*|,(?=\s*[\]}])')
_NESTED_YAML = re.compile(
    r"^[a-z_][\w-]{0,80}:[ \t]*(#.*)?\n([ \t]*(#.*)?\n){0,40}([ \t]*- | +[^\s:]{1,80}:(\s|$))",
    re.I | re.M,
)
_YAML_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_LONGEST_YAML = 1 << 18
_DEEPEST = 40


def parse_json(text: str) -> dict[str, Any] | list[Any] | None:
    """Return None unless it is an object or a list of them. // comments and last commas pass."""
    text = _JSON_COMMENT.sub(lambda found: found[1] or "", text)
    if not re.match(r"\s*(\{\s*([\"'}]|[A-Za-z]\w*+(?!\()|$)|\[\s*\{\s*\")", text):
        return None
    try:
        document: dict[str, Any] | list[Any] = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()) or not text.rstrip().endswith(
            ("}", "]") if text.lstrip()[0] == "[" else "}"
        ):
            raise truncated(f"the JSON stops short on line {error.lineno}") from None
        raise Dsp25Error(
            f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}. "
            "Keys need double quotes, and numbers a decimal point with a digit on each side."
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise Dsp25Error("a number has thousands of digits. Check the file.") from None
    _check_depth(document)
    if isinstance(document, list) and not all(isinstance(item, dict) for item in document):
        raise Dsp25Error("the JSON list mixes objects with other values. Keep one filter in it.")
    return document


def parse_yaml(text: str, *, is_expected: bool) -> dict[str, Any] | None:
    """Return None unless the text is YAML with nested keys or lists."""
    if not _NESTED_YAML.search(text):
        return None
    import yaml

    is_meant = is_expected or bool(re.search(r"^(devices|filters|pipeline):\s*$", text, re.M))
    try:
        if len(text) > _LONGEST_YAML or re.search(rf"(?:[\[{{]\s*){{{_DEEPEST}}}", text):
            raise RecursionError
        # This loader builds only text, lists and tables, and so can run nothing.
        document = _typed(yaml.load(text, yaml.BaseLoader), itertools.count())
    except RecursionError:
        if not is_meant:
            return None
        raise Dsp25Error(
            f"the YAML is past the limit of {_LONGEST_YAML} characters or values, nested "
            f"{_DEEPEST} deep. Keep only the filter."
        ) from None
    except yaml.YAMLError as error:
        if not is_meant:
            return None
        mark = getattr(error, "problem_mark", None)
        raise Dsp25Error(
            f"{f'line {mark.line + 1}: ' if mark else ''}not valid YAML: "
            f"{getattr(error, 'problem', 'a character is not allowed')}. Check the indents."
        ) from None
    _check_depth(document)
    return document if isinstance(document, dict) else None


def _typed(value: Any, counter: Iterator[int]) -> Any:
    """YAML's text as numbers and flags. Aliases can repeat a part without end, so count."""
    if next(counter) > _LONGEST_YAML:
        raise RecursionError
    if isinstance(value, dict):
        return {key: _typed(item, counter) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, counter) for item in value]
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", value or "", re.I):
        return int(value) if re.fullmatch(r"[-+]?\d{1,18}", value) else float(value)
    return _YAML_WORDS.get((value or "").casefold(), value)


def parse_toml(text: str, *, is_expected: bool) -> dict[str, Any] | Dsp25Error | None:
    """Return the table; or the syntax error, if the text is meant as TOML; or None."""
    is_meant = is_expected or _looks_like_a_specification(text)
    try:
        if re.search(rf"^[ \t\[]*(?:[\w\"' -]{{1,40}}\.){{{_DEEPEST}}}", text, re.M):
            raise RecursionError  # tomllib is slow on long dotted keys
        document = tomllib.loads(re.sub(r"(?<== )(True|False|TRUE|FALSE)\b", _lower, text))
    except RecursionError:
        return _too_deep() if is_meant else None
    except ValueError as error:
        advice = (
            "The file may be truncated."
            if "end of document" in str(error)
            else "Put text in double quotes, and write numbers with a decimal point and no unit."
        )
        return Dsp25Error(f"not valid TOML: {error}. {advice}") if is_meant else None
    _check_depth(document)
    is_specification = any(key.casefold() in _SPECIFICATION_KEYS for key in document)
    return document if is_expected or is_specification else None


def _looks_like_a_specification(text: str) -> bool:
    """Coefficients under a remark such as "Type = lowpass" do not: few of their lines are keys."""
    if not _SPECIFICATION_LINE.search(text):
        return False
    lines = re.sub(r"\[[^\[\]]*\]", "[]", re.sub(r"#.*", "", text)).split("\n")
    are_keys = [bool(_KEY_OR_TABLE.match(line.strip())) for line in lines if line.strip()]
    return 2 * sum(are_keys) >= len(are_keys) and not re.search(r"\];", text)


def line_of_key(text: str, key: str, quoted: str = "") -> int | None:
    """The line that has `quoted`, or else that sets `key`, if only one does."""
    if quoted and text.count(quoted) == 1:
        return text.count("\n", 0, text.index(quoted)) + 1
    pattern = re.compile(rf"(^|[{{,])\s*\"?{re.escape(key)}\"?\s*[=:]", re.I)
    lines = [n for n, line in enumerate(text.split("\n"), 1) if key and pattern.search(line[:200])]
    return lines[0] if len(lines) == 1 else None


def design_table(design: Design) -> dict[str, object]:
    """The table that loads as exactly this design."""
    if isinstance(design, TransformDesign):
        return transform_table(design)
    table: dict[str, object] = {"name": design.name}
    table |= {"fs": design.fs} if design.fs else {}
    if isinstance(design, SystemDesign):
        outputs = [_output_table(output) for output in design.outputs]
        return table | {"channels": design.channels, "stages": "kept", "output": outputs}
    table |= {key: ratio for key, ratio in (("up", design.up), ("down", design.down)) if ratio > 1}
    return table | system_table(design.system) | _limit_tables(design.specification)


def _output_table(output: Output) -> dict[str, object]:
    stages = [design_table(stage) for stage in (*output.filters, output.transform) if stage]
    chain = [{key: stage[key] for key in stage if key != "fs"} for stage in stages]
    return {"name": output.name, "chain": chain} | _limit_tables(output.specification)


def _limit_tables(specification: Sequence[Band]) -> dict[str, object]:
    limits = []
    for band in specification:
        levels = {key: value for key, value in asdict(band).items() if key.endswith("_db")}
        given = {key: value for key, value in levels.items() if value is not None}
        limits.append({"name": band.name, "band": [band.low_hz, band.high_hz], **given})
    return {"limit": limits} if limits else {}


def system_table(system: System) -> dict[str, object]:
    match system:
        case Equations(text=text, gain=gain):
            return {"equations": text.split("\n"), "gain": gain}
        case Lattice(reflection=reflection, ladder=ladder, gain=gain):
            weights = {"ladder": list(ladder)} if ladder else {}
            return {"reflection": list(reflection), **weights, "gain": gain}
        case Rational(b, a):
            return {"b": list(b)} | ({"a": list(a)} if len(a) > 1 else {})
        case Bank(branches):
            return {"bank": [{"weight": weight, **system_table(part)} for weight, part in branches]}
        case Chain(stages):
            rows = [
                [*stage.b, *stage.a, 0.0, 0.0][:6]
                for stage in stages
                if type(stage) is Rational and len(stage.b) == 3 and len(stage.a) <= 3
            ]
            if len(rows) == len(stages):
                return {"sos": rows}
            return {"chain": [system_table(stage) for stage in stages]}


def json_text(table: Mapping[str, object]) -> str:
    """Indented JSON, with each short list of numbers on one line."""
    text = json.dumps(table, indent=2, allow_nan=False)
    short_list = re.compile(r"\[\n((?:\s+[-\d.e+]+,?\n){1,6})\s*\]")
    return short_list.sub(lambda found: f"[{' '.join(found[1].split())}]", text) + "\n"


def _lower(found: re.Match[str]) -> str:
    return found[0].lower()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise Dsp25Error(f"the key {shown(key)} is given twice. Keep one.")
        table[key] = value
    return table


def _check_depth(document: object) -> None:
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        containers = (item.values() if isinstance(item, dict) else item for item in level)
        level = [x for items in containers for x in items if isinstance(x, dict | list)]
    if level:
        raise _too_deep()


def _too_deep() -> Dsp25Error:
    return Dsp25Error(f"lists or tables nest past the limit of {_DEEPEST}. Check the file.")
