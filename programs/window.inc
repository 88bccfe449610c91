; Slides a window of 3 by 3 or 5 by 5 pixels over a grey picture
;
; The window is one delay line on chip, which holds its rows end to end. To move right, shift the
; whole line by one, and put the new column over the words that crossed from one row to the next.
;
; This is the whole main loop. For each place it calls `pixel`, which must write one word and may
; change AR0 and AR1. WINDOW is the bottom right pixel, and WINDOW+AREA-1 the top left one.
; SIZE is 3, unless the command has -D SIZE=5.

        .ifndef SIZE
SIZE    .set    3
        .endif
        .if     SIZE != 3 && SIZE != 5
        .emsg   "SIZE must be 3 or 5."
        .endif
AREA    .set    SIZE*SIZE
MARGIN  .set    SIZE/2

        .include "picture.inc"
        .include "rows.inc"
        .include "taps.inc"

ROWS    .set    PICTURE_END
WINDOW  .set    ROWS+SIZE+2
WINDOW_END .set WINDOW+AREA     ; the first word that the caller may use

; Leave in ACC's high word the rounded sum of the window times a Q15 kernel, in reading order.
weigh   .macro  kernel
        convolve WINDOW,kernel,AREA,MAC
        .endm

; Move right. AR3 and those after it each run along one row.
slide   .macro
        LRLK    AR1,WINDOW+AREA-2
        RPTK    AREA-2
        DMOV    *-
        LARP    AR3
        .eval   0,line
        .loop   SIZE-1
        LAC     *+,0,4+line
        SACL    WINDOW+line*SIZE
        .eval   line+1,line
        .endloop
        LAC     *+,0,AR1
        SACL    WINDOW+AREA-SIZE
        .endm

start:  LACK    1
        CALL    get_size
        CALL    put_size
        open_rows ROWS,SIZE,STORE
        .loop   MARGIN
        CALL    next_row
        .endloop

row:    CALL    next_row
        .eval   0,line
        .loop   SIZE
        LAR     3+line,ROWS+line
        .eval   line+1,line
        .endloop
        .loop   SIZE-1
        slide
        .endloop
        LAR     AR2,LAST
column: slide
        CALL    pixel
        LARP    AR2
        BANZ    column,*-,AR1
        again   HEIGHT,1,row
        B       start

next_row:
        read_row ROWS,SIZE,STORE,PA0
        RET
