; YIQ back to RGB
;
; The inverse of the matrix in rgb_to_yiq.asm, with that program's 0.8 taken out again. Its weights
; reach 2.13, so they are Q13 and the sum is a quarter of the colour. Not every YIQ is a colour
; that a screen has, so the result is clipped. A .png between the two programs rounds Y, I and Q to
; whole levels, which can move a colour by two; a .npy file keeps their fractions.
;
; Input:   port 0, a picture from rgb_to_yiq.asm
; Output:  port 1, a colour picture
; Cycles:  about 108 per pixel
; Run:     dsp25 run rgb_to_yiq.asm --input picture --output yiq.png
;          dsp25 run yiq_to_rgb.asm --input yiq.png --output rgb.png

        .org    0
        B       start

        .org    20h
        .include "colours.inc"

primary .macro  weights
        LALK    1,15
        mix     weights
        SACH    WORD
        LAC     WORD,2
        clip
        SACL    WORD
        OUT     WORD,PA1
        .endm

pixel:  LAC     COLOUR+1
        SBLK    GREY
        SACL    COLOUR+1
        LAC     COLOUR+2
        SBLK    GREY
        SACL    COLOUR+2
        primary red
        primary green
        primary blue
        RET

; The comments give the weights of Y, I and Q themselves.
red:    .word   8192,   9791,   6363    ; 1  0.956  0.621
green:  .word   8192,  -2792,  -6623    ; 1 -0.273 -0.647
blue:   .word   8192, -11302,  17414    ; 1 -1.104  1.701
