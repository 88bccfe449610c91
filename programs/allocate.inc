; Shares a frame's bits among its bands, and quantises them
;
; Each band has a scale: the bits that its largest word needs, with the sign. Sending only its top
; bits leaves noise that doubles with each bit left out. So give the bits out one at a time, each
; to the band that has most left out, until POOL are gone. That evens out the noise, which makes
; its total least. A decoder can repeat this from the scales, so the shares need not be sent.
;
; Set BANDS, GROUP (the words in a band), POOL (the bits for one word of every band), FRAME (the
; address of the bands, end to end) and CODER (2 BANDS + 3 free words on the current page).
; `code` writes to port 2 each band's scale less one (4 bits), and then the signed codes of each
; band that has bits. It replaces FRAME by what they decode to. It needs SSXM, and uses AR1 to AR4.

SCALES  .set    CODER
SHIFTS  .set    SCALES+BANDS    ; the bits left out
PEAK    .set    SHIFTS+BANDS
HALFWAY .set    PEAK+1
SENT    .set    HALFWAY+1

code:   LRLK    AR1,FRAME
        LRLK    AR2,SCALES
        LARK    AR3,BANDS-1
measure:
        ZAC
        SACL    PEAK
        LARK    AR4,GROUP-1
widen:  LAC     *+,0,AR4
        BGEZ    plain
        CMPL                    ; -8 needs no more bits than 7
plain:  OR      PEAK
        SACL    PEAK
        BANZ    widen,*-,AR1
        LARP    AR4
        LARK    AR4,0
        BZ      sized
count:  SFR                     ; AR4 counts the bits of PEAK
        BNZ     count,*+
sized:  SAR     AR4,SENT
        CALL    send
        LAC     SENT
        ADDK    1
        LARP    AR2
        SACL    *+,0,AR3
        BANZ    measure,*-,AR1

        LRLK    AR1,SHIFTS
        RPTK    BANDS-1
        BLKD    SCALES,*+
        LRLK    AR3,POOL-1
give:   LRLK    AR1,SHIFTS      ; find the first of the largest
        LAC     SHIFTS
        .eval   1,band
        .loop   BANDS-1
        .newblock
        SUB     SHIFTS+band
        BGEZ    $1
        LRLK    AR1,SHIFTS+band
        ZAC
$1:     ADD     SHIFTS+band
        .eval   band+1,band
        .endloop
        BZ      given           ; every band is exact
        SUBK    1
        SACL    *,0,AR3
        BANZ    give,*-,AR1

given:  LRLK    AR1,FRAME
        LRLK    AR2,SCALES
        LARK    AR3,BANDS-1
band_out:
        LARK    AR4,GROUP-1
        LARP    AR2
        LAC     *+
        ADRK    BANDS-1
        SUB     *
        BZ      silent
        LACK    15
        SUB     *
        SACL    PEAK            ; this shift, and one more, put the code in the high word
        LT      *
        LACK    1
        SACL    HALFWAY
        LACT    HALFWAY
        SFR
        SACL    HALFWAY         ; a code stands for the middle of its step
word:   LT      PEAK
        LARP    AR1
        LACT    *,AR2
        SACH    SENT,1
        CALL    send
        LT      *,AR1
        LACT    SENT
        ADD     HALFWAY
        SACL    *+,0,AR4
        BANZ    word,*-,AR2
        B       next
silent: LARP    AR1
        RPTK    GROUP-1
        SACL    *+
        LARP    AR2
next:   SBRK    BANDS-1
        LARP    AR3
        BANZ    band_out,*-,AR1
        RET

send:   OUT     SENT,PA2
        RET
