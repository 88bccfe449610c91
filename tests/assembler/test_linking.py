"""Linker command files, lone vectors, and initialised sections that are read as data."""

import pytest
from click.testing import CliRunner

from dsp25.assembly import assemble, load_program
from dsp25.cli import main
from simulator.errors import Dsp25Error
from tests.assembler.helpers import DATA, values

MEMORY = """\
MEMORY {  /* a small board */
  PAGE 0 : VECS : origin = 0h, length = 020h
           PROG (RX) : org = 0x20 len = 0x1000 - 0x20,
           B0P : o = 0FF00h, l = 256
  PAGE 1:  REGS : origin = 0, length = 6
           B2   : origin = 0140, length = 32
           RAM  : origin = 200h, length = 200h
}
"""
SOURCE = """\
        .bss    v,3
w       .usect  "line",40
        .sect   "table"
        .label  stored
t       .word   7,8
        .text
go      NOP
        .sect   "jumps"
j       B       go
"""
PLAIN = "jumps : > VECS PAGE 0\n.text : {} > PROG\n.bss > B2 PAGE = 1\nline: > RAM, PAGE 1\n"


def linked(tmp_path, script):
    (tmp_path / "main.asm").write_text(SOURCE)
    (tmp_path / "board.cmd").write_text(script)
    return load_program(tmp_path / "main.asm", link=tmp_path / "board.cmd")


@pytest.mark.parametrize(
    ("rule", "run", "stored"),
    [
        ("table : > PROG", (0x21, "program"), 0x21),
        ("table 100h : { *(table) } PAGE 0", (0x100, "program"), 0x100),
        ("table : align(64) {} > PROG", (0x40, "program"), 0x40),
        ("table : load = PROG, run = B0P", (0xFF00, "program"), 0x21),
        ("table : load > PROG PAGE 0 run > RAM PAGE 1", (0x228, "data"), 0x21),
        ("out : { MAIN.OBJ(table) } > RAM PAGE 1", (0x228, "data"), 0x228),
        ("table : > REGS | RAM", (0, "data"), 0),
    ],
)
def test_sections_go_where_the_file_says(tmp_path, rule, run, stored):
    image = linked(tmp_path, f"-o a.out -m a.map\n{MEMORY}SECTIONS {{\n{PLAIN}{rule}\n}}")
    found = values(image)
    assert [found[name] for name in ("j", "go", "v", "w")] == [0, 0x20, 0x60, 0x200]
    assert (image.symbols["t"][:2], found["stored"], image.warnings) == (run, stored, [])
    assert {**image.program, **image.data}[stored + 1] == 8


def test_a_group_an_entry_point_and_a_section_that_is_left_out(tmp_path):
    rules = "jumps: >VECS .text: >PROG GROUP : > RAM PAGE 1 { line .bss : align = 16 }"
    image = linked(tmp_path, f"-e go\n-l rts25.lib\n{MEMORY}SECTIONS {{ {rules} }}")
    assert (values(image)["w"], values(image)["v"], image.entry) == (0x200, 0x230, 0x20)
    assert "'rts25.lib' is not linked" in image.warnings[0]
    assert "no place for 'table', so it goes at 0002h" in image.warnings[1]


def test_names_gaps_ports_and_a_section_that_is_not_loaded(tmp_path):
    rules = """jumps : > VECS
        .text : { first = .; *(.text) . = align(8); last = .; } > PROG
        .bss : { . += 2; *(.bss) . = . + 4; top = .; } > B2
        table (NOLOAD) : > RAM PAGE 1
        line : 3 PAGE 2"""
    image = linked(tmp_path, f"{MEMORY}SECTIONS {{ {rules} }}")
    found = [values(image)[name] for name in ("first", "last", "v", "top", "t", "w")]
    assert (found, image.data, image.warnings) == ([0x20, 0x28, 0x62, 0x69, 0x200, 3], {}, [])


def test_a_program_for_a_monitor_starts_at_its_vectors_or_its_text(tmp_path):
    image = linked(tmp_path, "SECTIONS { jumps 1058h : {} .text 1100h : {} table 1200h : {} }")
    assert image.entry == 0x1100
    assert any("starts in '.text'" in warning for warning in image.warnings)


