"""Bare words in hexadecimal or binary, as Verilog's $readmemh and $readmemb load them."""

import re

import numpy as np

from dsp25.designs.formats import UNNAMED, Found, signed
from dsp25.designs.notices import shown
from dsp25.designs.systems import MOST_COEFFICIENTS
from simulator.errors import Dsp25Error

_SUFFIXES = (".hex", ".mem", ".memh", ".memb", ".vmem")
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|#|--|%|^[ \t]*;)[^\n]*", re.S | re.M)
_WORD = re.compile(r"(?P<mark>@|0x|\$|(?P<width>\d\d?)'s?h)?(?P<digits>[\da-f][\da-f_]{0,39})")
_DECIMAL = re.compile(r"\d+(e\d\d?)?")


def read_memory(text: str, suffix: str) -> Found | None:
    """Return None unless the words, or failing that the file's name, rule out decimal."""
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text).casefold()
    if re.search(r"^:[\da-f]{10,}\s*$", code, re.M) or re.search(r"\bcontent\s+begin\b", code):
        raise Dsp25Error(
            "this is a memory image (Intel HEX or MIF), which does not show where its "
            "coefficients are. Save them alone, one word to a line."
        )
    rows = [
        (n, re.findall(r'[^\s,;"]+', line)) for n, line in enumerate(code.split("\n"), 1) if line
    ]
    rows = [(n, cells) for n, cells in rows if cells]
    while rows and not all(map(_WORD.fullmatch, rows[0][1])) and _is_title(rows[0][1]):
        del rows[0]
    cells = [(n, cell, _WORD.fullmatch(cell)) for n, row in rows for cell in row]
    words = [word for _, _, word in cells if word]
    values = [word for word in words if word["mark"] != "@"]
    if len(values) < 2 or 10 * len(words) < 7 * len(cells):
        return None
    digits = [word["digits"].replace("_", "") for word in values]
    widths = set(map(len, digits))
    is_binary = min(widths) == max(widths) >= 8 and not "".join(digits).strip("01")
    is_shown = is_binary or _shows_hexadecimal(words, digits)
    if not (is_shown or suffix in _SUFFIXES) or any(
        re.match(r"[-+]?\d*[-.]\d", x[1]) for x in cells
    ):
        return None
    if len(words) < len(cells):
        line, cell, _ = next(cell for cell in cells if not cell[2])
        raise Dsp25Error(f"line {line}: {shown(cell)} is not a hexadecimal word. Correct it.")
    is_even = len(set(map(len, digits[:-1]))) == 1 and len(digits) > 4
    if is_even and len(digits[-1]) < len(digits[0]):
        raise Dsp25Error(f"line {cells[-1][0]}: the last word is short, so it may be truncated.")

    numbers = _by_address(words, 2 if is_binary else 16)
    stated = {int(word["width"]) for word in values if word["width"]} - {0}
    bits = max(widths) if is_binary else hexadecimal_width(numbers, max(widths))
    bits = max(stated, default=bits)
    taps = np.array([signed(number, bits) for number in numbers], dtype=float)
    found = Found(f"{'binary' if is_binary else 'hexadecimal'} words of {bits} bits")
    is_table = len({len(row) for _, row in rows}) == 1 and len(taps) == len(cells)
    columns = len(rows[0][1]) if is_table and len(rows[0][1]) in (2, 5, 6) else 1
    found.arrays, found.widths = {UNNAMED: taps.reshape(-1, columns)}, {UNNAMED: bits}
    if not is_shown and suffix != ".hex":
        found.warnings.append(
            f"no word has a letter in it, but a {suffix} file is taken to be hexadecimal. "
            "If it is decimal, rename it to .txt."
        )
    return found


def hexadecimal_width(values: list[int], digits: int) -> int:
    """Five digits may hold 17 to 20 bits. A small negative value, all ones at the top, tells."""
    largest = max(values)
    bits = largest.bit_length()
    is_negative = bits > max(8, 4 * (digits - 1)) and largest >> (bits - 4) == 0xF
    # Taps scaled to the full range have such a value too, but it stands next to its neighbours.
    as_signed = [signed(value, bits) for value in values] if is_negative else values
    steps, plain_steps = (np.abs(np.diff([0.0, *x, 0.0])).sum() for x in (as_signed, values))
    return bits if steps < 0.6 * plain_steps else 4 * digits


def _is_title(cells: list[str]) -> bool:
    return any(re.search(r"[g-z]{2}|[g-z].*[g-z]|^[g-z]$", cell) for cell in cells)


def _shows_hexadecimal(words: list[re.Match[str]], digits: list[str]) -> bool:
    marks = {word["mark"] for word in words}
    if marks <= {"0x", None} and "0x" in marks and max(map(len, digits)) <= 4:
        return False  # 16-bit words with their prefix may stand in any table
    if marks - {None}:
        return True
    lettered = [n for n, word in enumerate(digits) if not _DECIMAL.fullmatch(word)]
    if len(set(map(len, digits))) == 1:
        # No one writes 1E00 and 0100 side by side as decimals.
        is_padded = any(re.match(r"0\d", word) for word in digits)
        is_mixed = is_padded and any("e" in word for word in digits)
        return (bool(lettered) or is_mixed) and len(digits[0]) > 1
    # A heading such as b or a1 is not a word, and one letter among decimals is a slip.
    return sum(len(digits[n]) > 2 for n in lettered) > 1


def _by_address(words: list[re.Match[str]], radix: int) -> list[int]:
    memory: dict[int, int] = {}
    address = 0
    for word in words:
        digits = word["digits"].replace("_", "")
        if word["mark"] == "@":
            address = int(digits, 16)
            continue
        if address in memory:
            raise Dsp25Error(
                f"address {address:#x} is given two words. Keep one table in the file."
            )
        memory[address] = int(digits, radix)
        address += 1
    if max(memory) - min(memory) >= min(len(memory), MOST_COEFFICIENTS):
        raise Dsp25Error(
            f"its addresses leave a gap, or run past the limit of {MOST_COEFFICIENTS} words. "
            "Keep one table in the file."
        )
    return [memory[address] for address in sorted(memory)]
