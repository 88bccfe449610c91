; The inverse of dct8.asm
;
; x[n] = sum of c[k] X[k] cos((2n + 1) k pi / 16), with c[0] = 1 and the others sqrt(2).
; The matrix is dct8.asm's transposed, times 8. Its entries reach 1.39, so they are Q14, and the
; sum is kept at a quarter of its size: a part of it may pass full scale though the whole does not.
;
; Input:   port 0, Q15: X[0] to X[7] for each block, as dct8.asm writes them
; Output:  port 1, Q15, eight for every eight: that program's input at its own level, clipped
; Cycles:  238 per 8 inputs
; Run:     dsp25 run dct8.asm --input chirp --output dct.raw
;          dsp25 run idct8.asm --fs 8000 --input dct.raw --output chirp.wav

BLOCK   .set    60h             ; 8 words
RESULT  .set    68h             ; 2 words

; Ck = 16384 sqrt(2) cos(k pi / 16)
C1      .set    22725
C2      .set    21407
C3      .set    19266
C4      .set    16384
C5      .set    12873
C6      .set    8867
C7      .set    4520

        .org    0
        B       start

        .org    20h
start:  LDPK    0
        SOVM
        SPM     0
        LARP    AR1

block:  LARK    AR1,BLOCK
        RPTK    7
        IN      *+,PA0
        .eval   0,n
        .loop   8
        LARK    AR1,BLOCK
        MPYK    0
        LALK    1,13            ; half of the output's last bit
        RPTK    7
        MAC     basis+8*n,*+
        APAC
        .loop   2               ; double it by adding, which clips where a shift would wrap
        SACH    RESULT
        SACL    RESULT+1
        ADDH    RESULT
        ADDS    RESULT+1
        .endloop
        SACH    RESULT
        OUT     RESULT,PA1
        .eval   n+1,n
        .endloop
        B       block

basis:
        .include "idct_matrix.inc"
