; A sub-band coder on the QMF bank, with a bit allocation
;
; Split the signal into a low band and a high one (see qmf.asm), and collect 16 words of each.
; The louder band gets more of the frame's bits (see allocate.inc): in a vowel that is the low one,
; in a hiss the high one. Each band's noise stays in that band when they are merged. The more the
; two differ, the more this gains over giving every sample the same bits; on white noise, nothing.
;
; Input:   port 0, Q15. -D BITS=1 to 16 sets the bits a sample, which are 4; the scales add 1/4.
; Output:  port 1, Q15, 32 for every 32 inputs: what a decoder would give, six samples late
;          port 2, the code: see allocate.inc
; Cycles:  about 3229 per 32 inputs
; Run:     dsp25 run subband_coder.asm --fs 8000 -i chirp -o decoded.wav --out-port 2=code.csv

        .ifndef BITS
BITS    .set    4
        .endif
        .if     BITS < 1 || BITS > 16
        .emsg   "BITS must be from 1 to 16."
        .endif

        .org    0
        B       start

        .org    20h
        .include "qmf.inc"

BANDS   .set    2
GROUP   .set    16
POOL    .set    BITS*BANDS
SAMPLES .set    QMF_END
MERGED  .set    SAMPLES+LINE
FRAME   .set    MERGED+LINE
CODER   .set    FRAME+BANDS*GROUP

        .include "allocate.inc"

start:  CALL    qmf_init
        SSXM
        LARK    AR0,GROUP       ; from a low word to its high one

frame:  LRLK    AR2,FRAME
        LARK    AR3,GROUP-1
take:   IN      SAMPLES+1,PA0
        IN      SAMPLES,PA0
        LRLK    AR1,SAMPLES
        CALL    split
        LARP    AR2
        LAC     LOW
        SACL    *0+
        LAC     HIGH
        SACL    *0-
        MAR     *+,AR3
        BANZ    take,*-,AR1

        CALL    code

        LRLK    AR2,FRAME
        LARK    AR3,GROUP-1
play:   LARP    AR2
        LAC     *0+
        SACL    MERGED
        LAC     *0-
        SACL    MERGED+1
        MAR     *+,AR1
        LRLK    AR1,MERGED
        CALL    merge
        OUT     EARLY,PA1
        OUT     LATE,PA1
        LARP    AR3
        BANZ    play,*-,AR1
        B       frame
