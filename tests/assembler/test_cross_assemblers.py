"""TASM, Macroassembler AS, the C compiler's output, and source for other chips."""

import pytest

from dsp25.assembly import assemble, load_program
from tests.assembler.helpers import DATA, refusal, values, words


def field(name):
    return (DATA / "field" / f"{name}.asm").read_text()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("asl-index-mode", {}, "20E0 20D0"),
        ("c1x-cpu-line", {"cpu": "c25"}, "CA05 6060"),
        ("compiler-block-directive", {}, "CA03 CE26"),
        ("dollar-hex", {}, "D001 0ABC D001 0012"),
        ("hash-conditionals", {}, "CA01"),
        ("hash-conditionals", {"defines": {"LOUD": 1}}, "CA07"),
        ("tasm-bit-number", {"dialect": "tasm"}, "9F60"),
        ("tasm-bit-number", {"dialect": "coff"}, "9060"),
    ],
)
def test_field_sources(name, options, expected):
    assert words(field(name), **options) == expected
    assert assemble(field(name), **options).warnings == []


@pytest.mark.parametrize(
    ("source", "expected", "doubt"),
    [
        (field("tasm-bit-number"), "9060", "may be TASM"),
        ("#define f 60h\n BIT f,1", "9E60", "reads as TASM"),
        ("#define f 60h\n .mmregs\n BIT f,1", "9160", "may be TASM"),
        (" LACK $1+2*3", "CA09", "from left to right"),
        (" .msfirst\n LACK 1+2*3", "CA07", "C's precedence"),
        (" .word $1234", "1234", "without .msfirst"),
        (" .msfirst\n .byte $41,2,3", "4102 0300", "two values in a word"),
        ("a .block 4\nb LACK b", "CA02", "reserves bytes"),
        ("a .equ 1\n#ifdef a\n NOP\n#endif\n ZAC", "CA00", "only #define counts"),
        (" cpu 320c25\n banz 0", "FB90 0000", "may be Macroassembler AS"),
        (" rept 1\n banz 0\n endm", "FB80 0000", "reads as Macroassembler AS"),
        (" cpu 320c25\n lack 1+1<<2", "CA08", "C's precedence"),
        (" cpu 320c25\n ldpk 10<<7", "C80A", "taken as an address"),
    ],
)
def test_a_word_that_depends_on_an_inferred_dialect_gets_a_warning(source, expected, doubt):
    assert words(source) == expected
    (warning,) = assemble(source).warnings
    assert doubt in warning


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            "#define put(v,to) LACK v\\ SACL to ; a\\ b\nhere put((1+2),$60)\n B here",
            "CA03 6060 FF80 0000",
        ),
        ("#define two NOP\n#defcont \\ ZAC\n two", "5500 CA00"),
        ("#define inc(x) (x+1)\n LACK inc(inc(1))", "CA03"),
        ("#define EQU .EQU\na EQU 4\nb .EQU 5\n LACK a+b", "CA09"),
        ("#define a a+1\na2 = 1\n#undef a\na .equ 2\n LACK a", "CA02"),
        ("#define V 2\n#If V == 1\n NOP\n#elif defined(V)\n ZAC\n#Else\n !!!\n#endif", "CA00"),
        ("#ifndef V\n# define V 3 /* three */\n#endif\n LACK V", "CA03"),
        (" LACK %101\\ LACK @17\\ LACK 10d\\ LACK $f", "CA05 CA0F CA0A CA0F"),
        (' .text "a\\n"\n .db 1\n .fill 4,7\n .lsfirst\n .dw $1234', "610A 0100 0707 0707 3412"),
        (" .module a\n_x B _x\n .module b\n_x B _x", "FF80 0000 FF80 0002"),
        (" LACK $10\n B *\n B *+3", "CA10 FF80 0001 FF80 0006"),
        (" LACK $10\n*=*+3\nx LACK x", "CA10 CA04"),
        ("$1 NOP\n B $1\n$AB .set 3\n LACK $AB", "5500 FF80 0000 CA03"),
    ],
)
def test_tasm(source, expected):
    assert words(source) == expected


