; DPCM: three bits a sample, by coding the error of a prediction
;
; Neighbouring samples are alike, so predict each as 7/8 of the one before, and quantise only what
; is left. The prediction is made from the decoded samples, which the decoder has too, so the
; quantiser's errors do not pile up; and since 7/8 is under 1, a wrong code fades away.
;
; What is left of speech is usually small and sometimes large, so the eight levels are unevenly
; spaced: they are the best for a Laplacian distribution with a deviation of SPREAD. A fixed
; quantiser suits only one loudness, which is what adpcm_encode.asm mends.
;
; Input:   port 0, Q15. -D SPREAD=N, up to 10,000, sets the quantiser's scale, in steps.
; Output:  port 1, Q15, one for each input: what a decoder would give
;          port 2, one for each input: the code, 0 to 3 for the size, plus 4 if it is negative
; Cycles:  up to 48 per input
; Run:     dsp25 run dpcm.asm --fs 8000 -i tone:300 -o decoded.wav --out-port 2=codes.csv

        .ifndef SPREAD
SPREAD  .set    1024
        .endif
        .if     SPREAD < 1 || SPREAD > 10000
        .emsg   "SPREAD must be from 1 to 10000."
        .endif

SAMPLE  .set    60h
DECODED .set    61h
GUESS   .set    62h
CODE    .set    63h
LEVELS  .set    64h             ; 4 words

        .org    0
        B       start

        .org    20h
start:  LDPK    0
        SOVM
        SSXM
        LARP    AR1
        LARK    AR1,LEVELS
        RPTK    3
        BLKP    levels,*+
        ZAC
        SACL    DECODED

sample: IN      SAMPLE,PA0
        ZALR    DECODED
        SUB     DECODED,13
        SACH    GUESS

        LAC     SAMPLE,1        ; find the nearest level: twice the error against two levels' sum
        SUB     GUESS,1
        ABS
        LARK    AR1,LEVELS
        .loop   3
        SUB     *+
        SUB     *-
        BLZ     found
        ADD     *+
        ADD     *
        .endloop
found:  SAR     AR1,CODE

        LAC     SAMPLE
        SUB     GUESS
        BLZ     below
        LAC     CODE
        SUBK    LEVELS
        SACL    CODE
        ZALH    GUESS
        ADDH    *
        B       send
below:  LAC     CODE
        SUBK    LEVELS-4
        SACL    CODE
        ZALH    GUESS
        SUBH    *
send:   SACH    DECODED
        OUT     DECODED,PA1
        OUT     CODE,PA2
        B       sample

levels: .word   SPREAD*233/1000, SPREAD*833/1000, SPREAD*1673/1000, SPREAD*3087/1000
