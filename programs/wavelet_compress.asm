; Wavelet compression: drops the details that are under a threshold
;
; Where a signal is smooth its details are tiny, so only those near a sharp change need be sent.
; The transform is orthonormal but for its scale, so the error's energy is that of what is dropped.
; One threshold in the orthonormal scale therefore serves all levels: -D THRESHOLD=N, in steps.
;
; Input:   port 0, Q15. Nothing clips below a peak of 0.67.
; Output:  port 1, Q15, one for each input: what a decoder would give, 42 samples late
;          port 2, for every eight inputs: a mask, whose bit k is set if word k of wavelet.asm's
;          eight is kept, and then those words. The approximation, word 0, is always kept.
; Cycles:  up to 997 per 8 inputs
; Run:     dsp25 run ecg_source.asm --fs 600 --output ecg.wav
;          dsp25 run wavelet_compress.asm -i ecg.wav -o decoded.wav --out-port 2=code.csv

        .ifndef THRESHOLD
THRESHOLD .set  256
        .endif

        .org    0
        B       start

        .org    20h
        .include "wavelet.inc"

MASK    .set    WAVELET_END
KEPT    .set    MASK+1          ; up to 8 words
COUNT   .set    KEPT+8

; Keep word k of RESULT, or make it 0. `scale` is 1000 times 2^(-level/2).
sift    .macro  k,scale
        LAC     RESULT+k
        ABS
        SBLK    THRESHOLD*scale/1000
        BGZ     keep?
        ZAC
        SACL    RESULT+k
        B       done?
keep?:  LAC     RESULT+k
        SACL    *+
        LAC     MASK
        ADDK    1<<k
        SACL    MASK
done?:
        .endm

start:  CALL    qmf_init
        SSXM

block:  analyse
        LACK    1
        SACL    MASK
        LAC     RESULT
        SACL    KEPT
        LRLK    AR1,KEPT+1
        sift    1,354
        sift    2,500
        sift    3,500
        sift    4,707
        sift    5,707
        sift    6,707
        sift    7,707

        SAR     AR1,COUNT
        LAC     COUNT
        SBLK    KEPT
        SACL    COUNT
        LRLK    AR1,MASK
        RPT     COUNT
        OUT     *+,PA2
        synthesise
        B       block
