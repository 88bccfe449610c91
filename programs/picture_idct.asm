; Decodes the output of picture_dct.asm
;
; Each number is multiplied by its step and put back in its place, and the transposed matrix turns
; the block into pixels. What rounding took is gone: look for ripples beside sharp edges and, at a
; low quality, for the blocks themselves. The steps come with the picture, as in a JPEG file.
;
; Input:   port 0, the words that picture_dct.asm writes
; Output:  port 1, a grey picture (see picture.inc)
; Cycles:  about 85 per pixel
; Run:     dsp25 run picture_dct.asm -D QUALITY=20 --input picture --output coded.npy
;          dsp25 run picture_idct.asm --input coded.npy --output decoded.png

MARGIN  .set    0

        .org    0
        B       start

        .org    20h
        .include "picture.inc"
        .include "rows.inc"
        .include "dct_block.inc"

ROWS    .set    PICTURE_END
COLUMN  .set    ROWS+8

start:  LACK    CODED
        CALL    get_size
        LACK    1
        SACL    KIND
        CALL    put_size
        LRLK    AR1,STEPS
        RPTK    63
        IN      *+,PA0
        RPTK    63
        BLKP    zigzag,*+
        LRLK    AR1,ROWS
        LALK    STORE
        .loop   8
        SACL    *+
        ADLK    STRIDE
        .endloop

band:   ZAC
        SACL    COLUMN
block:  LRLK    AR2,PLACES
        LRLK    AR3,STEPS
        LARK    AR4,63
        SPM     2               ; products times 16
decode: locate
        IN      WORD,PA0
        LT      WORD
        LARP    AR3
        MPY     *+,AR1
        SPL     *,AR4
        BANZ    decode,*-,AR1
        SPM     1
        CALL    transform

        LRLK    AR1,BLOCK       ; mid grey is added here: in the first coefficient it could overflow
        LARK    AR2,63
lift:   LAC     *
        ADLK    GREY/8
        SACL    *+,0,AR2
        BANZ    lift,*-,AR1
        LRLK    AR2,BLOCK
        paste   ROWS,COLUMN,0,3
        next_block COLUMN,block
        put_rows ROWS
        again   HEIGHT,8,band
        B       start

matrix:
        .include "idct_matrix.inc"
