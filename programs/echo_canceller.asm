; A line echo canceller: normalised LMS with a double-talk detector
;
; Where four wires meet two, some of the far talker's voice leaks back to them. An LMS filter (see
; lms.inc) learns that leak and subtracts it. Speech varies in level, so the step is divided by the
; energy in the filter's delay line: it then learns as fast from a whisper as from a shout.
;
; While the near talker speaks, the error is their voice, and adapting to it would spoil the
; weights. An echo is at least 6 dB down, so a return of more than half the far end's recent peak
; must be the near talker (Geigel's test). Learning stops then, and for 30 ms after.
;
; Input:   port 0, Q15: the return, which is echo plus near talker; port 2, Q15: the far talker
; Output:  port 1, Q15, one for each input: the return without the echo, of up to 8 ms at 8 kHz
; Cycles:  up to 437 per input
; Run:     dsp25 run line_source.asm --fs 8000 --input noise --output echo.wav
;          dsp25 run echo_canceller.asm --input echo.wav --in-port 2=noise --output cancelled.wav

TAPS    .set    64
MU      .set    0               ; not used: the step is 1/4 of the error over the energy
HOLD    .set    240

        .org    0
        B       start

        .org    20h
        .include "lms.inc"

LONG    .set    LMS_END
ENERGY  .set    LMS_END+5       ; a long, Q24
PEAK    .set    LMS_END+7       ; half of the far end's
WAIT    .set    LMS_END+8

        .include "long.inc"

start:  CALL    lms_init
        SSXM

sample: IN      DESIRED,PA0
        IN      X,PA2
        SPM     3               ; a square leaves the sum as it entered, so no error builds up
        get     ENERGY
        LT      X
        MPY     X
        LTA     X+TAPS
        MPY     X+TAPS
        SPAC
        put     ENERGY
        SPM     1
        lms_filter
        ZALH    DESIRED
        SUBH    ESTIMATE
        SACH    ERROR
        OUT     ERROR,PA1

        ZALH    PEAK
        SUB     PEAK,7          ; it fades by 1/512 a sample
        SACH    PEAK
        LAC     X,15
        ABS
        SUBH    PEAK
        BLZ     compare
        ADDH    PEAK
        SACH    PEAK
compare: LAC    DESIRED
        ABS
        SUB     PEAK
        BLEZ    no_voice
        LACK    HOLD
        SACL    WAIT
no_voice: LAC   WAIT
        BZ      learn
        SUBK    1
        SACL    WAIT
        B       sample

learn:  get     ENERGY
        ADLK    1,12            ; so that near silence makes no large step
        put     DIVISOR
        LAC     ERROR,7
        CALL    ratio
        SACL    STEP
        lms_adapt X
        B       sample
