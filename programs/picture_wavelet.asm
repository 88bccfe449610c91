; One level of a 2-D wavelet transform: Haar's
;
; Take the sum and the difference of each pair of columns, and then of each pair of rows. A square
; of four pixels, a b above c d, so gives one word to each of four half-size bands:
;
;     (a + b + c + d) / 4     a small copy of the picture, which the next level would split
;     (a - b + c - d) / 4     upright edges
;     (a + b - c - d) / 4     level edges
;     (a - b - c + d) / 4     corners and diagonals
;
; That is half the orthonormal transform, and it loses nothing. The last three are mostly near 0,
; which is what a coder gains by. The bands go side by side, so only two rows need be kept.
;
; Input:   port 0, a grey picture (see picture.inc). An odd last row or column is repeated.
; Output:  port 1, a grey picture twice as wide and half as high; the last three about mid grey
; Cycles:  about 24 per pixel
; Run:     dsp25 run picture_wavelet.asm --input picture --output bands.png

MARGIN  .set    0

        .org    0
        B       start

        .org    20h
        .include "picture.inc"
        .include "rows.inc"

ROWS    .set    PICTURE_END
PAIRS   .set    ROWS+2+2        ; the squares in a row, less one

; Write one row of a band. The operations give the signs of b, c and d.
band    .macro  zero,with_b,with_c,with_d
        LAR     AR1,ROWS+1
        LAR     AR2,ROWS
        LAR     AR3,PAIRS
next?:  LALK    zero,15         ; zero in the high word, and half a bit to round by
        ADLK    zero+1,15
        ADD     *+,14
        with_b  *+,14,AR2
        with_c  *+,14
        with_d  *+,14,AR3
        SACH    WORD
        OUT     WORD,PA1
        BANZ    next?,*-,AR1
        .endm

start:  LACK    1
        CALL    get_size
        open_rows ROWS,2,STORE
        LAC     LAST,15
        SACH    PAIRS
        LAC     PAIRS,2
        ADDK    4
        SACL    WIDTH
        LAC     HEIGHT,15
        ADLK    1,15
        SACH    HEIGHT
        CALL    put_size

rows:   CALL    next_row
        CALL    next_row
        band    0,ADD,ADD,ADD
        band    GREY,SUB,ADD,SUB
        band    GREY,ADD,SUB,SUB
        band    GREY,SUB,SUB,ADD
        again   HEIGHT,1,rows
        B       start

next_row:
        read_row ROWS,2,STORE,PA0
        RET
