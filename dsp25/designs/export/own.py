"""The quantised coefficients that the generated code uses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import groupby
from typing import TYPE_CHECKING

from codegen.designs import Rational
from codegen.ir.graph import INPUT
from codegen.names import c_identifier
from codegen.options import WORD_BITS
from dsp25.designs.documents import design_table, json_text
from dsp25.designs.export.header import USE_THE_C, Export, c_header, rate_factors, wrapped
from dsp25.designs.export.plain import Words, fitted, measured_snr_db, rounded, width
from simulator.errors import Dsp25Error

if TYPE_CHECKING:
    from codegen.filters.block import Coefficient, FilterBlock

FORMAT = "dsp25 coefficients"
VERSION = 1

_WIDEST_BITS = 48
_AS_GOOD_DB = 1.5


def json_file(block: FilterBlock) -> str:
    return json_text(
        {
            "format": FORMAT,
            "version": VERSION,
            "structure": block.choice.structure,
            "design": design_table(replace(block.design, system=block.quantised)),
            "terms": [asdict(coefficient) for coefficient in block.coefficients],
            "output": dict(zip(("node", "gain"), _output(block), strict=True)),
        }
    )


def header(block: FilterBlock) -> Export:
    name = c_identifier(block.design.name)
    macro, sections = name.upper(), _as_words(block)
    constants = {}
    if sections is None:
        meaning, body = _as_in_the_code(block, name)
    elif len(sections) == 1 and len(sections[0].a) == 1:
        taps = sections[0]
        constants = {"LENGTH": len(taps.b), "FRACTION_BITS": taps.fraction_bits}
        meaning = [f"y[n] = (the sum of taps[k] * x[n - k]) / 2^{taps.fraction_bits}"]
        body = [f"static const {_c_type(taps.b)} {name}_taps[{macro}_LENGTH] = {{"]
        body += [*wrapped(taps.b), "};"]
    else:
        constants = {"SECTIONS": len(sections)}
        meaning = [
            "Sections in series: a[0] y[n] = b[0] x[n] + b[1] x[n-1] + ... - a[1] y[n-1] - ...",
            "Each a[0] is a power of two, and gives its section's binary point.",
        ]
        body = _c_table(f"{name}_b[{macro}_SECTIONS]", [section.b for section in sections])
        body += ["", *_c_table(f"{name}_a[{macro}_SECTIONS]", [section.a for section in sections])]
    title = f"Quantised coefficients from dsp25, {block.choice.structure} structure."
    warnings = []
    if lack := _beyond_q15(block, sections):
        warnings = [f"these coefficients need more than plain Q15 arithmetic: {lack}. {USE_THE_C}"]
    return c_header(block.design, [title, *meaning], constants, body, warnings)


def _beyond_q15(block: FilterBlock, sections: list[Words] | None) -> str:
    """What ordinary code with 16-bit words would lack, if anything."""
    if block.graph.unbounded:
        return "an integrator or an oscillator needs a wider state, held at the rail"
    snr = block.predict_noise().snr_db
    widths = [s.width for s in sections or ()] or [width([c.word for c in block.coefficients])]
    if sections:
        short = [fitted(section, WORD_BITS) for section in sections]
        plain = measured_snr_db(block.design, short, rounds=True)
        if plain < snr - _AS_GOOD_DB:
            return f"with 16-bit coefficients and state they give {plain:.1f} dB, not {snr:.1f} dB"
    elif block.choice.error_feedback or any(s.double_state for s in block.choice.sections):
        return f"the SNR of {snr:.1f} dB needs a state of more than 16 bits"
    return f"they have up to {max(widths)} bits" * (max(widths) > WORD_BITS)


def _as_in_the_code(block: FilterBlock, name: str) -> tuple[list[str], list[str]]:
    """For a structure whose multipliers are not the terms of b and a."""
    kind = _c_type([coefficient.word for coefficient in block.coefficients])
    body = [
        "static const struct {",
        f"    const char *node, *source;\n    int delay, fraction_bits;\n    {kind} word;",
        f"}} {name}_terms[] = {{",
        *(
            f'    {{"{_c_text(term.node)}", "{_c_text(term.source)}", {term.delay}, '
            f"{term.fraction_bits}, {term.word}}},"
            for term in block.coefficients
        ),
        "};",
    ]
    output, gain = _output(block)
    meaning = [
        "Each node is the sum of its terms: source[n - delay] * word / 2^fraction_bits.",
        f"The input is {INPUT}, and the output is {output} times {gain:.17g}.",
    ]
    return meaning, body


def coe_file(block: FilterBlock) -> str:
    sections = _as_words(block)
    if sections is None or len(sections) > 1 or len(sections[0].a) > 1:
        raise Dsp25Error(
            "a .coe file holds one list of FIR taps, and this filter is not one. Export it as .h "
            "or .json; for an FIR filter, use --structure direct."
        )
    taps = sections[0]
    lines = ["; Quantised FIR taps from dsp25", f"; Fraction bits: {taps.fraction_bits}"]
    lines += [f"; Sample rate: {block.design.fs:.12g} Hz"] if block.design.fs else []
    lines += [f"; {kind} factor: {factor}" for kind, factor in rate_factors(block.design)]
    lines += ["Radix = 10;", f"Coefficient_width = {max(width(taps.b), 2)};"]
    return "\n".join([*lines, "CoefData =", ",\n".join(map(str, taps.b)) + ";\n"])


def _as_words(block: FilterBlock) -> list[Words] | None:
    """The filter as sections in series, exactly and in whole numbers; None if it is not that."""
    system = block.quantised
    if isinstance(system, Rational) and len(system.a) == 1:
        taps = _whole(system.b, system.a, max(term.fraction_bits for term in block.coefficients))
        if width(taps.b) <= _WIDEST_BITS:
            return [taps]
    sections, previous = [], INPUT
    for node, group in groupby(block.coefficients, key=lambda term: term.node):
        terms = list(group)
        if any(term.source not in (previous, node) for term in terms):
            return None
        bits = terms[0].fraction_bits
        b, a = (_by_delay([t for t in terms if t.source == name]) for name in (previous, node))
        sections.append(Words(b, [1 << bits, *(-word for word in a[1:])], bits))
        previous = node
    output, gain = _output(block)
    if output != previous:
        return None
    return sections if gain == 1 else [*sections, _whole([gain], [1.0], 0)]


def _whole(b: Sequence[float], a: Sequence[float], usual_bits: int) -> Words:
    """With the code's own binary point, unless that takes wider words than the values need."""
    least = max(float(value).as_integer_ratio()[1] for value in (*b, *a)).bit_length() - 1
    choices = [rounded(b, a, bits) for bits in (max(least, usual_bits), least)]
    return min(choices, key=lambda words: max(width(words.b), 16))