def test_a_starter_kit_source_that_was_adapted_to_tasm(tmp_path):
    (tmp_path / "REGS.ASM").write_text("IMR .set 4\n")
    (tmp_path / "Table.Bin").write_text("\t.word 1+1*2\n")
    (tmp_path / "main.asm").write_text(
        "\t.msfirst\n#define set EQU\n#define ps ORG\n#define entry msfirst\n"
        "#define conf(k) .word 0CE3Ch|k\nBUF+1 .set 7\n"
        '\t.include "regs.asm"\n\t.ps 0fa00h\n\tB go\n\t.ps 0FB00h\n\t.entry\n'
        "go:\tconf(2)\n#IFDEF LOUD\n\tsacl IMR\n#ENDIF\n\tbit BUF+1,0\n"
        '#INCLUDE "table.bin"\n\t.end\n'
    )
    image = load_program(tmp_path / "main.asm", defines={"LOUD": 1})
    assert list(image.program.values()) == [0xFF80, 0xFB00, 0xCE3E, 0x6004, 0x9F07, 4]
    assert (image.cpu, image.entry, image.board) == ("c26", 0xFA00, "dsk")


def test_the_command_line_overrides_a_define():
    assert words("#define N 1\n LACK N", defines={"N": 5}) == "CA05"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("#define f(a,b) a\n LACK f(1)", "Write: f(a,b)"),
        ("#define f(a) a\n LACK f(1", "left open"),
        ("#define f(a) a a\n LACK " + "f(" * 30 + "1" + ")" * 30, "limit"),
        ("#define f(a) a\n LACK " + "f(" * 3000 + "1" + ")" * 3000, "limit"),
        (
            "#define a0\n" + "".join(f"#define a{n + 1} a{n} a{n}\n" for n in range(30)) + " a30",
            "limit",
        ),
        (" B $1", "'$1' is not defined"),
        (" rept 1\n data int(sqrt(-1))\n endm", "no value"),
        (" while 1\n endm", "limit"),
    ],
)
def test_refusals(source, cause):
    assert cause in refusal(source)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (" irp op,lac,add\n op *ar0+,1\n endm", "21E0 01E0"),
        (
            "both macro op\n OP 1\n op 2\n endm\n irp op,lack,addk\n both op\n endm",
            "CA01 CA02 CC01 CC02",
        ),
        ("wait macro\nagain: bioz again\n endm\n wait\n wait", "FA80 0000 FA80 0002"),
        (
            "m macro a,b=7\n data a,b,ARGCOUNT\n endm\n m 1\n m b=2,a=3",
            "0001 0007 0001 0003 0002 0002",
        ),
        ('m macro a\n if "A"=""\n exitm\n endif\n lack a\n endm\n m\n m 4', "CA04"),
        ("m macro n\nv_n equ n\n endm\n m 1\n m 2\n lack v_2", "CA02"),
        ("m macro n\n rept 2\n lack n\n endm\n endm\n m 6", "CA06 CA06"),
        ("i set 0\n while i<3\n data i\ni set i+1\n endm", "0000 0001 0002"),
        (' irpc c,"12"\n lack c\n endm', "CA01 CA02"),
        (" switch 2\n case 1\n nop\n case 2,3\n zac\n elsecase\n nop\n endcase", "CA00"),
        (
            " segment data\n org 60h\nx res 2\ny res 1\n segment code\nled port 3\n out y,led",
            "E362",
        ),
        (" segment io\n org 2\nled res 1\n segment code\n out 60h,led", "E260"),
        (" enum a,b=5,c\nsq function x,x*x\n data a,c,sq(1+2)", "0000 0006 0009"),
        (" cpu 320c25\n data 7#4,2^3,6!3,1+1<<2,-2*3,$1F", "0003 0008 0005 0005 FFFA 001F"),
        (' rstring "abc"\n data "abc"\n long \'abc\'', "6261 0063 6261 0063 6263 0061"),
        (" nop\n phase 100h\na: b a\n dephase\nc: b c", "5500 FF80 0100 FF80 0003"),
        (
            " cpu 320c25\na: nop\n.l: b .l\nc: nop\n.l: b .l\n$$t: b a.l",
            "5500 FF80 0001 5500 FF80 0004 FF80 0001",
        ),
        (" cpu 320c25\n data int(32767*sin(CONSTPI/4)),int(-0.5),abs(-3)", "5A81 FFFF 0003"),
        (
            " cpu 320c25\n- bz ++\n/ bz --\n+ bz -\n bz +,*+\n/ lac *+",
            "F680 0004 F680 0000 F680 0002 F6A0 0008 20A0",
        ),
        (" section s\n save\n segment data\nx res 1\n restore\n lack x\n endsection", "CA00"),
        (" cpu 320c25\n efloat 3\n bfloat -0.5", "6000 0001 0000 C000 FFFF"),
        (" .tfloat 1.5", "0000 0000 0000 6000 0000 0000"),
        (" page 0\n cpu 320c26\n conf 2\n cpu 320c28\n cnfd", "CE3E CE04"),
    ],
)
def test_macroassembler_as(source, expected):
    assert words(source) == expected


