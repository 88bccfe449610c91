; Arithmetic on 32-bit numbers, which the adaptive programs share
;
; A long is two words, low first. The low word is signed, since MPY takes it so, and the high word
; makes up for that. Set LONG to five free words on the current page. All of this needs SSXM and
; SPM 1.

PART     .set   LONG
DIVISOR  .set   LONG+1          ; a long
SHIFTS   .set   LONG+3
DIVIDEND .set   LONG+4          ; its high word

get     .macro  long
        LAC     long
        ADDH    long+1
        .endm

put     .macro  long            ; it spoils ACC's low word
        SACL    long
        SUB     long
        SACH    long+1
        .endm

put_next .macro next            ; to where the current AR points, and on; then ARP = next
        SACL    *
        SUB     *+
        SACH    *+,0,next
        .endm

add_times .macro next           ; ACC += T, as Q15, times the long at the current AR, and on
        MPY     *+
        SPH     PART
        MPY     *+,next
        APAC
        ADD     PART
        .endm

; ACC = ACC / DIVISOR, in Q15 in the low word. Both are shifted up until the divisor fills a word,
; so small numbers are divided as well as large ones. A quotient of 1 or more is clipped.
; It spoils DIVISOR, uses AR7, and leaves ARP at AR1.
ratio:  SACH    DIVIDEND
        ABS
        BZ      ratio_sign
        SUB     DIVISOR
        SUBH    DIVISOR+1
        BLZ     ratio_fits
        LALK    7FFFh
        B       ratio_sign
ratio_fits:
        ADD     DIVISOR
        ADDH    DIVISOR+1
        SACH    PART            ; park the dividend
        PUSH
        get     DIVISOR
        LARK    AR7,0
        LARP    AR7
        RPTK    29
        NORM    *+
        SAR     AR7,SHIFTS
        RSXM
        SACH    DIVISOR
        LAC     DIVISOR
        ADDK    1               ; rounded up, so that the quotient stays under 1
        SACL    DIVISOR
        POP
        ADDH    PART
        RPT     SHIFTS
        SFL
        SFR
        SFR
        RPTK    15
        SUBC    DIVISOR
        SSXM
        ANDK    7FFFh
ratio_sign:
        BIT     DIVIDEND,0
        BBZ     ratio_end,*,AR1
        NEG
ratio_end:
        RET
