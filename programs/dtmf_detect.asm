; A DTMF detector: Goertzel filters that hear keys and ignore speech
;
; A key is one row tone (697, 770, 852 or 941 Hz) plus one column tone (1209, 1336, 1477 or
; 1633 Hz). A frame of 140 samples starts every 80, so two banks of filters take turns. A 40 ms
; press covers most of three frames wherever it starts. A Hann window keeps a loud tone out of a
; quiet one's filters.
;
; Each tone has two Goertzel filters, half a bin (28.6 Hz) below and above it. The sum of their
; powers hardly changes when the tone is off frequency, and their ratio tells how far off it is.
;
; A frame votes for the key of its strongest row and column if
;   - both tones are within 2.9% of their frequencies,
;   - neither is more than 10 dB above the other (the twist),
;   - both are louder than -50 dB of full scale, and
;   - together they hold 72% of the frame's energy below 2 kHz. A vowel can have harmonics on
;     a row and a column, but most of its energy is in its other harmonics.
; Three votes in a row are a press, unless the middle frame is much the loudest, as it is in a burst
; of 23 ms. The press ends when three frames in a row show no trace of that key.
;
; Input:   port 0, Q15 at 8 kHz
; Output:  port 1, one ASCII character for each press: 0-9, *, #, A-D
; Cycles:  up to 915 per input
; Run:     dsp25 run dtmf_generate.asm --fs 8000 --output keys.wav
;          dsp25 run dtmf_detect.asm --input keys.wav --output console

FRAME   .set    140
HOP     .set    80

; Powers are compared as logarithms, 256 log2(power), so one decibel is 85 units.
DB      .set    85
TWIST   .set    10*DB
FLOOR   .set    2710            ; what a tone of -50 dB measures
PURE    .set    153             ; 72% of the energy, as the tones' power over it
TRACE   .set    18              ; 50% of it
BULGE   .set    4*DB            ; how far the middle of three frames may top the other two, in all
PATIENCE .set   3               ; frames without a trace that end a press

; Block B1, data page 6. A 32-bit value has its high word first.
X       .set    0300h
OFFSET  .set    0301h           ; 32 bits: the input's running mean
YOUNG   .set    0303h           ; the address of the bank whose frame began AGE samples ago
OLD     .set    0304h           ; and of the one whose frame began HOP samples before that
LOWER   .set    0305h           ; 32 bits: the power of the filter below a tone
UPPER   .set    0307h           ; 32 bits: and of the one above it
BEST    .set    0309h           ; 2 x 32 bits: LOWER and UPPER of a group's strongest tone
TONES   .set    030Dh           ; 32 bits: the power of the row and the column together
TONE    .set    030Fh           ; 0 to 7: the tone being measured
WINNER  .set    0310h           ; a group's strongest tone
LEVEL   .set    0311h           ; its logarithmic power
ROW     .set    0312h           ; WINNER and LEVEL of the rows
ROW_LEVEL .set  0313h
PURITY  .set    0314h
KEY     .set    0315h           ; the character of the strongest row and column
VOTE    .set    0316h           ; 3 words, newest first: a frame's character, or 0
HELD    .set    0319h           ; the key that is down, or 0
MISSES  .set    031Ah           ; frames since the last trace of it
TEMP    .set    031Bh
EXPONENT .set   031Ch
TILT    .set    031Dh
RAW     .set    031Eh           ; 3 words: the low-pass filter's inputs
SMOOTH  .set    0321h           ; 2 words: and its outputs
AGE     .set    0323h
LOUDNESS .set   0324h           ; 3 words, newest first: the logarithm of a frame's TONES
BANKS   .set    0327h           ; 2 banks, each of
BANK    .set    3*16+2          ; 16 x (2 cos(w) in Q14, s[n-1], s[n-2]), then the frame's energy

        .org    0
        B       start

        .org    20h
start:  LDPK    6
        SOVM
        SSXM
        SPM     1
        LARK    AR0,2
        LARP    AR1
        LRLK    AR1,X
        ZAC
        RPTK    BANKS+2*BANK-X-1
        SACL    *+
        LRLK    AR1,BANKS
        SAR     AR1,YOUNG
        CALL    tune
        SAR     AR1,OLD
        CALL    tune

; ---- For each frame --------------------------------------------------------------------------

frame:  LAC     OLD
        DMOV    YOUNG
        SACL    YOUNG
        ZAC
        SACL    AGE
fill:   CALL    listen
        LAC     AGE
        SUBK    FRAME-HOP
        BLZ     fill

