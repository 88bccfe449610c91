; RGB to YIQ, the colours of NTSC television
;
; Y is the brightness, which is all that a black-and-white set shows. I runs from blue to orange
; and Q from green to purple. Both are 0 for grey, and the eye sees little detail in them, so they
; can be sent in less bandwidth. I reaches 152 levels either way, which is more than a picture
; file holds, so I and Q are written scaled by 0.8 about mid grey.
;
; With -D PLAIN each pixel is Y, I and Q themselves, in whole levels, for a .csv file or the screen:
; RGB 200, 10, 100 gives 77, 84, 68.
;
; Input:   port 0, a colour picture (see picture.inc)
; Output:  port 1, a picture whose three colours are Y, 128 + 0.8 I and 128 + 0.8 Q
; Cycles:  about 83 per pixel
; Run:     dsp25 run rgb_to_yiq.asm --input picture --output yiq.png

        .org    0
        B       start

        .org    20h
        .include "colours.inc"

SHRINK  .set    COLOUR+3

; Write one of the three. `signed` is 1 for I and Q.
part    .macro  weights,signed
        LALK    1,15
        mix     weights
        SACH    WORD
        .ifdef  PLAIN
        LAC     WORD,9
        ADLK    1,15
        SACH    WORD
        .elseif signed
        LT      WORD
        MPY     SHRINK
        LALK    GREY,15         ; mid grey in the high word, and half a bit to round by
        ADLK    GREY+1,15
        APAC
        SACH    WORD
        .endif
        OUT     WORD,PA1
        .endm

pixel:  LALK    26214           ; 0.8
        SACL    SHRINK
        part    luma,0
        part    orange,1
        part    purple,1
        RET

luma:   .word    9798,  19235,   3735   ; 0.299  0.587  0.114
orange: .word   19530,  -8979, -10551   ; 0.596 -0.274 -0.322
purple: .word    6914, -17138,  10224   ; 0.211 -0.523  0.312
