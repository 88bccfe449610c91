; Filtered-x LMS: active noise control, with a simulated duct
;
; A reference microphone hears noise enter a duct. Further on, a loudspeaker should cancel it, and
; an error microphone hears what is left. The loudspeaker's sound reaches that microphone late and
; changed, by the secondary path S, so plain LMS would compare the error with the wrong samples and
; could run away. The cure is to adapt with the reference passed through a model of S.
;
;     y = W x       e = P x - S y       w[k] = w[k] + mu e (S x)[n-k]
;
; The model need only have the phase right within 90 degrees. -D PLAIN leaves it out, to show why.
;
; Input:   port 0, Q15: the noise at the reference microphone
; Output:  port 1, Q15, one for each input: the error microphone; port 2, the same with no control
; Cycles:  263 per input
; Run:     dsp25 run fxlms.asm --fs 8000 --input noise --output quiet.wav --out-port 2=loud.wav

TAPS    .set    32
MU      .set    16384           ; 0.5
P_TAPS  .set    13
S_TAPS  .set    6

        .org    0
        B       start

        .org    20h
        .include "lms.inc"

FILTERED .set   LMS_END         ; S x
DUCT    .set    FILTERED+TAPS+1 ; the delay lines of P, S and the model
SPEAKER .set    DUCT+P_TAPS+1
MODEL   .set    SPEAKER+S_TAPS+1

start:  CALL    lms_init
sample: IN      X,PA0
        LAC     X
        SACL    DUCT
        SACL    MODEL
        .ifdef  PLAIN
        SACL    FILTERED
        .else
        convolve MODEL,secondary,S_TAPS
        SACH    FILTERED
        .endif
        lms_filter
        SACH    SPEAKER

        convolve DUCT,primary,P_TAPS
        SACH    DESIRED
        convolve SPEAKER,secondary,S_TAPS
        SACH    ESTIMATE
        ZALH    DESIRED
        SUBH    ESTIMATE
        SACH    ERROR
        OUT     ERROR,PA1
        OUT     DESIRED,PA2

        LRLK    AR1,FILTERED+TAPS-1
        RPTK    TAPS-1
        DMOV    *-
        lms_step
        lms_adapt FILTERED
        B       sample

; Last tap first. The noise takes 8 samples to reach the error microphone, and the loudspeaker 3.
primary: .q15   0.0625, -0.125, 0.125, 0.375, 0.5, 0, 0, 0, 0, 0, 0, 0, 0
secondary: .q15 -0.125, 0.25, 0.75, 0, 0, 0
