; The Laplacian of a picture, 3 by 3 or 5 by 5
;
; The sum of the second differences across and down. It is zero on any even slope and changes sign
; at an edge, whichever way the edge runs. The 5 by 5 kernel smooths as well: it is a Laplacian of
; a Gaussian. The kernels are scaled so that no sum can overflow, and the gain comes afterwards.
;
; Input:   port 0, a grey picture (see picture.inc)
; Output:  port 1, a grey picture of the same size: mid grey plus 4 times the sum, clipped
; Cycles:  about 73 per pixel; 112 with -D SIZE=5
; Run:     dsp25 run picture_laplacian.asm --input picture --output laplacian.png

        .org    0
        B       start

        .org    20h
        .include "window.inc"

pixel:  weigh   kernel
        SACH    WORD
        LAC     WORD,2
        ADLK    GREY
        clip
        SACL    WORD
        OUT     WORD,PA1
        RET

        .if     SIZE == 3
kernel: .q15      0,  1/8,   0
        .q15    1/8, -4/8, 1/8
        .q15      0,  1/8,   0
        .else
kernel: .q15       0,    0,   1/32,    0,    0
        .q15       0, 1/32,   2/32, 1/32,    0
        .q15    1/32, 2/32, -16/32, 2/32, 1/32
        .q15       0, 1/32,   2/32, 1/32,    0
        .q15       0,    0,   1/32,    0,    0
        .endif
