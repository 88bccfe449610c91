; A fixed FIR filter in one line, for programs that need several
;
; `convolve line,table,count` leaves the rounded sum in ACC's high word. The line has the newest
; sample first, and the Q15 table has the last tap first. The line is then moved up one word, so it
; needs count + 1 words on chip; a fourth argument of MAC leaves it as it is. See fir.asm for the
; method. It needs SPM 1 and ARP = AR1.

convolve .macro line,table,count,operation
        LRLK    AR1,line+count-1
        MPYK    0
        LALK    1,15
        RPTK    count-1
        .if     $symlen(operation)
        MAC     table,*-
        .else
        MACD    table,*-
        .endif
        APAC
        .endm
