; The inverse of wavelet.asm
;
; Merge the approximation with the coarsest details, which gives the approximation of the level
; below, and so on down to the samples. Each merge has a gain of 2, which undoes the scaling of its
; level. The details must wait for the merges above them: see wavelet.inc.
;
; Input:   port 0, the words that wavelet.asm writes
; Output:  port 1, Q15, eight for every eight: that program's input at its own level, 42 samples late
; Cycles:  549 per 8 inputs
; Run:     dsp25 run wavelet.asm --input chirp --output wavelet.raw
;          dsp25 run wavelet_inverse.asm --fs 8000 --input wavelet.raw --output chirp.wav

        .org    0
        B       start

        .org    20h
        .include "wavelet.inc"

start:  CALL    qmf_init

block:  LRLK    AR1,RESULT
        RPTK    7
        IN      *+,PA0
        synthesise
        B       block
