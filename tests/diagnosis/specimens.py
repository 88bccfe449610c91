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
