"""Correct programs in several styles, their designs, and a way to put a mistake into them."""

from typing import NamedTuple

from dsp25.assembly import assemble


class Specimen(NamedTuple):
    source: str
    design: dict
    real_time: str | None = None

    def with_(self, *edits):
        """Each edit is `old => new`. A `|` starts a new line, and `@` marks the line at fault."""
        source = self.source
        for edit in edits:
            old, new = (part.strip().replace("|", "\n") for part in edit.split("=>"))
            assert source.count(old) == 1, old
            source = source.replace(old, new.replace("@", ";@"))
        return self._replace(source=source)

    @property
    def image(self):
        return assemble(self.source, name="p.asm")

    @property
    def marked_line(self):
        return self.source[: self.source.index("@")].count("\n") + 1


TAPS = [0.40, 0.25, -0.15, 0.10, 0.05]

MACD = Specimen(
    """\
N .set 5
Y .set 300h
XN .set 301h
 B start
 .org 20h
start: LDPK 6
 SOVM
 SPM 1
 LARP AR1
 LRLK AR1,200h
 RPTK 4
 BLKP taps,*+
 CNFP
 LACK 0
 LRLK AR1,XN+0
 RPTK N
 SACL *+
loop: IN XN,0
 LRLK AR1,XN+N-1
 MPYK 0
 ZAC
 RPTK N-1
 MACD 0FF00h,*-
 APAC
 SACH Y
 OUT Y,1
 B loop
taps: .q15 0.05, 0.10, -0.15, 0.25, 0.40
""",
    {"fs": 8000, "b": TAPS},
)

# Offsets into the page for names, and a BANZ loop over two pointers.
LOOP = Specimen(
    """\
X .set 0
Y .set 20h
 LDPK 7
 ROVM
 LARP 2
 LRLK 2,210h
 RPTK 4
 BLKP taps,*+
 LRLK 2,380h
 LACK 0
 RPTK 5
 SACL *+
loop: IN X,0
 LRLK 1,384h
 LRLK 2,214h
 LARK 3,4
 LARP 1
 ZAC
 MPYK 0
tap: LTD *-,2
 MPY *-,3
 BANZ tap,*-,1
 APAC
 SACH Y,1
 OUT Y,1
 B loop
taps: .q15 0.40, 0.25, -0.15, 0.10, 0.05
""",
    {"fs": 8000, "b": TAPS},
)

BIQUAD = Specimen(
    """\
 .bss X0,1
 .bss X1,1
 .bss X2,1
 .bss Y1,1
 .bss Y2,1
 .bss C,5
 LDPK X0
 SOVM
 SPM 1
 LARP 1
 LRLK 1,X0
 RPTK 9
 BLKP first,*+
loop: IN X0,0
 ZAC
 LT X2
 MPY C+2
 LTD X1
 MPY C+1
 LTD X0
 MPY C+0
 LTA Y2
 MPY C+4
 LTD Y1
 MPY C+3
 APAC
 SACH Y1
 OUT Y1,1
 B loop
first: .word 0,0,0,0,0
 .q15 0.2, 0.3, 0.1
 .q15 0.9, -0.5
""",
    {"fs": 8000, "b": [0.2, 0.3, 0.1], "a": [1, -0.9, 0.5]},
)

# Two sections in direct form II, with Q12 constants in the instructions.
CASCADE = Specimen(
    """\
X .set 60h
W .set 61h
V .set 64h
 LDPK 0
 SOVM
 SPM 2
 LARP 0
 LARK 0,X
 ZAC
 RPTK 7
 SACL *+
loop: IN X,0
 LAC X,13
 LT W+1
 MPYK 2867
 LTA W+2
 MPYK -1024
 APAC
 SACH W
 MPYK 410
 LTP W+1
 DMOV W+1
 MPYK 1229
 LTD W
 MPYK 820
 LTA V+1
 MPYK 1640
 LTA V+2
 MPYK -614
 APAC
 SACH V
 ZAC
 LT V+1
 DMOV V+1
 MPYK 1500
 LTD V
 MPYK 2048
 APAC
 SACH X,1
 OUT X,1
 B loop
""",
    {
        "fs": 8000,
        "sos": [
            [820 / 2**15, 1229 / 2**15, 410 / 2**15, 1, -2867 / 4096, 1024 / 4096],
            [1, 1500 / 2048, 0, 1, -1640 / 4096, 614 / 4096],
        ],
    },
)

# The main program counts and squares while a handler halves each sample.
HANDLER = Specimen(
    """\
COUNT .set 300h
 B start
 B handler
 .org 20h
start: LDPK 0
 LACK 1
 SACL 4
 LDPK 6
 SACL COUNT
 SOVM
 LARP 2
 LRLK 2,301h
 EINT
main: LAC COUNT
 ADDK 1
 SACL COUNT
 LT COUNT
 MPY COUNT
 SPL *
 B main
handler: SST 60h
 SST1 61h
 LDPK 0 ; handler
 SACH 62h
 SACL 63h
 SAR 2,65h
 LARK 2,64h
 IN *,0
 LAC *,15
 SACH 64h
 OUT 64h,1
 LAR 2,65h
 ZALS 63h
 ADDH 62h
 LST1 61h
 LST 60h
 EINT ; again
 RET
""",
    {"fs": 100_000, "b": [0.5]},
    "int0",
)

