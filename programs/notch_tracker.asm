; A second-order notch that finds a tone, follows it and removes it
;
;     s[n] = x[n] + 1.9 c s[n-1] - 0.9 s[n-2]       y[n] = x[n] - 0.05 (s[n] - s[n-2])
;
; y is x less a band-pass, 134 Hz wide at 8 kHz and centred where cos(w) = c. Any c between -1 and 1
; is stable. A sine obeys s[n] + s[n-2] = 2 cos(w) s[n-1], so c is set to the least-squares fit of
; that over the last 64 samples or so. It is a ratio, so a quiet tone is found as fast as a loud
; one. s is kept at 1/16 of its size: a tone of peak 1/4 fits from 200 to 3800 Hz.
;
; Input:   port 0, Q15
; Output:  port 1, Q15, one for each input: the input without its tone; port 2, Q15: c
; Cycles:  up to 182 per input
; Run:     dsp25 run notch_tracker.asm --fs 8000 -i chirp:1000,1200 -o rest.wav --out-port 2=c.csv

LONG    .set    60h
X       .set    65h
S0      .set    66h
S1      .set    67h
S2      .set    68h
COSINE  .set    69h
FIT     .set    6Ah             ; longs: the running sums of s1 (s0 + s2), and of 2 s1 s1
POWER   .set    6Ch
HALF_A1 .set    6Eh             ; 0.95 c
FACTORS .set    6Fh             ; 0.95, 0.9 and 0.8

leak    .macro  long            ; ACC = 63/64 of it
        get     long
        RPTK    5
        SFR
        NEG
        ADD     long
        ADDH    long+1
        .endm

        .org    0
        B       start

        .org    20h
        .include "long.inc"

start:  LDPK    0
        SOVM
        SSXM
        SPM     1
        LARP    AR1
        LARK    AR1,S0
        RPTK    FACTORS+2-S0
        BLKP    initial,*+

sample: IN      X,PA0
        LT      S2
        MPY     FACTORS+1
        LALK    1,15
        ADD     X,12
        LTS     S1
        MPY     HALF_A1
        APAC
        APAC
        SACH    S0
        LT      FACTORS+2
        ZALR    X
        MPY     S0
        MPYS    S2
        APAC
        SACH    X
        OUT     X,PA1

        SPM     3               ; products are shifted right by 6
        leak    POWER
        LT      S1
        MPY     S1
        APAC
        APAC
        put     POWER
        BLKD    POWER,DIVISOR
        BLKD    POWER+1,DIVISOR+1
        leak    FIT
        MPY     S0
        MPYA    S2
        APAC
        put     FIT
        SPM     1
        get     FIT
        CALL    ratio
        SACL    COSINE
        OUT     COSINE,PA2
        LT      COSINE
        MPY     FACTORS
        SPH     HALF_A1
        DMOV    S1
        DMOV    S0
        B       sample

initial: .word  0, 0, 0, 0, 0, 0, 0, 0, 0
        .q15    0.95, 0.9, 0.8
