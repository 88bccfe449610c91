        SACLL   5               ; error 9: Did you mean 'SACL'?
        .wrod   5               ; error 9: Did you mean '.word'?
  again NOP                     ; error 3: column 1
LACL    *+                      ; error 1: ZALS
        LACC    5               ; error 9: use LAC
        SPLK    #1,60h          ; error 9: LALK, then SACL
        BCND    0,EQ            ; error 9: BZ
        SETC    SXM             ; error 9: SSXM
        ADD     #5              ; error 17: ADDK
        RPT     #5              ; error 17: RPTK
#define 5 N                     ; error 9: #define name
        .include "absent.inc"   ; error 18: --include-dir
        .emsg   "wrong size"    ; error 9: wrong size
        .endif                  ; error 9: No .if
        .endm                   ; error 9: No .macro
        .break                  ; error 9: inside a loop
        .if     1               ; error 9: Add .endif
        .loop   2               ; error 9: Add .endloop
