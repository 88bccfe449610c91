; Passes each pixel of a colour picture through a 3 by 3 matrix
;
; This is the whole main loop. For each pixel it fills COLOUR with its three words, and calls
; `pixel`, which must write three and may change AR1.

DSP25_CHANNELS_IN .set 3        ; these tell `run` to keep a file's colours
DSP25_CHANNELS_OUT .set 3

        .include "picture.inc"

COLOUR  .set    PICTURE_END

; Add to ACC the three words times a row of the matrix.
mix     .macro  weights
        LRLK    AR1,COLOUR
        MPYK    0
        RPTK    2
        MAC     weights,*+
        APAC
        .endm

start:  LACK    3
        CALL    get_size
        CALL    put_size
row:    LAR     AR2,LAST
column: IN      COLOUR,PA0
        IN      COLOUR+1,PA0
        IN      COLOUR+2,PA0
        CALL    pixel
        LARP    AR2
        BANZ    column,*-,AR1
        again   HEIGHT,1,row
        B       start
