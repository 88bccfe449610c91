; Blurs a picture with a Gaussian kernel of 3 by 3 or 5 by 5 pixels
;
; A row of Pascal's triangle is close to a Gaussian, here with a deviation of 0.71 or 1 pixel. The
; kernel is that row times itself as a column. Its response falls smoothly to zero, with none of
; the side lobes of picture_mean.asm, and its weights are exact in binary.
;
; Input:   port 0, a grey picture (see picture.inc)
; Output:  port 1, a grey picture of the same size
; Cycles:  about 59 per pixel; 98 with -D SIZE=5
; Run:     dsp25 run picture_gaussian.asm --input picture --output gaussian.png

        .org    0
        B       start

        .org    20h
        .include "window.inc"

pixel:  weigh   kernel
        SACH    WORD
        OUT     WORD,PA1
        RET

        .if     SIZE == 3
kernel: .q15    1/16, 2/16, 1/16
        .q15    2/16, 4/16, 2/16
        .q15    1/16, 2/16, 1/16
        .else
kernel: .q15    1/256,  4/256,  6/256,  4/256, 1/256
        .q15    4/256, 16/256, 24/256, 16/256, 4/256
        .q15    6/256, 24/256, 36/256, 24/256, 6/256
        .q15    4/256, 16/256, 24/256, 16/256, 4/256
        .q15    1/256,  4/256,  6/256,  4/256, 1/256
        .endif
