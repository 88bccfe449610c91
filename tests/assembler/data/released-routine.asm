; b at 8000 Hz, for the TMS320C25
; Made by: dsp25 gen b.json --emit routine --name one
;
; CALL one_init once. Then CALL one with a Q15 sample in ACC's low half;
; the result comes back there, sign-extended. B0 must be data memory (CNFD).
; Changes ACC, P, T, AR0, AR1, ARP, ARB, DP, PM, OVM, OV, C and SXM.
; Chose direct: direct form I, single precision, products shifted right, rounding.
; It has the fewest cycles that reach 52.1 dB.
; 33 cycles a sample; 12 multiplies an output.
; Words: 50 of program, 16 of on-chip data, 0 of external data.
; Predicted SNR 55.1 dB for white noise at 1/4 of full scale; the 16-bit limit is 55.1 dB.

; Data memory
one_x           .set   0200h                  ; input: delay line of 13 words, newest first
one_one_1       .set   020Dh                  ; constant 1
one_to_1        .set   020Eh                  ; address of one_x+11
one_y1          .set   020Fh                  ; output

; Clear the state and load the constants
one_init        LARP   AR1
                LRLK   AR1,one_x
                RPTK   15                     ; 16 times
                BLKP   one_image1,*+
                RET

one             SSXM
                LARP   AR1
                LDPK   4                      ; data page at 0200h
                SACL   one_x                  ; the new sample

; y1: output, coefficients in Q21
                LAC    one_one_1,14           ; half of the last bit, to round
                LAR    AR1,one_to_1           ; point at x[-11]
                MPYK   0                      ; no product to add yet
                SPM    3                      ; take products shifted right by 6
                RPTK   11                     ; 12 times
                MACD   one_taps1,*-           ; multiply, add, and age each sample
                APAC                          ; add the last product
                SACH   one_y1,1               ; store y1
                LAC    one_y1                 ; the result
                RET

; y1: coefficients, for x[-11] down to x
one_taps1       .word   20972,  20972,  20972,  20972,  20972,  20972,  20972,  20972
                .word   20972,  20972,  20972,  20972

; What data memory holds at the start, from 0200h
one_image1      .word  0,0,0,0,0,0,0,0,0,0,0,0,0 ; one_x
                .word  1                      ; one_one_1
                .word  one_x+11               ; one_to_1
                .word  0                      ; one_y1
