; The LMS adaptive filter that several programs share
;
;     y = w[0] x[n] + ... + w[TAPS-1] x[n-TAPS+1]     the filter's estimate of d
;     e = d - y
;     w[k] = w[k] + mu e x[n-k]                       a step down the slope of e^2
;
; A tap costs four cycles: one to filter and three to adapt. The weights are Q15, so a step of
; less than half their last bit is lost, and learning stops there while float LMS goes on.
;
; Before including this, set TAPS (at most 64) and MU (mu in Q15). The weights converge if
; mu is well below 2 / (TAPS x the input's power); a smaller mu is slower and ends up closer.
; Call lms_init once. Then for each sample store X and DESIRED, call lms, and read ESTIMATE and
; ERROR. The routines take block B0, data page 6, AR1 and AR2, and leave ARP at AR1.
; A variant of LMS can put its own steps between the three macros that make up `lms`.

WEIGHTS  .set   0200h           ; block B0 as data, w[TAPS-1] first
WEIGHTS_PROG .set 0FF00h        ; and as program

DESIRED  .set   0300h
ESTIMATE .set   0301h
ERROR    .set   0302h
RATE     .set   0303h           ; mu
STEP     .set   0304h           ; mu e
X        .set   0305h           ; TAPS + 1 words, newest first
LMS_END  .set   X+TAPS+1        ; the first word that the caller may use

        .include "taps.inc"

lms_init:
        LDPK    6
        SOVM
        SPM     1
        CNFD
        LARP    AR1
        ZAC
        LRLK    AR1,WEIGHTS
        RPTK    TAPS-1
        SACL    *+
        LRLK    AR1,DESIRED
        RPTK    127
        SACL    *+
        LALK    MU
        SACL    RATE
        RET

lms_filter .macro
        CNFP                    ; MACD reads the weights from program space
        convolve X,WEIGHTS_PROG,TAPS
        CNFD                    ; and the update writes them in data space
        SACH    ESTIMATE
        .endm

lms_step .macro                 ; of ERROR
        LT      ERROR
        MPY     RATE
        LALK    1,15
        APAC
        SACH    STEP
        .endm

lms_adapt .macro line           ; adds STEP times a delay line that MACD has moved up one word
        LT      STEP
        LRLK    AR1,line+TAPS
        LRLK    AR2,WEIGHTS
        MPY     *-,AR2
        .loop   TAPS
        ZALR    *,AR1           ; a weight, and half a bit: truncation would drag it downwards
        MPYA    *-,AR2          ; add its step, and start the next weight's
        SACH    *+
        .endloop
        LARP    AR1
        .endm

lms:    lms_filter
        ZALH    DESIRED
        SUBH    ESTIMATE
        SACH    ERROR
        lms_step
        lms_adapt X
        RET
