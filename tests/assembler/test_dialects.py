import pytest

from assembler import expressions
from assembler.dialects import detect
from dsp25.assembly import assemble, load_program
from simulator.simulate import simulate
from tests.assembler.helpers import DATA, refusal, values, words


@pytest.mark.parametrize("dialect", ["old", "coff", "dsk"])
def test_a_program_in_each_dialect_runs_with_no_flag(dialect):
    path = DATA / f"{dialect}.asm"
    image = load_program(path)
    assert detect(path.read_text()).name == dialect
    assert image.warnings == []
    assert list(simulate(image, [400, 800, 0, 0, 0, 0]).output) == [100, 300, 300, 300, 200, 0]


@pytest.mark.parametrize("dialect", ["old", "coff", "dsk"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: ("* Größe ±½ ╔═╗\n" + text).encode("cp437"),
        lambda text: ("; фильтр\n" + text).encode("cp1251"),
        lambda text: text.replace("\n", "\n\f").encode(),
        lambda text: text.encode() + b"\x1aleft over from the last sector\0\0",
        lambda text: text.replace("    ", "\t").rstrip().encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(dialect, save, tmp_path):
    clean, saved = DATA / f"{dialect}.asm", tmp_path / "saved.asm"
    saved.write_bytes(save(clean.read_text()))
    assert load_program(saved) == load_program(clean)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (" AORG 0\n DATA 2+3*4,-1,'A','AB'", "0014 FFFF 0041 4142"),
        (" .word 2+3*4, 1<<4|1, -7/2, -7%2, 3>2, (1+2)*3", "000E 0011 FFFD FFFF 0001 0009"),
        (" .word 010, 0x1F, 1Fh, 101b, 17q, 0b1h, >1F", "000A 001F 001F 0005 000F 00B1 001F"),
        (" cpu 320C25\n org 0\nn equ 2 + 3*4\n lack n", "CA0E"),
        ("CPU 320c25\n.ORG 0h\n lack ';' ; quoted\n.END", "CA3B"),
        (" AORG 0\n TEXT 'IT''S OK'   A STRING", "4954 2753 204F 4B20"),
        (" AORG 0\n NORM   NORMALISE\n NORM *-  DOWN\n NORM  *UP", "CEA2 CE92 CEA2"),
        ("X EQU 5   THE INPUT\n LAC X  - NOT NEGATED\n ZAC  X", "2005 CA00"),
        ("x .set 5   the input\n LAC x   * load it\n ZAC  clear", "2005 CA00"),
        ("n .set 1\n .word n\nn .set n+1\n .word n\nn .set 2", "0001 0002"),
        ("Loop\n B LOOP", "FF80 0000"),
        ("a .set 1\nA .set 2\n .word a,A", "0001 0002"),
        ("  n .set 0\n  here: B here+n", "FF80 0000"),
        ("AR1 EQU 1\nB EQU 2\nSUB LAR AR1,B\nEND B END", "3102 FF80 0001"),
        (" B TRAP\nTRAP\n RET", "FF80 0002 CE26"),
        (" NOP\n .end\nanything at all", "5500"),
        ("2N .set 8\n1/2 .set 4000h\n .word 2N,1/2", "0008 4000"),
        (" .ps 0\nN/2 .set 8\nX-1 .set 95\n .word N/2+1, 2*(n/2), X-1+N/2", "0009 0010 0067"),
        (" .ps 0\nN .set 8\nN-1 .set 7\n .word 20-N-1", "000B"),
        (" .ps 0\n .space 16*(N/2)\n .word 1\nN/2 .set 2", "0000 0000 0001"),
        (" AORG 0\n B TRAP\nTRAP  *THE HANDLER\n RET", "FF80 0002 CE26"),
        ("mode: equ 0\n ORG 0\n SACL GREG\n sacl imr", "6005 6004"),
        (" AORG 0\nLOAD $MACRO A\n LACK :A:\n $ENDM\n LOAD 5", "CA05"),
        (" .org 200h\nw: .bss 1\nc: .bss 1\n .org 1FFh\n LAC c\n LDPK c", "2001 C804"),
    ],
)
def test_what_real_files_contain(source, expected):
    assert words(source) == expected


def test_the_flag_settles_precedence():
    source = "N EQU 2+3*4\n LACK N"
    assert (words(source, dialect="old"), words(source, dialect="coff")) == ("CA14", "CA0E")
    assert "--dialect" in assemble(source).warnings[0]
    assert assemble(source, dialect="old").warnings == []


def test_old_segments():
    image = assemble(
        " DSEG\nX BSS 2\nY DATA 7\nTOP BES 3\n DEND\n CSEG 'COM'\nC BSS 1\n CEND\n"
        " PSEG\nGO LDPK X\n PEND\n AORG 0\n B GO\n END GO"
    )
    assert values(image) == {"X": 0x300, "Y": 0x302, "TOP": 0x306, "C": 0x306, "GO": 2}
    assert (image.data, image.entry) == ({0x302: 7}, 2)


def test_old_macros():
    source = (
        " AORG 0\nLOAD $MACRO A,S\n $IF A.V>255\n LALK :A.S:,:S:\n $ELSE\n LACK :A.S:\n $ENDIF\n"
        " $END\n LOAD 5   SHORT\n LOAD >100,2"
    )
    assert words(source) == "CA05 D201 0100"


def test_a_dsk_source_has_data_an_entry_point_and_the_c26():
    image = load_program(DATA / "dsk.asm")
    assert (image.entry, image.cpu, sorted(image.data)) == (
        0xFB00,
        "c26",
        list(range(0x400, 0x406)),
    )
    assert "--cpu c26" in refusal((DATA / "dsk.asm").read_text(), cpu="c25")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (" .q15 0.92388, -0.70711, -1, 1/3", "7641 A57E 8000 2AAA"),
        (" .q15 0.99999999999999999999", "7FFF"),
        (" .lq24 1.5, -1", "0000 0180 0000 FF00"),
        (" .long 12345678h, -1", "5678 1234 FFFF FFFF"),
        (' .byte 1, -1, "ab"', "0001 00FF 0061 0062"),
        (' .string "abc", 13, "x;y,"', "6162 630D 783B 792C"),
        (" .float 1.5\n .double -2", "0000 3FC0 0000 0000 0000 C000"),
        (" .field 3,3\n .field 8,6\n .field 16,5\n .field 1,4", "2043 0001"),
        (" .space 17\nlast .bes 32\n .word last", "0000 0000 0000 0000 0003"),
        (" ZAC\n .align 4\n ABS", "CA00 5500 5500 5500 CE1B"),
        (" .word 1,2,\n .word 0.25*8", "0001 0002 0002"),
    ],
)
def test_data_directives(source, expected):
    assert words(source) == expected


@pytest.mark.parametrize("ranking", ["ranked", "flat", "asl"])
def test_the_shapes_that_skip_the_parser_agree_with_it(ranking):
    for shape, steps in expressions._PLAIN_SHAPES.items():
        assert steps == expressions._parse_shape(shape, ranking)
