; The 8 by 8 DCT and the zigzag order that picture_dct.asm and picture_idct.asm share
;
; A 2-D DCT is eight 1-D ones along the rows and eight down the columns. A pass here does the rows
; and stores its results transposed, so the same pass again does the columns and turns the block
; back. The matrix is orthonormal, so its transpose is its inverse.
;
; The caller defines the 64 words of `matrix`. Call transform to replace BLOCK by its transform.
; It uses AR1 to AR4. Pixels and coefficients are both 16 times their value in levels.

BLOCK   .set    0200h           ; block B0
TURNED  .set    BLOCK+64
STEPS   .set    TURNED+64       ; the quantiser's steps, in zigzag order
PLACES  .set    STEPS+64        ; a copy of zigzag
CODED   .set    64              ; the kind, in the size that leads a coded picture

; Ck = 32768 cos(k pi / 16) / 2
C1      .set    16069
C2      .set    15137
C3      .set    13623
C4      .set    11585
C5      .set    9102
C6      .set    6270
C7      .set    3196

; Point AR1 at the coefficient whose entry in PLACES AR2 points to, and move AR2 on.
locate  .macro
        LARP    AR2
        LAC     *+,0,AR1
        ADLK    BLOCK
        SACL    WORD
        LAR     AR1,WORD
        .endm

transform:
        LRLK    AR4,BLOCK
        LRLK    AR2,TURNED
        CALL    pass
        LRLK    AR4,TURNED
        LRLK    AR2,BLOCK
pass:   SAR     AR4,WORD
        .eval   0,k
        .loop   8
        .newblock
        LAR     AR1,WORD
        LARK    AR3,7
$1:     MPYK    0
        LALK    1,15
        RPTK    7
        MAC     matrix+8*k,*+
        APAC
        LARP    AR2
        SACH    *+,0,AR3
        BANZ    $1,*-,AR1
        .eval   k+1,k
        .endloop
        RET

; From low frequencies to high ones, along each diagonal in turn, so that the zeros come last.
zigzag: .word    0,  1,  8, 16,  9,  2,  3, 10, 17, 24, 32, 25, 18, 11,  4,  5
        .word   12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13,  6,  7, 14, 21, 28
        .word   35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51
        .word   58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63
