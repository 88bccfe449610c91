; A three-level wavelet transform, built on the QMF bank
;
; Split the input, keep the high band, and split the low band again, three times over. Each level
; is an octave lower and runs half as often, so all the levels there could ever be cost less than
; twice the first. The wavelet is Daubechies' with four vanishing moments (db4): any cubic gives
; zero details. Level j is the orthonormal transform times 2^(-j/2), which keeps it within Q15.
; The levels are in wavelet.inc.
;
; Input:   port 0, Q15, as one unbroken stream. Nothing clips below a peak of 0.67.
; Output:  port 1, Q15, eight for every eight inputs: the approximation, then the details of
;          level 3 (one), level 2 (two) and level 1 (four), each earliest first
; Cycles:  367 per 8 inputs
; Run:     dsp25 run wavelet.asm --input chirp --output wavelet.csv

        .org    0
        B       start

        .org    20h
        .include "wavelet.inc"

start:  CALL    qmf_init

block:  analyse
        LRLK    AR1,RESULT
        RPTK    7
        OUT     *+,PA1
        B       block
