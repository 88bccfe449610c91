; Delta modulation: one bit a sample
;
; The coder keeps a staircase, which the decoder can build too. Each bit says whether the input is
; above it, and moves it one STEP that way. Too small a step cannot keep up with a steep input
; (slope overload); too large a one hunts round a flat input (granular noise). A sine of peak A is
; followed if 2 pi A f / fs is under STEP, so the rate must be high. fir.asm can smooth the stairs.
;
; Input:   port 0, Q15. -D STEP=N sets the step, which is 1/64 of full scale.
; Output:  port 1, Q15, one for each input: the staircase
;          port 2, one for each input: the bit, 1 for up and 0 for down
; Cycles:  up to 21 per input
; Run:     dsp25 run delta_modulate.asm --fs 64000 -i tone:500 -o stairs.wav --out-port 2=bits.csv

        .ifndef STEP
STEP    .set    512
        .endif

SAMPLE  .set    60h
STAIRS  .set    61h
MOVE    .set    62h
CODE    .set    63h

        .org    0
        B       start

        .org    20h
start:  LDPK    0
        SOVM
        SSXM
        ZAC
        SACL    STAIRS
        LALK    STEP
        SACL    MOVE

sample: IN      SAMPLE,PA0
        LAC     SAMPLE
        SUB     STAIRS
        BLZ     down
        LACK    1
        SACL    CODE
        ZALH    STAIRS
        ADDH    MOVE
        B       send
down:   ZAC
        SACL    CODE
        ZALH    STAIRS
        SUBH    MOVE
send:   SACH    STAIRS
        OUT     STAIRS,PA1
        OUT     CODE,PA2
        B       sample
