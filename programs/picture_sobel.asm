; Finds a picture's edges with Sobel's kernels, 3 by 3 or 5 by 5
;
; One kernel takes the slope from left to right while it smooths from top to bottom; the other is
; its transpose. Each is scaled so that a step from black to white gives white. The output is
; |across| + |down|, which needs no square root and is up to 1.41 times the gradient's true size.
;
; Input:   port 0, a grey picture (see picture.inc)
; Output:  port 1, a grey picture of the same size, clipped at white
; Cycles:  about 96 per pixel; 151 with -D SIZE=5
; Run:     dsp25 run picture_sobel.asm --input picture --output edges.png

        .org    0
        B       start

        .org    20h
        .include "window.inc"

SLOPE   .set    WINDOW_END

pixel:  weigh   across
        SACH    SLOPE
        weigh   down
        SACH    WORD
        LAC     SLOPE
        ABS
        SACL    SLOPE
        LAC     WORD
        ABS
        ADD     SLOPE
        clip
        SACL    WORD
        OUT     WORD,PA1
        RET

        .if     SIZE == 3
across: .q15    -1/4,    0,  1/4
        .q15    -2/4,    0,  2/4
        .q15    -1/4,    0,  1/4
down:   .q15    -1/4, -2/4, -1/4
        .q15       0,    0,    0
        .q15     1/4,  2/4,  1/4
        .else
across: .q15    -1/48,  -2/48,      0,  2/48,  1/48
        .q15    -4/48,  -8/48,      0,  8/48,  4/48
        .q15    -6/48, -12/48,      0, 12/48,  6/48
        .q15    -4/48,  -8/48,      0,  8/48,  4/48
        .q15    -1/48,  -2/48,      0,  2/48,  1/48
down:   .q15    -1/48,  -4/48,  -6/48, -4/48, -1/48
        .q15    -2/48,  -8/48, -12/48, -8/48, -2/48
        .q15        0,      0,      0,     0,     0
        .q15     2/48,   8/48,  12/48,  8/48,  2/48
        .q15     1/48,   4/48,   6/48,  4/48,  1/48
        .endif