; The old bank's frame is complete. Its window is 0 from here on, so its filters keep their power.
        DMOV    VOTE+1
        DMOV    VOTE
        LACK    1
        SACL    VOTE            ; in favour, until a test fails and clears it
        ZAC
        SACL    TONE
        SACL    TONES
        SACL    TONES+1
        LAR     AR1,OLD
        CALL    strongest       ; of the rows
        LAC     WINNER
        SACL    ROW
        LAC     LEVEL
        SACL    ROW_LEVEL
        CALL    listen          ; all eight tones would take longer than a sample lasts
        LAR     AR1,OLD
        ADRK    3*8
        CALL    strongest       ; of the columns

        LALK    keypad-4        ; the columns are tones 4 to 7
        ADD     ROW,2
        ADD     WINNER
        TBLR    KEY

        ZALH    *+              ; the energy
        ADDS    *
        ADDK    32              ; so that silence is never pure
        CALL    log2
        SACL    PURITY
        ZAC
        SACL    *-
        SACL    *
        ZALH    TONES
        ADDS    TONES+1
        CALL    log2
        DMOV    LOUDNESS+1
        DMOV    LOUDNESS
        SACL    LOUDNESS
        SUB     PURITY
        SACL    PURITY
        SBLK    PURE
        BLZ     against
        LAC     LEVEL
        SUB     ROW_LEVEL
        ABS
        SBLK    TWIST
        BGZ     against
        LAC     VOTE
        BZ      cast
        LAC     KEY
        B       cast
against:
        ZAC
cast:   SACL    VOTE

; Staying down takes less than going down, so noise or a click does not split a long press.
        LAC     KEY
        SUB     HELD
        BNZ     missed
        LAC     LOUDNESS        ; in a quiet gap, the filters' own rounding can look pure
        SBLK    FLOOR
        BLZ     missed
        LAC     PURITY
        SBLK    TRACE
        BGEZ    present
missed: LAC     MISSES
        ADDK    1
        SACL    MISSES
        SUBK    PATIENCE
        BLZ     count
        ZAC
        SACL    HELD
present:
        ZAC
        SACL    MISSES

count:  LAC     VOTE
        BZ      rest
        SUB     VOTE+1
        BNZ     rest
        LAC     VOTE
        SUB     VOTE+2
        BNZ     rest
        LAC     LOUDNESS+1,1
        SUB     LOUDNESS
        SUB     LOUDNESS+2
        SBLK    BULGE
        BGZ     rest
        LAC     VOTE
        SUB     HELD
        BZ      rest
        OUT     VOTE,PA1
        LAC     VOTE
        SACL    HELD
        ZAC
        SACL    MISSES

rest:   CALL    listen
        LAC     AGE
        SUBK    HOP
        BLZ     rest
        B       frame

; ---- For each sample -------------------------------------------------------------------------

listen: IN      X,PA0
        LAC     X,15            ; take away any offset, which would count as energy
        SUB     OFFSET,15
        SACH    RAW             ; halved, so that it cannot overflow
        ZALH    OFFSET
        ADDS    OFFSET+1
        ADD     RAW,11          ; the mean moves 1/64 of the way to each sample
        SACH    OFFSET
        SACL    OFFSET+1

; Low-pass by (1 + 2/z + 1/z^2) / (4 + 1/z^2). All eight tones get a gain close to 0.82, and the
; hiss above them no longer counts as energy, so the test against speech can be stricter.
        LAC     RAW,14
        ADD     RAW+1,15
        ADD     RAW+2,14
        SUB     SMOOTH+1,14
        DMOV    RAW+1
        DMOV    RAW
        DMOV    SMOOTH
        SACH    SMOOTH

        LAR     AR1,OLD
        LALK    hann+HOP
        CALL    feed
        LAR     AR1,YOUNG
        LALK    hann
        CALL    feed
        LAC     AGE
        ADDK    1
        SACL    AGE
        RET

; Give the sample to the bank at AR1, under the window that starts at the address in ACC.
feed:   ADD     AGE
        TBLR    TEMP
        LT      TEMP
        MPY     SMOOTH
        SPH     TEMP

; s[n] = x[n] / 128 + 2 cos(w) s[n-1] - s[n-2]. No input can drive a state past 100 times its
; own peak in one frame, so the states fit in 16 bits.
        ZALH    TEMP
        ADLK    64,15           ; half of a state's last bit: rounds all 16 filters at once
        SACH    X
        .loop   16
        LT      *+
        MPY     *+
        LAC     X,9
        SUB     *-,15
        LTD     *               ; add the product; s[n-1] becomes s[n-2]
        SACH    *0+,1
        .endloop

        SPM     3               ; products shifted right by 6 leave room for a frame of squares
        SQRA    TEMP            ; only the square in P is wanted
        ZALH    *+
        ADDS    *
        APAC
        SACL    *-
        SACH    *
        SPM     1
        RET

; ---- Subroutines -----------------------------------------------------------------------------

; Load the coefficients of the bank at AR1, and step to the next bank.
tune:   LARK    AR2,15
        LALK    cosines
load:   TBLR    *+
        ADDK    1
        MAR     *0+,AR2
        BANZ    load,*-,AR1
        MAR     *0+
        RET

; Store the power of the filter at AR1, clear its states and step to the next filter.
; The power is s1^2 + s2^2 - 2 cos(w) s1 s2 = s1^2 - s0 s2, where s0 is one more step with no input.
power   .macro  result
        LT      *+
        MPY     *+
        PAC
        SUB     *,15
        ADLK    1,14
        SACH    TEMP,1          ; s0
        LT      TEMP
        MPY     *-
        ZAC
        SQRS    *
        APAC
        ABS                     ; rounding can leave a tiny power just below zero
        SACH    result
        SACL    result+1
        ZAC
        SACL    *+
        SACL    *+
        .endm

