; Removes specks from a picture with the median of 3 by 3 or 5 by 5 pixels
;
; A mean spreads a black or white speck over its neighbours. The median ignores it, and leaves
; edges sharp, which no linear filter can do. Each pass of a bubble sort carries the largest pixel
; that is left to the end, so the sort can stop once it has placed the middle one.
;
; Input:   port 0, a grey picture (see picture.inc)
; Output:  port 1, a grey picture of the same size
; Cycles:  about 231 per pixel; 1497 with -D SIZE=5
; Run:     dsp25 run picture_median.asm --input picture:specks=0.1 --output median.png

        .org    0
        B       start

        .org    20h
        .include "window.inc"

SORTED  .set    WINDOW_END

; Put a word and the next one in rising order.
order   .macro  place
        LAC     place
        SUB     place+1
        BLEZ    kept?
        LAR     AR0,place+1
        DMOV    place
        SAR     AR0,place
kept?:
        .endm

pixel:  LRLK    AR1,SORTED
        RPTK    AREA-1
        BLKD    WINDOW,*+
        .eval   AREA-1,pairs
        .loop   AREA/2+1
        .eval   0,pair
        .loop   pairs
        order   SORTED+pair
        .eval   pair+1,pair
        .endloop
        .eval   pairs-1,pairs
        .endloop
        OUT     SORTED+AREA/2,PA1
        RET
