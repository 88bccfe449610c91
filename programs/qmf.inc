; The two-band filter bank of the QMF, sub-band and wavelet programs
;
; The low-pass h is Daubechies' 8-tap filter, scaled to a gain of 1. The high-pass is its mirror
; image about a quarter of the sample rate: g[k] = (-1)^k h[7-k]. Each band keeps every second
; output, which aliases, but the two aliases cancel exactly when the bands are merged.
;
; Call qmf_init once. A delay line is LINE words, which start as zeros; the caller stores two new
; words at its head, points AR1 at the head, and calls split or merge. Both take data page 6.

LINE    .set    10              ; eight taps, and the two words that MACD pushes off the end

LOW     .set    0300h           ; the results of split
HIGH    .set    0301h
EARLY   .set    0302h           ; the results of merge
LATE    .set    0303h
HALF    .set    0304h           ; 2 words
QMF_END .set    0306h           ; the first word that the caller may use

; 32768 h[k]
H0      .set    5338
H1      .set    16563
H2      .set    14618
H3      .set    -648
H4      .set    -4334
H5      .set    715
H6      .set    762
H7      .set    -246

; Add eight products to ACC, from AR1 downwards, and move those eight words up by one.
; Two of these in a row therefore filter the same words twice and make room for two new ones.
dot     .macro  table
        MPYK    0
        RPTK    7
        MACD    table,*-
        APAC
        .endm

; Store twice ACC's high word, clipped.
twice   .macro  result
        SACH    HALF
        SACL    HALF+1
        ADDH    HALF
        ADDS    HALF+1
        SACH    result
        .endm

qmf_init:
        LDPK    6
        SOVM
        SPM     1
        LARP    AR1
        LRLK    AR1,LOW
        ZAC
        RPTK    127
        SACL    *+
        RET

; The head of the line is the later sample, then the earlier one. Sets LOW and HIGH.
split:  ADRK    7
        LALK    1,15
        dot     lowpass
        SACH    LOW
        ADRK    9
        LALK    1,15
        dot     highpass
        SACH    HIGH
        RET

; The head of the line is a low-band word, then a high-band word. Sets EARLY and LATE.
; Half of each band's samples were dropped, so the gain here is 2.
merge:  ADRK    7
        LALK    1,14
        dot     evens
        twice   EARLY
        ADRK    9
        LALK    1,14
        dot     odds
        twice   LATE
        RET

; MACD starts at the oldest word, so each table is back to front.
lowpass:  .word  H7, H6,  H5, H4,  H3, H2,  H1, H0
highpass: .word -H0, H1, -H2, H3, -H4, H5, -H6, H7

; Merging uses the same filters reversed in time. Every second tap would meet a dropped sample, so
; each output needs only four taps of each, interleaved here as the two bands are in the line.
evens:    .word -H6, H1, -H4, H3, -H2, H5, -H0, H7
odds:     .word  H7, H0,  H5, H2,  H3, H4,  H1, H6
