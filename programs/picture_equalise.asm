; Histogram equalisation: spreads a picture's levels evenly from black to white
;
; Count the pixels at each level. Then level k becomes 255 times the share of the pixels that are
; at k or below, rounded. Crowded levels move apart and rare ones merge. The counts are needed
; before the first output, and a picture does not fit in RAM, so it is read twice. (Video would use
; the counts of the frame before.) -D BITS=3 works with eight levels, as exercises on paper do.
;
; Input:   port 2, a grey picture to count (see picture.inc); port 0, the same picture again
; Output:  port 1, a grey picture of the same size
; Cycles:  about 63 per pixel
; Run:     dsp25 run picture_equalise.asm -i picture:contrast=0.3 --in-port 2=picture:contrast=0.3 -o even.png

        .ifndef BITS
BITS    .set    8
        .endif
        .if     BITS < 1 || BITS > 8
        .emsg   "BITS must be from 1 to 8."
        .endif
TOP     .set    (1<<BITS)-1

        .org    0
        B       start

        .org    20h
        .include "picture.inc"

COUNTS  .set    0800h           ; 32 bits for each level, low word first; later, its new pixel
LEFT    .set    PICTURE_END
TOTAL   .set    LEFT+1          ; 32 bits: all pixels
BELOW   .set    TOTAL+2         ; 32 bits: those at this level or below
SHARE   .set    BELOW+2

; Read a pixel, and point AR1 at the entry for its level.
look_up .macro  port
        IN      WORD,port
        LAC     WORD
        ADDK    64*(BITS == 8)  ; to the nearest level; with fewer bits, just the top ones
        clip
        SACL    WORD
        LAC     WORD,BITS+1
        SACH    WORD
        LAC     WORD,1
        ADLK    COUNTS
        SACL    WORD
        LAR     AR1,WORD
        .endm

start:  LACK    1
        CALL    get_size
        same_size
        CALL    put_size
        LRLK    AR1,COUNTS
        ZAC
        .loop   2
        RPTK    TOP
        SACL    *+
        .endloop
        SACL    BELOW
        SACL    BELOW+1
        SPM     0
        LT      WIDTH
        MPY     HEIGHT
        SPH     TOTAL
        SPL     TOTAL+1

        LAC     HEIGHT
        SACL    LEFT
survey: LAR     AR2,LAST
count:  look_up PA2
        ZALS    *+
        ADDH    *-
        ADDK    1
        SACL    *+
        SACH    *,0,AR2
        BANZ    count,*-,AR1
        again   LEFT,1,survey

; TOP BELOW / TOTAL, by long division. TOP is BITS ones, so each step brings down BELOW once more.
        LRLK    AR1,COUNTS
        LARK    AR2,TOP
level:  ZALS    *+
        ADDH    *-
        ADDH    BELOW
        ADDS    BELOW+1
        SACH    BELOW
        SACL    BELOW+1
        ZAC
        SACL    SHARE
        .loop   BITS
        SFL
        ADDH    BELOW
        ADDS    BELOW+1
        CALL    digit
        .endloop
        SFL                     ; one bit of fraction, to round by
        CALL    digit
        LAC     SHARE,15
        ADLK    1,15
        SACH    SHARE
        LT      SHARE
        LALK    (WHITE+TOP/2)/TOP
        SACL    WORD
        MPY     WORD
        SPL     *+
        MAR     *+,AR2
        BANZ    level,*-,AR1

row:    LAR     AR2,LAST
map:    look_up PA0
        OUT     *,PA1,AR2
        BANZ    map,*-,AR1
        again   HEIGHT,1,row
        B       start

; Double SHARE, and add one for each TOTAL that can be taken from ACC.
digit:  LAR     AR0,SHARE
        LAR     AR3,SHARE
        MAR     *,AR3
        MAR     *0+
take:   SAR     AR3,SHARE
        SUBH    TOTAL
        SUBS    TOTAL+1
        BGEZ    take,*+
        ADDH    TOTAL
        ADDS    TOTAL+1
        LARP    AR1
        RET
