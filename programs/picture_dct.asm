; Codes a picture as JPEG does: 8 by 8 DCT, quantisation and zigzag
;
; Within a small block, most of a picture's energy is in a few low frequencies. Each coefficient
; is divided by a step, which is larger where the eye sees less, and rounded. Most become 0, and the
; zigzag order puts those in one run. JPEG would go on to Huffman-code them; this stops here.
; -D QUALITY=1 to 100 scales the steps as libjpeg does. picture_idct.asm decodes the result.
;
; Input:   port 0, a grey picture (see picture.inc)
; Output:  port 1: the width, the height and 64; the 64 steps; then 64 whole numbers for each
;          block, from left to right and then down. The first is for the mean, less mid grey.
; Cycles:  about 93 per pixel
; Run:     dsp25 run picture_dct.asm --input picture --output coded.csv

        .ifndef QUALITY
QUALITY .set    50
        .endif
        .if     QUALITY < 1 || QUALITY > 100
        .emsg   "QUALITY must be from 1 to 100."
PERCENT .set    100
        .elseif QUALITY < 50
PERCENT .set    5000/QUALITY
        .else
PERCENT .set    200-2*QUALITY
        .endif
MARGIN  .set    0

        .org    0
        B       start

        .org    20h
        .include "picture.inc"
        .include "rows.inc"
        .include "dct_block.inc"

ROWS    .set    PICTURE_END
COLUMN  .set    ROWS+8+2
DIVISOR .set    COLUMN+1

start:  LACK    1
        CALL    get_size
        LACK    CODED
        SACL    KIND
        CALL    put_size
        LRLK    AR1,PLACES
        RPTK    63
        BLKP    zigzag,*+
        LRLK    AR1,STEPS
        RPTK    63
        BLKP    steps,*+
        SBRK    64
        RPTK    63
        OUT     *+,PA1
        open_rows ROWS,8,STORE

band:   LARK    AR3,7
load:   read_row ROWS,8,STORE,PA0
        LARP    AR3
        BANZ    load,*-,AR1
        ZAC
        SACL    COLUMN
block:  cut     ROWS,COLUMN,8,BLOCK,3
        CALL    transform
        LRLK    AR1,BLOCK
        LAC     *
        SBLK    GREY            ; taking mid grey from every pixel changes only this coefficient
        SACL    *

        LRLK    AR2,PLACES
        LRLK    AR3,STEPS
        LARK    AR4,63
code:   locate
        LARP    AR3
        LAC     *+,4,AR1
        SACL    DIVISOR
        LAC     *,1             ; add half a step to its size, so that the division rounds
        ABS
        ADD     DIVISOR
        SFR
        RPTK    15
        SUBC    DIVISOR
        BIT     *,0,AR4         ; the sign
        BBZ     signed
        NEG
signed: SACL    WORD
        OUT     WORD,PA1
        BANZ    code,*-,AR1

        next_block COLUMN,block
        again   HEIGHT,8,band
        B       start

matrix: .word   C4,  C4,  C4,  C4,  C4,  C4,  C4,  C4
        .word   C1,  C3,  C5,  C7, -C7, -C5, -C3, -C1
        .word   C2,  C6, -C6, -C2, -C2, -C6,  C6,  C2
        .word   C3, -C7, -C1, -C5,  C5,  C1,  C7, -C3
        .word   C4, -C4, -C4,  C4,  C4, -C4, -C4,  C4
        .word   C5, -C1,  C7,  C3, -C3, -C7,  C1, -C5
        .word   C6, -C2,  C2, -C6, -C6,  C2, -C2,  C6
        .word   C7, -C5,  C3, -C1,  C1, -C3,  C5, -C7

; A step at this quality, from 1 to 255.
step    .macro  base
        .eval   (base*PERCENT+50)/100,size
        .word   size+(size < 1)-(size > 255)*(size-255)
        .endm

scaled  .macro  s0,s1,s2,s3,s4,s5,s6,s7
        step    s0
        step    s1
        step    s2
        step    s3
        step    s4
        step    s5
        step    s6
        step    s7
        .endm

; The JPEG standard's example table for brightness, in zigzag order.
steps:  scaled   16,  11,  12,  14,  12,  10,  16,  14
        scaled   13,  14,  18,  17,  16,  19,  24,  40
        scaled   26,  24,  22,  22,  24,  49,  35,  37
        scaled   29,  40,  58,  51,  61,  60,  57,  51
        scaled   56,  55,  64,  72,  92,  78,  64,  68
        scaled   87,  69,  55,  56,  80, 109,  81,  87
        scaled   95,  98, 103, 104, 103,  62,  77, 113
        scaled  121, 112, 100, 120,  92, 101, 103,  99
