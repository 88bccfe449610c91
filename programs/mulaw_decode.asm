; G.711 mu-law decoder: 8-bit codes to 16-bit samples
;
; magnitude = ((2 step + 33) << segment) - 33, the middle of the interval that the encoder coded.
; LACT shifts by the low four bits of T, so one instruction does the variable shift.
;
; Input:   port 0, a code in the low byte of each word
; Output:  port 1, Q15 (G.711's 14 bits and two zeros), one for each input
; Cycles:  up to 28 per input
; Run:     dsp25 run mulaw_encode.asm --input chirp --output mulaw.raw
;          dsp25 run mulaw_decode.asm --fs 8000 -i mulaw.raw --full-scale 32768 -o mulaw.wav

BIAS    .set    33

CODE    .set    60h
WORD    .set    61h

        .org    0
        B       start

        .org    20h
start:  LDPK    0

sample: IN      CODE,PA0
        LAC     CODE
        CMPL                    ; codes are sent inverted
        SACL    CODE
        ANDK    70h
        SACL    WORD
        LAC     WORD,12
        SACH    WORD
        LT      WORD            ; the segment

        LAC     CODE,1
        ANDK    1Eh             ; twice the step
        ADDK    BIAS
        SACL    WORD
        LACT    WORD
        SUBK    BIAS

        BIT     CODE,8          ; BIT counts from the top, so this tests bit 7, the sign
        BBZ     store
        NEG
store:  SACL    WORD,2
        OUT     WORD,PA1
        B       sample
