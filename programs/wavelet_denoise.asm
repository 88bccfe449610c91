; Wavelet denoising: shrinks every detail towards zero
;
; White noise is spread evenly over the coefficients, while a signal that is smooth between its
; sharp changes is in a few large ones. Taking a threshold off each detail's size ("soft"
; thresholding) removes most of the noise and, unlike a low-pass, keeps the changes sharp.
;
; The finest details are nearly all noise, so the median of their size measures it: 0.6745 of its
; deviation. MEDIAN steps up when a detail is larger and down when it is not, and settles there
; within some 1000 samples. The threshold is 3 medians, or 2 deviations, in each level's own scale.
;
; Input:   port 0, Q15. Nothing clips below a peak of 0.67.
; Output:  port 1, Q15, one for each input, 42 samples late
; Cycles:  up to 1034 per 8 inputs
; Run:     dsp25 run noisy_tone.asm --fs 8000 --input noise:peak=0.1 --output noisy.wav
;          dsp25 run wavelet_denoise.asm --input noisy.wav --output cleaned.wav

        .org    0
        B       start

        .org    20h
        .include "wavelet.inc"

MEDIAN  .set    WAVELET_END
LIMIT   .set    MEDIAN+1

; Move MEDIAN by 1/64 of itself, plus one, towards the size of a detail.
follow  .macro  detail
        LAC     detail
        ABS
        SUB     MEDIAN
        BLEZ    down?
        ZALR    MEDIAN
        ADD     MEDIAN,10
        ADLK    2,15
        B       done?
down?:  ZALR    MEDIAN
        SUB     MEDIAN,10
        SBLK    2,15
        BGEZ    done?
        ZAC
done?:  SACH    MEDIAN
        .endm

; Set LIMIT to MEDIAN times `times` / 1024, or to full scale if that is less.
limit   .macro  times
        LT      MEDIAN
        MPYK    times
        PAC
        SBLK    32767,11
        BLEZ    fits?
        ZAC
fits?:  ADLK    32767,11
        SACH    LIMIT,5
        .endm

shrink  .macro  detail
        LAC     detail
        SUB     LIMIT
        BGEZ    done?
        ADD     LIMIT,1
        BLEZ    done?
        ZAC
done?:  SACL    detail
        .endm

start:  CALL    qmf_init
        SSXM

block:  analyse
        limit   3072            ; 3
        .eval   4,k
        .loop   4
        follow  RESULT+k
        shrink  RESULT+k
        .eval   k+1,k
        .endloop
        limit   2172            ; 3 / sqrt(2)
        shrink  RESULT+2
        shrink  RESULT+3
        limit   1536            ; 3 / 2
        shrink  RESULT+1
        synthesise
        B       block