# Polls BIO, and calls a routine that sums with MAC and then moves the line with DMOV.
POLLED = Specimen(
    """\
 .bss X,7
 .bss Y,1
 B start
 .org 20h
start: LDPK X
 SOVM
 SSXM
 LARP 3
 LRLK 3,X
 ZAC
 RPTK 6
 SACL *+
wait: BIOZ read
 B wait
read: IN X,0
 CALL fir
 OUT Y,1
 B wait
fir: LRLK 3,X+5
 MPYK 0
 LALK 1,14
 RPTK 5
 MAC taps,*-
 APAC
 SACH Y,1
 LRLK 3,X+4
 RPTK 4
 DMOV *-
 RET
taps: .q15 -0.07, 0.12, 0.3, -0.2, 0.45, 0.21
""",
    {"fs": 100000, "b": [0.21, 0.45, -0.2, 0.3, 0.12, -0.07]},
    "bio",
)

# A handler takes each sample and raises a flag. The main program runs a transposed biquad.
FLAG = Specimen(
    """\
FLAG .set 60h
IN0 .set 61h
X .set 300h
Y .set 301h
S1 .set 302h
S2 .set 303h
B0 .set 304h
B1 .set 305h
B2 .set 306h
A1 .set 307h
A2 .set 308h
 B start
 .org 4
 B isr
 .org 20h
start: LDPK 0
 ZAC
 SACL FLAG
 LACK 2
 SACL 4
 SPM 1
 SOVM
 LARP 1
 LRLK 1,S1
 RPTK 6
 BLKP init,*+
 EINT
wait: LDPK 0
 LAC FLAG
 BZ wait
 ZAC
 SACL FLAG
 LAC IN0
 LDPK 6
 SACL X
 ZALR S1
 LT X
 MPY B0
 APAC
 SACH Y
 OUT Y,1
 ZALR S2
 MPY B1
 LTA Y
 MPY A1
 SPAC
 SACH S1
 MPY A2
 ZAC
 LTS X
 MPY B2
 APAC
 SACH S2
 B wait
isr: SST 70h
 LDPK 0
 SACH 71h
 SACL 72h
 IN IN0,0
 LACK 1
 SACL FLAG
 ZALH 71h
 ADDS 72h
 LST 70h
 EINT
 RET
init: .word 0,0
 .q15 0.25,-0.1,0.3,-0.6,0.35
""",
    {"fs": 50000, "b": [0.25, -0.1, 0.3], "a": [1, -0.6, 0.35]},
    "int1",
)


def _of_lines(source, design, real_time=None):
    clear = "LARP 1| LRLK 1,300h| ZAC| RPTK 31| SACL *+"
    source = source.replace("CLEAR", clear).replace("TABLE", ".q15 0.05,0.1,-0.15,0.25,0.4")
    source = source.replace("SUM", "LRLK 1,304h| ZAC| MPYK 0| RPTK 4| MACD t,*-| APAC| SACH 9")
    return Specimen(source.replace("|", "\n"), {"fs": 8000, **design}, real_time)


# Correct programs that do what a mistake would do in another.
UNUSUAL = {
    "circular buffer": _of_lines(
        " LDPK 6| CLEAR| LRLK 1,310h| RPTK 4| BLKP t,*+| LRLK 1,300h| LRLK 0,305h"
        "|l: IN *+,0| CMPR 0| BBZ a| LRLK 1,300h|a: LRLK 2,310h| LARK 3,4| ZAC| MPYK 0"
        "|k: LTA *+| CMPR 0| BBZ c| LRLK 1,300h|c: LARP 2| MPY *+,3| BANZ k,*-,1"
        "| APAC| SACH 20h,1| OUT 20h,1| B l|t: TABLE",
        {"b": TAPS},
    ),
    "a product kept for the next sample": _of_lines(
        " LDPK 6| MPYK 0|l: IN 0,0| ZAC| LTA 0| MPYK 1024| APAC| SACH 1,3| MPYK 2048| OUT 1,1| B l",
        {"b": [0.125, 0.25]},
    ),
    "a running sum": _of_lines(
        " LDPK 6| CLEAR|l: IN 0,0| ADD 0,14| SUB 4,14| SACH 8| OUT 8,1"
        "| LRLK 1,303h| RPTK 3| DMOV *-| B l",
        {"b": [0.25] * 4},
    ),
    "a line that ends where on-chip RAM does": _of_lines(
        " LDPK 7| SPM 1| LARP 1| LRLK 1,3FBh| ZAC| RPTK 4| SACL *+|l: IN 7Bh,0| LRLK 1,3FFh"
        "| MPYK 0| ZAC| RPTK 4| MACD t,*-| APAC| SACH 9| OUT 9,1| B l|t: TABLE",
        {"b": TAPS},
    ),
    "a timer's handler that saves nothing": _of_lines(
        " B s| .org 24| B h| .org 32|s: LDPK 0| LACK 99| SACL 3| SACL 2| LACK 8| SACL 4| LDPK 6"
        "| SPM 1| CLEAR| EINT|w: NOP| B w|h: IN 0,0| SUM| OUT 9,1| EINT| RET|t: TABLE",
        {"b": TAPS},
    ),
    "IDLE in place of EINT": _of_lines(
        " B s| B h| .org 32|s: LDPK 0| LACK 1| SACL 4| LDPK 6| SPM 1| CLEAR"
        "|w: IDLE| SUM| OUT 9,1| B w|h: IN 0,0| RET|t: TABLE",
        {"b": TAPS},
        "int0",
    ),
    "state in two words": _of_lines(
        " LDPK 6| CLEAR|l: IN 0,0| ZALH 1| ADDS 2| SUB 1,12| ADD 0,12| SACH 1| SACL 2"
        "| OUT 1,1| B l",
        {"b": [1 / 16], "a": [1, -15 / 16]},
    ),
}
