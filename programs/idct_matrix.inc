; The matrix of the inverse 8-point DCT, a row for each sample
;
; It is the transpose of the one in dct8.asm. Set C1 to C7 to cos(k pi / 16) on any scale.

        .word   C4,  C1,  C2,  C3,  C4,  C5,  C6,  C7
        .word   C4,  C3,  C6, -C7, -C4, -C1, -C2, -C5
        .word   C4,  C5, -C6, -C1, -C4,  C7,  C2,  C3
        .word   C4,  C7, -C2, -C5,  C4,  C3, -C6, -C1
        .word   C4, -C7, -C2,  C5,  C4, -C3, -C6,  C1
        .word   C4, -C5, -C6,  C1, -C4, -C7,  C2, -C3
        .word   C4, -C3,  C6,  C7, -C4,  C1, -C2,  C5
        .word   C4, -C1,  C2, -C3,  C4, -C5,  C6, -C7
