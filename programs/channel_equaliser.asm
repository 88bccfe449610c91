; A channel equaliser that is trained, and then follows its own decisions
;
; A line smears each symbol into its neighbours. An LMS filter (see lms.inc) learns to undo that.
; For the first TRAINING symbols both ends know what is sent, so the filter is told what it should
; have given. After that nearly all its decisions are right, and they serve as the answer.
; The answer is DELAY symbols late, which lets the filter use samples from both sides of a symbol.
;
; Input:   port 0, Q15: one received sample for each symbol
;          port 2, read only in training: words whose signs are the symbols that were sent
; Output:  port 1, Q15, one for each input: the equalised sample, near +1/16 or -1/16
;          port 3, the decision, 1 or -1. Both are 14 symbols behind the sender.
; Cycles:  up to 184 per input
; Run:     dsp25 run line_source.asm -D BINARY --fs 2400 --input noise --output received.wav
;          dsp25 run channel_equaliser.asm -i received.wav --in-port 2=noise -o equalised.wav --out-port 3=symbols.csv

TAPS    .set    24
MU      .set    24576           ; 0.75
DELAY   .set    14
TRAINING .set   1000

        .org    0
        B       start

        .org    20h
        .include "lms.inc"

SYMBOL  .set    LMS_END
SENT    .set    LMS_END+1       ; DELAY + 2 words

start:  CALL    lms_init
        SSXM
        LRLK    AR3,TRAINING

sample: IN      X,PA0
        lms_filter
        OUT     ESTIMATE,PA1
        LAC     ESTIMATE
        CALL    sign
        OUT     SYMBOL,PA3

        LARP    AR3
        BANZ    train,*,AR1
adapt:  LAC     SYMBOL,11
        SUB     ESTIMATE
        SACL    ERROR
        lms_step
        lms_adapt X
        B       sample

train:  IN      SENT,PA2
        LAC     SENT+DELAY
        CALL    sign
        LRLK    AR1,SENT+DELAY
        RPTK    DELAY
        DMOV    *-
        LARP    AR3
        B       adapt,*-,AR1

; SYMBOL = -1 if ACC is negative, and otherwise 1.
sign:   SACH    SYMBOL
        LAC     SYMBOL,1
        ADDK    1
        SACL    SYMBOL
        RET
