import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assembler.assemble import assemble as assemble_sources
from assembler.directives import DIRECTIVES
from assembler.layout import Options
from assembler.listing import listing, symbol_map
from assembler.sources import Source
from dsp25.assembly import assemble, disassemble
from simulator.errors import Dsp25Error
from tests.assembler.helpers import DATA, refusal


@pytest.mark.parametrize("path", sorted((DATA / "errors").iterdir()), ids=lambda path: path.name)
def test_one_run_gives_every_error_that_the_file_states(path):
    source = path.read_text()
    stated = {
        (number, int(match[1])): match[2]
        for number, line in enumerate(source.splitlines(), 1)
        if (match := re.search(r"; error (\d+): (.*)", line))
    }
    reported = re.findall(
        r"(?m)^\w+\.asm:(\d+):(\d+): error: (.*)", refusal(source, name=path.name, cpu="c25")
    )
    assert [(int(line), int(column)) for line, column, _ in reported] == list(stated)
    for (_, _, message), part in zip(reported, stated.values(), strict=True):
        assert part in message


def test_an_error_shows_its_line_and_the_macro_call():
    assert refusal("load .macro n\n\tLACK n\n .endm\n load 300", name="a.asm").splitlines() == [
        "a.asm:2:7: error: 300 is out of range: the constant of LACK goes from 0 to 255. "
        "Use LALK for a 16-bit constant.",
        "            LACK 300",
        "                 ^^^",
        "    in macro 'load', called at a.asm:4",
    ]


def test_a_message_carries_no_terminal_codes():
    assert "\x1b" not in refusal(" LACK \x1b[2J")


@pytest.mark.parametrize(
    ("source", "line", "part"),
    [
        (" RPTK 3\n ADDK 1", 2, "ADDK cannot be repeated"),
        (" RPT 60h\n B 0", 2, "B cannot be repeated"),
        (" LDPK 4\n LAC 300h", 2, "reaches 0200h. Put LDPK 6"),
        (" .mmregs\n LDPK 6\nloop SACL IMR\n B loop", 3, "page 0"),
        (" LDPK 4\n CALL sub\n IDLE\n B 0\nsub SACL 300h\n RET", 5, "DP is 4"),
        (" SST 300h", 1, "always uses page 0"),
        (" DMOV 400h", 1, "external memory"),
        (" LDPK 8\n LTD 3", 2, "acts as LTA"),
        (" LRLK AR1,4FFh\n LARP AR1\n RPTK 9\n MACD 0,*-", 4, "acts as MAC"),
        (" .q15 1.0", 1, "largest value"),
        ("x .set 300h\n LDPK x", 2, "x/128"),
        ("RET", 1, "column 1"),
        (" AORG 0\nA EQU 1\n LACK 2 + A", 3, "remove the blanks"),
        (" AORG 0\n NORM * SHIFT UP", 2, "write NORM *+"),
        (" .text\n ZAC clear it", 2, "taken as a comment"),
        (" .word n\nn .set 1\nn .set 2", 1, "last value"),
        (" DSEG\n ZAC", 2, "data memory"),
        (" SACL IMR\n LAC imr", 1, "register at data address 4. Add .mmregs"),
        (" LAC gain\n .data\ngain .word 5", 1, "in .data, which is program memory"),
    ],
)
def test_classic_mistakes_get_a_warning(source, line, part):
    (warning,) = assemble(source).warnings
    assert warning.startswith(f"<source>:{line}: ")
    assert part in warning


@pytest.mark.parametrize(
    "source",
    [
        " LDPK 6\n LAC 5\n LAC 305h",
        " LDPK 4\n BZ join\n LDPK 6\njoin LAC 300h",
        " LDPK 4\n CALL 100h\n LAC 300h",
        " LDPK 4\n LDP 0\n LAC 300h",
        " LDPK 4\n RET\nhandler LAC 300h",
        " LRLK AR1,400h\n LARP AR1\n MAR *-\n DMOV *",
        " LRLK AR1,400h\n LAR AR1,60h\n LARP AR1\n DMOV *",
        " .cpu c26\n DMOV 400h",
    ],
)
def test_no_warning_where_it_cannot_be_known(source):
    assert assemble(source).warnings == []


def assembles_or_is_refused(source, dialect=None):
    try:
        assembly = assemble_sources([source], Options(dialect=dialect))
    except Dsp25Error as error:
        assert str(error).startswith(source.name)
    else:
        assert assemble(disassemble(assembly.image)) == assembly.image
        assert listing(assembly) and symbol_map(assembly)


@given(st.binary(max_size=200) | st.text(max_size=80).map(str.encode))
def test_any_bytes_give_a_result_or_a_message(content):
    try:
        source = Source.from_bytes(content, DATA / "any.asm")
    except Dsp25Error as error:
        assert "not text" in str(error)
    else:
        assembles_or_is_refused(source)


OPERATIONS = (
    ".if .else .elseif .endif .ifdef .macro .endm .mexit .loop .break .endloop .asg .eval .var "
    ".end .include .emsg $MACRO $ASG .q15 .lq31 a LAC LAR B BANZ NORM LDPK MACD RPTK SST ZAC"
)
VALUES = "a b a? $1 $ 0 1 3 -1 99999 >F 0.5 1e999 'a' '' * *+ AR1 :a: $symlen(a) a.V"
PIECES = [*VALUES.split(), *'"()+-/~:#;,, ', "<<", " TO ", "  "]
LINES = st.builds(
    "{} {} {}".format,
    st.sampled_from(["", "", "", "a", "b:", "a?", "$1", "a/2"]),
    st.sampled_from([*OPERATIONS.split(), *sorted(DIRECTIVES), ""]),
    st.lists(st.sampled_from(PIECES), max_size=4).map("".join),
)


@settings(max_examples=400)
@given(st.lists(LINES, max_size=6), st.sampled_from([None, "old", "coff", "dsk"]))
def test_any_mix_of_statements_gives_a_result_or_a_message(lines, dialect):
    assembles_or_is_refused(Source("any.asm", "\n".join(lines), DATA), dialect)
