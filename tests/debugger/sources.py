"""A four-tap filter on MACD. Its loop is called `sample`, as many are."""

DELAY_LINE = """\
        .bss  line,6
        LDPK  line
        LARP  1
        LRLK  1,200h
        RPTK  3
        BLKP  taps,*+
        CNFP
sample  IN    line,0
        LRLK  1,line+3
        ZAC
        RPTK  3
shift   MACD  0FF00h,*-
        SACH  line+5
        OUT   line+5,1
        B     sample
taps    .word 4000h,2000h,1000h,800h
"""
