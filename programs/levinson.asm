; Linear prediction by Levinson and Durbin's recursion
;
; A speech coder sends, for each frame, the filter A that best predicts a sample from the ten before
; it. A solves ten equations in the frame's autocorrelation r. They have one value along each
; diagonal, so the answer for each order follows from the one below it:
;
;     k = -(a[0] r[m] + ... + a[m-1] r[1]) / E      a[j] = a[j] + k a[m-j]      E = E (1 - k k)
;
; E is the error's energy, and starts at r[0]. The sum cancels heavily, so a and r are longs. The
; frame is shifted up to fill its words and given a Hamming window. r[0] is raised by 1/8192, as
; if by faint noise, which keeps each k under 1 in size and so keeps 1/A stable.
;
; Input:   port 0, Q15, in frames of 160
; Output:  port 1, Q11, for each frame: a[1] to a[10] of A = 1 + a[1]/z + ... + a[10]/z^10
;          port 2, Q15: the ten k, which are the reflection coefficients of lattice.toml's kind
; Cycles:  up to 12183 per 160 inputs
; Run:     dsp25 run biquad.asm --input noise:samples=480 --output vowel.raw
;          dsp25 run levinson.asm --input vowel.raw --output - --out-port 2=reflection.csv

N       .set    160
ORDER   .set    10

FRAME   .set    0200h           ; N words, then ORDER zeros
LONG    .set    0300h
WORD    .set    0305h
K       .set    0306h
ENERGY  .set    0307h           ; longs from here on. E and the sum are 1/16 of r's scale
SUM     .set    0309h
A       .set    0310h           ; Q27
OLD     .set    A+2*ORDER+2
R       .set    OLD+2*ORDER+2

        .org    0
        B       start

        .org    20h
        .include "long.inc"

start:  LDPK    6
        SOVM
        SSXM
        LARP    AR1

frame:  LRLK    AR1,FRAME
        ZAC
        LARK    AR3,N-1
read:   SACL    WORD            ; the highest bit of any sample
        IN      *,PA0
        LAC     *+,0,AR3
        ABS
        OR      WORD
        BANZ    read,*-,AR1
        SACL    WORD
        ZAC
        RPTK    ORDER-1
        SACL    *+
        LRLK    AR1,A
        RPTK    2*ORDER+1
        SACL    *+
        LALK    1,11
        SACL    A+1
        ZALH    WORD
        LARK    AR1,0
        BLEZ    shifted
        RPTK    14
        NORM    *+
shifted: SAR    AR1,SHIFTS

        SPM     1
        LRLK    AR1,FRAME
        LRLK    AR2,FRAME+N-1
        LARK    AR3,N/2-1
        LRLK    AR4,hamming
taper:  SAR     AR4,WORD
        LAC     WORD
        TBLR    K
        CALL    weigh
        MAR     *+,AR2
        CALL    weigh
        MAR     *-,AR4
        MAR     *+,AR3
        BANZ    taper,*-,AR1

        SPM     3               ; products are shifted right by 6, so their sum fits
        LRLK    AR4,R
        .eval   0,lag
        .loop   ORDER+1
        LRLK    AR2,FRAME+lag
        CALL    correlate
        .eval   lag+1,lag
        .endloop
        SPM     1
double: get     R               ; until r[0] fills its words
        BZ      filled
        LAC     R+1
        SBLK    2000h
        BGEZ    filled
        LRLK    AR1,R
        LARK    AR3,ORDER
twice:  LAC     *+,1
        ADDH    *
        ADDH    *-
        put_next AR3
        BANZ    twice,*-,AR1
        B       double
filled: get     R
        ADD     R+1,3
        put     R
        get     R
        RPTK    3
        SFR
        put     ENERGY

        LARK    AR5,0           ; m - 1
order:  SAR     AR5,WORD
        LAR     AR3,WORD
        LAC     WORD,1
        ADLK    R+2
        SACL    WORD
        LAR     AR2,WORD
        LRLK    AR1,A
        ZAC
term:   LT      *+,AR2          ; a's low word times r's high word, then a's high word times r
        MAR     *+
        MPY     *-,AR1
        SPH     PART
        ADD     PART
        LT      *+,AR2
        add_times AR2
        SBRK    4
        LARP    AR3
        BANZ    term,*-,AR1
        put     SUM
        BLKD    ENERGY,DIVISOR
        BLKD    ENERGY+1,DIVISOR+1
        get     SUM
        NEG
        CALL    ratio
        SACL    K
        OUT     K,PA2

        LT      K
        get     ENERGY
        LRLK    AR1,SUM
        add_times AR1
        put     ENERGY
        LRLK    AR1,OLD
        RPTK    2*ORDER+1
        BLKD    A,*+
        SAR     AR5,WORD
        LAR     AR3,WORD
        LAC     WORD,1
        ADLK    OLD
        SACL    WORD
        LAR     AR2,WORD
        LRLK    AR1,A+2
update: LAC     *+
        ADDH    *-,AR2
        add_times AR2
        SBRK    4
        LARP    AR1
        put_next AR3
        BANZ    update,*-,AR1
        LARP    AR5
        LARK    AR0,ORDER-1
        CMPR    1
        BBZ     write,*+,AR1
        B       order

write:  LRLK    AR1,A+3
        LARK    AR0,2
        RPTK    ORDER-1
        OUT     *0+,PA1
        B       frame

; Shifts the sample at the current AR up, and multiplies it by K.
weigh:  LT      SHIFTS
        LACT    *
        SACL    *
        LT      K
        MPY     *
        LALK    1,15
        APAC
        SACH    *
        RET

; Puts at AR4 the sum of the frame times the words at AR2.
correlate:
        LRLK    AR1,FRAME
        MPYK    0
        ZAC
        .loop   N
        LTA     *+,AR2
        MPY     *+,AR1
        .endloop
        LTA     *,AR4
        put_next AR1
        RET

hamming:                        ; its first half
        .word   2621, 2633, 2668, 2727, 2809, 2915, 3043, 3194, 3368, 3565
        .word   3783, 4023, 4285, 4567, 4870, 5193, 5535, 5897, 6277, 6674
        .word   7089, 7521, 7968, 8430, 8907, 9398, 9902, 10417, 10945, 11482
        .word   12030, 12586, 13150, 13722, 14299, 14882, 15469, 16060, 16653, 17248
        .word   17844, 18439, 19033, 19625, 20214, 20799, 21380, 21954, 22522, 23083
        .word   23635, 24177, 24710, 25231, 25741, 26238, 26722, 27192, 27647, 28087
        .word   28510, 28916, 29305, 29676, 30028, 30361, 30673, 30966, 31238, 31489
        .word   31718, 31926, 32111, 32273, 32413, 32530, 32624, 32695, 32742, 32765
