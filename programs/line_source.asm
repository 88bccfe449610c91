; A simulated telephone line, which makes input for the equaliser and the echo canceller
;
; It delays its input by four samples, smears it over five, and loses at least 6 dB. With -D BINARY
; it is a modem's line: it sends +1/2 or -1/2, by the sign of each input. The smear is then enough
; to turn some symbols over.
;
; Input:   port 0, Q15
; Output:  port 1, Q15, one for each input
; Cycles:  27 per input
; Run:     dsp25 run line_source.asm --fs 8000 --input noise --output echo.wav

TAPS    .set    9
WORD    .set    60h
LINE    .set    61h

        .include "taps.inc"

        .org    0
        B       start

        .org    20h
start:  LDPK    0
        SSXM
        SPM     1
        LARP    AR1
        LARK    AR1,LINE
        ZAC
        RPTK    TAPS-1
        SACL    *+

sample: IN      LINE,PA0
        .ifdef  BINARY
        LAC     LINE
        ANDK    8000h
        ORK     4000h
        SACL    LINE
        .endif
        convolve LINE,response,TAPS
        SACH    WORD
        OUT     WORD,PA1
        B       sample

response: .word 2048, -3072, 3072, 6144, -2048, 0, 0, 0, 0      ; last tap first
