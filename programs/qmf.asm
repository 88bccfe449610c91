; A two-band QMF bank: split into low and high bands, then reconstruct
;
; Each band runs at half the input's rate, so together they have no more samples than the input.
; subband_coder.asm quantises them between the split and the merge. Left alone, they
; merge into the input again, six samples late. The filters are in qmf.inc.
;
; Input:   port 0, Q15. Nothing clips below a peak of 0.75.
; Output:  port 1, Q15: the reconstruction, two for every two inputs
;          port 2, Q15: the low band; port 3, Q15: the high band; one each for every two inputs
; Cycles:  115 per 2 inputs
; Run:     dsp25 run qmf.asm -i chirp -o merged.csv --out-port 2=low.csv --out-port 3=high.csv

        .org    0
        B       start

        .org    20h
        .include "qmf.inc"

SAMPLES .set    QMF_END
BANDS   .set    SAMPLES+LINE

start:  CALL    qmf_init

pair:   IN      SAMPLES+1,PA0
        IN      SAMPLES,PA0
        LRLK    AR1,SAMPLES
        CALL    split
        OUT     LOW,PA2
        OUT     HIGH,PA3

        LAC     LOW
        SACL    BANDS
        LAC     HIGH
        SACL    BANDS+1
        LRLK    AR1,BANDS
        CALL    merge
        OUT     EARLY,PA1
        OUT     LATE,PA1
        B       pair
