; Blurs a picture with the mean of 3 by 3 or 5 by 5 pixels
;
; A 2-D FIR filter: each output is the sum of a window of pixels times a kernel. Equal weights
; remove the most white noise for their size, but smear edges, and their response has side lobes:
; fine stripes can come out with light and dark exchanged. The window is in window.inc.
;
; Input:   port 0, a grey picture (see picture.inc)
; Output:  port 1, a grey picture of the same size
; Cycles:  about 59 per pixel; 98 with -D SIZE=5
; Run:     dsp25 run picture_mean.asm --input picture --output mean.png

        .org    0
        B       start

        .org    20h
        .include "window.inc"

pixel:  weigh   kernel
        SACH    WORD
        OUT     WORD,PA1
        RET

kernel: .loop   AREA
        .word   (32768+AREA/2)/AREA
        .endloop
