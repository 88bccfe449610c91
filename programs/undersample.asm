; Band-pass undersampling: 9 to 11 kHz, sampled at only 8 kHz
;
; A signal needs a rate of twice its bandwidth, not twice its highest frequency. Sampling at 8 kHz
; folds every band 4 kHz wide on to 0 to 4 kHz. If only one of them holds anything, nothing is
; lost, and the fold does a mixer's work: 8 to 12 kHz lands upright, 8 kHz lower. (The bands on
; each side of it would land mirrored.) So the anti-alias filter is a band-pass.
;
; The input at 32 kHz stands for the analog signal. One sample in four is kept.
;
; Input:   port 0, Q15 at 32 kHz
; Output:  port 1, Q15 at 8 kHz, one for every four inputs. Here 9300 Hz comes out as 1300 Hz,
;          and 2000 Hz is stopped.
; Cycles:  413 per 4 inputs
; Run:     dsp25 run undersample.asm --fs 32000 --input tones:2000,9300 --output folded.wav

TAPS    .set    95
WORD    .set    0300h
LINE    .set    0301h

        .include "taps.inc"

        .org    0
        B       start

        .org    20h
start:  LDPK    6
        SOVM
        SPM     1
        LARP    AR1
        LRLK    AR1,LINE
        ZAC
        RPTK    TAPS-1
        SACL    *+

sample: IN      LINE,PA0
        convolve LINE,band,TAPS
        SACH    WORD
        OUT     WORD,PA1
        .loop   3               ; these are not kept, so their sums are not worked out
        IN      LINE,PA0
        LRLK    AR1,LINE+TAPS-1
        RPTK    TAPS-1
        DMOV    *-
        .endloop
        B       sample

band:                           ; 8.5 to 11.5 kHz, under a Kaiser window with beta 5
        .word   -6, -13, 16, 0, -4, -7, -11, 49, -27, -65, 100, 0
        .word   -101, 63, 20, 0, -25, -100, 202, 0, -320, 267, 143, -331
        .word   93, 78, 56, 0, -441, 486, 333, -1001, 404, 717, -792, 0
        .word   152, 260, 386, -1730, 958, 2328, -3746, 0, 4929, -4088, -2319, 6154
        .word   -2319, -4088, 4929, 0, -3746, 2328, 958, -1730, 386, 260, 152, 0
        .word   -792, 717, 404, -1001, 333, 486, -441, 0, 56, 78, 93, -331
        .word   143, 267, -320, 0, 202, -100, -25, 0, 20, 63, -101, 0
        .word   100, -65, -27, 49, -11, -7, -4, 0, 16, -13, -6
