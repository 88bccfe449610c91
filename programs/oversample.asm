; Four-times oversampling with noise shaping: more bits from a coarse converter
;
; Rounding to 8 bits makes the same noise power at any rate. At four times the rate only a quarter
; of it is in the signal's band, which gains one bit. Now take each rounding's error off the next
; sample: the noise is multiplied by (1 - 1/z), which moves most of the rest out of the band too.
; Doing so twice over gives (1 - 1/z)^2. In theory ORDER 0, 1 and 2 gain 1.0, 2.2 and 2.9 bits.
;
; The interpolator is a 64-tap low-pass in four phases, so the zeros between samples cost nothing.
;
; Input:   port 0, Q15. -D ORDER=0 to 2 sets the shaping, which is 2.
; Output:  port 1, four for each input: Q15 with its low 8 bits clear
;          port 2, the same samples before they were rounded
; Cycles:  213 per input
; Run:     dsp25 run oversample.asm --fs 8000 -i tone:440 -o coarse.wav --out-port 2=fine.wav

        .ifndef ORDER
ORDER   .set    2
        .endif
        .if     ORDER < 0 || ORDER > 2
        .emsg   "ORDER must be 0, 1 or 2."
        .endif

TAPS    .set    16              ; in each phase
WORD    .set    60h
ERROR1  .set    61h             ; what the last two roundings dropped
ERROR2  .set    62h
HALF    .set    63h
LINE    .set    64h

        .include "taps.inc"

        .org    0
        B       start

        .org    20h
start:  LDPK    0
        SOVM
        SPM     1
        LARP    AR1
        LARK    AR1,WORD
        ZAC
        RPTK    LINE+TAPS-WORD
        SACL    *+
        LACK    80h
        SACL    HALF

sample: IN      LINE,PA0
        convolve LINE,phase0,TAPS,MAC
        CALL    shape
        convolve LINE,phase1,TAPS,MAC
        CALL    shape
        convolve LINE,phase2,TAPS,MAC
        CALL    shape
        convolve LINE,phase3,TAPS
        CALL    shape
        B       sample

shape:  SACH    WORD
        OUT     WORD,PA2
        .loop   ORDER
        ADDH    ERROR1
        .endloop
        .if     ORDER == 2
        SUBH    ERROR2
        .endif
        ADDH    HALF
        SACH    WORD
        DMOV    ERROR1
        LAC     WORD
        ANDK    00FFh
        SUB     HALF
        SACL    ERROR1
        LAC     WORD
        ANDK    0FF00h
        SACL    WORD
        OUT     WORD,PA1
        RET

; A sinc under a Kaiser window with beta 6, cut off at half the input's rate. Last tap first.
phase0:
        .word   -29, 90, -213, 433, -817, 1534, -3355, 31916
        .word   4411, -1819, 953, -510, 257, -114, 40, -8
phase1:
        .word   -48, 169, -421, 884, -1689, 3147, -6445, 25543
        .word   15157, -5273, 2687, -1444, 743, -342, 129, -31
phase2:
        .word   -31, 129, -342, 743, -1444, 2687, -5273, 15157
        .word   25543, -6445, 3147, -1689, 884, -421, 169, -48
phase3:
        .word   -8, 40, -114, 257, -510, 953, -1819, 4411
        .word   31916, -3355, 1534, -817, 433, -213, 90, -29