def test_the_file_alone_names_the_sources_and_their_order(tmp_path):
    (tmp_path / "A.ASM").write_text(" .bss x,2\n LACK x")
    (tmp_path / "b.asm").write_text(" .bss y,2\n LACK y")
    rules = ".text : 0 .bss : { a.obj(.bss) b.obj(.bss) } > B2"
    (tmp_path / "all.cmd").write_text(f"b.obj\nobj\\a.obj\n{MEMORY}SECTIONS {{ {rules} }}")
    result = CliRunner().invoke(main, ["asm", f"{tmp_path}/all.cmd", "-o", f"{tmp_path}/a.bin"])
    assert result.exit_code == 0, result.output
    assert (tmp_path / "a.bin").read_bytes().hex() == "ca62ca60"


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("line : > B2 }", r"cmd:10: there is no room for the 40 words of 'line' in B2 \(32"),
        ("line : > RAN }", "MEMORY has no 'RAN'. Did you mean 'RAM'"),
        ("line : > RAM PAGE 0 }", "no 'RAM' on PAGE 0"),
        ("line : { a = b; } }", "this assignment"),
        ("UNION { line .bss } }", "UNION cannot be linked"),
        ("line : > RAM", "ends too soon"),
        ("/* line", "never closed"),
        (".text : 0 jumps : 0 }", "overlaps"),
    ],
)
def test_faults_in_the_file(tmp_path, rules, cause):
    with pytest.raises(Dsp25Error, match=cause):
        linked(tmp_path, f"{MEMORY}SECTIONS {{\n{rules}")


def field(name):
    return DATA / "field" / f"{name}.asm"


def run(*arguments):
    result = CliRunner().invoke(main, ["run", *map(str, arguments), "--out-port", "7=-"])
    assert result.exit_code == 0, result.output
    return result.stdout.split()[0]


def test_a_lone_vector_does_not_take_reset():
    assert run(field("one-vector-section-takes-reset")) == "1"


@pytest.mark.parametrize(
    ("name", "address"),
    [
        ("XINT_VEC", 0x1C),
        ("rint", 0x1A),
        (".int2_vector", 6),
        ("timer_vec", 0x18),
        ("vec_trap", 0x1E),
    ],
)
def test_a_lone_vector_goes_to_its_address(name, address):
    image = assemble(f' .sect "{name}"\nv B go\n .sect "reset"\n B go\n .text\ngo NOP')
    assert (values(image), image.warnings) == ({"v": address, "go": address + 2}, [])


def test_code_that_does_not_fit_below_a_lone_vector_starts_after_it():
    image = assemble(' .sect "INT0_VEC"\nv B go\n .text\ngo NOP\n B go')
    assert (values(image), image.entry) == ({"v": 2, "go": 4}, 4)
    assert "no reset vector" in image.warnings[0]


@pytest.mark.parametrize(
    "source",
    [
        ' .sect "serial_vec"\n B go\n .text\ngo NOP',
        ' .sect "XINT"\n SACL 1\n RET\n .text\ngo NOP',
        ' .sect "IRUPTS"\n B go\n .text\ngo NOP',
        ' .sect "reset"\n B go\n .sect "vectors"\n B go\n .text\ngo NOP',
        ' .sect "one"\n NOP\n .sect "two"\n NOP',
    ],
)
def test_a_guessed_place_is_said(source):
    (warning,) = assemble(source).warnings
    assert "--section" in warning


@pytest.mark.parametrize("place", ["data", "data:300h"])
def test_an_initialised_section_can_go_in_data_memory(place):
    assert run(field("initialised-section-used-as-data"), "--section", f"state={place}") == "4321"


def test_the_source_can_put_it_there_too():
    image = assemble(' .place "s",at=300h\n .sect "s"\nx .word 5\n .text\n LDPK x\n LAC x')
    assert (image.data, image.warnings) == ({0x300: 5}, [])


@pytest.mark.parametrize("sections", [{}, {"state": 0x300}])
def test_reading_it_from_the_wrong_memory_is_a_warning(sections):
    (warning,) = load_program(field("initialised-section-used-as-data"), sections=sections).warnings
    assert "--section state=data" in warning


def test_a_table_with_an_origin_may_be_in_shared_ram():
    image = load_program(field("org-table-read-as-data"))
    assert image.split_memory_warnings == {image.warnings[0]: 0x900}


@pytest.mark.parametrize(
    ("code", "warns"),
    [
        (" LRLK AR2,t\n LARP AR2\nloop ADD *+\n BNZ loop", True),
        (" BLKD t,60h", True),
        (" LRLK AR2,t\n SAR AR2,60h\n LAC 60h\n TBLR 61h", False),
        (" LARP AR2\n LRLK AR2,t\n BLKP t,*\n LRLK AR2,t\n LAC *", False),
        (" LARP AR2\n LRLK AR2,900h\n SACL *\n LAC *", False),
    ],
)
def test_only_reads_that_miss_the_table_are_named(code, warns):
    assert bool(assemble(f"{code}\n .org 900h\nt .word 1,2").warnings) == warns