def _by_delay(terms: Sequence[Coefficient]) -> list[int]:
    words = [0] * (1 + max((term.delay for term in terms), default=0))
    for term in terms:
        words[term.delay] += term.word
    return words


def _output(block: FilterBlock) -> tuple[str, float]:
    """The node that the output is taken from, and the gain between them."""
    name, gain = block.graph.output, 1.0
    if all(term.node != name for term in block.coefficients):  # the output only copies a state
        name, _, gain = block.graph[name].terms[0]
    return name, gain * (1.0 if name == INPUT else block.fixed[name].scale)


def _c_type(words: Sequence[int]) -> str:
    return f"int{next(bits for bits in (16, 32, 64) if width(words) <= bits)}_t"


def _c_text(text: str) -> str:
    return re.sub(r"[^\w .+-]", "_", text, flags=re.ASCII)


def _c_table(declaration: str, rows: list[list[int]]) -> list[str]:
    length = max(3, *map(len, rows))
    kind = _c_type([word for row in rows for word in row])
    lines = [f"static const {kind} {declaration}[{length}] = {{"]
    for row in rows:
        padded = row + [0] * (length - len(row))
        lines.append("    {" + "\n ".join(wrapped(padded)).strip().rstrip(",") + "},")
    return [*lines, "};"]
