"""Data sections that say what they need with .place, as generated routines do."""

import pytest

from dsp25.assembly import assemble
from tests.assembler.helpers import DATA, refusal, values, words

RELEASED = (DATA / "released-routine.asm").read_text()  # 16 words at 200h, named one_...


def routine(name, size, needs="onchip,prefer=200h"):
    return f"""
{name}_x .usect "{name}",{size}
        .place  "{name}",{needs}
{name}  LDPK    {name}_x
        SACL    {name}_x+1
"""


def starts(source, **options):
    found = values(assemble(source, **options))
    return [address for name, address in found.items() if name.endswith("_x")]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (routine("a", 11), [0x200]),
        (routine("a", 100) + routine("b", 20) + routine("c", 20), [0x200, 0x264, 0x280]),
        (routine("a", 10) + routine("b", 200), [0x200, 0x280]),
        (routine("a", 10) + routine("b", 200, "onchip,paged=4"), [0x200, 0x20A]),
        (routine("a", 10) + routine("b", 64, "onchip,align=64"), [0x200, 0x240]),
        (routine("a", 10) + routine("b", 500), [0x3F4, 0x200]),
        (routine("a", 512) + routine("b", 20), [0x200, 0x60]),
        (routine("a", 10) + routine("b", 10, "at=200h"), [0x20A, 0x200]),
        (routine("a", 300, "prefer=400h") + routine("b", 9, "prefer=400h"), [0x400, 0x52C]),
        ("  .bss my_x,4\n" + routine("a", 300), [0x32C, 0x200]),
        ("  .bss my_x,4\n  LDPK 4\n  LAC my_x\n" + routine("a", 9), [0x200, 0x204]),
        ("  LDPK 4\n  SACL 2\n" + routine("a", 9), [0x203]),
        (RELEASED + routine("a", 9), [0x200, 0x210]),
    ],
)
def test_sections_get_what_they_need(source, expected):
    assert starts(source) == expected


def test_operands_follow_the_section():
    assert words(routine("a", 128) + routine("b", 2)) == "C804 6001 C805 6001"


@pytest.mark.parametrize(
    ("source", "sections", "cause"),
    [
        (routine("a", 300) + routine("b", 300), {}, "no room for the 300 words of 'b'"),
        (routine("a", 9, "at=300h") + routine("b", 9, "at=308h"), {}, "data address 0308h"),
        (routine("a", 9, "at=3FCh,onchip"), {}, "must lie in on-chip RAM"),
        (routine("a", 9), {"a": 0x27C}, "must have 9 words on one page"),
        (routine("a", 9, "fast"), {}, "'fast' is not one of"),
    ],
)
def test_what_cannot_be_placed_is_one_error(source, sections, cause):
    message = refusal(source, sections=sections)
    assert cause in message
    assert message.count("error:") == 1


def test_released_routines_stay_put_and_overlaps_are_named():
    assert assemble(RELEASED).warnings == []
    both = assemble(RELEASED + RELEASED.replace("one", "two"))
    assert values(both)["one_x"] == values(both)["two_x"] == 0x200
    assert "'two' overlaps that of 'one' at 0200h" in both.warnings[0]
    (warning,) = assemble("  .bss v,4\n" + RELEASED, sections={".bss": 0x20F}).warnings
    assert "overlaps section '.bss' at 020Fh" in warning
    assert assemble("  .bss v,4\n" + RELEASED, sections={".bss": 0x210}).warnings == []