; Of the next four tones, set WINNER and LEVEL for the strongest and add its power to TONES.
; Clear VOTE if it is too quiet or off frequency.
strongest:
        LARK    AR2,3
        LAC     TONE
        SACL    WINNER
        ZAC
        SACL    BEST
        SACL    BEST+1
        SACL    BEST+2
        SACL    BEST+3
measure:
        power   LOWER
        power   UPPER
        ZALH    LOWER
        ADDS    LOWER+1
        ADDH    UPPER
        ADDS    UPPER+1
        SUBH    BEST
        SUBS    BEST+1
        SUBH    BEST+2
        SUBS    BEST+3
        BLEZ    weaker,*,AR3
        LRLK    AR3,BEST
        RPTK    3
        BLKD    LOWER,*+
        LAC     TONE
        SACL    WINNER
weaker: LAC     TONE
        ADDK    1
        SACL    TONE
        LARP    AR2
        BANZ    measure,*-,AR1

        ZALH    BEST
        ADDS    BEST+1
        ADDH    BEST+2
        ADDS    BEST+3
        SACH    LOWER
        SACL    LOWER+1
        ADDH    TONES
        ADDS    TONES+1
        SACH    TONES
        SACL    TONES+1
        ZALH    LOWER
        ADDS    LOWER+1
        CALL    log2
        SACL    LEVEL
        SBLK    FLOOR
        BLZ     veto

        ZALH    BEST
        ADDS    BEST+1
        CALL    log2
        SACL    TILT
        LALK    tilts
        ADD     WINNER
        TBLR    LOWER
        ZALH    BEST+2
        ADDS    BEST+3
        CALL    log2
        SUB     TILT
        ABS
        SUB     LOWER
        BGZ     veto
        RET
veto:   ZAC
        SACL    VOTE
        RET

; ACC = 256 log2(ACC), to within 0.3 dB: the place of the leading 1, then the bits that follow it.
log2:   ORK     1               ; zero has no leading 1
        LARP    AR3
        LARK    AR3,29          ; 30, less the 1 that the leading bit adds below
        RPTK    29
        NORM    *-              ; shift left and count, until the leading 1 is in bit 30
        SAR     AR3,EXPONENT
        SACH    TEMP
        LAC     TEMP,10
        SACH    TEMP            ; 256 to 511
        LAC     TEMP
        ADD     EXPONENT,8
        LARP    AR1
        RET

; ---- Tables ----------------------------------------------------------------------------------

keypad: .byte   "123A456B789C*0#D"

; cos(w) in Q15, which is 2 cos(w) in Q14, at 28.6 Hz below and above each tone.
cosines:
        .q15    0.86533, 0.84198        ;  697 Hz
        .q15    0.83521, 0.80967        ;  770 Hz
        .q15    0.79807, 0.77024        ;  852 Hz
        .q15    0.75403, 0.72382        ;  941 Hz
        .q15    0.60016, 0.56366        ; 1209 Hz
        .q15    0.51752, 0.47861        ; 1336 Hz
        .q15    0.41977, 0.37864        ; 1477 Hz
        .q15    0.30570, 0.26270        ; 1633 Hz

; Under a Hann window, a tone that is d bins off gives the two filters amplitudes in the ratio
; (1.5 + d) / (1.5 - d). These are the logarithms of that power ratio at 2.9% of each tone.
tilts:  .word   355, 394, 438, 487, 642, 720, 811, 919

; 32768 sin^2(pi (n + 0.5) / 140)
hann:
        .word       4,    37,   103,   202,   333,   497,   692,   919,  1178,  1467
        .word    1786,  2134,  2511,  2916,  3348,  3807,  4291,  4799,  5330,  5884
        .word    6459,  7054,  7667,  8298,  8946,  9608, 10284, 10973, 11672, 12381
        .word   13098, 13821, 14550, 15282, 16016, 16752, 17486, 18218, 18947, 19670
        .word   20387, 21096, 21795, 22484, 23160, 23822, 24470, 25101, 25714, 26309
        .word   26884, 27438, 27969, 28477, 28961, 29420, 29852, 30257, 30634, 30982
        .word   31301, 31590, 31849, 32076, 32271, 32435, 32566, 32665, 32731, 32764
        .word   32764, 32731, 32665, 32566, 32435, 32271, 32076, 31849, 31590, 31301
        .word   30982, 30634, 30257, 29852, 29420, 28961, 28477, 27969, 27438, 26884
        .word   26309, 25714, 25101, 24470, 23822, 23160, 22484, 21795, 21096, 20387
        .word   19670, 18947, 18218, 17486, 16752, 16016, 15282, 14550, 13821, 13098
        .word   12381, 11672, 10973, 10284,  9608,  8946,  8298,  7667,  7054,  6459
        .word    5884,  5330,  4799,  4291,  3807,  3348,  2916,  2511,  2134,  1786
        .word    1467,  1178,   919,   692,   497,   333,   202,   103,    37,     4
        .space  16*(2*HOP-FRAME)        ; zeros, until the bank's next frame
