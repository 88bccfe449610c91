; An MDCT coder, with a sine window and half overlap
;
; X[k] = (1/32) sum of w[n] x[n] cos((n + 16.5)(k + 0.5) pi / 32), w[n] = sin((n + 0.5) pi / 64).
; Frames of 64 samples start every 32 and give 32 coefficients each, so the overlap costs no words
; and there are no block edges to hear. One frame cannot be inverted: each half comes back mixed
; with its own mirror image. But the next frame's image has the other sign, and the two cancel.
;
; That mixing is how it is computed. Each sample of a block and its mirror are rotated by the
; window, one result for this frame and one for the next, and a 32-point DCT-IV does the rest. Both
; steps are their own inverses. Eight bands of four coefficients share the bits: see allocate.inc.
;
; Input:   port 0, Q15. -D BITS=1 to 16 sets the bits a sample, which are 3; the scales add 1.
; Output:  port 1, Q15, 32 for every 32 inputs: what a decoder would give, 32 samples late
;          port 2, the code: see allocate.inc
; Cycles:  about 6688 per 32 inputs
; Run:     dsp25 run mdct_coder.asm --fs 8000 -i chirp -o decoded.wav --out-port 2=code.csv

        .ifndef BITS
BITS    .set    3
        .endif
        .if     BITS < 1 || BITS > 16
        .emsg   "BITS must be from 1 to 16."
        .endif

N       .set    32
BANDS   .set    8
GROUP   .set    N/BANDS
POOL    .set    BITS*BANDS

FRAME   .set    0300h           ; N words: samples, then coefficients, then samples again
FOLDED  .set    FRAME+N
AHEAD   .set    FOLDED+N        ; N/2 words each: halves that wait for the next frame
BEHIND  .set    AHEAD+N/2
PAIR    .set    BEHIND+N/2      ; 2 words
CODER   .set    PAIR+2

; COSm = 2^30 cos(m pi / 128), by the recursion of oscillator.asm.
        .eval   1<<30,now
        .eval   1073418433,before
        .eval   0,m
        .loop   8*N
COS:m:  .set    now
        .eval   (1073418433*now>>29)-before,after
        .eval   now,before
        .eval   after,now
        .eval   m+1,m
        .endloop

; With s = w[n] and c = w[N-1-n] in Q12, store s a - c b and -c a - s b.
rotate  .macro  n,a,b,store,first,second
        .eval   2*n+1,m
        .eval   (COS:m:+(1<<17))>>18,c
        .eval   2*N-m,m
        .eval   (COS:m:+(1<<17))>>18,s
        LT      a
        MPYK    s
        LTP     b
        MPYK    -c
        APAC
        store   first
        MPYK    -s
        LTP     a
        MPYK    -c
        APAC
        store   second
        .endm

quarter .macro  result          ; a quarter of its size, so that no coefficient can overflow
        ADLK    1,14
        SACH    result,1
        .endm

whole   .macro  result          ; an eighth, doubled three times by additions that clip
        ADLK    1,12
        CALL    times8
        SACH    result
        .endm

        .org    0
        B       start

        .org    20h
        .include "allocate.inc"

start:  LDPK    6
        SOVM
        SSXM
        LARP    AR1
        LRLK    AR1,AHEAD
        ZAC
        RPTK    N-1
        SACL    *+

frame:  LRLK    AR1,FRAME
        RPTK    N-1
        IN      *+,PA0
        LRLK    AR1,FOLDED+N/2
        RPTK    N/2-1
        BLKD    AHEAD,*+
        SPM     1
        .eval   0,i
        .loop   N/2
        rotate  i,FRAME+i,FRAME+N-1-i,quarter,AHEAD+i,FOLDED+N/2-1-i
        .eval   i+1,i
        .endloop
        SPM     0               ; halves it again
        LRLK    AR1,FOLDED
        LRLK    AR2,FRAME
        CALL    dct

        CALL    code

        SPM     1
        LRLK    AR1,FRAME
        LRLK    AR2,FOLDED
        CALL    dct
        SPM     2
        .eval   0,i
        .loop   N/2
        rotate  i,FOLDED+N/2+i,BEHIND+i,whole,FRAME+i,FRAME+N-1-i
        LAC     FOLDED+N/2-1-i
        SACL    BEHIND+i
        .eval   i+1,i
        .endloop
        LRLK    AR1,FRAME
        RPTK    N-1
        OUT     *+,PA1
        B       frame

times8: .loop   3
        SACH    PAIR
        SACL    PAIR+1
        ADDH    PAIR
        ADDS    PAIR+1
        .endloop
        RET

; The DCT-IV of the words at AR1, to those at AR2.
dct:    .eval   0,k
        .loop   N
        MPYK    0
        LALK    1,15
        RPTK    N-1
        MAC     basis+N*k,*+
        SBRK    N
        LTA     *,AR2
        SACH    *+,0,AR1
        .eval   k+1,k
        .endloop
        RET

; The orthonormal matrix, cos((2n + 1)(2k + 1) pi / 128) / 4, in Q15.
basis:  .eval   0,i
        .loop   N*N
        .eval   (i%N*2+1)*(i/N*2+1)%(8*N),m
        .word   (COS:m:+(1<<16))>>17
        .eval   i+1,i
        .endloop
