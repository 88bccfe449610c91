; Three levels of the QMF bank, down and back up, for the wavelet programs
;
; Call qmf_init once. `analyse` reads eight samples from port 0 and fills RESULT: the approximation,
; then the details of level 3 (one), level 2 (two) and level 1 (four). `synthesise` turns RESULT
; into eight samples on port 1.
;
; A split and a merge delay their band by 6 of its samples, so a finer level's details must wait
; for the coarser levels: by 6 at level 2, and 2 x 6 + 6 = 18 at level 1. The output is 42 late.

        .include "qmf.inc"

LEVEL1  .set    QMF_END         ; a delay line for each level
LEVEL2  .set    LEVEL1+LINE
LEVEL3  .set    LEVEL2+LINE
RESULT  .set    LEVEL3+LINE     ; 8 words
MERGE1  .set    RESULT+8        ; a delay line for each level on the way up
MERGE2  .set    MERGE1+LINE
MERGE3  .set    MERGE2+LINE
WAIT1   .set    MERGE3+LINE     ; 18 + 2 words
WAIT2   .set    WAIT1+20        ; 6 + 2 words
SECOND1 .set    WAIT2+8         ; the later of two approximations, until its turn
SECOND2 .set    SECOND1+1
WAVELET_END .set SECOND2+1      ; the first word that the caller may use

; Split a line, and store the two bands.
level   .macro  delays,smooth,detail
        LRLK    AR1,delays
        CALL    split
        LAC     LOW
        SACL    smooth
        LAC     HIGH
        SACL    detail
        .endm

; Take two inputs through level 1.
first   .macro  smooth,detail
        IN      LEVEL1+1,PA0
        IN      LEVEL1,PA0
        level   LEVEL1,smooth,detail
        .endm

analyse .macro
        first   LEVEL2+1,RESULT+4
        first   LEVEL2,RESULT+5
        level   LEVEL2,LEVEL3+1,RESULT+2
        first   LEVEL2+1,RESULT+6
        first   LEVEL2,RESULT+7
        level   LEVEL2,LEVEL3,RESULT+3
        level   LEVEL3,RESULT,RESULT+1
        .endm

; Merge an approximation with the detail that came `wait` of them before this one.
rise    .macro  delays,smooth,detail,queue,wait
        LAC     smooth
        SACL    delays
        LAC     detail
        .if     wait
        SACL    queue
        LRLK    AR1,queue+wait
        RPTK    wait
        DMOV    *-
        LAC     queue+wait+1
        .endif
        SACL    delays+1
        LRLK    AR1,delays
        CALL    merge
        .endm

; Take an approximation up through level 1, to two outputs.
last    .macro  smooth,detail
        rise    MERGE1,smooth,detail,WAIT1,18
        OUT     EARLY,PA1
        OUT     LATE,PA1
        .endm

; And through level 2, to four.
middle  .macro  smooth,detail,fine
        rise    MERGE2,smooth,detail,WAIT2,6
        LAC     LATE
        SACL    SECOND1
        last    EARLY,fine
        last    SECOND1,fine+1
        .endm

synthesise .macro
        rise    MERGE3,RESULT,RESULT+1,0,0
        LAC     LATE
        SACL    SECOND2
        middle  EARLY,RESULT+2,RESULT+4
        middle  SECOND2,RESULT+3,RESULT+6
        .endm
