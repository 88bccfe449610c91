; A second-order sigma-delta modulator: 16-bit samples to a 1-bit stream
;
;     first  += u - v        second += first - v        v = +1 if second >= 0, otherwise -1
;
; One bit makes a very large error, but the two integrators push nearly all of it to high
; frequencies, where sigma_delta_decimate.asm removes it. Each sample is held for 32 bits.
; u is half the input, because the loop overloads as u nears 1.
;
; Input:   port 0, Q15
; Output:  port 1, 32 bits for each input, one to a word, as +0.5 or -0.5 in Q15
; Cycles:  741 per input
; Run:     dsp25 run sigma_delta_modulate.asm --fs 8000 --input tone:440 --output bits.wav

RATIO   .set    32
        .ifndef ORDER           ; sigma_delta_first.asm sets it to 1
ORDER   .set    2
        .endif

; The integrators are 32 bits with 1.0 at the foot of the high word. On that scale a Q15 word in
; the low half is already halved, and every step is exact.
FIRST   .set    60h             ; high word, then low
SECOND  .set    62h
V       .set    64h             ; +1 or -1
X       .set    65h
WORD    .set    66h

        .org    0
        B       start

        .org    20h
start:  LDPK    0
        SSXM
        LARP    AR1
        LARK    AR1,FIRST
        ZAC
        RPTK    3
        SACL    *+
        LACK    1
        SACL    V

sample: IN      X,PA0
        LARK    AR1,RATIO-1
again:  ZALH    FIRST
        ADDS    FIRST+1         ; ADDS adds a low word, with no sign
        ADD     X
        SUBH    V
        SACH    FIRST
        SACL    FIRST+1
        .if     ORDER == 2
        ADDH    SECOND
        ADDS    SECOND+1
        SUBH    V
        .endif
        SACH    SECOND
        SACL    SECOND+1

        LAC     SECOND          ; sign extension fills the high word with 0 or -1
        SACH    V
        LAC     V,1
        ADDK    1
        SACL    V
        LAC     V,14
        SACL    WORD
        OUT     WORD,PA1
        BANZ    again,*-
        B       sample
