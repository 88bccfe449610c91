; For the speed benchmark: one biquad, fed in the way that -D VIA=n chooses. The filter is short, so
; that the cost of each sample's arrival shows.

POLLED  .set    0
BY_BIO  .set    1
BY_INT0 .set    2
SERIAL  .set    3

x       .set    60h             ; 3 words
y       .set    63h             ; 2 words

biquad  .macro
        LALK    1,11
        LT      x+2
        MPYK    276
        LTD     x+1
        MPYK    553
        LTD     x
        MPYK    276
        LTA     y+1
        MPYK    -1691
        LTD     y
        MPYK    4095
        APAC
        SACH    y,4
        .endm

        B       start
        .org    2
        B       handler
        .org    1Ah
        B       handler
        .org    20h
start   LDPK    0
        LARP    AR1
        LARK    AR1,x
        ZAC
        RPTK    4
        SACL    *+
        .if     VIA >= BY_INT0
        LACK    1 + 15 * (VIA - BY_INT0)
        SACL    4               ; IMR: INT0 or RINT
sleep   IDLE
        B       sleep
        .endif
wait
        .if     VIA == BY_BIO
        BIOZ    handler
        B       wait
        .endif
handler
        .if     VIA == SERIAL
        LAC     0               ; DRR
        SACL    x
        biquad
        SACH    1,4             ; DXR
        .else
        IN      x,0
        biquad
        OUT     y,1
        .endif
        .if     VIA >= BY_INT0
        EINT
        RET
        .else
        B       wait
        .endif
