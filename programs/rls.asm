; Recursive least squares: learns an unknown filter far sooner than LMS
;
; LMS creeps down a slope. RLS keeps P, the inverse of the input's correlation matrix, and so steps
; straight to the best weights for the recent past. Each sample counts 0.96 as much as the next.
;
;     P = P / 0.96      g = P x      r = 1 / sqrt(1 + x'g)      h = r g
;     e = d - w'x       w = w + (r e) h                         P = P - h h'
;
; P must stay symmetric and positive, or the filter blows up. Written with h, both halves of P get
; the same products, so it is symmetric to the last bit. To stay positive on strongly coloured
; input it needs 20 bits. It has 32, and -D BITS=16 to 31 shows what fewer do. In silence P would
; grow without end, so nothing is forgotten while its diagonal is above 256. It starts at 16 I.
;
; Input:   port 0, Q15: the system's input; port 2, Q15: its output. -D TAPS=1 to 16.
; Output:  port 1, Q15, one for each input: the error e; port 3, the error after the update
; Cycles:  up to 12138 per input, with 16 taps
; Run:     dsp25 run line_source.asm --input noise:samples=200 --output unknown.raw
;          dsp25 run rls.asm -i noise:samples=200 --in-port 2=unknown.raw -o - --out-port 3=after.csv

        .ifndef TAPS
TAPS    .set    16
        .endif
        .ifndef BITS
BITS    .set    32
        .endif
        .if     TAPS < 1 || TAPS > 16 || BITS < 16 || BITS > 32
        .emsg   "TAPS must be from 1 to 16, and BITS from 16 to 32."
        .endif

LONG    .set    0300h
DESIRED .set    0305h
ERROR   .set    0306h
R       .set    0307h
TRIAL   .set    0308h
LIMIT   .set    0309h
SCALED  .set    030Ah           ; a long
X       .set    030Ch           ; TAPS + 1 words, newest first
H       .set    X+TAPS+1        ; Q10
G       .set    H+TAPS          ; longs, Q21
W       .set    G+2*TAPS        ; longs, Q26
P       .set    0400h           ; rows of longs, Q21, in external RAM

        .org    0
        B       start

        .org    20h
        .include "long.inc"

start:  LDPK    6
        SOVM
        SSXM
        SPM     1
        LARP    AR1
        ZAC
        LRLK    AR1,X
        RPTK    6*TAPS
        SACL    *+
        LRLK    AR1,P
        .loop   2
        RPTK    TAPS*TAPS-1
        SACL    *+
        .endloop
        LARK    AR0,2*TAPS+2    ; from one word of the diagonal to the next
        LRLK    AR1,P+1
        LALK    16,5
        RPTK    TAPS-1
        SACL    *0+
        LALK    7C00h
        SACL    LIMIT

sample: LRLK    AR1,X+TAPS-1
        RPTK    TAPS-1
        DMOV    *-
        IN      X,PA0
        IN      DESIRED,PA2

        LRLK    AR1,P+1
        .loop   TAPS
        LAC     *0+
        SBLK    256,5
        BGEZ    gain
        .endloop
        LALK    1365            ; 1 / 0.96 is 1 + 1/24
        SACL    TRIAL
        LT      TRIAL
        LRLK    AR1,P
        LARK    AR3,TAPS*TAPS-1
forget: LAC     *+
        ADDH    *-
        add_times AR1
        .if     BITS < 32
        ADLK    1,31-BITS
        SACH    PART
        ANDK    (-1 << 32-BITS) & 0FFFFh
        ADDH    PART
        .endif
        SBRK    2
        put_next AR3
        BANZ    forget,*-,AR1

gain:   LRLK    AR2,P
        LRLK    AR4,G
        LARK    AR3,TAPS-1
row:    CALL    times_x
        LARP    AR4
        put_next AR3
        BANZ    row,*-,AR1
        LRLK    AR2,G
        CALL    times_x
        ADLK    64,15           ; 1 in Q21
        put     DIVISOR

        ZAC                     ; find r a bit at a time: the most with r r (1 + x'g) under 1
        SACL    R
        LRLK    AR3,4000h
bit:    SAR     AR3,TRIAL
        LAC     TRIAL,15
        SACH    PART
        LAR     AR3,PART
        LAC     TRIAL
        ADD     R
        SACL    TRIAL
        LT      TRIAL
        LRLK    AR1,DIVISOR
        ZAC
        add_times AR1
        put     SCALED
        LRLK    AR1,SCALED
        LALK    -64,15
        add_times AR3
        BGZ     too_big
        LAC     TRIAL
        SACL    R
too_big: BANZ   bit,*,AR1

        LT      R
        LRLK    AR1,G
        LRLK    AR2,H
        .loop   TAPS
        LALK    1,10
        add_times AR2
        SACH    *+,5,AR1
        .endloop

        LRLK    AR2,W
        CALL    times_x
        NEG
        ADD     DESIRED,11
        ADLK    1,10
        ADDH    LIMIT           ; pushed against each end of ACC, a large error clips
        SUBH    LIMIT
        SUBH    LIMIT
        ADDH    LIMIT
        SACH    ERROR,5
        OUT     ERROR,PA1
        LT      R
        MPY     ERROR
        LALK    1,15
        SPAC
        SACH    TRIAL           ; -r e
        MPY     TRIAL
        LALK    1,15
        SPAC
        SACH    ERROR
        OUT     ERROR,PA3

        LT      TRIAL
        LRLK    AR2,W
        CALL    less_h
        LRLK    AR2,P
        LRLK    AR4,H
        LARK    AR3,TAPS-1
shrink: LARP    AR4
        LT      *+,AR1
        CALL    less_h
        LARP    AR3
        BANZ    shrink,*-,AR1
        B       sample

; ACC = the longs at AR2 times x.
times_x: LRLK   AR1,X
        ZAC
        .loop   TAPS
        LT      *+,AR2
        add_times AR1
        .endloop
        RET

; Takes T times h from the longs at AR2.
less_h: LRLK    AR1,H
        .loop   TAPS
        MPY     *+,AR2
        LAC     *+
        ADDH    *-
        SPAC
        put_next AR1
        .endloop
        RET
