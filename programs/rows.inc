; Keeps the last few rows of a grey picture in external RAM, and cuts blocks out of them
;
; A whole picture does not fit in 64K words, and need not. The rows take turns in a ring of
; buffers, and a table of their addresses, newest first, moves along as a delay line does.
; Beyond the picture's edges, the nearest pixel is repeated.
;
; Set MARGIN, the pixels that are needed beyond each side, and include picture.inc first. A table
; for N rows is N + 2 words on page 6. Each address is that of column -MARGIN.

STRIDE  .set    MOST_WIDTH+2*MARGIN+8   ; with room to complete the last block of 8
STORE   .set    0800h

; Start a picture. Every entry is the first buffer, so row 0 also stands for those above it.
open_rows .macro table,count,buffers
        LRLK    AR1,table
        LALK    buffers
        RPTK    count           ; the table, and the next buffer to fill
        SACL    *+
        LAC     HEIGHT
        SACL    *               ; the rows still unread
        .endm

; Move down a row. It uses AR1 and AR2.
read_row .macro table,count,buffers,port
        LRLK    AR1,table+count-2
        RPTK    count-2
        DMOV    *-
        LAC     table+count+1
        BZ      done?           ; below the picture, the newest row stays the same
        SUBK    1
        SACL    table+count+1

        ZALS    table+count
        SACL    table
        ADLK    STRIDE
        SACL    table+count
        XORK    buffers+count*STRIDE
        BNZ     fill?
        LALK    buffers
        SACL    table+count

fill?:  LAR     AR1,table
        ADRK    MARGIN
        LAR     AR2,LAST
take?:  IN      *+,port,AR2
        BANZ    take?,*-,AR1
        MAR     *-
        LAC     *+
        RPTK    MARGIN+6
        SACL    *+
        LAR     AR1,table
        ADRK    MARGIN
        LAC     *
        RPTK    MARGIN
        SACL    *-
done?:
        .endm

; Move 8 columns to the right, and go back if that is within the picture.
next_block .macro column,label
        LAC     column
        ADDK    8
        SACL    column
        SUB     WIDTH
        BLZ     label
        .endm

; Point AR1 at a column of the row whose entry AR3 points to, and move AR3 to the row below.
seek    .macro  column
        LARP    AR3
        LAC     *-,0,AR1
        ADD     column
        SACL    WORD
        LAR     AR1,WORD
        .endm

; Copy a square to `block`, each pixel divided by 2^down. This and paste use AR1 to AR4.
cut     .macro  table,column,side,block,down
        LRLK    AR2,block
        LRLK    AR3,table+side-1
        LARK    AR4,side-1
line?:  seek    column
        .loop   side
        LAC     *+,16-down,AR2
        SACH    *+,0,AR1
        .endloop
        LARP    AR4
        BANZ    line?,*-,AR1
        .endm

; Copy 8 by 8 words from AR2 into a table of 8 rows, times 2^up and clipped. The source has `skip`
; more words in each line. Lines below the picture are left out, by the count in HEIGHT.
paste   .macro  table,column,skip,up
        each_row table
line?:  seek    column
        LARP    AR2
        .loop   8
        LAC     *+,up,AR1
        clip
        SACL    *+,0,AR2
        .endloop
        ADRK    skip
        LARP    AR4
        BANZ    line?,*-,AR1
        .endm

; Write a table of 8 rows, or as many as HEIGHT says are left.
put_rows .macro table
        each_row table
line?:  LARP    AR3
        LAR     AR1,*-,AR1
        ADRK    MARGIN
        LAR     AR2,LAST
give?:  OUT     *+,PA1,AR2
        BANZ    give?,*-,AR1
        LARP    AR4
        BANZ    line?,*-,AR1
        .endm

; Point AR3 at the top row's entry, and set AR4 to one less than the lesser of 8 and HEIGHT.
each_row .macro table
        LRLK    AR3,table+7
        LAC     HEIGHT
        SUBK    8
        BLEZ    few?
        ZAC
few?:   ADDK    7
        SACL    WORD
        LAR     AR4,WORD
        .endm