def test_the_c_compilers_notes_store_nothing():
    source = """\
* a function, as the compiler lays it out
\t.file\t"..\\src\\gain.c"
\t.stag\t.fake0,32
\t.member\t_low,0,4,8,16
\t.eos
\t.sym\t_gain,_gain,36,2,0
\t.globl\t_gain
\t.func\t7
_gain:
LF1\t.set\t0
\t.sym\tK$2,-3+LF1,24,9,16,.fake0
\t.block\t2
\t.line\t3
\tLAC\t* ,AR0
\tBIT\t* ,2
\t.endblock\t4
\t.endfunc\t9,000000000H,1
\t.bss\t_level,1,1
"""
    assert words(source) == "2088 9280"
    assert (values(assemble(source))["_gain"], assemble(source).warnings) == (0, [])


def test_the_c_compilers_short_forms_grow_to_fit():
    source = " .port\n .func 1\nf LARK AR2,-3+L\n SUBK 8000\n LACK 255\n B e,AR1\ne RET\nL .set 0"
    assert words(source, cpu="c25") == "D200 FFFD D003 1F40 CAFF FF89 0007 CE26"


def test_as_looks_for_an_include_with_its_extension(tmp_path):
    (tmp_path / "regs.inc").write_text("x equ 5\n")
    (tmp_path / "main.asm").write_text(" cpu 320c25\n include regs\n lack x\n")
    assert load_program(tmp_path / "main.asm").program == {0: 0xCA05}


@pytest.mark.parametrize(
    ("source", "chip"),
    [
        (field("c1x-cpu-line"), "TMS320C10, a C1x"),
        (" cpu 320C15\n rept 2\n nop\n endm", "TMS320C15"),
        (" .version 50\n NOP", "TMS320C50"),
        (" cpu z80\n nop", "z80"),
        ("* FIR FOR THE TMS32010\nX EQU 9\n LDPK 0\n IN X,PA0", "TMS320C1x"),
        (" SETC INTM\n LDP #0\n LACC 5", "TMS320C2xx or C5x"),
        (" .port\n LACK 57343", "TMS320C2xx or C5x"),
        (" STM #1,AR2\n LD *AR2+,A\n ADD #1,A\n" * 400, "TMS320C54x"),
        (" LDI 1,R0\n MPYF R0,R1", "TMS320C3x"),
        (" AORG 0\n LDPK 0\n IN 8,PA0\n LT 8\n MPY 9\n PAC\n SACH 10", "TMS320C1x"),
        (" ldi r16,5\n out 5,r16\n rjmp 0", "AVR"),
        (" movlw 5\n movwf 6", "PIC"),
        (" move.l d0,d1\n bra.s 0", "68000"),
        (" AX0=DM(I0,M0);\n MR=MR+MX0*MY0(SS);\n RTS;", "ADSP"),
        (" mov a,b\n jmp 0", "general-purpose"),
    ],
)
def test_another_chips_source_is_refused_in_one_line(source, chip):
    (line,) = refusal(source).splitlines()
    assert chip in line


def test_a_source_that_was_ported_from_the_c1x_is_not_refused():
    ported = "* FROM THE TMS32010 VERSION\nX EQU 9\n LDPK 6\n IN X,PA0"
    assert (words(ported), assemble(ported).warnings) == ("C806 8009", [])
