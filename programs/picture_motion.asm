; Block motion search: predicts a picture from the one before it
;
; For each block of 8 by 8, try every place within RANGE pixels in the earlier picture, and keep
; the one with the least sum of absolute differences. A video coder then sends that vector and the
; small error, and not the block. No motion is tried first, so it wins a tie, and a place is given
; up as soon as its sum reaches the best so far. -D RANGE=1 to 7 sets the reach.
;
; Input:   port 0, a grey picture up to 2048 wide (see picture.inc); port 2, the earlier one
; Output:  port 1, the prediction: a grey picture made of the best blocks
;          port 3, for each block: how far it has moved right and down, and the sum, in levels
; Cycles:  about 296 per pixel on this input
; Run:     dsp25 run picture_motion.asm -i picture:right=3,down=-2 --in-port 2=picture -o predicted.png --out-port 3=vectors.csv

        .ifndef RANGE
RANGE   .set    4
        .endif
        .if     RANGE < 1 || RANGE > 7
        .emsg   "RANGE must be from 1 to 7."
        .endif
MARGIN  .set    RANGE
SIDE    .set    8+2*RANGE       ; of the area that is searched
MOST_WIDTH .set 2048

        .org    0
        B       start

        .org    20h
        .include "picture.inc"
        .include "rows.inc"

AREA    .set    0200h+0200h*(SIDE > 16) ; in block B0 if it fits
EARLIER .set    STORE+8*STRIDE
NEW     .set    PICTURE_END     ; the two tables of rows
OLD     .set    NEW+8+2
BLOCK   .set    OLD+SIDE+2
COLUMN  .set    BLOCK+64
INSET   .set    COLUMN+1        ; COLUMN + MARGIN
PLACE   .set    INSET+1         ; the address in AREA that is being tried
RIGHT   .set    PLACE+1         ; and its motion
DOWN    .set    RIGHT+1
SUM     .set    DOWN+1
BEST    .set    SUM+1           ; 4 words: those four at the best place so far

; Take one from a part of the motion, and go back until it has passed -RANGE.
count_down .macro part,label
        LAC     part
        SUBK    1
        SACL    part
        ADDK    RANGE
        BGEZ    label
        .endm

start:  LACK    1
        CALL    get_size
        SPM     0
        same_size
        CALL    put_size
        open_rows NEW,8,STORE
        open_rows OLD,SIDE,EARLIER
        .loop   RANGE
        CALL    old_row
        .endloop

band:   LARK    AR3,7
load:   read_row NEW,8,STORE,PA0
        CALL    old_row
        LARP    AR3
        BANZ    load,*-,AR1
        ZAC
        SACL    COLUMN
block:  LAC     COLUMN
        ADDK    MARGIN
        SACL    INSET
        cut     NEW,INSET,8,BLOCK,7
        cut     OLD,COLUMN,SIDE,AREA,7
        LALK    7FFFh
        SACL    BEST+3
        ZAC
        SACL    RIGHT
        SACL    DOWN
        CALL    try

        LACK    RANGE
        SACL    DOWN
line:   LACK    RANGE
        SACL    RIGHT
place:  CALL    try
        count_down RIGHT,place
        count_down DOWN,line

        LRLK    AR1,BEST+1
        RPTK    2
        OUT     *+,PA3
        LAR     AR2,BEST
        paste   NEW,INSET,SIDE-8,7
        next_block COLUMN,block
        put_rows NEW
        again   HEIGHT,8,band
        B       start

; Compare BLOCK with where it would have been, had it moved by RIGHT and DOWN.
try:    LT      DOWN
        MPYK    -SIDE
        PAC
        SUB     RIGHT
        ADLK    AREA+RANGE*SIDE+RANGE
        SACL    PLACE
        LAR     AR1,PLACE
        ZAC
        SACL    SUM
        .eval   0,pixel
        .loop   8
        .loop   8
        LAC     *+
        SUB     BLOCK+pixel
        ABS
        ADD     SUM
        SACL    SUM
        .eval   pixel+1,pixel
        .endloop
        SUB     BEST+3
        BGEZ    worse
        ADRK    SIDE-8
        .endloop
        LRLK    AR1,BEST
        RPTK    3
        BLKD    PLACE,*+
worse:  RET

old_row:
        read_row OLD,SIDE,EARLIER,PA2
        RET
